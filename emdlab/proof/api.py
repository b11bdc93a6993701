"""`prove`: find the best motion with `align`, and then write down why nothing is much better."""

import contextlib
import math
import os
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from emdlab.alignment.certified.method import better_swapped
from emdlab.alignment.certified.search import MAX_MEMORY
from emdlab.alignment.local_search import principal_axes
from emdlab.alignment.posing import pose
from emdlab.choices import COSTS, MOTIONS, Motion, Status
from emdlab.errors import A_SIMPLEX_SET, InputError, Keyword, check_choice, check_positive
from emdlab.geometry.norms import check_norm
from emdlab.geometry.point_set import PointSet, as_point_sets
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.geometry.transform import Similarity
from emdlab.limits import Budget, LimitReached, ProgressCallback
from emdlab.measuring import measure
from emdlab.proof import checker
from emdlab.proof.potentials import potentials_in_place
from emdlab.proof.question import Question, refusals_as_errors
from emdlab.proof.tree import ProofTree
from emdlab.replacing import replacing
from emdlab.results import Alignment, Transport
from emdlab.transport.restricted import checked_restrictions

_SHARE_OF_ALIGN = 0.3
"""Of a time limit, finding the motion may take this share, and the proof has the rest."""
_NEGLIGIBLE = 1e-9
"""A gap below this share of the sets' size is rounding, as it is between congruent sets."""


