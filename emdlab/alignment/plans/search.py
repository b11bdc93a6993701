"""The search over plans, from Python: its limits, its incumbent, and the plans that it has completed."""

import math
from collections.abc import Callable

import numpy as np

from emdlab.alignment.plans import space as spaces
from emdlab.alignment.plans.branching import (
    COMPLETED,
    ENDED,
    FULL,
    IMPROVED,
    NodeWorkspace,
    advance,
    empty_scratch,
)
from emdlab.alignment.plans.space import PlanSpace
from emdlab.alignment.plans.tree import BYTES_PER_NODE, OPENS, START, WHOLE, add, empty_tree, grown
from emdlab.alignment.problem import Problem
from emdlab.choices import Status
from emdlab.geometry.norms import norm, norm_ratio
from emdlab.geometry.transform import Similarity
from emdlab.transport.masses import integer_masses

_WORK_OF_A_CELL = 2000
"""About that of a box of motions for small sets, so that `max_cells` means much the same in both searches."""
_CELLS_PER_CALL = 25_000
_CELLS_OF_A_CALL, _CELLS_OF_A_DESCENT = 20, 300
_FIRST_NODES = 2**14
_MOST_TREES = 5_000_000
"""The vertices are among the trees on the two sets, of which 5 points against 6 have 4 million."""
_FIRST_RING = 30_000
_FINENESS = (1, 2, 4)
_COARSE = 0.01
"""The precision of a search that cannot close the gap: in another norm, or over a ring that overfills."""


