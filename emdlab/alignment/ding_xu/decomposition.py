"""Sequential Orthogonal Decomposition (Section 4), and OSTD, its counterpart with scaling (Section 7.1)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from emdlab.compiled import helper, kernel
from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats, as_coordinates
from emdlab.geometry.norms import norm
from emdlab.geometry.transform import Similarity

IN_FLAT = 2.0**-46
"""A point lies in a flat if its distance from it is below this share of that from the flat's first point."""


def sod_motion(base: ArrayLike, reference: ArrayLike) -> Similarity:
    """Steer one tuple towards another, by Sequential Orthogonal Decomposition (Ding and Xu, Section 4).

    SOD moves the first point onto the first reference point. Then it turns each further point, about the flat
    through the earlier ones, into the half-flat that holds its reference point. It stops at the first point
    of either tuple that lies in the flat of its predecessors.

    Parameters
    ----------
    base : array_like of shape (k, d)
        The points that move, with k <= d.
    reference : array_like of shape (k, d)
        The points that they are steered towards.

    Returns
    -------
    Similarity
        The rigid motion that is the product of the steps.

    Raises
    ------
    InputError
        If the two shapes differ, or k is above d.

    Examples
    --------
    >>> from emdlab.alignment.ding_xu import sod_motion
    >>> motion = sod_motion([[0, 0], [1, 0]], [[5, 5], [5, 8]])
    >>> motion.apply([[0, 0], [1, 0]]).round(9).tolist()
    [[5.0, 5.0], [5.0, 6.0]]
    """
    return _decomposed(*_checked_tuples(base, reference, least=1), 1.0)


def ostd_motion(base: ArrayLike, reference: ArrayLike, scale_point: ArrayLike | None = None) -> Similarity:
    """Steer a tuple of points towards another as `sod_motion` does, and scale it (Ding and Xu, Section 7.1).

    Parameters
    ----------
    base : array_like of shape (k, d)
        The points that move, with 2 <= k <= max(d, 2).
    reference : array_like of shape (k, d)
        The points that they are steered towards.
    scale_point : array_like of shape (d,), optional
        The paper's p_i*. The scale puts ``base[1]`` as far from ``reference[0]`` as this point is. By default
        it is ``reference[1]``.

    Returns
    -------
    Similarity
        The motion, with its scale.

    Raises
    ------
    InputError
        If the shapes are not as above.

    Examples
    --------
    >>> from emdlab.alignment.ding_xu import ostd_motion
    >>> ostd_motion([[0, 0], [1, 0]], [[5, 5], [5, 8]]).scale
    3.0
    """
    points, targets = _checked_tuples(base, reference, least=2)
    far = targets[1] if scale_point is None else np.atleast_1d(as_coordinates(scale_point, "scale_point"))
    if far.shape != targets[0].shape:
        raise InputError(f"scale_point must be one point of shape {targets[0].shape}, not {far.shape}")
    span = float(norm(points[1] - points[0]))
    return _decomposed(points, targets, float(norm(far - targets[0])) / span if span else 1.0)


def _checked_tuples(base: ArrayLike, reference: ArrayLike, least: int) -> tuple[Floats, Floats]:
    points, targets = as_coordinates(base, "base"), as_coordinates(reference, "reference")
    if (
        points.ndim != 2
        or points.shape != targets.shape
        or not least <= len(points) <= max(points.shape[1], least)
    ):
        raise InputError(
            f"base and reference must have one shape (k, d) with {least} <= k <= d, "
            f"not {points.shape} and {targets.shape}"
        )
    return points, targets


def _decomposed(base: Floats, reference: Floats, scale: float) -> Similarity:
    dim = base.shape[1]
    rotation = np.empty((dim, dim))
    decompose(_unit_offsets(base), _unit_offsets(reference), rotation, np.empty((dim + 1, dim)))
    return Similarity(rotation, scale, reference[0] - scale * (rotation @ base[0]))


def _unit_offsets(points: Floats) -> Floats:
    """The same directions at a size whose squares neither overflow nor vanish."""
    offsets = points - points[0]
    return np.ldexp(offsets, -np.frexp(np.abs(offsets).max())[1])


@helper
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for axis in range(len(first)):
        total += first[axis] * second[axis]
    return total


@helper
def _leave_flat(axes: Floats, count: int, row: int) -> float:
    """Make `axes[row]` a unit vector orthogonal to `axes[:count]`. Returns the share of it that was."""
    vector = axes[row]
    before = after = math.sqrt(_dot(vector, vector))
    for _ in range(2 if count else 0):  # One pass leaves a short remainder far from orthogonal.
        for other in range(count):
            along = _dot(vector, axes[other])
            for axis in range(len(vector)):
                vector[axis] -= along * axes[other, axis]
        after = math.sqrt(_dot(vector, vector))
    if after == 0:
        return 0.0
    for axis in range(len(vector)):
        vector[axis] /= after
    return after / before


@kernel(allocates=False)
def decompose(base: Floats, reference: Floats, rotation: Floats, axes: Floats) -> None:
    """Write the product of SOD's steps 2 to d to `rotation`. `axes` is room for (d + 1, d) numbers.

    Before the step for point j, `axes[:j - 1]` span the flat H of both tuples' earlier points.
    """
    dim = base.shape[1]
    for row in range(dim):
        for column in range(dim):
            rotation[row, column] = 1.0 if row == column else 0.0
    for j in range(1, min(len(base), dim)):
        goal, across, start = axes[j - 1], axes[j], axes[dim]
        for axis in range(dim):
            goal[axis], start[axis] = reference[j, axis] - reference[0, axis], 0.0
            for source in range(dim):
                start[axis] += rotation[axis, source] * (base[j, source] - base[0, source])
        if _leave_flat(axes, j - 1, j - 1) <= IN_FLAT or _leave_flat(axes, j - 1, dim) <= IN_FLAT:
            return
        # The plane Delta is spanned by `goal` and `across`. If `start` is parallel or opposite to `goal`,
        # any plane orthogonal to H will do: take the first coordinate axis that is well clear of both.
        for axis in range(dim):
            across[axis] = start[axis]
        clear, tried = _leave_flat(axes, j, j) > IN_FLAT, 0
        while not clear and tried < dim:
            for axis in range(dim):
                across[axis] = 1.0 if axis == tried else 0.0
            clear, tried = _leave_flat(axes, j, j) > 0.5 / math.sqrt(dim), tried + 1
        cos, sin = _dot(start, goal), _dot(start, across)
        for column in range(dim):
            x, y = 0.0, 0.0
            for axis in range(dim):
                x, y = x + goal[axis] * rotation[axis, column], y + across[axis] * rotation[axis, column]
            along_goal, along_across = cos * x + sin * y - x, cos * y - sin * x - y
            for axis in range(dim):
                rotation[axis, column] += along_goal * goal[axis] + along_across * across[axis]
