"""For each source, the sinks with the least `distance - potential`: the arcs to try, and the proof.

In few dimensions a k-d tree finds them, and in many a scan. Either way all pairs are accounted for, so the
least values are feasible potentials.
"""

import time
from collections.abc import Callable

import numpy as np

from emdlab.geometry.arrays import Floats, Ints, sums_by
from emdlab.transport.sparse.network import TOLERANCE
from emdlab.transport.sparse.rays import build_ray_tree, in_space, search_rays, set_potentials
from emdlab.transport.sparse.scan import Scanner
from emdlab.transport.sparse.tree import STACK_SIZE, build_tree, search, spatial_order

Stop = Callable[[], object]
"""Asked several times a second. Once it returns something true, the best answer so far is returned."""

_QUERIES_PER_CALL = 2048
_LEAF_SIZE, _RAY_LEAF_SIZE = 16, 32
_GRACE_SECONDS, _GRACE_PER_POINT = 0.5, 2e-6
"""A pass that is told to stop may take this long to finish, since half a pass proves little."""


def scans(dim: int, sinks: int) -> bool:
    """Whether looking at every pair is quicker than the tree."""
    return dim > 3 and sinks < 2 ** min(dim + 10, 40)


class _Searcher:
    """The k-d tree, with the methods of a `Scanner`."""

    def __init__(self, points: Floats, sinks: Floats, p: float, falls: Floats | None) -> None:
        self.points, self.sinks, self.p, self.step = points, sinks, p, _QUERIES_PER_CALL
        self._layout, self._falls = spatial_order(sinks, _LEAF_SIZE), falls

    def aim(self, g: Floats) -> None:
        falls = _fitted_falls(self._layout, self.sinks, g) if self._falls is None else self._falls
        self._tree = build_tree(self._layout, self.sinks[:, None], g[:, None], falls)
        self._slack = TOLERANCE / 2 * np.abs(g).max()

    def lower(self, rows: Ints, found: Ints, values: Floats) -> None:
        scratch = np.empty((4, STACK_SIZE + self.sinks.shape[1]))
        search(self._tree, self.points[rows], self.p, self._slack, found, values, scratch)


class _RaySearcher:
    """The tree of cells along the rays, with the same methods. It serves L_2 in up to three dimensions."""

    def __init__(self, points: Floats, sinks: Floats, falls: Floats | None) -> None:
        self.points, self.sinks, self.step = in_space(points), sinks, _QUERIES_PER_CALL
        self._is_fixed = falls is not None
        if falls is not None:
            self._tree = build_ray_tree(sinks, falls, _RAY_LEAF_SIZE)

    def aim(self, g: Floats) -> None:
        if not self._is_fixed:
            falls = _fitted_falls(spatial_order(self.sinks, _LEAF_SIZE), self.sinks, g)
            self._tree = build_ray_tree(self.sinks, falls, _RAY_LEAF_SIZE)
        set_potentials(self._tree, np.ascontiguousarray(g))
        self._slack = TOLERANCE / 2 * np.abs(g).max()

    def lower(self, rows: Ints, found: Ints, values: Floats) -> None:
        search_rays(self._tree, self.points[rows], self._slack, found, values, np.empty((2, STACK_SIZE)))


def _fitted_falls(layout: tuple[Ints, Ints], sinks: Floats, g: Floats) -> Floats:
    """Where the potentials fall: by least squares in each leaf, one axis at a time."""
    (order, starts), leaf = layout, np.empty(len(g), dtype=np.int64)
    leaves, sizes = len(starts) - 1, np.diff(starts)
    leaf[order] = np.repeat(np.arange(leaves), sizes)
    offsets = sinks - (sums_by(leaf, sinks, leaves) / np.maximum(sizes, 1)[:, None])[leaf]
    rises = offsets * (g - g[order[starts[leaf]]])[:, None]
    spreads = sums_by(leaf, offsets**2, leaves)
    return -np.clip(sums_by(leaf, rises, leaves) / np.where(spreads > 0, spreads, np.inf), -1, 1)[leaf]


class Pricing:
    """Between two fixed sets. For speed only: where the sinks' potentials fall, and if it is asked often."""

    def __init__(
        self, points: Floats, sinks: Floats, p: float, falls: Floats | None = None, *, often: bool = False
    ) -> None:
        self.rows, (self._sinks, self._dim) = np.arange(len(points)), sinks.shape
        self._finder: Scanner | _Searcher | _RaySearcher
        if scans(self._dim, self._sinks):
            self._finder = Scanner(points, sinks, p, often)
        elif p == 2 and self._dim <= 3:
            self._finder = _RaySearcher(points, sinks, falls)
        else:
            self._finder = _Searcher(points, sinks, p, falls)

    def cheapest(
        self, rows: Ints, g: Floats, ceilings: Floats, count: int, stop: Stop
    ) -> tuple[Ints, Floats]:
        """For each of `rows`, the `count` sinks of least value below its ceiling, and those values.

        Places left over hold the sink -1. A `g` for one sink more is that of the spare site. The least
        values are feasible potentials once they are `settled`.
        """
        values = np.repeat(ceilings[:, None], count, axis=1)
        found = np.full(values.shape, -1)
        if len(g) > self._sinks:
            cheaper = -g[-1] < ceilings
            values[cheaper, 0], found[cheaper, 0] = -g[-1], self._sinks
        self._finder.aim(g[: self._sinks])
        patience = time.perf_counter() + _GRACE_SECONDS + _GRACE_PER_POINT * len(rows)
        for start in range(0, len(rows), self._finder.step):
            if start and stop() and time.perf_counter() > patience:
                values[start:], found[start:] = -g.max(), -1  # Always feasible.
                break
            block = slice(start, start + self._finder.step)
            self._finder.lower(rows[block], found[block], values[block])
        return found, values

    def feasible(self, g: Floats, stop: Stop = bool, *, spare: bool = False) -> Floats:
        """The largest potentials at the points that are feasible with `g`."""
        values = self.cheapest(self.rows, g, np.full(len(self.rows), np.inf), 1, stop)[1]
        return self.settled(values[:, 0], g, spare=spare)

    def settled(self, least: Floats, g: Floats, *, spare: bool) -> Floats:
        """The least values less their rounding, and with `spare` then the potential of a spare source."""
        f = np.append(least, -g.max()) if spare else least
        return f - self.rounding(f, g)

    def rounding(self, f: Floats, g: Floats) -> float:
        """Covers the tree's slack, and the error of any distance that is small enough to matter."""
        return TOLERANCE * max(np.abs(f).max(), np.abs(g).max()) * (1 + self._dim / 128)
