import numpy as np
import pytest

from emdlab import InputError, PointSet, circular_emd
from emdlab.circle.ordering import in_order, weighted_median
from tests.circle.references import arc_costs, by_general_solver, in_fractions


@pytest.mark.parametrize(
    ("a", "b", "period", "expected"),
    [
        ([1, 3], [5, 4], 8, 2.5),
        ([10], [350], 360, 20),
        ([10 + 720], [-10 - 360], 360, 20),
        ([0], [180], 360, 180),
        ([-180], [180], 360, 0),
        (3, 5, 360, 2),
        ([[1], [3]], [[5], [4]], 8, 2.5),
        ([7, 7, 7], [7], 8, 0),
        ([-1e-20], [1e-20], 360, 2e-20),
        ([0, 2, 4, 1e16], [3, 5, 1, 1e16], 4e16, 0.75),
        ([0], [2**53 - 1], 2**53, 1),
        ([2**53 - 3, 2**52], [1, 2**52 - 1], 2**53 - 1, 2),
        ([2**53, 5], [2**53 - 1, 5], 2**60, 0.5),
        ([360 * 2**54 + 10], [-10], 360, 20),
        ([360 * 2**90 + 10], [-10], 360, 20),
        (np.array([250], np.uint8), np.array([-100], np.int8), 360, 10),
        (PointSet([0], [1]), PointSet([1, 2], [0.5, 0.5]), 100, 1.5),
        (PointSet([0], [1e-7]), PointSet([1, 3, 50], [1e-7, 1e-7, 0]), 100, 2),
    ],
)
def test_known_answers(a, b, period, expected):
    result = circular_emd(a, b, period=period)
    assert result.value == result.lower == expected
    assert 0 <= result.stats["cut"] < period
    assert result.plan is None and not result.partial


@pytest.mark.parametrize("seed", range(60))
def test_value_and_plan_agree_with_the_general_solver(seed):
    rng = np.random.default_rng(seed)
    period = [12, 2 * np.pi, 360][seed % 3]
    a, b = (rng.uniform(-2, 2, rng.integers(1, 25)) * period for _ in "ab")
    if period == 12:
        a, b = np.rint(a), np.rint(b)
    weights = [
        rng.random(len(x)) * (rng.random(len(x)) < 0.8) if seed % 2 else np.ones(len(x)) for x in (a, b)
    ]
    for w in weights:
        w[0] = 1
    result = circular_emd(PointSet(a, weights[0]), PointSet(b, weights[1]), period=period, plan=True)
    plan = result.plan.toarray()
    assert result.value == pytest.approx(by_general_solver(a, b, period, *weights), rel=1e-11)
    assert (plan * arc_costs(a, b, period)).sum() == pytest.approx(result.value, rel=1e-11)
    assert plan.min() >= 0 and result.plan.nnz < len(a) + len(b)
    np.testing.assert_allclose(plan.sum(axis=1), weights[0] / weights[0].sum(), atol=1e-14)
    np.testing.assert_allclose(plan.sum(axis=0), weights[1] / weights[1].sum(), atol=1e-14)


@pytest.mark.parametrize("seed", range(10))
def test_weights_on_far_clusters_leave_no_rounding_on_the_long_arcs(seed):
    rng = np.random.default_rng(seed)
    centers, weights = rng.integers(0, 2**53, 8), rng.random(8)
    mixed = rng.permutation(8)
    a, b = centers.tolist(), (centers + rng.integers(-3, 4, 8))[mixed].tolist()
    result = circular_emd(PointSet(a, weights), PointSet(b, weights[mixed]), period=2**53, plan=True)
    value = result.value
    assert result.plan.multiply(arc_costs(a, b, 2**53)).sum() == pytest.approx(value, rel=1e-13)
    assert value == pytest.approx(in_fractions(a, b, 2**53, weights, weights[mixed]), rel=1e-13)
    assert (
        circular_emd(PointSet(a, weights), PointSet(centers[mixed], weights[mixed]), period=2**53).value == 0
    )


