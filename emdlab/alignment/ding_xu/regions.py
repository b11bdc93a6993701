"""Depth-first branch and bound over the candidate set itself. It is finite, so this always ends.

A region gives each base point a cell of grid points around one point of A. A cell is a box of indices on
one rung, or a tail: all rungs from one on. The tail beyond the last rung is the point of A alone.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.certified.bounds import displaced_bound
from emdlab.alignment.ding_xu.grids import Candidate, Grids
from emdlab.alignment.ding_xu.placing import (
    BATCH,
    PLACING_WORK,
    SOLVING_WORK,
    Stage,
    evaluate,
    gap,
    next_tuple,
    place,
    scale_for,
)
from emdlab.compiled import helper, kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.ground import move_points

RUNG, IS_TAIL, BOX = 0, 1, 2
"""A cell's fields. From BOX on come the least and the greatest index along each axis in turn."""


class Walk(NamedTuple):
    """The search under one base and variant."""

    tops: Floats
    """Each base point's largest radius."""
    steps: float
    rungs: int
    from_first: Floats
    """Each point's distance from the first base point."""
    from_line: Floats
    """And from the line through the first two."""
    rows: Ints
    """The tuple of A that the regions on the stack lie around."""
    stack: Ints
    centers: Floats
    spreads: Floats
    """Every point of cell j is within spreads[j] of centers[j]."""
    levers: Floats
    """Roughly, how far B moves when point j does: which cell is worth splitting."""
    strays: Floats
    best_rows: Ints
    best_region: Ints


class Regions:
    """Finds a candidate that no other beats by more than the factor 1 + `slack`, a batch at a time."""

    def __init__(self, grids: Grids, slack: float) -> None:
        self.finished = False
        self.bounded = self.evaluated = 0
        self._grids, self._slack, self._runs = grids, slack, grids.runs()
        self._next_run()

    def _next_run(self) -> None:
        self._depth = -1
        if (run := next(self._runs, None)) is None:
            self.finished = True
            return
        self._run, self._stage = run, self._grids.roles.stage(*run)
        self._walk = new_walk(self._grids, self._stage, self._grids.radii(run[1]))

    def advance(self, best: float) -> tuple[Candidate, float] | None:
        """One batch. Returns a candidate that costs less than `best`, if it met one, with its cost."""
        walk, tolerance = self._walk, self._grids.roles.problem.tolerance
        value, self._depth, bounded, evaluated = _explore(
            self._stage, walk, self._depth, best, self._slack, tolerance
        )
        self.bounded, self.evaluated = self.bounded + bounded, self.evaluated + evaluated
        found = None
        if value < best:
            rungs, indices = (
                np.minimum(walk.best_region[:, RUNG], walk.rungs - 1),
                walk.best_region[:, BOX::2],
            )
            found = Candidate(*self._run, tuple(walk.best_rows.tolist()), rungs, indices.copy()), value
        if self._depth < 0:
            self._next_run()
        return found


def new_walk(grids: Grids, stage: Stage, tops: Floats) -> Walk:
    size, dim = stage.base.shape
    offsets = stage.movers.T - stage.base[0]
    from_first = np.linalg.norm(offsets, axis=1)
    from_line = np.zeros(len(offsets))
    if size == 3:
        line = stage.base[1] - stage.base[0]
        from_line = np.linalg.norm(np.cross(offsets, line / np.linalg.norm(line)), axis=1)
    deepest = size * (grids.rungs + dim * (2 + int(grids.steps).bit_length())) + 2
    return Walk(
        tops=tops,
        steps=grids.steps,
        rungs=grids.rungs,
        from_first=from_first,
        from_line=from_line,
        rows=np.zeros(size, np.int64),
        stack=np.zeros((deepest, size, BOX + 2 * dim), np.int64),
        centers=np.empty((size, dim)),
        spreads=np.empty(size),
        levers=np.empty(size),
        strays=np.empty(len(offsets)),
        best_rows=np.zeros(size, np.int64),
        best_region=np.zeros((size, BOX + 2 * dim), np.int64),
    )


@helper
def _locate(stage: Stage, walk: Walk, region: Ints) -> bool:
    """Set the cells' centres and spreads. False if a cell has no grid point that a later rung lacks."""
    for j in range(len(region)):
        radius = math.ldexp(walk.tops[j], -region[j, RUNG])
        spacing, closest, farthest, diagonal = radius / walk.steps, 0.0, 0.0, 0.0
        for axis in range(walk.centers.shape[1]):
            low, high = float(region[j, BOX + 2 * axis]), float(region[j, BOX + 2 * axis + 1])
            walk.centers[j, axis] = stage.targets[walk.rows[j], axis] + spacing * ((low + high) / 2)
            closest += max(low, -high, 0.0) ** 2
            farthest += max(-low, high) ** 2
            diagonal += (high - low) ** 2
        if region[j, IS_TAIL]:
            walk.spreads[j] = radius if region[j, RUNG] < walk.rungs else 0.0
            continue
        shared = walk.steps / 2 if region[j, RUNG] + 1 < walk.rungs else 0.0
        if closest > walk.steps**2 or farthest <= shared**2:
            return False
        walk.spreads[j] = spacing * math.sqrt(diagonal) / 2
    return True


@helper
def _chord(error: float, length: float) -> float:
    """The most that a unit vector moves when a vector of this length changes by `error`."""
    if not error < 0.999 * length:  # Short of 1, to stay clear of the tuples that count as degenerate.
        return 2.0
    return 2 * math.sin(math.asin(error / length) / 2)


