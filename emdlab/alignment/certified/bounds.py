"""Lower bounds on the length of each pair, which one transport problem turns into a bound for a box.

Let x be a pair's vector under the box's centre, and x* under another motion of the box. Then

    first order:   |x*| >= |x| - reach, for every motion;
    second order:  the sum of u . x over a plan is its cost at x*, up to the bend, if that motion is
                   stationary for the plan, where the u are subgradients of the norm at x*.

The optimum is stationary. So for one `blend` w in [0, 1], shared by all pairs, the least value of
(1 - w) |x*| + w u . x within the reach may stand for each length, and a box in which the best plan under
these stand-ins costs too much does not hold the optimum. With w = 0 the bound holds for every motion.
"""

import math

import numpy as np

from emdlab.alignment.certified.cells import Placement, Space
from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats
from emdlab.transport.ground import fill_distances, length
from emdlab.transport.scorer import Scorer, score

_TIE_BREAK = 0.01
"""Pairs within reach could all count alike. A slight slope keeps the plan sensible, and the simplex quick."""


@kernel(allocates=False, inline="always")
def euclidean_stand_in(squared: float, reach: float, blend: float) -> float:
    """The exact minimum for p = 2. At an angle t from x, u . x = |x| cos t, and x* is nearest the origin."""
    rest, clearance = 1 - blend, squared - reach * reach
    grazing = clearance > 0 and rest * rest * squared < reach * reach
    root = math.sqrt(clearance * (1 - rest * rest) if grazing else squared)
    within = -blend * reach - _TIE_BREAK * (reach - root)
    return root if grazing else root - rest * reach if clearance > 0 else within


@kernel(allocates=False)
def _least_slope_term(gaps: Floats, reaches: Floats, p: float, size: float, nearest: float) -> float:
    """The least u . x over the subgradients u in a box about x. `gaps` is |x| by axis, `size` its norm.

    `nearest` is the least norm in the box. For 1 < p < inf, u . x >= (|x|^p - E)^(1/p), where E is the
    largest Bregman gap of |.|^p between x and a point of the box; it separates by axis.
    """
    if p == 1:
        total = 0.0
        for axis in range(len(gaps)):
            total += gaps[axis] if gaps[axis] > reaches[axis] else -gaps[axis]
        return total
    if p == np.inf:  # The least signed coordinate that can be the largest somewhere in the box.
        least = size
        for axis in range(len(gaps)):
            if reaches[axis] - gaps[axis] >= nearest:
                least = min(least, -gaps[axis])
            elif reaches[axis] + gaps[axis] >= nearest:
                least = min(least, gaps[axis])
        return least
    if nearest == 0:
        return -size
    total = 0.0
    for axis in range(len(gaps)):
        x, reach = gaps[axis] / size, reaches[axis] / size
        inward = math.copysign(abs(x - reach) ** (p - 1), x - reach) * (x + (p - 1) * reach)
        total += min(inward, (x + reach) ** (p - 1) * (x - (p - 1) * reach))
    return size * total ** (1 / p) if total > 1e-3 else -size


@kernel(allocates=False)
def stand_in(space: Space, at: Placement, i: int, j: int, blend: float, shrink: float, work: Floats) -> float:
    """One pair's stand-in for any norm, in a box `shrink` times as wide. `work` is (3, d)."""
    gaps, reaches, clear = work[0], work[1], work[2]
    bend = blend * shrink * shrink * space.stretch * at.bend[j]
    squared = 0.0
    for axis in range(len(gaps)):
        gaps[axis] = abs(space.points[i, axis] - at.moved[axis, j])
        squared += gaps[axis] ** 2
    if space.p == 2:
        return euclidean_stand_in(squared, shrink * at.reach[j], blend) - bend
    for axis in range(len(gaps)):
        reaches[axis] = shrink * (at.slide[axis] + at.swing[j])
        clear[axis] = max(gaps[axis] - reaches[axis], 0.0)
    size, nearest = length(gaps, space.p), length(clear, space.p)
    reach = shrink * space.stretch * at.reach[j]
    first_order = max(nearest, size - reach) + _TIE_BREAK * min(size - reach, 0.0)
    if blend == 0:
        return first_order
    second_order = max(_least_slope_term(gaps, reaches, space.p, size, nearest), size - 2 * reach)
    return (1 - blend) * first_order + blend * second_order - bend


@kernel(allocates=False)
def fill_stand_ins(out: Floats, space: Space, at: Placement, blend: float, work: Floats) -> None:
    dim, count = at.moved.shape
    for i in range(len(space.points)):
        row = out[i]
        if space.p == 2 and 2 <= dim <= 3:
            x, y, z, deep = space.points[i, 0], space.points[i, 1], space.points[i, dim - 1], dim - 2.0
            xs, ys, zs, reach, bend = at.moved[0], at.moved[1], at.moved[dim - 1], at.reach, at.bend
            for j in range(count):
                squared = (x - xs[j]) ** 2 + (y - ys[j]) ** 2 + deep * (z - zs[j]) ** 2
                row[j] = euclidean_stand_in(squared, reach[j], blend) - blend * bend[j]
        else:
            for j in range(count):
                row[j] = stand_in(space, at, i, j, blend, 1.0, work)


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
