"""The look that all figures share, sized for one column of a paper."""

from __future__ import annotations

import contextlib
import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.rcsetup import cycler

from emdlab.report import marks
from emdlab.report.marks import plot_bound as plot_bound
from emdlab.report.series_styles import MARKERS as MARKERS
from emdlab.report.series_styles import PALETTE as PALETTE
from emdlab.report.series_styles import algorithm_styles as algorithm_styles
from emdlab.report.series_styles import plain as plain

if TYPE_CHECKING:
    import pandas as pd

    from emdlab.geometry.point_set import PointSet
    from emdlab.report.results import Results

looks = algorithm_styles
"""The name that programs written for earlier releases use."""

COLUMN = 3.4
"""Inches."""

_SETTINGS = {
    "font.family": "DejaVu Sans",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "emdlab",
    "savefig.dpi": 200,
}


@contextlib.contextmanager
def paper_style(settings: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Draw and save inside this block, so that no matplotlibrc changes the result.

    Parameters
    ----------
    settings : mapping, optional
        Matplotlib's settings, which replace the style's own.

    Examples
    --------
    >>> from emdlab.report import style
    >>> with style.paper_style({"font.size": 9}):
    ...     style.subplots()[0].savefig("empty.pdf")
    """
    own = dict(settings or {})
    if isinstance(own.get("axes.prop_cycle"), list):
        own["axes.prop_cycle"] = cycler(color=own["axes.prop_cycle"])
    size = float(own.get("font.size", 8))
    sizes = dict.fromkeys(("font.size", "axes.titlesize", "axes.labelsize", "figure.labelsize"), size)
    sizes |= dict.fromkeys(("legend.fontsize", "xtick.labelsize", "ytick.labelsize"), 7 / 8 * size)
    with matplotlib.style.context(["default", _SETTINGS, sizes, own]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class PaperFigure(Figure):
    """A figure for the user to save. Matplotlib reads some settings only then, so it keeps its own."""

    settings: Mapping[str, Any] = MappingProxyType({})
    note: str
    """The small print on it, if it has seen to that itself."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with paper_style(self.settings):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def rendered(fig: Figure, kind: str) -> bytes:
    """A figure as "pdf", "png" or "svg", without the dates and versions that make equal figures differ."""
    blank = {"pdf": ("Creator", "Producer", "CreationDate"), "png": ("Software",), "svg": ("Creator", "Date")}
    stream = io.BytesIO()
    fig.savefig(stream, format=kind, metadata=dict.fromkeys(blank.get(kind, ())))
    return stream.getvalue()


def subplots(
    ncols: int = 1,
    nrows: int = 1,
    height: float | None = None,
    *,
    kind: type[Figure] = Figure,
    **options: Any,
) -> tuple[Figure, list[Any]]:
    """A figure one column wide, or two columns for several panels across.

    Parameters
    ----------
    ncols, nrows : int
        The panels across and down.
    height : float, optional
        The whole figure's, in inches.
    kind : type
        The class of the figure.
    **options
        For `Figure.subplots`, such as `sharey`.

    Returns
    -------
    figure : matplotlib.figure.Figure
    axes : list
        The panels, row by row.

    Examples
    --------
    >>> from emdlab.report import style
    >>> fig, (ax,) = style.subplots()
    >>> float(fig.get_figwidth())
    3.4
    """
    size = (COLUMN if ncols == 1 else 2 * COLUMN + 0.2, height or 0.5 + 2.1 * nrows)
    fig = kind(figsize=size, layout="constrained")
    return fig, list(fig.subplots(nrows, ncols, squeeze=False, **options).flat)


def legend(fig: Figure, ncols: int | None = None, first: Sequence[str] = ()) -> None:
    """Add one legend under the panels, with each label once.

    Parameters
    ----------
    fig : matplotlib.figure.Figure
        A figure from `subplots`.
    ncols : int, optional
        The most columns; by default as many as fit.
    first : sequence of str
        The labels that lead, in this order.

    Examples
    --------
    >>> from emdlab.report import style
    >>> fig, (ax,) = style.subplots()
    >>> _ = ax.plot([1, 2], label="mine")
    >>> style.legend(fig)
    """
    entries: dict[str, Any] = {}
    for ax in fig.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    entries = {label: entries[label] for label in (*first, *entries) if label in entries}
    if not entries:
        return
    fitting = int(fig.get_figwidth() / (0.45 + 0.052 * max(map(len, entries))))
    for columns in range(ncols or max(1, min(len(entries), fitting + 2)), 0, -1):
        key = fig.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, columnspacing=1.2
        )
        if columns == 1 or key.get_window_extent().width <= fig.bbox.width:
            return
        key.remove()


def add_note(fig: Figure, text: str, color: str = marks.ALARM, *, grow: bool = True) -> None:
    """Small print above the panels, for what they cannot show. With `grow` the panels keep their size."""
    size = 0.82 * matplotlib.rcParams["font.size"]
    lines = textwrap.wrap(text, int(fig.get_figwidth() * 72 / (0.58 * size)))
    if not lines:
        return
    needed = (1.25 * len(lines) + 0.4) * size / 72
    fig.set_figheight(fig.get_figheight() + needed * grow)
    top = 0.995 - _title_height(fig)
    fig.text(0.01, top, "\n".join(map(plain, lines)), size=size, color=color, va="top")
    if isinstance(engine := fig.get_layout_engine(), ConstrainedLayoutEngine):
        engine.set(rect=(0, 0, 1, 1 - needed / fig.get_figheight()))


