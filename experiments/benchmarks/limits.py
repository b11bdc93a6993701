"""How long each entry point goes without a look at its budget, and how long it takes to stop.

    python -m experiments.benchmarks.limits [--seconds S] [WORD ...]

Each case runs in a process of its own, and is told to stop after S seconds of work. Words choose the cases
whose names hold them all. Times are CPU time on one thread, with compiling and loading left out, so a busy
machine changes them little. The exit code is 1 if any case is slower than `PROMISE`.
"""

# ruff: noqa: E402
import os

for _threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "EMDLAB_THREADS"):
    os.environ[_threads] = "1"  # Before any library reads it.

import argparse
import multiprocessing
import resource
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

import emdlab
from emdlab.clustered import solve_clustered
from emdlab.measuring import measure
from experiments.benchmarks.harness import Row, alone

PROMISE = 2.0
_GIVE_UP = 90.0
"""A case is ended after so many more seconds on the wall, which must leave time to compile."""


class Size(NamedTuple):
    n: int
    m: int
    dim: int

    def __str__(self) -> str:
        return f"{self.n} x {self.m} in {self.dim}D"


LARGE_N = [Size(10_000, 10_000, 3), Size(200_000, 200_000, 2)]
LARGE_D = [
    Size(1000, 1000, 4),
    Size(20_000, 20_000, 4),
    Size(50, 50, 50),
    Size(5, 5, 300),
    Size(2000, 2000, 300),
]
LOPSIDED = [Size(2, 66_000, 2), Size(100_000, 100, 3)]
SIZES = [*LARGE_N, *LARGE_D, *LOPSIDED]
FEW_SIZES = [LARGE_N[0], LARGE_D[-1], LOPSIDED[0]]
"""For the variants of an entry point that has been tried at all sizes."""


def _aligning(under: str, **options: Any) -> Callable[..., Any]:
    return partial(measure, under=under, **options)


def _simplices(side: Any, order: int) -> Any:
    """A small simplex at each point, or with order 0 the points themselves."""
    if not order:
        return side
    offsets = np.random.default_rng(1).random((len(side), order + 1, side.dim))
    return emdlab.SimplexSet(side.points[:, None] + 0.02 * offsets)


def _shapes(orders: tuple[int, int], a: Any, b: Any, **options: Any) -> Any:
    return emdlab.emd(_simplices(a, orders[0]), _simplices(b, orders[1]), **options)


def _clustered(a: Any, b: Any, **options: Any) -> Any:
    return solve_clustered(a, b, "rigid", max_points=500, **options).result


def _partial(a: Any, b: Any, **options: Any) -> Any:
    return emdlab.align(a, emdlab.PointSet(b.points, b.weights / 2), **options)


def _by_label(under: str, a: Any, b: Any, **options: Any) -> Any:
    a, b = (emdlab.PointSet(side.points, labels=np.arange(len(side)) % 2) for side in (a, b))
    return measure(a, b, under, by_label=True, **options)


def _proving(a: Any, b: Any, **options: Any) -> Any:
    return emdlab.prove(a, b, under="rigid", **options)


def _in_collection(function: str, a: Any, b: Any, progress: Callable[..., bool], time_limit: float) -> Any:
    sets = ([a, b],) if function == "pairwise" else (a, [b, b.points**2])
    return getattr(emdlab, function)(*sets, under="rigid", n_jobs=1, progress=progress)


SHAPE_SIZES = [Size(20_000, 20_000, 2), Size(2, 66_000, 2), Size(66_000, 2, 3)]
CALLS: dict[str, tuple[Callable[..., Any], list[Size]]] = {
    "emd": (measure, SIZES),
    "emd, p=3": (partial(measure, p=3), FEW_SIZES),
    "emd, keep": (partial(measure, keep=0.8), FEW_SIZES),
    "emd, labels": (partial(_by_label, "none"), FEW_SIZES),
    "w2": (partial(measure, cost="w2"), FEW_SIZES),
    "bottleneck": (partial(measure, cost="bottleneck"), [Size(3000, 3000, 2), *FEW_SIZES]),
    "hausdorff": (partial(measure, cost="hausdorff"), [LARGE_N[1], Size(50_000, 50_000, 30), *LOPSIDED]),
    "align, rigid": (_aligning("rigid"), SIZES),
    "align, translation": (_aligning("translation"), [LARGE_N[1], *FEW_SIZES]),
    "align, rotation": (_aligning("rotation"), FEW_SIZES),
    "align, similarity": (_aligning("similarity"), [LARGE_D[0], *FEW_SIZES]),
    "align, partial": (_partial, FEW_SIZES),
    "align, keep": (_aligning("rigid", keep=0.8), FEW_SIZES),
    "align, labels": (partial(_by_label, "rigid"), FEW_SIZES),
    **{
        f"align, {cost}": (_aligning("rigid", cost=cost), FEW_SIZES)
        for cost in ("w2", "bottleneck", "hausdorff")
    },
    **{
        method: (_aligning("rigid", method=method, eps=0.5), [LARGE_D[3], *FEW_SIZES])
        for method in (
            *("flow_transformation", "reference_point", "reference_point_optimal"),
            *("sod", "fptas", "fptas_improved"),
        )
    },
    "prove": (_proving, [Size(100, 100, 3), Size(1400, 1400, 2), LOPSIDED[0]]),
    "clusters": (_clustered, [LARGE_N[1], *FEW_SIZES]),
    **{
        f"{method}, {name}": (partial(_shapes, orders, method=method, eps=eps), sizes)
        for method, eps in (("certified", 1e-4), ("subdivision", 0.5))
        for name, orders, sizes in (
            ("segments", (0, 1), SHAPE_SIZES),
            ("triangles", (0, 2), SHAPE_SIZES),
            ("two curves", (1, 1), [Size(10, 10, 2), SHAPE_SIZES[0]]),
            ("two regions", (2, 2), [Size(10, 10, 2), SHAPE_SIZES[0]]),
        )
    },
    "l1_exact": (partial(_shapes, (0, 1), method="l1_exact", p=1), [Size(400, 200, 2), *SHAPE_SIZES]),
    "pairwise": (partial(_in_collection, "pairwise"), [LARGE_N[1], *FEW_SIZES]),
    "nearest": (partial(_in_collection, "nearest"), [LARGE_N[1], *FEW_SIZES]),
}


