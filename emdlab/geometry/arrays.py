"""From whatever the caller has to checked, private arrays of floats."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emdlab.errors import InputError

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]

EPSILON = float(np.finfo(np.float64).eps)
SINGLE_ROUNDING = 2.0**-19
"""Covers a short computation in single precision: 32 times the rounding of one step."""
LARGEST = 1e300
"""Differences and sums of larger numbers could overflow."""


def first_row(mask: ArrayLike) -> int:
    """The first row in which `mask` is true somewhere."""
    return int(np.argwhere(np.atleast_1d(mask))[0][0])


def is_frame(values: object) -> bool:
    """Whether this is a table with named columns, of pandas or the like, without importing any."""
    return hasattr(type(values), "columns")


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A finite, C-ordered float64 copy of `values`. Errors call them `name`."""
    if np.ma.is_masked(values):
        raise InputError(f"{name}: row {first_row(np.ma.asarray(values).mask)} is masked; fill or remove it")
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"got values of type {given.dtype}")
        floats = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers in rows of equal length ({error})") from None
    if not np.abs(floats).max(initial=0.0) <= LARGEST:
        bad = ~(np.abs(floats) <= LARGEST)
        number = floats[bad].flat[0]
        cause = "NaN" if np.isnan(number) else "infinity" if np.isinf(number) else f"{number:g}, beyond 1e300"
        raise InputError(f"{name}: row {first_row(bad)} holds {cause}; remove or replace it")
    return floats


def as_coordinates(values: ArrayLike, name: str) -> Floats:
    """Like `as_floats`, but refuses integers that would move when they become floats."""
    floats = as_floats(values, name)
    given = np.asarray(values)
    if given.dtype.kind in "iuO" and np.abs(floats).max(initial=0.0) >= 2.0**53:
        moved = (np.abs(floats) >= 2.0**53) & (given.astype(object) != floats.astype(object))
        if moved.any():
            raise InputError(
                f"{name}: row {first_row(moved)} holds {given[moved].flat[0]}, beyond the range in which "
                "floats are exact (2^53); subtract a common offset first"
            )
    return floats


def as_weights(values: ArrayLike, count: int, name: str = "weights") -> Floats:
    """`count` non-negative numbers with a positive total."""
    weights = as_floats(values, name)
    if weights.shape != (count,):
        raise InputError(f"{name} must have shape ({count},), one for each row, not {weights.shape}")
    if weights.min() < 0:
        row = first_row(weights < 0)
        raise InputError(f"{name}: row {row} is negative ({weights[row]:g}); mass must be zero or more")
    if not weights.any():
        raise InputError(f"{name} have a zero total; at least one must be positive")
    return weights


def as_grid(values: ArrayLike, name: str = "grid") -> Floats:
    """An array of any dimension whose cells are non-negative, with a positive total."""
    masses = as_floats(values, name)
    if masses.ndim == 0 or masses.size == 0:
        raise InputError(f"the {name} is empty (its shape is {masses.shape}); give an array of masses")
    if masses.min() < 0:
        cell = np.argwhere(masses < 0)[0].tolist()
        raise InputError(f"{name}: cell {cell} is negative ({masses[*cell]:g}); mass must be zero or more")
    if not masses.any():
        raise InputError(f"the {name} is empty: every cell is zero, and at least one must be positive")
    return masses


def sums_by(groups: Ints, values: Floats, count: int) -> Floats:
    """The sum of the values, or of the rows, in each of `count` groups."""
    if values.ndim == 2:
        return np.stack([sums_by(groups, column, count) for column in values.T], axis=1)
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def frozen(array: Floats) -> Floats:
    """Mark an array that nobody else holds as read-only."""
    array.setflags(write=False)
    return array
