"""Reading a user's names for columns and filters against a table of runs."""

import contextlib
import operator
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from emdlab.claims import all_claims
from emdlab.errors import InputError, check_choice
from emdlab.findings.settings import axes_of, failed, rank, spelled
from emdlab.lab.config.figures import Condition

INTERVALS = {"ratio": ("ratio_lower", "ratio_upper"), "optimum": ("opt_lower", "opt_upper")}
"""The names that stand for two columns, a lower and an upper end."""
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RECIPROCAL = re.compile(r"\s*1\s*/\s*(\w+)\s*")

Names = str | Iterable[str] | None
"""One column's name, several, or none."""


def column_of(runs: pd.DataFrame, name: str) -> str:
    """The column that `name` stands for: for an interval, its lower end."""
    known = [*map(str, runs.columns), *(key for key, ends in INTERVALS.items() if {*ends} <= {*runs})]
    return name if check_choice("column", name, known) in runs else INTERVALS[name][0]


def columns_of(runs: pd.DataFrame, names: Names) -> list[str]:
    """The checked names as a list, each once. One text may hold several, with commas between them."""
    if names is None:
        return []
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",")]
    listed = names if isinstance(names, Iterable) else [names]
    return list(dict.fromkeys(column_of(runs, name) for name in listed))


def source_of(name: str) -> str:
    """The column that a name such as "1/epsilon" is computed from. Any other name is its own source."""
    found = _RECIPROCAL.fullmatch(name) if isinstance(name, str) else None
    return name if not found else "epsilon" if found[1] == "eps" else found[1]


def is_numeric(column: pd.Series) -> bool:
    kinds = ("integer", "floating", "mixed-integer-float", "empty")
    return pd.api.types.infer_dtype(column.dropna()) in kinds


def ends_of(runs: pd.DataFrame, name: str) -> tuple[pd.Series, pd.Series]:
    """The least and the most that a quantity can be in each run. For an ordinary column the two are equal.

    Besides the columns there are the `INTERVALS`, "error", which is the ratio's distance from 1, and
    "1/COLUMN".
    """
    if source_of(name) != name:
        low, high = ends_of(runs, source_of(name))
        return 1 / high, 1 / low
    if name == "error" and name not in runs:
        low, high = (end - 1 for end in ends_of(runs, "ratio"))
        return low.mask(low < 0, (-high).clip(lower=0)), high.mask(high < -low, -low)
    column = runs[column_of(runs, name)]
    if not (is_numeric(column) or pd.api.types.infer_dtype(column.dropna()) == "boolean"):
        raise InputError(f"the column {name} holds text, not numbers", remedy="choose one such as seconds")
    return column.astype(float), (column if name in runs else runs[INTERVALS[name][1]]).astype(float)


def measured(runs: pd.DataFrame, name: str) -> pd.Series:
    """One number for each run, and NaN for a run that failed. Of an interval it is the upper end."""
    values = ends_of(runs, name)[1].mask(at_fault(runs))
    if values.isna().all() and not at_fault(runs).all():
        needs_optimum = name in (*INTERVALS, "error")
        remedy = "it needs an optimum, so use value, or sweep with optimum=true" if needs_optimum else ""
        raise InputError(f"no run has a {name}", remedy=remedy or "runs.csv shows which columns are filled")
    if name == "value" and {"opt_lower", "ratio_upper"} <= {*runs}:
        # Against an optimum of 0 the lab gives the ratio 1 only to a value that is 0 but for rounding.
        values = values.mask((runs["opt_lower"] == 0) & (runs["ratio_upper"] == 1) & values.notna(), 0.0)
    return values


def at_fault(runs: pd.DataFrame) -> pd.Series:
    """Whether each run's algorithm failed. A run whose optimum alone failed has its value and its time."""
    if not {"status", "opt_status", "value"} <= {*runs}:
        return failed(runs)
    optimum_alone = (runs["status"].astype(object) == runs["opt_status"]) & runs["value"].notna()
    return failed(runs) & ~optimum_alone


def is_claimed(runs: pd.DataFrame) -> pd.Series:
    """Whether each run has a bound that its own algorithm states, and that no declared theorem proves."""
    blank = pd.Series(np.nan, runs.index)
    return runs.get("bound", blank).notna() & ~runs.get("claim", blank).isin(list(all_claims()))


def selected(runs: pd.DataFrame, conditions: Sequence[Condition]) -> pd.DataFrame:
    """The runs that pass every condition.

    A run passes a condition on an axis that it ignores, and a failed run one on what it did not measure.
    """
    for name, sign, wanted in conditions:
        column = runs[column_of(runs, name)]
        if sign in _COMPARISONS:
            matches = _COMPARISONS[sign](pd.to_numeric(column, errors="coerce"), float(wanted[0]))
        else:
            spellings = {text for value in wanted for text in _spellings(value)}
            matches = column.map(spelled).isin(spellings) == (sign == "=")
        if not np.any(matches):
            present = ", ".join(spelled(value) for value in sorted(column.dropna().unique(), key=rank)[:12])
            raise InputError(f"no run has {name}{sign}{','.join(wanted)}; {name} is {present or 'blank'}")
        runs = runs[matches | (column.isna() & (failed(runs) | (name in axes_of(runs))))]
    return runs


def _spellings(value: str) -> list[str]:
    with contextlib.suppress(ValueError):
        return [value, spelled(float(value))]
    return [value, {"True": "true", "False": "false"}.get(value, value)]
