"""Ding and Xu's algorithms: growth to ten times the usual size."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import emdlab
from experiments.benchmarks.harness import Row, alone, scaling, timed


def aligned(method: str, n: int, dim: int, eps: float, under: str = "rigid", seed: int = 0) -> str:
    """Two unrelated samples, which leave the search the most to rule out. Returns the work done."""
    a, b = np.random.default_rng(seed).random((2, n, dim))
    result = emdlab.align(a, b, under, method=method, eps=eps)
    assert result.status == "converged"
    assert method == "sod" or result.value <= (1 + eps) * result.lower
    return f"{result.stats['evaluated']:,} of {result.stats['candidates']:.1e} candidates"


def warm_up() -> None:
    """A grid this coarse needs the search over regions, so every kernel runs."""
    emdlab.align(*np.random.default_rng(0).random((2, 3, 2)), method="fptas", eps=0.01, grid_scale=1e6)


def run() -> Iterator[Row]:
    warm_up()
    seconds, note = max(timed(partial(aligned, "fptas", 6, 3, 0.5, seed=seed)) for seed in range(3))
    yield alone("fptas, 3D, n=6, eps=0.5, slowest of 3", seconds, note=note)
    for method, dim, under in (
        ("sod", 3, "rigid"),
        ("sod", 2, "similarity"),
        ("fptas", 2, "rigid"),
        ("fptas_improved", 2, "rigid"),
    ):
        task = partial(aligned, method, dim=dim, eps=0.1, under=under)
        yield from scaling(f"{method}, {under}, {dim}D", task, 10 if dim == 2 else 6, warm_up)
