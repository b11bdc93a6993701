"""The look that all figures share, sized for one column of a paper."""

from __future__ import annotations

import contextlib
import io
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd

    from emdlab.geometry.point_set import PointSet
    from emdlab.report.results import Results

PALETTE = (
    *("#0072B2", "#56B4E9", "#009E73", "#D55E00", "#E69F00", "#CC79A7", "#555555"),
    *("#332288", "#882255", "#999933", "#44AA99", "#AA4499"),
)
"""Okabe and Ito's colours with a grey, then five of Paul Tol's. Markers differ as well."""
MARKERS = "osD^vPX<>h*p"
COLUMN = 3.4
"""Inches."""
_RESERVED = 7
"""The methods of `align` hold this many colours."""

_SETTINGS = {
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.labelsize": 8,
    "legend.fontsize": 7,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


@contextlib.contextmanager
def paper_style() -> Iterator[None]:
    """Draw and save inside this, so that no matplotlibrc changes the result."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def rendered(fig: Figure, kind: str) -> bytes:
    """A figure as "pdf" or "png", without the dates and versions that would make equal figures differ."""
    blank = ("Creator", "Producer", "CreationDate") if kind == "pdf" else ("Software",)
    stream = io.BytesIO()
    fig.savefig(stream, format=kind, metadata=dict.fromkeys(blank))
    return stream.getvalue()


def plain(text: object) -> str:
    """Text that matplotlib shows as it is: no mathematics, and not hidden from a legend."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def looks(algorithms: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """A colour, marker and label for each algorithm. They depend on its own name and file alone."""
    chosen = {}
    for name, note in algorithms.items():
        slot, hashed = note.get("color"), zlib.crc32(name.encode())
        if isinstance(slot, int):
            color, marker = PALETTE[slot % len(PALETTE)], MARKERS[slot % len(MARKERS)]
        else:
            spare = PALETTE[_RESERVED:]
            color, marker = spare[hashed % len(spare)], MARKERS[hashed // len(spare) % len(MARKERS)]
        chosen[name] = {"color": color, "marker": marker, "label": plain(note.get("label", name))}
    return chosen


def subplots(
    ncols: int = 1, nrows: int = 1, height: float | None = None, **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure one column wide, or two for several panels. `height` is the whole figure's, in inches."""
    size = (COLUMN if ncols == 1 else 2 * COLUMN + 0.2, height or 0.5 + 2.1 * nrows)
    fig = Figure(figsize=size, layout="constrained")
    return fig, list(fig.subplots(nrows, ncols, squeeze=False, **options).flat)


def legend(fig: Figure, ncols: int | None = None) -> None:
    """One legend under the panels, with each label once."""
    entries: dict[str, Any] = {}
    for ax in fig.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        fitting = int(fig.get_figwidth() / (0.45 + 0.052 * max(map(len, entries))))
        columns = ncols or max(1, min(len(entries), fitting))
        fig.legend(entries.values(), entries, loc="outside lower center", ncols=columns, columnspacing=1.2)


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


def plot_bound(ax: Axes, xs: ArrayLike | None, ys: ArrayLike, label: str, **options: Any) -> None:
    """A proven bound as a dashed line; a level one if `xs` is None."""
    line: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9, "label": label, **options}
    if xs is None:
        ax.axhline(float(np.asarray(ys)), **line)
    else:
        ax.plot(xs, ys, **({"marker": "_", "markersize": 12} | line if np.size(xs) == 1 else line))


def plot_series(
    ax: Axes, results: Results, runs: pd.DataFrame, x: str, y: str = "ratio", **options: Any
) -> None:
    """For each algorithm, the median at each `x` and a band from the least value to the greatest.

    For "ratio" the band spans the ratios' intervals, and a bar shows the interval of the median.
    """
    low, high = ("ratio_lower", "ratio_upper") if y == "ratio" else (y, y)
    for algorithm, own in runs.dropna(subset=[x, low]).groupby("algorithm"):
        look = results.look(str(algorithm)) | options
        lows, highs = (own[end].astype(float).groupby(own[x]) for end in (low, high))
        xs = lows.median().index.to_numpy(dtype=float)
        ax.plot(xs, lows.median(), **look)
        ax.fill_between(xs, lows.min(), highs.max(), color=look["color"], alpha=0.15, linewidth=0)
        ax.vlines(xs, lows.min(), highs.max(), color=look["color"], alpha=0.35, linewidth=0.6)
        if y == "ratio":
            ax.vlines(xs, lows.median(), highs.median(), color=look["color"], linewidth=1.6)
    ax.set_xlabel(plain(x))
    ax.set_ylabel("value / optimum" if y == "ratio" else plain(y))


def draw_points(ax: Any, a: PointSet, b: PointSet, plan: Any = None) -> None:
    """Two point sets with areas by weight, and their plan as lines. 3D axes show three coordinates."""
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
