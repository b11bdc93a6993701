"""The cheapest of many turns in one plane, without a transport problem for each.

Two bounds exclude a turn. Turning by t changes the cost by at most t times the mean distance to the axis.
And any potentials give a dual bound; those interpolated between two solved turns fall short only by the
square of the angle between them.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.ground import fill_distances, move_points
from emdlab.transport.scorer import Scorer
from emdlab.transport.simplex import Nodes, pivot_limit, restore, solve, start

_BEST_FIRST = 192
"""With this many open arcs the search goes depth first, which halves an arc at each step."""
_CAPACITY = _BEST_FIRST + 64
_SOLVE_WORK = 30
"""A solve takes about as long as this many dual bounds."""
LEFT, RIGHT = 0, 1


class AngleRanges(NamedTuple):
    """Runs of turns that are neither solved nor excluded. Each lies between two ends that were examined."""

    span: Ints
    """The first and the last turn."""
    angle: Floats
    floor: Floats
    """A lower bound on the cost at each end."""
    potentials: Floats
    """Of the rows, at each end."""
    tree: Nodes
    """`parent` and `order` of the basis solved last on the way to this arc."""


class Sweep(NamedTuple):
    """What all sweeps of one search share."""

    scorer: Scorer
    points: Floats
    p: float
    tie: float
    """More than the rounding of any cost or bound."""
    prune: bool
    arcs: AngleRanges
    rows: Floats
    """The row potentials of the turn at hand."""
    columns: Floats
    matrix: Floats
    origin: Floats
    moved: Floats


class Turns(NamedTuple):
    """`b`, of shape (d, m), turns in the plane of the last two of a's `axes`."""

    axes: Floats
    b: Floats
    angles: Floats
    """Ascending, within one full turn."""
    costs: Floats
    """Infinity, until the turn is solved."""
    slope: float
    """A bound on the cost's change per radian."""


class SweepState(NamedTuple):
    """Where a sweep stands between calls of `advance`. It has ended when no arc is open."""

    open_arcs: int
    """-1 before the first turn."""
    best: float
    """The least cost so far, in this sweep or an earlier one."""


def new_sweep(scorer: Scorer, points: Floats, p: float, tie: float, prune: bool) -> Sweep:
    (n, dim), m, ends = points.shape, scorer.m, (_CAPACITY, 2)
    arcs = AngleRanges(
        np.zeros(ends, np.int64),
        np.zeros(ends),
        np.zeros(ends),
        np.zeros((*ends, n)),
        np.zeros((*ends, n + m), np.uint32),
    )
    room = (np.zeros(shape) for shape in (n, m, (dim, dim), dim, (dim, m)))
    return Sweep(scorer, np.array(points, order="C"), p, tie, prune, arcs, *room)


@kernel(allocates=False, fastmath={"nnan", "nsz"})
def dual_bound(scorer: Scorer, rows: Floats, columns: Floats) -> float:
    """A lower bound on the cost from any row potentials, which it improves in place.

    Each side in turn takes the largest potentials with rows[i] + columns[j] <= cost[i, j]. By weak duality
    no plan costs less than their weighted sum.
    """
    cost, supply, total = scorer.cost, scorer.basis.supply, 0.0
    for j in range(len(columns)):
        columns[j] = np.inf
    for i in range(len(rows)):
        costs, potential = cost[i], rows[i]
        for j in range(len(columns)):
            columns[j] = min(columns[j], costs[j] - potential)
    for i in range(len(rows)):
        # Slacks are not negative, but for rounding, so they are ordered like their bits: that vectorises.
        costs, potential, least = cost[i], rows[i], np.iinfo(np.int64).max
        for j in range(len(columns)):
            bits = int(np.float64(abs(costs[j] - potential - columns[j])).view(np.int64))
            least = min(least, bits)
        rows[i] += np.int64(least).view(np.float64)
        total += supply[i] * rows[i]
    for j in range(len(columns)):
        total -= supply[len(rows) + j] * columns[j]
    return total / scorer.moved


@kernel(allocates=False, inline="always")
def _fill_costs(sweep: Sweep, turns: Turns, angle: float) -> None:
    matrix, axes, dim = sweep.matrix, turns.axes, len(turns.axes)
    cos, sin = math.cos(angle), math.sin(angle)
    for k in range(dim):
        for axis in range(dim - 2):
            matrix[k, axis] = axes[axis, k]
        matrix[k, dim - 2] = cos * axes[dim - 2, k] + sin * axes[dim - 1, k]
        matrix[k, dim - 1] = cos * axes[dim - 1, k] - sin * axes[dim - 2, k]
    move_points(sweep.moved, turns.b, matrix, sweep.origin)
    fill_distances(sweep.scorer.cost, sweep.points, sweep.moved, sweep.p)


@kernel(allocates=False)
def _copy_arc(arcs: AngleRanges, source: int, target: int) -> None:
    for side in range(2):
        arcs.span[target, side] = arcs.span[source, side]
        arcs.angle[target, side] = arcs.angle[source, side]
        arcs.floor[target, side] = arcs.floor[source, side]
        for i in range(arcs.potentials.shape[2]):
            arcs.potentials[target, side, i] = arcs.potentials[source, side, i]
        for node in range(arcs.tree.shape[2]):
            arcs.tree[target, side, node] = arcs.tree[source, side, node]


