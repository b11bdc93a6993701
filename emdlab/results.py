"""What the entry points return."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from emdlab.claims.model import Guarantee

if TYPE_CHECKING:
    from emdlab.geometry.transform import Similarity


class _BuiltOnFirstUse:
    """A field that may be given as a `functools.partial`: a sparse array costs more than a small solve."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: Transport | None, owner: type) -> Any:
        if result is None:
            return None
        if isinstance(result.__dict__.get(self.name), functools.partial):
            result.__dict__[self.name] = result.__dict__[self.name]()
        return result.__dict__.get(self.name)

    def __set__(self, result: Transport, given: Any) -> None:
        result.__dict__[self.name] = given


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Transport:
    """A way to move one set onto another. `lower <= optimum <= value` always holds."""

    value: float
    """The cost of what is returned, per unit of moved mass; for shapes, a proved upper bound on it."""
    lower: float
    """A proved lower bound on the optimum."""
    plan: Any = _BuiltOnFirstUse()
    """For point sets a SciPy sparse array of masses, rows `a`, columns `b`."""
    potentials: Any = _BuiltOnFirstUse()
    """Between point sets, (f, g) with f[i] + g[j] <= distance(i, j): the proof of `lower`."""
    status: str = "converged"
    """"converged", or the name of the limit that was hit."""
    guarantee: Guarantee | None = None
    stats: Mapping[str, Any] = field(default_factory=dict)
    partial: bool = False
    """The totals differ, so only the lighter set's mass was moved."""

    def _summary(self) -> list[str]:
        parts = [f"value={self.value:.10g}", f"lower={self.lower:.10g}", f"status={self.status!r}"]
        if self.partial:
            parts.append("partial=True")
        return [*parts, f"guarantee={None if self.guarantee is None else str(self.guarantee)!r}"]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._summary())})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Alignment(Transport):
    """A motion of `b`, and the transport between `a` and the moved `b`."""

    transform: Similarity

    def _summary(self) -> list[str]:
        return [*super()._summary(), f"transform={self.transform!r}"]
