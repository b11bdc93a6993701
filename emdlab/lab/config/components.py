"""Algorithms, datasets and problem kinds: a YAML file each, and the function that it names."""

import contextlib
import difflib
import functools
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from importlib import import_module
from importlib.util import find_spec
from pkgutil import iter_modules
from typing import Any

from emdlab.claims import all_claims
from emdlab.errors import InputError, check_choice, suggestion
from emdlab.lab import problems
from emdlab.lab.config.axes import STANDARD, Axes, checked, nearest_key
from emdlab.lab.config.bounds import StatedBound
from emdlab.lab.config.catalog import shipped_axes
from emdlab.lab.config.figures import checked_look
from emdlab.lab.config.functions import SUPPLIED, Function, read_function
from emdlab.lab.config.interpolation import Tied
from emdlab.lab.config.values import SWEEP, written_values
from emdlab.lab.config.warning import warn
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
        is_users = not function.target.startswith("emdlab.")
        problem = self._problem(str(file.get("problem", "alignment")), where, is_users=is_users)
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

    def _problem(self, name: str, where: str, *, is_users: bool) -> ProblemKind:
        built_in = [found.name for found in iter_modules(problems.__path__) if found.name not in _NO_PROBLEMS]
        is_built_in = name in built_in and not (is_users and _is_own_distance_problem(name))
        path = f"{problems.__name__}.{name}" if is_built_in else name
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
    keys = {key: file[key] for key in own if key in file}
    try:
        checked_look(name, {"color": keys.get("color")}, where)
    except InputError as error:
        warn(f"{error}; it gets a colour of the palette")
        del keys["color"]
    return checked_look(name, keys, where)


def _parts(
    function: Function, file: Mapping[str, Any], where: str, own: tuple[str, ...], shared: tuple[str, ...]
) -> tuple[Function, dict[str, Any], Axes, dict[str, Tied]]:
    """A component's `function`, `fixed`, `only` and `tied`. `shared` are its problem's or its cases' axes."""
    fixed = {key: value for key, value in file.items() if key not in own}
    known = (*function.axes, *shared)
    group = where.partition("/")[0]
    reserved = [key for key in own if key not in (*_HYDRAS, *_ALSO_PARAMETERS[group])]
    for key in fixed:
        if key == "_args_" and key not in known and not function.open_ended:
            raise InputError(f"{where}: arguments are passed by name; write `NAME: VALUE` in place of _args_")
        _warn_of_hydra_habits(key, file, where)
        if key not in known and (not function.open_ended or difflib.get_close_matches(key, reserved, 1, 0.8)):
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


def _is_own_distance_problem(name: str) -> bool:
    """A user's own problem in a module `distance` is not hidden by the shipped problem of that name."""
    spec = find_spec(name) if name == "distance" else None
    if spec is None or "site-packages" in str(spec.origin):
        return False
    module = import_module(name)
    return hasattr(module, "score") and (hasattr(module, "optimum") or hasattr(module, "DATA"))


def _without_ties(
    file: Mapping[str, Any], own: tuple[str, ...], where: str
) -> tuple[dict[str, Any], dict[str, str]]:
    """The file with the interpolations in its `own` keys resolved, and the parameters that these quote.

    What describes a component holds for all its runs, so it cannot follow an axis. Only a formula can.
    """
    plain, pinned = dict(file), dict[str, str]()
    for key in own:
        if isinstance(tie := file.get(key), Tied):
            quoted = {name: file[name] for name in tie.names if not isinstance(file.get(name, tie), Tied)}
            axes = {name: _in_place_of_axis(name, key, where) for name in tie.names if name not in quoted}
            plain[key] = tie.at(quoted | axes)
            pinned |= dict.fromkeys(quoted, key) if key != "description" else {}
    return plain, pinned


def _in_place_of_axis(axis: str, key: str, where: str) -> Any:
    if key in _FORMULAS and axis in ("n", "m", "dim", "norm", "epsilon", "delta"):
        return axis  # The formula's own name for it.
    message = f"{where}: {key} holds for every run and cannot follow {axis}"
    if axis not in shipped_axes():
        raise InputError(f"{message}; leave it out")
    warn(f"{message}; it gets the default, {shipped_axes()[axis]}")
    return shipped_axes()[axis]


def _warn_of_hydra_habits(key: str, file: Mapping[str, Any], where: str) -> None:
    """Point out a value to which Hydra would give a meaning, and which the function gets as it is written."""
    value = file[key]
    if isinstance(value, str) and SWEEP.fullmatch(value):
        warn(f"{where}: {key} is a text here; to sweep, put `{key}: {value}` in an experiment's axes")
    if isinstance(value, dict) and "_target_" in value and file.get("_recursive_") is not False:
        with contextlib.suppress(OSError, TypeError):  # The module may have no source.
            source = inspect.getsource(import_module(file["_target_"].rpartition(".")[0]))
            if "instantiate" in source or "_target_" in source:
                return
        warn(
            f"{where}: emdlab does not instantiate {key}; call hydra.utils.instantiate({key}) "
            "in your function, and add `_recursive_: false` here"
        )
