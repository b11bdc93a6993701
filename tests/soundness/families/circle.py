"""The exact circular EMD, whose value is its own lower bound, and the optimum that cuts are measured by."""

import numpy as np

from emdlab import PointSet
from emdlab.circle import circular_emd, cut_emd, cut_profile
from tests.circle.references import arc_costs, by_general_solver, in_fractions
from tests.soundness.frame import Plant
from tests.soundness.instances import pick

SLICE, LONG = 400, 20_000

PLANTS = [
    Plant("circle/exact.py", "value = arcs.cost()", "value = arcs.cost(arcs.levels[0])"),
    Plant("circle/cuts.py", "optimum = arcs.cost()", "optimum = arcs.cost(arcs.levels[-1])"),
    Plant("circle/cuts.py", "lower=0.0,", "lower=arcs.cost(arcs.levels[0]),"),
    Plant("circle/sides.py", "np.fmod(positions, period, out=positions)", "pass"),
    Plant("circle/arcs.py", "(period / 2 - ends[-1]) + (period / 2 + ends[0])", "period"),
    Plant("circle/arcs.py", "levels += tails[:count]", "pass"),
    Plant("circle/ordering.py", "wanted -= _choose_bin(", "_choose_bin("),
    Plant("circle/ordering.py", "if _insertion_sort(ordered, order):", "if True:"),
]


def check(rng):
    pick(rng, [_few] * 16 + [_far_apart] * 3 + [_many] * 2)(rng)


def _positions(rng, count, period):
    spread = pick(rng, (1e-9, 0.02, 0.3, 5))
    turns = pick(rng, (0, 0.5, rng.random())) + spread * rng.normal(size=count)
    return (np.round(turns * 8) / 8 if rng.random() < 0.3 else turns) * period


def _weights(rng, count):
    weights = pick(rng, (np.ones(count), rng.random(count), rng.integers(0, 3, count) * 1.0))
    weights[0] = 1
    return weights


def _compare(rng, a, b, period, weights, optimum, slack):
    sets = [
        PointSet(x, w * pick(rng, (1, 2.0**-400, 2.0**400))) for x, w in zip((a, b), weights, strict=True)
    ]
    exact = circular_emd(*sets, period=period, plan=rng.random() < 0.3)
    cut = cut_emd(*sets, period=period, cut=rng.random() * period)
    slack += 1e-12 * optimum
    assert max(exact.lower, cut.lower, cut_profile(*sets, period=period).optimum) <= optimum + slack
    assert min(exact.value, cut.value) >= optimum - slack
    return exact


def _few(rng):
    period = pick(rng, (1, 2 * np.pi, 24, 360, 1e-200, 1e200))
    a, b = (_positions(rng, rng.integers(1, 12), period) for _ in "ab")
    weights = _weights(rng, len(a)), _weights(rng, len(b))
    optimum = by_general_solver(a / period, b / period, 1, *weights) * period
    plan = _compare(rng, a, b, period, weights, optimum, 1e-13 * period).plan
    if plan is not None:
        assert abs(plan.multiply(arc_costs(a, b, period)).sum() - optimum) <= 1e-13 * period


def _far_apart(rng):
    """Close pairs on a long circle, where the last digit of a mass outweighs the answer."""
    count = rng.integers(2, 5)
    a, masses = rng.integers(0, 2**52, count) * 1.0, 10 ** rng.uniform(-19 * rng.random(), 0, count)
    b = a + rng.integers(-3, 4, count)
    if rng.random() < 0.5:  # With a pair across the seam, the long arcs' levels are far from 0.
        a[np.argmax(masses)], b[np.argmax(masses)] = 2**52 - 1, 2**52 + 1
    if rng.random() < 0.5:
        b[np.argmin(masses)] = rng.integers(0, 2**52)
    _compare(rng, a, b, 2**53, (masses, masses), in_fractions(a, b, 2**53, masses, masses), 1e-14)


def _many(rng):
    """Enough points for the binned sort and median, against a plain sort and median."""
    a, b = (_positions(rng, rng.integers(2100, 4000), 1) for _ in "ab")
    weights, slack = (_weights(rng, len(a)), _weights(rng, len(b))), 1e-12
    if rng.random() < 0.4:  # One far point crowds the others into a few bins.
        a, b, slack = 1e-15 * rng.random(len(a)), 1e-15 * rng.random(len(b)), 1e-25
        a[-1], weights[0][-1] = 0.4, 0
    places = np.concatenate([a, b]) % 1
    order = np.argsort(places)
    levels = np.cumsum(np.concatenate([weights[0] / weights[0].sum(), -weights[1] / weights[1].sum()])[order])
    lengths = np.diff(places[order], append=places.min() + 1)
    rising = np.argsort(levels)
    median = levels[rising[np.searchsorted(np.cumsum(lengths[rising]), 0.5)]]
    _compare(rng, a, b, 1, weights, lengths @ np.abs(levels - median), slack)