@helper
def _height(triangle: Floats) -> float:
    """The distance in space of the third corner from the line through the first two."""
    square = 0.0
    for x in range(3):
        y = (x + 1) % 3
        first = (triangle[1, x] - triangle[0, x]) * (triangle[2, y] - triangle[0, y])
        square += (first - (triangle[1, y] - triangle[0, y]) * (triangle[2, x] - triangle[0, x])) ** 2
    return math.sqrt(square) / gap(triangle, 0, 1) if square > 0 else 0.0


@helper
def region_bound(stage: Stage, walk: Walk) -> float:
    """A lower bound on the cost of every SOD whose reference points are within the spreads of the centres.

    Such a motion is the centres' own, followed by a shift of at most spreads[0], a scaling, the least turn
    that takes the centres' first direction to its own, and in space a twist about that direction. After
    the turn the centres' third point is within `error` of its own, which bounds the twist.
    """
    size, dim = walk.centers.shape
    scale = place(stage, walk.centers)
    move_points(stage.moved, stage.movers, stage.matrix, stage.shift)
    largest, stretch, turn, twist = scale, 0.0, 0.0, 0.0
    walk.levers[0] = 1.0
    if size > 1:
        span, error = gap(walk.centers, 0, 1), walk.spreads[0] + walk.spreads[1]
        largest = scale_for(stage, span + error)
        stretch = max(largest - scale, scale - scale_for(stage, span - error))
        turn = _chord(error, span) if dim > 1 else 0.0
        walk.levers[1] = largest * gap(stage.base, 0, 1) / max(span, error, 1e-300)
        if size > 2:
            arm, height = gap(walk.centers, 0, 2), _height(walk.centers)
            error = walk.spreads[0] + walk.spreads[2] + arm * turn
            twist = _chord(error + 1e-14 * arm, height)
            walk.levers[2] = largest * _height(stage.base) / max(height, error, 1e-300)
            walk.levers[1] += min(walk.levers[2] * arm / max(span, 1e-300), 4 * walk.levers[1])
        for j in range(1, size):
            walk.levers[0] += walk.levers[j]
    for j in range(len(walk.strays)):
        turned = min(turn * walk.from_first[j] + twist * walk.from_line[j], 2 * walk.from_first[j])
        walk.strays[j] = walk.spreads[0] + stretch * walk.from_first[j] + scale * turned
    bound = displaced_bound(stage.scorer, stage.targets, stage.moved, walk.strays, 2.0)
    return bound / largest if stage.per_scale else bound


@helper
def _copy(target: Ints, source: Ints) -> None:
    for j in range(source.shape[0]):
        for field in range(source.shape[1]):
            target[j, field] = source[j, field]


@helper
def _split(walk: Walk, region: Ints, other: Ints) -> None:
    """Divide the cell that matters most between `region` and `other`."""
    j = -1
    for k in range(len(region)):
        if walk.spreads[k] > 0 and (
            j < 0 or walk.spreads[k] * walk.levers[k] > walk.spreads[j] * walk.levers[j]
        ):
            j = k
    _copy(other, region)
    cell, widest = region[j], BOX
    if cell[IS_TAIL]:
        other[j, RUNG] += 1
        cell[IS_TAIL] = 0
        for low in range(BOX, len(cell), 2):
            cell[low], cell[low + 1] = -int(walk.steps), int(walk.steps)
        return
    for low in range(BOX, len(cell), 2):
        if cell[low + 1] - cell[low] > cell[widest + 1] - cell[widest]:
            widest = low
    cell[widest + 1] = (cell[widest] + cell[widest + 1]) // 2
    other[j, widest] = cell[widest + 1] + 1


@helper
def _push_whole_grids(walk: Walk) -> int:
    """Start the stack with all of G_1 x ... x G_d. Returns its depth."""
    for j in range(len(walk.rows)):
        for field in range(walk.stack.shape[2]):
            walk.stack[0, j, field] = 0
        walk.stack[0, j, IS_TAIL] = 1
        if walk.steps < 1:  # Each grid is its centre alone.
            walk.stack[0, j, RUNG] = walk.rungs
    return 0


@kernel(allocates=False)
def _explore(
    stage: Stage, walk: Walk, depth: int, best: float, slack: float, tolerance: float
) -> tuple[float, int, int, int]:
    """Go on from `stack[depth]`, or at depth -1 from the start.

    Returns the least cost, the depth (-1 at the end), and the regions bounded and candidates evaluated.
    """
    work, bounded, evaluated = 0, 0, 0
    if depth < 0:
        depth = _push_whole_grids(walk)
    while work < BATCH:
        region, keep = walk.stack[depth], False
        work += PLACING_WORK
        if _locate(stage, walk, region):
            widest = 0.0
            for spread in walk.spreads:
                widest = max(widest, spread)
            if widest > 0:
                keep = (1 + slack) * region_bound(stage, walk) + tolerance < best
                work, bounded = work + SOLVING_WORK * stage.scorer.cost.size, bounded + 1
            else:
                value, spent = evaluate(stage, walk.centers, best)
                work, evaluated = work + spent, evaluated + 1
                if value < best:
                    best = value
                    _copy(walk.best_region, region)
                    for j in range(len(walk.rows)):
                        walk.best_rows[j] = walk.rows[j]
        if keep:
            _split(walk, region, walk.stack[depth + 1])
        depth += 1 if keep else -1
        if depth < 0:
            if not next_tuple(walk.rows, len(stage.targets)):
                break
            depth = _push_whole_grids(walk)
    return best, depth, bounded, evaluated
