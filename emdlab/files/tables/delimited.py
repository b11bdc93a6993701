"""Rows from CSV, TSV and text with white space between the cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import TextIO

from emdlab.files.source import Source
from emdlab.files.tables.lines import Lines
from emdlab.files.tables.numbers import is_number
from emdlab.files.tables.rows import Row, Rows
from emdlab.files.tables.times import parse_time, with_times_joined

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": None, " ": None, "whitespace": None}
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|([^ \t\n]+)')
_TIMED = re.compile(r":|[a-z]{2}|[ap]\.m|h", re.IGNORECASE)
_SAMPLE_LINES = 200


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of one line."""
    if delimiter is not None:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    if line.isascii() and '"' not in line and "#" not in line:
        return line.split()
    uncommented = line if '"' in line else re.split(r"\s#\s", line)[0]
    return [quoted or bare for quoted, bare in _WORD.findall(uncommented)]


def delimited_rows(text: TextIO, source: Source) -> Rows:
    lines = Lines(text, source.options)
    sample = [line[:4000] for line in lines.sample(_SAMPLE_LINES)]
    declared = re.fullmatch(r'"?sep=(.)"?\n', sample[0], re.IGNORECASE) if sample else None
    if declared:  # Excel's own way to name the delimiter.
        next(line for line in lines if line.strip())
    given = source.options.delimiter or (declared and declared[1])
    delimiter = _DELIMITER_NAMES.get(given, given) if given else _guess_delimiter(sample, source)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise source.error(f"--delimiter must be one character, tab or space, not {given!r}")
    hollow: list[int] = []
    return Rows(_rows(lines, delimiter, hollow, source), delimiter, lines.comments, hollow, lines)


def _guess_delimiter(sample: list[str], source: Source) -> str | None:
    """The delimiter that makes the most numbers of the cells; white space if none is at work."""
    lines = [line for line in sample if re.search(r"\d", line)][-50:]
    if not lines:
        return next((mark for mark in "\t;|," if mark in "".join(sample)), None)
    if all(map(_has_commas_in_times_only, lines[-5:])):
        return None
    shares: dict[str | None, float] = {}
    for delimiter in "\t;|,".replace(source.options.decimal or "none", ""):
        rows = [split(line, delimiter) for line in lines]
        if 2 * sum(len(row) > 1 for row in rows) >= len(rows) and (share := _numeric_share(rows)):
            shares[delimiter] = share
    if source.options.decimal == "," and not shares and any('",' in line for line in lines):
        return ","
    if not shares:
        return None
    best = max(shares, key=shares.__getitem__)
    glued = sum(any(map(_is_several_numbers, split(line, best))) for line in lines)
    if 2 * glued > len(lines) and _numeric_share(split(line, None) for line in lines) > shares[best]:
        return None
    return best


def _has_commas_in_times_only(line: str) -> bool:
    """As in "Jan 5, 2024 11:45 PM"."""
    cells = with_times_joined(line.split()) if ", " in line and _TIMED.search(line) else [","]
    return not any(re.search("[,;|]", cell) and not parse_time(cell) for cell in cells) and "\t" not in line


def _numeric_share(rows: Iterable[list[str]]) -> float:
    numeric = [is_number(cell) or bool(parse_time(cell)) for row in rows for cell in row if cell.strip()]
    return sum(numeric) / max(len(numeric), 1)


def _is_several_numbers(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and not is_number(cell) and all(map(is_number, words))


def _rows(lines: Lines, delimiter: str | None, hollow: list[int], source: Source) -> Iterator[Row]:
    if delimiter is None:
        timed = source.options.period is not None
        for line in lines:
            if cells := split(line, None):
                yield lines.number, with_times_joined(cells) if timed and _TIMED.search(line) else cells
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    swallowed_row = re.compile(rf"(?s)(?=.*\n).*{re.escape(delimiter)} *[-+.]?\d")
    unclosed = "a quotation mark opens here and takes in the rows below; close or remove it"
    taken = 0
    try:
        for cells in reader:
            further, taken = reader.line_num - taken - 1, reader.line_num
            number = lines.number - further
            if further and any(map(swallowed_row.match, cells)):
                raise source.error(unclosed, number)
            if "".join(cells).strip() or lines.last.strip() == '""':  # A one-column table's empty cell.
                yield number, cells
            elif len(cells) > 1:
                hollow.append(number)
    except csv.Error as error:
        raise source.error(f"{unclosed} ({error})", lines.number - (reader.line_num - taken - 1)) from None
