"""Which columns are the coordinates, and which the weights."""

import re
from collections.abc import Sequence
from functools import partial
from shlex import quote
from typing import NamedTuple

from emdlab.errors import suggestion
from emdlab.files.source import Source, listed
from emdlab.files.tables.clock import is_a_clock, places_in, turn_of
from emdlab.files.tables.histograms import find_histogram
from emdlab.files.tables.layout import TIMES_NEED_A_PERIOD, Layout, counts_rows
from emdlab.files.tables.names import Role, axis_rank, is_height, is_numbered, plain, role, scan_only_columns
from emdlab.files.tables.numbers import is_missing, is_number
from emdlab.files.tables.scans import scan_columns
from emdlab.files.tables.times import is_time

_QUANTITY = re.compile(
    r"[$\u20ac\u00a3(\[]*\s*[-+]?\d[\d.,]*(?:e[-+]?\d+)?\s*(?:[%\u00b0\u20ac)\]]+|[a-z\u00b5]{1,3})?"
)


class Columns(NamedTuple):
    coordinates: list[int]
    weight: int | None
    free_order: bool = False
    """Nothing but their order in the file says which coordinate is which."""
    heights: bool = False
    """The table is a histogram. If it has two coordinates, they are its bins' edges."""
    times: int | None = None
    """The coordinate that is written as times."""

    @property
    def used(self) -> list[int]:
        return self.coordinates if self.weight is None else [*self.coordinates, self.weight]


def choose_columns(layout: Layout, source: Source, scan: bool = False) -> Columns:
    """Settle the columns' roles from the options, the names and the first rows, and say what was taken."""
    options = source.options
    asked = None if options.columns is None else _find_all(options.columns, layout, source)
    weight = _weight_column(layout, asked or [], source)
    timed = [] if options.period is None else layout.mostly(partial(places_in, turn_of(options.period)))
    if timed and layout.mostly(lambda cell: plain(cell).replace(" ", "") in ("am", "pm")):
        raise source.error("am and pm have a column of their own; write them after the time, as in 11:45 pm")
    if asked is not None:
        columns = Columns(asked, weight, times=next((j for j in asked if j in timed), None))
    elif timed and (found := _timed_columns(layout, timed, weight, source)):
        columns = found
    elif layout.names is None:
        numeric = _numeric_columns(layout, [j for j in range(layout.width) if j != weight], source)
        columns = Columns(scan_columns(layout, numeric, source) if scan else numeric, weight)
    elif histogram := find_histogram(layout, weight, source):
        columns = Columns(*histogram, heights=True)
    else:
        columns = _named_columns(layout, weight, scan, source)
    if not columns.coordinates:
        remedy = TIMES_NEED_A_PERIOD if layout.mostly(is_time) else "name them with --columns"
        raise source.error(f"no column holds coordinates; {remedy}")
    if len(set(columns.used)) < len(columns.used):
        raise source.error("--columns and --weights name a column twice; give each one role")
    source.note(_summary(layout, columns))
    if asked is None and layout.names is None and _may_be_index(layout, columns.coordinates):
        source.warn(
            f"column {columns.coordinates[0] + 1} counts the rows; without a header it is a coordinate, so "
            "if it is an index, leave it out with --columns"
            + ", and if it numbers the bins of a histogram, say --weights 2"
            * (layout.width == 2)
        )
    return columns


