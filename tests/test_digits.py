import math

import numpy as np

from emdlab.digits import bracket_ends, rounded_down


def test_a_printed_bracket_holds_the_true_one():
    rng = np.random.default_rng(0)
    for lower in 10 ** rng.uniform(-30, 30, 500):
        upper = lower * (1 + 10 ** rng.uniform(-4, 0))
        low, high = map(float, bracket_ends(lower, upper, 6))
        assert lower * (1 - 1e-5) <= low <= lower
        assert upper <= high <= upper * (1 + 1e-5)


def test_round_numbers_stay_as_they_are():
    assert bracket_ends(0.3, 0.1 + 0.2 + 0.4, 6) == ("0.3", "0.7")
    assert bracket_ends(5 - 1e-13, 5.0, 10) == ("5", "5")
    assert bracket_ends(0.0, math.inf, 6) == ("0", "inf")
    assert rounded_down(1.99999) == "1.999"
