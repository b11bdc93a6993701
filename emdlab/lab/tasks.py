"""The units of work, as plain data: what a worker is sent, and what it sends back."""

import functools
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from emdlab.errors import InputError
from emdlab.lab import codec
from emdlab.lab.bounds import StatedBound
from emdlab.lab.model import Optimum

SUPPLIED = ("rng", "instance", "optimum")
"""Parameters that the lab fills in itself."""

FAILURES = ("error", "timeout", "crashed", "below_optimum")
"""The statuses of a failed run."""


def find(target: str) -> Callable[..., Any]:
    module, _, name = target.rpartition(".")
    function: Callable[..., Any] = getattr(import_module(module), name)
    return function


@functools.lru_cache(maxsize=4096)
def _file_digest(file: Path, *_version: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _by_content(value: Any) -> Any:
    if not isinstance(value, Path):
        return vars(value)
    try:
        status = value.stat()
        return _file_digest(value.absolute(), status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"cannot read {value}: {error.strerror}; check the path") from None


_ENCODER = json.JSONEncoder(sort_keys=True, default=_by_content)


def digest(*parts: Any) -> str:
    """A key for plain data and dataclasses of it. A `Path` stands for the file's contents."""
    return hashlib.sha256(_ENCODER.encode(parts).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Call:
    target: str
    code: str
    """The digest of the code that the function depends on."""
    arguments: dict[str, Any]
    supplied: tuple[str, ...]


@dataclass(frozen=True)
class Source:
    """How to make one instance."""

    dataset: str
    data: str
    call: Call
    seed: int


@dataclass(frozen=True)
class OptimumTask:
    """Make an instance and bracket its optimum, if the problem has one."""

    key: str
    source: Source
    optimum: Call | None

    @property
    def stoppable(self) -> bool:
        """The search reports its bracket as it goes, and can be told to stop."""
        return self.optimum is not None and "progress" in self.optimum.supplied


@dataclass(frozen=True)
class RunTask:
    """Run one algorithm on one instance, and score its answer."""

    key: str
    source: Source
    algorithm: Call
    score: Call
    stated: StatedBound | None
    axes: dict[str, Any]
    dims: list[int] | None
    """The dimensions that the algorithm is limited to, for instances whose own is not known ahead."""
    entropy: int
    optimum: "Done | None" = None

    @property
    def needs_optimum(self) -> bool:
        return "optimum" in self.algorithm.supplied or "optimum" in self.score.supplied


Task = OptimumTask | RunTask


@dataclass(frozen=True)
class Done:
    """What became of a task. `status` is "ok", "skipped", "error", "timeout" or "crashed"."""

    key: str
    status: str
    message: str = ""
    record: dict[str, Any] = field(default_factory=dict)
    answer: bytes | None = None
    instance: bytes | None = None
    machine: str = ""


@dataclass(frozen=True)
class Cell:
    """One row of the tables. It names its two tasks by key, or says why it is skipped."""

    id: str
    experiment: str
    block: str
    algorithm: str
    dataset: str
    axes: dict[str, Any]
    code: str
    """The versions of what it is made from (`versions.py`)."""
    run_key: str = ""
    optimum_key: str = ""
    skipped: str = ""

    @property
    def place(self) -> str:
        """The part of the id that this row shares with its other versions."""
        return self.id.partition("-")[0]


def stored_optimum(record: Mapping[str, Any], answer: bytes | None) -> Optimum | None:
    if "lower" not in record:
        return None
    return Optimum(
        record["lower"], record["upper"], codec.decode(answer), record["status"], record["columns"]
    )
