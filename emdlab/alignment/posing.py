"""From the caller's arguments to a `Problem`, with every check on them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from emdlab.alignment.outliers import bulk_center
from emdlab.alignment.problem import Frame, Problem
from emdlab.choices import COSTS, MOTIONS
from emdlab.errors import InputError, Keyword, PartialMatchError, check_choice, check_positive
from emdlab.geometry.arrays import EPSILON, Floats, Ints
from emdlab.geometry.norms import check_norm, norm
from emdlab.geometry.point_set import PointSet, equal_totals
from emdlab.geometry.transform import Similarity
from emdlab.limits import Budget, require_memory
from emdlab.transport.cost_options import check_cost_options
from emdlab.transport.pairing import PAIRING_COSTS, counted_once
from emdlab.transport.restricted import PairedLabels, checked_restrictions, paired_labels

_BYTES_PER_MATRIX_ENTRY = 160.0
"""A search holds up to some twenty d x d matrices at once."""
_START_ROUNDING = 1e-6
"""A start may miss the allowed motions by this much, as one that was kept in single precision does."""
_FURTHEST_START = 1e100
"""Much further away, squared distances would overflow."""


def pose(
    a: PointSet,
    b: PointSet,
    under: str = "rigid",
    *,
    cost: str = "emd",
    eps: float = 1e-3,
    p: float = 2,
    reflections: bool = False,
    scale_range: tuple[float, float] | None = None,
    keep: float = 1.0,
    by_label: bool = False,
    start: Similarity | None = None,
    budget: Budget | None = None,
) -> Problem:
    """The problem that `align` hands to its methods."""
    check_choice("motion (under)", under, MOTIONS)
    check_choice("cost", cost, COSTS)
    if not isinstance(reflections, bool | np.bool_):
        raise InputError(f"reflections must be True or False, not {reflections!r}")
    if reflections and under == "translation":
        raise InputError(
            "a translation cannot reflect",
            remedy=("use ", Keyword("under", "rigid"), " with ", Keyword("reflections", True)),
        )
    keep, by_label = checked_restrictions(keep, by_label)
    check_cost_options(cost, p, keep, by_label)
    require_memory(
        _BYTES_PER_MATRIX_ENTRY * a.dim**2,
        f"a motion in {a.dim:,} dimensions",
        "project the points onto fewer axes",
    )
    a_rows, b_rows = a.weights.nonzero()[0], b.weights.nonzero()[0]
    a, b, partial = _weighed(a, b, cost, keep, by_label)
    scale_range = _checked_range(scale_range, under, needed=partial and cost != "hausdorff", keep=keep)

    a_origin, b_origin = (side.center_of_mass if keep == 1 else bulk_center(side) for side in (a, b))
    if under == "rotation":
        a_origin = b_origin = np.zeros(a.dim)
    a_radius, b_radius = float(norm(a.points - a_origin).max()), float(norm(b.points - b_origin).max())
    if a_radius == b_radius == 0:
        a_radius = b_radius = float(np.abs([a_origin, b_origin]).max()) or 1.0
    if under != "similarity":
        a_radius = b_radius = max(a_radius, b_radius)
    else:
        least, most = scale_range or (0.0, math.inf)
        a_radius = max(a_radius, least * b_radius) or b_radius
        b_radius = b_radius or a_radius / min(max(1.0, least), most)
    a_frame, b_frame = _frame(a_origin, a_radius), _frame(b_origin, b_radius)
    ratio = b_frame.unit / a_frame.unit
    problem = Problem(
        a=a.with_points(a_frame.into(a.points)),
        b=b.with_points(b_frame.into(b.points)),
        under=under,
        cost=cost,
        p=check_norm(p),
        eps=check_positive("eps", eps),
        reflections=bool(reflections),
        scale_range=scale_range and (scale_range[0] * ratio, scale_range[1] * ratio),
        partial=partial,
        b_is_covered=cost != "hausdorff" and keep == 1 and (not partial or b.total < a.total),
        tolerance=_tolerance(
            a.dim, max(float(np.minimum(side.weights, 2).sum()) for side in (a, b)), a_frame, b_frame
        ),
        a_rows=a_rows,
        b_rows=b_rows,
        a_frame=a_frame,
        b_frame=b_frame,
        value_unit=a_frame.unit * (min(len(a), len(b)) if cost == "matching" else 1),
        budget=budget or Budget(),
        keep=keep,
    )
    return problem if start is None else replace(problem, start=_checked_start(start, problem))


def _checked_start(start: object, problem: Problem) -> Similarity:
    """The caller's motion in working coordinates, moved onto the allowed ones if it misses by rounding."""
    name, under = Keyword("start"), Keyword("under", problem.under)
    if not isinstance(start, Similarity):
        raise InputError(
            (name, f" must be a Similarity, not {type(start).__name__}"),
            remedy="pass the .transform of a result, or emdlab.Similarity(rotation, scale, translation)",
        )
    if start.dim != problem.dim:
        raise InputError(name, f" has dimension {start.dim}, and the sets have dimension {problem.dim}")
    if start.reflects and not problem.reflections:
        raise InputError(name, " mirrors b, which needs ", Keyword("reflections", True))
    motion = problem.from_caller(start)
    if max(float(np.abs(motion.translation).max()), motion.scale) > _FURTHEST_START:
        raise InputError(name, f" carries b over {_FURTHEST_START:g} times the sets' size away from a")
    left, _, right = np.linalg.svd(motion.rotation)
    rotation = np.eye(problem.dim) if problem.under == "translation" else left @ right
    scales = (problem.scale_range or (0.0, math.inf)) if problem.under == "similarity" else (1.0, 1.0)
    scale = float(np.clip(motion.scale, *scales))
    shift = np.zeros(problem.dim) if problem.under == "rotation" else motion.translation
    if np.abs(rotation - motion.rotation).max() > _START_ROUNDING and problem.under == "translation":
        raise InputError(name, " turns b, which ", under, " does not allow")
    if abs(scale - motion.scale) > _START_ROUNDING * scale:
        limit = Keyword("scale_range") if problem.under == "similarity" else under
        raise InputError(name, f" scales b by {start.scale:.9g}, which ", limit, " does not allow")
    if np.abs(shift - motion.translation).max() > _START_ROUNDING:
        raise InputError(name, " shifts b, which ", under, " does not allow")
    return Similarity(rotation, scale, shift)


