"""The figures for Ding and Xu's algorithms."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdlab.claims.ding_xu import SHARPER_UPPER_BOUND
from emdlab.report import Results, figure, style
from emdlab.report.summary import interval

_EXCESS = "value / optimum $-$ 1"
_FLOOR = 1e-7
"""Smaller excesses are drawn here: the optima are not certified any closer."""
_WHICH = """Filled marks are the implicit search, which stops once it is proved within 1 + eps/4 and so says
little about the theorem. Hollow marks are the certified optimum rounded onto the paper's grid as the proof
does: full enumeration would return that candidate or a better one. A line is the median of the ratios' proved
upper ends, so it cannot fall below the width of the optimum's bracket. A bar spans all runs' intervals."""


def _plot_excess(ax: Any, results: Results, runs: pd.DataFrame, x: str) -> None:
    for place, (algorithm, own) in enumerate(runs.dropna(subset=["ratio_upper"]).groupby("algorithm")):
        look = results.look(str(algorithm))
        if str(algorithm).endswith("_rounded"):
            look |= {"markerfacecolor": "white", "linestyle": ":"}
        elif str(algorithm).endswith("_enumerated"):
            look |= {"marker": "x", "markersize": 6, "linestyle": "none", "zorder": 3}
        lows, highs = (
            (own[end] - 1).clip(lower=_FLOOR).groupby(own[x]) for end in ("ratio_lower", "ratio_upper")
        )
        xs = highs.median().index.to_numpy(dtype=float) * 1.06 ** (
            place - (runs["algorithm"].nunique() - 1) / 2
        )
        ax.plot(xs, highs.median(), **look)
        ax.vlines(xs, lows.min(), highs.max(), color=look["color"], alpha=0.4, linewidth=0.6)
    ax.set_yscale("log")


def _against_epsilon(results: Results, panels: dict[str, pd.DataFrame], ncols: int) -> Figure | None:
    if not panels:
        return None
    ncols = min(ncols, len(panels))
    nrows = -(-len(panels) // ncols)
    fig, axes = style.subplots(ncols, nrows, sharey=True)
    for ax, (title, runs) in zip(axes, panels.items(), strict=False):
        epsilons = np.sort(runs["epsilon"].unique())
        _plot_excess(ax, results, runs, "epsilon")
        style.plot_bound(ax, epsilons, epsilons, r"proven: $1 + \epsilon$")
        style.log_axis(ax, "x", list(epsilons))
        ax.set(title=title, xlabel=r"$\epsilon$")
    for ax in axes[len(panels) :]:
        ax.remove()
    for ax in axes[::ncols]:
        ax.set_ylabel(_EXCESS)
    style.legend(fig, 3 if ncols > 1 else 1)
    return fig


@figure(
    "dx_ratio_against_epsilon",
    experiments=["dx_ratio"],
    caption=f"""Ding and Xu's two schemes under rigid motion, for each cost, in the plane and in space.
    {_WHICH}""",
)
def ratio_against_epsilon(results: Results) -> Figure | None:
    panels: dict[str, pd.DataFrame] = {}
    for dim, runs in results.runs.groupby("dim"):
        panels |= {f"{cost}, $d$ = {dim:g}": own for cost, own in runs.groupby("cost", sort=False)}
    return _against_epsilon(results, panels, 4)


@figure(
    "dx_variants",
    experiments=["dx_variants"],
    caption=f"""The schemes with unequal mass, reflections and scaling. "Other costs" are the three of Section
    7.2 under similarity; all panels but "space" are in the plane. {_WHICH}""",
)
def variants(results: Results) -> Figure | None:
    runs = results.runs.dropna(subset=["epsilon"])
    return _against_epsilon(results, {str(name): own for name, own in runs.groupby("block", sort=False)}, 3)


@figure(
    "dx_upper_bound",
    experiments=["dx_upper_bound"],
    caption="""The ratio of the upper-bound algorithms on sets of n points each, under Ding and Xu's
    Theorems 2 and 5 and the sharper bound that emdlab proves for Theorem 2. The band spans the intervals of
    all runs.""",
)
def upper_bound(results: Results) -> Figure | None:
    runs = results.runs[results.runs["block"].isin(["plane", "space"])]
    panels = list(runs.groupby(["under", "dim"]))
    if not panels:
        return None
    sharper = results.checks[results.checks["claim"] == SHARPER_UPPER_BOUND.key]
    fig, axes = style.subplots(len(panels), sharey=True)
    for ax, ((under, dim), own) in zip(axes, panels, strict=True):
        style.plot_series(ax, results, own, "n")
        bounds = own.groupby("n")["bound"].max()
        style.plot_bound(ax, bounds.index, bounds, "Theorem 2 (rigid) or 5 (similarity)")
        bounds = sharper[sharper["cell"].isin(own["cell"])].groupby("n")["bound"].max()
        if len(bounds):
            style.plot_bound(ax, bounds.index, bounds, "$1 + 3^{d-1} m$", linestyle=":")
        style.log_axis(ax, "x", sorted(own["n"].unique()))
        ax.set(title=f"{under}, $d$ = {dim:g}", yscale="log", xlabel="$n$")
        ax.label_outer()
        worst = f"worst {interval(own['ratio_lower'].max(), own['ratio_upper'].max())}"
        ax.annotate(worst, (own["n"].max(), 1), (0, 10), textcoords="offset points", ha="right", size=7)
    style.legend(fig)
    return fig


@figure(
    "dx_candidates",
    experiments=["dx_candidates"],
    caption="""The size of the paper's candidate set, and the work of the implicit search: the candidates that
    it evaluates, most of them for the upper bound, and the regions that it bounds. Medians over seeds.""",
)
def candidates(results: Results) -> Figure | None:
    panels = list(results.runs.groupby(["dim", "epsilon"]))
    if not panels:
        return None
    fig, axes = style.subplots(len(panels), height=2.9)
    counts = {"candidates": ("in the paper's set", "--"), "regions": ("regions bounded", ":")}
    for ax, ((dim, epsilon), runs) in zip(axes, panels, strict=True):
        for algorithm, own in runs.groupby("algorithm"):
            look = results.look(str(algorithm))
            for column, (name, line) in (counts | {"evaluated": ("evaluated", "-")}).items():
                medians = own.groupby("n")[column].median().clip(lower=1)
                ax.plot(
                    medians.index, medians, linestyle=line, **look | {"label": f"{look['label']}: {name}"}
                )
        style.log_axis(ax, "x", sorted(runs["n"].unique()))
        ax.set(
            title=rf"$d$ = {dim:g}, $\epsilon$ = {epsilon:g}", xlabel="$n = m$", ylabel="count", yscale="log"
        )
    style.legend(fig, min(2, len(panels)))
    return fig


@figure(
    "dx_grid_scale",
    experiments=["dx_grid_scale"],
    caption=f"""Coarser grids than the paper's, in the plane. The grey line is where the whole constant 8 x
    3^d is spent; at the right end each grid is a single point. Crosses are plain enumeration. {_WHICH}""",
)
def grid_scale(results: Results) -> Figure | None:
    panels = list(results.runs.groupby("block"))
    if not panels:
        return None
    fig, axes = style.subplots(len(panels), height=3.1, sharey=True)
    for ax, (name, runs) in zip(axes, panels, strict=True):
        _plot_excess(ax, results, runs, "grid_scale")
        style.plot_bound(ax, None, runs["epsilon"].max(), r"$1 + \epsilon$, proven at grid_scale 1")
        ax.axvline(8 * 3 ** runs["dim"].max(), color="0.6", linewidth=0.7, label=r"$8 \cdot 3^d$")
        ax.set(title=f"{name} scheme", xlabel="grid_scale", xscale="log")
    axes[0].set_ylabel(_EXCESS)
    style.legend(fig)
    return fig


@figure(
    "dx_time_against_ratio",
    experiments=["dx_methods"],
    caption="""Every alignment method on the same rigid problems in the plane. A small mark is one run and a
    large one the method's median. The certified search and both schemes were asked for the dashed ratio.""",
)
def time_against_ratio(results: Results) -> Figure | None:
    runs = results.runs.dropna(subset=["ratio_upper", "seconds"])
    if runs.empty:
        return None
    fig, (ax,) = style.subplots(height=3.6)
    for algorithm, own in runs.groupby("algorithm"):
        look, excess = results.look(str(algorithm)), (own["ratio_upper"] - 1).clip(lower=_FLOOR)
        ax.plot(own["seconds"], excess, linestyle="none", ms=2.5, mew=0, alpha=0.55, **look | {"label": None})
        middle = own["seconds"].median(), excess.median()
        ax.plot(*middle, linestyle="none", ms=7, mec="white", mew=0.6, zorder=3, **look)
    if runs["epsilon"].notna().any():
        style.plot_bound(ax, None, runs["epsilon"].max(), r"$1 + \epsilon$")
    ax.set(xlabel="seconds", ylabel=_EXCESS, xscale="log", yscale="log")
    style.legend(fig, 2)
    return fig


