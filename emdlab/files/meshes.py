"""Meshes as points, segments, surfaces or solids."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdlab.errors import suggestion
from emdlab.files.cells import boundary, face_triangles, simplices_of
from emdlab.files.options import KINDS
from emdlab.files.source import Reading, Source, counted
from emdlab.files.tables.names import Role, role
from emdlab.geometry.arrays import Floats, Ints, as_floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet

SIMPLEX_NAMES = ("point", "segment", "triangle", "tetrahedron")

_TETRAHEDRA = {
    4: [[0, 1, 2, 3]],
    5: [[0, 1, 2, 4], [0, 2, 3, 4]],
    6: [[0, 1, 2, 5], [0, 1, 4, 5], [0, 3, 4, 5]],
    8: [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]],
}
"""How a tetrahedron, a pyramid, a wedge and a hexahedron split, by their number of corners in VTK's order."""


@dataclass
class Mesh:
    """What every mesh format boils down to."""

    vertices: NDArray[Any]
    cells: list[tuple[int, Ints]] = field(default_factory=list)
    """Blocks of cells with equally many corners, each with its dimension: 1, 2 or 3."""
    vertex_data: dict[str, NDArray[Any]] = field(default_factory=dict)


def mesh_reading(mesh: Mesh, source: Source) -> Reading:
    """The mesh's cells of the highest dimension, or of the kind that was asked for."""
    source.check_extent(max(len(mesh.vertices), sum(len(block) for _, block in mesh.cells)), 3)
    if not len(mesh.vertices):
        raise source.error("there are no points: it holds no vertex")
    vertices = as_floats(mesh.vertices, "vertices")
    top = max((dim for dim, block in mesh.cells if len(block)), default=0)
    dim = top if source.options.kind is None else KINDS.index(source.options.kind)
    if dim == 0:
        return Reading(PointSet(vertices, _vertex_weights(mesh, source)), padded=True)
    if source.options.weights is not None and not source.options.unweighted:
        raise source.error("--weights names a property of the vertices; add --kind points")
    simplices = _simplices(mesh, vertices, dim, source)
    others = sum(len(block) for other, block in mesh.cells if other != dim)
    source.note(
        f"took the {KINDS[dim]}, {len(simplices):,} {SIMPLEX_NAMES[dim]} cells"
        + (f", and left out {counted(others, 'cell')} of other dimensions" if others else "")
        + ("; --kind points takes the vertices" if source.options.kind is None else "")
    )
    return Reading(SimplexSet(simplices), padded=True)


def _vertex_weights(mesh: Mesh, source: Source) -> NDArray[Any] | None:
    named = [name for name in mesh.vertex_data if role(name) is Role.WEIGHT]
    if source.options.weights is not None:
        named = [] if source.options.unweighted else [str(source.options.weights)]
    if len(named) > 1:
        raise source.error(f"{' and '.join(named)} may each be the weights; choose with --weights")
    if named and named[0] not in mesh.vertex_data:
        raise source.error(
            f"the vertices have no property {named[0]!r}; {suggestion(named[0], [*mesh.vertex_data, 'none'])}"
        )
    source.note(
        f"took {len(mesh.vertices):,} vertices; " + (f"weights from {named[0]}" if named else "equal weights")
    )
    return np.ravel(mesh.vertex_data[named[0]]) if named else None


def _simplices(mesh: Mesh, vertices: Floats, dim: int, source: Source) -> Floats:
    def blocks(wanted: int) -> list[Ints]:
        return [block for other, block in mesh.cells if other == wanted and len(block)]

    if dim == 3:
        found = [simplices_of(vertices, b[:, _TETRAHEDRA[b.shape[1]]].reshape(-1, 4)) for b in blocks(3)]
    elif dim == 2 and blocks(3) and all(block.shape[1] == 4 for block in blocks(3)):
        found = [simplices_of(vertices, boundary(np.concatenate(blocks(3))))]
    elif dim == 2:
        found = [face_triangles(simplices_of(vertices, block)) for block in blocks(2)]
    else:
        found = [simplices_of(vertices, block) for block in blocks(1)]
    if not found:
        held = [kind for other, kind in enumerate(KINDS) if other == 0 or blocks(other)]
        raise source.error(f"it has no cells for --kind {KINDS[dim]}; it can be read as {' or '.join(held)}")
    return np.concatenate(found)


def in_blocks(dim: int, cells: list[Any]) -> list[tuple[int, Ints]]:
    """Cells of any lengths, as blocks for a `Mesh`."""
    sizes = sorted(set(map(len, cells)))
    return [(dim, np.array([cell for cell in cells if len(cell) == size], dtype=np.int64)) for size in sizes]
