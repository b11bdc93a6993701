"""Pairs of equally many integer positions on a circle."""

import functools
import math

import numpy as np
from numpy.random import Generator

from emdlab.circle.tokens import check_whole
from emdlab.errors import check_positive
from emdlab.geometry.arrays import Floats, Ints
from emdlab.lab.model import Instance, Skip

PERIOD = 360
"""The default of the `period` axis, for datasets, algorithms and problems alike."""


def _steps(period: int) -> int:
    return check_whole("period", period, 1, 2**53)


def _on_grid(turns: Floats, period: int) -> Ints:
    return np.floor(turns * _steps(period)).astype(np.int64) % _steps(period)


def uniform(n: int, rng: Generator, period: int = PERIOD) -> tuple[Ints, Ints]:
    return _on_grid(rng.random(n), period), _on_grid(rng.random(n), period)


def von_mises(
    n: int, rng: Generator, period: int = PERIOD, components: int = 3, concentration: float = 8.0
) -> tuple[Ints, Ints]:
    """Each side is drawn from a mixture of its own."""

    def mixture() -> Ints:
        modes = rng.uniform(-np.pi, np.pi, components)
        return _on_grid(rng.vonmises(rng.choice(modes, n), concentration) / (2 * np.pi), period)

    return mixture(), mixture()


def near_identical(n: int, rng: Generator, period: int = PERIOD, moved: int = 1) -> tuple[Ints, Ints]:
    """The same points, but for a few that move by one step; the first of them crosses the seam."""
    period = _steps(period)
    a = rng.integers(0, period, n)
    a[0] = period - 1
    return a, rng.permutation((a + (np.arange(n) < moved)) % period)


@functools.cache
def _hues() -> tuple[Floats, Floats]:
    from matplotlib import cbook, colors, image

    photograph = cbook.get_sample_data("grace_hopper.jpg", asfileobj=False)
    pixels = colors.rgb_to_hsv(image.imread(photograph) / 255)
    # Grey and dark pixels have no hue to speak of.
    upper, lower = (half[(half[..., 1:] > 0.2).all(axis=-1), 0] for half in np.array_split(pixels, 2))
    return upper, lower


def hues(n: int, rng: Generator, period: int = PERIOD) -> tuple[Ints, Ints]:
    """Hues of random pixels from the upper and lower half of the portrait of Grace Hopper in matplotlib."""
    upper, lower = _hues()
    return _on_grid(rng.choice(upper, n), period), _on_grid(rng.choice(lower, n), period)


def hardest_cut(epsilon: float, period: int = PERIOD) -> Instance:
    """The fewest cuts within 1 + 10 epsilon of the optimum that any input has, up to one step of the grid.

    F is 0 on a share q of the circle, and +1 and -1 on half of the rest each. Any cut outside that share
    costs 1 / (1 - q) times the optimum, so q stays just above 10 epsilon / (1 + 10 epsilon).
    """
    period = _steps(period)
    arc = math.ceil(period / (1 + 10 * check_positive("epsilon", epsilon)) / 2 - 1e-6) - 1
    if arc < 1:
        raise Skip(f"a period of {period} is too coarse for epsilon {epsilon:g}")
    return Instance(np.array([0, period // 2 + arc]), np.array([arc, period // 2]), optimum=float(arc))
