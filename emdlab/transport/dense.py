"""One transport problem, on the whole table of distances."""

import functools
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import numpy as np

from emdlab.choices import Status
from emdlab.compiled import helper, kernel, paced
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.limits import Budget, LimitReached, heed
from emdlab.transport.clustering import compact_order
from emdlab.transport.ground import fill_distances
from emdlab.transport.line import line_transport
from emdlab.transport.masses import Masses
from emdlab.transport.scorer import Pairs, empty_pairs, read_flows
from emdlab.transport.simplex import TOLERANCE, Basis, empty_basis, pivot_limit, plan_cost, solve, start
from emdlab.transport.solved import GOOD_GAP, SolvedTransport, known

_PIVOTS_PER_CALL = 20_000
_BLOCK = 2**21
_MANY_DIMENSIONS, _MANY_TERMS = 64, 2_000_000
_LOPSIDED, _SAMPLE_STEP = 24, 4
_QUICK_WORK = 4_000_000
"""In entries of a square table. Up to here no step between two looks at the budget is worth abandoning."""


class _Reached(NamedTuple):
    value: float
    lower: float
    status: Status
    potential: Floats
    """Behind `lower`, in the table's unit and with the signs of `Basis.potential`."""


def dense_transport(
    points: Floats,
    others: Floats,
    p: float,
    masses: Masses,
    budget: Budget,
    labels: tuple[Ints, Ints] | None = None,
    *,
    squared: bool = False,
) -> SolvedTransport:
    """Solve by the simplex. Given a label for each point, an optimal plan pairs like labels only.

    Pairs that are not allowed cost more than any that is, so a plan that is not optimal may still use them.
    With `squared` a pair costs its squared length, which the caller must keep in range.
    """
    n, m = len(points), len(others)
    if m > 4 * n:  # Pricing reads whole rows, so they should be the short side.
        turned = masses._replace(supply=-np.roll(masses.supply, masses.columns))
        answer = dense_transport(
            others,
            points,
            p,
            turned._replace(rows=masses.columns, columns=masses.rows),
            budget,
            labels and labels[::-1],
            squared=squared,
        )
        pairs = Pairs(answer.pairs.columns, answer.pairs.rows, answer.pairs.shares)
        return answer._replace(pairs=pairs, potentials=functools.partial(known, *answer.potentials()[::-1]))
    try:
        with _enforced_if_large(budget, n * m * points.shape[1]):
            cost, unit, diameter = _table(points, others, p, masses, labels, squared)
            basis = _first_basis(cost, masses.supply)
    except LimitReached as stop:
        return _without_a_table(points, others, p, masses, squared, stop.status)
    allowance = masses.error * diameter * unit
    value, lower, status, potential = _pivot_to_optimum(basis, cost, unit / masses.moved, allowance, budget)
    pairs = _plan_of(basis, masses, n, m)
    # A far point inflates the potentials, and with them the tolerance. Capped costs keep both small; they
    # are no larger than the true ones, so their optimum is a lower bound too.
    cap = math.inf
    while status == "converged" and value - lower > GOOD_GAP * value and value * (n + m) * 100 < cap / 2:
        cap, potential = value * (n + m) * 100, potential.copy()
        np.minimum(cost, cap / unit, out=cost)
        capped = _pivot_to_optimum(basis, cost, unit / masses.moved, allowance, budget, value)
        other, status = _plan_of(basis, masses, n, m), capped.status
        lengths = norm(points[other.rows] - others[other.columns], p)
        other_value = float(other.shares @ (lengths**2 if squared else lengths))
        is_allowed = labels is None or (labels[0][other.rows] == labels[1][other.columns]).all()
        if other_value < value and is_allowed:
            pairs, value = other, other_value
        if capped.lower > lower:
            lower, potential = capped.lower, capped.potential
    gap = max(value - lower, 0.0) / unit if status == "converged" else 0.0
    potentials = functools.partial(_potentials, potential, gap, n, m, masses.rows, unit)
    return SolvedTransport(pairs, value, lower, diameter * unit, status, potentials)


def _enforced_if_large(budget: Budget, work: int) -> AbstractContextManager[None]:
    return budget.enforced(grace=0.0) if work > _QUICK_WORK else nullcontext()


