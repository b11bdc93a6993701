"""Limits on time and memory, and the progress reports of long searches."""

import contextlib
import contextvars
import math
import numbers
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from emdlab.choices import Status
from emdlab.errors import InputError, Keyword, Wording, check_positive

if TYPE_CHECKING:
    from emdlab.geometry.transform import Similarity

GRACE = 0.5
"""After a stop, a step gets so many seconds to end in order, and then measuring the answer gets as many."""
_HEED_SECONDS = 0.02
_ALWAYS_FITS = 2**26
_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class _Bracket(NamedTuple):
    lower: float
    value: float
    seconds: float


class Progress(_Bracket):
    """The bracket of a running search, in the caller's units."""

    transform: "Similarity | None" = None
    """The best motion so far, if the search has one to show. It is no part of the tuple."""


ProgressCallback = Callable[[Progress], bool | None]
"""Called several times a second. Returning True stops the search, with the status "interrupted"."""


def asks_to_stop(reply: object) -> bool:
    """Whether `progress` returned True, be it NumPy's. Other values, such as a count from `write`, do not."""
    numpy = sys.modules.get("numpy")  # Importing it here would slow down every `--help`.
    return reply is True or (numpy is not None and reply is numpy.True_)


class LimitReached(BaseException):
    """Abandons a step that has run on after its budget said to stop. It never leaves a public function."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Budget:
    """The time, the threads and the `progress` callback of one call.

    Every long loop calls `check` several times a second, with what it knows of the optimum, and stops when
    told to. The budget keeps the narrowest bracket that it has been given, so one stage of a search need
    not know what another has proved. A stage that solves a different problem gets a `child`.

    One step of such a loop, say a single solve between large sets, can itself take minutes. It calls `heed`
    as it goes, and inside `enforced` it is abandoned once the budget is spent.
    """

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
        self._start = time.perf_counter()
        self._interrupted = False
        self._lower, self._value = 0.0, math.inf
        self._transform: Callable[[], Any] | None = None
        self._transform_value = math.inf

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def is_timed(self) -> bool:
        """Whether the caller has set a time limit, so that a search with no end of its own may start."""
        return self.time_limit < math.inf

    def record(self, lower: float, value: float, transform: Callable[[], Any] | None = None) -> None:
        """Take in a bracket. `transform` makes the motion that costs `value`; it is called only if needed."""
        self._lower, self._value = max(self._lower, lower), min(self._value, value)
        if transform is not None and value <= self._transform_value:
            self._transform, self._transform_value = transform, value

    def check(
        self, lower: float = 0.0, value: float = math.inf, transform: Callable[[], Any] | None = None
    ) -> Status | None:
        """`record` any news, and tell `progress`. Returns the status with which to stop, or None to go on."""
        self.record(lower, value, transform)
        if self._progress is not None and not self._interrupted and asks_to_stop(self._progress(self.best())):
            self.interrupt()
        if self._interrupted:
            return "interrupted"
        return "time_limit" if self.seconds >= self.time_limit else None

    def child(
        self, *, lower: bool = False, value: bool = False, share: float = 1.0, grace: float = 0.0
    ) -> "Budget":
        """The budget for one step of the work, which keeps the caller informed and stops when this one does.

        `lower` and `value` say which ends of the step's brackets hold for this budget's problem too. Nothing
        else is passed on. The step may take `share` of the time that is left, and go on for `grace` seconds
        after this budget has said to stop.
        """
        return _Child(self, lower, value, share, grace)

    @contextlib.contextmanager
    def enforced(self, grace: float = GRACE) -> Iterator[None]:
        """In this block and thread, `heed` raises `LimitReached` from `grace` seconds after a stop.

        With an infinite `grace` nothing is abandoned, and `heed` only keeps `progress` informed.
        """
        token = _ENFORCED.set(_Enforcement(self.child(grace=grace)))
        try:
            yield
        finally:
            _ENFORCED.reset(token)

    def interrupt(self) -> None:
        """Stop, as if `progress` had asked for it. Any thread may call this."""
        self._interrupted = True

    def best(self) -> Progress:
        """The narrowest bracket so far, with the best motion that was reported."""
        progress = Progress(min(self._lower, self._value), self._value, self.seconds)
        progress.transform = self._transform and self._transform()
        return progress

    def as_options(self) -> dict[str, Any]:
        """The `time_limit` and `progress` for a step that is a call of a public function."""

        def relay(now: Progress) -> bool:
            return self.check(now.lower, now.value, lambda: now.transform) == "interrupted"

        return {"time_limit": max(self.time_limit - self.seconds, 1e-9), "progress": relay}


class _Child(Budget):
    def __init__(self, parent: Budget, lower: bool, value: bool, share: float, grace: float) -> None:
        super().__init__(n_jobs=parent.n_jobs)
        self.time_limit = share * max(parent.time_limit - parent.seconds, 0.0)
        self._parent, self._passes_lower, self._passes_value, self._grace = parent, lower, value, grace
        self._told_to_stop = math.inf

    def check(
        self, lower: float = 0.0, value: float = math.inf, transform: Callable[[], Any] | None = None
    ) -> Status | None:
        ends = lower if self._passes_lower else 0.0, value if self._passes_value else math.inf
        status = self._parent.check(*ends) or super().check()
        if status is None:
            return None
        self._told_to_stop = min(self._told_to_stop, self.seconds)
        return status if self.seconds >= self._told_to_stop + self._grace else None


class _Enforcement:
    def __init__(self, budget: Budget) -> None:
        self._budget, self._due = budget, _HEED_SECONDS

    def heed(self) -> None:
        if self._budget.seconds >= self._due:
            self._due = math.inf  # `progress` may itself solve something.
            status = self._budget.check()
            self._due = self._budget.seconds + _HEED_SECONDS
            if status is not None:
                raise LimitReached(status)


_ENFORCED = contextvars.ContextVar[_Enforcement | None]("enforced budget", default=None)


def heed() -> None:
    """Look at the enforced budget, if there is one, from inside a long step. Kernels use `compiled.paced`."""
    if (enforcement := _ENFORCED.get()) is not None:
        enforcement.heed()


def check_jobs(n_jobs: object) -> int:
    """`n_jobs` as joblib reads it. None is every core, or EMDLAB_THREADS: 1 in a sweep's workers."""
    name: Wording = Keyword("n_jobs")
    if n_jobs is None:
        name, n_jobs = "EMDLAB_THREADS", os.environ.get("EMDLAB_THREADS") or -1
        with contextlib.suppress(ValueError):
            n_jobs = int(n_jobs)
    if not isinstance(n_jobs, numbers.Integral) or isinstance(n_jobs, bool) or n_jobs == 0:
        raise InputError(name, f" must be a count of threads, or -1 for all cores, not {n_jobs!r}")
    return int(n_jobs)


def thread_count(n_jobs: int) -> int:
    if n_jobs > 0:
        return n_jobs
    import joblib

    return max(joblib.cpu_count() + 1 + n_jobs, 1)


def require_memory(nbytes: float, job: str, remedy: Wording) -> None:
    """Refuse a job that needs more memory than is free, before any is spent."""
    if nbytes <= _ALWAYS_FITS:
        return
    free, where = free_memory()
    if nbytes > free:
        raise InputError(
            f"{job} needs about {nbytes / 1e9:,.1f} GB of memory and {free / 1e9:,.1f} GB is free{where}",
            remedy=remedy,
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
