"""Some weighted pairs of points, in as few axes as they need, and the small linear algebra on them.

The matrices have a handful of rows, so a call to LAPACK would cost more than these loops.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.compiled import helper
from emdlab.geometry.arrays import Floats

_SWEEPS = 30


class PairedPoints(NamedTuple):
    """Room for the pairs of one plan. Pair k joins x = sides[0, :, k] of `a` to y = sides[1, :, k] of `b`."""

    sides: Floats
    weights: Floats
    shifts: bool
    """Whether a motion may translate. If not, it keeps the origin, and the sides must not be centred."""


def empty_pairs(dim: int, most: int, shifts: bool = True) -> PairedPoints:
    return PairedPoints(np.zeros((2, dim, most)), np.zeros(most), shifts)


@helper
def flatten(pairs: PairedPoints, count: int) -> int:
    """Move each side rigidly into the first count - 1 axes, if there are more. Returns the axes in use.

    This may reflect a side. That changes no cost, as a turn through the spare axis can undo it. Without
    shifts the origin stays, and the pairs need one axis more.
    """
    sides, dim, last = pairs.sides, pairs.sides.shape[1], count - 1 if pairs.shifts else count
    if last >= dim:
        return dim
    for side in range(2):
        for axis in range(dim if pairs.shifts else 0):
            for k in range(count):
                sides[side, axis, k] -= sides[side, axis, last]
        for pivot in range(last):  # Householder's reflections.
            squares = 0.0
            for axis in range(pivot, dim):
                squares += sides[side, axis, pivot] ** 2
            if squares < 1e-200:
                continue
            length = math.copysign(math.sqrt(squares), sides[side, pivot, pivot])
            sides[side, pivot, pivot] += length
            inverse = 1 / (length * sides[side, pivot, pivot])
            for k in range(pivot + 1, last):
                along = 0.0
                for axis in range(pivot, dim):
                    along += sides[side, axis, pivot] * sides[side, axis, k]
                for axis in range(pivot, dim):
                    sides[side, axis, k] -= along * inverse * sides[side, axis, pivot]
            for axis in range(pivot, dim):
                sides[side, axis, pivot] = -length if axis == pivot else 0.0
    return last


@helper
def center(sides: Floats, weights: Floats, dim: int, count: int) -> None:
    """Subtract each side's mean. The weights sum to 1."""
    for side in range(2):
        for axis in range(dim):
            mean = 0.0
            for k in range(count):
                mean += weights[k] * sides[side, axis, k]
            for k in range(count):
                sides[side, axis, k] -= mean


@helper
def orthogonalize(table: Floats, rows: int, width: int, weights: Floats, count: int, cosine: float) -> None:
    """Jacobi's rotations of the rows, until no two have more than this cosine.

    Angles are taken in the first `count` columns, with weights; columns up to `width` turn with them.
    """
    for _ in range(_SWEEPS):
        turned = False
        for first in range(rows - 1):
            for second in range(first + 1, rows):
                one, other, both = 0.0, 0.0, 0.0
                for k in range(count):
                    x, y = table[first, k], table[second, k]
                    one += weights[k] * x * x
                    other += weights[k] * y * y
                    both += weights[k] * x * y
                if both * both <= cosine * cosine * one * other or abs(both) <= 1e-30 * (one + other):
                    continue
                gap, turned = other - one, True
                tan = 2 * both / (gap + math.copysign(math.sqrt(gap * gap + 4 * both * both), gap))
                cos = 1 / math.sqrt(1 + tan * tan)
                for k in range(width):
                    x, y = table[first, k], table[second, k]
                    table[first, k], table[second, k] = cos * (x - tan * y), cos * (y + tan * x)
        if not turned:
            return


@helper
def is_mirrored(table: Floats, size: int) -> bool:
    """Whether the leading square has a negative determinant. Elimination overwrites it."""
    negative = False
    for pivot in range(size):
        best = pivot
        for row in range(pivot + 1, size):
            if abs(table[row, pivot]) > abs(table[best, pivot]):
                best = row
        if table[best, pivot] == 0:
            return False
        negative ^= (best != pivot) != (table[best, pivot] < 0)
        for k in range(pivot, size):
            table[pivot, k], table[best, k] = table[best, k], table[pivot, k]
        for row in range(pivot + 1, size):
            factor = table[row, pivot] / table[pivot, pivot]
            for k in range(pivot, size):
                table[row, k] -= factor * table[pivot, k]
    return negative
