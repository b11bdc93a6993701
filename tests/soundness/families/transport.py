"""`emd`, `ptd` and the pairing costs between point sets where they lie, against exact rational arithmetic."""

import contextlib
import itertools
import math
from unittest import mock

import numpy as np

import emdlab
from emdlab.transport.pairing import pairing_cost
from tests.soundness import rational
from tests.soundness.frame import Plant
from tests.soundness.instances import NORMS, pick, shape, weights

SLICE, LONG = 500, 25_000
PLANTS = [
    Plant("transport/exact.py", "answer.lower - masses.error * answer.diameter", "answer.value"),
    Plant("transport/line.py", "value * (1 - 2.0**-46)", "value * (1 + 1e-9)"),
    Plant(
        "transport/dense.py",
        "(rows[block, None] - cost[block]).max(axis=0)",
        "(rows[block, None] - cost[block]).min(axis=0)",
    ),
    Plant("transport/potentials.py", "whole_f[ample] = 0.0", "whole_f[ample] = -1.0"),
    Plant(
        "transport/sparse/engine.py", "(a_center - b_center)[None], p)", "(a_center - b_center)[None], 1.0)"
    ),
    Plant(
        "transport/sparse/places.py",
        "        if first.all():",
        "        first[1::3] = False\n        if first.all():",
    ),
    Plant(
        "transport/sparse/multiscale.py", "report(lower - blur, cost + blur)", "report(lower, cost + blur)"
    ),
    Plant(
        "transport/sparse/solver.py",
        "return values[:, 0], rows",
        "return values[:, -1], rows",
    ),
    Plant("transport/sparse/flows.py", "((f - f.max()) * a_masses)", "((f - f.mean()) * a_masses)"),
    Plant("transport/sparse/scan.py", "1 - (dim + 8) * 2.0**-22", "1.01"),
    Plant(
        "transport/sparse/pricing.py",
        "values[start:], found[start:] = -g.max(), -1",
        "values[start:], found[start:] = -g.min(), -1",
    ),
    Plant("transport/sparse/lattice.py", "detour = max(detour, ratio)", "detour = 1.0"),
    Plant("transport/sparse/grid.py", "(1 - 1e-9) - level.blur", "(1 - 1e-9)"),
    Plant("transport/sparse/rays.py", " - abs(ahead * factor - slope) * half", ""),
    Plant("transport/sparse/rays.py", "np.sqrt(2 / (x * x", "np.sqrt(3 / (x * x"),
    Plant(
        "transport/sparse/tree.py", "return total - 2.0**-51 * (len(point) + 4) * sizes", "return 1.1 * sizes"
    ),
    Plant("transport/sparse/powers.py", "_SHRUNK = 1 - 2.0**-15", "_SHRUNK = 1.01"),
    Plant("transport/sparse/engine.py", "of_b[shared] = heights, -(", "of_b[shared] = heights + 1, -("),
    Plant("transport/masses.py", "np.minimum(second, lighter)", "np.minimum(second, lighter / 2)"),
    Plant("transport/simplex.py", "if gain <= tolerance:", "if gain <= 1e12 * tolerance:"),
    Plant(
        "transport/pairing.py",
        "norm(points[:, None] - others, p).argmin",
        "norm(points[:, None] - others).argmin",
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


def limits(rng):
    """Thresholds under which tiny problems take the paths of large ones, a step at a time."""
    chosen = {"dense._PIVOTS_PER_CALL": 1, "potentials._SMALL": pick(rng, (0, 10**6))}
    chosen["dense._MANY_DIMENSIONS"], chosen["dense._MANY_TERMS"] = pick(rng, (1, 64, 64)), 0
    chosen["dense._LOPSIDED"] = pick(rng, (0.3, 24))
    if rng.random() < 0.7:
        chosen["exact._DENSE_POINTS"] = 0
        chosen["sparse.multiscale._COARSEST"] = pick(rng, (1, 2, 64))
        chosen["sparse.multiscale._COARSEST_ALONG_RAYS"] = 1
        chosen["sparse.multiscale._USEFUL_MOVE"] = pick(rng, (0.1, 0.5, np.inf))
        chosen["sparse.solver._NEW_ARCS"] = pick(rng, (1, 3))
        chosen["sparse.solver._KEPT_ARCS"] = chosen["sparse.solver._RUN"] = 1
        chosen["sparse.grid._ARCS_PER_POINT"] = pick(rng, (0, 128, 128, 128))
        chosen["sparse.scan._KEPT_ENTRIES"] = pick(rng, (0, 10**6))
        chosen["sparse.scan._BLOCK_ROWS"] = 3
        chosen["sparse.pricing._LEAF_SIZE"] = chosen["sparse.pricing._RAY_LEAF_SIZE"] = 2
        chosen["sparse.pricing._QUERIES_PER_CALL"] = pick(rng, (2, 64))
        chosen["sparse.pricing._GRACE_SECONDS"] = pick(rng, (-1, np.inf))
    stack = contextlib.ExitStack()
    for name, value in chosen.items():
        stack.enter_context(mock.patch(f"emdlab.transport.{name}", value))
    return stack


def grids(rng):
    """Two images, or the inked cells of two, on one grid: exactly, to rounding, or only nearly."""
    sides = pick(rng, ((2, 3), (1, 7), (5, 5), (7, 4), (9, 8), (2, 2, 2), (3, 4, 3), (2, 3, 2, 2)))
    spacing = pick(rng, (1.0, 1.0, 0.1, 1e-200, rng.choice([1, 2, 0.7], len(sides))))
    sets, blur = [], pick(rng, (0, 0, 0, 1e-13, 1e-6, 0.01))
    for _ in range(2):
        image = weights(rng, math.prod(sides)) * (rng.random(math.prod(sides)) < pick(rng, (0.2, 0.7, 1)))
        image[rng.integers(len(image))] = 1
        grid = emdlab.PointSet.from_grid(image.reshape(sides), spacing)
        kept = (image > 0) | (rng.random() < 0.5)
        sets.append(
            emdlab.PointSet((grid.points + blur * spacing * rng.random(grid.points.shape))[kept], image[kept])
        )
    return sets


def check(rng):
    if rng.random() < 0.25:
        with limits(rng):
            return check_transport(rng, *grids(rng), pick(rng, (1.0, 1.0, np.inf, 2.0, 2.0, 3.0)), False)
    a, b = clouds(rng, (1, 2, 3, 4, 5, 6, 8) if rng.random() < 0.8 else (5, 20, 45))
    p = pick(rng, NORMS)
    if rng.random() < 0.15 and max(len(a), len(b)) <= 6:
        return check_pairing(pick(rng, ("matching", "bottleneck", "hausdorff")), a, b, p)
    first, second, partial = masses(rng, len(a), len(b))
    with limits(rng):
        check_transport(rng, emdlab.PointSet(a, first), emdlab.PointSet(b, second), p, partial)


def check_transport(rng, a, b, p, partial):
    """The plan is real and the potentials are feasible, so the optimum lies between their two values."""
    reports, last = [], pick(rng, (1, 2, 3, 5, 9, 20, *[np.inf] * 9))
    options = pick(rng, ({}, {}, {"method": "approximate", "eps": pick(rng, (1e-6, 5e-3, 0.05, 0.5))}))
    result = (emdlab.emd if partial else emdlab.ptd)(
        a, b, p=p, progress=lambda report: reports.append(report) or len(reports) >= last, **options
    )
    table, plan, (f, g) = rational.distances(a.points, b.points, p), result.plan.toarray(), result.potentials
    moved = min(a.total, b.total) if partial else a.total
    first, second = (side.weights / (moved if partial else side.total) for side in (a, b))
    plan, size = plan / moved, max(np.abs(f).max(), np.abs(g).max())
    noise = 1e-13 * (table.max() + size) * len(plan)
    assert plan.min() >= 0 and abs(plan.sum() - 1) < 1e-13
    assert (plan.sum(axis=1) <= first + 1e-13).all() and (plan.sum(axis=0) <= second + 1e-13).all()
    assert abs((plan * table).sum() - result.value) <= ROUNDING * result.value
    assert (f[:, None] + g - table <= ROUNDING * (np.abs(f)[:, None] + np.abs(g))).all()
    assert not partial or (f if a.total > b.total else g).max() <= 0
    assert first @ f + second @ g >= result.lower - noise

    if table.size <= 64:
        low = high = rational.optimum(table, a.weights, b.weights, partial)
    else:
        low, high = result.lower - noise, result.value + noise
    for bracket in (*reports, result):
        assert 0 <= bracket.lower <= high * (1 + ROUNDING)
        assert bracket.value >= low - 1e-13 * table.max()
    assert result.lower <= result.value
    assert (result.guarantee is None) == (result.status == "interrupted")
    if result.guarantee is not None:
        assert result.guarantee.factor <= 1 + options.get("eps", 0)
        assert result.value <= result.guarantee.factor * result.lower + 1e-10 * table.max()


def check_pairing(cost, a, b, p):
    table = rational.distances(a, b, p)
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
