"""From coarse to fine: pair up neighbours, solve that, split them again, and improve the flow."""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from emdlab.geometry.arrays import Floats, Ints, sums_by
from emdlab.transport.sparse.flows import (
    Flow,
    FlowSolution,
    Sites,
    dual_value,
    flow_cost,
    headings,
    split_rows,
)
from emdlab.transport.sparse.pricing import Pricing, Stop
from emdlab.transport.sparse.solver import Report, improve
from emdlab.transport.sparse.tree import pair_lengths, spatial_order

_COARSEST = 64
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
    picks = np.random.default_rng(0).integers([len(a.points), len(b.points)], size=(64, 2)).T.copy()
    useful = _USEFUL_MOVE * float(np.median(pair_lengths(a.points, b.points, picks[0], picks[1], p)))
    if _neighbour_distance(a.points, picks[0, :3], p) / 2 > useful:
        return improve(a, b, None, p, eps, report)
    (a, a_order), (b, b_order) = _sorted(a), _sorted(b)
    (rows, columns, masses), f, g = _climb(_levels(a, b, p, useful), p, eps, report, shortcut)
    return FlowSolution(
        Flow(a_order[rows], b_order[columns], masses), f[np.argsort(a_order)], g[np.argsort(b_order)]
    )


def _climb(levels: list[Level], p: float, eps: float, report: Report, shortcut: bool) -> FlowSolution:
    """Solve each level from the one before."""
    finest, flow, witness = levels[-1], None, None
    last_cost, next_trial = np.inf, 0.0 if shortcut else np.inf
    for number, level in enumerate(levels):
        goal, blurred = (
            eps if level is finest else max(eps / 4, _COARSE_EPS),
            partial(_blurred, report, level.blur),
        )
        solution = improve(level.a, level.b, flow, p, goal, blurred)
        cost, size = flow_cost(level.a, level.b, solution.flow, p), len(level.a.masses)
        stopped = blurred(0.0, cost)
        if witness is None or not stopped or _proved(level, solution) >= _proved(*witness):
            witness = level, solution
        if witness[0] is finest:
            return solution
        settled = abs(cost - last_cost) < eps * cost / 2 and next_trial <= size <= len(finest.a.masses) / 3
        if stopped or settled:
            whole = _extended(solution.flow, levels[number:], *witness, p, partial(report, 0.0, np.inf))
            lower, value = _proved(finest, whole), flow_cost(finest.a, finest.b, whole.flow, p)
            if report(lower, value) or value <= (1 + eps) * lower:
                break
            next_trial = size * (value - lower) / (eps * value)
        last_cost, flow = cost, _split(solution.flow, level, levels[number + 1])
    return whole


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


def _sorted(sites: Sites) -> tuple[Sites, Ints]:
    order = spatial_order(sites.points, 2)[0]
    with_spare = np.append(order, np.arange(len(order), len(sites.masses)))
    return Sites(sites.points[order], sites.masses[with_spare]), with_spare


def _levels(a: Sites, b: Sites, p: float, useful: float) -> list[Level]:
    """The coarsest first. Pairing ends when it moves points by more than is `useful`."""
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
        if larger <= _COARSEST or (moves.any() and np.median(moves[moves > 0]) > useful):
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
