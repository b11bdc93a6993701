"""The family behind the worst rigid instances of Klein and Veltkamp's aligning rotations, in any dimension.

A heavy cluster has a far, light, inverted copy. The copy takes one step, which drags the centre of mass off
the cluster and so doubles the cost. Seen from the centre, every point is then out of line by the same small
offset, and the aligning rotations make that worse by the factor that `aligning_loss` computes.
docs/papers/klein-veltkamp-constants.md derives it.
"""

import functools
import itertools
import math

import numpy as np
from scipy.linalg import helmert
from scipy.optimize import minimize

from emdlab.errors import InputError, check_positive
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.point_set import PointSet
from emdlab.lab.model import Instance

_ALL_ORDERS = 7
"""Up to this dimension every order of the vertices is tried."""
_STRETCH = 0.002
"""Each vertex lies this much farther out than the one before. Without that, every symmetry of the simplex
would be one more set of alignments that cannot be pruned."""


def split_simplex(dim: int, K: float = 1000) -> Instance:
    """Make the instance: `worst_cluster`, and a copy that is K times as far out and K times as light.

    Parameters
    ----------
    dim : int
        The dimension, 2 or more.
    K : float, default 1000
        How much farther and lighter the copy is; 10 or more.

    Returns
    -------
    Instance
        Two sets of ``2 * dim`` points, with `b` at its best place.

    Raises
    ------
    InputError
        If `dim` or `K` is too small.

    Examples
    --------
    >>> from emdlab.lab.datasets.split_simplex import split_simplex
    >>> len(split_simplex(3).a)
    6
    """
    if check_positive("K", K) < 10:
        raise InputError(f"K is how much farther and lighter the copy is; give 10 or more, not {K}")
    simplex = worst_cluster(dim)
    points = simplex.points * (1 + _STRETCH * np.arange(dim))[:, None]
    points -= simplex.shares @ points
    weights, step = np.concatenate([simplex.shares, simplex.shares / K]), np.eye(dim)[0] / 10
    a, b = (PointSet(np.vstack([points, moved - K * points]), weights) for moved in (0, step))
    return Instance(a, b)


def limit_ratio(dim: int) -> float:
    """The ratio that `split_simplex` tends to as its copy recedes and its step shrinks.

    Parameters
    ----------
    dim : int
        The dimension, 2 or more.

    Returns
    -------
    float
        The limit of the aligning rotations' cost over the optimum.

    Examples
    --------
    >>> from emdlab.lab.datasets.split_simplex import limit_ratio
    >>> round(limit_ratio(2), 3)
    2.309
    """
    cluster = worst_cluster(dim)
    return 2 * min(aligning_loss(cluster, order) for order in _orders(dim))


def _orders(dim: int) -> list[Ints]:
    """The orders in which the vertices are aligned. Those of one half are alike, so only their places count.

    In many dimensions only two are tried, each half before the other, which no other has been seen to beat.
    """
    first, everyone = dim // 2, np.arange(dim)
    if dim > _ALL_ORDERS:
        return [everyone, np.roll(everyone, -first)]
    return [
        np.argsort([*places, *np.delete(everyone, places)])
        for places in itertools.combinations(everyone, first)
    ]


@functools.cache
def worst_cluster(dim: int) -> PointSet:
    """The split simplex whose height, slant and shares make the aligning rotations lose most."""
    if dim < 2:
        raise InputError(f"the split simplex needs 2 or more dimensions, not {dim}")

    def margins(unknowns: Floats) -> list[float]:
        *shape, least_loss = unknowns
        return [aligning_loss(_cluster(dim, *shape), order) - least_loss for order in _orders(dim)]

    best = minimize(
        lambda unknowns: -unknowns[-1],
        [2.4, math.pi / 4, 0.5, 1.0],
        bounds=[(0.5, 4), (0.1, 1.4), (0.2, 0.8), (1, None)],
        constraints={"type": "ineq", "fun": margins},
        method="SLSQP",
        tol=1e-10,
    )
    return _cluster(dim, *best.x[:3].round(4))


def _cluster(dim: int, height: float, slant: float, share: float) -> PointSet:
    """Two regular simplices of radius 1, with `dim` vertices in all, in flats at right angles.

    Their centres are 2 height / dim apart, along a line at the angle `slant` to the first axis. The first
    has `share` of the weight, and the centre of mass is the origin.
    """
    first, second = dim // 2, dim - dim // 2
    points = np.zeros((dim, dim))
    levels = 2 * height / dim * np.repeat([1 - share, -share], [first, second])
    points[:, :2] = np.outer(levels, [math.cos(slant), math.sin(slant)])
    points[:first, 2 : first + 1], points[first:, first + 1 :] = _regular(first), _regular(second)
    return PointSet(points, np.repeat([share / first, (1 - share) / second], [first, second]))


def _regular(count: int) -> Floats:
    return helmert(count).T / math.sqrt(1 - 1 / count) if count > 1 else np.zeros((1, 0))


def aligning_loss(cluster: PointSet, order: Ints) -> float:
    """The mean offset that is left after aligning the points in `order`, if each was off by one unit step.

    The step is along the first axis, and small enough for the rotation to be linear in it. In axes that
    follow the ordered points, point j is aligned when its offset has no coordinate beyond the j-th. That
    fixes the rotation's skew matrix: below the diagonal it is -step z^T, where z . x = 1 for each aligned x.

    Parameters
    ----------
    cluster : PointSet
        As many points as dimensions, with their centre of mass at the origin.
    order : ndarray of int
        The rows of the points, in the order in which they are aligned.

    Returns
    -------
    float
        The weighted mean length of the offsets, in steps.

    Examples
    --------
    >>> from emdlab.lab.datasets.split_simplex import aligning_loss, worst_cluster
    >>> round(aligning_loss(worst_cluster(2), np.array([0, 1])), 3)
    1.155
    """
    axes, triangle = np.linalg.qr(cluster.points[order[:-1]].T, mode="complete")
    step, z = axes[0], np.append(np.linalg.solve(triangle[:-1].T, np.ones(cluster.dim - 1)), 0)
    below = -np.tril(np.outer(step, z), -1)
    offsets = step + cluster.points @ axes @ (below - below.T).T
    return float(cluster.shares @ np.linalg.norm(offsets, axis=1))
