"""The bracket of `--max-points`, on sets so small that the optimum of the full input is known."""

from emdlab import PointSet, align
from emdlab.clustered import solve_clustered
from tests.soundness.frame import Plant
from tests.soundness.instances import MOTIONS, Motion, draw, pick
from tests.soundness.motions import cost_at, upper_bound

SLICE, LONG = 60, 2_000

PLANTS = [
    Plant("clustered.py", "a_cost + most * b_cost, count", "0.0, count"),
    Plant("clustered.py", "return float(rise - _ROUNDING", "return float(2 * rise - _ROUNDING"),
    Plant("clustered.py", "return max(lower - problem.tolerance", "return max(rough - problem.tolerance"),
]


def check(rng):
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
