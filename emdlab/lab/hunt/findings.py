"""What counts: each target's worst instance is saved, read back and judged by an ordinary sweep."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import emdlab
from emdlab.lab.config.request import Block, Experiment, Request
from emdlab.lab.datasets.hunted import DATASETS, as_json
from emdlab.lab.hunt.rounds import Climbs
from emdlab.lab.hunt.steering import floor_of
from emdlab.lab.hunt.targets import Hunt, Target
from emdlab.lab.model import Instance
from emdlab.lab.running.sweep import run
from emdlab.lab.tables import Tables, write_file
from emdlab.lab.verification import stored_proof

EXPERIMENT = "hunt"
_DESCRIPTION = "The worst instance that each search found, against the certified optimum."
_MEASURED = ("value", "opt_lower", "opt_upper", "bound", "additive", "claim", "verdict", "status")
_FINE_OPTIMUM = 1e-6
"""A hunt ends close to any bound that is tight, and only a narrow bracket gives a verdict there."""


@dataclass(frozen=True)
class Finding:
    target: Target
    file: Path
    cell: str
    """Its row in the tables."""
    row: dict[str, Any]
    ratio: float
    """value / opt_upper, but never against less than the floor; NaN if the run failed."""
    bounds: list[dict[str, Any]]
    """Every claim that it was checked against, with its `bound` and `additive`."""


@dataclass(frozen=True)
class _Judging(Request):
    hunting: str = ""

    def command(self, experiment: str) -> str:
        return self.hunting


def certify(
    hunt: Hunt, everything: list[Climbs], publish: Callable[[Path], Tables]
) -> tuple[Tables, list[Finding]]:
    found = {c.target.name(hunt.effort): (c.target, c.worst) for c in everything if c.worst is not None}
    files = {name: hunt.request.out / "instances" / f"{name}.json" for name in found}
    notes = {name: _notes(hunt, target) for name, (target, _) in found.items()}
    for name, (target, instance) in found.items():
        write_file(files[name], as_json(instance, target.data, notes[name]))

    blocks = tuple(Block(name, _axes(hunt, target, files[name])) for name, (target, _) in found.items())
    labels = {name: look for own in hunt.request.experiments for name, look in own.labels.items()}
    request = {
        **vars(hunt.request),
        "experiments": (Experiment(EXPERIMENT, "The hunt", _DESCRIPTION, False, blocks, labels=labels),),
        "overridden": {"dataset": []},
        # The files are on this machine, which a cluster need not see.
        "settings": {**hunt.request.settings, "backend": {"name": "joblib"}, "fail_fast": False},
    }
    commands = "\n".join(note["command"] for note in notes.values())
    tables = run(_Judging(**request, hunting=commands), publish)

    findings = []
    for cell, row in tables.runs.to_dict("index").items():
        (target, instance), file = found[row["block"]], files[row["block"]]
        ratio = _counted(row, instance)
        measured = {"ratio": ratio, **{name: row[name] for name in _MEASURED}}
        found_out = {"measured": _finite(measured)}
        if math.isfinite(ratio) and (proof := stored_proof(hunt.request.out, str(cell))):
            found_out["proof"] = proof
        write_file(file, as_json(instance, target.data, notes[row["block"]] | found_out))
        checks = tables.checks[tables.checks.index == cell].reindex(columns=["claim", "bound", "additive"])
        bounds = [{str(name): entry for name, entry in check.items()} for check in checks.to_dict("records")]
        findings.append(Finding(target, file, cell, row, ratio, bounds))
    return tables, findings


def _axes(hunt: Hunt, target: Target, file: Path) -> dict[str, list[Any]]:
    axes = {**target.axes, "algorithm": target.algorithm.name, "dataset": DATASETS[target.data]}
    if target.algorithm.problem.name == "alignment" and "opt_eps" not in hunt.request.overridden:
        axes["opt_eps"] = _FINE_OPTIMUM
    return {name: [value] for name, value in {**axes, "found": str(file.absolute())}.items()}


def _notes(hunt: Hunt, target: Target) -> dict[str, Any]:
    axes = {name: "inf" if value == math.inf else value for name, value in target.axes.items()}
    return {
        "command": hunt.command(target),
        "emdlab": emdlab.__version__,
        "algorithm": target.algorithm.name,
        "axes": {name: value for name, value in axes.items() if not name.startswith("opt_")},
    }


def _counted(row: dict[str, Any], instance: Instance) -> float:
    """Any number above the optimum gives a true lower bound on the ratio, so the floor may stand in."""
    against = max(row["opt_upper"], floor_of(instance))
    return row["ratio_lower"] if against == row["opt_upper"] else row["value"] / against


def _finite(entries: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in entries.items() if isinstance(value, str) or math.isfinite(value)}
