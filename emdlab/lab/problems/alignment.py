"""Aligning point sets. The optimum is the certified search's; answers are scored by POT or SciPy."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import emdlab
from emdlab.choices import MOTIONS
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.lab.model import Optimum, Score
from emdlab.lab.problems.alignment_axes import AlignmentAxes, spread_axes
from emdlab.lab.problems.restricted_costs import reporting_tolerance, require_supported, restricted_cost
from emdlab.limits import ProgressCallback

DATA = ("points",)
ONLY = {"under": list(MOTIONS)}
_ROUNDING = 1e-9


@spread_axes
def optimum(
    a: PointSet,
    b: PointSet,
    axes: AlignmentAxes,
    opt_eps: float = 1e-3,
    opt_max_cells: int = 3_000_000,
    progress: ProgressCallback | None = None,
) -> Optimum:
    """Within the time limit the search is limited by work, so the bracket is the same on any machine."""
    require_supported(a, b, axes)
    found = emdlab.align(
        a, b, method="certified", eps=opt_eps, max_cells=opt_max_cells, progress=progress, **axes.keywords
    )
    realised = score(a, b, found.transform, *axes).value
    size = max(a.first_moment(), b.first_moment(), realised)
    if found.lower > realised + _ROUNDING * size:
        raise ValueError(f"the lower bound {found.lower!r} is above the cost {realised!r} of a real motion")
    return Optimum(min(found.lower, realised), realised, found.transform, found.status)


@spread_axes
def score(a: PointSet, b: PointSet, answer: Any, axes: AlignmentAxes) -> Score:
    """`answer` is a motion of `b`, or a result that has one as its `transform`."""
    motion = getattr(answer, "transform", answer)
    if not isinstance(motion, Similarity):
        raise TypeError(
            f"an alignment must return a Similarity or an Alignment, not a {type(answer).__name__}"
        )
    require_supported(a, b, axes)
    _check_allowed(motion, axes.under, axes.reflections, axes.scale_range)
    if axes.under == "rotation" and np.abs(motion.translation).max() > _ROUNDING * np.abs(b.points).max():
        raise ValueError("the motion shifts, which under=rotation does not allow")
    value, columns = (
        restricted_cost(a, b.transformed(motion), axes),
        dict(getattr(answer, "stats", {})),
    )
    reported = getattr(answer, "value", value)
    if not math.isclose(reported, value, rel_tol=_ROUNDING, abs_tol=reporting_tolerance(a, axes)):
        columns["misreported_value"] = reported
    return Score(value, columns=columns)


def _check_allowed(motion: Similarity, under: str, reflections: bool, scales: Sequence[float] | None) -> None:
    """A motion outside the family could beat the optimum."""
    least, most = (scales or (0.0, math.inf)) if under == "similarity" else (1.0, 1.0)
    if not least * (1 - _ROUNDING) <= motion.scale <= most * (1 + _ROUNDING):
        raise ValueError(f"the motion scales by {motion.scale:.12g}, outside [{least:g}, {most:g}] ({under})")
    if motion.reflects and not reflections:
        raise ValueError("the motion reflects, which needs reflections=true")
    identity = np.eye(motion.dim)
    if (
        under == "translation"
        and not motion.reflects
        and np.abs(motion.rotation - identity).max() > _ROUNDING
    ):
        raise ValueError("the motion rotates, which under=translation does not allow")
