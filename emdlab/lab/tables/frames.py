"""The tables of an output folder as DataFrames."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import pandas as pd

from emdlab.lab.store.database import Store
from emdlab.lab.store.records import FAILURES, Bounds, Cell, Done, changed
from emdlab.lab.tables.claims import CLAIM_COLUMNS, RATES, claim_rows
from emdlab.lab.tables.ids import IDS
from emdlab.lab.tables.rows import JUDGED, LEADING, MEASURED, Row, judged_rows

_CHECKED = (*MEASURED, "at_least", "failure_probability", "outcome", "verdict", "evidence_for")


@dataclass(frozen=True)
class Tables:
    """Runs, checks and skipped cells are indexed by the id of their cell in the store."""

    runs: pd.DataFrame
    checks: pd.DataFrame
    skipped: pd.DataFrame
    rates: pd.DataFrame
    claims: pd.DataFrame
    stale: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["stale", "rerun"]))
    """Runs of code that has since changed, which are in no other table. `stale` says what changed, and
    `rerun` whether a current row has taken its place."""

    @property
    def cut_short_notice(self) -> str:
        """A sentence on the runs whose optimum was stopped at the time limit, if there are any."""
        count = (self.runs["opt_status"] == "time_limit").sum()
        notice = (
            f"Runs with a wider bracket, since the search for their optimum passed time_limit: {count:,}."
        )
        return f"{notice} A higher limit searches again." if count else ""

    @property
    def stale_notice(self) -> str:
        """A sentence on the stale runs that are missing from the other tables, if there are any."""
        missing = self.stale[~self.stale["rerun"].astype(bool)]
        if missing.empty:
            return ""
        count = len({cell.partition("-")[0] for cell in missing.index})
        causes = sorted({cause for causes in missing["stale"] for cause in causes.split(", ")})
        named = ", ".join(causes[:4]) + ", ..." * (len(causes) > 4)
        return (
            f"Stale runs, which are in stale.csv and in no other table or figure: {count:,} "
            f"(changed since: {named}). Sweep them again to bring them back."
        )

    @property
    def failures(self) -> pd.DataFrame:
        return self.runs[self.runs["status"].isin(FAILURES)]

    @property
    def passed(self) -> bool:
        return self.failures.empty and not (self.runs["verdict"] == "violated").any()


def read_tables(store: Store, cells: Collection[str] | None = None) -> Tables:
    """Judge the stored runs of a folder, and return its tables.

    Parameters
    ----------
    store : Store
        The folder's open store.
    cells : collection of str, optional
        The `cell` of each row that is wanted. By default every row whose code has not changed since it ran.

    Returns
    -------
    Tables
        The DataFrames `runs`, `checks`, `skipped`, `rates`, `claims` and `stale`.

    Examples
    --------
    >>> from emdlab.lab.store import Store
    >>> from emdlab.lab.tables import read_tables
    >>> with Store("empty", create=True) as store:
    ...     len(read_tables(store).runs)
    0
    """
    stored, results, current = store.cells(), store.results(), store.notes("version")
    changes = {cell.id: changed(cell, results, current) for cell in stored}
    chosen = [cell for cell in stored if (not changes[cell.id] if cells is None else cell.id in cells)]
    outdated = [cell for cell in stored if cells is None and changes[cell.id]]
    bounds = store.notes("bound")
    rows = judged_rows(chosen, results, bounds)
    finished = {row["cell"] for row in (*rows.runs, *rows.skipped)}
    axes = sorted(rows.axes - {*LEADING, "cell"})
    whole = cells is None and store.notes("folder").get("every_claim", False)
    claims = claim_rows(rows, store.notes("algorithm"), list_unchecked=whole)
    return Tables(
        runs=_frame(rows.runs, (*LEADING, *axes, *MEASURED, *JUDGED)),
        checks=_frame(rows.checks, (*LEADING, *axes, *_CHECKED)),
        skipped=_frame(rows.skipped, (*LEADING, *axes, "reason")).drop(columns=list(IDS)),
        rates=pd.DataFrame(rows.rates, columns=["claim", *RATES, "verdict"]),
        claims=pd.DataFrame(claims, columns=CLAIM_COLUMNS),
        stale=_stale(outdated, results, bounds, changes, [cell for cell in chosen if cell.id in finished]),
    )


def _stale(
    cells: list[Cell],
    results: Mapping[str, Done],
    bounds: Bounds,
    changes: Mapping[str, str],
    current: list[Cell],
) -> pd.DataFrame:
    """A stale row counts as `rerun` if one of the `current` rows has its parameters, or its very result."""
    places, shown = {cell.place for cell in current}, {(cell.experiment, cell.run_key) for cell in current}
    marks = {
        cell.id: {
            "stale": changes[cell.id],
            "rerun": cell.place in places or (cell.experiment, cell.run_key) in shown,
        }
        for cell in cells
    }
    rows = judged_rows(cells, results, bounds)
    columns = ("stale", "rerun", *LEADING, *sorted(rows.axes - {*LEADING, "cell"}), *MEASURED, *JUDGED)
    return _frame([row | marks[row["cell"]] for row in rows.runs], columns)


def _frame(rows: list[Row], columns: tuple[str, ...]) -> pd.DataFrame:
    further = sorted({name for row in rows for name in row} - {*columns, "cell"})
    return pd.DataFrame(rows, columns=["cell", *columns, *further]).set_index("cell")
