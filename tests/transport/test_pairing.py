import math
from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import cdist, directed_hausdorff

from emdlab import InputError, PointSet
from emdlab.transport.pairing import pairing_cost


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
@pytest.mark.parametrize(("n", "m"), [(5, 5), (3, 6), (6, 3), (1, 4)])
def test_pairing_costs_equal_brute_force(n, m, p):
    rng = np.random.default_rng(n)
    a, b = rng.normal(size=(n, 2)), rng.normal(size=(m, 2))
    lengths = cdist(a, b, "minkowski", p=p)
    short = lengths if n <= m else lengths.T
    pairings = np.array(
        [short[range(len(short)), list(chosen)] for chosen in permutations(range(max(n, m)), len(short))]
    )
    expected = {
        "matching": pairings.sum(axis=1).min(),
        "bottleneck": pairings.max(axis=1).min(),
        "hausdorff": lengths.min(axis=1).max(),
    }
    for cost, value in expected.items():
        found = pairing_cost(PointSet(a), PointSet(b), cost, p)
        paid = found.plan.toarray() * lengths
        assert [found.lower, found.value] == pytest.approx([value, value])
        assert (paid.sum() if cost == "matching" else paid.max()) == pytest.approx(value)


def test_a_large_hausdorff_distance_equals_scipys():
    a, b = np.random.default_rng(0).normal(size=(2, 1500, 3))
    assert pairing_cost(PointSet(a), PointSet(b), "hausdorff", 2).value == pytest.approx(
        directed_hausdorff(a, b)[0]
    )


def test_points_without_weight_take_no_part_and_unequal_weights_are_refused():
    assert pairing_cost(PointSet([9, 0], [0, 2]), PointSet([1]), "bottleneck", 2).plan.toarray().tolist() == [
        [0],
        [1],
    ]
    with pytest.raises(InputError, match="weights of a differ"):
        pairing_cost(PointSet([9, 0], [1, 2]), PointSet([1]), "matching", 2)
