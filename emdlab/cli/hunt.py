"""`emdlab hunt`."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emdlab.cli import sweep

if TYPE_CHECKING:
    from emdlab.lab.hunt.findings import Finding
    from emdlab.lab.hunt.rounds import Climbs
    from emdlab.lab.hunt.targets import Hunt
    from emdlab.lab.tables import Tables

_DESCRIPTION = """Search over coordinates and weights for the instance on which an algorithm does worst.

  emdlab hunt experiment=rigid algorithm=reference_point n=4

The instance is saved, drawn, and judged against the certified optimum; a ratio past the bound exits with 1.
The search is stored as it goes. The same command resumes it, and more rounds extend it."""

_OVERRIDES = """overrides, in Hydra's grammar (a,b and range(5) give a hunt for each value):
  experiment, algorithm              config groups; the experiment gives the axes
  n, m, dim, norm, under, cost       axes; so is any other parameter of the algorithm
  weights=equal_totals|uniform|free  which weights the point sets may have
  start=random|dragged|middle        for alignments: any sets, or sets built like a tight family
  start=FOLDER:RUN, start=FILE.json  start from a run of a sweep, or from a saved instance
  seed=N                             the result depends on this, and not on the workers
  hunt.starts=12                     climbs, each from a random instance
  hunt.rounds=6                      after each, the better half of the climbs goes on
  hunt.steps=300                     instances that one climb tries in one round
  out=DIR                            the output folder (default: outputs/hunt)
  n_jobs=N                           worker processes (default: one for each core)
  time_limit=SECONDS                 for one round of one climb
  force=true, retry=true             search everything again, or only where it failed
  fail_fast=true                     stop after the first round in which a climb fails
  report=false                       draw nothing
  backend=dask backend.address=URL   search on a Dask cluster"""


def main(argv: list[str]) -> int:
    return _run(sweep.parse("hunt", _DESCRIPTION, argv, _OVERRIDES))


@sweep.plain_warnings()
def _run(options: argparse.Namespace) -> int:
    from emdlab.lab.hunt.targets import plan_hunt
    from emdlab.lab.running.backends import check_backend

    hunt = plan_hunt(options.overrides, options.config_dir)
    settings, effort = hunt.request.settings, hunt.effort
    check_backend(settings["backend"])
    if options.cfg:
        print(_composed(hunt), end="")
        return 0
    for reason in hunt.skipped:
        print(f"skipped: {reason}", file=sys.stderr)
    if options.dry_run or settings["dry_run"]:
        for target in hunt.targets:
            print(hunt.command(target))
        print(f"{len(hunt.targets)} to hunt, each over about {effort.legs * effort.steps:,} instances")
        return 0
    try:
        return _hunt(hunt)
    except KeyboardInterrupt:
        print("emdlab: interrupted. The search so far is stored; the same command resumes.", file=sys.stderr)
        return 130


def _composed(hunt: "Hunt") -> str:
    import yaml

    config = {key: value for key, value in hunt.request.settings.items() if key != "axes"}
    targets = [{"algorithm": target.algorithm.name, **target.axes} for target in hunt.targets]
    return yaml.safe_dump({**config, "hunt": vars(hunt.effort), "targets": targets}, sort_keys=False)


def _hunt(hunt: "Hunt") -> int:
    from emdlab.lab.hunt.rounds import search
    from emdlab.lab.store import Store

    with Store(hunt.request.out, create=True) as store:
        everything = search(hunt, store)
    passed = any(climbs.worst for climbs in everything) and _judge(hunt, everything)
    for climbs in everything:
        if climbs.worst is None and not climbs.problems:
            print(f"skipped: {climbs.lost[0].message}", file=sys.stderr)
        for line in climbs.problems:
            print(f"emdlab: {line}", file=sys.stderr)
    return 0 if passed and not any(climbs.problems for climbs in everything) else 1


def _judge(hunt: "Hunt", everything: "list[Climbs]") -> bool:
    from emdlab.cli.figures import announce
    from emdlab.lab.hunt.findings import certify
    from emdlab.lab.running.sweep import publish_tables

    reports = []

    def publish_report(folder: Path) -> "Tables":
        from emdlab.report.publish import write_report

        reports.append(write_report(folder))
        return reports[0].tables

    drawing = hunt.request.settings["report"]
    tables, findings = certify(hunt, everything, publish_report if drawing else publish_tables)
    pictures = {}
    if drawing:
        from emdlab.report.figures.hunt import write_pictures

        pictures = write_pictures(hunt.request.out, {finding.cell: finding.file for finding in findings})
    for finding in findings:
        _show(finding, pictures.get(finding.cell))
    return all(map(announce, reports)) and tables.passed


def _show(finding: "Finding", picture: Path | None) -> None:
    from emdlab.cli.output import print_lines
    from emdlab.digits import rounded_down
    from emdlab.report.summary import number

    row, target = finding.row, finding.target
    axes = " ".join(f"{name}={value}" for name, value in target.axes.items() if not name.startswith("opt_"))
    lines = {"algorithm": f"{target.algorithm.name} ({axes})"}
    if isinstance(row["message"], str):
        lines[row["status"]] = row["message"]
    else:
        optimum = f"{row['opt_lower']:.7g} to {row['opt_upper']:.7g}"
        lines["worst found"] = (
            f"{rounded_down(finding.ratio, 6)} (value {row['value']:.7g}, optimum {optimum})"
        )
        if bounds := [_described(check) for check in finding.bounds if number(check["bound"])]:
            lines["bound"] = ", ".join(bounds)
        lines["verdict"] = row["verdict"]
    print_lines({**lines, "instance": str(finding.file), **({"picture": str(picture)} if picture else {})})
    print()


def _described(check: dict[str, Any]) -> str:
    additive = f" (+{check['additive']:.3g})" if check["additive"] else ""
    return f"{check['bound']:.6g}{additive} ({check['claim']})"
