"""The intervals and tests behind every finding. SciPy supplies them, and none draws a random number.

Each takes the *draw* of every value (see `emdlab.findings.instances`), and counts values that share a draw
as one piece of evidence. tests/findings/test_statistics.py measures their coverage by simulation.
"""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from emdlab.geometry.arrays import Floats
from emdlab.lab.tables.verdicts import CONFIDENCE

FEWEST_FOR_MEDIAN = 6
"""With fewer draws than this, not even their whole range holds the median at 95% confidence."""
TOO_FEW_FOR_MEDIAN = "With fewer than 6 seeds a median's interval is the whole range, and less than 95% sure."
_FEWEST_FOR_RANKS = 8
"""A rank test on fewer values cannot reach p = 0.01, however plain the difference."""
_MOST_ENUMERATED = 13


def _sums_by_draw(values: ArrayLike, draws: ArrayLike) -> tuple[Floats, Floats]:
    """The sum and the count of each draw's values."""
    _, places = np.unique(np.asarray(draws), return_inverse=True)
    sums = np.bincount(places, np.asarray(values, dtype=float))
    return sums.astype(float), np.bincount(places).astype(float)


def t_interval(estimate: float, standard_error: float, freedom: int) -> tuple[float, float]:
    """Student's interval. Without a degree of freedom nothing is known, and it is unbounded."""
    if freedom < 1:
        return -math.inf, math.inf
    reach = float(stats.t.ppf((1 + CONFIDENCE) / 2, freedom)) * standard_error
    return estimate - reach, estimate + reach


def jackknife_error(estimates: Floats) -> float:
    """The standard error of an estimate, from its values with each draw left out in turn."""
    return math.sqrt((len(estimates) - 1) * float(np.var(estimates)))


def mean_error(values: ArrayLike, draws: ArrayLike) -> tuple[float, int]:
    """The standard error of a mean, and its degrees of freedom. With one draw they are infinite and 0."""
    sums, counts = _sums_by_draw(values, draws)
    if len(sums) < 2 or not np.isfinite(sums).all():
        return math.inf, 0
    return jackknife_error((sums.sum() - sums) / (counts.sum() - counts)), len(sums) - 1


def mean_interval(values: ArrayLike, draws: ArrayLike) -> tuple[float, float]:
    """The confidence interval of a mean. With one value for each draw it is the usual t interval."""
    return t_interval(float(np.mean(np.asarray(values))), *mean_error(values, draws))


def median_interval(values: ArrayLike, draws: ArrayLike) -> tuple[float, float]:
    """The confidence interval of a median, which assumes nothing of the distribution.

    Its ends are two of the draws' own medians. With fewer than `FEWEST_FOR_MEDIAN` draws it is the range of
    all the values, and less sure than the others.
    """
    values, draws = np.asarray(values, dtype=float), np.asarray(draws)
    order = np.argsort(draws, kind="stable")
    parts = np.split(values[order], np.flatnonzero(draws[order][1:] != draws[order][:-1]) + 1)
    if len(parts) < FEWEST_FOR_MEDIAN:
        return float(values.min()), float(values.max())
    medians = np.array([np.median(part) for part in parts])
    low, high = stats.quantile_test(medians).confidence_interval(CONFIDENCE)
    middle = float(np.median(values))
    return min(float(low), middle), max(float(high), middle)


def quartiles(values: ArrayLike) -> tuple[float, float]:
    """The first and the third. One that lies next to an infinite value is infinite."""
    with np.errstate(invalid="ignore"):
        between = np.quantile(np.asarray(values, dtype=float), [0.25, 0.75])
    low, high = np.where(
        np.isnan(between), np.quantile(np.asarray(values), [0.25, 0.75], method="higher"), between
    )
    return float(low), float(high)


def paired_p_value(differences: ArrayLike, draws: ArrayLike) -> float:
    """The two-sided p-value that paired differences favour neither side. They may be infinite.

    It is that of Wilcoxon's signed-rank test, which leaves out the ties. That test takes the differences to
    be independent. So where some share a draw, the draws' sums of signed ranks are tested too, and the larger
    p-value counts. The second test is Wilcoxon's again, or Student's if the draws are too few for it.
    """
    differences, draws = np.asarray(differences, dtype=float), np.asarray(draws)
    differences, draws = differences[differences != 0], draws[differences != 0]
    ranks = np.sign(differences) * stats.rankdata(np.abs(differences))
    sums, _ = _sums_by_draw(ranks, draws)
    if len(sums) < 2:
        return 1.0
    p_value = _signed_rank_test(ranks)
    if len(sums) == len(ranks):
        return p_value
    if len(sums) >= _FEWEST_FOR_RANKS:
        return max(p_value, _signed_rank_test(sums))
    error, freedom = mean_error(ranks, draws)
    return max(p_value, 2 * float(stats.t.sf(abs(ranks.mean()) / error, freedom))) if error else p_value


def _signed_rank_test(differences: Floats) -> float:
    """Exact for up to 13 differences, and for up to 50 if none are tied; otherwise by the normal curve."""
    differences = differences[differences != 0]
    ranks = np.sign(differences) * stats.rankdata(np.abs(differences))
    if len(ranks) < 2:
        return 1.0
    if len(ranks) > _MOST_ENUMERATED or len(np.unique(np.abs(ranks))) == len(ranks):
        return float(stats.wilcoxon(ranks).pvalue)
    # SciPy's own enumeration for tied ranks takes seconds, as it ranks each of the sign patterns anew.
    signs = np.array(list(itertools.product((-1, 1), repeat=len(ranks))))
    return float(np.mean(np.abs(signs @ ranks) >= abs(ranks.sum())))


def holm(p_values: ArrayLike) -> Floats:
    """P-values corrected for their number by Holm's method, which allows any dependence among the tests."""
    p_values = np.asarray(p_values, dtype=float)
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)
