"""The figures that any experiment gets, whoever wrote its algorithms."""

import re
import textwrap
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.report import style
from emdlab.report.gallery import Plate
from emdlab.report.results import Results

_NOT_DRAWN_AGAINST = ("m", "seed", "norm")
_MOST_AXES = 4
_MOST_MARKS = 400
_MOST_STRIPS = 4
_SPREAD = "Lines are medians over all other axes; bands reach from the least value to the greatest."


def file_stem(name: str) -> str:
    """A name that is safe in any file system. Unlike names stay unlike."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return name if safe == name else f"{safe[:60]}_{zlib.crc32(name.encode()):08x}"


def generic_plates(experiment: str, runs: pd.DataFrame) -> Iterator[Plate]:
    stem, own = file_stem(experiment), (experiment,)
    yield Plate(
        f"{stem}_ratio",
        own,
        "Each run's ratio to the optimum, by algorithm and bound. A bar is a ratio's interval, where the "
        "optimum's bracket leaves one; a dashed line is a proven bound, without its additive term.",
        ratio_by_algorithm,
    )
    axes = runs.columns[runs.columns.get_loc("n") : runs.columns.get_loc("value")]
    numeric = [a for a in axes if a not in _NOT_DRAWN_AGAINST and pd.api.types.is_numeric_dtype(runs[a])]
    swept = [
        a for a in numeric if runs[a].nunique() > 1 and runs[a].dtype != bool and not a.startswith("opt_")
    ]
    for axis in swept[:_MOST_AXES]:
        caption = f"The ratio to the optimum against {axis}, under the proven bounds. {_SPREAD}"
        yield Plate(f"{stem}_ratio_by_{file_stem(axis)}", own, caption, partial(ratio_against, axis=axis))
    if "n" in swept:
        yield Plate(f"{stem}_time_by_n", own, f"The time of one run against n. {_SPREAD}", time_against_n)
    caption = "Time against ratio: each algorithm's medians, with bars from its least value to its greatest."
    yield Plate(f"{stem}_time", own, caption, time_against_ratio)
    caption = (
        "The instance with the highest ratio: as given, as the algorithm aligned it, and at the optimum."
    )
    yield Plate(f"{stem}_worst_instance", own, caption, worst_alignment)


def _rated(results: Results) -> pd.DataFrame:
    runs = results.runs
    return runs[np.isfinite(runs["ratio_lower"].astype(float))]


def _bounds(runs: pd.DataFrame) -> pd.Series:
    bounds = runs["bound"].astype(float)
    return bounds[np.isfinite(bounds)]


def _fit_ratios(ax: Axes, runs: pd.DataFrame, which: str) -> None:
    if runs["ratio_lower"].min() > 0 and max(runs["ratio_lower"].max(), *_bounds(runs), 1) > 3:
        style.log_axis(ax, which)


def ratio_by_algorithm(results: Results) -> Figure | None:
    runs = _rated(results)
    if runs.empty:
        return None
    groups = list(runs.groupby("algorithm"))
    fig, (ax,) = style.subplots(height=1.1 + 0.5 * len(groups))
    for level, (algorithm, own) in enumerate(groups):
        few = own["bound"].nunique(dropna=False) <= _MOST_STRIPS
        strips = [strip for _, strip in own.groupby("bound", dropna=False)] if few else [own]
        height = 0.8 / len(strips)
        for index, strip in enumerate(strips):
            _draw_strip(ax, strip, level - 0.4 + (index + 0.5) * height, height, results.look(str(algorithm)))
    ax.axvline(1, color="0.8", linewidth=0.6, zorder=0)
    labels = [textwrap.fill(results.look(str(name))["label"], 18, max_lines=3) for name, _ in groups]
    ax.set_yticks(range(len(groups)), labels)
    ax.set(ylim=(len(groups) - 0.5, -0.5), xlabel="value / optimum", xmargin=0.1)
    _fit_ratios(ax, runs, "x")
    style.legend(fig)
    return fig


def _draw_strip(ax: Axes, runs: pd.DataFrame, middle: float, height: float, look: dict[str, Any]) -> None:
    """Runs with their highest bound. Of very many, an even choice is shown, with both extremes."""
    ranks = np.unique(np.linspace(0, len(runs) - 1, _MOST_MARKS).round().astype(int))
    shown = runs.sort_values("ratio_lower", kind="stable").iloc[ranks]
    heights = middle + 0.65 * height * ((np.arange(len(shown)) * 0.618 + 0.5) % 1 - 0.5)
    ax.hlines(heights, shown["ratio_lower"], shown["ratio_upper"], color=look["color"], alpha=0.4, lw=0.6)
    ax.plot(shown["ratio_lower"], heights, look["marker"], color=look["color"], alpha=0.8, ms=3, mew=0)
    bounds = _bounds(runs)
    if not bounds.empty:
        bound = bounds.max()
        ends = [middle - 0.45 * height, middle + 0.45 * height]
        style.plot_bound(ax, [bound, bound], ends, "proven bound", linestyle=(0, (2, 1)))
        text = f"{bound:.3g}" if bounds.nunique() == 1 else f"up to {bound:.3g}"
        ax.annotate(text, (bound, middle), (3, 0), textcoords="offset points", va="center", size=6.5)


def _fit_axis(ax: Axes, values: pd.Series) -> None:
    ticks = sorted(set(values.dropna().astype(float)))
    if ticks[0] > 0 and ticks[-1] >= 8 * ticks[0]:
        style.log_axis(ax, "x", ticks if len(ticks) <= 7 else None)
    elif len(ticks) <= 7:
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])


def ratio_against(results: Results, axis: str) -> Figure | None:
    runs = _rated(results).dropna(subset=axis)
    if runs[axis].nunique() < 2:
        return None
    fig, (ax,) = style.subplots(height=3.0)
    style.plot_series(ax, results, runs, axis)
    for algorithm, own in runs.groupby("algorithm"):
        bounds = _bounds(own).groupby(own[axis]).max()
        if not bounds.empty:
            style.plot_bound(ax, bounds.index, bounds, "", color=results.look(str(algorithm))["color"])
    if not _bounds(runs).empty:
        style.plot_bound(ax, [], [], "proven bounds")
    _fit_axis(ax, runs[axis])
    _fit_ratios(ax, runs, "y")
    style.legend(fig)
    return fig


def time_against_n(results: Results) -> Figure:
    fig, (ax,) = style.subplots(height=3.0)
    style.plot_series(ax, results, results.runs, "n", "seconds")
    _fit_axis(ax, results.runs["n"])
    style.log_axis(ax, "y")
    style.legend(fig)
    return fig


def time_against_ratio(results: Results) -> Figure | None:
    runs = _rated(results)
    if runs["algorithm"].nunique() < 2:
        return None
    fig, (ax,) = style.subplots(height=3.0)
    for algorithm, own in runs.groupby("algorithm"):
        look = results.look(str(algorithm))
        seconds, ratio = own["seconds"].median(), own["ratio_lower"].median()
        ax.hlines(ratio, own["seconds"].min(), own["seconds"].max(), color=look["color"], linewidth=0.7)
        ax.vlines(
            seconds, own["ratio_lower"].min(), own["ratio_upper"].max(), color=look["color"], linewidth=0.7
        )
        ax.plot(seconds, ratio, linestyle="none", markersize=5, **look)
    ax.set(xlabel="seconds", ylabel="value / optimum")
    style.log_axis(ax, "x")
    if runs["ratio_lower"].max() > 3 and runs["ratio_lower"].min() > 0:
        style.log_axis(ax, "y")
    style.legend(fig)
    return fig


def worst_alignment(results: Results) -> Figure | None:
    runs = _rated(results)
    runs = runs[runs["dim"] <= 3]
    if runs.empty:
        return None
    row = runs.loc[runs["ratio_lower"].idxmax()]
    instance, answer, optimum = results.instance(row), results.answer(row), results.optimum(row)
    motion = getattr(answer, "transform", answer)
    if not (isinstance(motion, Similarity) and isinstance(instance.b, PointSet) and optimum):
        return None
    panels = [
        (f"given ({style.plain(row['dataset'])})", Similarity.identity(motion.dim), None),
        (
            f"{results.look(row['algorithm'])['label']}: {row['value']:.4g}",
            motion,
            getattr(answer, "plan", None),
        ),
    ]
    if isinstance(optimum.answer, Similarity):
        panels.append((f"optimum: {optimum.upper:.4g}", optimum.answer, None))
    fig, axes = style.subplots(
        len(panels), height=2.9, subplot_kw={"projection": "3d"} if motion.dim == 3 else {}
    )
    for ax, (title, moved, plan) in zip(axes, panels, strict=True):
        style.draw_points(
            ax, instance.a, instance.b.transformed(moved), plan if hasattr(plan, "tocoo") else None
        )
        ax.set_title(title)
        ax.locator_params(nbins=3)
        if motion.dim == 3:  # Unlike boxes would spoil the layout, and their numbers say nothing here.
            ax.set(xticklabels=[], yticklabels=[], zticklabels=[], box_aspect=(1, 1, 1))
            ax.set_aspect("equal", adjustable="datalim")
    style.legend(fig)
    return fig
