"""The search over motions, and the bounds that need no motion.

A good incumbent would hide a false bound, since no bound above it is ever needed. So the search also runs
with a useless start and its value held above the optimum, where only true bounds keep `lower` down.
"""

import numpy as np

from emdlab import PointSet, Similarity, align
from emdlab.alignment.certified.first_boxes import useful_scales
from emdlab.alignment.certified.search import Search
from emdlab.alignment.certified.tiers.worst_pair import WorstPair
from emdlab.alignment.local_search import freedom_of
from emdlab.alignment.motion_free import profile_bound, radial_bound
from emdlab.alignment.posing import pose
from tests.soundness.boxes import ANGLES, bound_of, data_of, moved_by, on_principal_axes, random_box_around
from tests.soundness.frame import Plant
from tests.soundness.instances import draw, pick, rotation
from tests.soundness.motions import best_plan_cost, cost_at, upper_bound

SLICE, LONG = 400, 25_000

PLANTS = [
    Plant("alignment/motion_free.py", "gap / 2 / norm_ratio(p, problem.p, problem.dim)", "gap / 2"),
    Plant("alignment/motion_free.py", "[1] - slope * (high - low) / 2 - rounding", "[1] * 1.5"),
    Plant("alignment/motion_free.py", "order = np.argsort(distances)", "order = np.arange(len(distances))"),
    Plant("alignment/certified/symmetry.py", "if p != 2:", "if False:"),
    Plant("alignment/certified/symmetry.py", "if not reflections:", "if False:"),
    Plant(
        "alignment/certified/first_boxes.py",
        "a.first_moment() - 2 * euclidean",
        "a.first_moment() - euclidean",
    ),
    Plant("alignment/certified/first_boxes.py", "half[:-1] *= _OVERLAP", "half[-1] /= 2"),
    Plant(
        "alignment/certified/first_boxes.py",
        "-value * everywhere, value *",
        "-value / 2 * everywhere, value / 2 *",
    ),
    Plant("alignment/certified/boxes.py", "at.reach[j] = slide + at.swing[j]", "at.reach[j] = at.swing[j]"),
    Plant(
        "alignment/certified/minimax.py", "planes.heights[found] = -remainder", "planes.heights[found] = 0"
    ),
    Plant(
        "alignment/certified/search.py",
        "radius = (self.value + problem.tolerance) *",
        "radius = self.value / 9 *",
    ),
    Plant(
        "alignment/certified/tiers/table_simplex.py", ".lower / scorer.moved", ".lower / scorer.moved * 1.01"
    ),
    Plant(
        "alignment/certified/tiers/worst_pair.py",
        'max(note["bound"], bound, finer)',
        "1.01 * max(bound, finer)",
    ),
    Plant("alignment/certified/bounds.py", " + relaxation.mu * relaxation.spread", ""),
    Plant(
        "alignment/certified/tiers/tier.py", "abs(center[axis]) - half[axis], 0.0", "abs(center[axis]), 0.0"
    ),
]


def check(rng):
    case = draw(rng)
    a, b = PointSet(case.a, case.a_weights), PointSet(case.b, case.b_weights)
    cells = 1500 if a.dim == 3 and case.under != "translation" else 3000
    searched = a.dim <= 3 or case.under == "translation"
    effort = {"max_cells": cells // 5} if searched else {"method": "flow_transformation"}
    result = align(a, b, **case.options, eps=1e-2, **effort)
    upper = upper_bound(case, rng, result.transform)
    assert result.lower <= upper
    problem = pose(a, b, **case.options)
    unit = problem.value_unit
    assert abs(result.value - cost_at(case, result.transform)) <= 1e-8 * upper + 8 * problem.tolerance * unit
    if guarantee := result.guarantee:
        assert result.value <= guarantee.factor * upper + guarantee.additive

    held = upper / unit * pick(rng, (1.001, 1.05, 1.5)) + problem.tolerance
    assert radial_bound(problem) * unit <= upper
    if not problem.partial and case.under != "translation":
        assert profile_bound(problem, useful_scales(problem, freedom_of(problem), held)) * unit <= upper
    if searched:
        turn = np.eye(a.dim) if case.under == "translation" else rotation(rng, a.dim, case.reflections)
        start = Similarity(turn, float(np.clip(1, *freedom_of(problem)[2:])), np.zeros(a.dim))
        search = Search(problem, start, eps=1e-9, value=held, improve=lambda motion: (motion, held))
        search.run(cells)
        assert search.lower * unit <= upper
    if case.cost in ("bottleneck", "hausdorff") and case.under != "translation" and a.dim in (2, 3):
        _boxes_round(problem, problem.from_caller(result.transform), rng)


def _boxes_round(problem, motion, rng):
    """Under the maximum costs a bound holds for every motion of a box, so for one at a corner."""
    problem, frame = on_principal_axes(problem)
    frame, parameters = (
        motion.rotation @ frame,
        np.r_[motion.translation, [0] * ANGLES[problem.dim], motion.scale],
    )
    tier, moved = WorstPair(problem, data_of(problem, frame)), moved_by(parameters, problem.b.points, frame)
    table = np.linalg.norm(problem.a.points[:, None] - moved, problem.p, axis=2)
    true = best_plan_cost(table, None, None, problem.cost) + problem.tolerance * (1 + motion.scale)
    for _ in range(8):
        center, half = random_box_around(
            rng, parameters, true * 10 ** rng.uniform(-1.5, 0), rng.random() < 0.5
        )
        assert bound_of(tier, center, half, 0, 1.01 * true) <= true
