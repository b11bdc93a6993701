"""The runs that have no place in a median, in words. Every table and figure carries these."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from emdlab.findings.settings import axes_of, failed, spelled
from emdlab.lab.store.records import FAILURES
from emdlab.lab.tables import Tables

_MOST_NAMED = 4


def causes(runs: pd.DataFrame) -> pd.Series:
    """Why each run has no ratio to trust; blank for those that did not fail."""
    blank = pd.Series("", index=runs.index, dtype=object)
    status, optimum = (runs.get(name, blank).astype(object) for name in ("status", "opt_status"))
    return status.where(failed(runs), "").mask(optimum.isin(FAILURES), "no optimum")


def tally(runs: pd.DataFrame) -> str:
    """Such as "timeout", or "3 error, 1 timeout"."""
    counts = Counter(cause for cause in causes(runs) if cause)
    return ", ".join(f"{count} " * (len(counts) > 1) + cause for cause, count in sorted(counts.items()))


def failure_note(runs: pd.DataFrame, algorithms: Mapping[str, Mapping[str, Any]]) -> str:
    """A sentence on which algorithms failed how often, and where, if it was all at one setting."""
    lost = failed(runs)
    if not lost.any():
        return ""
    if "algorithm" not in runs:
        return f"Failed runs: {lost.sum()} of {len(runs)} ({tally(runs)})."
    parts = []
    for algorithm, own in runs.groupby("algorithm"):
        if len(failures := own[failed(own)]):
            places = [
                f"{name}={spelled(failures[name].iloc[0])}"
                for name in axes_of(own)
                if name not in ("checksum", "m")
                and failures[name].notna().all()
                and failures[name].nunique() == 1 < own[name].nunique()
            ]
            place = f" at {', '.join(places[:3])}" if places else ""
            look = algorithms.get(str(algorithm), {})
            label = algorithm if look.get("mathtext") else look.get("label", algorithm)
            parts.append(f"{label} {len(failures)} of {len(own)} ({tally(failures)}{place})")
    more = [f"and others, {lost.sum()} in all"] * (len(parts) > _MOST_NAMED)
    return f"Failed runs: {'; '.join([*parts[:_MOST_NAMED], *more])}."


def notices(tables: Tables) -> str:
    """What stands under a summary: the runs that failed, were cut short or are stale."""
    lost = len(tables.failures)
    failures = (
        f"Failed runs, which have no ratio here: {lost:,} of {len(tables.runs):,} ({tally(tables.runs)})."
    )
    return " ".join(filter(None, [failures * bool(lost), tables.cut_short_notice, tables.stale_notice]))
