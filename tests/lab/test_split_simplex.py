import itertools

import numpy as np
import pytest

from emdlab import InputError, align
from emdlab.lab.datasets.hunted import read_record
from emdlab.lab.datasets.split_simplex import aligning_loss, limit_ratio, split_simplex, worst_cluster
from tests.oracles import pot_emd


@pytest.mark.parametrize(("dim", "shown"), [(2, 2.307), (3, 2.496), (4, 2.674), (5, 2.751)])
def test_the_algorithm_meets_the_formula_and_the_hunt(dim, shown):
    worst = split_simplex(dim)
    found = align(worst.a, worst.b, method="reference_point")
    ratio = pot_emd(worst.a, worst.b.transformed(found.transform)) / pot_emd(worst.a, worst.b)
    assert shown <= ratio == pytest.approx(limit_ratio(dim), rel=3e-3)
    if dim <= 4:
        assert ratio >= read_record(f"reference_point_rigid_{dim}d")[1]["measured"]["ratio"]


def test_in_the_plane_the_limit_is_our_bound():
    assert limit_ratio(2) == pytest.approx(4 / 3**0.5, rel=1e-6)


@pytest.mark.parametrize("dim", range(3, 13))
def test_no_order_aligns_better_than_those_that_are_tried(dim):
    """The vertices of a half are alike, so an order is a choice of the places that the first half takes."""
    cluster, losses = worst_cluster(dim), []
    for places in itertools.combinations(range(dim), dim // 2):
        order = np.argsort([*places, *sorted(set(range(dim)) - set(places))])
        losses.append(aligning_loss(cluster, order))
    assert 2 * min(losses) == pytest.approx(limit_ratio(dim), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"), [({"dim": 1}, "2 or more"), ({"dim": 2, "K": 1}, "10 or more")]
)
def test_bad_sizes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        split_simplex(**options)
