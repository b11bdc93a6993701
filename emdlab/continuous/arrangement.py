"""Cutting the union of overlapping simplices into faces that lie wholly in or out of each of them."""

import functools
from typing import NamedTuple

import numpy as np

from emdlab.continuous.cells import Cells, centroids
from emdlab.continuous.clipping import BLUR, Charts, clip
from emdlab.continuous.own_process import in_own_process
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.sparse.pricing import Stop

ELEVATION = 64 * BLUR
"""Simplices that lie this close to each other's flat count as lying in it."""
_PAIRS_AT_ONCE = 2**20
_QUICK_CUTS = 20_000
"""Shapely cannot be interrupted, so more overlapping pairs than this go to a process of their own."""


class Arrangement(NamedTuple):
    """Simplices with disjoint interiors. Face `covered[k]` lies in object `covering[k]`."""

    faces: Floats
    measures: Floats
    covered: Ints
    covering: Ints


def meeting(
    objects: Floats, charts: Charts, these: Ints, those: Ints, most: int, stop: Stop
) -> tuple[Ints, Ints]:
    """The pairs of different objects whose interiors may meet. Gives up past `most` of them, or on `stop`."""
    low, high = objects.min(axis=1) - ELEVATION, objects.max(axis=1) + ELEVATION
    these = these[np.argsort(low[these, 0])]
    step, found = max(1, min(256, _PAIRS_AT_ONCE // max(len(those), 1))), [np.empty((2, 0), dtype=np.int64)]
    for start in range(0, len(these), step):
        block = these[start : start + step]
        near = those[(low[those] <= high[block].max(axis=0)).all(axis=1)]
        near = near[(high[near] >= low[block].min(axis=0)).all(axis=1)]
        meet = block[:, None] != near
        for axis in range(objects.shape[2]):
            meet &= (low[block, axis, None] <= high[near, axis]) & (
                high[block, axis, None] >= low[near, axis]
            )
        rows, columns = np.nonzero(meet)
        pairs = np.stack([block[rows], near[columns]])
        for one, other in ((0, 1), (1, 0)):
            pairs = pairs[:, (charts.heights(pairs[one], objects[pairs[other]]).max(axis=1) > 0).all(axis=1)]
            if objects.shape[1] <= objects.shape[2]:
                pairs = pairs[:, charts.elevations(pairs[one], objects[pairs[other]]) <= ELEVATION]
        found.append(pairs)
        if sum(part.shape[1] for part in found) > most or stop():
            break
    first, second = np.concatenate(found, axis=1)
    return first, second


def arrange(objects: Floats, charts: Charts, chosen: Ints, max_faces: int, stop: Stop) -> Arrangement | None:
    """The arrangement of the `chosen` objects, or None past about `max_faces` faces, or on `stop`."""
    cut, by = meeting(objects, charts, chosen, chosen, 2 * max_faces, stop)
    if len(cut) > 2 * max_faces or stop():
        return None
    if objects.shape[1:] == (3, 2):
        noding = functools.partial(_by_noding, objects, chosen, max_faces)
        return noding() if len(cut) < _QUICK_CUTS else in_own_process(noding, stop, "overlaying the regions")
    order = np.argsort(cut, kind="stable")
    return _by_clipping(objects, charts, chosen, cut[order], by[order], max_faces, stop)


def _by_noding(objects: Floats, chosen: Ints, max_faces: int) -> Arrangement | None:
    """In the plane, join all sides where they cross and triangulate the polygons. This needs few faces."""
    import shapely

    sides = shapely.union_all(shapely.linearrings(objects[chosen]))
    polygons = shapely.get_parts(shapely.polygonize([sides]))
    polygons = polygons[shapely.area(polygons) > BLUR * shapely.length(polygons)]
    if len(polygons) > max_faces:
        return None
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(polygons))
    faces = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    index = shapely.STRtree(shapely.polygons(objects[chosen]))
    covered, covering = index.query(shapely.points(centroids(faces)), predicate="within")
    return (
        Arrangement(faces, shapely.area(triangles), covered, chosen[covering])
        if len(faces) <= max_faces
        else None
    )


def _by_clipping(
    objects: Floats, charts: Charts, chosen: Ints, cut: Ints, by: Ints, max_faces: int, stop: Stop
) -> Arrangement | None:
    """Cut object cut[k] by object by[k], for all k. Of the objects that cover a place, the first keeps it."""
    starts, counts = np.searchsorted(cut, np.arange(len(objects))), np.bincount(cut, minlength=len(objects))
    pieces, done = Cells(objects[chosen], charts.measures[chosen], chosen), []
    for turn in range(counts.max()):
        finished = counts[pieces.owners] <= turn
        done.append(pieces[finished])
        pieces = pieces[~finished]
        others = by[starts[pieces.owners] + turn]
        parts = clip(pieces.vertices, charts.heights(others, pieces.vertices), keep_outside=True)
        met = np.bincount(parts.parents, parts.inside, len(pieces)) > 0
        kept = met[parts.parents] & ~(parts.inside & (others < pieces.owners)[parts.parents])
        fragments = Cells(
            parts.vertices, pieces.masses[parts.parents] * parts.shares, pieces.owners[parts.parents]
        )
        pieces = Cells.joined([pieces[~met], fragments[kept]])
        if len(pieces) + sum(map(len, done)) > max_faces or stop():
            return None
    pieces = Cells.joined([*done, pieces])
    covered, covering = [np.arange(len(pieces))], [pieces.owners]
    for turn in range(counts.max()):
        active = np.flatnonzero(counts[pieces.owners] > turn)
        others = by[starts[pieces.owners[active]] + turn]
        inside = (charts.coordinates(others, pieces.centroids[active, None]) > 0).all(axis=(1, 2))
        covered.append(active[inside])
        covering.append(others[inside])
    return Arrangement(pieces.vertices, pieces.masses, np.concatenate(covered), np.concatenate(covering))
