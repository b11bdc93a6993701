"""Algorithms, datasets and problem kinds: a YAML file each, and the function that it names."""

import difflib
import functools
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from emdlab.claims import all_claims
from emdlab.errors import InputError, check_choice, suggestion
from emdlab.lab import problems
from emdlab.lab.config.axes import STANDARD, SWEEP, Axes, checked, nearest_key, written_values
from emdlab.lab.config.bounds import StatedBound
from emdlab.lab.config.figures import checked_look
from emdlab.lab.config.functions import SUPPLIED, Function, read_function
from emdlab.lab.config.interpolation import Tied
from emdlab.lab.store.fingerprint import Fingerprints, digest

_HYDRAS = ("_partial_", "_convert_", "_recursive_")
"""The lab binds a function's arguments as plain Python values, whatever these say."""
_COMMON_KEYS = ("_target_", "description", "paper", "only", "takes", *_HYDRAS)
_ALGORITHM_KEYS = (
    *_COMMON_KEYS,
    "problem",
    "lemma",
    "label",
    "color",
    "mathtext",
    "claim",
    "bound",
    "additive",
    "failure_probability",
)
_FORMULAS = ("bound", "additive", "failure_probability")
_NOT_RUN = ("pinned", "look", "stated")
_NO_PROBLEMS = ("alignment_axes", "point_costs")
_DATASET_KEYS = (*_COMMON_KEYS, "data", "cases", "label", "mathtext")
_ALSO_PARAMETERS = {"algorithm": ("paper", "lemma", "mathtext"), "dataset": ("paper", "label", "mathtext")}
"""The keys that go to the function instead, if it has a parameter of that name."""


@dataclass(frozen=True)
class ProblemKind:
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
    tied: dict[str, Tied]
    """The values in its file that follow an axis, or one another."""
    pinned: dict[str, str]
    """The parameters that its bound or label quotes, each with that key."""
    look: dict[str, Any]
    """Its label and colour in tables and figures."""

    @functools.cached_property
    def version(self) -> str:
        """A digest of all in its code and its file that a run depends on."""
        return digest([getattr(self, own.name) for own in fields(self) if own.name not in _NOT_RUN])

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
    problem: ProblemKind
    stated: StatedBound | None

    @functools.cached_property
    def version(self) -> str:
        """A bound that names a further axis splits each row into several, so the axes that it adds count."""
        return digest(super().version, self.bound_axes)

    @property
    def bound_axes(self) -> list[str]:
        """The axes that only its bound reads."""
        read = self.stated.axes if self.stated else ()
        return [axis for axis in read if axis not in (*self.function.axes, *self.problem.axes)]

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
        listing = _without_ties(file, ("cases",), where)[0].get("cases")
        cases = read_function(self._fingerprints, listing, 0, where) if listing else None
        function, shared = self._function(file, 0, where), cases.axes if cases else ()
        passed = (*function.axes, *shared, *("label", "mathtext") * function.open_ended)
        own = _own_keys("dataset", _DATASET_KEYS, passed)
        file, pinned = _without_ties(file, own, where)
        parts = _parts(function, file, where, own, shared)
        return Dataset(
            name, *parts, pinned, _look(name, file, own, where), str(file.get("data", "points")), cases
        )

    def algorithm(self, name: str, file: Mapping[str, Any]) -> Algorithm:
        where = f"algorithm/{name}.yaml"
        function = self._function(file, 2, where)
        own = _own_keys("algorithm", _ALGORITHM_KEYS, function.axes)
        file, pinned = _without_ties(file, own, where)
        problem = self._problem(str(file.get("problem", "alignment")), where)
        parts = _parts(function, file, where, own, problem.axes)
        parts[2].update({axis: values for axis, values in problem.only.items() if axis not in parts[2]})
        stated = None
        if file.get("claim") is not None:
            key = check_choice(f"claim in {where}:", file["claim"], all_claims())
            stated = StatedBound(claim=key)
        elif file.get("bound") is not None:
            terms = [str(file.get(key, 0)) for key in _FORMULAS]
            stated = StatedBound("", *terms).checked(where)
        return Algorithm(name, *parts, pinned, _look(name, file, own, where), problem, stated)

    def _function(self, file: Mapping[str, Any], inputs: int, where: str) -> Function:
        if "_target_" not in file:
            raise InputError(f"{where} has no _target_; add a line `_target_: module.function`")
        named, _ = _without_ties(file, ("_target_", "takes"), where)
        takes = written_values("takes", named.get("takes", []))
        return read_function(self._fingerprints, named["_target_"], inputs, where, takes)

    def _problem(self, name: str, where: str) -> ProblemKind:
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
        return ProblemKind(name, getattr(module, "DATA", None), optimum, score, getattr(module, "ONLY", {}))


