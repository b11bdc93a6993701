"""Points to segments under L1, exactly, by a convex quadratic program (van Kreveld et al., Section 4).

Once the segments are cut at the points' coordinates, the distance from a point to a piece is linear in the
way t along it, from 0 to 1, and its slope depends only on the point's quadrant. A swap shows that quadrants
with a larger slope take smaller t. With the slopes s_1 > s_2 > ... and the ends y_1 <= y_2 <= ... <= 1 of
their stretches, a piece of mass w costs the distances to its start plus w sum_k s_k (y_k^2 - y_(k-1)^2) / 2.
That is the paper's objective. In y its Hessian is diagonal with entries w (s_k - s_(k+1)) > 0: it is convex.
"""

from typing import NamedTuple

import numpy as np

from emdlab.claims.model import Setting
from emdlab.claims.van_kreveld import L1_EXACT
from emdlab.continuous.cells import Cells
from emdlab.continuous.centroids import solve
from emdlab.continuous.costs import distance_at_most
from emdlab.continuous.plan import Moves
from emdlab.continuous.problem import ShapeProblem
from emdlab.continuous.quadratic import QuadraticProgram, solve_program
from emdlab.errors import InputError, Keyword
from emdlab.geometry.arrays import Floats, Ints
from emdlab.results import Transport
from emdlab.transport.sparse.flows import Sites


class LinearDistances(NamedTuple):
    """Point i is at the distance `starts[j, i] + t * slopes[j, i]` from the place t on piece j."""

    starts: Floats
    slopes: Floats


def l1_exact_emd(problem: ShapeProblem) -> Transport:
    """Theorem 1, in any dimension. The value is the plan's cost and the lower bound the dual's value."""
    segments, points = problem.a, problem.b
    if (segments.order, points.order) != (1, 0):
        raise InputError(
            "method 'l1_exact' is for points against segments only",
            remedy=("use ", Keyword("method", "certified"), " with ", Keyword("p", 1)),
        )
    pieces = _cut_at_coordinates(segments, points.centroids, problem.max_cells)
    lines = _lines(pieces, points.centroids)
    piece, ends, potentials = _solved_program(pieces, points, lines, problem)
    stretches = _cut(pieces, piece, ends)
    flow = solve(
        Sites(stretches.centroids, stretches.masses),
        Sites(points.centroids, points.masses),
        1.0,
        0.0,
        problem.should_stop,
    ).flow
    parts = [Moves(stretches, points, flow)]
    costs = distance_at_most(stretches.vertices[flow.rows], points.vertices[flow.columns], 1.0)
    problem.upper = problem.value_of((costs * flow.masses).sum(), parts)
    problem.raise_lower(_dual_value(pieces, points, lines, potentials))
    guarantee = L1_EXACT.guarantee(Setting(d=segments.dim, p=1.0))
    if problem.upper <= guarantee.factor * problem.lower:
        return problem.result(parts, "converged", guarantee, {"variables": lines.starts.size})
    return problem.result(parts, problem.stopped or "precision_limit", None, {"variables": lines.starts.size})


def _cut_at_coordinates(segments: Cells, points: Floats, limit: int) -> Cells:
    """Cut each segment wherever it passes a coordinate of a point."""
    low, high, passed = segments.vertices.min(axis=1), segments.vertices.max(axis=1), []
    for axis in range(segments.dim):
        marks = np.unique(points[:, axis])
        first = np.searchsorted(marks, low[:, axis], side="right")
        passed.append((marks, first, np.maximum(np.searchsorted(marks, high[:, axis]) - first, 0)))
    variables = len(points) * (len(segments) + sum(int(counts.sum()) for _, _, counts in passed))
    if variables > limit:
        raise InputError(
            f"the quadratic program needs about {variables:,} variables, over the limit ",
            Keyword("max_cells", limit),
            remedy=("raise it, or use ", Keyword("method", "certified"), " with ", Keyword("p", 1)),
        )
    rows, places = [], []
    for axis, (marks, first, counts) in enumerate(passed):
        rows.append(row := np.repeat(np.arange(len(segments)), counts))
        mark = marks[first[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]]
        start, end = segments.vertices[row, :, axis].T
        places.append((mark - start) / (end - start))
    return _cut(segments, np.concatenate(rows), np.concatenate(places))


