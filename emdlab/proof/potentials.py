"""The potentials that a proof holds, from the simplex on a whole table: of lengths, or of relaxed costs.

Nothing here has to be right for a proof to be sound, since the checker works out the table again and takes
any potentials. A mistake here only makes a proof that is refused.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.bounds import Relaxation, constants_of, euclidean
from emdlab.alignment.certified.tiers.table_simplex import keep_basis, load_basis
from emdlab.compiled import helper, kernel, paced
from emdlab.geometry.arrays import Floats, Ints
from emdlab.limits import Budget, heed
from emdlab.proof import checker
from emdlab.transport.masses import integer_masses, kept_masses
from emdlab.transport.scorer import MEAN, Scorer, forbid_unlike_labels, new_scorer
from emdlab.transport.simplex import arc, pivot_limit, solve, start

_ENTRIES_AT_A_TIME = 10**7
"""Divided by the number of points, this is how many pivots come between two looks at the clock."""


class Tables(NamedTuple):
    """What the tables of k boxes are made from. The checker's `Cover.measure` defines the terms."""

    points: Floats
    """`a`, as (n, d)."""
    power: int
    unit: float
    """About the size of a cost. The solver is given multiples of it, as its forbidding costs presume."""
    moved: Floats
    """`b` under each box's central motion, as (k, d, m)."""
    reach: Floats
    loss: Floats
    w: Floats
    mu: Floats


class Solutions(NamedTuple):
    """For each of k boxes: the potentials, and the best plan."""

    f: Floats
    g: Floats
    bases: NDArray[Any]
    """Read as the basis to start from, unless all zeros, and overwritten with the last one."""
    columns: Ints
    """The point of `b` in each pair of the plan. `shares` and `lengths` have its mass and its true length."""
    shares: Floats
    lengths: Floats


def new_solver(a: checker.Side, b: checker.Side) -> Scorer:
    """A simplex for the masses and labels of two sets."""
    if a.whole and b.whole:
        masses = integer_masses(a.mass, b.mass, partial=False)
    else:
        masses = kept_masses(a.mass, b.mass, 1 / min(math.fsum(a.mass), math.fsum(b.mass)))
    labels = (a.labels, b.labels) if a.labels.any() or b.labels.any() else None
    return new_scorer(MEAN, len(a.mass), len(b.mass), masses, labels=labels)


def potentials_in_place(
    claim: checker.Statement, moved: Floats, cost_of: Callable[[Floats], Floats], budget: Budget
) -> tuple[Floats, Floats]:
    """The best f and g for one placement of `b`, given as (d, m), or those at which the budget ran out."""
    solver = new_solver(claim.a, claim.b)
    table = solver.cost[: solver.n, : solver.m]
    for row, point in zip(table, claim.a.points.T, strict=True):
        heed()
        row[:] = cost_of(checker.norm(moved - point[:, None], claim.p))
    table /= (unit := table.max() or 1.0)
    f, g = np.empty(solver.n), np.empty(solver.m)
    _begin(solver)
    while not (_advance(solver, f, g, 1 + _ENTRIES_AT_A_TIME // (solver.n + solver.m)) or budget.check()):
        pass
    return f * unit, g * unit


def empty_solutions(solver: Scorer, bases: NDArray[Any]) -> Solutions:
    count, pairs = len(bases), len(solver.basis.supply) - 1
    f, g = np.empty((count, solver.n)), np.empty((count, solver.m))
    return Solutions(f, g, bases, np.zeros((count, pairs), np.int64), *np.zeros((2, count, pairs)))


@helper
def _fill(solver: Scorer, tables: Tables, box: int) -> None:
    cost, n, m, w = solver.cost, solver.n, solver.m, tables.w[box]
    reach, loss, per_unit = tables.reach[box], tables.loss[box], 1 / tables.unit
    constants = constants_of(Relaxation(2.0, 1.0, w, tables.mu[box], 0.0, False, 0.0), np.float64)
    work = 0
    for i in range(n):
        row, work = cost[i], paced(work + 8 * m)
        for j in range(m):
            row[j] = 0.0
        for axis in range(tables.points.shape[1]):
            x, xs = tables.points[i, axis], tables.moved[box, axis]
            for j in range(m):
                row[j] += (x - xs[j]) ** 2
        if tables.power == 1:
            for j in range(m):
                row[j] = euclidean(row[j], reach[j], constants)
        else:
            for j in range(m):
                row[j] = (1 - w) * max(np.sqrt(abs(row[j])) - reach[j], 0.0) ** 2 + w * row[j]
        for j in range(m):
            row[j] = (row[j] - loss[j]) * per_unit


@kernel(allocates=False)
def _begin(solver: Scorer) -> None:
    forbid_unlike_labels(solver)
    start(solver.basis, solver.cost)


@kernel(allocates=False)
def _advance(solver: Scorer, f: Floats, g: Floats, pivots: int) -> bool:
    """Pivot, and say whether the basis is optimal. Either way g is its own, and f the greatest that fits."""
    is_optimal = solve(solver.basis, solver.cost, pivots).optimal
    for j in range(solver.m):
        g[j] = -solver.basis.potential[len(solver.cost) + j]
    for i in range(solver.n):
        row, least = solver.cost[i], np.inf
        for j in range(solver.m):
            least = min(least, row[j] - g[j])
        f[i] = least
    return is_optimal


@helper
def _read_plan(solver: Scorer, tables: Tables, found: Solutions, box: int) -> None:
    for node in range(1, len(solver.basis.flow)):
        i, j = arc(solver.basis, node, len(solver.cost))
        if i < solver.n and j < solver.m:
            squared = 0.0
            for axis in range(tables.points.shape[1]):
                squared += (tables.points[i, axis] - tables.moved[box, axis, j]) ** 2
            found.columns[box, node - 1], found.lengths[box, node - 1] = j, np.sqrt(squared)
            found.shares[box, node - 1] = solver.basis.flow[node] / solver.moved


@kernel(allocates=False)
def solve_boxes(solver: Scorer, tables: Tables, found: Solutions) -> None:
    """Solve each box's table. The potentials are in multiples of `tables.unit`."""
    for box in range(len(found.bases)):
        _fill(solver, tables, box)
        if found.bases[box, -1] == 0:
            _begin(solver)
        else:
            forbid_unlike_labels(solver)
            load_basis(found.bases[box], solver.basis)
        _advance(solver, found.f[box], found.g[box], pivot_limit(solver.cost))
        _read_plan(solver, tables, found, box)
        keep_basis(found.bases[box], solver.basis)
