"""From a table's rows to a point set."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.dtypes import StringDType

from emdlab.files.arrays import Array, from_array, from_columns, grid_reading
from emdlab.files.source import Contents, Source, counted, listed
from emdlab.files.tables.clock import TimeReader
from emdlab.files.tables.columns import Columns, choose_columns, warn_of_omissions
from emdlab.files.tables.delimited import split
from emdlab.files.tables.grids import matrix_columns, with_numeric_header
from emdlab.files.tables.layout import TIMES_NEED_A_PERIOD, Layout, filled_width, find_layout
from emdlab.files.tables.meaning import Cells, table_contents
from emdlab.files.tables.numbers import CellError, Notation, is_number, is_word
from emdlab.files.tables.rows import Row, Rows
from emdlab.files.tables.scans import Counts
from emdlab.files.tables.times import is_time
from emdlab.geometry.arrays import Floats, first_row

_HEAD_CELLS = 4000
_BATCH_CELLS = 30_000
_WKT = re.compile(r"(?:MULTI)?(?:POINT|LINESTRING|POLYGON)(?:$| ?Z? ?\()")
_TOTAL = re.compile(r"(?:grand |sub)?totals?|sum|mean|average|summe|gesamt", re.IGNORECASE)


def _head(rows: Iterator[Row], source: Source) -> list[Row]:
    """Enough rows to show the layout, however long the text above the numbers."""
    head: list[Row] = []
    options = source.options
    cells_seen = rows_seen = 0
    for row in rows:
        head.append(row)
        if options.columns is None and "(" in "".join(row[1]) and any(map(_WKT.match, row[1])):
            raise source.error("this is WKT; put one geometry on each line and say --format wkt", row[0])
        if options.columns is None and not (options.as_matrix or options.period):
            source.check_extent(0, len(row[1]))
        if any(map(is_number, row[1])) or any(map(is_time, row[1])):
            cells_seen, rows_seen = cells_seen + len(row[1]), rows_seen + 1
        if (cells_seen >= _HEAD_CELLS and rows_seen >= 10) or len(head) >= 10_000:
            break
    return head


def read_rows(table: Rows, source: Source, scan: bool = False) -> Contents:
    options = source.options
    head = _head(table.rows, source)
    if (
        len(head) == 1
        and options.period is not None
        and options.columns is None
        and all(map(is_time, head[0][1]))
    ):
        return from_columns({"time": np.array(head[0][1])}, source)
    if len(head) == 1 and len(head[0][1]) > _HEAD_CELLS and options.columns is None:
        return _one_long_row(head[0], table, source)
    layout = find_layout(head, table, source)
    counts, clock = Counts(layout), TimeReader(source)
    layout = with_numeric_header(replace(layout, body=counts.without(layout.body)), source)
    columns = matrix_columns(layout, source) if options.as_matrix else choose_columns(layout, source, scan)
    blocks, count = [], 0
    text_blocks: dict[int, list[Array]] = {j: [] for j in columns.as_text(layout)}
    for block, rows in _blocks(table, layout, columns, counts, clock, source):
        blocks.append(block)
        count += len(block)
        source.check_extent(count * len(columns.used) if options.as_matrix else count, 1)
        rows = list(rows) if text_blocks else []
        for j, found in text_blocks.items():
            found.append(np.array([row[j].strip() if j < len(row) else "" for row in rows], StringDType()))
    cells = Cells(np.concatenate(blocks), {j: np.concatenate(found) for j, found in text_blocks.items()})
    counts.check(count, source)
    _account_for_other_lines(table, layout, columns, source)
    if options.as_matrix:
        warn_of_omissions(columns.omitted, cells.texts, layout, source)
        return _matrix_reading(cells.values, layout, columns, source)
    _check_first_row(cells.values, layout, source)
    return table_contents(cells, layout, columns, clock, source)


def _one_long_row(row: Row, table: Rows, source: Source) -> Contents:
    """Samples, mostly. They need no look at each column."""
    line, cells = row
    start = int(is_word(cells[0]))
    try:
        values = _notation(table, source).floats(cells[start : filled_width(cells)])
    except CellError as error:
        raise source.error(str(error), line, str(start + error.index + 1)) from None
    return from_array(values if source.options.kind == "grid" else values[None], source)


def _notation(table: Rows, source: Source) -> Notation:
    return Notation(source.options.decimal, usual="," if table.delimiter == ";" else ".")


def _matrix_reading(values: Floats, layout: Layout, columns: Columns, source: Source) -> Contents:
    """A grid, or a transposed table, in which the labels before the rows become the header."""
    if source.options.kind == "grid":
        masses = values.T if source.options.transpose else values
        reading = grid_reading(masses.ravel() if 1 in masses.shape else masses, source)
        names = tuple(map(layout.called, columns.used))
        return reading._replace(columns=names, grid=True)
    labels = layout.column(0)
    if 0 not in columns.used and len(set(labels)) == len(values) and all(map(is_word, labels)):
        return from_columns(dict(zip(labels, values, strict=True)), source)
    return from_array(values, source)


def _check_first_row(values: Floats, layout: Layout, source: Source) -> None:
    """A count line as wide as the table cannot be told from a point."""
    settled = source.options.header is not None or source.options.skip_rows is not None
    sizes = [len(values) - 1, layout.width][: layout.width]
    counting = [cell.strip() for cell in layout.body[0][1]] == list(map(str, sizes))
    if counting and not settled and layout.names is None and len(values) > 2 and (values[1:] % 1).any():
        source.warn(
            f"line {layout.body[0][0]} is read as a point, but may count the others; say --skip-rows "
            f"{layout.body[0][0]}, or --no-header to keep it"
        )


def _blocks(
    table: Rows, layout: Layout, columns: Columns, counts: Counts, clock: TimeReader, source: Source
) -> Iterator[tuple[Floats, Iterable[list[str]]]]:
    """The used values and the rows of text, a batch at a time, so that the text is never held whole."""
    notation = _notation(table, source)
    size, weighted = _BATCH_CELLS // layout.width + 1, columns.weight is not None
    lines = table.lines if columns.times is None else None
    batch = layout.body
    while batch:
        _check_widths(batch, layout, columns, table, source)
        yield _values(batch, layout, columns, notation, clock, source), (cells for _, cells in batch)
        form = table.delimiter, notation.decimal, layout.width, columns.used, weighted
        while lines and (plain := lines.take_plain(size, *form)) is not None:
            yield plain[0], (line.split(table.delimiter) for line in plain[1])
        (line, cells), batch = batch[-1], counts.without(list(islice(table.rows, size)))
    if line > layout.body[0][0] and any(_TOTAL.fullmatch(cell.strip(" :")) for cell in cells):
        raise source.error("this row sums up the others and is no point; remove it, or start it with #", line)


def _check_widths(batch: list[Row], layout: Layout, columns: Columns, table: Rows, source: Source) -> None:
    """A row with a cell too many or too few would shift its numbers into the wrong columns."""
    if {len(cells) for _, cells in batch} == {layout.width}:
        return
    numeric = [j for j in range(layout.width) if any(map(is_number, layout.column(j)))]
    needed = layout.width if table.delimiter is None else max(numeric + columns.used) + 1
    for line, cells in batch:
        if len(cells) < needed or (len(cells) > layout.width and filled_width(cells) > layout.width):
            above = line == layout.body[0][0]
            raise source.error(
                f"this row has {counted(len(cells), 'cell')} where the table has {layout.width}; correct it, "
                + ("or pass over it with --skip-rows" if above else "or start it with # if it is a remark"),
                line,
                layout.label(min(len(cells), layout.width)),
            )


def _values(
    batch: list[Row], layout: Layout, columns: Columns, notation: Notation, clock: TimeReader, source: Source
) -> Floats:
    used = [j for j in columns.used if j != columns.times]  # Those being read, for the place of an error.
    try:
        values = notation.floats([cells[j] for _, cells in batch for j in used]).reshape(
            len(batch), len(used)
        )
        if columns.times is not None:
            used = [columns.times]
            positions = clock.positions([cells[columns.times] for _, cells in batch])
            values = np.insert(values, columns.used.index(columns.times), positions, axis=1)
    except CellError as error:
        row, place = divmod(error.index, len(used))
        hint = ""
        if used[place] == columns.times:
            pass
        elif is_time(batch[row][1][used[place]]):
            hint = (
                " (write all as times, or all as numbers)"
                if source.options.period
                else f" ({TIMES_NEED_A_PERIOD})"
            )
        elif row == 0 and batch[0] is layout.body[0] and layout.names is None:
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
