"""Pairs of point sets from the real data that matplotlib bundles."""

import dataclasses
import functools
import math
from pathlib import Path

import matplotlib
import numpy as np
from numpy.random import Generator
from PIL import Image

from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.lab.datasets.glyphs import outline_points
from emdlab.lab.datasets.points import moved_pair
from emdlab.lab.model import Instance

_LETTERS = "RGAkSePfJb"
_WINDOW = 96
"""The side of a patch of terrain, in cells of the elevation model."""
_CROP = 320
"""The side of a crop of the photograph, in pixels."""


def glyphs(rng: Generator, n: int, seed: int, letter: str | None = None, under: str = "rigid") -> Instance:
    """Points along one letter's outline in a sans-serif and in a serif font. The seed picks the letter."""
    text = _LETTERS[seed % len(_LETTERS)] if letter is None else str(letter)
    a, b = (outline_points(text, font, n, rng.random()) for font in ("DejaVu Sans", "DejaVu Serif"))
    return dataclasses.replace(moved_pair(rng, a, b, under), columns={"letter": text})


@functools.cache
def _elevation() -> Floats:
    """The Jacksboro fault in Tennessee, from the US Geological Survey."""
    with np.load(Path(matplotlib.get_data_path(), "sample_data", "jacksboro_fault_dem.npz")) as model:
        return np.asarray(model["elevation"], dtype=np.float64)


def terrain(rng: Generator, n: int, under: str = "rigid") -> Instance:
    """Two surveys of one patch of terrain, whose sites are a few cells apart. Heights are stretched."""
    if n > _WINDOW**2:
        raise InputError(f"terrain has {_WINDOW**2} sites in a patch, fewer than n={n}")
    heights = _elevation()
    top, left = (rng.integers(extent - _WINDOW) for extent in heights.shape)
    patch = heights[top : top + _WINDOW, left : left + _WINDOW]
    patch = 0.5 * (patch - patch.min()) / np.ptp(patch)
    first = np.column_stack(np.divmod(rng.choice(_WINDOW**2, n, replace=False), _WINDOW))
    second = np.clip(first + rng.integers(-4, 5, first.shape), 0, _WINDOW - 1)
    a, b = (np.column_stack([sites / _WINDOW, patch[tuple(sites.T)]]) for sites in (first, second))
    return moved_pair(rng, a, b, under)


def images(rng: Generator, n: int) -> Instance:
    """Two random crops of the US Navy's portrait of Grace Hopper, with brightness as mass.

    Each is scaled to the squarest grid that has n pixels, whose longer side is 1.
    """
    height = max(side for side in range(1, math.isqrt(n) + 1) if n % side == 0)
    with Image.open(Path(matplotlib.get_data_path(), "sample_data", "grace_hopper.jpg")) as file:
        photo = file.convert("F")

    def crop() -> PointSet:
        left, top = (int(rng.integers(extent - _CROP)) for extent in photo.size)
        pixels = photo.resize(
            (n // height, height), Image.Resampling.BOX, (left, top, left + _CROP, top + _CROP)
        )
        return PointSet.from_grid(np.asarray(pixels, dtype=np.float64), height / n)

    return Instance(crop(), crop())
