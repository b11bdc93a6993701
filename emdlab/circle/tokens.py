"""Checks on what a sketch is given, and the bounded buffer in which repeated positions meet."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emdlab.errors import InputError
from emdlab.geometry.arrays import Ints, first_row

Tokens = tuple[Ints, Ints]
"""Sorted, distinct positions, and a non-zero weight for each."""


def _is_whole(value: object) -> bool:
    """Floats count only in the range where they cannot be a rounded integer."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return isinstance(value, numbers.Integral) or (abs(value) <= 2**53 and value == int(value))  # type: ignore[call-overload,operator]


def check_whole(name: str, value: Any, least: int, most: int) -> int:
    if _is_whole(value) and least <= int(value) <= most:
        return int(value)
    raise InputError(f"{name} must be an integer from {least} to {most:,}, not {value!r}")


def check_seed(seed: object) -> int:
    return check_whole("seed", seed, 0, 2**64 - 1)


def as_integers(given: Any, name: str, remedy: str) -> NDArray[Any]:
    """A flat array of int64, or of Python integers where those would not fit."""
    if np.ma.is_masked(given):
        raise InputError(f"{name}: row {first_row(np.ma.getmaskarray(given))} is masked; fill or remove it")
    try:
        values = np.asarray(given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be one integer or a flat array of them ({error})") from None
    if values.shape[1:] not in ((), (1,)):
        raise InputError(f"{name} must be one integer or have shape (n,), not {values.shape}")
    values, kind = values.reshape(-1), values.dtype.kind
    if kind == "i" or (kind == "u" and int(values.max(initial=0)) < 2**63) or values.size == 0:
        return values.astype(np.int64, copy=False)
    if kind == "f" and float(np.abs(values).max()) < 2**53 and (values == np.rint(values)).all():
        return values.astype(np.int64)
    if kind in "mM":
        raise InputError(f"{name} are times ({values.dtype}); give them as integers, with .astype('int64')")
    items = np.asarray(given, dtype=object).reshape(-1)  # NumPy turns a list of mixed integers into floats.
    for row, item in enumerate(items):
        if not _is_whole(item):
            raise InputError(f"{name}: row {row} holds {item!r}, which is not an exact integer; {remedy}")
    return np.array([int(item) for item in items], dtype=object)


def as_counts(counts: ArrayLike, size: int, capacity: int) -> Ints:
    """One count for each of `size` positions, so small that no sum of them overflows."""
    values = as_integers(counts, "counts", "scale the weights to whole numbers, or use circular_emd")
    if np.ndim(counts) == 0:
        values = np.broadcast_to(values, size)
    if len(values) != size:
        raise InputError(f"there are {size} positions and {len(values)} counts; give one count for each")
    surely_small = size * max(int(values.max(initial=0)), -int(values.min(initial=0))) <= capacity
    if not surely_small and (gross := sum(map(abs, values.tolist()))) > capacity:
        raise overflow(gross, capacity)
    return values.astype(np.int64)


def overflow(count: int, capacity: int) -> InputError:
    return InputError(
        f"{abs(count):,} points would overflow this sketch, which holds {capacity:,} a side; "
        "divide the counts by a common factor"
    )


def tally(positions: Ints, weights: Ints | None) -> Tokens:
    """Add up the weights, 1 each by default, of equal non-negative positions."""
    if len(positions) and (span := int(positions.max()) + 1) <= 4 * len(positions):
        sums = np.zeros(span, dtype=np.int64)  # Faster than sorting, and no larger than the batch.
        np.add.at(sums, positions, 1 if weights is None else weights)
        return (distinct := np.flatnonzero(sums)), sums[distinct]
    if weights is None:
        return np.unique(positions, return_counts=True)
    distinct, which = np.unique(positions, return_inverse=True)
    sums = np.zeros(len(distinct), dtype=np.int64)
    np.add.at(sums, which, weights)
    return distinct[sums != 0], sums[sums != 0]


def joined(first: Tokens, second: Tokens) -> Tokens:
    return tally(np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]]))
