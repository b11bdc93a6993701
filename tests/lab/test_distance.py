import dataclasses

import numpy as np
import ot
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import emdlab
from emdlab import PointSet
from emdlab.lab.algorithms import distance as baselines
from emdlab.lab.algorithms import quadtree as trees
from emdlab.lab.api import evaluate
from emdlab.lab.datasets.points import subspace
from emdlab.lab.datasets.real_points import images
from emdlab.lab.problems import distance as problem
from emdlab.lab.problems import point_costs

A, B = PointSet([[0, 0], [1, 0]], [3, 1]), PointSet([[0, 3], [1, 4]], [2, 2])
PLAN = np.array([[2.0, 1], [0, 1]])


def weighted(seed, dim=3):
    rng = np.random.default_rng(seed)
    return [PointSet(rng.normal(size=(n, dim)), np.r_[0, rng.random(n - 1)]).normalized() for n in (14, 9)]


def by_pot(a, b, p=2):
    return ot.emd2(a.shares, b.shares, cdist(a.points, b.points, "minkowski", p=p))


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix])
@pytest.mark.parametrize("total", [1, 4])
def test_a_plan_is_costed_in_any_form(form, total):
    score = problem.score(A, B, form(PLAN * total / 4), norm=1)
    assert score.value == pytest.approx((2 * 3 + 5 + 4) / 4) and score.feasible


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (PLAN.T, "rows exceed"),
        (np.diag([3.0, 1]), "columns exceed"),
        (PLAN / 2, "moves a mass of 2"),
        (np.array([[3.0, 0], [-1, 2]]), "negative"),
        (PLAN * np.nan, "not finite"),
        (PLAN + 1j * np.eye(2), "complex"),
        (sparse.csr_array(PLAN + 1j), "complex"),
        ((PLAN + 1j).tolist(), "complex"),
        (np.arange(2), "shape"),
        (np.inf, "estimate is inf"),
        (None, "not a NoneType"),
    ],
)
def test_a_wrong_answer_is_not_scored(answer, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        problem.score(A, B, answer)


@pytest.mark.parametrize("cost", ["emd", "ptd", "matching"])
@pytest.mark.parametrize("heavier", [0.4, 1, 3])
def test_beyond_pot_s_size_the_cost_is_the_same(cost, heavier, monkeypatch):
    a, b = weighted(3)
    b = PointSet(b.points, heavier * b.weights)
    expected = point_costs.independent_cost(a, b, cost, 1.5)
    monkeypatch.setattr(point_costs, "LARGEST_TABLE", 0)
    monkeypatch.setattr(point_costs, "_BLOCK", 50)
    assert point_costs.independent_cost(a, b, cost, 1.5) == pytest.approx(expected, rel=1e-12)


def test_a_solver_s_wrong_answer_is_not_taken_for_the_optimum(monkeypatch):
    a, b = weighted(3)
    wrong = dataclasses.replace(emdlab.emd(a, b), plan=baselines.greedy(a, b))
    monkeypatch.setattr(emdlab, "emd", lambda *_, **__: wrong)
    with pytest.raises(RuntimeError, match="its potentials prove"):
        problem.optimum(a, b)


def test_greedy_takes_equally_long_pairs_by_row_and_then_by_column():
    rng = np.random.default_rng(0)
    a, b = (PointSet(rng.integers(4, size=(40, 2))) for _ in range(2))
    lengths, expected = cdist(a.points, b.points, "cityblock"), {}
    for _, row, column in sorted((length, *pair) for pair, length in np.ndenumerate(lengths)):
        if row not in expected and column not in expected.values():
            expected[row] = column
    plan = baselines.greedy(a, b, norm=1)
    assert dict(zip(plan.row, plan.col, strict=True)) == expected


def test_a_copy_is_not_moved_when_no_axis_asks_for_a_motion():
    assert evaluate("exact", "noisy_copy", n=20)["value"] < 0.1


def test_an_estimate_may_lie_below_the_optimum():
    row = evaluate("sliced", "uniform", n=20, dim=10)
    assert row["ratio_upper"] < 0.5 and (row["status"], row["verdict"]) == ("converged", "holds")


def test_unequal_totals_move_the_lighter_set():
    pair = PointSet([0, 10, 20], [1, 1, 1]), PointSet([19, 3], [1, 1])
    row = evaluate("greedy", pair)
    assert row["value"] == row["opt_upper"] == pytest.approx(2)
    assert evaluate("sinkhorn", pair)["status"] == "skipped"


@pytest.mark.parametrize("epsilon", [0.3, 0.03, 0.004])
def test_sinkhorn_gives_a_plan_within_its_bound(epsilon):
    a, b = weighted(0)
    outcome = baselines.sinkhorn(a, b, epsilon)
    additive = outcome.checks[0].guarantee.additive
    assert additive == pytest.approx(epsilon * cdist(a.points[1:], b.points[1:]).max())
    assert 0 <= problem.score(a, b, outcome.answer).value - by_pot(a, b) <= additive


def test_sinkhorn_that_has_not_converged_claims_nothing():
    with pytest.raises(RuntimeError, match="max_iterations"):
        baselines.sinkhorn(*weighted(0), 0.01, max_iterations=1)


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_sliced_is_exact_on_a_line(p):
    a, b = weighted(1, dim=1)
    assert baselines.sliced(a, b, np.random.default_rng(0), p) == pytest.approx(by_pot(a, b))


@pytest.mark.skipif(not hasattr(ot, "bsp"), reason="this POT has no BSP-OT")
@pytest.mark.parametrize(("dim", "p", "unit"), [(2, 2, 1), (3, 1.5, 1e150), (80, np.inf, 1)])
def test_bsp_gives_a_matching_that_is_close_for_sets_that_lie_apart(dim, p, unit, capsys):
    rng = np.random.default_rng(0)
    a, b = (PointSet(unit * (rng.random((60, dim)) + shift)) for shift in (0, 9))
    score = problem.score(a, b, baselines.bsp(a, b, rng, p), norm=p)
    assert score.feasible and 1 - 1e-12 <= score.value / emdlab.emd(a, b, p=p).value < 1.02
    assert not capsys.readouterr().out
    assert evaluate("bsp", "uniform", n=200, dim=2)["ratio_upper"] < 1.5  # A random matching has 6.


def test_bsp_is_skipped_for_weights_and_by_a_pot_without_it(monkeypatch):
    assert evaluate("bsp", (A, B))["status"] == "skipped"
    monkeypatch.delattr(ot, "bsp", raising=False)
    assert evaluate("bsp", "uniform", n=5)["status"] == "skipped"


def test_greedy_takes_the_shortest_pair_first():
    a, b = PointSet([0, 19]), PointSet([10, 29])
    assert problem.score(a, b, baselines.greedy(a, b)).value == (9 + 29) / 2


@pytest.mark.parametrize(("dim", "p"), [(1, 2), (3, 1), (11, 2), (2, np.inf)])
def test_the_quadtree_estimate_is_the_emd_in_its_tree(dim, p):
    a, b = weighted(2, dim)
    points = np.vstack([a.points, b.points])
    side = np.ptp(points, axis=0).max()
    places = ((points - points.min(axis=0)) / side + np.random.default_rng(5).random(dim)) / 2
    tree = np.zeros((len(a), len(b)))
    for level in range(24):
        cells = np.floor(places * 2**level)
        tree[cdist(cells[: len(a)], cells[len(a) :]) == 0] = 2 * side * dim ** (1 / p) / 2**level
    estimate = trees.quadtree(a, b, np.random.default_rng(5), p).answer
    assert estimate == pytest.approx(ot.emd2(a.shares, b.shares, tree))
    flow = trees.quadtree_flow(a, b, np.random.default_rng(5), p).answer
    assert by_pot(a, b, p) - 1e-12 <= problem.score(a, b, flow, norm=p).value <= estimate
    assert trees.quadtree(a, a, np.random.default_rng(5), p).answer == 0


def test_the_datasets_are_what_they_say():
    a, b = subspace(np.random.default_rng(0), 30, 50, intrinsic=3)
    assert a.dim == 50 and np.linalg.matrix_rank(np.vstack([a.points, b.points])) == 3
    pair = images(np.random.default_rng(0), 12)
    assert np.array_equal(pair.a.points, np.indices((3, 4)).reshape(2, -1).T / 4)
    assert not np.allclose(pair.a.weights, pair.b.weights)


@pytest.mark.parametrize("words", [["under=none", "algorithm=greedy,sod"], ["algorithm=greedy"]])
def test_no_motion_leads_to_the_distance_experiment(words, tmp_path):
    runs = emdlab.sweep(*words, dataset="noisy_copy", n=6, dim=2, seed=0, n_jobs=1, out=tmp_path)
    assert runs[["experiment", "algorithm"]].values.tolist() == [["distance", "greedy"]]
    assert runs.value[0] < 0.2  # The copy has not been moved.


def test_a_distance_is_never_set_beside_an_optimum_under_motion():
    with pytest.raises(emdlab.InputError, match="only to under = none"):
        evaluate("greedy", "uniform", under="rigid")
