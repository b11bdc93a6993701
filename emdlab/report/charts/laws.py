"""Power laws in a panel: the one that is fitted to a series, and slopes to hold the data against."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from emdlab.findings.power_laws import fit_power_law
from emdlab.report.series_styles import SeriesStyle

_BELOW = 0.12
"""The share of the axis by which a reference slope passes under the data."""
_DASHES = ((0, (1, 1.5)), (0, (7, 2)), (0, (7, 2, 1, 2, 1, 2)))


def draw_fit(ax: Axes, points: pd.DataFrame, style: SeriesStyle) -> str:
    """Draw the law that `emdlab.growth` fits to these runs, as a pale stripe. Returns its caption."""
    law = fit_power_law(points.assign(x=points["x_high"], y=points["y_high"]), "x", "y")
    if math.isnan(law.exponent):
        return "no slope"
    xs = np.geomspace(points["x"][points["x"] > 0].min(), points["x"][np.isfinite(points["x"])].max(), 50)
    ax.plot(xs, law.factor * xs**law.exponent, color=style["color"], linewidth=3, alpha=0.3, zorder=1)
    ax.plot([], [], color="black", linewidth=3, alpha=0.3, label="fitted power law")
    if law.power_law is False:
        return f"no power law (slope {law.exponent:z.2f})"
    return f"slope {law.exponent:z.2f} [{law.exponent_low:z.2f}, {law.exponent_high:z.2f}]"


def draw_slopes(ax: Axes, points: pd.DataFrame, slopes: Sequence[float]) -> None:
    """For each slope a grey line y = c * x ** slope, which passes a little under the middle of the data."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(points[["x", "y"]]).replace([np.inf, -np.inf], np.nan).dropna()
    if logs.empty:
        return
    low, high = ax.get_ylim()
    drop = _BELOW * math.log(high / low) if low > 0 else 0.0
    across = np.linspace(logs["x"].min(), logs["x"].max(), 50)
    for slope, dashes in zip(slopes, itertools.cycle(_DASHES)):
        with np.errstate(over="ignore"):
            heights = np.exp(logs["y"].mean() - drop + slope * (across - logs["x"].mean()))
        ax.plot(
            np.exp(across), heights, color="0.3", linewidth=0.8, linestyle=dashes, label=f"slope {slope:g}"
        )
