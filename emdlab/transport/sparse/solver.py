"""Improving a flow between two sets of sites, on only the arcs that the potentials ask for."""

from collections.abc import Callable
from functools import partial

import numpy as np

from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.sparse.flows import Flow, Sites, Solution, dual_value, headings
from emdlab.transport.sparse.network import Arcs, Network
from emdlab.transport.sparse.pricing import Pricing, Stop, scans
from emdlab.transport.sparse.tree import pair_lengths

Report = Callable[[float, float], object]
"""Gets a lower bound and the cost of a flow, several times a second. Something true stops the solver."""

_OPENING_ARCS, _NEW_ARCS, _KEPT_ARCS = 12, 6, 12
"""For each source."""
_NEIGHBOURS = 4
_SAMPLE = 32
_BLOCK = 32
_RUN = 16
"""Arcs that save something turn up beside the last ones, so runs of this many sources are asked again."""


def improve(
    a: Sites, b: Sites, flow: Flow, p: float, eps: float, report: Report, *, cold: bool = False
) -> Solution:
    """Pivot from an acyclic flow until it costs at most 1 + eps times the dual value, or is optimal.

    Masses are integers. `cold` says that the flow tells nothing about the optimum.
    """
    sources = len(a.masses)
    if sources < len(b.masses):
        return improve(b, a, flow.swapped(), p, eps, report, cold=cold).swapped()

    def arcs_of(rows: Ints, columns: Ints) -> Arcs:
        ends = np.stack([rows, columns + sources], axis=1, dtype=np.uint32, casting="unsafe")
        return Arcs(ends, pair_lengths(a.points, b.points, rows, columns, p))

    network = Network(arcs_of(flow.rows, flow.columns), flow.masses, sources + len(b.masses))
    pricing = Pricing(b.points, p, None if cold else -headings(a.points, b.points, flow, p)[1])
    lower, best = 0.0, (np.zeros(sources), np.zeros(len(b.masses)))
    if cold:
        rows, columns, f, g = _opening(pricing, a, b, partial(report, lower, network.cost()))
        if (dual := dual_value(a.masses, f, b.masses, g)) > lower:
            lower, best = dual, (f, g)
    else:
        rows, columns = _arcs_beside(flow, a.points, b.points)
    arcs, suspects = arcs_of(rows, columns), rows[:0]
    while True:
        while not network.pivot(arcs, _BLOCK) and not report(lower, network.cost()):
            pass
        potentials, cost = network.potentials(), network.cost()
        f, g, stop = potentials[:sources], -potentials[sources:], partial(report, lower, cost)
        if cost > (1 + eps) * lower:
            rows, columns = _savings(pricing, a.points[suspects], f[suspects], g, stop)[1:]
            rows = suspects[rows]
            if not len(rows) or stop():
                feasible, rows, columns = _savings(pricing, a.points, f, g, stop)
                if (dual := dual_value(a.masses, feasible, b.masses, g)) > lower:
                    lower, best = dual, (feasible, g)
        if report(lower, cost) or cost <= (1 + eps) * lower or not len(rows):
            tails, heads, masses = network.carried()
            return Solution(Flow(tails, heads - sources, masses), *best)
        arcs = _joined(_tightest(arcs, potentials, _KEPT_ARCS * sources), arcs_of(rows, columns))
        suspects = _runs_around(rows, len(a.points))


def _savings(pricing: Pricing, points: Floats, f: Floats, g: Floats, stop: Stop) -> tuple[Floats, Ints, Ints]:
    """`f` lowered until it is feasible with `g`, and the rows and columns of arcs that would save."""
    count = len(points)
    if not count:
        return f, np.arange(0), np.arange(0)
    least_saving = 2 * pricing.rounding(f, g)
    found, values = pricing.cheapest(points, g, f[:count], _NEW_ARCS, stop)
    rows, places = np.nonzero((values < f[:count, None] - least_saving) & (found >= 0))
    columns = found[rows, places]
    if len(f) > count:
        wanting = np.flatnonzero(f[-1] + g > least_saving)
        rows, columns = np.append(rows, np.full(len(wanting), count)), np.append(columns, wanting)
    return pricing.settled(values[:, 0], g, spare=len(f) > count), rows, columns


def _opening(pricing: Pricing, a: Sites, b: Sites, stop: Stop) -> tuple[Ints, Ints, Floats, Floats]:
    """First arcs, and feasible potentials. A sink's is its mean distance from a sample of the sources.

    In many dimensions the central sinks are the nearest to nearly every source. This evens that out.
    """
    sample, sinks = np.arange(0, len(a.points), 1 + len(a.points) // _SAMPLE), np.arange(len(b.masses))
    rows, columns = np.tile(sample, len(sinks)), np.repeat(sinks, len(sample))
    g = pair_lengths(a.points, b.points, rows, columns, pricing.p).reshape(len(sinks), -1).mean(axis=1)
    found, values = pricing.cheapest(a.points, g, np.full(len(a.points), np.inf), _OPENING_ARCS, stop)
    rows, places = np.nonzero(found >= 0)
    return rows, found[rows, places], pricing.settled(values[:, 0], g, spare=a.has_spare), g


def _arcs_beside(flow: Flow, a: Floats, b: Floats) -> tuple[Ints, Ints]:
    """The flow's arcs with one end moved to a neighbour. They mend most of what a split has spoilt."""
    if min(len(a), len(b)) <= max(256, len(a) / 8) or scans(a.shape[1], len(b)):
        return flow.rows[:0], flow.columns[:0]
    from scipy.spatial import KDTree

    near_a, near_b = (KDTree(side).query(side, _NEIGHBOURS + 1)[1][:, 1:] for side in (a, b))
    rows, columns, _ = flow.taken((flow.rows < len(a)) & (flow.columns < len(b)))
    keys = np.sort(
        [near_a[rows] * len(b) + columns[:, None], rows[:, None] * len(b) + near_b[columns]], axis=None
    )
    return np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(b))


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
