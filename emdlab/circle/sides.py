"""From the caller's two sets to sorted positions on one turn of the circle, without rounding."""

import datetime
import math
import numbers
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emdlab.circle.ordering import in_order
from emdlab.compiled import kernel
from emdlab.errors import InputError, check_positive
from emdlab.frame_reader import frame_reader
from emdlab.geometry.arrays import LARGEST, Floats, Ints, as_coordinates, is_frame
from emdlab.geometry.point_set import PointSet


def check_period(period: float) -> float:
    length = check_positive("period", period, at_most=LARGEST)
    if isinstance(period, numbers.Integral) and int(length) != int(period):
        raise InputError(
            f"period {period} is beyond the range in which floats are exact (2^53); use a coarser unit"
        )
    return length


def center(positions: Floats, period: float) -> None:
    """Move positions by whole turns into [-period/2, period/2), in place.

    `fmod` is exact, and so is the difference of two floats within a factor 2 of each other. Wrapping into
    [0, period) would round small negative positions instead.
    """
    if positions.min(initial=0.0) <= -period or positions.max(initial=0.0) >= period:
        np.fmod(positions, period, out=positions)
    _turn_back(positions, period)


@kernel
def _turn_back(positions: Floats, period: float) -> None:
    for k in range(len(positions)):
        positions[k] -= period * ((positions[k] >= period / 2) - (positions[k] < -period / 2))


def uncentered(positions: Floats, period: float) -> Floats:
    """Cuts in [0, period). They round down, since a cut belongs to the arc that ends at it."""
    turned = positions + period
    turned = np.where(turned - period > positions, np.nextafter(turned, 0), turned)
    return np.where(positions < 0, turned, positions)


class Side(NamedTuple):
    """One set, sorted by its centred positions."""

    positions: Floats
    order: Ints | None
    """Each position's row in the caller's input, if it was asked for."""
    weights: Floats | None
    """None if all are equal. They are scaled by a power of two, which keeps products in range."""

    @property
    def masses(self) -> Floats:
        return np.ones(len(self.positions)) if self.weights is None else self.weights


def as_side(given: PointSet | ArrayLike, name: str, period: float, *, traced: bool = False) -> Side:
    """`traced` keeps the order, which a plan needs and which makes sorting slower."""
    weights = None
    if is_frame(given) or _holds_times(given):
        (given,) = frame_reader().read_frames([given], [name], period=period)
    if isinstance(given, PointSet):
        positions = given.points.copy()
        weights = given.weights if np.ptp(given.weights) else None
    else:
        positions = as_coordinates(_wrap_long_integers(given, period), name)
    if positions.size == 0:
        raise InputError(f"{name}: there are no points; give at least one position")
    if positions.shape[1:] not in ((), (1,)):
        raise InputError(
            f"{name} has shape {positions.shape}, but a position on a circle is one number; give shape (n,), "
            "and weights as PointSet(positions, weights)"
        )
    positions = positions.reshape(-1)
    center(positions, period)
    if weights is None and not traced:
        positions.sort()
        return Side(positions, None, None)
    positions, order = in_order(positions)
    if weights is not None:
        weights = weights.take(order)
        np.ldexp(weights, -math.frexp(weights.max())[1], out=weights)
    return Side(positions, order, weights)


def _holds_times(given: object) -> bool:
    """Whether the first entry is a time of day or a timestamp, as an object or as text."""
    if getattr(getattr(given, "dtype", None), "kind", "") in ("M", "m"):
        return True
    first = (
        next(iter(given), None) if isinstance(given, Iterable) and getattr(given, "ndim", 1) != 0 else None
    )
    if isinstance(first, str):
        return frame_reader().is_time(first)
    return isinstance(first, datetime.date | datetime.time | datetime.timedelta | np.datetime64)


def _wrap_long_integers(given: ArrayLike, period: float) -> ArrayLike:
    """Integers such as nanosecond timestamps wrap before they become floats, which could not hold them."""
    try:
        values = np.asanyarray(given)
    except (TypeError, ValueError):
        return given  # `as_coordinates` says what is wrong.
    whole = values.dtype.kind in "iu" or (
        values.dtype.kind == "O" and all(isinstance(value, int) for value in values.flat)
    )
    if not (whole and values.size and period.is_integer() and period < 2**63) or np.ma.is_masked(values):
        return values
    return values % int(period) if max(int(values.max()), -int(values.min())) > 2**53 else values
