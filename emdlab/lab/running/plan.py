"""From a request to its cells: which runs there are, which are skipped, and which work they share."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emdlab.errors import InputError, suggestion
from emdlab.lab.config.axes import MOST_VALUES, STANDARD, Axes
from emdlab.lab.config.catalog import Catalog
from emdlab.lab.config.components import Algorithm, Registry
from emdlab.lab.config.request import COMPONENTS, SETTINGS, Request
from emdlab.lab.running.pairing import Pairing, as_axes, lab_digest
from emdlab.lab.running.tasks import Task
from emdlab.lab.store.fingerprint import digest
from emdlab.lab.store.records import Cell, code_of, versions_in

_LOOSEST_OPTIMUM = 1e-3


@dataclass
class Plan:
    cells: dict[str, Cell] = field(default_factory=dict)
    tasks: dict[str, Task] = field(default_factory=dict)
    algorithms: dict[str, Algorithm] = field(default_factory=dict)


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
        code, values = code_of(pairing.versions | files), {**values, **as_axes(case)}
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
