"""The transformation step: the motion that makes a fixed plan cheapest.

In few dimensions it takes reweighted Gauss-Newton steps, compiled. Those solve for about d^2 / 2 unknowns,
so in many dimensions it takes reweighted Procrustes steps, each of which is one singular value decomposition.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.procrustes import best_turn
from emdlab.compiled import helper, kernel
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.transform import Similarity
from emdlab.transport.ground import length
from emdlab.transport.scorer import Pairs

_STEPS, _PROCRUSTES_STEPS = 12, 3
_MOST_UNKNOWNS = 32
"""Gauss-Newton serves up to here: 7 dimensions, or 31 for a translation."""
_SMOOTH_P = 32.0
"""Steps under a larger exponent are aimed as if it were this one."""


class Freedom(NamedTuple):
    """What a fit may change."""

    shifts: bool
    turns: bool
    least_scale: float
    most_scale: float


class Fit(NamedTuple):
    """A motion is packed as the rows of its rotation, its translation, then its scale: (d + 2, d)."""

    points: Floats
    others: Floats
    p: float
    freedom: Freedom
    trial: Floats
    vectors: Floats
    """Two rows: a turned point of `b`, and what is left from it to its partner."""
    system: Floats
    """The normal equations, with their right side as a last column and one row of work space."""


def _unknowns(dim: int, freedom: Freedom) -> int:
    return dim + 1 + (dim * (dim - 1) // 2 if freedom.turns else 0)


def suits_gauss_newton(dim: int, freedom: Freedom) -> bool:
    return _unknowns(dim, freedom) <= _MOST_UNKNOWNS


def new_fit(points: Floats, others: Floats, p: float, freedom: Freedom) -> Fit:
    dim = points.shape[1]
    unknowns = _unknowns(dim, freedom)
    system = np.empty((unknowns + 1, unknowns + 1))
    return Fit(points.copy(), others.copy(), p, freedom, np.empty((dim + 2, dim)), np.empty((2, dim)), system)


def packed(motion: Similarity) -> Floats:
    return np.vstack([motion.rotation, motion.translation, np.full(motion.dim, motion.scale)])


def unpacked(motion: Floats) -> Similarity:
    return Similarity(motion[:-2], motion[-1, 0], motion[-2])


@helper
def _residual(fit: Fit, motion: Floats, i: int, j: int) -> float:
    """Fill `fit.vectors` for one pair, and return its length."""
    dim = motion.shape[1]
    for axis in range(dim):
        turned = 0.0
        for source in range(dim):
            turned += motion[axis, source] * fit.others[j, source]
        fit.vectors[0, axis] = turned
        fit.vectors[1, axis] = fit.points[i, axis] - motion[dim + 1, 0] * turned - motion[dim, axis]
    return length(fit.vectors[1], fit.p)


@helper
def _power_mean(fit: Fit, motion: Floats, pairs: Pairs, count: int, power: float, unit: float) -> float:
    total = 0.0
    for k in range(count):
        size = _residual(fit, motion, pairs.rows[k], pairs.columns[k]) / unit
        total += pairs.shares[k] * (size if power == 1 else size**power)
    return unit * total ** (1 / power)


@helper
def _fill_system(
    fit: Fit, motion: Floats, pairs: Pairs, count: int, power: float, cost: float, scales: bool
) -> None:
    """Weighted least squares with the same gradient as the power mean. Unknowns: shift, scale, turns."""
    dim, unknowns, system = motion.shape[1], len(fit.system) - 1, fit.system
    turned, residual, slope = fit.vectors[0], fit.vectors[1], system[unknowns]
    for row in range(unknowns):
        for column in range(unknowns + 1):
            system[row, column] = 0.0
    for k in range(count):
        size = max(_residual(fit, motion, pairs.rows[k], pairs.columns[k]), 1e-9 * cost)
        pull = pairs.shares[k] * (cost / size if power == 1 else (size / cost) ** (power - 2))
        for axis in range(dim):
            weight = pull
            if fit.p != 2:
                weight *= max(abs(residual[axis]) / size, 1e-7) ** (min(fit.p, _SMOOTH_P) - 2)
            for unknown in range(unknowns):
                slope[unknown] = 0.0
            slope[axis], slope[unknowns] = fit.freedom.shifts, residual[axis]
            if scales:
                slope[dim] = turned[axis]
            unknown = dim + 1
            for first in range(dim if fit.freedom.turns else 0):
                for second in range(first + 1, dim):
                    lever = turned[first] if axis == second else -turned[second] if axis == first else 0.0
                    slope[unknown] = motion[dim + 1, 0] * lever
                    unknown += 1
            for row in range(unknowns):
                if slope[row] != 0:
                    for column in range(unknowns + 1):
                        system[row, column] += weight * slope[row] * slope[column]


@helper
def _solve_system(system: Floats) -> None:
    """Gauss-Jordan elimination, which leaves the step in the last column. Idle unknowns stay at 0."""
    unknowns = len(system) - 1
    for row in range(unknowns):
        system[row, row] = system[row, row] * (1 + 1e-13) + 1e-30
    for pivot in range(unknowns):
        inverse = 1 / system[pivot, pivot] if system[pivot, pivot] > 0 else 0.0
        for column in range(pivot, unknowns + 1):
            system[pivot, column] *= inverse
        for row in range(unknowns):
            factor = system[row, pivot] if row != pivot else 0.0
            for column in range(pivot, unknowns + 1):
                system[row, column] -= factor * system[pivot, column]


@helper
def copy_motion(target: Floats, source: Floats) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@helper
def _step(fit: Fit, motion: Floats, stride: float) -> None:
    """fit.trial = motion + stride x the solved step."""
    dim, trial, last = motion.shape[1], fit.trial, len(fit.system) - 1
    copy_motion(trial, motion)
    for axis in range(dim):
        trial[dim, axis] += stride * fit.system[axis, last]
    scale = trial[dim + 1, 0] + stride * fit.system[dim, last]
    trial[dim + 1, 0] = min(max(scale, fit.freedom.least_scale), fit.freedom.most_scale)
    unknown = dim + 1
    for first in range(dim if fit.freedom.turns else 0):
        for second in range(first + 1, dim):
            cos, sin = (
                math.cos(stride * fit.system[unknown, last]),
                math.sin(stride * fit.system[unknown, last]),
            )
            for column in range(dim):
                x, y = trial[first, column], trial[second, column]
                trial[first, column], trial[second, column] = cos * x - sin * y, sin * x + cos * y
            unknown += 1


@helper
def fit_motion(fit: Fit, motion: Floats, pairs: Pairs, count: int, power: float, precision: float) -> float:
    """Lower the `power` mean of the pairs' lengths by changing `motion`. Returns the share that was saved."""
    first = cost = _power_mean(
        fit, motion, pairs, count, power, _power_mean(fit, motion, pairs, count, 1.0, 1.0)
    )
    for _ in range(_STEPS):
        if not cost > 0:
            break
        scale, least, most = motion[-1, 0], fit.freedom.least_scale, fit.freedom.most_scale
        for scales in (least < most, False):  # The scale is held if it presses against a limit.
            _fill_system(fit, motion, pairs, count, power, cost, scales)
            _solve_system(fit.system)
            growth = fit.system[motion.shape[1], -1]
            if not ((scale == least and growth < 0) or (scale == most and growth > 0)):
                break
        best, best_stride, stride = cost, 0.0, 1 / max(1.0, power - 1)
        for _ in range(12):  # Halve the stride until it gains, or double it while it does.
            _step(fit, motion, stride)
            tried = _power_mean(fit, fit.trial, pairs, count, power, cost)
            if tried < best:
                best, best_stride, stride = tried, stride, 2 * stride
            elif best_stride > 0:
                break
            else:
                stride /= 3
        if best_stride == 0:
            break
        _step(fit, motion, best_stride)
        copy_motion(motion, fit.trial)
        cost, gain = best, 1 - best / cost
        if gain < precision:
            break
    return 1 - cost / first if first > 0 else 0.0


