"""The bounds for large sets: witnesses, auctions, short lists of pairs, and tangents.

Half of the instances are single boxes on up to 300 points, against the cost of a motion at a corner. The
others are whole searches on tiny sets, made to use these tiers, with the incumbent held above the optimum.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from emdlab import PointSet, Similarity
from emdlab.alignment.certified.method import exceeds
from emdlab.alignment.certified.regimes import TierChoice
from emdlab.alignment.certified.search import Search
from emdlab.alignment.certified.tiers.table_simplex import TableSimplex
from emdlab.alignment.local_search import freedom_of
from emdlab.alignment.posing import pose
from emdlab.transport.clustering import compact_order
from tests.soundness.boxes import ANGLES, bound_of, data_of, moved_by, on_principal_axes, random_box_around
from tests.soundness.frame import Plant
from tests.soundness.instances import NORMS, draw, pick, rotation, shape, weights
from tests.soundness.motions import best_plan_cost, upper_bound

SLICE, LONG = 300, 12_000

_HOME = "alignment/certified/"
PLANTS = [
    Plant(_HOME + "witness.py", "level - most_fall(data, root, center, half, at)", "level"),
    Plant(_HOME + "tiers/clusters.py", "coarse.shrink * (over_b - over_a)", "over_b - over_a"),
    Plant(
        _HOME + "tiers/clusters.py",
        "b_centers, max(a_blur, b_blur, 1e-4), slack,",
        "b_centers, max(a_blur, b_blur, 1e-4), -slack,",
    ),
    Plant(_HOME + "witness.py", "highest - np.float32(2.001) * np.sqrt(squared)", "highest"),
    Plant(
        _HOME + "tiers/shared_witnesses.py",
        'note["bound"], over_b - over_a)',
        'note["bound"], here - over_a)',
    ),
    Plant(_HOME + "tangents.py", "return sliding + (center[-1] + half[-1]) * turning", "return sliding"),
    Plant(_HOME + "tangents.py", "other = size - reach * apart", "other = size"),
    Plant(_HOME + "blocks.py", " - blocks.radii[k]", ""),
    Plant(_HOME + "tiers/table_auction.py", "singles[3, j] = at.reach[j] + blur", "singles[3, j] = blur"),
    Plant(
        _HOME + "tiers/listed_auction.py",
        "shortlist.ceilings[i]) - bidders.prices[i]",
        "shortlist.ceilings[i]) - bidders.prices[i] + step",
    ),
    Plant(_HOME + "tiers/listed_simplex.py", "max(bound, cost - shortfall)", "max(bound, cost)"),
    Plant(_HOME + "method.py", "cutoff + 3 * problem.tolerance", "cutoff / 2"),
    Plant("transport/auction.py", "    return total / size", "    return 1.05 * total / size"),
    Plant(
        "transport/shortlist.py", "prices[column] < ceiling)", "prices[column] < ceiling and column % 4 > 0)"
    ),
]


def check(rng):
    (_one_box if rng.random() < 0.5 else _whole_search)(rng)


def _tiers_for(problem, rng):
    """Each tier that can take the problem."""
    names = ["listed_simplex", *["table_auction", "listed_auction"] * problem.is_assignment]
    found = [TierChoice(name) for name in names]
    if problem.b_is_covered:
        found.append(TierChoice("clusters", pick(rng, (1, 3, 8, 32, 128))))
        found += [TierChoice("shared_witnesses", pick(rng, (1, 8, 32, 512)))] * (problem.p == 2)
    return found


def _large_problem(rng):
    dim, n = pick(rng, (1, 2, 2, 3, 3)), pick(rng, (8, 20, 20, 40, 70, 70, 130, 300))
    a = rng.random((n, dim)) if rng.random() < 0.6 else shape(rng, n, dim)
    b = (
        a + pick(rng, (0, 1e-6, 0.01, 0.1)) * rng.normal(size=a.shape)
        if rng.random() < 0.7
        else shape(rng, n, dim)
    )
    sides = [(a, np.ones(n)), (b, np.ones(n))]
    if rng.random() < 0.3:
        sides = [(x[: n - rng.integers(n // 2)], weights(rng, n)) for x in (a, b)]
    sets = [PointSet(x[order := compact_order(x)], w_level[order] + 1e-9) for x, w_level in sides]
    return on_principal_axes(pose(*sets, cost=pick(rng, ("emd", "ptd")), p=pick(rng, NORMS)))


def _one_box(rng):
    """At w = 0 a bound holds for every motion of the box. In L_2 no w may pass the exact table's."""
    problem, frame = _large_problem(rng)
    a, b, dim = problem.a, problem.b, problem.dim
    scaling = rng.random() < 0.3
    parameters = np.r_[np.zeros(dim + ANGLES[dim]), 1.0]
    parameters[: None if scaling else -1] += pick(rng, (0, 0.01, 0.1, 0.5)) * rng.uniform(
        -1, 1, len(parameters) - 1 + scaling
    )
    moved = moved_by(parameters, b.points, frame)
    table = np.linalg.norm(a.points[:, None] - moved, problem.p, axis=2)
    true = best_plan_cost(table, a.weights, b.weights, "emd") + problem.tolerance
    data = data_of(problem, frame)
    choices = [data]
    if problem.is_assignment and problem.p == 2:  # Any partners are valid, those of another motion too.
        other = parameters + np.r_[rng.normal(size=len(parameters) - 1), 0] * pick(rng, (0, 0.03, 0.3))
        rows = linear_sum_assignment(cdist(moved_by(other, b.points, frame), a.points))[1]
        choices.append(data._replace(partners=a.points[rows], incumbent=other[None], room=1e3))
    for choice in _tiers_for(problem, rng):
        tier = choice.build(problem, pick(rng, choices))
        for _ in range(4):
            box = random_box_around(rng, parameters, 10 ** rng.uniform(-4, -0.3), scaling)
            assert bound_of(tier, *box, 0, 1.001 * true) <= true
        if problem.p == 2 and len(a) < 100 and choice.clusters is None:
            w_level = rng.integers(7)
            exact = bound_of(TableSimplex(problem, data), *box, w_level, true)
            assert bound_of(choice.build(problem, data), *box, w_level, true) <= exact + problem.tolerance


def _whole_search(rng):
    case = draw(rng, dims=(1, 2, 2, 2, 3), cost=("emd", "emd", "ptd", "matching"))
    problem = pose(PointSet(case.a, case.a_weights), PointSet(case.b, case.b_weights), **case.options)
    upper = upper_bound(case, rng) / problem.value_unit
    assert not exceeds(problem, upper, max_cells=300)
    held, choice = (
        upper * pick(rng, (1.001, 1.05, 1.5)) + problem.tolerance,
        pick(rng, _tiers_for(problem, rng)),
    )
    turn = (
        np.eye(problem.dim) if case.under == "translation" else rotation(rng, problem.dim, case.reflections)
    )
    start = Similarity(turn, float(np.clip(1, *freedom_of(problem)[2:])), np.zeros(problem.dim))
    search = Search(
        problem, start, eps=1e-9, value=held, improve=lambda motion: (motion, held), tiers=[choice]
    )
    search.run(800)
    assert search.lower <= upper
