import math
import re
import tracemalloc

import numpy as np
import pytest
import shapely

from emdlab import InputError, PointSet, SimplexSet, emd
from tests.continuous.shapes import (
    CLOSED_FORMS,
    CUBE,
    SEGMENT,
    SQUARE,
    assert_brackets,
    assert_is_a_plan,
    slabs,
    soup,
)


def subdivision(a, b, **options):
    return emd(a, b, method="subdivision", **options)


@pytest.mark.parametrize(
    ("name", "eps"), [("midpoint", 0.1), ("above an end", 0.01), ("square", 0.9), ("cube", 4.2)]
)
def test_closed_forms(name, eps):
    point, shape, optimum = CLOSED_FORMS[name]
    result = subdivision(point, shape, eps=eps)
    assert_brackets(result, optimum)
    assert result.value <= 1.001 * optimum
    assert (result.guarantee.factor, result.guarantee.additive) == (pytest.approx(1 + eps), 0)


@pytest.mark.parametrize(
    ("orders", "dim", "eps", "constant", "claim"),
    [
        ((0, 1), 2, 0.5, 17, "vk-points-segments"),
        ((1, 0), 5, 0.5, 17, "vk-points-segments"),
        ((0, 2), 2, 1.4, 9, "vk-points-triangles"),
        ((3, 0), 3, 4, 21, "vk-points-simplices"),
        ((1, 1), 1, 0.5, 3, "vk-segments-segments"),
        ((1, 1), 3, 0.5, 3, "vk-segments-segments"),
        ((2, 2), 2, 2, 3, "vk-triangles-triangles"),
        ((3, 3), 3, 3, 3, "vk-simplices-simplices"),
    ],
)
def test_each_scheme_returns_a_plan_within_its_guarantee(orders, dim, eps, constant, claim):
    count = 1 if 3 in orders else 3
    a, b = soup(1, orders[0], dim, count), soup(2, orders[1], dim, count)
    result, truth = subdivision(a, b, eps=eps), emd(a, b, eps=0.05)
    assert (result.guarantee.claim, result.stats["delta"]) == (claim, eps / constant)
    assert result.lower <= truth.value
    assert truth.lower <= result.value <= (1 + eps) * truth.lower + result.guarantee.additive
    assert_is_a_plan(result, a, b)


@pytest.mark.parametrize(("dim", "delta"), [(1, 0.05), (2, 1)])
def test_overlapping_slabs(dim, delta):
    a, b, optimum = slabs(0, dim)
    result = subdivision(a, b, delta=delta)
    assert_brackets(result, optimum, slack=1e-8)
    assert result.value <= result.guarantee.factor * optimum + result.guarantee.additive


def outlines(pieces):
    """Each piece's segment or square, as Shapely objects."""
    if pieces.boxes is None:
        return shapely.linestrings(pieces.parts.vertices)
    low = pieces.boxes.corners
    return shapely.box(
        *pieces.frame.restore(low).T, *pieces.frame.restore(low + pieces.boxes.sides[:, None]).T
    )


@pytest.mark.parametrize("order", [1, 2])
def test_every_cell_is_near_a_point_or_has_the_ratio_to_all(order):
    points, shape, delta = soup(0, 0, 2, count=4), SimplexSet(7 * soup(1, order, 2).vertices - 3), 0.15
    cells = outlines(subdivision(points, shape, delta=delta).plan.b)[:, None]
    near, far = (
        measure(cells, shapely.points(points.points))
        for measure in (shapely.distance, shapely.hausdorff_distance)
    )
    close = (far <= shape.unit * delta / 12 ** (1 / order)).any(axis=1)
    assert close.any()
    assert (far[~close] <= (1 + delta) * near[~close] * (1 + 1e-9)).all()
    assert (far[~close] / near[~close]).max() > 1 + 0.9 * delta


