"""Choosing the base: the points of B, as dispersed as possible, that SOD steers by."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from emdlab.alignment.ding_xu.decomposition import IN_FLAT
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet, as_point_set, as_point_sets
from emdlab.limits import heed

Base = tuple[int, ...]
_BLOCK = 2**21


def base_selection(b: PointSet | ArrayLike, size: int | None = None) -> Base:
    """Choose the points that SOD steers by, with Ding and Xu's Algorithm Base-Selection (Section 5.1).

    The first is the heaviest point. Each further one has the largest weighted distance from the flat through
    those before it.

    Parameters
    ----------
    b : PointSet or array_like of shape (m, d)
        The set that is to be moved.
    size : int, optional
        The number of points to choose; by default the dimension.

    Returns
    -------
    tuple of int
        The chosen rows, in order. There are fewer than `size` if they already span the whole set.

    Raises
    ------
    InputError
        If the points or their weights are not valid.

    Examples
    --------
    >>> from emdlab.alignment.ding_xu import base_selection
    >>> base_selection(emdlab.PointSet([[0, 0], [1, 0], [0, 5]], [1, 3, 1]))
    (1, 2)
    """
    b = as_point_set(b, "b")
    return dispersed_base(b.points, b.shares, size or b.dim)


def optimum_guided_base(
    a: PointSet | ArrayLike, placed: PointSet | ArrayLike, value: float, size: int | None = None
) -> Base:
    """Choose the base that the proof of Ding and Xu's Theorem 4 uses: Optimum-Guided-Base (Section 6).

    It is Base-Selection with the weights 1 / v_j. Here v_j is the larger of point j's distance from `a` and
    `value` / (m x its share of the weight). It needs the optimum, so the improved scheme tries every base.

    Parameters
    ----------
    a : PointSet or array_like of shape (n, d)
        The set that stays.
    placed : PointSet or array_like of shape (m, d)
        The set that moves, at its optimal place.
    value : float
        The EMD between the two there.
    size : int, optional
        The number of points to choose; by default the dimension.

    Returns
    -------
    tuple of int
        The chosen rows, in order. There are fewer than `size` if they already span the whole set.

    Raises
    ------
    InputError
        If the points or their weights are not valid.

    Examples
    --------
    The last point lies far from `a`, so it steers badly and is passed over:

    >>> from emdlab.alignment.ding_xu import optimum_guided_base
    >>> optimum_guided_base([[0, 0], [4, 0], [0, 1]], [[0, 0], [4, 0], [0, 6]], value=5 / 3)
    (0, 1)
    """
    a, placed = as_point_sets(a, placed)
    with np.errstate(divide="ignore", invalid="ignore"):
        fair_shares = np.where(
            placed.weights > 0, value / (np.count_nonzero(placed.weights) * placed.shares), np.inf
        )
    distances = nearest(a.points[a.weights > 0], placed.points)[1]
    return guided_base(placed.points, np.maximum(distances, fair_shares), size or a.dim)


def guided_base(points: Floats, allowances: Floats, size: int) -> Base:
    """The base for the paper's v_j: how far each point may stray, but for a factor c eps."""
    allowances = np.maximum(allowances, np.finfo(np.float64).tiny)
    return dispersed_base(points, allowances.min() / allowances, size)


def dispersed_base(points: Floats, weights: Floats, size: int) -> Base:
    base = [int(weights.argmax())]
    outside = points - points[base[0]]
    rounding = IN_FLAT * norm(outside)
    while len(base) < size:
        heed()
        distances = norm(outside)
        weighted = np.where(distances > rounding, weights * distances, 0.0)
        if not weighted.any():
            break
        base.append(int(weighted.argmax()))
        outside = _without(outside, base[-1])
    return tuple(base)


def all_bases(points: Floats, selected: Base) -> Iterator[Base]:
    """Every tuple as long as `selected` that could be the Optimum-Guided Base: one that spans its flat."""
    size = len(selected)
    for base in itertools.permutations(range(len(points)), size):
        if base == selected or len(dispersed_base(points[list(base)], np.ones(size), size)) == size:
            yield base


def nearest(targets: Floats, points: Floats) -> tuple[Ints, Floats]:
    """For each point, the row of the nearest target and the distance to it."""
    step, rows = 1 + _BLOCK // targets.size, np.empty(len(points), np.int64)
    for first in range(0, len(points), step):
        heed()
        rows[first : first + step] = norm(points[first : first + step, None] - targets).argmin(axis=1)
    return rows, norm(points - targets[rows])


def _without(vectors: Floats, row: int) -> Floats:
    """The vectors' parts orthogonal to the one in `row`."""
    axis = vectors[row] / norm(vectors[row])
    for _ in range(2):  # The second pass removes the rounding of the first.
        vectors = vectors - np.outer(vectors @ axis, axis)
    return vectors
