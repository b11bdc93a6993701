import math
import pickle

import numpy as np
import pytest

from emdlab import InputError, Similarity, SimplexSet

TRIANGLE = [[0, 0], [4, 0], [0, 3]]


@pytest.mark.parametrize(
    ("vertices", "measure", "kind"),
    [
        ([[0], [-2]], 2, "segments"),
        ([[0, 0, 0], [1, 2, 2]], 3, "segments"),
        (TRIANGLE, 6, "triangles"),
        (np.eye(3), math.sqrt(3) / 2, "triangles"),
        (np.vstack([np.zeros(3), np.eye(3)]), 1 / 6, "tetrahedra"),
        (np.vstack([np.zeros(4), np.eye(4)]), 1 / 24, "4-simplices"),
    ],
)
def test_measures(vertices, measure, kind):
    shape = SimplexSet([vertices])
    assert shape.measures == pytest.approx([measure], rel=1e-14)
    assert shape.unit**shape.order == pytest.approx(measure, rel=1e-14)
    assert kind in repr(shape)


def test_mass_is_measure_times_density():
    shape = SimplexSet([[[0], [1]], [[1], [3]], [[5], [5]], [[7], [9]]], density=[2, 3, 9, 0])
    assert shape.shares == pytest.approx([0.25, 0.75, 0, 0])
    assert (shape.total, shape.unit) == pytest.approx((8, 3))
    assert shape.center_of_mass == pytest.approx([1.625])


@pytest.mark.parametrize("scale", [1e-250, 1e-16, 1e16, 1e250])
def test_shares_do_not_depend_on_the_unit(scale):
    shape = SimplexSet(np.array([TRIANGLE, 2 * np.array(TRIANGLE)]) * scale, density=[scale, scale])
    assert shape.shares == pytest.approx([0.2, 0.8], rel=1e-14)
    assert shape.unit / scale == pytest.approx(math.sqrt(30), rel=1e-14)


def test_slivers_are_measured_exactly():
    sliver = [[0, 0], [3, 3], [1, 1 + 2.0**-40]]
    assert SimplexSet([sliver]).measures[0] * 2.0**40 == pytest.approx(1.5, rel=1e-15)
    assert SimplexSet([[[0, 0], [1, 0], [0, 1e-30]]]).measures[0] * 1e30 == pytest.approx(0.5, rel=1e-15)


def test_it_is_immutable_and_keeps_its_own_copy():
    given = np.array([TRIANGLE], dtype=float)
    shape = SimplexSet(given)
    given[:] = 0
    assert pickle.loads(pickle.dumps(shape)).vertices.tolist() == [TRIANGLE]
    with pytest.raises(ValueError, match="read-only"):
        shape.vertices[0] = 0
    assert shape.transformed(Similarity.from_scale(2, [1, 1])).total == pytest.approx(24)


@pytest.mark.parametrize(
    ("vertices", "density", "message"),
    [
        ([], None, "no objects"),
        (TRIANGLE, None, "wrap a single object"),
        ([[[0, 0]]], None, "PointSet"),
        ([[[0, 0], [1, 0], [1, 1], [0, 1]]], None, "cut polygons into triangles"),
        ([TRIANGLE, [[0, 0], [1, 1]]], None, "equal length"),
        ([TRIANGLE, [[0, 0], [1, np.nan], [1, 1]]], None, "row 1 holds NaN"),
        ([[[1, 1], [1, 1]]], None, "zero length"),
        ([[[0.1, 0.3], [0.2, 0.6], [0.7, 2.1]]], None, "zero area"),
        ([TRIANGLE, TRIANGLE], [1, -1], "row 1 is negative"),
        ([TRIANGLE], [1, 2], r"shape \(1,\)"),
        ([TRIANGLE], [0], "zero total"),
        ([TRIANGLE, np.zeros((3, 2))], [0, 1], "zero total mass"),
    ],
)
def test_bad_input(vertices, density, message):
    with pytest.raises(InputError, match=message):
        SimplexSet(vertices, density)
