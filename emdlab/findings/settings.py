"""Which columns tell runs apart, so that no table or figure pools unlike runs."""

import numbers
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from emdlab.errors import check_choice
from emdlab.lab.store.records import FAILURES
from emdlab.lab.tables.rows import JUDGED, MEASURED

SIZES = ("dim", "norm", "n", "m")
"""The settings that may be pooled where there is no room for them. Whatever does so says so."""
REPEATS = ("seed", "file_a", "file_b", "record", "checksum")
"""These pick one instance of a setting, and are always pooled."""
IDS = ("run", "instance", "cell")
"""These name a row or its input. They are no settings."""
SELF_EVIDENT = ("algorithm", "dataset", "experiment", "block")
"""A value of these is shown by itself, where another is shown as "n = 8"."""
_ALWAYS_AXES = (*SELF_EVIDENT, "epsilon", "seed", *SIZES)


def axes_of(runs: pd.DataFrame) -> list[str]:
    """The columns that were set, not measured. In runs.csv they stand before `value`.

    In a table whose columns were picked or reordered, the axes that every sweep has are known by name.
    """
    names = list(runs.columns)
    before = names[: names.index("value")] if "value" in names else []
    axes = (name for name in names if name in before or name in _ALWAYS_AXES)
    return [name for name in axes if name not in (*IDS, *MEASURED, *JUDGED)]


def failed(runs: pd.DataFrame) -> pd.Series:
    """Whether each run failed."""
    return runs["status"].isin(FAILURES) if "status" in runs else pd.Series(False, runs.index)


def varying(runs: pd.DataFrame, given: Sequence[str], skip: Collection[str] = ()) -> list[str]:
    """The settings that tell apart runs which agree in `given`. One that follows another is left out."""
    axes = [name for name in axes_of(runs) if not name.startswith("opt_")]
    own = [name for name in axes if name not in (*SIZES, *REPEATS, "block", "experiment")]
    repeats = [name for name in REPEATS if name in axes]
    kept = list(given)
    for name in (*own, *SIZES, "experiment"):
        # A size that comes with the instance, as that of a file does, is no setting.
        within = [*kept, *repeats] if name in ("n", "m") else kept
        if name in axes and name not in (*kept, *skip) and _splits(runs, within, name):
            kept.append(name)
    return kept[len(given) :]


def _splits(runs: pd.DataFrame, within: list[str], name: str) -> bool:
    if name in SIZES:  # A run that failed early has none.
        runs = runs[runs[name].notna()]
    if runs[name].nunique(dropna=False) < 2:
        return False
    names = list(dict.fromkeys(within))
    return not names or len(runs[[*names, name]].drop_duplicates()) > len(runs[names].drop_duplicates())


def groups(
    runs: pd.DataFrame, names: Sequence[str], order: Sequence[str] = ()
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The runs of each combination of values, sorted by `rank`. A blank is a value too."""
    if not names:
        yield {}, runs
        return
    parts = runs.groupby(list(names), dropna=False, sort=False, observed=True)
    # `sorted` would ask for the number of groups, which pandas 2 cannot count where a key is blank.
    for values, own in sorted(iter(parts), key=lambda part: [rank(value, order) for value in part[0]]):
        yield dict(zip(names, values, strict=True)), own


def check_order(runs: pd.DataFrame, names: Sequence[str], order: Sequence[str]) -> None:
    """Refuse an `order` that lists what none of the named columns holds."""
    for value in order:
        known = {spelled(each) for name in names for each in runs[name].dropna().unique()}
        check_choice("name in order:", value, sorted(known))


def rank(value: Any, order: Sequence[str] = ()) -> tuple[int, float, str]:
    """A key that sorts the values spelled in `order` first, then blanks, then numbers, then names."""
    if order and spelled(value) in order:
        return -1, order.index(spelled(value)), ""
    if pd.isna(value):
        return 0, 0, ""
    return (1, float(value), "") if isinstance(value, numbers.Real) else (2, 0, str(value))


def spelled(value: Any) -> str:
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def spanned(values: Iterable[Any]) -> str:
    """One value, or the least and the greatest."""
    ordered = sorted({value for value in values if pd.notna(value)}, key=rank)
    return " to ".join(dict.fromkeys(map(spelled, ordered[:1] + ordered[-1:])))