@figure(
    "dx_hidden_pattern",
    experiments=["dx_hidden"],
    caption="""A noisy pattern among clutter, placed by each method. Rings mark the points that it was made
    from, and lines the transport plan.""",
)
def hidden_pattern(results: Results) -> Figure | None:
    runs = results.runs[(results.runs["block"] == "plane") & (results.runs["dim"] == 2)]
    if runs.empty:
        return None
    first = runs.iloc[0]
    shown = runs[(runs[["cost", "seed", "n"]] == first[["cost", "seed", "n"]]).all(axis=1)]
    rows = [row for _, row in shown.drop_duplicates("algorithm").iterrows()]
    fig, axes = style.subplots(len(rows), height=3.1, sharex=True, sharey=True)
    for ax, row in zip(axes, rows, strict=True):
        instance, answer = results.instance(row), results.answer(row)
        a, b = instance.a, instance.b
        if len(a) < len(b):  # The scene stays where it is.
            a = a.transformed(answer.transform.inv())
        else:
            b = b.transformed(answer.transform)
        style.draw_points(ax, a, b, answer.plan)
        ax.set_adjustable("box")
        if "planted" in instance.extras:
            planted = max(a, b, key=len).points[instance.extras["planted"]]
            ax.scatter(*planted.T, s=75, facecolors="none", edgecolors="0.3", linewidths=0.5, label="planted")
        label = results.look(row["algorithm"])["label"]
        ax.set(title=f"{label}\n{row['ratio_lower']:.2f} times the optimum", xticks=[], yticks=[])
    style.legend(fig)
    return fig
