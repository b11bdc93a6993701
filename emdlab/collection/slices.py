"""Lower bounds from projections onto lines, for plans that move all of both sets.

A plan's projection is a plan on the line, where the best one pairs equal quantiles. Each projection is
kept as the means of a few runs of equal mass, which by Jensen's inequality only lowers its cost. Under
translation each line may take its own best shift, a median, which lowers it again.
"""

import math

import numpy as np

from emdlab.geometry.arrays import EPSILON, Floats
from emdlab.geometry.norms import norm, norm_ratio
from emdlab.geometry.point_set import PointSet

_MOST_RUNS = 64
_LINES = 6
_TURNS = 40 * _LINES
"""Lines at even angles over a half turn, and the rotations that are tried over a whole one."""


class AxisBound:
    """Without a motion or under translation: the L_p norm of the costs along the axes.

    A plan's mean length is at least the norm of its mean lengths along the axes, as a norm is convex.
    """

    def __init__(self, a: PointSet, p: float, *, shifts: bool) -> None:
        self._p, self._shifts = p, shifts
        self._center, self._rounding = a.center_of_mass, _rounding(a)
        self._profiles = _profiles((a.points - self._center).T, a.shares, _runs(a))

    def __call__(self, b: PointSet) -> float:
        center = b.center_of_mass
        gaps = self._profiles - _profiles((b.points - center).T, b.shares, self._profiles.shape[1])
        costs = (
            _best_shifted(gaps) if self._shifts else np.abs(gaps + (self._center - center)[:, None]).mean(1)
        )
        return float(norm(costs, self._p)) - self._rounding - _rounding(b)


class TurningBound:
    """Under rigid motion in the plane: the least, over rotations, of the sum of the costs along K lines.

    The projections of a vector onto K lines at even angles add up to at most its length / sin(pi / 2K).
    Any rotation is within pi / `_TURNS` of one that is tried, and turning `b` that far about its centre of
    mass moves it by no more than that angle times its mean radius.
    """

    def __init__(self, a: PointSet, p: float, *, reflections: bool) -> None:
        self._p, self._rounding = p, _rounding(a)
        self._profiles = _around(a, _LINES, _runs(a))
        lines = np.arange(_LINES) * (_TURNS // 2 // _LINES)
        senses = np.array([1, -1] if reflections else [1])
        self._partners = (np.arange(_TURNS)[:, None, None] + senses[:, None] * lines) % _TURNS

    def __call__(self, b: PointSet) -> float:
        half = _around(b, _TURNS // 2, self._profiles.shape[1])
        profiles = np.vstack([half, -half[:, ::-1]])
        sums = _best_shifted(self._profiles - profiles[self._partners]).sum(axis=-1)
        between = math.pi / _TURNS * b.first_moment()
        euclidean = float(sums.min()) * math.sin(math.pi / 2 / _LINES) - between
        return euclidean / norm_ratio(2.0, self._p, 2) - self._rounding - _rounding(b)


def _runs(query: PointSet) -> int:
    """An even number. One run to a point loses nothing against other sets of that size."""
    return min(len(query) * (1 + len(query) % 2), _MOST_RUNS)


def _around(points: PointSet, count: int, runs: int) -> Floats:
    """The profiles of a centred set in the plane, along `count` directions over a half turn."""
    angles = np.pi / count * np.arange(count)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    return _profiles(directions @ (points.points - points.center_of_mass).T, points.shares, runs)


def _profiles(places: Floats, shares: Floats, runs: int) -> Floats:
    """For each row of places on a line, the mean of each run of equal mass, in order."""
    if (shares == shares[0]).all():
        places, masses = np.sort(places, axis=1), np.broadcast_to(shares, places.shape)
    else:
        order = places.argsort(axis=1)
        places, masses = np.take_along_axis(places, order, axis=1), shares[order]
    levels, moments = np.zeros((2, len(places), len(shares) + 1))
    np.cumsum(masses, axis=1, out=levels[:, 1:])
    np.cumsum(masses * places, axis=1, out=moments[:, 1:])
    apart = 2.0 * np.arange(len(places))[:, None]  # One call interpolates all rows, laid end to end.
    edges = np.interp(apart + np.arange(runs + 1) / runs, (apart + levels).ravel(), moments.ravel())
    return np.diff(edges, axis=1) * runs


def _best_shifted(gaps: Floats) -> Floats:
    """The mean distance of each row from its median: the upper half less the lower."""
    runs = gaps.shape[-1]
    return np.sort(gaps, axis=-1) @ np.repeat([-1 / runs, 1 / runs], runs // 2)


def _rounding(points: PointSet) -> float:
    """Far more than the running sums, and a solver's own value, can be off by."""
    extent, reach = float(np.ptp(points.points, axis=0).max()), float(np.abs(points.points).max())
    return (
        points.dim * EPSILON * (16 * _MOST_RUNS * (len(points) + points.dim + _TURNS) * extent + 64 * reach)
    )
