"""From a request to its cells: which runs there are, which are skipped, and which work they share."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emdlab.errors import InputError, suggestion
from emdlab.lab.axes import MOST_VALUES, STANDARD, Axes
from emdlab.lab.catalog import Catalog
from emdlab.lab.config import COMPONENTS, SETTINGS, Request
from emdlab.lab.fingerprint import Fingerprints, library_versions
from emdlab.lab.registry import Algorithm, Component, Dataset, Registry
from emdlab.lab.tasks import Call, Cell, OptimumTask, RunTask, Source, Task, digest, find
from emdlab.lab.versions import LAB, versions_in, written

_LOOSEST_OPTIMUM = 1e-3
_SIZES = ("n", "m", "dim")
_ALWAYS_NAMED = ("n", "dim", "seed", "epsilon", "norm", "under", "cost")
"""Any other parameter enters a run's identity, and so its random stream, only where it departs from its
implied value. A function can then gain a parameter and keep its random numbers."""


@dataclass
class Plan:
    cells: dict[str, Cell] = field(default_factory=dict)
    tasks: dict[str, Task] = field(default_factory=dict)
    algorithms: dict[str, Algorithm] = field(default_factory=dict)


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
            own = {
                who: side[name] for who, side in (("algorithm", solving), ("dataset", making)) if name in side
            }
            if name in _SIZES and name not in making:  # That column is the instance's.
                implied[f"algorithm.{name}"] = own["algorithm"]
            elif name not in implied and solving.get(name, making.get(name)) == making.get(
                name, solving.get(name)
            ):
                implied[name] = next(iter(own.values()))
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
        """The axes that make a difference. The others do not multiply this pair's runs."""
        algorithm, dataset = self.algorithm, self.dataset
        used = {*dataset.function.axes, *dataset.only, *algorithm.function.axes, *algorithm.problem.axes}
        used.update(algorithm.only.keys() - {"n", "dim"})
        used.update(dataset.cases.axes if dataset.cases else ())
        used.update(algorithm.stated.axes if algorithm.stated else ())
        if "rng" in (*dataset.function.supplied, *algorithm.function.supplied):
            used.add("seed")
        return used

    def objection(self, values: Mapping[str, Any]) -> str | None:
        algorithm, dataset = self.algorithm, self.dataset
        accepted = algorithm.problem.data
        if accepted is not None and dataset.data not in accepted:
            return f"{algorithm.name} needs {' or '.join(accepted)}, and {dataset.name} gives {dataset.data}"
        everything = {**algorithm.problem.score.defaults, **dataset.fixed, **algorithm.fixed, **values}
        return dataset.objection(everything) or algorithm.objection(everything)

    def cases(self, values: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The further arguments of each instance that the dataset has for these values."""
        listing = self.dataset.cases
        if listing is None:
            return [{}]
        return list(find(listing.target)(**listing.call({**self.dataset.fixed, **values}).arguments))

    def tasks(self, values: dict[str, Any], case: Mapping[str, Any]) -> tuple[OptimumTask, RunTask]:
        algorithm, dataset, problem = self.algorithm, self.dataset, self.algorithm.problem
        assumed = problem.score.defaults
        making = _call(dataset, {**values, **case}, assumed, case)
        seed = values.get("seed", 0) if "rng" in making.supplied else 0
        source = Source(dataset.name, dataset.data, making, seed)
        shared = {**dataset.fixed, **algorithm.fixed, **values}
        bracketing = problem.optimum.call(shared) if problem.optimum else None
        source_key = digest(source, self.lab)
        optimum = OptimumTask(digest(source_key, bracketing), source, bracketing)

        solving, scoring = _call(algorithm, values, assumed, {}), problem.score.call(shared)
        axes = {name: value for name, value in shared.items() if name in ("epsilon", "norm", "delta")}
        # The random stream follows from what is computed, never from the code, the order or the worker.
        stream = digest(algorithm.name, dataset.name, self.identity(values), _shown(case))
        dims = algorithm.only.get("dim")
        needed = optimum.key if "optimum" in (*solving.supplied, *scoring.supplied) else None
        key = digest(source_key, solving, scoring, algorithm.stated, axes, dims, stream, needed)
        return optimum, RunTask(key, source, solving, scoring, algorithm.stated, axes, dims, int(stream, 16))


def _call(
    component: Component, values: Mapping[str, Any], assumed: Mapping[str, Any], case: Mapping[str, Any]
) -> Call:
    """`assumed` is what the problem takes an axis to be when it has no value."""
    function = component.function
    given = {name: assumed[name] for name in function.required if name in assumed} | {
        **component.fixed,
        **case,
    }
    return function.call(
        values, {k: v for k, v in given.items() if function.open_ended or k in function.axes}
    )


def _unset(component: Component, assumed: Mapping[str, Any]) -> dict[str, Any]:
    """What a component's function gets without any axis."""
    function = component.function
    optional = dict.fromkeys(name for name in function.axes if name not in function.required)
    needed = {name: assumed[name] for name in function.required if name in assumed}
    return {**optional, **function.defaults, **needed, **component.fixed}


def _is_whole(value: Any) -> bool:
    return isinstance(value, float) and value.is_integer()


def _shown(case: Mapping[str, Any]) -> dict[str, Any]:
    return {name: str(value) if isinstance(value, Path) else value for name, value in case.items()}


def lab_digest() -> str:
    return digest(Fingerprints().of("emdlab.lab.execute.perform"), library_versions())


def make_plan(request: Request) -> Plan:
    """Check every name and list every cell. Nothing is solved."""
    catalog, registry, lab = request.catalog, Registry(), lab_digest()
    blocks = [(experiment.name, block) for experiment in request.experiments for block in experiment.blocks]
    files = catalog.compose(
        **{g: [name for _, block in blocks for name in block.axes[g]] for g in COMPONENTS}
    )
    with catalog.importable():
        algorithms = {name: registry.algorithm(name, file) for name, file in files["algorithm"].items()}
        datasets = {name: registry.dataset(name, file) for name, file in files["dataset"].items()}
        pairings = [
            (experiment, block, Pairing(algorithms[algorithm], datasets[dataset], lab))
            for experiment, block in blocks
            for dataset in block.axes["dataset"]
            for algorithm in block.axes["algorithm"]
        ]
        check_names(request, {axis for *_, pairing in pairings for axis in pairing.used_axes})
        grids = [grid_of(block.axes, pairing) for _, block, pairing in pairings]
        count = sum(math.prod(map(len, grid.values())) for grid in grids)
        if count > MOST_VALUES:
            raise InputError(f"this sweep has {count:,} runs and the limit is {MOST_VALUES:,}; split it")
        plan = Plan(algorithms=algorithms)
        for (experiment, block, pairing), grid in zip(pairings, grids, strict=True):
            for cell in _cells(experiment, block.name, pairing, grid, plan.tasks):
                plan.cells.setdefault(cell.id, cell)
    return plan


def check_names(request: Request, used: set[str]) -> None:
    known = sorted({*used, *STANDARD, *COMPONENTS})
    for axis in request.overridden:
        if axis not in known:
            raise InputError(f"unknown key {axis!r}; {suggestion(axis, [*known, *SETTINGS, 'experiment'])}")
    if any(group in request.overridden for group in COMPONENTS):
        return  # An experiment's axes may then be meant for a component that was replaced.
    for experiment in request.experiments:
        for axis in (axis for block in experiment.blocks for axis in block.axes if axis not in known):
            raise InputError(
                f"experiment/{experiment.name}.yaml: nothing takes {axis!r}; {suggestion(axis, known)}"
            )


def grid_of(axes: Axes, pairing: Pairing) -> Axes:
    used = pairing.used_axes
    grid = {name: values for name, values in axes.items() if name in used and name not in COMPONENTS}
    if grid.get("opt_eps") == ["auto"]:
        # A tenth of the finest epsilon decides 1 + epsilon. Whole decades let wider sweeps keep their optima.
        finest = min((eps for eps in axes.get("epsilon", ()) if eps is not None), default=1.0)
        grid["opt_eps"] = [min(_LOOSEST_OPTIMUM, 10.0 ** math.floor(math.log10(finest) - 1))]
    return grid


def _cells(
    experiment: str, block: str, pairing: Pairing, grid: Axes, tasks: dict[str, Task]
) -> Iterator[Cell]:
    """The cells of one pairing. Their tasks are added to `tasks`."""
    names = (experiment, block, pairing.algorithm.name, pairing.dataset.name)

    def cell(values: Mapping[str, Any], case: Mapping[str, Any], *keys: str, skipped: str = "") -> Cell:
        files = {f"file {path}": digest(path) for path in case.values() if isinstance(path, Path)}
        code, values = written(pairing.versions | files), {**values, **_shown(case)}
        key = f"{digest(names, pairing.identity(values))}-{digest(code)[:12]}"
        run_key, optimum_key = keys or ("", "")
        return Cell(key, *names, pairing.shown(values), code, run_key, optimum_key, skipped)

    for combination in itertools.product(*grid.values()):
        values = {name: value for name, value in zip(grid, combination, strict=True) if value is not None}
        reason = pairing.objection(values)
        cases = [] if reason else pairing.cases(values)
        if not cases:
            yield cell(values, {}, skipped=reason or f"{pairing.dataset.name} has no instance for these axes")
        for case in cases:
            optimum, run = pairing.tasks(values, case)
            tasks.setdefault(optimum.key, optimum)
            tasks.setdefault(run.key, run)
            yield cell(values, case, run.key, optimum.key)


def current_versions(plan: Plan, stored: Iterable[Cell], catalog: Catalog) -> dict[str, str]:
    """The version of all that the planned and the stored cells are made from, where it can be found.

    An algorithm, a dataset or a file that is not at hand, as in another config folder, is left out.
    """
    current, earlier = (
        {
            name: version
            for code in {cell.code for cell in cells}
            for name, version in versions_in(code).items()
        }
        for cells in (plan.cells.values(), stored)
    )
    others, registry = [name.partition(" ")[::2] for name in earlier if name not in current], Registry()
    with catalog.importable(afresh=False):
        for kind, name in others:
            try:
                if kind == "file" and Path(name).is_file():
                    current[f"file {name}"] = digest(Path(name))
                elif kind in COMPONENTS and name in catalog.names(kind):
                    component = getattr(registry, kind)(name, catalog.load(kind, [name])[name])
                    current[f"{kind} {name}"] = component.version
            except InputError:  # It could be read when its rows were made.
                current[f"{kind} {name}"] = "unreadable"
    return current