def _timed_columns(layout: Layout, timed: list[int], weight: int | None, source: Source) -> Columns | None:
    """On a circle, times are the positions unless a column of numbers may be."""
    numeric = [
        j
        for j in layout.numeric
        if j != weight and role(layout.name(j)) is Role.UNKNOWN and (layout.name(j) or not layout.names)
    ] + [j for j in layout.numeric if role(layout.name(j)) is Role.AXIS and j != weight]
    heights = len(numeric) == 1 and is_height(layout.name(numeric[0])) and source.options.weights is None
    if heights and weight is None:
        numeric, weight = [], numeric[0]
    if not numeric:
        if len(timed) > 1:
            names = listed([layout.label(j) for j in timed])
            raise source.error(f"the columns {names} all hold times; choose with --columns")
        if layout.mostly(is_time) not in ([], timed):
            source.warn(
                f"the dates in column {layout.label(timed[0])} are read without the times beside them; join "
                f"both in one column, or say --columns {timed[0] + 1} to keep that"
            )
        return Columns(timed, weight, heights=heights, times=timed[0])
    if is_a_clock(source.options.period):
        time, number = (quote(layout.name(j) or str(j + 1)) for j in (timed[0], numeric[0]))
        source.warn(
            f"column {layout.label(numeric[0])} is read as the positions, and the times beside it are left "
            f"out; say --weights {number} if it counts the times, or choose with --columns {time} or "
            f"--columns {number}"
        )
    return None


def _summary(layout: Layout, columns: Columns) -> str:
    def called(indices: Sequence[int]) -> str:
        return listed([layout.name(j) or f"column {j + 1}" for j in indices])

    weights = "equal weights" if columns.weight is None else f"weights from {called([columns.weight])}"
    used = set(columns.used)
    ignored = [j for j in range(layout.width) if j not in used and (layout.name(j) or any(layout.column(j)))]
    return f"coordinates from {called(columns.coordinates)}; {weights}" + (
        f"; ignored {called(ignored)}" if ignored else ""
    )


def _find_all(wanted: str | Sequence[str | int], layout: Layout, source: Source) -> list[int]:
    found: list[int] = []
    for item in str(wanted).split(",") if isinstance(wanted, str | int) else wanted:
        if (span := re.fullmatch(r"\s*(\d+)-(\d+)\s*", str(item))) and item not in (layout.names or ()):
            found += range(
                find_column(int(span[1]), layout, source), find_column(int(span[2]), layout, source) + 1
            )
        else:
            found.append(find_column(item, layout, source))
    return found


def find_column(wanted: str | int, layout: Layout, source: Source) -> int:
    """A column by its name, or by its number from 1. An integer is always a number."""
    names, text = layout.names or [], str(wanted).strip()
    if isinstance(wanted, str) and text:
        exact = [j for j, name in enumerate(names) if name == text]
        matches = exact or [j for j, name in enumerate(names) if plain(name) == plain(text)]
        if len(matches) > 1:
            raise source.error(
                f"{len(matches)} columns are called {text!r}; give the number of the one you mean"
            )
        if matches:
            return matches[0]
    if text.isdecimal() and 1 <= int(text) <= layout.width:
        return int(text) - 1
    numbers = f"columns are numbered from 1 to {layout.width}"
    remedy = suggestion(text, filter(None, names)) if names and not text.isdecimal() else numbers
    raise source.error(f"there is no column {text!r}; {remedy}")


def _weight_column(layout: Layout, asked: list[int], source: Source) -> int | None:
    if source.options.weights is not None:
        return None if source.options.unweighted else find_column(source.options.weights, layout, source)
    found = [j for j in range(layout.width) if role(layout.name(j)) is Role.WEIGHT and j not in asked]
    names = [plain(layout.name(j)) for j in range(layout.width)]
    if len(found) > 1:
        raise source.error(
            f"{listed([layout.name(j) for j in found])} may each be the weights; choose with --weights"
        )
    spatial = "z" in names or (layout.width > 2 and "x" not in names)
    if found and not asked and names[found[0]] == "w" and spatial:
        raise source.error("w may be the weights or a coordinate; say --weights w, or list it in --columns")
    return found[0] if found else None


def _numeric_columns(layout: Layout, among: list[int], source: Source) -> list[int]:
    """The columns that hold any number. Their other cells will be errors, not a reason to drop them."""
    filled = [j for j in among if any(layout.column(j))]
    found = []
    for j in among:
        cells = layout.column(j)
        hole = layout.names is None and j not in filled and bool(filled) and filled[0] < j < filled[-1]
        if hole or any(map(is_number, cells)) or all(map(is_missing, cells)):
            found.append(j)
        elif all(_QUANTITY.fullmatch(cell) for cell in cells):
            raise source.error(
                f"{cells[0]!r} is not a plain number; remove the units or brackets, or if this column holds "
                "labels, leave it out with --columns",
                layout.body[0][0],
                layout.label(j),
            )
    return found


