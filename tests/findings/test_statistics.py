"""Intervals cover the truth 95 times in 100, and tests reject a true null 5 times, in seeded simulations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from emdlab.findings import statistics
from emdlab.findings.power_laws import fit_power_law


def sample(rng, seeds, sizes, shared):
    """Values of mean and median 0, of whose variance the share `shared` is their seed's."""
    draws = np.repeat(np.arange(seeds), sizes)
    own = np.sqrt(1 - shared) * rng.normal(size=len(draws))
    return np.sqrt(shared) * rng.normal(size=seeds)[draws] + own, draws


def coverage(intervals):
    return np.mean([low <= 0 <= high for low, high in intervals])


@pytest.mark.parametrize(("seeds", "sizes", "shared"), [(4, 1, 0), (25, 1, 0), (5, 6, 0.9), (12, 3, 0.5)])
def test_the_interval_of_a_mean_covers(seeds, sizes, shared):
    rng = np.random.default_rng(0)
    covered = coverage(statistics.mean_interval(*sample(rng, seeds, sizes, shared)) for _ in range(1000))
    assert 0.93 <= covered <= 0.97


@pytest.mark.parametrize(("seeds", "sizes", "shared"), [(6, 1, 0), (17, 1, 0), (9, 3, 0.8)])
def test_the_interval_of_a_median_covers_skewed_values_too(seeds, sizes, shared):
    rng = np.random.default_rng(1)
    samples = (sample(rng, seeds, sizes, shared) for _ in range(400))
    assert coverage(statistics.median_interval(np.expm1(2 * v), draws) for v, draws in samples) >= 0.93


@pytest.mark.parametrize(("seeds", "sizes", "shared"), [(20, 1, 0), (3, 9, 0.9), (8, 4, 0.9)])
def test_a_true_null_is_seldom_rejected(seeds, sizes, shared):
    rng = np.random.default_rng(2)
    p_values = [statistics.paired_p_value(*sample(rng, seeds, sizes, shared)) for _ in range(500)]
    assert np.mean(np.array(p_values) < 0.05) <= 0.075


@pytest.mark.parametrize(("seeds", "shared"), [(1, 0), (4, 0.3)])
def test_the_interval_of_an_exponent_covers_though_each_seed_has_a_slope_of_its_own(seeds, shared):
    rng, intervals, fits = np.random.default_rng(3), [], []
    x, draws = np.tile(2.0 ** np.arange(5), seeds), np.repeat(np.arange(seeds), 5)
    points = pd.DataFrame({"x": x, "draw": draws, "instance": range(len(x)), "setting": 0, "failed": False})
    for _ in range(100):
        y = x ** (shared * rng.normal(size=seeds)[draws]) * rng.lognormal(0, 0.1, len(x))
        law = fit_power_law(points.assign(y=y), "n", "seconds")
        intervals.append((law.exponent_low, law.exponent_high))
        fits.append(law.power_law)
    assert 0.89 <= coverage(intervals) < 1
    assert np.mean(fits) >= 0.95


def test_independent_values_get_scipy_s_own_answers():
    values = np.random.default_rng(4).normal(0.5, size=15)
    assert statistics.mean_interval(values, range(15)) == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    assert statistics.paired_p_value(values, range(15)) == pytest.approx(stats.wilcoxon(values).pvalue)
    tied = [1, 1, 2, -2, 3, 3]
    exact = stats.wilcoxon(tied, method=stats.PermutationMethod())
    assert statistics.paired_p_value(tied, range(6)) == pytest.approx(exact.pvalue)


def test_holm_s_correction():
    assert statistics.holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])
