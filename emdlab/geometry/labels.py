"""The labels of points, such as the elements of atoms: reading them, and pairing them between two sets."""

import numbers
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from emdlab.errors import InputError
from emdlab.geometry.arrays import Ints

Labels: TypeAlias = NDArray[Any]
"""One label for each point: all text, or all 64-bit integers."""


def as_labels(values: ArrayLike, count: int) -> Labels:
    """A read-only copy of the labels of `count` points. If any is text, all become text."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iU":
        given = values
    else:
        given = np.asarray(values, dtype=object)
    if given.shape != (count,):
        found = len(given) if given.ndim == 1 else f"shape {given.shape}" if given.ndim else repr(values)
        raise InputError(f"{count} points need a list of {count} labels, one each, not {found}")
    if given.dtype == object:
        given = np.array([_as_label(value, row) for row, value in enumerate(given)])
    labels = given.astype(np.int64 if given.dtype.kind == "i" else str)
    labels.flags.writeable = False
    return labels


def _as_label(value: object, row: int) -> str | int:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    is_whole = isinstance(value, numbers.Real) and float(value).is_integer()
    if is_whole or isinstance(value, np.bool_):
        number = int(value)  # type: ignore[call-overload]
        return number if abs(number) < 2**63 else str(number)
    raise InputError(f"a label must be text or a whole number, but that of point {row} is {value!r}")


def shared_codes(first: Labels, second: Labels) -> tuple[Labels, Ints, Ints]:
    """The labels that occur in either list, and for each list the positions of its labels among them.

    Labels are alike if they read alike, so the number 6 from an array matches the text "6" from a file.
    """
    if first.dtype.kind != second.dtype.kind:
        first, second = first.astype(str), second.astype(str)
    names, codes = np.unique(np.concatenate([first, second]), return_inverse=True)
    return names, codes[: len(first)], codes[len(first) :]
