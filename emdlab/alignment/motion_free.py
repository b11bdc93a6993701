"""Lower bounds that hold for every motion at once, from distances that no motion changes.

They need plans that cover both sets. Each bounds the mean Euclidean cost, so it also bounds the
bottleneck, and any other norm's cost once divided by the ratio of the norms.
"""

import contextlib
import heapq
import math

import numpy as np

from emdlab.alignment.problem import Problem
from emdlab.geometry.arrays import EPSILON, Floats
from emdlab.geometry.norms import norm, norm_ratio
from emdlab.geometry.point_set import PointSet
from emdlab.limits import LimitReached, heed
from emdlab.transport.ground import fill_distances
from emdlab.transport.masses import integer_masses
from emdlab.transport.scorer import MEAN, new_scorer, score

_SCALE_STEPS = 60
_MOST_BINS = 256
_MOST_PAIRS = 4000**2
"""Beyond this the profile bound would take minutes, and is left out."""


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
    differ by at most the sum of the two lengths; averaging over both pairs gives twice the cost.

    A 1-D EMD is the integral of the gap between two quantile functions. Integrating each function over
    equal bins first can only lower that, and makes it an L_1 distance between two short vectors.

    Under similarity the least over `scales` is bracketed by bisection: the bound changes with the scale no
    faster than half the mean distance within `b`. At a limit it returns the bound so far.
    """
    a, b = problem.a, problem.b
    if problem.partial or len(a) * len(b) > _MOST_PAIRS:
        return 0.0
    is_uniform = np.ptp(a.weights) == np.ptp(b.weights) == 0
    bins = min(math.lcm(len(a), len(b)), _MOST_BINS) if is_uniform else _MOST_BINS
    # Each of the sums behind a bin has as many terms as its set has points, and is below its diameter.
    a_error, b_error = (8 * bins * EPSILON * len(side) * float(norm(side.points).max()) for side in (a, b))
    bound = 0.0
    with contextlib.suppress(LimitReached):
        scorer = new_scorer(MEAN, len(a), len(b), integer_masses(a.weights, b.weights, False))
        a_profiles, b_profiles = _profiles(a, bins), _profiles(b, bins).T.copy()
        slope = float(b_profiles.sum(axis=0) @ b.shares)

        def bounded(low: float, high: float) -> tuple[float, float, float]:
            fill_distances(scorer.cost, a_profiles, (low + high) / 2 * b_profiles, 1.0)
            rounding = a_error + high * b_error
            return score(scorer, True)[1] - slope * (high - low) / 2 - rounding, low, high

        pieces = [bounded(*scales)]
        for steps_left in range(_SCALE_STEPS if scales[0] < scales[1] else 0, -1, -1):
            bound = pieces[0][0] / 2 / norm_ratio(2.0, problem.p, problem.dim) - problem.tolerance
            if not steps_left or problem.check(bound, math.inf):
                break
            _, low, high = heapq.heappop(pieces)
            heapq.heappush(pieces, bounded(low, (low + high) / 2))
            heapq.heappush(pieces, bounded((low + high) / 2, high))
    return bound


def _profiles(points: PointSet, bins: int) -> Floats:
    """For each point, the integral of the quantiles of its distances to all, over each of `bins` bins."""
    edges, profiles, shares = np.linspace(0, 1, bins + 1), np.empty((len(points), bins)), points.shares
    for profile, point in zip(profiles, points.points, strict=True):
        heed()
        distances = norm(points.points - point)
        order = np.argsort(distances)
        levels, integrals = np.cumsum([np.append(0, x[order]) for x in (shares, shares * distances)], axis=1)
        profile[:] = np.diff(np.interp(edges, levels, integrals))
    return profiles
