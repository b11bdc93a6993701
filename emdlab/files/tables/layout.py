"""Where a table's data begins, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emdlab.errors import suggestion
from emdlab.files.source import Source, counted, listed
from emdlab.files.tables.clock import places_in, turn_of
from emdlab.files.tables.delimited import split
from emdlab.files.tables.names import Role, is_height, is_unit, plain, role
from emdlab.files.tables.numbers import is_missing, is_number, is_word, rough_value
from emdlab.files.tables.rows import Row, Rows
from emdlab.files.tables.times import is_time
from emdlab.geometry.arrays import Floats

TIMES_NEED_A_PERIOD = "times of day are read on a circle: say --period 24"
_SETTLE = "say --header if it names the columns, --no-header if it is data, or pass over it with --skip-rows"


@dataclass(frozen=True)
class Layout:
    names: list[str] | None
    """One for each column, or None if the table has no header."""
    body: list[Row]
    """The first rows of data."""
    width: int

    def column(self, index: int) -> list[str]:
        return [cells[index].strip() if index < len(cells) else "" for _, cells in self.body]

    def numbers(self, index: int) -> Floats:
        """A column's first values, for a look at them: a cell that is no number counts as 0."""
        return np.array([rough_value(cell) for cell in self.column(index)])

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that hold mostly numbers."""
        return self.mostly(is_number)

    @cached_property
    def numeric_set(self) -> frozenset[int]:
        """The same, for looking one up in a table of thousands."""
        return frozenset(self.numeric)

    def mostly(self, holds: Callable[[str], bool]) -> list[int]:
        filled = (list(filter(None, self.column(j))) for j in range(self.width))
        return [j for j, cells in enumerate(filled) if cells and 2 * sum(map(holds, cells)) >= len(cells)]

    def name(self, index: int) -> str:
        return self.names[index] if self.names and index < len(self.names) else ""

    def called(self, index: int) -> str:
        """A column as the result calls it."""
        return self.name(index) or f"column {index + 1}"

    def label(self, index: int) -> str:
        """A column as messages call it."""
        return f"{index + 1} ({self.name(index)})" if self.name(index) else str(index + 1)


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


def find_columns(wanted: str | Sequence[str | int], layout: Layout, source: Source) -> list[int]:
    """The columns of a list such as "x,y" or "2-4"."""
    found: list[int] = []
    for item in str(wanted).split(",") if isinstance(wanted, str | int) else wanted:
        if (span := re.fullmatch(r"\s*(\d+)-(\d+)\s*", str(item))) and item not in (layout.names or ()):
            first, last = (find_column(int(end), layout, source) for end in span.groups())
            found += range(first, last + 1)
        else:
            found.append(find_column(item, layout, source))
    return found


def counts_rows(cells: Collection[str], suffix: str = "") -> bool:
    """Whether a column runs 0, 1, 2, ... or 1, 2, 3, ..., as an index does, with `suffix` after each."""
    return any(all(cell == f"{n}{suffix}" for n, cell in enumerate(cells, start)) for start in (0, 1))


def filled_width(cells: Sequence[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell.strip()), default=0)


def find_layout(head: list[Row], table: Rows, source: Source) -> Layout:
    """Tell title, header and data apart in a table's first rows. A doubtful row counts as data."""
    if source.options.period is None:
        return _find_layout(head, table, source)
    turn = turn_of(source.options.period)
    as_numbers = [(line, ["7" if places_in(turn, cell) else cell for cell in cells]) for line, cells in head]
    layout = _find_layout(as_numbers, table, source)
    return replace(layout, body=head[-len(layout.body) :])


def _find_layout(head: list[Row], table: Rows, source: Source) -> Layout:
    with_numbers = [cells for _, cells in head if any(map(is_number, cells))]
    if not with_numbers:
        hint = "; if the lines that start with # are rows, say --comments none" if table.comments else ""
        if any(is_time(cell) for _, cells in head for cell in cells):
            hint = f"; {TIMES_NEED_A_PERIOD}"
        raise source.error(f"there are no points: no row holds a number{hint}")
    width = Counter(map(filled_width, reversed(with_numbers))).most_common(1)[0][0]
    tally = Counter(j for cells in with_numbers for j, cell in enumerate(cells) if is_number(cell))
    numeric = sorted(j for j in tally if 2 * tally[j] >= len(with_numbers)) or sorted(tally)

    at = _header_row(head, numeric, width, table, source)
    if at is None:
        start = next(i for i, (_, cells) in enumerate(head) if _may_be_data(cells, numeric, width))
        header = _commented_header(table, head[start][0], width) if source.options.header is None else None
    else:
        header, start = head[at], at + 1
        if (
            start < len(head)
            and all(map(is_unit, head[start][1]))
            and not any(map(is_number, head[start][1]))
        ):
            start += 1
    if skipped := [line for i, (line, _) in enumerate(head[:start]) if i != at]:
        source.note(f"passed over line{'s' * (len(skipped) > 1)} {listed(skipped)}, above the data")
    if start == len(head):
        raise source.error("there are no points: no row follows the header")
    layout = Layout(None, head[start:], width)
    return _headless(layout, numeric, source) if header is None else _headed(header, layout, table, source)


