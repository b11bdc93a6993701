"""From coarse to fine: pair up neighbours, solve that, split them again, and improve the flow.

Where mass travels much farther than a cell is wide, each level's flow decides how the next one is cut.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from emdlab.geometry.arrays import Floats, Ints, sums_by
from emdlab.geometry.norms import norm
from emdlab.transport.sparse.flows import (
    Flow,
    FlowSolution,
    Sites,
    dual_value,
    flow_cost,
    headings,
    mean_moves,
    split_rows,
)
from emdlab.transport.sparse.pricing import Pricing, Stop
from emdlab.transport.sparse.rays import order_along
from emdlab.transport.sparse.solver import Report, improve
from emdlab.transport.sparse.tree import pair_lengths, spatial_order

_COARSEST, _COARSEST_ALONG_RAYS = 64, 4
"""Where all mass moves one way, even the first cuts should follow it."""
_NEARLY = 2 / 3
"""Along rays, a level with this share of the points costs more to solve than it saves on the finest."""
_COARSE_EPS = 1e-3
_USEFUL_MOVE = 0.1
"""Pairing that moves points by more than this share of a typical distance tells little about the optimum."""


class Level(NamedTuple):
    a: Sites
    b: Sites
    a_parents: Ints
    b_parents: Ints
    """Each site's number on the next coarser level."""
    blur: float
    """The cost of moving all mass from the given sites to these. The optima differ by no more."""


def solve(a: Sites, b: Sites, p: float, eps: float, report: Report, *, shortcut: bool = True) -> FlowSolution:
    """A flow that costs at most 1 + eps times the potentials' dual value, or is optimal.

    Masses are integers. With `shortcut`, a coarse answer ends the climb if it proves good enough.
    """
    if len(a.masses) < len(b.masses):
        return solve(b, a, p, eps, report, shortcut=shortcut).swapped()
    picks = _random_pairs(a, b)
    useful = _USEFUL_MOVE * float(np.median(pair_lengths(a.points, b.points, picks[0], picks[1], p)))
    if _neighbour_distance(a.points, picks[0, :3], p) / 2 > useful:
        return improve(a, b, None, p, eps, report)
    (a, a_order), (b, b_order) = (_sorted(side, spatial_order(side.points, 2)[0]) for side in (a, b))
    (rows, columns, masses), f, g = _climb(a, b, (a_order, b_order), p, eps, report, useful, shortcut)
    return FlowSolution(
        Flow(a_order[rows], b_order[columns], masses), f[np.argsort(a_order)], g[np.argsort(b_order)]
    )


def _climb(
    a: Sites,
    b: Sites,
    orders: tuple[Ints, Ints],
    p: float,
    eps: float,
    report: Report,
    useful: float,
    shortcut: bool,
) -> FlowSolution:
    """Solve each level from the one before. Whenever the sites are reordered, so are their `orders`."""
    # Under L_1 and L_inf mass follows no rays, and for a rough answer square cells are good enough.
    has_rays = 1 < p < np.inf and 2 <= a.points.shape[1] <= 3 and eps < _COARSE_EPS
    carriage, swap = _carriage(a, b, p), _swap_cost(a, b, p)
    if carriage <= useful * float(a.masses.sum()):  # The centres are no farther apart than by chance.
        carriage = 0.0
    along_rays = has_rays and carriage > 0
    levels = (
        _levels(a, b, p, np.inf, _COARSEST_ALONG_RAYS) if along_rays else _levels(a, b, p, useful, _COARSEST)
    )
    flow: Flow | None = None
    witness, last_cost, next_trial = None, np.inf, 0.0 if shortcut else np.inf
    for number in range(len(levels)):
        level, finest = levels[number], levels[-1]
        if flow and along_rays and level is not finest and len(level.a.masses) > _NEARLY * len(a.masses):
            flow = _split(flow, level, finest)
            continue
        # Where the sets lie far apart, or one is tiny, all plans cost nearly the same. A coarse level
        # must then be accurate beside the small share of the cost that is at stake.
        at_stake = min(1 - carriage / last_cost, swap / last_cost if number else 1.0) if last_cost else 1.0
        goal = eps if level is finest else max(eps / 4, _COARSE_EPS * at_stake)
        blurred = partial(_blurred, report, level.blur)
        solution = improve(level.a, level.b, flow, p, goal, blurred, along_rays)
        cost, size = flow_cost(level.a, level.b, solution.flow, p), len(level.a.masses)
        stopped = blurred(0.0, cost)
        if witness is None or not stopped or _proved(level, solution) >= _proved(*witness):
            witness = level, solution
        if witness[0] is finest:
            return solution
        settled = abs(cost - last_cost) < eps * cost / 2 and next_trial <= size <= len(finest.a.masses) / 3
        if stopped or (settled and level.blur <= cost):  # Cells wider than the moves prove too little.
            whole = _extended(solution.flow, levels[number:], *witness, p, partial(report, 0.0, np.inf))
            lower, value = _proved(finest, whole), flow_cost(finest.a, finest.b, whole.flow, p)
            if report(lower, value) or value <= (1 + eps) * lower:
                break
            next_trial = size * (value - lower) / (eps * value)
        if has_rays and (along_rays or cost > level.blur) and number + 2 < len(levels):
            levels[number + 1 :], along_rays = _along_rays(level, finest, solution.flow, p, orders), True
        last_cost, flow = cost, _split(solution.flow, level, levels[number + 1])
    return whole


