"""From faces and polygons to simplices."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats, Ints, first_row


def simplices_of(vertices: NDArray[Any], cells: NDArray[Any]) -> Floats:
    """The corners of each cell. NumPy alone would read a negative index from the end."""
    if cells.dtype.kind not in "iu" or cells.ndim != 2:
        raise InputError(f"cells must be rows of whole numbers, not {cells.dtype} of shape {cells.shape}")
    outside = (cells < 0) | (cells >= len(vertices))
    if outside.any():
        raise InputError(
            f"cell {first_row(outside)} refers to a vertex that is not among the {len(vertices):,} given; "
            "export the mesh again"
        )
    return vertices[cells]


def triangulate(rings: Sequence[Floats]) -> Floats:
    """The triangles of a flat polygon, given by its outline and its holes, in the plane or in space."""
    import shapely

    outline = rings[0]
    axes = [0, 1]
    if outline.shape[1] == 3:  # Leave out the axis along which the polygon is seen most fully.
        offsets = outline - outline[0]
        axes = sorted(np.argsort(np.abs(np.cross(offsets[:-1], offsets[1:]).sum(axis=0)))[:2])
    polygon = shapely.Polygon(outline[:, axes], [hole[:, axes] for hole in rings[1:]])
    if not polygon.is_valid:
        raise InputError(
            f"a polygon is not valid ({shapely.is_valid_reason(polygon)}); repair it, for example with "
            "shapely.make_valid"
        )
    flat = shapely.get_coordinates(shapely.constrained_delaunay_triangles(polygon)).reshape(-1, 4, 2)[:, :3]
    corner_at = {tuple(corner[axes]): corner for ring in rings for corner in ring}
    return np.array([[corner_at[tuple(corner)] for corner in triangle] for triangle in flat])


def face_triangles(faces: Floats) -> Floats:
    """The triangles of (k, corners, d) faces. A fan serves unless it folds over, as on a dented face."""
    if faces.shape[1] == 3:
        return faces
    fans = np.stack([faces[:, [0, j, j + 1]] for j in range(1, faces.shape[1] - 1)], axis=1)
    sides = np.pad(fans[:, :, 1:] - fans[:, :, :1], [(0, 0)] * 3 + [(0, 3 - faces.shape[2])])
    normals = np.cross(sides[:, :, 0], sides[:, :, 1])
    whole = normals.sum(axis=1, keepdims=True)
    folded = ((normals * whole).sum(axis=2) < -1e-12 * (whole**2).sum(axis=2)).any(axis=1)
    plain = fans[~folded].reshape(-1, 3, faces.shape[2])
    return np.concatenate([plain, *(triangulate([face]) for face in faces[folded])])


def boundary(tetrahedra: Ints) -> Ints:
    """The triangles that belong to one tetrahedron only."""
    faces = np.concatenate([tetrahedra[:, list(face)] for face in combinations(range(4), 3)])
    unique, counts = np.unique(np.sort(faces, axis=1), axis=0, return_counts=True)
    return unique[counts == 1]
