"""Cohen's flow-transformation iteration: a baseline without a bound, and the source of incumbents."""

import functools
import itertools
import math
import numbers
from collections.abc import Iterable, Iterator

import numpy as np

from emdlab.alignment.fitting import (
    Fit,
    Freedom,
    copy_motion,
    fit_by_procrustes,
    fit_motion,
    new_fit,
    packed,
    suits_gauss_newton,
    unpacked,
)
from emdlab.alignment.problem import Answer, Problem
from emdlab.alignment.procrustes import best_rotation, moments_of_likely_pairs
from emdlab.choices import Status
from emdlab.compiled import kernel
from emdlab.errors import InputError, Keyword
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.transport.ground import fill_distances, move_points
from emdlab.transport.scorer import MEAN, Pairs, Scorer, empty_pairs, read_plan, score

_POWERS = (2.0, 8.0, 32.0, 128.0)
"""A maximum is approached through these power means."""
_PAIRS_PER_CALL = 1_000_000
_SCOUTING_ROUNDS = 4
_FINALISTS = 3
_WORK_OF_ALL_STARTS = 100_000_000


def flow_transformation(problem: Problem, *, starts: int = 1) -> Answer:
    """Alternate the best plan for the motion and the best motion for the plan, until neither gains.

    The first start puts the centres of mass together and leaves `b` unturned; further `starts` turn it.
    The problem's own `start`, if it has one, counts as one of them.
    """
    motions = checked_starts(problem, starts)
    search = LocalSearch(problem)
    motion, _ = search.best_of(motions, finalists=starts * 2)
    return Answer(motion, status=search.limit or "converged", stats={"solves": search.solves})


def checked_starts(problem: Problem, starts: int) -> Iterator[Similarity]:
    """The starting motions that the option `starts` asks for."""
    if not isinstance(starts, numbers.Integral) or starts < 1:
        raise InputError(Keyword("starts"), f" must be a whole number from 1 up, not {starts!r}")
    return starting_motions(problem, starts - (problem.start is not None))


def freedom_of(problem: Problem) -> Freedom:
    scales = (problem.scale_range or (0.0, math.inf)) if problem.under == "similarity" else (1.0, 1.0)
    return Freedom(problem.under != "rotation", problem.under != "translation", *scales)


