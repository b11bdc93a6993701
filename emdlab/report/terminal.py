"""The tables on the terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from emdlab.lab.tables import Tables
from emdlab.report.summary import NUMERIC, claims_summary, runs_summary

_COLORS = {"holds": "green", "violated": "bold red", "undecided": "yellow", "expected_failure": "cyan"}
_MOST_LINES = 8


def _printable(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def _table(frame: pd.DataFrame) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name in frame.columns:
        table.add_column(name, justify="right" if name in NUMERIC else "left", overflow="fold")
    for line in frame.to_numpy():
        cells = [Text(_printable(cell)) for cell in line]
        cells[-1].stylize(_COLORS.get(line[-1], ""))
        table.add_row(*cells)
    return table


def _tally(heading: str, counts: pd.Series, file: str) -> list[str]:
    lines = [f"{count} {heading}: {_printable(reason)}" for reason, count in counts.items()]
    return lines if len(lines) <= _MOST_LINES else [*lines[:_MOST_LINES], f"... and more in {file}"]


def print_tables(tables: Tables, *, by_algorithm: bool) -> None:
    """The claims, after the lines for each algorithm if those are wanted; then skips and failures."""
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 250
    claims = claims_summary(tables.claims).drop(columns=["theorem", "proven"], errors="ignore")
    lines_by_algorithm = runs_summary(tables.runs) if by_algorithm else pd.DataFrame()
    if tables.runs["experiment"].nunique() == 1:
        lines_by_algorithm = lines_by_algorithm.drop(columns="experiment", errors="ignore")
    for frame in (lines_by_algorithm, claims):
        if not frame.empty:
            console.print(_table(frame))
            console.print()
    failures = tables.failures
    causes = (
        failures["algorithm"] + " (" + failures["status"] + "), " + failures["message"]
        if len(failures)
        else None
    )
    lines = _tally("skipped", tables.skipped["reason"].value_counts(sort=False), "skipped.csv")
    if causes is not None:
        lines += _tally("failed", causes.value_counts(sort=False), "runs.csv")
        lines.append("Failed runs are stored too; retry=true runs them again.")
    for line in lines:
        console.print(line, soft_wrap=True)
