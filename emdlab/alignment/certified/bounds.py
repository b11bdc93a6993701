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
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.certified.cells import Placement
from emdlab.alignment.certified.tangents import tangent
from emdlab.compiled import helper, kernel
from emdlab.geometry.arrays import Floats
from emdlab.transport.ground import fill_distances, length
from emdlab.transport.scorer import Scorer, score

_TIE_BREAK = 0.01
"""Without a price, pairs within reach could all count alike. A slight slope keeps the plan sensible."""


class Terms(NamedTuple):
    p: float
    stretch: float
    blend: float
    price: float
    spread: float
    by_tangents: bool
    """The stand-ins are those of `tangents` instead, less `fall`."""
    fall: float


class Shape(NamedTuple):
    """The constants of a stand-in along a line or in L_2, all in the precision that it is computed in."""

    blend: Any
    rest: Any
    price: Any
    step: Any
    rim: Any
    tie_break: Any
    zero: Any


@helper
def _best_step(gain: float, price: float) -> float:
    """The displacement t that minimises price t^2 - gain t."""
    return gain / (2 * price) if price > 0 else np.inf


@helper
def shape_of(terms: Terms, real: Any) -> Shape:
    rest, price = 1 - terms.blend, terms.price
    step, rim, tie_break = _best_step(rest, price), math.sqrt(1 - rest * rest), _TIE_BREAK * (price == 0)
    return Shape(
        real(terms.blend), real(rest), real(price), real(step), real(rim), real(tie_break), real(0.0)
    )


@helper
def _lesser(x: float, y: float) -> float:
    """As `min`, without its care for NaN, which would keep a loop from being vectorised well."""
    return x if x < y else y


@helper
def _along_a_line(size: float, reach: float, shape: Shape) -> float:
    """The minimum over x* on the line through x: short of the origin, or at it, where u can oppose x."""
    step = _lesser(_lesser(shape.step, reach), size)
    short = size + (shape.price * step - shape.rest) * step
    return _lesser(short, (shape.price * size - shape.blend) * size) if size <= reach else short


@helper
def euclidean(squared: float, reach: float, shape: Shape) -> float:
    """The exact minimum for p = 2. It is linear in the cosine of u with x, so on the line or on the rim."""
    size, clearance = np.sqrt(abs(squared)), squared - reach * reach
    least = _along_a_line(size, reach, shape)
    rim = np.sqrt(abs(clearance)) * shape.rim + shape.price * reach * reach
    least = _lesser(least, rim) if (size > reach) & (shape.rest * size < reach) else least
    return least + shape.tie_break * _lesser(size - reach, shape.zero)


@helper
def _fill_euclidean(row: Floats, point: Floats, at: Placement, begin: Any, end: Any, terms: Terms) -> None:
    shape = shape_of(terms, np.float64)
    for j in range(begin, end):
        row[j] = 0.0
    for axis in range(len(point)):
        x, xs = point[axis], at.moved[axis]
        for j in range(begin, end):
            row[j] += (x - xs[j]) ** 2
    for j in range(begin, end):
        row[j] = euclidean(row[j], at.reach[j], shape)


@helper
def _fill_tangents(row: Floats, point: Floats, at: Placement, begin: Any, end: Any, fall: float) -> None:
    for j in range(begin, end):
        squared, along = 0.0, 0.0
        for axis in range(len(point)):
            gap = at.moved[axis, j] - point[axis]
            squared, along = squared + gap * gap, along + gap * at.pulls[axis, j]
        row[j] = tangent(squared, along, at.reach[j], np.float64) - fall


@helper
def _manhattan(point: Floats, at: Placement, j: int, terms: Terms, shape: Shape) -> float:
    """Everything separates by axis. At first order, the Euclidean reach bounds their sum as well."""
    total, size = 0.0, 0.0
    for axis in range(len(point)):
        gap = abs(point[axis] - at.moved[axis, j])
        total, size = total + _along_a_line(gap, at.slide[axis] + at.swing[j], shape), size + gap
    return max(total, size - (1 + terms.blend) * terms.stretch * at.reach[j])


@helper
def _chebyshev(point: Floats, at: Placement, j: int, shape: Shape) -> float:
    """u mixes signed axes that are largest at x*. One that trails by t at x needs a step of t / sqrt(2)."""
    size, slide = 0.0, 0.0
    for axis in range(len(point)):
        size, slide = max(size, abs(point[axis] - at.moved[axis, j])), max(slide, at.slide[axis])
    reach, least = at.reach[j], np.inf
    most_saved = min(size, slide + at.swing[j], reach)
    for axis in range(len(point)):
        gap = abs(point[axis] - at.moved[axis, j])
        for signed in (gap, -gap):
            needed = min(size, (size - signed) * math.sqrt(0.5))
            moved = max(needed, min(shape.step, most_saved))
            cost = (
                shape.rest * (size - min(moved, most_saved)) + shape.blend * signed + shape.price * moved**2
            )
            least = min(least, cost) if needed <= reach else least
    return least


@helper
def _other_norm(point: Floats, at: Placement, j: int, terms: Terms) -> float:
    """For 1 < p < inf the blend's two parts are bounded one by one.

    By convexity u . x >= (|x|^p - E)^(1/p), where E is the largest Bregman gap of |.|^p between x and a
    point of the box about it. It separates by axis, and is largest at an end.
    """
    p, stretch, blend, price = terms.p, terms.stretch, terms.blend, terms.price
    gaps, reach = at.gaps, at.reach[j]
    for axis in range(len(point)):
        gaps[axis] = abs(point[axis] - at.moved[axis, j])
    size = length(gaps, p)
    step = min(_best_step((1 - blend) * stretch, price), reach, size / stretch)
    slope_term, total = max(-size, size - 2 * stretch * reach), 0.0
    for axis in range(len(point) if blend > 0 and size > stretch * reach else 0):
        x, width = gaps[axis] / size, (at.slide[axis] + at.swing[j]) / size
        inward = math.copysign(abs(x - width) ** (p - 1), x - width) * (x + (p - 1) * width)
        total += min(inward, (x + width) ** (p - 1) * (x - (p - 1) * width))
    if total > 1e-3:
        slope_term = max(slope_term, size * total ** (1 / p))
    return (1 - blend) * (size - stretch * step) + price * step * step + blend * slope_term


@helper
def fill_row(row: Floats, point: Floats, at: Placement, first: int, last: int, terms: Terms) -> None:
    """row[j] for one point of `a` and the placed points from `first` up to `last`."""
    p, begin, end = terms.p if len(point) > 1 else 1.0, np.uint64(first), np.uint64(last)
    if terms.by_tangents:
        _fill_tangents(row, point, at, begin, end, terms.fall)
        return
    if p == 2:
        _fill_euclidean(row, point, at, begin, end, terms)
    elif p == 1:
        shape = shape_of(terms, np.float64)
        for j in range(begin, end):
            row[j] = _manhattan(point, at, j, terms, shape)
    elif p == np.inf:
        shape = shape_of(terms, np.float64)
        for j in range(begin, end):
            row[j] = _chebyshev(point, at, j, shape)
    else:
        for j in range(begin, end):
            row[j] = _other_norm(point, at, j, terms)
    for j in range(begin, end):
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