def _may_be_index(layout: Layout, coordinates: list[int]) -> bool:
    return len(coordinates) > 1 and len(layout.body) > 2 and counts_rows(layout.column(coordinates[0]))


def _named_columns(layout: Layout, weight: int | None, scan: bool, source: Source) -> Columns:
    first_named = next(
        (j for j in range(layout.width) if layout.name(j)), 0
    )  # Before it stands a saved index.
    for j in range(first_named):
        if j != weight and any(
            is_number(cell) and not cell.lstrip("-").isdigit() for cell in layout.column(j)
        ):
            raise source.error(
                f"column {j + 1} has no name and may be an index or a coordinate; say --columns"
            )
    roles = {j: role(layout.name(j)) for j in range(first_named, layout.width) if j != weight}
    axes = sorted((j for j in roles if roles[j] is Role.AXIS), key=lambda j: axis_rank(layout.name(j)) or 0)
    unknown = [j for j in roles if roles[j] is Role.UNKNOWN]
    if len({axis_rank(layout.name(j)) for j in axes}) < len(axes):
        raise source.error(
            f"{listed([layout.name(j) for j in axes])} name an axis twice; choose with --columns"
        )
    if axes:
        scanned = scan_only_columns(layout.names or [])
        numeric, scan = {*layout.numeric} - {*scanned}, scan or bool(scanned)
        unknown = [j for j in unknown if j in numeric and not _is_index(layout, j, axes)]
        if unknown and not (scan and len(axes) == 3):
            raise source.error(
                f"beside {listed([layout.name(j) for j in axes])}, column {layout.label(unknown[0])} holds "
                "numbers that may be a coordinate, the weights or neither; list the coordinates with "
                "--columns, and name any weights with --weights"
            )
        return Columns(axes, weight)
    coordinates = _numeric_columns(layout, unknown, source)
    if not first_named and not is_numbered(layout.name(0)) and _may_be_index(layout, coordinates):
        raise source.error(
            f"column {layout.label(coordinates[0])} counts the rows, so it may be an index or a coordinate; "
            "list the coordinates with --columns, and name any weights with --weights"
        )
    return Columns(coordinates, weight, free_order=True)


def matrix_columns(layout: Layout, source: Source) -> Columns:
    """The cells of a grid or of a transposed table: every column of numbers but a saved index."""
    if source.options.kind == "grid" and source.options.columns is not None:
        return Columns(_find_all(source.options.columns, layout, source), None)
    if {"x", "y"} <= {plain(name) for name in layout.names or ()}:
        raise source.error(
            "with the columns x and y, this is one point a row; leave out --kind or --transpose"
        )
    named = [j for j in range(layout.width) if layout.name(j) and role(layout.name(j)) is not Role.OTHER]
    cells = _numeric_columns(layout, named if layout.names else list(range(layout.width)), source)
    if not cells:
        raise source.error("no column holds numbers; check --delimiter")
    cells = cells if layout.names else list(range(cells[0], cells[-1] + 1))  # A bad cell is no label.
    source.note(
        _summary(layout, Columns(cells, None)).replace("coordinates", "cells").replace("; equal weights", "")
    )
    first_row = [layout.body[0][1][j].strip() for j in cells if j < len(layout.body[0][1])]
    if layout.names is None and len(cells) > 2 and len(layout.body) > 1:
        if source.options.header is None and counts_rows(first_row):
            source.warn("the first row counts the columns, and is read as data; say --header or --no-header")
        if source.options.kind == "grid" and len(layout.body) > 2 and counts_rows(layout.column(cells[0])):
            source.warn("the first column counts the rows, and is read as data; choose with --columns")
    return Columns(cells, None)


def _is_index(layout: Layout, column: int, axes: list[int]) -> bool:
    """A first column that counts the rows, before a full set of named axes."""
    return column == 0 and len(axes) > 1 and len(layout.body) > 1 and counts_rows(layout.column(0))
