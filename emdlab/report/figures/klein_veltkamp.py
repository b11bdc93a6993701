"""Klein and Veltkamp's reference points: their time, their hard cases, and real shapes."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import emdlab
from emdlab.claims import Setting
from emdlab.claims.klein_veltkamp import GROUND_MOMENTS, TIGHT
from emdlab.report import Results, figure, style

_RATIO = "value / optimum"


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
    claims=[GROUND_MOMENTS],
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
