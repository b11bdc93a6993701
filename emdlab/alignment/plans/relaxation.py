"""A convex lower bound on the mean length of some pairs, under every motion with a scale in a range.

Scale y by the top of the range, so that the motion is A y + t with A = s R and s <= 1. A pair's length r is
|A y + t - x|, and multiplying by A's transpose shows r >= |A' x + A' (-t) - s^2 y|. So for vectors u and v,
one of each for each pair, with |u| + |v| <= 1,

    mean r >= mean(u.(A y + t - x) + v.(A' x - A' t - s^2 y)).

If u and v have mean zero and mean(u y' + x v') = 0, the motion drops out: mean r >= -mean(u.x + s^2 v.y).
The second half is what keeps the relaxation from shrinking y. ADMM finds the vectors, and `_proved` charges
whatever they miss of these conditions, so the bound does not rest on its convergence. Where motions may
not translate, t is 0 and the means are free.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.plans.pairs import PairedPoints, center, orthogonalize
from emdlab.compiled import helper
from emdlab.geometry.arrays import Floats

_STEP = 0.5
"""ADMM's, over the root mean square length."""
_OVERSHOOT = 1.6
_ROUGH, _THOROUGH = (0.04, 15), (5e-4, 300)
"""The relative precision, and the most iterations."""


class Relaxation(NamedTuple):
    """Scratch space. A field holds a u and a v for each pair, as `Pairs.sides` holds x and y."""

    fixed: Floats
    """The field (-x, 0), balanced."""
    scaled: Floats
    """The field (0, -y), balanced."""
    target: Floats
    """`fixed` plus the squared scale times `scaled`. Its product with a balanced field is the bound."""
    balanced: Floats
    bounded: Floats
    multipliers: Floats
    best: Floats
    spreads: Floats
    """Each side's second moments, along its principal axes."""
    matrix: Floats


def empty_relaxation(dim: int, most: int) -> Relaxation:
    return Relaxation(*map(np.zeros, [*[(2, dim, most)] * 7, (2, dim), (dim, dim)]))


@helper
def _torque(field: Floats, pairs: PairedPoints, first: int, second: int, count: int) -> float:
    """An entry of mean(u y' + x v')."""
    sides, total = pairs.sides, 0.0
    for k in range(count):
        total += pairs.weights[k] * (
            field[0, first, k] * sides[1, second, k] + sides[0, first, k] * field[1, second, k]
        )
    return total


@helper
def _balance(field: Floats, room: Relaxation, pairs: PairedPoints, dim: int, count: int) -> None:
    """Project onto the fields without mean or torque. In principal axes Sylvester's equation is diagonal."""
    if pairs.shifts:
        center(field, pairs.weights, dim, count)
    for first in range(dim):
        for second in range(dim):
            spread = room.spreads[0, first] + room.spreads[1, second]
            room.matrix[first, second] = _torque(field, pairs, first, second, count) / spread
    for first in range(dim):
        for second in range(dim):
            entry = room.matrix[first, second]
            for k in range(count):
                field[0, first, k] -= entry * pairs.sides[1, second, k]
                field[1, second, k] -= entry * pairs.sides[0, first, k]


@helper
def _product(one: Floats, other: Floats, weights: Floats, dim: int, count: int) -> float:
    total = 0.0
    for side in range(2):
        for axis in range(dim):
            for k in range(count):
                total += weights[k] * one[side, axis, k] * other[side, axis, k]
    return total


@helper
def _proved(field: Floats, pairs: PairedPoints, dim: int, count: int, least_square: float) -> float:
    """The bound from any field at all. The sides are centred, so |t| is at most the mean length itself."""
    fixed, scaled, torque, drift, longest = 0.0, 0.0, 0.0, 0.0, 1e-100
    for first in range(dim):
        u_mean, v_mean = 0.0, 0.0
        for k in range(count):
            u, v = pairs.weights[k] * field[0, first, k], pairs.weights[k] * field[1, first, k]
            fixed, scaled = fixed - u * pairs.sides[0, first, k], scaled - v * pairs.sides[1, first, k]
            u_mean, v_mean = u_mean + u, v_mean + v
        drift += abs(u_mean) + abs(v_mean) if pairs.shifts else 0.0
        for second in range(dim):
            torque += _torque(field, pairs, first, second, count) ** 2
    for k in range(count):
        u, v = 0.0, 0.0
        for axis in range(dim):
            u, v = u + field[0, axis, k] ** 2, v + field[1, axis, k] ** 2
        longest = max(longest, math.sqrt(u) + math.sqrt(v))
    bound = (fixed + min(scaled, least_square * scaled) - math.sqrt(dim * torque)) / (longest + drift)
    return bound if bound > 0 else 0.0


