"""From the caller's arguments to a `Problem`, with every check on them."""

import math
from typing import Any

import numpy as np

from emdlab.alignment.problem import Frame, Problem
from emdlab.choices import COSTS, MOTIONS
from emdlab.errors import InputError, Keyword, PartialMatchError, check_choice, check_positive
from emdlab.geometry.arrays import EPSILON, Floats
from emdlab.geometry.norms import check_norm, norm
from emdlab.geometry.point_set import PointSet, equal_totals
from emdlab.limits import Budget
from emdlab.transport.pairing import PAIRING_COSTS, counted_once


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
    a_rows, b_rows = a.weights.nonzero()[0], b.weights.nonzero()[0]
    a, b, partial = _weighed(a, b, cost)
    scale_range = _checked_range(scale_range, under, needed=partial and cost != "hausdorff")

    a_origin, b_origin = a.center_of_mass, b.center_of_mass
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
    return Problem(
        a=a.with_points(a_frame.into(a.points)),
        b=b.with_points(b_frame.into(b.points)),
        under=under,
        cost=cost,
        p=check_norm(p),
        eps=check_positive("eps", eps),
        reflections=bool(reflections),
        scale_range=scale_range and (scale_range[0] * ratio, scale_range[1] * ratio),
        partial=partial,
        b_is_covered=cost != "hausdorff" and (not partial or b.total < a.total),
        tolerance=_tolerance(a.dim, max(a.total, b.total), a_frame, b_frame),
        a_rows=a_rows,
        b_rows=b_rows,
        a_frame=a_frame,
        b_frame=b_frame,
        value_unit=a_frame.unit * (min(len(a), len(b)) if cost == "matching" else 1),
        budget=budget or Budget(),
    )


def _tolerance(dim: int, mass: float, a_frame: Frame, b_frame: Frame) -> float:
    """What the solver, which also moves any surplus mass, and the caller's coordinates leave uncertain."""
    offset = sum(float(np.abs(frame.origin).max()) / frame.unit for frame in (a_frame, b_frame))
    return dim * (2.0**-43 * (3 + mass) + 2 * EPSILON * offset)


def _frame(origin: Floats, radius: float) -> Frame:
    return Frame(origin, math.ldexp(1.0, math.frexp(radius)[1]))


def _weighed(a: PointSet, b: PointSet, cost: str) -> tuple[PointSet, PointSet, bool]:
    """The points that have mass, weighed so that one unit moves; and whether the match is partial."""
    if cost in PAIRING_COSTS:
        a, b = counted_once(a, "a", cost), counted_once(b, "b", cost)
    partial = cost == "hausdorff" or (cost != "ptd" and not equal_totals(a, b))
    first, second = a.weights[a.weights > 0], b.weights[b.weights > 0]
    if partial:
        lighter = min(first.sum(), second.sum())
        most = 2 * lighter  # More than can move, so a heavier set stays heavier.
        first, second = np.minimum(first, most) / lighter, np.minimum(second, most) / lighter
    else:
        first, second = first / first.sum(), second / second.sum()
    tiny = np.finfo(np.float64).tiny
    return (
        PointSet(a.points[a.weights > 0], np.maximum(first, tiny)),
        PointSet(b.points[b.weights > 0], np.maximum(second, tiny)),
        partial,
    )


def _checked_range(scale_range: Any, under: str, needed: bool) -> tuple[float, float] | None:
    if scale_range is None:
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
