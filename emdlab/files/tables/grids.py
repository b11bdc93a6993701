"""Tables that are one block of numbers: grids of masses, and tables with one point a column."""

from dataclasses import replace

import numpy as np

from emdlab.files.source import Source
from emdlab.files.tables.columns import Columns, called, ignoring, numeric_columns
from emdlab.files.tables.layout import Layout, counts_rows, find_columns
from emdlab.files.tables.names import Role, plain, role
from emdlab.files.tables.numbers import is_number, is_word, rough_value
from emdlab.geometry.arrays import Floats

_SETTLE = "say --header or --no-header"


def matrix_columns(layout: Layout, source: Source) -> Columns:
    """The cells of the block: every column of numbers but a saved index. None is lost for its name."""
    options = source.options
    if options.labels is not None and options.kind == "grid":
        raise source.error("the cells of a grid have no labels", remedy="leave out --labels")
    if options.kind == "grid" and options.columns is not None:
        return Columns(find_columns(options.columns, layout, source), None)
    if {"x", "y"} <= {plain(name) for name in layout.names or ()}:
        raise source.error(
            "with the columns x and y, this is one point a row", remedy="leave out --kind or --transpose"
        )
    start = next((j for j in range(layout.width) if not _is_saved_index(layout, j)), 0)
    among = [j for j in range(start, layout.width) if _may_be_cells(layout, j)]
    cells = numeric_columns(layout, among, source)
    if not cells:
        raise source.error("no column holds numbers", remedy="check --delimiter")
    cells = cells if layout.names else list(range(cells[0], cells[-1] + 1))  # A bad cell is no label.
    unused = sorted({*range(layout.width)} - {*cells})
    source.note(f"cells from {called(layout, cells)}{ignoring(layout, unused)}")
    doubtful = [j for j in cells if role(layout.name(j)) is Role.IDENTIFIER]
    if options.kind == "grid" and len(cells) > 1 and _are_headings(*map(layout.numbers, cells[:2])):
        doubtful = doubtful or cells[:1]
    if doubtful:
        source.warn(
            f"column {layout.label(doubtful[0])} is read as data, but may name the rows",
            "choose with --columns" if options.kind == "grid" else "if it does, remove it",
        )
    return Columns(cells, None, omitted=[j for j in unused if j in layout.numeric_set])


def _is_saved_index(layout: Layout, column: int) -> bool:
    """Whether a leading column has no name in the header, or counts the rows under a name such as id."""
    counting = len(layout.body) > 2 and counts_rows(layout.column(column))
    name = layout.name(column)
    return layout.names is not None and (not name or (counting and role(name) is Role.IDENTIFIER))


def _may_be_cells(layout: Layout, column: int) -> bool:
    """Under the name of an identifier, text with a number here and there is still text."""
    return column in layout.numeric_set or role(layout.name(column)) is not Role.IDENTIFIER


def with_numeric_header(layout: Layout, source: Source) -> Layout:
    """Notice a first row of numbers that names the columns, as years do.

    Above a block of numbers it is the header if its corner is empty. It is also taken for one, with a
    warning, if it holds years, or if it stands above labelled rows and rises evenly beyond their values. Any
    other row that looks like headings stays data, with a warning.
    """
    if layout.names is not None or source.options.header is not None or len(layout.body) < 2:
        return layout
    (line, first), (_, second) = layout.body[:2]
    places = [j for j, cell in enumerate(first[: len(second)]) if is_number(cell)]
    if len(places) < 2:
        return layout
    top, below = (np.array([rough_value(row[j]) for j in places]) for row in (first, second))
    headed = replace(layout, names=[cell.strip() for cell in first[: layout.width]], body=layout.body[1:])
    labelled = all(map(is_word, headed.column(0)))
    as_matrix, years = source.options.as_matrix, _are_years(top) and not _are_years(np.sort(below))
    if as_matrix and not first[0].strip() and all(headed.column(0)):
        return headed
    apart = labelled and (np.diff(top) > 0).all() and top[0] > max(headed.numbers(j).max() for j in places)
    if as_matrix and (years or (apart and _are_headings(top, below))):
        source.warn(f"line {line} holds numbers, but is taken for the names of the columns", _SETTLE)
        return headed
    if (years and (labelled or len(top) > 2)) or (as_matrix and (apart or _are_headings(top, below))):
        source.warn(f"line {line} is read as data, but may name the columns", _SETTLE)
    return layout


def _are_years(values: Floats) -> bool:
    rising = len(values) > 1 and (np.diff(values) > 0).all()
    return bool(rising and not (values % 1).any() and values[0] >= 1800 and values[-1] <= 2200)


def _are_headings(edge: Floats, inner: Floats) -> bool:
    """Whether a block's first row or column counts, or else is regular where the next one is not."""

    def regular(values: Floats) -> bool:
        """Years, or even steps. Three small whole numbers often have even steps by chance."""
        steps = np.diff(values)
        enough = len(values) > 3 or (len(values) == 3 and values[0] > inner.max())
        return _are_years(values) or bool(enough and steps[0] > 0 and np.ptp(steps) <= steps[0] / 50)

    counting = len(edge) > 2 and counts_rows([f"{value:g}" for value in edge])
    return counting or (regular(edge) and not regular(inner))
