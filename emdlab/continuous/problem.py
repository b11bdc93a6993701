"""What the methods for shapes share: the input, its limits, and the way back to the caller's units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emdlab.choices import Status
from emdlab.claims.model import Guarantee
from emdlab.continuous.cells import ROUNDING, Cells, Shape, UnitCube
from emdlab.continuous.plan import Moves, assemble
from emdlab.errors import checked_lower
from emdlab.geometry.norms import norm
from emdlab.limits import Budget
from emdlab.results import Transport


@dataclass(eq=False)
class ShapeProblem:
    """Two sets of mass 1 in a common frame, `b`'s objects of no higher order than `a`'s, and the bracket
    on their EMD so far. Lengths are in the frame's unit."""

    a: Cells
    b: Cells
    p: float
    frame: UnitCube
    inputs: tuple[int, int]
    budget: Budget
    max_cells: int
    lower: float = 0.0
    upper: float = np.inf
    stopped: Status | None = None
    """The limit that the budget has hit."""

    @classmethod
    def of(cls, a: Shape, b: Shape, p: float, budget: Budget, max_cells: int) -> ShapeProblem:
        frame = UnitCube.around(a, b)
        problem = cls(frame.cells(a), frame.cells(b), p, frame, (len(a), len(b)), budget, max_cells)
        problem.upper = problem.diameter
        # A linear function of slope 1 is a feasible potential, so the centres of mass give a lower bound.
        centers = [(side.centroids.T * side.masses).sum(axis=1) for side in (problem.a, problem.b)]
        problem.raise_lower(float(norm(centers[0] - centers[1], p)))
        return problem

    @property
    def diameter(self) -> float:
        return self.frame.diameter(self.p)

    @property
    def rounding(self) -> float:
        return ROUNDING * self.diameter

    def raise_lower(self, bound: float) -> None:
        """Take in a lower bound that would be valid in exact arithmetic."""
        self.lower = max(self.lower, float(bound) - self.rounding)

    def value_of(self, cost: float, parts: Sequence[Moves]) -> float:
        """An upper bound on a plan's cost, allowing for rounding and for any mass that it fails to move."""
        missed = sum(
            np.abs(np.bincount(ends, part.flow.masses, len(side)) - side.masses).sum()
            for part in parts
            for ends, side in ((part.flow.rows, part.a), (part.flow.columns, part.b))
        )
        moved = sum(part.flow.masses.sum() for part in parts)
        return float(cost + (missed + abs(1 - moved)) * self.diameter + self.rounding)

    def should_stop(self) -> Status | None:
        if self.stopped is None:
            self.stopped = self.budget.check(self.lower * self.frame.scale, self.upper * self.frame.scale)
        return self.stopped

    def result(
        self, parts: Sequence[Moves], status: Status, guarantee: Guarantee | None, stats: Mapping[str, Any]
    ) -> Transport:
        plan = assemble(parts, self.frame, self.inputs)
        return Transport(
            value=self.upper * self.frame.scale,
            lower=checked_lower(self.lower * self.frame.scale, self.upper * self.frame.scale, 0.0),
            plan=plan,
            status=status,
            guarantee=guarantee,
            stats={"cells": sum(len(side) for side in (plan.a, plan.b) if side.cells.order), **stats},
        )
