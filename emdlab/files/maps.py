"""GeoJSON and WKT: points, lines, and polygons with holes."""

import json
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from emdlab.errors import InputError
from emdlab.files.cells import triangulate
from emdlab.files.meshes import SIMPLEX_NAMES
from emdlab.files.source import KINDS, Reading, Source, counted, listed
from emdlab.files.tables.names import Role, role
from emdlab.files.text import read_text
from emdlab.geometry.arrays import Floats, as_floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet


class _Feature(NamedTuple):
    place: str
    """Where it stands in the file, for messages."""
    geometry: Any
    properties: dict[str, Any]


def read_wkt(source: Source) -> Reading:
    """Any number of geometries, each starting on a new line."""
    text = re.sub(r"(?im)^[ \t]*#.*|SRID=\d+;|\"", "", read_text(source))
    features, pending, depth, start = [], "", 0, 1
    for number, line in enumerate([*text.split("\n"), None], 1):
        start = start if pending.strip() else number
        pending += f" {line or ''}"
        depth += 0 if line is None else line.count("(") - line.count(")")
        complete = depth <= 0 and ("(" in pending or "EMPTY" in pending.upper())
        if complete or (line is None and pending.strip()):
            try:
                with warnings.catch_warnings(action="ignore"):
                    features.append(_Feature(f"line {start}", shapely.from_wkt(pending.strip()), {}))
            except (shapely.errors.ShapelyError, NotImplementedError) as error:
                raise source.error(f"this is not WKT that can be read ({error}); correct it", start) from None
            pending, depth = "", 0
    return _reading(features, source)


def read_geojson(source: Source) -> Reading:
    """GeoJSON, one document or one a line; or plain JSON, a list of points."""
    documents = list(_documents(read_text(source), source))
    if (
        len(documents) == 1
        and isinstance(documents[0], list)
        and not any(isinstance(x, dict) for x in documents[0])
    ):
        return Reading(PointSet(documents[0]))
    entries = [entry for document in documents for entry in _entries(document)]
    features = []
    for number, entry in enumerate(entries, 1):
        try:
            geometry = entry["geometry"] if entry["type"] == "Feature" else entry
            with warnings.catch_warnings(action="ignore"):
                shape = shapely.geometry.shape(geometry) if geometry else shapely.Point()
        except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError) as error:
            raise source.error(
                f"feature {number} is not a GeoJSON geometry ({error!r}); correct it"
            ) from None
        features.append(_Feature(f"feature {number}", shape, entry.get("properties") or {}))
    return _reading(features, source)


def _documents(text: str, source: Source) -> Iterator[Any]:
    decoder, content, end = json.JSONDecoder(), re.compile(r"[^\s\x1e]"), 0
    while start := content.search(text, end):
        try:
            document, end = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise source.error(
                f"this is not JSON ({error.msg}); correct it, or if it is not UTF-8, say --encoding",
                error.lineno,
                str(error.colno),
            ) from None
        yield document


def _entries(document: Any) -> list[Any]:
    if isinstance(document, dict) and document.get("type") == "FeatureCollection":
        return document.get("features") or []
    return document if isinstance(document, list) else [document]


def _parts(geometry: Any) -> list[Any]:
    if hasattr(geometry, "geoms"):
        return [part for member in geometry.geoms for part in _parts(member)]
    return [] if geometry.is_empty else [geometry]


def _reading(features: list[_Feature], source: Source) -> Reading:
    if not features:
        raise source.error("there are no points: it holds no geometry")
    parts = [_parts(feature.geometry) for feature in features]
    for feature, found in zip(features, parts, strict=True):
        if not found:
            raise source.error(f"{feature.place} has no geometry; give it one or remove it")
    flat = [part for found in parts for part in found]
    dim = _dimension(flat, source)
    if len(set(shapely.has_z(flat))) > 1:
        raise source.error("some geometries have a z and some have none; give all of them one, or none")
    pieces = [_simplices(found, dim, feature.place) for feature, found in zip(features, parts, strict=True)]
    kept = [(feature, piece) for feature, piece in zip(features, pieces, strict=True) if len(piece)]
    simplices = np.concatenate([piece for _, piece in kept])
    source.check_extent(len(simplices), simplices.shape[-1])
    name = _weight_name(features, source)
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


def _weight_name(features: list[_Feature], source: Source) -> str | None:
    if source.options.weights is not None:
        return None if source.options.unweighted else str(source.options.weights)
    names = sorted(key for key in {key for f in features for key in f.properties} if role(key) is Role.WEIGHT)
    if len(names) > 1:
        raise source.error(f"the properties {listed(names)} may each be the weights; choose with --weights")
    return names[0] if names else None


def _weight(feature: _Feature, name: str, source: Source) -> float:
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
