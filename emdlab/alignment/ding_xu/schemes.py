"""The two approximation schemes (Sections 5.2 and 6), with similarity (7.1) and the alignment costs (7.2)."""

import math
from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.certified.method import certified
from emdlab.alignment.ding_xu.grids import Candidate, Grids
from emdlab.alignment.ding_xu.implicit import ImplicitSearch
from emdlab.alignment.ding_xu.roles import Roles
from emdlab.alignment.ding_xu.rounding import rounded
from emdlab.alignment.ding_xu.upper_bound import Enumeration, candidate_limit, scientific, upper_bound
from emdlab.alignment.problem import Answer, Objective, Problem
from emdlab.choices import Status
from emdlab.claims.ding_xu import scheme_claim
from emdlab.errors import InputError, Keyword, check_choice, check_positive
from emdlab.geometry.transform import Similarity
from emdlab.limits import require_memory

SEARCHES = ("implicit", "enumerate")


class Choice(NamedTuple):
    candidate: Candidate
    status: Status
    lower: float
    stats: dict[str, Any]


def fptas(
    problem: Problem,
    *,
    search: str = "implicit",
    grid_scale: float = 1.0,
    max_candidates: float | None = None,
    round_from: Similarity | None = None,
) -> Answer:
    """Align within 1 + eps by Ding and Xu's FPTAS-for-EMDRT (Theorem 3).

    Call it as ``emdlab.align(a, b, method="fptas")``, which passes the options on. A candidate is the motion
    by which SOD steers the base of one set onto points of grids that lie around the points of the other.

    Parameters
    ----------
    problem : Problem
        The two sets and the settings, as `emdlab.align` prepares them.
    search : {"implicit", "enumerate"}, default "implicit"
        "enumerate" tries every candidate, as the paper does, which is feasible only on coarsened grids.
        "implicit" finds a candidate with the same guarantee without listing them.
    grid_scale : float, default 1
        Multiplies the spacing of the grids. Any value above 1 withdraws the guarantee.
    max_candidates : float, optional
        Refuse to enumerate more candidates than this. By default, more than would take tens of minutes.
    round_from : Similarity, optional
        Do not search, but return the candidate that the proof would pick if this transform of `b` were
        optimal. The result has no guarantee.

    Returns
    -------
    Answer
        The motion, its guarantee and its statistics, which `emdlab.align` turns into an `Alignment`.

    Raises
    ------
    InputError
        If the norm is not Euclidean, if eps is above 1 or too small for the grids to be indexed, or if an
        enumeration would be too long.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).random((2, 4, 2))
    >>> result = emdlab.align(a, b, method="fptas", eps=0.5)
    >>> result.guarantee.factor, result.stats["candidates"] > 1e14
    (1.5, True)
    """
    return _scheme(problem, False, search, grid_scale, max_candidates, round_from)


def fptas_improved(
    problem: Problem,
    *,
    search: str = "implicit",
    grid_scale: float = 1.0,
    max_candidates: float | None = None,
    round_from: Similarity | None = None,
) -> Answer:
    """Align within 1 + eps by Ding and Xu's improved FPTAS (Theorem 4).

    Call it as ``emdlab.align(a, b, method="fptas_improved")``, which passes the options on. Unlike `fptas` it
    tries every base, and in return the number of points in a grid ball does not depend on n and m.

    Parameters
    ----------
    problem : Problem
        The two sets and the settings, as `emdlab.align` prepares them.
    search : {"implicit", "enumerate"}, default "implicit"
        "enumerate" tries every candidate, as the paper does, which is feasible only on coarsened grids.
        "implicit" finds a candidate with the same guarantee without listing them.
    grid_scale : float, default 1
        Multiplies the spacing of the grids. Any value above 1 withdraws the guarantee.
    max_candidates : float, optional
        Refuse to enumerate more candidates than this. By default, more than would take tens of minutes.
    round_from : Similarity, optional
        Do not search, but return the candidate that the proof would pick if this transform of `b` were
        optimal. The result has no guarantee.

    Returns
    -------
    Answer
        The motion, its guarantee and its statistics, which `emdlab.align` turns into an `Alignment`.

    Raises
    ------
    InputError
        If the norm is not Euclidean, if eps is above 1 or too small for the grids to be indexed, or if an
        enumeration would be too long.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).random((2, 4, 2))
    >>> emdlab.align(a, b, method="fptas_improved", eps=0.5).guarantee.theorem
    'Ding-Xu, Theorem 4'
    """
    return _scheme(problem, True, search, grid_scale, max_candidates, round_from)


def _scheme(
    problem: Problem,
    improved: bool,
    search: str,
    grid_scale: float,
    max_candidates: float | None,
    round_from: Similarity | None,
) -> Answer:
    _check(problem, search, grid_scale, round_from)
    roles = Roles(problem)
    grids = Grids.of(roles, improved, grid_scale)
    if search == "enumerate":
        _require_enumerable(grids, max_candidates)

    first = upper_bound(roles, max_candidates)
    grids = grids.below(first.value)
    if round_from is not None:
        choice = _rounded_from(grids, problem.from_caller(round_from))
    elif first.stopped:
        choice = _rounded_from(grids, roles.exchange(first.placement), finest=True)
    elif search == "enumerate":
        choice = _enumerated(grids, first)
    elif problem.dim > 3 and problem.under != "translation":
        choice = _rounded_certified(grids, first)
    else:
        implicit = ImplicitSearch(grids, first.placement, first.value)
        status = implicit.run()
        choice = Choice(implicit.candidate, status, implicit.lower, implicit.stats)

    status = first.stopped or choice.status
    proved = status == "converged" and grid_scale == 1 and round_from is None
    stats = {
        **grids.describe(choice.candidate),
        "upper_bound": first.value * problem.value_unit,
        **choice.stats,
    }
    stats["evaluated"] += first.evaluated
    if status != "converged":
        stats["ended_by"] = "limit"
    return Answer(
        roles.exchange(grids.placement(choice.candidate)),
        choice.lower,
        status,
        roles.guarantee(scheme_claim(problem.under, problem.cost, improved)) if proved else None,
        stats,
    )


