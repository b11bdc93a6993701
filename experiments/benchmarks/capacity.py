"""The largest n that the certified rigid search closes to 1% in a minute."""

from collections.abc import Callable, Iterator
from functools import partial

import emdlab
from emdlab.geometry.arrays import Floats
from experiments.benchmarks.certified import noisy_copy, unrelated
from experiments.benchmarks.harness import Row, timed

MINUTE = 60.0


def largest(name: str, make: Callable[[int, int], tuple[Floats, Floats]], dim: int, sizes: list[int]) -> Row:
    """Climb `sizes` until one does not close. Small steps would take long, so they start near the limit."""
    job = f"largest n closed to 1% in a minute, {dim}D, {name}"
    row = Row("alone", job, note=f"fewer than {sizes[0]:,}")
    for n in sizes:
        seconds, result = timed(partial(emdlab.align, *make(n, dim), eps=0.01, time_limit=MINUTE))
        if result.status != "converged":
            gap = result.value / result.lower - 1 if result.lower else float("inf")
            return Row("alone", job, row.seconds, note=f"{row.note}; n = {n:,} stops with a gap of {gap:.1%}")
        row = Row("alone", job, seconds, note=f"n = {n:,}")
    return row


def run() -> Iterator[Row]:
    emdlab.align(*noisy_copy(5, 2))
    yield largest("noisy copy", noisy_copy, 2, [1000, 1500, 1750, 2000, 3000])
    yield largest("noisy copy", noisy_copy, 3, [150, 200, 250, 300, 450])
    yield largest("unrelated sets", unrelated, 3, [15, 20, 25, 30, 45])
