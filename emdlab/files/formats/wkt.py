"""Well-known text."""

import re
import warnings
from collections.abc import Iterator

import shapely

from emdlab.files.degrees import fits_the_globe, is_projected, lies_like_degrees
from emdlab.files.maps import Feature, map_reading
from emdlab.files.source import Reading, Source
from emdlab.files.text import read_text

_DEEPEST = 30
"""GEOS reads nested brackets by recursion, and thousands of them would end the process."""


def read(source: Source) -> Reading:
    whole, features = read_text(source), []
    for line, text in _geometries(re.sub(r"(?im)^[ \t]*#.*|SRID=\d+;|\"", "", whole), source):
        try:
            with warnings.catch_warnings(action="ignore"):
                features.append(Feature(f"line {line}", shapely.from_wkt(text.strip()), {}))
        except (shapely.errors.ShapelyError, NotImplementedError) as error:
            cause = f"this is not WKT that can be read ({str(error)[:200]}); correct it"
            raise source.error(cause, line) from None
    reading, system = map_reading(features, source), re.search(r"(?i)SRID=0*([1-9]\d{0,8});", whole)
    if system is None:
        return reading._replace(degrees=lies_like_degrees(reading.shape))
    return reading._replace(degrees=not is_projected(int(system[1])) and fits_the_globe(reading.shape))


def _geometries(text: str, source: Source) -> Iterator[tuple[int, str]]:
    """The first line and the text of each geometry. Each starts on a new line, and may take several."""
    pending: list[str] = []
    depth = start = 0
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        start = start if pending else number
        pending.append(line)
        for bracket in re.findall("[()]", line):
            depth += 1 if bracket == "(" else -1
            if depth > _DEEPEST:
                raise source.error(f"its brackets are nested more than {_DEEPEST} deep; flatten it", number)
        if depth <= 0 and (")" in line or "EMPTY" in line.upper()):
            yield start, " ".join(pending)
            pending, depth = [], 0
    if pending:
        yield start, " ".join(pending)
