"""The Wasserstein-2 distance: one transport problem in which a pair costs its squared length."""

import math

import numpy as np

from emdlab.choices import Status
from emdlab.errors import FEWER_POINTS, checked_lower
from emdlab.geometry.arrays import EPSILON, Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.limits import Budget, Progress, require_memory
from emdlab.results import Transport, deferred
from emdlab.transport.dense import dense_transport
from emdlab.transport.exact import EXACT, sparse_plan
from emdlab.transport.line import line_transport
from emdlab.transport.masses import Masses, integer_masses
from emdlab.transport.resolution import require_resolved
from emdlab.transport.restricted import members_by_label, paired_labels
from emdlab.transport.scorer import Pairs


def label_parts(a: PointSet, b: PointSet, by_label: bool) -> list[tuple[Ints, Ints, float]]:
    """Each label's points with mass in `a` and in `b`, and its share of the mass. Without labels, all."""
    groups = [(np.arange(len(a)), np.arange(len(b)), 1.0)]
    if by_label:
        labels = paired_labels(a, b, partial=False)
        groups = list(zip(*members_by_label(labels), labels.shares.tolist(), strict=True))
    return [
        (rows[a.weights[rows] > 0], columns[b.weights[columns] > 0], share)
        for rows, columns, share in groups
        if share > 0
    ]


def root_mean_square(gaps: Floats, shares: Floats) -> float:
    """Of the lengths of the rows of `gaps`, without overflow or underflow."""
    return float(norm(np.sqrt(shares) * norm(gaps)))


def w2_transport(
    a: PointSet, b: PointSet, *, by_label: bool = False, budget: Budget | None = None
) -> Transport:
    """The plan of least mean squared length, with each total counted as 1. Its value is the root of that."""
    budget, parts, (xs, ys, unit) = budget or Budget(), label_parts(a, b, by_label), _in_unit_box(a, b)
    plans, solved, allowance = [], 0.0, 0.0
    status: Status = "converged"

    def report(now: Progress) -> bool:
        value = unit * math.sqrt(now.value) if len(parts) == 1 else math.inf
        return (
            budget.check(unit * math.sqrt(max(solved - allowance + share * now.lower, 0.0)), value)
            is not None
        )

    for rows, columns, share in parts:
        masses = integer_masses(a.weights[rows], b.weights[columns], False)
        pairs, lower, diameter, ended = _solved(xs[rows], ys[columns], masses, Budget(None, report))
        plans.append((rows[pairs.rows], columns[pairs.columns], share * pairs.shares))
        solved, allowance = solved + share * max(lower, 0.0), allowance + share * masses.error * diameter
        if ended != "converged":
            status = budget.check() or ended
    pairs = Pairs(*map(np.concatenate, zip(*plans, strict=True)))
    value = unit * root_mean_square(xs[pairs.rows] - ys[pairs.columns], pairs.shares)
    if status == "converged":
        require_resolved(value - unit * math.sqrt(solved), value, a.points, b.points)
    lower = unit * math.sqrt(max(solved - allowance, 0.0)) * (1 - EPSILON * (len(parts) + a.dim))
    return Transport(
        value=value,
        lower=checked_lower(lower, value, 2.0**-46 * value),
        plan=deferred(sparse_plan, pairs, np.arange(len(a)), np.arange(len(b)), 1.0, (len(a), len(b))),
        status=status,
        guarantee=EXACT if status == "converged" else None,
    )


def _solved(xs: Floats, ys: Floats, masses: Masses, budget: Budget) -> tuple[Pairs, float, float, Status]:
    """A plan, a lower bound on the mean square, an upper bound on any one square, and the status."""
    if xs.shape[1] == 1:  # The plan that keeps the order is the best under every convex cost.
        pairs, _, _, diameter, *_ = line_transport(xs[:, 0], ys[:, 0], masses)
        least = float(pairs.shares @ (xs[pairs.rows, 0] - ys[pairs.columns, 0]) ** 2)
        return pairs, least * (1 - 2.0**-46), diameter**2, "converged"
    job = f"the W2 distance between {len(xs):,} and {len(ys):,} points"
    require_memory(17.0 * len(xs) * len(ys), job, FEWER_POINTS)
    answer = dense_transport(xs, ys, 2.0, masses, budget, squared=True)
    return answer.pairs, answer.lower, answer.diameter, answer.status


def _in_unit_box(a: PointSet, b: PointSet) -> tuple[Floats, Floats, float]:
    """Both sets' points in a unit, a power of two, in which their squares stay in range; and that unit."""
    anchor = a.points[a.weights.argmax()]
    xs, ys = (np.where(side.weights[:, None] > 0, side.points, anchor) for side in (a, b))
    reach = float(max(np.abs(side - anchor).max() for side in (xs, ys)))
    unit = math.ldexp(1.0, min(math.frexp(reach)[1], 1023))
    origin = np.where(np.abs(anchor) > 4 * reach, anchor, 0.0)  # Offsets from so large a number are exact.
    return (xs - origin) / unit, (ys - origin) / unit, unit
