"""Boxes of motions, and how far the motions of a box can carry each point from where its centre puts it.

A box has a centre and half-widths in these parameters: d for the shift, then the angles (one in the plane,
three in space), then the scale. Its motions are

    y = scale * frame @ Rx(alpha) Ry(beta) Rz(gamma) @ z + shift,   or, if the box pivots,
    y = scale * frame @ Rx(alpha) Ry(beta) Rz(gamma) @ (z - shift),

where z is a point of `b` in its principal axes. The plane has gamma alone. A box takes its frame, and whether
it pivots, from its root: the first box that it was split from (see `first_boxes`).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.outliers import in_bulk
from emdlab.alignment.problem import KINDS, Problem
from emdlab.compiled import helper
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm_ratio
from emdlab.geometry.transform import Similarity
from emdlab.transport.ground import length, move_points
from emdlab.transport.scorer import MEAN

_ROUNDING = 2.0**-45
"""Added to every reach, for each unit of scale, since some bounds jump where a reach equals a distance."""
_MOST_EXCESS = 2.0
"""If the bulk of `b` weighs more than this times the mass that moves, a spread is of no use."""


class SearchData(NamedTuple):
    """What the kernels of a search read: the two sets, the roots, and what is known of the best motion."""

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
    """The optimal shift is no longer than this. Finite only if it is the gap between the centres of mass."""
    shares: Floats
    """The weights, summing to 1, over which a box's spread is a mean; or zeros if boxes have no spread."""
    excess: float
    """No plan takes more than this times its share from a point of `b`: 1 if all of `b` is matched.

    It is 0 if boxes have no spread."""
    outliers: Ints
    """The points of `b` that are so far out that the spread leaves them out. Only `keep` has any."""
    inertia: tuple[float, float, float]
    """Mean squared distances under `shares`: from the origin, from the worst axis, and from gamma's axis."""
    off_center: float
    """The distance from the origin to the centre of `shares`."""
    walls: Floats
    """Rotations beyond one of these repeat others; see `symmetry`."""
    frames: Floats
    pivots: NDArray[np.bool_]
    """`frames` and `pivots` have one entry for each root."""
    incumbent: Floats
    """The parameters of the best motion so far, in the frame of each root."""
    partners: Floats
    """For each point of `b`, its partner under that motion; or no rows, if `tangents` is not to be tried."""
    parameters: int
    """How many parameters a box has."""


class Placement(NamedTuple):
    """Where a box's central motion puts `b`, and how far in L_2 its other motions move each point."""

    rotation: Floats
    matrix: Floats
    shift: Floats
    gaps: Floats
    """Work space for one vector."""
    moved: Floats
    slide: Floats
    """For each axis, how far the shift alone can carry any point along it."""
    swing: Floats
    """How far the turn and the change of scale can carry a point."""
    reach: Floats
    """How far any motion of the box can carry a point: the slide and the swing together."""
    bend: Floats
    """How far the step from another motion of the box to the central one is from an infinitesimal motion."""
    radius: Floats
    """The distance from the pivot before scaling."""
    lever: Floats
    """The distance from the axis of gamma before scaling."""
    pulls: Floats
    """A vector for each point; see `tangents`."""
    moments: Floats
    """Work space for the moments of the pulls."""
    probe: Floats
    """Work space for the parameters of another motion."""


def search_data(problem: Problem, frames: Floats, pivots: NDArray[np.bool_]) -> SearchData:
    """The data for a problem. If `b` turns in 3D, the spread is least when `b` is in its principal axes."""
    others, angles = (
        problem.b.points,
        0 if problem.under == "translation" else problem.dim * (problem.dim - 1) // 2,
    )
    shares, excess, outliers = _spread_weights(problem)
    moments = (others.T * shares) @ others
    total = float(np.trace(moments))
    worst = total - (float(np.linalg.eigvalsh(moments)[0]) if problem.dim == 3 else 0.0)
    # Products of inertia with gamma's axis add at most this to the squared speed of a turn, for each unit.
    skew = float(np.linalg.norm(moments[2, :2])) if problem.dim == 3 else 0.0
    return SearchData(
        points=problem.a.points.copy(),
        others=others.T.copy(),
        p=problem.p,
        stretch=norm_ratio(problem.p, 2.0, problem.dim),
        extent=float(np.abs(problem.a.points).max()),
        room=0.6 * math.sqrt(total) / len(others) ** (1 / problem.dim),
        shift_radius=math.inf,
        shares=shares,
        excess=excess,
        outliers=outliers,
        inertia=(total, worst * (1 + 1e-12) + skew, float(np.trace(moments[:2, :2])) + skew),
        off_center=float(np.linalg.norm(shares @ others)),
        walls=np.empty((0, problem.dim, problem.dim)),
        frames=frames,
        pivots=pivots,
        incumbent=np.empty((0, 0)),
        partners=np.empty((0, problem.dim)),
        parameters=problem.dim + angles + 1,
    )


