"""Exact transport and the certified search, beside POT and SciPy's differential evolution."""

import statistics
from collections.abc import Iterator
from functools import partial

import numpy as np
import ot
from scipy.optimize import differential_evolution
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from scipy.stats import special_ortho_group

import emdlab
from emdlab.geometry.arrays import Floats
from experiments.benchmarks.harness import Row, isolated, timed, versus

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


def pot_emd(a: Floats, b: Floats, weights: Floats) -> float:
    return float(ot.emd2(weights, weights, cdist(a, b), numItermax=10**8))


def evolve(a: Floats, b: Floats, seed: int) -> float:
    """The peer: SciPy's defaults, over all rotations and small shifts of the centred sets."""
    (n, dim), a, b = a.shape, a - a.mean(axis=0), b - b.mean(axis=0)
    weights = np.full(n, 1 / n)

    def cost(x: Floats) -> float:
        if dim == 2:
            cos, sin = np.cos(x[2]), np.sin(x[2])
            return pot_emd(a, b @ np.array([[cos, sin], [-sin, cos]]) + x[:2], weights)
        return pot_emd(a, Rotation.from_rotvec(x[3:]).apply(b) + x[:3], weights)

    bounds = [(-0.25, 0.25)] * dim + [(-np.pi, np.pi)] * (1 if dim == 2 else 3)
    return float(differential_evolution(cost, bounds, seed=seed).fun)


def against_evolution(n: int, dim: int, eps: float, target: float, seeds: int) -> Iterator[Row]:
    ours, theirs, misses = [], [], 0
    for seed in range(seeds):
        a, b = noisy_copy(n, dim, seed)
        seconds, result = timed(partial(emdlab.align, a, b, eps=eps), repeats=3)
        peer_seconds, peer_value = timed(partial(evolve, a, b, seed))
        assert result.status == "converged"
        assert result.lower <= peer_value
        misses += peer_value > 1.01 * result.value
        ours.append(seconds)
        theirs.append(peer_seconds)
    job = f"certified rigid, {dim}D, noisy copy, n = {n}, eps {eps:g}"
    note = (
        f"the peer missed the optimum by over 1% in {misses} of {seeds}; our slowest took {max(ours):.2g} s"
    )
    peer = "differential evolution over POT"
    yield versus(job, statistics.median(ours), peer, statistics.median(theirs), target, note)


def against_pot(n: int, target: float, repeats: int) -> Row:
    ours, theirs, weights = [], [], np.full(n, 1 / n)
    for seed in range(5):
        a, b = unrelated(n, 2, seed)
        seconds, result = timed(partial(emdlab.emd, a, b), repeats)
        peer_seconds, peer_value = timed(partial(pot_emd, a, b, weights), repeats)
        assert abs(result.value - peer_value) <= 1e-12
        ours.append(seconds)
        theirs.append(peer_seconds)
    job = f"one emd, n = {n:,}"
    return versus(job, statistics.median(ours), "cdist and ot.emd2", statistics.median(theirs), target)


def _emd(n: int) -> str:
    return emdlab.emd(*unrelated(n, 2)).status


def _align(n: int, dim: int, method: str = "certified", related: bool = True) -> str:
    result = emdlab.align(*(noisy_copy if related else unrelated)(n, dim), method=method, eps=1e-2)
    return f"{result.status}, {', '.join(f'{count:,} {name}' for name, count in result.stats.items())}"


def run() -> Iterator[Row]:
    _align(5, 2)
    yield from against_evolution(20, 2, 1e-4, target=10, seeds=6)
    yield from against_evolution(100, 2, 1e-4, target=3, seeds=6)
    yield from against_evolution(20, 3, 1e-3, target=2, seeds=6)
    yield against_pot(20, target=2, repeats=201)
    yield against_pot(1000, target=0.9, repeats=3)
    for name, job, usual in [
        ("emd", _emd, 1000),
        ("flow_transformation, 2D", partial(_align, dim=2, method="flow_transformation"), 100),
        ("certified rigid, 2D, noisy copy, eps 0.01", partial(_align, dim=2), 100),
        ("certified rigid, 3D, noisy copy, eps 0.01", partial(_align, dim=3), 20),
        ("certified rigid, 2D, unrelated sets, eps 0.01", partial(_align, dim=2, related=False), 20),
    ]:
        for n in (usual, 10 * usual):
            seconds, peak_mb, note = isolated(partial(job, n), warm_up=partial(job, 4))
            yield Row("scaling", f"{name}, n = {n:,}", seconds, peak_mb=peak_mb, note=note)
