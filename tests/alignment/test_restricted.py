"""`keep`, labels, rotation about the origin and `start`. Their bounds are fuzzed in tests/soundness."""

import pickle

import numpy as np
import ot
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from emdlab import InputError, PointSet, Similarity, SimplexSet, align, emd, ptd
from tests.oracles import random_rotation

TRIANGLE = PointSet([[0, 0], [4, 0], [0, 3]], labels=["C", "H", "H"])


def ring(labels):
    angles = np.arange(len(labels)) * 2 * np.pi / len(labels)
    return PointSet(np.c_[np.cos(angles), np.sin(angles)], labels=list(labels))


def with_strays(rng, n, strays, dim):
    """Two sets that share their first n points, up to the motion that is returned with them."""
    a, b = rng.normal(size=(2, n + strays, dim)) * np.r_[[1] * n, [3] * strays][:, None]
    b[:n] = a[:n]
    motion = Similarity(random_rotation(rng, dim), 1.0, rng.normal(size=dim))
    return a, motion.inv().apply(b), motion


def test_labels_stay_with_their_points():
    moved = TRIANGLE.transformed(Similarity.from_angle(1)).normalized().with_points([0, 1, 2])
    assert pickle.loads(pickle.dumps(moved)).labels.tolist() == ["C", "H", "H"]
    assert not TRIANGLE.labels.flags.writeable
    assert PointSet([0, 1]).labels is None
    assert PointSet([0, 1], labels=np.array([6.0, 1.0])).labels.tolist() == [6, 1]
    assert PointSet([0, 1], labels=[6, "H"]).labels.tolist() == ["6", "H"]
    as_numbers, as_text = PointSet([0, 1], labels=[6, 1]), PointSet([0, 1], labels=["1", "6"])
    assert emd(as_numbers, as_text, by_label=True).value == 1


@pytest.mark.parametrize("labels", [["C"], "CH", [["C", "H"]], ["C", None], [1.0, np.nan], [0.5, 1]])
def test_bad_labels_are_refused(labels):
    with pytest.raises(InputError, match="label"):
        PointSet([0, 1], labels=labels)


@pytest.mark.parametrize(("n", "m"), [(1, 5), (7, 7), (3, 40), (60, 45)])
def test_keep_agrees_with_the_partial_transport_of_pot(n, m):
    rng = np.random.default_rng(n)
    for keep in (1e-6, 0.3, 5 / 7, 0.999):
        for first, second in (np.ones(n), np.ones(m)), (rng.random(n), 3 * rng.random(m)):
            a, b = PointSet(rng.normal(size=(n, 3)), first), PointSet(rng.normal(size=(m, 3)), second)
            mass, found = keep * min(a.total, b.total), emd(a, b, keep=keep)
            expected = (
                ot.partial.partial_wasserstein2(first, second, cdist(a.points, b.points), m=mass) / mass
            )
            assert (found.lower, found.value) == pytest.approx((expected, expected), rel=1e-7)
            assert found.plan.sum() == pytest.approx(mass, rel=1e-12)
            assert found.partial and found.potentials is None


def test_a_whole_number_of_kept_points_is_paired_off_even_among_equal_places():
    points = np.zeros((24, 2))
    plan = emd(points, points, keep=20 / 24).plan
    assert plan.nnz == 20 and plan.data == pytest.approx(1 / 24)


def test_by_label_is_the_sum_of_each_label_s_assignment():
    rng = np.random.default_rng(0)
    labels = rng.choice(["C", "H", "O"], 30)
    a, b = (PointSet(rng.random((30, 2)), labels=rng.permutation(labels)) for _ in range(2))
    table = np.where(a.labels[:, None] == b.labels, cdist(a.points, b.points), np.inf)
    expected = table[linear_sum_assignment(table)].mean()
    heavier = PointSet(b.points, 7 * b.weights, b.labels)
    for found in emd(a, b, by_label=True), ptd(a, heavier, by_label=True):
        assert (found.lower, found.value) == pytest.approx((expected, expected))
        assert np.isfinite(table[found.plan.nonzero()]).all()
    assert emd(a, b).value == emd(a.points, b.points).value < expected