def _tolerance(dim: int, mass: float, a_frame: Frame, b_frame: Frame) -> float:
    """What the solver, which also moves any surplus mass, and the caller's coordinates leave uncertain."""
    offset = sum(float(np.abs(frame.origin).max()) / frame.unit for frame in (a_frame, b_frame))
    return dim * (2.0**-43 * (3 + mass) + 2 * EPSILON * offset)


def _frame(origin: Floats, radius: float) -> Frame:
    return Frame(origin, math.ldexp(1.0, math.frexp(radius)[1]))


def _weighed(
    a: PointSet, b: PointSet, cost: str, keep: float, by_label: bool
) -> tuple[PointSet, PointSet, bool]:
    """The points that have mass, weighed so that one unit moves; and whether the match is partial.

    With `by_label` their labels are numbers that both sets share, and otherwise they have none.
    """
    if cost in PAIRING_COSTS:
        a, b = counted_once(a, "a", cost), counted_once(b, "b", cost)
    unequal = cost == "hausdorff" or (cost in ("emd", *PAIRING_COSTS) and not equal_totals(a, b))
    first, second = a.weights[a.weights > 0], b.weights[b.weights > 0]
    if unequal:
        lighter = min(first.sum(), second.sum())
        most = 2 * lighter  # More than can move, so a heavier set stays heavier.
        first, second = np.minimum(first, most) / lighter, np.minimum(second, most) / lighter
    else:
        first, second = first / first.sum(), second / second.sum()
    a_codes = b_codes = None
    if by_label:
        labels = paired_labels(a, b, partial=unequal, keep=keep)
        a_codes, b_codes = labels.a_codes[a.weights > 0], labels.b_codes[b.weights > 0]
        if keep == 1:  # Weights in single precision can leave a label's two totals well apart.
            first, second = _evened(first, a_codes, labels), _evened(second, b_codes, labels)
    tiny = np.finfo(np.float64).tiny
    return (
        PointSet(a.points[a.weights > 0], np.maximum(first / keep, tiny), a_codes),
        PointSet(b.points[b.weights > 0], np.maximum(second / keep, tiny), b_codes),
        unequal or keep < 1,
    )


def _evened(weights: Floats, codes: Ints, labels: PairedLabels) -> Floats:
    """The weights, scaled so that each label has its share of the plan. Mere rounding is left as it is."""
    factors = labels.shares[codes] / np.bincount(codes, weights)[codes]
    return weights if np.abs(factors - 1).max() < 64 * EPSILON else weights * factors


def _checked_range(scale_range: Any, under: str, needed: bool, keep: float) -> tuple[float, float] | None:
    if scale_range is None:
        if keep < 1 and under == "similarity":
            raise InputError(
                (Keyword("keep"), " under similarity needs ", Keyword("scale_range", ("low", "high"))),
                ", since shrinking b onto a part of a makes any match cheap",
            )
        if needed and under == "similarity":
            raise PartialMatchError(
                ("a partial match under similarity needs ", Keyword("scale_range", ("low", "high"))),
                ", since shrinking one set onto a point of the other can cost nothing",
                remedy=("give one, or use ", Keyword("cost", "ptd")),
            )
        return None
    name = Keyword("scale_range")
    if under != "similarity":
        raise InputError(
            (name, " applies to ", Keyword("under", "similarity"), " only, not to ", Keyword("under", under))
        )
    try:
        low, high = scale_range
    except (TypeError, ValueError):
        raise InputError(name, f" must be a pair (low, high), not {scale_range!r}") from None
    low, high = check_positive((name, "'s low end"), low), check_positive((name, "'s high end"), high)
    if low > high:
        raise InputError(name, f" must have low <= high, not {scale_range!r}")
    return low, high
