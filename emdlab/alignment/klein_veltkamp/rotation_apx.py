"""RotationApx: the best rotation among those that align points of the two sets (Sections 4.2.1, 4.2.2).

It aligns d - 1 pairs, one after the other, each by a turn about the flat of those before. A point on that
flat has no direction and is passed over. Once a whole set lies in the flat, further turns change no
Euclidean distance, so fewer pairs suffice.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from emdlab.alignment.klein_veltkamp.frames import View, aligning_rotation, fill_least_distances, view_of
from emdlab.alignment.klein_veltkamp.sweep import SweepState, Turns, advance, dual_bound, new_sweep
from emdlab.alignment.problem import Answer, Problem
from emdlab.choices import Status
from emdlab.errors import FEWER_POINTS, InputError, Keyword
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm_ratio
from emdlab.geometry.transform import Similarity
from emdlab.limits import LimitReached, heed, require_memory
from emdlab.threads import heeding
from emdlab.transport.ground import fill_distances
from emdlab.transport.scorer import score

_MOST_WORK = 10**10
"""Sweeps times the size of their cost table. On unrelated sets this much takes hours."""
_ENTRIES_PER_CALL = 10**7
_SORTED_AT_ONCE = 2 * 10**6
_SAME_ANGLE = 2.0**-46


class Hinge(NamedTuple):
    """Both sets with some pairs aligned. What is left free is a turn about their flat."""

    a: View
    b: View


def rotation_apx(problem: Problem, start: Similarity, center: Floats, *, prune: bool = True) -> Answer:
    """`start`, then the best aligning rotation about `center`. `lower` bounds those rotations only."""
    search = _Search(problem, problem.a.points - center, start.apply(problem.b.points) - center, prune)
    try:
        status = search.run()
    except LimitReached as stop:
        status = stop.status
    motion = Similarity.from_rotation(search.best_rotation(stopped=status is not None), about=center) @ start
    lower = search.value - 2 * search.tie if status is None else 0.0
    return Answer(motion, lower, status or "converged", stats={"solves": search.solves})


class _Search:
    """Depth first through the aligned pairs; the last pair is a sweep in a plane."""

    def __init__(self, problem: Problem, a: Floats, b: Floats, prune: bool) -> None:
        self.problem, self.a, self.b, self.prune = problem, a, b, prune
        self.tie = problem.tolerance / 4
        self.on_flat = self.tie / 2
        self._is_large = len(a) * len(b) > _SORTED_AT_ONCE
        self._require_feasible()
        self.sweep = new_sweep(problem.scorer(), a, problem.p, self.tie, prune)
        self.value, self.solves = math.inf, 0
        self._contenders: list[tuple[float, Floats]] = []
        """The cost and rotation of each alignment within a tie of `value`."""
        self._a_shares, self._b_shares = problem.a.shares, problem.b.shares

    def run(self) -> Status | None:
        """Returns the status of the limit that stopped the search, if one did."""
        a = view_of(self.a, np.eye(self.problem.dim))
        roots = (Hinge(a, view_of(self.b, flip.rotation)) for flip in self.problem.orientations)
        levels: list[Iterator[Hinge]] = [roots]
        while levels:
            hinge = next(levels[-1], None)
            if hinge is None:
                levels.pop()
            elif self.value < math.inf and (status := self.problem.check(0.0, self.value)):
                return status
            elif self._is_excluded(hinge):
                continue
            elif hinge.a.fixed < self.problem.dim - 2 and not self._is_flat(hinge):
                levels.append(self._next_pairs(hinge))
            elif status := self._sweep_about(hinge):
                return status
        return None

    def _is_flat(self, hinge: Hinge) -> bool:
        return min(hinge.a.radii.max(), hinge.b.radii.max()) <= self.on_flat

    def _is_excluded(self, hinge: Hinge) -> bool:
        """Whether the sets are too far apart even if each pair of points could take its own best turn."""
        if not self.prune or self.value == math.inf:
            return False
        sweep = self.sweep
        cutoff = (self.value + 2 * self.tie) * norm_ratio(2.0, self.problem.p, self.problem.dim)
        fill_least_distances(sweep.scorer.cost, hinge.a, hinge.b)
        sweep.rows.fill(0.0)
        if dual_bound(sweep.scorer, sweep.rows, sweep.columns) > cutoff:
            return True
        self.solves += 1
        return score(sweep.scorer, False)[1] > cutoff

    def _next_pairs(self, hinge: Hinge) -> Iterator[Hinge]:
        """Each way to align one more pair. Far pairs that can come close go first: they are likely right."""
        a, b, gaps = hinge.a, hinge.b, self.sweep.scorer.cost

        def in_order() -> Ints:
            radii = np.minimum.outer(a.radii, b.radii).ravel()
            pairs = np.flatnonzero(radii > self.on_flat)
            return pairs[np.argsort((gaps.ravel()[pairs] + 0.05 * radii.max()) / radii[pairs])]

        fill_least_distances(gaps, a, b)
        for pair in heeding(in_order, is_long=self._is_large):
            heed()
            i, j = divmod(int(pair), len(b.radii))
            yield Hinge(a.through(i), b.through(j))

    def _sweep_about(self, hinge: Hinge) -> Status | None:
        angles = heeding(lambda: self._angles(hinge), is_long=self._is_large)
        costs = np.full(len(angles), math.inf)
        turns = Turns(hinge.a.axes, hinge.b.coordinates, angles, costs, self._slope(hinge))
        state, status, work = (
            SweepState(-1, self.value),
            None,
            1 + _ENTRIES_PER_CALL // self.sweep.scorer.cost.size,
        )
        while state.open_arcs and not status:
            try:
                state = advance(self.sweep, turns, state, work)
                status = self.problem.check(0.0, state.best) if state.open_arcs else None
            except LimitReached as stop:
                state, status = SweepState(0, min(self.value, float(costs.min()))), stop.status
        self.solves += int(np.count_nonzero(costs < math.inf))
        close = state.best + self.tie
        if state.best < self.value:
            self.value, self._contenders = state.best, [old for old in self._contenders if old[0] <= close]
        for turn in np.flatnonzero((costs <= close) & (costs < math.inf)):
            self._contenders.append((costs[turn], aligning_rotation(hinge.a, hinge.b, angles[turn])))
        return status

    def best_rotation(self, stopped: bool) -> Floats:
        """The last digits of a warm solve depend on the solves before it, and so on what was pruned.

        So a tie is settled by cold solves, and then by the order of the search, which pruning keeps.
        """
        least, best = math.inf, self._contenders[0][1] if self._contenders else np.eye(self.problem.dim)
        if len(self._contenders) > 1 and not stopped:
            scorer = self.sweep.scorer
            for _, rotation in self._contenders:
                fill_distances(scorer.cost, self.sweep.points, rotation @ self.b.T, self.problem.p)
                if (value := score(scorer, False)[0]) < least:
                    least, best = value, rotation
                if self.problem.check(0.0, self.value):
                    break
        return best

    def _angles(self, hinge: Hinge) -> Floats:
        """The distinct turns that bring a point of b to the bearing of a point of a, ascending from 0."""
        a, b = (
            np.arctan2(view.coordinates[-1], view.coordinates[-2])[view.radii > self.on_flat]
            for view in (hinge.a, hinge.b)
        )
        if not (len(a) and len(b)):
            return np.zeros(1)
        angles = np.subtract.outer(a, b).ravel()
        angles += math.tau * (angles < -_SAME_ANGLE)
        angles.sort()
        distinct = np.ones(len(angles), bool)
        distinct[1:] = angles[1:] - angles[:-1] > _SAME_ANGLE
        return angles[distinct]

    def _slope(self, hinge: Hinge) -> float:
        """A point moves by its radius per radian. In L_2 either set may count as the one that turns."""
        slope = self._b_shares @ hinge.b.radii
        if self.problem.p == 2:
            slope = min(slope, self._a_shares @ hinge.a.radii)
        return max(float(slope), self.tie) * norm_ratio(self.problem.p, 2.0, self.problem.dim)

    def _require_feasible(self) -> None:
        n, m, dim = len(self.a), len(self.b), self.problem.dim
        depth = 1
        if dim > 2:
            depth = max(1, min(dim - 1, *(np.linalg.matrix_rank(x, self.on_flat) for x in (self.a, self.b))))
        alignments = math.perm(n, depth) * math.perm(m, depth)
        sweeps = math.perm(n, depth - 1) * math.perm(m, depth - 1)
        work = (sweeps if self.prune else max(sweeps, alignments // 30)) * (n * m + 100)
        if work > _MOST_WORK and not self.problem.budget.is_timed:
            raise InputError(
                f"{n:,} and {m:,} points in {dim} dimensions have about 1e{math.log10(alignments):.0f} "
                "alignments, too many to finish",
                remedy=(
                    ("give a ", Keyword("time_limit"), " to get the best found by then"),
                    (", or use fewer points or ", Keyword("method", "certified")),
                ),
            )
        require_memory(
            8.0 * ((5 + depth) * n * m + depth * dim * (n + m + 2 * dim)),
            f"aligning {n:,} and {m:,} points",
            FEWER_POINTS,
        )
