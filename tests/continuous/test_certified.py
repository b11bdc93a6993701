import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

from emdlab import PointSet, SimplexSet, emd
from emdlab.lab.datasets.shapes import filled_glyph, glyph_outline
from tests.continuous.shapes import (
    CENTER_TO_SQUARE,
    CLOSED_FORMS,
    CUBE,
    SEGMENT,
    SQUARE,
    assert_brackets,
    assert_is_a_plan,
    box,
    slabs,
    soup,
)

NORMS = [1, 2, 3, np.inf]


def assert_converged(result, eps):
    assert result.status == "converged"
    assert result.value <= (1 + eps) * result.lower
    assert (result.guarantee.factor, result.guarantee.additive) == (1 + eps, 0)


@pytest.mark.parametrize("eps", [0.3, 1e-2, 1e-4])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name, eps):
    point, shape, optimum = CLOSED_FORMS[name]
    result = emd(point, shape, eps=eps)
    assert_brackets(result, optimum)
    assert_converged(result, eps)


@pytest.mark.parametrize(("p", "optimum"), [(1, 1 / 2), (2, CENTER_TO_SQUARE), (np.inf, 1 / 3)])
def test_a_lattice_of_points_shares_out_the_square(p, optimum):
    lattice = (np.indices((3, 3)).reshape(2, -1).T + 0.5) / 3
    result = emd(lattice, SQUARE, p=p, eps=1e-3)
    assert_brackets(result, optimum / 3)
    assert_converged(result, 1e-3)


@pytest.mark.parametrize("p", NORMS)
@pytest.mark.parametrize(("order", "dim"), [(1, 1), (1, 3), (2, 2), (2, 3), (3, 3)])
@pytest.mark.parametrize("length", [1e-5, 0.1, 30])
def test_a_translate_is_at_the_norm_of_its_shift(order, dim, p, length):
    shape, shift = soup(0, order, dim), length * np.cos(np.arange(dim))
    result = emd(shape, SimplexSet(shape.vertices[::-1, ::-1] + shift, shape.density[::-1]), p=p, eps=1e-4)
    assert_brackets(result, np.linalg.norm(shift, ord=p))
    assert_converged(result, 1e-4)


@pytest.mark.parametrize("scale", [0.3, 1.05, 2])
@pytest.mark.parametrize(("p", "moment"), [(1, 1 / 2), (2, CENTER_TO_SQUARE), (np.inf, 1 / 3)])
def test_a_scaled_square(scale, p, moment):
    result = emd(SQUARE, SimplexSet(0.5 + scale * (SQUARE.vertices - 0.5)), p=p, eps=0.03)
    assert_brackets(result, abs(1 - scale) * moment)
    assert_converged(result, 0.03)


@pytest.mark.parametrize("p", NORMS)
@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_every_bracket_on_the_way_holds_the_optimum_of_overlapping_slabs(seed, dim, p):
    a, b, optimum = slabs(seed, dim)
    for limit in (20, 150, 600):
        assert_brackets(emd(a, b, p=p, eps=1e-6, max_cells=limit), optimum, slack=1e-8)


def test_a_square_onto_its_middle_line():
    result = emd(SimplexSet([[[0, 0.5], [1, 0.5]]]), SQUARE, eps=2e-3)
    assert_brackets(result, 0.25)
    assert_converged(result, 2e-3)


def fine_points(shape, steps):
    """The centroids of a uniform grid of steps^s similar parts in each segment or triangle."""
    if isinstance(shape, PointSet):
        return shape.points, shape.shares
    cells = np.indices((steps,) * shape.order).reshape(shape.order, -1).T
    nodes = cells + 0.5 if shape.order == 1 else np.vstack([cells + 1 / 3, cells + 2 / 3])
    nodes = nodes[nodes.sum(axis=1) < steps] / steps
    weights = np.column_stack([1 - nodes.sum(axis=1), nodes])
    return (weights @ shape.vertices).reshape(-1, shape.dim), np.repeat(shape.shares / len(nodes), len(nodes))


@pytest.mark.parametrize(
    ("orders", "dim", "p"),
    [
        ((0, 1), 4, 2),
        ((0, 2), 2, 1.5),
        ((2, 0), 3, 2),
        ((1, 1), 2, 2),
        ((1, 1), 3, 1),
        ((1, 2), 2, 2),
        ((2, 2), 2, 2),
        ((2, 2), 3, np.inf),
    ],
)
def test_agrees_with_pot_on_a_fine_grid_and_returns_a_plan(orders, dim, p):
    a, b = soup(1, orders[0], dim), soup(2, orders[1], dim)
    result = emd(a, b, p=p, eps=0.02)
    (x, u), (y, v) = (
        fine_points(a, 200 if orders[0] == 1 else 15),
        fine_points(b, 200 if orders[1] == 1 else 15),
    )
    assert_brackets(result, ot.emd2(u, v, cdist(x, y, "minkowski", p=p), numItermax=10**7), slack=4e-3)
    assert_converged(result, 0.02)
    assert_is_a_plan(result, a, b, p)