def _spread_weights(problem: Problem) -> tuple[Floats, float, Ints]:
    """The `shares`, `excess` and `outliers` of `SearchData`."""
    b, no_outliers = problem.b, np.empty(0, np.int64)
    if problem.b_is_covered and KINDS[problem.cost] == MEAN:
        return b.shares, 1.0, no_outliers
    if problem.keep < 1:
        near = in_bulk(b)
        if (mass := float(b.weights @ near)) <= _MOST_EXCESS:
            return b.weights * near / mass, mass, np.flatnonzero(~near)
    return np.zeros(len(b)), 0.0, no_outliers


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
def place(data: SearchData, root: int, center: Floats, at: Placement) -> None:
    """Set `rotation`, `matrix`, `shift` and `moved` for one motion."""
    dim = len(at.shift)
    angles = len(center) - dim - 1
    for row in range(dim):
        for column in range(dim):
            at.rotation[row, column] = data.frames[root, row, column]
    for k in range(3 - angles, 3):
        turn_columns(at.rotation, (k + 1) % 3, (k + 2) % 3, center[dim + angles - 3 + k])
    for row in range(dim):
        at.shift[row] = 0.0 if data.pivots[root] else center[row]
        for column in range(dim):
            at.matrix[row, column] = center[-1] * at.rotation[row, column]
            if data.pivots[root]:
                at.shift[row] -= at.matrix[row, column] * center[column]
    move_points(at.moved, data.others, at.matrix, at.shift)


def motion_at(data: SearchData, root: int, parameters: Floats) -> Similarity:
    at = empty_placement(*data.others.shape)
    place(data, int(root), parameters, at)
    return Similarity(at.rotation, max(parameters[-1], 0.0), at.shift)


def parameters_of(data: SearchData, motion: Similarity) -> Floats:
    """The inverse of `motion_at`, for every root that has the motion's handedness and does not pivot."""
    turns = data.frames.transpose(0, 2, 1) @ motion.rotation
    angles = [] if data.parameters == motion.dim + 1 else [np.arctan2(-turns[:, 0, 1], turns[:, 0, 0])]
    if angles and motion.dim == 3:
        angles[:0] = np.arctan2(-turns[:, 1, 2], turns[:, 2, 2]), np.arcsin(turns[:, 0, 2].clip(-1, 1))
    everywhere = np.ones(len(turns))
    return np.column_stack([np.outer(everywhere, motion.translation), *angles, motion.scale * everywhere])


@helper
def longest_slide(data: SearchData, center: Floats, widths: Floats) -> float:
    """How far from the centre's shift, c, the optimum's can be, given the box's half-widths along each axis.

    The optimal shift t is in the box and in the ball of `shift_radius`, and
    |t - c|^2 = |t|^2 + |c|^2 - 2 t . c.
    """
    in_box, in_ball = 0.0, data.shift_radius**2
    for axis in range(len(widths)):
        in_box += widths[axis] ** 2
        in_ball += abs(center[axis]) * (2 * widths[axis] - abs(center[axis]))
    return math.sqrt(min(in_box, max(in_ball, 0.0) + _ROUNDING * data.shift_radius**2))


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
def beyond_a_wall(data: SearchData, center: Floats, half: Floats, at: Placement) -> bool:
    """Whether all rotations of a box lie beyond one wall of `symmetry`, and so only repeat others.

    Rotations an angle t apart differ by at most sqrt(2) t in the Frobenius norm.
    """
    dim = len(at.shift)
    width = math.sqrt(2.0) * angle_widths(center, half, dim)[3] + 1e-6
    for wall in range(len(data.walls)):
        past = 0.0
        for row in range(dim):
            for column in range(dim):
                past += data.walls[wall, row, column] * at.rotation[row, column]
        if past > width:
            return True
    return False