def _blocks(table: Floats) -> Iterator[slice]:
    """Runs of rows, with a look at the budget before each but the first."""
    step = 1 + _BLOCK // table.shape[1]
    for first in range(0, len(table), step):
        if first:
            heed()
        yield slice(first, first + step)


def _table(
    points: Floats, others: Floats, p: float, masses: Masses, labels: tuple[Ints, Ints] | None, squared: bool
) -> tuple[Floats, float, float]:
    """The costs, their unit, and a bound on those of the allowed pairs."""
    n, m, cost = len(points), len(others), np.zeros((masses.rows, masses.columns))
    if p == 2 and points.shape[1] >= _MANY_DIMENSIONS and n * points.shape[1] * m >= _MANY_TERMS:
        corners = np.array(
            [extreme(side, axis=0) for side in (points, others) for extreme in (np.min, np.max)]
        )
        reach = float(np.abs(corners - points[0]).max())
        unit = _unit_for(reach)
        diameter = 2 * reach / unit * math.sqrt(points.shape[1])
        _fill_in_many_dimensions(cost, points, others, 1 / unit)
    else:
        unit, diameter = _scaled_distances(cost, points, others, p)
    if squared:
        unit, diameter = unit**2, diameter**2
    cost[n:, m:] = forbidden = 2 * diameter or 1.0
    real = cost[:n, :m]
    for block in _blocks(real) if squared or labels is not None else ():
        if squared:
            np.square(real[block], out=real[block])
        if labels is not None:
            real[block][labels[0][block, None] != labels[1]] = forbidden
    return cost, unit, diameter


def _first_basis(cost: Floats, supply: Ints) -> Basis:
    """Each row in turn fills the cheapest columns that have room.

    If the rows are by far the more, that would misplace a large share of them, at a slow pivot each. Then
    a sample of the rows is solved first, and its potentials tell the rest what each column is worth.
    """
    basis, (rows, columns) = empty_basis(supply), cost.shape
    if rows >= _LOPSIDED * (columns + 8) and cost.size <= _BLOCK:
        sample = cost[::_SAMPLE_STEP].copy()
        gathered = np.add.reduceat(supply[:rows], np.arange(0, rows, _SAMPLE_STEP))
        coarse = _first_basis(sample, np.append(gathered, supply[rows:]))
        solve(coarse, sample, _PIVOTS_PER_CALL)
        cost = cost + coarse.potential[len(sample) :]
    start(basis, cost)
    return basis


def _without_a_table(
    points: Floats, others: Floats, p: float, masses: Masses, squared: bool, status: Status
) -> SolvedTransport:
    """For when no time is left: the plan that pairs both sets in their order along one path through them."""
    n, m, both = len(points), len(others), np.concatenate([points, others])
    extents = np.ptp(both, axis=0)
    path = compact_order((both - both[0])[:, np.argsort(-extents)[:3]] / (extents.max() or 1.0))
    # The spare row comes last and the spare column first, so that they never meet.
    rows = np.append(path[path < n], np.arange(n, masses.rows))
    columns = np.append(np.arange(m, masses.columns), path[path >= n] - n)
    supply = masses.supply[np.concatenate([rows, masses.rows + columns])]
    places = np.arange(len(rows), dtype=float), np.arange(len(columns), dtype=float)
    along = line_transport(*places, masses._replace(supply=supply)).pairs
    rows, columns = rows[along.rows], columns[along.columns]
    is_real = (rows < n) & (columns < m)
    pairs = Pairs(rows[is_real], columns[is_real], along.shares[is_real])
    power = 2 if squared else 1
    value = float(pairs.shares @ norm(points[pairs.rows] - others[pairs.columns], p) ** power)
    potentials = functools.partial(known, np.zeros(n), np.zeros(m))
    return SolvedTransport(pairs, value, 0.0, float(norm(extents, p)) ** power, status, potentials)


def _plan_of(basis: Basis, masses: Masses, n: int, m: int) -> Pairs:
    room = empty_pairs(n + m)
    count = read_flows(basis, masses.rows, n, m, masses.moved, room)
    return Pairs(room.rows[:count], room.columns[:count], room.shares[:count])


