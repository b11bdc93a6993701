"""An algorithm with a dataset: which axes it uses, what its rows are called, and its tasks."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emdlab.errors import InputError
from emdlab.lab.config.axes import RESTRICTIONS, STANDARD
from emdlab.lab.config.components import Algorithm, Component, Dataset
from emdlab.lab.config.functions import Call, Function, find
from emdlab.lab.running.tasks import InstanceRecipe, OptimumTask, RunTask
from emdlab.lab.store.fingerprint import Fingerprints, digest, library_versions
from emdlab.lab.store.records import LAB

_SIZES = ("n", "m", "dim")
_ALWAYS_NAMED = ("n", "dim", "seed", "epsilon", "norm", "under", "cost")
"""Any other parameter enters a run's identity, and so its random stream, only where it departs from its
implied value. A function can then gain a parameter and keep its random numbers."""

_UNRESTRICTED = {"keep": 1.0, "by_label": False}
"""Any other value changes which plans are allowed, so only an algorithm that takes the axis can run."""


@dataclass(frozen=True)
class Pairing:
    """An algorithm with a dataset. `lab` is the digest of all else that results depend on."""

    algorithm: Algorithm
    dataset: Dataset
    lab: str

    @property
    def versions(self) -> dict[str, str]:
        algorithm, dataset = self.algorithm, self.dataset
        return {
            LAB: self.lab,
            f"algorithm {algorithm.name}": algorithm.version,
            f"dataset {dataset.name}": dataset.version,
        }

    @functools.cached_property
    def implied(self) -> dict[str, Any]:
        """The value of each parameter that no axis sets: its YAML file's, or else its signature's.

        Where the dataset or the algorithm differs on one from the other or from the problem, it has an entry
        of its own, `dataset.NAME` or `algorithm.NAME`.
        """
        algorithm, dataset, problem = self.algorithm, self.dataset, self.algorithm.problem
        assumed = {**(problem.optimum.defaults if problem.optimum else {}), **problem.score.defaults}
        fixed = {**dataset.fixed, **algorithm.fixed}
        implied = assumed | {name: fixed[name] for name in problem.axes if name in fixed}
        solving = _unset(algorithm, assumed)
        making = _unset(dataset, assumed) | (dataset.cases.defaults if dataset.cases else {}) | dataset.fixed
        for name in {**solving, **making}:
            sides = (("algorithm", solving), ("dataset", making))
            own = {who: side[name] for who, side in sides if name in side}
            first, *others = own.values()
            if name in _SIZES and name not in making:  # That column is the instance's.
                implied[f"algorithm.{name}"] = own["algorithm"]
            elif name not in implied and others in ([], [first]):
                implied[name] = first
            else:
                implied |= {f"{who}.{name}": v for who, v in own.items() if v != implied.get(name)}
        return {name: value for name, value in implied.items() if value is not None}

    @functools.cached_property
    def _settled(self) -> list[tuple[str, Any]]:
        """The values that change nothing when an axis sets them."""
        disputed = {name.rpartition(".")[2] for name in self.implied if "." in name}
        return [(name, value) for name, value in self.implied.items() if name not in disputed]

    def shown(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A row's parameters, wherever they were set."""
        implied = {k: v for k, v in self.implied.items() if k.rpartition(".")[2] not in values}
        return {**implied, **values}

    def identity(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """What tells rows apart. Where a value was set does not, nor how hard the optimum is searched for."""
        return {
            name: int(value) if name not in STANDARD and _is_whole(value) else value
            for name, value in self.shown(values).items()
            if not name.startswith("opt_") and (name in _ALWAYS_NAMED or (name, value) not in self._settled)
        }

    @property
    def used_axes(self) -> set[str]:
        """The axes that make a difference. The others do not multiply this pair's rows."""
        return {*self._running_axes, *self.algorithm.bound_axes}

    @functools.cached_property
    def _judging_axes(self) -> set[str]:
        """The axes that only the bound reads, so that one run serves all their values.

        A bound that may fail by chance has none: its verdict counts trials, which must each be drawn afresh.
        """
        stated = self.algorithm.stated
        by_chance = stated is not None and stated.failure_probability != "0"
        return set() if by_chance else self.used_axes - self._running_axes

    @property
    def _running_axes(self) -> set[str]:
        algorithm, dataset = self.algorithm, self.dataset
        used = {*dataset.function.axes, *dataset.only, *algorithm.function.axes, *algorithm.problem.axes}
        used.update(algorithm.only.keys() - {"n", "dim"}, _UNRESTRICTED)
        used.update(dataset.cases.axes if dataset.cases else ())
        if "rng" in (*dataset.function.supplied, *algorithm.function.supplied):
            used.add("seed")
        return used

    @property
    def known_axes(self) -> set[str]:
        """Those that are used, and those that a value in the two files follows."""
        ties = (*self.algorithm.tied.values(), *self.dataset.tied.values())
        return self.used_axes | {name for tie in ties for name in tie.names}

    def objection(self, values: Mapping[str, Any]) -> str | None:
        algorithm, dataset = self.algorithm, self.dataset
        accepted = algorithm.problem.data
        if accepted is not None and dataset.data not in accepted:
            return f"{algorithm.name} needs {' or '.join(accepted)}, and {dataset.name} gives {dataset.data}"
        everything = {**algorithm.problem.score.defaults, **dataset.fixed, **algorithm.fixed, **values}
        for name, usual in _UNRESTRICTED.items():
            if values.get(name, usual) != usual and name not in algorithm.function.axes:
                return f"{algorithm.name} does not take {name}"
        reason = dataset.objection(everything) or algorithm.objection(everything)
        asked, allowed = everything.get("under"), algorithm.only.get("under")
        if reason and allowed and asked not in allowed and "none" in (asked, *allowed):
            return f"{reason}; for under=none use experiment=distance"
        return reason

    def cases(self, values: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The further arguments of each instance that the dataset has for these values."""
        listing = self.dataset.cases
        if listing is None:
            return [{}]
        return list(find(listing.target)(**listing.call({**self.dataset.fixed, **values}).arguments))

    def _for_the_problem(self, values: dict[str, Any]) -> dict[str, Any]:
        """The values, but for one such as `keep=5`, which can only be meant for a function of the user's."""
        users = [c for c in (self.algorithm, self.dataset) if not c.function.target.startswith("emdlab.")]
        is_shipped = self.algorithm.problem.score.target.startswith("emdlab.")
        for name in (name for name in RESTRICTIONS if values.get(name) is not None and is_shipped):
            try:
                values[name] = RESTRICTIONS[name](values[name])
            except InputError:
                if not any(
                    name in c.function.axes or (c.function.open_ended and name in c.fixed) for c in users
                ):
                    raise
                del values[name]
        return values

    def tasks(
        self, values: dict[str, Any], case: Mapping[str, Any], *, seek_optimum: bool = True
    ) -> tuple[OptimumTask, RunTask]:
        """The two tasks of one row. Each key is a digest of all that the task's result depends on."""
        algorithm, dataset, problem = self.algorithm, self.dataset, self.algorithm.problem
        assumed = problem.score.defaults
        making = _call(dataset, {**values, **case}, assumed, case)
        seed = values.get("seed", 0) if "rng" in making.supplied else 0
        source = InstanceRecipe(dataset.name, dataset.data, making, seed)
        shared = self._for_the_problem({**dataset.fixed, **algorithm.fixed, **values})
        bracketing = problem.optimum.call(shared) if problem.optimum and seek_optimum else None
        waived = problem.optimum is not None and not seek_optimum
        source_key = digest(source, self.lab)
        optimum = OptimumTask(digest(source_key, bracketing, waived), source, bracketing, waived)

        solving, scoring = _call(algorithm, values, assumed, {}), problem.score.call(shared)
        computed = {name: value for name, value in values.items() if name not in self._judging_axes}
        # The random stream follows from what is computed, never from the code, the order or the worker.
        stream = digest(algorithm.name, dataset.name, self.identity(computed), as_axes(case))
        dims = algorithm.only.get("dim")
        needed = optimum.key if "optimum" in (*solving.supplied, *scoring.supplied) else None
        key = digest(source_key, solving, scoring, dims, stream, needed)
        return optimum, RunTask(key, source, solving, scoring, dims, int(stream, 16))


def _call(
    component: Component, values: Mapping[str, Any], assumed: Mapping[str, Any], case: Mapping[str, Any]
) -> Call:
    """`assumed` is what the problem takes an axis to be when it has no value."""
    function = component.function
    given = {**_adopted(function, assumed), **component.fixed, **case}
    return function.call(
        values, {k: v for k, v in given.items() if function.open_ended or k in function.axes}
    )


def _adopted(function: Function, assumed: Mapping[str, Any]) -> dict[str, Any]:
    """The problem's values for what has no default. Where the problem knows no motion, no dataset moves."""
    adopted = {name: assumed[name] for name in function.required if name in assumed}
    return adopted | (
        {"under": "none"} if assumed.get("under") == "none" and "under" in function.axes else {}
    )


def _unset(component: Component, assumed: Mapping[str, Any]) -> dict[str, Any]:
    """What a component's function gets without any axis."""
    function = component.function
    optional = dict.fromkeys(name for name in function.axes if name not in function.required)
    return {**optional, **function.defaults, **_adopted(function, assumed), **component.fixed}


def _is_whole(value: Any) -> bool:
    return isinstance(value, float) and value.is_integer()


def as_axes(case: Mapping[str, Any]) -> dict[str, Any]:
    return {name: str(value) if isinstance(value, Path) else value for name, value in case.items()}


def lab_digest() -> str:
    return digest(Fingerprints().of("emdlab.lab.running.tasks.perform"), library_versions())
