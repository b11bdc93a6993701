"""One warm solver for every cost: fill `scorer.cost[:n, :m]`, then call `score`. Usable inside kernels."""

from typing import NamedTuple

import numpy as np

from emdlab.compiled import helper, kernel
from emdlab.errors import FEWER_POINTS
from emdlab.geometry.arrays import Floats, Ints
from emdlab.limits import require_memory
from emdlab.transport.masses import Masses
from emdlab.transport.matching import Matching, bottleneck_matching, empty_matching, nearest_columns
from emdlab.transport.simplex import Basis, arc, empty_basis, pivot_limit, restore, solve, start
from emdlab.transport.wide import is_wide, wide_basis

MEAN, BOTTLENECK, HAUSDORFF = 0, 1, 2
_BETWEEN_SPARES = 2.0
"""Any cost gives true lower bounds. This one keeps the arc empty as long as real costs are above -2."""


class Scorer(NamedTuple):
    kind: int
    n: int
    m: int
    serves_columns: bool
    """For the two maximum costs: every column needs a partner, and not every row."""
    moved: float
    error: float
    cost: Floats
    """Beyond [:n, :m] it holds the costs of the spare points; see `Masses`."""
    basis: Basis
    matching: Matching
    row_labels: Ints
    column_labels: Ints
    """Both are empty, unless mass may move between like labels only."""


class Pairs(NamedTuple):
    """Room for a plan: `shares[k]` of the moved mass goes from row `rows[k]` to column `columns[k]`."""

    rows: Ints
    columns: Ints
    shares: Floats


def new_scorer(
    kind: int,
    n: int,
    m: int,
    masses: Masses,
    serves_columns: bool = False,
    labels: tuple[Ints, Ints] | None = None,
) -> Scorer:
    require_memory(
        8.0 * masses.rows * masses.columns,
        f"the table of distances between {n:,} and {m:,} points",
        FEWER_POINTS,
    )
    cost, basis = np.zeros((masses.rows, masses.columns)), empty_basis(masses.supply)
    cost[n:, m:] = _BETWEEN_SPARES
    if is_wide(*cost.shape):
        basis.parent[:], basis.order[:] = wide_basis(masses.supply, cost)
        restore(basis)
    else:
        start(basis, cost)
    matching = empty_matching(max(n, m))
    row_labels, column_labels = (np.array(codes, np.int64) for codes in labels or ((), ()))
    return Scorer(
        kind,
        n,
        m,
        serves_columns,
        masses.moved,
        masses.error,
        cost,
        basis,
        matching,
        row_labels,
        column_labels,
    )


def empty_pairs(size: int) -> Pairs:
    return Pairs(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size))


@kernel(inline="always")
def served_by_rows(scorer: Scorer) -> Floats:
    """The costs, turned so that the side that needs partners is the rows."""
    cost = scorer.cost[: scorer.n, : scorer.m]
    return cost.T if scorer.serves_columns else cost


@helper
def forbid_unlike_labels(scorer: Scorer) -> None:
    """Make each pair of unlike labels dearer than every pair of like ones, so that no best plan uses it."""
    highest, columns = 0.0, scorer.column_labels
    for i in range(len(scorer.row_labels)):
        row, label = scorer.cost[i], scorer.row_labels[i]
        for j in range(len(columns)):
            highest = row[j] if (columns[j] == label) & (row[j] > highest) else highest
    for i in range(len(scorer.row_labels)):
        row, label = scorer.cost[i], scorer.row_labels[i]
        for j in range(len(columns)):
            row[j] = row[j] if columns[j] == label else 1.5 * highest + 0.5


@kernel(allocates=False)
def score(scorer: Scorer, warm: bool) -> tuple[float, float]:
    """The cost of the best plan found, and a proved lower bound on that of any plan.

    With `warm` the simplex starts from the last basis, which pays when the costs have changed little.
    The lower bound is for the integer masses, which are within `scorer.error` of the real ones.
    """
    forbid_unlike_labels(scorer)
    if scorer.kind == MEAN:
        if not warm:
            start(scorer.basis, scorer.cost)
        solution = solve(scorer.basis, scorer.cost, pivot_limit(scorer.cost))
        return solution.value / scorer.moved, solution.lower / scorer.moved
    if scorer.kind == BOTTLENECK:
        value = bottleneck_matching(scorer.matching, served_by_rows(scorer))
    else:
        value = nearest_columns(scorer.matching, served_by_rows(scorer))
    return value, value


@kernel(allocates=False)
def read_flows(basis: Basis, rows: int, n: int, m: int, moved: float, pairs: Pairs) -> int:
    """Write a basis's plan, less any surplus, to `pairs`. Returns their number."""
    count = 0
    for node in range(1, len(basis.flow)):
        row, column = arc(basis, node, rows)
        if basis.flow[node] > 0 and row < n and column < m:
            pairs.rows[count], pairs.columns[count] = row, column
            pairs.shares[count] = basis.flow[node] / moved
            count += 1
    return count


@kernel(allocates=False)
def read_plan(scorer: Scorer, pairs: Pairs) -> int:
    """Write the last plan to `pairs`, which needs room for n + m. Returns their number."""
    if scorer.kind == MEAN:
        return read_flows(scorer.basis, scorer.cost.shape[0], scorer.n, scorer.m, scorer.moved, pairs)
    count = scorer.m if scorer.serves_columns else scorer.n
    for k in range(count):
        partner = scorer.matching.partner[k]
        pairs.rows[k], pairs.columns[k] = (partner, k) if scorer.serves_columns else (k, partner)
        pairs.shares[k] = 1 / count
    return count
