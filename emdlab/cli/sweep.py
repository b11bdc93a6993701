"""`emdlab sweep`, and what `emdlab reproduce` shares with it."""

import argparse
import contextlib
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emdlab.cli.options import Parser
from emdlab.cli.output import printable

if TYPE_CHECKING:
    from emdlab.lab.config.request import Request
    from emdlab.lab.tables import Tables

_DESCRIPTION = """Run algorithms over datasets and axes, and judge each run against the certified optimum.

  emdlab sweep experiment=rigid algorithm=reference_point,fptas dataset=uniform,clusters \\
               dim=2,3 epsilon=0.5,0.25 n=8 seed='range(5)' n_jobs=2 out=DIR

Each run is stored as it arrives. The same command again runs only what is missing."""

_OVERRIDES = """overrides, in Hydra's grammar (a,b and range(5) sweep; `emdlab list` shows the names):
  experiment, algorithm, dataset     config groups; glob(*) is all of one
  n, dim, epsilon, norm, seed        axes; so is any other parameter of an algorithm or a dataset
  under, cost, reflections           axes of an alignment
  scale=default|full|quick           the size of the experiments
  out=DIR                            the output folder
  n_jobs=N                           worker processes (default: one for each core)
  time_limit=SECONDS                 for one run; a longer one becomes a row with the status timeout
  force=true, retry=true             run everything again, or only the stored failures
  fail_fast=true                     stop at the first failed run, and print its traceback
  optimum=false                      search for no optimum: values and times, but no ratios
  labels.NAME=TEXT                   what tables and figures call an algorithm or a dataset
  only_run=ID                        keep just this run, as in the command that `emdlab show` prints
  report=false                       write the CSV files only
  backend=dask backend.address=URL   run on a Dask cluster"""


def parse(command: str, description: str, argv: list[str], epilog: str = _OVERRIDES) -> argparse.Namespace:
    parser = Parser(command, description, epilog)
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE")
    parser.add_config_dir()
    parser.add_argument("--config-name", "-cn", metavar="NAME", help="in place of config.yaml in your folder")
    parser.add_argument("--cfg", "-c", choices=["job"], help="print the composed config, and run nothing")
    parser.add_argument(
        "--resolve", action="store_true", help="accepted; --cfg always resolves interpolations"
    )
    parser.add_argument(
        "--multirun", "-m", "--run", "-r", action="store_true", help="accepted; lists sweep without it too"
    )
    parser.add_argument("--dry-run", action="store_true", help="count the runs, and run nothing")
    options = parser.read(argv)
    if options.config_name is not None:
        options.overrides.insert(0, f"config_name='{options.config_name}'")
    return options


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each warning about the config at once, once, and as one line."""
    from emdlab.lab import ConfigWarning

    said: set[str] = set()
    show = warnings.showwarning

    def show_plainly(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if category is not ConfigWarning:
            show(message, category, *where, **more)
        elif str(message) not in said:
            said.add(str(message))
            print(f"emdlab: warning: {printable(message)}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", ConfigWarning)
        warnings.showwarning = show_plainly
        yield


@plain_warnings()
def run(options: argparse.Namespace, *, reproduce: bool) -> int:
    from emdlab.lab.config.request import resolve

    request = resolve(options.overrides, config_dirs=options.config_dir, reproduce=reproduce)
    if options.cfg:
        print(_composed(request), end="")
        return 0
    if options.dry_run or request.settings["dry_run"]:
        from emdlab.lab.running.sweep import dry_run

        print(dry_run(request))
        return 0
    return _sweep(request)


def _sweep(request: "Request") -> int:
    from emdlab.cli.figures import announce
    from emdlab.lab.running import sweep
    from emdlab.report.terminal import print_tables

    reports = []

    def publish_report(folder: Path) -> "Tables":
        from emdlab.report.publish import write_report

        reports.append(write_report(folder, redraw=False))
        return reports[0].tables

    try:
        tables = sweep.run(request, publish_report if request.settings["report"] else sweep.publish_tables)
    except KeyboardInterrupt:
        print("emdlab: interrupted. Finished runs are stored; the same command resumes.", file=sys.stderr)
        return 130
    print_tables(tables, by_algorithm=not request.reproduce)
    for notice in filter(None, (tables.cut_short_notice, tables.stale_notice)):
        print(notice)
    if not reports:
        print(f"Tables: {request.out / 'runs.csv'}")
    drawn = all(map(announce, reports))
    return 0 if tables.passed and drawn else 1


def _composed(request: "Request") -> str:
    import yaml

    from emdlab.lab.config.catalog import COMPONENTS
    from emdlab.lab.config.interpolation import Tied
    from emdlab.lab.running.plan import make_plan

    make_plan(request)  # A misspelt key is an error here too.
    config = {key: value for key, value in request.settings.items() if key != "axes"}
    config["out"] = str(request.out)
    blocks = [block for experiment in request.experiments for block in experiment.blocks]
    config["experiment"] = {
        experiment.name: [
            ({"name": block.name} if block.name else {}) | block.axes for block in experiment.blocks
        ]
        for experiment in request.experiments
    }
    for group in COMPONENTS:
        config[group] = request.catalog.load(group, [name for block in blocks for name in block.axes[group]])

    class Dumper(yaml.SafeDumper):
        def ignore_aliases(self, data: object) -> bool:
            return True

        def represent_list(self, data: list[object]) -> yaml.SequenceNode:
            flat = not any(isinstance(item, dict) for item in data)
            return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=flat)

    Dumper.add_representer(Tied, lambda dumper, tie: dumper.represent_data(tie.template))
    Dumper.add_representer(list, Dumper.represent_list)
    return yaml.dump(config, Dumper=Dumper, sort_keys=False, allow_unicode=True, width=110)


def main(argv: list[str]) -> int:
    return run(parse("sweep", _DESCRIPTION, argv), reproduce=False)
