"""Samples of a generated shape that has no symmetry, as a scanner would give them."""

import numpy as np
from numpy.random import Generator

from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.lab.datasets.points import moved_pair
from emdlab.lab.model import Instance, Skip

_LOBES = (1.2, 0.7, 0.4)
"""Their heights, on a sphere of radius 1."""


def pebble(rng: Generator, count: int, dim: int) -> Floats:
    """Points on a stretched sphere with three lobes of different heights, about one unit across.

    The shape is drawn first, so it does not depend on `count`.
    """
    if dim < 2:
        raise Skip("a pebble needs two dimensions")
    lobes, directions = (rng.normal(size=(size, dim)) for size in (len(_LOBES), count))
    lobes, directions = lobes / norm(lobes)[:, None], directions / norm(directions)[:, None]
    radii = 1 + np.exp(6 * (directions @ lobes.T - 1)) @ _LOBES
    return directions * radii[:, None] * np.linspace(0.35, 0.2, dim)


def two_samples(rng: Generator, n: int, dim: int, under: str = "rigid") -> Instance:
    a, b = np.split(pebble(rng, 2 * n, dim), 2)
    return moved_pair(rng, a, b, under)


def noisy_copy(rng: Generator, n: int, dim: int, noise: float = 0.01, under: str = "rigid") -> Instance:
    a = pebble(rng, n, dim)
    return moved_pair(rng, a, a, under, noise)
