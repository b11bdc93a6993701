"""Cutting simplices by half-spaces into smaller simplices, with each one's exact share of the mass."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import EPSILON, Floats, Ints

BLUR = 16 * EPSILON
"""How far from its true place a computed side of a simplex in the cube [-1, 1]^d can lie."""


class Fragments(NamedTuple):
    vertices: Floats
    shares: Floats
    """The part of its parent's measure that each has."""
    parents: Ints
    inside: NDArray[np.bool_]


def clip(simplices: Floats, heights: Floats, *, keep_outside: bool = False) -> Fragments:
    """The part of each simplex on which some affine functions are all >= 0, and if asked the rest too.

    `heights[k, v, f]` is function f at vertex v of simplex k. An edge on which a function changes sign is
    cut at its zero, which divides the simplex in the same ratio, so no small measure is ever computed.
    """
    count, corners, dim = simplices.shape
    rows = np.concatenate([simplices, heights], axis=2)
    depth = 2 + heights.shape[2] * corners**2
    stack, stack_shares = np.empty((depth, *rows.shape[1:])), np.empty(depth)
    parts: list[Fragments] = []
    start, room = 0, 4 * count + 64
    while start < count or not parts:
        out = Fragments(
            np.empty((room, corners, dim)), np.empty(room), np.empty(room, np.int64), np.empty(room, np.bool_)
        )
        start, filled = _clip(rows, start, keep_outside, stack, stack_shares, out)
        parts.append(Fragments._make(array[:filled] for array in out))
        room *= 2
    return Fragments(*map(np.concatenate, zip(*parts, strict=True)))


@kernel
def _crossing(simplex: Floats, dim: int) -> tuple[int, int, int]:
    """A column of heights, with its highest and lowest vertex: one that excludes the whole simplex (both
    vertices are then the same), or else the first that changes sign, or else the column 0."""
    found = (0, 0, 0)
    for column in range(dim, simplex.shape[1]):
        high, low = 0, 0
        for corner in range(len(simplex)):
            if simplex[corner, column] > simplex[high, column]:
                high = corner
            if simplex[corner, column] < simplex[low, column]:
                low = corner
        if simplex[low, column] < 0:
            if simplex[high, column] <= 0:
                return column, low, low
            if found[0] == 0:
                found = (column, high, low)
    return found


@kernel
def _clip(
    rows: Floats, start: int, keep_outside: bool, stack: Floats, shares: Floats, out: Fragments
) -> tuple[int, int]:
    """Clip whole simplices until `out` is full. Returns the next simplex and the number of fragments."""
    _, corners, dim = out.vertices.shape
    width, filled = rows.shape[2], 0
    for parent in range(start, len(rows)):
        for corner in range(corners):
            for entry in range(width):
                stack[0, corner, entry] = rows[parent, corner, entry]
        shares[0], top, before = 1.0, 0, filled
        while top >= 0:
            column, high, low = _crossing(stack[top], dim)
            if high != low:
                share = stack[top, high, column] / (stack[top, high, column] - stack[top, low, column])
                for entry in range(width):
                    for corner in range(corners):
                        stack[top + 1, corner, entry] = stack[top, corner, entry]
                    cut = stack[top, high, entry] + share * (stack[top, low, entry] - stack[top, high, entry])
                    stack[top, high, entry] = stack[top + 1, low, entry] = 0.0 if entry == column else cut
                shares[top], shares[top + 1] = shares[top] * (1 - share), shares[top] * share
                top += 1
                continue
            if shares[top] > 0 and (column == 0 or keep_outside):
                if filled == len(out.shares):
                    return parent, before
                for corner in range(corners):
                    for axis in range(dim):
                        out.vertices[filled, corner, axis] = stack[top, corner, axis]
                out.shares[filled], out.parents[filled], out.inside[filled] = shares[top], parent, column == 0
                filled += 1
            top -= 1
    return len(rows), filled


class Charts(NamedTuple):
    """The barycentric coordinates of some simplices, as affine functions of a point in space."""

    apexes: Floats
    edges: Floats
    inverses: Floats
    measures: Floats
    widths: Floats
    """About each simplex's least height."""

    @classmethod
    def of(cls, simplices: Floats) -> "Charts":
        edges = simplices[:, 1:] - simplices[:, :1]
        left, widths, right = np.linalg.svd(edges, full_matrices=False)
        widths = np.maximum(widths, 1e-30)
        inverses = (right.transpose(0, 2, 1) / widths[:, None]) @ left.transpose(0, 2, 1)
        measures = (widths / np.arange(1, edges.shape[1] + 1)).prod(axis=1)
        return cls(simplices[:, 0], edges, inverses, measures, widths[:, -1])

    def coordinates(self, which: Ints, points: Floats) -> Floats:
        """Those of the points[k] (k, v, d) in simplex which[k], after projection onto its flat."""
        weights = (points - self.apexes[which, None]) @ self.inverses[which]
        return np.concatenate([1 - weights.sum(axis=2, keepdims=True), weights], axis=2)

    def heights(self, which: Ints, points: Floats) -> Floats:
        """The same, with those that rounding cannot tell from zero set to it."""
        heights = self.coordinates(which, points)
        heights[np.abs(heights) <= BLUR / self.widths[which, None, None]] = 0.0
        return heights

    def elevations(self, which: Ints, points: Floats) -> Floats:
        """How far the farthest of points[k] lies from the flat of simplex which[k]."""
        offsets = points - self.apexes[which, None]
        basis = np.linalg.qr(self.edges[which].transpose(0, 2, 1))[0]
        return np.abs(offsets - offsets @ basis @ basis.transpose(0, 2, 1)).max(axis=(1, 2), initial=0.0)
