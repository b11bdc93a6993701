"""Sites with masses, flows between them, and handing a flow down from groups of sites to their members."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints, sums_by
from emdlab.transport.sparse.tree import pair_lengths, tangents


class Sites(NamedTuple):
    """Points with positive masses. One mass more than there are points belongs to a *spare* site, which is
    at distance 0 from everything and takes up the other side's surplus."""

    points: Floats
    masses: NDArray[Any]

    @property
    def has_spare(self) -> bool:
        return len(self.masses) > len(self.points)

    def center_from(self, origin: Floats) -> Floats:
        """The centre of mass of the points, as an offset from an origin near them."""
        return np.average(self.points - origin, axis=0, weights=self.masses[: len(self.points)] * 1.0)


class Flow(NamedTuple):
    """Source `rows[k]` sends `masses[k]` to sink `columns[k]`."""

    rows: Ints
    columns: Ints
    masses: NDArray[Any]

    def taken(self, arcs: NDArray[Any] | slice) -> "Flow":
        return Flow(self.rows[arcs], self.columns[arcs], self.masses[arcs])

    def swapped(self) -> "Flow":
        return Flow(self.columns, self.rows, self.masses)


class FlowSolution(NamedTuple):
    """A flow, and potentials with `a_potentials[i] + b_potentials[j] <= distance(i, j)` for all pairs."""

    flow: Flow
    a_potentials: Floats
    b_potentials: Floats

    def swapped(self) -> "FlowSolution":
        return FlowSolution(self.flow.swapped(), self.b_potentials, self.a_potentials)


def flow_cost(a: Sites, b: Sites, flow: Flow, p: float) -> float:
    return float((pair_lengths(a.points, b.points, flow.rows, flow.columns, p) * flow.masses).sum())


def dual_value(a_masses: NDArray[Any], f: Floats, b_masses: NDArray[Any], g: Floats) -> float:
    """Shifted first, so that no large constant in the potentials multiplies an error in the masses."""
    return float(((f - f.max()) * a_masses).sum() + ((g + f.max()) * b_masses).sum())


def headings(a: Floats, b: Floats, flow: Flow, p: float) -> tuple[Floats, Floats]:
    """The gradient of each side's potential, as the flow suggests it: the tangent of a point's mean move."""
    rows, columns, masses = flow.taken((flow.rows < len(a)) & (flow.columns < len(b)))
    moves = (a[rows] - b[columns]) * (masses / masses.max(initial=1))[:, None]
    return tangents(sums_by(rows, moves, len(a)), p)[1], -tangents(sums_by(columns, moves, len(b)), p)[1]


def mean_moves(a: Sites, b: Sites, flow: Flow) -> Floats:
    """How far, and which way, the mass of each source moves on average."""
    rows, columns, masses = flow.taken((flow.rows < len(a.points)) & (flow.columns < len(b.points)))
    moves = (b.points[columns] - a.points[rows]) * (masses / a.masses[rows])[:, None]
    return sums_by(rows, moves, len(a.points))


def in_order(a_masses: NDArray[Any], b_masses: NDArray[Any]) -> Flow:
    """The north-west corner rule: fill the sinks from the sources, both in the order given."""
    whole = Flow(np.zeros(len(b_masses), dtype=np.int64), np.arange(len(b_masses)), b_masses)
    return deal(whole, a_masses, np.zeros(len(a_masses), dtype=np.int64))


def greedy(a_masses: Ints, b_masses: Ints, rows: Ints, columns: Ints) -> Flow:
    """Send all that fits along each arc in turn, then the rest. Each arc closes a site: no cycle forms."""
    a_left, b_left, masses = a_masses.copy(), b_masses.copy(), np.empty(len(rows), dtype=np.int64)
    _send(rows, columns, a_left, b_left, masses)
    flow, sources, sinks = (
        Flow(rows, columns, masses).taken(masses > 0),
        a_left.nonzero()[0],
        b_left.nonzero()[0],
    )
    if not len(sources):
        return flow
    rest = in_order(a_left[sources], b_left[sinks])
    return Flow(*map(np.append, flow, (sources[rest.rows], sinks[rest.columns], rest.masses)))


@kernel(allocates=False)
def _send(rows: Ints, columns: Ints, a_left: Ints, b_left: Ints, masses: Ints) -> None:
    for arc in range(len(rows)):
        masses[arc] = min(a_left[rows[arc]], b_left[columns[arc]])
        a_left[rows[arc]] -= masses[arc]
        b_left[columns[arc]] -= masses[arc]


def split_rows(flow: Flow, children: Sites, parents: Ints, sinks: Floats) -> Flow:
    """Hand each source's arcs to its children, which follow each other in `parents`. Stays acyclic."""
    first = np.flatnonzero(np.diff(parents, prepend=-1))
    last = np.append(first[1:], len(parents)) - 1
    near, far = (pair_lengths(children.points, sinks, k[flow.rows], flow.columns, 2.0) for k in (first, last))
    preference = (near - far) / (4 * np.abs(near - far).max() or 1.0)
    return deal(flow.taken(np.argsort(flow.rows + preference)), children.masses, parents)


def deal(flow: Flow, capacities: NDArray[Any], parents: Ints) -> Flow:
    """Pour arcs, sorted by row, into that row's children in turn. The last takes what rounding leaves."""
    size = len(flow.rows) + len(capacities)
    dealt = Flow(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, capacities.dtype))
    count = _fill(flow, capacities, parents, 1e-14 if capacities.dtype.kind == "f" else 0.0, dealt)
    return dealt.taken(slice(count))


@kernel(allocates=False)
def _fill(flow: Flow, capacities: NDArray[Any], parents: Ints, rounding: float, dealt: Flow) -> int:
    child, room, count = 0, capacities[0], 0
    for arc in range(len(flow.rows)):
        while parents[child] < flow.rows[arc]:
            child, room = child + 1, capacities[child + 1]
        left = flow.masses[arc]
        while left > 0:
            is_last = child + 1 == len(parents) or parents[child + 1] != parents[child]
            mass = left if is_last or left - room <= rounding * room else room
            dealt.rows[count], dealt.columns[count], dealt.masses[count] = child, flow.columns[arc], mass
            left, room, count = left - mass, room - mass, count + 1
            if room <= rounding * capacities[child] and not is_last:
                child, room = child + 1, capacities[child + 1]
    return count
