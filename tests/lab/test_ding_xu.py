import itertools
import re
from pathlib import Path

import numpy as np
import pytest

from emdlab import InputError, PointSet, align
from emdlab.lab.api import evaluate
from emdlab.lab.datasets.ding_xu import hidden_pattern, unequal_weights
from emdlab.lab.datasets.hunted import read_record, records
from emdlab.lab.datasets.pebble import pebble
from emdlab.lab.hunt.off_grid import off_grid
from emdlab.lab.problems.point_costs import independent_cost
from tests.oracles import pot_emd

PAGE = (Path(__file__).parents[2] / "docs" / "papers" / "ding-xu.md").read_text("utf-8")


@pytest.mark.parametrize(("cost", "pattern"), [("emd", "b"), ("matching", "a"), ("hausdorff", "a")])
def test_the_hidden_pattern_is_matched_to_the_points_that_it_was_made_from(cost, pattern):
    instance = hidden_pattern(np.random.default_rng(0), 20, 2, noise=0.002, pattern=pattern)
    plan = align(instance.a, instance.b, method="fptas_improved", cost=cost, eps=0.5).plan.tocoo()
    assert sorted(plan.col if pattern == "a" else plan.row) == instance.extras["planted"].tolist()


def test_the_masses_differ_as_asked():
    a, b = unequal_weights(np.random.default_rng(0), 5, 2, mass_ratio=1.5)
    assert b.total / a.total == pytest.approx(1.5)
    with pytest.raises(InputError, match="mass_ratio"):
        unequal_weights(np.random.default_rng(0), 5, 2, mass_ratio=0)


@pytest.mark.parametrize(
    ("algorithm", "claim"),
    [("sod", "dx_theorem_2"), ("fptas_rounded", "dx_theorem_3"), ("fptas_improved_rounded", "dx_theorem_4")],
)
def test_runs_are_judged_by_their_theorem(algorithm, claim):
    row = evaluate(algorithm, "known_optimum", n=5, dim=2, epsilon=0.1, seed=0, under="rigid")
    assert (row["claim"], row["verdict"]) == (claim, "holds")


@pytest.mark.parametrize("algorithm", ["fptas", "fptas_rounded", "fptas_enumerated"])
def test_a_coarse_grid_claims_nothing(algorithm):
    row = evaluate(algorithm, "known_optimum", n=4, dim=2, epsilon=0.1, seed=0, under="rigid", grid_scale=1e6)
    assert row["verdict"] == "no_bound"


def kept_ratio(name, **changes):
    """A kept instance's ratio by POT or SciPy, from a fresh optimum; and the ratio in its file."""
    instance, entries = read_record(name)
    a, b, axes, algorithm = instance.a, instance.b, entries["axes"], entries["algorithm"]
    family = {"under": axes["under"], "cost": axes["cost"]}
    best = align(a, b, eps=1e-7, **family).transform
    options = {"eps": axes["epsilon"], "grid_scale": axes.get("grid_scale", 1)} | changes
    options |= {"round_from": best} if algorithm.endswith("_rounded") else {"search": "enumerate"}
    found = align(a, b, method=algorithm.rpartition("_")[0], **family, **options).transform
    value, optimum = (independent_cost(a, b.transformed(each), axes["cost"], 2) for each in (found, best))
    return value / optimum, entries["measured"]["ratio"]


@pytest.mark.parametrize(
    "name", [case["record"] for found in ("rounded_*_2d", "coarse_*") for case in records(found)]
)
def test_a_kept_instance_is_as_bad_as_its_file_says(name):
    ratio, recorded = kept_ratio(name)
    assert ratio - 1 == pytest.approx(recorded - 1, rel=1e-3)


@pytest.mark.parametrize(
    ("method", "cost", "rounded", "coarse", "eps"),
    [
        ("fptas", "emd", "rounded_emd_rigid_basic_2d", "coarse_emd_basic_2d", 0.79),
        ("fptas_improved", "emd", "rounded_emd_rigid_improved_2d", "coarse_emd_improved_2d", 0.21),
        ("fptas_improved", "bottleneck", "rounded_bottleneck_rigid_2d", "coarse_bottleneck_2d", 0.325),
    ],
)
def test_the_grids_break_where_the_manual_says(method, cost, rounded, coarse, eps):
    first, last = map(int, re.search(rf"`{method}`, {cost} \| (\d+) \| (\d+) ", PAGE).groups())
    for grid_scale, breaks in ((first - 1, False), (first, True)):
        ratio, _ = kept_ratio(rounded, eps=0.9 / grid_scale, grid_scale=grid_scale)
        assert (ratio > 1 + 0.9 / grid_scale) == breaks
    assert kept_ratio(coarse, eps=eps, grid_scale=last)[0] > 1 + eps


@pytest.mark.parametrize(
    ("cost", "under"), [("matching", "translation"), ("bottleneck", "similarity"), ("hausdorff", "rigid")]
)
def test_the_hunts_instances_have_the_optimum_that_they_come_with(cost, under):
    rng = np.random.default_rng(1)
    space = off_grid(rng, 10, 2, "fptas", 0.9, under=under, cost=cost)
    instance = space.instance(rng.normal(size=space.size))
    found = align(instance.a, instance.b, under, cost=cost, eps=1e-5)
    assert found.value == pytest.approx(instance.optimum.upper, rel=1e-4)


def test_too_few_points_to_hold_an_optimum_are_hunted_in_the_usual_space():
    space = off_grid(np.random.default_rng(0), 4, 2, "fptas", 0.9)
    assert space.instance(np.ones(space.size)).optimum is None


@pytest.mark.parametrize("dim", [2, 3])
def test_a_pebble_has_one_best_place(dim):
    """Two samples fit, and no half turn about the principal axes comes close."""
    points = pebble(np.random.default_rng(0), 800, dim)
    points = (points - points.mean(axis=0)) @ np.linalg.eigh(np.cov(points.T))[1]
    a, b = PointSet(points[:400]), points[400:]
    turns = [signs for signs in itertools.product((1, -1), repeat=dim) if np.prod(signs) == 1]
    same, *turned = (pot_emd(a, PointSet(b * signs)) for signs in turns)
    assert min(turned) > 1.3 * same
