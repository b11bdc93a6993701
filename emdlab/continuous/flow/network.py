"""A network simplex on a list of candidate arcs, which starts from any acyclic flow.

Nodes are the sources, then the sinks, then a root. Every component of the flow hangs from the root by an
arc that points to it and never carries mass, which makes the tree strongly feasible, so that degenerate
pivots cannot cycle (Cunningham's rule). Potentials satisfy `source + sink = cost` on tree arcs.

A pivot does not update the potentials below it. It marks all as stale, and they are worked out again along
the path to the root when an arc asks for them. Arcs near each other in the list share most of that path,
so a pivot costs about the depth of the tree, not its size.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints

NONE = -1
TOLERANCE = 1e-12
"""An arc enters only if it saves more than this."""
BLOCK = 32
"""The best of this many consecutive arcs enters."""

Nodes = NDArray[np.int32]


class Flow(NamedTuple):
    """Source `rows[k]` sends `masses[k]` to sink `columns[k]`."""

    rows: Ints
    columns: Ints
    masses: Floats

    def taken(self, arcs: Ints | slice) -> "Flow":
        return Flow(self.rows[arcs], self.columns[arcs], self.masses[arcs])


class Basis(NamedTuple):
    """A spanning tree, by node. A node's potential and depth are current if its stamp is the root's."""

    parents: Nodes
    costs: Floats
    masses: Floats
    """Both of the arc to the parent."""
    potentials: Floats
    depths: Nodes
    stamps: Nodes
    path: Nodes
    """Scratch space."""


class Network:
    """A basic flow that pivots can improve."""

    def __init__(self, flow: Flow, costs: Floats, sources: int, sinks: int) -> None:
        self.sources, size = sources, sources + sinks + 1
        depths, stamps, path = np.zeros((3, size), dtype=np.int32)
        arc_costs, masses, potentials = np.zeros((3, size))
        self.basis = Basis(
            np.full(size, NONE, dtype=np.int32), arc_costs, masses, potentials, depths, stamps, path
        )
        ends = np.stack([flow.rows, flow.columns + sources], axis=1).ravel()
        _grow(self.basis, ends, costs, flow.masses, np.full(size, NONE), np.empty_like(ends))

    def potentials(self) -> tuple[Floats, Floats]:
        _refresh_all(self.basis)
        both = self.basis.potentials[:-1].copy()
        return both[: self.sources], both[self.sources :]

    def cost(self) -> float:
        return float(self.basis.costs @ self.basis.masses)

    def flow(self) -> Flow:
        nodes = np.flatnonzero(self.basis.masses > 0)
        parents = self.basis.parents[nodes]
        return Flow(
            np.minimum(nodes, parents), np.maximum(nodes, parents) - self.sources, self.basis.masses[nodes]
        )

    def pivot(self, ends: Nodes, costs: Floats, cursor: int, work: int) -> int:
        """Pivot on the arcs `ends` (pairs of nodes). One that leaves the tree takes the entering one's row.

        Returns NONE when no arc can enter, or else, after about `work` steps, the cursor to go on from.
        """
        return _pivot(self.basis, self.sources, ends, costs, cursor, work)


@kernel(_nrt=False)
def _grow(basis: Basis, ends: Ints, costs: Floats, masses: Floats, heads: Ints, chain: Ints) -> None:
    """Build the tree breadth first. Arc k joins `ends[2k]` and `ends[2k + 1]`."""
    parents, queue, root = basis.parents, basis.path, len(basis.parents) - 1
    for end in range(len(ends)):
        chain[end], heads[ends[end]] = heads[ends[end]], end
    basis.stamps[root] = 1
    for top in range(root - 1, -1, -1):
        if parents[top] != NONE:
            continue
        parents[top], queue[0], done, count = root, top, 0, 1
        while done < count:
            node, end = queue[done], heads[queue[done]]
            done += 1
            while end != NONE:
                other = ends[end ^ 1]
                if parents[other] == NONE:
                    parents[other], queue[count], count = node, other, count + 1
                    basis.costs[other], basis.masses[other] = costs[end // 2], masses[end // 2]
                end = chain[end]


@kernel(_nrt=False, forceinline=True)
def _refresh(basis: Basis, node: int | np.int32, now: int) -> int:
    """Bring a node's potential and depth up to date. Returns the number of nodes that needed it."""
    parents, costs, _, potentials, depths, stamps, path = basis
    at, length = np.uint32(node), 0  # Unsigned indices spare the test for a negative one.
    while stamps[at] != now:
        path[length], at, length = at, np.uint32(parents[at]), length + 1
    potential, depth = potentials[at], depths[at] + length
    for step in range(length - 1, -1, -1):
        at = np.uint32(path[step])
        potential = costs[at] - potential
        potentials[at], depths[at], stamps[at] = potential, depth - step, now
    return length


