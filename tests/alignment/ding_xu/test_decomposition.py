import numpy as np
import pytest

from emdlab import InputError, PointSet
from emdlab.alignment.ding_xu import base_selection, optimum_guided_base, ostd_motion, sod_motion
from tests.alignment.ding_xu.literal import images, off_flat
from tests.oracles import random_rotation

DIMS = pytest.mark.parametrize("dim", [1, 2, 3, 4, 7])


def draws(dim, count=20):
    rng = np.random.default_rng(dim)
    for _ in range(count):
        yield rng, rng.normal(size=(dim + 3, dim)), rng.normal(size=(max(dim, 2), dim))


def assert_proper(motion):
    assert motion.rotation @ motion.rotation.T == pytest.approx(np.eye(motion.dim), abs=1e-13)
    assert not motion.reflects


@DIMS
def test_each_step_is_the_papers(dim):
    for _, points, reference in draws(dim, 5):
        for step, image in enumerate(images(points, range(dim), reference[:dim]), start=1):
            motion = sod_motion(points[:step], reference[:step])
            assert motion.apply(points) == pytest.approx(image, abs=1e-9)
            assert_proper(motion)


@DIMS
def test_lemma_2_the_outcome_does_not_depend_on_the_start(dim):
    for rng, points, reference in draws(dim):
        image = points @ random_rotation(rng, dim).T + rng.normal(size=dim)
        first, second = (sod_motion(start[:dim], reference[:dim]).apply(start) for start in (points, image))
        assert first == pytest.approx(second, abs=1e-9)


@pytest.mark.parametrize("dim", [2, 3, 4, 7])
def test_lemmas_3_and_4_a_step_ends_in_the_flat_and_is_short(dim):
    for _, points, reference in draws(dim):
        for j in range(1, dim):
            before, after = (sod_motion(points[:k], reference[:k]).apply(points[j]) for k in (j, j + 1))
            assert np.linalg.norm(off_flat(after, reference[: j + 1])) < 1e-9
            assert np.linalg.norm(after - before) <= 2 * np.linalg.norm(before - reference[j])


@DIMS
def test_lemma_11_nor_does_ostd_depend_on_the_starting_scale(dim):
    for rng, points, reference in draws(dim):
        image = rng.uniform(0.1, 10) * points @ random_rotation(rng, dim).T + rng.normal(size=dim)
        far, size = rng.normal(size=dim), len(reference)
        first, second = (ostd_motion(start[:size], reference, far).apply(start) for start in (points, image))
        assert first == pytest.approx(second, abs=1e-9)
        assert np.linalg.norm(first[1] - first[0]) == pytest.approx(np.linalg.norm(far - reference[0]))


@pytest.mark.parametrize("dim", [2, 3, 5])
@pytest.mark.parametrize("nudge", [0, 1e-16, 1e-14, 1e-12, 1e-8])
def test_opposite_vectors_get_a_half_turn(dim, nudge):
    for rng, points, _ in draws(dim):
        reference = -points[:dim] + nudge * rng.normal(size=(dim, dim))
        motion = sod_motion(points[:dim], reference)
        assert_proper(motion)
        assert motion.apply(points[:dim]) == pytest.approx(reference, abs=1e-12 + 100 * nudge)


def test_a_degenerate_tuple_stops_at_its_first_dependent_point():
    spread = np.array([[0.0, 0, 1], [1, 2, 0], [3, 1, 1]])
    line, repeated = np.outer([1, 2, 5], [0.1, 0.2, 0.3]), spread[[1, 1, 2]]
    for flat, steps in ((line, 2), (repeated, 1)):
        for base, reference in ((spread, flat), (flat, spread)):
            stopped = sod_motion(base[:steps], reference[:steps])
            assert sod_motion(base, reference).apply(spread) == pytest.approx(stopped.apply(spread))
    assert ostd_motion(spread, repeated).scale == 0
    assert ostd_motion(repeated, spread).scale == 1


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit):
    _, points, reference = next(draws(3))
    expected = sod_motion(points[:3], reference).rotation
    assert sod_motion(unit * points[:3], unit * reference).rotation == pytest.approx(expected)


def test_tuples_must_fit():
    for base, reference in ((np.eye(2), np.eye(3)), (np.ones((3, 2)), np.ones((3, 2))), ([1, 2], [1, 2])):
        with pytest.raises(InputError, match="one shape"):
            sod_motion(base, reference)
    with pytest.raises(InputError, match="scale_point"):
        ostd_motion(np.eye(2), np.eye(2), [1, 2, 3])


def assert_most_dispersed(points, weights, base):
    assert base[0] == weights.argmax()
    for j in range(1, len(base)):
        distances = [np.linalg.norm(off_flat(point, points[list(base[:j])])) for point in points]
        assert base[j] == (weights * distances).argmax()


@DIMS
def test_both_bases_are_the_most_dispersed(dim):
    for rng, points, targets in draws(dim, 5):
        b = PointSet(points, rng.uniform(0.1, 1, len(points)))
        assert len(base_selection(b)) == dim
        assert_most_dispersed(points, b.weights, base_selection(b))
        nearest = np.linalg.norm(points[:, None] - targets, axis=2).min(axis=1)
        v = np.maximum(nearest, 0.9 * b.total / (len(b) * b.weights))
        assert_most_dispersed(points, 1 / v, optimum_guided_base(targets, b, 0.9))


def test_a_flat_set_has_a_shorter_base_and_weightless_points_are_never_in_it():
    assert base_selection(np.outer([0, 1, 3, 2], [0.1, 0.2, 0.3])) == (0, 2)
    assert base_selection([[1, 2], [1, 2]]) == (0,)
    b = PointSet([[0, 0], [9, 9], [1, 0]], [2, 0, 1])
    assert base_selection(b) == optimum_guided_base([[0, 0], [1, 0], [9, 9]], b, 0.0) == (0, 2)
