"""Reference points: pruned RotationApx beside POT at every alignment, and how both methods scale."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import emdlab
from emdlab.geometry.arrays import Floats
from emdlab.lab.datasets.points import noisy_copy, uniform
from experiments.benchmarks.harness import Row, isolated, timed, versus

DATASETS = {"unrelated sets": uniform, "noisy copy": noisy_copy}


def pair(kind: str, n: int, dim: int) -> tuple[Floats, Floats]:
    a, b = DATASETS[kind](np.random.default_rng(0), n, dim)
    return a.points, b.points


def aligned(method: str, under: str, kind: str, n: int, dim: int) -> float:
    result = emdlab.align(*pair(kind, n, dim), under, method=method)
    assert result.status == "converged"
    return result.value


def pot_at_every_alignment(a: Floats, b: Floats) -> float:
    import ot
    from scipy.spatial.distance import cdist

    a, b, weights = a - a.mean(axis=0), b - b.mean(axis=0), np.full(len(a), 1 / len(a))
    best = math.inf
    for angle in np.subtract.outer(np.arctan2(a[:, 1], a[:, 0]), np.arctan2(b[:, 1], b[:, 0])).flat:
        cos, sin = math.cos(angle), math.sin(angle)
        best = min(best, ot.emd2(weights, weights, cdist(a, b @ np.array([[cos, sin], [-sin, cos]]))))
    return best


def beside_pot(kind: str) -> Row:
    a, b = pair(kind, 100, 2)
    ours = partial(emdlab.align, a, b, "rigid", method="reference_point")
    ours()
    pot_at_every_alignment(a[:3], b[:3])
    seconds, result = timed(ours, repeats=21)
    peer_seconds, value = timed(partial(pot_at_every_alignment, a, b))
    assert math.isclose(result.value, value, rel_tol=1e-9), (result.value, value)
    job = f"reference_point, rigid, plane, n = 100, {kind}"
    note = f"{result.stats['solves']} of 10,000 alignments solved"
    return versus(job, seconds, "POT at every alignment", peer_seconds, 500, note)


def run() -> Iterator[Row]:
    for kind in DATASETS:
        yield beside_pot(kind)
    for method, under, kind, dim, usual in (
        ("reference_point", "translation", "unrelated sets", 2, 100),
        ("reference_point", "rigid", "unrelated sets", 2, 100),
        ("reference_point", "rigid", "noisy copy", 3, 10),
        ("reference_point_optimal", "rigid", "noisy copy", 2, 50),
        ("reference_point_optimal", "rigid", "noisy copy", 3, 10),
    ):
        job = partial(aligned, method, under, kind, dim=dim)
        for n in (usual, 10 * usual):
            seconds, peak_mb, _ = isolated(partial(job, n), partial(job, 5))
            yield Row("scaling", f"{method}, {under}, d = {dim}, n = {n:,}, {kind}", seconds, peak_mb=peak_mb)
