"""Lower bounds that hold for every motion at once, from distances that no motion changes.

They need plans that cover both sets. Each bounds the mean Euclidean cost, so it also bounds the
bottleneck, and any other norm's cost once divided by the ratio of the norms.
"""

import heapq
import math

import numpy as np

from emdlab.alignment.problem import Problem
from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm, norm_ratio
from emdlab.geometry.point_set import PointSet
from emdlab.transport.masses import integer_masses
from emdlab.transport.scorer import MEAN, new_scorer, score

_SCALE_STEPS = 60


def radial_bound(problem: Problem) -> float:
    """Half the 1-D EMD between the sets' distances to their centres of mass, at the best scale.

    The centres are at most the cost apart (Klein and Veltkamp, Theorem 3.4), so the radii of a pair differ
    by at most its length plus the cost. This sharpens their Lemma 4.16, which compares mean radii only.
    """
    if problem.partial:
        return 0.0
    p = problem.p if problem.under == "translation" else 2.0
    xs, ys, shares = _quantile_pairs(
        norm(problem.a.points, p), problem.a.shares, norm(problem.b.points, p), problem.b.shares
    )
    scale = 1.0
    if problem.under == "similarity":
        scale = float(np.clip(_best_scale(xs, ys, shares), *(problem.scale_range or (0.0, math.inf))))
    gap = float(shares @ np.abs(xs - scale * ys))
    return gap / 2 / norm_ratio(p, problem.p, problem.dim) - problem.tolerance


def _quantile_pairs(xs: Floats, x_shares: Floats, ys: Floats, y_shares: Floats) -> tuple[Floats, ...]:
    """The plan on a line that keeps the order: paired values, and the share of each pair."""
    x_order, y_order = np.argsort(xs), np.argsort(ys)
    x_levels, y_levels = np.cumsum(x_shares[x_order]), np.cumsum(y_shares[y_order])
    levels = np.sort(np.concatenate([x_levels, y_levels]))
    rows, columns = np.searchsorted(x_levels[:-1], levels), np.searchsorted(y_levels[:-1], levels)
    return xs[x_order[rows]], ys[y_order[columns]], np.diff(levels, prepend=0.0)


def _best_scale(xs: Floats, ys: Floats, shares: Floats) -> float:
    """The s that minimises the mean of |x - s y|: a weighted median of x / y."""
    used = ys > 0
    if not used.any():
        return 1.0
    ratios, pulls = xs[used] / ys[used], (shares * ys)[used]
    order = np.argsort(ratios)
    levels = np.cumsum(pulls[order])
    return float(ratios[order[np.searchsorted(levels, levels[-1] / 2)]])


def profile_bound(problem: Problem, scales: tuple[float, float]) -> float:
    """Half the EMD whose ground cost is the 1-D EMD between two points' distance profiles.

    This is Memoli's third lower bound. If a plan pairs (x, y) and (x', y'), then |x - x'| and |y - y'|
    differ by at most the sum of the two lengths; averaging over both pairs gives twice the cost. Under
    similarity the least over `scales` is bracketed by bisection: the bound changes with the scale no faster
    than half the mean distance within `b`.
    """
    if problem.partial:
        return 0.0
    a, b = problem.a, problem.b
    scorer = new_scorer(MEAN, len(a), len(b), integer_masses(a.weights, b.weights, False))
    (a_distances, a_shares), (b_distances, b_shares) = _profiles(a), _profiles(b)
    slope = float(b.shares @ (b_distances * b_shares).sum(axis=1))

    def bounded(low: float, high: float) -> tuple[float, float, float]:
        _fill_profile_costs(scorer.cost, a_distances, a_shares, (low + high) / 2 * b_distances, b_shares)
        return score(scorer, True)[1] - slope * (high - low) / 2, low, high

    pieces = [bounded(*scales)]
    for _ in range(_SCALE_STEPS if scales[0] < scales[1] else 0):
        if problem.budget.seconds >= problem.budget.time_limit:
            break
        _, low, high = heapq.heappop(pieces)
        heapq.heappush(pieces, bounded(low, (low + high) / 2))
        heapq.heappush(pieces, bounded((low + high) / 2, high))
    return pieces[0][0] / 2 / norm_ratio(2.0, problem.p, problem.dim) - problem.tolerance


def _profiles(points: PointSet) -> tuple[Floats, Floats]:
    """For each point, its sorted distances to all, and their shares."""
    distances = np.array([norm(points.points - point) for point in points.points])
    order = np.argsort(distances, axis=1)
    return np.take_along_axis(distances, order, axis=1), points.shares[order]


@kernel(allocates=False)
def _fill_profile_costs(out: Floats, xs: Floats, x_shares: Floats, ys: Floats, y_shares: Floats) -> None:
    for i in range(len(xs)):
        for j in range(len(ys)):
            # The integral of |F - G|, for the profiles' distribution functions F and G.
            total, difference, last, x, y = 0.0, 0.0, 0.0, 0, 0
            while x < len(xs) or y < len(ys):
                from_a = y == len(ys) or (x < len(xs) and xs[i, x] <= ys[j, y])
                place = xs[i, x] if from_a else ys[j, y]
                total, last = total + abs(difference) * (place - last), place
                difference += x_shares[i, x] if from_a else -y_shares[j, y]
                x, y = x + from_a, y + (not from_a)
            out[i, j] = total
