"""How runs, their intervals, their bounds and their failures are drawn, in every figure.

`points` has a row for each run, with the columns x and y, the upper ends x_high and y_high of their
intervals, and `failed`. A run that failed has nothing measured, and one that ignores an axis is blank there.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd

    from emdlab.geometry.arrays import Floats

ALARM = "#b3260a"
CROSS = "\N{MULTIPLICATION SIGN}"
EDGE_LINE = 1.05
"""The height of a line of notes at the top of a panel, in font sizes."""
_MOST_MARKS = 400


def scattered(count: int) -> Floats:
    """Offsets within a half of 0 that spread marks evenly, the same at every drawing."""
    return (np.arange(count) * 0.618 + 0.5) % 1 - 0.5


def plot_bound(ax: Axes, xs: ArrayLike | None, ys: ArrayLike, label: str, **options: Any) -> None:
    """A bound as a dashed line; a level one if `xs` is None."""
    line: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9, "label": label, **options}
    if xs is None:
        ax.axhline(float(np.asarray(ys)), **line)
    else:
        ax.plot(xs, ys, **({"marker": "_", "markersize": 12} | line if np.size(xs) == 1 else line))


def band_ends(points: pd.DataFrame, band: str) -> tuple[float, float]:
    """The spread of some runs' y: their "range", their "quartiles", or the "ci" of their median.

    It reaches from the lower ends of their intervals to the upper ends. "ci" needs the column `draw`.
    """
    if band == "range":
        return points["y"].min(), points["y_high"].max()
    from emdlab.findings import statistics  # A picture of one match needs none of its libraries.

    lower, upper = (
        statistics.median_interval(points[end], points["draw"])
        if band == "ci"
        else statistics.quartiles(points[end])
        for end in ("y", "y_high")
    )
    return lower[0], upper[1]


def draw_line(ax: Axes, points: pd.DataFrame, style: dict[str, Any], band: str = "range") -> None:
    """The median at each x with a bar for its interval, in a band as in `band_ends`, or in "none".

    Runs without an x are a level line.
    """
    color, measured = style["color"], points.dropna(subset="y")
    level, placed = measured[measured["x"].isna()], measured.dropna(subset="x")
    if len(placed) or level.empty:
        lows, highs = (placed[end].groupby(placed["x"]).median() for end in ("y", "y_high"))
        xs = lows.index.to_numpy(dtype=float)
        ax.plot(xs, lows, **style)
        if band != "none" and len(placed):
            ends = np.transpose([band_ends(own, band) for _, own in placed.groupby("x")])
            ax.fill_between(xs, *ends, color=color, alpha=0.15, linewidth=0)
            ax.vlines(xs, *ends, color=color, alpha=0.35, linewidth=0.6)
        ax.vlines(xs, lows, highs, color=color, linewidth=1.6)
    if len(level):
        ax.axhline(level["y"].median(), **style).set_marker("none")
        if band != "none":
            ax.axhspan(*band_ends(level, band), color=color, alpha=0.1, linewidth=0)


def draw_dots(ax: Axes, points: pd.DataFrame, style: dict[str, Any], by: str = "y") -> None:
    """A mark for each run, with bars for its intervals. Of very many, an even choice with both extremes."""
    points = points.dropna(subset=["x", "y"]).sort_values(by, kind="stable")
    if len(points) > _MOST_MARKS:
        points = points.iloc[np.linspace(0, len(points) - 1, _MOST_MARKS).round().astype(int)]
    bar: dict[str, Any] = {"color": style["color"], "alpha": 0.4, "linewidth": 0.6}
    wide, tall = (points[points[f"{end}_high"] > points[end]] for end in "xy")
    if len(wide):
        ax.hlines(wide["y"], wide["x"], wide["x_high"], **bar)
    if len(tall):
        ax.vlines(tall["x"], tall["y"], tall["y_high"], **bar)
    small: dict[str, Any] = {"markersize": 2.8, "markeredgewidth": 0, "alpha": 0.65}
    ax.plot(points["x"], points["y"], **small | style)[0].set_linestyle("none")


def draw_failures(ax: Axes, points: pd.DataFrame, style: dict[str, Any], line: int) -> None:
    """At the top of the panel, over each x where runs failed: a cross, and how many of how many."""
    for x, own in points.groupby("x", dropna=False):
        if lost := int(own["failed"].sum()):
            write_at_top(ax, None if np.isnan(x) else x, f"{CROSS} {lost}/{len(own)}", style, line)
    ax.plot([], [], "x", color="black", label="failed runs / all")


def write_at_top(ax: Axes, x: float | None, text: str, style: dict[str, Any], line: int) -> None:
    """Without an x it stands at the left, with its series' label; with one, beside its series' marker."""
    frame, size = ax.transAxes if x is None else ax.get_xaxis_transform(), rcParams["font.size"]
    fig: Any = ax.get_figure()
    shifted = offset_copy(frame, fig, y=-line * EDGE_LINE * size, units="points")
    font: dict[str, Any] = {"color": style["color"], "size": "small", "va": "top", "in_layout": False}
    if x is None:
        text += f": {style['label']}" if style.get("label") else ""
        ax.text(0.02, 1, text, transform=shifted, clip_on=True, **font)
    else:
        ax.text(x, 1, text, transform=shifted, ha="center", weight="bold", **font)
        beside = offset_copy(shifted, fig, -0.28 * size * (len(text) + 1), -0.35 * size, "points")
        sign = Line2D([x], [1], marker=style["marker"], color=style["color"], markersize=3, transform=beside)
        ax.add_artist(sign).set(clip_on=False, in_layout=False)