def test_levels_that_differ_beyond_float_precision():
    a, b, weights = [1, 2**51], [2, 2**52], ([1, 1e-19], [1, 1e-19])
    value = circular_emd(PointSet(a, weights[0]), PointSet(b, weights[1]), period=2**53).value
    assert value == pytest.approx(in_fractions(a, b, 2**53, *weights), rel=1e-13)


@pytest.mark.parametrize("length", [1e-290, 1e-16, 1e16, 1e290])
@pytest.mark.parametrize("mass", [1e-290, 1e-16, 1e16, 1e290])
def test_units(length, mass):
    a, b = PointSet(np.array([10, 20]) * length, np.array([1, 3]) * mass), [350 * length]
    assert circular_emd(a, b, period=360 * length).value / length == pytest.approx(27.5, rel=1e-13)


def test_histograms_equal_their_points():
    rng = np.random.default_rng(0)
    a, b = rng.integers(0, 360, 5000), rng.binomial(359, 0.9, 7000)
    histograms = (PointSet(np.arange(360), np.bincount(x, minlength=360)) for x in (a, b))
    assert circular_emd(*histograms, period=360).value == circular_emd(a, b, period=360).value


def test_a_large_turned_comb_costs_the_turn_and_inputs_are_untouched():
    a = np.random.default_rng(0).permutation(50_000) * 100.0
    before = a.copy()
    assert circular_emd(a, a + 700_030, period=5e6).value == pytest.approx(30, rel=1e-13)
    assert (a == before).all()


@pytest.mark.parametrize("kind", ["even", "ties", "crowded", "constant"])
def test_binned_sort_and_median(kind):
    rng = np.random.default_rng(0)
    values = rng.normal(size=9000)
    values = {
        "even": values,
        "ties": np.rint(values),
        "crowded": np.exp(80 * values),
        "constant": 0 * values,
    }[kind]
    ordered, order = in_order(values)
    assert (ordered == np.sort(values)).all() and (values[order] == ordered).all()
    assert len(set(order)) == len(values)
    weights = rng.random(len(values))
    median = weighted_median(values, weights)
    assert max(weights[values < median].sum(), weights[values > median].sum()) <= weights.sum() / 2


@pytest.mark.parametrize(
    ("a", "period", "message"),
    [
        ([], 8, "no points"),
        ([1, np.nan], 8, "row 1 holds NaN"),
        ([np.inf], 8, "row 0 holds infinity"),
        ([[1, 2], [3, 4]], 8, "one number"),
        (PointSet([[1, 2]]), 8, "one number"),
        ([[1], [2, 3]], 8, "equal length"),
        (["north"], 8, "real numbers"),
        (np.ma.array([1, 2**60], mask=[0, 1]), 8, "masked"),
        ([2**60 + 1], 2**62, "2\\^53"),
        ([1], 2**53 + 1, "2\\^53"),
        *(([1], period, "period must be") for period in (0, -1, np.nan, np.inf, None, "8", True)),
    ],
)
def test_bad_input(a, period, message):
    with pytest.raises(InputError, match=message):
        circular_emd(a, [1], period=period)


@pytest.mark.parametrize("weighted", [False, True])
def test_a_large_plan_with_ties_costs_the_value_that_is_found_without_it(weighted):
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, 40, 3000).round(1), rng.normal(170, 90, 5000).round(1)
    sets = [PointSet(x, rng.random(len(x)) if weighted else None) for x in (a, b)]
    result = circular_emd(*sets, period=360, plan=True)
    plan = result.plan.tocoo()
    gaps = np.abs(a[plan.row] - b[plan.col]) % 360
    assert result.value == circular_emd(*sets, period=360).value
    assert plan.data @ np.minimum(gaps, 360 - gaps) == pytest.approx(result.value, rel=1e-11)
    np.testing.assert_allclose(plan.sum(axis=1), sets[0].shares, atol=1e-14)
