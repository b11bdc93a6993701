"""Small simplices with mass, in coordinates centred on the input and scaled to about 1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet

Shape = PointSet | SimplexSet

ROUNDING = 4e-12
"""What rounding can do to a bound, as a share of the input's diameter. Masses are known to 1e-12, and every
other step (moving into the frame, a cut, a distance, a pairwise sum) errs by a few times 1e-16. Thin objects
are measured exactly, and a cut divides a mass in the ratio of the cut edge, so no small area comes from
coordinates."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Simplices of shape (k, s + 1, d), each with its mass spread evenly. Points are simplices with s = 0."""

    vertices: Floats
    masses: Floats
    owners: Ints
    """The row of the input that each is a part of."""

    def __len__(self) -> int:
        return len(self.masses)

    def __getitem__(self, chosen: NDArray[Any] | slice) -> Cells:
        return Cells(self.vertices[chosen], self.masses[chosen], self.owners[chosen])

    @classmethod
    def joined(cls, parts: list[Cells]) -> Cells:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__annotations__))

    @property
    def order(self) -> int:
        return self.vertices.shape[1] - 1

    @property
    def dim(self) -> int:
        return self.vertices.shape[2]

    @cached_property
    def centroids(self) -> Floats:
        return centroids(self.vertices)

    @cached_property
    def variances(self) -> Floats:
        return variances(self.vertices)

    def with_masses(self, masses: Floats) -> Cells:
        return Cells(self.vertices, masses, self.owners)

    def bisected(self, marked: NDArray[np.bool_]) -> tuple[Cells, Ints]:
        """Halve the marked cells across their longest edge, in place in the order. Also gives each parent."""
        parents = np.repeat(np.arange(len(self)), 1 + marked)
        children = self[parents]
        first = np.flatnonzero(marked) + np.arange(marked.sum())
        start, end = np.triu_indices(self.order + 1, 1)
        whole = self.vertices[marked]
        longest = squares(whole[:, start] - whole[:, end]).argmax(axis=1)
        start, end = start[longest], end[longest]
        middle = (children.vertices[first, start] + children.vertices[first, end]) / 2
        children.vertices[first, end] = children.vertices[first + 1, start] = middle
        children.masses[marked[parents]] /= 2
        return children, parents


def squares(vectors: Floats) -> Floats:
    """The squared Euclidean length along the last axis."""
    return np.einsum("...d,...d->...", vectors, vectors)


def centroids(simplices: Floats) -> Floats:
    return np.einsum("kvd->kd", simplices) / simplices.shape[1]


def variances(simplices: Floats) -> Floats:
    """The mean squared distance from a simplex's points to its centroid."""
    count = simplices.shape[1]
    offsets = simplices - centroids(simplices)[:, None]
    return np.einsum("kvd,kvd->k", offsets, offsets) / (count * (count + 1))


def vertices_of(shape: Shape) -> Floats:
    return shape.vertices if isinstance(shape, SimplexSet) else shape.points[:, None]


@dataclass(frozen=True, eq=False)
class UnitCube:
    """Coordinates in which all the mass of both sets lies in the cube [-1, 1]^d."""

    origin: Floats
    scale: float
    """A power of two, so that scaling does not round."""

    @classmethod
    def around(cls, a: Shape, b: Shape) -> UnitCube:
        corners = np.concatenate([vertices_of(side)[side.shares > 0].reshape(-1, a.dim) for side in (a, b)])
        low, high = corners.min(axis=0), corners.max(axis=0)
        return cls((low + high) / 2, math.ldexp(1.0, math.frexp((high - low).max() / 2)[1]))

    def diameter(self, p: float) -> float:
        """The cube's diameter in L_p, in the frame's own unit."""
        return 2 * len(self.origin) ** (1 / p)

    def cells(self, shape: Shape) -> Cells:
        """The objects that carry mass, with a total of 1."""
        shares = shape.shares
        owners = np.flatnonzero(shares > 0)
        return Cells((vertices_of(shape)[owners] - self.origin) / self.scale, shares[owners], owners)

    def restore(self, points: Floats) -> Floats:
        return points * self.scale + self.origin
