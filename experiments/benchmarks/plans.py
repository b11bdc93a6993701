"""The search over plans: how narrow its bracket is at the default work, and in space beside the motions."""

import math
import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np

import emdlab
from emdlab.alignment.certified.search import Search
from emdlab.alignment.local_search import LocalSearch, starting_motions
from emdlab.alignment.posing import pose
from emdlab.lab.datasets.points import Pair, noisy_copy, uniform
from experiments.benchmarks.harness import Row, alone, timed, versus

DIMENSIONS = (4, 5, 6, 7, 8)


def weighted(rng: np.random.Generator, n: int, dim: int) -> Pair:
    a, b = (emdlab.PointSet(rng.random((n, dim)), 0.1 + rng.random(n)).normalized() for _ in range(2))
    return a, b


def widest(name: str, pairs: list[Pair], under: str) -> Row:
    """The longest time and the widest bracket."""
    times, results = zip(*(timed(partial(emdlab.align, a, b, under)) for a, b in pairs), strict=True)
    ratio = max(result.value / result.lower for result in results)
    return alone(name, max(times), note=f"value / lower {math.ceil(1000 * ratio - 1e-6) / 1000}")


def by_motions(a: emdlab.PointSet, b: emdlab.PointSet) -> str:
    problem = pose(a, b)
    start, _ = LocalSearch(problem).best_of(starting_motions(problem, 16))
    return Search(problem, start, eps=problem.eps).run()


def in_space() -> Row:
    pairs = [uniform(np.random.default_rng(seed), 6, 3) for seed in range(5)]
    by_motions(*pairs[0])
    ours, motions = (
        statistics.median(timed(partial(job, *pair))[0] for pair in pairs)
        for job in (emdlab.align, by_motions)
    )
    return versus("certified, rigid, 3D, n=6", ours, "our search over motions", motions, proof="both")


def run() -> Iterator[Row]:
    emdlab.align(*uniform(np.random.default_rng(0), 4, 4))
    for name, make, under, n, dims in (
        ("unrelated", uniform, "rigid", 8, DIMENSIONS),
        ("unrelated", uniform, "similarity", 7, DIMENSIONS),
        ("weighted", weighted, "rigid", 5, DIMENSIONS),
        ("noisy copy", noisy_copy, "rigid", 12, DIMENSIONS),
        ("unrelated", uniform, "rigid", 20, (4, 8)),
    ):
        pairs = [make(np.random.default_rng(dim), n, dim) for dim in dims]
        yield widest(f"{under}, 4D to 8D, n={n}, {name}", pairs, under)
    yield in_space()
