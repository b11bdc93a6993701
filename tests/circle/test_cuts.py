from itertools import combinations_with_replacement

import numpy as np
import pytest

from emdlab import InputError, PointSet, circular_emd
from emdlab.circle import cut_emd, cut_profile, random_cut_emd
from tests.circle.references import by_general_solver, cut_in_fractions


@pytest.mark.parametrize("seed", range(12))
def test_profile_is_the_cost_of_every_cut(seed):
    rng = np.random.default_rng(seed)
    period = 20 + seed
    a, b = rng.integers(-40, 40, 6).tolist(), rng.integers(-40, 40, 6 + seed % 3).tolist()
    weights = rng.random(6) if seed % 2 else None
    expected = np.array([float(cut_in_fractions(a, b, period, p, weights)) for p in range(period)])
    first = PointSet(a, weights)
    profile = cut_profile(first, b, period=period)
    np.testing.assert_allclose(profile.cost_at(np.arange(period) - period), expected, rtol=1e-13)
    np.testing.assert_allclose(
        [cut_emd(first, b, period=period, cut=p).value for p in range(period)], expected
    )
    assert profile.lengths.sum() == period and (np.diff(profile.cuts) > 0).all()
    for factor in (1.0001, 1.2001, 2.0001):
        assert profile.probability_within(factor) == np.mean(expected <= factor * expected.min())
    # Theorem 2, on multisets.
    assert profile.costs.min() == profile.optimum == pytest.approx(by_general_solver(a, b, period, weights))
    assert profile.cost_at(circular_emd(first, b, period=period).stats["cut"]) == profile.optimum


@pytest.mark.parametrize("position", [-0.1, -0.3, -1e-20])
def test_a_cut_at_a_negative_position_stays_on_its_arc(position):
    result = circular_emd([position], [5], period=360)
    assert cut_emd([position], [5], period=360, cut=result.stats["cut"]).value == result.value


def test_a_cut_is_within_one_plus_eta_with_probability_eta_over_one_plus_eta():
    """The sharp form of Theorem 3, on every pair of three-point multisets of a small circle."""
    for rest in combinations_with_replacement(range(7), 2):
        for b in combinations_with_replacement(range(7), 3):
            profile = cut_profile([0, *rest], b, period=7)
            for eta in (0.19, 0.39, 0.74, 1.6):
                assert profile.probability_within(1 + eta) >= eta / (1 + eta)


def test_random_cuts_succeed_at_the_exact_rate():
    a, b, period = [0, 80], [30, 50], 100
    profile = cut_profile(a, b, period=period)
    results = [random_cut_emd(a, b, period=period, eps=0.05, seed=seed) for seed in range(400)]
    assert profile.probability_within(1.5) == 0.4
    assert np.mean([r.value <= r.guarantee.factor * profile.optimum for r in results]) == pytest.approx(
        0.4, abs=0.07
    )
    assert all(r.value == pytest.approx(profile.cost_at(r.stats["cut"])) for r in results)


def test_many_cuts_and_their_plan():
    result = random_cut_emd([1, 3], [5, 4], period=8, cuts=50, plan=True)
    assert result.value == 2.5
    assert result.plan.toarray().tolist() == [[0, 0.5], [0.5, 0]]
    assert result.guarantee.failure_probability == pytest.approx(0.9**50)
    assert random_cut_emd([1], [5], period=8, eps=0.2).guarantee is None


@pytest.mark.parametrize("options", [{"cuts": 0}, {"cuts": 1.5}, {"eps": 0}, {"seed": -1}])
def test_bad_options(options):
    with pytest.raises(InputError, match=next(iter(options))):
        random_cut_emd([1], [2], period=8, **options)
