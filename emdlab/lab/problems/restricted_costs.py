"""The costs under `keep`, `by_label` and `cost=w2`, by POT and SciPy, without trust in emdlab's solvers."""

import math
from typing import Any

import numpy as np

from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet, equal_totals
from emdlab.lab.model import Skip
from emdlab.lab.problems.alignment_axes import AlignmentAxes
from emdlab.lab.problems.point_costs import distance_table, independent_cost
from emdlab.limits import require_memory
from emdlab.measuring import check_support

_MISPLACED = 1e-9
"""The share of its mass that a plan may put in the wrong place."""


def is_plain(axes: AlignmentAxes) -> bool:
    return axes.cost != "w2" and axes.keep in (None, 1) and not axes.by_label


def require_supported(a: PointSet, b: PointSet, axes: AlignmentAxes) -> None:
    """A sweep crosses its axes, so a combination that has no meaning is skipped, with the reason."""
    if is_plain(axes):
        return
    try:
        check_support(
            axes.under, axes.cost, axes.norm, {"keep": axes.keep or 1.0, "by_label": bool(axes.by_label)}
        )
    except InputError as error:
        raise Skip(str(error)) from None
    if axes.by_label and (a.labels is None or b.labels is None):
        raise Skip("by_label needs a dataset with labels")


def reporting_tolerance(a: PointSet, axes: AlignmentAxes) -> float:
    """How far two solvers' values may differ near 0. Under W2 the rounding of a mass counts by its root."""
    return (1e-7 if axes.cost == "w2" else 1e-9) * a.first_moment()


def restricted_cost(a: PointSet, b: PointSet, axes: AlignmentAxes) -> float:
    """The least cost between the sets where they lie, for any values of the axes."""
    if is_plain(axes):
        return independent_cost(a, b, axes.cost, axes.norm)
    require_memory(
        60.0 * len(a) * len(b), f"scoring {len(a):,} against {len(b):,} points with POT", "lower n"
    )
    (supply, demand), power = _capacities(a, b, axes), 2 if axes.cost == "w2" else 1
    rows, columns = np.flatnonzero(supply), np.flatnonzero(demand)
    supply, demand = supply[rows], demand[columns]
    distances = distance_table(a.points[rows], b.points[columns], axes.norm)
    unit = float(distances.max()) or 1.0
    allowed = _are_alike(a, b, axes, rows[:, None], columns)
    costs = np.where(allowed, (distances / unit) ** power, 2.0)  # Dearer than any pair that is allowed.
    plan = _best_plan(supply, demand, costs, axes.keep or 1.0)
    if plan[~allowed].sum() > 1e-6:
        raise ValueError("too little mass can move between like labels; their totals differ")
    return unit * float(plan[allowed] @ costs[allowed]) ** (1 / power)


def _best_plan(supply: Floats, demand: Floats, costs: Floats, keep: float) -> Floats:
    """A plan that moves a mass of 1."""
    import ot
    from scipy.optimize import linear_sum_assignment

    if keep == 1 and len(supply) == len(demand) and np.ptp(supply) == np.ptp(demand) == 0:
        plan = np.zeros(costs.shape)
        plan[linear_sum_assignment(costs)] = 1 / len(supply)
        return plan
    padded = np.pad(costs, (0, 1))  # A spare point on each side takes what the other leaves behind.
    padded[-1, -1] = 2.0
    spare_supply, spare_demand = (max(side.sum() - 1, 0.0) if keep < 1 else 0.0 for side in (demand, supply))
    masses = np.append(supply, spare_supply), np.append(demand, spare_demand)
    whole, log = ot.emd(*masses, padded, numItermax=10**9, log=True)
    if log["warning"]:
        raise RuntimeError(f"POT could not score the answer: {log['warning']}")
    return np.asarray(whole[:-1, :-1])


def restricted_plan_cost(a: PointSet, b: PointSet, plan: Any, axes: AlignmentAxes) -> float:
    """The cost of a dense or sparse plan, if it is allowed. Only its proportions count."""
    from scipy.sparse import coo_array

    require_supported(a, b, axes)
    flows = coo_array(plan if hasattr(plan, "tocoo") else np.asarray(plan))
    if flows.shape != (len(a), len(b)):
        raise ValueError(f"the plan has shape {flows.shape}, and these sets need {(len(a), len(b))}")
    total = flows.data.sum()
    if (
        np.iscomplexobj(total)
        or not 0 < total < math.inf
        or np.minimum(flows.data, 0).sum() < -_MISPLACED * total
    ):
        raise ValueError("the plan is empty, or has entries that are negative or not finite real numbers")
    shares = np.maximum(flows.data / total, 0.0)
    for name, ends, most in zip(("rows", "columns"), flows.coords, _capacities(a, b, axes), strict=True):
        if (excess := np.maximum(np.bincount(ends, shares, len(most)) - most, 0).sum()) > _MISPLACED:
            raise ValueError(f"the plan's {name} exceed their points' weights by {excess:.3g} of the mass")
    if shares[~_are_alike(a, b, axes, *flows.coords)].sum() > _MISPLACED:
        raise ValueError("the plan moves mass between unlike labels")
    lengths = norm(a.points[flows.row] - b.points[flows.col], axes.norm)
    return float(norm(np.sqrt(shares) * lengths) if axes.cost == "w2" else shares @ lengths)


def _capacities(a: PointSet, b: PointSet, axes: AlignmentAxes) -> tuple[Floats, Floats]:
    """The most that each point can send or take, if a mass of 1 moves."""
    is_partial = axes.cost == "emd" and not equal_totals(a, b)
    if is_partial and axes.keep in (None, 1):
        raise ValueError("by_label needs equal totals")
    moved = (axes.keep or 1.0) * (min(a.total, b.total) if is_partial else 1.0)
    first, second = (a.weights, b.weights) if is_partial else (a.shares, b.shares)
    return np.minimum(first / moved, 1.0), np.minimum(second / moved, 1.0)


def _are_alike(a: PointSet, b: PointSet, axes: AlignmentAxes, rows: Any, columns: Any) -> Any:
    if not axes.by_label or a.labels is None or b.labels is None:
        return np.ones(np.broadcast_shapes(rows.shape, columns.shape), bool)
    return a.labels.astype(str)[rows] == b.labels.astype(str)[columns]
