"""Local search on large sets: descents between clusters, then a few exact solves on the full sets."""

import functools
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emdlab.alignment.fitting import Freedom, fitted
from emdlab.alignment.local_search import LocalSearch, freedom_of
from emdlab.alignment.motion_free import radial_bound
from emdlab.alignment.problem import KINDS, Problem
from emdlab.choices import Status
from emdlab.geometry.arrays import Ints, sums_by
from emdlab.geometry.norms import norm, norm_ratio
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.limits import GRACE, LimitReached
from emdlab.transport.clustering import pieces
from emdlab.transport.scorer import MEAN, Pairs

_LEAST_PAIRS = 200**2
_FIRST_CLUSTERS = 100
_GROWTH = 6
_RIVAL = 1.15
"""A motion goes on to finer clusters if it costs at most this many times the best at its resolution."""
_MOST_SOLVES = 12
_SLOW = 20_000
"""From this many points in all, each exact solve takes seconds."""


def is_large(problem: Problem) -> bool:
    return KINDS[problem.cost] == MEAN and len(problem.a) * len(problem.b) > _LEAST_PAIRS


class ClusteredProblem(NamedTuple):
    problem: Problem
    a_moves: float
    b_moves: float
    """The most that the moves to the clusters can add to a plan's cost, the second for each unit of scale."""

    def upper_bound(self, motion: Similarity, cost: float) -> float:
        """On a motion's cost between the full sets, given its cost between the clusters."""
        return cost + self.a_moves + motion.scale * self.b_moves


def clustered(problem: Problem, count: int) -> ClusteredProblem:
    sides, moves = [], []
    for side in (problem.a, problem.b):
        clusters, homes = _clusters_of(side, max(round(count * min(side.total * problem.keep, 4)), 1))
        sides.append(clusters)
        moves.append(float(side.weights @ norm(side.points - clusters.points[homes])))
    stretch = norm_ratio(problem.p, 2.0, problem.dim) * (1 + 1e-9)
    coarse = replace(problem, a=sides[0], b=sides[1], budget=problem.budget.child())
    return ClusteredProblem(coarse, stretch * moves[0], stretch * moves[1])


def _clusters_of(side: PointSet, count: int) -> tuple[PointSet, Ints]:
    """About `count` clusters, split further so that each has one label; and each point's cluster."""
    centers, homes = pieces(side.points, side.weights, count)
    if side.labels is None:
        return PointSet(centers, np.bincount(homes, side.weights)), homes
    kinds, homes = np.unique(np.column_stack([homes, side.labels]), axis=0, return_inverse=True)
    masses = np.bincount(homes, side.weights)
    clusters = PointSet(
        sums_by(homes, side.points * (side.weights / masses[homes])[:, None], len(kinds)), masses, kinds[:, 1]
    )
    return clusters, homes


