"""The algorithms of Klein and Veltkamp's Section 4, which Section 5 repeats for the PTD."""

import math
from dataclasses import replace

import numpy as np

from emdlab.alignment.klein_veltkamp.rotation_apx import rotation_apx
from emdlab.alignment.problem import Answer, Frame, Objective, Problem
from emdlab.alignment.reference_points import BUILT_IN, ReferencePoint, as_reference_point
from emdlab.claims import sharper
from emdlab.claims.klein_veltkamp import alignment_claim
from emdlab.errors import InputError, Keyword, PartialMatchError, check_choice, check_positive
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity

_FARTHEST = 1e7
"""In working units. Beyond it, rounding reaches the fifth digit of a cost."""


def reference_point(
    problem: Problem,
    *,
    reference: str | ReferencePoint = "center_of_mass",
    moments: str = "euclidean",
    prune: bool = True,
) -> Answer:
    """Align by reference points and the best aligning rotation (Klein and Veltkamp, Section 4).

    Call it as ``emdlab.align(a, b, method="reference_point")``, which passes the options on. It is the
    paper's TranslationApx (Theorem 4.1), RigidMotionApxUsingRotationApx (Theorems 4.9 and 4.12) or
    SimilarityApxUsingRotationApx (Theorems 4.19 and 4.22), in any dimension.

    Parameters
    ----------
    problem : Problem
        The two sets and the settings, as `emdlab.align` prepares them.
    reference : {"center_of_mass", "fermat_weber"} or ReferencePoint, default "center_of_mass"
        The point of each set that is brought together. The Fermat-Weber point gives no guarantee.
    moments : {"euclidean", "ground"}, default "euclidean"
        The norm of the first moments that set the scale. "ground" takes them in L_p, as the paper does, which
        gives no guarantee unless p = 2.
    prune : bool, default True
        Whether to skip the alignments that a lower bound rules out. The motion is the same either way.

    Returns
    -------
    Answer
        The motion, its guarantee and its statistics, which `emdlab.align` turns into an `Alignment`.

    Raises
    ------
    InputError
        If the cost is not the EMD with equal totals or the PTD, or if there are too many alignments to finish
        and no time limit.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).random((2, 5, 2))
    >>> result = emdlab.align(a, b, method="reference_point", prune=False)
    >>> result.guarantee.factor, result.stats["solves"]
    (4.0, 25)
    """
    if not isinstance(prune, bool | np.bool_):
        raise InputError(f"prune must be True or False, not {prune!r}")
    point = as_reference_point(reference)
    start, center = match_reference_points(problem, point, moments)
    problem = _with_rounding_of(problem, start, center)
    if problem.under == "translation" or problem.dim == 1:
        answer = _without_rotation(problem, start, center)
    else:
        answer = rotation_apx(problem, start, center, prune=bool(prune))
    return _with_theorem(problem, answer, point, moments, best_rotation=False)


def reference_point_optimal(
    problem: Problem,
    *,
    reference: str | ReferencePoint = "center_of_mass",
    moments: str = "euclidean",
    max_cells: int | None = None,
) -> Answer:
    """Align by reference points and the best of all rotations (Klein and Veltkamp, Theorems 4.5 and 4.17).

    Call it as ``emdlab.align(a, b, method="reference_point_optimal")``, which passes the options on. It is
    the paper's RigidMotionApx or SimilarityApx. The paper leaves open how to find the best rotation. The
    certified search finds it to a factor 1 + eps, which the guarantee includes. From 4 dimensions up that
    search closes only on small sets, and a result whose search did not close has no guarantee.

    Parameters
    ----------
    problem : Problem
        The two sets and the settings, as `emdlab.align` prepares them.
    reference : {"center_of_mass", "fermat_weber"} or ReferencePoint, default "center_of_mass"
        The point of each set that is brought together. The Fermat-Weber point gives no guarantee.
    moments : {"euclidean", "ground"}, default "euclidean"
        The norm of the first moments that set the scale. "ground" takes them in L_p, as the paper does, which
        gives no guarantee unless p = 2.
    max_cells : int, optional
        Stop the search for the rotation after this many boxes.

    Returns
    -------
    Answer
        The motion, its guarantee and its statistics, which `emdlab.align` turns into an `Alignment`.

    Raises
    ------
    InputError
        If the cost is not the EMD with equal totals or the PTD.

    Examples
    --------
    >>> a, b = np.random.default_rng(0).random((2, 5, 2))
    >>> emdlab.align(a, b, method="reference_point_optimal", eps=0.01).guarantee.factor
    2.02
    """
    from emdlab.alignment.certified.method import certified_rotation

    if max_cells is not None:
        check_positive("max_cells", max_cells)
    point = as_reference_point(reference)
    start, center = match_reference_points(problem, point, moments)
    problem = _with_rounding_of(problem, start, center)
    if problem.under == "translation" or problem.dim == 1:
        answer, slack = _without_rotation(problem, start, center), 1.0
    else:
        answer, slack = certified_rotation(problem, start, center, max_cells=max_cells), 1 + problem.eps
    return _with_theorem(problem, answer, point, moments, best_rotation=True, slack=slack)


