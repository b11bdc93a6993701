"""A network simplex on a list of arcs without capacities, which starts from any acyclic flow.

Masses are integers, so flows are exact. Every component of the flow hangs from a root by an arc that never
carries mass, and every arc without mass leads up the tree. That makes the tree strongly feasible, so that
degenerate pivots cannot cycle (Cunningham's rule). Along an arc of the tree the potential falls by its cost.

A node's potential is worked out only when an arc asks for it, and stays *fresh* until a pivot moves the node.
The parent of a fresh node is fresh, and lists it as a child. So a pivot visits only the fresh part of the
subtree that it moves, which is small while the pivots stay in one place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import helper, int64, kernel, uint32
from emdlab.geometry.arrays import Floats, Ints

TOLERANCE = 2.0**-44
"""An arc enters only if it saves more than this share of the largest potential."""
_WORK_PER_CALL = 10_000_000

Nodes = NDArray[np.uint32]


class SpanningTree(NamedTuple):
    """A spanning tree, by node. The last node is the root, which in the lists of children stands for none."""

    parent: Nodes
    flow: Ints
    """From a node to its parent; negative if the arc leads down."""
    step: Floats
    """A node's potential less its parent's."""
    fresh: NDArray[np.bool_]
    potential: Floats
    depth: Nodes
    first_child: Nodes
    next_sibling: Nodes
    previous_sibling: Nodes
    path: Nodes
    """Scratch space."""


class Arcs(NamedTuple):
    """Arc k leads from node `ends[k, 0]` to node `ends[k, 1]`, and with `both_ways` also back."""

    ends: Nodes
    costs: Floats
    both_ways: bool = False


class Network:
    """A basic flow that pivots can improve."""

    def __init__(self, arcs: Arcs, masses: Ints, nodes: int) -> None:
        """`arcs` are a forest that carries `masses`."""
        size = nodes + 1
        parent, *links = np.zeros((6, size), dtype=np.uint32)
        flow, fresh = np.zeros(size, dtype=np.int64), np.zeros(size, dtype=np.bool_)
        self.basis = SpanningTree(parent, flow, np.zeros(size), fresh, np.zeros(size), *links)
        ends = arcs.ends.ravel()
        _grow(self.basis, ends, arcs.costs, masses, np.full(size, -1), np.empty(len(ends), dtype=np.int64))
        self._cursor = 0

    def potentials(self) -> Floats:
        _refresh_all(self.basis)
        return self.basis.potential[:-1].copy()

    def cost(self) -> float:
        return float((self.basis.step * self.basis.flow).sum())

    def carried(self) -> tuple[Ints, Ints, Ints]:
        """The tail, the head and the mass of each arc that has any."""
        nodes = np.flatnonzero(self.basis.flow)
        parents, flow = self.basis.parent[nodes].astype(np.int64), self.basis.flow[nodes]
        return np.where(flow > 0, nodes, parents), np.where(flow > 0, parents, nodes), np.abs(flow)

    def pivot(self, arcs: Arcs, block: int) -> bool:
        """Pivot for a fraction of a second, each time on the best of `block` arcs. True if none can enter.

        Unless the arcs lead both ways, one that leaves the tree takes the entering one's place in the list.
        """
        largest = float(np.abs(self.potentials()).max())
        done, self._cursor = _pivot(self.basis, arcs, block, self._cursor, largest)
        return done


@kernel(allocates=False)
def _grow(basis: SpanningTree, ends: Nodes, costs: Floats, masses: Ints, heads: Ints, chain: Ints) -> None:
    """Build the tree breadth first, marking nodes in `fresh`. Arc k is `ends[2k]` to `ends[2k + 1]`."""
    parent, queue, root = basis.parent, basis.path, len(basis.parent) - 1
    for end in range(len(ends)):
        chain[end], heads[ends[end]] = heads[ends[end]], end
    for top in range(root - 1, -1, -1):
        if basis.fresh[top]:
            continue
        parent[top], basis.fresh[top], queue[0], done, count = root, True, top, 0, 1
        while done < count:
            node, end = queue[done], heads[queue[done]]
            done += 1
            while end >= 0:
                other, arc = ends[end ^ 1], end // 2
                if not basis.fresh[other]:
                    parent[other], basis.fresh[other], queue[count], count = node, True, other, count + 1
                    basis.flow[other] = masses[arc] if end % 2 else -masses[arc]
                    basis.step[other] = costs[arc] if basis.flow[other] >= 0 else -costs[arc]
                end = chain[end]
    for node in range(root + 1):
        basis.fresh[node], basis.first_child[node] = node == root, root


@kernel(allocates=False, inline="always")
def _refresh(basis: SpanningTree, node: int, root: int) -> int:
    """Make a node fresh. Returns the number of nodes that needed it."""
    length = 0
    while not basis.fresh[node]:
        basis.path[length], node, length = node, basis.parent[node], length + 1
    potential, depth, sibling = basis.potential[node], basis.depth[node], basis.first_child[node]
    for place in range(length - 1, -1, -1):
        child = basis.path[place]
        potential, depth = potential + basis.step[child], uint32(depth + 1)
        basis.potential[child], basis.depth[child], basis.fresh[child] = potential, depth, True
        basis.first_child[node], basis.first_child[child] = child, root
        basis.next_sibling[child], basis.previous_sibling[child] = sibling, root
        basis.previous_sibling[sibling] = child
        node, sibling = child, root
    return length


@kernel(allocates=False)
def _refresh_all(basis: SpanningTree) -> None:
    root = uint32(len(basis.parent) - 1)
    for node in range(root):
        _refresh(basis, uint32(node), root)


@helper
def _forget(basis: SpanningTree, top: int, root: int) -> None:
    """Take a fresh node off its parent's list, and make its subtree stale."""
    before, after = basis.previous_sibling[top], basis.next_sibling[top]
    basis.previous_sibling[after] = before
    if before == root:
        basis.first_child[basis.parent[top]] = after
    else:
        basis.next_sibling[before] = after
    basis.fresh[top] = False
    basis.path[0] = basis.first_child[top]
    waiting = 1 if basis.path[0] != root else 0
    while waiting:
        waiting -= 1
        node = basis.path[waiting]
        while node != root:
            basis.fresh[node], sibling = False, basis.next_sibling[node]
            basis.path[waiting] = sibling
            waiting += sibling != root
            node = basis.first_child[node]


