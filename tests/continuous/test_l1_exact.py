import numpy as np
import pytest

from emdlab import PointSet, SimplexSet, emd
from tests.continuous.shapes import SEGMENT, assert_brackets, assert_is_a_plan, soup


def l1_exact(a, b, **options):
    return emd(a, b, p=1, method="l1_exact", **options)


@pytest.mark.parametrize(
    ("points", "shape", "optimum"),
    [
        ([[0.5, 0]], SEGMENT, 0.25),
        ([[0, 1]], SEGMENT, 1.5),
        ([[0, 0], [0, 0], [1, 0], [1, 0]], SEGMENT, 0.25),
        ([[0, 1], [1, 0]], SimplexSet([[[0, 0], [1, 1]]]), 1.0),
        ([0.0, 3.0], SimplexSet([[[0], [1]], [[2], [3]]], density=[3, 1]), 5 / 6),
    ],
)
def test_closed_forms(points, shape, optimum):
    result = l1_exact(points, shape)
    assert_brackets(result, optimum, slack=0)
    assert result.value - result.lower < 1e-8


@pytest.mark.parametrize("steep", [False, True])
def test_the_papers_formulas_for_four_quadrants(steep):
    """Section 4, with one point on each corner of the segment's bounding box, so that every d_ij is 0."""
    (w, h), (x1, x2, x3, x4) = (0.6, 0.8) if steep else (0.8, 0.6), (0.1, 0.2, 0.3, 0.4)
    cost = (x1**2 + x3**2) * (w + h) / 2
    if steep:
        cost += x2 * ((h - w) * (x3 + x2 / 2) + w) + x4 * ((h - w) * (x1 + x4 / 2) + w)
    else:
        cost += x2 * ((w - h) * (x1 + x2 / 2) + h) + x4 * ((w - h) * (x3 + x4 / 2) + h)
    corners = PointSet([[0, 0], [0, h], [w, h], [w, 0]], [x1, x2, x3, x4])
    assert l1_exact(corners, SimplexSet([[[0, 0], [w, h]]])).value == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("lattice", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_refinement(seed, lattice, dim):
    points, shape = soup(seed, 0, dim, count=6), soup(seed, 1, dim, count=5)
    if lattice:
        points, shape = PointSet(np.round(3 * points.points)), SimplexSet(np.round(3 * shape.vertices))
    result, truth = l1_exact(shape, points), emd(points, shape, p=1, eps=1e-6)
    assert (result.status, result.guarantee.claim) == ("converged", "vk-l1-exact")
    assert max(result.lower, truth.lower) <= min(result.value, truth.value)
    assert result.value <= result.lower * (1 + 1e-8)
    assert_is_a_plan(result, shape, points, p=1)


def test_a_stopped_solver_keeps_a_true_bracket():
    points, shape = soup(0, 0, 2, count=6), soup(0, 1, 2, count=5)
    stopped, exact = l1_exact(points, shape, time_limit=1e-9), l1_exact(points, shape)
    assert (stopped.status, stopped.guarantee) == ("time_limit", None)
    assert stopped.lower <= exact.lower <= exact.value < stopped.value
    assert_is_a_plan(stopped, points, shape, p=1)