@helper
def _prepare(room: Relaxation, pairs: PairedPoints, dim: int, count: int, scale: float) -> None:
    sides, total = pairs.sides, 1e-200
    if pairs.shifts:
        center(sides, pairs.weights, dim, count)
    for side in range(2):
        orthogonalize(sides[side], dim, count, pairs.weights, count, 1e-6)
        for axis in range(dim):
            spread = 0.0
            for k in range(count):
                sides[side, axis, k] *= scale if side else 1.0
                spread += pairs.weights[k] * sides[side, axis, k] ** 2
                room.fixed[side, axis, k] = 0.0 if side else -sides[0, axis, k]
                room.scaled[side, axis, k] = -sides[1, axis, k] if side else 0.0
                room.bounded[side, axis, k] = room.multipliers[side, axis, k] = room.best[side, axis, k] = 0.0
            room.spreads[side, axis], total = spread, total + spread
    for side in range(2):
        for axis in range(dim):
            room.spreads[side, axis] += 1e-24 * total
    for _ in range(2):  # The axes are only nearly principal, and a near copy leaves little to balance.
        _balance(room.fixed, room, pairs, dim, count)
        _balance(room.scaled, room, pairs, dim, count)


@helper
def _shorten(room: Relaxation, weights: Floats, dim: int, count: int) -> tuple[float, float]:
    """ADMM's projection onto |u| + |v| <= 1.

    Returns the balanced field's largest |u| + |v|, and the relaxation's present cost times the step.
    """
    balanced, bounded, multipliers = room.balanced, room.bounded, room.multipliers
    longest, cost = 1e-300, 0.0
    for k in range(count):
        u, v, x, y, first, second = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for axis in range(dim):
            one, other = balanced[0, axis, k], balanced[1, axis, k]
            u, v = u + one * one, v + other * other
            one, other = one - bounded[0, axis, k], other - bounded[1, axis, k]
            x, y = x + (one + multipliers[0, axis, k]) ** 2, y + (other + multipliers[1, axis, k]) ** 2
            multipliers[0, axis, k] += bounded[0, axis, k] + _OVERSHOOT * one
            multipliers[1, axis, k] += bounded[1, axis, k] + _OVERSHOOT * other
            first, second = first + multipliers[0, axis, k] ** 2, second + multipliers[1, axis, k] ** 2
        longest, cost = max(longest, math.sqrt(u) + math.sqrt(v)), cost + weights[k] * math.sqrt(max(x, y))
        first, second = math.sqrt(first) + 1e-300, math.sqrt(second) + 1e-300
        excess = max(0.0, (first + second - 1) / 2, max(first, second) - 1)
        for side in range(2):
            kept = max(0.0, 1 - excess / (second if side else first))
            for axis in range(dim):
                bounded[side, axis, k] = kept * multipliers[side, axis, k]
                multipliers[side, axis, k] -= bounded[side, axis, k]
    return longest, cost


@helper
def _mix(out: Floats, one: Floats, factor: float, other: Floats, dim: int, count: int) -> None:
    for side in range(2):
        for axis in range(dim):
            for k in range(count):
                out[side, axis, k] = one[side, axis, k] + factor * other[side, axis, k]


@helper
def relaxed_bound(
    room: Relaxation,
    pairs: PairedPoints,
    dim: int,
    count: int,
    scales: tuple[float, float],
    useful: tuple[float, float],
    thorough: bool,
) -> tuple[float, int]:
    """The bound, and the iterations taken. The weights sum to 1; the sides are overwritten.

    It stops near the relaxation's optimum, or once that is known to lie outside the `useful` range.
    If `thorough`, it goes on for as long as the top of that range is within reach.
    """
    weights, least = pairs.weights, (scales[0] / scales[1]) ** 2 if scales[1] > 0 else 1.0
    _prepare(room, pairs, dim, count, scales[1])
    stiffness = _product(room.scaled, room.scaled, weights, dim, count) + 1e-300
    coupling = _product(room.fixed, room.scaled, weights, dim, count)
    _mix(room.target, room.fixed, min(max(-coupling / stiffness, least), 1.0), room.scaled, dim, count)
    step = _STEP / math.sqrt(_product(room.target, room.target, weights, dim, count) + 1e-200)
    (precision, most), best, iterations = _THOROUGH if thorough else _ROUGH, 0.0, 0
    while iterations < most:
        _mix(room.balanced, room.bounded, -1.0, room.multipliers, dim, count)
        if iterations:
            _balance(room.balanced, room, pairs, dim, count)
        if least < 1:  # The worst squared scale for these vectors.
            pull = coupling + _product(room.balanced, room.scaled, weights, dim, count) / step
            _mix(room.target, room.fixed, min(max(-pull / stiffness, least), 1.0), room.scaled, dim, count)
        _mix(room.balanced, room.balanced, step, room.target, dim, count)
        longest, cost = _shorten(room, weights, dim, count)
        bound = _product(room.balanced, room.target, weights, dim, count) / longest
        iterations, cost = iterations + 1, cost / step
        if bound > best:
            best = bound
            _mix(room.best, room.balanced, 0.0, room.balanced, dim, count)
        settled = cost <= best * (1 + precision) and not (thorough and cost > useful[1])
        if settled or cost <= useful[0] or best > useful[1] * (1 + 1e-5):
            break
    _balance(room.best, room, pairs, dim, count)
    return _proved(room.best, pairs, dim, count, least), iterations
