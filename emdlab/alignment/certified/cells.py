"""Boxes of motions, and how far the motions of a box can carry each point from where its centre puts it.

A box has a centre and half-widths in these parameters: d for the shift, then the angles (one in the plane,
three in space), then the scale. Its motions are

    y = scale * frame @ Rx(alpha) Ry(beta) Rz(gamma) @ z + shift,   or, on a chart that pivots,
    y = scale * frame @ Rx(alpha) Ry(beta) Rz(gamma) @ (z - shift),

where z is a point of `b` in its principal axes. The plane has gamma alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.problem import KINDS, Problem
from emdlab.compiled import helper
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm_ratio
from emdlab.geometry.transform import Similarity
from emdlab.transport.ground import length, move_points
from emdlab.transport.scorer import MEAN

_ROUNDING = 2.0**-45
"""Added to every reach, for each unit of scale, since some bounds jump where a reach equals a distance."""


class SearchData(NamedTuple):
    """The fixed data of a search."""

    points: Floats
    """`a`, as (n, d)."""
    others: Floats
    """`b` in its principal axes, as (d, m)."""
    p: float
    stretch: float
    """The largest L_p norm of a Euclidean unit vector."""
    extent: float
    """The largest coordinate in `a`."""
    room: float
    """About how far a point of `b` can move before others vie for its partner. No bound rests on it."""
    shift_radius: float
    """Finite if the shift is the gap between the centres of mass. The optimum's is then no longer."""
    shares: Floats
    """The mass that every plan takes from each point of `b`; zeros if that is not fixed."""
    inertia: tuple[float, float, float]
    """Of `shares`, about the origin: the mean squared distance from it, from the worst axis, from gamma's."""
    off_center: float
    """The distance from the origin to the centre of `shares`."""
    walls: Floats
    """Rotations beyond one of these repeat others; see `symmetry`."""
    frames: Floats
    pivots: NDArray[np.bool_]
    """With `frames`, one entry for each chart."""
    incumbent: Floats
    """The parameters of the best motion so far, on each chart."""
    partners: Floats
    """For each point of `b`, its partner under that motion; or no rows, if `tangents` is not to be tried."""
    parameters: int


class Placement(NamedTuple):
    """Where a box's centre puts `b`, and the Euclidean bounds that go with it, one for each point."""

    rotation: Floats
    matrix: Floats
    shift: Floats
    gaps: Floats
    """Work space for one vector."""
    moved: Floats
    slide: Floats
    """For each axis, how far the shift alone can carry any point along it."""
    swing: Floats
    """How far the rest can carry a point."""
    reach: Floats
    """How far the two together can."""
    bend: Floats
    """How far the centre's motion can lie from the tangent space at another motion of the box."""
    radius: Floats
    """The distance from the pivot before scaling."""
    lever: Floats
    """The same, from the axis of gamma."""
    pulls: Floats
    """A vector for each point; see `tangents`."""
    moments: Floats
    probe: Floats
    """Work space for the moments of the pulls, and for the parameters of another motion."""


def new_space(problem: Problem, frames: Floats, pivots: NDArray[np.bool_]) -> SearchData:
    """Where `b` turns in space it must be in its principal axes, which `inertia` relies on."""
    others, angles = (
        problem.b.points,
        0 if problem.under == "translation" else problem.dim * (problem.dim - 1) // 2,
    )
    shares = problem.b.shares * (problem.b_is_covered and KINDS[problem.cost] == MEAN)
    moments = (others.T * shares) @ others
    total = float(np.trace(moments))
    worst = total - (float(np.linalg.eigvalsh(moments)[0]) if problem.dim == 3 else 0.0)
    return SearchData(
        points=problem.a.points.copy(),
        others=others.T.copy(),
        p=problem.p,
        stretch=norm_ratio(problem.p, 2.0, problem.dim),
        extent=float(np.abs(problem.a.points).max()),
        room=0.6 * math.sqrt(total) / len(others) ** (1 / problem.dim),
        shift_radius=math.inf,
        shares=shares,
        inertia=(total, worst * (1 + 1e-12), float(np.trace(moments[:2, :2]))),
        off_center=float(np.linalg.norm(shares @ others)),
        walls=np.empty((0, problem.dim, problem.dim)),
        frames=frames,
        pivots=pivots,
        incumbent=np.empty((0, 0)),
        partners=np.empty((0, problem.dim)),
        parameters=problem.dim + angles + 1,
    )