@dataclass(frozen=True, eq=False, repr=False)
class Proof:
    """A bracket, ``lower <= optimum <= value``, with all that the checker needs to confirm it.

    Attributes
    ----------
    lower : float
        The lower bound that the proof shows.
    value : float
        The cost of `transform`, rounded up by about 1e-13 of the size of the coordinates.
    transform : Similarity
        The motion of `b` that costs `value`. Without a motion it is the identity.
    status : str
        "converged" if ``value <= (1 + eps) lower`` but for rounding, or else the limit that ended the work.
        The proof is valid either way.
    result : Alignment or Transport
        The same answer as `align` or `emd` gives it, with its plan, and with the proof's bracket.
    entries : mapping
        The contents of the file, by name. The manual's page on the format specifies them.

    Examples
    --------
    >>> proof = emdlab.prove([[0, 0], [1, 0]], [[5, 5], [5, 7]], eps=0.01)
    >>> round(proof.lower, 3), round(proof.value, 3), proof.status
    (0.495, 0.5, 'converged')
    """

    entries: Mapping[str, Any]
    result: Transport

    @property
    def status(self) -> Status:
        """How the work ended."""
        return self.result.status

    @property
    def lower(self) -> float:
        """The lower bound that the proof shows."""
        return self.entries["lower"]

    @property
    def value(self) -> float:
        """The cost of `transform`, rounded up."""
        return self.entries["value"]

    @property
    def transform(self) -> Similarity:
        """The motion of `b` that costs `value`."""
        return Similarity(*(self.entries[name] for name in ("rotation", "scale", "translation")))

    def __repr__(self) -> str:
        return f"Proof(value={self.value:.10g}, lower={self.lower:.10g}, status={self.status!r})"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the proof as a NumPy archive, under exactly this name.

        Parameters
        ----------
        path : str or path
            The file, usually ending in ``.npz``. One that exists is replaced once the new one is complete.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> emdlab.prove([[0, 0], [1, 0]], [[5, 5], [5, 7]]).save("proof.npz")
        >>> np.load("proof.npz")["b_points"]
        array([[5., 5.],
               [5., 7.]])
        """
        with (
            replacing(Path(path).expanduser()) as draft,
            zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for name, entry in self.entries.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(
                        member, np.asarray(entry, order="C"), (1, 0), allow_pickle=False
                    )

    def check(self, progress: Callable[[float], object] = float) -> str:
        """Run the checker on the proof, as `emdlab verify` does on a saved one.

        Parameters
        ----------
        progress : callable, optional
            Called now and then with the share of the work that is done.

        Returns
        -------
        str
            The statement that is proved.

        Raises
        ------
        emdlab.proof.checker.Refusal
            If the proof is not valid. For one that `prove` made, that is a bug in emdlab.

        Examples
        --------
        >>> emdlab.prove([[0, 0], [1, 0]], [[5, 5], [5, 7]], eps=0.01).check()[:5]
        '0.495'
        """
        return checker.check_proof(self.entries, progress)


def prove(
    a: PointSet | ArrayLike,
    b: PointSet | ArrayLike,
    under: Motion | Literal["none"] | None = "rigid",
    *,
    cost: str = "emd",
    eps: float = 1e-3,
    p: float = 2,
    reflections: bool = False,
    scale_range: tuple[float, float] | None = None,
    keep: float = 1.0,
    by_label: bool = False,
    start: Similarity | None = None,
    time_limit: float | None = None,
    progress: ProgressCallback | None = None,
    n_jobs: int | None = None,
    max_cells: int | None = None,
    max_memory: float = MAX_MEMORY,
) -> Proof:
    """Bracket the optimum as `align` or `emd` does, with a proof that a separate program can check.

    The checker is the one file ``emdlab/proof/checker.py``. It needs only NumPy, so whoever runs it need not
    trust emdlab. Making a proof usually takes a few times as long as `align`.

    Parameters
    ----------
    a, b : PointSet or array_like of shape (n, d) and (m, d)
        The two sets. `b` is the one that moves.
    under : {"rigid", "translation", "rotation", "similarity", None}
        The motions of `b`, for d <= 3 and p = 2. With None, or "none", the sets stay where they are, and any
        dimension and norm will do.
    cost : {"emd", "ptd", "w2"}
        What is measured, as in `align`.
    eps : float
        The proof shows ``value <= (1 + eps) lower``. Without a motion it is exact, whatever `eps`.
    p : float
        The ground norm L_p, from 1 to inf.
    reflections : bool
        Whether `b` may be mirrored.
    scale_range : (float, float), optional
        The least and the greatest scale of a similarity.
    keep : float
        The share of the lighter set's weight that moves.
    by_label : bool
        Whether mass moves only between points of like labels.
    start : Similarity, optional
        A motion for `align` to begin from.
    time_limit : float, optional
        Seconds after which to return a proof of the bracket so far.
    progress : callable, optional
        Gets a `Progress` several times a second. If it returns True, the work stops as at a time limit.
    n_jobs : int, optional
        The number of threads, by default one for each core. The proof does not depend on it.
    max_cells : int, optional
        How many boxes the search for the motion, and then that for the proof, may bound.
    max_memory : float
        The bytes that the boxes of a search may take before it stops with the bracket so far.

    Returns
    -------
    Proof
        Its `save` writes the file.

    Raises
    ------
    InputError
        For bad input, and, before any work, for whatever proofs do not cover: shapes, the costs that pair
        points, and a motion in another norm, in more than 3 dimensions or among over 2 million pairs.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).random((2, 8, 2))
    >>> proof = emdlab.prove(a, b, under="rigid", eps=1e-3)
    >>> proof.lower <= proof.value <= 1.001 * proof.lower
    True
    >>> proof.save("proof.npz")
    """
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        raise InputError(
            ("proofs cover point sets, not ", A_SIMPLEX_SET), remedy="take points from the shape"
        )
    question = Question(
        *as_point_sets(a, b),
        check_choice("motion (under)", "none" if under is None else under, ("none", *MOTIONS)),
        check_choice("cost", cost, COSTS),
        check_norm(p),
        reflections,
        scale_range,
        *checked_restrictions(keep, by_label),
    )
    question.require_provable()
    eps, budget = check_positive("eps", eps), Budget(time_limit, progress, n_jobs)
    # The masses as exact fractions take a second for 50,000 points, which must not come after a stop. If the
    # input is bad, the solver below says why more clearly.
    with contextlib.suppress(ValueError, TypeError):
        question.statement  # noqa: B018
    if question.under != "none":
        limits = {"max_cells": max_cells, "max_memory": max_memory}
        step = budget.child(value=True, share=_SHARE_OF_ALIGN)
        found = _solved(
            question, step, eps=eps, start=start, n_jobs=n_jobs, **limits, **question.motion_options
        )
        return _prove_alignment(question, found, eps, budget, **limits)
    for name, given in (("reflections", reflections), ("scale_range", scale_range), ("start", start)):
        if given is not None and given is not False:
            raise InputError(Keyword(name), " needs a motion", remedy=("give ", Keyword("under", "rigid")))
    found = _solved(question, budget.child(value=True), **question.options)
    entries = question.answer_entries(Similarity.identity(question.a.dim), found.plan)
    bound, status = bound_without_motion(question, found, budget)
    return _proof(question.entries | entries | bound, found, status)


def _solved(question: Question, step: Budget, **options: Any) -> Any:
    return measure(question.a, question.b, question.under, **options | step.as_options())


def _prove_alignment(
    question: Question, found: Alignment, eps: float, budget: Budget, **limits: Any
) -> Proof:
    entries = question.entries | question.answer_entries(found.transform, found.plan)
    budget.check(0.0, entries["value"], lambda: found.transform)
    claim, size = question.statement, _size(question, found.transform)
    # The checker's allowances for rounding have to fit between the goal and the cost of the motion.
    allowance = 32 * (checker.ROUNDING + claim.slack * (claim.a.mass.sum() + claim.b.mass.sum()))
    highest = size * max((found.value / size) ** claim.power - allowance, 0.0) ** (1 / claim.power)
    goal = min(entries["value"] / (1 + eps) * (1 + 2.0**-44), float(highest))
    bound, status = bound_over_motions(question, goal, budget, **limits)
    if status == "converged" and found.value > (1 + eps) * goal + _NEGLIGIBLE * size:
        status = "precision_limit"
    return _proof(entries | bound, found, status)


def _proof(entries: dict[str, Any], found: Transport, status: Status) -> Proof:
    guarantee = found.guarantee if status == "converged" else None
    bracket = {"value": entries["value"], "lower": entries["lower"]}
    return Proof(entries, replace(found, status=status, guarantee=guarantee, **bracket))


def bound_without_motion(
    question: Question, found: Transport, budget: Budget
) -> tuple[dict[str, Any], Status]:
    """The entries that bound the optimum from below, for sets that stay where they are."""
    claim, status = question.statement, found.status
    if found.potentials is None or claim.power == 2:
        try:
            with budget.enforced():
                f, g = potentials_in_place(
                    claim, claim.b.points, lambda lengths: lengths**claim.power, budget
                )
        except LimitReached as stop:
            return {"lower": 0.0}, stop.status
        status = budget.check() or status
    else:
        f, g = (each / claim.unit for each in found.potentials)
        f, g = f[question.a.weights > 0], g[question.b.weights > 0]
    # The checker finds an f of its own, which may be lower than this one by the solver's rounding.
    doubt = 8 * (np.abs(f).max() + np.abs(g).max()) + 4 * checker.TINY / claim.slack
    bound = checker.dual_bound(claim, claim.a, claim.b, f[None], g[None], doubt)[0]
    return {"lower": float(max(bound, 0.0) ** (1 / claim.power) * claim.unit), "potentials": g}, status


def bound_over_motions(
    question: Question,
    goal: float,
    budget: Budget,
    max_cells: int | None = None,
    max_memory: float = MAX_MEMORY,
) -> tuple[dict[str, Any], Status]:
    """The entries that show `goal <= optimum`, or as much of that as the limits allow."""
    if goal <= 0:
        return {"lower": 0.0}, "converged"
    layout = {"ceiling": goal, **_layout(question)}
    try:
        with budget.enforced():
            with refusals_as_errors():
                tree = ProofTree(checker.Cover(question.statement, layout), budget)
            status = tree.grow(max_cells or math.inf, max_memory)
    except LimitReached as stop:  # Only before the first box. The tree keeps what it has.
        return {"lower": 0.0}, stop.status
    lower = goal if status == "converged" else min(tree.lower, goal)
    return {"lower": lower, **(layout | tree.entries() if lower > 0 else {})}, status


def _size(question: Question, motion: Similarity) -> float:
    """The length that rounding is relative to near this motion, in the caller's units."""
    claim = question.statement
    sides = [side if claim.under == "rotation" else checker.centred(side) for side in (claim.a, claim.b)]
    a_radius, b_radius = (checker.norm(side.points).max() for side in sides)
    return float((a_radius + motion.scale * b_radius or 1.0) * claim.unit)


def _layout(question: Question) -> dict[str, Any]:
    """Which set the boxes turn, and about which axes. Thin sets need fewest boxes about their long axis."""
    problem = pose(question.a, question.b, question.under, **question.motion_options)
    exchanged, angles = better_swapped(problem), np.zeros(3)
    if problem.dim == 3 and problem.under != "translation":
        axes = principal_axes(problem.a if exchanged else problem.b)
        angles[:2] = math.atan2(-axes[1, 2], axes[2, 2]), math.asin(np.clip(axes[0, 2], -1, 1))
        rest = checker.rotations(angles[None])[0].T @ axes
        angles[2] = math.atan2(rest[1, 0], rest[0, 0])
    return {"exchanged": exchanged, "axes": angles}
