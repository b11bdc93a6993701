"""The user's own pairs of files."""

import functools
import glob
import sys
from pathlib import Path
from typing import Any

from emdlab.errors import InputError
from emdlab.files import ReadOptions, read_pair
from emdlab.files.source import Source
from emdlab.files.tables.delimited import split
from emdlab.files.text import read_text
from emdlab.geometry.point_set import PointSet

_HOW = (
    "say a=FILE b=FILE (a pattern such as 'scans/*.csv' will do), or pairs=LIST.csv with the columns a and b"
)


def pairs_of(
    a: str | None = None,
    b: str | None = None,
    pairs: str | None = None,
    columns: Any = None,
    weights: Any = None,
    read: Any = None,
) -> list[dict[str, Path]]:
    """Every pair to be run. Each is read once now, so that a bad file stops the sweep before it starts."""
    if (pairs is None) == (a is None) or (pairs is not None and b is not None):
        raise InputError(f"dataset=files needs one list of files; {_HOW}")
    found = _listed(Path(str(pairs)).expanduser()) if pairs is not None else _matched(str(a), b)
    for first, second in found:
        stamps = tuple(path.stat().st_mtime_ns if path.exists() else None for path in (first, second))
        _check(first, second, _options(columns, weights, read), stamps)
    return [{"file_a": first, "file_b": second} for first, second in found]


def files(
    file_a: Path,
    file_b: Path,
    columns: Any = None,
    weights: Any = None,
    read: Any = None,
    normalize: bool = False,
) -> tuple[Any, Any]:
    options = _options(columns, weights, read)
    a, b = (
        side.normalized() if normalize and isinstance(side, PointSet) else side
        for side in read_pair(file_a, file_b, (options, options), warn=lambda _: None)  # `_check` has warned.
    )
    return a, b


def _options(columns: Any, weights: Any, read: Any) -> ReadOptions:
    if not isinstance(read, dict | None):
        raise InputError(f"read must hold reading options, as in read={{kind:points}}, not {read!r}")
    given = {"columns": columns, "weights": weights, **(read or {})}
    return ReadOptions.of(
        {name: tuple(value) if isinstance(value, list) else value for name, value in given.items()}
    )


@functools.cache
def _check(a: Path, b: Path, options: ReadOptions, _stamps: object) -> None:
    read_pair(a, b, (options, options), _say_once, lambda message: _say_once(f"warning: {message}"))


@functools.cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr)


def _matching(pattern: str) -> list[Path]:
    given = Path(pattern).expanduser()
    found = [given] if given.exists() else sorted(map(Path, glob.glob(str(given), recursive=True)))
    if not found:
        raise InputError(f"no file matches {pattern}; check the path, which is relative to {Path.cwd()}")
    return [path.absolute() for path in found]


def _matched(a: str, b: str | None) -> list[tuple[Path, Path]]:
    """Each `a` with each `b` but itself; without `b`, every two of `a` once."""
    firsts = _matching(a)
    if b is None:
        if len(firsts) < 2:
            raise InputError(f"{a} is one file, and a pair needs two; {_HOW}")
        return [(first, second) for at, first in enumerate(firsts) for second in firsts[at + 1 :]]
    every = [(first, second) for first in firsts for second in _matching(str(b))]
    return [(first, second) for first, second in every if first != second] or every


def _listed(path: Path) -> list[tuple[Path, Path]]:
    """Two names a line, relative to the list's own folder, under an optional header `a,b`."""
    source, found = Source(path, ReadOptions(), _say_once), []
    with source.parsing("a list of pairs"):
        lines = read_text(source).split("\n")
    for number, line in enumerate(lines, 1):
        delimiter = next((mark for mark in "\t;," if mark in line), None)
        names = [name.strip() for name in split(line, delimiter) if name.strip()]
        if not names or line.lstrip().startswith("#") or [name.lower() for name in names] == ["a", "b"]:
            continue
        if len(names) != 2:
            raise source.error(
                f"a pair is two file names, and this line has {len(names)}; correct it", number
            )
        first, second = ((path.parent / Path(name).expanduser()).absolute() for name in names)
        found.append((first, second))
    if not found:
        raise source.error("it lists no pair; write two file names on each line")
    return found
