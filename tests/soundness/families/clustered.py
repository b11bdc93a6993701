"""The bracket of `--max-points`, on sets so small that the optimum of the full input is known."""

import numpy as np

from emdlab import PointSet, align
from emdlab.clustered import _largest_scale, _side, solve_clustered
from tests.soundness.frame import Plant
from tests.soundness.instances import MOTIONS, NORMS, Motion, draw, pick, rotation
from tests.soundness.motions import best_plan_cost, cost_at, upper_bound

SLICE, LONG = 120, 4_000

PLANTS = [
    Plant("clustered.py", "a_cost + most * b_cost, count", "0.0, count"),
    Plant("clustered.py", "a_cost + most * b_cost, count", "a_cost + b_cost, count"),
    Plant("clustered.py", "a_cost + motion.scale * second.cost(", "a_cost + second.cost("),
    Plant("clustered.py", "(a_moment + 2 * reach)", "(a_moment + reach)"),
    Plant(
        "clustered.py",
        "a.clusters.first_moment() + a.cost(a.moves(2), math.inf)",
        "a.clusters.first_moment()",
    ),
    Plant("clustered.py", "return float(rise - _ROUNDING", "return float(2 * rise - _ROUNDING"),
    Plant("clustered.py", "return max(lower - problem.tolerance", "return max(rough - problem.tolerance"),
]


def check(rng):
    pick(rng, (_any_case, _any_case, _hidden_copy, _light_point_far_out))(rng)


def _hidden_copy(rng):
    """`a` is a part of `b`, moved and much enlarged. The optimum is 0, though the clusters of `b` miss it."""
    dim, scale, p = pick(rng, (1, 2, 2)), pick(rng, (1, 30, 1000)), pick(rng, NORMS)
    b, cost = rng.normal(size=(pick(rng, (4, 6)), dim)), pick(rng, ("matching", "hausdorff"))
    a = scale * b[:2] @ rotation(rng, dim).T + rng.normal(size=dim)
    options = {"cost": cost, "p": p, "scale_range": (0.9 * scale, 1.1 * scale), "max_cells": 300, "eps": 0.1}
    result = solve_clustered(a, b, "similarity", max_points=2, **options).result
    assert result.lower <= 1e-12 * scale
    table = np.linalg.norm(a[:, None] - result.transform.apply(b), p, axis=2)
    assert result.value >= best_plan_cost(table, None, None, cost) - 1e-9 * scale


def _light_point_far_out(rng):
    """The limit on the scale is tight when nearly all of each set lies at one place."""
    light, scale = 10 ** rng.uniform(-3, -1), 10 ** rng.uniform(0, 2)
    a, b = PointSet([0, 1], [1 - light, light]), PointSet([0, 0, 1], [0.5, 0.5 - light, light])
    sides = (_side(each, pick(rng, (1, 2, 3)), normalize=True, worst_case=False) for each in (a, b))
    assert scale <= _largest_scale(*sides, reach=light * (scale - 1))  # The cost of scaling about 0.


def _any_case(rng):
    costs = ("emd", "emd", "ptd", "matching")
    case = draw(rng, dims=(1, 2, 2), sizes=(4, 6, 9), cost=costs, under=("translation", *MOTIONS))
    a, b, most = PointSet(case.a, case.a_weights), PointSet(case.b, case.b_weights), pick(rng, (1, 2, 3, 5))
    if case.under == "translation" and rng.random() < 0.7:
        result = solve_clustered(a, b, max_points=most, cost=case.cost, p=case.p).result
        lowest = highest = cost_at(case, Motion(case.planted.rotation, 1.0, 0.0))
    else:
        result = solve_clustered(a, b, max_points=most, max_cells=300, eps=0.3, **case.options).result
        highest = upper_bound(case, rng, align(a, b, **case.options, max_cells=300).transform)
        lowest = cost_at(case, result.transform)
    assert result.lower <= highest + case.rounding
    assert result.value >= lowest * (1 - 1e-9) - 1e3 * case.rounding
