"""The bound that an algorithm's YAML file states: a paper's claim by its key, or formulas of its own."""

import functools
import math
from dataclasses import dataclass
from types import CodeType
from typing import Self

from emdlab.claims import Guarantee, Setting, all_claims
from emdlab.errors import InputError, suggestion

_FUNCTIONS = {"sqrt": math.sqrt, "log": math.log, "log2": math.log2, "exp": math.exp, "min": min, "max": max}
_CONSTANTS = {"pi": math.pi, "inf": math.inf}
_VARIABLES = {
    **{name: name for name in ("d", "p", "eps", "n", "m", "delta")},
    **{"dim": "d", "norm": "p", "epsilon": "eps"},
}
"""What a formula may call each field of a Setting."""


@functools.cache
def _compiled(formula: str) -> CodeType:
    return compile(formula.replace("^", "**"), "<bound>", "eval")


@dataclass(frozen=True)
class StatedBound:
    claim: str = ""
    factor: str = ""
    additive: str = "0"
    failure_probability: str = "0"

    def checked(self, where: str) -> Self:
        known = [*_VARIABLES, *_FUNCTIONS, *_CONSTANTS]
        for formula in (self.factor, self.additive, self.failure_probability):
            try:
                names = _compiled(formula).co_names
            except SyntaxError:
                raise InputError(f"{where}: {formula!r} is no formula; write one like 2 ** d + eps") from None
            for name in names:
                if name not in known:
                    raise InputError(
                        f"{where}: unknown name {name!r} in {formula!r}; {suggestion(name, known)}"
                    )
        return self

    @property
    def formula(self) -> str:
        return self.factor if self.additive == "0" else f"{self.factor} (+ {self.additive})"

    def guarantee(self, setting: Setting) -> Guarantee:
        if self.claim:
            return all_claims()[self.claim].guarantee(setting)
        names = {
            **_FUNCTIONS,
            **_CONSTANTS,
            **{name: getattr(setting, at) for name, at in _VARIABLES.items()},
        }
        factor, additive, failure_probability = (
            float(eval(_compiled(formula), {"__builtins__": {}}, names))
            for formula in (self.factor, self.additive, self.failure_probability)
        )
        if math.isnan(factor + additive + failure_probability):
            raise ValueError("it uses an axis that has no value")
        return Guarantee(factor, additive, failure_probability=failure_probability)

    @property
    def axes(self) -> tuple[str, ...]:
        """The axes that the formulas read, besides the sizes of the instance."""
        formulas = () if self.claim else (self.factor, self.additive, self.failure_probability)
        fields = {_VARIABLES.get(name) for formula in formulas for name in _compiled(formula).co_names}
        return tuple(axis for axis in ("epsilon", "norm", "delta") if _VARIABLES[axis] in fields)
