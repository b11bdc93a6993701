"""Choosing the base: the points of B, as dispersed as possible, that SOD steers by."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from emdlab.alignment.ding_xu.decomposition import IN_FLAT
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet, as_point_set, as_point_sets

Base = tuple[int, ...]


def base_selection(b: PointSet | ArrayLike, size: int | None = None) -> Base:
    """Algorithm Base-Selection: the heaviest row of `b`, then each time the one whose weighted distance
    from the flat of those before is largest.

    It has `size` rows, by default d, or fewer if they already span all of `b`.
    """
    b = as_point_set(b, "b")
    return dispersed_base(b.points, b.shares, size or b.dim)


def optimum_guided_base(
    a: PointSet | ArrayLike, placed: PointSet | ArrayLike, value: float, size: int | None = None
) -> Base:
    """Algorithm Optimum-Guided-Base: Base-Selection with 1 / v_j for the weights.

    `placed` is B at its optimal place, and `value` is its EMD from `a` there.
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
    distances = norm(points[:, None] - targets)
    return distances.argmin(axis=1), distances.min(axis=1)


def _without(vectors: Floats, row: int) -> Floats:
    """The vectors' parts orthogonal to the one in `row`."""
    axis = vectors[row] / norm(vectors[row])
    for _ in range(2):  # The second pass removes the rounding of the first.
        vectors = vectors - np.outer(vectors @ axis, axis)
    return vectors
