"""The tier for any weights on too many points for a table: the simplex on each point's shortlist of pairs.

Any potentials prove a bound, so it stops as soon as it is clear whether the box closes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.certified.blocks import Blocks, empty_blocks, fit_blocks, list_row
from emdlab.alignment.certified.bounds import Relaxation, fill_row
from emdlab.alignment.certified.boxes import Placement, SearchData, empty_placement, place
from emdlab.alignment.certified.frontier import Boxes
from emdlab.alignment.certified.tiers.steering import (
    PlanWorkspace,
    empty_plan,
    first_relaxation,
    prepare_split,
    typical_loss,
    usual_relaxation,
)
from emdlab.alignment.certified.tiers.table_simplex import empty_kept_basis, keep_basis, load_basis
from emdlab.alignment.certified.tiers.tier import Tier, open_box
from emdlab.alignment.certified.tiers.warm_starts import WarmStarts
from emdlab.alignment.problem import Problem
from emdlab.compiled import helper, int64, kernel, paced
from emdlab.geometry.arrays import Ints
from emdlab.transport.clustering import compact_order
from emdlab.transport.masses import integer_masses
from emdlab.transport.scorer import read_flows
from emdlab.transport.shortlist import (
    Shortlist,
    begin_row,
    best_listed,
    empty_shortlist,
    offer,
    pivot_listed,
    staircase,
)
from emdlab.transport.simplex import TOLERANCE, Basis, arc, empty_basis

_MOST_WORK = 4e9
"""Pivots times nodes for one box, about a second. Its halves go on from there."""
_MOST_PASSES = 40


class ListedSimplexWorkspace(NamedTuple):
    basis: Basis
    shortlist: Shortlist
    blocks: Blocks
    rows: int
    moved: float


class ListedSimplex(Tier):
    def __init__(self, problem: Problem, data: SearchData) -> None:
        self._masses = integer_masses(problem.a.weights, problem.b.weights, problem.partial)
        nodes = len(self._masses.supply)
        state = empty_kept_basis(nodes)
        super().__init__(problem, data, state)
        self._warm_starts = WarmStarts(data, state)
        self.effort = 2e-6 * nodes + 5e-10 * nodes**2

    def new_workspace(self) -> tuple[Placement, PlanWorkspace, ListedSimplexWorkspace]:
        dim, n, m, masses = self.problem.dim, len(self.problem.a), len(self.problem.b), self._masses
        lists = empty_shortlist(n), empty_blocks(dim, m, self.problem.p)
        workspace = ListedSimplexWorkspace(empty_basis(masses.supply), *lists, masses.rows, masses.moved)
        return empty_placement(dim, m), empty_plan(dim, n + m), workspace

    def prepare(self, rows: Ints) -> None:
        boxes = self.frontier.boxes
        for row in rows[boxes.notes["fresh"][rows]]:
            slots, _ = self._warm_starts.near(boxes, row, 1)
            boxes.states[row] = self._warm_starts.states[slots[0]] if len(slots) else self._staircase(row)

    def finish(self, rows: Ints) -> None:
        self._warm_starts.keep(self.frontier.boxes, rows)

    def _staircase(self, row: int) -> Ints:
        """The basis that pairs the sets along one path through both."""
        (centers, _, notes, _), n, masses = self.frontier.boxes, len(self.problem.a), self._masses
        at = empty_placement(self.problem.dim, len(self.problem.b))
        place(self.data, notes["root"][row], centers[row], at)
        path = compact_order(np.concatenate([self.data.points, at.moved.T]))
        path = np.roll(path, -int(np.argmin(path)))
        first = np.append(path[path < n], np.arange(n, masses.rows))
        second = np.append(path[path >= n] - n, np.arange(len(path) - n, masses.columns))
        return np.concatenate(staircase(masses.supply, masses.rows, first, second))

    def bound_on(self, workspace: Any, rows: Ints, front: float, target: float) -> None:
        at, plan, own = workspace
        bound_boxes(self.data, self.frontier.boxes, rows, at, plan, own, front, target)


@helper
def _set_potentials(
    data: SearchData, at: Placement, workspace: ListedSimplexWorkspace, relaxation: Relaxation
) -> float:
    """Set the potentials along the tree. Returns its plan's cost."""
    basis, total = workspace.basis, 0.0
    basis.potential[0] = 0.0
    for position in range(1, len(basis.order)):
        node, cost = int64(basis.order[position]), 0.0
        i, j = arc(basis, node, workspace.rows)
        if i < len(data.points) and j < len(at.reach):
            fill_row(workspace.blocks.costs, data.points[i], at, j, j + 1, relaxation)
            cost = workspace.blocks.costs[j]
        basis.potential[node] = basis.potential[basis.parent[node]] + (
            cost if node < workspace.rows else -cost
        )
        total += cost * basis.flow[node]
    return total / workspace.moved


