"""The EMD between point sets where they lie. An answer is a plan, dense or sparse, or a number."""

import math
import numbers
from typing import Any

import numpy as np

from emdlab.geometry.point_set import PointSet
from emdlab.lab.model import Optimum, Score
from emdlab.lab.problems.point_costs import checked_bracket, plan_cost
from emdlab.limits import ProgressCallback

DATA = ("points",)
ONLY = {"under": ["none"], "cost": ["emd"]}
_ROUNDING = 1e-9
_LARGEST_KEPT = 2500
"""A plan with more entries than this is not stored; its cost is."""


def optimum(a: PointSet, b: PointSet, norm: float = 2.0, progress: ProgressCallback | None = None) -> Optimum:
    return checked_bracket(a, b, norm, progress)


def score(a: PointSet, b: PointSet, answer: Any, under: str = "none", norm: float = 2.0) -> Score:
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
    value, columns = plan_cost(a, b, plan, norm), dict(getattr(answer, "stats", {}))
    reported = getattr(answer, "value", value)
    if not math.isclose(reported, value, rel_tol=_ROUNDING, abs_tol=_ROUNDING * a.first_moment()):
        columns["misreported_value"] = reported
    return Score(value, columns=columns, keep=value if np.size(plan) > _LARGEST_KEPT else None)
