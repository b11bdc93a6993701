"""The implicit search against plain enumeration, and that against the paper's loops written out."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from emdlab import PointSet, align
from emdlab.alignment.ding_xu import base_selection, sod_motion
from emdlab.alignment.ding_xu.grids import Grids
from emdlab.alignment.ding_xu.placing import evaluate
from emdlab.alignment.ding_xu.regions import Regions, new_walk, region_bound
from emdlab.alignment.ding_xu.roles import Roles
from emdlab.alignment.ding_xu.schemes import _enumerated
from emdlab.alignment.ding_xu.upper_bound import upper_bound
from emdlab.alignment.posing import pose
from tests.alignment.ding_xu.literal import instance, spread_over
from tests.oracles import cost_of, distances


def coarse_grids(a, b, improved, steps, **arguments):
    """Grids whose balls are `steps` spacings in radius, and the grid_scale that gives them."""
    roles = Roles(pose(a, b, **arguments))
    grid_scale = Grids.of(roles, improved, 1).steps / steps
    return Grids.of(roles, improved, grid_scale).below(upper_bound(roles, None).value), grid_scale


def test_enumeration_is_the_papers_loop():
    a, b = PointSet([[0, 0], [3, 1]], [1, 2]), PointSet([[0, 0], [1, 0], [1, 2]], [0.5, 0.9, 0.7])
    steps, base = 1.1, list(base_selection(b))
    gammas = align(a, b, method="sod").value / 2.0 ** np.arange(1 + math.ceil(math.log2(2 * 3 * 3 * 5)))
    cross = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    grids = [
        {tuple(p + 2 * gamma / b.shares[j] / steps * k) for p in a.points for gamma in gammas for k in cross}
        for j in base
    ]
    placed = np.array([sod_motion(b.points[base], g).apply(b.points) for g in itertools.product(*grids)])
    nearest = np.linalg.norm(placed[:, :, None] - a.points, axis=3).min(axis=2) @ b.shares
    result = align(a, b, method="fptas", eps=1, search="enumerate", grid_scale=72 * 6 * math.sqrt(2) / steps)
    costs = [cost_of(a, b.with_points(points)) for points in placed[nearest <= result.value + 1e-9]]
    assert result.value == pytest.approx(min(costs))
    assert result.stats["candidates"] == len(placed)
    assert result.stats["evaluated"] == len(placed) + 4


@pytest.mark.parametrize(
    ("kind", "dim", "under", "improved", "steps"),
    spread_over(
        [
            (1, "similarity", True, 1.5),
            (2, "translation", True, 7.5),
            (2, "rigid", False, 2.1),
            (2, "rigid", True, 1.2),
            (2, "similarity", False, 1.1),
            (3, "rigid", True, 0.5),
        ],
        each=3,
    ),
)
def test_the_implicit_search_matches_enumeration(kind, dim, under, improved, steps):
    a, b, arguments = instance(kind, dim, under, seed=2)
    arguments |= {"eps": 0.02, "reflections": under == "rigid" and not improved}
    grids, grid_scale = coarse_grids(a, b, improved, steps, **arguments)
    arguments |= {"method": "fptas_improved" if improved else "fptas", "grid_scale": grid_scale}
    listed, implicit = (align(a, b, search=search, **arguments) for search in ("enumerate", "implicit"))
    assert listed.value - 1e-9 <= implicit.value <= 1.005 * listed.value + 1e-9
    assert (implicit.status, implicit.guarantee, listed.guarantee) == ("converged", None, None)
    assert listed.stats["ended_by"] == "enumeration"
    proved = implicit.value <= 1.005 * implicit.lower + 1e-9
    assert implicit.stats["ended_by"] == ("lower_bound" if proved else "regions")
    assert exhausted(grids) == pytest.approx(listed.value, abs=1e-9)


def exhausted(grids):
    """The least cost that the regions find alone, without slack."""
    regions, best = Regions(grids, 0.0), math.inf
    while not regions.finished:
        if found := regions.advance(best):
            candidate, best = found
            assert grids.cost(candidate) == pytest.approx(best)
    return best * grids.roles.problem.value_unit


@pytest.mark.parametrize(("cost", "under"), [("emd", "similarity"), ("hausdorff", "rigid")])
def test_regions_match_enumeration_in_space(cost, under):
    rng = np.random.default_rng(3)
    a, b = (PointSet(rng.random((size, 3))) for size in ((2, 3) if cost == "emd" else (4, 2)))
    grids = replace(coarse_grids(a, b, False, 1.1, under=under, cost=cost, eps=1)[0], rungs=5)
    listed = _enumerated(grids, upper_bound(grids.roles, None)).candidate
    assert exhausted(grids) == pytest.approx(grids.cost(listed) * grids.roles.problem.value_unit, abs=1e-9)


@pytest.mark.parametrize("kind", ["equal", "a lighter", "hausdorff"])
@pytest.mark.parametrize("under", ["rigid", "similarity"])
@pytest.mark.parametrize("dim", [2, 3])
def test_no_sod_of_a_region_strays_further_or_costs_less_than_its_bound(kind, under, dim):
    a, b, arguments = instance(kind, dim, under)
    grids, _ = coarse_grids(a, b, False, 2, eps=1, **arguments)
    roles, rng, tightest = grids.roles, np.random.default_rng(0), 0.0
    stage = roles.stage(roles.variants[0], roles.base)
    walk = new_walk(grids, stage, grids.radii(roles.base))
    for _ in range(100):
        walk.centers[:] = rng.normal(size=walk.centers.shape) / 3
        walk.spreads[:] = 10 ** rng.uniform(-3, 0) * rng.integers(0, 3, dim)
        bound, middle = region_bound(stage, walk), stage.moved.copy()
        for directions in rng.normal(size=(10, dim, dim)):
            offsets = directions * (walk.spreads / np.linalg.norm(directions, axis=1))[:, None]
            assert evaluate(stage, walk.centers + offsets, np.inf)[0] >= bound - 1e-12
            strayed = np.linalg.norm(stage.moved - middle, axis=0)
            assert (strayed <= walk.strays + 1e-12).all()
            tightest = max(tightest, (strayed / (walk.strays + 1e-12))[roles.base[1]])
    assert tightest > (0.9 if under == "rigid" else 0.4)  # The bound is not idle.


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("steps", [0.5, 1.01, 2.3, 5.2])
def test_a_grid_lists_each_point_of_the_union_once(dim, steps):
    a, b, arguments = instance("equal", dim, "rigid")
    grids, _ = coarse_grids(a, b, True, steps, eps=1, **arguments)
    ball = [k for k in itertools.product(range(-6, 7), repeat=dim) if math.hypot(*k) <= steps]
    union = {tuple(x / 2**rung for x in k) for k in ball for rung in range(grids.rungs)}
    rungs, indices = grids.grid()
    assert sorted(map(tuple, indices / 2.0 ** rungs[:, None])) == sorted(union)
    assert grids.points_per_grid == len(union)


def test_the_printed_ladder_is_shorter_than_theorem_2_needs():
    a, b = map(PointSet, np.random.default_rng(0).random((2, 3, 2)))
    grids = Grids.of(Roles(pose(a, b, eps=0.5)), False, 1)
    assert 2 * 2 * math.log2(3) < math.log2(3 * 3 * 4 * 7) <= grids.rungs - 1


def test_lemma_14_needs_whole_flows():
    """Half a unit from each point to each is a flow whose Bottleneck is below that of every matching."""
    a, b = np.zeros((2, 2)), np.array([[1.0, 0], [-1, 0]])
    split_bottleneck = (np.full((2, 2), 0.5) * distances(a, b)).max()
    assert align(a, b, method="fptas", cost="bottleneck", eps=0.1).lower > 1.9 * split_bottleneck