@pytest.mark.parametrize("by_label", [False, True])
def test_a_stopped_solve_returns_an_allowed_plan_and_a_true_bracket(by_label, monkeypatch):
    rng = np.random.default_rng(0)
    a, b = (PointSet(rng.random((60, 2)), labels=rng.integers(3, size=60)) for _ in range(2))
    optimum = emd(a, b, keep=0.8, by_label=by_label).value
    monkeypatch.setattr("emdlab.transport.dense._PIVOTS_PER_CALL", 2)
    found = emd(a, b, keep=0.8, by_label=by_label, progress=lambda _: True)
    plan = found.plan.toarray()
    assert found.status == "interrupted" and found.guarantee is None
    assert (
        found.lower <= optimum < found.value == pytest.approx((plan * cdist(a.points, b.points)).sum() / 0.8)
    )
    assert plan.sum() == pytest.approx(0.8) and max(*plan.sum(axis=0), *plan.sum(axis=1)) <= 1 / 60 + 1e-15
    assert not (by_label and plan[a.labels[:, None] != b.labels].any())


def test_a_label_whose_totals_differ_is_named_unless_keep_leaves_the_difference_out():
    a, b = ring("CCCCCN"), ring("CCCCCO")
    for call in emd, ptd, align:
        with pytest.raises(InputError, match=r"label 'N' weighs 0.1666+7 in a and 0 in b.*'O'.*keep=0.8333"):
            call(a, b, by_label=True)
        with pytest.raises(InputError, match=r"keep=0\.9, but the label 'N'"):
            call(a, b, by_label=True, keep=0.9)
        assert call(a, b, by_label=True, keep=5 / 6).value < 1e-12


def test_label_totals_may_differ_by_the_rounding_of_their_weights():
    weights = np.random.default_rng(0).random(6)
    a, b = (PointSet(ring("CCNCCN").points, w, list("CCNCCN")) for w in (weights, weights.astype(np.float32)))
    result = align(a, b, by_label=True)
    assert result.status == "converged" and result.value < 1e-6


@pytest.mark.parametrize(("dim", "under"), [(2, "rigid"), (3, "rigid"), (2, "similarity")])
def test_keep_finds_the_pose_that_strays_hide(dim, under):
    a, b, motion = with_strays(np.random.default_rng(dim), 8, 3, dim)
    options = {"scale_range": (0.5, 2)} if under == "similarity" else {}
    result = align(a, b, under, keep=8 / 11, **options)
    assert result.status == "converged" and result.partial
    np.testing.assert_allclose(result.transform.apply(b), motion.apply(b), atol=1e-7)
    np.testing.assert_allclose(result.plan.toarray(), np.diag([1 / 11] * 8 + [0] * 3), atol=1e-15)
    assert align(a, b, eps=0.5).lower > 0.1


def test_labels_break_the_symmetry_of_a_ring():
    for steps in range(6):
        a, b = ring("NCCCCC"), ring(np.roll(list("NCCCCC"), steps))
        result = align(a, b, by_label=True)
        np.testing.assert_allclose(result.transform.apply(b.points[steps]), a.points[0], atol=1e-8)
    assert align(ring("NNCCCC"), ring("NCCNCC")).value < 1e-9
    assert align(ring("NNCCCC"), ring("NCCNCC"), by_label=True).lower > 0.3


@pytest.mark.parametrize("options", [{"by_label": True}, {"keep": 0.9}, {"keep": 0.9, "by_label": True}])
def test_sets_large_enough_for_clusters_keep_their_restrictions(options):
    rng = np.random.default_rng(1)
    a = PointSet(rng.random((210, 2)) ** 2 * [1, 2], labels=rng.integers(3, size=210))
    b = a.with_points((a.points + 0.002 * rng.normal(size=(210, 2))) @ random_rotation(rng, 2))
    result = align(a, b, max_cells=20, **options)
    again = emd(a, b.transformed(result.transform), **options)
    assert result.value == pytest.approx(again.value) and result.value < 0.003
    assert result.plan.sum() == pytest.approx(again.plan.sum())


