"""The first boxes of a search: together they hold every motion that is as good as a known one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from emdlab.alignment.fitting import Freedom
from emdlab.alignment.problem import Problem
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm, norm_ratio
from emdlab.geometry.transform import Similarity

_QUARTER = math.pi / 4
_OVERLAP = 1 + 1e-12


class FirstBox(NamedTuple):
    """A root of the search tree. The module `boxes` says which motions its parameters stand for."""

    frame: Floats
    pivots: bool
    center: Floats
    half: Floats


def cover(
    problem: Problem, freedom: Freedom, others: Floats, start: Similarity, value: float
) -> list[FirstBox]:
    """Boxes that hold the motions of cost at most `value`. `others` is `b` in its principal axes."""
    value += problem.tolerance
    roots = []
    for scales, pivots in _scale_pieces(problem, freedom, start.scale, value):
        low, high = _shifts(problem, freedom, others, scales, pivots, value)
        for frame, angles in _rotations(problem, freedom):
            lower, upper = np.array([*low, *-angles, scales[0]]), np.array([*high, *angles, scales[1]])
            half = (upper - lower) / 2
            half[:-1] *= _OVERLAP
            roots.append(FirstBox(frame, pivots, (lower + upper) / 2, half))
    return roots


def _rotations(problem: Problem, freedom: Freedom) -> Iterator[tuple[Floats, Floats]]:
    """Frames, and the half-widths of their angles. In space the long axis of `b` points at a cube's face."""
    faces, angles = [np.eye(problem.dim)], []
    if freedom.turns and problem.dim == 2:
        angles = [math.pi]
    elif freedom.turns and problem.dim == 3:
        faces = [np.roll(np.diag([1.0, sign, sign]), k, axis=0) for k in range(3) for sign in (1, -1)]
        angles = [_QUARTER, _QUARTER, math.pi]
    for orientation in problem.orientations:
        for face in faces:
            yield orientation.rotation @ face, np.array(angles)


def useful_scales(problem: Problem, freedom: Freedom, value: float) -> tuple[float, float]:
    """A range that holds the scale of an optimal motion, if the optimum is at most `value`."""
    a, b = problem.a, problem.b
    euclidean = value * norm_ratio(2.0, problem.p, problem.dim)
    low, high = freedom.least_scale, freedom.most_scale
    if not problem.partial and b.first_moment() > 0:  # Klein and Veltkamp, Lemma 4.16.
        low = max(low, (a.first_moment() - 2 * euclidean) / b.first_moment())
        high = min(high, (a.first_moment() + 2 * euclidean) / b.first_moment())
    elif high == math.inf:
        # Hausdorff: beyond this only one place of b is near a, and scale 0 does as well.
        gaps = (norm(b.points - point) for point in b.points)
        separation = min(float(gap.min(where=gap > 0, initial=math.inf)) for gap in gaps)
        high = 2 * (float(norm(a.points).max()) + euclidean) / separation
    return low, max(low, high)


def _scale_pieces(
    problem: Problem, freedom: Freedom, scale: float, value: float
) -> Iterator[tuple[tuple[float, float], bool]]:
    """Ranges of the scale, and whether each pivots.

    An optimum at a limit of the scale is not stationary in it, so each such limit gets boxes of its own.
    When only part of a large `b` is used, the box pivots: it turns `b` about the point that lands on the
    centre of `a`, where turning moves the part in use least.
    """
    fixed = freedom.least_scale == freedom.most_scale or not problem.b.points.any()
    low, high = (scale, scale) if fixed else useful_scales(problem, freedom, value)
    pivot_from = math.inf
    only_a_is_covered = not problem.b_is_covered and problem.keep == 1
    if freedom.turns and only_a_is_covered and problem.a.points.any() and problem.b.points.any():
        pivot_from = float(norm(problem.a.points).max() / norm(problem.b.points).max())
    ends = {low} if low == high else {low, high} & {freedom.least_scale, freedom.most_scale}
    pieces = [(end, end) for end in sorted(ends)]
    if low < high:
        pieces += [(low, pivot_from), (pivot_from, high)] if low < pivot_from < high else [(low, high)]
    return ((piece, piece[0] >= pivot_from) for piece in pieces)


def _shifts(
    problem: Problem,
    freedom: Freedom,
    others: Floats,
    scales: tuple[float, float],
    pivots: bool,
    value: float,
) -> tuple[Floats, Floats]:
    """A covered set's centre of mass is within the cost of a mean of points of the other (Theorem 3.4)."""
    everywhere = np.ones(problem.dim)
    if not freedom.shifts:
        return 0 * everywhere, 0 * everywhere
    if not problem.partial:
        return -value * everywhere, value * everywhere
    if problem.keep < 1:
        a_low, a_high = kept_center_range(problem.a.points, problem.a.weights)
        b_low, b_high = kept_center_range(others, problem.b.weights)
        if freedom.turns:
            b_high = scales[1] * kept_center_radius(others, problem.b.weights) * everywhere
            b_low = -b_high
        return a_low - b_high - value, a_high - b_low + value
    if problem.b_is_covered:
        return problem.a.points.min(axis=0) - value, problem.a.points.max(axis=0) + value
    if not freedom.turns:
        return -others.max(axis=0) - value, -others.min(axis=0) + value
    if pivots:
        margin = value * norm_ratio(2.0, problem.p, problem.dim) / scales[0]
        return others.min(axis=0) - margin, others.max(axis=0) + margin
    reach = value + scales[1] * float(norm(others).max())
    return -reach * everywhere, reach * everywhere


def kept_center_range(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest coordinates of the centre of any part of a set that weighs 1."""
    low = [-greatest_sum(-coordinates, weights, 1.0) for coordinates in points.T]
    return np.array(low), np.array([greatest_sum(coordinates, weights, 1.0) for coordinates in points.T])


def kept_center_radius(points: Floats, weights: Floats) -> float:
    """A bound on the distance from 0 to the centre of any part of a set that weighs 1.

    That centre lies in `kept_center_range`, and is no further out than the part's points are on average. It
    is also the whole set's weighted sum, less that of what stays behind.
    """
    radii, left_behind = norm(points), max(float(weights.sum()) - 1, 0.0)
    by_axes = float(norm(np.abs(kept_center_range(points, weights)).max(axis=0)))
    by_the_rest = float(norm(weights @ points)) + greatest_sum(radii, weights, left_behind)
    return min(by_axes, greatest_sum(radii, weights, 1.0), by_the_rest) * _OVERLAP


def greatest_sum(values: Floats, weights: Floats, mass: float) -> float:
    """The greatest weighted sum of the values over any part of the weights that has this mass."""
    order = np.argsort(-values)
    taken = np.diff(np.minimum(np.cumsum(weights[order]), mass), prepend=0.0)
    return float(taken @ values[order])
