import numpy as np
import pytest

from emdlab import PointSet, SimplexSet, align, emd
from tests.oracles import cost_of, random_rotation

TRIANGLE = np.array([[0, 0], [4, 0], [0, 3.0]])


@pytest.mark.parametrize("cost", ["emd", "ptd", "matching", "bottleneck", "hausdorff"])
@pytest.mark.parametrize("under", ["translation", "rigid", "similarity"])
def test_flow_transformation_descends_and_claims_nothing(cost, under):
    rng = np.random.default_rng(0)
    a = PointSet(rng.normal(size=(6, 2)))
    b = PointSet(a.points * 1.1 + 0.2 * rng.normal(size=(6, 2)) + 3)
    result, best = (
        align(a, b, under, cost=cost, method=name) for name in ("flow_transformation", "certified")
    )
    assert result.guarantee is None
    assert result.value == pytest.approx(cost_of(a, b.transformed(result.transform), cost))
    assert result.lower <= best.value
    centered = b.with_points(b.points - b.center_of_mass + a.center_of_mass)
    assert best.lower <= result.value <= cost_of(a, centered, cost)
    assert cost == "hausdorff" or result.value <= 1.01 * best.value


def test_more_starts_escape_a_local_minimum():
    rng = np.random.default_rng(1)
    a = rng.random((12, 3))
    b = a @ random_rotation(rng, 3)
    assert align(a, b, method="flow_transformation").value > 0.01
    assert align(a, b, method="flow_transformation", starts=10).value < 1e-10


def test_a_descent_ends_however_small_its_batches(monkeypatch):
    a, b = np.random.default_rng(2).random((2, 12, 2))
    whole = align(a, b, method="flow_transformation")
    monkeypatch.setattr("emdlab.alignment.local_search._PAIRS_PER_CALL", 1)  # As for large sets.
    batched = align(a, b, method="flow_transformation")
    assert batched.value == pytest.approx(whole.value, rel=1e-5)
    assert batched.stats["solves"] <= whole.stats["solves"] + 2


def test_points_without_weight_keep_their_rows_in_the_plan():
    a = PointSet([[1e30, 0], *TRIANGLE], [0, 2, 2, 2])
    for cost, mass in (("emd", 2), ("matching", 1)):
        plan = align(a, PointSet(TRIANGLE + 1, [2, 2, 2]), cost=cost).plan.toarray()
        np.testing.assert_allclose(plan, np.eye(4)[:, 1:] * mass)


def test_the_value_is_that_of_the_returned_transform():
    a, b = np.random.default_rng(2).normal(size=(2, 7, 2)) + 1e8
    result = align(a, b)
    assert result.value == emd(a, result.transform.apply(b)).value
    assert result.value <= 1.001 * result.lower


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"under": "rigd"}, "did you mean 'rigid'"),
        ({"method": "certifed"}, "did you mean 'certified'"),
        ({"cost": "l2"}, "unknown cost"),
        ({"eps": 0}, "eps must be"),
        ({"eps": float("nan")}, "eps must be"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"max_cell": 5}, "did you mean 'max_cells'"),
        ({"scale_range": (1, 2)}, "under='similarity' only"),
        ({"under": "similarity", "scale_range": (2, 1)}, "low <= high"),
        ({"under": "similarity", "scale_range": 2}, "pair"),
        ({"under": "translation", "reflections": True}, "cannot reflect"),
        ({"under": "similarity", "b": PointSet(TRIANGLE, [1, 1, 1])}, "needs scale_range"),
        ({"cost": "matching", "b": PointSet(TRIANGLE, [1, 2, 1])}, "weights of b differ"),
        ({"b": SimplexSet([TRIANGLE])}, "point sets"),
        ({"a": [0, 2, 4, 1e16], "b": [3, 5, 1, 1e16], "under": "translation"}, "range"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        align(**{"a": TRIANGLE, "b": TRIANGLE, **arguments})
