"""Every method for shapes, on pairs that are built so that their optimum is known.

A plan is optimal if one function of slope at most 1 falls by the whole length of each of its moves. Each
builder names that function, and returns two sets as (vertices, masses) and a bracket on their EMD.
"""

import itertools
import math

import numpy as np

import emdlab
from tests.soundness.frame import Plant
from tests.soundness.instances import NORMS, pick, rotation

SLICE, LONG = 150, 4_000
PLANTS = [
    Plant("continuous/problem.py", "norm(centers[0] - centers[1], p)", "norm(centers[0] - centers[1], 1)"),
    Plant("continuous/costs.py", "(2 * np.maximum(farthest, 1e-100))", "np.maximum(farthest, 1e-100)"),
    Plant("continuous/costs.py", "np.sqrt(length**2 + variances(a) + variances(b))", "length"),
    Plant("continuous/cells.py", "/ (count * (count + 1))", "/ (9 * count * (count + 1))"),
    Plant("continuous/overlap.py", "shared = np.where(", "shared = 1.5 * np.where("),
    Plant("continuous/l1_exact.py", "(height + next_height) / 2", "np.maximum(height, next_height)"),
    Plant(
        "continuous/certified/refinement.py",
        "f, g = mean_potentials(a, b, solution, p, stop)",
        "_, f, g = solution",
    ),
    Plant(
        "continuous/certified/lower_bound.py",
        "(values == cones).all(axis=1)",
        "(values == cones).any(axis=1)",
    ),
    Plant("continuous/certified/conjugate.py", "if harm > 0 and", "if harm > 0.2 and"),
    Plant("continuous/subdivision/scheme.py", "dual - spread - ", "dual - "),
]


def objects(rng, order, dim):
    """A few simplices, some of them thin or tiny."""
    vertices = rng.uniform(-1, 1, (pick(rng, (1, 1, 2, 3)), order + 1, dim))
    thin = pick(rng, (1, 1, 1, 1e-2, 1e-5))
    vertices[0, -1] += (1 - thin) * (vertices[0, :-1].mean(axis=0) - vertices[0, -1])
    return vertices, rng.random(len(vertices)) + 0.1


def halved(vertices, count):
    """The simplices of equal measure that halving the longest edge gives, at least `count` for each."""
    starts, ends = np.triu_indices(vertices.shape[1], 1)
    pieces = vertices[:, None]
    while pieces.shape[1] < count:
        flat = pieces.reshape(-1, *vertices.shape[1:])
        longest, rows = (
            ((flat[:, starts] - flat[:, ends]) ** 2).sum(axis=2).argmax(axis=1),
            np.arange(len(flat)),
        )
        halves = np.stack([flat, flat], axis=1)
        middles = (flat[rows, starts[longest]] + flat[rows, ends[longest]]) / 2
        halves[rows, 0, starts[longest]] = halves[rows, 1, ends[longest]] = middles
        pieces = halves.reshape(len(vertices), -1, *vertices.shape[1:])
    return pieces


def dilated(rng, p):
    """Each object shrinks towards one centre by a factor of its own. The function is the distance to it."""
    dim = pick(rng, (1, 2, 2, 3, 4))
    vertices, masses = objects(rng, min(dim, pick(rng, (1, 2, 2, 3))), dim)
    center, factors = (
        rng.normal(size=dim) * pick(rng, (0.2, 1, 3)),
        rng.choice([1, 0.99, 0.7, 0.3], len(masses)),
    )
    if rng.random() < 0.4:
        factors, image = 0 * factors, (center[None, None], np.ones(1))
    else:
        image = center + factors[:, None, None] * (vertices - center), masses
    pieces, shares = halved(vertices - center, 1024), (1 - factors) * masses / masses.sum()
    # A convex function's mean lies between its value at the centroid and its mean at the vertices.
    low = np.linalg.norm(pieces.mean(axis=2), p, axis=-1).mean(axis=1)
    high = np.linalg.norm(pieces, p, axis=-1).mean(axis=(1, 2))
    return (vertices, masses), image, shares @ low, shares @ high


def served(rng, p):
    """Each place goes to the point with the least distance - g. The function is that least value.

    The points' masses come from small pieces. That solves the pieces' centroids exactly, and moving the mass
    to those costs at most the pieces' radii.
    """
    dim = pick(rng, (1, 2, 2, 3))
    vertices, masses = objects(rng, min(dim, pick(rng, (1, 1, 2))), dim)
    pieces = halved(vertices, 2048)
    points = rng.uniform(-1, 1, (pick(rng, (2, 3, 6, 12)), dim))
    centroids, shares = pieces.mean(axis=2), masses[:, None] / masses.sum() / pieces.shape[1]
    lengths = np.linalg.norm(centroids[:, :, None] - points, p, axis=-1)
    best = (lengths - pick(rng, (0, 0.3)) * rng.random(len(points))).argmin(axis=2)
    cost = (shares * np.take_along_axis(lengths, best[..., None], 2)[..., 0]).sum()
    radii = (shares * np.linalg.norm(pieces - centroids[:, :, None], p, axis=-1).mean(axis=2)).sum()
    taken = np.bincount(best.ravel(), np.broadcast_to(shares, best.shape).ravel(), len(points))
    return (vertices, masses), (points[:, None], taken), cost - radii, cost + radii