@kernel(allocates=False)
def _fit(fit: Fit, motion: Floats, pairs: Pairs) -> float:
    return fit_motion(fit, motion, pairs, len(pairs.rows), 1.0, 1e-7)


def fit_by_procrustes(
    points: Floats,
    others: Floats,
    p: float,
    freedom: Freedom,
    motion: Similarity,
    pairs: Pairs,
    power: float,
    precision: float,
) -> tuple[Similarity, float]:
    """A motion that lowers the `power` mean of the pairs' lengths, and the share of it that is saved.

    Each step solves a weighted least squares problem with the same gradient. For the mean Euclidean length
    that is Weiszfeld's step, which never loses. Otherwise the step is shortened until it gains.
    """
    xs, ys = points[pairs.rows], others[pairs.columns]

    def cost_of(tried: Similarity) -> float:
        sizes = norm(xs - tried.apply(ys), p)
        unit = float(sizes.max()) or 1.0
        return unit * float(pairs.shares @ (sizes / unit) ** power) ** (1 / power)

    first = cost = cost_of(motion)
    for _ in range(_PROCRUSTES_STEPS if first > 0 else 0):
        moved = motion.apply(ys)
        gaps = xs - moved
        sizes = np.maximum(norm(gaps, p), 1e-9 * cost)[:, None]
        weights = pairs.shares * (sizes[:, 0] / sizes.max()) ** (power - 2)
        pulls = np.sign(gaps) * sizes * (np.abs(gaps) / sizes) ** (min(p, _SMOOTH_P) - 1)
        stride = (
            weights @ (gaps * pulls).sum(axis=1) / (weights @ (pulls**2).sum(axis=1)) / max(1.0, power - 1)
        )
        for shortening in (1, 4, 16):
            tried = _least_squares(moved + stride / shortening * pulls, ys, weights, freedom, motion)
            if (lowered := cost_of(tried)) < cost:
                break
        else:
            break
        motion, cost, gain = tried, lowered, 1 - lowered / cost
        if gain < precision or cost == 0:
            break
    return motion, 1 - cost / first if first > 0 else 0.0


