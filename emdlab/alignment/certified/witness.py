"""A bound for a box from one function that changes by no more than the distance: a witness.

For such an f, each pair's length is at least f(y) - f(x). So a motion costs at least the mean of f over the
moved `b` less its mean over `a`, whatever the plan. If part of `a` stays behind, that still holds when f is
nowhere negative. Here f is the upper envelope of 0 and of cones, height - |y - apex|. Any cones are valid.

To bound the mean over `b` throughout a box, each piece of `b` stays with one cone, and for any s > 0

    |y - apex|  <=  (|y - apex|^2 + s^2) / (2 s).

That is a quadratic in the motion, so a few moments bound it over the box. Lengths are Euclidean.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.boxes import Placement, SearchData
from emdlab.alignment.certified.tangents import most_fall
from emdlab.compiled import helper
from emdlab.geometry.arrays import SINGLE_ROUNDING, Floats, Singles

_RUN, _LEAST_SKIPPED = 64, 128
"""With at least so many cones, each run of pieces skips those that are too low for it."""


class Cones(NamedTuple):
    """Space always has three axes here; the spare ones are zero."""

    apexes: Singles
    heights: Singles


class Sample(NamedTuple):
    """The pieces of a set: single points, or clusters at their means."""

    places: Singles
    """As (3, count)."""
    masses: Floats
    values: Singles
    """Of the witness."""
    cones: NDArray[np.int32]
    """The cone that is highest at each piece, or -1 if none is above 0."""
    weights: Floats
    """1 / s."""
    middle: Singles
    tops: Singles
    """With `middle`, work space: a place, and each cone's value there."""


def in_space(points: Floats) -> Singles:
    places = np.zeros((3, len(points)), np.float32)
    places[: points.shape[1]] = points.T
    return places


def empty_sample(masses: Floats, cones: int) -> Sample:
    count = len(masses)
    return Sample(
        np.zeros((3, count), np.float32),
        masses,
        np.empty(count, np.float32),
        np.empty(count, np.int32),
        np.empty(count),
        np.empty(3, np.float32),
        np.zeros(cones, np.float32),
    )


@helper
def _floor_in(cones: Cones, sample: Sample, begin: Any, end: Any) -> Any:
    """Fill `sample.tops` with the cones' values at the middle of a run of pieces.

    Returns the value below which a cone is the highest nowhere in the run: none changes by more than the
    distance.
    """
    xs, ys, zs, tops, middle = (
        sample.places[0],
        sample.places[1],
        sample.places[2],
        sample.tops,
        sample.middle,
    )
    for axis in range(3):
        low, high = np.float32(np.inf), np.float32(-np.inf)
        for j in range(begin, end):
            low, high = min(low, sample.places[axis, j]), max(high, sample.places[axis, j])
        middle[axis] = (low + high) / 2
    x, y, z, squared, highest = middle[0], middle[1], middle[2], np.float32(0.0), np.float32(0.0)
    for j in range(begin, end):
        dx, dy, dz = xs[j] - x, ys[j] - y, zs[j] - z
        squared = max(squared, dx * dx + dy * dy + dz * dz)
    xs, ys, zs, heights = cones.apexes[0], cones.apexes[1], cones.apexes[2], cones.heights
    for k in range(len(heights)):
        dx, dy, dz = xs[k] - x, ys[k] - y, zs[k] - z
        tops[k] = heights[k] - np.sqrt(dx * dx + dy * dy + dz * dz)
    for k in range(len(heights)):
        highest = tops[k] if tops[k] > highest else highest
    return highest - np.float32(2.001) * np.sqrt(squared)


@helper
def _raise_to(cones: Cones, k: int, sample: Sample, begin: Any, end: Any, notes_cones: bool) -> None:
    """Cones must come in their order. Plain maxima spare the loop masked stores, which can be slow."""
    xs, ys, zs, values = sample.places[0], sample.places[1], sample.places[2], sample.values
    x, y, z, height = cones.apexes[0, k], cones.apexes[1, k], cones.apexes[2, k], cones.heights[k]
    for j in range(begin, end):
        dx, dy, dz = xs[j] - x, ys[j] - y, zs[j] - z
        value, best = height - np.sqrt(dx * dx + dy * dy + dz * dz), values[j]
        values[j] = np.maximum(best, value)
        if notes_cones:
            sample.cones[j] = max(sample.cones[j], np.int32(k) if value > best else np.int32(-1))


@helper
def evaluate(cones: Cones, sample: Sample, notes_cones: bool) -> None:
    size, count = len(sample.values), len(cones.heights)
    for j in range(size):
        sample.values[j], sample.cones[j] = 0.0, -1
    run = _RUN if count >= _LEAST_SKIPPED else size
    for first in range(0, size, run):
        begin, end = np.uint64(first), np.uint64(min(first + run, size))
        floor = _floor_in(cones, sample, begin, end) if run == _RUN else np.float32(-np.inf)
        for k in range(count):
            if sample.tops[k] >= floor:
                _raise_to(cones, k, sample, begin, end, notes_cones)


@helper
def mean_from_above(cones: Cones, sample: Sample, extent: float) -> float:
    """No less than the sum of mass times witness over the pieces, whose coordinates are within `extent`."""
    evaluate(cones, sample, False)
    highest, total = 0.0, 0.0
    for k in range(len(cones.heights)):
        highest = max(highest, cones.heights[k])
    for j in range(len(sample.masses)):
        total += sample.masses[j] * (sample.values[j] + SINGLE_ROUNDING * (highest + extent))
    return total


@helper
def mean_from_below(
    cones: Cones,
    sample: Sample,
    variances: Floats,
    data: SearchData,
    root: int,
    center: Floats,
    half: Floats,
    at: Placement,
    spread: float,
) -> tuple[float, float]:
    """The witness's mean over `b`, from below: at the box's centre, and for every motion of the box.

    `at` holds the pieces' means. By Jensen's inequality a piece's mean distance from an apex is at most the
    root of its mean's squared distance plus its variance.
    """
    (dim, count), largest, weights = at.moved.shape, center[-1] + half[-1], sample.weights
    for axis in range(dim):
        for j in range(count):
            sample.places[axis, j] = at.moved[axis, j]
    evaluate(cones, sample, True)
    here, level, reach, mean_weight = 0.0, 0.0, 0.0, 0.0
    for j in range(count):
        k, mass, squared = max(sample.cones[j], 0), sample.masses[j], largest * largest * variances[j]
        for axis in range(dim):
            squared += (at.moved[axis, j] - cones.apexes[axis, k]) ** 2
        s = math.sqrt(squared + spread + 1e-12)
        weights[j] = 1 / s if sample.cones[j] >= 0 else 0.0
        for axis in range(dim):
            at.pulls[axis, j] = weights[j] * (cones.apexes[axis, k] - at.moved[axis, j])
        if sample.cones[j] >= 0:
            here += mass * (cones.heights[k] - math.sqrt(squared))
            level += mass * (cones.heights[k] - (squared * weights[j] + s) / 2)
            reach, mean_weight = reach + mass * at.reach[j], mean_weight + mass * weights[j]
    # The mean of weight x step^2, where step^2 is at most reach^2, and at most `spread` in the mean.
    curvature = mean_weight * spread
    for j in range(count):
        curvature += sample.masses[j] * max(weights[j] - mean_weight, 0.0) * at.reach[j] ** 2
    first_order = here - min(reach, math.sqrt(spread))
    second_order = level - most_fall(data, root, center, half, at) - curvature / 2
    return here, max(first_order, second_order) - SINGLE_ROUNDING * (1 + largest)