class LocalSearch:
    """Descents on one problem, which share a warm solver."""

    def __init__(self, problem: Problem, freedom: Freedom | None = None) -> None:
        self.solves = 0
        self.limit: Status | None = None
        """The status of a limit that cut a descent short."""
        self._problem, self._scorer = problem, problem.scorer()
        self._sets = problem.a.points, problem.b.points, problem.p, freedom or freedom_of(problem)
        self._fit = new_fit(*self._sets) if suits_gauss_newton(problem.dim, self._sets[-1]) else None
        self._pairs = empty_pairs(len(problem.a) + len(problem.b))

    def descend(self, start: Similarity, rounds: int = 200) -> tuple[Similarity, float]:
        """A motion no worse than `start`, and its cost."""
        problem = self._problem
        precision = min(problem.eps, 1e-3) * (1e-3 if rounds > _SCOUTING_ROUNDS else 1.0)
        powers = (
            (1.0,) if self._scorer.kind == MEAN else _POWERS if rounds > _SCOUTING_ROUNDS else _POWERS[:1]
        )
        if self._fit is None:
            return self._descend_by_procrustes(start, rounds, powers, precision)
        current, best, value = packed(start), packed(start), math.inf
        # A call needs two rounds to end a descent: one finds no gain, and the next scores that motion.
        per_call = max(2, _PAIRS_PER_CALL // self._scorer.cost.size)
        work = self._scorer, self._fit, self._pairs
        for power in powers:
            left, settled = rounds, False
            while left > 0 and not settled and (value == math.inf or self.limit is None):
                batch = min(left, per_call)
                value, done, settled = _iterate(*work, current, best, value, power, precision, batch)
                left, self.solves = left - done, self.solves + done
                self.limit = self.limit or problem.check(0.0, value, functools.partial(unpacked, best.copy()))
        return unpacked(best), value

    def _descend_by_procrustes(
        self, motion: Similarity, rounds: int, powers: tuple[float, ...], precision: float
    ) -> tuple[Similarity, float]:
        """The same rounds in Python, for many dimensions. The budget is asked after each."""
        (points, others, p, _), best, value = self._sets, motion, math.inf
        for power in powers:
            saved = math.inf
            for _ in range(rounds):
                fill_distances(self._scorer.cost, points.copy(), motion.apply(others).T.copy(), p)
                cost, self.solves = score(self._scorer, value < math.inf)[0], self.solves + 1
                if cost < value:
                    best, value = motion, cost
                self.limit = self.limit or self._problem.check(0.0, value, best)
                if self.limit or value <= self._problem.tolerance:
                    return best, value
                if saved < precision:
                    break
                count = read_plan(self._scorer, self._pairs)
                rows, columns, shares = self._pairs
                plan = Pairs(rows[:count], columns[:count], shares[:count])
                motion, saved = fit_by_procrustes(*self._sets, motion, plan, power, precision)
        return best, value

    def best_of(self, starts: Iterable[Similarity], finalists: int = _FINALISTS) -> tuple[Similarity, float]:
        """Scout from every start, then descend in full from the most promising."""
        found = []
        for start in starts:
            found.append(self.descend(start, _SCOUTING_ROUNDS))
            if self.limit is not None or found[-1][1] <= self._problem.tolerance:
                break
        found.sort(key=lambda pair: pair[1])
        if self.limit is None:
            found = [self.descend(motion) for motion, _ in found[:finalists]]
        return min(found, key=lambda pair: pair[1])


@kernel
def _iterate(
    scorer: Scorer,
    fit: Fit,
    pairs: Pairs,
    motion: Floats,
    best: Floats,
    value: float,
    power: float,
    precision: float,
    rounds: int,
) -> tuple[float, int, bool]:
    """Returns the cost of `best`, the rounds taken, and whether `motion` has settled."""
    count, dim = fit.others.shape
    others, moved, matrix = np.empty((dim, count)), np.empty((dim, count)), np.empty((dim, dim))
    for j in range(count):
        for axis in range(dim):
            others[axis, j] = fit.others[j, axis]
    settled = False
    for done in range(1, rounds + 1):
        for row in range(dim):
            for column in range(dim):
                matrix[row, column] = motion[dim + 1, 0] * motion[row, column]
        move_points(moved, others, matrix, motion[dim])
        fill_distances(scorer.cost, fit.points, moved, fit.p)
        cost, _ = score(scorer, value < np.inf)
        if cost < value:
            value = cost
            copy_motion(best, motion)
        if settled:
            return value, done, True
        settled = fit_motion(fit, motion, pairs, read_plan(scorer, pairs), power, precision) < precision
    return value, rounds, False


def starting_motions(problem: Problem, count: int) -> Iterator[Similarity]:
    """The caller's start, if any; then `count` motions for each orientation, which keep 0 where it is."""
    if problem.start is not None:
        yield problem.start
    spread, freedom = problem.b.first_moment(), freedom_of(problem)
    unchanged = problem.b_frame.unit / problem.a_frame.unit
    scale = problem.a.first_moment() / spread if spread > 0 else unchanged
    scale = min(max(scale, freedom.least_scale), freedom.most_scale)
    turns = problem.under != "translation" and problem.dim > 1
    for orientation in problem.orientations:
        rotations = _rotations(problem.a, problem.b.transformed(orientation), count)
        for rotation in itertools.islice(rotations, count if turns else min(count, 1)):
            yield Similarity(rotation @ orientation.rotation, scale, np.zeros(problem.dim))


def affordable_starts(problem: Problem) -> int:
    """For more than 3 dimensions, where little but descents can be done: as many as take a second or two."""
    pairs, dim = len(problem.a) * len(problem.b), problem.dim
    most = max(_WORK_OF_ALL_STARTS // (dim * (pairs + 30 * dim**2)), 3)
    return min(max(50, 200_000 // pairs), 500, most)


def _rotations(a: PointSet, b: PointSet, count: int) -> Iterator[Floats]:
    """No turn; then even steps in the plane, and elsewhere matched principal axes and seeded draws.

    In more than 3 dimensions the fit to guessed pairs comes before those, since it alone finds a near copy.
    """
    yield np.eye(a.dim)
    if a.dim == 2:
        yield from (Similarity.from_angle(2 * math.pi * k / count).rotation for k in range(1, count))
    if a.dim > 3:
        yield best_rotation(moments_of_likely_pairs(a, b), np.eye(a.dim))
    a_axes, b_axes = principal_axes(a), principal_axes(b)
    for signs in itertools.islice(itertools.product((1, -1), repeat=a.dim - 1), count // 2):
        yield a_axes.T @ np.diag([math.prod(signs), *signs]) @ b_axes
    rng = np.random.default_rng(0)
    while True:
        q, r = np.linalg.qr(rng.normal(size=(a.dim, a.dim)))
        yield _proper(q * np.sign(np.diag(r)))


def principal_axes(points: PointSet) -> Floats:
    """A rotation whose rows are the axes of the second moments about the origin, longest last."""
    return _proper(np.linalg.eigh((points.points.T * points.shares) @ points.points)[1].T)


def _proper(orthogonal: Floats) -> Floats:
    orthogonal[0] *= np.sign(np.linalg.det(orthogonal))
    return orthogonal
