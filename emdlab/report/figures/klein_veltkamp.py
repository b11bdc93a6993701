"""The figures for Klein and Veltkamp's reference points."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import emdlab
from emdlab.claims import Setting
from emdlab.claims.klein_veltkamp import TIGHT, alignment_claim
from emdlab.report import Results, figure, style

_MOTIONS = ["kv_translation", "kv_rigid", "kv_similarity"]
_RATIO = "value / optimum"


def _scatter(count: int, width: float) -> np.ndarray:
    """Offsets that spread marks evenly, the same at every drawing."""
    return width * ((np.arange(count) * 0.618 + 0.5) % 1 - 0.5)


def _draw_ratios(ax: Any, places: Any, runs: pd.DataFrame, look: dict[str, Any]) -> None:
    """A mark at each ratio's lower end, and a bar up to its upper end. No ratio is below 1."""
    lower = runs["ratio_lower"].clip(lower=1.0)
    ax.vlines(places, lower, runs["ratio_upper"], color=look["color"], alpha=0.35, lw=0.5)
    ax.plot(places, lower, linestyle="none", markersize=2.6, mew=0, alpha=0.8, **look)


@figure(
    "kv_ratio_against_bound",
    experiments=_MOTIONS,
    caption="""Each run's ratio to the certified optimum in 2 and 3 dimensions, for the EMD and the PTD,
    under the bound that Klein and Veltkamp prove for it. A bar is a ratio's interval. L_p is p = 1, 1.5
    and infinity; there the best rotation under similarity has the corrected bound 4 sqrt(d).""",
)
def ratio_against_bound(results: Results) -> Figure | None:
    runs = results.runs[results.runs["dim"].isin([2, 3])].dropna(subset=["ratio_lower", "bound"])
    if runs.empty:
        return None
    runs = runs.assign(other_norm=runs["norm"] != 2, motion=runs["experiment"].map(_MOTIONS.index))
    panels = [own for _, own in runs.groupby(["motion", "algorithm"])]
    fig, axes = style.subplots(len(panels), height=2.9, sharey=True)
    for ax, panel in zip(axes, panels, strict=True):
        groups = list(panel.groupby(["dim", "other_norm"]))
        look = results.look(panel["algorithm"].iloc[0])
        for place, (_, own) in enumerate(groups):
            _draw_ratios(ax, place + _scatter(len(own), 0.65), own, look)
            bound = own["bound"].max()
            style.plot_bound(ax, [place - 0.42, place + 0.42], [bound, bound], "proven bound")
            ax.annotate(
                f"{bound:.3g}", (place, bound), (0, 2), textcoords="offset points", ha="center", size=7
            )
        labels = [f"{dim:g}D\n$L_{'p' if other else '2'}$" for (dim, other), _ in groups]
        ax.set_xticks(range(len(groups)), labels)
        ax.set_title(panel["under"].iloc[0])
    style.log_axis(axes[0], "y", [1, 2, 4, 8, 16, 32, 64])
    axes[0].set(ylabel=_RATIO, ylim=(0.93, 1.35 * runs["bound"].max()))
    style.legend(fig)
    return fig


@figure(
    "kv_ratio_by_dimension",
    experiments=_MOTIONS[1:],
    caption="""The ratio of the reference-point algorithm against the dimension, in L_2. The bound doubles
    with each dimension and the ratio does not follow. From 4 dimensions on the intervals are wide, except
    on the sets whose optimum has a closed form.""",
)
def ratio_by_dimension(results: Results) -> Figure | None:
    runs = results.runs.query("algorithm == 'reference_point' and norm == 2")
    if runs["dim"].nunique() < 2:
        return None
    panels, dims = list(runs.groupby("under")), sorted(set(runs["dim"].astype(int)))
    fig, axes = style.subplots(len(panels), height=2.8, sharey=True)
    for ax, (under, panel) in zip(axes, panels, strict=True):
        look = results.look("reference_point")
        closed = look | {
            "color": style.PALETTE[4],
            "marker": "D",
            "label": "the same, optimum in closed form",
        }
        known = panel["opt_status"] == "closed_form"
        for own, shift, width, marks in (
            (panel[~known], -0.05, 0.36, look),
            (panel[known], 0.24, 0.12, closed),
        ):
            if len(own):
                _draw_ratios(ax, own["dim"] + shift + _scatter(len(own), width), own, marks)
        settings = [Setting(d=dim) for dim in dims]
        bounds = [alignment_claim(str(under), "emd", s, best_rotation=False).factor(s) for s in settings]
        style.plot_bound(ax, dims, bounds, "proven bound")
        formula = "$2^d$" if under == "rigid" else "$2^{d+1}$"
        ax.annotate(formula, (dims[-1], bounds[-1]), (4, -2), textcoords="offset points")
        ax.set(title=under, xlabel="dimension $d$", xticks=dims)
    style.log_axis(axes[0], "y", [2**k for k in range(dims[-1] + 2)])
    axes[0].set_ylabel(_RATIO)
    style.legend(fig)
    return fig


