"""A whole figure: its grid of panels, their shared scales, the legend and the note."""

import dataclasses
import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emdlab.errors import InputError
from emdlab.findings.settings import failed
from emdlab.lab.config.figures import Chart
from emdlab.report import marks, omissions, series_styles, style
from emdlab.report.charts import columns, scales
from emdlab.report.charts.columns import NothingToDraw, Series, Variable
from emdlab.report.charts.panel import Canvas, draw_panel

_MOST_PANELS = 64
_MOST_NAMES = 200
_PANEL_HEIGHT = 1.75
"""Inches, as are the other lengths here."""
_LANE = 0.27


class ChartFigure(Figure):
    """Matplotlib reads some settings only when it saves, so this keeps those that it was drawn with."""

    settings: Mapping[str, Any]
    note: str

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with style.paper_style(self.settings):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return style.rendered(self, "png")


def draw_chart(chart: Chart, runs: pd.DataFrame, algorithms: Mapping[str, Mapping[str, Any]]) -> ChartFigure:
    """`runs` has the failed ones too. `algorithms` is what their files say of their colours and labels."""
    runs = runs.reset_index(drop=True)
    runs.attrs = {}  # pandas would copy them at every step.
    present = runs["algorithm"].dropna().unique() if "algorithm" in runs else []
    wishes = {name: algorithms.get(name, {}) for name in map(str, present)}
    own_styles = series_styles.algorithm_styles(
        wishes, chart.style.get("axes.prop_cycle", ())
    )  # A filter changes no colour.
    labels = {name: look["label"] for name, look in own_styles.items()}
    for name in chart.pool:
        columns.column_of(runs, name)
    runs = columns.selected(runs, chart.filter, failed(runs))

    x, y = (Variable.of(runs, name, labels) for name in (chart.x, chart.y))
    dividers = [name for name in (chart.hue, chart.row, chart.col) if name]
    levels = runs.assign(**{name: columns.with_levels(runs, name) for name in dividers})
    shown = [variable.name for variable in (x, y) if variable.is_set]
    shown += [name for name in (chart.row, chart.col) if name]
    series, pooled = columns.series_of(levels, chart, shown, own_styles)
    if y.names and not x.names and y.name == chart.hue:
        y, series = _named_by_series(y, series)
    points = _points(runs, x, y)
    if (
        not (points["failed"].any() or points["y"].notna().any())
        or (points["x"].isna() & ~points["failed"]).all()
    ):
        raise NothingToDraw(
            f"no run has both {chart.x} and {chart.y}; runs.csv shows which columns are filled"
        )

    canvas = Canvas(x, y, *(_scale(v, w, points, series, chart) for v, w in ((x, "x"), (y, "y"))))
    rows, cols = (columns.facets(levels, name, labels) for name in (chart.row, chart.col))
    if len(rows) * len(cols) > _MOST_PANELS:
        raise NothingToDraw(f"{len(rows) * len(cols)} panels are too many for one figure; add a filter")
    panels = [
        (", ".join(filter(None, (across, down))), _parts(points[in_row & in_col], series))
        for down, in_row in rows
        for across, in_col in cols
    ]
    across = len(cols) if chart.row else _wrapped(len(cols), chart.width, canvas)
    notes = [omissions.failure_note(runs, algorithms), _off_scale(points, canvas)]
    with style.paper_style(chart.style):
        fig = _draw_grid(chart, canvas, panels, across, [one.look["label"] for one in series])
        fig.note = " ".join(filter(None, [*notes, f"Pooled over {', '.join(pooled)}." * bool(pooled)]))
        style.add_note(fig, fig.note, marks.ALARM if notes[0] else "0.35", grow=chart.height is None)
    return fig


def _named_by_series(y: Variable, series: list[Series]) -> tuple[Variable, list[Series]]:
    """Each series gets a line of its own with its label beside it, and needs no legend."""
    places = pd.concat([pd.Series(float(at), one.rows) for at, one in enumerate(series)])
    named = dataclasses.replace(y, low=places, high=places, names=[one.look["label"] for one in series])
    return named, [Series(one.look | {"label": None}, one.rows) for one in series]


