"""Proved bounds on the mean distance over which a move carries its mass."""

import itertools

import numpy as np

from emdlab.continuous.cells import centroids, squares, variances
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.sparse.tree import tangents

_ORDERS_TRIED = 24


def distance_at_most(a: Floats, b: Floats, p: float) -> Floats:
    """An upper bound on the mean of |x - y|, for x and y independent and uniform on simplices a[k], b[k].

    For p = 2 it is the root mean square, or less by the argument of `distance_at_least`. For other p, a
    uniform point of an s-simplex lies on average s / (s + 1) of the way from the centroid to a facet, so a
    convex function's mean is at most that mix of its mean at the vertices and its value at the centroid.
    """
    if p != 2:
        (a_nodes, a_weights), (b_nodes, b_weights) = _convex_rule(a), _convex_rule(b)
        total = np.zeros(len(a))
        for i, j in np.ndindex(len(a_weights), len(b_weights)):
            total += a_weights[i] * b_weights[j] * tangents(a_nodes[:, i] - b_nodes[:, j], p)[0]
        return total
    length, direction = tangents(centroids(a) - centroids(b), 2.0)
    (a_along, a_across), (b_along, b_across) = _decomposed(a, direction), _decomposed(b, direction)
    nearest = length + a_along.min(axis=1) - b_along.max(axis=1)
    ahead = nearest > length / 16
    bent = length + (a_across + b_across) / np.where(ahead, 2 * nearest, 1.0)
    return np.minimum(np.sqrt(length**2 + variances(a) + variances(b)), np.where(ahead, bent, np.inf))


def distance_at_least(simplices: Floats, points: Floats, p: float) -> Floats:
    """A lower bound on the mean distance from points[k] to simplices[k].

    The distance to the centroid is one, by Jensen's inequality. For p = 2, split z = x - point along and
    across the line to the centroid: |z| = along + across^2 / (|z| + along), and along <= |z|.
    """
    length, direction = tangents(centroids(simplices) - points, p)
    if p != 2:
        return length
    farthest = np.sqrt(squares(simplices - points[:, None]).max(axis=1))
    return length + _decomposed(simplices, direction)[1] / (2 * np.maximum(farthest, 1e-100))


def affine_distance_at_most(a: Floats, b: Floats, p: float) -> Floats:
    """The same as `distance_at_most` when y is the image of x under the map of vertex i to vertex i."""
    return distance_at_most(a - b, np.zeros((len(a), 1, a.shape[2])), p)


def matching_corners(a: Floats, b: Floats) -> Ints:
    """The order of each b[k]'s vertices that brings the affine map from a[k] nearest to a translation."""
    count = a.shape[1]
    orders = np.array(list(itertools.islice(itertools.permutations(range(count)), _ORDERS_TRIED)))
    agreement = (a - centroids(a)[:, None]) @ (b - centroids(b)[:, None]).transpose(0, 2, 1)
    return orders[agreement[:, np.arange(count), orders].sum(axis=2).argmax(axis=1)]


def _convex_rule(simplices: Floats) -> tuple[Floats, list[float]]:
    count = simplices.shape[1]
    if count == 1:
        return simplices, [1.0]
    nodes = np.concatenate([simplices, centroids(simplices)[:, None]], axis=1)
    return nodes, [(count - 1) / count**2] * count + [1 / count]


def _decomposed(simplices: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """The vertices' offsets from the centroid along a direction, and the simplex's variance across it."""
    offsets = simplices - centroids(simplices)[:, None]
    along = np.einsum("kvd,kd->kv", offsets, direction)
    return along, variances(offsets - along[..., None] * direction[:, None])