@figure(
    "kv_time_by_n",
    experiments=["kv_time"],
    caption="""The time of one rigid alignment against n: medians, with the range over seeds. The unpruned
    algorithm solves a transport problem for every alignment, and returns the same motion.""",
)
def time_by_n(results: Results) -> Figure | None:
    if results.runs["n"].nunique() < 2:
        return None
    panels = list(results.runs.groupby("dim"))
    fig, axes = style.subplots(len(panels), height=2.7, sharey=True)
    for ax, (dim, own) in zip(axes, panels, strict=True):
        style.plot_series(ax, results, own, "n", "seconds")
        style.log_axis(ax, "x", sorted(set(own["n"])))
        ax.set(title=f"$d$ = {dim:g}", xlabel="points in each set, $n$", ylabel="")
    style.log_axis(axes[0], "y")
    axes[0].set_ylabel("seconds")
    style.legend(fig)
    return fig


def _draw_curve(ax: Any, xs: pd.Series, formula: Callable[[Any], Any], label: str) -> None:
    grid = np.geomspace(xs.min(), xs.max(), 100)
    ax.plot(grid, formula(grid), color="0.6", linewidth=0.8, zorder=1, label=label)


def _draw_aligned(ax: Any, results: Results, row: Any, title: str) -> None:
    instance, answer = results.instance(row), results.answer(row)
    style.draw_points(ax, instance.a, instance.b.transformed(answer.transform), answer.plan)
    ax.set_title(title)


@figure(
    "kv_tight_family",
    experiments=["kv_tight"],
    caption="""The factor 2 is tight. The light point drags the centre of mass away from the heavy one, and
    the ratio is exactly 2K / (K + 1).""",
)
def tight_family(results: Results) -> Figure | None:
    runs = results.runs
    if "K" not in runs or runs["K"].nunique() < 2:
        return None
    fig, (ax,) = style.subplots(height=2.8)
    _draw_curve(ax, runs["K"], lambda K: 2 * K / (K + 1), "$2K\\,/\\,(K + 1)$")
    for (under, algorithm), own in runs.groupby(["under", "algorithm"]):
        look = results.look(str(algorithm)) | {"label": f"measured, {under}", "linestyle": "none"}
        hollow = {"markerfacecolor": "none", "markersize": 6.5} if under == "rigid" else {}
        ax.plot(own["K"], own["ratio_lower"], **look, **hollow)
    style.plot_bound(ax, None, TIGHT.factor(Setting()), "proven bound")
    ax.set(xlabel="weight of the heavy point, $K$", ylabel=_RATIO)
    style.log_axis(ax, "x")
    style.legend(fig, ncols=2)
    return fig


