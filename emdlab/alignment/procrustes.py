"""Orthogonal Procrustes: the rotation that best turns paired points onto each other, in any dimension."""

import numpy as np

from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.threads import heeding

_MOST_PAIRED = 1000
_QUICK_PAIRS = 300**2
_QUANTILES = 256
_MOST_REPAIRINGS = 8


def best_rotation(moments: Floats, like: Floats) -> Floats:
    """The orthogonal R of greatest <R, moments> that reflects if and only if `like` does. Both may be stacks.

    With `moments` the mean of x y^T over some pairs, R makes the mean of |x - R y|^2 least.
    """
    left, _, right = np.linalg.svd(moments)
    left[..., -1] *= np.sign(np.linalg.det(left @ right @ like))[..., None]
    return left @ right


def best_turn(targets: Floats, points: Floats, weights: Floats) -> Floats:
    """The rotation that brings each of `points` nearest to its target, in weighted least squares.

    Few points in many dimensions need turning only within the space that they and their targets span.
    """
    count, dim = points.shape
    if 2 * count + 1 >= dim:
        return best_rotation((targets.T * weights) @ points, np.eye(dim))
    # One axis more than they can span lets a proper rotation mirror them.
    span = np.linalg.qr(np.vstack([targets, points, np.ones(dim)]).T).Q
    within = best_turn(targets @ span, points @ span, weights)
    return np.eye(dim) + span @ (within - np.eye(len(within))) @ span.T


def moments_of_likely_pairs(a: PointSet, b: PointSet) -> Floats:
    """The sum of x y^T over pairs that are guessed without any motion, for sets that may be near copies.

    In many dimensions no number of random rotations comes near the right one. But no rotation changes the
    distances within a set, so points are first paired by their sorted distances to their own set. Then,
    until the pairs settle, they are paired again by their inner products with the points paired so far.
    The guess ignores weights, and of a large set it takes the points furthest from the origin.
    """
    xs, ys = (side.points[np.argsort(-norm(side.points))[:_MOST_PAIRED]] for side in (a, b))
    x_products, y_products = xs @ xs.T, ys @ ys.T
    count = min(len(xs), len(ys), _QUANTILES)
    x_profiles, y_profiles = _profiles(x_products, count), _profiles(y_products, count)
    gaps = (x_profiles**2).sum(axis=1)[:, None] + (y_profiles**2).sum(axis=1) - 2 * x_profiles @ y_profiles.T
    rows, columns = _cheapest_pairs(gaps)
    for products in (x_products, y_products):  # A point's product with itself would only keep its partner.
        np.fill_diagonal(products, 0.0)
    for _ in range(_MOST_REPAIRINGS):
        again = _cheapest_pairs(-x_products[:, rows] @ y_products[columns])
        if np.array_equal(again, (rows, columns)):
            break
        rows, columns = again
    return xs[rows].T @ ys[columns]


def _cheapest_pairs(costs: Floats) -> tuple[Ints, Ints]:
    from scipy.optimize import linear_sum_assignment

    return heeding(lambda: linear_sum_assignment(costs), is_long=costs.size > _QUICK_PAIRS)


def _profiles(products: Floats, count: int) -> Floats:
    """For each point, `count` quantiles of its distances to all, in units of the mean distance."""
    squares = products.diagonal()
    distances = np.sort(np.sqrt(np.maximum(squares[:, None] + squares - 2 * products, 0.0)), axis=1)
    ranks = np.linspace(0, len(products) - 1, count).round().astype(np.int64)
    return distances[:, ranks] / (distances.mean() or 1.0)