@pytest.mark.parametrize(("orders", "dim"), [((0, 3), 3), ((3, 3), 3), ((1, 3), 3), ((3, 2), 3), ((4, 0), 4)])
def test_solids(orders, dim):
    a, b = soup(1, orders[0], dim, count=2), soup(2, orders[1], dim, count=2)
    result = emd(a, b, eps=0.1)
    assert_converged(result, 0.1)
    assert_is_a_plan(result, a, b)


@pytest.mark.parametrize("make", [filled_glyph, glyph_outline])
def test_glyphs_in_either_order(make):
    a, b = make("A"), make("B")
    there, back = emd(a, b), emd(b, a)
    assert_converged(there, 1e-2)
    assert max(there.lower, back.lower) <= min(there.value, back.value)
    assert_is_a_plan(there, a, b)


def lifted(shape):
    return SimplexSet(shape.vertices @ np.array([[0.6, 0, 0.8], [0, 1, 0]]), shape.density)


FLIPPED = SimplexSet(SQUARE.vertices * [-1, 1] + [1, 0])
SAME = {
    "itself": (soup(0, 2, 3), soup(0, 2, 3)),
    "other diagonal": (SQUARE, FLIPPED),
    "other diagonal, in space": (lifted(SQUARE), lifted(FLIPPED)),
    "other tetrahedra": (CUBE, SimplexSet(CUBE.vertices * [-1, 1, 1] + [1, 0, 0])),
    "cut segment": (SEGMENT, SimplexSet([[[0.3, 0], [0, 0]], [[0.3, 0], [1, 0]]])),
    "overlaps add": (
        SimplexSet(np.concatenate([box((0, 2), (0, 1)), box((1, 2), (0, 1))])),
        SimplexSet(np.concatenate([box((0, 1), (0, 1)), box((1, 2), (0, 1))]), [1, 1, 2, 2]),
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_identical_shapes_end_at_once(name):
    result = emd(*SAME[name])
    assert (result.status, result.lower, result.stats["rounds"]) == ("converged", 0, 0)
    assert result.value <= min(1e-9, result.guarantee.additive)
    assert_is_a_plan(result, *SAME[name])


@pytest.mark.parametrize("jitter", [1e-9, 1e-5])
@pytest.mark.parametrize(("order", "dim"), [(1, 2), (2, 2), (2, 3)])
def test_nearly_identical_shapes_end_at_the_stated_tolerance(order, dim, jitter):
    a = soup(0, order, dim)
    b = SimplexSet(a.vertices + jitter * np.random.default_rng(0).normal(size=a.vertices.shape), a.density)
    result = emd(a, b)
    assert result.status == "converged"
    assert result.value <= 1.01 * result.lower + result.guarantee.additive
    assert result.guarantee.additive <= 1e-4
    assert result.stats["cells"] < 12_000


def test_an_absolute_tolerance_is_in_the_callers_unit():
    a, b = (SimplexSet(1000 * soup(seed, 1, 2).vertices) for seed in (0, 1))
    result = emd(a, b, eps=1e-9, atol=5.0)
    assert (result.status, result.guarantee.additive) == ("converged", 5.0)
    assert 0.05 < result.value - result.lower <= 5


def test_limits_return_the_bracket_so_far():
    point, shape, optimum = CLOSED_FORMS["square"]
    reports = []
    results = {
        "cell_limit": emd(point, shape, eps=1e-9, max_cells=300),
        "time_limit": emd(point, shape, eps=1e-9, time_limit=1e-6),
        "interrupted": emd(
            point, shape, eps=1e-9, progress=lambda now: reports.append(now) or len(reports) > 6
        ),
    }
    for status, result in results.items():
        assert (result.status, result.guarantee) == (status, None)
        assert_brackets(result, optimum)
        assert_is_a_plan(result, PointSet(point), shape)
    assert results["cell_limit"].stats["cells"] == 300
    assert all(now.lower <= optimum <= now.value for now in reports)


def test_an_eps_below_rounding_ends():
    result = emd([[0.5, 0]], SEGMENT, eps=1e-15)
    assert result.status == "precision_limit"
    assert_brackets(result, 0.25, slack=0)
    assert result.value - result.lower < 1e-9
