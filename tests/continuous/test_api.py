import pickle

import numpy as np
import pytest

from emdlab import InputError, PointSet, SimplexSet, emd
from tests.continuous.shapes import CUBE, SEGMENT, SQUARE, assert_brackets, assert_is_a_plan, soup

METHODS = [{}, {"method": "subdivision", "eps": 1}, {"method": "l1_exact", "p": 1}]
POINT = [[0.5, 0]]


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize(
    ("scale", "offset"), [(1, 1e8), (1, 2.0**50), (1e-16, 0), (1e16, 0), (1e-200, 0), (1e200, 0)]
)
def test_units_and_offsets(options, scale, offset):
    points = PointSet(np.array([[0.25, 0], [0.75, 0]]) * scale + offset, [scale, scale])
    result = emd(points, SimplexSet(SEGMENT.vertices * scale + offset, [scale]), **options)
    assert_brackets(result, 0.125 * scale)
    assert result.value <= 0.1265 * scale


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**60])
def test_the_additive_term_is_in_the_callers_unit(scale):
    a, b = soup(1, 2, 2), soup(2, 2, 2)
    plain = emd(a, b, method="subdivision", eps=3)
    scaled = emd(
        *(SimplexSet(side.vertices * scale, side.density) for side in (a, b)), method="subdivision", eps=3
    )
    assert scaled.value / scale == pytest.approx(plain.value)
    assert scaled.guarantee.additive / scale == pytest.approx(plain.guarantee.additive)


@pytest.mark.parametrize("options", METHODS)
def test_objects_without_mass_change_nothing(options):
    points = PointSet([[1e15, 3], [0.5, 0], [0.5, 0]], [0, 2, 5])
    shape = SimplexSet([[[9, 9], [9, 9]], [[0, 0], [1, 0]], [[1e12, 0], [0, 4]]], density=[1, 1, 0])
    result = emd(points, shape, **options)
    assert_brackets(result, 0.25)
    assert result.plan.by_object().toarray() == pytest.approx(np.outer([0, 2 / 7, 5 / 7], [0, 1, 0]))


@pytest.mark.parametrize("options", METHODS[:2])
@pytest.mark.parametrize("width", [1e-4, 1e-9, 1e-13])
def test_a_sliver_is_nearly_a_segment(options, width):
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    sliver = SimplexSet(np.array([[[0, 0], [1, 0], [1, width]]]) @ turn)
    result = emd([[0, 0]], sliver, **options)
    assert_brackets(result, 2 / 3, slack=1e-8)
    assert result.value <= 1.01 * 2 / 3


def test_a_plan_can_be_reversed_and_pickled():
    a, b = soup(1, 2, 2), soup(2, 2, 2)
    result = pickle.loads(pickle.dumps(emd(a, b, eps=0.3)))
    assert_is_a_plan(type(result)(value=result.value, lower=result.lower, plan=result.plan.reversed()), b, a)
    assert "moves" in repr(result.plan)


def test_the_same_input_gives_the_same_answer():
    first, second = (emd(soup(1, 1, 2), soup(2, 2, 2), eps=0.05) for _ in range(2))
    assert (first.value, first.lower) == (second.value, second.lower)


@pytest.mark.parametrize(
    ("a", "b", "options", "message"),
    [
        (POINT, CUBE, {}, "a has dimension 2 and b has dimension 3"),
        (POINT, SEGMENT, {"method": "l1_exact"}, "L1 norm only.*pass p=1"),
        (POINT, SEGMENT, {"method": "subdivision", "p": 1}, "L2 norm only"),
        (POINT, SQUARE, {"method": "l1_exact", "p": 1}, "points against segments only"),
        (POINT, SEGMENT, {"method": "l1_exact", "p": 1, "max_cells": 1}, "2 variables"),
        (POINT, POINT, {"method": "subdivision"}, "needs a SimplexSet"),
        (SEGMENT, SQUARE, {"method": "subdivision"}, "no subdivision.*certified"),
        ([[0, 0, 0]], soup(0, 2, 3), {"method": "subdivision"}, "no subdivision.*certified"),
        (soup(0, 0, 6), soup(0, 6, 6), {"method": "subdivision"}, "up to dimension 5"),
        (POINT, SQUARE, {"method": "subdivision", "max_cells": 3}, "no eps would fit"),
        (POINT, SEGMENT, {"method": "subdivision", "delta": -1}, "delta must be"),
        (POINT, SEGMENT, {"method": "subdivision", "eps": 1e-12}, "lost in rounding"),
        (POINT, SEGMENT, {"delta": 0.1}, "belongs to method='subdivision'"),
        (POINT, SEGMENT, {"max_cell": 5}, "did you mean 'max_cells'"),
        (POINT, SEGMENT, {"max_cells": 2.5}, "whole number"),
        (POINT, SEGMENT, {"eps": 0}, "eps must be"),
        (POINT, SEGMENT, {"atol": np.nan}, "atol"),
        (POINT, SEGMENT, {"time_limit": -1}, "time_limit"),
        (POINT, SEGMENT, {"progress": True}, "progress must be a function"),
        (
            [[0, 0], [1e16, 0]],
            SimplexSet([[[0, 0], [0, 1]], [[1e16, 0], [1e16, 1]]]),
            {},
            "range of the coordinates",
        ),
    ],
)
def test_bad_input(a, b, options, message):
    with pytest.raises(InputError, match=message):
        emd(a, b, **options)
