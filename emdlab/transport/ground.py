"""Compiled L_p distances between points."""

import math

import numpy as np

from emdlab.compiled import helper, kernel, paced
from emdlab.geometry.arrays import Floats


@helper
def length(vector: Floats, p: float) -> float:
    """The L_p norm of one vector."""
    total, squares, largest = 0.0, 0.0, 0.0
    for x in vector:
        total, squares, largest = total + abs(x), squares + x * x, max(largest, abs(x))
    if p == 2:
        return math.sqrt(squares)
    if p == 1:
        return total
    if p == np.inf or largest == 0:
        return largest
    total = 0.0
    for x in vector:
        total += (abs(x) / largest) ** p
    return largest * total ** (1 / p)


@kernel(allocates=False)
def fill_distances(out: Floats, points: Floats, others: Floats, p: float) -> None:
    """out[i, j] = |points[i] - others[:, j]|_p. `others` is (d, m), so that the inner loops vectorise."""
    dim, count = others.shape
    work, steps = 0, dim * count * (1 if p == 1 or p == 2 or p == np.inf else 20)
    for i in range(len(points)):
        row, work = out[i], paced(work + steps)
        if p == 2 and 2 <= dim <= 3:
            x, y, z, deep = points[i, 0], points[i, 1], points[i, dim - 1], dim - 2.0
            xs, ys, zs = others[0], others[1], others[dim - 1]
            for j in range(count):
                row[j] = math.sqrt((x - xs[j]) ** 2 + (y - ys[j]) ** 2 + deep * (z - zs[j]) ** 2)
            continue
        for j in range(count):
            row[j] = 0.0
        for axis in range(dim):
            x, xs = points[i, axis], others[axis]
            for j in range(count):
                gap = abs(x - xs[j])
                row[j] = row[j] + gap * gap if p == 2 else row[j] + gap if p == 1 else max(row[j], gap)
        if p == 2:
            for j in range(count):
                row[j] = math.sqrt(row[j])
        elif 1 < p < np.inf:
            for j in range(count):
                total = 0.0
                for axis in range(dim if row[j] > 0 else 0):
                    total += (abs(points[i, axis] - others[axis, j]) / row[j]) ** p
                row[j] *= total ** (1 / p)


@kernel(allocates=False)
def move_points(out: Floats, points: Floats, matrix: Floats, shift: Floats) -> None:
    """out[:, j] = matrix @ points[:, j] + shift, on (d, m) arrays."""
    dim, count = points.shape
    work = 0
    for axis in range(dim):
        moved, work = out[axis], paced(work + dim * count)
        for j in range(count):
            moved[j] = shift[axis]
        for source in range(dim):
            factor, xs = matrix[axis, source], points[source]
            for j in range(count):
                moved[j] += factor * xs[j]
