"""From a table's rows to a point set."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from emdlab.files.source import Reading, Source, counted, listed
from emdlab.files.tables.columns import Columns, choose_columns
from emdlab.files.tables.delimited import delimited_rows, split
from emdlab.files.tables.excel import sheet_rows
from emdlab.files.tables.layout import Layout, filled_width, find_layout
from emdlab.files.tables.numbers import CellError, Notation, is_number
from emdlab.files.tables.rows import Row, Rows
from emdlab.files.text import open_text
from emdlab.geometry.arrays import Floats, first_row
from emdlab.geometry.point_set import PointSet

_HEAD_CELLS = 4000
_BATCH_CELLS = 30_000
_WKT = re.compile(r"(?:MULTI)?(?:POINT|LINESTRING|POLYGON)(?:$| ?Z? ?\()")
_TOTAL = re.compile(r"(?:grand |sub)?totals?|sum|mean|average|summe|gesamt", re.IGNORECASE)


def read_delimited(source: Source) -> Reading:
    with open_text(source) as text:
        return _read_rows(delimited_rows(text, source), source)


def read_xlsx(source: Source) -> Reading:
    return _read_rows(sheet_rows(source), source)


def _head(rows: Iterator[Row], source: Source) -> list[Row]:
    """Enough rows to show the layout, however long the text above the numbers."""
    head: list[Row] = []
    cells_seen = rows_seen = 0
    for row in rows:
        head.append(row)
        if any(map(_WKT.match, row[1])) and "(" in "".join(row[1]) and source.options.columns is None:
            raise source.error("this is WKT; put one geometry on each line and say --format wkt", row[0])
        if source.options.columns is None:
            source.check_extent(0, len(row[1]))
        if any(map(is_number, row[1])):
            cells_seen, rows_seen = cells_seen + len(row[1]), rows_seen + 1
        if (cells_seen >= _HEAD_CELLS and rows_seen >= 10) or len(head) >= 10_000:
            break
    return head


def _read_rows(table: Rows, source: Source) -> Reading:
    layout = find_layout(_head(table.rows, source), table, source)
    columns = choose_columns(layout, source)
    blocks, count = [], 0
    for block in _blocks(table, layout, columns, source):
        blocks.append(block)
        count += len(block)
        source.check_extent(count, len(columns.coordinates))
    values = np.concatenate(blocks)
    _account_for_other_lines(table, layout, columns, source)
    dim = len(columns.coordinates)
    shape = PointSet(values[:, :dim], None if columns.weight is None else values[:, dim])
    return Reading(shape, tuple(map(layout.name, columns.coordinates)) if columns.free_order else ())


def _blocks(table: Rows, layout: Layout, columns: Columns, source: Source) -> Iterator[Floats]:
    """The used cells, a batch of rows at a time, so that the text is never held whole."""
    notation = Notation(source.options.decimal, usual="," if table.delimiter == ";" else ".")
    size, weighted = _BATCH_CELLS // layout.width + 1, columns.weight is not None
    batch = layout.body
    while batch:
        _check_widths(batch, layout, columns, table, source)
        yield _values(batch, layout, columns, notation, source)
        form = table.delimiter, notation.decimal, layout.width, columns.used, weighted
        while table.lines and (plain := table.lines.take_plain(size, *form)) is not None:
            yield plain
        (line, cells), batch = batch[-1], list(islice(table.rows, size))
    if line > layout.body[0][0] and any(_TOTAL.fullmatch(cell.strip(" :")) for cell in cells):
        raise source.error("this row sums up the others and is no point; remove it, or start it with #", line)


def _check_widths(batch: list[Row], layout: Layout, columns: Columns, table: Rows, source: Source) -> None:
    """A row with a cell too many or too few would shift its numbers into the wrong columns."""
    if {len(cells) for _, cells in batch} == {layout.width}:
        return
    numeric = [j for j in range(layout.width) if j in columns.used or any(map(is_number, layout.column(j)))]
    needed = layout.width if table.delimiter is None else numeric[-1] + 1
    for line, cells in batch:
        if len(cells) < needed or (len(cells) > layout.width and filled_width(cells) > layout.width):
            above = line == layout.body[0][0]
            raise source.error(
                f"this row has {counted(len(cells), 'cell')} where the table has {layout.width}; correct it, "
                + ("or pass over it with --skip-rows" if above else "or start it with # if it is a remark"),
                line,
                layout.label(min(len(cells), layout.width)),
            )


def _values(batch: list[Row], layout: Layout, columns: Columns, notation: Notation, source: Source) -> Floats:
    used = columns.used
    try:
        values = notation.floats([cells[j] for _, cells in batch for j in used]).reshape(len(batch), -1)
    except CellError as error:
        row, place = divmod(error.index, len(used))
        hint = ""
        if row == 0 and batch[0] is layout.body[0] and layout.names is None:
            hint = " (for a header or a title, say --header or --skip-rows)"
        elif 2 * sum(map(is_number, layout.column(used[place]))) < len(layout.body):
            hint = " (if this column holds labels, leave it out with --columns)"
        raise source.error(f"{error}{hint}", batch[row][0], layout.label(used[place])) from None
    if columns.weight is not None and values[:, -1].min() < 0:
        line, cells = batch[first_row(values[:, -1] < 0)]
        message = f"the weight {cells[columns.weight].strip()} is negative; mass must be zero or more"
        raise source.error(message, line, layout.label(columns.weight))
    return values


def _account_for_other_lines(table: Rows, layout: Layout, columns: Columns, source: Source) -> None:
    """Say which lines among the data were left out, and refuse a comment that may be a labelled row."""
    if 0 not in columns.used:
        for line, comment in table.comments:
            cells = split(comment, table.delimiter)
            fits = len(cells) == layout.width and all(is_number(cells[j]) for j in columns.used)
            if fits and not re.match(r"[#%/]+\s", comment):
                raise source.error(
                    f"{cells[0]!r} may be a label or start a comment; say --comments none to read this row, "
                    "or put a space after the mark to leave it out",
                    line,
                )
    first = layout.body[0][0]
    comments = [line for line, _ in table.comments]
    for what, lines in (("comment", comments), ("blank row", table.hollow)):
        if among := [line for line in lines if line > first]:
            source.note(f"passed over {counted(len(among), what)} (line {listed(among)})")
