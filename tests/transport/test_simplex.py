import numpy as np
import ot
import pytest

from emdlab.transport.masses import integer_masses, uniform_masses
from emdlab.transport.scorer import BOTTLENECK, HAUSDORFF, MEAN, empty_pairs, new_scorer, read_plan, score
from emdlab.transport.simplex import empty_basis, restore, solve, start
from tests.oracles import lp_transport


def random_weights(rng, count, kind):
    return {
        "uniform": np.ones(count),
        "integer": rng.integers(1, 4, count).astype(float),
        "real": rng.random(count) + 1e-3,
        "heavy": np.exp(8 * rng.normal(size=count)),
    }[kind]


def assert_strongly_feasible_tree(basis, rows):
    count = len(basis.order)
    assert sorted(basis.order) == list(range(count))
    assert (basis.position[basis.order] == np.arange(count)).all()
    assert (basis.flow[1:rows] >= 0).all()
    assert (basis.flow[rows:] > 0).all()
    rebuilt = empty_basis(basis.supply)
    rebuilt.parent[:], rebuilt.order[:] = basis.parent, basis.order
    restore(rebuilt)
    assert (rebuilt.flow[1:] == basis.flow[1:]).all()
    assert (rebuilt.size == basis.size).all()


@pytest.mark.parametrize("weights", ["uniform", "integer", "real", "heavy"])
@pytest.mark.parametrize("ties", [False, True])
def test_warm_solves_agree_with_pot(weights, ties):
    rng = np.random.default_rng(1)
    for _ in range(40):
        n, m = rng.integers(1, 25, 2)
        first, second = random_weights(rng, n, weights), random_weights(rng, m, weights)
        scorer = new_scorer(MEAN, n, m, integer_masses(first, second, False))
        for step in range(4):
            scorer.cost[:] = rng.integers(-2, 3, (n, m)) if ties else rng.normal(size=(n, m))
            value, lower = score(scorer, step > 0)
            expected = ot.emd2(first / first.sum(), second / second.sum(), scorer.cost + 10) - 10
            assert value == pytest.approx(expected, abs=1e-12)
            assert value - 1e-11 <= lower <= value
            assert_strongly_feasible_tree(scorer.basis, n)


@pytest.mark.parametrize("weights", ["uniform", "integer", "real"])
def test_partial_problems_agree_with_a_linear_program(weights):
    rng = np.random.default_rng(2)
    for _ in range(30):
        n, m = rng.integers(1, 9, 2)
        first, second = random_weights(rng, n, weights), random_weights(rng, m, weights)
        scorer = new_scorer(MEAN, n, m, integer_masses(first, second, True))
        scorer.cost[:n, :m] = cost = rng.normal(size=(n, m))
        assert score(scorer, True)[0] == pytest.approx(lp_transport(cost, first, second), abs=1e-9)


def test_a_solver_that_stops_early_says_so_and_is_never_too_cheap():
    cost = np.random.default_rng(3).random((30, 30))
    basis = empty_basis(uniform_masses(30, 30).supply)
    start(basis, cost)
    early = solve(basis, cost, 2)
    assert (early.optimal, early.pivots, early.lower) == (False, 2, -np.inf)
    assert early.value > solve(basis, cost, 10**6).value


@pytest.mark.parametrize("serves_columns", [False, True])
def test_bottleneck_is_the_least_threshold_with_a_full_matching(serves_columns):
    from scipy.optimize import linear_sum_assignment

    rng = np.random.default_rng(4)
    for trial in range(100):
        n, m = sorted(rng.integers(1, 12, 2), reverse=serves_columns)
        scorer = new_scorer(BOTTLENECK, n, m, uniform_masses(n, m), serves_columns)
        scorer.cost[:] = cost = rng.integers(0, 5, (n, m)) if trial % 2 else rng.normal(size=(n, m))
        expected = next(t for t in np.unique(cost) if not (cost > t)[linear_sum_assignment(cost > t)].any())
        assert score(scorer, False) == (expected, expected)
        pairs = empty_pairs(n + m)
        count = read_plan(scorer, pairs)
        rows, columns = pairs.rows[:count], pairs.columns[:count]
        assert len(set(rows)) == len(set(columns)) == min(n, m)
        assert cost[rows, columns].max() == expected


@pytest.mark.parametrize("serves_columns", [False, True])
def test_hausdorff_is_directed(serves_columns):
    scorer = new_scorer(HAUSDORFF, 4, 7, uniform_masses(4, 7), serves_columns)
    scorer.cost[:] = np.random.default_rng(5).random((4, 7))
    assert score(scorer, False)[0] == scorer.cost.min(axis=0 if serves_columns else 1).max()
