"""An upper bound on the best alignment, from NumPy, SciPy and POT alone.

The cost of any allowed motion is one, whoever proposed the motion. So emdlab's own answer may be among the
candidates: it is costed here, and it can only make the test stricter.
"""

import itertools
import math

import numpy as np
import ot
from scipy.optimize import linear_sum_assignment

from tests.soundness.instances import Motion

_PAIRINGS = 120
_REWEIGHINGS = 8


def cost_at(case, motion):
    """What `align` would call the value of a motion, which is first brought within the allowed ones."""
    turn, scale, dim = motion.rotation, motion.scale, case.a.shape[1]
    assert np.abs(turn @ turn.T - np.eye(dim)).max() < 1e-12
    assert case.reflections or np.linalg.det(turn) > 0
    assert case.under != "translation" or (turn == np.eye(dim)).all()
    scale = np.clip(scale, *_scales(case))
    a, b = case.a[case.a_weights > 0], case.b[case.b_weights > 0]
    gaps = a[:, None] - (scale * b @ turn.T + motion.translation)
    unit = np.abs(gaps).max() or 1.0
    table = np.linalg.norm(gaps / unit, case.p, axis=2)
    return unit * best_plan_cost(
        table, case.a_weights[case.a_weights > 0], case.b_weights[case.b_weights > 0], case.cost
    )


def best_plan_cost(table, first, second, cost):
    if cost == "hausdorff":
        return table.min(axis=1).max()
    if cost == "matching":
        return table[linear_sum_assignment(table)].sum()
    if cost == "bottleneck":
        levels = np.unique(table)
        return next(x for x in levels if not (table > x)[linear_sum_assignment(table > x)].any())
    surplus = 0 if cost == "ptd" else first.sum() - second.sum()
    if abs(surplus) <= 1e-12 * first.sum():
        return float((ot.emd(first / first.sum(), second / second.sum(), table, 10**7) * table).sum())
    if surplus < 0:
        table, first, second = table.T, second, first
    table, moved = np.c_[table, np.zeros(len(table))], second.sum()
    return float((ot.emd(first / moved, np.r_[second, abs(surplus)] / moved, table, 10**7) * table).sum())


def _scales(case):
    return (case.scale_range or (0, np.inf)) if case.under == "similarity" else (1.0, 1.0)


def _plans(case, rng):
    """Vertices of the transport polytope by the north-west corner rule, as (count, n, m)."""
    n, m = len(case.a), len(case.b)
    if n == m and math.factorial(n) <= _PAIRINGS and np.ptp(case.a_weights) == np.ptp(case.b_weights) == 0:
        columns = np.array(list(itertools.permutations(range(m))))
        rows = np.broadcast_to(np.arange(n), columns.shape)
    else:
        rows, columns = (np.argsort(rng.random((_PAIRINGS, size)), axis=1) for size in (n, m))
    second = case.b_weights * (case.a_weights.sum() / case.b_weights.sum() if case.cost == "ptd" else 1)
    spans = []
    for order, masses in ((rows, case.a_weights), (columns, second)):
        ends = np.take_along_axis(np.cumsum(masses[order], axis=1), np.argsort(order, axis=1), axis=1)
        spans.append((ends - masses, ends))
    (a_from, a_to), (b_from, b_to) = spans
    shared = np.minimum(a_to[:, :, None], b_to[:, None]) - np.maximum(a_from[:, :, None], b_from[:, None])
    return np.maximum(shared, 0)


def _fitted(case, plans):
    """For each plan a good motion, by reweighted Procrustes. Returns them, the cheapest first."""
    a, b, pulls = case.a, case.b, plans
    for _ in range(_REWEIGHINGS):
        pulls = pulls / pulls.sum(axis=(1, 2), keepdims=True)
        a_mean, b_mean = pulls.sum(axis=2) @ a, pulls.sum(axis=1) @ b
        xs, ys = a - a_mean[:, None], b - b_mean[:, None]
        products = xs.transpose(0, 2, 1) @ pulls @ ys
        turns = np.broadcast_to(np.eye(a.shape[1]), products.shape)
        if case.under != "translation":
            left, _, right = np.linalg.svd(products)
            if not case.reflections:
                left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
            turns = left @ right
        spreads = (pulls.sum(axis=1) * (ys**2).sum(axis=2)).sum(axis=1)
        sure = spreads > (1e-6 * np.abs(b).max()) ** 2  # A huge scale would magnify rounding.
        scales = np.clip(
            sure * (turns * products).sum(axis=(1, 2)) / np.where(sure, spreads, 1), *_scales(case)
        )
        moved = scales[:, None, None] * ys @ turns.transpose(0, 2, 1)
        lengths = np.linalg.norm(xs[:, :, None] - moved[:, None], axis=3)
        lengths = lengths / (lengths.max() or 1.0) + 1e-9
        by_worst = case.cost in ("bottleneck", "hausdorff")
        pulls = pulls * lengths if by_worst else plans / lengths
    costs = (lengths * (plans > 0)).max(axis=(1, 2)) if by_worst else (lengths * plans).sum(axis=(1, 2))
    return [
        Motion(turns[k], scales[k], a_mean[k] - scales[k] * turns[k] @ b_mean[k])
        for k in np.argsort(costs)[:2]
    ]


def upper_bound(case, rng, *proposed):
    """No less than the optimum, rounding included, and on small cases hardly more."""
    size = np.abs(case.b).max() * case.a.shape[1] * (len(case.a) if case.cost == "matching" else 1)
    motions = [case.planted, *proposed, *_fitted(case, _plans(case, rng))]
    return min(cost_at(case, each) + 4e-15 * each.scale * size for each in motions) + case.rounding
