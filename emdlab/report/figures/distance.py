"""The figure for the plain EMD: what each baseline's accuracy costs in time."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emdlab.report import Results, figure, style

_MOST_PANELS = 12


@figure(
    "distance_time_against_ratio",
    experiments=["distance"],
    caption="Value over the exact EMD, against time, at the largest n. Markers are medians over the seeds "
    "and bars their range. A line joins an algorithm's settings, such as its values of ε.",
)
def time_against_ratio(results: Results) -> Figure | None:
    runs = results.runs[results.runs.ratio_upper.between(0, float("inf"), inclusive="neither")]
    if runs.empty:
        return None
    largest = runs[runs.n == runs.groupby("dataset").n.transform("max")]
    panels = list(largest.groupby(["dataset", "dim", "n", "norm"], dropna=False))[:_MOST_PANELS]
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    fig, axes = style.subplots(columns, rows, height=0.8 + 2.1 * rows)
    for ax, ((dataset, dim, n, norm), own) in zip(axes, panels, strict=False):
        for algorithm, its_runs in own.groupby("algorithm"):
            _draw_algorithm(ax, its_runs, results.look(str(algorithm)))
        ax.axhline(1, color="black", linewidth=0.6, zorder=0)
        for which in "xy":
            (ax.set_xscale if which == "x" else ax.set_yscale)("log")
            style.log_axis(ax, which)
        title = f"{style.plain(dataset)}, d = {dim:g}, n = {n:,.0f}" + f", L{norm:g}" * (norm != 2)
        ax.set(title=title, xlabel="seconds", ylabel="value / optimum")
    for ax in axes[len(panels) :]:
        ax.remove()
    style.legend(fig)
    return fig


def _draw_algorithm(ax: Axes, runs: pd.DataFrame, look: dict) -> None:
    """A setting is told by the columns that vary within a seed: the runs of each seed come in one order."""
    settings = runs.groupby(runs.groupby("seed", dropna=False).cumcount())
    times, ratios = settings.seconds, settings.ratio_upper
    ax.plot(times.median(), ratios.median(), **look)
    faint = {"color": look["color"], "alpha": 0.5, "linewidth": 0.6}
    ax.vlines(times.median(), ratios.min(), ratios.max(), **faint)
    ax.hlines(ratios.median(), times.min(), times.max(), **faint)
