"""A plan against what its folder holds already: which tasks are missing, and which rows stay as they are."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

from emdlab.lab.running.plan import Plan
from emdlab.lab.running.tasks import RunTask, Task
from emdlab.lab.store.fingerprint import Fingerprints
from emdlab.lab.store.records import FAILURES, READERS, Cell, Done


def stands(done: Done | None, settings: Mapping[str, Any], fingerprints: Fingerprints) -> bool:
    """Whether a stored result makes its task unnecessary."""
    if (
        done is None
        or done.status == "damaged"
        or settings["force"]
        or (settings["retry"] and done.status in FAILURES)
        or (READERS in done.record and done.record[READERS] != fingerprints.of_frame_readers())
    ):
        return False
    return bool(done.record.get("time_limit", math.inf) >= settings["time_limit"])


def missing_tasks(plan: Plan, stored: Mapping[str, Done], settings: Mapping[str, Any]) -> dict[str, Task]:
    """The tasks that must be done, by key, in the plan's order."""
    under = {limit: {**settings, "time_limit": limit} for limit in set(plan.limits.values())}
    wanted = {key for cell in plan.cells.values() for key in (cell.run_key, cell.optimum_key)}
    keys, fingerprints = set(), Fingerprints()
    for key in wanted & plan.tasks.keys():
        if not stands(stored.get(key), under[plan.limits[key]], fingerprints):
            keys.add(key)
    for cell in plan.cells.values():
        run = plan.tasks.get(cell.run_key)
        if isinstance(run, RunTask) and run.needs_optimum:  # Such a run lives and dies with its optimum.
            if cell.optimum_key in keys:
                keys.add(run.key)
            elif stored[cell.optimum_key].status != "ok":
                keys.discard(run.key)
    return {key: task for key, task in plan.tasks.items() if key in keys}


def keep_known_optima(plan: Plan, cells: Iterable[Cell], stored: Mapping[str, Done]) -> None:
    """`optimum=false` starts no search, but it does not take a bracket from a row that has one."""
    for cell in cells:
        optimum = stored.get(cell.optimum_key)
        known = optimum is not None and optimum.status == "ok" and "lower" in optimum.record
        if known and cell.id in plan.without_optimum and cell.id in plan.cells:
            plan.cells[cell.id] = cell


def merge_stored_twins(plan: Plan, cells: Iterable[Cell]) -> list[str]:
    """Keep a run from having a row in one block from an earlier sweep, and in another from this one.

    An overridden block gives way to the stored row. A block as it is written takes the run over, and the ids
    of the stored rows that it thereby replaces are returned.
    """
    twins = {(cell.setting, cell.code): cell for cell in cells if cell.id not in plan.cells}
    overridden = {experiment for experiment, _ in plan.overridden_blocks}
    replaced = []
    for cell in list(plan.cells.values()) if twins else ():
        twin = twins.get((cell.setting, cell.code))
        if twin is not None and (cell.experiment, cell.block) in plan.overridden_blocks:
            plan.cells[twin.id] = dataclasses.replace(plan.cells.pop(cell.id), id=twin.id, block=twin.block)
            if cell.id in plan.without_optimum:
                plan.without_optimum.add(twin.id)
        elif twin is not None and cell.experiment not in overridden:
            replaced.append(twin.id)
    return replaced
