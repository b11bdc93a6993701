"""The transport plan between shapes: which piece sends how much mass to which."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.continuous.cells import Cells, UnitCube
from emdlab.continuous.cubes import Cubes
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.sparse.flows import Flow

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Parts(NamedTuple):
    """Simplices, each with its mass spread evenly, that make up the pieces. Sorted by piece."""

    vertices: Floats
    masses: Floats
    pieces: Ints
    owners: Ints
    """The row of the input that each lies in."""


@dataclass(frozen=True, eq=False, repr=False)
class Pieces:
    """One set, cut into pieces: first single simplices (or points), then the contents of grid cells."""

    cells: Cells
    boxes: Cubes | None
    frame: UnitCube
    """The coordinates of `cells` and `boxes`. Every property below is in the input's."""
    inputs: int
    """The number of rows of the input."""

    def __len__(self) -> int:
        return len(self.masses)

    @cached_property
    def masses(self) -> Floats:
        return np.concatenate([part.masses for part in (self.cells, self.boxes) if part is not None])

    @cached_property
    def centroids(self) -> Floats:
        parts = [part.centroids for part in (self.cells, self.boxes) if part is not None]
        return self.frame.restore(np.concatenate(parts))

    @cached_property
    def parts(self) -> Parts:
        """The exact geometry. Grid cells are clipped when this is first read."""
        cells, pieces = self.cells, np.arange(len(self.cells))
        if self.boxes is not None:
            contents, boxes = self.boxes.contents()
            cells, pieces = Cells.joined([cells, contents]), np.concatenate([pieces, len(cells) + boxes])
        return Parts(self.frame.restore(cells.vertices), cells.masses, pieces, cells.owners)

    def composition(self) -> csr_array:
        """The share of each piece (row) that lies in each object of the input (column)."""
        from scipy.sparse import csr_array

        pieces, owners, masses = np.arange(len(self.cells)), self.cells.owners, self.cells.masses
        if (boxes := self.boxes) is not None:
            pieces = np.concatenate([pieces, len(self.cells) + boxes.holders])
            owners = np.concatenate([owners, boxes.objects.owners[boxes.held]])
            masses = np.concatenate([masses, boxes.held_masses])
        return csr_array((masses / self.masses[pieces], (pieces, owners)), shape=(len(self), self.inputs))

    def __repr__(self) -> str:
        return f"Pieces({len(self)})"