class CoarseToFine:
    """Stands in for `LocalSearch`. Its costs are those of real plans between the full sets."""

    def __init__(self, problem: Problem, freedom: Freedom) -> None:
        self.limit: Status | None = None
        self._whole = freedom == freedom_of(problem)
        """Whether all of the problem's motions are searched, so that a bound and a motion may be reported."""
        self._known = radial_bound(problem) if self._whole else 0.0
        self.motion, self.value = Similarity.identity(problem.dim), math.inf
        self.pairs: Pairs | None = None
        """The plan of the best motion so far."""
        self._problem, self._freedom = problem, freedom
        counts = [_FIRST_CLUSTERS]
        while 3 * _GROWTH * counts[-1] < max(len(problem.a), len(problem.b)):
            counts.append(_GROWTH * counts[-1])
        self._level = functools.cache(lambda k: clustered(problem, counts[k]))
        """The clusters at each resolution. Making the finer ones takes seconds, so it waits until needed."""
        self._least = [math.inf] * len(counts)
        self._rough = LocalSearch(replace(self._level(0).problem, eps=1e-2), freedom)
        self._visited: list[Similarity] = []

    def best_of(self, starts: Iterable[Similarity]) -> tuple[Similarity, float]:
        """Raises `LimitReached` if a limit comes before the first plan between the full sets."""
        try:
            scouted = sorted((self._rough.descend(start, 4) for start in starts), key=lambda found: found[1])
            ends = sorted(
                (self._rough.descend(start) for start, _ in scouted[:6]), key=lambda found: found[1]
            )
            for found in ends:
                self._climb(*found)
            if self._problem.start is not None and not self.limit:  # The clusters may have led away from it.
                self.polish(self._problem.start)
        except LimitReached as stop:
            self.limit = stop.status
        if self.limit and self.pairs is None:
            raise LimitReached(self.limit)
        return self.motion, self.value

    def descend(self, start: Similarity) -> tuple[Similarity, float]:
        """The best motion so far, after a descent between the clusters from `start`."""
        self._climb(*self._rough.descend(start))
        return self.motion, self.value

    def polish(self, start: Similarity) -> tuple[Similarity, float]:
        """The best motion so far, after a descent on the full sets from `start`."""
        motion, value, pairs = self._descend_on(ClusteredProblem(self._problem, 0.0, 0.0), start, self.value)
        if value < self.value:
            self.motion, self.value, self.pairs = motion, value, pairs
        return self.motion, self.value

    def _climb(self, motion: Similarity, value: float) -> None:
        """Follow a local minimum of the first clusters through the finer ones, unless it is old or poor."""
        first = self._level(0)
        moved = motion.apply(first.problem.b.points)
        steps = (norm(moved - old.apply(first.problem.b.points)).mean() for old in self._visited)
        if self.limit or min(steps, default=math.inf) < first.a_moves:
            return
        self._visited.append(motion)
        self._show(first, motion, value)
        for k, least in enumerate(self._least):
            if k > 0:
                with self._problem.budget.enforced(grace=0.0):  # After a stop, finer clusters serve nothing.
                    level = self._level(k)
                motion, value, _ = self._descend_on(level, motion, least)
            self._least[k] = min(least, value)
            if self.limit or (value > _RIVAL * self._least[k] and self.pairs):
                return
        self.polish(motion)

    def _descend_on(
        self, level: ClusteredProblem, motion: Similarity, rival: float
    ) -> tuple[Similarity, float, Pairs]:
        """Alternate plan and motion. Points slide past each other, so a fixed plan's step falls short."""
        problem = level.problem
        slow = len(problem.a) + len(problem.b) > _SLOW
        precision = 1e-3 if slow or problem is not self._problem else min(problem.eps, 1e-2) / 30
        value, pairs = self._solved(level, motion)
        stride = 1.0
        for _ in range(_MOST_SOLVES):
            goal, saved = fitted(problem.a.points, problem.b.points, problem.p, self._freedom, motion, pairs)
            hopeless = value * (1 - 8 * saved) > rival
            if self.limit or hopeless or saved * stride < precision or value <= problem.tolerance:
                break
            tried = _beyond(motion, goal, stride, self._freedom)
            cost, plan = self._solved(level, tried)
            # Along the step, the cost is about a parabola with the fixed plan's slope.
            curvature = (2 * stride - (1 - cost / value) / saved) / stride**2
            stride = 1.0 if saved > 0.05 else min(max(1 / max(curvature, 1e-9), 1.0), 2 * stride, 6.0)
            if cost < value:
                motion, value, pairs = tried, cost, plan
        return motion, value, pairs

    def _solved(self, level: ClusteredProblem, motion: Similarity) -> tuple[float, Pairs]:
        """At a limit the plan is a real one, but not the best. Only that of the full sets is worth a wait."""
        grace = GRACE if level.problem is self._problem else 0.0
        transport = level.problem.transport(motion, self._problem.budget.child(grace=grace))
        self._show(level, motion, transport.value)
        plan = transport.plan.tocoo()
        return transport.value, Pairs(plan.row.astype(np.int64), plan.col.astype(np.int64), plan.data)

    def _show(self, level: ClusteredProblem, motion: Similarity, value: float) -> None:
        """Report an upper bound: the cost of a plan between clusters, with the moves to and from them."""
        shown = motion if self._whole else None
        self.limit = self._problem.check(self._known, level.upper_bound(motion, value), shown) or self.limit


def _beyond(start: Similarity, goal: Similarity, stride: float, freedom: Freedom) -> Similarity:
    """`stride` times as far from `start` as `goal` is."""
    if stride == 1:
        return goal
    rotation = start.rotation
    if freedom.turns:
        left, _, right = np.linalg.svd(start.rotation + stride * (goal.rotation - start.rotation))
        rotation = left @ right
    scale = min(
        max(start.scale + stride * (goal.scale - start.scale), freedom.least_scale), freedom.most_scale
    )
    return Similarity(rotation, scale, start.translation + stride * (goal.translation - start.translation))
