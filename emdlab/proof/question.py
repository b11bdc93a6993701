"""Which optimum a proof is about, and how that question and a motion are written as a proof's entries."""

import contextlib
import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from emdlab.errors import FEWER_POINTS, InputError, Keyword
from emdlab.geometry.point_set import PointSet, equal_totals
from emdlab.geometry.transform import Similarity
from emdlab.measuring import measure
from emdlab.proof import checker
from emdlab.results import Transport

MOST_PAIRS = 2**21
"""Under a motion every box is a whole table of pairs. One of this size takes about a second to solve."""


@contextlib.contextmanager
def refusals_as_errors() -> Iterator[None]:
    """The prover shares the checker's code, and so meets its limits, such as the range of numbers."""
    try:
        yield
    except checker.Refusal as reason:
        raise InputError(f"this input is beyond what a proof can hold: {reason}") from None


@dataclass(frozen=True)
class Question:
    """The least `cost` between `a` and `b` under a motion of `b`. The fields are as in `emdlab.align`."""

    a: PointSet
    b: PointSet
    under: str = "none"
    cost: str = "emd"
    p: float = 2.0
    reflections: bool = False
    scale_range: tuple[float, float] | None = None
    keep: float = 1.0
    by_label: bool = False

    def require_provable(self) -> None:
        """Raise an `InputError` that names whatever the format has no lower bound for."""
        if self.cost not in checker.MASS_COSTS:
            raise InputError(
                ("proofs do not cover ", Keyword("cost", self.cost)), remedy="the costs are emd, ptd and w2"
            )
        if 8 * (len(self.a) + len(self.b)) * (self.a.dim + 8) > checker.MOST_BYTES:
            raise InputError(
                "a proof holds up to 268 MB of points, and these sets are larger", remedy=FEWER_POINTS
            )
        if self.under == "none":
            return
        moving = ("a proof for ", Keyword("under", self.under))
        if self.p != 2:
            raise InputError(
                (moving, " needs the Euclidean norm, not ", Keyword("p", self.p)),
                remedy="other norms are covered without a motion",
            )
        if self.a.dim > 3:
            raise InputError(
                (moving, f" covers up to 3 dimensions, and these sets have {self.a.dim}"),
                remedy="any dimension is covered without a motion",
            )
        if (pairs := np.count_nonzero(self.a.weights) * np.count_nonzero(self.b.weights)) > MOST_PAIRS:
            raise InputError(
                (moving, f" covers up to {MOST_PAIRS:,} pairs of points, and these sets have {pairs:,}"),
                remedy=FEWER_POINTS,
            )

    @property
    def options(self) -> dict[str, Any]:
        """What `measure` takes, with or without a motion."""
        restrictions = {"keep": self.keep, "by_label": self.by_label}
        return {"cost": self.cost, "p": self.p, **(restrictions if self.keep != 1 or self.by_label else {})}

    @property
    def motion_options(self) -> dict[str, Any]:
        return {"reflections": self.reflections, "scale_range": self.scale_range, **self.options}

    @functools.cached_property
    def entries(self) -> dict[str, Any]:
        """The entries of a proof that state the question."""
        entries: dict[str, Any] = {"format": checker.FORMAT, "version": checker.VERSION}
        for name, side in (("a", self.a), ("b", self.b)):
            labels = side.labels if self.by_label else np.full(len(side), "")
            entries |= {f"{name}_points": side.points, f"{name}_weights": side.weights}
            entries[f"{name}_labels"] = np.asarray(labels, str)
        return entries | {
            "under": self.under,
            "cost": self.cost,
            "p": float(self.p),
            "reflections": bool(self.reflections),
            "scale_range": np.array(self.scale_range or (0.0, math.inf), float),
            "keep": float(self.keep),
            "partial": self.cost == "emd" and not equal_totals(self.a, self.b),
        }

    @functools.cached_property
    def statement(self) -> checker.Statement:
        """The question as the checker reads it."""
        with refusals_as_errors():
            return checker.Statement(self.entries, checker.MASS_COSTS + checker.PAIRING_COSTS)

    def transport_at(self, motion: Similarity) -> Transport:
        """The best plan once `b` has made this motion."""
        return measure(self.a, self.b.transformed(motion), **self.options)

    def answer_entries(self, motion: Similarity, plan: Any) -> dict[str, Any]:
        """The entries for a motion and a sparse plan, with the `value` that the checker will accept."""
        plan, (rows, columns) = plan.tocoo(), ((side.weights > 0).cumsum() - 1 for side in (self.a, self.b))
        used = (plan.data > 0) & (self.a.weights[plan.row] > 0) & (self.b.weights[plan.col] > 0)
        entries = self.motion_entries(motion)
        entries["plan"] = np.column_stack([rows[plan.row], columns[plan.col], plan.data / plan.data.sum()])[
            used
        ]
        with refusals_as_errors():
            cost, upper = checker.plan_cost(self.statement, entries)
        # Another machine rounds the checker's bound a little differently, so its allowance is doubled.
        value = float((2 * upper - cost) * self.statement.unit)
        return entries | {"value": max(value, math.ulp(0.0))}

    def motion_entries(self, motion: Similarity) -> dict[str, Any]:
        shift = motion.translation * (self.under != "rotation")  # There, any shift is only rounding.
        return {"rotation": motion.rotation, "scale": float(motion.scale), "translation": shift}
