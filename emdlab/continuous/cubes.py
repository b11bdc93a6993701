"""Axis-parallel cubes, each with the parts of some d-simplices that lie in it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from emdlab.continuous.cells import Cells, centroids, squares, variances
from emdlab.continuous.clipping import Charts, Fragments, clip
from emdlab.geometry.arrays import Floats, Ints, sums_by
from emdlab.limits import heed

_PAIRS_AT_ONCE, _CLASSIFIED_AT_ONCE = 2**13, 2**18


@dataclass(frozen=True, eq=False)
class Cubes:
    """Cube `holders[k]` holds `held_masses[k]` of simplex `held[k]` of `objects`, spread evenly over their
    intersection. The pairs are sorted by cube."""

    objects: Cells
    corners: Floats
    """Each cube's least corner."""
    sides: Floats
    centroids: Floats
    variances: Floats
    """Of the mass in each cube."""
    holders: Ints
    held: Ints
    held_masses: Floats

    def __len__(self) -> int:
        return len(self.sides)

    @classmethod
    def joined(cls, parts: list[Cubes]) -> Cubes:
        """Groups of cubes over the same objects, one after the other."""
        starts = np.cumsum([0, *map(len, parts)])
        shifted = [replace(part, holders=part.holders + starts[index]) for index, part in enumerate(parts)]
        arrays = (
            np.concatenate([getattr(part, field.name) for part in shifted]) for field in fields(cls)[1:]
        )
        return cls(parts[0].objects, *arrays)

    @cached_property
    def masses(self) -> Floats:
        return sums_by(self.holders, self.held_masses, len(self))

    def contents(self) -> tuple[Cells, Ints]:
        """The mass as simplices, and the cube of each."""
        corners, sides = self.corners[self.holders], self.sides[self.holders]
        full, crossed = _classified(Charts.of(self.objects.vertices), self.held, corners, sides)
        tiles = cube_tiles(self.objects.dim)
        pairs = [np.repeat(np.flatnonzero(full), len(tiles))]
        vertices, shares = [np.tile(tiles, (full.sum(), 1, 1))], [np.ones(len(pairs[0]))]
        for chosen, parts in _clipped(self.objects, self.held, corners, sides, np.flatnonzero(crossed)):
            pairs.append(chosen[parts.parents])
            vertices.append(parts.vertices)
            shares.append(parts.shares)
        order = np.argsort(pair := np.concatenate(pairs), kind="stable")
        pair, share = pair[order], np.concatenate(shares)[order]
        placed = np.concatenate(vertices)[order] * sides[pair, None, None] + corners[pair, None]
        masses = self.held_masses[pair] * share / np.bincount(pair, share)[pair]
        return Cells(placed, masses, self.objects.owners[self.held[pair]]), self.holders[pair]


def moments(objects: Cells, charts: Charts, held: Ints, corners: Floats, side: float) -> Floats:
    """For simplex held[k] in the cube at corners[k]: its mass there, and the integrals of x and |x|^2 over
    that mass, in coordinates in which the cube is [0, 1]^d. Shape (k, d + 2)."""
    dim, sides = objects.dim, np.full(len(held), side)
    full, crossed = _classified(charts, held, corners, sides)
    masses = np.where(full, objects.masses[held] * side**dim / charts.measures[held], 0.0)
    result = masses[:, None] * np.array([1.0, *[0.5] * dim, dim / 3])
    for chosen, parts in _clipped(objects, held, corners, sides, np.flatnonzero(crossed)):
        centers, weights = (
            centroids(parts.vertices),
            objects.masses[held[chosen]][parts.parents] * parts.shares,
        )
        terms = np.column_stack(
            [np.ones(len(centers)), centers, squares(centers) + variances(parts.vertices)]
        )
        result[chosen] = sums_by(parts.parents, weights[:, None] * terms, len(chosen))
    return result


def _classified(charts: Charts, held: Ints, corners: Floats, sides: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Which cubes lie inside their simplex, and which others may meet it. Slivers are always clipped."""
    slopes = np.concatenate([-charts.inverses.sum(axis=2, keepdims=True), charts.inverses], axis=2)
    centers, middle = corners + sides[:, None] / 2, np.empty((len(held), slopes.shape[2]))
    for first in range(0, len(held), _CLASSIFIED_AT_ONCE):
        heed()
        some = slice(first, first + _CLASSIFIED_AT_ONCE)
        middle[some] = charts.coordinates(held[some], centers[some, None])[:, 0]
    reach = np.abs(slopes).sum(axis=1)[held] * sides[:, None] / 2
    thin = charts.widths[held] < 1e-3 * np.abs(charts.edges).max(axis=(1, 2))[held]
    full = (middle >= reach).all(axis=1) & ~thin
    return full, ~full & (thin | (middle > -reach).all(axis=1))


def _clipped(
    objects: Cells, held: Ints, corners: Floats, sides: Floats, pairs: Ints
) -> Iterator[tuple[Ints, Fragments]]:
    """The intersections for some pairs, a batch at a time, in coordinates in which the cube is [0, 1]^d."""
    step = max(1, _PAIRS_AT_ONCE >> 5 * max(0, objects.dim - 3))  # Each dimension multiplies the fragments.
    for start in range(0, len(pairs), step):
        heed()
        chosen = pairs[start : start + step]
        local = (objects.vertices[held[chosen]] - corners[chosen, None]) / sides[chosen, None, None]
        yield chosen, clip(local, np.concatenate([local, 1 - local], axis=2))


def cube_tiles(dim: int) -> Floats:
    """The unit cube as d! simplices of equal volume, one for each order of the axes."""
    steps = np.tril(np.ones((dim + 1, dim)), -1)
    return np.array([steps[:, order] for order in itertools.permutations(range(dim))])