def empty_placement(dim: int, count: int) -> Placement:
    (rotation, matrix, moments), (shift, gaps, slide) = np.zeros((3, dim, dim)), np.zeros((3, dim))
    (moved, pulls), (swing, reach, bend, radius, lever) = np.zeros((2, dim, count)), np.zeros((5, count))
    probe = np.zeros(dim + 4)
    return Placement(
        rotation, matrix, shift, gaps, moved, slide, swing, reach, bend, radius, lever, pulls, moments, probe
    )


@helper
def turn_columns(matrix: Floats, first: int, second: int, angle: float) -> None:
    """Multiply on the right by the rotation that carries axis `first` towards axis `second`."""
    cos, sin = math.cos(angle), math.sin(angle)
    for row in range(len(matrix)):
        x, y = matrix[row, first], matrix[row, second]
        matrix[row, first], matrix[row, second] = cos * x + sin * y, cos * y - sin * x


@helper
def place(space: SearchData, chart: int, center: Floats, at: Placement) -> None:
    """Set `rotation`, `matrix`, `shift` and `moved` for one motion."""
    dim = len(at.shift)
    angles = len(center) - dim - 1
    for row in range(dim):
        for column in range(dim):
            at.rotation[row, column] = space.frames[chart, row, column]
    for k in range(3 - angles, 3):
        turn_columns(at.rotation, (k + 1) % 3, (k + 2) % 3, center[dim + angles - 3 + k])
    for row in range(dim):
        at.shift[row] = 0.0 if space.pivots[chart] else center[row]
        for column in range(dim):
            at.matrix[row, column] = center[-1] * at.rotation[row, column]
            if space.pivots[chart]:
                at.shift[row] -= at.matrix[row, column] * center[column]
    move_points(at.moved, space.others, at.matrix, at.shift)


def motion_at(space: SearchData, chart: int, parameters: Floats) -> Similarity:
    at = empty_placement(*space.others.shape)
    place(space, int(chart), parameters, at)
    return Similarity(at.rotation, max(parameters[-1], 0.0), at.shift)


def parameters_of(space: SearchData, motion: Similarity) -> Floats:
    """The inverse of `motion_at`, on every chart that has the motion's handedness and does not pivot."""
    turns = space.frames.transpose(0, 2, 1) @ motion.rotation
    angles = [] if space.parameters == motion.dim + 1 else [np.arctan2(-turns[:, 0, 1], turns[:, 0, 0])]
    if angles and motion.dim == 3:
        angles[:0] = np.arctan2(-turns[:, 1, 2], turns[:, 2, 2]), np.arcsin(turns[:, 0, 2].clip(-1, 1))
    everywhere = np.ones(len(turns))
    return np.column_stack([np.outer(everywhere, motion.translation), *angles, motion.scale * everywhere])


@helper
def longest_slide(space: SearchData, center: Floats, widths: Floats) -> float:
    """How far from the centre's shift, c, the optimum's can be, given the box's half-widths along each axis.

    It is in the box and in the ball of `shift_radius`, and |t - c|^2 = |t|^2 + |c|^2 - 2 t . c.
    """
    in_box, in_ball = 0.0, space.shift_radius**2
    for axis in range(len(widths)):
        in_box += widths[axis] ** 2
        in_ball += abs(center[axis]) * (2 * widths[axis] - abs(center[axis]))
    return math.sqrt(min(in_box, max(in_ball, 0.0) + _ROUNDING * space.shift_radius**2))


@helper
def angle_widths(center: Floats, half: Floats, dim: int) -> tuple[float, float, float, float]:
    """Half-widths of alpha, beta and gamma, and the largest angle between the centre and another motion.

    A straight path through the box turns at the speed sqrt(a'^2 + b'^2 + g'^2 + 2 a' g' sin(beta)).
    """
    angles = len(half) - dim - 1
    if angles < 3:
        gamma = half[dim] if angles == 1 else 0.0
        return 0.0, 0.0, gamma, gamma
    alpha, beta, gamma = half[dim], half[dim + 1], half[dim + 2]
    twist = 2 * alpha * gamma * min(1.0, abs(center[dim + 1]) + beta)
    return alpha, beta, gamma, math.sqrt(alpha**2 + beta**2 + gamma**2 + twist)


@helper
def beyond_a_wall(space: SearchData, center: Floats, half: Floats, at: Placement) -> bool:
    """Whether a whole box is. Rotations an angle t apart differ by at most sqrt(2) t as matrices."""
    dim = len(at.shift)
    width = math.sqrt(2.0) * angle_widths(center, half, dim)[3] + 1e-6
    for wall in range(len(space.walls)):
        past = 0.0
        for row in range(dim):
            for column in range(dim):
                past += space.walls[wall, row, column] * at.rotation[row, column]
        if past > width:
            return True
    return False


