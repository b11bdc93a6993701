"""Solve between the cells' centroids, bracket the true cost, and halve the cells that hold the gap."""

import itertools
from typing import NamedTuple

import numpy as np

from emdlab.choices import Status
from emdlab.claims.model import Guarantee
from emdlab.continuous.cells import Cells
from emdlab.continuous.centroids import improve, solve
from emdlab.continuous.certified.lower_bound import mean_potentials
from emdlab.continuous.costs import affine_distance_at_most, distance_at_most, matching_corners
from emdlab.continuous.overlap import without_overlap
from emdlab.continuous.plan import Moves
from emdlab.continuous.problem import ShapeProblem
from emdlab.geometry.arrays import Floats
from emdlab.results import Transport
from emdlab.transport.sparse.flows import Flow, Sites, dual_value, in_order, split_rows

_GROWTH = 2.5
"""The most by which one round multiplies the number of cells."""
_MARKED_SHARE = 0.6
"""One pass halves the cells that hold this share of the gap."""
_SMALLEST_VARIANCE = 1e-26


class Tolerance(NamedTuple):
    """When a bracket is narrow enough."""

    eps: float
    atol: float
    patience: int = 0
    """With fewer cells than this the relative goal is still worth trying, so `atol` counts a thousandth."""

    def gap(self, lower: float, cells: int) -> float:
        return max(self.eps * lower, self.atol if cells >= self.patience else self.atol / 1000)


def certified_emd(problem: ShapeProblem, tolerance: Tolerance) -> Transport:
    """Refine until value <= (1 + eps) lower, or value <= lower + atol, or a limit is hit."""
    best, rounds = [_in_step(problem.a, problem.b)], 0
    status: Status = "converged"
    problem.upper = problem.value_of((_priced(best[0], problem.p) * best[0].flow.masses).sum(), best)
    if problem.upper - problem.lower > tolerance.gap(problem.lower, 0):
        best, rounds, status = _search(problem, tolerance, best)
    relative, atol = (
        problem.upper <= (1 + tolerance.eps) * problem.lower,
        tolerance.atol * problem.frame.scale,
    )
    stats = {"rounds": rounds, "atol": atol}
    if relative or problem.upper - problem.lower <= tolerance.atol:
        return problem.result(
            best, "converged", Guarantee(1 + tolerance.eps, 0.0 if relative else atol, "certified"), stats
        )
    return problem.result(best, "precision_limit" if status == "converged" else status, None, stats)


