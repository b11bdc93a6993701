"""The sweep's own costs: how it scales with workers, its overhead for each run, and a finished rerun."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import emdlab
from experiments.benchmarks.harness import Row, alone, timed

_SWEEP = ("experiment=rigid", "algorithm=reference_point,flow_transformation", "dataset=uniform", "n=60")


def stay(a: emdlab.PointSet, b: emdlab.PointSet, copy: int) -> emdlab.Similarity:
    """The cheapest algorithm there is. Each `copy` is a run of its own."""
    return emdlab.Similarity.identity(a.dim)


def _sweep(out: Path, *overrides: str) -> tuple[float, float]:
    """The wall time of the whole command, and the peak MB of its main process."""

    def command() -> float:
        words = [sys.executable, "-m", "emdlab", "sweep", f"out={out}", *overrides]
        process, peak = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0
        while True:
            peak = max(peak, process.memory_info().rss)
            try:
                assert process.wait(0.05) == 0, f"{words} failed"
                return peak / 1e6
            except psutil.TimeoutExpired:
                continue

    return timed(command)


def _workers(folder: Path) -> Row:
    _sweep(folder / "trial", *_SWEEP, "seed=range(8)", "n_jobs=1", "report=false")
    trial = pd.read_csv(folder / "trial" / "runs.csv").groupby("seed")
    seeds = round(25 / (trial["opt_seconds"].first() + trial["seconds"].sum()).mean())
    overrides = (*_SWEEP, f"seed=range({seeds})", "report=false")
    one, two = (_sweep(folder / str(count), *overrides, f"n_jobs={count}")[0] for count in (1, 2))
    values = [pd.read_csv(folder / str(count) / "runs.csv")["value"] for count in (1, 2)]
    assert np.array_equal(*values)
    return alone("a sweep on two workers", two, note=f"{one / two:.1f} times as fast as on one")


def _tiny_runs(folder: Path) -> Iterator[Row]:
    (folder / "algorithm").mkdir()
    (folder / "algorithm" / "stay.yaml").write_text(f"_target_: {__name__}.stay\nbound: 1000")
    tiny = ("--config-dir", str(folder), "algorithm=stay", "dataset=known_optimum", "n=4", "n_jobs=1")
    for seeds in (100, 1000):
        overrides, runs = (*tiny, f"seed=range({seeds})", "copy=range(10)"), 10 * seeds
        seconds, peak_mb = _sweep(folder / f"tiny{runs}", *overrides, "report=false")
        assert len(pd.read_csv(folder / f"tiny{runs}" / "runs.csv")) == runs
        yield Row("scaling", "a sweep of tiny runs", seconds, n=runs, peak_mb=peak_mb)
    seconds, peak_mb = _sweep(folder / f"tiny{runs}", *overrides, "report=false")
    yield alone("a sweep whose 10,000 runs are stored already", seconds, peak_mb=peak_mb)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        yield from _tiny_runs(Path(scratch))
        yield _workers(Path(scratch))