@helper
def path_curvature(tilt: float, gamma: float, radius: float, lever: float) -> float:
    """A bound on a point's acceleration along a straight path of angles; `tilt` is alpha + beta."""
    return tilt * tilt * radius + (2 * tilt + gamma) * gamma * lever


@helper
def measure(space: SearchData, chart: int, center: Floats, half: Floats, at: Placement) -> float:
    """Set the bounds of a placement. Returns one on the mean squared displacement, or 0 if there is none.

    They rest on |s R z - s' R' z|^2 = (s - s')^2 |z|^2 + s s' |R z - R' z|^2. In the mean, the product of
    the shift with the rest vanishes but for `off_center`.
    """
    dim, count = space.others.shape
    pivots, scale, growth = space.pivots[chart], center[-1], half[-1]
    for j in range(count):
        at.radius[j] = 0.0
    for axis in range(dim):
        pivot, zs = center[axis] if pivots else 0.0, space.others[axis]
        for j in range(count):
            at.radius[j] += (zs[j] - pivot) ** 2
        if axis == min(1, dim - 1):
            for j in range(count):
                at.lever[j] = math.sqrt(at.radius[j])
        at.slide[axis] = (0.0 if pivots else half[axis]) + _ROUNDING * (1 + scale)
    slide = longest_slide(space, center, at.slide)
    drift = (scale + growth) * length(half[:dim], 2.0) if pivots else 0.0

    alpha, beta, gamma, angle = angle_widths(center, half, dim)
    chord, tilt = 2 * math.sin(min(angle, math.pi) / 2), math.sqrt(alpha**2 + beta**2)
    # In the plane a free scale puts every similarity in the tangent space.
    sag = 0.0 if dim == 2 and growth > 0 else chord * chord / 2
    by_angle, by_path = 0.0, 0.0
    for j in range(count):
        radius = at.radius[j] = math.sqrt(at.radius[j])
        turn = min(chord * radius, tilt * radius + gamma * at.lever[j])
        at.swing[j] = drift + math.sqrt((growth * radius) ** 2 + scale * (scale + growth) * turn * turn)
        at.reach[j] = slide + at.swing[j]
        at.bend[j] = scale * path_curvature(alpha + beta, gamma, radius, at.lever[j]) / 2
        by_angle, by_path = by_angle + scale * sag * radius, by_path + at.bend[j]
    if by_angle <= by_path:  # The two bounds use different tangents, so one must serve all points.
        for j in range(count):
            at.bend[j] = scale * sag * at.radius[j]
    if pivots or space.shares[0] == 0:
        return 0.0
    cross = 2 * slide * (growth + (scale + growth) * chord) * space.off_center
    return (slide * slide + _mean_squared_swing(space, center, half) + cross) * (1 + _ROUNDING)


@helper
def _mean_squared_swing(space: SearchData, center: Floats, half: Floats) -> float:
    """The root mean square of a turn is at most its path's length, with the speed weighed by the inertia."""
    dim, (about_origin, about_worst_axis, about_gamma) = len(space.others), space.inertia
    alpha, beta, gamma, angle = angle_widths(center, half, dim)
    spin = gamma + (alpha * min(1.0, abs(center[dim + 1]) + beta) if alpha > 0 else 0.0)
    turn = min(about_worst_axis * angle**2, about_worst_axis * (alpha**2 + beta**2) + about_gamma * spin**2)
    return half[-1] ** 2 * about_origin + center[-1] * (center[-1] + half[-1]) * turn


@helper
def _typical_reach(
    space: SearchData, pivots: bool, center: Floats, half: Floats, radius: float, lever: float
) -> float:
    """A measure of a box's size, for choosing the split; no bound rests on it."""
    dim, largest = len(space.others), center[-1] + half[-1]
    slide = length(half[:dim], 2.0)
    if not pivots and space.shares[0] > 0:
        return slide * slide + _mean_squared_swing(space, center, half)
    alpha, beta, gamma, angle = angle_widths(center, half, dim)
    turn = min(angle * radius, math.sqrt(alpha**2 + beta**2) * radius + gamma * lever)
    swing = math.sqrt((half[-1] * radius) ** 2 + center[-1] * largest * turn * turn)
    return slide * (largest if pivots else 1.0) + swing


@helper
def widest_axis(
    space: SearchData, pivots: bool, center: Floats, half: Floats, radius: float, lever: float
) -> int:
    """The parameter whose halving shrinks the box most, for a typical point of this radius and lever."""
    best, least = 0, np.inf
    for axis in range(len(half)):
        if half[axis] > 0:
            half[axis] /= 2
            reach = _typical_reach(space, pivots, center, half, radius, lever)
            half[axis] *= 2
            if reach < least:
                best, least = axis, reach
    return best
