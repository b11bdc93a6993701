"""The tier for small sets: a table of all relaxed lengths, solved exactly from the parent box's basis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.bounds import Relaxation, fill_row
from emdlab.alignment.certified.boxes import Placement, SearchData, empty_placement, place
from emdlab.alignment.certified.frontier import Boxes
from emdlab.alignment.certified.tiers.steering import (
    PlanWorkspace,
    empty_plan,
    first_relaxation,
    prepare_split,
    usual_relaxation,
)
from emdlab.alignment.certified.tiers.tier import Tier, open_box
from emdlab.alignment.problem import Problem
from emdlab.compiled import helper, int64, kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.transport.scorer import Scorer, forbid_unlike_labels, read_flows
from emdlab.transport.simplex import Basis, pivot_limit, restore, solve, start
from emdlab.transport.wide import is_wide, wide_basis


class TableSimplex(Tier):
    def __init__(self, problem: Problem, data: SearchData) -> None:
        n, m = len(problem.a), len(problem.b)
        self._masses = problem.masses()
        super().__init__(problem, data, empty_kept_basis(len(self._masses.supply)))
        self.effort = 1e-6 + 6e-9 * n * m * (1 if problem.p in (1, 2, np.inf) else 8)

    def new_workspace(self) -> tuple[Placement, PlanWorkspace, Scorer]:
        dim, n, m = self.problem.dim, len(self.problem.a), len(self.problem.b)
        return empty_placement(dim, m), empty_plan(dim, n + m), self.problem.scorer()

    def prepare(self, rows: Ints) -> None:
        """The kernel finds a fresh box's basis itself, unless the table is too wide for that to be quick."""
        super().prepare(rows)
        boxes, masses = self.frontier.boxes, self._masses
        if is_wide(masses.rows, masses.columns):
            for row in rows[boxes.notes["fresh"][rows]]:
                boxes.states[row] = np.concatenate(wide_basis(masses.supply, self._central_lengths(row)))
                boxes.notes["fresh"][row] = False

    def _central_lengths(self, row: int) -> Floats:
        """The table under the motion at a box's centre."""
        problem, (centers, _, notes, _) = self.problem, self.frontier.boxes
        at = empty_placement(problem.dim, len(problem.b))
        place(self.data, notes["root"][row], centers[row], at)
        table = np.zeros((self._masses.rows, self._masses.columns))
        lengths = table[: len(problem.a), : len(problem.b)]
        for point, out in zip(self.data.points, lengths, strict=True):
            out[:] = norm(at.moved.T - point, problem.p)
        if problem.a.labels is not None:
            lengths[problem.a.labels[:, None] != problem.b.labels] = 2 * lengths.max()
        return table

    def bound_on(self, workspace: Any, rows: Ints, front: float, target: float) -> None:
        at, plan, own = workspace
        bound_boxes(self.data, self.frontier.boxes, rows, at, plan, own, target)


def empty_kept_basis(nodes: int) -> NDArray[Any]:
    """Room for `keep_basis`, in the narrowest integers that can number the nodes."""
    return np.empty(2 * nodes, np.uint16 if nodes <= 2**16 else np.uint32)


@helper
def keep_basis(tree: NDArray[Any], basis: Basis) -> None:
    """Store a basis as a box's state: the parent of each node, then the nodes in preorder."""
    nodes = len(basis.order)
    for node in range(nodes):
        tree[node], tree[nodes + node] = basis.parent[node], basis.order[node]


@helper
def load_basis(tree: NDArray[Any], basis: Basis) -> None:
    nodes = len(basis.order)
    for node in range(nodes):
        basis.parent[node], basis.order[node] = tree[node], tree[nodes + node]
    restore(basis)


@helper
def _fill_table(data: SearchData, at: Placement, scorer: Scorer, relaxation: Relaxation) -> None:
    """The spread says nothing of an outlier's displacement, so its pairs gain nothing from mu."""
    without_mu = Relaxation(data.p, data.stretch, relaxation.w, 0.0, 0.0, False, 0.0)
    for i in range(scorer.n):
        row, point = scorer.cost[i], data.points[i]
        fill_row(row, point, at, int64(0), scorer.m, relaxation)
        for j in data.outliers:
            fill_row(row, point, at, j, j + 1, without_mu)
            row[j] -= relaxation.mu * relaxation.spread
    forbid_unlike_labels(scorer)


@kernel(allocates=False)
def bound_boxes(
    data: SearchData,
    boxes: Boxes,
    rows: Ints,
    at: Placement,
    plan: PlanWorkspace,
    scorer: Scorer,
    target: float,
) -> None:
    basis, cost = scorer.basis, scorer.cost
    for row in rows:
        if not open_box(data, boxes, row, at, target):
            continue
        note, relaxation = boxes.notes[row], first_relaxation(data, boxes, row, at, target)
        while True:
            _fill_table(data, at, scorer, relaxation)
            if note["fresh"]:
                start(basis, cost)
            else:
                load_basis(boxes.states[row], basis)
            note["bound"] = max(note["bound"], solve(basis, cost, pivot_limit(cost)).lower / scorer.moved)
            if note["bound"] >= target or not relaxation.by_tangents:
                break
            relaxation = usual_relaxation(data, boxes, row, target)
        if note["bound"] < target:
            keep_basis(boxes.states[row], basis)
            count = read_flows(basis, len(cost), scorer.n, scorer.m, scorer.moved, plan.pairs)
            prepare_split(data, boxes, row, at, plan, count, target)
