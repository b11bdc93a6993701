"""The tables of an output folder as DataFrames."""

import math
import operator
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from emdlab.claims import all_claims
from emdlab.lab.store.database import Store
from emdlab.lab.store.records import FAILURES, Cell, Done, changed
from emdlab.lab.tables.rows import JUDGED, LEADING, MEASURED, Row, Rows, judged_rows
from emdlab.lab.tables.verdicts import worst

HUNTED = "hunted"
"""The dataset of the instances that `emdlab hunt` found. Its ratios fill the column `worst_found`."""
OWN = "own"
"""The `paper` of a bound that an algorithm states for itself."""

_CHECKED = (*MEASURED, "at_least", "failure_probability", "outcome", "verdict")
_RATES = ("failure_probability", "trials", "misses", "miss_rate_lower", "miss_rate_upper")
_CLAIMS = (
    *(
        "paper",
        "claim",
        "theorem",
        "statement",
        "proven",
        "runs",
        "failed",
        "worst_ratio_lower",
        "worst_ratio",
        "bound",
    ),
    *("at_least", "additive", "worst_found", "verdict", "undecided", *_RATES, "experiments"),
)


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
    """The tables of the store's current cells, or of the cells that are asked for."""
    stored, results, current = store.cells(), store.results(), store.notes("version")
    changes = {code: changed(code, current) for code in {cell.code for cell in stored}}
    chosen = [cell for cell in stored if (not changes[cell.code] if cells is None else cell.id in cells)]
    outdated = [cell for cell in stored if cells is None and changes[cell.code]]
    rows = judged_rows(chosen, results)
    finished = {row["cell"] for row in (*rows.runs, *rows.skipped)}
    axes = sorted(rows.axes - {*LEADING, "cell"})
    whole = cells is None and store.notes("folder").get("every_claim", False)
    claims = _claims(rows, store.notes("algorithm"), list_unchecked=whole)
    return Tables(
        runs=_frame(rows.runs, (*LEADING, *axes, *MEASURED, *JUDGED)),
        checks=_frame(rows.checks, (*LEADING, *axes, *_CHECKED)),
        skipped=_frame(rows.skipped, (*LEADING, *axes, "reason")),
        rates=pd.DataFrame(rows.rates, columns=["claim", *_RATES, "verdict"]),
        claims=pd.DataFrame(claims, columns=_CLAIMS),
        stale=_stale(outdated, results, changes, {cell.place for cell in chosen if cell.id in finished}),
    )


def _stale(
    cells: list[Cell], results: Mapping[str, Done], changes: Mapping[str, str], rerun: set[str]
) -> pd.DataFrame:
    marks = {cell.id: {"stale": changes[cell.code], "rerun": cell.place in rerun} for cell in cells}
    rows = judged_rows(cells, results)
    columns = ("stale", "rerun", *LEADING, *sorted(rows.axes - {*LEADING, "cell"}), *MEASURED, *JUDGED)
    return _frame([row | marks[row["cell"]] for row in rows.runs], columns)


def _frame(rows: list[Row], columns: tuple[str, ...]) -> pd.DataFrame:
    further = sorted({name for row in rows for name in row} - {*columns, "cell"})
    return pd.DataFrame(rows, columns=["cell", *columns, *further]).set_index("cell")


def _claims(rows: Rows, algorithms: Mapping[str, Any], list_unchecked: bool) -> list[Row]:
    """The papers' claims in their own order, then the bounds that algorithms state for themselves."""
    evidence: dict[str, list[Row]] = {key: [] for key in all_claims()}
    for check in rows.checks:
        evidence.setdefault(check["claim"], []).append(check)
    # A failed run checks nothing. It counts against the claims that its algorithm's other runs there check.
    source = operator.itemgetter("experiment", "block", "algorithm")
    failed = Counter(source(run) for run in rows.runs if run["status"] in FAILURES)
    return [
        _described(key, algorithms.get(key, {}))
        | _summary(key, found, [r for r in rows.rates if r["claim"] == key])
        | {"failed": sum(failed[each] for each in set(map(source, found)))}
        for key, found in evidence.items()
        if found or list_unchecked
    ]


def _described(key: str, algorithm: Mapping[str, Any]) -> Row:
    claim = all_claims().get(key)
    if claim is None:
        statement = f"the bound that {key} states"
        return {"paper": OWN, "claim": key, "statement": statement, "proven": algorithm.get("proven")}
    described = {name: getattr(claim, name) for name in ("paper", "theorem", "statement")}
    return {**described, "claim": key, "proven": claim.bound}


def _summary(key: str, checks: list[Row], rates: list[Row]) -> Row:
    if not checks:
        return {"runs": 0, "verdict": "undecided"}
    verdict = worst(check["verdict"] for check in checks)
    if key in all_claims() and all_claims()[key].expected_failure:  # Only the counterexample settles it.
        shown = any(check["verdict"] == "expected_failure" for check in checks)
        verdict = "expected_failure" if shown else "undecided"
    decisive = {"violated": "violated", "expected_failure": "violated", "undecided": "undecided"}.get(verdict)
    witnesses = [check for check in checks if check["outcome"] == decisive] or checks
    floor_only = all(check["bound"] == math.inf for check in checks)
    if floor_only:
        extreme = min(witnesses, key=lambda check: check["ratio_lower"])
        interval = (extreme["ratio_lower"], extreme["ratio_lower"])
    else:
        extreme = max(witnesses, key=lambda check: check["ratio_upper"])
        interval = (max(check["ratio_lower"] for check in witnesses), extreme["ratio_upper"])
    closest = max(rates, key=lambda rate: rate["miss_rate_upper"] / rate["failure_probability"], default={})
    return {
        **{name: extreme[name] for name in ("bound", "at_least", "additive")},
        **{name: closest[name] for name in _RATES if closest},
        "runs": len({check["cell"] for check in checks}),
        "worst_ratio_lower": interval[0],
        "worst_ratio": interval[1],
        "worst_found": max((c["ratio_lower"] for c in checks if c["dataset"] == HUNTED), default=math.nan),
        "verdict": verdict,
        "undecided": sum(check["outcome"] == "undecided" for check in checks),
        "experiments": " ".join(sorted({check["experiment"] for check in checks})),
    }
