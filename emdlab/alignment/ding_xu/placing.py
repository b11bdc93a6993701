"""Kernels that place B by SOD or OSTD and cost it: on one tuple, or on every tuple of a product."""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.ding_xu.decomposition import decompose
from emdlab.compiled import helper, kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.ground import fill_distances, move_points
from emdlab.transport.scorer import MEAN, Scorer, score

BATCH = 30_000_000
"""Work, counted in distances, after which a kernel returns to Python."""
PLACING_WORK = 100
SOLVING_WORK = 30
"""A solve's work for each pair of points."""


class Stage(NamedTuple):
    """B with one base, one orientation and one range of scales, and room to place it."""

    scorer: Scorer
    targets: Floats
    """A, (n, d)."""
    movers: Floats
    """B, (d, m)."""
    shares: Floats
    base: Floats
    least_scale: float
    most_scale: float
    balanced: bool
    """Every plan covers both sets."""
    per_scale: bool
    """The sets are swapped, so that the caller's cost is ours over the scale."""
    rotation: Floats
    matrix: Floats
    shift: Floats
    axes: Floats
    moved: Floats


@helper
def gap(points: Floats, first: int, second: int) -> float:
    total = 0.0
    for axis in range(points.shape[1]):
        total += (points[first, axis] - points[second, axis]) ** 2
    return math.sqrt(total)


@helper
def scale_for(stage: Stage, span: float) -> float:
    """The allowed scale that brings the first two base points nearest to `span` apart."""
    return min(max(span / gap(stage.base, 0, 1), stage.least_scale), stage.most_scale)


@kernel(allocates=False)
def place(stage: Stage, reference: Floats) -> float:
    """Write the motion for a tuple to the stage, and return its scale.

    A row beyond the base's number is the point p_i* that sets the scale. Without one, row 1 does.
    """
    size, dim = stage.base.shape
    scale = stage.least_scale
    if scale < stage.most_scale:
        scale = scale_for(stage, gap(reference, 0, size if len(reference) > size else 1))
    decompose(stage.base, reference, stage.rotation, stage.axes)
    for axis in range(dim):
        stage.shift[axis] = reference[0, axis]
        for source in range(dim):
            stage.matrix[axis, source] = scale * stage.rotation[axis, source]
            stage.shift[axis] -= stage.matrix[axis, source] * stage.base[0, source]
    return scale


@helper
def _nearest_neighbours_reach(stage: Stage, limit: float) -> bool:
    """Whether B costs `limit` even if each of its points may go to its nearest point of A."""
    total = 0.0
    for j in range(len(stage.shares)):
        least = np.inf
        for i in range(len(stage.targets)):
            square = 0.0
            for axis in range(len(stage.shift)):
                square += (stage.targets[i, axis] - stage.moved[axis, j]) ** 2
            least = min(least, square)
        total = total + stage.shares[j] * math.sqrt(least) if stage.scorer.kind == MEAN else math.sqrt(least)
        if total >= limit:
            return True
    return False


@kernel(allocates=False)
def evaluate(stage: Stage, reference: Floats, to_beat: float) -> tuple[float, int]:
    """A tuple's cost, or infinity if it is plainly no less than `to_beat`; and the work that this took.

    A plan that covers both sets costs at least the distance between their centres of mass, and that is the
    shift, since both centres start at the origin.
    """
    scale = place(stage, reference)
    unit = scale if stage.per_scale else 1.0
    square = 0.0
    for x in stage.shift:
        square += x * x
    if stage.balanced and math.sqrt(square) >= to_beat * unit:
        return np.inf, PLACING_WORK
    move_points(stage.moved, stage.movers, stage.matrix, stage.shift)
    if _nearest_neighbours_reach(stage, to_beat * unit):
        return np.inf, PLACING_WORK + stage.scorer.cost.size
    fill_distances(stage.scorer.cost, stage.targets, stage.moved, 2.0)
    return score(stage.scorer, True)[0] / unit, PLACING_WORK + SOLVING_WORK * stage.scorer.cost.size


@helper
def next_tuple(rows: Ints, count: int) -> bool:
    """Count up by one in base `count`. False after the last tuple."""
    for j in range(len(rows) - 1, -1, -1):
        rows[j] = (rows[j] + 1) % count
        if rows[j] > 0:
            return True
    return False


@kernel(allocates=False)
def scan(
    stage: Stage, tables: Floats, rows: Ints, reference: Floats, best_rows: Ints, best: float
) -> tuple[float, int, bool]:
    """Try one batch of the tuples that take a point from each table, counting up from `rows`.

    Returns the least cost, with its tuple in `best_rows` if it is below `best`; the number of tuples
    tried; and whether the last one was among them.
    """
    work, tried = 0, 0
    while work < BATCH:
        for j in range(len(rows)):
            for axis in range(reference.shape[1]):
                reference[j, axis] = tables[j, rows[j], axis]
        value, spent = evaluate(stage, reference, best)
        work, tried = work + spent + len(rows) * stage.matrix.size, tried + 1
        if value < best:
            best = value
            for j in range(len(rows)):
                best_rows[j] = rows[j]
        if not next_tuple(rows, tables.shape[1]):
            return best, tried, True
    return best, tried, False
