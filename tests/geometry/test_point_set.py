import numpy as np
import pytest

from emdlab import InputError, PointSet, Similarity
from emdlab.geometry.norms import norm, norm_ratio
from emdlab.geometry.point_set import equal_totals
from tests.oracles import random_rotation


def test_a_point_set_keeps_its_own_frozen_copy():
    points = np.array([[0.0, 0], [4, 0]])
    points_set = PointSet(points, [1, 3])
    points[1] = 9
    assert points_set.center_of_mass.tolist() == [3, 0]
    assert points_set.first_moment() == 1.5
    with pytest.raises(ValueError, match="read-only"):
        points_set.points[0] = 1
    assert PointSet([1, 2, 3]).points.shape == (3, 1)


@pytest.mark.parametrize(
    ("points", "weights", "message"),
    [
        ([], None, "no points"),
        ([[0, 1], [2]], None, "equal length"),
        (["1", "2"], None, "real numbers"),
        ([1j], None, "real numbers"),
        ([0, np.nan], None, "row 1 holds NaN"),
        (np.ma.array([0, 1], mask=[0, 1]), None, "row 1 is masked"),
        ([0, 2**53 + 1], None, "row 1 .* range"),
        (np.zeros((2, 2, 2)), None, "SimplexSet"),
        ([0, 1], [1], r"shape \(2,\)"),
        ([0, 1], [1, -1], "row 1 is negative"),
        ([0, 1], [0, 0], "zero total"),
        ([0, 1], [np.inf, 0], "row 0 holds infinity"),
    ],
)
def test_bad_points_and_weights(points, weights, message):
    with pytest.raises(ValueError, match=message):
        PointSet(points, weights)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_totals_equal_but_for_rounding(dtype):
    thirds, sevenths = (PointSet(range(k), np.full(k, 1 / k, dtype)) for k in (3, 7))
    assert equal_totals(thirds.transformed(Similarity.identity(1)), sevenths)
    assert not equal_totals(thirds, PointSet([0], np.array([1.00001], dtype)))
    assert not equal_totals(PointSet([0], [10**9]), PointSet([0], [10**9 + 1]))


@pytest.mark.parametrize("dim", [1, 2, 4])
def test_similarities_compose_and_invert(dim):
    rng = np.random.default_rng(dim)
    f, g = (Similarity(random_rotation(rng, dim), scale, rng.normal(size=dim)) for scale in (0.5, 3))
    points = rng.normal(size=(5, dim))
    np.testing.assert_allclose((f @ g).apply(points), f.apply(g.apply(points)))
    np.testing.assert_allclose(f.inv().apply(f.apply(points)), points)
    assert Similarity.mirror(dim).reflects
    assert not f.reflects


def test_turning_and_scaling_about_a_point():
    np.testing.assert_allclose(Similarity.from_angle(np.pi / 2, about=[1, 1]).apply([2, 1]), [1, 2])
    np.testing.assert_allclose(Similarity.from_scale(3, about=[1, 1]).apply([2, 1]), [4, 1])
    with pytest.raises(ValueError, match="orthogonal"):
        Similarity(2 * np.eye(2), 1, [0, 0])
    with pytest.raises(ValueError, match="no inverse"):
        Similarity.from_scale(0, about=[0]).inv()


@pytest.mark.parametrize("p", [1, 1.5, 2, 50, np.inf])
def test_norms(p):
    vectors = np.random.default_rng(0).normal(size=(20, 3))
    np.testing.assert_allclose(norm(vectors * 1e250, p) / 1e250, np.linalg.norm(vectors, p, axis=1))
    assert (norm(vectors, p) <= norm_ratio(p, 2, 3) * norm(vectors) * (1 + 1e-15)).all()


def test_a_grid_keeps_every_cell_in_order():
    grid = PointSet.from_grid([[0, 1, 0], [3, 0, 4]], spacing=(2, 0.5))
    assert grid.points.tolist() == [[0, 0], [0, 0.5], [0, 1], [2, 0], [2, 0.5], [2, 1]]
    assert grid.weights.tolist() == [0, 1 / 8, 0, 3 / 8, 0, 1 / 2]
    assert PointSet.from_grid([1e300, 1e300]).points.tolist() == [[0], [1]]
    assert PointSet.from_grid(np.ones((2, 3, 4), dtype=bool)).dim == 3


@pytest.mark.parametrize(
    ("array", "spacing", "message"),
    [
        ([[1, 2], [-3, 4]], 1, r"cell \[1, 0\] is negative"),
        ([[0, 0]], 1, "every cell is zero"),
        (np.zeros((0, 3)), 1, "is empty"),
        (5, 1, "is empty"),
        ([[1, np.nan]], 1, "NaN"),
        ([[1, 2]], 0, "spacing must be"),
        ([[1, 2]], (1, 2, 3), "2 axes"),
    ],
)
def test_a_bad_grid_is_named(array, spacing, message):
    with pytest.raises(InputError, match=message):
        PointSet.from_grid(array, spacing)
