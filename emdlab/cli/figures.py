"""`emdlab figures`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from emdlab.cli.options import Parser

if TYPE_CHECKING:
    from emdlab.report.publish import Report


def redraw(folder: Path) -> "Report":
    """Write a folder's report, and say where it is."""
    from emdlab.report.publish import write_report

    report = write_report(folder)
    for error in report.errors:
        print(f"emdlab: {error}", file=sys.stderr)
    print(f"Report: {report.page}\nTables: {folder / 'runs.csv'}, {folder / 'claims.csv'}")
    print(f"Figures: {report.figure_folder} ({len(report.figures)})")
    return report


def main(argv: list[str]) -> int:
    parser = Parser("figures", "Redraw tables, figures and report.html from stored runs. Nothing is solved.")
    parser.add_argument("folder", metavar="DIR", type=Path, help="the output folder of a sweep, or results")
    return 1 if redraw(parser.read(argv).folder).errors else 0
