"""The choices made for each box: which multipliers, how precise a solve, and which axis to halve.

They affect only the speed. Every choice gives a true bound.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.bounds import Relaxation, fill_row
from emdlab.alignment.certified.boxes import Placement, SearchData, empty_placement, widest_axis
from emdlab.alignment.certified.frontier import Boxes
from emdlab.alignment.certified.tangents import most_fall, pull_from_partners
from emdlab.compiled import helper, int64
from emdlab.geometry.arrays import Floats
from emdlab.transport.ground import length
from emdlab.transport.scorer import Pairs, empty_pairs

W_LEVELS = (0.0, 0.03, 0.1, 0.25, 0.5, 0.8, 1.0)
"""The values that the multiplier w may take. Large boxes do best near 0 and small ones at 1."""
ROUGH_STEP = 0.35
"""The coarsest bids that will do, as a share of the box's typical loss."""
_CHILD_WIDTH = 0.9
"""About the reach in half of a box, as a share of that in the whole."""


class PlanWorkspace(NamedTuple):
    """Room for a plan, and for its pairs as points about the origin with the reach of a child box."""

    pairs: Pairs
    gaps: Placement
    costs: Floats
    origin: Floats


def empty_plan(dim: int, size: int) -> PlanWorkspace:
    return PlanWorkspace(empty_pairs(size), empty_placement(dim, size), np.empty(size), np.zeros(dim))


@helper
def _relaxation(data: SearchData, level: int, cost: float, spread: float) -> Relaxation:
    """For a level of w, the best mu is near 1 / (2 sqrt(spread)) at w = 0; in L_2, 1 / (2 cost) at 1."""
    w, mu, width = W_LEVELS[level], 0.0, math.sqrt(spread)
    if spread > 0:
        mu = 0.45 * (1 - w) * data.stretch / width + (data.p == 2) * 0.5 * w / (cost + width)
    return Relaxation(data.p, data.stretch, w, mu, spread, False, 0.0)


@helper
def usual_relaxation(data: SearchData, boxes: Boxes, row: int, target: float) -> Relaxation:
    """The relaxation of `bounds`, at the level of w that the box's parent chose for it."""
    return _relaxation(data, int64(boxes.notes[row]["w_level"]), target, boxes.notes[row]["spread"])


@helper
def first_relaxation(data: SearchData, boxes: Boxes, row: int, at: Placement, target: float) -> Relaxation:
    """The relaxation by `tangents` if that is likely to close the box, and otherwise the usual one."""
    center, half, note = boxes.centers[row], boxes.halves[row], boxes.notes[row]
    is_near = note["spread"] < data.room**2 and note["cost"] < target + 1.5 * data.room
    if len(data.partners) and is_near:
        root, lost_to_swaps = int64(note["root"]), note["spread"] ** 1.5 / data.room**2
        cost = pull_from_partners(data, root, center, half, at)
        fall = most_fall(data, root, center, half, at)
        if cost - fall - lost_to_swaps >= target:
            return Relaxation(2.0, 1.0, 1.0, 0.0, 0.0, True, fall)
    return usual_relaxation(data, boxes, row, target)


@helper
def typical_loss(at: Placement, target: float) -> float:
    """About what a box's size costs its bound. A solver need be only a good deal more precise than this."""
    width = 0.0
    for j in range(len(at.reach)):
        width += 0.7 * at.reach[j] / len(at.reach)
    return width * min(1.0, width / abs(target))


@helper
def has_bid_enough(bound: float, step: float, loss: float, front: float, target: float) -> bool:
    """Whether an auction may stop. Finer bids pay while they could close the box, or delay its next split."""
    hope = bound + 0.3 * step
    in_doubt = hope >= target or bound - 0.1 * loss < front < hope
    return bound >= target or step <= (0.09 if in_doubt else ROUGH_STEP) * loss


@helper
def note_assignment(pairs: Pairs, partner: NDArray[Any], size: int) -> None:
    for i in range(size):
        pairs.rows[i], pairs.columns[i], pairs.shares[i] = i, partner[i], 1 / size


@helper
def _next_w_level(
    data: SearchData, plan: PlanWorkspace, count: int, level: int, cost: float, spread: float
) -> int:
    """Of this level of w and its neighbours, the one under which the plan would cost most in a child box."""
    best, most = level, -np.inf
    for tried in range(max(level - 1, 0), min(level + 2, len(W_LEVELS))):
        relaxation = _relaxation(data, tried, cost, spread * _CHILD_WIDTH**2)
        fill_row(plan.costs, plan.origin, plan.gaps, int64(0), count, relaxation)
        total = 0.0
        for k in range(count):
            total += plan.pairs.shares[k] * plan.costs[k]
        if total > most:
            best, most = tried, total
    return best


@helper
def prepare_split(
    data: SearchData, boxes: Boxes, row: int, at: Placement, plan: PlanWorkspace, count: int, target: float
) -> None:
    """Note the plan's true cost at the centre, the axis to halve, and the level of w for the halves."""
    note, pairs, gaps, gap = boxes.notes[row], plan.pairs, plan.gaps, at.gaps
    cost, radius, lever = 0.0, 0.0, 0.0
    for axis in range(len(gap)):
        gaps.slide[axis] = _CHILD_WIDTH * at.slide[axis]
    for k in range(count):
        i, j, share = np.uint64(pairs.rows[k]), np.uint64(pairs.columns[k]), pairs.shares[k]
        for axis in range(len(gap)):
            gaps.moved[axis, k] = gap[axis] = at.moved[axis, j] - data.points[i, axis]
        gaps.swing[k], gaps.reach[k] = _CHILD_WIDTH * at.swing[j], _CHILD_WIDTH * at.reach[j]
        gaps.bend[k] = _CHILD_WIDTH**2 * at.bend[j]
        cost += share * length(gap, data.p)
        radius, lever = radius + share * at.radius[j], lever + share * at.lever[j]
    pivots = data.pivots[note["root"]]
    note["cost"], note["fresh"] = cost, False
    note["axis"] = widest_axis(data, pivots, boxes.centers[row], boxes.halves[row], radius, lever)
    note["w_level"] = _next_w_level(data, plan, count, int64(note["w_level"]), target, note["spread"])
