"""A bound for boxes in which the plan hardly changes, as near the best motion of a noisy copy. In L_2.

Give each point j of `b` a pull: any vector no longer than 1. All of `b` is matched, so the mean of
pull_j . (the point's displacement) does not depend on the plan, and a few moments bound it over a box. Take
it out of each pair's length: with x the pair's vector at the centre, and x* at any motion of the box,

    |x*| - pull . (x* - x)  >=  v . x - reach |v - pull|      for every v no longer than 1.

A point's pull is the direction from its partner in the incumbent's plan, under the motion of the box that is
nearest to the incumbent. With v = pull that pair loses nothing, however large the reach. Other pairs take
v = x / |x|. So the bound is about the least cost of that plan in the box, less what a change of partners
could gain.
"""

import math
from typing import Any

import numpy as np

from emdlab.alignment.certified.boxes import Placement, SearchData, angle_widths, longest_slide, place
from emdlab.compiled import helper, int64
from emdlab.geometry.arrays import Floats
from emdlab.transport.ground import length


@helper
def tangent(squared: Any, along: Any, reach: Any, real: Any) -> Any:
    """The relaxed length of a pair with |x|^2 = `squared` and pull . x = `along`, in the precision `real`."""
    size = np.sqrt(abs(squared))
    # At least |v - pull|. A root is vectorised only if the compiler can see that it is of nothing negative.
    apart = np.sqrt(abs(real(2.0 + 2.0**-18) - real(2.0) * along / (size + real(1e-30))))
    other = size - reach * apart
    return along if along > other else other


@helper
def _fill_moments(data: SearchData, at: Placement) -> None:
    """`at.gaps` becomes the pulls' resultant, and `at.moments` the mean of pull x (turned point)^T."""
    (dim, count), moments = at.moved.shape, at.moments
    for row in range(dim):
        at.gaps[row], pulls = 0.0, at.pulls[row]
        for column in range(dim):
            moments[row, column] = 0.0
        for source in range(dim):
            force, moment, zs = 0.0, 0.0, data.others[source]
            for j in range(count):
                force, moment = (
                    force + data.shares[j] * pulls[j],
                    moment + data.shares[j] * pulls[j] * zs[j],
                )
            at.gaps[row] = force
            for column in range(dim):
                moments[row, column] += moment * at.rotation[column, source]


@helper
def _fall_in_space(
    data: SearchData, root: int, center: Floats, half: Floats, at: Placement
) -> tuple[float, float]:
    """Bounds on sin(t) n . torque, and on the least n . moments n from below, for the turns of a box.

    sin(t) n is the sum of each angle's change times its axis, but for half the square of their sum.
    """
    moments, frame, cos, sin = at.moments, data.frames[root], math.cos(center[3]), math.sin(center[3])
    mean = (moments[0, 0] + moments[1, 1] + moments[2, 2]) / 3
    torque, uneven, by_alpha, by_beta, by_gamma = 0.0, 0.0, 0.0, 0.0, 0.0
    for axis in range(3):
        first, second = (axis + 1) % 3, (axis + 2) % 3
        about = moments[second, first] - moments[first, second]
        torque += about * about
        uneven += (moments[axis, axis] - mean) ** 2 + (
            moments[second, first] + moments[first, second]
        ) ** 2 / 2
        by_alpha += about * frame[axis, 0]
        by_beta += about * (cos * frame[axis, 1] + sin * frame[axis, 2])
        by_gamma += about * at.rotation[axis, 2]
    alpha, beta, gamma, angle = angle_widths(center, half, int64(3))
    by_axes = abs(by_alpha) * alpha + abs(by_beta) * beta + abs(by_gamma) * gamma
    by_axes += math.sqrt(torque) * (alpha + beta + gamma) ** 2 / 2
    return min(by_axes, math.sqrt(torque) * min(angle, 1.0)), mean - math.sqrt(uneven * 2 / 3)


@helper
def most_fall(data: SearchData, root: int, center: Floats, half: Floats, at: Placement) -> float:
    """How far below 0 the mean of pull . displacement can be, for any motion of the box.

    The shift meets the pulls' resultant. A turn by t about n, of the points as the centre turns them, adds
    sin(t) n . torque + (1 - cos t) (n . moments n - trace), times the scale.
    """
    _fill_moments(data, at)
    dim, along_axes, trace, turning, about_axis = len(at.gaps), 0.0, 0.0, 0.0, 0.0
    for axis in range(dim):
        along_axes, trace = along_axes + abs(at.gaps[axis]) * at.slide[axis], trace + at.moments[axis, axis]
    angle = angle_widths(center, half, dim)[3]
    if angle > 0 and dim == 3:
        turning, about_axis = _fall_in_space(data, root, center, half, at)
    elif angle > 0:
        turning = abs(at.moments[1, 0] - at.moments[0, 1]) * min(angle, 1.0)
    turning += min(angle * angle / 2, 2.0) * max(trace - about_axis, 0.0)
    sliding = min(along_axes, length(at.gaps, 2.0) * longest_slide(data, center, at.slide))
    return sliding + (center[-1] + half[-1]) * turning + half[-1] * abs(trace)


@helper
def pull_from_partners(data: SearchData, root: int, center: Floats, half: Floats, at: Placement) -> float:
    """Set the pulls of a placed box. Returns the mean of pull . x over the incumbent's pairs."""
    (dim, count), nearest, total = at.moved.shape, at.probe[: len(center)], 0.0
    for k in range(len(center)):
        step = data.incumbent[root, k] - center[k]
        if dim <= k < len(center) - 1 and abs(step) > math.pi:
            step -= math.copysign(2 * math.pi, step)
        nearest[k] = center[k] + min(max(step, -half[k]), half[k])
    place(data, root, nearest, at)
    for j in range(count):
        squared = 0.0
        for axis in range(dim):
            squared += (at.moved[axis, j] - data.partners[j, axis]) ** 2
        inverse = 1 / (math.sqrt(squared) + 1e-100)
        for axis in range(dim):
            at.pulls[axis, j] = (at.moved[axis, j] - data.partners[j, axis]) * inverse
    place(data, root, center, at)
    for axis in range(dim):
        for j in range(count):
            total += (at.moved[axis, j] - data.partners[j, axis]) * at.pulls[axis, j]
    return total / count
