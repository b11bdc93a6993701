import math

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

import emdlab
from emdlab import InputError, PointSet, Similarity, SimplexSet
from emdlab.clustered import solve_clustered
from emdlab.transport.clustering import cluster
from emdlab.transport.pairing import pairing_cost

SQUARE = SimplexSet([[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]])


def clumps(rng, count, spread=0.03, size=1.0):
    """Four tight clumps, so that the widened bracket is narrow enough to be wrong if it can be."""
    return size * (rng.normal(size=(4, 2))[np.arange(count) % 4] + spread * rng.normal(size=(count, 2)))


def cost_of(a, b, cost, p):
    if cost in ("matching", "hausdorff"):
        return pairing_cost(a, b, cost, p).value
    lengths = cdist(a.points, b.points, "minkowski", p=p)
    if cost == "ptd":
        return ot.emd2(a.shares, b.shares, lengths)
    mass = min(a.total, b.total)
    return ot.partial.partial_wasserstein2(a.weights, b.weights, lengths, m=mass * (1 - 1e-13)) / mass


@pytest.mark.parametrize("under", ["none", "translation", "rigid", "similarity"])
@pytest.mark.parametrize(
    ("cost", "m", "p"),
    [
        ("emd", 12, 2),
        ("emd", 8, 1),
        ("emd", 16, 2),
        ("ptd", 9, math.inf),
        ("matching", 11, 2),
        ("hausdorff", 9, 2),
    ],
)
def test_the_bracket_holds_for_the_full_input(under, cost, m, p):
    rng = np.random.default_rng(m)
    a = PointSet(clumps(rng, 12), np.ones(12))
    b = PointSet(clumps(rng, m, size=0.1 if under == "similarity" else 1), np.ones(m))
    options = {"scale_range": (8, 12)} if under == "similarity" and (m != 12 and cost != "ptd") else {}
    found, *clusters = solve_clustered(a, b, under, max_points=4, cost=cost, p=p, eps=0.02, **options)
    if under == "none":
        best = realised = cost_of(a, b, cost, p)
    else:
        best = emdlab.align(a, b, under, cost=cost, p=p, eps=0.02, **options).value
        realised = cost_of(a, b.transformed(found.transform), cost, p)
    assert [len(side) for side in clusters] == [4, 4]
    assert 0 < found.lower <= min(best, realised)
    assert realised <= found.value <= found.guarantee.factor * best + found.guarantee.additive
    assert (found.status, found.partial) == ("max_points", m != 12 and cost in ("emd", "matching"))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("under", "scale", "p"), [("rigid", 1, 1), ("similarity", 1000, 2)])
def test_a_copy_that_clusters_differently_keeps_a_lower_bound_of_zero(seed, under, scale, p):
    a = np.random.default_rng(seed).normal(size=(40, 2))
    b = Similarity.from_angle(0.8).apply(a) / scale
    found = solve_clustered(a, b, under, max_points=4, p=p, eps=0.05).result
    assert found.stats["cluster_lower"] > 0
    assert found.lower == 0


def test_a_partial_match_pays_for_the_longest_moves_and_not_their_mean():
    """The light set lies on a point that clustering moves far, while most of the mass hardly moves."""
    heavy = PointSet([0.0, 10.0], [1000, 1])
    found = solve_clustered(heavy, PointSet([10.0], [1]), max_points=1).result
    assert found.stats["cluster_value"] > 9.9
    assert found.lower == 0


def test_totals_equal_but_for_rounding_stay_equal():
    a, b = (PointSet(np.arange(n), np.full(n, 1 / n, np.float32)) for n in (3, 7))
    assert not solve_clustered(a, b, max_points=2).result.partial


@pytest.mark.parametrize("unit", [1e-16, 1, 1e16])
def test_a_shape_is_bracketed_through_its_clusters(unit):
    square = SimplexSet(SQUARE.vertices * unit)
    found = solve_clustered([[7 * unit, 3 * unit]], square, "translation", max_points=60).result
    assert 0.3 <= found.lower / unit <= (math.sqrt(2) + math.asinh(1)) / 6 <= found.value / unit <= 0.39


def test_what_clusters_cannot_prove_is_refused():
    points = np.random.default_rng(0).normal(size=(9, 2))
    for b, under, options, message in [
        (points, "rigid", {"cost": "bottleneck"}, "prove nothing"),
        (points, "similarity", {"cost": "hausdorff"}, "scale_range"),
        (PointSet(points, np.ones(9)), "similarity", {}, "scale_range"),
        (SQUARE, "rigid", {"cost": "matching"}, "a shape has none"),
        (points, "rigid", {"max_points": 0}, "max_points"),
    ]:
        with pytest.raises(InputError, match=message):
            solve_clustered(points, b, under, **{"max_points": 3, **options})


@pytest.mark.parametrize("worst_case", [False, True])
def test_clustering_finds_repeated_points_exactly(worst_case):
    points = np.tile(np.random.default_rng(1).normal(size=(5, 3)) + 1e8, (7, 1))
    centers, labels = cluster(points, np.arange(1.0, 36), 20, worst_case=worst_case)
    assert len(centers) == 5
    assert np.array_equal(centers[labels], points)
