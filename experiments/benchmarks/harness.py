"""What every benchmark shares: the rows that it reports, and how time and memory are measured.

A module's `run()` yields rows made by `versus`, `alone` and `scaling`.
"""

import math
import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

from emdlab.errors import check_choice

Job = Callable[[], Any]
PROOFS = ("emdlab", "both", "peer", "neither")


@dataclass(frozen=True)
class Row:
    """One line of `results/benchmarks.csv`."""

    section: str
    """"peer" (side by side), "alone" or "scaling" (one job at two sizes)."""
    job: str
    seconds: float = math.nan
    peer: str = ""
    peer_seconds: float = math.nan
    proof: str = ""
    """Which side's answer is exact or comes with a proved error: one of `PROOFS`."""
    n: int | None = None
    peak_mb: float = math.nan
    note: str = ""


def versus(job: str, seconds: float, peer: str, peer_seconds: float, *, proof: str, note: str = "") -> Row:
    """A side-by-side row. The peer is the best that a competent user has at the same accuracy."""
    return Row("peer", job, seconds, peer, peer_seconds, check_choice("proof", proof, PROOFS), note=note)


def alone(job: str, seconds: float = math.nan, *, peak_mb: float = math.nan, note: str = "") -> Row:
    """A measurement that has no peer."""
    return Row("alone", job, seconds, peak_mb=peak_mb, note=note)


def scaling(job: str, task: Callable[[int], Any], usual: int, warm_up: Job | None = None) -> Iterator[Row]:
    """A picklable `task(n)` at the usual size and at ten times that, in one new process.

    If the task returns text, that is the row's note in the CSV file.
    """
    sizes = (usual, 10 * usual)
    measured = _in_new_process([partial(task, n) for n in sizes], warm_up)
    for n, (seconds, peak_mb, answer) in zip(sizes, measured, strict=True):
        yield Row(
            "scaling", job, seconds, n=n, peak_mb=peak_mb, note=answer if isinstance(answer, str) else ""
        )


def timed(job: Job, repeats: int = 1) -> tuple[float, Any]:
    """The median wall time of `job`, and its last answer. Warm the kernels first."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = job()
        times.append(time.perf_counter() - start)
    return statistics.median(times), answer


def fastest(peers: Mapping[str, Job], repeats: int = 1) -> tuple[str, float, Any]:
    """The name, time and answer of the quickest of several peers."""
    return min(((name, *timed(job, repeats)) for name, job in peers.items()), key=lambda found: found[1])


def isolated(job: Job, warm_up: Job | None = None) -> tuple[float, float, Any]:
    """Run picklable callables in a new process: the job's seconds, the process's peak MB, the answer."""
    return _in_new_process([job], warm_up)[0]


def _in_new_process(jobs: Sequence[Job], warm_up: Job | None) -> list[tuple[float, float, Any]]:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        if warm_up is not None:
            pool.submit(_measure, warm_up).result()
        return [pool.submit(_measure, job).result() for job in jobs]


def _measure(job: Job) -> tuple[float, float, Any]:
    seconds, answer = timed(job)
    return seconds, _peak_mb(), answer


def _peak_mb() -> float:
    if sys.platform == "linux":  # ru_maxrss would count the parent's memory at the fork.
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