def _own_keys(group: str, keys: tuple[str, ...], parameters: tuple[str, ...]) -> tuple[str, ...]:
    """The keys that describe a component. Every other key of its file is an argument of its function."""
    return tuple(key for key in keys if key not in _ALSO_PARAMETERS[group] or key not in parameters)


def _look(name: str, file: Mapping[str, Any], own: tuple[str, ...], where: str) -> dict[str, Any]:
    return checked_look(name, {key: file[key] for key in own if key in file}, where)


def _parts(
    function: Function, file: Mapping[str, Any], where: str, own: tuple[str, ...], shared: tuple[str, ...]
) -> tuple[Function, dict[str, Any], Axes, dict[str, Tied]]:
    """A component's `function`, `fixed`, `only` and `tied`. `shared` are its problem's or its cases' axes."""
    fixed = {key: value for key, value in file.items() if key not in own}
    known = (*function.axes, *shared)
    for key in fixed:
        _check_parameter(key, file, where)
        if key not in known and (not function.open_ended or difflib.get_close_matches(key, own, 1, 0.8)):
            offered = [name for name in (*own, *known) if name not in _HYDRAS]
            raise InputError(f"{where}: unknown key {key!r}; {nearest_key(key, offered)}")
    tied = {key: fixed.pop(key) for key in list(fixed) if isinstance(fixed[key], Tied)}
    for key in [key for key in fixed if fixed[key] == "???"]:
        del fixed[key]
        defaults = {name: value for name, value in function.defaults.items() if name != key}
        function = replace(function, required=(*function.required, key), defaults=defaults)
    function = replace(
        function, axes=tuple(dict.fromkeys([*function.axes, *(key for key in tied if key not in shared)]))
    )
    if not isinstance(file.get("only", {}), dict):
        raise InputError(f"{where}: `only` must be a mapping such as {{dim: [2, 3]}}")
    only = {axis: checked(axis, written_values(axis, given)) for axis, given in file.get("only", {}).items()}
    return function, {k: checked(k, [v])[0] if k in STANDARD else v for k, v in fixed.items()}, only, tied


def _without_ties(
    file: Mapping[str, Any], own: tuple[str, ...], where: str
) -> tuple[dict[str, Any], dict[str, str]]:
    """What describes a component holds for all its runs, so it may quote only the file's own values."""
    plain, pinned = dict(file), dict[str, str]()
    for key in own:
        if isinstance(tie := file.get(key), Tied):
            for name in tie.names:
                if isinstance(file.get(name, tie), Tied):
                    remedy = (
                        "a formula names d, eps, p, n, m and delta without ${}"
                        if key in _FORMULAS
                        else "leave it out"
                    )
                    raise InputError(f"{where}: {key} holds for every run and cannot follow {name}; {remedy}")
            plain[key] = tie.at(file)
            pinned |= dict.fromkeys(tie.names, key) if key != "description" else {}
    return plain, pinned


def _check_parameter(key: str, file: Mapping[str, Any], where: str) -> None:
    """Refuse what Hydra would give a meaning, and the function would get as it is written."""
    value = file[key]
    if key == "_args_":
        raise InputError(f"{where}: arguments are passed by name; write `NAME: VALUE` in place of _args_")
    if isinstance(value, str) and SWEEP.fullmatch(value):
        raise InputError(
            f"{where}: this file holds one value of {key}; put `{key}: {value}` in an experiment's axes"
        )
    if isinstance(value, dict) and "_target_" in value and file.get("_recursive_") is not False:
        source = inspect.getsource(import_module(file["_target_"].rpartition(".")[0]))
        if "instantiate" in source or "_target_" in source:
            return
        raise InputError(
            f"{where}: emdlab does not instantiate {key}; call hydra.utils.instantiate({key}) "
            "in your function, and add `_recursive_: false` here"
        )
