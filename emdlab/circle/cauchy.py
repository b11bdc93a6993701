"""Cauchy variables, one for each row and position, whose prefix sums take O(log period) time.

The sum over a dyadic range of 2^h positions is 2^h times a standard Cauchy variable. Each row draws the
sum over all positions first, then splits it top-down, drawing each pair of halves given their sum.

**This file is part of version 1 of the byte format.** Stored sketches are sums of these variables, so no
bit of them may change. They use 64-bit integer arithmetic and the IEEE 754 operations + - * / and rounding
to a whole number, in a fixed order: no library's generator, no transcendental function, no `fastmath`.
"""

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints

Words = NDArray[np.uint64]
Counters = NDArray[np.uint64]
"""Shape (2, rows): the low and high words of integers modulo 2^128, in steps of 1 / UNIT."""

UNIT = 2.0**20
"""A node's standard Cauchy variable is held as a whole number of steps of 1 / UNIT. Two halves then add up
to their parent exactly, so that a difference of two huge prefix sums is still a sum of leaves."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_LOW_HALF = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_BLOCK = 1024  # Rows whose path through the tree stays in the cache together.
_SPLITS_PER_CALL = 2**24  # Python gets to see Ctrl-C several times a second.


def prefix_sums(seed: int, period: int, rows: int, positions: Ints, weights: Ints) -> Counters:
    """For each row, the sum of weight x (the row's variables before that position).

    `positions` are sorted and in [0, period]. The absolute weights sum to less than 2^63.
    """
    height = period.bit_length()
    sums = np.zeros((2, rows), dtype=np.uint64)
    running = np.concatenate([[0], np.cumsum(weights)])
    nodes = np.empty((height + 1, 4), dtype=np.int64)
    step = _SPLITS_PER_CALL // (_BLOCK * height)
    for first_row in range(0, rows, _BLOCK):
        low, high = sums[:, first_row : first_row + _BLOCK]
        values, scratch = np.empty((height + 2, len(low))), np.empty((2, len(low)))
        waiting = np.empty(len(low), dtype=np.uint64)
        for start in range(0, len(positions), step):
            nodes[0] = 1, height, start, min(start + step, len(positions))
            _descend(
                np.uint64(seed),
                np.uint64(first_row),
                positions,
                running,
                nodes,
                values,
                scratch,
                waiting,
                low,
                high,
            )
    return sums


def added(first: Counters, second: Counters) -> Counters:
    total = first + second
    total[1] += total[0] < first[0]
    return total


def as_reals(counters: Counters) -> Floats:
    """The signed numbers that the counters stand for."""
    low, high = counters.view(np.int64)
    return ((high + (low < 0)) * 2.0**64 + low) / UNIT


@kernel
def _word(key: np.uint64, index: np.uint64) -> np.uint64:
    """Output number `index` of the SplitMix64 generator seeded with `key`."""
    word = key + (index + np.uint64(1)) * _GOLDEN
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def _propose(word: np.uint64, parent: float, is_root: bool) -> float:
    """One try at the left half of `parent`, or at the root. NaN means rejected.

    A uniform point (x, y) of the upper half disc gives a standard Cauchy c = x / y and, independently, a
    uniform x^2 + y^2. Given their sum z, one of two standard Cauchy halves has a density proportional to
    f(c) f(z - c). Proposing c or z - c has a density proportional to f(c) + f(z - c). The ratio of the two
    is proportional to 1 / (2 + c^2 + (z - c)^2), which peaks at 2 / (4 + z^2).
    """
    x = (np.float64(np.int32(word >> _HALF)) + 0.5) * 2.0**-31
    y = (np.float64(np.int32((word & _LOW_HALF) >> np.uint64(1))) + 0.5) * 2.0**-31
    radius, c, z = x * x + y * y, x / y, parent * (2 / UNIT)
    half = np.rint(c * UNIT)
    if is_root:
        return half if radius <= 1 else np.nan
    left = 2 * parent - half if word & np.uint64(1) else half
    return left if radius * (2 * (2 + c * c + (z - c) * (z - c))) <= 4 + z * z else np.nan


@kernel
def _draw(
    key: np.uint64,
    node: np.uint64,
    first_row: np.uint64,
    parents: Floats,
    drawn: Floats,
    scratch: Floats,
    waiting: Words,
) -> None:
    """Draw a node's left half by rejection, or for node 0 the root.

    The rows that are still waiting stay packed together, so that the tries vectorise.
    """
    node_key, is_root = _word(key, node), node == 0
    packed, tries = scratch[0], scratch[1]
    count, attempt = len(drawn), np.uint64(0)
    for k in range(count):
        waiting[k], packed[k] = k, parents[k]
    while count:
        attempt_key = _word(node_key, attempt)
        for k in range(count):
            tries[k] = _propose(_word(attempt_key, first_row + waiting[k]), packed[k], is_root)
        kept = np.uint64(0)
        for k in range(count):
            row, outcome = waiting[k], tries[k]
            drawn[row], waiting[kept], packed[kept] = outcome, row, packed[k]
            kept += np.uint64(outcome != outcome)
        count, attempt = np.int64(kept), attempt + np.uint64(1)  # type: ignore[assignment]


@kernel
def _high_product(x: np.uint64, y: np.uint64) -> np.uint64:
    """The upper 64 bits of x * y."""
    middle = (x >> _HALF) * (y & _LOW_HALF) + (((x & _LOW_HALF) * (y & _LOW_HALF)) >> _HALF)
    other = (x & _LOW_HALF) * (y >> _HALF) + (middle & _LOW_HALF)
    return (x >> _HALF) * (y >> _HALF) + (middle >> _HALF) + (other >> _HALF)


@kernel
def _accumulate(values: Floats, weight: int, height: int, rest: Floats, low: Words, high: Words) -> None:
    """Add values x weight x 2^height modulo 2^128, 62 bits of the whole-numbered values at a time."""
    factor_low, factor_high = np.uint64(weight), np.uint64(weight >> 63)
    shift, more = np.uint64(height), True
    for k in range(len(values)):
        rest[k] = values[k]
    while more:
        factor_high = (factor_high << shift) | ((factor_low >> np.uint64(1)) >> (np.uint64(63) - shift))
        factor_low <<= shift
        shift, more = np.uint64(62), False
        for k in range(len(values)):
            upper = np.rint(rest[k] * 2.0**-62)
            digit = np.int64(rest[k] - upper * 2.0**62)
            bits = np.uint64(digit)
            product = bits * factor_low
            total = low[k] + product
            carried = _high_product(bits, factor_low) + np.uint64(total < product)
            high[k] += carried + bits * factor_high - (np.uint64(digit >> 63) & factor_low)
            low[k], rest[k] = total, upper
            more |= upper != 0


@kernel
def _descend(
    seed: np.uint64,
    first_row: np.uint64,
    positions: Ints,
    running: Ints,
    nodes: Ints,
    values: Floats,
    scratch: Floats,
    waiting: Words,
    low: Words,
    high: Words,
) -> None:
    """Visit each node above the positions once. A left half counts for every position in the right half.

    `nodes` is a stack of (number, height, first position, end of positions), with the root on it; node k has
    the children 2k and 2k + 1. `values[s]` holds the variables of `nodes[s]`.
    """
    key, root_height = _word(seed, np.uint64(0)), nodes[0, 1]
    values[1] = 0.0
    _draw(key, np.uint64(0), first_row, values[1], values[0], scratch, waiting)
    top = 0
    while top >= 0:
        node, height, start, end = nodes[top, 0], nodes[top, 1], nodes[top, 2], nodes[top, 3]
        origin = (node - (1 << (root_height - height))) << height
        if start == end or positions[end - 1] == origin:
            top -= 1
            continue
        parent, left = values[top], values[top + 1]
        _draw(key, np.uint64(node), first_row, parent, left, scratch, waiting)
        height -= 1
        middle = start
        while middle < end and positions[middle] < origin + (1 << height):
            middle += 1
        if middle < end:
            _accumulate(left, running[end] - running[middle], height, scratch[0], low, high)
            for k in range(len(parent)):
                parent[k] = 2 * parent[k] - left[k]
        nodes[top, 0], nodes[top, 1], nodes[top, 2] = 2 * node + 1, height, middle
        top += 1
        nodes[top, 0], nodes[top, 1], nodes[top, 2], nodes[top, 3] = 2 * node, height, start, middle
