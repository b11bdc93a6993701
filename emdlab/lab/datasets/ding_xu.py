"""Partial matches: one set is lighter than the other."""

import numpy as np
from numpy.random import Generator

from emdlab.errors import check_choice, check_positive
from emdlab.geometry.point_set import PointSet
from emdlab.lab.datasets.points import planted
from emdlab.lab.model import Instance


def hidden_pattern(
    rng: Generator, n: int, dim: int, noise: float = 0.01, under: str = "rigid", pattern: str = "a"
) -> Instance:
    """A quarter of `n` uniform points, but at least d + 2, moved with noise; the rest are clutter.

    `pattern` names the set that is the pattern. The Hausdorff distance, being directed, needs "a".
    """
    check_choice("pattern", pattern, ("a", "b"))
    scene = rng.random((n, dim))
    rows = np.sort(rng.permutation(n)[: max(dim + 2, n // 4)])
    moved, back = planted(rng, scene[rows], under, noise)
    sets = [PointSet(points, np.full(len(points), 1 / n)) for points in (moved, scene)]
    a, b = sets if pattern == "a" else sets[::-1]
    return Instance(a, b, extras={"planted": rows}, motion=back.inv() if pattern == "a" else back)


def unequal_weights(rng: Generator, n: int, dim: int, mass_ratio: float = 0.6) -> tuple[PointSet, PointSet]:
    """Two samples of the unit cube with Pareto weights (shape 2). `b` weighs `mass_ratio` times `a`."""
    a, b = (PointSet(rng.random((n, dim)), 1 + rng.pareto(2.0, n)) for _ in range(2))
    return a.normalized(), PointSet(b.points, check_positive("mass_ratio", mass_ratio) * b.shares)
