"""Ding and Xu's algorithms: the time goals, and growth to ten times the usual size."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import emdlab
from experiments.benchmarks.harness import Row, isolated, timed

SCHEMES = ("fptas", "fptas_improved")


def aligned(method: str, n: int, dim: int, eps: float, under: str = "rigid", seed: int = 0) -> str:
    """Two unrelated samples, which leave the search the most to rule out. Returns the work done."""
    a, b = np.random.default_rng(seed).random((2, n, dim))
    result = emdlab.align(a, b, under, method=method, eps=eps)
    assert result.status == "converged"
    assert method == "sod" or result.value <= (1 + eps) * result.lower
    return f"{result.stats['evaluated']:,} of {result.stats['candidates']:.1e} candidates evaluated"


def warm_up() -> None:
    """A grid this coarse needs the search over regions, so every kernel runs."""
    emdlab.align(*np.random.default_rng(0).random((2, 3, 2)), method="fptas", eps=0.01, grid_scale=1e6)


def run() -> Iterator[Row]:
    warm_up()
    for method in SCHEMES:
        for n, dim, eps, goal in ((10, 2, 0.1, 1), (6, 3, 0.5, 60)):
            seconds, note = max(timed(partial(aligned, method, n, dim, eps, seed=seed)) for seed in range(3))
            job = f"{method}, d = {dim}, n = m = {n}, eps = {eps}, slowest of 3"
            yield Row("goal", job, seconds, target=f"{goal} s", met=seconds <= goal, note=note)
    jobs = [("sod", 2, "rigid"), ("sod", 3, "rigid"), ("sod", 2, "similarity")]
    for method, dim, under in [*jobs, *((scheme, 2, "rigid") for scheme in SCHEMES)]:
        for n in (10, 100) if dim == 2 else (6, 60):
            seconds, peak_mb, note = isolated(partial(aligned, method, n, dim, 0.1, under), warm_up)
            yield Row(
                "scaling", f"{method}, {under}, d = {dim}, n = m = {n}", seconds, peak_mb=peak_mb, note=note
            )
