"""The tier for large boxes of an assignment problem: a table of relaxed lengths, bounded by an auction.

The table is filled in single precision and the auction stops early, since a large box loses far more to its
reach than to either. Every assignment uses each column once, so the bend and the spread, which do not
depend on the row, stay out of the table.
"""

from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.certified.bounds import (
    Relaxation,
    RelaxationConstants,
    constants_of,
    euclidean,
    fill_row,
)
from emdlab.alignment.certified.boxes import Placement, SearchData, empty_placement
from emdlab.alignment.certified.frontier import Boxes
from emdlab.alignment.certified.tangents import tangent
from emdlab.alignment.certified.tiers.steering import (
    ROUGH_STEP,
    PlanWorkspace,
    empty_plan,
    first_relaxation,
    has_bid_enough,
    note_assignment,
    prepare_split,
    typical_loss,
    usual_relaxation,
)
from emdlab.alignment.certified.tiers.tier import Tier, open_box
from emdlab.alignment.problem import Problem
from emdlab.compiled import helper, int64, kernel
from emdlab.geometry.arrays import SINGLE_ROUNDING, Floats, Ints, Singles
from emdlab.transport.auction import (
    UNIT,
    Market,
    bid,
    entry,
    keep_prices,
    load_prices,
    new_market,
    settle,
)

_FINEST = 6e-4
"""A box that loses less than this goes on to an exact solver."""


class TableAuctionWorkspace(NamedTuple):
    market: Market
    singles: Singles
    """For each point of `b`: three coordinates, the reach, and the three of its pull."""
    costs: Floats


class TableAuction(Tier):
    def __init__(self, problem: Problem, data: SearchData) -> None:
        super().__init__(problem, data, np.empty(len(problem.b), np.uint16))
        self.effort = 2e-6 + 1.5e-9 * len(problem.b) ** 2 * (1 if problem.p in (1, 2, np.inf) else 30)

    def new_workspace(self) -> tuple[Placement, PlanWorkspace, TableAuctionWorkspace]:
        dim, size = self.problem.dim, len(self.problem.b)
        workspace = TableAuctionWorkspace(
            new_market(size), np.zeros((7, size + -size % 8), np.float32), np.empty(size)
        )
        return empty_placement(dim, size), empty_plan(dim, size), workspace

    def bound_on(self, workspace: Any, rows: Ints, front: float, target: float) -> None:
        at, plan, own = workspace
        bound_boxes(self.data, self.frontier.boxes, rows, at, plan, own, front, target)


@helper
def _euclidean_row(
    market: Market,
    i: int,
    singles: Singles,
    x: Any,
    y: Any,
    z: Any,
    lift: Any,
    constants: RelaxationConstants,
) -> None:
    costs, xs, ys, zs, reaches = market.costs[i], singles[0], singles[1], singles[2], singles[3]
    for j in range(len(xs)):
        dx, dy, dz = xs[j] - x, ys[j] - y, zs[j] - z
        cost = euclidean(dx * dx + dy * dy + dz * dz, reaches[j], constants)
        costs[j] = entry(market, (cost + lift) * np.float32(UNIT))


@helper
def _tangent_row(market: Market, i: int, singles: Singles, x: Any, y: Any, z: Any, lift: Any) -> None:
    costs, xs, ys, zs, reaches = market.costs[i], singles[0], singles[1], singles[2], singles[3]
    x_pulls, y_pulls, z_pulls = singles[4], singles[5], singles[6]
    for j in range(len(xs)):
        dx, dy, dz = xs[j] - x, ys[j] - y, zs[j] - z
        along = dx * x_pulls[j] + dy * y_pulls[j] + dz * z_pulls[j]
        cost = tangent(dx * dx + dy * dy + dz * dz, along, reaches[j], np.float32)
        costs[j] = entry(market, (cost + lift) * np.float32(UNIT))


