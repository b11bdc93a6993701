"""Solve between the cells' centroids, bracket the true cost, and halve the cells that hold the gap."""

import numpy as np

from emdlab.claims.model import Guarantee
from emdlab.continuous.cells import Cells
from emdlab.continuous.certified.lower_bound import mean_potentials
from emdlab.continuous.costs import affine_distance_at_most, distance_at_most, matching_corners
from emdlab.continuous.flow.network import Flow
from emdlab.continuous.flow.solver import Sites, improve, in_order, solve, split_rows, swapped
from emdlab.continuous.overlap import Overlap, without_overlap
from emdlab.continuous.plan import Moves
from emdlab.continuous.problem import Problem
from emdlab.geometry.arrays import Floats
from emdlab.results import Transport

_GROWTH = 2.5
"""The most by which one round multiplies the number of cells."""
_SMALLEST_VARIANCE = 1e-26
import os, time

E = lambda k, d: float(os.environ.get(k, d))


def certified_emd(problem: Problem, eps: float, atol: float) -> Transport:
    """Refine until value <= (1 + eps) lower, or value <= lower + atol, or a limit is hit."""
    best, rounds = [_in_step(problem.a, problem.b)], 0
    problem.upper = problem.value_of(_priced(best[0], problem.p) @ best[0].flow.masses, best)

    def allowed_gap() -> float:
        return max(eps * problem.lower, atol)

    def finished(status: str) -> Transport:
        additive = 0.0 if problem.upper <= (1 + eps) * problem.lower else atol * problem.frame.scale
        guarantee = Guarantee(1 + eps, additive, "certified") if status == "converged" else None
        return problem.result(best, status, guarantee, {"rounds": rounds, "atol": atol * problem.frame.scale})

    if problem.upper - problem.lower <= eps * problem.lower or problem.upper <= 4 * problem.rounding <= atol:
        return finished("converged")
    overlap = without_overlap(problem.a, problem.b, problem.max_cells // 2)
    if overlap.error * problem.diameter > max(allowed_gap(), 1e-3 * eps * problem.upper) / 4:
        overlap = Overlap(problem.a, problem.b, [])
    a, b, staying, blur = overlap.a, overlap.b, overlap.staying, overlap.error * problem.diameter
    if not len(a):
        best, problem.upper = staying, problem.value_of(blur, staying)
        return finished("converged" if problem.upper <= atol else "precision_limit")
    solution = solve(_sites(a), _sites(b), problem.p, eps / 8, problem.should_stop)
    while True:
        rounds += 1
        moves = _moves(a, b, solution.flow)
        costs = _priced(moves, problem.p)
        rows, columns, masses = flow = solution.flow
        value = problem.value_of((costs * masses).sum() + blur, [*staying, moves])
        if value < problem.upper:
            best, problem.upper = [*staying, moves], value
        f, g = mean_potentials(a, b, solution, problem.p, problem.should_stop)
        problem.raise_lower(_dual_value(a, f, b, g) - blur)
        if E("V", 0):
            print(
                len(a),
                len(b),
                value,
                (value - _dual_value(a, f, b, g)) / value,
                (value - masses @ (solution.a_potentials[rows] + solution.b_potentials[columns])) / value,
                round(time.process_time(), 2),
            )
        if problem.upper - problem.lower <= allowed_gap():
            return finished("converged")
        if status := problem.should_stop():
            return finished(status)
        gaps = masses * np.maximum(costs - f[rows] - g[columns], 0)
        floor = value - (costs * masses).sum() + blur + problem.rounding
        room = problem.max_cells - sum(2 * len(part.a) for part in staying) - len(a) - len(b) * (b.order > 0)
        if gaps.sum() <= floor / 4 and floor > allowed_gap():
            return finished("precision_limit")
        if room <= 0:
            return finished("cell_limit")
        target = max(eps * max(problem.lower, value / 2 if value > 2 * problem.lower else 0), atol)
        count = len(a) + len(b)
        a, b, flow = _refined(a, b, flow, gaps, 0.85 * max(target - floor, floor / 8), room)
        if len(a) + len(b) == count:
            return finished("precision_limit")
        tolerance = max(target, gaps.sum() / 4) / value * E("TOL", 0.1)
        solution = improve(_sites(a), _sites(b), flow, problem.p, tolerance, problem.should_stop)


def _sites(cells: Cells) -> Sites:
    return Sites(cells.centroids, cells.masses)


def _dual_value(a: Cells, f: Floats, b: Cells, g: Floats) -> float:
    """Shifted first, so that an error in the masses cannot be multiplied by more than the diameter."""
    return float(((f - f.max()) * a.masses).sum() + ((g + f.max()) * b.masses).sum())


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
    a_size, b_size = a.variances[flow.rows] ** E("SH", 1), b.variances[flow.columns] ** E("SH", 1)
    a_gaps = gaps * a_size / np.maximum(a_size + b_size, 1e-300)
    blame = [np.bincount(flow.rows, a_gaps, len(a)), np.bincount(flow.columns, gaps - a_gaps, len(b))]
    sides, count = [a, b], len(a) + len(b)
    room = min(room, max(int((E("GR", _GROWTH) - 1) * count), 200))
    least = min(room, count // 8 + 1)
    while room > 0:
        splittable = np.concatenate([side.variances > _SMALLEST_VARIANCE for side in sides])
        shares = np.concatenate(blame) * splittable
        if not shares.any() or (shares.sum() <= target and least <= 0):
            break
        order = np.argsort(-shares)
        saving = 1 - 0.25 ** (1 / a.order)
        wanted = min(E("DF", 0.6) * shares.sum(), (shares.sum() - target) / saving)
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
            flow = swapped(flow)
        room, least = room - number, 0
    return sides[0], sides[1], flow