def _search(
    problem: ShapeProblem, tolerance: Tolerance, best: list[Moves]
) -> tuple[list[Moves], int, Status]:
    """Narrow the problem's bracket. Returns the best plan, the number of rounds, and why they ended."""
    p, stop = problem.p, problem.should_stop
    a, b, staying, error = without_overlap(problem.a, problem.b, problem.max_cells * 3 // 4, stop)
    blur = error * problem.diameter
    if 4 * blur > max(tolerance.eps * max(problem.lower, problem.upper / 1000), tolerance.atol):
        a, b, staying, blur = problem.a, problem.b, [], 0.0
    if not len(a):
        problem.upper = problem.value_of(blur, staying)
        return staying, 0, "converged"
    solution = solve(_sites(a), _sites(b), p, tolerance.eps / 8, stop)
    for rounds in itertools.count(1):
        rows, columns, masses = flow = solution.flow
        parts = [*staying, _moves(a, b, flow)]
        costs, floor = _priced(parts[-1], p), problem.value_of(blur, parts)
        value = float((costs * masses).sum()) + floor
        if value < problem.upper:
            best, problem.upper = parts, value
        f, g = mean_potentials(a, b, solution, p, stop)
        problem.raise_lower(dual_value(a.masses, f, b.masses, g) - floor)

        count, gaps = len(a) + len(b) * (b.order > 0), masses * np.maximum(costs - f[rows] - g[columns], 0)
        if problem.upper - problem.lower <= tolerance.gap(problem.lower, count):
            return best, rounds, "converged"
        room = problem.max_cells - count - sum(2 * len(part.a) for part in staying)
        if status := problem.should_stop() or ("cell_limit" if room <= 0 else None):
            return best, rounds, status
        # The rounding allowance enters both ends of the bracket, and no refinement shrinks it.
        target = tolerance.gap(max(problem.lower, value / 2), count) - 2 * floor - problem.rounding
        if target <= 0 and gaps.sum() <= floor:
            break
        target, before = max(target, floor / 2), len(a) + len(b)
        a, b, flow = _refined(a, b, flow, gaps, 0.85 * target, room)
        if len(a) + len(b) == before:
            break
        solution = improve(_sites(a), _sites(b), flow, p, max(target, gaps.sum() / 4) / value / 10, stop)
    return best, rounds, "precision_limit"


def _sites(cells: Cells) -> Sites:
    return Sites(cells.centroids, cells.masses)


def _moves(a: Cells, b: Cells, flow: Flow) -> Moves:
    """Simplices of one order move by affine maps; others spread their mass evenly."""
    if a.order != b.order:
        return Moves(a, b, flow)
    return Moves(a, b, flow, matching_corners(a.vertices[flow.rows], b.vertices[flow.columns]))


def _priced(moves: Moves, p: float) -> Floats:
    """An upper bound on the mean distance of each move."""
    assert isinstance(moves.a, Cells) and isinstance(moves.b, Cells)
    sources, columns = moves.a.vertices[moves.flow.rows], moves.flow.columns
    if moves.corners is None:
        return distance_at_most(sources, moves.b.vertices[columns], p)
    return affine_distance_at_most(sources, moves.b.vertices[columns[:, None], moves.corners], p)


def _in_step(a: Cells, b: Cells) -> Moves:
    """Match the objects in their order along a skew line. This is optimal for a set and a translate of it."""
    skew = np.cos(1 + np.arange(a.dim))
    a_order, b_order = (np.argsort(side.centroids @ skew) for side in (a, b))
    rows, columns, masses = in_order(a.masses[a_order], b.masses[b_order])
    return _moves(a, b, Flow(a_order[rows], b_order[columns], masses))


def _refined(
    a: Cells, b: Cells, flow: Flow, gaps: Floats, target: float, room: int
) -> tuple[Cells, Cells, Flow]:
    """Halve cells, those with the largest gap first, until the gap should be near `target`.

    A move's gap is put down to its two cells in proportion to their size, and is expected to fall with it.
    """
    a_size, b_size = a.variances[flow.rows], b.variances[flow.columns]
    a_gaps = gaps * a_size / np.maximum(a_size + b_size, 1e-300)
    blame = [np.bincount(flow.rows, a_gaps, len(a)), np.bincount(flow.columns, gaps - a_gaps, len(b))]
    sides, count = [a, b], len(a) + len(b)
    room = min(room, max(int((_GROWTH - 1) * count), 200))
    least = min(room, count // 8 + 1)
    while room > 0:
        splittable = np.concatenate([side.variances > _SMALLEST_VARIANCE for side in sides])
        shares = np.concatenate(blame) * splittable
        if not shares.any() or (shares.sum() <= target and least <= 0):
            break
        order = np.argsort(-shares)
        saving = 1 - 0.25 ** (1 / a.order)
        wanted = min(_MARKED_SHARE * shares.sum(), (shares.sum() - target) / saving)
        number = min(room, max(least, 1 + int(np.searchsorted(np.cumsum(shares[order]), wanted))))
        marked = np.zeros(len(shares), dtype=bool)
        marked[order[:number]] = True
        for side, marks in enumerate(np.split(marked & (shares > 0), [len(sides[0])])):
            if marks.any():
                cells, parents = sides[side].bisected(marks)
                shrinkage = cells.variances / np.maximum(sides[side].variances[parents], 1e-300)
                blame[side] = blame[side][parents] * np.where(marks[parents], shrinkage / 2, 1.0)
                flow = split_rows(flow, _sites(cells), parents, sides[1 - side].centroids)
                sides[side] = cells
            flow = flow.swapped()
        room, least = room - number, 0
    return sides[0], sides[1], flow
