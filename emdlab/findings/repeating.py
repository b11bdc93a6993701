"""The command that runs one stored run again, and nothing else."""

import itertools
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from emdlab.findings.study import Study, cell_of
from emdlab.lab.config.catalog import COMPONENTS
from emdlab.lab.config.overrides import key_of_axis, spelling
from emdlab.lab.hunt.findings import EXPERIMENT as HUNT
from emdlab.lab.store import Store
from emdlab.lab.store.records import NOT_SOUGHT, Cell


def command_for(study: Study, run: Any) -> str:
    """An `emdlab sweep` with one value on each axis, which writes to a folder of its own."""
    cell, name = cell_of(study, run), study.row(run)["run"]
    with Store(study.folder) as store:
        sweeps = store.sweeps()
        commands = store.notes("experiment").get(cell.experiment, {}).get("commands", [])
    config, axes = next(filter(None, (_block_of(cell, config) for config in reversed(sweeps))), ({}, {}))
    earlier = shlex.split(commands[-1].splitlines()[0])[2:] if commands else []
    folders = [_as_typed(folder) for folder in config.get("config_dirs", ()) if Path(folder).is_dir()]
    folders = folders or [folder for flag, folder in itertools.pairwise(earlier) if flag == "--config-dir"]

    words = [word for folder in folders for word in ("--config-dir", folder)]
    values: dict[str, Any] = {"algorithm": cell.algorithm, "dataset": cell.dataset}
    values |= {key_of_axis(axis): cell.axes[axis] for axis in axes if axis in cell.axes}
    if cell.experiment == HUNT:  # Its blocks are made up as it goes, so no file has them.
        values = {"experiment": "rigid" if cell.axes.get("under", "none") != "none" else "distance", **values}
    else:
        # The words that set no axis choose a config, a scale or a group of the user's.
        known = {
            "experiment",
            "only_run",
            *COMPONENTS,
            *(key_of_axis(axis) for block in _blocks(cell, *sweeps) for axis in block["axes"]),
        }
        words += [word for word in earlier if "=" in word and word.partition("=")[0] not in known]
        words = [word for word in words if word != "optimum=false"]
        values = {"experiment": cell.experiment, **values, "only_run": name}
    if study.row(run)["opt_status"] == NOT_SOUGHT:
        values["optimum"] = False
    words += [f"{key}={spelling([value])}" for key, value in values.items()]
    return shlex.join(["emdlab", "sweep", *words, f"out=outputs/{name}"])


def _blocks(cell: Cell, *configs: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    experiments = (one for config in configs for one in config.get("experiments", ()))
    return [block for one in experiments if one["name"] == cell.experiment for block in one["blocks"]]


def _block_of(cell: Cell, config: Mapping[str, Any]) -> tuple[Mapping[str, Any], Mapping[str, Any]] | None:
    """A sweep's config and the axes of its block that has this cell, if one has."""
    own = {**cell.axes, "algorithm": cell.algorithm, "dataset": cell.dataset}

    def offers(axis: str, values: list[Any]) -> bool:
        # An axis that follows another is stored as a mapping, and "auto" is resolved run by run.
        return axis not in own or any(v in (own[axis], None, "auto") or isinstance(v, dict) for v in values)

    for block in _blocks(cell, config):
        if block["name"] == cell.block and all(offers(*axis) for axis in block["axes"].items()):
            return config, block["axes"]
    return None


def _as_typed(folder: str) -> str:
    here, path = Path.cwd().resolve(), Path(folder)
    return str(path.relative_to(here) if path.is_relative_to(here) else path)
