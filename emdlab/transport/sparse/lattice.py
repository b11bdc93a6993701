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
    """A box of cells. It has only the `axes` along which the points differ at all."""

    axes: list[int]
    shape: tuple[int, ...]
    origin: Floats
    spacing: Floats
    astray: float
    """How far a point may be from its cell, summed over the axes."""

    @property
    def distortion(self) -> float:
        """The distance between two cells is within this factor of that between their points."""
        return 1 / (1 - 2 * self.astray / self.spacing.min())

    def cells_of(self, points: Floats) -> Ints | None:
        """As in a flattened array, or None if a point is off the grid. One outside is moved onto the box."""
        offsets = np.clip(points[:, self.axes] - self.origin, 0, (np.array(self.shape) - 1) * self.spacing)
        indices = np.rint(offsets / self.spacing)
        if np.abs(offsets - indices * self.spacing).max(axis=0).sum() > 0.9 * self.astray:
            return None
        return np.ravel_multi_index(tuple(indices.T.astype(np.int64)), self.shape)


class Stencil(NamedTuple):
    """Steps between cells, one of each opposite pair."""

    steps: Ints
    detour: float
    """The shortest path of steps between two cells is at most this many times their distance."""


def lattice_of(points: Floats, most_cells: int, tolerance: float) -> Lattice | None:
    """The grid from which no point is further than `tolerance` times its spacing, if there is a small one."""
    axes, shape, origin, spacing, astray = [], [], [], [], 0.0
    for axis, column in enumerate(points.T):
        marks = np.unique(column)
        if (span := marks[-1] - marks[0]) == 0:
            continue
        gaps, offsets = np.diff(marks), marks - marks[0]
        shape.append(round(span / gaps[gaps > 1e-9 * span].min()) + 1)
        if math.prod(shape) > most_cells or len(shape) > _MOST_DIMENSIONS:
            return None
        axes.append(axis)
        origin.append(marks[0])
        spacing.append(step := span / (shape[-1] - 1))
        astray += 2 * np.abs(offsets - np.rint(offsets / step) * step).max() + 2.0**-48 * span
    if not shape or astray > tolerance * min(spacing):
        return None
    return Lattice(axes, tuple(shape), np.array(origin), np.array(spacing), astray)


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