def _points(runs: pd.DataFrame, x: Variable, y: Variable) -> pd.DataFrame:
    lost = failed(runs)
    points = pd.DataFrame({"x": x.low, "x_high": x.high, "y": y.low, "y_high": y.high, "failed": lost})
    for which, variable in (("x", x), ("y", y)):
        if not variable.is_set:
            points.loc[lost, [which, f"{which}_high"]] = np.nan
    rated = x.is_ratio != y.is_ratio
    points["bound"] = columns.bounds_of(runs).where(~lost & rated)
    points["violated"] = rated & (runs.get("verdict", "") == "violated") & ~lost
    return points


def _parts(
    points: pd.DataFrame, series: list[Series]
) -> list[tuple[series_styles.SeriesStyle, pd.DataFrame]]:
    parts = ((one.look, points[points.index.isin(one.rows)].assign(curve=one.curve)) for one in series)
    return [(look, own) for look, own in parts if len(own)]


def _scale(
    variable: Variable, which: str, points: pd.DataFrame, series: list[Series], chart: Chart
) -> scales.Scale | None:
    log = chart.logx if which == "x" else chart.logy
    if variable.names:
        if log or len(variable.names) > _MOST_NAMES:
            fault = "cannot be logarithmic" if log else f"has no room for {len(variable.names)}; add a filter"
            raise InputError(f"{variable.name} has names for values, and its axis {fault}")
        return None
    ends = points[[which, f"{which}_high"]]
    if not variable.is_ratio:
        return scales.plain_scale(ends.to_numpy().ravel(), log, variable.name, is_set=variable.is_set)
    other = points["y" if which == "x" else "x"]
    places = other if other.nunique() <= _MOST_NAMES and other.duplicated().any() else 0 * other
    lower, upper = ends[which] - 1, ends[f"{which}_high"] - 1
    farthest = upper.where(upper > -lower, lower)  # The bracket resolves nothing that is finer than this.
    usual = (farthest[one.rows].abs().groupby(places, dropna=False).transform("median") for one in series)
    excesses = (np.sign(farthest) * pd.concat(usual)).to_numpy()
    # An interval's upper end may be far above all else, where a bracket is wide. It then runs off the edge.
    reach = 4 * max(ends[which][np.isfinite(ends[which])].max(), 1)
    values = np.r_[ends[which], ends[f"{which}_high"].clip(upper=reach).where(np.isfinite(ends[which]))]
    return scales.ratio_scale(values, excesses, points["bound"].dropna().to_numpy(), log)


def _off_scale(points: pd.DataFrame, canvas: Canvas) -> str:
    off = pd.Series(False, points.index)
    for which, scale in (("x", canvas.x_scale), ("y", canvas.y_scale)):
        off |= np.isinf(points[which]) | ((points[which] <= 0) & (scale is not None and scale.kind == "log"))
    return f"Off the scale, at zero or infinity: {off.sum()} of {len(off)} runs." * bool(off.any())


def _wrapped(count: int, width: float | None, canvas: Canvas) -> int:
    """How many panels stand in a row, so that the rows are about as full."""
    fitting = max(1, int((width or 7.0) / (3.0 if canvas.lies else 1.6)))
    return -(-count // -(-count // fitting))


def _draw_grid(
    chart: Chart, canvas: Canvas, panels: list[tuple[str, Any]], across: int, labels: list[str]
) -> ChartFigure:
    down, size = -(-len(panels) // across), matplotlib.rcParams["font.size"]
    width = chart.width or (2 * style.COLUMN + 0.2 if across > 1 else style.COLUMN * (1 + 0.3 * canvas.lies))
    notes = max(canvas.lines_of_notes(series) for _, series in panels) * marks.EDGE_LINE * size / 72
    tall = _PANEL_HEIGHT + 0.3 * (len(panels) == 1) + notes
    if canvas.y.names:
        lanes = max(sum(own["y"].nunique() for _, own in series) for _, series in panels)
        tall = 0.2 + _LANE * size / 8 * max(len(canvas.y.names), 0.8 * lanes)
    height = chart.height or 0.3 + down * (tall + 0.3) + 0.2 * bool(chart.title)
    tall = max((height - 0.3) / down - 0.3 - 0.4 * bool(chart.height), 0.3)
    fig = ChartFigure(figsize=(width, height), layout="constrained")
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
