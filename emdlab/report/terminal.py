"""The tables on the terminal."""

from collections import Counter
from collections.abc import Iterable, Iterator

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from emdlab.lab.tables import OWN, Tables
from emdlab.report.summary import MOST_LINES, NUMERIC, by_paper, claims_summary, runs_summaries

_COLORS = {"holds": "green", "violated": "bold red", "undecided": "yellow", "expected_failure": "cyan"}
_MOST_LINES = 8
_WIDEST_CLAIM = 28


def _printable(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def _table(frame: pd.DataFrame) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name in frame.columns:
        table.add_column(Text(name), justify="right" if name in NUMERIC else "left", overflow="fold")
    for line in frame.to_numpy():
        cells = [Text(_printable(cell)) for cell in line]
        cells[-1].stylize(_COLORS.get(line[-1], ""))
        table.add_row(*cells)
    return table


def _tally(heading: str, reasons: Iterable[str], file: str) -> list[str]:
    lines = [f"{count} {heading}: {_printable(reason)}" for reason, count in Counter(reasons).items()]
    return lines if len(lines) <= _MOST_LINES else [*lines[:_MOST_LINES], f"... and more in {file}"]


def _summary_lines(tables: Tables) -> Iterator[Table | str]:
    summaries = runs_summaries(tables.runs)
    for experiment, summary in summaries.items():
        yield from [_printable(experiment)] * (len(summaries) > 1)
        yield _table(summary.head(MOST_LINES))
        yield from [f"... and {len(summary) - MOST_LINES} more in summary.md"] * (len(summary) > MOST_LINES)
        yield ""


def _claim_lines(tables: Tables) -> Iterator[Table | str]:
    """A table for each paper, with its miss rates below it, so that 80 columns are enough."""
    for paper, own in by_paper(claims_summary(tables.claims)):
        shown = own.drop(columns=["theorem", "proven", "claimed", "misses", "worst run"], errors="ignore")
        bound = "claimed" if paper == OWN else "bound"
        table = _table(shown.rename(columns={"claim": f"claim ({paper})", "bound": bound}))
        names = table.columns[0]  # On a narrow screen the numbers wrap, and the names stay whole.
        names.no_wrap, names.max_width = True, _WIDEST_CLAIM
        yield table
        for claim, misses in zip(own["claim"], own.get("misses", ()), strict=False):
            if misses:
                yield f"{_printable(claim)} missed its bound in {misses}"
        for claim, run in zip(own["claim"], own.get("worst run", ()), strict=False):
            if run:
                yield f"{_printable(claim)} is violated; `emdlab show DIR {run}` opens its worst run."
        yield ""


def _trouble_lines(tables: Tables) -> Iterator[str]:
    yield from _tally("skipped", tables.skipped["reason"], "skipped.csv")
    if not tables.failures.empty:
        causes = (f"{run.algorithm} ({run.status}), {run.message}" for run in tables.failures.itertuples())
        yield from _tally("failed", causes, "runs.csv")
        lost = f"{len(tables.failures):,} of {len(tables.runs):,} runs failed"
        yield f"{lost}. They are stored too; retry=true runs them again."


def _console() -> Console:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 250
    return console


def print_frame(frame: pd.DataFrame) -> None:
    """A table whose cells are text already."""
    _console().print(_table(frame))


def print_tables(tables: Tables, *, by_algorithm: bool) -> None:
    """The claims, after a line for each algorithm if those are wanted; then skips and failures."""
    console = _console()
    summary = _summary_lines(tables) if by_algorithm else ()
    for part in (*summary, *_claim_lines(tables), *_trouble_lines(tables)):
        console.print(part, soft_wrap=isinstance(part, str))
