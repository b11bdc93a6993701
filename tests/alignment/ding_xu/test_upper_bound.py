import itertools

import numpy as np
import pytest

from emdlab import InputError, PointSet, Similarity, align
from emdlab.alignment.ding_xu import base_selection, ostd_motion, sod_motion
from emdlab.claims import Setting
from emdlab.claims.ding_xu import SHARPER_UPPER_BOUND
from tests.alignment.ding_xu.literal import KINDS, RANGE, assert_rebuilt, images, instance
from tests.oracles import cost_of, random_rotation


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_rigid_is_the_best_over_all_tuples(kind, dim):
    a, b, arguments = instance(kind, dim, "rigid")
    result = align(a, b, method="sod", **arguments)
    swapped = result.stats["moved"] == "a"
    assert swapped == (kind in ("a lighter", "matching", "partial bottleneck", "hausdorff"))
    fixed, moving = (b, a) if swapped else (a, b)
    base, costs = list(base_selection(moving)), []
    for rows in itertools.product(range(len(fixed)), repeat=dim):
        motion = sod_motion(moving.points[base], fixed.points[list(rows)])
        costs.append(cost_of(a, b.transformed(motion.inv() if swapped else motion), arguments["cost"]))
    assert result.value == pytest.approx(min(costs))
    assert result.stats["candidates"] == result.stats["evaluated"] == len(costs)
    assert result.transform.scale == 1
    assert_rebuilt(a, b, result, fixed.points[list(result.stats["tuple"])], 1.0)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_similarity_also_guesses_the_point_that_sets_the_scale(dim):
    a, b, arguments = instance("equal", dim, "similarity")
    base, costs = base_selection(b, max(dim, 2)), []
    span = np.linalg.norm(b.points[base[1]] - b.points[base[0]])
    for *reference, far in itertools.product(a.points, repeat=len(base) + 1):
        scale = np.linalg.norm(far - reference[0]) / span
        costs.append(cost_of(a, b.with_points(images(b.points, base, np.array(reference), scale)[-1])))
    result = align(a, b, method="sod", **arguments)
    assert result.value == pytest.approx(min(costs))
    reference = a.points[list(result.stats["tuple"])]
    assert_rebuilt(
        a, b, result, reference, np.linalg.norm(a.points[result.stats["scale_row"]] - reference[0]) / span
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("under", ["translation", "rigid", "similarity"])
def test_the_bounds_hold(kind, under):
    a, b, arguments = instance(kind, 2, under, seed=1)
    result, lower = align(a, b, method="sod", **arguments), align(a, b, eps=0.05, **arguments).lower
    assert lower <= result.value <= result.guarantee.factor * lower
    assert result.value <= SHARPER_UPPER_BOUND.factor(Setting(d=2, m=3)) * lower
    if arguments["scale_range"]:
        assert RANGE[0] <= result.transform.scale * (1 + 1e-12) <= RANGE[1] * (1 + 2e-12)


def test_the_guarantee_counts_the_heavier_set_as_n():
    a, b, arguments = instance("a lighter", 3, "rigid")
    for first, second in ((a, b), (b, a)):
        guarantee = align(first, second, method="sod", **arguments).guarantee
        assert (guarantee.claim, guarantee.factor) == ("dx_theorem_2", 4 * 3 * 5 * 9**2)


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_a_hidden_copy_is_found_exactly(dim):
    rng = np.random.default_rng(dim)
    scene = rng.random((dim + 3, dim))
    pattern = Similarity(random_rotation(rng, dim), 3.0, np.ones(dim)) @ Similarity.mirror(dim)
    a, b = PointSet(scene, np.ones(dim + 3)), PointSet(pattern.apply(scene[2:]), np.ones(dim + 1))
    for first, second in ((a, b), (b, a)):
        found = align(first, second, "similarity", method="sod", scale_range=(0.3, 4), reflections=True)
        assert found.value < 1e-9
        assert found.transform.reflects


def test_swapping_the_sets_alone_breaks_theorem_5():
    """Every OSTD of the lighter `a` leaves `b` at full size, where the optimum shrinks it."""
    a, b = PointSet([[0, 0], [1, 0]], [1, 1e-6]), PointSet([[0, 0], [1, 0]], [0.6, 0.6])
    result = align(a, b, "similarity", method="sod", scale_range=(1e-6, 1))
    assert result.value == pytest.approx(1.4e-6, rel=1e-4)
    for *reference, far in itertools.product(b.points, repeat=3):
        motion = ostd_motion(a.points, reference, far)
        allowed = Similarity(motion.rotation, max(motion.scale, 1.0), motion.translation)
        assert cost_of(a, b.transformed(allowed.inv())) > 1000 * result.guarantee.factor * result.value


def test_rows_are_the_callers_when_some_points_have_no_weight():
    a = PointSet([[9, 9], [0, 0], [4, 0], [0, 3]], [0, 1, 1, 1])
    b = PointSet([[1, 1], [7, 7], [7, 7], [1, 5], [-2, 1]], [1, 0, 0, 1, 1])
    result = align(a, b, method="sod")
    assert (result.stats["base"], result.stats["tuple"]) == ((0, 3), (1, 2))


def test_too_many_tuples_are_refused_unless_the_time_is_limited():
    a, b = np.random.default_rng(0).random((2, 30, 12))
    with pytest.raises(InputError, match=r"5\.31e\+17 candidates.*time_limit"):
        align(a, b, method="sod")
    result = align(a, b, method="sod", time_limit=1e-9)
    assert (result.status, result.guarantee) == ("time_limit", None)
    assert 0 < result.stats["evaluated"] < result.stats["candidates"]
    with pytest.raises(InputError, match="900 candidates"):
        align(a[:, :2], b[:, :2], method="sod", max_candidates=899)
