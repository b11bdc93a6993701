"""Rows from CSV, TSV and text with white space between the cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TextIO

from emdlab.files.source import Source
from emdlab.files.tables.numbers import is_missing, is_number
from emdlab.files.tables.rows import Row, Rows

_COMMENTS = "# % // ```"
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": None, " ": None, "whitespace": None}
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|([^ \t\n]+)')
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
    table = Rows(iter(()))
    lines = _uncommented(text, source, table.comments)
    head: list[str] = []
    sample: list[str] = []
    for line in lines:
        head.append(line)
        if line.strip():
            sample.append(line[:4000])
        if len(sample) == _SAMPLE_LINES:
            break
    declared = re.fullmatch(r'"?sep=(.)"?\n', head[0], re.IGNORECASE) if head else None
    if declared:  # Excel's own way to name the delimiter.
        head[0] = "\n"
    given = source.options.delimiter or (declared and declared[1])
    table.delimiter = _DELIMITER_NAMES.get(given, given) if given else _guess_delimiter(sample, source)
    if table.delimiter is not None and (len(table.delimiter) != 1 or table.delimiter in '"\r\n'):
        raise source.error(f"--delimiter must be one character, tab or space, not {given!r}")
    table.usual_decimal = "," if table.delimiter == ";" else "."
    table.rows = _rows(chain(head, lines), table, source)
    return table


def _uncommented(text: TextIO, source: Source, comments: list[tuple[int, str]]) -> Iterator[str]:
    """Every line, with a blank one in place of those that hold no row, so that line numbers stay right."""
    given = _COMMENTS if source.options.comments is None else source.options.comments
    markers = () if given.lower() == "none" else tuple(given.split())
    lines = enumerate(text, 1)
    for _ in islice(lines, source.options.skip_rows or 0):
        yield "\n"
    for number, line in lines:
        if line.lstrip().startswith(markers) and not is_missing(re.split(r"[,;|\s]", line.lstrip())[0]):
            comments.append((number, line.strip()))
            yield "\n"
        else:
            yield "\n" if line == "\x1a" else line  # DOS programs end a file with this byte.


def _guess_delimiter(sample: list[str], source: Source) -> str | None:
    """The delimiter that makes the most numbers of the cells; white space if none is at work."""
    lines = [line for line in sample if re.search(r"\d", line)][-50:]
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


def _numeric_share(rows: Iterable[list[str]]) -> float:
    numeric = [is_number(cell) for row in rows for cell in row if cell.strip()]
    return sum(numeric) / max(len(numeric), 1)


def _is_several_numbers(cell: str) -> bool:
    words = cell.split()
    return len(words) > 1 and not is_number(cell) and all(map(is_number, words))


def _rows(lines: Iterable[str], table: Rows, source: Source) -> Iterator[Row]:
    if table.delimiter is None:
        yield from ((number, cells) for number, line in enumerate(lines, 1) if (cells := split(line, None)))
        return
    reader = csv.reader(lines, delimiter=table.delimiter, skipinitialspace=True)
    swallowed_row = re.compile(rf"(?s)(?=.*\n).*{re.escape(table.delimiter)} *[-+.]?\d")
    unclosed = "a quotation mark opens here and takes in the rows below; close or remove it"
    number = 1
    try:
        for cells in reader:
            following = reader.line_num + 1
            if following > number + 1 and any(map(swallowed_row.match, cells)):
                raise source.error(unclosed, number)
            if "".join(cells).strip():
                yield number, cells
            elif len(cells) > 1:
                table.hollow.append(number)
            number = following
    except csv.Error as error:
        raise source.error(f"{unclosed} ({error})", number) from None
