"""Running a plan: do the tasks that the store lacks, and store each as it arrives."""

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from emdlab.errors import InputError
from emdlab.lab.config.request import Request
from emdlab.lab.running.backends import check_backend, open_backend
from emdlab.lab.running.plan import Plan, current_versions, make_plan
from emdlab.lab.running.tasks import RunTask, Task
from emdlab.lab.store import FILE_NAME, Store
from emdlab.lab.store.records import FAILURES, Done
from emdlab.lab.tables import Tables, read_tables, write_tables
from emdlab.progress import Meter


def stands(done: Done | None, settings: Mapping[str, Any]) -> bool:
    """Whether a stored result makes its task unnecessary."""
    if (
        done is None
        or done.status == "damaged"
        or settings["force"]
        or (settings["retry"] and done.status in FAILURES)
    ):
        return False
    return bool(done.record.get("time_limit", math.inf) >= settings["time_limit"])


def _missing(plan: Plan, stored: Mapping[str, Done], settings: Mapping[str, Any]) -> dict[str, Task]:
    under = {limit: {**settings, "time_limit": limit} for limit in set(plan.limits.values())}
    keys = {key for key in plan.tasks if not stands(stored.get(key), under[plan.limits[key]])}
    for cell in plan.cells.values():
        run = plan.tasks.get(cell.run_key)
        if isinstance(run, RunTask) and run.needs_optimum:  # Such a run lives and dies with its optimum.
            if cell.optimum_key in keys:
                keys.add(run.key)
            elif stored[cell.optimum_key].status != "ok":
                keys.discard(run.key)
    return {key: task for key, task in plan.tasks.items() if key in keys}


def _count(plan: Plan, missing: Mapping[str, Task]) -> str:
    cells = [cell for cell in plan.cells.values() if not cell.skipped]
    to_run = sum(cell.run_key in missing for cell in cells)
    optima = sum(not isinstance(task, RunTask) for task in missing.values())
    return (
        f"{len(cells)} runs: {to_run} to do, {len(cells) - to_run} stored; "
        f"{optima} optima to find; {len(plan.cells) - len(cells)} skipped"
    )


def dry_run(request: Request) -> str:
    """What a sweep would do. Nothing is solved, and no folder is made."""
    check_backend(request.settings["backend"])
    plan, stored = make_plan(request), {}
    if (request.out / FILE_NAME).is_file():
        with Store(request.out) as store:
            stored = store.results()
    cells = plan.cells.values()
    counts = Counter((cell.experiment, cell.algorithm) for cell in cells if not cell.skipped)
    reasons = Counter(cell.skipped for cell in cells if cell.skipped)
    lines = [f"{count:7d}  {experiment}: {algorithm}" for (experiment, algorithm), count in counts.items()]
    lines += [f"{count:7d}  skipped: {reason}" for reason, count in reasons.items()]
    return "\n".join([*lines, _count(plan, _missing(plan, stored, request.settings))])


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
        missing = _missing(plan, store.results(), request.settings)
        sweep = _record(request, plan, store)
        with Meter(len(missing), shown=progress) as meter:
            meter.say(_count(plan, missing))
            # An optimum has the highest limit of its runs, so it comes no later than any that needs it.
            for limit in sorted({plan.limits[key] for key in missing}, reverse=True):
                limited = dataclasses.replace(request, settings={**request.settings, "time_limit": limit})
                tasks = {key: task for key, task in missing.items() if plan.limits[key] == limit}
                _work(limited, plan, tasks, store, sweep, meter)
        everything = publish(store.folder)
        alone = {*everything.runs.index, *everything.skipped.index} <= plan.cells.keys()
        overtaken = any(cell in plan.cells for cell in everything.stale.index)  # By a sweep of newer code.
        tables = everything
        if overtaken or not alone:
            tables = dataclasses.replace(read_tables(store, plan.cells), stale=everything.stale)
        _refuse_if_nothing_ran(tables, plan, store)
    return tables


def _work(
    request: Request, plan: Plan, missing: dict[str, Task], store: Store, sweep: int, meter: Meter
) -> None:
    waiting = {key: task for key, task in missing.items() if isinstance(task, RunTask) and task.needs_optimum}
    optimum_of = {cell.run_key: cell.optimum_key for cell in plan.cells.values()}

    with open_backend(request, meter.compiling) as dispatch:

        def do(tasks: list[Task]) -> None:
            with store.adding(sweep) as add:
                for done in dispatch(tasks) if tasks else ():
                    add(missing[done.key], done)
                    meter.advance()

        do([task for key, task in missing.items() if key not in waiting])
        second: list[Task] = []
        for key, task in waiting.items():
            optimum = dataclasses.replace(store.result(optimum_of[key]), instance=None)
            if optimum.status == "ok":
                second.append(dataclasses.replace(task, optimum=optimum))
        do(second)


def _record(request: Request, plan: Plan, store: Store) -> int:
    """Store what the tables and the report need besides the results. `reproduce` starts its rows afresh."""
    earlier = store.notes("experiment")
    names = [experiment.name for experiment in request.experiments]
    replace = [*earlier, *names] if request.whole else names if request.reproduce else []
    config = {**request.settings, "experiments": [dataclasses.asdict(e) for e in request.experiments]}
    versions = current_versions(plan, store.cells(), request.catalog)
    sweep = store.begin_sweep(config, plan.cells.values(), replace, versions)
    notes = {}
    for experiment in request.experiments:
        commands = [] if request.reproduce else earlier.get(experiment.name, {}).get("commands", [])
        notes[experiment.name] = {
            "title": experiment.title,
            "description": experiment.description,
            "generic_figures": experiment.generic_figures,
            "figures": experiment.figures,
            "reproduce": request.reproduce,
            "commands": list(dict.fromkeys([*commands, request.command(experiment.name)])),
        }
    store.note("experiment", notes)
    looks = {
        name: {
            **algorithm.look,
            "proven": algorithm.stated.formula if algorithm.stated else None,
            "parameters": algorithm.parameters,
        }
        for name, algorithm in plan.algorithms.items()
    }
    store.note("algorithm", looks)
    if request.whole:
        store.note("folder", {"every_claim": True})
    if request.reproduce and request.settings["out"] is None:
        store.note("folder", {"paper_figures": True})
    return sweep


def _refuse_if_nothing_ran(tables: Tables, plan: Plan, store: Store) -> None:
    """Where every run was refused or had unusable data, the input was at fault."""
    if tables.runs.empty and not tables.skipped.empty:
        raise InputError(f"nothing ran: {tables.skipped['reason'].iloc[-1]}")
    if len(tables.failures) == len(tables.runs) > 0:
        first = store.result(plan.cells[tables.runs.index[0]].optimum_key)
        if first.record.get("bad_input"):
            raise InputError(first.message)
