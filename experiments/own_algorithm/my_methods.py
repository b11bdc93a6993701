"""An algorithm and a dataset from outside the package.

emdlab sweep --config-dir experiments/own_algorithm experiment=my_study
"""

import numpy as np

import emdlab


def best_pair(a: emdlab.PointSet, b: emdlab.PointSet, norm: float, cost: str) -> emdlab.Similarity:
    """Try every translation that puts a point of `b` on a point of `a`.

    This is within a factor 2. The shortest pair of the optimal plan is no longer than the optimum, and
    closing it moves every other pair by that much at most.
    """
    distance = emdlab.ptd if cost == "ptd" else emdlab.emd
    motions = (emdlab.Similarity.from_translation(x - y) for x in a.points for y in b.points)
    return min(motions, key=lambda motion: distance(a, b.transformed(motion), p=norm).value)


def spirals(rng: np.random.Generator, n: int, turns: float) -> tuple[np.ndarray, np.ndarray]:
    """Two samples of one spiral, a random step apart."""
    places = rng.random((2, n, 1))
    a, b = places * np.concatenate([f(2 * np.pi * turns * places) for f in (np.cos, np.sin)], axis=2)
    return a, b + rng.normal(size=2)
