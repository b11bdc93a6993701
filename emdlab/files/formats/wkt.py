"""Well-known text."""

import re
import warnings

import shapely

from emdlab.files.degrees import lies_like_degrees
from emdlab.files.maps import Feature, map_reading
from emdlab.files.source import Reading, Source
from emdlab.files.text import read_text


def read(source: Source) -> Reading:
    """Any number of geometries, each starting on a new line."""
    whole = read_text(source)
    text = re.sub(r"(?im)^[ \t]*#.*|SRID=\d+;|\"", "", whole)
    features, pending, depth, start = [], "", 0, 1
    for number, line in enumerate([*text.split("\n"), None], 1):
        start = start if pending.strip() else number
        pending += f" {line or ''}"
        depth += 0 if line is None else line.count("(") - line.count(")")
        complete = depth <= 0 and ("(" in pending or "EMPTY" in pending.upper())
        if complete or (line is None and pending.strip()):
            try:
                with warnings.catch_warnings(action="ignore"):
                    features.append(Feature(f"line {start}", shapely.from_wkt(pending.strip()), {}))
            except (shapely.errors.ShapelyError, NotImplementedError) as error:
                raise source.error(f"this is not WKT that can be read ({error}); correct it", start) from None
            pending, depth = "", 0
    reading, system = map_reading(features, source), re.search(r"(?i)SRID=(\d+);", whole)
    return reading._replace(degrees=system[1] == "4326" if system else lies_like_degrees(reading.shape))