class Outcome(NamedTuple):
    silence: float
    """The longest time between two looks, or before the first."""
    overrun: float
    """From being told to stop until the return."""
    peak_mb: float
    status: str
    place: str = ""
    """The calls that ended the longest silence."""


class Stopwatch(event.Listener):
    """A `progress` callback that times the calls to it. It stands still while Numba compiles or loads."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._start, self._depth = seconds, time.process_time(), 0
        self.last = self.silence = 0.0
        self.stopped: float | None = None
        self.place = ""
        event.register("numba:compiler_lock", self)

    def on_start(self, _: event.Event) -> None:
        if not self._depth:
            self._paused = time.process_time()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self._start += time.process_time() - self._paused

    def now(self) -> float:
        return (self._paused if self._depth else time.process_time()) - self._start

    def __call__(self, *_: object) -> bool:
        now = self.now()
        if now - self.last > self.silence:
            self.silence = now - self.last
            self.place = " > ".join(frame.name for frame in traceback.extract_stack()[-11:-2])
        self.last = now
        if self.stopped is None and now >= self._seconds:
            self.stopped = now
        return self.stopped is not None


def _measure(name: str, size: Size, seconds: float, pipe: Connection) -> None:
    rng = np.random.default_rng(0)
    a, b = rng.random((size.n, size.dim)), rng.random((size.m, size.dim))
    watch = Stopwatch(seconds)
    try:
        status = getattr(
            CALLS[name][0](*map(emdlab.PointSet, (a, b)), progress=watch, time_limit=1e9), "status", "ended"
        )
    except emdlab.InputError as error:
        status = f"refused: {error}"
    except Exception as error:
        status = f"FAILED: {error!r}"
    end, peak_mb = watch.now(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    if watch.stopped is None:
        watch()
    pipe.send(Outcome(watch.silence, end - min(watch.stopped or end, end), peak_mb, status, watch.place))


def outcomes(words: list[str], seconds: float) -> Iterator[tuple[str, Size, Outcome]]:
    import scipy.sparse
    import scipy.spatial  # noqa: F401  Each case inherits the imports.

    emdlab.align([0, 1], [0, 2])
    context = multiprocessing.get_context("fork")
    for name, (_, sizes) in CALLS.items():
        for size in sizes:
            if all(word in f"{name}: {size}" for word in words):
                ours, theirs = context.Pipe(duplex=False)
                process = context.Process(target=_measure, args=(name, size, seconds, theirs))
                process.start()
                theirs.close()
                try:
                    if not ours.poll(seconds + _GIVE_UP):
                        raise EOFError
                    yield name, size, ours.recv()
                except EOFError:
                    yield name, size, Outcome(np.inf, np.inf, np.nan, "FAILED: it hung or was killed")
                process.kill()
                process.join()


def run() -> Iterator[Row]:
    """For each entry point, its worst case."""
    worst: dict[str, tuple[float, float, Size]] = {}
    for name, size, found in outcomes([], 1.0):
        worst[name] = max(worst.get(name, (0.0, 0.0, size)), (found.silence, found.overrun, size))
    for name, (silence, overrun, size) in worst.items():
        yield alone(f"longest silence of {name}", silence, note=f"{size}; it stops in {overrun:.1f} s")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seconds", type=float, default=1.0)
    arguments, broken = parser.parse_args(), False
    for name, size, found in outcomes(arguments.words, arguments.seconds):
        slow = max(found.silence, found.overrun) > PROMISE or found.status.startswith("FAILED")
        print(
            f"{'!' if slow else ' '} {name + ':':25}{size!s:24}silent {found.silence:4.1f} s, stops in "
            f"{found.overrun:4.1f} s, {found.peak_mb:5.0f} MB, {found.status[:70]}",
            f"\n      {found.place}" * (found.silence > PROMISE / 2),
            flush=True,
        )
        broken |= slow
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
