"""What the store holds: results, and cells, which are the tables' rows and point at results.

A cell records the version of each thing that it was made from. Every sweep notes in the store the versions
that it finds, and a cell is stale if one of its own differs from the noted one. Reading a store compares
nothing with the code at hand, so a newer release that only opens or redraws it shows what the last sweep did.
"""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from emdlab.lab.model import Optimum
from emdlab.lab.store.codec import decode

FAILURES = ("error", "timeout", "crashed", "below_optimum", "damaged")
"""The statuses of a failed run."""
LAB = "emdlab or a library"
"""The version of the lab's own code and of the numerical libraries. The others are "KIND NAME"."""
READERS = "the readers of data frames"
"""The version of those, in the record of each result that was made while they were loaded."""
NOT_SOUGHT = "not_sought"
"""The status of an optimum under `optimum=false`."""

Bounds = dict[str, dict[str, Any] | None]
"""By the id of a cell, the bound that its algorithm's file states, as numbers."""


@dataclass(frozen=True)
class Done:
    """What became of a task. `status` is "ok", "skipped", "error", "timeout", "crashed" or "damaged"."""

    key: str
    status: str
    message: str = ""
    record: dict[str, Any] = field(default_factory=dict)
    answer: bytes | None = None
    instance: bytes | None = None
    machine: str = ""
    task: dict[str, Any] = field(default_factory=dict)
    """The task as the store describes it. A result that comes straight from a worker has none."""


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
    """The versions of what it is made from, as `code_of` writes them."""
    run_key: str = ""
    optimum_key: str = ""
    skipped: str = ""

    @property
    def place(self) -> str:
        """The part of the id that this row shares with its other versions."""
        return self.id.partition("-")[0]

    @property
    def setting(self) -> str:
        """What it computes for its experiment. Two cells that share this differ only in their block."""
        axes = {name: value for name, value in self.axes.items() if not name.startswith("opt_")}
        return json.dumps([self.experiment, self.algorithm, self.dataset, axes], sort_keys=True)


def readable(text: str) -> str:
    r"""Text that UTF-8 can encode. A byte of a file's name that is not UTF-8 is shown as `\xe9`."""
    if text.isascii():
        return text
    try:
        return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:  # Half of a surrogate pair stands for no byte.
        return text.encode(errors="backslashreplace").decode()


def stored_optimum(record: Mapping[str, Any], answer: bytes | None) -> Optimum | None:
    if "lower" not in record:
        return None
    return Optimum(record["lower"], record["upper"], decode(answer), record["status"], record["columns"])


def code_of(versions: Mapping[str, str]) -> str:
    return json.dumps(versions, sort_keys=True)


@functools.lru_cache(maxsize=1024)
def versions_in(code: str) -> Mapping[str, str]:
    """emdlab 0.1.0 wrote one digest of everything, which no later release shares."""
    return json.loads(code) if code.startswith("{") else {LAB: code}


def changed(cell: Cell, results: Mapping[str, Done], current: Mapping[str, str]) -> str:
    """What has changed since a cell and its results were made; nothing, if it is current."""
    records = (results[key].record for key in (cell.run_key, cell.optimum_key) if key in results)
    versions = [*versions_in(cell.code).items(), *((READERS, r[READERS]) for r in records if READERS in r)]
    return ", ".join(dict.fromkeys(name for name, own in versions if current.get(name, own) != own))
