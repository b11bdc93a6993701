"""How far the certified search gets on two threads, and how long its first run takes."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import special_ortho_group

import emdlab
from emdlab.lab.datasets.pebble import pebble
from experiments.benchmarks.certified import noisy_copy, unrelated
from experiments.benchmarks.harness import Row, alone, isolated, timed

SAMPLES = Path(__file__).parents[2] / "samples"


def samples(n: int, dim: int, m: int | None = None, partial_match: bool = False) -> tuple[Any, Any]:
    """Two independent samples of one shape without symmetry; or one, and two thirds of the other."""
    rng = np.random.default_rng(0)
    a, b = np.split(pebble(rng, n + (m or n), dim), [n])
    b = b[b[:, 0] < np.quantile(b[:, 0], 2 / 3)] if partial_match else b
    b = b @ special_ortho_group.rvs(dim, random_state=rng) + 1
    return tuple(emdlab.PointSet(x, np.ones(len(x))) for x in (a, b)) if partial_match else (a, b)


def rounded_copy(n: int) -> tuple[Any, Any]:
    a = samples(n, 3)[0]
    return a, (a @ special_ortho_group.rvs(3, random_state=0) + 1).round(6)


def _bracket(sets: tuple[Any, Any], **options: Any) -> str:
    result = emdlab.align(*sets, n_jobs=2, **options)
    return f"value / lower {np.ceil(1000 * result.value / result.lower) / 1000:g}"


def _warm_up() -> None:
    for sets in (samples(210, 2), samples(210, 2, 220), samples(90, 2), samples(1200, 2)):
        emdlab.align(*sets, eps=0.02, max_cells=1500 if len(sets[0]) < 1000 else 400)


def _first_run() -> Row:
    files = [SAMPLES / "bird.csv", SAMPLES / "bird_moved.csv"]
    command = [sys.executable, "-m", "emdlab", "match", *files, "--under", "rigid", "--n-jobs", "2"]
    with tempfile.TemporaryDirectory() as empty:
        settings = {**os.environ, "NUMBA_CACHE_DIR": empty}
        seconds, _ = timed(partial(subprocess.run, command, env=settings, check=True, capture_output=True))
    return alone("first `match --under rigid`, compiling", seconds)


def run() -> Iterator[Row]:
    yield _first_run()
    _warm_up()
    for job, sets, options in [
        ("two samples, 3D, n=100", samples(100, 3), {"eps": 0.1}),
        ("two samples, 3D, n=2,000", samples(2000, 3), {"eps": 1.0}),
        ("two samples, 2D, n=5,000", samples(5000, 2), {"eps": 0.01}),
        ("rounded copy, 3D, n=500", rounded_copy(500), {"eps": 1e-3}),
        ("noisy copy, 2D, n=2,000", noisy_copy(2000, 2), {"time_limit": 30}),
        ("noisy copy, 3D, n=300", noisy_copy(300, 3), {"time_limit": 30}),
        ("unrelated, 3D, n=40", unrelated(40, 3), {"time_limit": 30}),
        ("two samples, 2D, 1,000 against 1,100", samples(1000, 2, 1100), {"time_limit": 10}),
        ("two samples, 2D, n=1,000, similarity", samples(1000, 2), {"under": "similarity", "time_limit": 10}),
        ("two samples, 2D, n=1,000, L1", samples(1000, 2), {"p": 1, "time_limit": 10}),
        ("two samples, 2D, n=1,000, partial", samples(1000, 2, partial_match=True), {"time_limit": 10}),
    ]:
        seconds, note = timed(partial(_bracket, sets, **{"eps": 0.01, "time_limit": 60, **options}))
        yield alone(job, seconds, note=note)
    seconds, peak_mb, note = isolated(partial(_bracket, samples(30_000, 3), time_limit=30))
    yield alone("two samples, 3D, n=30,000", seconds, peak_mb=peak_mb, note=note)
