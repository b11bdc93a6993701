"""The shape of a claim, and of the guarantee that it gives on one input."""

import math
from collections.abc import Callable
from dataclasses import dataclass

OURS = "emdlab"
"""The `paper` of the claims that this project proves."""


@dataclass(frozen=True)
class Setting:
    """Everything that a bound may depend on. A claim reads only the fields that it needs."""

    d: int = 2
    p: float = 2.0
    eps: float = math.nan
    n: int = 0
    m: int = 0
    delta: float = math.nan
    quality: float = 1.0
    """The Lipschitz constant of a reference point."""
    unit: float = 1.0
    """The length, in the caller's units, that the paper scales to 1."""


@dataclass(frozen=True)
class Guarantee:
    """value <= factor * optimum + additive, except with `failure_probability`."""

    factor: float
    additive: float = 0.0
    theorem: str = ""
    claim: str = ""
    """The key of the claim in `emdlab.claims.all_claims()`; empty for a guarantee that is no paper's."""
    failure_probability: float = 0.0

    def __str__(self) -> str:
        text = f"value <= {self.factor:.8g} x optimum"
        if self.additive:
            text += f" + {self.additive:.3g}"
        if self.failure_probability:
            text += f" with probability {1 - self.failure_probability:.6g}"
        return f"{text} ({self.theorem})" if self.theorem else text


def _zero(_: Setting) -> float:
    return 0.0


@dataclass(frozen=True)
class Claim:
    """One result of one paper. Guarantees, verdicts, figures and docs all read it from here."""

    key: str
    paper: str
    theorem: str
    statement: str
    """What is bounded, in a few words."""
    premises: str
    bound: str
    """The bound as a formula, for people."""
    factor: Callable[[Setting], float]
    additive: Callable[[Setting], float] = _zero
    failure_probability: Callable[[Setting], float] = _zero
    expected_failure: bool = False
    """The claim is false as printed, and its experiment shows the counterexample."""
    eps_is_excess: bool = False
    """The factor is 1 + eps for the eps that is achieved, which need not be the one that was asked for."""

    def eps_of(self, factor: float, asked: float | None) -> float | None:
        """The eps at which a run with this factor tried the claim; None if the claim has no eps."""
        if self.eps_is_excess:
            return round(factor - 1, 12)
        probes = (Setting(eps=eps, n=2, m=2, delta=0.5) for eps in (0.25, 0.5))
        return asked if len({self.guarantee(probe) for probe in probes}) > 1 else None

    def guarantee(self, setting: Setting) -> Guarantee:
        return Guarantee(
            factor=float(self.factor(setting)),
            additive=float(self.additive(setting)),
            theorem=f"{self.paper}, {self.theorem}",
            claim=self.key,
            failure_probability=float(self.failure_probability(setting)),
        )
