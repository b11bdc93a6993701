"""JSON: a map in GeoJSON, a list of points, or an instance that emdlab saved."""

import json
import re
import warnings
from collections.abc import Iterator
from typing import Any

import shapely

from emdlab.files.arrays import from_array
from emdlab.files.degrees import is_projected, may_be_degrees
from emdlab.files.formats import instance
from emdlab.files.maps import Feature, map_reading
from emdlab.files.source import Contents, Source
from emdlab.files.text import read_text
from emdlab.geometry.arrays import as_coordinates


def read(source: Source) -> Contents:
    """GeoJSON may be one document, or one a line."""
    documents = list(_documents(read_text(source), source))
    if len(documents) == 1 and instance.is_instance(documents[0]):
        return instance.as_models(documents[0], source)
    if (
        len(documents) == 1
        and isinstance(documents[0], list)
        and not any(isinstance(x, dict) for x in documents[0])
    ):
        return from_array(as_coordinates(documents[0], "points"), source)
    entries = [entry for document in documents for entry in _entries(document)]
    features = []
    for number, entry in enumerate(entries, 1):
        try:
            geometry = entry["geometry"] if entry["type"] == "Feature" else entry
            with warnings.catch_warnings(action="ignore"):
                shape = shapely.geometry.shape(geometry) if geometry else shapely.Point()
        except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError) as error:
            raise source.error(
                f"feature {number} is not a GeoJSON geometry ({repr(error)[:200]}); correct it"
            ) from None
        features.append(Feature(f"feature {number}", shape, entry.get("properties") or {}))
    reading = map_reading(features, source)
    systems = [str(part["crs"]) for part in documents if isinstance(part, dict) and part.get("crs")]
    code = re.search(r"(?<!\d)\d{4,6}(?!\d)", systems[0]) if systems else None
    projected = code is not None and is_projected(int(code[0]))
    return reading._replace(degrees=not projected and may_be_degrees(reading.shape))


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
