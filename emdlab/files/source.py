"""A file being read: its options, its limits, and how it reports what it did."""

from __future__ import annotations

import gzip
import io
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from emdlab.errors import InputError, check_choice, check_positive

if TYPE_CHECKING:
    from emdlab.geometry.point_set import PointSet
    from emdlab.geometry.simplex_set import SimplexSet

MAX_BYTES = 4 * 10**9
MAX_POINTS = 50_000_000
MAX_DIMENSION = 20_000

KINDS = ("points", "segments", "surface", "solid")
"""What to take from a mesh or a map. A kind's place here is the dimension of its simplices."""

ALL_KINDS = (*KINDS, "grid")
CLOCKS = ("hhmm", "unix", "excel", "none")
DEGREES = ("metres", "plain")

Notify = Callable[[str], object]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What settles an ambiguous file. None leaves the choice to the reader."""

    format: str | None = None
    """The usual extension of the file's format, such as "csv", if its name has another."""
    columns: str | Sequence[str | int] | None = None
    """The coordinates, by name or by number from 1: "x,y", "2-4" or a list."""
    weights: str | int | None = None
    """The column, array or property that holds the weights, or "none"."""
    header: bool | None = None
    skip_rows: int | None = None
    """How many lines at the top to pass over."""
    delimiter: str | None = None
    """One character, "tab" or "space"."""
    decimal: str | None = None
    comments: str | None = None
    """What starts a comment line, several with spaces between; "none" for nothing."""
    encoding: str | None = None
    sheet: str | int | None = None
    key: str | None = None
    """The array to take from an npz or mat file; for TPS, "landmarks", "curves" or "all"."""
    kind: str | None = None
    ink: str | None = None
    """Whether an image's "dark" or its "light" pixels carry the mass."""
    threshold: float | None = None
    """The share of full ink up to which a pixel counts as background."""
    model: str | int | None = None
    """Which of several models, frames, molecules or specimens, by name or by number from 1."""
    transpose: bool | None = None
    """Each point is a column, as when samples are saved in one row."""
    degrees: str | None = None
    """Whether longitudes and latitudes are projected to "metres" or taken as "plain" numbers."""
    period: float | None = None
    """The circle on which the data lie. It sets the unit of times: 24 makes them hours of the day."""
    clock: str | None = None
    """What times the numbers on a circle are: "hhmm" (2345 or 23.45), "unix", "excel" (days), or "none"."""

    def __post_init__(self) -> None:
        choices = {"decimal": ".,", "kind": ALL_KINDS, "ink": ("dark", "light")}
        for name, known in {**choices, "degrees": DEGREES, "clock": CLOCKS}.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), known)
        if self.skip_rows is not None and not (isinstance(self.skip_rows, int) and self.skip_rows >= 0):
            raise InputError(f"skip_rows must be a whole number of lines, not {self.skip_rows!r}")
        if self.threshold is not None and not 0 <= self.threshold < 1:
            raise InputError(f"threshold must be at least 0 and below 1, not {self.threshold!r}")
        if self.period is not None:
            check_positive("period", self.period)
        elif self.clock is not None:
            raise InputError("--clock reads times on a circle; add --period, such as --period 24")

    @classmethod
    def of(cls, options: dict[str, Any]) -> ReadOptions:
        for name in options:
            check_choice("option", name, (field.name for field in fields(cls)))
        return cls(**options)

    @property
    def given(self) -> list[str]:
        return [field.name for field in fields(self) if getattr(self, field.name) is not None]

    @property
    def unweighted(self) -> bool:
        return str(self.weights).lower() == "none" and self.weights is not None


class Reading(NamedTuple):
    """What a reader returns."""

    shape: PointSet | SimplexSet
    free_names: tuple[str, ...] = ()
    """The coordinates' names, if nothing but the file's own order of columns gave their order."""
    padded: bool = False
    """The format always has a third coordinate, so a z of 0 may stand for the plane."""
    degrees: bool = False
    """The first two coordinates look like longitudes and latitudes."""
    nameless: bool = False
    """Bare numbers, of which only their order says what they are."""
    zones: frozenset[str] = frozenset()
    """The time zones that its timestamps name."""


class ReadWarning(UserWarning):
    """The input was read in a way that may not be what was meant. The message says how to settle it."""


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

    def warn(self, message: str) -> None:
        """For a reading that may be wrong: the cause, a semicolon, and the flag that settles it."""
        self.alert(f"{self.name}: {message}")

    def error(self, message: str, line: int | None = None, column: str | None = None) -> FileError:
        place = [self.name, f"line {line}" if line else "", f"column {column}" if column else ""]
        return FileError(f"{', '.join(filter(None, place))}: {message}")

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
            raise self.error(str(error)) from None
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
                f"dimension {dim:,} is past the limit of {MAX_DIMENSION:,}; if each point is a column, "
                "say --transpose; for a grid, --kind grid; or else pick coordinates with --columns"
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
