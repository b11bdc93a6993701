"""Ding and Xu's methods: their `lower`, their guarantees, and the bounds by which they pass over candidates.

The search of a scheme stops at a proved ratio, which would hide a false theorem. So the guarantee is also
tried on the candidate that the proof picks, and the regions run alone with an incumbent that cannot help.
"""

import numpy as np

from emdlab import PointSet, align
from emdlab.alignment.ding_xu.grids import Grids
from emdlab.alignment.ding_xu.regions import Regions, new_walk, region_bound
from emdlab.alignment.ding_xu.roles import Roles
from emdlab.alignment.ding_xu.rounding import rounded
from emdlab.alignment.ding_xu.upper_bound import upper_bound as best_tuple
from emdlab.alignment.posing import pose
from emdlab.claims.ding_xu import RIGID_UPPER_BOUND, SHARPER_UPPER_BOUND
from tests.soundness.frame import Plant
from tests.soundness.instances import draw, pick
from tests.soundness.motions import cost_at, upper_bound

SLICE, LONG = 350, 10_000

_HERE = "alignment/ding_xu/"
PLANTS = [
    Plant(_HERE + "implicit.py", "return self._search.lower if", "return 1.1 * self._search.lower if"),
    Plant(_HERE + "schemes.py", " and grid_scale == 1 and", " and"),
    Plant(_HERE + "grids.py", "constant = 8 * 3 **", "constant = 0.03 * 3 **"),
    Plant(_HERE + "bases.py", "int(weights.argmax())", "int(weights.argmin())"),
    Plant(_HERE + "rounding.py", "rungs = _least_rungs(", "rungs = 3 + _least_rungs("),
    Plant(_HERE + "roles.py", "most = 3 * width / closest", "most = 0.3 * width / closest"),
    Plant(_HERE + "upper_bound.py", "np.stack([roles.a.points]", "np.stack([roles.a.points[:2]]"),
    Plant(_HERE + "placing.py", "if stage.balanced and math", "if math"),
    Plant(_HERE + "regions.py", " + stretch * walk.from_first[j]", ""),
    Plant(_HERE + "regions.py", " + twist * walk.from_line[j]", ""),
    Plant(_HERE + "regions.py", "spacing * math.sqrt(diagonal) / 2", "spacing * math.sqrt(diagonal) / 8"),
    Plant("claims/ding_xu.py", "1 + 3.0 ** (s.d - 1) * s.m", "1.5"),
]

_SCHEMES = ("fptas", "fptas_improved")
_MOST_CANDIDATES = 150_000
_SECONDS = 0.25
"""A few searches in space take far longer than all the others together. Their `lower` is checked as it is."""


def check(rng):
    part = pick(rng, (_sod, _sod, _sod, _scheme, _scheme, _region, _region, _region, _regions, _regions))
    dims = {_sod: (1, 2, 2, 3, 3, 4), _region: (1, 2, 3, 3)}.get(part, (1, 2, 2, 2, 2, 2, 3))
    case = draw(rng, dims, sizes=(1, 2, 3, 3, 4, 4, 5), p=(2.0,))
    a, b = PointSet(case.a, case.a_weights), PointSet(case.b, case.b_weights)
    part(rng, case, a, b)


def _rounding(problem):
    return 8 * problem.tolerance * problem.value_unit


def _assert_true(result, upper, rounding):
    assert result.lower <= upper
    if guarantee := result.guarantee:
        assert result.value <= guarantee.factor * upper + guarantee.additive + rounding


def _sod(rng, case, a, b):
    result, problem = align(a, b, method="sod", **case.options), pose(a, b, **case.options)
    upper = upper_bound(case, rng, result.transform)
    _assert_true(result, upper, _rounding(problem))
    if result.guarantee.claim == RIGID_UPPER_BOUND.key:
        sharper = Roles(problem).guarantee(SHARPER_UPPER_BOUND)
        assert result.value <= sharper.factor * upper + _rounding(problem)