@pytest.mark.parametrize(("order", "delta"), [(1, 0.5), (2, 1)])
def test_greedy_moves_are_short_and_the_rest_have_the_ratio(order, delta):
    a, b = soup(1, order, 2), soup(2, order, 2)
    result = subdivision(a, b, delta=delta)
    plan, reach = result.plan, result.guarantee.additive / 5
    unit = min(a.unit, b.unit)
    assert reach == pytest.approx(unit * delta / 9 if order == 1 else unit * math.sqrt(2) * delta / 3)
    greedy = np.cumsum(plan.masses) <= result.stats["greedy_mass"] + 1e-12
    assert 0 < greedy.sum() < len(greedy)
    assert np.hypot(*(plan.a.centroids[plan.rows] - plan.b.centroids[plan.columns])[greedy].T).max() <= reach
    sides = [
        outlines(pieces)[np.unique(ends[~greedy])[::2] - (len(pieces.cells) if pieces.boxes else 0)]
        for pieces, ends in ((plan.a, plan.rows), (plan.b, plan.columns))
    ]
    near, (a_sizes, b_sizes) = (
        shapely.distance(sides[0][:, None], sides[1]),
        map(shapely.minimum_bounding_radius, sides),
    )
    assert near.min() >= reach * (0.99 if order == 1 else 1 / math.sqrt(8)) * (1 - 1e-9)
    assert (2 * (a_sizes[:, None] + b_sizes) <= delta * near * (1 + 1e-9)).all()


def test_a_long_segment_does_not_keep_the_halving_from_ending():
    """Section 7's literal rule compares a piece with the whole of the other segment, here a ratio of 10."""
    result = subdivision(SimplexSet([[[0, 1], [10, 1]]]), SimplexSet([[[0, 0], [10, 0]]]), delta=0.05)
    assert result.stats["cells"] == 2 * 2**9
    assert_brackets(result, 1.0)


def test_cells_between_simplices_grow_faster_than_theorem_35_says():
    far = SimplexSet(CUBE.vertices + [4, 0, 0])  # noqa: RUF005
    coarse, fine = (subdivision(CUBE, far, delta=delta).stats["cells"] for delta in (0.5, 0.25))
    assert fine > 2**2 * coarse


def test_the_guarantee_follows_from_delta():
    assert subdivision([[0, 1]], SEGMENT, eps=1e-9, delta=0.1).guarantee.factor == pytest.approx(2.7)
    assert subdivision([[0, 1]], SEGMENT, eps=50).guarantee.factor == 1 + 17 / 4
    assert subdivision([[0, 1]], SEGMENT, delta=0.3).guarantee is None


def test_a_dense_object_shrinks_the_radius_that_is_left_whole():
    shape = SimplexSet([[[-1e-6, 0], [1e-6, 0]], [[0, 1], [1, 1]]], density=[1e14, 1])
    points = PointSet([[0, 0], [0.5, 1]], shape.shares)
    optimum = shape.shares @ [5e-7, 0.25]
    assert optimum <= subdivision(points, shape, eps=0.1).value <= 1.001 * optimum


@pytest.mark.parametrize("shape", [SEGMENT, SQUARE, CUBE])
def test_identical_shapes_cost_nothing(shape):
    result = subdivision(shape, shape, eps=0.01)
    assert result.value < 1e-9
    assert_is_a_plan(result, shape, shape)


@pytest.mark.parametrize("shape", [soup(0, 1, 2, count=20), SQUARE])
def test_too_many_cells_are_refused_with_an_eps_that_fits(shape):
    points = soup(0, 0, 2, count=5)
    subdivision(points, shape, delta=2)
    tracemalloc.start()
    with pytest.raises(InputError, match=r"about \S+ cells, over the limit max_cells=60,000") as refusal:
        subdivision(points, shape, eps=1e-4, max_cells=60_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    eps = float(re.search(r"eps=(\S+) ", str(refusal.value))[1])
    assert 10_000 < subdivision(points, shape, eps=eps, max_cells=60_000).stats["cells"] <= 60_000


@pytest.mark.parametrize("orders", [(0, 2), (1, 1), (2, 2)])
def test_a_stopped_run_returns_a_plan_without_a_guarantee(orders):
    a, b = soup(1, orders[0], 2), soup(2, orders[1], 2)
    result = subdivision(a, b, eps=1, time_limit=1e-9)
    assert (result.status, result.guarantee) == ("time_limit", None)
    assert_is_a_plan(result, a, b)
