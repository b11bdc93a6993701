"""Branch and bound over motions, in rounds: halve the boxes of least bound, and bound the halves."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from emdlab.alignment.certified.boxes import SearchData, motion_at, parameters_of, search_data
from emdlab.alignment.certified.first_boxes import cover
from emdlab.alignment.certified.frontier import NOTE
from emdlab.alignment.certified.regimes import TierChoice, choose_tiers
from emdlab.alignment.certified.symmetry import LARGEST_SCALE, walls
from emdlab.alignment.certified.tiers.tier import Tier
from emdlab.alignment.coarse_to_fine import is_large
from emdlab.alignment.fitting import Freedom
from emdlab.alignment.local_search import LocalSearch, freedom_of, principal_axes
from emdlab.alignment.motion_free import radial_bound
from emdlab.alignment.problem import Objective, Problem
from emdlab.choices import Status
from emdlab.errors import checked_lower
from emdlab.geometry.arrays import Ints
from emdlab.geometry.norms import norm_ratio
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.limits import LimitReached, thread_count
from emdlab.threads import StoppablePool
from emdlab.transport.clustering import compact_order
from emdlab.transport.exact import exact_transport

Improve = Callable[[Similarity], tuple[Similarity, float]]

MAX_MEMORY = 2e9
_TASK = 0.01
"""The effort that one thread takes on at a time, and between two looks at the clock."""
_CELLS_PER_DESCENT = 64


class Search:
    """Brackets the optimum of a problem, under rotations for d <= 3.

    `start` is the first incumbent, and `value` a cost that some motion reaches, by default its own.
    `improve` turns a promising motion into another candidate and its cost; by default it is a local search.
    `polish` takes its place for a motion that beats the incumbent as it is. `freedom` narrows the motions,
    by default the problem's own. `tiers` replaces those that `regimes` would choose.

    Which boxes a round takes depends on the work done, never on the clock or on the number of threads.
    """

    def __init__(
        self,
        problem: Problem,
        start: Similarity,
        *,
        eps: float,
        value: float | None = None,
        improve: Improve | None = None,
        polish: Improve | None = None,
        freedom: Freedom | None = None,
        tiers: list[TierChoice] | None = None,
    ) -> None:
        self._problem, self._eps = problem, eps
        freedom = freedom or freedom_of(problem)
        improve = improve or LocalSearch(problem, freedom).descend
        self._improve, self._polish = improve, polish or improve
        self._false_hope = math.inf
        self._pool: StoppablePool | None = None
        self.motion, self.value = start, Objective(problem)(start) if value is None else value
        self.cells = self._next_descent = 0
        self._dropped = math.inf
        self._whole = freedom == freedom_of(problem)
        self._known = max(radial_bound(problem), 0.0) if self._whole else 0.0
        self._centered = freedom.shifts and not problem.partial
        self._data_is_for = math.nan

        self._axes = principal_axes(problem.b) if freedom.turns and problem.dim == 3 else np.eye(problem.dim)
        b = problem.b.with_points(problem.b.points @ self._axes.T)
        if is_large(problem):  # Neighbours in space become neighbours in memory.
            self._problem = problem = replace(problem, a=_compact(problem.a))
            b = _compact(b)
        roots = cover(problem, freedom, b.points, start, self.value)
        frames, pivots = np.array([c.frame for c in roots]), np.array([c.pivots for c in roots])
        self._data = search_data(replace(problem, b=b), frames, pivots)
        if freedom.turns and max(root.center[-1] + root.half[-1] for root in roots) <= LARGEST_SCALE:
            turn = start.rotation @ self._axes.T
            self._data = self._data._replace(walls=walls(problem.a, b, turn, problem.p, problem.reflections))
        turned = replace(problem, b=b)
        self._tiers = [each.build(turned, self._data) for each in tiers or choose_tiers(turned, self.value)]
        notes = np.zeros(len(roots), NOTE)
        notes["bound"], notes["root"] = -math.inf, np.arange(len(roots))
        self._tiers[0].frontier.add(
            np.array([c.center for c in roots]), np.array([c.half for c in roots]), notes
        )

    @property
    def _target(self) -> float:
        """Boxes whose bound reaches this are dropped. It leaves room for rounding on the way back."""
        tolerance = self._problem.tolerance
        return min((self.value + tolerance) / (1 + self._eps) + tolerance, self.value - tolerance)

    @property
    def _front(self) -> float:
        """The least bound among the open boxes."""
        return min(tier.frontier.least for tier in self._tiers)

    @property
    def _least_bound(self) -> float:
        least = max(self._known, min(self._front, self._dropped))
        return checked_lower(least, self.value, self._problem.tolerance)

    @property
    def lower(self) -> float:
        """Bounds are for rounded masses and coordinates; a quarter of the tolerance covers the difference."""
        return max(self._least_bound - self._problem.tolerance / 4, 0.0)

    @property
    def finished(self) -> bool:
        return self._least_bound >= self._target

    def report(self) -> Status | None:
        """Show the bracket to the budget. A bound over only some of the motions is none on the optimum."""
        lower, motion = (self.lower, self.motion) if self._whole else (0.0, None)
        return self._problem.check(lower, self.value, motion)

    def run(self, max_cells: float | None = None, max_memory: float = MAX_MEMORY) -> Status:
        """Search to the end or to a limit. Returns the status."""
        try:
            while not self.finished:
                if limit := self.report():
                    return limit
                if max_cells is not None and self.cells >= max_cells:
                    return "cell_limit"
                # While a frontier grows by half, its old and its new rows are both in memory.
                if 2.5 * sum(tier.frontier.nbytes for tier in self._tiers) >= max_memory:
                    return "memory_limit"
                if self._front >= self._dropped:  # A box that no tier can take holds the least bound.
                    return "max_points"
                self._round(math.inf if max_cells is None else (max_cells - self.cells + 1) / 2)
        except LimitReached as stop:  # Boxes that were being bounded still hold their parents' bounds.
            return stop.status
        finally:
            self._stop_threads()
        return "converged"

    def _round(self, max_splits: float) -> None:
        """Work on the tier that holds the least bound, and try the most promising motion in it."""
        target, front = self._target, self._front
        level = next(k for k, tier in enumerate(self._tiers) if tier.frontier.least == front)
        tier, frontier = self._tiers[level], self._tiers[level].frontier
        count = max(4, frontier.size // 12, min(int(_TASK / tier.effort), 32 + self.cells // 8))
        rows = self._pass_on(level, frontier.take(max(int(min(count, max_splits)), 1), target))
        fresh = frontier.boxes.notes["fresh"][rows]
        rows = np.concatenate([rows[fresh], frontier.split(rows[~fresh])])
        tier.data = self._current_data()
        tier.prepare(rows)
        done = self._bound(tier, rows, front, target)
        tier.finish(done)
        self.cells, self._dropped = self.cells + len(done), min(self._dropped, frontier.file(rows, target))
        self._try_best(tier, done[frontier.boxes.notes["bound"][done] < target])

    def _current_data(self) -> SearchData:
        """The search's data, with what the incumbent tells about the optimum."""
        if self._data_is_for == self.value:
            return self._data
        problem, self._data_is_for = self._problem, self.value
        if self._centered:  # The centres of mass end up no further apart than the cost.
            radius = (self.value + problem.tolerance) * norm_ratio(2.0, problem.p, problem.dim)
            self._data = self._data._replace(shift_radius=radius)
        if (
            self.value < self._data.room
            and self._data.shares[0] > 0
            and problem.p == 2
            and problem.is_assignment
        ):
            motion = Similarity(
                self.motion.rotation @ self._axes.T, self.motion.scale, self.motion.translation
            )
            moved = PointSet(motion.apply(self._data.others.T))
            best = exact_transport(
                problem.a, moved, 2.0, partial=False, mass=1.0, budget=problem.budget.child()
            )
            if best.status in ("time_limit", "interrupted"):
                raise LimitReached(best.status)
            rows = best.plan.argmax(axis=0)
            incumbent = parameters_of(self._data, motion)
            self._data = self._data._replace(incumbent=incumbent, partners=problem.a.points[rows])
        return self._data

    def _pass_on(self, level: int, rows: Ints) -> Ints:
        """Move the boxes that have outgrown a tier to the next. Returns the others."""
        frontier = self._tiers[level].frontier
        centers, halves, notes, _ = frontier.boxes
        outgrown = notes["outgrown"][rows]
        if not outgrown.any():
            return rows
        moving = rows[outgrown]
        if level + 1 < len(self._tiers):
            self._tiers[level + 1].frontier.add(centers[moving], halves[moving], notes[moving])
        else:
            self._dropped = min(self._dropped, float(notes["bound"][moving].min()))
        frontier.release(moving)
        return rows[~outgrown]

    def _bound(self, tier: Tier, rows: Ints, front: float, target: float) -> Ints:
        """Returns the rows that were bounded. At a limit the rest keep the bound of their parent."""
        size = max(1, int(min(_TASK / tier.effort, max(len(rows) / 8, _TASK / 20 / tier.effort))))
        tasks = [rows[first : first + size] for first in range(0, len(rows), size)]
        ends: list[Callable[[], None]] = [
            functools.partial(tier.bound, task, front, target) for task in tasks
        ]
        if len(tasks) > 1 and self._problem.budget.n_jobs != 1:
            self._pool = self._pool or StoppablePool(thread_count(self._problem.budget.n_jobs))
            ends = [self._pool.start(end) for end in ends]
        for done, end in enumerate(ends, 1):
            end()
            if done < len(ends) and self.report():
                self._stop_threads()
                return rows[: done * size]
        return rows

    def _stop_threads(self) -> None:
        if self._pool is not None:
            self._pool.close()
        self._pool = None

    def _try_best(self, tier: Tier, rows: Ints) -> None:
        if len(rows) == 0:
            return
        notes = tier.frontier.boxes.notes
        row = rows[notes["cost"][rows].argmin()]
        promise = float(notes["cost"][row])
        better = tier.sees_points and promise < min(
            self.value - (self.value - self._target) / 20, self._false_hope
        )
        if better or self.cells >= self._next_descent:
            self._next_descent = self.cells + _CELLS_PER_DESCENT + self.cells // 8
            turned = motion_at(self._data, notes["root"][row], tier.probe(row))
            start = Similarity(turned.rotation @ self._axes, turned.scale, turned.translation)
            motion, value = (self._polish if better else self._improve)(start)
            if value < self.value:
                self.motion, self.value = motion, value
            elif better:
                self._false_hope = promise


def _compact(points: PointSet) -> PointSet:
    order = compact_order(points.points)
    return PointSet(
        points.points[order], points.weights[order], None if points.labels is None else points.labels[order]
    )