def match_reference_points(
    problem: Problem, point: ReferencePoint, moments: str = "euclidean"
) -> tuple[Similarity, Floats]:
    """Steps (a) and (b): bring the reference points together and equate the first moments about them.

    Returns that motion and the common point. Clamping the scale keeps Theorem 4.17, whose proof needs only
    its distance to the optimal scale: that lies in the range, so clamping brings the two closer.
    """
    _require_premises(problem)
    p = 2.0 if check_choice("moments", moments, ("euclidean", "ground")) == "euclidean" else problem.p
    a, b = problem.a, problem.b
    a_point, b_point = _locate(point, a, problem.a_frame), _locate(point, b, problem.b_frame)
    motion = Similarity.from_translation(a_point - b_point)
    if problem.under == "similarity":
        unscaled = problem.b_frame.unit / problem.a_frame.unit
        b_moment = b.first_moment(b_point, p)
        scale = a.first_moment(a_point, p) / b_moment if b_moment > 0 else unscaled
        low, high = problem.scale_range or (0.0, math.inf)
        motion = Similarity.from_scale(min(max(scale, low), high), about=a_point) @ motion
    return motion, a_point


def _require_premises(problem: Problem) -> None:
    if problem.cost not in ("emd", "ptd"):
        raise InputError(
            (
                "reference points align under ",
                Keyword("cost", "emd"),
                " or ",
                Keyword("cost", "ptd"),
                f", not {problem.cost!r}",
            ),
            remedy=("use ", Keyword("method", "certified"), " or ", Keyword("method", "fptas")),
        )
    if problem.partial:
        raise PartialMatchError(
            "the total weights differ, and then the EMD has no reference point "
            "(Klein and Veltkamp, Theorem 3.1)",
            remedy=(
                ("use ", Keyword("cost", "ptd"), " to compare proportions"),
                (", or ", Keyword("method", "certified"), " for a partial match"),
            ),
        )


def _locate(point: ReferencePoint, points: PointSet, frame: Frame) -> Floats:
    """The reference point in working coordinates. A user's function sees the user's coordinates."""
    if point in BUILT_IN.values():
        return point(points)
    return frame.into(point(points.with_points(frame.out_of(points.points))))


def _with_rounding_of(problem: Problem, start: Similarity, center: Floats) -> Problem:
    """Rounding grows if scaling throws light points far out, or if the reference point is far away."""
    reach = max(float(np.abs(x - center).max()) for x in (problem.a.points, start.apply(problem.b.points)))
    if reach > _FARTHEST:
        raise InputError(
            f"matching the reference points and moments puts points {reach:.0e} times the sets' size away, "
            "too wide a range for 64-bit floats",
            remedy=(
                ("remove points of negligible weight, give a ", Keyword("scale_range")),
                ", or choose a reference point near its set",
            ),
        )
    return replace(problem, tolerance=problem.tolerance * max(1.0, reach))


def _without_rotation(problem: Problem, start: Similarity, center: Floats) -> Answer:
    """The start, or on a line the better of it and its mirror image."""
    objective = Objective(problem)
    motions = [Similarity.from_rotation(flip.rotation, center) @ start for flip in problem.orientations]
    values = [objective(motion) for motion in motions]
    return Answer(motions[int(np.argmin(values))], lower=min(values), stats={"solves": len(values)})


def _with_theorem(
    problem: Problem,
    answer: Answer,
    point: ReferencePoint,
    moments: str,
    *,
    best_rotation: bool,
    slack: float = 1.0,
) -> Answer:
    """Add the guarantee, and turn `answer.lower`, which bounds the motions tried, into a global bound.

    The best of those motions is within the theorem's factor of the optimum, so dividing by the factor is
    valid. `guarantee` states the paper's factor, and `lower` uses our sharper one where there is one.
    A quality that a user has only stated proves nothing, and gives no lower bound.
    """
    if point.quality is None or (moments == "ground" and problem.under == "similarity" and problem.p != 2):
        return replace(answer, lower=0.0, guarantee=None)
    setting = replace(problem.setting, quality=point.quality)
    claim = alignment_claim(problem.under, problem.cost, setting, best_rotation=best_rotation)
    guarantee = claim.guarantee(setting)
    factor = guarantee.factor
    if not best_rotation and problem.under in sharper.BY_MOTION:
        factor = sharper.BY_MOTION[problem.under].factor(setting)
    lower = answer.lower / factor - 4 * problem.tolerance if point in BUILT_IN.values() else 0.0
    if slack > 1:
        theorem = f"{guarantee.theorem}, with the rotation found to 1 + eps"
        guarantee = replace(guarantee, factor=guarantee.factor * slack, theorem=theorem)
    return replace(answer, lower=lower, guarantee=guarantee if answer.status == "converged" else None)
