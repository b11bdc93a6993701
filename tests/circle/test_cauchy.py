import numpy as np
import pytest
from scipy import stats

from emdlab.circle.cauchy import _accumulate, as_reals, prefix_sums
from emdlab.circle.sizing import median_tail, paper_size


def range_sums(period, start, end, rows=20_000):
    return as_reals(prefix_sums(3, period, rows, np.array([start, end]), np.array([-1, 1])))


@pytest.mark.parametrize(
    ("period", "start", "end"),
    [(360, 0, 360), (360, 17, 18), (360, 100, 333), (2**32, 5, 2**32), (2**62, 2**61 - 1, 2**61)],
)
def test_a_range_sums_to_a_cauchy_variable_of_its_length(period, start, end):
    assert stats.kstest(range_sums(period, start, end) / (end - start), "cauchy").pvalue > 1e-3


@pytest.mark.parametrize("other", [1, 2, 7])
def test_leaves_are_independent(other):
    first, second = (stats.cauchy.cdf(range_sums(8, x, x + 1)) for x in (0, other))
    table = np.histogram2d(first, second, bins=10, range=[[0, 1], [0, 1]])[0]
    assert stats.chisquare(table.ravel()).pvalue > 1e-3


def test_rows_are_independent_so_their_median_follows_the_beta_law():
    positions, weights = np.array([3, 40, 41, 300]), np.array([-1, 3, -4, 2])
    rows = [np.abs(as_reals(prefix_sums(seed, 360, 41, positions, weights))) for seed in range(3000)]
    quantiles = 2 / np.pi * np.arctan(np.median(rows, axis=1) / (37 + 2 + 2 * 259))
    assert stats.kstest(quantiles, stats.beta(21, 21).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("weight", "height"), [(1, 0), (-1, 0), (2**62 - 1, 62), (-(3**39), 31)])
def test_counters_are_integers_modulo_2_to_the_128(weight, height):
    values = np.array([0, 1, -1, 2.0**61, -(2.0**62), 3.0**33, -(7.0**30), 5.0**55])
    low, high = np.full((2, len(values)), 2**64 - 1, dtype=np.uint64)
    _accumulate(values, weight, height, np.empty(len(values)), low, high)
    got = [int(x) + (int(y) << 64) for x, y in zip(low, high, strict=True)]
    assert got == [((int(value) * weight << height) - 1) % 2**128 for value in values]


@pytest.mark.parametrize("rows", [9, 81, 3385, 53_721])
@pytest.mark.parametrize("factor", [0.5, 0.9, 0.97, 1.03, 1.1, 2**0.5])
def test_the_tail_bound_is_above_the_binomial_tail(rows, factor):
    below = 2 * stats.cauchy.cdf(factor) - 1
    assert stats.binom.sf(rows // 2, rows, min(below, 1 - below)) <= median_tail(rows, factor)


def test_the_papers_constants():
    assert paper_size(0.1, 0.01) == (53_721, 5_299)
