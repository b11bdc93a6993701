"""Finding the grid that points lie on, and the few steps between its cells that stand for all pairs."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm

_MOST_STEPS = 64
_MOST_DIMENSIONS = 4


class Lattice(NamedTuple):
    """The axes along which the points differ at all."""

    shape: tuple[int, ...]
    spacing: Floats
    cells: Ints
    """Each point's cell, counted as in a flattened array. No two points share one."""
    distortion: float
    """The distance between two points is at least that between their cells, divided by this."""


class Stencil(NamedTuple):
    """Steps between cells, one of each opposite pair."""

    steps: Ints
    detour: float
    """The shortest path of steps between two cells is at most this many times their distance."""


def lattice_of(points: Floats, most_cells: int, tolerance: float) -> Lattice | None:
    """The grid from which no point is further than `tolerance` times its spacing, if there is a small one."""
    shape, spacing, indices, astray = [], [], [], 0.0
    for column in points.T:
        offsets = column - column.min()
        if (span := offsets.max()) == 0:
            continue
        gaps = np.diff(np.unique(offsets))
        shape.append(round(span / gaps[gaps > 1e-9 * span].min()) + 1)
        if math.prod(shape) > most_cells or len(shape) > _MOST_DIMENSIONS:
            return None
        spacing.append(span / (shape[-1] - 1))
        indices.append(np.rint(offsets / spacing[-1]).astype(np.int64))
        astray += np.abs(offsets - indices[-1] * spacing[-1]).max() + 2.0**-52 * span
    if not shape or astray > tolerance * min(spacing):
        return None
    cells = np.ravel_multi_index(indices, shape)
    if np.bincount(cells).max() > 1:
        return None
    return Lattice(tuple(shape), np.array(spacing), cells, 1 / (1 - 2 * astray / min(spacing)))


def stencil_for(spacing: Floats, p: float, eps: float) -> Stencil | None:
    """Steps with a detour of at most 1 + eps, unless that takes too many. L_1 needs only the axes.

    The positive orthant is cut into cones, each spanned by steps whose determinant is 1 or -1. So a move
    within a cone is a sum of whole numbers of its steps, and that path never leaves the move's bounding box.
    Its length is w . move, for the w that gives each step its length, and so at most the dual norm of w
    times the distance. Cutting a cone at the sum of two of its steps keeps the determinant.
    """
    dim, dual = len(spacing), math.inf if p == 1 else 1.0 if p == math.inf else p / (p - 1)
    signs = np.array(list(itertools.product((1, -1), repeat=dim)))
    first, second = np.triu_indices(dim, 1)
    cones, detour, unit = [np.eye(dim, dtype=np.int64)], 1.0, spacing / spacing.max()
    steps: set[tuple[int, ...]] = set()
    while cones:
        cone = cones.pop()
        steps.update(
            step
            for step in map(tuple, (cone[:, None] * signs).reshape(-1, dim).tolist())
            if step > (0,) * dim
        )
        if len(steps) > _MOST_STEPS:
            return None
        lengths = norm(cone * unit, p)
        ratio = float(norm(np.linalg.solve(cone, lengths) / unit, dual))
        if ratio <= 1 + eps + 1e-14:
            detour = max(detour, ratio)
            continue
        cut = np.argmin(norm((cone[first] + cone[second]) * unit, p) / (lengths[first] + lengths[second]))
        for replaced in (first[cut], second[cut]):
            cones.append(cone.copy())
            cones[-1][replaced] = cone[first[cut]] + cone[second[cut]]
    ordered = np.array(sorted(steps))
    # The lengths' rounding is magnified by the inverse of a cone, and by the ratio of the spacings.
    return Stencil(ordered, detour * (1 + 2.0**-48 * np.abs(ordered).max() ** dim / unit.min()))
