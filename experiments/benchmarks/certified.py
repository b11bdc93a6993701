"""Exact transport and the certified search, beside assignment, POT and multi-start Procrustes."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.stats import special_ortho_group

import emdlab
from emdlab.geometry.arrays import Floats
from experiments.benchmarks import peers
from experiments.benchmarks.harness import Row, fastest, scaling, timed, versus

NOISE = 0.03


def noisy_copy(n: int, dim: int, seed: int = 0) -> tuple[Floats, Floats]:
    """Uniform points in the unit cube, and a shuffled, moved copy with Gaussian noise."""
    rng = np.random.default_rng(seed)
    a = rng.random((n, dim))
    turn = special_ortho_group.rvs(dim, random_state=rng)
    return a, rng.permutation((a + NOISE * rng.normal(size=a.shape)) @ turn + rng.normal(size=dim))


def unrelated(n: int, dim: int, seed: int = 0) -> tuple[Floats, Floats]:
    a, b = np.random.default_rng(seed).random((2, n, dim))
    return a, b


def against_multi_start(n: int, dim: int, eps: float, seeds: int = 6) -> Row:
    pairs = [noisy_copy(n, dim, seed) for seed in range(seeds)]
    times, results = zip(*(timed(partial(emdlab.align, a, b, eps=eps), 3) for a, b in pairs), strict=True)
    assert all(result.status == "converged" for result in results)
    goals = [(1 + eps) * result.value for result in results]
    peer, peer_seconds, values = peers.fewest_starts(pairs, lambda values: all(values <= goals))
    assert all(result.lower <= value for result, value in zip(results, values, strict=True))
    job = f"certified rigid, {dim}D, n={n}, eps={eps:g}"
    return versus(job, statistics.median(times), peer, peer_seconds, proof="emdlab")


def against_exact(n: int, repeats: int, seeds: int = 5) -> Row:
    pairs = [unrelated(n, 2, seed) for seed in range(seeds)]

    def each(solve):
        return lambda: [solve(a, b) for a, b in pairs]

    seconds, ours = timed(each(lambda a, b: emdlab.emd(a, b).value), repeats)
    peer, peer_seconds, theirs = fastest(
        {"POT": each(peers.pot_emd), "SciPy's assignment": each(peers.assignment)}, repeats
    )
    assert np.allclose(ours, theirs, rtol=0, atol=1e-12)
    return versus(f"emd, 2D, n={n:,}", seconds / seeds, peer, peer_seconds / seeds, proof="both")


def _align(n: int, dim: int, method: str = "certified", related: bool = True) -> str:
    result = emdlab.align(*(noisy_copy if related else unrelated)(n, dim), method=method, eps=1e-2)
    return f"{result.status}, {', '.join(f'{count:,} {name}' for name, count in result.stats.items())}"


def run() -> Iterator[Row]:
    for n, dim in ((5, 2), (100, 2), (30, 3)):
        _align(n, dim)
    yield against_multi_start(100, 2, 1e-4)
    yield against_multi_start(20, 3, 1e-3)
    yield against_multi_start(100, 3, 1e-2, seeds=3)
    yield against_exact(20, repeats=101)
    yield against_exact(1000, repeats=3)
    for name, task, usual in [
        ("flow_transformation, 2D", partial(_align, dim=2, method="flow_transformation"), 100),
        ("certified rigid, 2D", partial(_align, dim=2), 100),
        ("certified rigid, 3D", partial(_align, dim=3), 20),
        ("certified rigid, 2D, unrelated", partial(_align, dim=2, related=False), 20),
    ]:
        yield from scaling(name, task, usual, partial(task, 4))
