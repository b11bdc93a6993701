"""Exact EMDs between small sets, many to a call of one kernel: setting up `emd` costs as much as solving."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.collection.comparison import Shape
from emdlab.compiled import kernel
from emdlab.geometry.arrays import EPSILON, Floats, Ints
from emdlab.geometry.point_set import PointSet
from emdlab.transport.ground import fill_distances
from emdlab.transport.masses import GRAINS, balanced, in_grains
from emdlab.transport.simplex import Basis, pivot_limit, solve, start

_MOST_POINTS = 200
_DISTANCES_PER_CALL = 200_000


class Packed(NamedTuple):
    """Sets end to end, without the points that have no weight. One that is not small has no points here."""

    points: Floats
    grains: Ints
    """Each set's weights as integers that add up to `GRAINS`."""
    starts: Ints
    is_uniform: NDArray[np.bool_]


class SmallSets:
    def __init__(self, shapes: Sequence[Shape], p: float, *, normalize: bool) -> None:
        points, grains = [np.empty((0, shapes[0].dim))] * len(shapes), [np.empty(0, np.int64)] * len(shapes)
        self._totals, self._roundings = np.ones(len(shapes)), np.zeros(len(shapes))
        is_uniform = np.zeros(len(shapes), bool)
        for index, shape in enumerate(shapes):
            if isinstance(shape, PointSet) and _is_small(shape):
                shares = shape.shares[shape.weights > 0]
                points[index] = shape.points[shape.weights > 0]
                grains[index] = balanced(in_grains(shares, 1.0), GRAINS)
                is_uniform[index] = shares.min() == shares.max()
                if not normalize:
                    self._totals[index], self._roundings[index] = shape.total, shape.rounding
        self._sizes, self._p = np.array([len(own) for own in grains]), p
        starts = np.concatenate([[0], np.cumsum(self._sizes)])
        self._packed = Packed(
            np.ascontiguousarray(np.vstack(points)), np.concatenate(grains), starts, is_uniform
        )

    def batches(self, row: int, columns: Ints) -> tuple[list[Ints], Ints]:
        """The columns that `solve` can take against this row, in short batches; and the others."""
        totals, roundings, sizes = self._totals, self._roundings, self._sizes
        allowed = (roundings[row] + roundings[columns]) * np.maximum(totals[row], totals[columns])
        fits = (sizes[row] * sizes[columns] > 0) & (np.abs(totals[row] - totals[columns]) <= allowed)
        count = -(-sizes[row] * sizes[columns[fits]].sum() // _DISTANCES_PER_CALL)
        return np.array_split(columns[fits], count) if count else [], columns[~fits]

    def solve(self, row: int, columns: Ints) -> tuple[Floats, Floats]:
        """Values and lower bounds. A far point can leave a wide gap, which `emd` takes more care over."""
        values, lowers = np.empty((2, len(columns)))
        _solve_each(self._packed, row, columns, self._p, values, lowers)
        return values, lowers


def _is_small(points: PointSet) -> bool:
    """Few points, whose differences can be squared without overflow or underflow."""
    if np.count_nonzero(points.weights) > _MOST_POINTS:
        return False
    sizes = np.abs(points.points)
    return bool(sizes.max() < 1e100 and sizes[sizes > 0].min(initial=1.0) > 1e-100)


@kernel
def _solve_each(sets: Packed, row: int, columns: Ints, p: float, values: Floats, lowers: Floats) -> None:
    first, n = sets.starts[row], sets.starts[row + 1] - sets.starts[row]
    points, dim = sets.points[first : first + n], sets.points.shape[1]
    for slot, column in enumerate(columns):
        second, m = sets.starts[column], sets.starts[column + 1] - sets.starts[column]
        others, cost, supply = np.empty((dim, m)), np.empty((n, m)), np.empty(n + m, np.int64)
        uniform = sets.is_uniform[row] and sets.is_uniform[column]
        for i in range(n):
            supply[i] = m if uniform else sets.grains[first + i]
        for j in range(m):
            supply[n + j] = -n if uniform else -sets.grains[second + j]
            for axis in range(dim):
                others[axis, j] = sets.points[second + j, axis]
        fill_distances(cost, points, others, p)
        tree = np.empty((5, n + m), np.uint32)
        flow, potential = np.empty(n + m, np.int64), np.empty(n + m)
        basis = Basis(supply, tree[0], tree[1], tree[2], tree[3], tree[4], flow, potential)
        start(basis, cost)
        solution = solve(basis, cost, pivot_limit(cost))
        moved, diameter = float(n * m if uniform else GRAINS), 0.0
        for i in range(0 if uniform else n):
            for j in range(m):
                diameter = max(diameter, cost[i, j])
        misplaced = 4 * (n + m) * EPSILON  # By rounding the weights to grains.
        values[slot] = solution.value / moved
        lowers[slot] = max(solution.lower / moved - misplaced * diameter, 0.0)
