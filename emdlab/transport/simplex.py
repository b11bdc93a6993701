"""A transportation simplex that keeps its basis, for many problems with the same masses.

Nodes 0 .. rows-1 are the rows of a dense cost matrix and the rest are its columns. Masses are positive
integers, so flows are exact and depend on the tree alone. The tree is strongly feasible (Cunningham): an
arc without flow always leads from a row up to its parent. Each pivot keeps that true, which rules out
cycling however degenerate the masses are.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import helper, int64, kernel, paced, uint32
from emdlab.geometry.arrays import Floats, Ints

Nodes = NDArray[np.uint32]

TOLERANCE = 2.0**-46
"""Reduced costs count as negative below this share of the largest potential."""
_LOW_BITS = 2**32 - 1
_BLOCK = 128
"""Pricing looks at no fewer arcs than this before it pivots."""


class Basis(NamedTuple):
    """A spanning tree rooted at node 0. The subtree of x is order[position[x] : position[x] + size[x]]."""

    supply: Ints
    """Positive at rows, negative at columns, and zero in total."""
    parent: Nodes
    order: Nodes
    position: Nodes
    size: Nodes
    scratch: Nodes
    flow: Ints
    """On the arc between a node and its parent."""
    potential: Floats
    """Along the tree, cost[i, j] = potential[i] - potential[rows + j]."""


class Solution(NamedTuple):
    """Costs are in the units of the integer masses."""

    value: float
    lower: float
    """The dual objective less what the tolerance may hide, or -inf if `optimal` is false."""
    pivots: int
    optimal: bool


@kernel(allocates=False)
def restore(basis: Basis) -> None:
    """Complete a basis of which only `parent` and `order` are set."""
    for node in range(len(basis.order)):
        basis.size[node] = 1
        basis.flow[node] = basis.supply[node]
        basis.position[basis.order[node]] = node
    for place in range(len(basis.order) - 1, 0, -1):
        node = basis.order[place]
        basis.size[basis.parent[node]] += basis.size[node]
        basis.flow[basis.parent[node]] += basis.flow[node]
        basis.flow[node] = abs(basis.flow[node])


@helper
def _attach(basis: Basis, node: int, parent: int) -> None:
    """While a first tree is built, `position` holds each node's first child and `size` its next sibling."""
    basis.parent[node] = parent
    basis.size[node] = basis.position[parent]
    basis.position[parent] = node


@helper
def _hang_from(basis: Basis, node: int, parent: int) -> None:
    """Make `node` the root of its tree in the forest `basis.parent`, then hang it below `parent`."""
    while True:
        above = basis.parent[node]
        basis.parent[node] = parent
        if above == node:
            return
        node, parent = int64(above), node


@kernel(allocates=False)
def start(basis: Basis, cost: Floats) -> None:
    """A first basis: each row in turn fills the cheapest columns that have room."""
    rows, columns = cost.shape
    left, parent, closed = basis.flow, basis.parent, basis.potential
    for node in range(rows + columns):
        left[node], parent[node], closed[node], basis.position[node] = abs(basis.supply[node]), node, 0.0, 0
    work = 0
    for row in range(rows):
        while left[row] > 0:
            best, least, work = 0, np.inf, paced(work + columns)
            for column in range(columns):
                if cost[row, column] + closed[rows + column] < least:
                    best, least = rows + column, cost[row, column]
            moved = min(left[row], left[best])
            left[row] -= moved
            left[best] -= moved
            if left[best] == 0:
                closed[best] = np.inf
                parent[best] = row
            else:
                parent[row] = best
    # Each tree of this forest has a row for its root. Those join by arcs without flow, from row to column.
    _hang_from(basis, int64(0), int64(0))
    anchor = rows
    while parent[anchor] != 0:
        anchor += 1
    for node in range(1, rows + columns):
        _attach(basis, node, anchor if parent[node] == node else int64(parent[node]))
    node = 0
    for place in range(rows + columns):
        basis.order[place] = node
        following = basis.position[node]
        while following == 0 and node != 0:
            following, node = basis.size[node], int64(parent[node])
        node = int64(following)
    restore(basis)


@helper
def arc(basis: Basis, node: int, rows: int) -> tuple[int, int]:
    """The row and column of the tree arc above `node`."""
    above = int64(basis.parent[node])
    return min(node, above), max(node, above) - rows


@helper
def plan_cost(basis: Basis, cost: Floats) -> float:
    """What the basis's plan costs, optimal or not."""
    total = 0.0
    for node in range(1, len(basis.flow)):
        row, column = arc(basis, node, cost.shape[0])
        total += basis.flow[node] * cost[np.uint64(row), np.uint64(column)]
    return total


@helper
def _set_potentials(basis: Basis, cost: Floats) -> float:
    """Returns the largest potential's size."""
    rows, largest = cost.shape[0], 0.0
    basis.potential[0] = 0.0
    for place in range(1, len(basis.order)):
        node = basis.order[place]
        row, column = arc(basis, int64(node), rows)
        step = cost[np.uint64(row), np.uint64(column)]
        basis.potential[node] = basis.potential[basis.parent[node]] + (step if node < rows else -step)
        largest = max(largest, abs(basis.potential[node]))
    return largest