def _along_rays(coarse: Level, finest: Level, flow: Flow, p: float, orders: tuple[Ints, Ints]) -> list[Level]:
    """The levels after `coarse`, made again by cutting its cells along the rays of its `flow`."""
    sides = []
    moves = mean_moves(coarse.a, coarse.b, flow), mean_moves(coarse.b, coarse.a, flow.swapped())
    for side, side_moves, order in zip((finest.a, finest.b), moves, orders, strict=True):
        sites, change = _sorted(side, order_along(side.points, side_moves))
        order[:] = order[change]
        sides.append(sites)
    return _levels(sides[0], sides[1], p, np.inf, max(len(coarse.a.points), len(coarse.b.points)))[1:]


def _carriage(a: Sites, b: Sites, p: float) -> float:
    """The cost of carrying all mass from one centre to the other, which every plan pays unless some stays."""
    if a.has_spare or b.has_spare:
        return 0.0
    return float(norm(a.center_from(a.points[0]) - b.center_from(a.points[0]), p)) * float(a.masses.sum())


def _swap_cost(a: Sites, b: Sites, p: float) -> float:
    """By how much the cost changes, for all the mass, when random pairs swap their partners."""
    rows, columns = _random_pairs(a, b)
    swapped = columns.reshape(-1, 2)[:, ::-1].ravel()
    changes = pair_lengths(a.points, b.points, rows, columns, p) - pair_lengths(
        a.points, b.points, rows, swapped, p
    )
    return float(np.abs(changes[::2] + changes[1::2]).mean()) * float(a.masses.sum())


def _random_pairs(a: Sites, b: Sites) -> Ints:
    """Rows, and as many columns. They are the same at every call."""
    return np.random.default_rng(0).integers([len(a.points), len(b.points)], size=(64, 2)).T.copy()


def _blurred(report: Report, blur: float, lower: float, cost: float) -> object:
    return report(lower - blur, cost + blur)


def _proved(level: Level, solution: FlowSolution) -> float:
    return (
        dual_value(level.a.masses, solution.a_potentials, level.b.masses, solution.b_potentials) - level.blur
    )


def _extended(
    flow: Flow, levels: list[Level], coarse: Level, solved: FlowSolution, p: float, stop: Stop
) -> FlowSolution:
    """A flow on the first level, split down to the last, and potentials there from a coarse level's."""
    a, b = levels[-1].a, levels[-1].b
    for level, finer in pairwise(levels):
        flow = _split(flow, level, finer)
    falls = -headings(coarse.a.points, coarse.b.points, solved.flow, p)[1]
    f = Pricing(a.points, coarse.b.points, p, falls).feasible(solved.b_potentials, stop, spare=a.has_spare)
    falls = -headings(a.points, b.points, flow, p)[0]
    return FlowSolution(flow, f, Pricing(b.points, a.points, p, falls).feasible(f, stop, spare=b.has_spare))


def _split(flow: Flow, level: Level, finer: Level) -> Flow:
    flow = split_rows(flow, finer.a, finer.a_parents, level.b.points)
    return split_rows(flow.swapped(), finer.b, finer.b_parents, finer.a.points).swapped()


def _neighbour_distance(points: Floats, sample: Ints, p: float) -> float:
    """How far it is from the `sample` to any other point. In many dimensions, nearly as far as to all."""
    rows, columns = np.repeat(sample, len(points)), np.tile(np.arange(len(points)), len(sample))
    return float(pair_lengths(points, points, rows, columns, p)[rows != columns].min(initial=np.inf))


def _sorted(sites: Sites, order: Ints) -> tuple[Sites, Ints]:
    """The sites with their points in this order, and the order with the spare site, which stays last."""
    with_spare = np.append(order, np.arange(len(order), len(sites.masses)))
    return Sites(sites.points[order], sites.masses[with_spare]), with_spare


def _levels(a: Sites, b: Sites, p: float, useful: float, coarsest: int) -> list[Level]:
    """The coarsest first. Pairing ends at `coarsest` points, or when it moves them more than is `useful`."""
    levels, blur = [], 0.0
    while True:
        larger = max(len(a.points), len(b.points))
        (coarse_a, a_parents), (coarse_b, b_parents) = _coarsened(a, larger), _coarsened(b, larger)
        levels.append(Level(a, b, a_parents, b_parents, blur))
        moves = np.concatenate(
            [
                pair_lengths(fine.points, coarse.points, np.arange(len(parents)), parents, p)
                for fine, coarse, parents in ((a, coarse_a, a_parents), (b, coarse_b, b_parents))
            ]
        )
        if larger <= coarsest or (moves.max() > useful and np.median(moves[moves > 0]) > useful):
            return levels[::-1]
        blur += float(moves @ np.concatenate([a.masses, b.masses])) * (1 + 1e-9)
        a, b = coarse_a, coarse_b


def _coarsened(sites: Sites, larger: int) -> tuple[Sites, Ints]:
    """Merge the k-d tree's pairs of neighbours, unless this side is much the smaller. A spare stays alone."""
    count = len(sites.points)
    if 4 * count < larger or count == 1:
        return sites, np.arange(len(sites.masses))
    groups = 1 << ((count - 1).bit_length() - 1)
    starts = np.arange(groups + sites.has_spare) * count // groups
    parents = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(sites.masses)))
    masses, real = np.add.reduceat(sites.masses, starts), parents[:count]
    shares = sites.masses[:count] / masses[real]
    return Sites(sums_by(real, shares[:, None] * sites.points, groups), masses), parents
