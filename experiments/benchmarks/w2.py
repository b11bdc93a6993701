"""Alignment under W2 beside the `rmsd` package and multi-start Procrustes; copies in many dimensions.

The two samples of one shape come from the scan that EMDLAB_SCAN names, such as the Stanford bunny, or else
from a generated pebble.
"""

import os
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import rmsd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from scipy.stats import special_ortho_group

import emdlab
from emdlab import Alignment, PointSet
from emdlab.lab.datasets.pebble import pebble
from experiments.benchmarks.harness import Row, alone, isolated, timed, versus
from experiments.benchmarks.peers import best_turn

Pair = tuple[PointSet, PointSet]
_SCAN = os.environ.get("EMDLAB_SCAN")
_SHAPE = Path(_SCAN).stem if _SCAN else "pebble"
_CARBON, _NITROGEN = 6, 7


def disguised(rng: np.random.Generator, a: np.ndarray, b: np.ndarray, labels: np.ndarray) -> Pair:
    order, turn = rng.permutation(len(b)), special_ortho_group.rvs(b.shape[1], random_state=rng)
    return PointSet(a, labels=labels), PointSet(b[order] @ turn + 1, labels=labels[order])


def cluster(shake: float | None, seed: int) -> Pair:
    """38 atoms of two elements, and a copy shaken by a share of their spread, or with None other atoms."""
    rng = np.random.default_rng(seed)
    a, other = rng.normal(size=(2, 38, 3))
    return disguised(rng, a, other if shake is None else a + shake * other, np.tile([_CARBON, _NITROGEN], 19))


def two_samples(n: int, seed: int) -> Pair:
    rng = np.random.default_rng(seed)
    points = rng.permutation(emdlab.read(_SCAN, kind="points").points) if _SCAN else pebble(rng, 2 * n, 3)
    return disguised(rng, points[:n], points[n : 2 * n], np.full(n, _CARBON))


def by_rmsd_package(a: PointSet, b: PointSet) -> float:
    xs, ys = a.points - a.center_of_mass, b.points - b.center_of_mass
    return float(rmsd.kabsch_rmsd(ys[rmsd.reorder_inertia_hungarian(a.labels, b.labels, xs, ys)], xs))


def by_procrustes(a: PointSet, b: PointSet, starts: int) -> float:
    """Assignment and Procrustes in turn, from random rotations of the centred sets."""
    xs, ys = a.points - a.center_of_mass, b.points - b.center_of_mass
    forbidden, least = np.where(a.labels[:, None] == b.labels, 0, np.inf), np.inf
    for turn in Rotation.random(starts, random_state=0).as_matrix():
        last = np.inf
        while True:
            costs = cdist(xs, ys @ turn, "sqeuclidean") + forbidden
            rows, partners = linear_sum_assignment(costs)
            if (value := costs[rows, partners].mean()) >= last * (1 - 1e-9):
                break
            last, turn = value, best_turn(ys[partners].T @ xs)
        least = min(least, last)
    return float(np.sqrt(least))


def certified(a: PointSet, b: PointSet, eps: float, n_jobs: int = 1) -> Alignment:
    result = emdlab.align(a, b, cost="w2", by_label=True, eps=eps, n_jobs=n_jobs)
    assert result.status == "converged"
    return result


def against_peers(job: str, pairs: list[Pair], eps: float, starts: tuple[int, ...]) -> Iterator[Row]:
    """Each peer's time, and how often it misses the optimum by over eps. Starts grow until it never does."""
    times, results = zip(*(timed(partial(certified, *pair, eps)) for pair in pairs), strict=True)
    peers: dict[str, Callable[..., float]] = {"the rmsd package": by_rmsd_package}
    peers |= {f"{count}-start Procrustes": partial(by_procrustes, starts=count) for count in starts}
    for name, peer in peers.items():
        peer_times, values = zip(*(timed(partial(peer, *pair)) for pair in pairs), strict=True)
        assert all(result.lower <= value for result, value in zip(results, values, strict=True))
        ratios = np.array(values) / [result.value for result in results]
        missed = int((ratios > 1 + eps).sum())
        note = f"the peer misses {missed} of {len(pairs)}" + f", by up to {ratios.max():.3g} x" * (missed > 0)
        yield versus(
            job, statistics.median(times), name, statistics.median(peer_times), proof="emdlab", note=note
        )
        if not missed and peer is not by_rmsd_package:
            return


def _on_two_threads(n: int) -> str:
    return f"{certified(*two_samples(n, 0), 1e-3, n_jobs=2).stats['cells']:,} boxes"


def near_copy(n: int, dim: int, cost: str) -> Row:
    rng = np.random.default_rng(0)
    a, noise = rng.normal(size=(n, dim)), 0.05 * rng.normal(size=(n, dim))
    seconds, result = timed(partial(emdlab.align, *disguised(rng, a, a + noise, np.zeros(n, int)), cost=cost))
    planted = emdlab.w2(a, a + noise) if cost == "w2" else emdlab.emd(a, a + noise)
    ratio, proved = result.value / planted.value, result.lower / result.value
    note = f"value {ratio:.2f} x the planted motion's, lower {proved:.2f} x value"
    return alone(f"near copy, {cost}, {dim}D, n={n}", seconds, note=note)


def run() -> Iterator[Row]:
    certified(*cluster(0.3, 0), 1e-6)
    for name, shake in (("lightly shaken", 0.05), ("strongly shaken", 0.3), ("unrelated", None)):
        pairs = [cluster(shake, seed) for seed in range(20)]
        yield from against_peers(f"w2, 38 atoms, {name}, eps=1e-6", pairs, 1e-6, (16, 64, 256))
    pairs = [two_samples(100, seed) for seed in range(10)]
    yield from against_peers(f"w2, {_SHAPE}, n=100, eps=1e-6", pairs, 1e-6, (16, 64, 256))
    yield from against_peers(f"w2, {_SHAPE}, n=1,000, eps=1e-3", [two_samples(1000, 0)], 1e-3, (4, 16))
    seconds, peak_mb, note = isolated(partial(_on_two_threads, 1000), partial(_on_two_threads, 20))
    yield alone(f"w2, {_SHAPE}, n=1,000, eps=1e-3, 2 threads", seconds, peak_mb=peak_mb, note=note)
    emdlab.align(*np.random.default_rng(0).random((2, 6, 10)))
    for n, dim in ((100, 10), (500, 300)):
        yield from (near_copy(n, dim, cost) for cost in ("emd", "w2"))
