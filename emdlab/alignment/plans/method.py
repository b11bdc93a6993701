"""When `certified` searches the plans: always from 4 dimensions up, and in space where that is quicker."""

import math
from collections.abc import Callable
from dataclasses import replace

from emdlab.alignment.certified.first_boxes import useful_scales
from emdlab.alignment.coarse_to_fine import CoarseToFine, is_large
from emdlab.alignment.local_search import LocalSearch, affordable_starts, freedom_of, starting_motions
from emdlab.alignment.motion_free import profile_bound, radial_bound
from emdlab.alignment.problem import Answer, Objective, Problem
from emdlab.choices import Status
from emdlab.claims import Guarantee
from emdlab.geometry.transform import Similarity

DEFAULT_CELLS = 2_000_000
"""The limit on work when the caller sets none on cells or on time: a few seconds."""
_MOST_POINTS = 500
"""Beyond this the search cannot get past the first pairs."""
_USUAL_COORDINATES = 30_000
"""With more in one set, each cell takes longer and proves less, so the default allows fewer."""
_MOST_PAIRS_IN_TABLE, _MOST_DIMENSIONS_TO_CLUSTER = 1500**2, 8
"""Larger sets descend between clusters first, unless they have so many dimensions that those say little."""
_MOST_TREES = 400_000
"""The vertices are among the trees on the two sets, of which 5 points against 5 have nearly so many."""
_FIRST_BOXES = 10_000
"""In space, what ends within this many boxes never loads the kernels of the search over plans."""


def by_plans(problem: Problem, max_cells: float | None, max_memory: float) -> Answer:
    """Local search, then the bounds that need no motion, then the search over plans."""
    # Where the plans are few, their search will find the best motion itself.
    starts = min(affordable_starts(problem), 20) if _has_few_plans(problem) else affordable_starts(problem)
    size, large = max(len(problem.a), len(problem.b)), _coarse_to_fine(problem)
    if large:
        motion, value = large.best_of(starting_motions(problem, 50))
    else:
        motion, value = LocalSearch(problem).best_of(starting_motions(problem, starts), max(starts // 10, 1))
    lower = max(radial_bound(problem), 0.0)
    if not problem.check(lower, value, motion) and value > problem.tolerance and not problem.partial:
        lower = max(lower, profile_bound(problem, _scales(problem, value)))
    status = problem.check(lower, value) or "dimension_limit"
    found = replace(_judged(problem, motion, value, lower, status, 0), pairs=large.pairs if large else None)
    if found.status != "dimension_limit" or not _can_search(problem, _MOST_POINTS):
        return found
    default = (
        math.inf
        if problem.budget.is_timed
        else DEFAULT_CELLS * min(_USUAL_COORDINATES / (size * problem.dim), 1.0)
    )
    found = _searched(problem, found, max_cells or default, max_memory)
    return (
        replace(found, status="dimension_limit") if found.status == "cell_limit" and not max_cells else found
    )


def _coarse_to_fine(problem: Problem) -> CoarseToFine | None:
    is_huge = is_large(problem) and len(problem.a) * len(problem.b) > _MOST_PAIRS_IN_TABLE
    clusters_help = problem.dim <= _MOST_DIMENSIONS_TO_CLUSTER
    return CoarseToFine(problem, freedom_of(problem)) if is_huge and clusters_help else None


def suits_space(problem: Problem) -> bool:
    """Whether a problem in 3 dimensions is so small that searching its plans can be the quicker proof."""
    return problem.dim == 3 and problem.under != "translation" and _can_close(problem, 12)


def _can_close(problem: Problem, most_points: int) -> bool:
    """The search over plans bounds the mean Euclidean length, and leaves a gap under any other cost."""
    is_mean = problem.cost not in ("bottleneck", "hausdorff")
    return problem.p == 2 and is_mean and _can_search(problem, most_points)


def _can_search(problem: Problem, most_points: int) -> bool:
    """The search over plans matches all of one set, and knows no labels."""
    return not problem.is_restricted and max(len(problem.a), len(problem.b)) <= most_points


def _has_few_plans(problem: Problem) -> bool:
    """Few enough to end within the default work, however unlike the sets are."""
    n, m, weights = len(problem.a), len(problem.b), {*problem.a.weights, *problem.b.weights}
    return _can_close(problem, 8) and (len(weights) == 1 or n ** (m - 1) * m ** (n - 1) <= _MOST_TREES)


def by_plans_or_motions(
    problem: Problem,
    by_motions: Callable[[Problem, int | None], Answer],
    max_cells: int | None,
    max_memory: float,
) -> Answer:
    """A few boxes of motions; then the plans; and if those do not end it soon, the motions in earnest."""
    limit = max_cells or math.inf
    if limit <= 2 * _FIRST_BOXES:
        return by_motions(problem, max_cells)
    found = by_motions(problem, _FIRST_BOXES)
    if found.status != "cell_limit":
        return found
    if _has_few_plans(problem):
        found = _searched(problem, found, min(DEFAULT_CELLS, limit / 2), max_memory)
    elif Objective(problem)(found.motion) < problem.a.first_moment() / 5:  # Near copies prune early.
        found = _searched(problem, found, min(DEFAULT_CELLS / 4, limit / 4), max_memory)
    if found.status in ("converged", "time_limit", "interrupted"):
        return found
    last = by_motions(problem, max_cells and max(max_cells - found.stats["cells"], 1))
    values = [Objective(problem)(each.motion) for each in (last, found)]
    motion, lower = found.motion if values[1] < values[0] else last.motion, max(found.lower, last.lower)
    return _judged(
        problem, motion, min(values), lower, last.status, found.stats["cells"] + last.stats["cells"]
    )


def _searched(problem: Problem, start: Answer, max_cells: float, max_memory: float) -> Answer:
    from emdlab.alignment.plans.search import PlanSearch

    local, value = LocalSearch(problem), Objective(problem)(start.motion)
    search = PlanSearch(problem, (start.motion, value), _scales(problem, value), local.descend, start.lower)
    status = search.run(max_cells, max_memory) or "dimension_limit"
    return _judged(
        problem, search.motion, search.value, search.lower, status, start.stats["cells"] + search.cells
    )


def _scales(problem: Problem, value: float) -> tuple[float, float]:
    return useful_scales(problem, freedom_of(problem), value + problem.tolerance)


def _judged(
    problem: Problem, motion: Similarity, value: float, lower: float, status: Status, cells: int
) -> Answer:
    if status != "converged" and value > (1 + problem.eps) * lower + problem.tolerance:
        return Answer(motion, lower, status, stats={"cells": cells})
    guarantee = Guarantee(1 + problem.eps, theorem="certified by its lower bound")
    return Answer(motion, lower, guarantee=guarantee, stats={"cells": cells})