def _rounded_from(grids: Grids, motion: Similarity, finest: bool = False) -> Choice:
    roles = grids.roles
    candidate, _ = rounded(grids, roles.exchange(motion), Objective(roles.problem)(motion), finest=finest)
    return Choice(candidate, "converged", 0.0, {"evaluated": 1, "regions": 0, "ended_by": "rounding"})


def _rounded_certified(grids: Grids, first: Enumeration) -> Choice:
    """From 4 dimensions up, where regions of the grids have no bound: round the certified search's motion.

    The result counts as converged only if that search's lower bound proves the candidate within 1 + eps.
    Rounding onto the paper's grids costs less than 1 + eps / 3, so it does whenever that search closes.
    """
    roles, problem = grids.roles, grids.roles.problem
    found = certified(replace(problem, eps=problem.eps / 4, budget=problem.budget.child(lower=True)))
    placements = (
        (roles.exchange(found.motion), Objective(problem)(found.motion)),
        (first.placement, first.value),
    )
    candidate, cost = min((rounded(grids, *each, finest=True) for each in placements), key=itemgetter(1))
    status: Status = "dimension_limit" if found.status == "converged" else found.status
    if cost <= (1 + problem.eps) * found.lower + problem.tolerance:
        status = "converged"
    stats = {"evaluated": len(placements), "regions": found.stats["cells"], "ended_by": "lower_bound"}
    return Choice(candidate, status, found.lower, stats)


def _enumerated(grids: Grids, first: Enumeration) -> Choice:
    """Steps 3 and 4 as they are printed."""
    best, points = Enumeration(grids.roles), grids.roles.a.points
    rungs, indices = grids.grid()
    for variant, base in grids.runs():
        spacings = grids.radii(base, rungs[:, None]).T / grids.steps
        tables = points[None, :, None] + (spacings[:, :, None] * indices)[:, None]
        best.try_all(variant, base, np.ascontiguousarray(tables).reshape(len(base), -1, points.shape[1]))
        if best.stopped:
            break
    rows, own = np.divmod(best.winner.rows, len(rungs))
    candidate = Candidate(
        best.winner.variant, best.winner.base, tuple(rows.tolist()), rungs[own], indices[own]
    )
    if best.stopped and first.value < best.value:
        candidate, _ = rounded(grids, first.placement, first.value, finest=True)
    stats = {"evaluated": best.evaluated, "regions": 0, "ended_by": "enumeration"}
    return Choice(candidate, best.stopped or "converged", 0.0, stats)


def _check(problem: Problem, search: str, grid_scale: float, round_from: Similarity | None) -> None:
    check_choice("search", search, SEARCHES)
    if problem.eps > 1:
        raise InputError(
            f"the schemes' guarantee needs eps in (0, 1], not {problem.eps:g}",
            remedy=("use ", Keyword("eps", 1), ", or ", Keyword("method", "sod"), " for a rough answer"),
        )
    if check_positive("grid_scale", grid_scale) < 1:
        raise InputError(
            Keyword("grid_scale"),
            f" multiplies the grids' spacing and must be 1 or more, not {grid_scale:g}",
            remedy=("for finer grids use a smaller ", Keyword("eps")),
        )
    if round_from is None:
        return
    if not isinstance(round_from, Similarity) or round_from.dim != problem.dim:
        raise InputError(
            f"round_from must be a Similarity in {problem.dim} dimensions, such as a result's transform"
        )
    if round_from.reflects and not problem.reflections:
        raise InputError("round_from reflects", remedy=("pass ", Keyword("reflections", True)))
    if search == "enumerate":
        raise InputError(
            "round_from replaces the search", remedy=("leave out ", Keyword("search", "enumerate"))
        )


def _require_enumerable(grids: Grids, max_candidates: float | None) -> None:
    roles, limit = grids.roles, candidate_limit(grids.roles, max_candidates)
    remedy = ("use ", Keyword("search", "implicit"), ", or coarsen the grids with ", Keyword("grid_scale"))
    if grids.count > limit:
        raise InputError(
            f"the grids hold {scientific(grids.count)} candidates, too many to enumerate ",
            ("(", Keyword("max_candidates", float(limit)), ")"),
            remedy=remedy,
        )
    listed = math.prod([len(roles.base), len(roles.a), grids.points_per_grid])
    numbers = (
        max(listed, (2 * int(grids.steps) + 1) ** roles.a.dim) * roles.a.dim
    )  # A ball is cut from a cube.
    require_memory(32.0 * numbers, f"listing the grids of {scientific(grids.count)} candidates", remedy)
