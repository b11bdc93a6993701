"""Numbers as people write them: either decimal mark, thousands separators, typographic signs."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from emdlab.geometry.arrays import LARGEST, Floats


def _pattern(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\ufeff": None, "\u200b": None})
_SUPERSCRIPTS = re.compile("[\u00b2\u00b3\u00b9\u2070-\u209f]")
_MISSING = re.compile(
    r"[+-]?(?:nan|inf|infinity)|na|n/a|null|none|-+|\?|#n/a|#nv|#[a-z/0]+[!?]", re.IGNORECASE
)
_NAME = {".": "point", ",": "comma"}


class CellError(Exception):
    """A cell that cannot be read, by its place in the list that was given."""

    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


def tidy(cell: str) -> str:
    """A cell in plain characters, with the sign in front."""
    if not cell.isascii() and not _SUPERSCRIPTS.search(cell):  # Normalising would turn 10^2 into 102.
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    cell = cell.strip().removeprefix("=").strip("'\"")
    if cell[-1:] == ")" and cell[0] == "(":
        return "-" + cell[1:-1]
    return "-" + cell[:-1] if cell[-1:] == "-" else cell


def is_number(cell: str) -> bool:
    plain = tidy(cell)
    return any(pattern.fullmatch(plain) for pattern in _NUMBER.values())


def rough_value(cell: str) -> float:
    """A cell's value under the first decimal mark that explains it, or else 0."""
    plain = tidy(cell)
    mark = next((mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(plain)), None)
    return 0.0 if mark is None else max(-LARGEST, min(float(plain.translate(_TO_PYTHON[mark])), LARGEST))


def is_missing(cell: str) -> bool:
    """Whether the cell holds one of the words that programs write in place of a number."""
    return bool(_MISSING.fullmatch(cell.strip()))


def is_word(cell: str) -> bool:
    return bool(cell.strip()) and not is_number(cell) and not is_missing(cell)


class Notation:
    """The decimal mark of one table, settled by the first cells that show it."""

    def __init__(self, decimal: str | None, usual: str) -> None:
        """`usual` is the mark to assume for a number like 1,234 when no other cell decides."""
        self.decimal = decimal
        self._usual = usual
        self._groups_seen = decimal is not None

    def learn(self, cells: Sequence[str]) -> None:
        """Look for a cell that only one decimal mark can explain."""
        if self.decimal is not None:
            return
        doubtful = None
        for index, cell in enumerate(cells):
            if "," not in cell and "." not in cell:
                continue
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(tidy(cell))]
            if len(marks) == 1:
                self.decimal = marks[0]
                return
            if marks and doubtful is None and self._usual not in cell:
                doubtful = index
        if doubtful is not None:
            raise CellError(doubtful, _either_way(cells[doubtful]))

    def floats(self, cells: Sequence[str]) -> Floats:
        """The cells' values, all finite, or a `CellError`."""
        self.learn(cells)
        decimal = self.decimal or self._usual
        values = _quickly(cells, decimal)
        if values is None:
            self._groups_seen = self._groups_seen or _shows_groups(map(tidy, cells), decimal)
            values = np.array([self._read(index, cell, decimal) for index, cell in enumerate(cells)])
        return values

    def _read(self, index: int, cell: str, decimal: str) -> float:
        plain, other = tidy(cell), ",.".replace(decimal, "")
        if not plain:
            raise CellError(index, "the cell is empty; fill it in or remove the row")
        if not _NUMBER[decimal].fullmatch(plain):
            if _NUMBER[other].fullmatch(plain):
                mixed = f"{cell!r} has a decimal {_NAME[other]} where a decimal {_NAME[decimal]} is in use"
                raise CellError(index, f"{mixed}; write all numbers one way, or check --decimal")
            raise CellError(index, f"{cell[:40]!r} is not a finite number; correct it or remove the row")
        if other in plain and not self._groups_seen:
            raise CellError(index, _either_way(cell))
        plain = plain.translate(_TO_PYTHON[decimal])
        value = float(plain)
        if not abs(value) <= LARGEST:
            raise CellError(index, f"{cell[:40]!r} is beyond 1e300; use a larger unit")
        if plain.lstrip("+-").isdigit() and int(plain) != value:
            raise CellError(
                index,
                f"{plain} is beyond the range in which floats are exact (2^53); subtract a common offset",
            )
        return value


def _either_way(cell: str) -> str:
    return f"the mark in {cell.strip()!r} may separate decimals or thousands; say --decimal . or --decimal ,"


def _shows_groups(cells: Iterable[str], decimal: str) -> bool:
    """Whether some cell, such as 1,234.5 or 1,234,567, proves that the other mark separates thousands."""
    other = ",.".replace(decimal, "")
    return any(other in cell and (decimal in cell or cell.count(other) > 1) for cell in cells)


def _quickly(cells: Sequence[str], decimal: str) -> Floats | None:
    """The values, if every cell is a plain number that needs no second look."""
    joined = "\0".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    plain = joined.replace(",", ".").split("\0") if decimal == "," else cells
    try:
        values = np.fromiter(map(float, plain), np.float64)
    except ValueError:
        return None
    exact = len(values) == len(cells) and np.abs(values).max(initial=0.0) < 2.0**53
    return values if exact else None
