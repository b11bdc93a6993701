"""`emdlab figures`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from emdlab.cli.options import Parser

if TYPE_CHECKING:
    from emdlab.report.publish import Report


def announce(report: "Report") -> bool:
    """Say where a report is. Returns whether all its figures could be drawn."""
    for error in report.errors:
        print(f"emdlab: {error}", file=sys.stderr)
    tables = ", ".join(str(report.page.with_name(name)) for name in ("runs.csv", "claims.csv"))
    print(f"Report: {report.page}\nTables: {tables}\nFigures: {report.figure_folder} ({len(report.figures)})")
    return not report.errors


def main(argv: list[str]) -> int:
    parser = Parser("figures", "Redraw tables, figures and report.html from stored runs. Nothing is solved.")
    parser.add_argument("folder", metavar="DIR", type=Path, help="the output folder of a sweep, or results")
    parser.add_argument("--out", metavar="DIR", type=Path, help="write there, as for a read-only folder")
    options = parser.read(argv)
    from emdlab.report.publish import write_report

    return 0 if announce(write_report(options.folder, out=options.out)) else 1
