"""The paper's six schemes: subdivide, put each piece's mass on one point, solve, and spread it again."""

from collections.abc import Callable
from functools import partial

import numpy as np

from emdlab.claims import van_kreveld as claims
from emdlab.claims.model import Setting
from emdlab.continuous.cells import Cells, squares
from emdlab.continuous.centroids import solve
from emdlab.continuous.clipping import Charts
from emdlab.continuous.costs import affine_distance_at_most
from emdlab.continuous.cubes import Cubes
from emdlab.continuous.overlap import Overlap, without_overlap
from emdlab.continuous.plan import Moves
from emdlab.continuous.problem import ShapeProblem
from emdlab.continuous.subdivision import segments, solids
from emdlab.continuous.subdivision.sizing import Subdivision, within_limit
from emdlab.errors import InputError, Keyword, check_positive
from emdlab.limits import LimitReached
from emdlab.results import Transport
from emdlab.transport.sparse.flows import Sites, dual_value

_HIGHEST_ORDER = 5
_SMALLEST_DELTA = 1e-9


def subdivision_emd(problem: ShapeProblem, eps: float, delta: float | None, unit: float) -> Transport:
    """Van Kreveld et al., Sections 5 to 9. `unit` is the length, in the frame, that the paper scales to 1."""
    a, b, scale = problem.a, problem.b, problem.frame.scale
    scheme = _scheme_for(a, b)
    delta = (
        min(eps / scheme.constant, scheme.largest_delta)
        if delta is None
        else check_positive("delta", delta, at_most=100)
    )
    if delta < _SMALLEST_DELTA:
        raise InputError(
            Keyword("delta", delta),
            " is lost in rounding",
            remedy=("use a larger ", Keyword("eps"), " or delta, or ", Keyword("method", "certified")),
        )

    def setting(delta: float, unit: float) -> Setting:
        return Setting(d=a.dim, eps=eps, n=len(b), m=len(a), delta=delta, unit=unit)

    overlap = Overlap(a, b, [])
    subdivide: Callable[[float], Subdivision]
    if (reach := scheme.reach) is None:
        rule = partial((segments if a.order == 1 else solids).against_points, a, b)
        spacing = _spacing(a, len(b))
        subdivide = lambda trial: rule(trial, trial * spacing, problem.max_cells)  # noqa: E731
    else:
        removed = without_overlap(a, b, problem.max_cells // 2, problem.should_stop)
        if removed.error * problem.diameter <= 1e-3 * reach(setting(delta, unit)):
            overlap = removed
        rule = partial(
            segments.between_segments if a.order == 1 else solids.between_solids, overlap.a, overlap.b
        )
        subdivide = lambda trial: rule(trial, reach(setting(trial, unit)), problem.max_cells)  # noqa: E731
    pieces = _subdivided(problem, overlap, subdivide, delta, scheme)
    parts = _transported(problem, overlap, pieces, _solver_tolerance(delta))
    proven = delta <= scheme.largest_delta and problem.stopped is None
    guarantee = scheme.claim.guarantee(setting(delta, unit * scale)) if proven else None
    matched = float(sum(part.flow.masses.sum() for part in [*overlap.staying, pieces.greedy] if part))
    stats = {"delta": delta, "unit": unit * scale, "greedy_mass": matched}
    return problem.result(parts, problem.stopped or "converged", guarantee, stats)


def _subdivided(
    problem: ShapeProblem,
    overlap: Overlap,
    subdivide: Callable[[float], Subdivision],
    delta: float,
    scheme: claims.Scheme,
) -> Subdivision:
    """The subdivision at `delta`. After a stop it is the last finished trial, or else the uncut objects."""
    latest = Subdivision(overlap.a, overlap.b)

    def kept(trial: float) -> Subdivision:
        nonlocal latest
        latest = subdivide(trial)
        return latest

    if len(overlap.a) and not problem.should_stop():
        try:
            with problem.budget.enforced(grace=0.0):
                return within_limit(kept, delta, scheme, problem.a.order, problem.max_cells)
        except LimitReached as stop:
            problem.stopped = stop.status
    return latest


def _scheme_for(a: Cells, b: Cells) -> claims.Scheme:
    if b.order not in (0, a.order) or a.order not in (1, a.dim):
        raise InputError(
            f"the paper has no subdivision for {a.order}-simplices against "
            f"{f'{b.order}-simplices' if b.order else 'points'} in dimension {a.dim}: it covers segments, "
            "and d-simplices in dimension d, against points or their own kind",
            remedy=("use ", Keyword("method", "certified")),
        )
    if a.order > _HIGHEST_ORDER:
        raise InputError(
            f"a cube cuts a {a.order}-simplex into too many parts: the subdivision takes simplices up to "
            f"dimension {_HIGHEST_ORDER}",
            remedy=("use ", Keyword("method", "certified")),
        )
    if b.order == 0:
        return {1: claims.POINTS_SEGMENTS, 2: claims.POINTS_TRIANGLES}.get(a.order, claims.POINTS_SIMPLICES)
    return {1: claims.SEGMENTS_SEGMENTS, 2: claims.TRIANGLES_TRIANGLES}.get(
        a.order, claims.SIMPLICES_SIMPLICES
    )


def _spacing(objects: Cells, points: int) -> float:
    """The paper's (nm)^(-1/s), with the sum of the objects' densities for m. They are 1 each if equal."""
    densities = objects.masses / Charts.of(objects.vertices).measures
    return float(points * densities.sum()) ** (-1 / objects.order)


def _solver_tolerance(delta: float) -> float:
    """The paper solves to 1 + delta. This stays below the subdivision's own error, which falls as delta^2."""
    return min(max(delta**2 / 1000, 1e-6), 1e-3, delta)


def _transported(
    problem: ShapeProblem, overlap: Overlap, pieces: Subdivision, tolerance: float
) -> list[Moves]:
    """Solve between the pieces' centroids, and record the bracket that follows.

    Moving a piece's mass to its centroid costs at most its standard deviation, so by the triangle
    inequality the optimum is at least the dual value less that, and less the greedy moves.
    """
    a, b, greedy = pieces
    parts = [*overlap.staying, *([greedy] if greedy else [])]
    cost = overlap.error * problem.diameter + (_cost(greedy) if greedy else 0.0)
    if len(a) and len(b):
        excess = a.masses.sum() / b.masses.sum()
        sites = Sites(a.centroids, a.masses), Sites(b.centroids, b.masses * excess)
        flow, f, g = solve(*sites, 2.0, tolerance, problem.should_stop)
        dual = dual_value(a.masses, f, b.masses, g)
        spread = sum((side.masses * np.sqrt(side.variances)).sum() for side in (a, b))
        parts.append(Moves(a, b, flow))
        problem.raise_lower(dual - spread - problem.value_of(cost, parts))
        cost += _cost(parts[-1])
    problem.upper = problem.value_of(cost, parts)
    return parts


def _cost(moves: Moves) -> float:
    """An upper bound: the root mean square distance of each move, which its longest distance bounds."""
    a, b, (rows, columns, masses), corners = moves
    if corners is not None and not isinstance(a, Cubes) and not isinstance(b, Cubes):
        return float((masses * affine_distance_at_most(a.vertices, b.vertices, 2.0)).sum())
    square = squares(a.centroids[rows] - b.centroids[columns]) + a.variances[rows] + b.variances[columns]
    return float((masses * np.sqrt(square)).sum())
