"""Limits on time and memory, and the progress reports of long searches."""

import contextlib
import math
import numbers
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from emdlab.errors import InputError, check_positive

_ALWAYS_FITS = 2**26
_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class _Bracket(NamedTuple):
    lower: float
    value: float
    seconds: float


class Progress(_Bracket):
    """The bracket of a running search, in the caller's units."""

    transform: Any = None
    """The best motion so far, if the search has one to show. It is no part of the tuple."""


ProgressCallback = Callable[[Progress], bool | None]
"""Called several times a second. Returning True stops the search, with the status "interrupted"."""


class Budget:
    """A search's clock and threads. Compiled loops return to Python often and ask it whether to go on."""

    def __init__(
        self,
        time_limit: float | None = None,
        progress: ProgressCallback | None = None,
        n_jobs: int | None = 1,
    ) -> None:
        self.n_jobs = check_jobs(n_jobs)
        unlimited = time_limit is None or time_limit == math.inf
        self.time_limit = math.inf if unlimited else check_positive("time_limit", time_limit)
        self._progress = progress
        self._interrupted = False
        self._start = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def check(self, lower: float, value: float, transform: Callable[[], Any] | None = None) -> str | None:
        """Report the bracket. Returns the status with which the search must stop, or None to go on."""
        if self._progress is not None and not self._interrupted:
            progress = Progress(lower, value, self.seconds)
            progress.transform = transform and transform()
            self._interrupted = self._progress(progress) is True
        if self._interrupted:
            return "interrupted"
        return "time_limit" if self.seconds >= self.time_limit else None


def check_jobs(n_jobs: object) -> int:
    """`n_jobs` as joblib reads it. None is every core, or EMDLAB_THREADS: 1 in a sweep's workers."""
    name = "n_jobs"
    if n_jobs is None:
        name, n_jobs = "EMDLAB_THREADS", os.environ.get("EMDLAB_THREADS") or -1
        with contextlib.suppress(ValueError):
            n_jobs = int(n_jobs)
    if not isinstance(n_jobs, numbers.Integral) or isinstance(n_jobs, bool) or n_jobs == 0:
        raise InputError(f"{name} must be a count of threads, or -1 for all cores, not {n_jobs!r}")
    return int(n_jobs)


def thread_count(n_jobs: int) -> int:
    if n_jobs > 0:
        return n_jobs
    import joblib

    return max(joblib.cpu_count() + 1 + n_jobs, 1)


def require_memory(nbytes: float, job: str, remedy: str) -> None:
    """Refuse a job that needs more memory than is free, before any is spent."""
    if nbytes <= _ALWAYS_FITS:
        return
    free, where = free_memory()
    if nbytes > free:
        raise InputError(
            f"{job} needs about {nbytes / 1e9:,.1f} GB of memory and {free / 1e9:,.1f} GB is free{where}; "
            f"{remedy}"
        )


def free_memory() -> tuple[float, str]:
    """The bytes that this process may still take, and words for the limit, unless it is the machine's."""
    import psutil

    rooms = [(psutil.virtual_memory().available, "")]
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken, flag in (
            (resource.RLIMIT_AS, used.vms, "-v"),
            (resource.RLIMIT_DATA, used.data, "-d"),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append((limit - taken, f" under ulimit {flag}"))
        rooms += [(room, " under this job's memory limit (cgroup)") for room in _cgroup_rooms()]
    free, where = min(rooms)
    return max(free, 0), where


def _cgroup_rooms() -> Iterator[int]:
    """What is left in the process's control group and in each above it. Cached files count as free."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if not controllers:
            mount, limit, usage, prefix = _CGROUPS, "memory.max", "memory.current", ""
        elif "memory" in controllers.split(","):
            mount, limit, usage, prefix = (
                _CGROUPS / "memory",
                "memory.limit_in_bytes",
                "memory.usage_in_bytes",
                "total_",
            )
        else:
            continue
        group = Path(path.lstrip("/"))
        for folder in (mount / each for each in (group, *group.parents)):
            with contextlib.suppress(OSError, ValueError):  # No such group in this container, or "max".
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                yield room + sum(
                    int(counts.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive")
                )
