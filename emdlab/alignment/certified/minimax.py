"""A second-order bound for the costs that take a maximum. It holds for every motion of a box.

In a small box most points have one possible partner. A motion that beats the target must keep all such
pairs short at once; each length is at least a linear function of the parameters, less a remainder; and any
convex combination of these functions bounds their maximum. A small linear program picks the combination.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.certified.boxes import Placement, SearchData, angle_widths, path_curvature
from emdlab.compiled import helper
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.ground import length
from emdlab.transport.scorer import Pairs, Scorer, score

_MOST_PLANES = 96


class Planes(NamedTuple):
    """Linear minorants heights[e] + slopes[e] . x of the cost, for x in [-1, 1]^k across the box."""

    heights: Floats
    slopes: Floats
    lowest: Floats
    """Where their maximum is least."""
    tableau: Floats
    basic: Ints
    saved: Floats
    """A copy of the first-order costs."""


def empty_planes(parameters: int, n: int, m: int) -> Planes:
    return Planes(
        np.empty(_MOST_PLANES),
        np.empty((_MOST_PLANES, parameters)),
        np.zeros(parameters),
        np.empty((parameters + 2, _MOST_PLANES + 2 * parameters + 1)),
        np.empty(parameters + 1, np.int64),
        np.empty((n, m)),
    )


@helper
def _is_forced(data: SearchData, scorer: Scorer, saved: Floats, i: int, j: int, target: float) -> bool:
    """Whether every plan below `target` pairs these two places. Repeated points count as one place."""
    for row in range(scorer.n):
        for column in range(scorer.m):
            twin = saved[row, column] == saved[i, j]
            for axis in range(len(data.others) if twin else 0):
                twin &= data.points[row, axis] == data.points[i, axis]
                twin &= data.others[axis, column] == data.others[axis, j]
            scorer.cost[row, column] = target if twin else saved[row, column]
    return score(scorer, True)[1] >= target


@helper
def _fill_slopes(
    slopes: Floats,
    data: SearchData,
    root: int,
    center: Floats,
    half: Floats,
    at: Placement,
    j: int,
    u: Floats,
) -> None:
    """The derivatives of -u . (moved point j) across the box."""
    dim = len(u)
    angles = len(center) - dim - 1
    slopes[-1] = 0.0
    for axis in range(dim):
        along = 0.0  # Coordinate `axis` of rotation^T u.
        for row in range(dim):
            along += at.rotation[row, axis] * u[row]
        slopes[axis] = center[-1] * along if data.pivots[root] else -u[axis]
        slopes[-1] -= along * (data.others[axis, j] - (center[axis] if data.pivots[root] else 0.0))
    if angles > 0:
        pivot = 0.0 if data.pivots[root] else 1.0
        x, y = at.moved[0, j] - pivot * center[0], at.moved[1, j] - pivot * center[1]
        if angles == 1:
            slopes[dim] = np.sign(_determinant_2d(at.rotation)) * (y * u[0] - x * u[1])
        else:
            z, frame = at.moved[2, j] - pivot * center[2], data.frames[root]
            handed = np.sign(_determinant_3d(frame))
            torque = (
                handed * (z * u[1] - y * u[2]),
                handed * (x * u[2] - z * u[0]),
                handed * (y * u[0] - x * u[1]),
            )
            cos, sin = math.cos(center[dim]), math.sin(center[dim])
            slopes[dim] = slopes[dim + 1] = slopes[dim + 2] = 0.0
            for row in range(3):  # Each angle turns about its own axis.
                slopes[dim] += torque[row] * frame[row, 0]
                slopes[dim + 1] += torque[row] * (cos * frame[row, 1] + sin * frame[row, 2])
                slopes[dim + 2] += torque[row] * at.rotation[row, 2]
    for k in range(len(half)):
        slopes[k] *= half[k]


@helper
def _determinant_2d(m: Floats) -> float:
    return m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0]


@helper
def _determinant_3d(m: Floats) -> float:
    total = 0.0
    for k in range(3):
        total += m[0, k] * (m[1, (k + 1) % 3] * m[2, (k + 2) % 3] - m[1, (k + 2) % 3] * m[2, (k + 1) % 3])
    return total


@helper
def _remainder(data: SearchData, root: int, center: Floats, half: Floats, at: Placement, j: int) -> float:
    """Taylor's remainder for point j across the box, in L_p: the turn's curvature and the mixed terms."""
    dim, scale, growth = len(at.shift), center[-1], half[-1]
    alpha, beta, gamma, angle = angle_widths(center, half, dim)
    total = scale * path_curvature(alpha + beta, gamma, at.radius[j], at.lever[j]) / 2
    total += growth * min(angle * at.radius[j], (alpha + beta) * at.radius[j] + gamma * at.lever[j])
    if data.pivots[root]:
        total += (growth + scale * angle) * length(half[:dim], 2.0)
    return data.stretch * total


@helper
def _dual_vector(u: Floats, gap: Floats, p: float, size: float, reach: float, variant: int) -> bool:
    """A vector of dual norm 1 that nearly attains |gap|. At a kink of L_1 or L_inf there are several."""
    for axis in range(len(gap)):
        u[axis] = math.copysign(1.0, gap[axis])
        if p == np.inf:
            u[axis] *= axis == variant
        elif p > 1:
            u[axis] *= (abs(gap[axis]) / size) ** (p - 1)
        elif abs(gap[axis]) < reach:
            u[axis], variant = -u[axis] if variant % 2 else u[axis], variant // 2
    return variant < len(gap) if p == np.inf else variant == 0


@helper
def _exchange(tableau: Floats, basic: Ints, width: int, row: int, column: int) -> None:
    inverse = 1 / tableau[row, column]
    for k in range(width):
        tableau[row, k] *= inverse
    for other in range(len(tableau)):
        factor = tableau[other, column] if other != row else 0.0
        for k in range(width):
            tableau[other, k] -= factor * tableau[row, k]
    basic[row] = column


@helper
def lowest_maximum(planes: Planes, count: int) -> float:
    """A lower bound on the least maximum of the planes over the cube; exact if the simplex finishes.

    It maximises w . heights - |w . slopes|_1 over convex weights w. The bound is that expression,
    recomputed from the weights found, so an inaccurate tableau can only weaken it.
    """
    tableau, basic, k = planes.tableau, planes.basic, planes.slopes.shape[1]
    last = count + 2 * k
    unit = 1e-300
    for e in range(count):
        unit = max(unit, length(planes.slopes[e], np.inf))
    for row in range(k + 2):
        for column in range(last + 1):
            tableau[row, column] = 0.0
    for e in range(count):
        for row in range(k):
            tableau[row, e] = planes.slopes[e, row] / unit
        tableau[k, e], tableau[k + 1, e] = 1.0, (planes.heights[e] - planes.heights[0]) / unit
    tableau[k, last] = 1.0
    for row in range(k):
        tableau[row, count + row], tableau[row, count + k + row] = 1.0, -1.0
        tableau[k + 1, count + row] = tableau[k + 1, count + k + row] = -1.0
    _exchange(tableau, basic, last + 1, k, 0)
    for row in range(k):
        _exchange(tableau, basic, last + 1, row, count + row + (k if tableau[row, last] < 0 else 0))
    for _ in range(10 * k + 20):
        entering, leaving, step = 0, -1, np.inf
        for column in range(last):
            if tableau[k + 1, column] > tableau[k + 1, entering]:
                entering = column
        for row in range(k + 1):
            if tableau[row, entering] > 1e-9 and tableau[row, last] / tableau[row, entering] < step:
                leaving, step = row, tableau[row, last] / tableau[row, entering]
        if not tableau[k + 1, entering] > 1e-9 or leaving < 0:
            break
        _exchange(tableau, basic, last + 1, leaving, entering)

    bound, total = 0.0, 0.0
    for row in range(k + 1):
        tableau[row, last] = max(tableau[row, last], 0.0) if basic[row] < count else 0.0
        basic[row] = min(basic[row], count - 1)
        total += tableau[row, last]
        bound += tableau[row, last] * planes.heights[basic[row]]
    for axis in range(k):
        slope = 0.0
        for row in range(k + 1):
            slope += tableau[row, last] * planes.slopes[basic[row], axis]
        bound -= abs(slope)
        place = 1 + tableau[k + 1, count + axis]
        planes.lowest[axis] = min(max(place, -1.0), 1.0) if abs(place) < np.inf else 0.0
    return bound / total if 0 < total < np.inf else -np.inf


@helper
def minimax_bound(
    data: SearchData,
    root: int,
    center: Floats,
    half: Floats,
    at: Placement,
    scorer: Scorer,
    pairs: Pairs,
    count: int,
    target: float,
    planes: Planes,
    work: Floats,
) -> float:
    """A bound, at most `target`, given the first-order costs in `scorer` and their best plan in `pairs`."""
    for row in range(scorer.n):
        for column in range(scorer.m):
            planes.saved[row, column] = scorer.cost[row, column]
    gap, u, found = work[0], work[1], 0
    for k in range(count):
        i, j = pairs.rows[k], pairs.columns[k]
        for axis in range(len(gap)):
            gap[axis] = data.points[i, axis] - at.moved[axis, j]
        size, reach = length(gap, data.p), data.stretch * at.reach[j]
        if size + reach < target or size < reach or not _is_forced(data, scorer, planes.saved, i, j, target):
            continue
        remainder, variant = _remainder(data, root, center, half, at, j), 0
        while found < _MOST_PLANES and _dual_vector(u, gap, data.p, size, reach, variant):
            planes.heights[found] = -remainder
            for axis in range(len(gap)):
                planes.heights[found] += u[axis] * gap[axis]
            _fill_slopes(planes.slopes[found], data, root, center, half, at, j, u)
            found, variant = found + 1, variant + 1
    return min(target, lowest_maximum(planes, found)) if found > 0 else -np.inf
