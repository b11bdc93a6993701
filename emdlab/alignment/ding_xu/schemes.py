"""The two approximation schemes (Sections 5.2 and 6), with similarity (7.1) and the alignment costs (7.2)."""

import math
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.ding_xu.grids import Candidate, Grids
from emdlab.alignment.ding_xu.implicit import ImplicitSearch
from emdlab.alignment.ding_xu.roles import Roles
from emdlab.alignment.ding_xu.rounding import rounded
from emdlab.alignment.ding_xu.upper_bound import Enumeration, candidate_limit, scientific, upper_bound
from emdlab.alignment.problem import Answer, Objective, Problem
from emdlab.choices import Status
from emdlab.claims.ding_xu import scheme_claim
from emdlab.errors import InputError, Keyword, check_choice, check_positive
from emdlab.geometry.transform import Similarity
from emdlab.limits import require_memory

SEARCHES = ("implicit", "enumerate")


class Choice(NamedTuple):
    candidate: Candidate
    status: Status
    lower: float
    stats: dict[str, Any]


def fptas(
    problem: Problem,
    *,
    search: str = "implicit",
    grid_scale: float = 1.0,
    max_candidates: float | None = None,
    round_from: Similarity | None = None,
) -> Answer:
    """FPTAS-for-EMDRT (Theorem 3): SOD from Base-Selection's base onto grids around the points of A.

    `search="enumerate"` tries every candidate, and refuses more than `max_candidates`. `grid_scale`
    multiplies the grids' spacing, which withdraws the guarantee. With `round_from` there is no search and no
    guarantee: the answer is the candidate that the proof picks if that transform of `b` is optimal.
    """
    return _scheme(problem, False, search, grid_scale, max_candidates, round_from)


def fptas_improved(
    problem: Problem,
    *,
    search: str = "implicit",
    grid_scale: float = 1.0,
    max_candidates: float | None = None,
    round_from: Similarity | None = None,
) -> Answer:
    """The improved FPTAS (Theorem 4): every base, and grids whose size does not depend on n and m.

    The options are those of `fptas`.
    """
    return _scheme(problem, True, search, grid_scale, max_candidates, round_from)


def _scheme(
    problem: Problem,
    improved: bool,
    search: str,
    grid_scale: float,
    max_candidates: float | None,
    round_from: Similarity | None,
) -> Answer:
    _check(problem, search, grid_scale, round_from)
    roles = Roles(problem)
    grids = Grids.of(roles, improved, grid_scale)
    if search == "enumerate":
        _require_enumerable(grids, max_candidates)

    first = upper_bound(roles, max_candidates)
    grids = grids.below(first.value)
    if round_from is not None:
        choice = _rounded_from(grids, problem.from_caller(round_from))
    elif first.stopped:
        choice = _rounded_from(grids, roles.exchange(first.placement), finest=True)
    elif search == "enumerate":
        choice = _enumerated(grids, first)
    else:
        implicit = ImplicitSearch(grids, first.placement, first.value)
        status = implicit.run()
        choice = Choice(implicit.candidate, status, implicit.lower, implicit.stats)

    status = first.stopped or choice.status
    proved = status == "converged" and grid_scale == 1 and round_from is None
    stats = {
        **grids.describe(choice.candidate),
        "upper_bound": first.value * problem.value_unit,
        **choice.stats,
    }
    stats["evaluated"] += first.evaluated
    if status != "converged":
        stats["ended_by"] = "limit"
    return Answer(
        roles.exchange(grids.placement(choice.candidate)),
        choice.lower,
        status,
        roles.guarantee(scheme_claim(problem.under, problem.cost, improved)) if proved else None,
        stats,
    )


def _rounded_from(grids: Grids, motion: Similarity, finest: bool = False) -> Choice:
    roles = grids.roles
    candidate, _ = rounded(grids, roles.exchange(motion), Objective(roles.problem)(motion), finest=finest)
    return Choice(candidate, "converged", 0.0, {"evaluated": 1, "regions": 0, "ended_by": "rounding"})


def _enumerated(grids: Grids, first: Enumeration) -> Choice:
    """Steps 3 and 4 as they are printed."""
    best, points = Enumeration(grids.roles), grids.roles.a.points
    rungs, indices = grids.grid()
    for variant, base in grids.runs():
        spacings = grids.radii(base, rungs[:, None]).T / grids.steps
        tables = points[None, :, None] + (spacings[:, :, None] * indices)[:, None]
        best.try_all(variant, base, np.ascontiguousarray(tables).reshape(len(base), -1, points.shape[1]))
        if best.stopped:
            break
    rows, own = np.divmod(best.winner.rows, len(rungs))
    candidate = Candidate(
        best.winner.variant, best.winner.base, tuple(rows.tolist()), rungs[own], indices[own]
    )
    if best.stopped and first.value < best.value:
        candidate, _ = rounded(grids, first.placement, first.value, finest=True)
    stats = {"evaluated": best.evaluated, "regions": 0, "ended_by": "enumeration"}
    return Choice(candidate, best.stopped or "converged", 0.0, stats)


def _check(problem: Problem, search: str, grid_scale: float, round_from: Similarity | None) -> None:
    check_choice("search", search, SEARCHES)
    if problem.eps > 1:
        raise InputError(
            f"the schemes' guarantee needs eps in (0, 1], not {problem.eps:g}",
            remedy=("use ", Keyword("eps", 1), ", or ", Keyword("method", "sod"), " for a rough answer"),
        )
    if check_positive("grid_scale", grid_scale) < 1:
        raise InputError(
            Keyword("grid_scale"),
            f" multiplies the grids' spacing and must be 1 or more, not {grid_scale:g}",
            remedy=("for finer grids use a smaller ", Keyword("eps")),
        )
    if problem.dim > 3:
        raise InputError(
            f"the schemes' grids can be searched in up to 3 dimensions, not {problem.dim}",
            remedy=("use ", Keyword("method", "sod")),
        )
    if round_from is None:
        return
    if not isinstance(round_from, Similarity) or round_from.dim != problem.dim:
        raise InputError(
            f"round_from must be a Similarity in {problem.dim} dimensions, such as a result's transform"
        )
    if round_from.reflects and not problem.reflections:
        raise InputError("round_from reflects", remedy=("pass ", Keyword("reflections", True)))
    if search == "enumerate":
        raise InputError(
            "round_from replaces the search", remedy=("leave out ", Keyword("search", "enumerate"))
        )


def _require_enumerable(grids: Grids, max_candidates: float | None) -> None:
    roles, limit = grids.roles, candidate_limit(grids.roles, max_candidates)
    remedy = ("use ", Keyword("search", "implicit"), ", or coarsen the grids with ", Keyword("grid_scale"))
    if grids.count > limit:
        raise InputError(
            f"the grids hold {scientific(grids.count)} candidates, too many to enumerate ",
            ("(", Keyword("max_candidates", float(limit)), ")"),
            remedy=remedy,
        )
    numbers = math.prod([len(roles.base), len(roles.a), grids.points_per_grid, roles.a.dim])
    require_memory(32.0 * numbers, f"listing the grids of {scientific(grids.count)} candidates", remedy)
