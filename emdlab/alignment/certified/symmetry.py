"""Searching each optimum of symmetric input once.

If h maps `a` onto itself and keeps the norm, and g maps `b` onto itself, then the rotations R and h R g do
equally well. Of all the copies of an optimum, one is nearest to a fixed rotation R0. It is then no nearer to
any copy h R0 g than to R0, so the search may stop at the walls half-way to those copies.
"""

import itertools

import numpy as np

from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet

EXACT = 2.0**-47
"""A symmetry may miss by this much, in working units; every reach is widened by more."""
LARGEST_SCALE = 16.0
"""Beyond it, `b`'s miss would outgrow the allowance for rounding."""
_ALIKE = 1e-9
_MOST_IMAGES = 128
_MOST_WALLS = 48


def walls(a: PointSet, b: PointSet, rotation: Floats, p: float, reflections: bool) -> Floats:
    """Unit matrices W such that some optimum has <R, W> <= 0 for all of them."""
    a_group, b_group = symmetries(a), symmetries(b)
    if p != 2:  # Other norms are kept by signed permutations only.
        a_group = a_group[np.abs(a_group - a_group.round()).max(axis=(1, 2)) <= EXACT]
    copies = (a_group[:, None] @ rotation @ b_group).reshape(-1, a.dim, a.dim)
    if not reflections:
        copies = copies[np.linalg.det(copies) > 0]
    steps = (copies - rotation).reshape(len(copies), -1)
    steps = steps[np.unique(steps.round(7), axis=0, return_index=True)[1]]
    sizes = np.linalg.norm(steps, axis=1)
    nearest = [k for k in np.argsort(sizes, kind="stable") if sizes[k] > 1e-4][:_MOST_WALLS]
    return (steps[nearest] / sizes[nearest, None]).reshape(-1, a.dim, a.dim)


def symmetries(points: PointSet) -> Floats:
    """The orthogonal maps that keep the points, weights and labels; the identity alone if they are many."""
    xs, dim, identity = points.points, points.dim, np.eye(points.dim)[None]
    radii = np.linalg.norm(xs, axis=1)
    base = [int(radii.argmax())]
    if dim == 3:
        areas = np.linalg.norm(np.cross(xs, xs[base[0]]), axis=1)
        base.append(int(areas.argmax()))
        if areas.max() < 1e-3 * radii.max() ** 2:
            return identity
    images = [np.flatnonzero(np.abs(radii - radii[k]) < _ALIKE * radii.max()) for k in base]
    if dim == 1 or radii.max() == 0 or max(map(len, images)) > _MOST_IMAGES:
        return identity
    products, frame = xs[base] @ xs[base].T, _frame(xs[base])
    found = [
        turn
        for image in map(list, itertools.product(*images))
        if np.abs(xs[image] @ xs[image].T - products).max() < _ALIKE * radii.max() ** 2
        for sign in (1.0, -1.0)
        if (image, sign) != (base, 1.0)  # Computed, the identity of a thin set is not exact.
        and _permutes(points, turn := _frame(xs[image]).T @ np.diag([1.0] * (dim - 1) + [sign]) @ frame)
    ]
    return np.array([identity[0], *found])


def _frame(base: Floats) -> Floats:
    """The right-handed orthonormal rows that d - 1 independent vectors begin."""
    first = base[0] / np.linalg.norm(base[0])
    if len(base) == 1:
        return np.array([first, [-first[1], first[0]]])
    second = base[1] - (base[1] @ first) * first
    second -= (second @ first) * first  # Once leaves a thin set's frame askew.
    second /= np.linalg.norm(second)
    return np.array([first, second, np.cross(first, second)])


def _permutes(points: PointSet, turn: Floats) -> bool:
    """Both copies are sorted along an arbitrary direction; a tie can hide a symmetry but not invent one."""
    direction = np.sqrt([2.0, 0.3, 1.1])[: points.dim]
    turned = points.points @ turn.T
    before, after = np.argsort(points.points @ direction), np.argsort(turned @ direction)
    miss = np.linalg.norm(points.points[before] - turned[after], axis=1).max()
    keeps_labels = points.labels is None or (points.labels[before] == points.labels[after]).all()
    return bool(miss <= EXACT and (points.weights[before] == points.weights[after]).all() and keeps_labels)
