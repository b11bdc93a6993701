"""One panel: its series as lines, as strips or as clouds, with their bounds and their failures."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.path import Path

from emdlab.lab.config.figures import Chart
from emdlab.report import marks
from emdlab.report.charts import laws
from emdlab.report.charts.columns import Variable
from emdlab.report.charts.scales import Scale
from emdlab.report.series_styles import SeriesStyle

_CLAIMED = (0, (4, 1.2, 1, 1.2))
"""The dashes and dots of a bound that an algorithm only claims."""
_DASHES = Path([(x, 0) for x in (-5, -3, -1, 1, 3, 5)], [Path.MOVETO, Path.LINETO] * 3)


@dataclass(frozen=True)
class Canvas:
    """What all panels of a figure share. An axis of names has no scale."""

    x: Variable
    y: Variable
    x_scale: Scale | None
    y_scale: Scale | None
    chart: Chart

    @property
    def has_lines(self) -> bool:
        return self.x.is_set and not self.x.names and not self.y.names

    @property
    def lies(self) -> bool:
        """Names run down the side, and each has its notes at the right."""
        return bool(self.y.names) and not self.x.names

    def is_far(self, bounds: pd.Series) -> pd.Series:
        scale = self.y_scale if self.y.is_ratio else self.x_scale
        return bounds > (scale.high * (1 + 1e-9) if scale else np.inf)

    def lines_of_notes(self, series: Sequence[tuple[SeriesStyle, pd.DataFrame]]) -> int:
        counts = (int(own["failed"].any()) + int(self.is_far(own["bound"]).any()) for _, own in series)
        return 0 if self.lies else sum(counts) + sum(self.is_fitted(own) for _, own in series)

    def is_fitted(self, points: pd.DataFrame) -> bool:
        return self.chart.fit and points["x"].nunique() > 1


def draw_panel(ax: Axes, canvas: Canvas, series: Sequence[tuple[SeriesStyle, pd.DataFrame]]) -> None:
    """The axes have their limits already. Points have `bound`, `claimed`, `violated` and `curve` as well."""
    for variable, rule in ((canvas.x, ax.axvline), (canvas.y, ax.axhline)):
        if variable.is_ratio:
            rule(1, color="0.8", linewidth=0.6, zorder=0)
    if not (canvas.x.is_set or canvas.y.is_set):
        _join_settings(ax, series)
    line = 0
    for style, points in _dodged(canvas, series):
        whole, points = points, _within_reach(ax, points)
        (_draw_line if canvas.has_lines else _draw_cloud)(ax, canvas, points, style)
        if points["violated"].any():
            wrong = _spread(canvas, points)[points["violated"]]
            ring: SeriesStyle = {"markersize": 6, "markerfacecolor": "none", "markeredgewidth": 0.7}
            ax.plot(wrong["x"], wrong["y"], "o", color=marks.ALARM, label="violates its claim", **ring)
        if canvas.lies:
            _write_at_right(ax, canvas, points, style["color"])
            continue
        if canvas.is_fitted(points):
            marks.write_at_top(ax, None, laws.draw_fit(ax, whole, style), style, line)
            line += 1
        if len(far := points[canvas.is_far(points["bound"])]):
            arrow = "\N{UPWARDS ARROW}" if canvas.y.is_ratio else "\N{RIGHTWARDS ARROW}"
            marks.write_at_top(ax, None, f"{arrow} {_bound_text(far)}", style, line)
            line += 1
        if points["failed"].any():
            marks.draw_failures(ax, points if canvas.x.is_set else points.assign(x=np.nan), style, line)
            line += 1
    if canvas.chart.slope and series:
        laws.draw_slopes(ax, pd.concat(points for _, points in series), canvas.chart.slope)


def _join_settings(ax: Axes, series: Sequence[tuple[SeriesStyle, pd.DataFrame]]) -> None:
    """A line through the medians of the series on one `curve`: the trade-off that its parameter offers."""
    curves = defaultdict(list)
    for style, points in series:
        if points["curve"].notna().all():
            curves[points["curve"].iloc[0]].append((style["color"], points[["x", "y"]].median()))
    for stops in curves.values():
        ax.plot(*np.transpose([middle for _, middle in stops]), color=stops[0][0], linewidth=0.7, alpha=0.7)


def _dodged(
    canvas: Canvas, series: Sequence[tuple[SeriesStyle, pd.DataFrame]]
) -> list[tuple[SeriesStyle, pd.DataFrame]]:
    """The series that share a name stand side by side at it, each in a lane."""
    moved = [(style, points.assign(lane=0.0)) for style, points in series]
    for which in [which for which in "xy" if getattr(canvas, which).names]:
        places = [set(points[which].dropna()) for _, points in series]
        for at, (_, points) in enumerate(moved):
            widths = {place: 0.8 / sum(place in other for other in places) for place in places[at]}
            before = {place: sum(place in other for other in places[:at]) for place in places[at]}
            points["lane"] = points[which].map(widths).astype(float)
            points[which] += (points[which].map(before).astype(float) + 0.5) * points["lane"] - 0.4
            points[f"{which}_high"] = points[which]
    return moved


def _spread(canvas: Canvas, points: pd.DataFrame) -> pd.DataFrame:
    """The runs across their lane, so that they do not hide each other."""
    spread = points.copy()
    for which, order in (("x", 1), ("y", -1)):
        if getattr(canvas, which).names:
            offsets = 0.6 * points["lane"] * marks.scattered(len(points))[::order]
            spread[which] = spread[f"{which}_high"] = points[which] + offsets
    return spread


def _within_reach(ax: Axes, points: pd.DataFrame) -> pd.DataFrame:
    """An interval without an upper end runs to the edge of the panel."""
    edges = {"x_high": max(ax.get_xlim()), "y_high": max(ax.get_ylim())}
    return points.assign(**{end: points[end].clip(upper=edge) for end, edge in edges.items()})


def _draw_line(ax: Axes, canvas: Canvas, points: pd.DataFrame, style: SeriesStyle) -> None:
    marks.draw_line(ax, points, style, canvas.chart.band)
    bounds = points["bound"].groupby(points["x"], dropna=False).max().dropna()
    if not canvas.is_far(bounds).all():
        level = bounds.index.isna().all()
        line = {"color": style["color"], **_name_the_bound(ax, points)}
        marks.plot_bound(ax, None if level else bounds.index, bounds.max() if level else bounds, "", **line)


def _name_the_bound(ax: Axes, points: pd.DataFrame) -> SeriesStyle:
    """Put these runs' kind of bound in the legend. Returns how its line differs from a proven bound's."""
    line: SeriesStyle = {"linestyle": _CLAIMED} if points["claimed"].any() else {}
    marks.plot_bound(ax, [], [], "claimed bound" if line else "proven bound", **line)
    return line


def _draw_cloud(ax: Axes, canvas: Canvas, points: pd.DataFrame, style: SeriesStyle) -> None:
    """Each run, and a large mark at the median of those that share a place."""
    if canvas.x.is_set and points["x"].isna().all():
        _draw_line(ax, canvas, points, style)
        return
    marks.draw_dots(ax, _spread(canvas, points), style | {"label": None}, by="x" if canvas.lies else "y")
    placed = points.dropna(subset=["x", "y"])
    shared = [which for which in "xy" if getattr(canvas, which).is_set]
    parts = placed.groupby([placed[which].to_numpy() for which in shared] or np.zeros(len(placed)))
    middles = parts[["x", "y", "lane"]].median()
    large: SeriesStyle = {"markersize": 6, "markeredgecolor": "white", "markeredgewidth": 0.6, "zorder": 3}
    ax.plot(middles["x"], middles["y"], **style | large)[0].set_linestyle("none")
    if len(shared) == 1 and canvas.chart.band in ("quartiles", "ci"):  # The marks themselves show the range.
        for _, own in parts:
            _draw_bar(ax, canvas, own, style["color"])

    bounds = parts["bound"].max()
    near = bounds.notna() & ~canvas.is_far(bounds)
    for (x, y, lane), bound in zip(middles[near].to_numpy(), bounds[near], strict=True):
        reach = 0.45 * lane * np.array([-1, 1]) if lane else np.zeros(1)
        ends, levels = (x if canvas.y.is_ratio else y) + reach, np.full(len(reach), bound)
        line = {"color": style["color"], "linestyle": (0, (2, 1)), "markersize": 10}
        line |= _name_the_bound(ax, points)
        if canvas.y.is_ratio:
            marks.plot_bound(ax, ends, levels, "", **line, marker="none" if lane else _DASHES)
        else:
            marks.plot_bound(ax, levels, ends, "", **line, marker="none" if lane else "|")


def _draw_bar(ax: Axes, canvas: Canvas, points: pd.DataFrame, color: str) -> None:
    """The band of runs that share a place on one axis, as a bar along the other."""
    bar: Any = ax.vlines if canvas.x.is_set else ax.hlines
    if not canvas.x.is_set:
        points = points.assign(x=points["y"], y=points["x"], y_high=points["x_high"])
    bar(
        points["x"].median(),
        *marks.band_ends(points, canvas.chart.band),
        color=color,
        alpha=0.35,
        linewidth=5,
    )


def _write_at_right(ax: Axes, canvas: Canvas, points: pd.DataFrame, color: str) -> None:
    for place, own in points.groupby("y"):
        bounds, lost = own["bound"].dropna(), int(own["failed"].sum())
        arrow = "\N{RIGHTWARDS ARROW} " * int(canvas.is_far(bounds).any())
        notes = [f"{arrow}{_bound_text(own)}".replace("claimed bound", "claimed")] if len(bounds) else []
        notes += [f"{marks.CROSS} {lost}/{len(own)} failed"] * bool(lost)
        style: SeriesStyle = {"color": marks.ALARM if lost else color, "size": "small", "va": "center"}
        if notes:
            frame = ax.get_yaxis_transform()
            ax.annotate(
                "\n".join(notes), (1, place), (3, 0), xycoords=frame, textcoords="offset points", **style
            )


def _bound_text(points: pd.DataFrame) -> str:
    bounds, word = points["bound"], "claimed bound" if points["claimed"].any() else "bound"
    low, high = (f"{end:,.0f}" if 1e3 <= end < 1e7 else f"{end:.4g}" for end in (bounds.min(), bounds.max()))
    return f"{word} {high}" if low == high else f"{word} \N{LESS-THAN OR EQUAL TO} {high}"
