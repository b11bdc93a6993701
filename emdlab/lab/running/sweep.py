"""Running a plan: do the tasks that the store lacks, and store each as it arrives."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

from emdlab.errors import InputError
from emdlab.lab.config.components import Algorithm
from emdlab.lab.config.request import Request
from emdlab.lab.running.backends import Dispatch, check_backend, open_backend
from emdlab.lab.running.plan import Plan, current_versions, make_plan
from emdlab.lab.running.resuming import keep_known_optima, merge_stored_twins, missing_tasks
from emdlab.lab.running.stated_bounds import StatedBounds
from emdlab.lab.running.tasks import RunTask, Task
from emdlab.lab.store import FILE_NAME, Store
from emdlab.lab.store.fingerprint import Fingerprints
from emdlab.lab.store.records import FAILURES, READERS, Cell, Done, changed, readable
from emdlab.lab.tables import Tables, read_tables, write_tables
from emdlab.lab.tables.rows import judged_rows
from emdlab.progress import Meter


class _FirstFailure(Exception):
    """Ends the work of a sweep under `fail_fast=true`. The message describes the failed run."""


class _FailureWatch:
    """Judges each row as soon as its run and its optimum are both there, and raises at one that failed."""

    def __init__(self, plan: Plan, bounds: StatedBounds) -> None:
        self._bounds, self._results = bounds, dict[str, Done]()
        self._cells: dict[str, list[Cell]] = defaultdict(list)
        for cell in plan.cells.values():
            for key in filter(None, (cell.run_key, cell.optimum_key)):
                self._cells[key].append(cell)

    def see(self, done: Done, *, stored: bool = False) -> None:
        self._results[done.key] = dataclasses.replace(done, answer=None, instance=None)
        for cell in self._cells.get(done.key, ()):
            run = self._results.get(cell.run_key)
            for row in judged_rows([cell], self._results, self._bounds.of(run) if run else {}).runs:
                if row["status"] in FAILURES:
                    culprit = run if run and run.status != "ok" else self._results[cell.optimum_key]
                    raise _FirstFailure(
                        f"{culprit.record.get('traceback', '')}fail_fast=true stops at the run {row['run']}, "
                        f"{cell.algorithm} on {cell.dataset} ({row['status']}): {row['message']}"
                        + ". That failure is stored; retry=true runs it again."
                        * stored
                    )


def _count(plan: Plan, missing: Mapping[str, Task]) -> str:
    cells = [cell for cell in plan.cells.values() if not cell.skipped]
    to_run = sum(cell.run_key in missing for cell in cells)
    optima = sum(not isinstance(task, RunTask) and not task.waived for task in missing.values())
    return (
        f"{len(cells)} runs: {to_run} to do, {len(cells) - to_run} stored; "
        f"{optima} optima to find; {len(plan.cells) - len(cells)} skipped"
    )


def _resumed(request: Request, plan: Plan, store: Store) -> tuple[dict[str, Done], list[str]]:
    """Fit the plan's cells to the store's. Returns the stored results, and the ids of replaced cells."""
    results, cells = store.results(), store.cells()
    replaced = [] if request.reproduce else merge_stored_twins(plan, cells)
    if not request.settings["force"]:
        keep_known_optima(plan, cells, results)
    return results, replaced


def dry_run(request: Request) -> str:
    """What a sweep would do. Nothing is solved, and no folder is made."""
    check_backend(request.settings["backend"])
    plan, stored = make_plan(request), dict[str, Done]()
    if (request.out / FILE_NAME).is_file():
        with Store(request.out) as store:
            stored, _ = _resumed(request, plan, store)
    cells = plan.cells.values()
    counts = Counter((cell.experiment, cell.algorithm) for cell in cells if not cell.skipped)
    reasons = Counter(cell.skipped for cell in cells if cell.skipped)
    lines = [f"{count:7d}  {experiment}: {algorithm}" for (experiment, algorithm), count in counts.items()]
    lines += [f"{count:7d}  skipped: {reason}" for reason, count in reasons.items()]
    return readable("\n".join([*lines, _count(plan, missing_tasks(plan, stored, request.settings))]))


def publish_tables(folder: Path) -> Tables:
    with Store(folder) as store, store.publishing():
        tables = read_tables(store)
        write_tables(tables, folder)
    return tables


def run(
    request: Request, publish: Callable[[Path], Tables] = publish_tables, *, progress: bool = True
) -> Tables:
    """Bring the output folder's store up to date, and `publish` it. Returns this request's own rows."""
    check_backend(request.settings["backend"])
    plan = make_plan(request)
    if not plan.tasks:
        raise InputError(f"nothing to run: {next(iter(plan.cells.values())).skipped}")
    with Store(request.out, create=True) as store:
        _bring_up_to_date(request, plan, store, progress)
        everything = publish(store.folder)
        alone = {*everything.runs.index, *everything.skipped.index} <= plan.cells.keys()
        overtaken = any(cell in plan.cells for cell in everything.stale.index)  # By a sweep of newer code.
        tables = everything
        if overtaken or not alone:
            tables = dataclasses.replace(read_tables(store, plan.cells), stale=everything.stale)
        _refuse_if_nothing_ran(tables, plan, store)
    return tables


def _bring_up_to_date(request: Request, plan: Plan, store: Store, progress: bool) -> None:
    stored, replaced = _resumed(request, plan, store)
    missing = missing_tasks(plan, stored, request.settings)
    sweep, bounds = _begin(request, plan, store, stored, replaced)
    watch = _FailureWatch(plan, bounds) if request.settings["fail_fast"] else None

    def do(tasks: list[Task], dispatch: Dispatch) -> None:
        with store.adding(sweep) as add:
            for done in dispatch(tasks) if tasks else ():
                add(missing[done.key], done, bounds.of(done))
                meter.advance()
                if watch:
                    watch.see(done)

    with Meter(len(missing), shown=progress) as meter:
        meter.say(_count(plan, missing))
        try:
            for key, done in stored.items():
                if watch and key not in missing:
                    watch.see(done, stored=True)
            # An optimum has the highest limit of its runs, so it comes no later than any that needs it.
            for limit in sorted({plan.limits[key] for key in missing}, reverse=True):
                limited = dataclasses.replace(request, settings={**request.settings, "time_limit": limit})
                tasks = {key: task for key, task in missing.items() if plan.limits[key] == limit}
                waiting = {key: t for key, t in tasks.items() if isinstance(t, RunTask) and t.needs_optimum}
                with open_backend(limited, meter.compiling) as dispatch:
                    do([task for key, task in tasks.items() if key not in waiting], dispatch)
                    do(_with_optima(waiting, plan, store), dispatch)
        except _FirstFailure as failure:
            meter.say(readable(str(failure)))


def _with_optima(waiting: Mapping[str, RunTask], plan: Plan, store: Store) -> list[Task]:
    """The runs that are told their optimum, each with it. Those whose optimum failed are left out."""
    optimum_of = {cell.run_key: cell.optimum_key for cell in plan.cells.values()}
    ready: list[Task] = []
    for key, task in waiting.items():
        optimum = dataclasses.replace(store.result(optimum_of[key]), instance=None, task={})
        if optimum.status == "ok":
            ready.append(dataclasses.replace(task, optimum=optimum))
    return ready


def _begin(
    request: Request, plan: Plan, store: Store, stored: Mapping[str, Done], replaced: list[str]
) -> tuple[int, StatedBounds]:
    """Record the sweep's rows, and judge the folder's stored answers by the bounds as they are stated now.

    Returns the sweep's number, and those bounds. `reproduce` starts its experiments' rows afresh.
    """
    names = [experiment.name for experiment in request.experiments]
    afresh = [*store.notes("experiment"), *names] if request.whole else names if request.reproduce else []
    config = {**request.settings, "experiments": [dataclasses.asdict(e) for e in request.experiments]}
    config["config_dirs"] = [str(folder) for folder in request.catalog.folders]
    cells = {cell.id: cell for cell in store.cells()}
    versions, algorithms = current_versions(plan, cells.values(), request.catalog)
    if READERS in store.notes("version") or any(READERS in done.record for done in stored.values()):
        versions[READERS] = Fingerprints().of_frame_readers()
    current = [cell for cell in (cells | plan.cells).values() if not changed(cell, {}, versions)]
    bounds = StatedBounds(current, algorithms)
    rejudged = bounds.changes(stored, store.notes("bound"))
    sweep = store.begin_sweep(config, plan.cells.values(), afresh, versions, drop=replaced, bounds=rejudged)
    _note_experiments(request, store)
    _note_components(request, plan, algorithms, store)
    return sweep, bounds


def _note_experiments(request: Request, store: Store) -> None:
    """Store what the report needs to know of the experiments and of the folder."""
    earlier = store.notes("experiment")
    notes = {}
    for experiment in request.experiments:
        commands = [] if request.reproduce else earlier.get(experiment.name, {}).get("commands", [])
        notes[experiment.name] = {
            "title": experiment.title,
            "description": experiment.description,
            "generic_figures": experiment.generic_figures,
            "figures": experiment.figures,
            "tables": experiment.tables,
            "baseline": experiment.blocks[0].axes["algorithm"][0],
            "reproduce": request.reproduce,
            "commands": list(dict.fromkeys([*commands, readable(request.command(experiment.name))])),
        }
    store.note("experiment", notes)
    if request.whole:
        store.note("folder", {"every_claim": True})
    if request.reproduce and request.settings["out"] is None:
        store.note("folder", {"paper_figures": True})


def _note_components(request: Request, plan: Plan, algorithms: Mapping[str, Algorithm], store: Store) -> None:
    """Store the labels, and what else the report needs to know of algorithms and datasets.

    One that this sweep does not run keeps the label that it has, unless `labels` names it.
    """
    labels = {name: look for experiment in request.experiments for name, look in experiment.labels.items()}
    for kind, planned in (("algorithm", plan.algorithms), ("dataset", plan.datasets)):
        earlier = store.notes(kind)
        notes = earlier | {name: component.look for name, component in planned.items()}
        for name, algorithm in algorithms.items() if kind == "algorithm" else ():
            notes[name] = notes.get(name, algorithm.look) | {
                "claimed": algorithm.stated.formula if algorithm.stated else None,
                "parameters": algorithm.parameters,
                "problem": algorithm.problem.name,
            }
        notes = {name: note | labels.get(name, {}) for name, note in notes.items()}
        store.note(kind, {name: note for name, note in notes.items() if note != earlier.get(name)})


def _refuse_if_nothing_ran(tables: Tables, plan: Plan, store: Store) -> None:
    """Where every run was refused or had unusable data, the input was at fault."""
    if tables.runs.empty and not tables.skipped.empty:
        raise InputError(f"nothing ran: {tables.skipped['reason'].iloc[-1]}")
    if len(tables.failures) == len(tables.runs) > 0:
        first = store.result(plan.cells[tables.runs.index[0]].optimum_key)
        if first.record.get("bad_input"):
            raise InputError(first.message)
