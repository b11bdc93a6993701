"""The tier for assignment problems too large for a table: an auction on each point's shortlist of pairs."""

import math
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.certified.blocks import Blocks, empty_blocks, fit_blocks, list_row
from emdlab.alignment.certified.bounds import Relaxation, fill_row
from emdlab.alignment.certified.boxes import Placement, SearchData, empty_placement
from emdlab.alignment.certified.frontier import Boxes
from emdlab.alignment.certified.tiers.steering import (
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
from emdlab.alignment.certified.tiers.warm_starts import WarmStarts
from emdlab.alignment.problem import Problem
from emdlab.compiled import helper, int64, kernel, paced
from emdlab.geometry.arrays import Ints
from emdlab.transport.shortlist import (
    Bidders,
    Queue,
    Shortlist,
    begin_row,
    best_listed,
    bid_listed,
    empty_shortlist,
    offer,
)
from emdlab.transport.simplex import TOLERANCE

_NEIGHBOURS = 12
_MOST_BIDS = 300
"""For each row in a round. More mean a price war, which larger steps end."""
_MOST_ROUNDS = 30


class ListedAuctionWorkspace(NamedTuple):
    bidders: Bidders
    shortlist: Shortlist
    blocks: Blocks


class ListedAuction(Tier):
    """A box's state is its prices, then each row's partner, in floats that hold such numbers exactly."""

    def __init__(self, problem: Problem, data: SearchData) -> None:
        state = np.empty(2 * len(problem.b), np.float32 if len(problem.b) <= 2**24 else np.float64)
        super().__init__(problem, data, state)
        self._warm_starts = WarmStarts(data, state)
        self.effort = 3e-6 * len(problem.b)

    def new_workspace(self) -> tuple[Placement, PlanWorkspace, ListedAuctionWorkspace]:
        dim, size = self.problem.dim, len(self.problem.b)
        bidders = Bidders(np.empty(size), *np.empty((3, size), np.int64))
        workspace = ListedAuctionWorkspace(
            bidders, empty_shortlist(size), empty_blocks(dim, size, self.problem.p)
        )
        return empty_placement(dim, size), empty_plan(dim, size), workspace

    def prepare(self, rows: Ints) -> None:
        """Interpolate the prices of nearby boxes. Bids are slow to find how a motion tilts them all."""
        boxes, size, known = self.frontier.boxes, len(self.problem.b), self._warm_starts.states
        for row in rows:
            slots, weights = self._warm_starts.near(boxes, row, _NEIGHBOURS)
            if len(slots):
                boxes.states[row, :size] = sum(
                    weight * known[k, :size] for k, weight in zip(slots, weights, strict=True)
                )
                boxes.states[row, size:] = known[slots[0], size:]
            elif boxes.notes["fresh"][row]:
                boxes.states[row] = 0
        boxes.notes["fresh"][rows] = True

    def finish(self, rows: Ints) -> None:
        self._warm_starts.keep(self.frontier.boxes, rows)

    def bound_on(self, workspace: Any, rows: Ints, front: float, target: float) -> None:
        at, plan, own = workspace
        bound_boxes(self.data, self.frontier.boxes, rows, at, plan, own, front, target)


@helper
def _list(
    data: SearchData,
    at: Placement,
    workspace: ListedAuctionWorkspace,
    relaxation: Relaxation,
    i: int,
    margin: float,
) -> None:
    """List a row. Its last partner's value sets the first ceiling."""
    point, prices, j = data.points[i], workspace.bidders.prices, workspace.bidders.partner[i]
    fill_row(workspace.blocks.costs, point, at, j, j + 1, relaxation)
    begin_row(workspace.shortlist, i, workspace.blocks.costs[j] + prices[j] + margin)
    list_row(workspace.blocks, workspace.shortlist, i, point, at, prices, relaxation)
    if (
        workspace.shortlist.counts[i] == 0
    ):  # The floor of the partner's block may be sharper than its relaxed length.
        offer(workspace.shortlist, i, workspace.blocks.costs, prices, j, j + 1)


@helper
def _round(
    data: SearchData,
    at: Placement,
    workspace: ListedAuctionWorkspace,
    relaxation: Relaxation,
    step: float,
    length: float,
) -> tuple[float, bool]:
    """Let every row bid afresh, where pairs are about `length` long.

    Returns the dual value of the prices, less its rounding, and whether the bidding came to its end.
    """
    bidders, shortlist, size, largest = workspace.bidders, workspace.shortlist, len(at.reach), 1.0
    fit_blocks(workspace.blocks, at, bidders.prices, relaxation)
    for i in range(size):
        bidders.waiting[i], bidders.owner[i], largest = i, -1, max(largest, abs(bidders.prices[i]))
    step = max(step, TOLERANCE * (largest + length))
    margin, spare = 0.4 * length + 2 * step, int(size * min(0.03 * step / length, 0.01))
    queue, work = Queue(int64(0), size, _MOST_BIDS * size), 0
    while queue.length > spare and queue.bids_left > 0:
        work = paced(work + size)
        _list(data, at, workspace, relaxation, bidders.waiting[queue.first], margin)
        queue = bid_listed(
            bidders, shortlist, Queue(queue.first, queue.length, queue.bids_left - 1), step, spare
        )
    total = 0.0
    for i in range(size):
        if best_listed(shortlist, i, bidders.prices)[1] > shortlist.ceilings[i]:
            work = paced(work + size)
            _list(data, at, workspace, relaxation, i, margin)
        total += min(best_listed(shortlist, i, bidders.prices)[1], shortlist.ceilings[i]) - bidders.prices[i]
        largest = max(largest, abs(bidders.prices[i]))
    return total / size - TOLERANCE * largest * math.sqrt(size), queue.length <= spare


@kernel(allocates=False)
def bound_boxes(
    data: SearchData,
    boxes: Boxes,
    rows: Ints,
    at: Placement,
    plan: PlanWorkspace,
    workspace: ListedAuctionWorkspace,
    front: float,
    target: float,
) -> None:
    prices, partner, size = workspace.bidders.prices, workspace.bidders.partner, len(at.reach)
    for row in rows:
        if not open_box(data, boxes, row, at, target):
            continue
        note, state, relaxation = (
            boxes.notes[row],
            boxes.states[row],
            first_relaxation(data, boxes, row, at, target),
        )
        loss, width = typical_loss(at, target), math.sqrt(note["spread"])
        length, is_cold = abs(target) + width, state[size] == state[-1]
        while True:
            for i in range(size):
                prices[i], partner[i] = state[i], state[size + i]
                begin_row(workspace.shortlist, i, -np.inf)
            step = max(length, 1e-3) if is_cold else 0.3 * width
            for _ in range(_MOST_ROUNDS):
                bound, ended = _round(data, at, workspace, relaxation, step, length)
                note["bound"] = max(note["bound"], bound)
                if (ended or bound >= target) and has_bid_enough(bound, step, loss, front, target):
                    break
                step = step / 4 if ended else step * 64
            if note["bound"] >= target or not relaxation.by_tangents:
                break
            relaxation = usual_relaxation(data, boxes, row, target)
        cheapest = np.inf
        for i in range(size):
            cheapest = min(cheapest, prices[i])
        for i in range(size):
            state[i], state[size + i] = prices[i] - cheapest, partner[i]
        note_assignment(plan.pairs, partner, size)
        prepare_split(data, boxes, row, at, plan, size, target)
