"""What the line-based formats share: their words and numbers."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from emdlab.files.source import Source, counted
from emdlab.files.tables.numbers import CellError, Notation, is_number
from emdlab.files.tables.rows import Row
from emdlab.files.text import read_text
from emdlab.geometry.arrays import Floats

Number = TypeVar("Number", int, float)


def statements(source: Source) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that has some. A backslash joins the next line."""
    words: list[str] = []
    for number, line in enumerate(read_text(source).split("\n"), 1):
        text = line.partition("#")[0].rstrip()
        words += text.removesuffix("\\").split()
        if words and not text.endswith("\\"):
            yield number, words
            words = []


def strict_numbers(
    kind: Callable[[str], Number], words: list[str], least: int, line: int, source: Source
) -> list[Number]:
    try:
        numbers = [kind(word) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) < least or not all(map(math.isfinite, numbers)):
        wanted = "whole numbers" if kind is int else "finite numbers"
        raise source.error(
            f"expected {least} {wanted} and found {' '.join(words)[:60]!r}; correct the line", line
        )
    return numbers


def numbered_lines(source: Source) -> list[tuple[int, str]]:
    """Every line, blank ones too, with its number from 1, and without a terminal's colour codes."""
    return list(enumerate(re.sub(r"\x1a|\x1b\[[\d;]*m", "", read_text(source)).split("\n"), 1))


def cells_of(line: str) -> list[str]:
    """The words of a line, which a spreadsheet may have saved with commas or semicolons between them."""
    words = [word.strip(",") for word in line.replace(";", " ").split()]
    if len(words) == 1 and not is_number(words[0]):
        words = words[0].split(",")
    return list(filter(None, words))


def coordinates(rows: Sequence[Row], width: int, source: Source) -> Floats:
    """Rows of `width` numbers each, with either decimal mark."""
    source.check_extent(len(rows), width)
    if not rows:
        raise source.error("there are no points")
    for line, cells in rows:
        if len(cells) != width:
            raise source.error(f"expected {width} coordinates and found {len(cells)}; correct the line", line)
    try:
        values = Notation(source.options.decimal, ".").floats([cell for _, cells in rows for cell in cells])
    except CellError as error:
        raise source.error(str(error), rows[error.index // width][0]) from None
    return np.reshape(values, (-1, width))


def check_count(announced: int, found: int, noun: str, line: int | None, source: Source) -> None:
    if announced != found:
        raise source.error(
            f"it announces {counted(announced, noun)} but holds {found:,}; copy or export it again, or "
            "correct the count",
            line,
        )
