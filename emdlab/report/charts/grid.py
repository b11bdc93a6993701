"""A whole figure: its grid of panels, their shared scales, the legend and the note."""

import dataclasses
import textwrap
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from emdlab.errors import InputError
from emdlab.findings import statistics
from emdlab.findings.columns import column_of, is_claimed, selected, source_of
from emdlab.findings.instances import with_instances
from emdlab.findings.power_laws import settings_beside
from emdlab.findings.settings import check_order, failed
from emdlab.findings.sheet import heading
from emdlab.findings.study import Looks
from emdlab.lab.config.figures import Chart
from emdlab.report import marks, omissions, series_styles, style
from emdlab.report.charts import columns, extents
from emdlab.report.charts.columns import NothingToDraw, Series, Variable
from emdlab.report.charts.panel import Canvas, draw_panel

_MOST_PANELS = 64
_PANEL_HEIGHT = 1.75
"""Inches, as are the other lengths here."""
_LANE = 0.27


def draw_chart(
    chart: Chart, runs: pd.DataFrame, looks: Looks, *, only_trends: bool = False
) -> style.PaperFigure:
    """Draw `runs`, the failed ones among them. Their index must have no value twice.

    With `only_trends`, a panel with fewer than two values of x is left out.
    """
    if chart.fit or chart.slope:  # A power law is a straight line only on such axes.
        chart = dataclasses.replace(chart, logx=chart.logx is not False, logy=chart.logy is not False)
    algorithms = looks["algorithms"]
    present = runs["algorithm"].dropna().unique() if "algorithm" in runs else []
    wishes = {name: algorithms.get(name, {}) for name in map(str, present)}
    own_styles = series_styles.algorithm_styles(
        wishes, chart.style.get("axes.prop_cycle", ())
    )  # A filter changes no colour.
    labels = {
        "algorithm": {name: own["label"] for name, own in own_styles.items()},
        "dataset": dataset_labels(looks),
    }
    for name in chart.pool:
        column_of(runs, name)
    ordered = (chart.hue, chart.row, chart.col, chart.x, chart.y, "algorithm", "dataset")
    check_order(runs, [name for name in dict.fromkeys(ordered) if name and name in runs], chart.order)
    runs = selected(runs, chart.filter)

    x, y = (Variable.of(runs, name, labels, chart.order) for name in (chart.x, chart.y))
    dividers = [name for name in (chart.hue, chart.row, chart.col) if name]
    levels = runs.assign(**{name: columns.with_levels(runs, name) for name in dividers})
    shown = [source_of(variable.name) for variable in (x, y) if variable.is_set]
    shown += [name for name in (chart.row, chart.col) if name]
    series, pooled = columns.series_of(levels, chart, shown, own_styles, labels)
    if y.names and not x.names and y.name == chart.hue:
        y, series = _named_by_series(y, series)
    points = _points(runs, x, y, chart)
    if (
        not (points["failed"].any() or points["y"].notna().any())
        or (points["x"].isna() & ~points["failed"]).all()
    ):
        raise NothingToDraw(
            f"no run has both {chart.x} and {chart.y}; runs.csv shows which columns are filled"
        )

    if (chart.fit or chart.slope) and (x.names or y.names):
        raise InputError(f"a fit or a slope needs numbers, and {x.name if x.names else y.name} has names")
    rows, cols = (columns.facets(levels, name, labels, chart.order) for name in (chart.row, chart.col))
    if len(rows) * len(cols) > _MOST_PANELS:
        raise NothingToDraw(f"{len(rows) * len(cols)} panels are too many for one figure; add a filter")
    panels = [
        (", ".join(filter(None, (across, down))), _parts(points[in_row & in_col], series))
        for down, in_row in rows
        for across, in_col in cols
    ]
    trends = [panel for panel in panels if not only_trends or _has_trend(panel[1])]
    if len(trends) < len(panels):  # The rest is drawn afresh, with the scales and the legend to itself.
        kept = sorted({at for _, parts in trends for _, own in parts for at in own.index})
        if not kept:
            raise NothingToDraw(f"no panel has two values of {chart.x}")
        if len(kept) < len(runs):
            return draw_chart(chart, runs.loc[kept], looks, only_trends=True)
    is_grid, panels = chart.row and len(trends) == len(panels), trends
    canvas = _canvas(x, y, points, panels, series, chart)
    across = len(cols) if is_grid else _wrapped(len(panels), chart.width, canvas)
    notes = [
        omissions.failure_note(runs, algorithms),
        extents.off_scale_note(points, canvas),
        _few_seeds(panels, chart),
    ]
    with style.paper_style(chart.style):
        fig = _draw_grid(chart, canvas, panels, across, [one.style["label"] for one in series])
        fig.note = " ".join(filter(None, [*notes, f"Pooled over {', '.join(pooled)}." * bool(pooled)]))
        style.add_note(fig, fig.note, marks.ALARM if notes[0] else "0.35", grow=chart.height is None)
    return fig


