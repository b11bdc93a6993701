"""Algorithms, datasets and problem kinds: a YAML file each, and the function that it names."""

import difflib
import functools
from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from emdlab import claims
from emdlab.claims import all_claims
from emdlab.errors import InputError, check_choice, suggestion
from emdlab.lab import problems
from emdlab.lab.config.axes import STANDARD, Axes, checked, written_values
from emdlab.lab.config.bounds import StatedBound
from emdlab.lab.config.figures import checked_look
from emdlab.lab.config.functions import SUPPLIED, Function, read_function
from emdlab.lab.store.fingerprint import Fingerprints, digest

_COMMON_KEYS = ("_target_", "description", "only", "takes")
_ALGORITHM_KEYS = (
    *_COMMON_KEYS,
    "problem",
    "label",
    "color",
    "mathtext",
    "claim",
    "bound",
    "additive",
    "failure_probability",
)
_NO_PROBLEMS = ("alignment_axes", "point_costs")
_DATASET_KEYS = (*_COMMON_KEYS, "data", "cases")


@dataclass(frozen=True)
class Problem:
    name: str
    data: tuple[str, ...] | None
    optimum: Function | None
    score: Function
    only: Axes
    """The module's `ONLY`: the values of axes to which all of the problem's algorithms are limited."""

    @property
    def axes(self) -> tuple[str, ...]:
        return (*self.score.axes, *(self.optimum.axes if self.optimum else ()))


@dataclass(frozen=True)
class Component:
    name: str
    function: Function
    fixed: dict[str, Any]
    only: Axes

    @functools.cached_property
    def version(self) -> str:
        """A digest of its code and its file, but for how it looks in figures."""
        return digest([getattr(self, field.name) for field in fields(self) if field.name != "look"])

    def objection(self, values: Mapping[str, Any]) -> str | None:
        """Why this component does not apply to these values, if it does not."""
        for axis, allowed in self.only.items():
            if axis in values and values[axis] not in allowed:
                shown = ", ".join(f"{value:g}" if type(value) is float else str(value) for value in allowed)
                return f"{self.name} applies only to {axis} = {shown}"
        return None


@dataclass(frozen=True)
class Dataset(Component):
    data: str
    cases: Function | None


@dataclass(frozen=True)
class Algorithm(Component):
    problem: Problem
    stated: StatedBound | None
    look: dict[str, Any]

    @property
    def parameters(self) -> list[str]:
        """Its own, as against those that describe the problem."""
        return sorted({*self.function.axes, *self.fixed} - {*self.problem.axes, "n", "dim", "seed"})


class Registry:
    """Builds components from the contents of their files. Their modules must be importable."""

    def __init__(self) -> None:
        self._fingerprints = Fingerprints()

    def dataset(self, name: str, file: Mapping[str, Any]) -> Dataset:
        where = f"dataset/{name}.yaml"
        cases = read_function(self._fingerprints, file["cases"], 0, where) if file.get("cases") else None
        parts = self._parts(file, where, 0, _DATASET_KEYS, cases.axes if cases else ())
        return Dataset(name, *parts, str(file.get("data", "points")), cases)

    def algorithm(self, name: str, file: Mapping[str, Any]) -> Algorithm:
        where = f"algorithm/{name}.yaml"
        problem = self._problem(str(file.get("problem", "alignment")), where)
        parts = self._parts(file, where, 2, _ALGORITHM_KEYS, problem.axes)
        parts[2].update({axis: values for axis, values in problem.only.items() if axis not in parts[2]})
        stated = None
        if file.get("claim") is not None:
            key = check_choice(f"claim in {where}:", file["claim"], all_claims())
            stated = StatedBound(claim=key, code=self._fingerprints.of(f"{_declaring_module(key)}.CLAIMS"))
        elif file.get("bound") is not None:
            terms = [str(file.get(key, 0)) for key in ("bound", "additive", "failure_probability")]
            stated = StatedBound("", *terms).checked(where)
        return Algorithm(name, *parts, problem, stated, checked_look(name, file, where))

    def _parts(
        self, file: Mapping[str, Any], where: str, inputs: int, own: tuple[str, ...], shared: tuple[str, ...]
    ) -> tuple[Function, dict[str, Any], Axes]:
        if "_target_" not in file:
            raise InputError(f"{where} has no _target_; add a line `_target_: module.function`")
        function = read_function(
            self._fingerprints,
            file["_target_"],
            inputs,
            where,
            written_values("takes", file.get("takes", [])),
        )
        fixed = {key: value for key, value in file.items() if key not in own}
        known = (*function.axes, *shared)
        for key in fixed:
            if key not in known and (not function.open_ended or difflib.get_close_matches(key, own, 1, 0.8)):
                raise InputError(f"{where}: unknown key {key!r}; {suggestion(key, (*own, *known))}")
        if not isinstance(file.get("only", {}), dict):
            raise InputError(f"{where}: `only` must be a mapping such as {{dim: [2, 3]}}")
        only = {
            axis: checked(axis, written_values(axis, given)) for axis, given in file.get("only", {}).items()
        }
        return function, {k: checked(k, [v])[0] if k in STANDARD else v for k, v in fixed.items()}, only

    def _problem(self, name: str, where: str) -> Problem:
        built_in = [found.name for found in iter_modules(problems.__path__) if found.name not in _NO_PROBLEMS]
        path = f"{problems.__name__}.{name}" if name in built_in else name
        try:
            module = import_module(path)
        except ModuleNotFoundError as error:
            if error.name != path.partition(".")[0]:
                raise InputError(f"{where}: cannot import the problem {name!r}: {error}") from None
            raise InputError(f"{where}: unknown problem {name!r}; {suggestion(name, built_in)}") from None
        optimum = None
        if hasattr(module, "optimum"):
            supplied = (*SUPPLIED, "progress")
            optimum = read_function(self._fingerprints, f"{path}.optimum", 2, where, supplied=supplied)
        score = read_function(self._fingerprints, f"{path}.score", 3, where)
        return Problem(name, getattr(module, "DATA", None), optimum, score, getattr(module, "ONLY", {}))


def _declaring_module(key: str) -> str:
    papers = (import_module(f"{claims.__name__}.{found.name}") for found in iter_modules(claims.__path__))
    return next(paper.__name__ for paper in papers if all_claims()[key] in getattr(paper, "CLAIMS", ()))
