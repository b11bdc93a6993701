"""The search over plans when a motion may only turn about the origin, with the incumbent held too high."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist

from emdlab.alignment.posing import pose
from emdlab.geometry.point_set import PointSet
from tests.soundness.families.plans import Held
from tests.soundness.frame import Plant
from tests.soundness.instances import pick, rotation
from tests.soundness.motions import best_plan_cost

SLICE, LONG = 40, 2_000

PLANTS = [
    Plant("alignment/plans/pairs.py", "count - 1 if pairs.shifts else count", "count - 1"),
    Plant("alignment/plans/space.py", "problem.dim <= min(n, m) - shifts", "problem.dim >= min(n, m)"),
]


def _fitted_turns(a, b, reflections):
    """For each pairing, a good turn about the origin by reweighted Procrustes."""
    partners = b[list(itertools.permutations(range(len(b))))]
    pulls = np.ones((len(partners), len(a), 1))
    for _ in range(20):
        left, _, right = np.linalg.svd((pulls * a).transpose(0, 2, 1) @ partners)
        if not reflections:
            left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
        turns = left @ right
        pulls = 1 / (np.linalg.norm(a - partners @ turns.transpose(0, 2, 1), axis=2, keepdims=True) + 1e-9)
    return turns


def check(rng):
    dim, n, reflections = pick(rng, (2, 3, 4, 4, 5, 8)), pick(rng, (1, 2, 3, 4, 4)), rng.random() < 0.3
    a = rng.normal(size=(n, dim)) + pick(rng, (0, 0, 3)) * rng.normal(size=dim)
    b = (a + pick(rng, (0.01, 0.2, 2)) * rng.normal(size=a.shape)) @ rotation(rng, dim)
    weights = np.ones(n) if rng.random() < 0.6 else rng.uniform(0.2, 1, n)
    turns = _fitted_turns(a, b, reflections)
    upper = min(best_plan_cost(cdist(a, b @ turn.T), weights, weights, "emd") for turn in turns)

    options = {"cost": "emd", "p": 2.0, "reflections": reflections, "scale_range": None}
    problem = pose(PointSet(a, weights), PointSet(b, weights), "rotation", eps=1e-6, **options)
    held = upper / problem.value_unit * pick(rng, (1.01, 1.2, 2)) + problem.tolerance
    search = Held(problem, (None, held), (1.0, 1.0), lambda motion: (motion, held))
    search.run(4000, 1e9)
    assert search.lower * problem.value_unit <= upper + 1e-12