class PlanSearch:
    """`lower` is a proved bound at every moment, whatever `value` is.

    `scales` must hold the scale of an optimal motion. `improve` turns a motion into one no worse, with its
    cost. The search bounds the mean Euclidean length; other norms divide that by the ratio of the norms.
    """

    def __init__(
        self,
        problem: Problem,
        incumbent: tuple[Similarity, float],
        scales: tuple[float, float],
        improve: Callable[[Similarity], tuple[Similarity, float]],
        lower: float = 0.0,
    ) -> None:
        self.problem, self.lower, self.cells = problem, lower, 0
        self.motion, self.value = incumbent
        self._improve, self._ratio = improve, norm_ratio(2.0, problem.p, problem.dim)
        masses = integer_masses(problem.a.weights, problem.b.weights, problem.partial)
        self.vertices = spaces.vertices(problem, masses, scales)
        reach = float(norm(problem.a.points).max() + scales[1] * norm(problem.b.points).max())
        self._rounding = problem.tolerance / 4 * max(1.0, reach / 8) + 4 * reach * masses.error
        self._by_maximum = problem.cost in ("bottleneck", "hausdorff")

    @property
    def converged(self) -> bool:
        return self.value <= (1 + self.problem.eps) * self.lower + self.problem.tolerance

    def run(self, max_cells: float, max_memory: float) -> Status | None:
        """Returns the status of the limit that stopped it, or None if it has nothing more to try.

        Where the ring is not exact, the vertices follow it if they are few, and otherwise finer rings do.
        """
        rows, columns = self.vertices.n, len(self.vertices.masses) - self.vertices.n
        few = rows ** (columns - 1) * columns ** (rows - 1) <= _MOST_TREES
        for fineness in _FINENESS[: 1 if few else None]:
            ring = spaces.ring(self.problem, self.vertices, fineness)
            if spaces.is_exact(ring) and (not few or len(ring.pieces) <= max(rows, columns)):
                return self.explore(ring, max_cells, max_memory)
            status = self.explore(ring, min(max_cells / 2, _FIRST_RING) if few else max_cells, max_memory)
            if self.converged or (status and not (few and status == "cell_limit")):
                return status
        return self.explore(self.vertices, max_cells, max_memory)

    def explore(self, space: PlanSpace, max_cells: float, max_memory: float) -> Status | None:
        """One search, until the cells of all searches so far reach the limit."""
        scratch, starts = empty_scratch(space), self._starts(space)
        most_nodes = int(min(max_memory / (1.5 * BYTES_PER_NODE), 2**31 - 1))  # Half again, while it grows.
        tree = empty_tree(max(len(starts), min(_FIRST_NODES, most_nodes)))
        for start in starts:
            add(tree, -1, START, start, 0, 0.0, 0.0)
        completed: set[bytes] = set()
        cheapest = tried = (
            math.inf
        )  # The least Euclidean cost in this space, and the kernel's estimate of it.
        cutoff = math.inf
        while self.cells < max_cells:
            ceiling, eps = min(self.value * self._ratio, cheapest), self.problem.eps
            if ceiling * (1 + eps) < self.value * self._ratio:
                eps = max(eps, _COARSE)
            cutoff, notable = min(cutoff, self._cutoff(ceiling, eps)), min(tried, ceiling) / (1 + eps / 8)
            work = int(min(max_cells - self.cells, _CELLS_PER_CALL) * _WORK_OF_A_CELL)
            report = advance(space, scratch, tree, cutoff, notable, work)
            self.cells += report.work // _WORK_OF_A_CELL + _CELLS_OF_A_CALL
            if report.event == COMPLETED:
                # The ring reaches a plan from several starts. The first has the least bound, and serves all.
                if (plan := _identity(scratch, report.size)) not in completed:
                    completed.add(plan)
                    add(tree, report.node, WHOLE, 0, 0, 0.0, report.bound)
            elif report.event == IMPROVED:
                tried, cheapest = report.bound, min(cheapest, self._try(space, scratch, report.size))
            least = min(float(tree.heap[0]["bound"]) if tree.used[OPENS] else math.inf, cutoff)
            self.lower = max(self.lower, (least - self._rounding) / self._ratio)
            if self.converged or report.event == ENDED or cheapest <= self.lower * self._ratio:
                return None
            if status := self.problem.check(self.lower, self.value, self.motion):
                return status
            if report.event == FULL:
                if len(tree.nodes) >= most_nodes:
                    return "memory_limit"
                tree = grown(tree, most_nodes if 4 * len(tree.nodes) > most_nodes else 2 * len(tree.nodes))
        return "cell_limit"

    def _cutoff(self, ceiling: float, eps: float) -> float:
        """Nodes whose bound reaches this are dropped. It leaves room for rounding on the way back."""
        tolerance = self.problem.tolerance
        return min((ceiling + tolerance) / (1 + eps) + tolerance + self._rounding, ceiling - tolerance / 2)

    def _starts(self, space: PlanSpace) -> list[int]:
        """Each point's first piece. No part's mean is above a maximum, so there any one start will do."""
        if not len(space.pieces) or self._by_maximum:
            return [0]
        return [int(piece) for piece in np.flatnonzero(np.diff(space.order, prepend=-1))]

    def _try(self, space: PlanSpace, scratch: NodeWorkspace, count: int) -> float:
        """Descend from the motion that the secants chose. Returns what their plan costs at that motion."""
        problem, pulls = self.problem, scratch.secants.pulls[:count]
        rows, columns = scratch.room.ends[:, :count]
        x, y = problem.a.points[rows], problem.b.points[columns - space.n]
        x_mean, y_mean = space.shifts * pulls @ x, space.shifts * pulls @ y
        left, singular, right = np.linalg.svd(((x - x_mean).T * pulls) @ (y - y_mean))
        if not problem.reflections and np.linalg.det(left @ right) < 0:
            left[:, -1], singular[-1] = -left[:, -1], -singular[-1]
        spread, rotation = pulls @ norm(y - y_mean) ** 2, left @ right
        scale = min(max(singular.sum() / spread if spread > 0 else 0.0, space.least_scale), space.most_scale)
        start = Similarity(rotation, scale, x_mean - scale * rotation @ y_mean)
        motion, value = self._improve(start)
        if value < self.value:
            self.motion, self.value = motion, value
        self.cells += _CELLS_OF_A_DESCENT
        return float(scratch.room.shares[:count] @ norm(x - start.apply(y)))


def _identity(scratch: NodeWorkspace, count: int) -> bytes:
    """The same in any order of the pairs. In a partial match, equal pairs can carry different shares."""
    rows, columns = scratch.room.ends[:, :count]
    return np.array([rows, columns, scratch.room.shares[:count]])[:, np.lexsort((columns, rows))].tobytes()
