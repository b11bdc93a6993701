"""`emd`, `ptd` and the pairing costs between point sets where they lie, against exact rational arithmetic."""

import itertools
from unittest import mock

import numpy as np

import emdlab
from emdlab.transport.pairing import pairing_cost
from tests.soundness import rational
from tests.soundness.frame import Plant
from tests.soundness.instances import NORMS, pick, shape, weights

SLICE, LONG = 500, 20_000
PLANTS = [
    Plant("transport/exact.py", "value * (1 - 2.0**-46)", "value * (1 + 1e-9)"),
    Plant("transport/exact.py", "solution.value * unit, 0.0, limit", "*[solution.value * unit] * 2, limit"),
    Plant("transport/masses.py", "np.minimum(second, lighter)", "np.minimum(second, lighter / 2)"),
    Plant("transport/simplex.py", "if gain <= tolerance:", "if gain <= 1e12 * tolerance:"),
    Plant(
        "transport/pairing.py",
        "norm(points[block, None] - others, p).argmin",
        "norm(points[block, None] - others).argmin",
    ),
    Plant(
        "transport/matching.py",
        "row, level, reach[best] = matching.owner[best], least,",
        "row, level, reach[best] = matching.owner[best], 9e99,",
    ),
]
ROUNDING = 1e-14


def clouds(rng, sizes):
    dim, n, m = pick(rng, (1, 2, 2, 2, 3, 3, 5, 12)), pick(rng, sizes), pick(rng, sizes)
    a, b = shape(rng, n, dim), shape(rng, m, dim)
    if rng.random() < 0.4:  # A copy, in part.
        blur = pick(rng, (0, 0, 1e-12, 1e-6, 0.1)) * rng.normal(size=b.shape)
        b = np.where(rng.random((m, 1)) < 0.8, np.resize(a, b.shape) + blur, b)
    if rng.random() < 0.15:
        a[0] = b[0] = rng.normal(size=dim) * pick(rng, (1e4, 1e9, 1e16))
        b[0] += pick(rng, (0, 1))
    offset, unit = pick(rng, (0, 0, 0, 1e6)), pick(rng, (1, 1, 1, 1e-9, 1e-280, 1e270))
    return (a + offset) * unit, (b + offset) * unit


def masses(rng, n, m):
    """Weights, and whether their totals differ."""
    first = 10 ** rng.uniform(-22, 0, n) if rng.random() < 0.1 else weights(rng, n)
    if rng.random() < 0.3:
        second = weights(rng, m)
        if abs(first.sum() - second.sum()) > 1e-3 * second.sum():
            return first, second, True
    second = np.resize(first, m) if first[0] > 0 and rng.random() < 0.4 else weights(rng, m)
    return first, second, False


def check(rng):
    a, b = clouds(rng, (1, 2, 3, 4, 5, 6, 8))
    p = pick(rng, NORMS)
    table = rational.distances(a, b, p)
    if rng.random() < 0.15 and max(table.shape) <= 6:
        return check_pairing(pick(rng, ("matching", "bottleneck", "hausdorff")), a, b, p, table)
    first, second, partial = masses(rng, len(a), len(b))
    optimum = rational.optimum(table, first, second, partial)
    if partial:
        calls = itertools.count(pick(rng, (0, 0, -1, -(10**9))))
        with mock.patch("emdlab.transport.exact._PIVOTS_PER_CALL", 1):
            result = emdlab.emd(
                emdlab.PointSet(a, first),
                emdlab.PointSet(b, second),
                p=p,
                progress=lambda _: next(calls) >= 0,
            )
    else:
        result = emdlab.ptd(emdlab.PointSet(a, first), emdlab.PointSet(b, second), p=p)
    assert 0 <= result.lower <= optimum * (1 + ROUNDING)
    assert result.lower <= result.value
    assert result.value >= optimum - ROUNDING * table.max()
    if result.status == "converged":
        assert result.value - result.lower <= 1e-10 * table.max()


def check_pairing(cost, a, b, p, table):
    result = pairing_cost(emdlab.PointSet(a), emdlab.PointSet(b), cost, p)
    if cost == "hausdorff":
        optimum = table.min(axis=1).max()
    else:
        table = table if len(a) <= len(b) else table.T
        choices = list(itertools.permutations(range(table.shape[1]), len(table)))
        lengths = table[np.arange(len(table)), choices]
        optimum = (lengths.sum(axis=1) if cost == "matching" else lengths.max(axis=1)).min()
    assert result.lower <= optimum * (1 + ROUNDING)
    assert result.value >= optimum * (1 - ROUNDING)
