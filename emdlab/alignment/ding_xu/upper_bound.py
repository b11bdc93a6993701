"""The upper-bound algorithms (Sections 5.1 and 7.1), and the enumeration of tuples that they consist of."""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from emdlab.alignment.ding_xu.bases import Base
from emdlab.alignment.ding_xu.placing import PLACING_WORK, scan
from emdlab.alignment.ding_xu.roles import Roles, Variant
from emdlab.alignment.problem import Answer, Problem
from emdlab.choices import Status
from emdlab.claims.ding_xu import upper_bound_claim
from emdlab.errors import InputError, Keyword, check_positive
from emdlab.geometry.arrays import Floats
from emdlab.geometry.transform import Similarity

_FINISHES = 1e12
"""The work, in distances, of the longest enumeration that starts unasked: some tens of minutes."""


class Winner(NamedTuple):
    variant: Variant
    base: Base
    rows: tuple[int, ...]
    reference: Floats


class Enumeration:
    """The best of the tuples tried so far."""

    winner: Winner
    _motion: Similarity

    def __init__(self, roles: Roles) -> None:
        self.roles = roles
        self.value = math.inf
        self.evaluated = 0
        self.stopped: Status | None = None

    def try_all(self, variant: Variant, base: Base, tables: Floats) -> None:
        """Run SOD onto every tuple that takes one point from each table, unless a limit stops it."""
        stage, size = self.roles.stage(variant, base), len(tables)
        rows, best_rows = np.zeros(size, np.int64), np.zeros(size, np.int64)
        reference, finished = np.empty((size, tables.shape[2])), False
        while not finished and not self.stopped:
            if self.evaluated:
                self.stopped = self.roles.problem.check(0.0, self.value, self._motion)
            if self.stopped:
                return
            value, tried, finished = scan(stage, tables, rows, reference, best_rows, self.value)
            self.evaluated += tried
            if value < self.value:
                self.value = value
                self.winner = Winner(variant, base, tuple(best_rows.tolist()), tables[range(size), best_rows])
                self._motion = self.roles.exchange(self.placement)

    @property
    def placement(self) -> Similarity:
        return self.roles.placement(self.winner.variant, self.winner.base, self.winner.reference)


def sod(problem: Problem, *, max_candidates: float | None = None) -> Answer:
    """Align by steering one set's base onto every tuple of points of the other (Ding and Xu).

    Call it as ``emdlab.align(a, b, method="sod")``. Under rigid motion this is Upper-Bound-for-EMDRT
    (Theorem 2), and under similarity Upper-Bound on EMDST (Theorem 5).

    Parameters
    ----------
    problem : Problem
        The two sets and the settings, as `emdlab.align` prepares them.
    max_candidates : float, optional
        Refuse more tuples than this, unless there is a time limit. By default, more than would take tens of
        minutes.

    Returns
    -------
    Answer
        The motion, its guarantee and its statistics, which `emdlab.align` turns into an `Alignment`.

    Raises
    ------
    InputError
        If the norm is not Euclidean, or there are too many tuples.

    Examples
    --------
    Four points in the plane have 4^2 tuples:

    >>> a, b = np.random.default_rng(0).random((2, 4, 2))
    >>> emdlab.align(a, b, method="sod").stats["candidates"]
    16
    """
    roles = Roles(problem)
    best = upper_bound(roles, max_candidates)
    variant, base, rows, _ = best.winner
    stats = roles.describe(variant, base, rows[: len(base)], best.placement)
    if variant.scales:
        stats["scale_row"] = int(roles.posed.a_rows[rows[-1]])
    return Answer(
        roles.exchange(best.placement),
        status=best.stopped or "converged",
        guarantee=None if best.stopped else roles.guarantee(upper_bound_claim(problem.under, problem.cost)),
        stats={**stats, "candidates": _count_tuples(roles), "evaluated": best.evaluated},
    )


def upper_bound(roles: Roles, max_candidates: float | None) -> Enumeration:
    """Steer Base-Selection's base onto every tuple of points of A; with scaling, for every p_i* too."""
    count, limit = _count_tuples(roles), candidate_limit(roles, max_candidates)
    if count > limit and not roles.problem.budget.is_timed:
        raise InputError(
            f"SOD has {scientific(count)} candidates to try here, more than ",
            Keyword("max_candidates", float(limit)),
            remedy=(
                ("give a ", Keyword("time_limit"), ", raise ", Keyword("max_candidates")),
                (", or use fewer points or ", Keyword("method", "flow_transformation")),
            ),
        )
    best = Enumeration(roles)
    for variant in roles.variants:
        best.try_all(variant, roles.base, np.stack([roles.a.points] * (len(roles.base) + variant.scales)))
    return best


def candidate_limit(roles: Roles, max_candidates: float | None) -> float:
    if max_candidates is None:
        return _FINISHES / (3 * PLACING_WORK + len(roles.a) * len(roles.b))
    return math.inf if max_candidates == math.inf else check_positive("max_candidates", max_candidates)


def scientific(count: int) -> str:
    """A count that may be too large for a float."""
    return f"{count:,}" if count < 10**9 else f"{Decimal(count):.2e}"


def _count_tuples(roles: Roles) -> int:
    return sum(len(roles.a) ** (len(roles.base) + variant.scales) for variant in roles.variants)
