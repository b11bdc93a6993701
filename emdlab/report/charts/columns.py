"""From a table of runs to what is drawn: the chosen rows, the two variables, the panels and the series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from emdlab.errors import InputError
from emdlab.findings.columns import INTERVALS, column_of, ends_of, is_numeric, source_of
from emdlab.findings.settings import SELF_EVIDENT, SIZES, axes_of, groups, rank, spelled, varying
from emdlab.lab.config.figures import Chart
from emdlab.report import series_styles

_AXIS_LABELS = {"ratio": "value / optimum", "error": "relative error"}
_MOST_LEVELS = 8
_MOST_SERIES = 144
"""There are this many pairs of a colour and a marker."""


Labels = Mapping[str, Mapping[str, str]]
"""For the columns algorithm and dataset, each name's label, ready for matplotlib."""


class NothingToDraw(InputError):
    """No run has both variables, or the figure would be too full to read."""


@dataclass(frozen=True)
class Variable:
    """What one axis of the figure shows. Named values stand at 0, 1, 2 and so on."""

    name: str
    low: pd.Series
    high: pd.Series
    is_set: bool
    """It is an axis of the sweep, or named: runs share its values."""
    names: list[str] | None = None

    @classmethod
    def of(cls, runs: pd.DataFrame, name: str, labels: Labels, order: Sequence[str] = ()) -> Self:
        is_set = source_of(name) in axes_of(runs)
        if name not in runs:
            return cls(name, *ends_of(runs, name), is_set)
        column = runs[name]
        if is_numeric(column) and not (is_set and np.isinf(column.astype(float)).any()):
            return cls(name, column.astype(float), column.astype(float), is_set)
        values = sorted(column.dropna().unique(), key=lambda value: rank(value, order))
        places = column.map({value: at for at, value in enumerate(values)}).astype(float)
        names = [labels.get(name, {}).get(value) or series_styles.plain(spelled(value)) for value in values]
        return cls(name, places, places, True, names)

    @property
    def is_ratio(self) -> bool:
        return self.name in ("ratio", *INTERVALS["ratio"])

    @property
    def label(self) -> str:
        return _AXIS_LABELS.get(self.name) or series_styles.plain(self.name)


def bounds_of(runs: pd.DataFrame) -> pd.Series:
    """The ratio that each run is proved or claimed to keep to, with its additive term."""
    bound, additive, optimum = (
        runs.get(name, pd.Series(np.nan, runs.index)).astype(float)
        for name in ("bound", "additive", "opt_lower")
    )
    total = bound + (additive / optimum.clip(lower=0)).where(additive > 0, 0)
    return total.where(np.isfinite(total))


def with_levels(runs: pd.DataFrame, name: str) -> pd.Series:
    """A column as it divides panels or series. A measurement with many values is cut at its quartiles."""
    column = runs[column_of(runs, name)]
    if name in axes_of(runs) or not is_numeric(column) or column.nunique() <= _MOST_LEVELS:
        return column
    quarters = pd.qcut(column.astype(float).rank(method="min"), 4, labels=False, duplicates="drop")
    ends = column.groupby(quarters).agg(["min", "max"])
    spans = {at: f"Q{at + 1:g}: {low:.3g} to {high:.3g}" for at, low, high in ends.itertuples()}
    return quarters.map(spans)


def describe(name: str, value: Any, labels: Labels) -> str:
    if pd.isna(value):
        return series_styles.plain(f"no {name}")
    if value in labels.get(name, {}):
        return labels[name][value]
    return series_styles.plain(spelled(value) if name in SELF_EVIDENT else f"{name} = {spelled(value)}")


def facets(
    runs: pd.DataFrame, name: str | None, labels: Labels, order: Sequence[str]
) -> list[tuple[str, pd.Series]]:
    """The title and the rows of each panel. A run that ignores the axis is in every one."""
    if name is None:
        return [("", pd.Series(True, runs.index))]
    everywhere = runs[name].isna() & (name in axes_of(runs)) & runs[name].notna().any()
    return [
        (describe(name, values[name], labels), everywhere | runs.index.isin(own.index))
        for values, own in groups(runs[~everywhere], [name], order)
    ]


@dataclass(frozen=True)
class Series:
    style: series_styles.SeriesStyle
    rows: pd.Index
    curve: int | None = None
    """Shared by the series that differ in one number alone, such as an algorithm's at each epsilon."""


def series_of(
    runs: pd.DataFrame,
    chart: Chart,
    shown: Sequence[str],
    algorithms: Mapping[str, series_styles.SeriesStyle],
    labels: Labels,
) -> tuple[list[Series], list[str]]:
    """A series for each hue and each setting that is not `shown` otherwise; and the sizes left pooled."""
    hue = [chart.hue] if chart.hue else []
    given = list(dict.fromkeys([*hue, *shown]))
    apart = [  # These two stay apart even where they follow from x.
        name
        for name in varying(
            runs, [name for name in given if name not in (source_of(chart.x), chart.y) or name in hue]
        )
        if name in ("algorithm", "dataset") and name not in (*given, *chart.pool)
    ]
    given += [column_of(runs, name) for name in chart.pool]
    apart += varying(runs, [*given, *apart], skip=SIZES)
    pooled = varying(runs, [*given, *apart])
    if not hue:
        hue, apart = apart[:1], apart[1:]
    hues = list(groups(runs, hue, chart.order))
    ordered = bool(hue) and is_numeric(runs[hue[0]]) and len(hues) > 2
    bases = series_styles.numbered(len(hues), chart.style.get("axes.prop_cycle", ()), ordered=ordered)
    bases = [
        algorithms.get(value.get("algorithm", ""), base) for (value, _), base in zip(hues, bases, strict=True)
    ]
    series, markers = [], [base["marker"] for base in bases]
    for at, ((value, own), base) in enumerate(zip(hues, bases, strict=True)):
        parts = list(groups(own, apart, chart.order))
        told = [name for name in apart if own[name].nunique(dropna=False) > 1]
        curve = at if len(told) == 1 and is_numeric(own[told[0]]) else None
        for (values, part), style in zip(
            parts, series_styles.variants(base, len(parts), markers), strict=True
        ):
            named = value | {name: values[name] for name in told if pd.notna(values[name])}
            label = ", ".join(describe(name, named[name], labels) for name in named)
            series.append(Series(style | {"label": label}, part.index, curve))
    if len(series) > _MOST_SERIES:
        raise NothingToDraw(
            f"{len(series)} series cannot be told apart; filter, or pool some of {', '.join(hue + apart)}"
        )
    return _with_unlike_labels(series, runs), pooled


def _with_unlike_labels(series: list[Series], runs: pd.DataFrame) -> list[Series]:
    """Two algorithms may have one label, and a legend would show it once."""
    labels = [one.style["label"] for one in series]
    for one, label in zip(series, labels, strict=True):
        if labels.count(label) > 1 and "algorithm" in runs:
            one.style["label"] += f" ({series_styles.plain(runs.at[one.rows[0], 'algorithm'])})"
    return series
