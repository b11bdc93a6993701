"""`align(method="certified")`, and the best rotation about a fixed point."""

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from emdlab.alignment.certified.ahead import compiling_ahead
from emdlab.alignment.certified.regimes import clusters_only, regime_of
from emdlab.alignment.certified.search import MAX_MEMORY, Search
from emdlab.alignment.certified.tiers.tier import Tier
from emdlab.alignment.coarse_to_fine import CoarseToFine, clustered, is_large
from emdlab.alignment.fitting import Freedom
from emdlab.alignment.local_search import LocalSearch, freedom_of, starting_motions
from emdlab.alignment.plans.method import by_plans, by_plans_or_motions, suits_space
from emdlab.alignment.problem import Answer, Problem
from emdlab.claims import Guarantee
from emdlab.errors import check_positive
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.limits import LimitReached
from emdlab.transport.scorer import Pairs
from emdlab.transport.wide import is_wide

_STARTS = {1: 1, 2: 8, 3: 16}


def certified(problem: Problem, *, max_cells: int | None = None, max_memory: float = MAX_MEMORY) -> Answer:
    """The optimum to a factor 1 + eps, or the bracket at `max_cells` boxes or `max_memory` bytes."""
    check_positive("max_memory", max_memory)
    if max_cells is not None:
        check_positive("max_cells", max_cells)
    if problem.dim > 3 and problem.under != "translation":
        return by_plans(problem, max_cells, max_memory)
    if suits_space(problem):
        return by_plans_or_motions(
            problem,
            lambda own, cells: _searched(own, freedom_of(own), cells, max_memory),
            max_cells,
            max_memory,
        )
    return _searched(problem, freedom_of(problem), max_cells, max_memory)


def certified_rotation(
    problem: Problem, start: Similarity, center: Floats, *, max_cells: int | None = None
) -> Answer:
    """The best rotation about `center` after `start`, to a factor 1 + eps. `lower` bounds only these."""
    into = Similarity.from_translation(-np.asarray(center))
    turning = replace(
        problem,
        a=problem.a.transformed(into),
        b=problem.b.transformed(into @ start),
        under="rotation",
        scale_range=None,
        budget=problem.budget.child(value=True),  # Its lower bounds hold for these rotations only.
    )
    if problem.dim > 3:
        answer = by_plans(turning, max_cells, MAX_MEMORY)
    else:
        answer = _searched(turning, freedom_of(turning), max_cells, MAX_MEMORY)
    return replace(answer, pairs=None, motion=into.inv() @ answer.motion @ into @ start)


class _Refutation(Search):
    """A search whose `value` is only supposed. It gives up at the first sign of a motion that reaches it."""

    @property
    def _least_bound(self) -> float:
        return max(self._known, min(self._front, self._dropped))

    def _try_best(self, tier: Tier, rows: Ints) -> None:
        if tier.sees_points and (tier.frontier.boxes.notes["cost"][rows] <= self.value).any():
            self._dropped = -math.inf


def exceeds(problem: Problem, cutoff: float, max_cells: int = 20_000) -> bool:
    """True only if the optimum is proved to lie above `cutoff`. It looks for no motion, so it is quick.

    If the optimum were at most the cutoff, a search that starts from that value would keep its box open.
    """
    if problem.dim > 3 and problem.under != "translation":
        return False
    problem = problem.swapped() if better_swapped(problem) else problem
    start, supposed = next(starting_motions(problem, 1)), cutoff + 3 * problem.tolerance
    with contextlib.suppress(LimitReached), problem.budget.enforced():
        search = _Refutation(problem, start, eps=0.0, value=supposed, improve=lambda same: (same, math.inf))
        return search.run(max_cells) == "converged"
    return False


def bound_by_clusters(problem: Problem, count: int) -> tuple[float, float]:
    """A lower bound from witnesses on at most `count` clusters; and the best cost found between those.

    The problem's cost must be a mean, and all of its `b` matched. The work is limited, to some seconds.
    """
    level = clustered(problem, min(count, 200))
    motion, cost = LocalSearch(level.problem).best_of(starting_motions(problem, _STARTS.get(problem.dim, 1)))
    value = level.upper_bound(motion, cost)
    search = Search(
        problem,
        motion,
        eps=problem.eps,
        value=value,
        improve=lambda same: (same, math.inf),
        tiers=clusters_only(count),
    )
    search.run(2e9 / (count + 200) ** 2)
    return search.lower, cost


def _searched(problem: Problem, freedom: Freedom, max_cells: int | None, max_memory: float) -> Answer:
    swap = better_swapped(problem) or _has_a_tall_table(problem)
    problem = problem.swapped() if swap else problem
    large = CoarseToFine(problem, freedom) if is_large(problem) else None
    with compiling_ahead(problem):
        local = large or LocalSearch(problem, freedom)
        start, value = local.best_of(starting_motions(problem, _STARTS.get(problem.dim, 1)))
    answer = _bracketed(problem, freedom, (start, value), large, max_cells, max_memory)
    if swap:
        pairs = answer.pairs and Pairs(answer.pairs.columns, answer.pairs.rows, answer.pairs.shares)
        answer = replace(answer, motion=answer.motion.inv(), pairs=pairs)
    return answer


def _bracketed(
    problem: Problem,
    freedom: Freedom,
    incumbent: tuple[Similarity, float],
    large: CoarseToFine | None,
    max_cells: int | None,
    max_memory: float,
) -> Answer:
    """The search over boxes. On large sets even setting it up takes seconds, so a limit may forestall it."""
    start, value = incumbent
    steps: dict[str, Any] = {"improve": large.descend, "polish": large.polish} if large else {}
    try:
        if large and large.limit:
            raise LimitReached(large.limit)
        search = Search(problem, start, eps=problem.eps, value=value, freedom=freedom, **steps)
    except LimitReached as stop:
        return Answer(start, status=stop.status, stats={"cells": 0}, pairs=large.pairs if large else None)
    status = search.run(max_cells, max_memory)
    guarantee = _guarantee(problem) if status == "converged" else None
    # A descent that was abandoned may have left `large` with a better motion than the search knows of.
    motion, pairs = (large.motion, large.pairs) if large else (search.motion, None)
    return Answer(motion, search.lower, status, guarantee, {"cells": search.cells}, pairs)


def _guarantee(problem: Problem) -> Guarantee:
    return Guarantee(1 + problem.eps, theorem="certified by its lower bound")


def better_swapped(problem: Problem) -> bool:
    """Whether to move `a` instead, which costs the same under rigid motion in L_2.

    Turning a small or thin set moves its points least, so fewer boxes cover the rotations.
    """
    if problem.under not in ("rigid", "rotation") or problem.p != 2:
        return False
    if not (problem.a.points.any() and problem.b.points.any()):  # One is a single place.
        return bool(problem.b.points.any())
    return (
        not problem.b_is_covered
        if problem.partial and problem.keep == 1
        else _girth(problem.a) < _girth(problem.b)
    )


def _has_a_tall_table(problem: Problem) -> bool:
    """Whether to shift `a` instead, which costs the same, so that the simplex gets a wide table."""
    shifts_all = problem.under == "translation" and regime_of(problem) == "one_table"
    return shifts_all and is_wide(len(problem.b), len(problem.a))


def _girth(points: PointSet) -> float:
    """How much turning moves a set: the product of its moments of inertia."""
    moments = np.linalg.eigvalsh((points.points.T * points.shares) @ points.points)
    return float(np.prod(moments.sum() - moments))
