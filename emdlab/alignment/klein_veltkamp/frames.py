"""A set seen in axes that follow an ordered tuple of its points.

Two sets seen in such axes are aligned as Section 4.2.2 asks: their first points lie on one ray from the
centre, their second points in one half-plane that ends at that ray's line, and so on.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.compiled import kernel, paced
from emdlab.geometry.arrays import Floats


class View(NamedTuple):
    """The first `fixed` axes span the flat through the centre and the points chosen so far."""

    axes: Floats
    """Orthonormal rows."""
    coordinates: Floats
    """Of shape (d, n), along the axes."""
    radii: Floats
    """Each point's distance to the flat."""
    fixed: int

    def through(self, point: int) -> "View":
        """Turn the free axes, so that the next one leads towards `point`."""
        axes, coordinates, radii = self.axes.copy(), self.coordinates.copy(), np.empty_like(self.radii)
        _turn_towards(axes, coordinates, radii, self.fixed, point)
        return View(axes, coordinates, radii, self.fixed + 1)


def view_of(offsets: Floats, axes: Floats) -> View:
    """Points of shape (n, d), relative to the centre, with nothing chosen yet."""
    return View(axes.copy(), np.ascontiguousarray(axes @ offsets.T), np.linalg.norm(offsets, axis=1), 0)


def aligning_rotation(a: View, b: View, angle: float = 0.0) -> Floats:
    """The map from b's axes to a's, with a turn by `angle` in the plane of the last two."""
    turn = np.eye(len(a.axes))
    turn[-2:, -2:] = [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
    return a.axes.T @ turn @ b.axes


@kernel(allocates=False)
def _turn_towards(axes: Floats, coordinates: Floats, radii: Floats, fixed: int, point: int) -> None:
    """Givens rotations, which keep the determinant and need no care with parallel or opposite points."""
    for axis in range(len(axes) - 1, fixed, -1):
        angle = math.atan2(coordinates[axis, point], coordinates[axis - 1, point])
        cos, sin = math.cos(angle), math.sin(angle)
        for table in (axes, coordinates):
            for k in range(table.shape[1]):
                x, y = table[axis - 1, k], table[axis, k]
                table[axis - 1, k], table[axis, k] = cos * x + sin * y, cos * y - sin * x
    for k in range(len(radii)):
        squares = 0.0
        for axis in range(fixed + 1, len(axes)):
            squares += coordinates[axis, k] ** 2
        radii[k] = math.sqrt(squares)


@kernel(allocates=False)
def fill_least_distances(out: Floats, a: View, b: View) -> None:
    """The least Euclidean distance of each pair over all turns about the flat."""
    work = 0
    for i in range(len(a.radii)):
        row, radius, work = out[i], a.radii[i], paced(work + (a.fixed + 2) * len(b.radii))
        for j in range(len(row)):
            row[j] = (radius - b.radii[j]) ** 2
        for axis in range(a.fixed):
            x, ys = a.coordinates[axis, i], b.coordinates[axis]
            for j in range(len(row)):
                row[j] += (x - ys[j]) ** 2
        for j in range(len(row)):
            row[j] = math.sqrt(row[j])
