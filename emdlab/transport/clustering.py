"""Grouping weighted points. Nothing that is proved depends on how good the groups are.

There are two ways. `cluster` is k-means: slow, but its few clusters keep the moves to their centres short,
and those moves widen a bracket. The rest halve the points along their principal axes into parts of one
size, which is quick for thousands of parts: `pieces` by count, `equal_parts` by mass, and `compact_order`
to lay neighbours side by side in memory.
"""

import contextlib
import heapq

import numpy as np

from emdlab.geometry.arrays import Floats, Ints
from emdlab.limits import LimitReached, heed

BLOCK = 16
_REFINEMENTS = 4
_TREE_DIMENSIONS = 12
"""Beyond this a k-d tree is no faster than trying every centre."""


def cluster(points: Floats, weights: Floats, count: int, *, worst_case: bool = False) -> tuple[Floats, Ints]:
    """At most `count` centres, and the centre of each point. Weights must be positive.

    The clusters keep the mean distance to a centre small, or with `worst_case` the largest. The same
    input always gives the same clusters, except that an enforced limit leaves them fewer or rougher.
    """
    anchor = points[np.argmax(weights)]
    unit = float(np.abs(points - anchor).max()) or 1.0
    scaled = (points - anchor) / unit
    shares = np.ones(len(points)) if worst_case else np.maximum(weights / weights.max(), 1e-300)
    labels = _split(scaled, shares, count, worst_case)
    if not worst_case and points.shape[1] <= _TREE_DIMENSIONS:
        from scipy.spatial import KDTree

        with contextlib.suppress(LimitReached):
            for _ in range(_REFINEMENTS):  # Lloyd's algorithm.
                heed()
                nearest = KDTree(_means(scaled, shares, labels)).query(scaled)[1]
                labels = (np.cumsum(np.bincount(nearest) > 0) - 1)[nearest]
    return _means(points, shares, labels), labels


def _means(points: Floats, shares: Floats, labels: Ints) -> Floats:
    """Offsets from one member keep their digits, and a cluster of equal points lies exactly on them."""
    members = np.empty(labels.max() + 1, dtype=np.int64)
    members[labels] = np.arange(len(points))
    offsets = (points - points[members[labels]]) * shares[:, None]
    sums = np.column_stack([np.bincount(labels, column) for column in offsets.T])
    return points[members] + sums / np.bincount(labels, shares)[:, None]


def _split(points: Floats, shares: Floats, count: int, worst_case: bool) -> Ints:
    """Cut the costliest cluster in two across its widest axis, until there are `count`."""

    def entry(members: Ints, serial: int) -> tuple[float, int, Ints, Ints]:
        offsets = points[members] - points[members[0]]
        offsets -= shares[members] @ offsets / shares[members].sum()
        squares = offsets**2
        lengths = np.sqrt(squares.sum(axis=1))
        axis = np.argmax(squares.max(axis=0) if worst_case else shares[members] @ squares)
        below = offsets[:, axis] < 0
        cost = lengths.max() if worst_case else shares[members] @ lengths
        return -float(cost) * (below.any() and not below.all()), serial, members[below], members[~below]

    heap = [entry(np.arange(len(points)), 0)]
    with contextlib.suppress(LimitReached):
        while len(heap) < count and heap[0][0] < 0:
            heed()
            serial = 2 * len(heap)
            _, _, first, second = heapq.heappop(heap)
            heapq.heappush(heap, entry(first, serial))
            heapq.heappush(heap, entry(second, serial + 1))
    labels = np.empty(len(points), dtype=np.int64)
    for label, (_, _, first, second) in enumerate(heap):
        labels[first] = labels[second] = label
    return labels


def compact_order(points: Floats) -> Ints:
    """An order in which the runs of `BLOCK` points, and of that times any power of 2, are compact."""
    order, run = np.arange(len(points)), BLOCK << ((len(points) - 1) // BLOCK).bit_length()
    while run > BLOCK:
        order, run = _sorted_in_runs(points, order, np.arange(0, len(points), run)), run // 2
    return order


def _sorted_in_runs(points: Floats, order: Ints, starts: Ints) -> Ints:
    """Sort each run of `order` along its longest principal axis."""
    heed()
    sizes, placed = np.diff(starts, append=len(order)), points.take(order, axis=0)
    offsets = placed - (np.add.reduceat(placed, starts) / sizes[:, None]).repeat(sizes, axis=0)
    moments = np.array([np.add.reduceat(offsets * column[:, None], starts) for column in offsets.T])
    axes = np.linalg.eigh(moments.transpose(1, 0, 2))[1][:, :, -1]
    along = np.einsum("ij,ij->i", offsets, axes.repeat(sizes, axis=0))
    reach = np.maximum(np.maximum.reduceat(np.abs(along), starts), 1e-300)
    keys = np.arange(len(starts)).repeat(sizes) + along / reach.repeat(sizes) / 4  # Runs do not overlap.
    return order[np.argsort(keys, kind="stable")]


def _even_parts(points: Floats, count: int) -> tuple[Ints, Ints]:
    """An order of the points, and where each of `count` compact parts of nearly one size starts in it."""
    order, cuts = np.arange(len(points)), np.array([0, count])
    while len(cuts) <= count:
        order = _sorted_in_runs(points, order, cuts[:-1] * len(points) // count)
        cuts = np.union1d(cuts, (cuts[:-1] + cuts[1:]) // 2)
    return order, cuts[:-1] * len(points) // count


def equal_parts(points: Floats, weights: Floats, count: int) -> tuple[Floats, float]:
    """The centres of `count` compact parts of about equal mass, and about the mean distance to a centre.

    They are made from evenly spaced draws, so they are best if the points come in `compact_order`.
    """
    draws = count * max(8, min(-(-len(points) // count), 64))
    levels = np.cumsum(weights)
    drawn = points[np.searchsorted(levels, (np.arange(draws) + 0.5) / draws * levels[-1])]
    parts = drawn[_even_parts(drawn, count)[0]].reshape(count, -1, points.shape[1])
    centers = parts.mean(axis=1)
    return centers, float(np.linalg.norm(parts - centers[:, None], axis=2).mean())


def pieces(points: Floats, weights: Floats, count: int) -> tuple[Floats, Ints]:
    """As `cluster`, but quick for thousands of clusters. Fewer than twice `count` points stay as they are."""
    if len(points) < 2 * count:
        return points, np.arange(len(points))
    order, starts = _even_parts(points, count)
    labels = np.empty(len(points), np.int64)
    labels[order] = np.repeat(np.arange(count), np.diff(starts, append=len(points)))
    return _means(points, weights, labels), labels
