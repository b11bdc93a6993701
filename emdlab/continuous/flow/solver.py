"""Transport between weighted points, from coarse to fine, on only the arcs that the potentials ask for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from emdlab.compiled import kernel
from emdlab.continuous.cells import sums_by
from emdlab.continuous.flow.network import NONE, TOLERANCE, Flow, Network
from emdlab.continuous.flow.tree import build_tree, cheapest, spatial_order, tangents
from emdlab.geometry.arrays import Floats, Ints

Stop = Callable[[], object]
"""Asked several times a second. Once it returns something true, the best flow so far is returned."""

_NEW_ARCS_PER_SOURCE = 4
_KEPT_ARCS_PER_SOURCE = 6
_NEIGHBOURS = 4
_WORK_PER_CALL = 10_000_000
_COARSE_TOLERANCE = 1e-3


class Sites(NamedTuple):
    """Points in the cube [-1, 1]^d, with their masses."""

    points: Floats
    masses: Floats

    def taken(self, order: Ints) -> "Sites":
        return Sites(self.points[order], self.masses[order])


class Solution(NamedTuple):
    """A flow, and potentials with `a_potentials[i] + b_potentials[j] <= distance(i, j)` for all pairs."""

    flow: Flow
    a_potentials: Floats
    b_potentials: Floats

    def swapped(self) -> "Solution":
        return Solution(swapped(self.flow), self.b_potentials, self.a_potentials)


def swapped(flow: Flow) -> Flow:
    return Flow(flow.columns, flow.rows, flow.masses)


def dual_value(a_masses: Floats, f: Floats, b_masses: Floats, g: Floats) -> float:
    """Shifted first, so that no large constant in the potentials multiplies an error in the masses."""
    return float(((f - f.max()) * a_masses).sum() + ((g + f.max()) * b_masses).sum())


def headings(a: Floats, b: Floats, flow: Flow, p: float) -> tuple[Floats, Floats]:
    """The gradient of each side's potential, as the flow suggests it: the tangent of a point's mean move."""
    moves = (a[flow.rows] - b[flow.columns]) * flow.masses[:, None]
    of_a = tangents(sums_by(flow.rows, moves, len(a)), p)[1]
    of_b = tangents(sums_by(flow.columns, moves, len(b)), p)[1]
    return of_a, -of_b


def solve(a: Sites, b: Sites, p: float, tolerance: float, stop: Stop) -> Solution:
    """An optimal flow, to a relative `tolerance`: pair up neighbours, solve that, and split them again."""
    if len(a.masses) < len(b.masses):
        return solve(b, a, p, tolerance, stop).swapped()
    a_order, b_order = spatial_order(a.points, 2)[0], spatial_order(b.points, 2)[0]
    (rows, columns, masses), f, g = _solve_sorted(a.taken(a_order), b.taken(b_order), p, tolerance, stop)
    return Solution(
        Flow(a_order[rows], b_order[columns], masses), f[np.argsort(a_order)], g[np.argsort(b_order)]
    )


def _solve_sorted(a: Sites, b: Sites, p: float, tolerance: float, stop: Stop) -> Solution:
    larger = max(len(a.masses), len(b.masses))
    if larger <= 64:
        return improve(a, b, in_order(a.masses, b.masses), p, tolerance, stop)
    (coarse_a, a_parents), (coarse_b, b_parents) = _coarsened(a, larger), _coarsened(b, larger)
    flow = _solve_sorted(coarse_a, coarse_b, p, max(tolerance, _COARSE_TOLERANCE), stop).flow
    flow = split_rows(flow, a, a_parents, coarse_b.points)
    flow = swapped(split_rows(swapped(flow), b, b_parents, a.points))
    return improve(a, b, flow, p, tolerance, stop)


def _coarsened(sites: Sites, larger: int) -> tuple[Sites, Ints]:
    """Merge the k-d tree's pairs of neighbours, unless this side is much the smaller."""
    count = len(sites.masses)
    if 4 * count < larger:
        return sites, np.arange(count)
    groups = 1 << ((count - 1).bit_length() - 1)
    parents = np.repeat(np.arange(groups), np.diff(np.arange(groups + 1) * count // groups))
    masses = sums_by(parents, sites.masses, groups)
    shares = sites.masses / masses[parents]
    return Sites(sums_by(parents, shares[:, None] * sites.points, groups), masses), parents


def improve(a: Sites, b: Sites, flow: Flow, p: float, tolerance: float, stop: Stop) -> Solution:
    """Pivot from an acyclic flow until its cost is within a relative `tolerance` of the dual value."""
    if len(a.masses) < len(b.masses):
        return improve(b, a, swapped(flow), p, tolerance, stop).swapped()
    sources, sinks = len(a.masses), len(b.masses)

    def distances(rows: Ints, columns: Ints) -> Floats:
        return tangents(a.points[rows] - b.points[columns], p)[0]

    network = Network(flow, distances(flow.rows, flow.columns), sources, sinks)
    layout, falls = spatial_order(b.points), -headings(a.points, b.points, flow, p)[1]
    ends, costs = np.empty((0, 2), dtype=np.int32), np.empty(0)
    rows, columns = _arcs_beside(flow, a, b) if sinks > max(256, sources / 8) else (flow.rows[:0],) * 2
    while True:
        ends = np.concatenate([ends, np.stack([rows, columns + sources], axis=1, dtype=np.int32)])
        costs, cursor = np.concatenate([costs, distances(rows, columns)]), 0
        while cursor != NONE and not stop():
            cursor = network.pivot(ends, costs, cursor, _WORK_PER_CALL)
        f, g = network.potentials()
        tree = build_tree(layout, b.points[:, None], g[:, None], falls)
        found, values = cheapest(tree, a.points, f, _NEW_ARCS_PER_SOURCE, p)
        excess = f - values[:, 0]
        if a.masses @ excess <= tolerance * network.cost() or excess.max() <= 2 * TOLERANCE or stop():
            return Solution(network.flow(), values[:, 0], g)
        rows, places = np.nonzero(values < f[:, None] - TOLERANCE)
        columns, room = found[rows, places], _KEPT_ARCS_PER_SOURCE * sources
        if len(costs) > room:
            slack = costs - f[ends[:, 0]] - g[ends[:, 1] - sources]
            kept = np.sort(np.argpartition(slack, room)[:room])
            ends, costs = ends[kept], costs[kept]


def _arcs_beside(flow: Flow, a: Sites, b: Sites) -> tuple[Ints, Ints]:
    """The flow's arcs with one end moved to a neighbour. They mend most of what a split has spoilt."""
    from scipy.spatial import KDTree

    near_a, near_b = (KDTree(side.points).query(side.points, _NEIGHBOURS + 1)[1][:, 1:] for side in (a, b))
    rows, columns, sinks = flow.rows[:, None], flow.columns[:, None], len(b.masses)
    keys = np.sort([near_a[flow.rows] * sinks + columns, rows * sinks + near_b[flow.columns]], axis=None)
    return np.divmod(keys[np.diff(keys, prepend=-1) > 0], sinks)


def in_order(a_masses: Floats, b_masses: Floats) -> Flow:
    """The north-west corner rule: fill the sinks from the sources, both in the order given."""
    whole = Flow(np.zeros(len(b_masses), dtype=np.int64), np.arange(len(b_masses)), b_masses)
    return deal(whole, a_masses, np.zeros(len(a_masses), dtype=np.int64))


def split_rows(flow: Flow, children: Sites, parents: Ints, sinks: Floats) -> Flow:
    """Hand each source's arcs to its children, which follow each other in `parents`. Stays acyclic."""
    first = np.flatnonzero(np.diff(parents, prepend=-1))
    last = np.append(first[1:], len(parents)) - 1
    towards = sinks[flow.columns]
    preference = (
        tangents(children.points[first[flow.rows]] - towards, 2.0)[0]
        - tangents(children.points[last[flow.rows]] - towards, 2.0)[0]
    )
    order = np.argsort(flow.rows + preference / (8 * sinks.shape[1]))
    return deal(flow.taken(order), children.masses, parents)


def deal(flow: Flow, capacities: Floats, parents: Ints) -> Flow:
    """Pour arcs, sorted by row, into that row's children in turn. The last takes what rounding leaves."""
    size = len(flow.rows) + len(capacities)
    dealt = Flow(np.empty(size, dtype=np.int64), np.empty(size, dtype=np.int64), np.empty(size))
    count = _fill(flow, capacities, parents, dealt)
    return dealt.taken(slice(count))


@kernel(_nrt=False)
def _fill(flow: Flow, capacities: Floats, parents: Ints, dealt: Flow) -> int:
    child, room, count = 0, capacities[0], 0
    for arc in range(len(flow.rows)):
        while parents[child] < flow.rows[arc]:
            child, room = child + 1, capacities[child + 1]
        left = flow.masses[arc]
        while left > 0:
            is_last = child + 1 == len(parents) or parents[child + 1] != parents[child]
            mass = left if is_last or left <= room * (1 + 1e-14) else room
            dealt.rows[count], dealt.columns[count], dealt.masses[count] = child, flow.columns[arc], mass
            left, room, count = left - mass, room - mass, count + 1
            if room <= 1e-14 * capacities[child] and not is_last:
                child, room = child + 1, capacities[child + 1]
    return count
