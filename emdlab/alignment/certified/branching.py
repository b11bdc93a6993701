"""The compiled loop of the search: take the box of least bound, halve it, and bound both halves."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.bounds import Terms, fill_stand_ins
from emdlab.alignment.certified.cells import (
    Placement,
    Space,
    beyond_a_wall,
    empty_placement,
    measure,
    place,
    widest_axis,
)
from emdlab.alignment.certified.frontier import (
    BLEND,
    CHART,
    LEVER,
    RADIUS,
    Frontier,
    keep_basis,
    load_basis,
    pop,
    push,
)
from emdlab.alignment.certified.minimax import Planes, empty_planes, minimax_bound
from emdlab.compiled import helper, kernel
from emdlab.geometry.arrays import Floats
from emdlab.transport.ground import length
from emdlab.transport.scorer import MEAN, Pairs, Scorer, empty_pairs, read_plan, score

BLENDS = (0.0, 0.03, 0.1, 0.25, 0.5, 0.8, 1.0)
"""Every blend gives a valid bound. Large boxes do best near 0 and small ones at 1."""
_CHILD_WIDTH = 0.9


class Bench(NamedTuple):
    """Work space."""

    at: Placement
    pairs: Pairs
    plan: Placement
    plan_costs: Floats
    origin: Floats
    planes: Planes
    vectors: Floats
    center: Floats
    half: Floats
    probe: Floats
    tree: NDArray[np.uint16]
    promising: Floats
    """The parameters of the cheapest motion seen in a batch."""


def new_bench(space: Space, scorer: Scorer, frontier: Frontier) -> Bench:
    (dim, m), n, parameters = space.others.shape, len(space.points), frontier.centers.shape[1]
    planes = empty_planes(parameters, *((0, 0) if scorer.kind == MEAN else (n, m)))
    center, half, probe, promising = np.zeros((4, parameters))
    tree = np.empty_like(frontier.trees[0])
    plan = empty_pairs(n + m), empty_placement(dim, n + m), np.empty((1, n + m)), np.zeros((1, dim))
    vectors = np.empty((2, dim))
    return Bench(empty_placement(dim, m), *plan, planes, vectors, center, half, probe, tree, promising)


@helper
def _terms(space: Space, level: int, cost: float, spread: float) -> Terms:
    """Any price is valid. The best is near 1 / (2 sqrt(spread)) at blend 0, and in L_2 1 / (2 cost) at 1."""
    blend, price, width = BLENDS[level], 0.0, math.sqrt(spread)
    if spread > 0:
        price = 0.45 * (1 - blend) * space.stretch / width + (space.p == 2) * 0.5 * blend / (cost + width)
    return Terms(space.p, space.stretch, blend, price, spread)


@helper
def bound_box(
    space: Space, scorer: Scorer, bench: Bench, chart: int, level: int, target: float
) -> tuple[float, int, float]:
    """A lower bound on the optimum if it lies in the bench's box, the size of its plan, and its spread.

    Sets `bench.probe` to a motion of the box that is worth a try.
    """
    center, half, at, gaps = bench.center, bench.half, bench.at, bench.vectors[0]
    for k in range(len(center)):
        bench.probe[k] = center[k]
    for axis in range(len(gaps)):
        gaps[axis] = max(abs(center[axis]) - half[axis], 0.0)
    apart = length(gaps, space.p) if space.centers_bound else 0.0
    if apart >= target:
        return apart, 0, 0.0
    place(space, chart, center, at)
    if beyond_a_wall(space, center, half, at):
        return np.inf, 0, 0.0
    spread = measure(space, chart, center, half, at)
    fill_stand_ins(
        scorer.cost, space.points, at, scorer.m, _terms(space, level, target, spread), bench.vectors
    )
    _, bound = score(scorer, True)
    count = read_plan(scorer, bench.pairs) if bound < target else 0
    if scorer.kind != MEAN and 0 < bound < target:
        finer = minimax_bound(
            space, chart, center, half, at, scorer, bench.pairs, count, target, bench.planes, bench.vectors
        )
        for k in range(len(center) if finer > -np.inf else 0):
            bench.probe[k] += bench.planes.lowest[k] * half[k]
        bound = max(bound, finer)
    return max(bound, apart) if apart > 0 else bound, count, spread


@helper
def _gather_plan(space: Space, bench: Bench, count: int, kind: int) -> tuple[float, float, float]:
    """The plan's true cost where `b` is placed, and the mean radius and lever of the points that it uses.

    Fills `bench.plan` with the plan's pairs, as points about the origin with the reach of a child box.
    """
    at, plan, pairs = bench.at, bench.plan, bench.pairs
    cost, radius, lever, gap = 0.0, 0.0, 0.0, bench.vectors[0]
    for axis in range(len(gap)):
        plan.slide[axis] = _CHILD_WIDTH * at.slide[axis]
    for k in range(count):
        i, j, share = pairs.rows[k], pairs.columns[k], pairs.shares[k]
        for axis in range(len(gap)):
            plan.moved[axis, k] = gap[axis] = at.moved[axis, j] - space.points[i, axis]
        plan.swing[k], plan.reach[k] = _CHILD_WIDTH * at.swing[j], _CHILD_WIDTH * at.reach[j]
        plan.bend[k] = _CHILD_WIDTH**2 * at.bend[j]
        size = length(gap, space.p)
        cost = cost + share * size if kind == MEAN else max(cost, size)
        radius, lever = radius + share * at.radius[j], lever + share * at.lever[j]
    return cost, radius, lever


@helper
def _next_level(space: Space, bench: Bench, count: int, level: int, cost: float, spread: float) -> int:
    """Of this blend and its neighbours, the one under which the plan would cost most in a child box."""
    best, most = level, -np.inf
    for tried in range(max(level - 1, 0), min(level + 2, len(BLENDS))):
        terms = _terms(space, tried, cost, spread * _CHILD_WIDTH**2)
        fill_stand_ins(bench.plan_costs, bench.origin, bench.plan, count, terms, bench.vectors)
        total = 0.0
        for k in range(count):
            total += bench.pairs.shares[k] * bench.plan_costs[0, k]
        if total > most:
            best, most = tried, total
    return best


@kernel(allocates=False)
def expand(
    space: Space, scorer: Scorer, frontier: Frontier, bench: Bench, target: float, splits: int
) -> tuple[int, float, float, int]:
    """Split up to `splits` boxes, for which the frontier must have room, and drop those that reach `target`.

    Returns the number of boxes bounded, the least bound among those dropped, and the cost and chart of
    `bench.promising`.
    """
    bounded, floor, promise, promising_chart = 0, np.inf, np.inf, -1
    center, half = bench.center, bench.half
    for _ in range(splits):
        if frontier.size[0] == 0 or frontier.keys[0] >= target:
            break
        inherited = frontier.keys[0]
        slot = pop(frontier)
        notes = frontier.notes[slot]
        chart, level = int(notes[CHART]), int(notes[BLEND])
        for k in range(len(center)):
            center[k], half[k] = frontier.centers[slot, k], frontier.halves[slot, k]
        for k in range(len(bench.tree)):
            bench.tree[k] = frontier.trees[slot, k]
        axis = widest_axis(space, space.pivots[chart], center, half, notes[RADIUS], notes[LEVER])
        half[axis] /= 2
        middle = center[axis]
        for side in range(2 if half[axis] > 0 else 1):
            center[axis] = middle + (2 * side - 1) * half[axis]
            load_basis(bench.tree, scorer.basis)
            bound, count, spread = bound_box(space, scorer, bench, chart, level, target)
            bound, bounded = max(inherited, bound), bounded + 1
            if bound >= target:
                floor = min(floor, bound)
                continue
            child = push(frontier, bound)
            for k in range(len(center)):
                frontier.centers[child, k], frontier.halves[child, k] = center[k], half[k]
            keep_basis(frontier.trees[child], scorer.basis)
            notes = frontier.notes[child]
            notes[CHART], notes[BLEND] = chart, level
            if scorer.kind != MEAN:
                place(space, chart, bench.probe, bench.at)
            cost, notes[RADIUS], notes[LEVER] = _gather_plan(space, bench, count, scorer.kind)
            if scorer.kind == MEAN:
                notes[BLEND] = _next_level(space, bench, count, level, target, spread)
            if cost < promise:
                promise, promising_chart = cost, chart
                for k in range(len(center)):
                    bench.promising[k] = bench.probe[k]
    return bounded, floor, promise, promising_chart
