"""`align(method="certified")`, and the best rotation about a fixed point."""

from dataclasses import replace

import numpy as np

from emdlab.alignment.certified.search import MAX_MEMORY, Search
from emdlab.alignment.fitting import Freedom
from emdlab.alignment.local_search import LocalSearch, freedom_of, starting_motions
from emdlab.alignment.plans.method import by_plans, by_plans_or_motions, suits_space
from emdlab.alignment.problem import Answer, Problem
from emdlab.claims import Guarantee
from emdlab.errors import InputError, check_positive
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity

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
    if problem.dim > 3:
        raise InputError(f"the optimal rotation is searched for in up to 3 dimensions, not {problem.dim}")
    into = Similarity.from_translation(-np.asarray(center))
    turning = replace(
        problem,
        a=problem.a.transformed(into),
        b=problem.b.transformed(into @ start),
        under="rigid",
        scale_range=None,
    )
    answer = _searched(turning, Freedom(False, True, 1.0, 1.0), max_cells, MAX_MEMORY)
    return replace(answer, motion=into.inv() @ answer.motion @ into @ start)


def _searched(problem: Problem, freedom: Freedom, max_cells: int | None, max_memory: float) -> Answer:
    swap = better_swapped(problem)
    problem = problem.swapped() if swap else problem
    local = LocalSearch(problem, freedom)
    start, _ = local.best_of(starting_motions(problem, _STARTS.get(problem.dim, 1)))
    search = Search(problem, start, eps=problem.eps, freedom=freedom)
    status = search.run(max_cells, max_memory)
    guarantee = _guarantee(problem) if status == "converged" else None
    motion = search.motion.inv() if swap else search.motion
    return Answer(motion, search.lower, status, guarantee, {"cells": search.cells})


def _guarantee(problem: Problem) -> Guarantee:
    return Guarantee(1 + problem.eps, theorem="certified by its lower bound")


def better_swapped(problem: Problem) -> bool:
    """Whether to move `a` instead, which costs the same under rigid motion in L_2.

    Turning a small or thin set moves its points least, so fewer boxes cover the rotations.
    """
    if problem.under != "rigid" or problem.p != 2:
        return False
    if not (problem.a.points.any() and problem.b.points.any()):  # One is a single place.
        return bool(problem.b.points.any())
    return not problem.b_is_covered if problem.partial else _girth(problem.a) < _girth(problem.b)


def _girth(points: PointSet) -> float:
    """How much turning moves a set: the product of its moments of inertia."""
    moments = np.linalg.eigvalsh((points.points.T * points.shares) @ points.points)
    return float(np.prod(moments.sum() - moments))
