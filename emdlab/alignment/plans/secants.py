"""A lower bound for one whole plan, over the motions that keep each pair's length within given limits.

For l <= r <= u, (r - l)(u - r) >= 0 says that r >= (r^2 + l u) / (l + u). The sum of those secants is a
weighted sum of squares, and Procrustes' formula gives its exact minimum over all motions, with the
orientation and the range of scales respected. The loss is of second order in u - l, so splitting the limits
closes any gap.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.plans.pairs import PairedPoints, center, is_mirrored, orthogonalize
from emdlab.compiled import helper
from emdlab.geometry.arrays import Floats

_ROUNDING = 2.0**-46
"""Of a sum of squares, for each axis, relative to its terms."""


class Secants(NamedTuple):
    limits: Floats
    """The least and the greatest length of each pair, as two rows."""
    pulls: Floats
    """Each pair's weight in the sum of squares; they sum to 1."""
    lengths: Floats
    """Under the motion that minimises that sum."""
    factors: Floats
    """The mean of x y', beside an identity that records the turns of its rows."""
    square: Floats
    singular: Floats
    ones: Floats


def empty_secants(dim: int, most: int) -> Secants:
    shapes = [(2, most), (most,), (most,), (dim, 2 * dim), (dim, dim), (dim,), (dim,)]
    return Secants(*(np.ones(shape) for shape in shapes))


@helper
def _best_overlap(room: Secants, sides: Floats, dim: int, count: int, proper: bool) -> float:
    """The greatest mean of x.Ry: the sum of the singular values, less the least twice if R may not mirror."""
    factors, singular = room.factors, room.singular
    for first in range(dim):
        for second in range(dim):
            entry = 0.0
            for k in range(count):
                entry += room.pulls[k] * sides[0, first, k] * sides[1, second, k]
            factors[first, second] = room.square[first, second] = entry
            factors[first, dim + second] = first == second
    orthogonalize(factors, dim, 2 * dim, room.ones, dim, 1e-15)
    total, least = 0.0, 0
    for axis in range(dim):
        squares = 0.0
        for k in range(dim):
            squares += factors[axis, k] ** 2
        singular[axis] = math.sqrt(squares)
        total, least = total + singular[axis], axis if singular[axis] < singular[least] else least
    if proper and is_mirrored(room.square, dim):
        singular[least] *= -1
        total += 2 * singular[least]
    return total


@helper
def _fill_lengths(room: Secants, sides: Floats, dim: int, count: int, scale: float) -> None:
    """They only steer the search, so a rank that is short needs no care."""
    for k in range(count):
        squares = 0.0
        for axis in range(dim):
            x, y = 0.0, 0.0
            for source in range(dim):
                x += room.factors[axis, dim + source] * sides[0, source, k]
                y += room.factors[axis, source] * sides[1, source, k]
            squares += (x - scale * y / (room.singular[axis] or 1.0)) ** 2
        room.lengths[k] = math.sqrt(squares)


@helper
def secant_bound(
    room: Secants, pairs: PairedPoints, dim: int, count: int, scales: tuple[float, float], proper: bool
) -> float:
    """Of the weighted sum of the lengths. It fills `pulls` and `lengths`, and overwrites the sides."""
    sides, constant, pull = pairs.sides, 0.0, 0.0
    for k in range(count):
        low, high = room.limits[0, k], room.limits[1, k]
        room.pulls[k] = pairs.weights[k] / (low + high)
        constant, pull = constant + room.pulls[k] * low * high, pull + room.pulls[k]
    for k in range(count):
        room.pulls[k] /= pull
    if pairs.shifts:
        center(sides, room.pulls, dim, count)
    fixed, moving = 0.0, 0.0
    for axis in range(dim):
        for k in range(count):
            fixed += room.pulls[k] * sides[0, axis, k] ** 2
            moving += room.pulls[k] * sides[1, axis, k] ** 2
    overlap = _best_overlap(room, sides, dim, count, proper)
    scale = min(max(overlap / moving if moving > 0 else 0.0, scales[0]), scales[1])
    _fill_lengths(room, sides, dim, count, scale)
    terms = fixed + scale * scale * moving
    return constant + pull * max(terms * (1 - dim * _ROUNDING) - 2 * scale * overlap, 0.0)


@helper
def loosest(room: Secants, weights: Floats, count: int) -> tuple[int, float]:
    """The pair whose secant lies furthest below its length, and the length at which to split its limits."""
    chosen, most = 0, -np.inf
    for k in range(count):
        low, high, length = room.limits[0, k], room.limits[1, k], room.lengths[k]
        inside = max((length - low) * (high - length), 0.0) + 1e-3 * (high - low) ** 2
        if weights[k] * inside / (low + high) > most:
            chosen, most = k, weights[k] * inside / (low + high)
    low, high = room.limits[0, chosen], room.limits[1, chosen]
    between, margin = (3 * room.lengths[chosen] + (low + high) / 2) / 4, (high - low) / 10
    return chosen, min(max(between, low + margin), high - margin)
