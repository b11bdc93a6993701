"""The EMD between point sets where they lie. An answer is a plan, dense or sparse, or a number."""

import math
import numbers
from typing import Any

import numpy as np

from emdlab.geometry.point_set import PointSet
from emdlab.lab.model import Optimum, Score
from emdlab.lab.problems.alignment_axes import AlignmentAxes
from emdlab.lab.problems.point_costs import checked_bracket, plan_cost
from emdlab.lab.problems.restricted_costs import (
    is_plain,
    reporting_tolerance,
    require_supported,
    restricted_cost,
    restricted_plan_cost,
)
from emdlab.limits import ProgressCallback

DATA = ("points",)
ONLY = {"under": ["none"], "cost": ["emd"]}
_ROUNDING = 1e-9
_LARGEST_KEPT = 2500
"""A plan with more entries than this is not stored; its cost is."""


def optimum(
    a: PointSet,
    b: PointSet,
    norm: float = 2.0,
    progress: ProgressCallback | None = None,
    cost: str | None = None,
    keep: float | None = None,
    by_label: bool | None = None,
) -> Optimum:
    axes = AlignmentAxes("none", cost or "emd", norm, keep=keep, by_label=by_label)
    if is_plain(axes):
        return checked_bracket(a, b, norm, progress)
    require_supported(a, b, axes)
    least = restricted_cost(a, b, axes)
    return Optimum(max(least * (1 - _ROUNDING) - reporting_tolerance(a, axes), 0.0), least)


def score(
    a: PointSet,
    b: PointSet,
    answer: Any,
    under: str = "none",
    norm: float = 2.0,
    cost: str | None = None,
    keep: float | None = None,
    by_label: bool | None = None,
) -> Score:
    """A number is an estimate, on either side of the optimum. A plan, or a result that has one, is costed.

    The default of `under` is what datasets are told.
    """
    plan = getattr(answer, "plan", answer)
    if isinstance(plan, np.ndarray) and plan.ndim == 0:
        plan = plan.item()
    if isinstance(plan, numbers.Real) and not isinstance(plan, bool):
        if not math.isfinite(plan):
            raise ValueError(f"the estimate is {plan}")
        return Score(float(plan), feasible=False)
    if not (hasattr(plan, "tocoo") or isinstance(plan, np.ndarray | list)):
        raise TypeError(
            "with `problem: distance` an algorithm returns a number, or a plan as a NumPy or SciPy sparse "
            f"array, not a {type(plan).__name__}"
        )
    axes = AlignmentAxes(under, cost or "emd", norm, keep=keep, by_label=by_label)
    value = plan_cost(a, b, plan, norm) if is_plain(axes) else restricted_plan_cost(a, b, plan, axes)
    columns = dict(getattr(answer, "stats", {}))
    reported = getattr(answer, "value", value)
    if not math.isclose(reported, value, rel_tol=_ROUNDING, abs_tol=_ROUNDING * a.first_moment()):
        columns["misreported_value"] = reported
    return Score(value, columns=columns, keep=value if np.size(plan) > _LARGEST_KEPT else None)