@helper
def _shortfall(
    data: SearchData, at: Placement, workspace: ListedSimplexWorkspace, relaxation: Relaxation, margin: float
) -> float:
    """List all rows. Returns by how much a feasible dual falls short of the plan's cost, with rounding."""
    basis, shortlist, prices, m = (
        workspace.basis,
        workspace.shortlist,
        workspace.basis.potential[workspace.rows :],
        len(at.reach),
    )
    total, mass, largest, cheapest = 0.0, 0.0, 1.0, np.inf
    for potential in basis.potential:
        largest = max(largest, abs(potential))
    for price in prices:
        cheapest = min(cheapest, price)
    fit_blocks(workspace.blocks, at, prices, relaxation)
    work = 0
    for i in range(workspace.rows):
        work = paced(work + m)
        own, least = basis.potential[i], cheapest  # A row of surplus costs nothing anywhere.
        if i < len(data.points):
            begin_row(shortlist, i, own + margin)
            offer(shortlist, i, workspace.blocks.costs, prices, m, len(prices))
            list_row(workspace.blocks, shortlist, i, data.points[i], at, prices, relaxation)
            least = min(best_listed(shortlist, i, prices)[1], own)
        total, mass = total + basis.supply[i] * (own - least), mass + basis.supply[i]
    return (total + 2 * TOLERANCE * largest * mass) / workspace.moved


@helper
def _solve(
    data: SearchData,
    at: Placement,
    workspace: ListedSimplexWorkspace,
    relaxation: Relaxation,
    front: float,
    target: float,
) -> float:
    """A bound on the best plan's relaxed lengths, as close as the box's fate calls for."""
    loss, bound, pivots = typical_loss(at, target), -np.inf, int(_MOST_WORK / len(workspace.basis.order))
    width = max(loss, math.sqrt(loss * abs(target)))
    for _ in range(_MOST_PASSES):
        cost = _set_potentials(data, at, workspace, relaxation)
        shortfall = _shortfall(data, at, workspace, relaxation, 0.3 * width)
        bound = max(bound, cost - shortfall)
        enough = 1.0 if cost < front else 0.1 if cost < target else 0.03
        if bound >= target or shortfall < enough * loss or pivots <= 0:
            break
        made = pivot_listed(
            workspace.basis, workspace.rows, workspace.shortlist, max(0.02 * loss, 1e-14), pivots
        )
        if made == 0:
            break
        pivots -= made
    return bound


@kernel(allocates=False)
def bound_boxes(
    data: SearchData,
    boxes: Boxes,
    rows: Ints,
    at: Placement,
    plan: PlanWorkspace,
    workspace: ListedSimplexWorkspace,
    front: float,
    target: float,
) -> None:
    basis = workspace.basis
    for row in rows:
        if not open_box(data, boxes, row, at, target):
            continue
        note, relaxation = boxes.notes[row], first_relaxation(data, boxes, row, at, target)
        load_basis(boxes.states[row], basis)
        while True:
            note["bound"] = max(note["bound"], _solve(data, at, workspace, relaxation, front, target))
            if note["bound"] >= target or not relaxation.by_tangents:
                break
            relaxation = usual_relaxation(data, boxes, row, target)
        keep_basis(boxes.states[row], basis)  # Even a closed box's basis may start a fresh one.
        note["fresh"] = False
        if note["bound"] < target:
            count = read_flows(
                basis, workspace.rows, len(data.points), len(at.reach), workspace.moved, plan.pairs
            )
            prepare_split(data, boxes, row, at, plan, count, target)
