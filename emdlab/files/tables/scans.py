"""The text that scanners write: x, y and z, then anything; and a line that counts the points."""

import numpy as np

from emdlab.files.ambiguity import further_columns
from emdlab.files.source import Source, counted
from emdlab.files.tables.layout import Layout, counts_rows, filled_width
from emdlab.files.tables.rows import Row

_WIDEST = 16
"""A wider table is no scan, whatever its extension."""


def scan_columns(layout: Layout, numeric: list[int], source: Source) -> list[int]:
    """The coordinates among the numeric columns of a scan without names."""
    if not 3 < len(numeric) <= _WIDEST:
        return numeric
    values = np.column_stack([layout.numbers(j) for j in numeric])
    whole = (values % 1 == 0).all(axis=0)
    numbered = len(values) > 1 and counts_rows(layout.column(numeric[0]))
    start = int(whole[0] and not whole[3] and (numbered or not whole[1:3].any()))
    taken = numeric[start : start + 3]
    numbers_first = whole[0] and not whole[1:3].all()  # Such as atomic numbers.
    if (
        start
        or numbers_first
        or (len(values) == len(numeric) if len(numeric) == 4 else not further_columns(values))
    ):
        source.warn(
            f"of {len(numeric)} numeric columns, {taken[0] + 1} to {taken[2] + 1} are taken for x, y and z",
            "confirm or change that with --columns, or for a grid of intensities say --kind grid",
        )
    return taken


class Counts:
    """The count lines of a table. One stands above the points, or above each of several scans."""

    def __init__(self, layout: Layout) -> None:
        self._width = layout.width
        self._line = layout.body[0][0]
        self._present = len(layout.body) > 1 and self._is_count(layout.body[0][1])
        self._announced = 0

    def _is_count(self, cells: list[str]) -> bool:
        alone = len(cells) == 1 < self._width or filled_width(cells) == 1 < self._width - 1
        return alone and cells[0].strip().isdecimal()

    def without(self, rows: list[Row]) -> list[Row]:
        if not self._present:
            return rows
        self._announced += sum(int(cells[0]) for _, cells in rows if self._is_count(cells))
        return [row for row in rows if not self._is_count(row[1])]

    def check(self, found: int, source: Source) -> None:
        if self._present:
            if self._announced != found:
                raise source.error(
                    f"it announces {counted(self._announced, 'point')} but holds {found:,}; if none is "
                    "missing, pass over this line with --skip-rows",
                    self._line,
                )
            source.note(f"line {self._line} counts the points")