def _scheme(rng, case, a, b):
    eps = pick(rng, (1, 0.5) if a.dim == 3 else (1, 0.3, 0.05))
    options = {**case.options, "method": pick(rng, _SCHEMES), "eps": eps}
    best = align(a, b, **case.options, eps=1e-2, max_cells=300)
    upper, rounding = upper_bound(case, rng, best.transform), _rounding(pose(a, b, **case.options))
    grid_scale = pick(rng, (1, 1, 1e7))  # On the coarse grid the incumbent stays above the optimum.
    _assert_true(align(a, b, **options, grid_scale=grid_scale, time_limit=_SECONDS), upper, rounding)

    # The search's slack of eps / 4 needs a candidate within 1 + 0.56 eps, near any motion that beats SOD.
    proofs = align(a, b, **options, round_from=best.transform)
    if best.value <= min(proofs.stats["upper_bound"], 1.01 * upper):
        assert cost_at(case, proofs.transform) <= (1 + 0.56 * eps) * best.value + rounding


def _grids(rng, case, a, b, steps):
    roles, improved = Roles(pose(a, b, **case.options, eps=1)), rng.random() < 0.5
    grid_scale = Grids.of(roles, improved, 1).steps / steps
    return Grids.of(roles, improved, grid_scale).below(best_tuple(roles, None).value)


def _cost(case, roles, placement):
    """By the oracle, in the units of the search."""
    problem = roles.problem
    motion = problem.to_caller(roles.exchange(placement))
    return (cost_at(case, motion) + 1e-14 * motion.scale * np.abs(case.b).max()) / problem.value_unit


def _region(rng, case, a, b):
    """One region, around tuples of every shape, against tuples on its rim."""
    grids = _grids(rng, case, a, b, 2)
    roles, (variant, base) = grids.roles, pick(rng, list(grids.runs()))
    stage = roles.stage(variant, base)
    walk = new_walk(grids, stage, grids.radii(base))
    near = roles.a.points[rng.integers(len(roles.a), size=len(base))]
    walk.centers[:] = near + pick(rng, (0, 1e-9, 0.03, 0.3)) * rng.normal(size=near.shape)
    walk.spreads[:] = 10 ** rng.uniform(-3, 0) * rng.choice([0, 0, 1, 2], len(base))
    bound = region_bound(stage, walk)
    for steps in rng.normal(size=(8, *near.shape)):
        reference = walk.centers + steps * (walk.spreads / np.linalg.norm(steps, axis=1))[:, None]
        cost = _cost(case, roles, roles.placement(variant, base, reference))
        assert bound <= cost * (1 + 1e-9) + 8 * roles.problem.tolerance


def _regions(rng, case, a, b):
    """With the incumbent held just above a coarse grid's best candidate, the regions must still find one."""
    steps = 0.5 if a.dim == 3 else 1.1 if a.dim == 2 and case.under != "translation" else 4.5
    grids = _grids(rng, case, a, b, steps)
    if grids.count > _MOST_CANDIDATES:
        _region(rng, case, a, b)
        return
    roles, tolerance = grids.roles, 8 * grids.roles.problem.tolerance
    method, scale = _SCHEMES[grids.improved], Grids.of(roles, grids.improved, 1).steps / steps
    listed = align(a, b, **case.options, method=method, eps=1, grid_scale=scale, search="enumerate")
    cost = _cost(case, roles, roles.exchange(roles.problem.from_caller(listed.transform)))
    held, regions = cost * (1 + 1e-6) + tolerance, Regions(grids, 0.0)
    while not (found := regions.advance(held)):
        assert not regions.finished
    assert _cost(case, roles, grids.placement(found[0])) <= held + tolerance
    best = align(a, b, **case.options, method="flow_transformation", starts=4)
    nearby = rounded(grids, roles.exchange(roles.problem.from_caller(best.transform)), cost, finest=True)[0]
    assert cost <= _cost(case, roles, grids.placement(nearby)) * (1 + 1e-9) + tolerance
