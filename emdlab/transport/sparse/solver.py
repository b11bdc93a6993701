"""Improving a flow between two sets of sites, on only the arcs that the potentials ask for."""

from collections.abc import Callable
from functools import partial

import numpy as np

from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.sparse.flows import (
    Flow,
    FlowSolution,
    Sites,
    dual_value,
    flow_cost,
    greedy,
    headings,
    in_order,
)
from emdlab.transport.sparse.network import Arcs, Network
from emdlab.transport.sparse.pricing import Pricing, Stop, scans
from emdlab.transport.sparse.tree import pair_lengths

Report = Callable[[float, float], object]
"""Gets a lower bound and the cost of a flow, several times a second. Something true stops the solver,
and must be returned from then on."""

_NEW_ARCS, _KEPT_ARCS = 5, 12
"""For each source."""
_NEIGHBOURS = 4
_NEXT_IN_ORDER: Ints = np.array([-2, -1, 1, 2])
_SAMPLE = 32
_BLOCK = 8
_RUN = 16
"""Arcs that save something turn up beside the last ones, so runs of this many sources are asked again."""


def improve(
    a: Sites, b: Sites, flow: Flow | None, p: float, eps: float, report: Report, along_rays: bool = False
) -> FlowSolution:
    """Pivot from an acyclic flow until it costs at most 1 + eps times the dual value, or is optimal.

    Masses are integers. Without a flow it starts from a greedy one. With `along_rays`, sites that follow
    each other lie on neighbouring rays.
    """
    sources = len(a.masses)
    if sources < len(b.masses):
        return improve(b, a, flow and flow.swapped(), p, eps, report, along_rays).swapped()

    def arcs_of(rows: Ints, columns: Ints) -> Arcs:
        ends = np.stack([rows, columns + sources], axis=1, dtype=np.uint32, casting="unsafe")
        return Arcs(ends, pair_lengths(a.points, b.points, rows, columns, p))

    pricing = Pricing(a.points, b.points, p, flow and -headings(a.points, b.points, flow, p)[1], often=True)
    lower, best = 0.0, (np.zeros(sources), np.zeros(len(b.masses)))
    if flow is None:
        flow = in_order(a.masses, b.masses)
        rows, columns, f, g = _opening(pricing, a, b, p, partial(report, lower, flow_cost(a, b, flow, p)))
        if (dual := dual_value(a.masses, f, b.masses, g)) > lower:
            lower, best = dual, (f, g)
        order = np.argsort(pair_lengths(a.points, b.points, rows, columns, p) - f[rows] - g[columns])
        flow = greedy(a.masses, b.masses, rows[order], columns[order])
    else:
        rows, columns = _arcs_beside(flow, a.points, b.points, along_rays)
    network = Network(arcs_of(flow.rows, flow.columns), flow.masses, sources + len(b.masses))
    arcs, suspects = arcs_of(rows, columns), rows[:0]
    while True:
        while not network.pivot(arcs, _BLOCK) and not report(lower, network.cost()):
            pass
        potentials, cost = network.potentials(), network.cost()
        f, g, stop = potentials[:sources], -potentials[sources:], partial(report, lower, cost)
        if cost > (1 + eps) * lower and not (lower > 0 and stop()):
            rows, columns = _savings(pricing, suspects, f, g, stop)[1:] if len(suspects) else (suspects,) * 2
            if not len(rows) or stop():
                least, rows, columns = _savings(pricing, pricing.rows, f, g, stop)
                feasible = pricing.settled(least, g, spare=a.has_spare)
                if (dual := dual_value(a.masses, feasible, b.masses, g)) > lower:
                    lower, best = dual, (feasible, g)
        if report(lower, cost) or cost <= (1 + eps) * lower or not len(rows):
            tails, heads, masses = network.carried()
            return FlowSolution(Flow(tails, heads - sources, masses), *best)
        arcs = _joined(_tightest(arcs, potentials, _KEPT_ARCS * sources), arcs_of(rows, columns))
        suspects = _runs_around(rows, len(a.points))


