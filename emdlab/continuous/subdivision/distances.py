"""The distances that the subdivision rules ask about."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.limits import heed

Rule = Callable[[Floats], NDArray[np.bool_]]
"""Says which of some cells must be split."""
_PAIRS_PER_CALL = 2_000_000


def to_split(rule: Rule, cells: Floats, others: int) -> NDArray[np.bool_]:
    """Apply a rule that compares each cell with so many `others`."""
    split, step = np.zeros(len(cells), np.bool_), 1 + _PAIRS_PER_CALL // max(others, 1)
    for first in range(0, len(cells), step):
        heed()
        split[first : first + step] = rule(cells[first : first + step])
    return split


@kernel(allocates=False, forceinline=True)
def _closest(one: Floats, other: Floats) -> tuple[float, float, float]:
    """The squared distance between two segments, and how far along each (0 to 1) it is attained."""
    ee, ff, ef, ew, fw = 0.0, 0.0, 0.0, 0.0, 0.0
    for axis in range(one.shape[1]):
        e, f, w = one[1, axis] - one[0, axis], other[-1, axis] - other[0, axis], one[0, axis] - other[0, axis]
        ee, ff, ef, ew, fw = ee + e * e, ff + f * f, ef + e * f, ew + e * w, fw + f * w
    skew = ee * ff - ef * ef
    s = min(max((ef * fw - ff * ew) / skew, 0.0), 1.0) if skew > 0 else 0.0
    t = min(max((ef * s + fw) / ff, 0.0), 1.0) if ff > 0 else 0.0
    s = min(max((ef * t - ew) / ee, 0.0), 1.0) if ee > 0 else 0.0
    square = 0.0
    for axis in range(one.shape[1]):
        here = one[0, axis] + s * (one[1, axis] - one[0, axis])
        square += (here - other[0, axis] - t * (other[-1, axis] - other[0, axis])) ** 2
    return square, s, t


def nearest_segments(segments: Floats, others: Floats) -> tuple[Ints, Floats]:
    """For each segment the nearest of `others`, and a row: the distance, and how far along each it occurs."""
    nearest, found = np.zeros(len(segments), dtype=np.int64), np.full((len(segments), 3), np.inf)
    _nearest_segments(segments, others, nearest, found)
    found[:, 0] **= 0.5
    return nearest, found


@kernel(allocates=False)
def _nearest_segments(segments: Floats, others: Floats, nearest: Ints, found: Floats) -> None:
    for row in range(len(segments)):
        for other in range(len(others)):
            square, s, t = _closest(segments[row], others[other])
            if square < found[row, 0]:
                nearest[row], found[row, 0], found[row, 1], found[row, 2] = other, square, s, t


def too_coarse(
    cells: Floats, points: Floats, delta: float, radius: float, *, boxes: bool
) -> NDArray[np.bool_]:
    """The paper's rule against points (k, 1, d), for segments or for boxes given by two opposite corners.

    A cell is left whole if it lies within `radius` of a point. Otherwise it is too coarse if, for some
    point, its farthest and its nearest distance have a ratio above 1 + delta.
    """
    coarse = np.zeros(len(cells), dtype=np.bool_)
    _too_coarse(cells, points, (1 + delta) ** 2, radius**2, boxes, coarse)
    return coarse


@kernel(allocates=False)
def _too_coarse(
    cells: Floats,
    points: Floats,
    squared_ratio: float,
    squared_radius: float,
    boxes: bool,
    coarse: NDArray[np.bool_],
) -> None:
    for row in range(len(cells)):
        for point in range(len(points)):
            near, far, to_start, to_end = 0.0, 0.0, 0.0, 0.0
            for axis in range(cells.shape[2]):
                start, end = (
                    cells[row, 0, axis] - points[point, 0, axis],
                    cells[row, 1, axis] - points[point, 0, axis],
                )
                near, far = near + max(start, -end, 0.0) ** 2, far + max(start * start, end * end)
                to_start, to_end = to_start + start * start, to_end + end * end
            if not boxes:
                near, far = _closest(cells[row], points[point])[0], max(to_start, to_end)
            if far <= squared_radius:
                coarse[row] = False
                break
            coarse[row] |= far > squared_ratio * near