def _may_be_data(cells: list[str], numeric: list[int], width: int) -> bool:
    numbers = [is_number(cell) or is_missing(cell) for cell in cells if cell.strip()]
    in_place = any(j < len(cells) and (is_number(cells[j]) or is_missing(cells[j])) for j in numeric)
    return (in_place and len(cells) >= width) or 2 * sum(numbers) > len(numbers)


def _header_row(head: list[Row], numeric: list[int], width: int, table: Rows, source: Source) -> int | None:
    if source.options.header is not None:
        wide_enough = (i for i, (_, cells) in enumerate(head) if filled_width(cells) >= width)
        return next(wide_enough) if source.options.header else None
    candidates = []
    for index, (_, cells) in enumerate(head):
        if _is_numbered_header(cells, head[index + 1 :]):
            return index
        if all(j < len(cells) and is_number(cells[j]) for j in numeric):
            break
        names = _with_units_joined(cells, table)
        if any(is_number(name) for name in names) or not any(map(_is_name, names)):
            continue
        if _known(names) > 0.5 or _fits(names, width, head[index + 1 :], table):
            candidates.append((_known(names) > 0, not all(map(is_unit, names)), index))
    return max(candidates)[-1] if candidates else None


def _is_name(cell: str) -> bool:
    return is_word(cell) and not re.match(r"\s*[-+.]?\d", cell)


def _known(names: list[str]) -> float:
    filled = [name for name in names if name.strip()]
    return sum(role(name) is not Role.UNKNOWN for name in filled) / max(len(filled), 1)


def _fits(names: list[str], width: int, below: list[Row], table: Rows) -> bool:
    """Whether a row of words spans the table, as a title seldom does."""
    if len(names) == width - 1 and len(names) > 1:
        return _are_row_names([cells[0].strip() for _, cells in below])
    return len(names) == width if table.delimiter is None else filled_width(names) >= width


def _are_row_names(cells: list[str]) -> bool:
    return counts_rows(cells) or not any(map(is_number, cells))


def _is_numbered_header(cells: list[str], below: list[Row]) -> bool:
    """pandas calls nameless columns 0, 1, 2. An unnamed index before them, or names after, gives it away."""
    names = [cell.strip() for cell in cells]
    numbers = [name for name in names if is_number(name)]
    if not numbers or numbers != [str(n) for n in range(len(numbers))]:
        return False
    after_index = names[:2] == ["", "0"] and all(
        row[0].strip() and (row[0].strip().isdigit() or not is_number(row[0])) for _, row in below
    )
    return after_index or any(
        role(name) in (Role.WEIGHT, Role.IDENTIFIER)
        and all(is_number("".join(row[j : j + 1])) for _, row in below)
        for j, name in enumerate(names)
        if below
    )


def _with_units_joined(cells: list[str], table: Rows) -> list[str]:
    """Between spaces, "x (mm)" is one name in two cells."""
    names: list[str] = []
    for cell in cells:
        if table.delimiter is None and names and cell[:1] in "([" and is_unit(cell):
            names[-1] += f" {cell}"
        else:
            names.append(cell.strip())
    return names


def _commented_header(table: Rows, first_line: int, width: int) -> Row | None:
    """NumPy's savetxt, and many others, put the header in a comment."""
    for line, comment in reversed([entry for entry in table.comments if entry[0] < first_line]):
        text = re.sub(r"^[#%/]+ *(?:[\w ]+: +)?", "", comment)
        for cells in (split(text, table.delimiter), re.split(r"[,;\s]+", text)):
            names = _with_units_joined(cells, table)
            telling = [name for name in names if role(name) in (Role.AXIS, Role.WEIGHT) or is_height(name)]
            if len(names) == width and telling and not any(map(is_number, names)):
                table.comments.remove((line, comment))
                return line, cells
    return None


def _headed(header: Row, layout: Layout, table: Rows, source: Source) -> Layout:
    line, cells = header
    names = _with_units_joined(cells, table)
    names = names[: max(filled_width(names), layout.width)]
    if len(names) == layout.width - 1 and _are_row_names(layout.column(0)) and not _split_decimals(layout):
        names.insert(0, "")  # R writes no name above the row names.
    if len(names) < layout.width:
        remedy = "if the commas are decimal, say --decimal ," if _split_decimals(layout) else _SETTLE
        raise source.error(
            f"{counted(len(names), 'name')} here, but {layout.width} cells in the rows below; {remedy}", line
        )
    return Layout(names, layout.body, len(names))


def _split_decimals(layout: Layout) -> bool:
    """Whether the table may be one column of numbers like 1,5."""
    return layout.width == 2 and all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row)) for _, row in layout.body)


def _headless(layout: Layout, numeric: list[int], source: Source) -> Layout:
    line, first = layout.body[0]
    below = [cell for j in numeric for cell in layout.column(j)[1:]]
    numbered = counts_rows([cell.strip() for cell in first if is_number(cell)]) and "0" in first
    if source.options.header is None and numbered and len(below) >= 8 and all("." in cell for cell in below):
        raise source.error(f"this row may be a point or the column numbers of pandas; {_SETTLE}", line)
    if source.options.delimiter is None and _split_decimals(layout):
        for line, cells in layout.body:
            if re.fullmatch(r"0\d+", cells[-1]):
                raise source.error(
                    f"{','.join(cells)!r} may be one number or two; say --decimal , or --delimiter ,", line
                )
    return layout