@dataclass(frozen=True, eq=False, repr=False)
class ShapePlan:
    """The plan between two shapes, or between points and a shape: which piece sends how much mass to which.

    Move k takes ``masses[k]`` evenly from piece ``rows[k]`` of `a`, and spreads it evenly over piece
    ``columns[k]`` of `b`.

    Attributes
    ----------
    a, b : Pieces
        The two sets, cut into pieces. Each has `masses`, `centroids`, and the exact geometry as `parts`.
    rows : ndarray of int
        The piece of `a` that each move takes from.
    columns : ndarray of int
        The piece of `b` that it goes to.
    masses : ndarray
        The mass of each move. They sum to 1.
    affine : ndarray of bool
        Where false, every place in the one piece sends mass to all of the other. Where true, both pieces are
        single simplices, and the mass follows an affine map.
    corners : ndarray of int
        That map takes vertex i of the first piece to vertex ``corners[k, i]`` of the second.

    Examples
    --------
    >>> road = emdlab.SimplexSet([[[0, 0], [1, 0]], [[1, 0], [4, 0]]])
    >>> plan = emdlab.emd([[0, 1], [4, 1]], road, eps=1e-4).plan
    >>> plan.a.masses.round(6)
    array([0.5, 0.5])
    """

    a: Pieces
    b: Pieces
    rows: Ints
    columns: Ints
    masses: Floats
    affine: NDArray[np.bool_]
    corners: NDArray[np.signedinteger]

    @property
    def flow(self) -> csr_array:
        """The masses as a sparse array: rows are the pieces of `a`, columns those of `b`."""
        from scipy.sparse import csr_array

        return csr_array((self.masses, (self.rows, self.columns)), shape=(len(self.a), len(self.b)))

    def by_object(self) -> csr_array:
        """Sum the moves for each pair of objects of the input.

        Returns
        -------
        scipy.sparse.csr_array
            The mass that each row of the input `a` sends to each row of the input `b`.

        Examples
        --------
        >>> road = emdlab.SimplexSet([[[0, 0], [1, 0]], [[1, 0], [4, 0]]])
        >>> plan = emdlab.emd([[0, 1], [4, 1]], road, eps=1e-4).plan
        >>> plan.by_object().toarray().round(2)
        array([[0.25, 0.25],
               [0.  , 0.5 ]])
        """
        return (self.a.composition().T @ self.flow @ self.b.composition()).tocsr()

    def reversed(self) -> ShapePlan:
        """Turn every move round.

        Returns
        -------
        ShapePlan
            The same plan from `b` to `a`.

        Examples
        --------
        >>> road = emdlab.SimplexSet([[[0, 0], [1, 0]], [[1, 0], [4, 0]]])
        >>> plan = emdlab.emd([[0, 1], [4, 1]], road, eps=1e-4).plan
        >>> plan.reversed().b is plan.a
        True
        """
        if self.a.cells.order == self.b.cells.order:
            corners = np.argsort(self.corners, axis=1).astype(self.corners.dtype)
        else:
            corners = _unpermuted(len(self.masses), self.b.cells.order)
        return replace(self, a=self.b, b=self.a, rows=self.columns, columns=self.rows, corners=corners)

    def __repr__(self) -> str:
        return f"ShapePlan({len(self.masses)} moves from {len(self.a)} pieces to {len(self.b)})"


def _corner_type(order: int) -> type[np.signedinteger]:
    return np.int8 if order < 128 else np.int32


def _unpermuted(count: int, order: int) -> NDArray[np.signedinteger]:
    return np.tile(np.arange(order + 1, dtype=_corner_type(order)), (count, 1))


class Moves(NamedTuple):
    """A part of a plan. With `corners` its moves are affine."""

    a: Cells | Cubes
    b: Cells | Cubes
    flow: Flow
    corners: Ints | None = None

    @classmethod
    def paired(cls, a: Cells, b: Cells) -> Moves:
        """Each cell of `a` onto the cell of `b` in the same row, vertex to vertex."""
        rows = np.arange(len(a))
        return cls(a, b, Flow(rows, rows, a.masses), np.tile(np.arange(a.order + 1), (len(a), 1)))


def assemble(parts: Sequence[Moves], frame: UnitCube, inputs: tuple[int, int]) -> ShapePlan:
    """One plan from its parts, those between boxes last."""
    sides, ends = [], []
    for side in (0, 1):
        groups: list[Cells | Cubes] = [(part.a, part.b)[side] for part in parts]
        boxes = [group for group in groups if isinstance(group, Cubes)]
        cells = [group.objects[:0] if isinstance(group, Cubes) else group for group in groups]
        sides.append(Pieces(Cells.joined(cells), Cubes.joined(boxes) if boxes else None, frame, inputs[side]))
        starts = np.cumsum([0, *map(len, groups)])
        ends.append(np.concatenate([part.flow[side] + starts[index] for index, part in enumerate(parts)]))
    counts, order = [len(part.flow.masses) for part in parts], sides[0].cells.order
    corners = [
        _unpermuted(count, order) if part.corners is None else part.corners.astype(_corner_type(order))
        for part, count in zip(parts, counts, strict=True)
    ]
    return ShapePlan(
        a=sides[0],
        b=sides[1],
        rows=ends[0],
        columns=ends[1],
        masses=np.concatenate([part.flow.masses for part in parts]),
        affine=np.repeat([part.corners is not None for part in parts], counts),
        corners=np.concatenate(corners),
    )
