"""A file being read: its limits, how it reports what was done, and what a reader makes of it."""

from __future__ import annotations

import gzip
import io
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from emdlab.errors import InputError
from emdlab.files.options import ReadOptions

if TYPE_CHECKING:
    from emdlab.geometry.point_set import PointSet
    from emdlab.geometry.simplex_set import SimplexSet

MAX_BYTES = 4 * 10**9
MAX_POINTS = 50_000_000
MAX_DIMENSION = 20_000

Notify = Callable[[str], object]


class Way(NamedTuple):
    """A choice that a file's content made, which should be the same in files that are compared."""

    how: str
    """Completes "the file is read ...", as in "times its SCALE"."""
    remedy: str
    """What to do if two files differ. Ways with the same remedy answer the same question."""


class Reading(NamedTuple):
    """A shape, with what must be known of its origin to compare it with another."""

    shape: PointSet | SimplexSet
    columns: tuple[str, ...] = ()
    """The columns of a table that gave the coordinates: their names, or else "column 1" and so on."""
    weights: str | None = None
    """The column that gave the weights."""
    grid: bool = False
    """The `columns` are those of a grid: they hold masses, and their order gives one coordinate."""
    axes: bool = False
    """The names in `columns` are those of axes, so they say which coordinate is which."""
    reordered: bool = False
    """The names put the coordinates in another order than the file, or --columns, has them."""
    model: str | None = None
    """Which of several models, frames or specimens this is."""
    padded: bool = False
    """The format always has a third coordinate, so a z of 0 may stand for the plane."""
    degrees: bool = False
    """The first two coordinates look like longitudes and latitudes."""
    nameless: bool = False
    """Bare numbers, of which only their order says what they are."""
    zones: frozenset[str] = frozenset()
    """The time zones that its timestamps name."""
    ways: tuple[Way, ...] = ()


class Models(NamedTuple):
    """The models, frames or specimens of a file that may hold several. Each is read only when asked for."""

    noun: str
    """What the format calls one of them."""
    names: Sequence[str]
    """Empty text for one that has no name."""
    read: Callable[[int], Reading]
    """Reads one, by its place from 0."""
    unchosen: Callable[[], Reading] | None = None
    """The reading if none is chosen, where that is not the first of them."""
    pair: bool = False
    """They are two sets that were saved in order to be compared."""


Contents = Reading | Models
"""What the reader of a format returns."""


class ReadWarning(UserWarning):
    """A file or a data frame was read in a way that may not be what was meant.

    The message names the cause, and then the option that settles it. Options are spelled as the flags of
    `emdlab match`, so `--skip-rows 2` is ``skip_rows=2`` in `emdlab.read`. To refuse every doubtful
    reading, call ``warnings.simplefilter("error", emdlab.ReadWarning)``.

    Examples
    --------
    >>> import pathlib, warnings
    >>> _ = pathlib.Path("row.csv").write_text("3,1,4,1,5")
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     row = emdlab.read("row.csv")
    >>> print(caught[0].message)
    row.csv: this is read as 1 point in 5 dimensions, but may be a row of samples; say --transpose, ...
    >>> emdlab.read("row.csv", transpose=True)
    PointSet(n=5, dim=1, total=1)
    """


def python_warning(message: str) -> None:
    """Issue a `ReadWarning` from the line that called emdlab."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "emdlab":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReadWarning, stacklevel=level)


class FileError(InputError):
    """Bad input whose message already names the file."""


@dataclass(frozen=True)
class Source:
    """A file with its options. Readers report through it, so that every message names the file."""

    path: Path
    options: ReadOptions
    notify: Notify
    alert: Notify = python_warning
    held: bytes | None = None
    """The contents of a pipe, which can be read only once."""

    @property
    def is_stdin(self) -> bool:
        return str(self.path) == "-"

    @property
    def name(self) -> str:
        return "standard input" if self.is_stdin else str(self.path)

    def note(self, message: str) -> None:
        self.notify(f"{self.name}: {message}")

    def warn(self, cause: str, remedy: str = "") -> None:
        """Report a reading that may be wrong. The `remedy` names the flag that settles it."""
        self.alert(f"{self.name}: {cause}" + (f"; {self.advice(remedy)}" if remedy else ""))

    def error(
        self, cause: str, line: int | None = None, column: str | None = None, *, remedy: str = ""
    ) -> FileError:
        """The error for a fault at this place. The `remedy` names the flag that gets round it."""
        place = [self.name, f"line {line}" if line else "", f"column {column}" if column else ""]
        error = FileError(cause, remedy=remedy and self.advice(remedy))
        return error.about(", ".join(filter(None, place)))

    def advice(self, remedy: str) -> str:
        """A remedy as this source's user can follow it. A data frame, which has no flags, gives its own."""
        return remedy

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """The file's bytes, unpacked if its name ends in .gz."""
        if self.held is not None:
            yield io.BytesIO(self.held)
            return
        with ExitStack() as stack:
            stream: Any = sys.stdin.buffer if self.is_stdin else stack.enter_context(self.path.open("rb"))
            if self.path.suffix.lower() == ".gz":
                stream = gzip.GzipFile(fileobj=stream)
            yield stream

    def contents(self) -> io.BytesIO:
        """All of the file, for readers that go back and forth in it."""
        pieces = io.BytesIO()
        with self.open() as stream:
            while piece := stream.read(2**24):
                pieces.write(piece)
                self.check_bytes(pieces.tell())
        pieces.seek(0)
        return pieces

    @contextmanager
    def parsing(self, what: str) -> Iterator[None]:
        """Name the file in whatever goes wrong. Libraries meet a damaged file with errors of every type."""
        try:
            yield
        except (FileError, ReadWarning):  # A filter may have made the warning an error.
            raise
        except InputError as error:
            raise FileError(error.cause, remedy=error.remedy).about(self.name) from None
        except MemoryError:
            raise self.error("reading it ran out of memory; thin it out first") from None
        except Exception as error:
            if isinstance(error, OSError) and error.strerror:
                raise self.error(f"{error.strerror.lower()}; check the path") from None
            detail = " ".join(str(error).split())[:200] or type(error).__name__
            raise self.error(
                f"not readable as {what} ({detail}); export it again, or name its true format with --format"
            ) from error

    def check_bytes(self, nbytes: int) -> None:
        if nbytes > MAX_BYTES:
            raise self.error(
                f"{nbytes / 1e9:,.1f} GB is past the limit of {MAX_BYTES / 1e9:g} GB for one file; thin it "
                "out first, or use `emdlab stream` for data on a circle"
            )

    def check_extent(self, count: int, dim: int) -> None:
        if count > MAX_POINTS:
            raise self.error(f"{count:,} points or cells are past the limit of {MAX_POINTS:,}; thin them out")
        if dim > MAX_DIMENSION:
            raise self.error(
                f"dimension {dim:,} is past the limit of {MAX_DIMENSION:,}",
                remedy="if each point is a column, say --transpose; for a grid, --kind grid; or else pick "
                "coordinates with --columns",
            )


def needs(module: str, extra: str) -> ModuleType:
    """Import the library of an optional format."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"this format needs {module}; install it with: pip install 'emdlab[{extra}]'"
        ) from None


def listed(items: Sequence[object], most: int = 8) -> str:
    """Items for a message, cut short if they are many."""
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