@kernel(allocates=False, inline="always")
def _set_end(
    arcs: AngleRanges, arc: int, side: int, turn: int, angle: float, floor: float, rows: Floats
) -> None:
    arcs.span[arc, side], arcs.angle[arc, side], arcs.floor[arc, side] = turn, angle, floor
    for i in range(len(rows)):
        arcs.potentials[arc, side, i] = rows[i]


@kernel(allocates=False, inline="always")
def _most_promising(arcs: AngleRanges, count: int, slope: float) -> int:
    """The arc in which the slope allows the least cost."""
    best, least = max(count - 1, 0), np.inf
    for arc in range(count if count < _BEST_FIRST else 0):
        width = arcs.angle[arc, RIGHT] - arcs.angle[arc, LEFT]
        reach = arcs.floor[arc, LEFT] + arcs.floor[arc, RIGHT] - slope * width
        if reach < least:
            best, least = arc, reach
    return best


@kernel(allocates=False, inline="always")
def _trim(arcs: AngleRanges, arc: int, turns: Turns, cutoff: float) -> None:
    """Drop the turns so near an end that the slope cannot bring their cost down to `cutoff`."""
    first, last = arcs.span[arc, LEFT], arcs.span[arc, RIGHT]
    left = arcs.angle[arc, LEFT] + (arcs.floor[arc, LEFT] - cutoff) / turns.slope
    right = arcs.angle[arc, RIGHT] - (arcs.floor[arc, RIGHT] - cutoff) / turns.slope
    while first <= last and turns.angles[first] < left:
        first += 1
    while first <= last and turns.angles[last] > right:
        last -= 1
    arcs.span[arc, LEFT], arcs.span[arc, RIGHT] = first, last


@kernel(allocates=False, inline="always")
def _interpolate(arcs: AngleRanges, arc: int, angle: float, rows: Floats) -> None:
    share = (angle - arcs.angle[arc, LEFT]) / (arcs.angle[arc, RIGHT] - arcs.angle[arc, LEFT])
    for i in range(len(rows)):
        rows[i] = (1 - share) * arcs.potentials[arc, LEFT, i] + share * arcs.potentials[arc, RIGHT, i]


@kernel(allocates=False, inline="always")
def _solve_in(sweep: Sweep, arc: int, warm: bool) -> float:
    """The cost of the turn at hand. The arc keeps the basis, and `sweep.rows` the potentials."""
    basis, cost, tree = sweep.scorer.basis, sweep.scorer.cost, sweep.arcs.tree
    if warm:
        for node in range(len(basis.order)):
            basis.parent[node], basis.order[node] = tree[arc, 0, node], tree[arc, 1, node]
        restore(basis)
    else:
        start(basis, cost)
    solution = solve(basis, cost, pivot_limit(cost))
    if not solution.optimal:
        raise ArithmeticError("the transport solver did not converge")
    for node in range(len(basis.order)):
        tree[arc, 0, node], tree[arc, 1, node] = basis.parent[node], basis.order[node]
    for i in range(len(sweep.rows)):
        sweep.rows[i] = basis.potential[i]
    return solution.value / sweep.scorer.moved


@kernel(allocates=False)
def advance(sweep: Sweep, turns: Turns, state: SweepState, work: int) -> SweepState:
    """Go on for about `work` dual bounds. Only turns dearer than the best by more than a tie are dropped."""
    arcs, rows = sweep.arcs, sweep.rows
    count, best = state
    while count != 0 and work > 0:
        cutoff = best + 2 * sweep.tie if sweep.prune else np.inf
        fresh, arc, turn = count < 0, _most_promising(arcs, count, turns.slope), 0
        if not fresh:
            _trim(arcs, arc, turns, cutoff)
            if arcs.span[arc, LEFT] > arcs.span[arc, RIGHT]:
                count -= 1
                _copy_arc(arcs, count, arc)
                continue
            turn = (arcs.span[arc, LEFT] + arcs.span[arc, RIGHT]) // 2
            _interpolate(arcs, arc, turns.angles[turn], rows)
        angle = turns.angles[turn]
        _fill_costs(sweep, turns, angle)
        floor, work = -np.inf if fresh else dual_bound(sweep.scorer, rows, sweep.columns), work - 1
        if floor <= cutoff:
            floor = turns.costs[turn] = _solve_in(sweep, arc, not fresh)
            best, work = min(best, floor), work - _SOLVE_WORK
        if fresh:  # The first turn is both ends of the full circle.
            _set_end(arcs, arc, LEFT, turn + 1, angle, floor, rows)
            _set_end(arcs, arc, RIGHT, len(turns.angles) - 1, angle + math.tau, floor, rows)
            count = 1
        else:
            _copy_arc(arcs, arc, count)
            _set_end(arcs, arc, RIGHT, turn - 1, angle, floor, rows)
            _set_end(arcs, count, LEFT, turn + 1, angle, floor, rows)
            count += 1
    return SweepState(count, best)
