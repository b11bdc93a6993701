"""`w2` and `align(cost="w2")` against POT, closed forms and planted motions. Brute force is in the fuzzer."""

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import special_ortho_group

import emdlab
from emdlab import InputError, PointSet, Similarity


def pot_w2(a, b):
    return np.sqrt(ot.emd2(a.shares, b.shares, cdist(a.points, b.points, "sqeuclidean")))


def copy_of(n, dim, noise, seed=0):
    """A set, a shuffled and moved noisy copy, and the motion that takes the copy back."""
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(n, dim))
    motion = Similarity(special_ortho_group.rvs(dim, random_state=rng), 1, rng.normal(size=dim))
    return a, motion.apply(rng.permutation(a + noise * rng.normal(size=a.shape))), motion.inv()


@pytest.mark.parametrize(("n", "m", "dim"), [(9, 6, 1), (30, 20, 2), (3, 40, 3), (12, 12, 7)])
@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_the_distance_is_pots_in_any_unit(n, m, dim, unit):
    rng = np.random.default_rng(n)
    a, b = (PointSet(rng.random((k, dim)), np.r_[0, k * rng.random(k - 1)]) for k in (n, m))
    found = emdlab.w2(a.with_points(a.points * unit), b.with_points(b.points * unit))
    assert [found.lower / unit, found.value / unit] == pytest.approx([pot_w2(a, b)] * 2, rel=1e-9)
    assert found.plan.sum(axis=1) == pytest.approx(a.shares) and found.plan.sum(axis=0) == pytest.approx(
        b.shares
    )


def test_labels_count_only_when_asked_and_must_balance():
    a, b = PointSet([0, 3], labels=["C", "N"]), PointSet([0, 3], labels=["N", "C"])
    assert emdlab.w2(a, b).value == 0 and emdlab.w2(a, b, by_label=True).value == pytest.approx(3)
    assert emdlab.align(a, b, cost="w2", by_label=True, reflections=True).value < 1e-12
    with pytest.raises(InputError, match="'N'"):
        emdlab.w2(a, PointSet([0, 3], labels=["C", "C"]), by_label=True)


@pytest.mark.parametrize("noise", [1e-7, 0.1])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_copy_closes_to_a_millionth_and_is_no_worse_than_the_planted_motion(dim, noise):
    a, b, back = copy_of(40, dim, noise)
    found = emdlab.align(a, b, cost="w2", eps=1e-6)
    assert found.status == "converged" and found.value <= (1 + 1e-6) * found.lower + 1e-10
    assert 0.8 * emdlab.w2(a, back.apply(b)).value < found.value <= emdlab.w2(a, back.apply(b)).value
    assert found.value == pytest.approx(emdlab.w2(a, found.transform.apply(b)).value, rel=1e-9)


def test_the_boxes_find_an_optimum_that_the_first_descents_miss():
    a, b = np.random.default_rng(1).normal(size=(2, 30, 3))
    local = emdlab.align(a, b, cost="w2", method="flow_transformation", starts=16)
    found = emdlab.align(a, b, cost="w2", eps=1e-6)
    assert found.lower < found.value < 0.999 * local.value
    assert found.value == pytest.approx(pot_w2(PointSet(a), PointSet(found.transform.apply(b))))
    again = emdlab.align(a, b, cost="w2", method="flow_transformation", start=found.transform)
    assert again.value == pytest.approx(found.value)


def test_threads_do_not_change_the_answer():
    rng = np.random.default_rng(2)
    a, b = (PointSet(side, rng.random(30)) for side in copy_of(30, 3, 0.2)[:2])
    one, two = (emdlab.align(a, b, cost="w2", n_jobs=jobs) for jobs in (1, 2))
    assert (one.value, one.lower, one.stats) == (two.value, two.lower, two.stats)


def test_large_sets_start_from_clusters():
    a, b, back = copy_of(220, 2, 0.02)
    found = emdlab.align(a, 3 * b, "similarity", cost="w2")
    assert found.status == "converged" and found.value <= emdlab.w2(a, back.apply(b)).value
    assert found.plan.sum() == pytest.approx(1) and found.transform.scale == pytest.approx(1 / 3, rel=0.01)


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_cells": 500}, "cell_limit"),
        ({"max_memory": 1000}, "memory_limit"),
        ({"time_limit": 1e-9}, "time_limit"),
        ({"progress": lambda now: True}, "interrupted"),
    ],
)
def test_a_limit_leaves_a_true_bracket(limit, status):
    a, b = np.random.default_rng(3).normal(size=(2, 12, 3))
    found, best = emdlab.align(a, b, cost="w2", **limit), emdlab.align(a, b, cost="w2")
    assert found.status == status and found.guarantee is None
    assert found.lower <= best.value and best.lower <= found.value


@pytest.mark.parametrize(
    "options", [{"p": 1}, {"keep": 0.5}, {"method": "sod"}, {"method": "reference_point"}], ids=str
)
def test_what_w2_lacks_is_refused_by_name(options):
    with pytest.raises(
        InputError, match=f"does not support .*{'w2' if 'method' in options else next(iter(options))}"
    ):
        emdlab.align([[0, 0], [1, 0]], [[0, 0], [2, 0]], cost="w2", **options)
