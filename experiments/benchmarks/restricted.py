"""Transport and alignment with outliers on both sides, beside POT and multi-start trimmed Procrustes."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import special_ortho_group

import emdlab
from emdlab.geometry.arrays import Floats
from experiments.benchmarks.certified import NOISE, unrelated
from experiments.benchmarks.harness import Row, alone, timed, versus
from experiments.benchmarks.peers import best_turn

_EPS = 1e-2


def copy_with_strays(n: int, strays: int, dim: int, seed: int) -> tuple[Floats, Floats]:
    """Uniform points in the unit cube and a moved, noisy copy, each with its own strays in the same cube."""
    rng = np.random.default_rng(seed)
    a, b = rng.random((2, n + strays, dim))
    b[:n] = a[:n] + NOISE * rng.normal(size=(n, dim))
    turn = special_ortho_group.rvs(dim, random_state=rng)
    return a, rng.permutation(b @ turn + rng.normal(size=dim))


def trimmed_procrustes(a: Floats, b: Floats, kept: int, starts: int) -> float:
    """The peer: the best `kept` pairs and reweighted Procrustes in turn, from random rotations."""
    a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    turns = special_ortho_group.rvs(a.shape[1], starts + 1, random_state=0)[:starts]
    return min(_descend(a, b @ turn, kept) for turn in turns)


def _descend(a: Floats, b: Floats, kept: int) -> float:
    n, best = len(a), np.inf
    table = np.zeros((2 * n - kept,) * 2)  # Spare rows and columns take the points that are left out.
    table[n:, n:] = np.inf
    while True:
        table[:n, :n] = cdist(a, b)
        rows, columns = linear_sum_assignment(table)
        value = float(table[rows, columns].sum() / kept)
        if value >= best * (1 - 1e-4):
            return min(value, best)
        real = (rows < n) & (columns < n)
        best, xs, columns = value, a[rows[real]], columns[real]
        for _ in range(3):
            weights = 1 / np.maximum(np.linalg.norm(xs - b[columns], axis=1), 1e-12)
            a_center, b_center = weights @ xs / weights.sum(), weights @ b[columns] / weights.sum()
            b = (b - b_center) @ best_turn((b[columns] - b_center).T * weights @ (xs - a_center)) + a_center


def against_multi_start(n: int, strays: int, dim: int, seeds: int = 6) -> Iterator[Row]:
    """The search on one and on two threads; and the peer with more and more starts, until it misses none."""
    pairs = [copy_with_strays(n, strays, dim, seed) for seed in range(seeds)]
    job, options = (
        f"certified rigid, keep, {dim}D, n={n} + {strays} strays",
        {"keep": n / (n + strays), "eps": _EPS},
    )
    for threads in (2, 1):
        runs = [timed(partial(emdlab.align, a, b, n_jobs=threads, **options)) for a, b in pairs]
        times, results = zip(*runs, strict=True)
        assert all(result.status == "converged" for result in results)
        if threads == 2:
            yield alone(f"{job}, 2 threads", statistics.median(times), note=f"slowest {max(times):.2f} s")
    misses = []
    for starts in (1, 4, 16, 64, 256):
        peer_times, values = zip(
            *(timed(partial(trimmed_procrustes, a, b, n, starts)) for a, b in pairs), strict=True
        )
        assert all(result.lower <= value for result, value in zip(results, values, strict=True))
        missed = sum(value > (1 + _EPS) * result.value for result, value in zip(results, values, strict=True))
        misses.append(f"{missed} with {starts}")
        if not missed:
            break
    peer, note = (
        f"{starts}-start trimmed Procrustes",
        f"of {seeds}, the peer misses {', '.join(misses)} starts",
    )
    yield versus(
        job, statistics.median(times), peer, statistics.median(peer_times), proof="emdlab", note=note
    )


def against_pot(n: int, keep: float = 0.8) -> Row:
    from ot.partial import partial_wasserstein2

    (a, b), shares = unrelated(n, 2), np.full(n, 1 / n)
    seconds, ours = timed(lambda: emdlab.emd(a, b, keep=keep).value, 3)
    peer_seconds, theirs = timed(
        lambda: partial_wasserstein2(shares, shares, cdist(a, b), m=keep, numItermax=10**9), 3
    )
    assert abs(ours - theirs / keep) < 1e-12
    return versus(f"emd, keep={keep}, 2D, n={n:,}", seconds, "POT", peer_seconds, proof="both")


def run() -> Iterator[Row]:
    emdlab.align(*copy_with_strays(5, 1, 2, 0), keep=0.8)
    yield against_pot(1000)
    yield from against_multi_start(100, 20, 2)
    yield from against_multi_start(20, 4, 3)
