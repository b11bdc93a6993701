"""Slow answers that share no code with emdlab.circle."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
import ot


def arc_costs(a, b, period):
    gaps = np.abs(np.subtract.outer(np.asarray(a, float), np.asarray(b, float))) % period
    return np.minimum(gaps, period - gaps)


def by_general_solver(a, b, period, a_weights=None, b_weights=None):
    supply = np.ones(len(a)) if a_weights is None else a_weights
    demand = np.ones(len(b)) if b_weights is None else b_weights
    return ot.emd2(supply / supply.sum(), demand / demand.sum(), arc_costs(a, b, period))


def cut_in_fractions(a, b, period, cut, a_weights=None, b_weights=None):
    """The EMD on the line that starts at `cut`, without rounding."""
    events = []
    for positions, weights, sign in ((a, a_weights, 1), (b, b_weights, -1)):
        masses = [Fraction(w) for w in ([1] * len(positions) if weights is None else weights)]
        for x, mass in zip(positions, masses, strict=True):
            events.append(((Fraction(x) - Fraction(cut)) % Fraction(period), sign * mass / sum(masses)))
    places, steps = zip(*sorted(events), strict=True)
    return sum(abs(f) * (y - x) for f, x, y in zip(accumulate(steps), places, places[1:], strict=False))


def in_fractions(a, b, period, *weights):
    return float(min(cut_in_fractions(a, b, period, cut, *weights) for cut in [*a, *b]))
