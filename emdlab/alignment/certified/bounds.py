"""A stand-in for the length of each pair, which one transport problem turns into a bound for a box.

Let x be a pair's vector under the box's centre, x* its vector under an optimal motion in the box, and u the
subgradient of the norm at x* that makes this motion stationary. Averaged over the optimal plan,

    |x*|         is the optimum,
    u . x        is the optimum too, up to the bend, by stationarity,
    |x - x*|^2   is at most the box's spread, whatever the plan.

So for any blend w in [0, 1] and price >= 0, shared by all pairs, the least value of

    (1 - w) |x*| + w (u . x - bend) + price (|x - x*|^2 - spread)

over all x* within reach may stand for the length, and a box whose best plan costs too much under these
stand-ins does not hold the optimum. With w = 0 the bound holds for every motion of the box, and loses the
reach; with w = 1 it loses only the reach squared.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.certified.cells import Placement
from emdlab.compiled import helper, kernel
from emdlab.geometry.arrays import Floats
from emdlab.transport.ground import fill_distances
from emdlab.transport.scorer import Scorer, score

_TIE_BREAK = 0.01
"""Without a price, pairs within reach could all count alike. A slight slope keeps the plan sensible."""


class Terms(NamedTuple):
    p: float
    stretch: float
    blend: float
    price: float
    spread: float


@helper
def _best_step(gain: float, price: float) -> float:
    """The displacement t that minimises price t^2 - gain t."""
    return gain / (2 * price) if price > 0 else np.inf


@helper
def _along_a_line(size: float, reach: float, blend: float, price: float, step: float) -> float:
    """The minimum over x* on the line through x: short of the origin, or at it, where u can oppose x."""
    step = min(step, reach, size)
    short = size - (1 - blend) * step + price * step * step
    return min(short, (price * size - blend) * size) if size <= reach else short


@helper
def _euclidean(squared: float, reach: float, blend: float, price: float, step: float) -> float:
    """The exact minimum for p = 2. It is linear in the cosine of u with x, so on the line or on the rim."""
    size, rest, clearance = math.sqrt(squared), 1 - blend, squared - reach * reach
    least = _along_a_line(size, reach, blend, price, step)
    rim = math.sqrt(max(clearance, 0.0) * (1 - rest * rest)) + price * reach * reach
    if clearance > 0 and rest * size < reach:
        least = min(least, rim)
    return least - (_TIE_BREAK * max(reach - size, 0.0) if price == 0 else 0.0)


@helper
def _fill_euclidean(row: Floats, point: Floats, at: Placement, count: int, terms: Terms) -> None:
    blend, price, step = terms.blend, terms.price, _best_step(1 - terms.blend, terms.price)
    for j in range(count):
        row[j] = 0.0
    for axis in range(len(point)):
        x, xs = point[axis], at.moved[axis]
        for j in range(count):
            row[j] += (x - xs[j]) ** 2
    for j in range(count):
        row[j] = _euclidean(row[j], at.reach[j], blend, price, step)


@helper
def _fill_manhattan(row: Floats, point: Floats, at: Placement, count: int, terms: Terms) -> None:
    """Everything separates by axis. At first order, the Euclidean reach bounds their sum as well."""
    blend, price, step = terms.blend, terms.price, _best_step(1 - terms.blend, terms.price)
    for j in range(count):
        total, size = 0.0, 0.0
        for axis in range(len(point)):
            gap = abs(point[axis] - at.moved[axis, j])
            total += _along_a_line(gap, at.slide[axis] + at.swing[j], blend, price, step)
            size += gap
        row[j] = max(total, size - (1 + blend) * terms.stretch * at.reach[j])


@helper
def _fill_chebyshev(row: Floats, point: Floats, at: Placement, count: int, terms: Terms) -> None:
    """u mixes signed axes that are largest at x*. One that trails by t at x needs a step of t / sqrt(2)."""
    blend, price, step = terms.blend, terms.price, _best_step(1 - terms.blend, terms.price)
    for j in range(count):
        size, slide = 0.0, 0.0
        for axis in range(len(point)):
            size, slide = max(size, abs(point[axis] - at.moved[axis, j])), max(slide, at.slide[axis])
        reach, least = at.reach[j], np.inf
        most_saved = min(size, slide + at.swing[j], reach)
        for axis in range(len(point)):
            gap = abs(point[axis] - at.moved[axis, j])
            for signed in (gap, -gap):
                needed = min(size, (size - signed) * math.sqrt(0.5))
                moved = max(needed, min(step, most_saved))
                cost = (1 - blend) * (size - min(moved, most_saved)) + blend * signed + price * moved * moved
                least = min(least, cost) if needed <= reach else least
        row[j] = least


@helper
def _least_slope_term(gaps: Floats, reaches: Floats, p: float, size: float) -> float:
    """The least u . x over the gradients u in a box about x, for 1 < p < inf. `gaps` is |x| by axis.

    By convexity u . x >= (|x|^p - E)^(1/p), where E is the largest Bregman gap of |.|^p between x and a
    point of the box. It separates by axis, and is largest at an end.
    """
    total = 0.0
    for axis in range(len(gaps)):
        x, reach = gaps[axis] / size, reaches[axis] / size
        inward = math.copysign(abs(x - reach) ** (p - 1), x - reach) * (x + (p - 1) * reach)
        total += min(inward, (x + reach) ** (p - 1) * (x - (p - 1) * reach))
    return size * total ** (1 / p) if total > 1e-3 else -size


@helper
def _fill_other_norm(
    row: Floats, point: Floats, at: Placement, count: int, terms: Terms, work: Floats
) -> None:
    """`row` holds the lengths at the centre. The blend's two parts are bounded one by one."""
    blend, price, gaps, reaches = terms.blend, terms.price, work[0], work[1]
    best_step = _best_step((1 - blend) * terms.stretch, price)
    for j in range(count):
        size, reach = row[j], at.reach[j]
        step = min(best_step, reach, size / terms.stretch)
        slope_term = max(-size, size - 2 * terms.stretch * reach)
        if blend > 0 and size > terms.stretch * reach:
            for axis in range(len(point)):
                gaps[axis] = abs(point[axis] - at.moved[axis, j])
                reaches[axis] = at.slide[axis] + at.swing[j]
            slope_term = max(slope_term, _least_slope_term(gaps, reaches, terms.p, size))
        row[j] = (1 - blend) * (size - terms.stretch * step) + price * step * step + blend * slope_term


