"""What the line-based formats share: their words and numbers, and the choice among several models."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from emdlab.errors import suggestion
from emdlab.files.source import Reading, Source, counted
from emdlab.files.tables.numbers import CellError, Notation, is_number
from emdlab.files.tables.rows import Row
from emdlab.files.text import read_text
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet

Model = TypeVar("Model")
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


def choose_model(models: Sequence[tuple[str, Model]], noun: str, source: Source) -> Model:
    """One of a file's named models, frames or specimens: that of --model, or else the first."""
    if not models:
        raise source.error(f"there are no points: it holds no {noun}")
    wanted = source.options.model
    if wanted is None:
        if len(models) > 1:
            source.warn(
                f"it holds {counted(len(models), noun)}, and the first was taken; choose with --model"
            )
        return models[0][1]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(models):
        return models[int(wanted) - 1][1]
    named = [model for name, model in models if name == str(wanted)]
    if len(named) != 1:
        names = [name for name, _ in models if name and not name.isdecimal()]
        hint = f", or {suggestion(wanted, names)}" if names and not named and len(names) <= 20 else ""
        raise source.error(
            f"{len(named) or 'no'} {noun}s are called {wanted!r}; give --model a number from 1 to "
            f"{len(models)}{hint}"
        )
    return named[0]


def molecule(atoms: Sequence[Row], source: Source) -> Reading:
    """Atoms, each given by its three coordinates, as points of equal weight."""
    points = coordinates(atoms, 3, source)
    source.note(f"took {counted(len(points), 'atom')} of equal weight; elements and bonds are ignored")
    return Reading(PointSet(points), padded=True)
