import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

from emdlab.continuous.centroids import solve
from emdlab.transport.sparse.flows import Sites, dual_value
from emdlab.transport.sparse.tree import tangents


def sites(rng, count, dim, lattice):
    points = rng.integers(-4, 5, (count, dim)) / 4 if lattice else rng.uniform(-1, 1, (count, dim))
    masses = np.ones(count) if lattice else rng.random(count) ** 8
    return Sites(points, masses / masses.sum())


@pytest.mark.parametrize("lattice", [False, True])
@pytest.mark.parametrize("p", [1.0, 2.0, 3.0, np.inf])
@pytest.mark.parametrize(("n", "m", "dim"), [(1, 1, 2), (1, 90, 1), (700, 6, 3), (300, 300, 2)])
def test_agrees_with_pot(n, m, dim, p, lattice):
    rng = np.random.default_rng(n)
    a, b = sites(rng, n, dim, lattice), sites(rng, m, dim, lattice)
    costs = cdist(a.points, b.points, "minkowski", p=p)
    (rows, columns, masses), f, g = solve(a, b, p, 0.0, lambda: False)
    optimum = ot.emd2(a.masses, b.masses, costs)
    assert masses @ costs[rows, columns] == pytest.approx(optimum, abs=1e-10)
    assert dual_value(a.masses, f, b.masses, g) == pytest.approx(optimum, abs=1e-10)
    assert (f[:, None] + g - costs).max() < 1e-12
    assert np.bincount(rows, masses, n) == pytest.approx(a.masses, abs=1e-13)
    assert np.bincount(columns, masses, m) == pytest.approx(b.masses, abs=1e-13)


def test_a_stopped_solve_is_still_feasible_on_both_sides():
    rng = np.random.default_rng(0)
    a, b = sites(rng, 400, 2, False), sites(rng, 300, 2, False)
    (rows, columns, masses), f, g = solve(a, b, 2.0, 0.0, lambda: True)
    assert (f[:, None] + g - cdist(a.points, b.points)).max() < 1e-12
    assert np.bincount(rows, masses, 400) == pytest.approx(a.masses, abs=1e-13)
    assert np.bincount(columns, masses, 300) == pytest.approx(b.masses, abs=1e-13)


@pytest.mark.parametrize("p", [1.0, 1 + 1e-9, 1.5, 2.0, 7.0, 1e9, np.inf])
def test_tangents_touch_the_norm_and_lie_in_the_dual_ball(p):
    vectors = np.random.default_rng(0).integers(-3, 4, (200, 3)) / 3
    lengths, slopes = tangents(vectors, p)
    dual = np.inf if p == 1 else 1 if p == np.inf else p / (p - 1)
    assert (slopes * vectors).sum(axis=1) == pytest.approx(lengths, abs=1e-14)
    assert np.linalg.norm(slopes, ord=dual if dual < 1e3 else np.inf, axis=1).max() <= 1 + 1e-14
    assert lengths == pytest.approx(np.linalg.norm(vectors, ord=p if p < 1e3 else np.inf, axis=1), rel=1e-8)
