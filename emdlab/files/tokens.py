"""Lines of `side,position[,count]`, read in batches of bounded size."""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain, islice
from typing import NamedTuple, TextIO

from emdlab.files.source import Source, counted, listed
from emdlab.files.tables.clock import TimeReader
from emdlab.files.tables.delimited import delimited_rows
from emdlab.files.tables.layout import filled_width
from emdlab.files.tables.names import Role, plain, role
from emdlab.files.tables.numbers import CellError, tidy
from emdlab.files.tables.rows import Row
from emdlab.files.tables.times import parse_time

_BATCH = 2**15
_HEAD = 50
_WHOLE = re.compile(r"[+-]?(?:\d{1,100}|\d{1,3}(?: \d{3}){1,30})(?:[.,]\d*)?(?:[eE][+-]?\d{1,2})?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Batch(NamedTuple):
    side: str
    positions: list[int]
    counts: list[int]


class _Columns(NamedTuple):
    side: int = 0
    position: int = 1
    counts: int | None = 2
    width: int | None = None
    """The header's number of cells, if there is one."""


def batches(text: TextIO, source: Source) -> Iterator[Batch]:
    """The tokens of a stream. Positions stay Python integers, so none is rounded."""
    table = delimited_rows(text, source)
    head = list(islice(table.rows, _HEAD))
    columns, start = _find_header(head, source)
    clock = TimeReader(source)
    rows, total = chain(head[start:], table.rows), 0
    while chunk := list(islice(rows, _BATCH)):
        sides = {"a": Batch("a", [], []), "b": Batch("b", [], [])}
        for row in chunk:
            side, position, count = _token(row, columns, clock, source)
            sides[side].positions.append(position)
            sides[side].counts.append(count)
        yield from (batch for batch in sides.values() if batch.positions)
        total += len(chunk)
        table.comments.clear()
        table.hollow.clear()
    source.note(f"read {counted(total, 'row')}")


def _find_header(head: list[Row], source: Source) -> tuple[_Columns, int]:
    """A header names the side and the position, in any order, and may have a title above it."""
    for index, (line, cells) in enumerate(head):
        names = [plain(cell) for cell in cells[: filled_width(cells)]]
        if "a" in names or "b" in names:
            break
        if "side" in names:
            counts = [j for j, name in enumerate(names) if role(name) is Role.WEIGHT]
            others = [j for j, name in enumerate(names) if name not in ("side", "") and j not in counts]
            named = [j for j in others if names[j] == "position"]
            positions = named or [j for j in others if role(names[j]) is not Role.IDENTIFIER]
            if len(positions) != 1 or len(counts) > 1:
                raise source.error("the header must name a side, a position and at most one count", line)
            if ignored := [cells[j] for j in others if j not in positions]:
                source.note(f"ignored {listed(ignored)}")
            if index:
                source.note(f"passed over {counted(index, 'line')} above the header")
            return _Columns(
                names.index("side"), positions[0], counts[0] if counts else None, len(names)
            ), index + 1
    return _Columns(), 0


def _token(row: Row, columns: _Columns, clock: TimeReader, source: Source) -> tuple[str, int, int]:
    line, cells = row
    least, most = columns.width or 2, columns.width or 3
    if len(cells) < least or (len(cells) > most and filled_width(cells) > most):
        raise source.error(f"this row has {counted(len(cells), 'cell')}; write side,position[,count]", line)
    side = cells[columns.side].strip().lower()
    if side not in ("a", "b"):
        raise source.error(f"the side must be a or b, not {side[:40]!r}", line, str(columns.side + 1))
    text = cells[columns.position]
    timed = not text.isdecimal() and parse_time(text)
    position = _tick(row, columns.position, clock, source) if timed else _whole(row, columns.position, source)
    has_count = columns.counts is not None and columns.counts < len(cells)
    return side, position, _whole(row, columns.counts or 0, source) if has_count else 1


def _tick(row: Row, column: int, clock: TimeReader, source: Source) -> int:
    """The second, minute or hour in which a time falls."""
    try:
        (position,) = clock.positions([row[1][column]])
    except CellError as error:
        raise source.error(str(error), row[0], str(column + 1)) from None
    tick = int(position + 1e-7)
    if position - tick > 1e-7:
        source.warn("times are rounded down to whole positions; for seconds of the day say --period 86400")
    return tick


def _whole(row: Row, column: int, source: Source) -> int:
    line, cells = row
    if cells[column].isdecimal():
        return int(cells[column])
    cell = tidy(cells[column])
    if _THOUSANDS.fullmatch(cell):
        raise source.error(
            f"the mark in {cell!r} may separate decimals or thousands; write digits alone",
            line,
            str(column + 1),
        )
    if _WHOLE.fullmatch(cell):
        number = Decimal(cell.replace(",", ".").replace(" ", ""))
        if number == int(number):
            return int(number)
    cause = f"{cell[:40]!r} is not a plain whole number" if cell else "the cell is empty"
    remedy = "a sketch takes integers, so round in a finer unit, or use `emdlab match --period`"
    raise source.error(f"{cause}; {remedy if cell else 'fill it in'}", line, str(column + 1))
