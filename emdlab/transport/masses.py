"""From real weights to the balanced integer masses that the simplex moves."""

import math
from typing import NamedTuple

import numpy as np

from emdlab.geometry.arrays import EPSILON, Floats, Ints

GRAINS = 2**61
"""Every solver counts mass in grains. A set has this many, so that sums of them stay within 64 bits."""


class Masses(NamedTuple):
    """The masses of a balanced problem. A last row or column, the spare point, takes what stays behind.

    Its costs are zero. If both sides have one, the cost between the two must be positive.
    """

    supply: Ints
    """Rows, then columns negated."""
    rows: int
    columns: int
    moved: float
    """The integer mass that really moves."""
    error: float
    """A bound on the mass that rounding has misplaced, as a share of `moved`."""


def integer_masses(first: Floats, second: Floats, partial: bool) -> Masses:
    """Masses for positive weights. Unless `partial`, each side is taken relative to its own total."""
    if partial:
        lighter = min(first.sum(), second.sum())
        first, second = np.minimum(first, lighter), np.minimum(second, lighter)  # No point can use more.
        both = np.concatenate([first, second])
        counts = _whole_multiples(both)
        error = 0.0 if counts is not None else _rounding(len(both), both.sum() / lighter)
        if counts is None:
            counts = in_grains(both, math.fsum(both))
        return _with_surplus(counts[: len(first)], counts[len(first) :], error)

    if not (np.count_nonzero(first != first[0]) or np.count_nonzero(second != second[0])):
        return uniform_masses(len(first), len(second))
    rows, columns = _whole_multiples(first), _whole_multiples(second)
    if rows is not None and columns is not None:
        row_total, column_total = int(rows.sum()), int(columns.sum())
        if (common := math.lcm(row_total, column_total)) <= GRAINS:
            return _with_surplus(rows * (common // row_total), columns * (common // column_total), 0.0)
    rows = in_grains(first, math.fsum(first))
    columns = balanced(in_grains(second, math.fsum(second)), rows.sum())
    return _with_surplus(rows, columns, _rounding(len(rows) + len(columns), 2.0))


def kept_masses(first: Floats, second: Floats, keep: float) -> Masses:
    """Masses for positive weights, when only the share `keep` of the lighter total moves.

    Each side gets a spare point that takes what the other leaves behind. As long as nothing flows between
    the two spare points, exactly the kept mass flows between the real ones.
    """
    kept = keep * min(math.fsum(first), math.fsum(second))
    both = np.minimum(np.concatenate([first, second]), kept)  # No point can use more.
    total, counts = math.fsum(both), _whole_multiples(both)
    moved = math.nan if counts is None else kept / total * counts.sum()
    error = 0.0  # A share such as 20 / 24 is taken to mean the whole number that it rounds to.
    if counts is None or abs(moved - round(moved)) > 4 * EPSILON * moved:
        counts, moved = in_grains(both, total), kept / total * GRAINS
        error = 8 * EPSILON + _rounding(len(both), total / kept)
    rows, columns = counts[: len(first)], counts[len(first) :]
    row_total, column_total = int(rows.sum()), int(columns.sum())
    moved = min(round(moved), row_total, column_total)
    rows = np.append(rows, column_total - moved) if column_total > moved else rows
    columns = np.append(columns, row_total - moved) if row_total > moved else columns
    return Masses(np.concatenate([rows, -columns]), len(rows), len(columns), float(moved), error)


def uniform_masses(rows: int, columns: int) -> Masses:
    """Masses for two sets without weights."""
    supply = np.full(rows + columns, columns)
    supply[rows:] = -rows
    return Masses(supply, rows, columns, float(rows * columns), 0.0)


def _whole_multiples(weights: Floats) -> Ints | None:
    """The weights as exact integers in proportion, if they are integers or multiples of the least."""
    least, total = float(weights.min()), float(weights.sum())
    for unit in (least, 1.0):
        if total <= 2.0**52 * unit and not np.fmod(weights, unit).any():
            return np.rint(weights / unit).astype(np.int64)
    return None


def in_grains(weights: Floats, total: float) -> Ints:
    """Each weight as the nearest whole number of grains, at least 1, where `total` counts `GRAINS`."""
    return np.maximum(np.rint(weights / total * GRAINS), 1).astype(np.int64)


def balanced(grains: Ints, count: int) -> Ints:
    """The grains with the sum `count`. The heaviest entry, which changes least, takes the difference."""
    grains = grains.copy()
    grains[grains.argmax()] += count - grains.sum()
    return grains


def _rounding(count: int, total: float) -> float:
    return total * (2 * EPSILON + 2 * count / GRAINS)


def _with_surplus(rows: Ints, columns: Ints, error: float) -> Masses:
    row_total, column_total = int(rows.sum()), int(columns.sum())
    if row_total < column_total:
        rows = np.append(rows, column_total - row_total)
    elif row_total > column_total:
        columns = np.append(columns, row_total - column_total)
    moved = float(min(row_total, column_total))
    return Masses(np.concatenate([rows, -columns]), len(rows), len(columns), moved, error)
