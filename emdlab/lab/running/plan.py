"""From a request to its cells: which runs there are, which are skipped, and which work they share."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emdlab.errors import InputError
from emdlab.lab.config.axes import STANDARD, Axes, as_number, checked, is_misspelt, nearest_key
from emdlab.lab.config.catalog import COMPONENTS, Catalog
from emdlab.lab.config.components import Algorithm, Dataset, Registry
from emdlab.lab.config.documents import EXPERIMENT_KEYS
from emdlab.lab.config.interpolation import Tied
from emdlab.lab.config.overrides import SETTINGS
from emdlab.lab.config.request import Block, Experiment, Request
from emdlab.lab.config.values import MOST_VALUES
from emdlab.lab.config.warning import warn
from emdlab.lab.running.pairing import Pairing, as_axes, lab_digest
from emdlab.lab.running.tasks import Task
from emdlab.lab.store.fingerprint import digest
from emdlab.lab.store.records import Cell, code_of, versions_in
from emdlab.lab.tables.ids import run_id

_LOOSEST_OPTIMUM = 1e-3


@dataclass
class Plan:
    cells: dict[str, Cell] = field(default_factory=dict)
    tasks: dict[str, Task] = field(default_factory=dict)
    algorithms: dict[str, Algorithm] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    """Each task's time limit: the highest of the experiments that share it."""
    datasets: dict[str, Dataset] = field(default_factory=dict)
    without_optimum: set[str] = field(default_factory=set)
    """The ids of the cells that were planned under `optimum=false`."""
    overridden_blocks: set[tuple[str, str]] = field(default_factory=set)
    """The experiment and the name of each block that has lost an axis of its own to the command."""


def make_plan(request: Request) -> Plan:
    """Check every name and list every cell. Nothing is solved."""
    catalog, registry, lab = request.catalog, Registry(), lab_digest()
    blocks = [(experiment, block) for experiment in request.experiments for block in experiment.blocks]
    files = {g: catalog.load(g, [name for _, block in blocks for name in block.axes[g]]) for g in COMPONENTS}
    with catalog.importable():
        algorithms = {name: registry.algorithm(name, file) for name, file in files["algorithm"].items()}
        datasets = {name: registry.dataset(name, file) for name, file in files["dataset"].items()}
        pairings = [
            (experiment, block, Pairing(algorithms[algorithm], datasets[dataset], lab))
            for experiment, block in blocks
            for dataset in block.axes["dataset"]
            for algorithm in block.axes["algorithm"]
        ]
        check_names(request, {axis for *_, pairing in pairings for axis in pairing.known_axes})
        grids = [grid_of(block.axes, pairing) for _, block, pairing in pairings]
        count = sum(math.prod(map(len, grid.values())) for grid in grids)
        if count > MOST_VALUES:
            raise InputError(f"this sweep has {count:,} runs and the limit is {MOST_VALUES:,}; split it")
        plan = Plan(algorithms=algorithms, datasets=datasets)
        plan.overridden_blocks = {(experiment.name, b.name) for experiment, b in blocks if b.overridden}
        first_block: dict[str, Block] = {}
        for (experiment, block, pairing), grid in zip(pairings, grids, strict=True):
            limit = experiment.time_limit or request.settings["time_limit"]
            for cell in _cells(experiment, block.name, pairing, grid, plan.tasks):
                if request.only_run and run_id(cell) != request.only_run:
                    continue
                if len(experiment.blocks) > 1 and _repeats(
                    block, first_block.setdefault(cell.setting, block)
                ):
                    continue
                plan.cells.setdefault(cell.id, cell)
                if not experiment.optimum:
                    plan.without_optimum.add(cell.id)
                for key in filter(None, (cell.run_key, cell.optimum_key)):
                    plan.limits[key] = max(plan.limits.get(key, 0), limit)
    if request.only_run and not plan.cells:
        raise InputError(f"no run of this sweep has the id {request.only_run!r}; see `emdlab show`")
    plan.tasks = {key: task for key, task in plan.tasks.items() if key in plan.limits}
    return plan