@helper
def _fill_in_singles(
    data: SearchData, at: Placement, workspace: TableAuctionWorkspace, relaxation: Relaxation
) -> float:
    """As `_fill`, for L_2 in up to 3 dimensions.

    Rounding moves a pair's vector by less than `blur`. The relaxed length of the moved vector, with the reach
    widened by that much, exceeds the true one by at most the blur times its slope in x.
    """
    (dim, size), singles, largest, reach, bend = at.moved.shape, workspace.singles, 1.0, 0.0, 0.0
    for j in range(size):
        for axis in range(dim):
            singles[axis, j], singles[4 + axis, j] = at.moved[axis, j], at.pulls[axis, j]
            largest = max(largest, abs(at.moved[axis, j]))
        reach, bend = max(reach, at.reach[j]), bend + at.bend[j] / size
    blur = SINGLE_ROUNDING * (largest + data.extent + reach)
    for j in range(size):
        singles[3, j] = at.reach[j] + blur
    constants, lift = constants_of(relaxation, np.float32), np.float32(2 * (reach + blur))
    for i in range(size):
        point = data.points[i]
        x, y = np.float32(point[0]), np.float32(point[1] if dim > 1 else 0.0)
        z = np.float32(point[2] if dim > 2 else 0.0)
        if relaxation.by_tangents:
            _tangent_row(workspace.market, i, singles, x, y, z, lift)
        else:
            _euclidean_row(workspace.market, i, singles, x, y, z, lift, constants)
    rounding = blur * (3 + 4 * relaxation.mu * (reach + blur))
    return (
        -float(lift)
        - (relaxation.fall if relaxation.by_tangents else relaxation.w * bend)
        - relaxation.mu * relaxation.spread
        - rounding
    )


@helper
def _fill(data: SearchData, at: Placement, workspace: TableAuctionWorkspace, relaxation: Relaxation) -> float:
    """Fill the table, rounding down. Returns what to add to a mean of its entries, in lengths."""
    (dim, size), lift = at.moved.shape, 0.0
    if relaxation.p == 2 and dim <= 3:
        return _fill_in_singles(data, at, workspace, relaxation)
    for j in range(size):
        lift = max(
            lift,
            relaxation.stretch * (4 * at.reach[j] + at.bend[j])
            + relaxation.mu * relaxation.spread
            + relaxation.fall,
        )
    for i in range(size):
        fill_row(workspace.costs, data.points[i], at, int64(0), size, relaxation)
        costs = workspace.market.costs[i]
        for j in range(size):
            costs[j] = entry(workspace.market, np.float32((workspace.costs[j] + lift) * UNIT))
    return -lift - SINGLE_ROUNDING


@kernel(allocates=False)
def bound_boxes(
    data: SearchData,
    boxes: Boxes,
    rows: Ints,
    at: Placement,
    plan: PlanWorkspace,
    workspace: TableAuctionWorkspace,
    front: float,
    target: float,
) -> None:
    market, size = workspace.market, len(workspace.costs)
    for row in rows:
        if not open_box(data, boxes, row, at, target):
            continue
        note, loss = boxes.notes[row], typical_loss(at, target)
        relaxation = first_relaxation(data, boxes, row, at, target)
        while True:
            offset = _fill(data, at, workspace, relaxation)
            load_prices(boxes.states[row], market)
            step = max(ROUGH_STEP * loss, 0.05 * note["fresh"])
            while True:
                bid(market, step * UNIT, int(size * min(0.05, 0.3 * step / abs(target))))
                bound = settle(market) / UNIT + offset
                note["bound"] = max(note["bound"], bound)
                if has_bid_enough(bound, step, max(loss, _FINEST / 10), front, target):
                    break
                step /= 4
            if note["bound"] >= target or not relaxation.by_tangents:
                break
            relaxation = usual_relaxation(data, boxes, row, target)
        if note["bound"] < target:
            keep_prices(boxes.states[row], market)
            note_assignment(plan.pairs, market.partner, size)
            prepare_split(data, boxes, row, at, plan, size, target)
            note["outgrown"] = loss < _FINEST