def slabs(rng, p):
    """Sets of the form interval x cube, or point x cube. The function depends on the first axis alone."""
    across, sides = pick(rng, (0, 0, 1, 1, 2)), []
    marks = np.sort(rng.random(6)) if rng.random() < 0.7 else np.arange(6) / 5
    for flat in (False, rng.random() < 0.3):
        ends = np.sort([rng.choice(marks, 2, replace=False) for _ in range(pick(rng, (1, 2, 3)))])
        masses = rng.random(len(ends)) + 0.1
        sides.append((ends[:, :1] if flat else ends, masses / masses.sum()))
    starts, widths, gaps = marks[:-1], np.diff(marks), []
    for places in (starts, marks[1:]):
        below = [
            (
                np.clip((places[:, None] - e[:, 0]) / (e[:, 1] - e[:, 0]), 0, 1)
                if e.shape[1] == 2
                else starts[:, None] >= e.T
            )
            @ m
            for e, m in sides
        ]
        gaps.append(below[0] - below[1])
    sizes = np.abs(gaps).sum(axis=0)
    areas = np.where(gaps[0] * gaps[1] < 0, np.square(gaps).sum(axis=0) / np.maximum(sizes, 1e-300), sizes)
    optimum, extra = widths @ areas / 2, pick(rng, (0, 0, 1))
    turn = rotation(rng, 1 + across + extra) if p == 2 and rng.random() < 0.5 else np.eye(1 + across + extra)
    sets = []
    for ends, masses in sides:
        boxes = [_box(interval, across) for interval in ends]
        vertices = np.pad(np.concatenate(boxes), ((0, 0), (0, 0), (0, extra))) @ turn
        sets.append((vertices, np.repeat(masses, len(boxes[0]))))
    return *sets, optimum, optimum


def _box(interval, across):
    order = across + len(interval) - 1
    steps = np.tril(np.ones((order + 1, order)), -1)
    unit = np.array([steps[:, list(axes)] for axes in itertools.permutations(range(order))])
    first = (
        interval[0] + unit[..., :1] * np.ptp(interval)
        if len(interval) == 2
        else np.full((*unit.shape[:2], 1), interval[0])
    )
    return np.concatenate([first, unit[..., order - across :]], axis=2)


def as_set(vertices, masses):
    if vertices.shape[1] == 1:
        return emdlab.PointSet(vertices[:, 0], masses)
    edges = vertices[:, 1:] - vertices[:, :1]
    return emdlab.SimplexSet(vertices, masses / np.linalg.svd(edges, compute_uv=False).prod(axis=1))


def options(rng, orders, dim, p):
    if orders == (1, 0) and p == 1 and rng.random() < 0.8:
        return {"method": "l1_exact"}
    if p == 2 and orders[1] in (0, orders[0]) and orders[0] in (1, dim) and dim < 3 and rng.random() < 0.5:
        return {"method": "subdivision", "delta": pick(rng, (0.3, 1, 5)), "max_cells": 5000}
    return {"eps": pick(rng, (1, 0.2, 0.03, 1e-3)), "max_cells": pick(rng, (8, 40, 300))}


def check(rng):
    p = pick(rng, (*NORMS, 1.0))
    a, b, low, high = pick(rng, (dilated, served, slabs))(rng, p)
    unit, offset = pick(rng, (1, 1, 2.0**-40, 2.0**60)), pick(rng, (0, 0, 16))
    sets = [as_set((vertices + offset) * unit, masses) for vertices, masses in (a, b)]
    chosen = options(rng, (a[0].shape[1] - 1, b[0].shape[1] - 1), a[0].shape[2], p)
    reports, last = [], pick(rng, (1, 3, 8, 20, *[math.inf] * 6))
    try:
        result = emdlab.emd(
            *sets[:: pick(rng, (1, -1))],
            p=p,
            progress=lambda report: reports.append(report) or len(reports) >= last,
            **chosen,
        )
    except emdlab.InputError as error:
        if "max_cells" in str(error) or "too wide beside" in str(error):
            return
        raise
    for bracket in (*reports, result):  # The thinnest objects' measures are good to about 1e-9.
        assert bracket.lower / unit <= high + 1e-8
        assert bracket.value / unit >= low - 1e-8
    if (guarantee := result.guarantee) is not None:
        assert result.value <= guarantee.factor * (high + 1e-8) * unit + guarantee.additive
