"""The methods of `align` under `cost="w2"`. They have the names and options of those for the other costs."""

import math
from dataclasses import replace

from emdlab.alignment.certified.search import MAX_MEMORY
from emdlab.alignment.coarse_to_fine import clustered, is_large
from emdlab.alignment.local_search import affordable_starts, checked_starts, starting_motions
from emdlab.alignment.problem import Answer, Problem
from emdlab.alignment.w2.branching import branch
from emdlab.alignment.w2.search import RotationSearch
from emdlab.choices import Status
from emdlab.claims import Guarantee
from emdlab.errors import check_positive

_STARTS = {2: 8, 3: 16}
_CLUSTERS = 100
_HARMLESS_ROUNDING = 1e-12
"""Rounded masses that blur the misfit by no more than this do not keep a search from converging."""


def certified(problem: Problem, *, max_cells: int | None = None, max_memory: float = MAX_MEMORY) -> Answer:
    """The optimum to a factor 1 + eps, or the bracket at a limit. Beyond 3 dimensions no box is searched."""
    check_positive("max_memory", max_memory)
    cells = math.inf if max_cells is None else check_positive("max_cells", max_cells)
    search = RotationSearch(problem)
    with search.until_abandoned():
        _search(search, cells, max_memory)

    form, status = search.form, search.limit
    answer = _answer(search, {"cells": search.cells})
    gap = form.cost(search.misfit + form.mass_rounding) - (1 + problem.eps) * answer.lower
    if search.lower >= search.target and (
        gap <= problem.tolerance or form.mass_rounding < _HARMLESS_ROUNDING
    ):
        additive = gap * problem.value_unit if gap > problem.tolerance else 0.0
        guarantee = Guarantee(1 + problem.eps, additive, theorem="certified by its lower bound")
        return replace(answer, status="converged", guarantee=guarantee)
    own: Status = "dimension_limit" if problem.dim > 3 and _turns(problem) else "precision_limit"
    return replace(answer, status=status or own)


def _search(search: RotationSearch, cells: float, max_memory: float) -> None:
    problem = search.problem
    if not _turns(problem):
        search.try_all([each.rotation for each in problem.orientations])
    elif problem.dim > 3:
        search.descend_from(starting_motions(problem, affordable_starts(problem)), finalists=3)
    else:
        starts = list(starting_motions(problem, _STARTS[problem.dim]))
        if is_large(problem):
            rough = RotationSearch(replace(clustered(problem, _CLUSTERS).problem, eps=1e-2))
            rough.descend_from(starts, finalists=3)
            starts = [*starts[: problem.start is not None], rough.motion]
        search.descend_from(starts, finalists=2)
        if not search.is_over:
            branch(search, cells, max_memory)


def flow_transformation(problem: Problem, *, starts: int = 1) -> Answer:
    """Alternate the best plan and the best Procrustes fit, from each of the `starts`, until none gains."""
    search = RotationSearch(problem)
    with search.until_abandoned():
        search.descend_from(checked_starts(problem, starts), finalists=2 * starts)
    return _answer(search, {"solves": search.solves})


def _turns(problem: Problem) -> bool:
    return problem.under != "translation" and problem.dim > 1


def _answer(search: RotationSearch, stats: dict[str, int]) -> Answer:
    """A small plan is left for `align` to solve again, with the caller's own weights."""
    pairs = search.pairs if search.limit or is_large(search.problem) else None
    return Answer(search.motion, search.lowest_cost, search.limit or "converged", None, stats, pairs)
