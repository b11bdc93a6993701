"""Figures for van Kreveld et al.: ratios, cells, time, subdivisions and plans."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdlab.claims import Setting, van_kreveld
from emdlab.claims.work import CELLS
from emdlab.continuous.plan import ShapePlan
from emdlab.report import Results, figure, style
from emdlab.report.shape_plan import draw_pieces, draw_shape_plan

_DATASETS = {
    "soup": "overlapping soups",
    "soup_apart": "soups apart",
    "slivers": "slivers",
    "glyph_shapes": "glyphs",
    "single": "one object a side",
}


def _panels(runs: pd.DataFrame) -> tuple[Figure | None, list[tuple[Any, str, pd.DataFrame]]]:
    """A titled panel for each of the paper's pairs that has runs."""
    runs = runs[runs.algorithm == "subdivision"]
    pairs = [pair for pair in CELLS if "pair" in runs and (runs["pair"] == pair).any()]
    if not pairs:
        return None, []
    columns = 2 if len(pairs) == 4 else min(3, len(pairs))
    fig, axes = style.subplots(columns, -(-len(pairs) // columns))
    for ax in axes[len(pairs) :]:
        ax.remove()
    panels = [(ax, pair, runs[runs["pair"] == pair]) for ax, pair in zip(axes, pairs, strict=False)]
    for ax, pair, _ in panels:
        ax.set_title(pair.replace("-", " to "))
    return fig, panels


def _by_dataset(runs: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """In `vk_ratio` single objects, which reach a smaller epsilon, are a series of their own."""
    single = (runs.n == 1) & (runs.m == 1) & (runs.experiment == "vk_ratio")
    for name, own in runs.groupby(runs.dataset.mask(single, "single")):
        slot = list(_DATASETS).index(name) if name in _DATASETS else len(_DATASETS)
        label = _DATASETS.get(str(name), style.plain(name))
        yield (
            own,
            {
                "color": style.PALETTE[(7 + slot) % len(style.PALETTE)],
                "marker": style.MARKERS[slot],
                "label": label,
            },
        )


def _plot_spread(ax: Any, xs: pd.Series, ys: pd.Series, look: dict[str, Any]) -> None:
    """The median at each x, with a band from the least value to the greatest."""
    groups = ys.astype(float).groupby(xs.astype(float))
    ax.plot(groups.median(), **look)
    ax.fill_between(
        groups.min().index, groups.min(), groups.max(), color=look["color"], alpha=0.15, linewidth=0
    )


def _finish(ax: Any, xlabel: str, ylabel: str, ticks: pd.Series) -> None:
    ax.set(xlabel=xlabel, ylabel=ylabel, yscale="log")
    style.log_axis(ax, "x", sorted(set(ticks)))


@figure(
    "vk_ratio",
    experiments=["vk_ratio"],
    caption="The subdivision's excess over the optimum, for all six pairs. Markers are the median of the "
    "most that it can be, given the certified bracket; bars reach down to the least. The dotted line "
    "adds the median additive term.",
    claims=[claim for claim in van_kreveld.CLAIMS if claim is not van_kreveld.L1_EXACT],
)
def ratio(results: Results) -> Figure | None:
    fig, panels = _panels(results.runs)
    for ax, _, runs in panels:
        floor = max((runs.ratio_upper - 1).min() / 3, 1e-9)
        for own, look in _by_dataset(runs):
            _plot_spread(ax, own.epsilon, own.ratio_upper - 1, look)
            middle = (own[["ratio_lower", "ratio_upper"]] - 1).groupby(own.epsilon).median().clip(lower=floor)
            ax.vlines(
                middle.index, middle.ratio_lower, middle.ratio_upper, color=look["color"], linewidth=0.6
            )
        bounds = (runs.bound - 1).groupby(runs.epsilon).min()
        style.plot_bound(ax, bounds.index, bounds, r"proven: $\varepsilon$")
        if (runs.additive > 0).any():
            loose = (runs.bound - 1 + runs.additive / runs.opt_upper).groupby(runs.epsilon).median()
            style.plot_bound(ax, loose.index, loose, "with the additive term", linestyle=":")
        _finish(ax, r"$\varepsilon$", "value / optimum \u2212 1", runs.epsilon)
    return _with_legend(fig)


def _cells_figure(runs: pd.DataFrame, by_size: bool) -> Figure | None:
    """The paper's rate is drawn through the coarsest point of the highest curve: it has no constant."""
    fig, panels = _panels(runs)
    for ax, pair, own in panels:
        sizes = own.n * own.m
        xs, claim = sizes if by_size else own.epsilon, CELLS[pair]
        for group, look in _by_dataset(own):
            _plot_spread(ax, xs[group.index], group.cells, look)
        counts = own[["n", "m"]] if by_size else own[["n", "m"]].min()
        steps = own.assign(n=counts["n"], m=counts["m"]).groupby(xs)[["dim", "n", "m", "delta"]].median()
        rates = np.array(
            [claim.formula(Setting(d=d, n=n, m=m, delta=delta)) for d, n, m, delta in steps.to_numpy()]
        )
        first = 0 if by_size else -1
        anchor = max(group.cells.median() for group, _ in _by_dataset(own[xs == steps.index[first]]))
        style.plot_bound(ax, steps.index, rates * anchor / rates[first], "the paper's rate")
        ax.set_title(f"{ax.get_title()}\n{claim.stated.replace('delta', 'δ')}", size=7.5)
        _finish(ax, "nm" if by_size else r"$\varepsilon$", "cells", xs)
    return _with_legend(fig)


def _with_legend(fig: Figure | None) -> Figure | None:
    if fig is not None:
        style.legend(fig)
    return fig


@figure(
    "vk_cells_by_epsilon",
    experiments=["vk_ratio"],
    caption="Cells against epsilon, beside the paper's rates. Sets that lie apart, or cross at few places, "
    "stay far from the worst case.",
)
def cells_by_epsilon(results: Results) -> Figure | None:
    return _cells_figure(results.runs, by_size=False)


@figure("vk_cells_by_size", experiments=["vk_cells"], caption="Cells against nm, beside the paper's rates.")
def cells_by_size(results: Results) -> Figure | None:
    return _cells_figure(results.runs, by_size=True)


@figure(
    "vk_time",
    experiments=["vk_time"],
    caption="Time against accuracy. Solid: the true error, at most. Dotted: the gap that the run itself "
    "proves. Sampling proves none.",
)
def time_against_accuracy(results: Results) -> Figure | None:
    titles = {"points_in_cube": "points to a square", "glyph_shapes": "between two glyph outlines"}
    datasets = list(results.runs.groupby("dataset"))[:2]
    if not datasets:
        return None
    fig, axes = style.subplots(len(datasets))
    for ax, (dataset, runs) in zip(axes, datasets, strict=True):
        errors = np.maximum((runs.value / runs.opt_lower - 1).abs(), (runs.value / runs.opt_upper - 1).abs())
        for algorithm, own in runs.assign(error=errors).groupby("algorithm"):
            look = results.look(str(algorithm))
            efforts = own.groupby(
                [own[name].fillna(0) for name in ("epsilon", "delta", "samples") if name in own]
            )
            middle = efforts.median(numeric_only=True)
            ax.plot(middle.seconds, middle.error, **look)
            ax.scatter(own.seconds, own.error, s=4, color=look["color"], alpha=0.3, linewidths=0)
            if "proved_gap" in middle:
                ax.plot(
                    middle.seconds, middle.proved_gap.where(middle.proved_gap < 10), ":", color=look["color"]
                )
        ax.set(
            title=titles.get(str(dataset), style.plain(dataset)),
            xlabel="seconds",
            ylabel="relative error",
            yscale="log",
        )
        style.log_axis(ax)
    axes[0].plot([], [], ":", color="black", label="gap proved by the run")
    return _with_legend(fig)


def _pictures(
    results: Results, wanted: list[tuple[str, str]], columns: int, height: float
) -> tuple[Figure, list[tuple[Any, Any, ShapePlan]]] | None:
    """A bare panel with the sets and the plan of each (block, algorithm), if all are at hand."""
    runs = results.runs
    rows = [runs[(runs.block == block) & (runs.algorithm == algorithm)] for block, algorithm in wanted]
    plans = [getattr(results.answer(row.iloc[0]), "plan", None) if len(row) else None for row in rows]
    if not all(plans):
        return None
    fig, axes = style.subplots(columns, len(wanted) // columns, height=height)
    panels = []
    for ax, row, plan in zip(axes, rows, plans, strict=True):
        assert isinstance(plan, ShapePlan)
        ax.set_axis_off()
        panels.append((ax, row.iloc[0], plan))
    return fig, panels


@figure(
    "vk_subdivisions",
    experiments=["vk_pictures"],
    caption="The paper's subdivision, with a large delta, is finest near the other set (top). Certified "
    "refinement spends its cells where the gap is (bottom).",
)
def subdivisions(results: Results) -> Figure | None:
    blocks = ("points-segments", "points-triangles", "triangles-triangles")
    found = _pictures(
        results, [(block, name) for name in ("subdivision", "certified_shapes") for block in blocks], 3, 5.0
    )
    if found is None:
        return None
    for ax, row, plan in found[1]:
        instance = results.instance(row)
        draw_shape_plan(ax, instance.a, instance.b, None if plan.a.cells.order else plan)
        draw_pieces(ax, plan.a)
        draw_pieces(ax, plan.b)
        setting = (
            rf"$\delta$ = {row.delta:g}"
            if row.algorithm == "subdivision"
            else rf"$\varepsilon$ = {row.epsilon:g}"
        )
        ax.set_title(f"{results.look(row.algorithm)['label']}, {setting}: {int(row.cells):,} cells")
    return found[0]


@figure(
    "vk_plans",
    experiments=["vk_pictures"],
    caption="Certified plans. Each point's region has its colour. Between shapes, mass moves along the lines "
    "from blue to orange, and what the two have in common stays.",
)
def plans(results: Results) -> Figure | None:
    found = _pictures(
        results,
        [(block, "certified_shapes") for block in ("square", "outline", "outlines", "filled")],
        4,
        2.2,
    )
    if found is None:
        return None
    for ax, row, plan in found[1]:
        instance = results.instance(row)
        draw_shape_plan(ax, instance.a, instance.b, plan)
        ax.set_title(
            f"EMD in [{np.floor(row.opt_lower * 1e4) / 1e4:.4f}, {np.ceil(row.opt_upper * 1e4) / 1e4:.4f}]"
        )
    return found[0]
