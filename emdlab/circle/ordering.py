"""Sorting and weighted medians of many floats, by binning their values."""

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints

_BINS = 2048
_COARSE_BINS = 256


def in_order(values: Floats) -> tuple[Floats, Ints]:
    """The sorted values and their indices, in linear time unless the values crowd into few bins."""
    if len(values) > _BINS and (least := values.min()) < (greatest := values.max()):
        ordered, order = values, np.arange(len(values))
        for bins in (_COARSE_BINS, len(values)):  # The first deal keeps the second within the cache.
            dealt = np.empty_like(ordered), np.empty_like(order)
            _deal(ordered, order, least, greatest - least, np.zeros(bins, dtype=np.int64), *dealt)
            ordered, order = dealt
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
        wanted -= _choose_bin(values, weights, least, greatest - least, wanted, np.zeros(_BINS + 1), chosen)
        values, weights = values[chosen], weights[chosen]
    return float(least)


@kernel
def _bin(value: float, least: float, span: float, last: int) -> np.uint64:
    """From 0 to `last`, and never smaller for a greater value."""
    return np.uint64(np.int64((value - least) / span * last))


@kernel
def _deal(
    values: Floats, indices: Ints, least: float, span: float, starts: Ints, dealt: Floats, order: Ints
) -> None:
    """A counting sort of the values, with their indices, by bin."""
    last, homes = len(starts) - 1, np.empty(len(values), dtype=np.uint64)
    for k in range(len(values)):
        homes[k] = _bin(values[k], least, span, last)
    for home in homes:
        starts[home] += 1
    for k in range(last):
        starts[k + 1] += starts[k]
    for k in range(len(values)):
        place = np.uint64(starts[homes[k]] - 1)
        starts[homes[k]], dealt[place], order[place] = place, values[k], indices[k]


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
    bins: Floats,
    chosen: NDArray[np.bool_],
) -> float:
    """Mark the values of the bin in which the running weight reaches `wanted`. Returns the weight below."""
    last = len(bins) - 1
    for k in range(len(values)):
        bins[_bin(values[k], least, span, last)] += weights[k]
    below, middle = 0.0, 0
    while middle < last and (bins[middle] == 0 or below + bins[middle] < wanted):
        below += bins[middle]
        middle += 1
    for k in range(len(values)):
        chosen[k] = _bin(values[k], least, span, last) == np.uint64(middle)
    return below
