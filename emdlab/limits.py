"""Limits on time and memory, and the progress reports of long searches."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from emdlab.errors import InputError, check_positive

_ALWAYS_FITS = 2**26


class Progress(NamedTuple):
    """The bracket of a running search, in the caller's units."""

    lower: float
    value: float
    seconds: float


ProgressCallback = Callable[[Progress], bool | None]
"""Called several times a second. Returning True stops the search, with the status "interrupted"."""


class Budget:
    """A search's clock. Compiled loops return to Python often and ask it whether to go on."""

    def __init__(self, time_limit: float | None = None, progress: ProgressCallback | None = None) -> None:
        unlimited = time_limit is None or time_limit == math.inf
        self.time_limit = math.inf if unlimited else check_positive("time_limit", time_limit)
        self._progress = progress
        self._interrupted = False
        self._start = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def check(self, lower: float, value: float) -> str | None:
        """Report the bracket. Returns the status with which the search must stop, or None to go on."""
        if self._progress is not None and not self._interrupted:
            self._interrupted = self._progress(Progress(lower, value, self.seconds)) is True
        if self._interrupted:
            return "interrupted"
        return "time_limit" if self.seconds >= self.time_limit else None


def require_memory(nbytes: float, job: str, remedy: str) -> None:
    """Refuse a job that needs more memory than is free, before any is spent."""
    if nbytes <= _ALWAYS_FITS:
        return
    import psutil

    free = psutil.virtual_memory().available
    if nbytes > free:
        raise InputError(
            f"{job} needs about {nbytes / 1e9:,.1f} GB of memory and {free / 1e9:,.1f} GB is free; {remedy}"
        )
