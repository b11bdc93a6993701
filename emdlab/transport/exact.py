"""One exact transport problem between two point sets, in the caller's units."""

import functools
import math
from typing import Any

import numpy as np

from emdlab.claims import Guarantee
from emdlab.compiled import kernel
from emdlab.errors import checked_lower
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.limits import Budget, require_memory
from emdlab.results import Transport
from emdlab.transport.ground import fill_distances
from emdlab.transport.masses import Masses, integer_masses
from emdlab.transport.resolution import require_resolved
from emdlab.transport.scorer import Pairs, empty_pairs, read_flows
from emdlab.transport.simplex import Basis, empty_basis, pivot_limit, solve, start

EXACT = Guarantee(1.0, theorem="exact, to rounding")
_GOOD_GAP = 1e-10
_PIVOTS_PER_CALL = 20_000


def exact_transport(
    a: PointSet, b: PointSet, p: float, *, partial: bool, mass: float, budget: Budget | None = None
) -> Transport:
    """The cheapest plan, scaled to carry `mass`. Unless `partial`, each set's total counts as 1."""
    rows, columns = a.weights.nonzero()[0], b.weights.nonzero()[0]
    masses = integer_masses(a.weights[rows], b.weights[columns], partial)
    points, others = a.points[rows], b.points[columns]
    if a.dim == 1 and not partial:
        pairs, value, lower, diameter, status = _on_a_line(points[:, 0], others[:, 0], masses)
    else:
        pairs, value, lower, diameter, status = _by_simplex(points, others, p, masses, budget or Budget())
    lower = checked_lower(lower - masses.error * diameter, value, 2.0**-46 * value)
    if status == "converged":
        require_resolved(value - lower, value, points, others)
    plan = functools.partial(sparse_plan, pairs, rows, columns, mass, (len(a), len(b)))
    guarantee = EXACT if status == "converged" else None
    return Transport(value=value, lower=lower, plan=plan, status=status, guarantee=guarantee, partial=partial)


def sparse_plan(pairs: Pairs, rows: Ints, columns: Ints, mass: float, shape: tuple[int, int]) -> Any:
    """A plan as a sparse array; `rows` and `columns` give the caller's numbers of the points with mass."""
    from scipy.sparse import csr_array

    return csr_array((pairs.shares * mass, (rows[pairs.rows], columns[pairs.columns])), shape=shape)


def _on_a_line(xs: Floats, ys: Floats, masses: Masses) -> tuple[Pairs, float, float, float, str]:
    """On a line the plan that keeps the order is optimal."""
    x_order, y_order = np.argsort(xs), np.argsort(ys)
    x_levels = np.cumsum(masses.supply[: len(xs)][x_order])
    y_levels = np.cumsum(-masses.supply[len(xs) :][y_order])
    levels = np.sort(np.concatenate([x_levels, y_levels]), kind="stable")
    steps = np.diff(levels, prepend=0)
    levels, shares = levels[steps > 0], steps[steps > 0] / masses.moved
    rows, columns = x_order[np.searchsorted(x_levels, levels)], y_order[np.searchsorted(y_levels, levels)]
    value = float((shares * np.abs(xs[rows] - ys[columns])).sum())
    diameter = float(max(xs.max() - ys.min(), ys.max() - xs.min()))
    return Pairs(rows, columns, shares), value, value * (1 - 2.0**-46), diameter, "converged"


def _by_simplex(
    points: Floats, others: Floats, p: float, masses: Masses, budget: Budget
) -> tuple[Pairs, float, float, float, str]:
    n, m = len(points), len(others)
    if m > 4 * n:  # Pricing reads whole rows, so they should be the short side.
        turned = masses._replace(supply=-np.roll(masses.supply, masses.columns))
        turned = turned._replace(rows=masses.columns, columns=masses.rows)
        pairs, value, lower, diameter, status = _by_simplex(others, points, p, turned, budget)
        return Pairs(pairs.columns, pairs.rows, pairs.shares), value, lower, diameter, status
    require_memory(
        8.0 * masses.rows * masses.columns,
        f"the exact distance between {n:,} and {m:,} points",
        "use fewer points (emdlab match has --max-points)",
    )
    cost, basis = np.zeros((masses.rows, masses.columns)), empty_basis(masses.supply)
    unit, diameter = _scaled_distances(cost, points, others, p)
    start(basis, cost)
    value, lower, status = _pivot_to_optimum(basis, cost, unit / masses.moved, budget)
    pairs = _plan_of(basis, masses, n, m)
    # A far point inflates the potentials, and with them the tolerance. Capped costs keep both small; they
    # are no larger than the true ones, so their optimum is a lower bound too.
    cap = math.inf
    while status == "converged" and value - lower > _GOOD_GAP * value and value * (n + m) * 100 < cap / 2:
        cap = value * (n + m) * 100
        np.minimum(cost, cap / unit, out=cost)
        _, capped_lower, status = _pivot_to_optimum(basis, cost, unit / masses.moved, budget)
        other = _plan_of(basis, masses, n, m)
        other_value = float(other.shares @ norm(points[other.rows] - others[other.columns], p))
        if other_value < value:
            pairs, value = other, other_value
        lower = max(lower, capped_lower)
    return pairs, value, lower, diameter * unit, status


def _plan_of(basis: Basis, masses: Masses, n: int, m: int) -> Pairs:
    room = empty_pairs(n + m)
    count = read_flows(basis, masses.rows, n, m, masses.moved, room)
    return Pairs(room.rows[:count], room.columns[:count], room.shares[:count])


def _pivot_to_optimum(basis: Basis, cost: Floats, unit: float, budget: Budget) -> tuple[float, float, str]:
    """The plan's cost, a lower bound and a status. Python gets control back between batches of pivots."""
    pivots = 0
    while not (solution := solve(basis, cost, _PIVOTS_PER_CALL)).optimal:
        pivots += solution.pivots
        limit = "iteration_limit" if pivots > pivot_limit(cost) else budget.check(0.0, solution.value * unit)
        if limit is not None:
            return solution.value * unit, 0.0, limit
    return solution.value * unit, solution.lower * unit, "converged"


@kernel
def _scaled_distances(out: Floats, points: Floats, others: Floats, p: float) -> tuple[float, float]:
    """Distances in a unit, a power of two, in which squares stay in range. Returns it and a bound on them."""
    dim = points.shape[1]
    reach = 0.0
    for block in (points, others):
        for row in block:
            for axis in range(dim):
                reach = max(reach, abs(row[axis] - points[0, axis]))
    unit = math.ldexp(1.0, min(max(math.frexp(reach)[1] - 400, -900), 900))
    scaled, turned = np.zeros(points.shape), np.zeros((dim, len(others)))
    for axis in range(dim):
        # A coordinate that is huge beside the sets' extent would overflow, but its offsets are exact.
        origin = points[0, axis] if abs(points[0, axis]) > 4 * reach else 0.0
        for i in range(len(points)):
            scaled[i, axis] = (points[i, axis] - origin) / unit
        for j in range(len(others)):
            turned[axis, j] = (others[j, axis] - origin) / unit
    fill_distances(out, scaled, turned, p)
    return unit, 2 * reach / unit * dim ** (1 / p)
