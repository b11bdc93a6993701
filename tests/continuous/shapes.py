"""Shapes with known distances, and checks on a plan that use none of the solver's code."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import qmc

from emdlab import PointSet, SimplexSet

SEGMENT = SimplexSet([[[0, 0], [1, 0]]])


def box(*intervals):
    """A box as d! simplices."""
    low, high = np.array(intervals, dtype=float).T
    steps = np.tril(np.ones((len(low) + 1, len(low))), -1)
    return np.array(
        [low + (high - low) * steps[:, order] for order in itertools.permutations(range(len(low)))]
    )


SQUARE, CUBE = SimplexSet(box((0, 1), (0, 1))), SimplexSet(box((0, 1), (0, 1), (0, 1)))
CENTER_TO_SQUARE = (math.sqrt(2) + math.asinh(1)) / 6
CLOSED_FORMS = {
    "midpoint": ([[0.5, 0]], SEGMENT, 0.25),
    "above an end": ([[0, 1]], SEGMENT, (math.sqrt(2) + math.asinh(1)) / 2),
    "square": ([[0.5, 0.5]], SQUARE, CENTER_TO_SQUARE),
    "cube": ([[0.5, 0.5, 0.5]], CUBE, 0.4802959782275265),
}


def soup(seed, order, dim, count=3):
    """Random objects with random weights or densities."""
    rng = np.random.default_rng([seed, order, dim])
    vertices, weights = rng.random((count, order + 1, dim)), 0.2 + rng.random(count)
    return SimplexSet(vertices, weights) if order else PointSet(vertices[:, 0], weights)


def slabs(seed, dim):
    """Two sets of overlapping slabs [x0, x1] x [0, 1]^(d-1), and their EMD in every L_p: that on the line."""
    rng = np.random.default_rng(seed)
    grid, sides, cdfs = np.linspace(0, 1, 400_001), [], []
    for _ in range(2):
        ends, density = np.sort(rng.random((2, 2)), axis=1), 0.5 + rng.random(2)
        vertices = np.concatenate([box(interval, *[(0, 1)] * (dim - 1)) for interval in ends])
        sides.append(SimplexSet(vertices, np.repeat(density, math.factorial(dim))))
        cdf = (np.clip(grid[:, None], *ends.T) - ends[:, 0]) @ density
        cdfs.append(cdf / cdf[-1])
    return *sides, np.trapezoid(np.abs(cdfs[0] - cdfs[1]), grid)


def assert_brackets(result, optimum, slack=1e-10):
    assert result.lower <= optimum * (1 + slack)
    assert result.value >= optimum * (1 - slack)


def measures(simplices):
    edges = simplices[:, 1:] - simplices[:, :1]
    return np.linalg.svd(edges, compute_uv=False).prod(axis=1) / math.factorial(edges.shape[1])


def _uniform(pieces, chosen, numbers):
    """Points of the chosen pieces, and their barycentric weights, from numbers in [0, 1)."""
    vertices, masses, piece, _ = pieces.parts
    totals = np.bincount(piece, masses)
    ends = np.cumsum(masses / totals[piece])
    part = np.minimum(np.searchsorted(ends, chosen + numbers[:, 0]), len(ends) - 1)
    weights = np.diff(np.sort(numbers[:, 1 : vertices.shape[1]], axis=1), axis=1, prepend=0, append=1)
    return np.einsum("kv,kvd->kd", weights, vertices[part]), weights


def sampled_moves(plan, count=2**14):
    """A low-discrepancy sample of the mass that favours long moves: starts, ends and importance weights."""
    numbers = qmc.Sobol(11, seed=0).random(count)
    lengths = np.linalg.norm(plan.a.centroids[plan.rows] - plan.b.centroids[plan.columns], axis=1)
    odds = plan.masses * (lengths + plan.masses @ lengths + 1e-12)
    odds /= odds.sum()
    move = np.minimum(np.searchsorted(np.cumsum(odds), numbers[:, 0]), len(odds) - 1)
    starts, weights = _uniform(plan.a, plan.rows[move], numbers[:, 1:6])
    ends, _ = _uniform(plan.b, plan.columns[move], numbers[:, 6:])
    if (affine := plan.affine[move]).any():
        images = plan.b.parts.vertices[plan.columns[move[affine], None], plan.corners[move[affine]]]
        ends[affine] = np.einsum("kv,kvd->kd", weights[affine], images)
    return starts, ends, (plan.masses / odds)[move]


def assert_is_a_plan(result, a, b, p=2):
    """The pieces rebuild both sets, the moves use them up, and their cost is about the value and no more."""
    plan = result.plan
    assert plan.masses.min() > 0
    for shape, pieces, axis in ((a, plan.a, 1), (b, plan.b, 0)):
        vertices, masses, piece, owners = pieces.parts
        objects = shape.vertices if isinstance(shape, SimplexSet) else shape.points[:, None]
        assert np.abs(plan.flow.sum(axis=axis) - np.bincount(piece, masses)).sum() < 1e-9
        assert plan.by_object().sum(axis=axis) == pytest.approx(shape.shares, abs=1e-9)
        for moment in (_first_moments, _second_moments):
            rebuilt = np.zeros_like(moment(objects))
            np.add.at(rebuilt, owners, masses[:, None] * moment(vertices))
            assert rebuilt == pytest.approx(shape.shares[:, None] * moment(objects), abs=1e-9)
    starts, ends, weights = sampled_moves(plan)
    distances = weights * np.linalg.norm(starts - ends, ord=p, axis=1)
    noise = 4 * distances.std() / math.sqrt(len(distances)) + 1e-9
    assert result.lower - noise <= distances.mean() <= result.value + noise


def _first_moments(simplices):
    return simplices.mean(axis=1)


def _second_moments(simplices):
    count = simplices.shape[1]
    return ((simplices**2).sum(axis=1) + simplices.sum(axis=1) ** 2) / (count * (count + 1))
