"""What every benchmark shares: the row that it reports, and how time and memory are measured."""

import math
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Row:
    """One line of `results/benchmarks.csv`. A benchmark module's `run()` yields these."""

    section: str
    """"peer" (side by side), "goal" (an absolute target) or "scaling" (usual and tenfold size)."""
    job: str
    seconds: float = math.nan
    peer: str = ""
    peer_seconds: float = math.nan
    peak_mb: float = math.nan
    target: str = ""
    met: bool | None = None
    note: str = ""


def timed(job: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median wall time of `job`, and its last answer. Warm the kernels first."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = job()
        times.append(time.perf_counter() - start)
    return statistics.median(times), answer


def versus(job: str, seconds: float, peer: str, peer_seconds: float, target: float, note: str = "") -> Row:
    """A side-by-side row, whose target is to be `target` times as fast as the peer."""
    met = peer_seconds / seconds >= target
    return Row("peer", job, seconds, peer, peer_seconds, target=f"{target:g}x", met=met, note=note)


def _peak_mb() -> float:
    if sys.platform == "linux":  # ru_maxrss would count the parent's memory at the fork.
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _measure(job: Callable[[], Any], warm_up: Callable[[], Any] | None) -> tuple[float, float, Any]:
    if warm_up is not None:
        warm_up()
    seconds, answer = timed(job)
    return seconds, _peak_mb(), answer


def isolated(job: Callable[[], Any], warm_up: Callable[[], Any] | None = None) -> tuple[float, float, Any]:
    """Run picklable callables in a new process: the job's seconds, the process's peak MB, the answer."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, job, warm_up).result()
