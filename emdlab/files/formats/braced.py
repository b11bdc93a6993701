"""Landmarks between braces, as the pts files of face data sets have them."""

import re

from emdlab.files.records import cells_of, check_count, coordinates, numbered_lines
from emdlab.files.source import Reading, Source, counted
from emdlab.geometry.point_set import PointSet


def read(source: Source) -> Reading:
    count, inside, rows = None, False, []
    for number, line in numbered_lines(source):
        if announced := re.match(r"(?i)\s*n_points\s*:\s*(\d+)", line):
            count, line = int(announced[1]), line[announced.end() :]
        inside = inside or "{" in line
        cells = cells_of(re.sub(r"[{}]|#.*", " ", line))
        if inside and cells:
            rows.append((number, cells))
        inside = inside and "}" not in line
    if inside:
        raise source.error("it ends before the closing brace; copy or export it again")
    check_count(len(rows) if count is None else count, len(rows), "point", None, source)
    points = coordinates(rows, len(rows[len(rows) // 2][1]) if rows else 2, source)
    source.note(f"took {counted(len(rows), 'landmark')}")
    return Reading(PointSet(points))