def _title_height(fig: Figure) -> float:
    """The layout keeps a title at the very top, whatever room it is given."""
    titles = [text for text in fig.texts if text.get_text() == fig.get_suptitle()]
    return sum((text.get_window_extent().height + 0.06 * fig.dpi) / fig.bbox.height for text in titles)


def note_failures(fig: Figure, results: Results) -> None:
    """Say which runs failed, unless the figure has its note already."""
    if len(results.failures) and not hasattr(fig, "note"):
        add_note(fig, results.failure_note)


def log_axis(ax: Axes, which: str = "x", ticks: Sequence[float] | None = None) -> None:
    """A logarithmic axis with plain numbers, at `ticks` if they are given."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    if ticks is not None:
        axis.set_major_locator(ticker.FixedLocator(list(ticks)))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        low, high = ax.get_xlim() if which == "x" else ax.get_ylim()
        if high < 4 * low:
            axis.set_major_locator(ticker.MaxNLocator(5))
        elif high < 200 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def plot_series(
    ax: Axes, results: Results, runs: pd.DataFrame, x: str, y: str = "ratio", **options: Any
) -> None:
    """For each algorithm, the median at each `x` and a band from the least value to the greatest.

    For "ratio" the band spans the ratios' intervals, and a bar shows the interval of the median. Runs that
    failed in the same settings are marked at the top.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel.
    results : Results
        It gives the algorithms' styles and the failed runs.
    runs : pandas.DataFrame
        The rows of `results.runs` to draw.
    x, y : str
        Numeric columns. `y` may be "ratio".
    **options
        For `Axes.plot`.

    Examples
    --------
    >>> from emdlab.lab.store import Store
    >>> from emdlab.lab.tables import read_tables
    >>> from emdlab.report import Results
    >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
    >>> runs = emdlab.sweep(**one, out="runs")
    >>> with Store("runs") as store:
    ...     results = Results.of(store, read_tables(store))
    >>> from emdlab.report import style
    >>> fig, (ax,) = style.subplots()
    >>> style.plot_series(ax, results, results.runs, x="n")
    """
    low, high = ("ratio_lower", "ratio_upper") if y == "ratio" else (y, y)
    noted = 0
    for algorithm, own in results.with_failures(runs, apart_from=x).groupby("algorithm"):
        look = results.look(str(algorithm)) | options
        points = own[[x, low, high]].astype(float).set_axis(["x", "y", "y_high"], axis=1)
        points.loc[own["failed"], ["y", "y_high"]] = np.nan
        marks.draw_line(ax, points, look)
        if own["failed"].any():
            marks.draw_failures(ax, points.assign(failed=own["failed"]), look, noted)
            noted += 1
            ax.set_ymargin(0.05 + 0.08 * noted)
    ax.set_xlabel(plain(x))
    ax.set_ylabel("value / optimum" if y == "ratio" else plain(y))


def draw_points(ax: Any, a: PointSet, b: PointSet, plan: Any = None) -> None:
    """Two point sets with areas by weight, and their plan as lines. 3D axes show three coordinates.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel.
    a, b : PointSet
        The sets.
    plan : sparse array, optional
        The flows between them.

    Examples
    --------
    >>> from emdlab.report import style
    >>> fig, (ax,) = style.subplots()
    >>> a, b = emdlab.PointSet([[0, 0], [1, 0]]), emdlab.PointSet([[0, 1], [1, 2]])
    >>> style.draw_points(ax, a, b, emdlab.emd(a, b).plan)
    """
    shown = 3 if ax.name == "3d" else 2
    first, second = (np.pad(side.points, ((0, 0), (0, shown)))[:, :shown] for side in (a, b))
    if plan is not None:
        flows = plan.tocoo()
        segments = np.stack([first[flows.row], second[flows.col]], axis=1)
        widths = 0.25 + 0.55 * flows.data / flows.data.max()
        look: dict[str, Any] = {
            "linewidths": widths,
            "colors": "0.45",
            "zorder": 1,
            "label": "transport plan",
        }
        if shown == 3:
            from mpl_toolkits.mplot3d.art3d import Line3DCollection

            ax.add_collection3d(Line3DCollection(segments, **look))
        else:
            ax.add_collection(LineCollection(list(segments), **look))
    area = min(22.0, 700 / max(len(a), len(b))) / max(a.weights.max(), b.weights.max())
    for points, side, color, marker, label in (
        (first, a, PALETTE[0], "o", "a"),
        (second, b, PALETTE[3], "^", "b"),
    ):
        ax.scatter(
            *points.T,
            s=2 + area * side.weights,
            color=color,
            marker=marker,
            linewidths=0,
            label=label,
            zorder=2,
        )
    ax.set_aspect("equal", adjustable="box" if shown == 3 else "datalim")