@helper
def fill_stand_ins(
    out: Floats, points: Floats, at: Placement, count: int, terms: Terms, work: Floats
) -> None:
    """out[i, j] for the first `count` placed points. `work` is (2, d)."""
    p = terms.p if points.shape[1] > 1 else 1.0
    if p != 1 and p != 2 and p != np.inf:
        fill_distances(out, points, at.moved, p)
    for i in range(len(points)):
        row = out[i]
        if p == 2:
            _fill_euclidean(row, points[i], at, count, terms)
        elif p == 1:
            _fill_manhattan(row, points[i], at, count, terms)
        elif p == np.inf:
            _fill_chebyshev(row, points[i], at, count, terms)
        else:
            _fill_other_norm(row, points[i], at, count, terms, work)
        for j in range(count):
            row[j] -= terms.blend * terms.stretch * at.bend[j] + terms.price * terms.spread


@kernel(allocates=False)
def displaced_bound(scorer: Scorer, points: Floats, moved: Floats, radii: Floats, p: float) -> float:
    """A lower bound on the cost of every placement with each point j within radii[j] of moved[:, j].

    By the triangle inequality no pair can shorten by more than its point's Euclidean radius, in L_p.
    """
    stretch = len(moved) ** max(0.0, 1 / p - 0.5)
    fill_distances(scorer.cost, points, moved, p)
    for i in range(scorer.n):
        row = scorer.cost[i]
        for j in range(scorer.m):
            row[j] = max(row[j] - stretch * radii[j], 0.0)
    return score(scorer, True)[1]