def dataset_labels(looks: Looks) -> dict[str, str]:
    """Ready for matplotlib. Datasets that share a label have their names beside it."""
    labels = {
        name: heading("dataset", name, list(looks["datasets"]), looks, bare=True)
        for name in looks["datasets"]
    }
    return {name: series_styles.label_of(text, math=is_math) for name, (text, is_math) in labels.items()}


def _canvas(
    x: Variable,
    y: Variable,
    points: pd.DataFrame,
    panels: list[tuple[str, Any]],
    series: list[Series],
    chart: Chart,
) -> Canvas:
    canvas = Canvas(x, y, None, None, chart)
    if canvas.has_lines and chart.band != "range":
        points = extents.within_bands(points, (own for _, parts in panels for _, own in parts), chart.band)
    x_scale, y_scale = (extents.scale_for(v, w, points, series, chart) for v, w in ((x, "x"), (y, "y")))
    return dataclasses.replace(canvas, x_scale=x_scale, y_scale=y_scale)


def _has_trend(parts: list[tuple[series_styles.SeriesStyle, pd.DataFrame]]) -> bool:
    return len({x for _, own in parts for x in own["x"].dropna()}) > 1


def _named_by_series(y: Variable, series: list[Series]) -> tuple[Variable, list[Series]]:
    """Each series gets a line of its own with its label beside it, and needs no legend."""
    places = pd.concat([pd.Series(float(at), one.rows) for at, one in enumerate(series)])
    named = dataclasses.replace(y, low=places, high=places, names=[one.style["label"] for one in series])
    return named, [Series(one.style | {"label": None}, one.rows) for one in series]


def _points(runs: pd.DataFrame, x: Variable, y: Variable, chart: Chart) -> pd.DataFrame:
    lost = failed(runs)
    points = pd.DataFrame({"x": x.low, "x_high": x.high, "y": y.low, "y_high": y.high, "failed": lost})
    for which, variable in (("x", x), ("y", y)):
        if not variable.is_set:
            points.loc[lost, [which, f"{which}_high"]] = np.nan
    rated = x.is_ratio != y.is_ratio
    points["bound"] = columns.bounds_of(runs).where(~lost & rated & chart.bounds)
    points["claimed"] = is_claimed(runs)
    points["violated"] = rated & (runs.get("verdict", "") == "violated") & ~lost & chart.bounds
    if chart.fit or chart.band == "ci":
        points = points.join(with_instances(runs)[["instance", "draw"]])
        points["setting"] = settings_beside(runs, x.name)
    return points


def _parts(
    points: pd.DataFrame, series: list[Series]
) -> list[tuple[series_styles.SeriesStyle, pd.DataFrame]]:
    parts = ((one.style, points[points.index.isin(one.rows)].assign(curve=one.curve)) for one in series)
    return [part for part in parts if len(part[1])]


def _few_seeds(panels: list[tuple[str, Any]], chart: Chart) -> str:
    if chart.band != "ci":
        return ""
    draws = (own["draw"].nunique() for _, series in panels for _, own in series)
    return statistics.TOO_FEW_FOR_MEDIAN * (min(draws) < statistics.FEWEST_FOR_MEDIAN)


