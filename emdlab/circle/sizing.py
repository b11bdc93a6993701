"""How many rows and cuts each guarantee needs.

A row's counter for a vector v is |v|_1 times a standard Cauchy variable, so the median of the absolute
counters estimates |v|_1. Sketches merge only if their sizes agree, so these formulas belong to version 1 of
the byte format.

Why `shift` is within 1 +- eps of OPT, in the notation of docs/papers/brody-liang-sun.md, which has the method
and the other proofs:

The mean is near the median. period |mu - c*| = |sum(F - c*)| <= OPT. Moving c by t changes N by at most
period |t|, so OPT <= N(mu) <= 2 OPT. If OPT = 0, then F - mu = 0 and so is every row. Let OPT > 0.

There are two possible nets. Except with probability 2 T(sqrt 2), E(mu) is within a factor sqrt 2 of N(mu).
Then W lies in [N(mu), 4 N(mu)), so it is W0 or 2W0, where W0 is the least power of two that is at least
N(mu). Both nets are fixed by the data. Together they have 3J + 1 points, so it does no harm that the same
rows choose between them.

Not too low. Every N(c) is at least OPT. So the result is at least (1 - eps) OPT, unless
kappa E(c) < (1 - eps) N(c) at one of those points. That has probability at most
(3J + 1) T((1 - eps) / kappa).

Not too high. The two nets share the points within W0 / period of mu at a spacing of 2W0 / (J period), and
c* is in that range. So a shared point c0, fixed by the data, has N(c0) <= OPT + W0 / J <= (1 + 4/J) OPT.
The result is at most kappa E(c0), which exceeds (1 + eps) OPT with probability at most
T((1 + eps) / (kappa (1 + 4/J))).

`shift_correction` takes the least kappa >= 1 for which the second probability is at most 0.55 delta.
`shift_size` takes enough rows for the other two to sum to at most 0.45 delta.
"""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

from emdlab.errors import InputError

_ROW_STEP = 8
_MOST_ROWS = 2**32 - 1


class Size(NamedTuple):
    rows: int
    cuts: int = 0


def median_tail(rows: int, factor: float) -> float:
    """Bound the chance that the median of a Cauchy sketch misses the norm, on one side.

    Parameters
    ----------
    rows : int
        The number of counters, 2k + 1.
    factor : float
        A miss is a median beyond this multiple of the norm: above it if `factor` > 1, and else below it.

    Returns
    -------
    float
        An upper bound on the probability.

    Notes
    -----
    The map (2 / pi) atan(abs(c)) makes a standard Cauchy c uniform on [0, 1]. The median of 2k + 1 uniforms
    has a density proportional to (1 - 4x^2)^k at 1/2 + x. Its ratio to exp(-4k x^2) falls away from x = 0,
    so its tails are lighter than those of that normal density, whose variance is 1 / 8k.

    Examples
    --------
    >>> from emdlab.circle.sizing import median_tail
    >>> median_tail(2305, 1.1) < 0.005
    True
    """
    x = abs(2 / math.pi * math.atan(factor) - 0.5)
    return math.erfc(x * math.sqrt(2 * (rows - 1))) / 2


def _least_rows(enough: Callable[[int], bool]) -> int:
    """The least number of the form 8k + 1 that is enough."""
    too_few, steps = 0, _MOST_ROWS // _ROW_STEP
    if not enough(steps * _ROW_STEP + 1):
        raise InputError("this eps and delta need more than 2^32 counters; raise them, or use circular_emd")
    while steps - too_few > 1:
        middle = (too_few + steps) // 2
        too_few, steps = (too_few, middle) if enough(middle * _ROW_STEP + 1) else (middle, steps)
    return steps * _ROW_STEP + 1


def median_rows(eps: float, delta: float) -> int:
    """Enough for one median to be within 1 +- eps, except with probability delta."""
    return _least_rows(lambda rows: median_tail(rows, 1 - eps) + median_tail(rows, 1 + eps) <= delta)


def line_size(eps: float, delta: float) -> Size:
    """Theorem 1, sized for delta / 4.

    `median_tail` is nearly exact. Without a margin the sketch would fail at almost exactly the rate delta,
    and no number of trials could confirm its guarantee.
    """
    return Size(median_rows(eps, delta / 4))


def paper_size(eps: float, delta: float) -> Size:
    """Theorem 4: k cuts, each estimated as in Theorem 1 with eps / 3 and delta / 2k."""
    cuts = math.ceil(100 / eps * math.log(2 / delta))
    return Size(median_rows(eps / 3, delta / (2 * cuts)), cuts)


def net_steps(eps: float) -> int:
    """J shifts on each side of the mean of F. The best of them is within 1 + 4 / J of the optimum."""
    return 2 * math.ceil(20 / eps)


def shift_correction(rows: int, eps: float, delta: float) -> float:
    """A factor that lifts all 3J + 1 possible medians to 1 - eps of their norms, but for 0.55 delta."""
    deviations = -NormalDist().inv_cdf(0.55 * delta / (3 * net_steps(eps) + 1))
    quantile = 0.5 - deviations / (2 * math.sqrt(rows - 1))
    return max(1.0, (1 - eps) / math.tan(math.pi / 2 * quantile)) if quantile > 0 else math.inf


def shift_size(eps: float, delta: float) -> Size:
    """Enough rows for the other two events of the proof, which share the remaining 0.45 delta."""

    def enough(rows: int) -> bool:
        headroom = (1 + eps) / (shift_correction(rows, eps, delta) * (1 + 4 / net_steps(eps)))
        rough_scale_is_off = 2 * median_tail(rows, math.sqrt(2))
        return headroom > 1 and rough_scale_is_off + median_tail(rows, headroom) <= 0.45 * delta

    return Size(_least_rows(enough))


SIZES: dict[str, Callable[[float, float], Size]] = {
    "line": line_size,
    "paper": paper_size,
    "shift": shift_size,
}