def _least_squares(
    targets: Floats, ys: Floats, weights: Floats, freedom: Freedom, near: Similarity
) -> Similarity:
    """The allowed motion that brings `ys` nearest to their targets, and reflects if `near` does."""
    shares = weights / weights.sum() if freedom.shifts else np.zeros(len(ys))
    x_center, y_center = shares @ targets, shares @ ys
    targets, turned, rotation = targets - x_center, (ys - y_center) @ near.rotation.T, near.rotation
    if freedom.turns:
        turn = best_turn(targets, turned, weights)
        turned, rotation = turned @ turn.T, turn @ rotation
    spread = weights @ (turned**2).sum(axis=1)
    scale = weights @ (targets * turned).sum(axis=1) / spread if spread > 0 else near.scale
    scale = min(max(scale, freedom.least_scale), freedom.most_scale)
    return Similarity(rotation, scale, x_center - scale * rotation @ y_center)


def fitted(
    points: Floats, others: Floats, p: float, freedom: Freedom, start: Similarity, pairs: Pairs
) -> tuple[Similarity, float]:
    """A motion near `start` under which a plan's mean length is least, and the share of it that is saved."""
    if not suits_gauss_newton(start.dim, freedom):
        return fit_by_procrustes(points, others, p, freedom, start, pairs, 1.0, 1e-7)
    motion = packed(start)
    saved = _fit(new_fit(points, others, p, freedom), motion, pairs)
    return unpacked(motion), saved
