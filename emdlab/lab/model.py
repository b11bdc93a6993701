"""What datasets, algorithms and problem kinds hand to the lab."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from emdlab.claims.model import Guarantee
from emdlab.geometry.transform import Similarity


class Skip(Exception):
    """This combination does not apply. The message is the reason."""


@dataclass(frozen=True)
class Optimum:
    """A proved bracket: lower <= optimum <= upper."""

    lower: float
    upper: float
    answer: Any = None
    """What realises `upper`: for an alignment, the motion."""
    status: str = "converged"
    columns: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Instance:
    """One input. A dataset may return a plain pair `(a, b)` instead."""

    a: Any
    b: Any
    optimum: float | Optimum | None = None
    """The optimum, where a closed form gives it. No search is run then."""
    extras: Mapping[str, Any] = field(default_factory=dict)
    """Anything else that algorithms and figures need. It is stored with the instance."""
    columns: Mapping[str, Any] = field(default_factory=dict)
    motion: Similarity | None = None
    """The planted motion, which takes `b` back to where the dataset made it."""

    def __iter__(self) -> Iterator[Any]:
        return iter((self.a, self.b))

    def __getitem__(self, side: int) -> Any:
        return (self.a, self.b)[side]


@dataclass(frozen=True)
class Check:
    """The test `at_least * against <= value <= guarantee.factor * against + guarantee.additive`."""

    guarantee: Guarantee
    value: float | None = None
    """By default the run's value."""
    against: float | tuple[float, float] | None = None
    """A number or a bracket; by default the optimum."""
    at_least: float | None = None
    size: float | None = None
    """What the rounding tolerance is relative to; by default the run's size."""


@dataclass(frozen=True)
class Score:
    """What an answer is worth, found without taking the algorithm's word for it."""

    value: float
    checks: Sequence[Check] = ()
    """If there are none, the answer's own `guarantee` is checked."""
    columns: Mapping[str, Any] = field(default_factory=dict)
    feasible: bool = True
    """The value is the cost of a solution, so it cannot be below the optimum. False for estimates."""
    size: float | None = None
    """What the rounding tolerance is relative to; by default the point sets' spread, or the optimum."""
    keep: Any = None
    """What to store in place of the raw answer."""


@dataclass(frozen=True)
class Outcome:
    """An algorithm's answer with further checks and columns. An algorithm may return the bare answer."""

    answer: Any
    checks: Sequence[Check] = ()
    columns: Mapping[str, Any] = field(default_factory=dict)
    seconds: float | None = None
    """The time to report, if the function did more than run the algorithm."""