@helper
def _push(basis: SpanningTree, tail: int, head: int) -> tuple[int, bool, int]:
    """Send all that fits round the cycle that an arc closes.

    Returns the node whose arc leaves (the last to block, from the apex), whether it lies above the tail,
    and the mass sent.
    """
    parent, flow, most = basis.parent, basis.flow, np.iinfo(np.int64).max
    left, left_mass, left_node = tail, most, tail
    right, right_mass, right_node = head, most, head
    lead = np.int64(basis.depth[tail]) - np.int64(basis.depth[head])
    while left != right:
        if lead >= 0:
            if 0 <= flow[left] < left_mass:
                left_mass, left_node = flow[left], left
                if left_mass == 0:
                    return left, True, 0
            left, lead = parent[left], lead - 1
        else:
            if 0 < -flow[right] <= right_mass:
                right_mass, right_node = -flow[right], right
            right, lead = parent[right], lead + 1
    sent, apex = min(left_mass, right_mass), left
    for node, change in ((tail, -sent), (head, sent)):
        while node != apex:
            flow[node] += change
            node = parent[node]
    return (left_node, True, sent) if left_mass < right_mass else (right_node, False, sent)


@helper
def _enter(basis: SpanningTree, arcs: Arcs, arc: int, root: int) -> None:
    parent, flow, step = basis.parent, basis.flow, basis.step
    tail, head, cost = arcs.ends[arc, 0], arcs.ends[arc, 1], arcs.costs[arc]
    if basis.potential[tail] < basis.potential[head]:
        tail, head = head, tail
    leaving, above_tail, mass = _push(basis, tail, head)
    _forget(basis, leaving, root)
    if parent[leaving] != root and not arcs.both_ways:
        arcs.ends[arc, 0], arcs.ends[arc, 1] = min(leaving, parent[leaving]), max(leaving, parent[leaving])
        arcs.costs[arc] = abs(step[leaving])
    node, above, mass, cost = (tail, head, mass, cost) if above_tail else (head, tail, -mass, -cost)
    while above != leaving:  # Turn over the path from the entering arc up to the leaving one.
        step[node], flow[node], cost, mass = cost, mass, -step[node], -flow[node]
        parent[node], node, above = above, parent[node], node


@kernel(allocates=False)
def _pivot(basis: SpanningTree, arcs: Arcs, block: int, cursor: int, largest: float) -> tuple[bool, int]:
    ends, costs, both_ways = arcs
    fresh, potential, root = basis.fresh, basis.potential, uint32(len(basis.parent) - 1)
    count, clean, work = len(costs), 0, 0
    while clean < count:
        if work > _WORK_PER_CALL + count:
            return False, cursor
        entering, best, stop = -1, TOLERANCE * largest, min(cursor + block, count)
        for arc in range(np.uint64(cursor), np.uint64(stop)):
            tail, head = ends[arc, 0], ends[arc, 1]
            if not fresh[tail]:
                work += _refresh(basis, tail, root)
                largest = max(largest, abs(potential[tail]))
            if not fresh[head]:
                work += _refresh(basis, head, root)
            fall = potential[tail] - potential[head]
            gain = (abs(fall) if both_ways else fall) - costs[arc]
            if gain > best:
                entering, best = int64(arc), gain
        clean, work, cursor = clean + stop - cursor, work + stop - cursor, stop if stop < count else 0
        if entering >= 0:
            _enter(basis, arcs, entering, root)
            clean, work = 0, work + 64
    return True, 0
