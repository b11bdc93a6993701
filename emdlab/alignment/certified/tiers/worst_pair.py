"""The tier for the bottleneck and Hausdorff costs: the first-order bound, then the planes of `minimax`."""

from typing import Any

import numpy as np

from emdlab.alignment.certified.bounds import Relaxation, fill_row
from emdlab.alignment.certified.boxes import Placement, SearchData, empty_placement, place, widest_axis
from emdlab.alignment.certified.frontier import Boxes
from emdlab.alignment.certified.minimax import Planes, empty_planes, minimax_bound
from emdlab.alignment.certified.tiers.tier import Tier, open_box
from emdlab.alignment.problem import Problem
from emdlab.compiled import helper, int64, kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.ground import length
from emdlab.transport.scorer import Pairs, Scorer, empty_pairs, read_plan, score


class WorstPair(Tier):
    """A box's state is its probe: the parameters at which the planes are lowest."""

    def __init__(self, problem: Problem, data: SearchData) -> None:
        super().__init__(problem, data, np.empty(data.parameters))
        self.effort = 2e-6 + 2e-8 * len(problem.a) * len(problem.b)

    def new_workspace(self) -> tuple[Placement, Pairs, Scorer, Planes, Floats]:
        dim, n, m = self.problem.dim, len(self.problem.a), len(self.problem.b)
        planes = empty_planes(self.data.parameters, n, m)
        return empty_placement(dim, m), empty_pairs(n + m), self.problem.scorer(), planes, np.empty((2, dim))

    def bound_on(self, workspace: Any, rows: Ints, front: float, target: float) -> None:
        at, pairs, scorer, planes, work = workspace
        bound_boxes(self.data, self.frontier.boxes, rows, at, pairs, scorer, planes, work, target)

    def probe(self, row: int) -> Floats:
        return self.frontier.boxes.states[row]


@helper
def _prepare_split(data: SearchData, boxes: Boxes, row: int, at: Placement, pairs: Pairs, count: int) -> None:
    """Note the plan's longest pair at the probe, and the axis to halve."""
    note, cost, radius, lever = boxes.notes[row], 0.0, 0.0, 0.0
    place(data, int64(note["root"]), boxes.states[row], at)
    for k in range(count):
        i, j, share, gap = pairs.rows[k], pairs.columns[k], pairs.shares[k], at.gaps
        for axis in range(len(gap)):
            gap[axis] = at.moved[axis, j] - data.points[i, axis]
        cost = max(cost, length(gap, data.p))
        radius, lever = radius + share * at.radius[j], lever + share * at.lever[j]
    pivots = data.pivots[note["root"]]
    note["cost"], note["fresh"] = cost, False
    note["axis"] = widest_axis(data, pivots, boxes.centers[row], boxes.halves[row], radius, lever)


@kernel(allocates=False)
def bound_boxes(
    data: SearchData,
    boxes: Boxes,
    rows: Ints,
    at: Placement,
    pairs: Pairs,
    scorer: Scorer,
    planes: Planes,
    work: Floats,
    target: float,
) -> None:
    first_order = Relaxation(data.p, data.stretch, 0.0, 0.0, 0.0, False, 0.0)
    for row in rows:
        if not open_box(data, boxes, row, at, target):
            continue
        center, half, note = boxes.centers[row], boxes.halves[row], boxes.notes[row]
        for i in range(scorer.n):
            fill_row(scorer.cost[i], data.points[i], at, int64(0), scorer.m, first_order)
        bound, finer = score(scorer, True)[1], -np.inf
        count = read_plan(scorer, pairs)
        if 0 < bound < target:
            root = int64(note["root"])
            finer = minimax_bound(data, root, center, half, at, scorer, pairs, count, target, planes, work)
        note["bound"] = max(note["bound"], bound, finer)
        if note["bound"] < target:
            for k in range(len(center)):
                boxes.states[row, k] = center[k] + (planes.lowest[k] * half[k] if finer > -np.inf else 0.0)
            _prepare_split(data, boxes, row, at, pairs, count)
