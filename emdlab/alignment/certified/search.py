"""Best-first branch and bound over motions, in short batches that Python can watch and stop."""

import math
from collections.abc import Callable

import numpy as np

from emdlab.alignment.certified.branching import expand, new_bench
from emdlab.alignment.certified.cells import new_space, place
from emdlab.alignment.certified.charts import cover
from emdlab.alignment.certified.frontier import bytes_per_box, grown, keep_basis, new_frontier, push
from emdlab.alignment.certified.symmetry import LARGEST_SCALE, walls
from emdlab.alignment.fitting import Freedom
from emdlab.alignment.local_search import LocalSearch, freedom_of, principal_axes
from emdlab.alignment.motion_free import radial_bound
from emdlab.alignment.problem import Objective, Problem
from emdlab.errors import checked_lower
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.transform import Similarity
from emdlab.transport.scorer import MEAN

Improve = Callable[[Similarity], tuple[Similarity, float]]

MAX_MEMORY = 2e9
_PAIRS_PER_BATCH = 2_000_000
_MOST_SPLITS = 4096
_CELLS_PER_DESCENT = 64
"""Batches of large sets hold few boxes, and a descent after each would cost more than the boxes do."""


class Search:
    """Brackets the optimum of a problem, under rotations for d <= 3.

    `start` is the first incumbent, and `value` a cost that some motion reaches, by default its own. `improve`
    turns a promising motion into another candidate and its cost; by default it is a local search. `freedom`
    narrows the motions, by default the problem's own.
    """

    def __init__(
        self,
        problem: Problem,
        start: Similarity,
        *,
        eps: float,
        value: float | None = None,
        improve: Improve | None = None,
        freedom: Freedom | None = None,
    ) -> None:
        self._problem, self._eps = problem, eps
        freedom = freedom or freedom_of(problem)
        if improve is None:
            local = LocalSearch(problem, freedom)
            local.report = lambda value: self._report(min(value, self.value))
            improve = local.descend
        self._improve = improve
        objective = Objective(problem)
        self._scorer = objective.scorer
        self.motion, self.value = start, objective(start) if value is None else value
        self.cells = self._next_descent = 0
        self._dropped = math.inf
        self._whole = freedom == freedom_of(problem)
        self._known = max(radial_bound(problem), 0.0) if self._whole else 0.0
        # Bounds are for rounded masses and coordinates; this covers the difference.
        self._rounding = problem.tolerance / 4

        self._axes = principal_axes(problem.b) if freedom.turns and problem.dim == 3 else np.eye(problem.dim)
        others = problem.b.points @ self._axes.T
        charts = cover(problem, freedom, others, start, self.value)
        frames, pivots = np.array([c.frame for c in charts]), np.array([c.pivots for c in charts])
        self._space = new_space(problem, others, frames, pivots, freedom.shifts)
        if freedom.turns and max(chart.center[-1] + chart.half[-1] for chart in charts) <= LARGEST_SCALE:
            turn, b = start.rotation @ self._axes.T, problem.b.with_points(others)
            self._space = self._space._replace(
                walls=walls(problem.a, b, turn, problem.p, problem.reflections)
            )
        nodes = len(self._scorer.basis.order) if self._scorer.kind == MEAN else 0
        self._frontier = new_frontier(256, len(charts[0].center), nodes)
        self._bench = new_bench(self._space, self._scorer, self._frontier)
        radius = float(problem.b.shares @ norm(others))
        for number, chart in enumerate(charts):
            slot = push(self._frontier, -math.inf)
            self._frontier.centers[slot], self._frontier.halves[slot] = chart.center, chart.half
            self._frontier.notes[slot] = number, 0, radius, radius
            keep_basis(self._frontier.trees[slot], self._scorer.basis)

    @property
    def _target(self) -> float:
        """Boxes whose bound reaches this are dropped. It leaves room for rounding on the way back."""
        tolerance = self._problem.tolerance
        return min((self.value + tolerance) / (1 + self._eps) + tolerance, self.value - tolerance)

    @property
    def _least_bound(self) -> float:
        still_open = self._frontier.keys[0] if self._frontier.size[0] else math.inf
        least = max(self._known, min(still_open, self._dropped))
        return checked_lower(least, self.value, self._problem.tolerance)

    @property
    def lower(self) -> float:
        return max(float(self._least_bound) - self._rounding, 0.0)

    @property
    def finished(self) -> bool:
        return bool(self._least_bound >= self._target)

    def _report(self, value: float) -> str | None:
        """A bound over fewer motions than the problem has is no bound on its optimum."""
        return self._problem.check(self.lower if self._whole else 0.0, value)

    def _motion_at(self, chart: int, parameters: Floats) -> Similarity:
        at = self._bench.at
        place(self._space, chart, parameters, at)
        return Similarity(at.rotation @ self._axes, max(parameters[-1], 0.0), at.shift)

    def _batch(self) -> int:
        """The number of splits in the next batch. It depends on the work done, never on the clock."""
        most = min(
            _MOST_SPLITS, 1 + _PAIRS_PER_BATCH // self._scorer.cost.size // (1 if self._problem.p == 2 else 8)
        )
        return min(most, 32 + self.cells // 4)

    def advance(self, max_splits: float = math.inf) -> None:
        """Bound one batch of boxes, and try the most promising motion among them."""
        splits = int(min(self._batch(), max_splits))
        needed = int(self._frontier.size[0]) + splits
        if needed > len(self._frontier.keys):
            self._frontier = grown(self._frontier, 2 * needed)
        bounded, dropped, promise, chart = expand(
            self._space, self._scorer, self._frontier, self._bench, self._target, splits
        )
        self.cells, self._dropped = self.cells + bounded, min(self._dropped, dropped)
        if chart >= 0 and (promise < self.value or self.cells >= self._next_descent):
            self._next_descent = self.cells + _CELLS_PER_DESCENT
            motion, value = self._improve(self._motion_at(chart, self._bench.promising))
            if value < self.value:
                self.motion, self.value = motion, value

    def run(self, max_cells: float | None = None, max_memory: float = MAX_MEMORY) -> str:
        """Search to the end or to a limit. Returns the status."""
        # While the frontier grows, its old and new rows are both in memory.
        most_open = max_memory / 2 / bytes_per_box(self._frontier)
        while not self.finished:
            if limit := self._report(self.value):
                return limit
            if max_cells is not None and self.cells >= max_cells:
                return "cell_limit"
            if self._frontier.size[0] >= most_open:
                return "memory_limit"
            self.advance(math.inf if max_cells is None else (max_cells - self.cells + 1) / 2)
        return "converged"
