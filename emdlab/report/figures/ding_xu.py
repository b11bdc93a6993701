"""The figures for Ding and Xu's algorithms."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdlab.claims.ding_xu import SHARPER_UPPER_BOUND
from emdlab.lab.tables import HUNTED
from emdlab.report import Results, figure, style
from emdlab.report.summary import interval

_EXCESS = "value / optimum $-$ 1"
_DECADES = (0.001, 0.01, 0.1, 1)
_FLOOR = 1e-7
"""Smaller excesses are drawn here: the optima are not certified any closer."""
_WHICH = """The certified optimum is rounded onto the paper's grid as the proof does; full enumeration would
return that candidate or a better one. A mark is the worst ratio that the runs are proved to have, and its bar
reaches the worst that their brackets allow."""
_ON_TOP, _BENEATH = {"markersize": 3.2, "zorder": 3, "linewidth": 0.8}, {"markersize": 5.5}
_HUNTED = {"linestyle": "-"}
_RANDOM = {"linestyle": ":", "markerfacecolor": "white"}
_SEARCHED = {"linestyle": "-.", "marker": "none", "alpha": 0.5, "linewidth": 0.8}


def _plot_worst(ax: Any, xs: pd.Series, lows: pd.Series, highs: pd.Series, look: dict[str, Any]) -> None:
    low, high = (end.clip(lower=_FLOOR).groupby(xs).max() for end in (lows, highs))
    ax.plot(low.index, low, **look)
    ax.vlines(low.index, low, high, color=look["color"], alpha=0.4, linewidth=0.6)
    ax.set_yscale("log")


def _plot_excess(ax: Any, results: Results, runs: pd.DataFrame) -> None:
    """The improved scheme's marks are the smaller, since on some instances the two grids coincide."""
    runs = runs.dropna(subset=["ratio_upper"])
    for (algorithm, hunted), own in runs.groupby(["algorithm", runs["dataset"] == HUNTED]):
        look = results.look(str(algorithm)) | (_ON_TOP if "improved" in str(algorithm) else _BENEATH)
        if str(algorithm).endswith("_rounded"):
            look |= _HUNTED if hunted else _RANDOM
            look["label"] = f"{look['label']}, {'hunted' if hunted else 'random'}"
        else:
            look |= _SEARCHED | {"label": f"{look['label']}, stopped at a proved ratio"}
        _plot_worst(ax, own["epsilon"], own["ratio_lower"] - 1, own["ratio_upper"] - 1, look)


def _against_epsilon(results: Results, panels: dict[str, pd.DataFrame], ncols: int) -> Figure | None:
    if not panels:
        return None
    ncols = min(ncols, len(panels))
    nrows = -(-len(panels) // ncols)
    fig, axes = style.subplots(ncols, nrows, sharey=True)
    for ax, (title, runs) in zip(axes, panels.items(), strict=False):
        epsilons = np.sort(runs["epsilon"].unique())
        _plot_excess(ax, results, runs)
        style.plot_bound(ax, epsilons, epsilons, r"proven: $1 + \epsilon$")
        style.log_axis(ax, "x", _DECADES if epsilons[0] <= 0.1 else list(epsilons))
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
        panels |= {f"{cost}, $d$ = {dim:g}": own for cost, own in runs.groupby("cost")}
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
    caption="""How much coarser than the paper's a grid may be, under rigid motion in the plane. Each mark is
    the worst run at that spacing, over the epsilons tried, as a share of what its epsilon allows. Above the
    dashed line 1 + epsilon is broken: first for the candidate that the proof picks, and then for every
    candidate, by enumeration. The numbers are the finest spacings at which each was seen to break.""",
)
def grid_scale(results: Results) -> Figure | None:
    runs = results.runs.dropna(subset=["ratio_upper", "epsilon", "grid_scale"])
    runs = runs.assign(
        scheme=np.where(runs["algorithm"].str.contains("improved"), "improved FPTAS", "FPTAS"),
        cost=runs.get("cost", "emd"),
        low=100 * (runs["ratio_lower"] - 1) / runs["epsilon"],
        high=100 * (runs["ratio_upper"] - 1) / runs["epsilon"],
    )
    panels = list(runs.groupby(["cost", "scheme"]))
    if not panels:
        return None
    ncols = min(2, len(panels))
    fig, axes = style.subplots(ncols, -(-len(panels) // ncols), sharex=True, sharey=True)
    for ax, ((cost, scheme), own) in zip(axes, panels, strict=False):
        for (ending, hunted), series in own.groupby(
            [own["algorithm"].map(_ending), own["dataset"] == HUNTED]
        ):
            label, slot = _CANDIDATES[str(ending)]
            look: dict[str, Any] = {
                "color": style.PALETTE[slot],
                "marker": style.MARKERS[slot],
                **(_HUNTED if hunted else _RANDOM),
            }
            look["label"] = f"{label}, {'hunted' if hunted else 'random'}"
            look |= {"linestyle": "none", "markersize": 5} if ending == "enumerated" else {}
            _plot_worst(ax, series["grid_scale"], series["low"].clip(lower=0.01), series["high"], look)
            if len(broken := series[series["low"] > 100]):
                _mark_break(ax, broken["grid_scale"].min(), style.PALETTE[slot], hunted)
        style.plot_bound(ax, None, 100, r"$1 + \epsilon$")
        style.log_axis(ax, "y", [0.01, 0.1, 1, 10, 100, 1000])
        ax.set(title=f"{scheme}, {cost}", xlabel="spacing / the paper's (grid_scale)")
        style.log_axis(ax, "x", [1, 10, 100, 1000, 10_000, 100_000])
        ax.set_ylabel("allowance used, %")
        ax.label_outer()
    style.legend(fig, 2)
    return fig


_CANDIDATES = {
    "rounded": ("the proof's candidate", 7),
    "enumerated": ("the best of all candidates", 8),
    "searched": ("the implicit search's candidate", 9),
}


def _ending(algorithm: str) -> str:
    return ending if (ending := algorithm.rpartition("_")[2]) in _CANDIDATES else "searched"


def _mark_break(ax: Any, grid_scale: float, color: str, hunted: bool) -> None:
    if hunted:
        ax.axvline(grid_scale, color=color, linewidth=0.6, alpha=0.6)
        ax.text(grid_scale, 0.02, f" {grid_scale:,g}", color=color, transform=ax.get_xaxis_transform())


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
    ax.set(xlabel="seconds", ylabel=_EXCESS, yscale="log")
    style.log_axis(ax)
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
