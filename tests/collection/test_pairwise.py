import numpy as np
import ot
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist, directed_hausdorff, squareform

import emdlab
from emdlab import InputError, PointSet, SimplexSet, pairwise


def mixed_sets(dim=2):
    """With and without weights, of several sizes; the last is too large for a batch."""
    rng = np.random.default_rng(0)
    sets = [PointSet(rng.random((n, dim))) for n in (1, 6, 6, 9)]
    sets += [PointSet(rng.random((n, dim)), np.r_[0, rng.random(n - 1)]).normalized() for n in (5, 8, 210)]
    return sets


def by_pot(sets, others, p=2):
    return [
        [ot.emd2(a.shares, b.shares, cdist(a.points, b.points, "minkowski", p=p)) for b in others]
        for a in sets
    ]


@pytest.mark.parametrize(("dim", "p"), [(1, 2), (2, 2), (3, 1), (7, 3), (2, np.inf)])
def test_the_matrix_is_pot_s_and_exactly_symmetric(dim, p):
    sets = mixed_sets(dim)
    found = pairwise(sets, p=p, n_jobs=2)
    np.testing.assert_allclose(found.value, by_pot(sets, sets, p), atol=1e-12)
    assert (found.lower <= found.value).all() and np.allclose(found.lower, found.value, rtol=1e-9, atol=0)
    assert found.symmetric and (found.value == found.value.T).all() and not found.value.diagonal().any()
    assert (found.status, found.partial) == ("converged", False)
    assert np.array_equal(found.value, pairwise(sets, p=p, n_jobs=1).value)


def test_two_collections_give_a_rectangle():
    sets = mixed_sets()
    found = pairwise(sets[:3], iter(sets[2:]))
    np.testing.assert_allclose(found.value, by_pot(sets[:3], sets[2:]), atol=1e-12)
    assert not found.symmetric


def test_unequal_totals_are_partial_unless_the_cost_is_ptd():
    sets = [PointSet([0, 4], [1, 1]), PointSet([1], [1])]
    emd, ptd = pairwise(sets), pairwise(sets, cost="ptd")
    assert (emd.value[0, 1], emd.partial, ptd.value[0, 1], ptd.partial) == (1, True, 2, False)


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_extreme_coordinates_keep_their_digits(unit):
    sets = np.random.default_rng(0).random((3, 5, 2))
    np.testing.assert_allclose(pairwise(sets * unit).value / unit, pairwise(sets).value, rtol=1e-12)


def test_a_far_point_does_not_widen_the_bracket():
    sets = np.random.default_rng(0).random((3, 6, 2))
    sets[:, 0] = 1e9
    found = pairwise(sets)
    np.testing.assert_allclose(found.value, pairwise(sets[:, 1:]).value * 5 / 6, rtol=1e-9)
    np.testing.assert_allclose(found.lower, found.value, rtol=1e-8)


def test_moved_copies_cluster_together():
    rng = np.random.default_rng(0)
    turns = [emdlab.Similarity.from_angle(angle) for angle in (0, 1, 4)]
    sets = [turn.apply(shape + 5) for shape in rng.random((2, 5, 2)) for turn in turns]
    tree = linkage(squareform(pairwise(sets, under="rigid").value), "average")
    assert len(set(fcluster(tree, 2, "maxclust")[:3])) == 1 and tree[-2, 2] < 1e-9 < tree[-1, 2]


@pytest.mark.parametrize(
    "options",
    [{"under": "similarity"}, {"under": "rigid", "p": 1}, {"under": "translation", "cost": "hausdorff"}],
)
def test_both_directions_are_solved_where_they_differ(options):
    a, b = np.random.default_rng(1).random((2, 3, 2)) * [[[1]], [[3]]]
    found = pairwise([a, b], eps=0.01, **options)
    there, back = (emdlab.align(*pair, eps=0.01, **options).value for pair in ((a, b), (b, a)))
    assert found.value.tolist() == [[0, there], [back, 0]] and not found.symmetric


def test_a_set_is_not_at_0_from_itself_if_it_must_be_scaled():
    found = pairwise([[-1.0, 1.0]], under="similarity", scale_range=(2, 3))
    assert found.value[0, 0] == pytest.approx(1, rel=1e-3)


def test_other_costs_and_shapes_need_no_motion():
    a, b = np.random.default_rng(0).random((2, 5, 2))
    expected = [[0, directed_hausdorff(a, b)[0]], [directed_hausdorff(b, a)[0], 0]]
    np.testing.assert_allclose(pairwise([a, b], cost="hausdorff").value, expected)
    found = pairwise([SimplexSet([[[0, 0], [2, 0]]]), [[0, 0]], [[0, 3]]])
    assert found.lower[0, 1] <= 1 <= found.value[0, 1] and found.value[1, 2] == 3


def test_progress_counts_the_pairs_and_can_stop_them():
    seen = []
    assert pairwise(mixed_sets(), progress=lambda *counts: seen.append(counts)).status == "converged"
    assert seen[-1] == (21, 21)
    sets = np.random.default_rng(0).random((40, 30, 3))
    stopped = pairwise(sets, under="rigid", eps=1e-9, progress=lambda *_: True)
    assert stopped.status == "interrupted" and np.isnan(stopped.value[-1, -2])


FLAT, DEEP = np.eye(2), np.eye(3)


@pytest.mark.parametrize(
    ("arguments", "options", "complaint"),
    [
        ([[FLAT, FLAT, DEEP]], {}, r"sets\[2\] has dimension 3 and sets\[0\] has dimension 2"),
        ([[FLAT], [FLAT, DEEP]], {}, r"others\[1\] has dimension 3"),
        ([{"owl": FLAT, "hen": FLAT * np.nan}], {}, "^hen: "),
        ([[FLAT, []]], {}, r"sets\[1\]: there are no points"),
        ([["a.csv"]], {}, "emdlab.read"),
        ([[FLAT]], {"under": "similarity", "scale_range": 2}, "must be a pair"),
        ([[]], {}, "sets is empty"),
        ([FLAT], {}, "one array of shape"),
        ([PointSet(FLAT)], {}, "list of sets, not a PointSet"),
        ([[FLAT, PointSet(FLAT, [1, 2])]], {"cost": "matching"}, r"weights of sets\[1\] differ"),
        ([[FLAT, SimplexSet([FLAT])]], {"under": "rigid"}, r"sets\[1\] holds segments"),
        (
            [[FLAT, PointSet(FLAT, [1, 2])]],
            {"under": "similarity"},
            r"sets\[.\] against sets\[.\]: a partial",
        ),
        ([[FLAT, FLAT]], {"under": "rigd"}, "did you mean 'rigid'"),
        ([[FLAT, FLAT]], {"reflections": True}, "needs a motion"),
        ([[FLAT, FLAT]], {"epsilon": 1}, "epsilon"),
        ([[FLAT, FLAT]], {"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_input_names_the_item(arguments, options, complaint):
    with pytest.raises(InputError, match=complaint):
        pairwise(*arguments, **options)
