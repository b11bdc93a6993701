"""ESRI's ASCII grid: each cell's value is the mass at its centre on the map."""

import re

import numpy as np

from emdlab.files.degrees import lies_like_degrees
from emdlab.files.records import check_count, coordinates, numbered_lines
from emdlab.files.source import Reading, Source
from emdlab.files.tables.numbers import CellError, Notation, is_missing
from emdlab.geometry.point_set import PointSet

_SETTING = re.compile(
    r"(?i)\s*(n(?:cols|rows)|[xy]llc(?:orner|ent[er]+)|cellsize|d[xy]|nodata\w*)[\s,;]+(\S+)"
)


def read(source: Source) -> Reading:
    header, lines, cells = dict[str, float](), list[int](), list[str]()
    for number, line in numbered_lines(source):
        if setting := _SETTING.match(line):
            key, text = setting[1].lower()[:8], setting[2].rstrip(",;")
            header[key] = np.nan if is_missing(text) else coordinates([(number, [text])], 1, source).item()
        elif header and not line.lstrip().startswith("#"):
            words = line.replace(";", " ").split()
            cells += words
            lines += [number] * len(words)
    steps = [header.get(key, header.get("cellsize", 0.0)) for key in ("dx", "dy")]
    if not ({"nrows", "ncols"} <= {*header} and min(steps) > 0):
        raise source.error("the header must give ncols, nrows and a positive cellsize; export it again")
    rows, columns = int(header["nrows"]), int(header["ncols"])
    source.check_extent(rows * columns, 2)
    check_count(rows * columns, len(cells), "cell", None, source)
    try:
        filled = ["0" if cell.lower() in ("nan", "-nan") else cell for cell in cells]
        masses = Notation(source.options.decimal, ".").floats(filled)
    except CellError as error:
        raise source.error(str(error), lines[error.index]) from None
    masses[masses == header.get("nodata_v", header.get("nodata", -9999))] = 0
    grid = PointSet.from_grid(masses.reshape(rows, columns))
    corner = [
        header.get(
            f"{axis}llcente", header.get(f"{axis}llcentr", header.get(f"{axis}llcorne", 0.0) + step / 2)
        )
        for axis, step in zip("xy", steps, strict=True)
    ]
    east_and_north = np.column_stack([grid.points[:, 1], rows - 1 - grid.points[:, 0]])
    source.note(f"took a grid of {rows} x {columns} cells at their places on the map, scaled to mass 1")
    shape = grid.with_points(corner + east_and_north * steps)
    return Reading(shape, degrees=max(steps) < 1 and lies_like_degrees(shape))
