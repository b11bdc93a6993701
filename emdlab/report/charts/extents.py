"""How far each axis of a figure reaches, and what it therefore cannot show."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from emdlab.errors import InputError
from emdlab.lab.config.figures import Chart
from emdlab.report import marks
from emdlab.report.charts import scales
from emdlab.report.charts.columns import Series, Variable
from emdlab.report.charts.panel import Canvas

_MOST_NAMES = 200


def within_bands(points: pd.DataFrame, lines: Iterable[pd.DataFrame], band: str) -> pd.DataFrame:
    """The points, with y clipped to what the `lines` show of it. A run outside every band needs no room."""
    shown = list(points.loc[points["violated"], "y"])
    for line in lines:
        for _, own in line.dropna(subset="y").groupby("x", dropna=False):
            shown += own[["y", "y_high"]].median().tolist() if band == "none" else marks.band_ends(own, band)
    low, high = min(shown, default=-np.inf), max(shown, default=np.inf)
    return points.assign(y=points["y"].clip(low, high), y_high=points["y_high"].clip(low, high))


def scale_for(
    variable: Variable, which: str, points: pd.DataFrame, series: list[Series], chart: Chart
) -> scales.Scale | None:
    """None for an axis of names."""
    log, limits = (chart.logx, chart.xlim) if which == "x" else (chart.logy, chart.ylim)
    given = [end for end in limits if end is not None]
    if variable.names:
        if given:
            raise InputError(
                f"{variable.name} has names for values, so {which}lim cannot apply; add a filter"
            )
        if log or len(variable.names) > _MOST_NAMES:
            fault = "cannot be logarithmic" if log else f"has no room for {len(variable.names)}; add a filter"
            raise InputError(f"{variable.name} has names for values, and its axis {fault}")
        return None
    if log and min(given, default=1) <= 0:
        raise InputError(f"{which}lim must be positive on a logarithmic axis")
    if log is None and given and (variable.is_ratio or min(given) <= 0):
        log = False
    return _scale_of_data(variable, which, points, series, log).within(limits, f"{which}lim")


def _scale_of_data(
    variable: Variable, which: str, points: pd.DataFrame, series: list[Series], log: bool | None
) -> scales.Scale:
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


def off_scale_note(points: pd.DataFrame, canvas: Canvas) -> str:
    """A note on the runs that the axes cannot show."""
    off = beyond = pd.Series(False, points.index)
    for which, scale in (("x", canvas.x_scale), ("y", canvas.y_scale)):
        if scale is not None:
            off = off | np.isinf(points[which]) | ((points[which] <= 0) & (scale.kind == "log"))
            beyond = beyond | scale.excludes(points[which])
    counts = {"Off the scale, at zero or infinity": off.sum(), "Beyond the limits": (beyond & ~off).sum()}
    return " ".join(f"{where}: {count} of {len(off)} runs." for where, count in counts.items() if count)
