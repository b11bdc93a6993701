"""The features of a map: points, lines, and polygons with holes."""

import json
from typing import Any, NamedTuple

import numpy as np
import shapely

from emdlab.errors import InputError
from emdlab.files.cells import triangulate
from emdlab.files.meshes import SIMPLEX_NAMES
from emdlab.files.options import KINDS
from emdlab.files.source import Reading, Source, counted, listed
from emdlab.files.tables.names import Role, role
from emdlab.geometry.arrays import Floats, as_floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet


class Feature(NamedTuple):
    place: str
    """Where it stands in the file, for messages."""
    geometry: Any
    properties: dict[str, Any]


def _parts(geometry: Any) -> list[Any]:
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in _parts(member)]
    return [] if geometry.is_empty else [geometry]


def map_reading(features: list[Feature], source: Source) -> Reading:
    if not features:
        raise source.error("there are no points: it holds no geometry")
    parts = [_parts(feature.geometry) for feature in features]
    empty = [feature.place for feature, found in zip(features, parts, strict=True) if not found]
    if len(empty) == len(features):
        raise source.error(f"there are no points: {empty[0]} has no geometry, nor has any other")
    if empty:
        source.warn(f"passed over {counted(len(empty), 'feature')} without a geometry ({listed(empty)})")
    flat = [part for found in parts for part in found]
    dim = _dimension(flat, source)
    if len(set(shapely.has_z(flat))) > 1:
        raise source.error("some geometries have a z and some have none; give all of them one, or none")
    pieces = [_simplices(found, dim, feature.place) for feature, found in zip(features, parts, strict=True)]
    kept = [(feature, piece) for feature, piece in zip(features, pieces, strict=True) if len(piece)]
    simplices = np.concatenate([piece for _, piece in kept])
    source.check_extent(len(simplices), simplices.shape[-1])
    name = _weight_name([feature for feature, _ in kept], source)
    left_out = int((shapely.get_dimensions(flat) < dim).sum())
    source.note(
        f"took {counted(len(simplices), SIMPLEX_NAMES[dim])} from {counted(len(kept), 'feature')}; "
        + (f"weights from {name}" if name else "even mass")
        + (f"; left out {counted(left_out, 'part')} of lower dimension" if left_out else "")
    )
    weights = None
    if name:  # A feature's weight is spread evenly over its points, its length or its area.
        shares = [_weight(feature, name, source) / _size(piece) for feature, piece in kept]
        weights = np.repeat(shares, [len(piece) for _, piece in kept])
    return Reading(SimplexSet(simplices, weights) if dim else PointSet(simplices[:, 0], weights), padded=True)


def _dimension(parts: list[Any], source: Source) -> int:
    present = sorted(set(shapely.get_dimensions(parts).tolist()))
    if source.options.kind is None and len(present) > 1:
        raise source.error(f"it mixes {' and '.join(KINDS[dim] for dim in present)}; choose with --kind")
    dim = present[0] if source.options.kind is None else KINDS.index(source.options.kind)
    if dim > present[-1]:
        raise source.error(f"it has no {KINDS[dim]}; --kind can be {listed(KINDS[: present[-1] + 1])}")
    return dim


def _simplices(parts: list[Any], dim: int, place: str) -> Floats:
    """A feature's simplices: for a polygon, dimension 1 gives its outline and dimension 0 its corners."""
    pieces = []
    try:
        for part in parts:
            rings = shapely.get_rings(part) if part.geom_type == "Polygon" else [part]
            paths = [
                as_floats(shapely.get_coordinates(ring, include_z=part.has_z), "coordinates")
                for ring in rings
            ]
            if dim == 0:
                closed = [len(path) > 1 and (path[0] == path[-1]).all() for path in paths]
                pieces += [path[int(repeats) :, None] for path, repeats in zip(paths, closed, strict=True)]
            elif dim == 1 and part.geom_type != "Point":
                pieces += [np.stack([path[:-1], path[1:]], axis=1) for path in paths]
            elif part.geom_type == "Polygon":
                pieces.append(triangulate(paths))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return np.concatenate(pieces) if pieces else np.empty(0)


def _size(simplices: Floats) -> float:
    return len(simplices) if simplices.shape[1] == 1 else float(SimplexSet(simplices).measures.sum())


def _weight_name(features: list[Feature], source: Source) -> str | None:
    if source.options.weights is not None:
        return None if source.options.unweighted else str(source.options.weights)
    names = sorted(key for key in {key for f in features for key in f.properties} if role(key) is Role.WEIGHT)
    if len(names) > 1:
        raise source.error(f"the properties {listed(names)} may each be the weights; choose with --weights")
    return names[0] if names else None


def _weight(feature: Feature, name: str, source: Source) -> float:
    given = feature.properties.get(name)
    try:
        weight = float(str(given))
    except ValueError:
        weight = np.nan
    if not 0 <= weight < np.inf:
        raise source.error(
            f"{feature.place} has {json.dumps(given)} for {name!r}, where a weight must be a number, zero or "
            "more; correct it, or check --weights"
        )
    return weight
