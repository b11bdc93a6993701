"""One transport problem between two point sets, in the caller's units, by whichever solver suits it."""

import math
from typing import Any

from emdlab.claims import Guarantee
from emdlab.errors import checked_lower
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.point_set import PointSet
from emdlab.limits import Budget
from emdlab.results import Transport, deferred
from emdlab.transport.dense import dense_transport
from emdlab.transport.line import line_transport
from emdlab.transport.masses import Masses, integer_masses
from emdlab.transport.potentials import completed
from emdlab.transport.resolution import require_resolved
from emdlab.transport.scorer import Pairs
from emdlab.transport.solved import SolvedTransport

EXACT = Guarantee(1.0, theorem="exact, to rounding")
_DENSE_ENTRIES = 1_200_000
"""Up to about here the whole table is the quicker, and in more than three dimensions up to half of it."""
_DENSE_POINTS = 6_000
_DENSE_POWERS, _FEW_POINTS = 4_000_000, 100
"""Other norms take a power for each coordinate of each pair. With few points most pairs matter anyway."""


def exact_transport(
    a: PointSet,
    b: PointSet,
    p: float,
    *,
    partial: bool,
    mass: float,
    budget: Budget | None = None,
    eps: float = 0.0,
) -> Transport:
    """The cheapest plan, scaled to carry `mass`. Unless `partial`, each set's total counts as 1.

    With `eps`, a plan that costs at most 1 + eps times the lower bound is enough.
    """
    rows, columns = a.weights.nonzero()[0], b.weights.nonzero()[0]
    masses = integer_masses(a.weights[rows], b.weights[columns], partial)
    points, others, budget = a.points.take(rows, 0), b.points.take(columns, 0), budget or Budget()
    answer, eps = _solved(points, others, p, masses, partial, eps, budget)
    value, guarantee = answer.value, None
    lower = checked_lower(answer.lower - masses.error * answer.diameter, value, 2.0**-46 * value)
    if answer.status == "converged" and eps:
        if value > (1 + eps) * lower:  # Rounding took more than its share.
            return exact_transport(a, b, p, partial=partial, mass=mass, budget=budget)
        guarantee = Guarantee(1 + eps, theorem="certified")
    elif answer.status == "converged":
        require_resolved(value - lower, value, points, others)
        guarantee = EXACT
    return Transport(
        value=value,
        lower=lower,
        plan=deferred(sparse_plan, answer.pairs, rows, columns, mass, (len(a), len(b))),
        potentials=deferred(completed, answer, a, b, p, partial),
        status=answer.status,
        guarantee=guarantee,
        partial=partial,
    )


def _solved(
    points: Floats, others: Floats, p: float, masses: Masses, partial: bool, eps: float, budget: Budget
) -> tuple[SolvedTransport, float]:
    """The answer, and the eps that it aimed for: 0 where being exact costs no more."""
    (n, dim), m = points.shape, len(others)
    if dim == 1 and not partial:
        return line_transport(points[:, 0], others[:, 0], masses), 0.0
    if _suits_a_table(n, m, dim, p):
        return dense_transport(points, others, p, masses, budget), 0.0
    from emdlab.transport.sparse.engine import sparse_transport  # A small problem compiles none of it.

    return sparse_transport(points, others, p, masses, 0.999 * eps, budget), eps


def _suits_a_table(n: int, m: int, dim: int, p: float) -> bool:
    """Whether it is quicker to work out every distance than to look for the few that matter."""
    if p not in (1, 2, math.inf) and min(n, m) >= _FEW_POINTS and n * m * dim > _DENSE_POWERS and dim > 3:
        return False
    return n * m <= _DENSE_ENTRIES / (1 if dim <= 3 else 2) and n + m <= _DENSE_POINTS


def sparse_plan(pairs: Pairs, rows: Ints, columns: Ints, mass: float, shape: tuple[int, int]) -> Any:
    """A plan as a sparse array; `rows` and `columns` give the caller's numbers of the points with mass."""
    from scipy.sparse import csr_array

    return csr_array((pairs.shares * mass, (rows[pairs.rows], columns[pairs.columns])), shape=shape)
