"""The relaxed length of each pair. One transport problem under these lengths bounds a whole box of motions.

Suppose that the optimal motion lies in the box. For a pair of points, let x be the vector between them
under the box's central motion, x* that vector under the optimal motion, and u the subgradient of the norm at
x* that makes the optimal motion stationary. Averaged over the optimal plan,

    |x*|         is the optimum,
    u . x - bend is at most the optimum, by stationarity,
    |x - x*|^2   is at most the box's spread, whatever the plan is.

(`boxes.Placement` defines the reach and the bend, and `boxes.measure` the spread.) So for any Lagrange
multipliers w in [0, 1] and mu >= 0, shared by all pairs, the mean of

    (1 - w) |x*| + w (u . x - bend) + mu (|x - x*|^2 - spread)

is at most the optimum. A pair's relaxed length is the least value of this over all x* within reach of x. If
even the best plan costs too much under the relaxed lengths, the box does not hold the optimum.

With w = 0 the bound holds for every motion of the box, and falls short by about the reach. With w = 1 it
holds for the optimum only, and falls short by about the reach squared. See docs/lower-bounds.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.certified.boxes import Placement
from emdlab.alignment.certified.tangents import tangent
from emdlab.compiled import helper, kernel
from emdlab.geometry.arrays import Floats
from emdlab.transport.ground import fill_distances, length
from emdlab.transport.scorer import Scorer, score

_TIE_BREAK = 0.01
"""With mu = 0, all pairs within reach could get the same length. This slight slope prefers the short ones."""


class Relaxation(NamedTuple):
    """Which relaxed lengths to compute for one box."""

    p: float
    stretch: float
    """The largest L_p norm of a Euclidean unit vector."""
    w: float
    """The multiplier of stationarity: 0 gives the first-order bound, and 1 the second-order bound."""
    mu: float
    """The multiplier of the limit on the mean squared displacement, which is `spread`."""
    spread: float
    by_tangents: bool
    """If set, the relaxed lengths are those of `tangents`, less `fall`, and the multipliers are unused."""
    fall: float


class RelaxationConstants(NamedTuple):
    """What the formulas below derive from w and mu, once, in the precision that they are evaluated in."""

    w: Any
    one_minus_w: Any
    mu: Any
    step: Any
    """How far x* would move from x towards the origin if the reach did not limit it."""
    rim: Any
    """sqrt(1 - (1 - w)^2), a factor of the minimum on the rim of the ball within reach."""
    tie_break: Any
    zero: Any


@helper
def _best_step(gain: float, mu: float) -> float:
    """The displacement t that minimises mu t^2 - gain t."""
    return gain / (2 * mu) if mu > 0 else np.inf


@helper
def constants_of(relaxation: Relaxation, real: Any) -> RelaxationConstants:
    one_minus_w, mu = 1 - relaxation.w, relaxation.mu
    step, rim, tie_break = (
        _best_step(one_minus_w, mu),
        math.sqrt(1 - one_minus_w * one_minus_w),
        _TIE_BREAK * (mu == 0),
    )
    return RelaxationConstants(
        real(relaxation.w), real(one_minus_w), real(mu), real(step), real(rim), real(tie_break), real(0.0)
    )


@helper
def _lesser(x: float, y: float) -> float:
    """As `min`, without its care for NaN, which would keep a loop from being vectorised well."""
    return x if x < y else y


@helper
def _along_a_line(size: float, reach: float, constants: RelaxationConstants) -> float:
    """The relaxed length if x* stays on the line through x, where |x| is `size`.

    The minimum is either short of the origin, where u points along x, or at the origin, where u may oppose x.
    """
    step = _lesser(_lesser(constants.step, reach), size)
    short = size + (constants.mu * step - constants.one_minus_w) * step
    return _lesser(short, (constants.mu * size - constants.w) * size) if size <= reach else short


@helper
def euclidean(squared: float, reach: float, constants: RelaxationConstants) -> float:
    """The relaxed length in L_2 of a pair with |x|^2 = `squared`, without the bend and the spread.

    For a given |x*| the expression is linear in the cosine between u and x. So its minimum lies on the line
    through x, or on the rim of the ball within reach.
    """
    size, clearance = np.sqrt(abs(squared)), squared - reach * reach
    least = _along_a_line(size, reach, constants)
    rim = np.sqrt(abs(clearance)) * constants.rim + constants.mu * reach * reach
    least = _lesser(least, rim) if (size > reach) & (constants.one_minus_w * size < reach) else least
    return least + constants.tie_break * _lesser(size - reach, constants.zero)


@helper
def _fill_euclidean(
    row: Floats, point: Floats, at: Placement, begin: Any, end: Any, relaxation: Relaxation
) -> None:
    constants = constants_of(relaxation, np.float64)
    for j in range(begin, end):
        row[j] = 0.0
    for axis in range(len(point)):
        x, xs = point[axis], at.moved[axis]
        for j in range(begin, end):
            row[j] += (x - xs[j]) ** 2
    for j in range(begin, end):
        row[j] = euclidean(row[j], at.reach[j], constants)


@helper
def _fill_tangents(row: Floats, point: Floats, at: Placement, begin: Any, end: Any, fall: float) -> None:
    for j in range(begin, end):
        squared, along = 0.0, 0.0
        for axis in range(len(point)):
            gap = at.moved[axis, j] - point[axis]
            squared, along = squared + gap * gap, along + gap * at.pulls[axis, j]
        row[j] = tangent(squared, along, at.reach[j], np.float64) - fall


@helper
def _manhattan(
    point: Floats, at: Placement, j: int, relaxation: Relaxation, constants: RelaxationConstants
) -> float:
    """The relaxed length in L_1, which is a sum over the axes of the one along a line.

    Each axis may use the whole swing there, so the first-order bound from the Euclidean reach can be higher.
    """
    total, size = 0.0, 0.0
    for axis in range(len(point)):
        gap = abs(point[axis] - at.moved[axis, j])
        total, size = total + _along_a_line(gap, at.slide[axis] + at.swing[j], constants), size + gap
    return max(total, size - (1 + relaxation.w) * relaxation.stretch * at.reach[j])


@helper
def _chebyshev(point: Floats, at: Placement, j: int, constants: RelaxationConstants) -> float:
    """The relaxed length in L_inf, where u is a mixture of the signed axes that are largest at x*.

    An axis that trails the largest by t at x can be largest at x* only if |x - x*| is at least t / sqrt(2).
    """
    size, slide = 0.0, 0.0
    for axis in range(len(point)):
        size, slide = max(size, abs(point[axis] - at.moved[axis, j])), max(slide, at.slide[axis])
    reach, least = at.reach[j], np.inf
    most_saved = min(size, slide + at.swing[j], reach)
    for axis in range(len(point)):
        gap = abs(point[axis] - at.moved[axis, j])
        for signed in (gap, -gap):
            needed = min(size, (size - signed) * math.sqrt(0.5))
            moved = max(needed, min(constants.step, most_saved))
            cost = (
                constants.one_minus_w * (size - min(moved, most_saved))
                + constants.w * signed
                + constants.mu * moved**2
            )
            least = min(least, cost) if needed <= reach else least
    return least


@helper
def _other_norm(point: Floats, at: Placement, j: int, relaxation: Relaxation) -> float:
    """The relaxed length for other p, with the terms in 1 - w and in w bounded separately.

    By convexity u . x >= (|x|^p - E)^(1/p), where E is the largest Bregman gap of |.|^p between x and a
    point of the box about it. It separates by axis, and is largest at an end.
    """
    p, stretch, w, mu = relaxation.p, relaxation.stretch, relaxation.w, relaxation.mu
    gaps, reach = at.gaps, at.reach[j]
    for axis in range(len(point)):
        gaps[axis] = abs(point[axis] - at.moved[axis, j])
    size = length(gaps, p)
    step = min(_best_step((1 - w) * stretch, mu), reach, size / stretch)
    slope_term, total = max(-size, size - 2 * stretch * reach), 0.0
    for axis in range(len(point) if w > 0 and size > stretch * reach else 0):
        x, width = gaps[axis] / size, (at.slide[axis] + at.swing[j]) / size
        inward = math.copysign(abs(x - width) ** (p - 1), x - width) * (x + (p - 1) * width)
        total += min(inward, (x + width) ** (p - 1) * (x - (p - 1) * width))
    if total > 1e-3:
        slope_term = max(slope_term, size * total ** (1 / p))
    return (1 - w) * (size - stretch * step) + mu * step * step + w * slope_term


@helper
def fill_row(
    row: Floats, point: Floats, at: Placement, first: int, last: int, relaxation: Relaxation
) -> None:
    """Set row[j] to the relaxed length between `point`, of `a`, and placed point j, for first <= j < last."""
    p, begin, end = relaxation.p if len(point) > 1 else 1.0, np.uint64(first), np.uint64(last)
    if relaxation.by_tangents:
        _fill_tangents(row, point, at, begin, end, relaxation.fall)
        return
    if p == 2:
        _fill_euclidean(row, point, at, begin, end, relaxation)
    elif p == 1:
        constants = constants_of(relaxation, np.float64)
        for j in range(begin, end):
            row[j] = _manhattan(point, at, j, relaxation, constants)
    elif p == np.inf:
        constants = constants_of(relaxation, np.float64)
        for j in range(begin, end):
            row[j] = _chebyshev(point, at, j, constants)
    else:
        for j in range(begin, end):
            row[j] = _other_norm(point, at, j, relaxation)
    for j in range(begin, end):
        row[j] -= relaxation.w * relaxation.stretch * at.bend[j] + relaxation.mu * relaxation.spread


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