def _cut(segments: Cells, rows: Ints, places: Floats) -> Cells:
    """Cut segment rows[k] at the share places[k] of its length."""
    rows = np.concatenate([rows, np.repeat(np.arange(len(segments)), 2)])
    places = np.concatenate([np.clip(places, 0, 1), np.tile([0.0, 1.0], len(segments))])
    order = np.lexsort((places, rows))
    rows, places = rows[order], places[order]
    kept = np.flatnonzero((rows[1:] == rows[:-1]) & (places[1:] > places[:-1]))
    whole, bounds = segments[rows[kept]], np.stack([places[kept], places[kept + 1]], axis=1)
    vertices = whole.vertices[:, :1] + bounds[..., None] * (whole.vertices[:, 1:] - whole.vertices[:, :1])
    return Cells(vertices, whole.masses * (bounds[:, 1] - bounds[:, 0]), whole.owners)


def _lines(pieces: Cells, points: Floats) -> LinearDistances:
    """Each line is the norm's tangent at the middle of the piece, so it is never above the distance."""
    starts, slopes = np.zeros((2, len(pieces), len(points)))
    for axis in range(pieces.dim):
        start, end = pieces.vertices[:, :, axis, None].transpose(1, 0, 2)
        sign = np.where((start + end) / 2 >= points[:, axis], 1.0, -1.0)
        starts += sign * (start - points[:, axis])
        slopes += sign * (end - start)
    return LinearDistances(starts, slopes)


def _solved_program(
    pieces: Cells, points: Cells, lines: LinearDistances, problem: ShapeProblem
) -> tuple[Ints, Floats, Floats]:
    """The optimal ends y of the quadrants' stretches, each with its piece, and the points' potentials.

    The variables are the share of each piece that each point takes, then every y but each piece's last.
    """
    from scipy import sparse

    count, size = len(pieces), lines.starts.size
    order = np.argsort(-lines.slopes, axis=1)
    slopes = np.take_along_axis(lines.slopes, order, axis=1)
    falls = -np.diff(slopes, axis=1)
    piece, _ = np.nonzero(falls)
    # One row for each quadrant of each piece: the shares in it, less its y, plus the y before, make 0 or 1.
    quadrant = np.cumsum(np.column_stack([np.ones(count, dtype=bool), falls > 0])) - 1
    quadrants, shares, ends = count + len(piece), np.arange(size), size + np.arange(len(piece))
    closed = piece + np.arange(len(piece))
    weight = count * pieces.masses  # Near 1, as the solver likes.
    entries = [
        (quadrant, shares, np.ones(size)),
        (closed, ends, -np.ones(len(piece))),
        (closed + 1, ends, np.ones(len(piece))),
        (quadrants + order.ravel(), shares, np.repeat(weight, len(points))),
        (quadrants + len(points) + shares, shares, -np.ones(size)),
    ]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    right = np.concatenate([np.ones(quadrants), count * points.masses, np.zeros(size)])
    right[closed] = 0
    linear = (weight[:, None] * np.take_along_axis(lines.starts, order, axis=1)).ravel()
    curvature = np.concatenate([np.zeros(size), weight[piece] * falls[falls > 0]])
    program = QuadraticProgram(
        sparse.diags(curvature, format="csc"),
        np.concatenate([linear, np.zeros(len(piece))]),
        sparse.csc_matrix((values, (rows, columns))),
        right,
        equalities=quadrants + len(points),
    )
    found, duals = solve_program(program, problem.should_stop)
    # An interior-point method stops just short of the bounds, which would leave specks of stretches.
    return piece, np.round(found[size:], 10), -duals[quadrants : quadrants + len(points)]


def _dual_value(pieces: Cells, points: Cells, lines: LinearDistances, potentials: Floats) -> float:
    """Any potentials g give the lower bound sum(mass * g) + the integral of min_i (distance to i - g_i).

    That minimum of lines is concave, so the trapezoid rule never overstates it. It is exact at the corners
    of the lower envelope, which are found by walking along it.
    """
    potentials = np.maximum(potentials - potentials.max(), -2.0 * pieces.dim)
    starts, rows = lines.starts - potentials, np.arange(len(pieces))
    current, place, total = starts.argmin(axis=1), np.zeros(len(pieces)), np.zeros(len(pieces))
    height = starts.min(axis=1)
    while (place < 1).any():
        lead = lines.slopes[rows, current, None] - lines.slopes
        crossings = np.where(
            lead > 0, (starts - starts[rows, current, None]) / np.where(lead > 0, lead, 1), np.inf
        )
        current, following = crossings.argmin(axis=1), np.clip(crossings.min(axis=1), place, 1)
        next_height = (starts + following[:, None] * lines.slopes).min(axis=1)
        total += (following - place) * (height + next_height) / 2
        place, height = following, next_height
    return float((total * pieces.masses).sum() + (potentials * points.masses).sum())