def _potentials(
    potential: Floats, gap: float, n: int, m: int, rows: int, unit: float
) -> tuple[Floats, Floats]:
    """The simplex's tolerance follows the largest potential it met. A finished solve's `gap` shows it."""
    slack = max(2 * TOLERANCE * np.abs(potential).max(), gap)
    return (potential[:n] - slack) * unit, -potential[rows : rows + m] * unit


def _pivot_to_optimum(
    basis: Basis, cost: Floats, unit: float, allowance: float, budget: Budget, real: float | None = None
) -> _Reached:
    """Python gets control back between batches of pivots. Under capped costs it reports the `real` value."""
    pivots, lower, potential = 0, 0.0, np.zeros(len(basis.supply))
    try:
        with _enforced_if_large(budget, sum(cost.shape) ** 2 // 4):
            while not (solution := solve(basis, cost, _PIVOTS_PER_CALL)).optimal:
                guesses = [basis.potential[len(cost) :]]
                if not pivots:
                    means = np.sum([cost[block].sum(axis=0) for block in _blocks(cost)], axis=0) / len(cost)
                    guesses += [-means, np.zeros(cost.shape[1])]
                pivots += solution.pivots
                for bound, feasible in (_made_feasible(basis, cost, guess) for guess in guesses):
                    if bound * unit > lower:
                        lower, potential = bound * unit, feasible
                shown = max(lower - allowance, 0.0), real or solution.value * unit
                if limit := "iteration_limit" if pivots > pivot_limit(cost) else budget.check(*shown):
                    return _Reached(solution.value * unit, lower, limit, potential)
    except LimitReached as stop:
        return _Reached(float(plan_cost(basis, cost)) * unit, lower, stop.status, potential)
    return _Reached(solution.value * unit, solution.lower * unit, "converged", basis.potential)


def _made_feasible(basis: Basis, cost: Floats, columns: Floats) -> tuple[float, Floats]:
    """A lower bound from any column potentials: the best for the rows, and then for the columns."""
    potential = np.full(len(basis.supply), -np.inf)
    rows, raised = potential[: len(cost)], potential[len(cost) :]
    for block in _blocks(cost):
        rows[block] = (cost[block] + columns).min(axis=1)
        np.maximum(raised, (rows[block, None] - cost[block]).max(axis=0), out=raised)
    rounding = TOLERANCE * np.abs(potential).max() * np.abs(basis.supply).sum(dtype=np.float64)
    return float((basis.supply * potential).sum() - rounding), potential


@helper
def _unit_for(reach: float) -> float:
    """A power of two in which squares stay in range, for coordinates that differ by up to twice `reach`."""
    return math.ldexp(1.0, min(max(math.frexp(reach)[1] - 400, -900), 900))


@kernel(allocates=False, forceinline=True, fastmath=False)
def _square(x: float, y: float, scale: float) -> float:
    """Compiled apart, so that the freedom to reorder a sum cannot reorder these steps and overflow."""
    gap = (x - y) * scale
    return gap * gap


@kernel(allocates=False, fastmath={"reassoc"})
def _fill_in_many_dimensions(out: Floats, points: Floats, others: Floats, scale: float) -> None:
    """L_2 distances, times `scale`, for four rows at a time, whose sums stay in registers."""
    last, work = len(points) - 1, 0
    for i in range(0, last + 1, 4):
        work = paced(work + 4 * others.size)
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        first, second, third, fourth = points[i], points[j], points[k], points[m]
        for column in range(len(others)):
            other, a, b, c, d = others[column], 0.0, 0.0, 0.0, 0.0
            for axis in range(len(other)):
                x = other[axis]
                a, b = a + _square(first[axis], x, scale), b + _square(second[axis], x, scale)
                c, d = c + _square(third[axis], x, scale), d + _square(fourth[axis], x, scale)
            out[i, column], out[j, column] = math.sqrt(a), math.sqrt(b)
            out[k, column], out[m, column] = math.sqrt(c), math.sqrt(d)


@kernel
def _scaled_distances(out: Floats, points: Floats, others: Floats, p: float) -> tuple[float, float]:
    """Distances in a unit, a power of two, in which squares stay in range. Returns it and a bound on them."""
    dim = points.shape[1]
    reach = 0.0
    for block in (points, others):
        for row in block:
            for axis in range(dim):
                reach = max(reach, abs(row[axis] - points[0, axis]))
    unit = _unit_for(reach)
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
