"""The lines of a text table: one at a time with their numbers, or many at once where they are plain."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import TextIO

import numpy as np

from emdlab.files.options import ReadOptions
from emdlab.files.tables.numbers import is_missing
from emdlab.geometry.arrays import Floats

_COMMENTS = "# % // ```"


class Lines:
    """Iterating gives every line but the comments. `last` is the last line taken, `number` its own."""

    def __init__(self, text: TextIO, options: ReadOptions) -> None:
        given = _COMMENTS if options.comments is None else options.comments
        self._markers = () if given.lower() == "none" else tuple(given.split())
        self._text, self._ahead = text, deque[str]()
        self.number = sum(1 for _ in islice(text, options.skip_rows or 0))
        self.last = ""
        self.comments: list[tuple[int, str]] = []

    def _is_comment(self, line: str) -> bool:
        start = line.lstrip()
        return start.startswith(self._markers) and not is_missing(re.split(r"[,;|\s]", start)[0])

    def __iter__(self) -> Iterator[str]:
        while line := self._ahead.popleft() if self._ahead else self._text.readline():
            self.number, self.last = self.number + 1, line
            if self._is_comment(line):
                self.comments.append((self.number, line.strip()))
            elif line != "\x1a":  # DOS programs end a file with this byte.
                yield line

    def sample(self, count: int) -> list[str]:
        """The next lines that hold something, without taking them."""
        found: list[str] = []
        while len(found) < count and (line := self._text.readline()):
            self._ahead.append(line)
            if line.strip() and not self._is_comment(line):
                found.append(line)
        return found

    def take_plain(
        self,
        count: int,
        delimiter: str | None,
        decimal: str | None,
        width: int,
        used: list[int],
        weighted: bool,
    ) -> tuple[Floats, list[str]] | None:
        """The `used` cells of the next `count` lines, at NumPy's speed, and those lines.

        If any of them needs a second look, or the table's last row may be among them, none is taken.
        """
        self._ahead.extend(islice(self._text, max(0, count + 1 - len(self._ahead))))
        lines = list(islice(self._ahead, count + 1))
        block = "".join(lines)
        unsettled = ("." in block and decimal != ".") or any(mark in block for mark in (*self._markers, '"'))
        if unsettled or len(lines) <= count or not re.search(r"\d", lines.pop()):
            return None
        cells = {len(line.split()) if delimiter is None else line.count(delimiter) + 1 for line in lines}
        if cells != {width} or (delimiter is None and not block.isascii()):
            return None
        pointed = [line.replace(",", ".") for line in lines] if decimal == "," != delimiter else lines
        try:
            values = np.loadtxt(pointed, delimiter=delimiter, usecols=used, comments=None, ndmin=2)
        except ValueError:
            return None
        if (
            len(values) < count
            or not np.abs(values).max() < 2.0**53
            or (weighted and values[:, -1].min() < 0)
        ):
            return None
        self.number += count
        self._ahead = deque(islice(self._ahead, count, None))
        return values, lines
