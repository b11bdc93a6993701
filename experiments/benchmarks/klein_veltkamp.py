"""Reference points: RotationApx beside local search, and how both methods scale."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np

import emdlab
from emdlab.geometry.arrays import Floats
from emdlab.lab.datasets.points import noisy_copy, uniform
from experiments.benchmarks import peers
from experiments.benchmarks.harness import Row, scaling, timed, versus

DATASETS = {"unrelated": uniform, "noisy copy": noisy_copy}


def pair(kind: str, n: int, dim: int, seed: int = 0) -> tuple[Floats, Floats]:
    a, b = DATASETS[kind](np.random.default_rng(seed), n, dim)
    return a.points, b.points


def aligned(method: str, under: str, kind: str, n: int, dim: int) -> float:
    result = emdlab.align(*pair(kind, n, dim), under, method=method)
    assert result.status == "converged"
    return result.value


def beside_local_search(kind: str) -> Row:
    """The peer need only cost as little as we do on average, since our answer is no optimum either."""
    pairs = [pair(kind, 100, 2, seed) for seed in range(6)]
    ours = partial(emdlab.align, under="rigid", method="reference_point")
    ours(*pairs[0])
    times, results = zip(*(timed(partial(ours, a, b), 5) for a, b in pairs), strict=True)
    goal = statistics.mean(result.value for result in results)
    peer, peer_seconds, _ = peers.fewest_starts(pairs, lambda values: values.mean() <= goal)
    job = f"reference_point, rigid, 2D, n=100, {kind}"
    return versus(job, statistics.median(times), peer, peer_seconds, proof="emdlab")


def run() -> Iterator[Row]:
    for kind in DATASETS:
        yield beside_local_search(kind)
    for method, kind, dim, usual in (
        ("reference_point", "unrelated", 2, 100),
        ("reference_point", "noisy copy", 3, 10),
        ("reference_point_optimal", "noisy copy", 3, 10),
    ):
        task = partial(aligned, method, "rigid", kind, dim=dim)
        name = f"{method}, rigid, {dim}D" + ", unrelated" * (kind == "unrelated")
        yield from scaling(name, task, usual, partial(task, 5))