@helper
def path_curvature(tilt: float, gamma: float, radius: float, lever: float) -> float:
    """A bound on a point's acceleration along a straight path of angles; `tilt` is alpha + beta."""
    return tilt * tilt * radius + (2 * tilt + gamma) * gamma * lever


@helper
def measure(data: SearchData, root: int, center: Floats, half: Floats, at: Placement) -> float:
    """Set the slide, swing, reach and bend of a placed box, and return its spread, or 0 if it has none.

    The spread bounds the mean squared displacement of `b` from the central motion to any other of the box.
    All of these rest on |s R z - s' R' z|^2 = (s - s')^2 |z|^2 + s s' |R z - R' z|^2. The spread needs
    `shares`: in the mean over them the product of the shift with the swing vanishes, but for `off_center`.
    """
    dim, count = data.others.shape
    pivots, scale, growth = data.pivots[root], center[-1], half[-1]
    for j in range(count):
        at.radius[j] = 0.0
    for axis in range(dim):
        pivot, zs = center[axis] if pivots else 0.0, data.others[axis]
        for j in range(count):
            at.radius[j] += (zs[j] - pivot) ** 2
        if axis == min(1, dim - 1):
            for j in range(count):
                at.lever[j] = math.sqrt(at.radius[j])
        at.slide[axis] = (0.0 if pivots else half[axis]) + _ROUNDING * (1 + scale)
    slide = longest_slide(data, center, at.slide)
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
    if pivots or data.excess == 0:
        return 0.0
    cross = 2 * slide * (growth + (scale + growth) * chord) * data.off_center
    return data.excess * (slide * slide + _mean_squared_swing(data, center, half) + cross) * (1 + _ROUNDING)


@helper
def _mean_squared_swing(data: SearchData, center: Floats, half: Floats) -> float:
    """The root mean square of a turn is at most its path's length, with the speed weighed by the inertia."""
    dim, (about_origin, about_worst_axis, about_gamma) = len(data.others), data.inertia
    alpha, beta, gamma, angle = angle_widths(center, half, dim)
    spin = gamma + (alpha * min(1.0, abs(center[dim + 1]) + beta) if alpha > 0 else 0.0)
    turn = min(about_worst_axis * angle**2, about_worst_axis * (alpha**2 + beta**2) + about_gamma * spin**2)
    return half[-1] ** 2 * about_origin + center[-1] * (center[-1] + half[-1]) * turn


@helper
def _typical_reach(
    data: SearchData, pivots: bool, center: Floats, half: Floats, radius: float, lever: float
) -> float:
    """A measure of a box's size, for choosing the split; no bound rests on it."""
    dim, largest = len(data.others), center[-1] + half[-1]
    slide = length(half[:dim], 2.0)
    if not pivots and data.excess > 0:
        return slide * slide + _mean_squared_swing(data, center, half)
    alpha, beta, gamma, angle = angle_widths(center, half, dim)
    turn = min(angle * radius, math.sqrt(alpha**2 + beta**2) * radius + gamma * lever)
    swing = math.sqrt((half[-1] * radius) ** 2 + center[-1] * largest * turn * turn)
    return slide * (largest if pivots else 1.0) + swing


@helper
def widest_axis(
    data: SearchData, pivots: bool, center: Floats, half: Floats, radius: float, lever: float
) -> int:
    """The parameter whose halving shrinks the box most, for a typical point of this radius and lever."""
    best, least = 0, np.inf
    for axis in range(len(half)):
        if half[axis] > 0:
            half[axis] /= 2
            reach = _typical_reach(data, pivots, center, half, radius, lever)
            half[axis] *= 2
            if reach < least:
                best, least = axis, reach
    return best