def _wrapped(count: int, width: float | None, canvas: Canvas) -> int:
    """How many panels stand in a row, so that the rows are about as full."""
    fitting = max(1, int((width or 7.0) / (3.0 if canvas.lies else 1.6)))
    return -(-count // -(-count // fitting))


def _draw_grid(
    chart: Chart, canvas: Canvas, panels: list[tuple[str, Any]], across: int, labels: list[str]
) -> style.PaperFigure:
    down, size = -(-len(panels) // across), matplotlib.rcParams["font.size"]
    width = chart.width or (2 * style.COLUMN + 0.2 if across > 1 else style.COLUMN * (1 + 0.3 * canvas.lies))
    notes = max(canvas.lines_of_notes(series) for _, series in panels) * marks.EDGE_LINE * size / 72
    tall = _PANEL_HEIGHT + 0.3 * (len(panels) == 1) + notes
    if canvas.y.names:
        lanes = max(sum(own["y"].nunique() for _, own in series) for _, series in panels)
        tall = 0.2 + _LANE * size / 8 * max(len(canvas.y.names), 0.8 * lanes)
    height = chart.height or 0.3 + down * (tall + 0.3) + 0.2 * bool(chart.title)
    tall = max((height - 0.3) / down - 0.3 - 0.4 * bool(chart.height), 0.3)
    fig = style.PaperFigure(figsize=(width, height), layout="constrained")
    fig.settings = chart.style
    axes = list(fig.subplots(down, across, squeeze=False, sharex=True, sharey=True).flat)
    wide = (width - (1.2 if canvas.y.names else 0.5)) / across - 0.6 * canvas.lies
    _fit(axes[0], "x", canvas.x, canvas.x_scale, wide, 0.0)
    _fit(axes[0], "y", canvas.y, canvas.y_scale, tall, min(notes / tall, 0.7))
    for at, (ax, (title, series)) in enumerate(zip(axes, panels, strict=False)):
        draw_panel(ax, canvas, series)
        if canvas.lies:
            ax.tick_params("y", length=0)
        ax.set_title(_folded(title, wide * 72 / (0.56 * size)))
        if at + across >= len(panels):
            ax.tick_params(labelbottom=True)
            ax.set_xlabel(_label(chart.xlabel, canvas.x, chart.mathtext))
            if canvas.x.names and max(map(len, canvas.x.names)) * len(canvas.x.names) * size / 130 > wide:
                ax.tick_params("x", labelrotation=35)
                matplotlib.artist.setp(ax.get_xticklabels(), ha="right", rotation_mode="anchor")
        if at % across == 0:
            ax.set_ylabel(_label(chart.ylabel, canvas.y, chart.mathtext))
    for ax in axes[len(panels) :]:
        ax.remove()
    if chart.title:
        fig.suptitle(series_styles.label_of(chart.title, math=chart.mathtext), size="medium")
    style.legend(fig, first=labels)
    if chart.height is None:
        fig.set_figheight(height + sum(key.get_window_extent().height for key in fig.legends) / fig.dpi)
    return fig


def _fit(ax: Axes, which: str, variable: Variable, scale: Any, inches: float, headroom: float) -> None:
    if scale is not None:
        scale.apply(ax, which, scale.limits(headroom, 0.1 if variable.is_set else 0.06), inches)
        return
    names, axis = variable.names or [], ax.xaxis if which == "x" else ax.yaxis
    axis.set_ticks(range(len(names)), [_folded(name, 26) for name in names])
    ends = (-0.5 - len(names) * headroom / (1 - headroom), len(names) - 0.5)
    ax.set(**{f"{which}lim": ends if which == "x" else ends[::-1]})


def _folded(text: str, letters: float) -> str:
    """Long text in several lines. Mathematics is left whole."""
    if "$" in text:
        return text
    return textwrap.fill(text.replace(" = ", "\0"), max(12, int(letters)), break_long_words=False).replace(
        "\0", " = "
    )


def _label(given: str | None, variable: Variable, math: bool) -> str:
    if given is not None:
        return series_styles.label_of(given, math=math)
    return "" if variable.name in ("algorithm", "dataset") else variable.label
