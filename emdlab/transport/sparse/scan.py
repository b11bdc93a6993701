"""The least `distance - potential` in many dimensions, where a tree would prune nothing: look at every pair.

A table of lower bounds on the squared distances, in single precision, rules out nearly all pairs, and the
rest are measured. For L_2 the table is one product of matrices, |x|^2 + |y|^2 - 2 x.y, with the squares
shrunk by more than all the rounding of that sum. So the table decides the speed, never the answer.
"""

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.limits import free_memory
from emdlab.transport.ground import fill_distances
from emdlab.transport.sparse.powers import distance_floors
from emdlab.transport.sparse.tree import distance, insert

Singles = NDArray[np.float32]

_BLOCK_ENTRIES, _BLOCK_ROWS = 2**22, 200
_BLOCK_SUMS = 2**28
_KEPT_ENTRIES, _KEPT_ENTRIES_IF_DEAR = 2**24, 2**26
"""A table up to this size is kept from pass to pass. Other norms than L_2 are dear to work out again."""
_CHUNK = 32
_MARGIN = 2.0**-21
_TINY = 1e-30
"""More than underflow can lose."""


class Scanner:
    """Between two fixed sets. Call `aim` with the sinks' potentials, then `lower`, `step` rows at a time."""

    def __init__(self, points: Floats, sinks: Floats, p: float, often: bool) -> None:
        self.points, self.sinks, self.p = points, sinks, p
        dim, entries = points.shape[1], len(points) * len(sinks)
        self.step = min(max(16, _BLOCK_ENTRIES // len(sinks)), _BLOCK_ROWS, len(points))
        if p != 2:  # No product of matrices serves, and a power takes as long as 4 sums.
            self.step = min(self.step, 1 + _BLOCK_SUMS // (sinks.size * (1 if p in (1, np.inf) else 4)))
        center = sinks.mean(axis=0)
        xs, ys = points - center, sinks - center
        self._unit = float(max(xs.max(), -xs.min(), ys.max(), -ys.min())) or 1.0
        self._shrunk = 1 - (dim + 8) * 2.0**-22
        if p == 2:
            self._left, self._right = (np.ones((len(side), dim + 2), dtype=np.float32) for side in (xs, ys))
            for factor, side, sign, place in ((self._left, xs, 1, dim), (self._right, ys, -2, dim + 1)):
                side /= self._unit
                factor[:, :dim], factor[:, place] = (
                    sign * side,
                    self._shrunk * np.einsum("kd,kd->k", side, side) - _TINY,
                )
        else:
            self._turned = np.ascontiguousarray(sinks.T)
        self._keeps = often and (
            entries <= _KEPT_ENTRIES
            or (p != 2 and entries <= min(_KEPT_ENTRIES_IF_DEAR, free_memory()[0] / 16))
        )
        self._table = np.empty((len(points) if self._keeps else self.step, len(sinks)), dtype=np.float32)
        self._known = np.zeros(len(points), dtype=np.bool_)

    def aim(self, g: Floats) -> None:
        self._g, self._top = g, g.max()
        self._heights = ((g - self._top) / self._unit * (1 - _MARGIN)).astype(np.float32)

    def lower(self, rows: Ints, found: Ints, values: Floats) -> None:
        """As `tree.search`, for the points `rows`, which ascend."""
        in_a_run = rows[-1] - rows[0] + 1 == len(rows)
        if self._keeps and self._known[rows].all():
            table, places = self._table, rows
        else:
            if self._keeps and in_a_run:
                table, self._known[rows] = self._table[rows[0] : rows[-1] + 1], True
            else:
                table = (
                    np.empty((len(rows), len(self.sinks)), np.float32)
                    if self._keeps
                    else self._table[: len(rows)]
                )
            self._fill(table, rows)
            places = np.arange(len(rows))
        sets = self.points[rows], self.sinks, self._g, self.p, np.empty(self.points.shape[1])
        _scan(table, places, self._heights, self._top, 1 / self._unit, *sets, found, values)

    def _fill(self, table: Singles, rows: Ints) -> None:
        if self.p == 2:
            np.matmul(self._left[rows], self._right.T, out=table)
        elif self.p in (1, np.inf):
            lengths = np.empty(table.shape)
            fill_distances(lengths, self.points[rows], self._turned, self.p)
            table[:] = self._shrunk * (lengths / self._unit) ** 2 - _TINY
        else:
            floors = distance_floors(self.points[rows], self._turned, self.p, self._unit)
            table[:] = self._shrunk * floors**2 - _TINY


@kernel(allocates=False)
def _scan(
    table: Singles,
    places: Ints,
    heights: Singles,
    top: float,
    scale: float,
    points: Floats,
    sinks: Floats,
    g: Floats,
    p: float,
    scratch: Floats,
    found: Ints,
    values: Floats,
) -> None:
    """A sink lowers a row only if the row's last value plus its potential, the reach, passes its distance.

    `heights` are the potentials less `top`, times `scale`. They and the level are both rounded up.
    """
    last, count = values.shape[1] - 1, np.uint64(len(g))
    for row in range(len(points)):
        floors, level = table[places[row]], np.float32((values[row, last] + top) * scale * (1 + _MARGIN))
        for start in range(np.uint64(0), count, np.uint64(_CHUNK)):
            end, hit = min(start + np.uint64(_CHUNK), count), False
            for sink in range(start, end):  # Without a branch, so that it vectorises.
                reach = level + heights[sink]
                hit |= reach * abs(reach) > floors[sink]
            for sink in range(start, end if hit else start):
                reach = level + heights[sink]
                if reach * abs(reach) > floors[sink]:
                    value = distance(points, row, sinks, sink, p, scratch) - g[sink]
                    if value < values[row, last]:
                        insert(found, values, row, sink, value)
                        level = np.float32((values[row, last] + top) * scale * (1 + _MARGIN))
