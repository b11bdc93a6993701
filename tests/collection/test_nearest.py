import numpy as np
import pytest

import emdlab
from emdlab import InputError, PointSet, nearest


def collection(dim):
    """Sets of many extents, in which the query's two nearest each come three times."""
    rng = np.random.default_rng(dim)
    query = rng.random((5, dim))
    twins = [query + 0.02 * rng.normal(size=query.shape) for _ in range(2)]
    sets = [extent * rng.random((5, dim)) for extent in np.geomspace(0.1, 10, 8)] + 3 * twins
    return query, [sets[index] for index in rng.permutation(len(sets))]


@pytest.mark.parametrize(
    ("dim", "options"),
    [
        (4, {}),
        (2, {"p": 1, "under": "translation"}),
        (2, {"under": "rigid"}),
        (2, {"under": "rigid", "reflections": True, "cost": "matching", "p": np.inf}),
        (2, {"under": "rigid", "method": "reference_point"}),
        (2, {"under": "similarity", "scale_range": (0.5, 2)}),
        (3, {"under": "rigid", "max_cells": 200}),
    ],
)
def test_the_answer_is_the_full_scan_s_with_its_ties(dim, options):
    query, sets = collection(dim)
    solve = emdlab.align if options else emdlab.emd
    scan = [solve(query, other, eps=0.2, **options) for other in sets]
    expected = np.argsort([found.value for found in scan], kind="stable")[:4]
    for n_jobs in (1, 2) if dim == 4 else (2,):
        found = nearest(query, sets, 4, eps=0.2, n_jobs=n_jobs, **options)
        assert found.indices.tolist() == expected.tolist()
        assert found.value.tolist() == [scan[index].value for index in expected]
        assert found.lower.tolist() == [scan[index].lower for index in expected]
        assert found.stats["skipped"] > 0 and sum(found.stats.values()) == len(sets)


def test_a_search_rules_out_what_no_quick_bound_can():
    query, sets = collection(2)
    found = nearest(query, sets, under="translation", cost="hausdorff", eps=0.01, n_jobs=1)
    scan = emdlab.pairwise([query], sets, under="translation", cost="hausdorff", eps=0.01)
    assert found.indices[0] == scan.value.argmin() and found.stats["stopped"] > 0 == found.stats["skipped"]


def test_a_partial_match_is_never_skipped():
    query = PointSet([[0, 0]], [1])
    sets = [PointSet([[1, 0]], [1]), PointSet([[0, 0], [99, 0]], [1, 1])]
    assert nearest(query, sets, n_jobs=1).indices.tolist() == [1]
    assert nearest(query, sets, cost="hausdorff", n_jobs=1).indices.tolist() == [1]
    assert nearest(query, sets, cost="ptd").indices.tolist() == [0]


def test_a_match_carries_its_motion():
    query, sets = collection(2)
    found = nearest(query + 7, sets, under="rigid")
    moved = found.matches[0].transform.apply(sets[found.indices[0]])
    assert emdlab.emd(query + 7, moved).value == pytest.approx(found.value[0])


def test_more_neighbours_than_sets_gives_them_all():
    assert nearest([0], [[3], [1], [2]], 10).indices.tolist() == [1, 2, 0]


def test_bad_input_names_the_item():
    with pytest.raises(InputError, match=r"sets\[1\] has dimension 3 and query has dimension 2"):
        nearest(np.eye(2), [np.eye(2), np.eye(3)])
    with pytest.raises(InputError, match="k must be"):
        nearest([0], [[1]], 0)