def test_a_rotation_keeps_the_origin():
    """No turn changes a radius, and the planted one leaves nothing else."""
    rng = np.random.default_rng(0)
    for dim in (2, 3, 6):
        a = rng.normal(size=(5, dim)) + 2
        optimum = 0.01 * np.linalg.norm(a, axis=1).mean()
        result = align(a, 1.01 * a @ random_rotation(rng, dim), "rotation")
        assert result.lower <= optimum == pytest.approx(result.value, rel=1e-3)
        assert not result.transform.translation.any() and result.transform.scale == 1


@pytest.mark.parametrize("method", ["certified", "flow_transformation"])
@pytest.mark.parametrize(("n", "dim"), [(12, 2), (12, 8), (220, 2)])
def test_the_answer_is_no_worse_than_the_start(method, n, dim):
    a, b, motion = with_strays(np.random.default_rng(0), n, 4, dim)
    limit = {"max_cells": 1} if method == "certified" else {}
    assert align(a, b, method=method, keep=n / (n + 4), start=motion, **limit).value < 1e-9
    assert align(b, a, method=method, keep=n / (n + 4), start=motion.inv(), **limit).value < 1e-9


def test_a_start_in_single_precision_is_moved_onto_the_allowed_motions():
    turn = Similarity.from_angle(1.0)
    start = Similarity(turn.rotation, 1 + 1e-7, [1e-8, 0])
    result = align(
        TRIANGLE.transformed(turn), TRIANGLE, "rotation", start=start, method="flow_transformation"
    )
    assert result.value < 1e-9 and result.transform.scale == 1 and not result.transform.translation.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"keep": keep}, r"keep must be a number in \(0, 1\]") for keep in (0, 1.5, np.nan, "0.5", True)),
        ({"by_label": "yes"}, "by_label must be True or False"),
        ({"keep": 0.5, "cost": "bottleneck"}, "cost='bottleneck' does not support keep"),
        ({"by_label": True, "cost": "hausdorff"}, "cost='hausdorff' does not support by_label"),
        ({"keep": 0.5, "under": "similarity"}, "keep under similarity needs scale_range"),
        ({"keep": 0.5, "method": "sod"}, "method='sod' does not support keep"),
        ({"by_label": True, "method": "fptas"}, "method='fptas' does not support by_label"),
        ({"under": "rotation", "method": "reference_point"}, "does not support under='rotation'"),
        ({"start": Similarity.identity(2), "method": "sod"}, "does not support start"),
        ({"start": np.eye(2)}, "start must be a Similarity"),
        ({"start": Similarity.identity(3)}, "start has dimension 3"),
        ({"start": Similarity.mirror(2)}, "needs reflections=True"),
        ({"start": Similarity.from_angle(1), "under": "translation"}, "start turns b"),
        ({"start": Similarity.from_translation([1, 0]), "under": "rotation"}, "start shifts b"),
        ({"start": Similarity.from_scale(2, [0, 0])}, "scales b by 2, which under='rigid'"),
        (
            {"start": Similarity.identity(2), "under": "similarity", "scale_range": (2, 3)},
            "which scale_range",
        ),
    ],
)
def test_what_is_not_supported_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        align(TRIANGLE, TRIANGLE, **options)


def test_keep_and_labels_need_point_sets_with_labels():
    with pytest.raises(InputError, match="there are none in b"):
        emd(TRIANGLE, TRIANGLE.points, by_label=True)
    with pytest.raises(InputError, match="keep is for two point sets"):
        emd(TRIANGLE, SimplexSet([TRIANGLE.points]), keep=0.5)


def test_a_start_whose_distances_would_overflow_is_refused():
    with pytest.raises(InputError, match="start carries b over"):
        align([[0, 0], [1, 0]], [[0, 1], [2, 0]], start=Similarity.from_translation([1e200, 0]))
