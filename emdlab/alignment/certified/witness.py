"""A bound for a box from one function that changes by no more than the distance: a witness.

For such an f, each pair's length is at least f(y) - f(x). So a motion costs at least the mean of f over the
moved `b` less its mean over `a`, whatever the plan. If part of `a` stays behind, that still holds when f is
nowhere negative. Here f is the upper envelope of 0 and of cones, height - |y - apex|. Any cones are valid.

To bound the mean over `b` throughout a box, each piece of `b` stays with one cone, and for any s > 0

    |y - apex|  <=  (|y - apex|^2 + s^2) / (2 s).

That is a quadratic in the motion, so a few moments bound it over the box. Lengths are Euclidean.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.cells import Placement, Space
from emdlab.alignment.certified.tangents import most_fall
from emdlab.compiled import helper
from emdlab.geometry.arrays import SINGLE_ROUNDING, Floats, Singles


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


def empty_sample(masses: Floats) -> Sample:
    count = len(masses)
    return Sample(
        np.zeros((3, count), np.float32),
        masses,
        np.empty(count, np.float32),
        np.empty(count, np.int32),
        np.empty(count),
    )


@helper
def evaluate(cones: Cones, sample: Sample) -> None:
    xs, ys, zs, values, chosen = (
        sample.places[0],
        sample.places[1],
        sample.places[2],
        sample.values,
        sample.cones,
    )
    for j in range(len(values)):
        values[j], chosen[j] = 0.0, -1
    for k in range(len(cones.heights)):
        x, y, z, height = cones.apexes[0, k], cones.apexes[1, k], cones.apexes[2, k], cones.heights[k]
        for j in range(len(values)):
            dx, dy, dz = xs[j] - x, ys[j] - y, zs[j] - z
            value, best, cone = height - np.sqrt(dx * dx + dy * dy + dz * dz), values[j], chosen[j]
            values[j], chosen[j] = value if value > best else best, np.int32(k) if value > best else cone


@helper
def mean_from_above(cones: Cones, sample: Sample, extent: float) -> float:
    """No less than the sum of mass times witness over the pieces, whose coordinates are within `extent`."""
    evaluate(cones, sample)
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
    space: Space,
    chart: int,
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
    evaluate(cones, sample)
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
    second_order = level - most_fall(space, chart, center, half, at) - curvature / 2
    return here, max(first_order, second_order) - SINGLE_ROUNDING * (1 + largest)
