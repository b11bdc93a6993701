"""`emdlab.performance_profile`."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emdlab.findings.profiles import Profile, Reference, profile_of
from emdlab.findings.settings import spelled
from emdlab.findings.study import Looks, Runs, read_runs
from emdlab.lab.config.figures import Chart
from emdlab.report import series_styles, style
from emdlab.report.charts import scales
from emdlab.report.omissions import failure_note
from emdlab.report.series_styles import SeriesStyle

_MARKS = 4
"""On each curve, so that it can be told from the others without colour."""


def performance_profile(
    runs: Runs,
    value: str = "value",
    against: Reference = "best",
    *,
    filter: Any = None,
    order: Sequence[str] = (),
    width: float | None = None,
    height: float | None = None,
) -> Figure:
    """Draw, for each algorithm, the share of instances on which it is within a factor of the best.

    This is the profile of Dolan and Moré (2002). A curve's height at the factor 1 is how often its algorithm
    is the best, and a curve that stays under 100% has failed runs. Each value of a swept parameter, such as
    epsilon, has a curve of its own. Only the instances that every curve has are used, and a note says so if
    there are others. Repeated trials are averaged.

    Parameters
    ----------
    runs : folder, DataFrame or Study
        A sweep's folder, its runs.csv, or any of its rows.
    value : str
        The column, in which lower is better, such as "value", "seconds" or "error".
    against : {"best", "optimum"}
        The best of the curves on each instance, which needs no optimum; or the optimum. Against the optimum
        the factor is the one that its bracket proves, and an estimate's may be on either side.
    filter : str, list or dict, optional
        The runs to use, such as "n>=100"; see `emdlab.plot`.
    order : list of str, optional
        The algorithms that come first in the legend.
    width, height : float, optional
        In inches. The default width is 3.4, a column of a two-column page.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If a column is unknown, if the optimum is asked for and no run has one, or if no two algorithms have
        an instance in common.

    Examples
    --------
    >>> import pandas as pd
    >>> names, times = ["mine"] * 4 + ["theirs"] * 4, [1, 1, 1, 4, 2, 2, 2, 2]
    >>> runs = pd.DataFrame({"algorithm": names, "seed": [0, 1, 2, 3] * 2, "seconds": times})
    >>> figure = emdlab.performance_profile(runs, value="seconds")
    >>> float(figure.axes[0].lines[0].get_ydata()[0])  # Mine is the fastest on three instances of four.
    0.75
    >>> figure.savefig("profile.pdf")
    """
    chart = Chart.of({"order": order, "width": width, "height": height})
    runs, looks = read_runs(runs, filter)
    return profiles_figure(runs, looks, [(value, against)], chart)


def profiles_figure(runs: Any, looks: Looks, panels: Sequence[tuple[str, Reference]], chart: Chart) -> Figure:
    """A panel for each column and what it is held against."""
    profiles = [profile_of(runs, value, against, chart.order) for value, against in panels]
    styles = _styles(
        profiles, {name: looks["algorithms"].get(name, {}) for name in runs["algorithm"].unique()}
    )
    width = chart.width or (style.COLUMN if len(panels) == 1 else 2 * style.COLUMN + 0.2)
    with style.paper_style():
        fig = style.PaperFigure(figsize=(width, chart.height or 2.3), layout="constrained")
        axes = fig.subplots(1, len(panels), squeeze=False, sharey=True)[0]
        for ax, profile, (value, against) in zip(axes, profiles, panels, strict=True):
            _draw_curves(ax, profile, styles, width / len(panels) - 0.5)
            subject = {"seconds": "time", "ratio": "value"}.get(value, value)
            ax.set_xlabel(series_styles.plain(f"{subject} within this factor of the {against}"))
        axes[0].set(ylabel=f"share of {len(profiles[0].curves[0].factors):,} instances", ylim=(-0.03, 1.03))
        axes[0].yaxis.set_major_formatter(ticker.PercentFormatter(1))
        style.legend(fig)
        if chart.height is None:
            fig.set_figheight(2.3 + fig.legends[0].get_window_extent().height / fig.dpi)
        remarks = dict.fromkeys(remark for profile in profiles for remark in profile.remarks)
        fig.note = " ".join(filter(None, [failure_note(runs, looks["algorithms"]), *remarks]))
        style.add_note(fig, fig.note, "0.35", grow=chart.height is None)
    return fig


def _name(setting: dict[str, Any]) -> str:
    return "".join(f", {name} = {spelled(value)}" for name, value in setting.items() if spelled(value))


def _styles(profiles: list[Profile], wishes: dict[str, Any]) -> dict[tuple[str, str], SeriesStyle]:
    """By algorithm and setting. An algorithm's settings are shades of its colour."""
    keys = dict.fromkeys((curve.algorithm, _name(curve.setting)) for one in profiles for curve in one.curves)
    bases, styles = series_styles.algorithm_styles(wishes), {}
    markers, labels = ([base[key] for base in bases.values()] for key in ("marker", "label"))
    for algorithm, base in bases.items():
        own = [key for key in keys if key[0] == algorithm]
        label = base["label"] + series_styles.plain(f" ({algorithm})") * (labels.count(base["label"]) > 1)
        for key, variant in zip(own, series_styles.variants(base, max(len(own), 1), markers), strict=False):
            styles[key] = variant | {"label": label + series_styles.plain(key[1])}
    return styles


def _draw_curves(
    ax: Axes, profile: Profile, styles: dict[tuple[str, str], SeriesStyle], inches: float
) -> None:
    factors = [np.sort(curve.factors.to_numpy()) for curve in profile.curves]
    usual = np.array([own[3 * len(own) // 4] - 1 for own in factors])  # The upper quartiles.
    scale = scales.ratio_scale(np.concatenate(factors), usual, np.zeros(0), None)
    low, high = scale.limits(margin=0.03)
    scale.apply(ax, "x", (low, high), inches)
    forward, inverse = scale.functions
    for at, curve, own in zip(itertools.count(), profile.curves, factors):
        # The marks stand at other places on each curve, so that curves which coincide all show.
        places = (np.arange(_MARKS) + (at + 0.5) / len(factors)) / _MARKS
        marked = inverse(forward(1.0) + places * (forward(high) - forward(1.0)))
        steps = np.unique(np.r_[1.0, own[np.isfinite(own)], marked, high])
        shares = np.searchsorted(own, steps, side="right") / len(own)
        line = styles[curve.algorithm, _name(curve.setting)]
        ax.plot(steps, shares, drawstyle="steps-post", markevery=list(np.searchsorted(steps, marked)), **line)
