"""The figures for Ding and Xu's algorithms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdlab.claims import Setting
from emdlab.claims import ding_xu as claims
from emdlab.digits import rounded_down
from emdlab.lab.tables import HUNTED
from emdlab.report import Results, figure, marks, style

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


@figure(
    "dx_ratio_against_epsilon",
    experiments=["dx_ratio"],
    caption=f"Ding and Xu's two schemes under rigid motion, for each cost and dimension. {_WHICH}",
    claims=[claims.FPTAS, claims.IMPROVED_FPTAS, claims.MATCHING_FPTAS, claims.BOTTLENECK_FPTAS],
)
def ratio_against_epsilon(results: Results) -> Figure | None:
    panels = list(results.runs.groupby(["dim", "cost"]))
    if not panels:
        return None
    ncols = min(4, len(panels))
    fig, axes = style.subplots(ncols, -(-len(panels) // ncols), sharey=True)
    for ax, ((dim, cost), runs) in zip(axes, panels, strict=False):
        epsilons = np.sort(runs["epsilon"].unique())
        _plot_excess(ax, results, runs)
        style.plot_bound(ax, epsilons, epsilons, r"proven: $1 + \epsilon$")
        style.log_axis(ax, "x", _DECADES if epsilons[0] <= 0.1 else list(epsilons))
        ax.set(title=f"{cost}, $d$ = {dim:g}", xlabel=r"$\epsilon$")
    for ax in axes[len(panels) :]:
        ax.remove()
    for ax in axes[::ncols]:
        ax.set_ylabel(_EXCESS)
    style.legend(fig, 3 if ncols > 1 else 1)
    return fig


def _variant(run: Mapping[Any, Any]) -> str:
    """What sets a run apart from rigid motion of equal masses in the plane, in words."""
    words = [
        run["under"],
        run["cost"] if pd.notna(run.get("cost")) and run["cost"] != "emd" else "",
        "unequal masses" * (run["dataset"] == "unequal_weights"),
        "mirror images" * (run.get("reflections") is True),
        f"{run['dim']:g}D" * (run["dim"] != 2),
    ]
    return ", ".join(filter(None, words))


@figure(
    "dx_variants",
    experiments=["dx_variants"],
    caption=f"""The schemes stay far below 1 + epsilon with unequal masses, mirror images, scaling and each
    cost, in the plane unless a row says otherwise. Shares below 0.001% are drawn there. {_WHICH}""",
    claims=[claims.SIMILARITY_FPTAS, claims.BOTTLENECK_SIMILARITY_FPTAS],
)
def variants(results: Results) -> Figure | None:
    runs = results.runs.dropna(subset=["epsilon", "ratio_upper"])
    if runs.empty:
        return None
    names = [_variant(run) + ", hunted" * (run["dataset"] == HUNTED) for run in runs.to_dict("records")]
    rows = sorted(set(names))
    used = (100 * (runs[["ratio_lower", "ratio_upper"]] - 1).div(runs["epsilon"], axis=0)).clip(lower=1e-3)
    worst = used.groupby([runs["algorithm"], pd.Series(map(rows.index, names), runs.index)]).max()
    fig, (ax,) = style.subplots(height=1.2 + 0.2 * len(rows))
    fig.set_figwidth(1.5 * style.COLUMN)
    for at, (algorithm, own) in enumerate(worst.groupby(level=0)):
        look, places = results.look(str(algorithm)), own.index.get_level_values(1) + 0.3 * (at % 2 - 0.5)
        ax.hlines(places, own["ratio_lower"], own["ratio_upper"], color=look["color"], lw=0.7)
        ax.plot(own["ratio_lower"], places, ls="none", ms=4.5, **look)
    ax.axvline(100, color="black", ls="--", lw=0.9, label=r"proven: all of $\epsilon$")
    ax.set(yticks=range(len(rows)), yticklabels=rows, ylim=(len(rows) - 0.4, -0.6))
    ax.set_xlabel(r"the worst run's error, in % of $\epsilon$")
    style.log_axis(ax, "x", [0.001, 0.01, 0.1, 1, 10, 100])
    style.legend(fig, 2)
    return fig


@figure(
    "dx_upper_bound",
    experiments=["dx_upper_bound", "hunt"],
    caption="""The upper-bound algorithms on sets of n points each. Generated instances stay near the optimum,
    but hunted ones come within a small factor of our bound. The paper's bounds, Theorem 2 for rigid motion
    and Theorem 5 for similarity, lie far above the panels; their range over these n is written at the
    top.""",
    claims=[claims.RIGID_UPPER_BOUND, claims.SIMILARITY_UPPER_BOUND, claims.SHARPER_UPPER_BOUND],
)
def upper_bound(results: Results) -> Figure | None:
    runs = results.runs[results.runs["algorithm"] == "sod"]
    panels = list(runs[runs["block"].isin(["plane", "space"])].groupby(["under", "dim"]))
    if not panels:
        return None
    fig, axes = style.subplots(len(panels), height=2.8, sharey=True)
    for ax, ((under, dim), own) in zip(axes, panels, strict=True):
        xs, sizes = own["n"] * 1.3 ** marks.scattered(len(own)), sorted(own["n"].unique())
        points = own.assign(x=xs, x_high=xs, y=own["ratio_lower"], y_high=own["ratio_upper"])
        marks.draw_dots(ax, points, results.look("sod") | {"label": "generated"})
        hunted = runs[(runs["dataset"] == HUNTED) & (runs["under"] == under) & (runs["dim"] == dim)]
        for n, ratio in hunted.groupby("n")["ratio_lower"].max().items():
            ax.plot(n, ratio, "*", ms=7, mew=0, color=style.PALETTE[7], label="worst found")
            ax.annotate(rounded_down(ratio), (n, ratio), (5, -2), textcoords="offset points", size=7)
        ours = [claims.SHARPER_UPPER_BOUND.factor(Setting(d=int(own["dim"].iloc[0]), m=m)) for m in sizes]
        style.plot_bound(ax, sizes, ours, "our bound, $1 + 3^{d-1} n$", color=style.PALETTE[3], linestyle="-")
        theirs = (
            f"\N{UPWARDS ARROW} the paper's bound:\n{own['bound'].min():,.0f} to {own['bound'].max():,.0f}"
        )
        ax.text(0.04, 1, theirs, transform=ax.transAxes, va="top", size=6.5)
        style.log_axis(ax, "x", sizes)
        ax.set(title=f"{under}, $d$ = {dim:g}", xlabel="$n$")
    style.log_axis(axes[0], "y", [1, 3, 10, 30, 100, 300])
    axes[0].set(ylabel="value / optimum", ylim=(0.9, 3 * axes[0].get_ylim()[1]))
    style.legend(fig)
    return fig


@figure(
    "dx_candidates",
    experiments=["dx_candidates"],
    caption="""The size of the paper's candidate set, and the work of the implicit search: the candidates that
    it evaluates, most of them for the upper bound, and the regions that it bounds. Medians over seeds.""",
)
def candidates(results: Results) -> Figure | None:
    panels = list(results.runs[results.runs["block"].isin(["plane", "space"])].groupby(["dim", "epsilon"]))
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
