"""The EMD in a randomly shifted quadtree, and the flow that realises it.

The root is a cube of twice the side of the sets' bounding cube, whose diameter is D. Two points are as far
apart in the tree as the diameter of their smallest common cell. That is never less than their distance, so
optimum <= cost of the flow <= estimate. Matching within the smallest cells first is optimal in the tree.

A grid of side s separates x and y with probability at most |x - y|_1 / s, and the cells one level up have
diameter 2 s d^(1/p). So each of the first L levels adds at most 2 d |x - y|_p to the expected tree
distance, and a pair that none of them separates is within 2 D / 2^L <= D / nm. Averaged over an optimal
plan, the expected estimate is at most 2 d L optimum + D / nm. By Markov's inequality, twice that holds with
probability 1/2.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.sparse import coo_array

from emdlab.claims import Setting
from emdlab.claims.distance import QUADTREE, quadtree_levels
from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm as length
from emdlab.geometry.point_set import PointSet
from emdlab.lab.algorithms.distance import require_equal_totals
from emdlab.lab.model import Check, Outcome

_LEAST_DEPTH = 24


class _Flow(NamedTuple):
    rows: Ints
    columns: Ints
    masses: Floats
    tree_lengths: Floats
    check: Check


def quadtree(a: PointSet, b: PointSet, rng: Generator, norm: float = 2.0) -> Outcome:
    flow = _tree_flow(a, b, rng, norm)
    return Outcome(float(flow.masses @ flow.tree_lengths), [flow.check])


def quadtree_flow(a: PointSet, b: PointSet, rng: Generator, norm: float = 2.0) -> Outcome:
    flow = _tree_flow(a, b, rng, norm)
    return Outcome(coo_array((flow.masses, (flow.rows, flow.columns)), shape=(len(a), len(b))), [flow.check])


def _tree_flow(a: PointSet, b: PointSet, rng: Generator, p: float) -> _Flow:
    require_equal_totals(a, b)
    points, n, m = np.vstack([a.points, b.points]), len(a), len(b)
    side, depth = float(np.ptp(points, axis=0).max()), max(_LEAST_DEPTH, quadtree_levels(n, m))
    places = ((points - points.min(axis=0)) / (side or 1.0) + rng.random(a.dim)) / 2
    cells = _cells(np.minimum(places * 2.0**depth, 2**depth - 1).astype(np.int64), depth)
    a_order, b_order = (np.argsort(side, kind="stable") for side in np.split(cells[depth], [n]))
    rows, columns, masses, levels = _match_upwards(cells, a_order, b_order, a.shares, b.shares)
    diameter = side * a.dim ** (1 / p)
    lengths, in_a_leaf = 2 * diameter / 2.0**levels, levels == depth
    lengths[in_a_leaf] = length(a.points[rows[in_a_leaf]] - b.points[columns[in_a_leaf]], p)
    check = Check(QUADTREE.guarantee(Setting(d=a.dim, n=n, m=m, unit=diameter)))
    return _Flow(rows, columns, masses, lengths, check)


def _cells(leaves: Ints, depth: int) -> Ints:
    """The number of each point's cell at each level. Children are numbered in the order of their parents."""
    turns = [np.packbits(leaves & (1 << shift) > 0, axis=1) for shift in reversed(range(depth))]
    paths = np.ascontiguousarray(np.hstack(turns))
    order = paths.view(f"S{paths.shape[1]}").ravel().argsort(kind="stable")
    differing_bits = np.bitwise_or.reduce(leaves[order[1:]] ^ leaves[order[:-1]], axis=1)
    last_shared = depth - np.frexp(differing_bits)[1]
    cells = np.zeros((depth + 1, len(leaves)), np.int64)
    cells[:, order[1:]] = np.cumsum(last_shared < np.arange(depth + 1)[:, None], axis=1)
    return cells


@kernel
def _match_upwards(
    cells: Ints, a_order: Ints, b_order: Ints, supply: Floats, demand: Floats
) -> tuple[Ints, Ints, Floats, Ints]:
    """From the leaves to the root, match what is left within each cell: rows, columns, masses and levels."""
    n, m, count = len(supply), len(demand), 0
    rows, columns, levels = np.empty(n + m, np.int64), np.empty(n + m, np.int64), np.empty(n + m, np.int64)
    masses = np.empty(n + m)
    for level in range(len(cells) - 1, -1, -1):
        i = j = 0
        while i < n and j < m:
            row, column = a_order[i], b_order[j]
            if supply[row] == 0 or cells[level, row] < cells[level, n + column]:
                i += 1
            elif demand[column] == 0 or cells[level, row] > cells[level, n + column]:
                j += 1
            else:
                mass = min(supply[row], demand[column])
                supply[row] -= mass
                demand[column] -= mass
                rows[count], columns[count], masses[count], levels[count] = row, column, mass, level
                count += 1
    return rows[:count], columns[:count], masses[:count], levels[:count]