def _savings(pricing: Pricing, asked: Ints, f: Floats, g: Floats, stop: Stop) -> tuple[Floats, Ints, Ints]:
    """The `asked` sources' potentials, lowered to fit `g`, and the ends of the arcs that would save."""
    least_saving, spare = 2 * pricing.rounding(f, g), len(pricing.rows)
    found, values = pricing.cheapest(asked, g, f[asked], _NEW_ARCS, stop)
    places = np.nonzero((values < f[asked, None] - least_saving) & (found >= 0))
    rows, columns = asked[places[0]], found[places]
    if len(f) > spare:
        wanting = np.flatnonzero(f[spare] + g > least_saving)
        rows, columns = np.append(rows, np.full(len(wanting), spare)), np.append(columns, wanting)
    return values[:, 0], rows, columns


def _opening(pricing: Pricing, a: Sites, b: Sites, p: float, stop: Stop) -> tuple[Ints, Ints, Floats, Floats]:
    """First arcs, and feasible potentials. A sink's starts as its mean distance from a sample of the sources.

    In many dimensions the central sinks are the nearest to nearly every source. This evens that out, and
    the sinks then choose arcs too, so that none is left without.
    """
    sample, sinks = np.arange(0, len(a.points), 1 + len(a.points) // _SAMPLE), np.arange(len(b.masses))
    rows, columns = np.tile(sample, len(sinks)), np.repeat(sinks, len(sample))
    g = pair_lengths(a.points, b.points, rows, columns, p).reshape(len(sinks), -1).mean(axis=1)
    found, values = pricing.cheapest(pricing.rows, g, np.full(len(a.points), np.inf), _NEW_ARCS, stop)
    f, by_row = pricing.settled(values[:, 0], g, spare=a.has_spare), np.nonzero(found >= 0)
    if stop():
        return by_row[0], found[by_row], f, g
    back = Pricing(b.points, a.points, p)
    chosen, values = back.cheapest(back.rows, f, np.full(len(b.points), np.inf), _NEW_ARCS, stop)
    by_column = np.nonzero(chosen >= 0)
    rows, columns = np.append(by_row[0], chosen[by_column]), np.append(found[by_row], by_column[0])
    return *_distinct(rows, columns), f, np.maximum(g, back.settled(values[:, 0], f, spare=b.has_spare))


def _arcs_beside(flow: Flow, a: Floats, b: Floats, along_rays: bool) -> tuple[Ints, Ints]:
    """The flow's arcs with one end moved to a neighbour. They mend most of what a split has spoilt."""
    if min(len(a), len(b)) <= max(256, len(a) / 8) or scans(a.shape[1], len(b)):
        return flow.rows[:0], flow.columns[:0]
    near_a, near_b = (_neighbours(side, along_rays) for side in (a, b))
    rows, columns, _ = flow.taken((flow.rows < len(a)) & (flow.columns < len(b)))
    rows, columns = np.repeat(rows, _NEIGHBOURS), np.repeat(columns, _NEIGHBOURS)
    return _distinct(
        np.append(near_a[rows[::_NEIGHBOURS]], rows), np.append(columns, near_b[columns[::_NEIGHBOURS]])
    )


def _neighbours(points: Floats, along_rays: bool) -> Ints:
    """For each point, those nearest in the given order or else in space."""
    if along_rays:
        return (np.arange(len(points))[:, None] + _NEXT_IN_ORDER) % len(points)
    from scipy.spatial import KDTree

    return np.asarray(KDTree(points).query(points, _NEIGHBOURS + 1)[1], dtype=np.int64)[:, 1:]


def _distinct(rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
    """Each pair once, row by row."""
    keys = np.sort(rows << 32 | columns)
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return keys >> 32, keys & 0xFFFFFFFF


def _runs_around(rows: Ints, count: int) -> Ints:
    """The sources in the same runs as `rows`, or none if that is no small part of all."""
    marked = np.zeros(count // _RUN + 1, dtype=np.bool_)
    marked[rows // _RUN] = True
    return np.flatnonzero(np.repeat(marked, _RUN)[:count]) if marked.mean() < 0.4 else rows[:0]


def _tightest(arcs: Arcs, potentials: Floats, count: int) -> Arcs:
    if len(arcs.costs) <= 1.25 * count:
        return arcs
    slack = arcs.costs - potentials[arcs.ends[:, 0]] + potentials[arcs.ends[:, 1]]
    kept = np.zeros(len(slack), dtype=np.bool_)
    kept[np.argpartition(slack, count)[:count]] = True
    return Arcs(arcs.ends[kept], arcs.costs[kept])


def _joined(first: Arcs, second: Arcs) -> Arcs:
    return Arcs(np.concatenate([first.ends, second.ends]), np.concatenate([first.costs, second.costs]))