@kernel(allocates=False, inline="always")
def _best_in_row(costs: Floats, column_potentials: Floats, row_potential: float) -> int:
    """The largest gain in a row, as float bits whose low half is replaced by the column.

    Positive floats are ordered like their bits, so one vectorised integer maximum finds gain and column.
    """
    best = 0
    for column in range(len(costs)):
        gain = np.float64(row_potential - column_potentials[column] - costs[column])
        best = max(best, (int64(gain.view(np.int64)) & ~_LOW_BITS) | column)
    return best


@helper
def _move_subtree(basis: Basis, top: int, inner: int, outer: int, shift: float) -> None:
    """Re-root the subtree of `top` at `inner`, order it after `outer`, and shift its potentials."""
    order, position, size, scratch = basis.order, basis.position, basis.size, basis.scratch
    one = np.uint64(1)
    count = np.uint64(0)
    node = inner
    gap_start = gap_end = np.uint64(position[inner])
    while True:
        first, end = np.uint64(position[node]), np.uint64(position[node] + size[node])
        for place in range(first, gap_start):
            scratch[count] = order[place]
            count += one
        for place in range(gap_end, end):
            scratch[count] = order[place]
            count += one
        if node == top:
            break
        gap_start, gap_end, node = first, end, basis.parent[node]
    target = np.uint64(position[outer]) + one
    while first > target:
        first -= one
        order[first + count] = order[first]
        position[order[first]] = first + count
    while first + count < target:
        order[first] = order[first + count]
        position[order[first]] = first
        first += one
    for offset in range(count):
        node = scratch[offset]
        order[first + offset], position[node] = node, first + offset
        basis.potential[node] += shift


@helper
def _pivot(basis: Basis, rows: int, row: int, column: int, gain: float) -> None:
    """Bring in the arc between two nodes. Of the arcs that run dry, the last after the join leaves."""
    parent, position, size, flow = basis.parent, basis.position, basis.size, basis.flow
    amount, top, from_row = np.iinfo(np.int64).max, row, True
    join = row
    while not position[join] <= position[column] < position[join] + size[join]:
        if join < rows and flow[join] < amount:
            amount, top = flow[join], join
        join = parent[join]
    node = column
    while node != join:
        if node >= rows and flow[node] <= amount:
            amount, top, from_row = flow[node], node, False
        node = parent[node]
    if amount > 0:
        for end, signed in ((row, amount), (column, -amount)):
            node = end
            while node != join:
                flow[node] += -signed if node < rows else signed
                node = parent[node]

    inner, outer = (row, column) if from_row else (column, row)
    _move_subtree(basis, top, inner, outer, -gain if from_row else gain)
    moved = size[top]
    node = parent[top]
    while node != join:
        size[node] -= moved
        node = parent[node]
    node = outer
    while node != join:
        size[node] += moved
        node = parent[node]
    node, below, below_size = inner, outer, uint32(0)
    while below != top:
        above, old_flow, old_size = parent[node], flow[node], size[node]
        parent[node], flow[node], size[node] = below, amount, moved - below_size
        node, below, amount, below_size = above, node, old_flow, old_size


@kernel(allocates=False)
def solve(basis: Basis, cost: Floats, max_pivots: int) -> Solution:
    """Pivot from the current basis to an optimal one for `cost`, or until `max_pivots`."""
    rows, columns = cost.shape
    potential, column_potentials = basis.potential, basis.potential[rows:]
    tolerance = TOLERANCE * _set_potentials(basis, cost)
    block = 1 + max(_BLOCK, int(2 * np.sqrt(rows * columns))) // columns
    pivots, row, clean_rows, work = 0, 0, 0, 0
    while clean_rows < rows:
        best, best_row, work = 0, 0, paced(work + block * columns + rows)
        for _ in range(min(block, rows - clean_rows)):
            found = _best_in_row(cost[row], column_potentials, potential[row])
            if found > best:
                best, best_row = found, row
            row = row + 1 if row + 1 < rows else 0
        column = best & _LOW_BITS
        gain = potential[best_row] - column_potentials[column] - cost[best_row, column]
        if gain <= tolerance:
            clean_rows += block
            continue
        if pivots >= max_pivots:
            return Solution(plan_cost(basis, cost), -np.inf, pivots, False)
        _pivot(basis, rows, uint32(best_row), uint32(rows + column), gain)
        pivots, clean_rows = pivots + 1, 0
        tolerance = max(tolerance, TOLERANCE * gain)
        if pivots % 512 == 0:  # Rounding in the shifts must stay below the tolerance.
            tolerance = TOLERANCE * _set_potentials(basis, cost)
    dual, mass = 0.0, 0.0
    for node in range(rows + columns):
        dual += basis.supply[node] * potential[node]
        mass += abs(basis.supply[node])
    # No arc gains more than the tolerance; as much again covers the rounding of the sums.
    value = plan_cost(basis, cost)
    return Solution(value, min(dual, value) - tolerance * mass, pivots, True)


def empty_basis(supply: Ints) -> Basis:
    """Room for a basis; `start` or `restore` fills it."""
    count = len(supply)
    nodes = np.empty((5, count), np.uint32)
    return Basis(
        supply, nodes[0], nodes[1], nodes[2], nodes[3], nodes[4], np.empty(count, np.int64), np.empty(count)
    )


@helper
def pivot_limit(cost: Floats) -> int:
    """Far more pivots than any problem of this size has needed; a guard against rounding, not a budget."""
    return 10_000 + 100 * cost.size
