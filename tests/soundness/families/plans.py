"""The search over plans: the ring at each fineness, and the vertices.

The incumbent is held above the optimum, and the search gets the wide range of scales that goes with it. It
does cap its bound at the cheapest plan that it has met, so that is held up too: only true bounds are left to
keep `lower` down.
"""

import numpy as np

from emdlab import PointSet, align
from emdlab.alignment.certified.first_boxes import useful_scales
from emdlab.alignment.local_search import freedom_of
from emdlab.alignment.plans import space
from emdlab.alignment.plans.search import PlanSearch
from emdlab.alignment.posing import pose
from tests.soundness.frame import Plant
from tests.soundness.instances import draw, pick
from tests.soundness.motions import cost_at, upper_bound

SLICE, LONG = 150, 5_000

_NORMS = (*[2.0] * 8, 1.0, 1.3, 4.0, np.inf)
"""Mostly L_2, where the bound is tight. The plane is drawn too: orientation matters most there."""
_HERE = "alignment/plans"
PLANTS = [
    Plant(f"{_HERE}/search.py", "(least - self._rounding) / self._ratio", "least - self._rounding"),
    Plant(f"{_HERE}/search.py", "if not len(space.pieces) or self._by_maximum:", "if True:"),
    Plant(f"{_HERE}/space.py", "proper=not problem.reflections and ", "proper="),
    Plant(f"{_HERE}/space.py", "0.0 if problem.partial else 0.4", "0.4"),
    Plant(f"{_HERE}/space.py", "shifts=shifts,", "shifts=False,"),
    Plant(f"{_HERE}/parts.py", "room.inner[second] = 0", "room.inner[second] = 1"),
    Plant(f"{_HERE}/pairs.py", "negative ^= (best != pivot) != (", "negative ^= ("),
    Plant(
        f"{_HERE}/relaxation.py", "math.sqrt(u) + math.sqrt(v))\n    bound", "math.sqrt(u + v))\n    bound"
    ),
    Plant(f"{_HERE}/secants.py", "room.pulls[k] * low * high", "room.pulls[k] * (low + high) ** 2 / 4"),
    Plant(f"{_HERE}/branching.py", "(cutoff / factor - floor) / weights[k]", "(cutoff / factor - floor)"),
    Plant(
        f"{_HERE}/tree.py", 'if heap[child]["bound"] < heap[least]', 'if heap[child]["bound"] > heap[least]'
    ),
]


class Held(PlanSearch):
    """Learns nothing from the plans that it completes, but passes their motions on to the oracle."""

    def _try(self, *plan):
        super()._try(*plan)
        return np.inf


def check(rng):
    costs = ("emd", "emd", "emd", "emd", "ptd", "ptd", "matching", "bottleneck", "hausdorff")
    kinds = {"under": ("rigid", "similarity"), "cost": costs, "reflections": (False, True), "p": _NORMS}
    case = draw(rng, (2, 2, 3, 3, 4, 4, 5, 8), (1, 2, 3, 3, 4, 4, 4, 5, 6), **kinds)
    a, b = PointSet(case.a, case.a_weights), PointSet(case.b, case.b_weights)
    problem = pose(a, b, **case.options, eps=1e-6)
    guess = align(a, b, **case.options, method="flow_transformation", starts=2).transform
    upper = upper_bound(case, rng, guess)
    held, met = upper / problem.value_unit * pick(rng, (1.01, 1.2, 2)) + problem.tolerance, []

    def improve(motion):
        met.append(motion)
        return motion, held

    search = Held(problem, (None, held), useful_scales(problem, freedom_of(problem), held), improve)
    fineness = pick(rng, (1, 1, 2) if case.cost == "hausdorff" else (0, 0, 1, 1, 1, 2))
    plans = space.ring(problem, search.vertices, fineness) if fineness else search.vertices
    search.explore(plans, 4000, 1e9)
    assert search.lower * problem.value_unit <= upper
    if met:
        found = problem.to_caller(met[-1])
        assert search.lower * problem.value_unit <= cost_at(case, found) + case.rounding * (
            1 + found.scale / case.planted.scale
        )

    if rng.random() < 0.05:
        result = align(a, b, **case.options, eps=1e-2, max_cells=21_000 if a.dim == 3 else 3000)
        upper = min(upper, upper_bound(case, rng, result.transform))
        assert result.lower <= upper
        if guarantee := result.guarantee:
            assert result.value <= guarantee.factor * upper + guarantee.additive