def _repeats(block: Block, first: Block) -> bool:
    """Whether a run that the block `first` has already should get no second row in `block`.

    Blocks that merely cross, as two curves through one point do, each keep the row that they share.
    """
    return block is not first and (block.overridden or first.overridden or block.axes == first.axes)


def check_names(request: Request, used: set[str]) -> None:
    """Refuse an axis that nothing takes, unless it may be meant for something that this sweep leaves out."""
    known = sorted({*used, *STANDARD, *COMPONENTS})
    helpers = {name for experiment in request.experiments for name in experiment.helpers}
    for axis in request.overridden:
        if axis not in known and axis not in helpers:
            remedy = nearest_key(axis, [*known, *SETTINGS, "experiment"])
            if axis.partition(".")[0] in known:
                remedy = (
                    f"give all of it, as in {axis.partition('.')[0]}='{{{axis.partition('.')[2]}:VALUE}}'"
                )
            elif axis in ("_target_", "bound", "claim", "label", "color", "problem", "title", "figures"):
                remedy = "it is set in a YAML file only"
            raise InputError(f"unknown key {axis!r}; {remedy}")
    replaced = any(group in request.overridden for group in COMPONENTS)
    for experiment in request.experiments:
        axes = dict.fromkeys(
            axis for block in experiment.blocks for axis in block.axes if block.axes[axis] != [None]
        )
        for axis in (axis for axis in axes if axis not in known and axis not in helpers):
            nearby = [*SETTINGS, *EXPERIMENT_KEYS] if axis in experiment.loose else []
            foreign = axis in experiment.loose and axis in experiment.defaults
            excused = (replaced or axis in experiment.defaults) and not foreign
            if excused and axis not in SETTINGS and not is_misspelt(axis, [*STANDARD, *nearby]):
                continue
            remedy = (
                "a setting goes beside `axes`" if axis in SETTINGS else nearest_key(axis, [*known, *nearby])
            )
            where = (
                "your config"
                if axis in (*experiment.defaults, *experiment.loose)
                else f"experiment/{experiment.name}.yaml"
            )
            message = f"{where}: nothing takes {axis!r}; {remedy}"
            if not (foreign or (replaced and where != "your config")):
                raise InputError(message)
            warn(message)


def grid_of(axes: Axes, pairing: Pairing) -> Axes:
    """The axes that the pairing uses, and those that they follow."""
    components = (pairing.dataset, pairing.algorithm)
    for component in components:
        for name, key in component.pinned.items():
            if axes.get(name, [component.fixed.get(name)]) != [component.fixed.get(name)]:
                warn(f"the {key} of {component.name} quotes its file's {name}, and does not follow that axis")
    tied = {name: [tie] for component in components for name, tie in component.tied.items()}
    offered = axes | {name: ties for name, ties in tied.items() if axes.get(name, [None]) == [None]}
    grid = _with_followed(pairing.used_axes - set(COMPONENTS), offered)
    for name in (name for name, values in grid.items() if "???" in values):
        raise InputError(f"{name} is left open with ???; add {name}=VALUE")
    if grid.get("opt_eps") == ["auto"]:
        # A tenth of the finest epsilon decides 1 + epsilon. Whole decades let wider sweeps keep their optima.
        asked = combinations(_with_followed({"epsilon"}, axes), pairing, {"epsilon"})
        finest = min(values.get("epsilon", 1.0) for values in asked)
        grid["opt_eps"] = [min(_LOOSEST_OPTIMUM, 10.0 ** math.floor(math.log10(finest) - 1))]
    return grid


