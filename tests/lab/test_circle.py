import numpy as np
import pytest

from emdlab import PointSet, circular_emd
from emdlab.circle import cut_emd, cut_profile
from emdlab.lab.algorithms import circle as algorithms
from emdlab.lab.api import evaluate
from emdlab.lab.datasets import circle as datasets
from emdlab.lab.problems import circle as problem
from tests.circle.references import by_general_solver, cut_in_fractions


@pytest.mark.parametrize("seed", range(8))
def test_the_bracket_holds_for_every_cut_and_closes_for_the_best(seed):
    rng = np.random.default_rng(seed)
    a, b, weights = rng.integers(-20, 20, 5), rng.integers(-20, 20, 4), rng.random(5) if seed % 2 else None
    expected, first = by_general_solver(a, b, 17, weights), PointSet(a, weights)
    for cut in range(17):
        lower, upper = problem.bracket(first, b, 17, cut)
        assert lower <= expected + 1e-12
        assert upper == cut_in_fractions(a.tolist(), b.tolist(), 17, cut, weights)
        answer = cut_emd(first, b, period=17, cut=cut, plan=True)
        assert problem.score(first, b, answer, 17).value == pytest.approx(float(upper))
    optimum = problem.optimum(first, b, 17)
    assert optimum.lower == pytest.approx(expected) == optimum.upper


def test_a_wrong_plan_is_not_scored():
    answer = circular_emd([1, 3], [5, 4], period=8, plan=True)
    answer.plan.data[0] = 0
    with pytest.raises(ValueError, match="does not move"):
        problem.score([1, 3], [5, 4], answer, 8)


@pytest.mark.parametrize("eps", [0.002, 0.025, 0.1, 0.16])
@pytest.mark.parametrize("period", [10**6, 10**6 + 1])
def test_the_hardest_input_meets_the_sharp_bound(eps, period):
    instance = datasets.hardest_cut(eps, period)
    profile = cut_profile(instance.a, instance.b, period=period)
    assert profile.optimum == instance.optimum
    assert profile.probability_within(1 + 10 * eps) == pytest.approx(10 * eps / (1 + 10 * eps), abs=3e-6)


def test_every_order_streams_the_same_multisets():
    a, b = datasets.von_mises(20, np.random.default_rng(0))
    outcomes = [
        algorithms.sketch(a, b, "shift", 0.5, np.random.default_rng(1), order=o) for o in algorithms.ORDERS
    ]
    assert len({outcome.answer for outcome in outcomes}) == 1


@pytest.mark.parametrize("algorithm", ["circle_exact", "cut_quantile"])
@pytest.mark.parametrize("dataset", ["uniform", "von_mises", "near_identical", "hues", "hardest_cut"])
def test_theorems_2_and_3_hold(algorithm, dataset):
    assert evaluate(algorithm, f"circle_{dataset}", n=20, epsilon=0.05)["verdict"] == "holds"


@pytest.mark.parametrize("algorithm", ["line_sketch", "paper_sketch", "shift_sketch"])
def test_sketches_run_in_the_lab(algorithm):
    row = evaluate(algorithm, "circle_hues", n=20, epsilon=0.3, delta=0.01)
    assert 0.7 <= row["ratio_lower"] <= row["ratio_upper"] <= 1.3


def test_space_counts_the_exact_method_at_its_smallest():
    assert algorithms.space(None, None, 10**6, 0.5, period=360).columns["exact_bytes"] == 360 * 3
    assert algorithms.space(None, None, 100, 0.5, period=2**32).columns["exact_bytes"] == 200 * 4