@kernel(_nrt=False)
def _refresh_all(basis: Basis) -> None:
    for node in range(len(basis.parents)):
        _refresh(basis, np.int32(node), basis.stamps[-1])


@kernel(_nrt=False)
def _push(basis: Basis, sources: int, source: int, sink: int) -> tuple[int, bool, float]:
    """Send all that fits round the cycle that an arc closes.

    Returns the node whose arc leaves (the last to block, from the apex), whether it lies above the
    source, and the mass sent.
    """
    parents, masses, root = basis.parents, basis.masses, len(basis.parents) - 1
    left, left_mass, left_node = source, np.inf, NONE
    right, right_mass, right_node = sink, np.inf, NONE
    lead = basis.depths[source] - basis.depths[sink]
    while left != right:
        if lead >= 0:
            if (left < sources or parents[left] == root) and masses[left] < left_mass:
                left_mass, left_node = masses[left], left
            left, lead = parents[left], lead - 1
        else:
            if right >= sources and parents[right] != root and masses[right] <= right_mass:
                right_mass, right_node = masses[right], right
            right, lead = parents[right], lead + 1
    sent, apex = min(left_mass, right_mass), left
    if sent > 0:
        for node in (source, sink):
            change = -sent
            while node != apex:
                masses[node] += change
                node, change = parents[node], -change
    return (left_node, True, sent) if left_mass < right_mass else (right_node, False, sent)


@kernel(_nrt=False)
def _pivot(basis: Basis, sources: int, ends: Nodes, costs: Floats, cursor: int, work: int) -> int:
    parents, arc_costs, masses, potentials, _, stamps, _ = basis
    count, root = len(costs), len(parents) - 1
    while work > 0:
        entering, best, seen, now = NONE, -TOLERANCE, 0, stamps[root]
        while seen < count and entering == NONE:
            stop = min(cursor + BLOCK, count)
            for arc in range(cursor, stop):
                work -= 1 + _refresh(basis, ends[arc, 0], now) + _refresh(basis, ends[arc, 1], now)
                reduced = costs[arc] - potentials[ends[arc, 0]] - potentials[ends[arc, 1]]
                if reduced < best:
                    entering, best = arc, reduced
            seen, cursor = seen + stop - cursor, stop % count
        if entering == NONE:
            return NONE
        source, sink, cost = ends[entering, 0], ends[entering, 1], costs[entering]
        leaving, above_source, mass = _push(basis, sources, source, sink)
        above = parents[leaving]
        if above != root:
            ends[entering, 0], ends[entering, 1] = min(leaving, above), max(leaving, above)
            costs[entering] = arc_costs[leaving]
        node, parent = (source, sink) if above_source else (sink, source)
        while parent != leaving:  # Turn over the path from the entering arc up to the leaving one.
            arc_costs[node], masses[node], cost, mass = cost, mass, arc_costs[node], masses[node]
            parents[node], node, parent = parent, parents[node], node
        stamps[root] = now + 1
    return cursor
