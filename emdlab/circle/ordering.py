"""Sorting and weighted medians of many floats, by binning their values."""

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints

_BINS = 2048


def in_order(values: Floats) -> tuple[Floats, Ints]:
    """The sorted values and their indices.

    NumPy sorts plain numbers three times as fast as it finds their order. So each value's bin and index are
    packed into one integer, and only values that share a bin are left to sort afterwards.
    """
    if len(values) > _BINS and (least := values.min()) < (greatest := values.max()):
        index_bits, order = len(values).bit_length(), np.empty(len(values), dtype=np.int64)
        _pack(values, least, greatest - least, index_bits, order)
        order.sort()
        order &= 2**index_bits - 1
        ordered = values.take(order)
        if _insertion_sort(ordered, order):
            return ordered, order
    order = np.argsort(values)
    return values[order], order


def weighted_median(values: Floats, weights: Floats) -> float:
    """A value c that minimises the sum of `weights * abs(values - c)`."""
    wanted = float(weights.sum()) / 2
    while (least := values.min()) < (greatest := values.max()):
        if len(values) <= _BINS:
            order = np.argsort(values)
            return float(values[order[np.searchsorted(np.cumsum(weights[order[:-1]]), wanted)]])
        chosen = np.empty(len(values), dtype=np.bool_)
        wanted -= _choose_bin(values, weights, least, greatest - least, wanted, chosen)
        values, weights = values[chosen], weights[chosen]
    return float(least)


@kernel
def _bin(value: float, least: float, span: float, last: int) -> np.uint64:
    """From 0 to `last`, and never smaller for a greater value."""
    return np.uint64(np.int64((value - least) / span * last))


@kernel
def _pack(values: Floats, least: float, span: float, index_bits: int, keys: Ints) -> None:
    last = 1 << (62 - index_bits)
    for k in range(len(values)):
        keys[k] = np.int64(_bin(values[k], least, span, last)) << index_bits | k


@kernel
def _insertion_sort(ordered: Floats, order: Ints) -> bool:
    """Finish nearly sorted values. Gives up if that takes too many moves."""
    moves = 0
    for k in range(1, len(ordered)):
        value, index, place = ordered[k], order[k], k
        while place > 0 and ordered[place - 1] > value:
            ordered[place], order[place] = ordered[place - 1], order[place - 1]
            place -= 1
        ordered[place], order[place] = value, index
        moves += k - place
        if moves > 16 * len(ordered):
            return False
    return True


@kernel
def _choose_bin(
    values: Floats,
    weights: Floats,
    least: float,
    span: float,
    wanted: float,
    chosen: NDArray[np.bool_],
) -> float:
    """Mark the values of the bin in which the running weight reaches `wanted`. Returns the weight below."""
    last, lanes = _BINS, np.zeros((_BINS + 1, 4))
    for k in range(len(values)):  # Neighbours mostly share a bin; in lanes, no sum waits for the one before.
        lanes[_bin(values[k], least, span, last), k & 3] += weights[k]
    bins = lanes.sum(axis=1)
    below, middle = 0.0, 0
    while middle < last and (bins[middle] == 0 or below + bins[middle] < wanted):
        below += bins[middle]
        middle += 1
    for k in range(len(values)):
        chosen[k] = _bin(values[k], least, span, last) == np.uint64(middle)
    return below
