"""The step function F, the mass of `a` less the mass of `b` up to a place, arc by arc.

By Brody, Liang and Sun's Lemma 1, the cut at p costs the L1 norm of F - F(p). Everything exact on the
circle is read off F.
"""

from typing import NamedTuple

import numpy as np

from emdlab.circle.ordering import weighted_median
from emdlab.circle.sides import Side
from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats

Wide = tuple[float, float]
"""A number held as the sum of two floats, about 32 digits. An error in F is multiplied by an arc's length,
which may be 1e16 times the answer."""


class StepFunction(NamedTuple):
    """Arc k runs from `ends[k - 1]`, exclusive, to `ends[k]`; arc 0 crosses the seam."""

    ends: Floats
    """The distinct input positions, centred and sorted."""
    lengths: Floats
    levels: Floats
    """F on each arc for sides of mass 1, less its median. The best cuts are those at level 0."""

    def cost(self, level: float = 0.0) -> float:
        """The cost of a cut at this level."""
        return _area(self.levels, self.lengths, float(level))


def arcs_between(a: Side, b: Side, period: float) -> StepFunction:
    n, m = len(a.positions), len(b.positions)
    ends, levels, tails = np.empty(n + m), np.empty(n + m), None
    if a.weights is None and b.weights is None and n * m <= 2**53:
        count, unit = _sweep_counts(a.positions, b.positions, ends, levels), float(n * m)
    else:
        tails = np.empty(n + m)
        count, unit = _sweep_masses(a.positions, a.masses, b.positions, b.masses, ends, levels, tails)
    ends, levels, lengths = ends[:count], levels[:count], np.empty(count)
    np.subtract(ends[1:], ends[:-1], out=lengths[1:])
    lengths[0] = (period / 2 - ends[-1]) + (period / 2 + ends[0])
    levels -= weighted_median(levels, lengths)
    if tails is not None:  # Near the median, where they matter, the tails now fit into one float.
        levels += tails[:count]
        levels -= weighted_median(levels, lengths)
    levels /= unit
    return StepFunction(ends, lengths, levels)


@kernel
def _sweep_counts(a: Floats, b: Floats, ends: Floats, levels: Floats) -> int:
    """`_sweep_masses` for equal weights, whose levels are whole numbers.

    Each step of a merge waits for the comparison before it. So two merges run side by side, one from each
    end, until they meet. Arcs without length are dropped afterwards.
    """
    n, m = len(a), len(b)
    i = j = 0  # So many are taken from the left; those from `top_i` and `top_j` on are taken from the right.
    top_i, top_j = n, m
    while i + 1 < top_i and j + 1 < top_j:
        next_a, next_b, place = a[np.uint64(i)], b[np.uint64(j)], np.uint64(i + j)
        ends[place], levels[place] = min(next_a, next_b), i * m - j * n
        i, j = i + (next_a <= next_b), j + (next_a > next_b)
        last_a, last_b = a[np.uint64(top_i - 1)], b[np.uint64(top_j - 1)]
        top_i, top_j = top_i - (last_a > last_b), top_j - (last_a <= last_b)
        place = np.uint64(top_i + top_j)
        ends[place], levels[place] = max(last_a, last_b), top_i * m - top_j * n
    while i + j < top_i + top_j:
        from_a = j == top_j or (i < top_i and a[i] <= b[j])
        ends[i + j], levels[i + j] = a[i] if from_a else b[j], i * m - j * n
        i, j = i + from_a, j + (not from_a)
    count = 1
    for k in range(1, n + m):
        if ends[k] != ends[k - 1]:
            if count < k:
                ends[count], levels[count] = ends[k], levels[k]
            count += 1
    return count


@kernel
def _area(levels: Floats, lengths: Floats, level: float) -> float:
    """Between F and a level. Short runs of plain additions keep the rounding small and the loop quick."""
    total = (0.0, 0.0)
    for start in range(0, len(levels), 32):
        run = 0.0
        for k in range(np.uint64(start), np.uint64(min(start + 32, len(levels)))):
            run += abs(levels[k] - level) * lengths[k]
        total = _plus(total, run)
    return total[0]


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
def _sweep_masses(
    a: Floats, a_weights: Floats, b: Floats, b_weights: Floats, ends: Floats, levels: Floats, tails: Floats
) -> tuple[int, float]:
    """Merge the sides. Fills in each distinct position, and F just before it as `levels + tails`.

    F is scaled by both totals, so that nothing is divided and whole weights give whole levels. Returns the
    number of arcs, and that scale.
    """
    a_total, b_total = _total(a_weights), _total(b_weights)
    a_seen = b_seen = (0.0, 0.0)
    i = j = count = 0
    while i < len(a) or j < len(b):
        from_a = j == len(b) or (i < len(a) and a[i] <= b[j])
        position = a[i] if from_a else b[j]
        if count == 0 or position != ends[count - 1]:
            gain, loss = _times(a_seen, b_total), _times(b_seen, a_total)
            ends[count] = position
            levels[count], tails[count] = _plus(_exact_sum(gain[0], -loss[0]), gain[1] - loss[1])
            count += 1
        if from_a:
            a_seen = _plus(a_seen, a_weights[i])
            i += 1
        else:
            b_seen = _plus(b_seen, b_weights[j])
            j += 1
    return count, a_total[0] * b_total[0]