@figure(
    "kv_unbounded_ratios",
    experiments=["kv_impossible"],
    caption="""Two rules without a bound, under translation. Left: the Fermat-Weber point follows a point of
    weight delta (Example 3.13). Right: a rule that matches sets of unequal totals at no cost must fail on
    two sets of equal total (Theorem 3.3). The centre of mass stays below 2 on both.""",
)
def unbounded_ratios(results: Results) -> Figure | None:
    panels: list[tuple[str, str, str, Callable[[Any], Any]]] = [
        ("fermat_weber", "delta", "weight of the light point, $\\delta$", lambda delta: (1 - delta) / delta),
        ("pseudo_reference_point", "K", "weight of the heavy point, $K$", lambda K: (K - 1) / 2),
    ]
    if any(axis not in results.runs or results.runs[axis].nunique() < 2 for _, axis, _, _ in panels):
        return None
    fig, axes = style.subplots(2, sharey=True)
    for ax, (block, axis, label, formula) in zip(axes, panels, strict=True):
        runs = results.runs[results.runs["block"] == block]
        _draw_curve(ax, runs[axis], formula, "$(1 - \\delta)\\,/\\,\\delta$ and $(K - 1)\\,/\\,2$")
        for algorithm, own in runs.groupby("algorithm"):
            ax.plot(own[axis], own["ratio_lower"], linestyle="none", **results.look(str(algorithm)))
        style.plot_bound(ax, None, runs["bound"].min(), "proven for the centre of mass")
        style.log_axis(ax, "x")
        ax.set_xlabel(label)
    axes[0].invert_xaxis()
    style.log_axis(axes[0], "y")
    axes[0].set_ylabel(_RATIO)
    style.legend(fig, ncols=3)
    return fig


@figure(
    "kv_moments_counterexample",
    experiments=["kv_counterexamples"],
    caption="""Two congruent sets under similarity in L_1. Their L_1 moments differ, so the algorithm as
    printed shrinks one set and pays a positive cost. With Euclidean moments the cost is 0.""",
)
def moments_counterexample(results: Results) -> Figure | None:
    runs = results.runs.query("block == 'moments' and norm == 1").drop_duplicates("algorithm")
    rows = {row["algorithm"]: row for _, row in runs.iterrows()}
    titles = {"kv_ground_moments": "moments in $L_1$", "reference_point_optimal": "moments in $L_2$"}
    if not rows.keys() >= titles.keys():
        return None
    fig, axes = style.subplots(3, height=2.3)
    given = results.instance(rows["kv_ground_moments"])
    style.draw_points(axes[0], given.a, given.b)
    axes[0].set_title("given")
    for ax, (algorithm, title) in zip(axes[1:], titles.items(), strict=True):
        _draw_aligned(ax, results, rows[algorithm], f"{title}: cost {rows[algorithm]['value']:.5f}")
    for ax in axes:
        ax.set_aspect("equal", adjustable="box")
        ax.set(xlim=(-1.2, 1.2), ylim=(-0.9, 0.9), xticks=[-1, 0, 1], yticks=[-0.5, 0, 0.5])
    style.legend(fig)
    return fig


@figure(
    "kv_real_shapes",
    experiments=["kv_real_shapes"],
    caption="""Real shapes as given, aligned by reference points, and at the optimum (to 1%), with the
    transport plan and its cost. Letters in DejaVu Sans and Serif move by a similarity; two surveys of the
    Jacksboro fault elevation model move rigidly.""",
)
def real_shapes(results: Results) -> Figure | None:
    rows = [row for _, row in results.runs.query("algorithm == 'reference_point' and dim <= 3").iterrows()]
    rows = rows[:2] + rows[2:][-1:]
    if not rows:
        return None
    fig, axes = style.subplots(3, len(rows))
    for level, row in enumerate(rows):
        panels = axes[3 * level : 3 * level + 3]
        if row["dim"] == 3:
            panels = [_in_space(fig, ax) for ax in panels]
        instance, optimum = results.instance(row), results.optimum(row)
        _draw_aligned(panels[1], results, row, f"reference point: {row['value']:.4f}")
        shown = [(panels[0], "given", instance.b)]
        if optimum is not None and optimum.answer is not None:
            shown.append((panels[2], "optimum", instance.b.transformed(optimum.answer)))
        for ax, title, b in shown:
            transport = (emdlab.ptd if row["cost"] == "ptd" else emdlab.emd)(instance.a, b, p=row["norm"])
            style.draw_points(ax, instance.a, b, transport.plan)
            ax.set_title(f"{title}: {transport.value:.4f}")
        panels[0].collections[0].set_alpha(0.25)  # The long moves would hide the shapes.
        for ax in panels:
            ax.locator_params(nbins=3)
    style.legend(fig)
    return fig


def _in_space(fig: Figure, flat: Any) -> Any:
    """3D axes in the place of `flat`."""
    place = flat.get_subplotspec()
    flat.remove()
    ax = fig.add_subplot(place, projection="3d")
    ax.tick_params(pad=-2)
    return ax
