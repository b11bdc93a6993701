"""The circle: the exact method beside NumPy, and the sketches' size, speed and memory."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from emdlab import PointSet
from emdlab.circle import CircularSketch, circular_emd, cut_profile
from emdlab.geometry.arrays import Floats
from experiments.benchmarks import peers
from experiments.benchmarks.harness import Row, alone, scaling, timed, versus

BATCH = 500_000


def angles(n: int) -> tuple[Floats, Floats]:
    """Uniform against von Mises, in turns."""
    rng = np.random.default_rng(0)
    return rng.random(n), rng.vonmises(0, 2, n) / (2 * np.pi) % 1


def exact(n: int) -> float:
    return circular_emd(*angles(n), period=1, plan=True).value


def profile(n: int) -> float:
    return cut_profile(*angles(n), period=1).optimum


def stream(tokens: int, period: int, eps: float = 0.2, delta: float = 0.05, method: str = "shift") -> float:
    """Uniform against half a circle, whose EMD is period / 8. The time includes making the tokens."""
    rng, sketch = np.random.default_rng(0), CircularSketch(period, eps, delta, method=method)
    size = min(BATCH, tokens // 2)
    for _ in range(tokens // (2 * size)):
        sketch.update("a", rng.integers(0, period, size))
        sketch.update("b", rng.integers(0, period // 2, size))
    return sketch.estimate() / (period / 8)


def beside_numpy() -> Row:
    a, b = angles(10**6)
    circular_emd(a, b, period=1)
    seconds, ours = timed(lambda: circular_emd(a, b, period=1).value, repeats=7)
    peer_seconds, theirs = timed(partial(peers.sort_and_median, a, b), repeats=7)
    assert math.isclose(ours, theirs, rel_tol=1e-9), (ours, theirs)
    return versus("circular_emd, n=1e6", seconds, "NumPy sort, weighted median", peer_seconds, proof="both")


def weighted_beside_numpy() -> Row:
    rng = np.random.default_rng(1)
    a, b = (PointSet(positions, rng.random(len(positions))) for positions in angles(10**6))
    circular_emd(a, b, period=1)
    seconds, ours = timed(lambda: circular_emd(a, b, period=1).value, repeats=5)
    peer_seconds, theirs = timed(partial(_weighted_sort_and_median, a, b), repeats=5)
    assert math.isclose(ours, theirs, rel_tol=1e-9), (ours, theirs)
    return versus("circular_emd, weighted, n=1e6", seconds, "the same in NumPy", peer_seconds, proof="both")


def _weighted_sort_and_median(a: PointSet, b: PointSet) -> float:
    """The median is found by bins first, which spares the second sort."""
    positions = np.concatenate([a.points[:, 0], b.points[:, 0]])
    order = positions.argsort()
    positions, levels = positions[order], np.cumsum(np.concatenate([a.shares, -b.shares])[order])
    lengths = np.diff(positions, append=positions[0] + 1)
    bins = ((levels - levels.min()) * (4096 / np.ptp(levels))).astype(np.intp)
    below = np.concatenate([[0], np.cumsum(np.bincount(bins, lengths))])
    middle = np.searchsorted(below, 0.5) - 1
    near = np.flatnonzero(bins == middle)
    near = near[levels[near].argsort()]
    median = levels[near[np.searchsorted(below[middle] + np.cumsum(lengths[near]), 0.5)]]
    return float(lengths @ np.abs(levels - median))


def sketched(tokens: int, period: int, method: str = "shift") -> None:
    ratio = stream(tokens, period, method=method)
    assert tokens < 2000 or abs(ratio - 1) <= 0.2, ratio


def run() -> Iterator[Row]:
    yield beside_numpy()
    yield weighted_beside_numpy()
    size = len(CircularSketch(2**32, eps=0.1, delta=0.01).to_bytes())
    yield alone("shift sketch, period 2^32, eps=0.1, delta=0.01", note=f"{size:,} bytes")
    for name, task, usual in (
        ("circular_emd with plan", exact, 10**5),
        ("cut_profile", profile, 10**5),
        ("shift sketch, period 360", partial(sketched, period=360), 10**7),
        ("shift sketch, period 2^32", partial(sketched, period=2**32), 2000),
        ("paper sketch, period 2^32", partial(sketched, period=2**32, method="paper"), 100),
    ):
        yield from scaling(name, task, usual, partial(task, min(usual // 10, 5000)))
