"""The step function F, the mass of `a` less the mass of `b` up to a place, arc by arc.

By Brody, Liang and Sun's Lemma 1, the cut at p costs the L1 norm of F - F(p). Everything exact on the
circle is read off F.
"""

from typing import NamedTuple

import numpy as np

from emdlab.circle.sides import Side
from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats

Wide = tuple[float, float]
"""A number held as the sum of two floats, about 32 digits. An error in F is multiplied by an arc's length,
which may be 1e16 times the answer."""

_BINS = 2048


class Arcs(NamedTuple):
    """Arc k runs from `ends[k - 1]`, exclusive, to `ends[k]`; arc 0 crosses the seam."""

    ends: Floats
    """The distinct input positions, centred and sorted."""
    lengths: Floats
    levels: Floats
    """F on each arc for sides of mass 1, less its median. The best cuts are those at level 0."""

    def cost(self, level: float = 0.0) -> float:
        """The cost of a cut at this level."""
        heights = self.levels - level
        np.abs(heights, out=heights)
        heights *= self.lengths
        return float(heights.sum())


def arcs_between(a: Side, b: Side, period: float) -> Arcs:
    size = len(a.positions) + len(b.positions)
    ends, lengths, levels = np.empty(size), np.empty(size), np.empty(size)
    tails = np.zeros(size)
    count, unit, rounded = _sweep(a.positions, a.weights, b.positions, b.weights, ends, levels, tails)
    ends, lengths, levels, tails = ends[:count], lengths[:count], levels[:count], tails[:count]
    np.subtract(ends[1:], ends[:-1], out=lengths[1:])
    lengths[0] = (period / 2 - ends[-1]) + (period / 2 + ends[0])
    levels -= weighted_median(levels, lengths)
    if rounded:  # Near the median, where they matter, the tails now fit into one float.
        levels += tails
        levels -= weighted_median(levels, lengths)
    levels /= unit
    return Arcs(ends, lengths, levels)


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
def _choose_bin(
    values: Floats,
    weights: Floats,
    least: float,
    span: float,
    wanted: float,
    bins: Floats,
    chosen: np.ndarray,
) -> float:
    """Mark the values of the bin in which the running weight reaches `wanted`. Returns the weight below."""
    for k in range(len(values)):
        bins[int((values[k] - least) / span * _BINS)] += weights[k]
    below, middle = 0.0, 0
    while middle < _BINS and (bins[middle] == 0 or below + bins[middle] < wanted):
        below += bins[middle]
        middle += 1
    for k in range(len(values)):
        chosen[k] = int((values[k] - least) / span * _BINS) == middle
    return below


@kernel
def _exact_sum(x: float, y: float) -> Wide:
    total = x + y
    from_y = total - x
    return total, (x - (total - from_y)) + (y - from_y)


@kernel
def _plus(x: Wide, y: float) -> Wide:
    head, tail = _exact_sum(x[0], y)
    return _exact_sum(head, tail + x[1])


@kernel
def _halves(x: float) -> Wide:
    """Two floats of 26 bits each, whose products are exact."""
    spread = x * (2.0**27 + 1)
    upper = spread - (spread - x)
    return upper, x - upper


@kernel
def _times(x: Wide, y: Wide) -> Wide:
    head = x[0] * y[0]
    (x_upper, x_lower), (y_upper, y_lower) = _halves(x[0]), _halves(y[0])
    tail = x_upper * y_upper - head + x_upper * y_lower + x_lower * y_upper + x_lower * y_lower
    return head, tail + (x[0] * y[1] + x[1] * y[0])


@kernel
def _total(weights: Floats) -> Wide:
    head, tail = 0.0, 0.0
    for weight in weights:
        head, error = _exact_sum(head, weight)
        tail += error
    return _exact_sum(head, tail)


@kernel
def _sweep(
    a: Floats, a_weights: Floats, b: Floats, b_weights: Floats, ends: Floats, levels: Floats, tails: Floats
) -> tuple[int, float, bool]:
    """Merge the sides. Fills in each distinct position, and F just before it as `levels + tails`.

    F is scaled by both totals, so that nothing is divided and whole weights give whole levels. Returns the
    number of arcs, that scale, and whether any tail is in use.
    """
    a_total, b_total = _total(a_weights), _total(b_weights)
    a_seen = b_seen = (0.0, 0.0)
    i = j = count = 0
    rounded = False
    while i < len(a) or j < len(b):
        from_a = j == len(b) or (i < len(a) and a[i] <= b[j])
        position = a[i] if from_a else b[j]
        if count == 0 or position != ends[count - 1]:
            gain, loss = _times(a_seen, b_total), _times(b_seen, a_total)
            level, tail = _plus(_exact_sum(gain[0], -loss[0]), gain[1] - loss[1])
            ends[count], levels[count] = position, level
            if tail != 0:
                tails[count], rounded = tail, True
            count += 1
        if from_a:
            a_seen = _plus(a_seen, a_weights[i])
            i += 1
        else:
            b_seen = _plus(b_seen, b_weights[j])
            j += 1
    return count, a_total[0] * b_total[0], rounded
