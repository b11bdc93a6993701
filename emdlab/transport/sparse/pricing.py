"""For each source, the sinks with the least `distance - potential`: the arcs to try, and the proof.

In few dimensions a k-d tree finds them. In many it would prune nothing, so every pair is looked at, a block
of rows at a time. Either way all pairs are accounted for, so the least values are feasible potentials.
"""

import time
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.ground import fill_distances
from emdlab.transport.sparse.network import TOLERANCE
from emdlab.transport.sparse.tree import STACK_SIZE, build_tree, distance, insert, search, spatial_order

Stop = Callable[[], object]
"""Asked several times a second. Once it returns something true, the best answer so far is returned."""

_TABLE_ENTRIES = 2**20
_QUERIES_PER_CALL = 2048
_CHUNK = 64
_LEAF_SIZE = 16
_GRACE_SECONDS = 1.0
"""A pass that is told to stop may take this long to finish, since half a pass proves little."""


def scans(dim: int, sinks: int) -> bool:
    """Whether looking at every pair is quicker than the tree."""
    return dim > 3 and sinks < 2 ** min(dim + 8, 40)


class Pricing:
    """The sinks, arranged for queries. `falls` estimates where their potentials fall, for speed only."""

    def __init__(self, sinks: Floats, p: float, falls: Floats | None = None) -> None:
        self.sinks, self.p = sinks, p
        self.falls = np.zeros_like(sinks) if falls is None else falls

    @cached_property
    def _layout(self) -> tuple[Ints, Ints]:
        return spatial_order(self.sinks, _LEAF_SIZE)

    def cheapest(
        self, points: Floats, g: Floats, ceilings: Floats, count: int, stop: Stop
    ) -> tuple[Ints, Floats]:
        """The `count` sinks with the least values below each point's ceiling, and those values, least first.

        Places left over hold the sink -1. A `g` for one sink more is that of the spare site. The least
        values are feasible potentials once they are `settled`.
        """
        values = np.repeat(ceilings[:, None], count, axis=1)
        found, sinks = np.full(values.shape, -1), len(self.sinks)
        if len(g) > sinks:
            cheaper = -g[-1] < ceilings
            values[cheaper, 0], found[cheaper, 0] = -g[-1], sinks
        scanning = scans(points.shape[1], sinks)
        step = max(16, _TABLE_ENTRIES // sinks) if scanning else _QUERIES_PER_CALL
        lower = self._scanner(points, g[:sinks], step) if scanning else self._searcher(g[:sinks])
        patience = time.perf_counter() + _GRACE_SECONDS
        for start in range(0, len(points), step):
            if start and stop() and time.perf_counter() > patience:
                values[start:], found[start:] = -g.max(), -1  # Always feasible.
                break
            lower(*(array[start : start + step] for array in (points, found, values)))
        return found, values

    def feasible(self, points: Floats, g: Floats, stop: Stop = bool, *, spare: bool = False) -> Floats:
        """The largest potentials at `points` that are feasible with `g`."""
        values = self.cheapest(points, g, np.full(len(points), np.inf), 1, stop)[1]
        return self.settled(values[:, 0], g, spare=spare)

    def settled(self, least: Floats, g: Floats, *, spare: bool) -> Floats:
        """The least values less their rounding, and with `spare` then the potential of a spare source."""
        f = np.append(least, -g.max()) if spare else least
        return f - self.rounding(f, g)

    def rounding(self, f: Floats, g: Floats) -> float:
        """Covers the tree's slack, and the error of any distance that is small enough to matter."""
        return TOLERANCE * max(np.abs(f).max(), np.abs(g).max()) * (1 + self.sinks.shape[1] / 128)

    def _searcher(self, g: Floats) -> Callable[[Floats, Ints, Floats], None]:
        tree = build_tree(self._layout, self.sinks[:, None], g[:, None], self.falls)
        slack, scratch = TOLERANCE / 2 * np.abs(g).max(), np.empty((3, STACK_SIZE + self.sinks.shape[1]))
        return lambda points, found, values: search(tree, points, self.p, slack, found, values, scratch)

    def _scanner(self, points: Floats, g: Floats, step: int) -> Callable[[Floats, Ints, Floats], None]:
        """A table of lower bounds on the squared distances rules out most pairs; the rest are measured.

        For L_2 it is one product of matrices in single precision: |x|^2 + |y|^2 - 2 x.y, with the squares
        shrunk by more than all the rounding of that sum. So the table decides the speed, never the answer.
        """
        center, dim = self.sinks.mean(axis=0), points.shape[1]
        offsets = self.sinks - center
        unit = float(max(np.abs(offsets).max(), np.abs(points - center).max())) or 1.0
        table, shrunk = np.empty((step, len(g)), dtype=np.float32), 1 - (dim + 8) * 2.0**-22
        if self.p == 2:
            ys = offsets / unit
            right = np.vstack(
                [-2 * ys.T, np.ones(len(g)), shrunk * (ys * ys).sum(axis=1) - 1e-30], dtype=np.float32
            )
        else:
            right, lengths = np.ascontiguousarray(self.sinks.T), np.empty(table.shape)

        def lower(block: Floats, found: Ints, values: Floats) -> None:
            floors = table[: len(block)]
            if self.p == 2:
                xs = (block - center) / unit
                left = np.column_stack([xs, shrunk * (xs * xs).sum(axis=1), np.ones(len(xs))])
                np.matmul(left.astype(np.float32), right, out=floors)
            else:
                fill_distances(lengths, block, right, self.p)
                floors[:] = shrunk * (lengths[: len(block)] / unit) ** 2 - 1e-30
            _scan(floors, 1 / unit, block, self.sinks, g, self.p, found, values)

        return lower


@kernel
def _scan(
    floors: NDArray[np.float32],
    scale: float,
    points: Floats,
    sinks: Floats,
    g: Floats,
    p: float,
    found: Ints,
    values: Floats,
) -> None:
    """A sink lowers a row only if the last value plus its potential is more than its distance."""
    last, scratch = values.shape[1] - 1, np.empty(points.shape[1])
    for row in range(len(points)):
        for start in range(0, len(g), _CHUNK):
            squares, potentials = floors[row, start : start + _CHUNK], g[start : start + _CHUNK]
            ceiling, hits = values[row, last], 0
            for k in range(len(squares)):  # Without a branch, so that it vectorises.
                reach = (ceiling + potentials[k]) * scale
                hits += reach * abs(reach) > squares[k]
            for k in range(len(squares) if hits else 0):
                reach = (values[row, last] + potentials[k]) * scale
                if reach * abs(reach) > squares[k]:
                    value = distance(points, row, sinks, start + k, p, scratch) - potentials[k]
                    if value < values[row, last]:
                        insert(found, values, row, start + k, value)