def _with_followed(names: set[str], axes: Axes) -> Axes:
    values = (value for name in names for value in axes.get(name, ()))
    followed = {name for value in values if isinstance(value, Tied) for name in value.names} - set(COMPONENTS)
    if followed <= names:
        return {name: values for name, values in axes.items() if name in names}
    return _with_followed(names | followed, axes)


def combinations(grid: Axes, pairing: Pairing, wanted: set[str] | None = None) -> Iterator[dict[str, Any]]:
    """The values of each run in a grid, for the axes that are `wanted`: by default, those that it uses."""
    wanted = wanted or pairing.used_axes
    unset = {**pairing.implied, "algorithm": pairing.algorithm.name, "dataset": pairing.dataset.name}
    for combination in itertools.product(*grid.values()):
        values = {name: value for name, value in zip(grid, combination, strict=True) if value is not None}
        resolved = {name: _followed(name, values, unset) for name in values if name in wanted}
        yield {name: value for name, value in resolved.items() if value is not None}


def _followed(name: str, values: Mapping[str, Any], unset: Mapping[str, Any], *waiting: str) -> Any:
    if name in waiting:
        raise InputError(f"{' and '.join(waiting)} follow one another in a circle; give one of them a value")
    if name not in values and name not in unset:
        remedy = nearest_key(name, sorted({*values, *unset, *STANDARD} - {name}))
        remedy = f"add {name}=VALUE" if name in STANDARD else remedy
        raise InputError(f"{waiting[-1]} refers to {name}, which has no value; {remedy}")
    value = values.get(name, unset.get(name))
    if not isinstance(value, Tied):
        return value
    found = value.at({other: _followed(other, values, unset, *waiting, name) for other in value.names})
    return checked(name, [as_number(name, found)])[0]


def _cells(
    experiment: Experiment, block: str, pairing: Pairing, grid: Axes, tasks: dict[str, Task]
) -> Iterator[Cell]:
    """The cells of one pairing. Their tasks are added to `tasks`."""
    names = (experiment.name, block, pairing.algorithm.name, pairing.dataset.name)

    @functools.cache
    def version(*paths: Path) -> tuple[str, str]:
        code = code_of(pairing.versions | {f"file {path}": digest(path) for path in paths})
        return code, digest(code)[:12]

    def cell(values: Mapping[str, Any], case: Mapping[str, Any], keys: tuple[str, str], skipped: str) -> Cell:
        code, tag = version(*(value for value in case.values() if isinstance(value, Path)))
        values = {**values, **as_axes(case)}
        shown = {k: v for k, v in pairing.shown(values).items() if experiment.optimum or k[:4] != "opt_"}
        return Cell(f"{digest(names, pairing.identity(values))}-{tag}", *names, shown, code, *keys, skipped)

    for values in combinations(grid, pairing):
        reason = pairing.objection(values)
        cases = [] if reason else pairing.cases(values)
        if not cases:
            yield cell(
                values, {}, ("", ""), reason or f"{pairing.dataset.name} has no instance for these axes"
            )
        for case in cases:
            optimum, run = pairing.tasks(values, case, seek_optimum=experiment.optimum)
            if optimum.waived and run.needs_optimum:
                yield cell(values, case, ("", ""), f"{names[2]} needs the optimum; leave optimum=false out")
                continue
            tasks.setdefault(optimum.key, optimum)
            tasks.setdefault(run.key, run)
            yield cell(values, case, (run.key, optimum.key), "")


def current_versions(
    plan: Plan, stored: Iterable[Cell], catalog: Catalog
) -> tuple[dict[str, str], dict[str, Algorithm]]:
    """The version of all that the planned and the stored cells are made from, and their algorithms.

    An algorithm, a dataset or a file that is not at hand, as in another config folder, is left out.
    """
    algorithms = dict(plan.algorithms)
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
                    if kind == "algorithm":
                        algorithms[name] = component
            except InputError:  # It could be read when its rows were made.
                current[f"{kind} {name}"] = "unreadable"
    return current, algorithms
