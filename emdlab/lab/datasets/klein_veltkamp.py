"""The hard families of Klein and Veltkamp, ours for the sharper bounds, and two counterexamples."""

import math

import numpy as np
from numpy.random import Generator

from emdlab.errors import InputError, check_positive
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.lab.datasets.points import random_motion
from emdlab.lab.model import Instance


def _checked_weight(K: float) -> float:
    if check_positive("K", K) < 1:
        raise InputError(f"K is the heavy point's weight beside a point of weight 1; give 1 or more, not {K}")
    return float(K)


def tight(K: float = 100) -> Instance:
    """Theorem 4.3. At best the heavy points coincide; the centres of mass cost 2K / (K + 1) times that."""
    weights = [1, _checked_weight(K)]
    a, b = PointSet([[0, 0], [1, 0]], weights), PointSet([[0, 0], [0, 1]], weights)
    return Instance(a, b, optimum=math.sqrt(2) / (K + 1), extras={"kv_tight": K})


def tight_rigid(K: float = 100) -> Instance:
    """The same ratio against one point, which no rotation or scaling can help. It lies at its best place."""
    a = PointSet([[0, 0], [1, 0]], [1, _checked_weight(K)])
    return Instance(a, PointSet([[1, 0]], [K + 1]), optimum=1 / (K + 1))


def sharper_rotation(K: float = 100) -> Instance:
    """Aligning costs nearly 2 / sqrt(3) times the best rotation.

    Two pairs, each with its opposite, are 1 / K out of line in opposite senses and pull equally hard.
    Aligning one doubles the other's angle, and leaves both their radial gaps.
    """
    angle = 1 / _checked_weight(K)
    a = np.array([1, 2 * np.exp(1j)])
    b = a * (1 + angle / math.sqrt(2)) * np.exp([1j * angle, -1j * angle])
    both = (np.concatenate([side, -side]) for side in (a, b))
    first, second = (PointSet(np.column_stack([z.real, z.imag]), [2, 1, 2, 1]) for z in both)
    return Instance(first, second)


def sharper_rigid(K: float = 100) -> Instance:
    """Aligning about the centres of mass costs nearly 4 / sqrt(3) times the optimum.

    Two far, light points take the same step, and drag the centre off two heavy ones: that doubles the cost.
    The step is slanted so that each of these two couples is then as in `sharper_rotation`.
    """
    weights = [_checked_weight(K), K, 1, 1]
    a = np.array([[1, 0], [-1, 0], [K, 0], [-K, 0]])
    step = np.array([1, math.sqrt(2)]) * math.sqrt(K) / 10
    return Instance(PointSet(a, weights), PointSet(a + np.outer([0, 0, 1, 1], step), weights))


def sharper_similarity(K: float = 100) -> Instance:
    """Matching centres and moments costs nearly 4 times the optimum, under any rotation.

    One unit of mass leaves a heavy middle for an end. It is paid for once as it is, once as the middle is
    dragged after it, and twice as the ends are scaled to make up for both.
    """
    places, middle = [[-1, 0], [0, 0], [1, 0]], _checked_weight(K) ** 2
    return Instance(PointSet(places, [K, middle + 1, K]), PointSet(places, [K, middle, K + 1]))


def exchanged_weights(K: float = 100) -> Instance:
    """Theorem 3.3's sets C_1 and C_2. The best translation joins the heavy points, or is none."""
    places = [[0, 0], [1, 0]]
    a, b = PointSet(places, [_checked_weight(K), 1]), PointSet(places, [1, K])
    return Instance(a, b, optimum=min(2, K - 1) / (K + 1), extras={"kv_exchanged_weights": K})


def light_median(delta: float = 0.01, mu: float = 0.25) -> Instance:
    """Example 3.11: a point of weight `delta` decides where the Fermat-Weber point lies.

    Where the sets lie, at least half the mass stays in place, so no translation does better.
    """
    check_positive("delta", delta, at_most=0.5)
    check_positive("mu", mu, at_most=0.49)
    weights = [(1 - delta) / 2, (1 - delta) / 2, delta]
    a, b = (PointSet([[0.0, 0.0], [1.0, 0.0], [x, 0.0]], weights) for x in (mu, 1 - mu))
    return Instance(a, b, optimum=delta * (1 - 2 * mu), extras={"kv_light_median": delta})


def turned_pair() -> Instance:
    """Two opposite points, and the same turned by 45 degrees: their moments differ in every L_p but L_2."""
    a = PointSet([[1, 0], [-1, 0]])
    return Instance(a, a.transformed(Similarity.from_angle(math.pi / 4)), optimum=0.0)


def reversed_copy(rng: Generator, n: int, dim: int) -> Instance:
    """A moved copy in reverse order, so that no subset in index order is in the order of its image."""
    points, motion = rng.random((n, dim)), random_motion(rng, dim, "rigid")
    return Instance(points, motion.apply(points[::-1]), optimum=0.0, motion=motion.inv())
