"""The bounds that `nearest` skips by, the brackets of `pairwise`, and the sliced underestimate."""

import itertools

import numpy as np

from emdlab import PointSet, pairwise
from emdlab.collection.bounds import Bounds
from emdlab.collection.comparison import Comparison, Item
from emdlab.lab.algorithms.distance import sliced
from tests.soundness.frame import Plant
from tests.soundness.instances import Motion, draw, pick, rotation
from tests.soundness.motions import cost_at, upper_bound

SLICE, LONG = 100, 5_000

PLANTS = [
    Plant("collection/slices.py", "float(norm(costs, self._p))", "float(costs.sum())"),
    Plant("collection/slices.py", "_LINES) - between", "_LINES)"),
    Plant("collection/slices.py", "euclidean / norm_ratio(2.0, self._p, 2)", "euclidean"),
    Plant("collection/slices.py", "[1, -1] if reflections else [1]", "[1]"),
    Plant("collection/bounds.py", 'if cost != "emd" or equal_totals(a, b) else 0.0', ""),
    Plant("collection/bounds.py", "cutoff / problem.value_unit", "cutoff / problem.value_unit / 2"),
    Plant("collection/bounds.py", " or self._comparison.keep < 1", ""),
    Plant("collection/bounds.py", '"scale_range", "keep", "by_label")', '"scale_range", "by_label")'),
    Plant("collection/small.py", "return values, lowers", "return values, lowers * (1 + 1e-6)"),
    Plant("lab/algorithms/distance.py", "math.inf if norm == 1 else 1 / (1 - 1 / norm)", "norm"),
]


def check(rng):
    (_shared_part if rng.random() < 0.2 else _any_case)(rng)
    _mirror_image(rng)


def _mirror_image(rng):
    """With reflections allowed, a set is at distance 0 from its mirror image."""
    a = rng.normal(size=(4, 2))
    bounds = Bounds(Comparison.of("rigid", reflections=True), Item("a", PointSet(a)))
    assert bounds.quick(Item("b", PointSet(a * [1, -1] @ rotation(rng, 2)))) <= 1e-9


def _shared_part(rng):
    """Three of five points are copies, so under keep=0.6 the optimum is 0 however far the others lie."""
    dim, under = pick(rng, (1, 2, 2, 3)), pick(rng, (None, "translation", "rotation", "rigid"))
    a, b = rng.normal(size=(2, 5, dim)) * [[1], [1], [1], [9], [9]]
    turn = rotation(rng, dim) if under in ("rotation", "rigid") else np.eye(dim)
    b[:3] = a[:3] @ turn + (under in ("translation", "rigid")) * rng.normal(size=dim)
    query, other = (Item(name, PointSet(side, labels=list("CNCNC"))) for name, side in (("a", a), ("b", b)))
    bounds = Bounds(Comparison.of(under, keep=0.6, by_label=pick(rng, (False, True))), query)
    rounds = itertools.count()
    assert bounds.quick(other) <= 1e-9
    assert not bounds.rules_out(other, 1e-6, lambda _: next(rounds) > 8)


def _any_case(rng):
    if rng.random() < 0.4:
        case = draw(rng, dims=(2,), under=("rigid",), reflections=(False, True), p=(2.0, 1.0, np.inf, np.inf))
    else:
        case = draw(rng, under=("translation", "translation", "translation", "rigid", "similarity"))
    a, b = PointSet(case.a, case.a_weights), PointSet(case.b, case.b_weights)
    bounds, upper = Bounds(Comparison.of(**case.options), Item("a", a)), upper_bound(case, rng)
    assert bounds.quick(Item("b", b)) <= upper
    rounds = itertools.count()
    assert not bounds.rules_out(Item("b", b), upper, lambda _: next(rounds) > 8)
    if case.under != "translation":
        return

    # Half of these lie on top of each other, where the bounds along the axes have most to lose.
    still = Motion(np.eye(a.dim), 1.0, np.zeros(a.dim))
    if rng.random() < 0.5:
        case = case._replace(b=case.b + case.planted.translation)
        b = b.with_points(case.b)
    upper = cost_at(case, still) * (1 + 1e-12) + case.rounding
    assert Bounds(Comparison.of(None, case.cost, case.p), Item("a", a)).quick(Item("b", b)) <= upper
    assert pairwise([a, b], cost=case.cost, p=case.p, n_jobs=1).lower[0, 1] <= upper
    upper = cost_at(case._replace(cost="ptd"), still) * (1 + 1e-9) + case.rounding
    assert sliced(a.normalized(), b.normalized(), rng, case.p, projections=1) <= upper
