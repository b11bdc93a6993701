"""Intervals cover the truth 95 times in 100, and tests reject a true null 5 times, in seeded simulations."""

import numpy as np
import pytest
from scipy import stats

from emdlab.findings import statistics
from tests.findings import simulation
from tests.findings.simulation import Design, rate


@pytest.mark.parametrize("design", [Design(4, 1, 0), Design(25, 1, 0), Design(5, 6, 0.9), Design(12, 3, 0.5)])
def test_the_interval_of_a_mean_covers(design):
    assert 0.93 <= rate(simulation.mean_is_covered, design, 1000) <= 0.97


@pytest.mark.parametrize("design", [Design(6, 1, 0), Design(17, 1, 0), Design(9, 3, 0.8)])
def test_the_interval_of_a_median_covers_skewed_values_too(design):
    assert rate(simulation.skewed_median_is_covered, design, 300) >= 0.93


@pytest.mark.parametrize("design", [Design(20, 1, 0), Design(3, 9, 0.9), Design(8, 4, 0.9)])
def test_a_true_null_is_seldom_rejected(design):
    assert rate(simulation.null_is_rejected, design, 300) <= 0.075


def test_the_interval_of_an_exponent_covers_though_each_seed_has_a_slope_of_its_own():
    assert 0.89 <= rate(simulation.exponent_is_covered, Design(4, 5, 0.9), 100) < 1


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
