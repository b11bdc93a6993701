"""A matrix of distances as a picture."""

import os

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emdlab.geometry.arrays import Floats
from emdlab.report import style

_MOST_LABELS = 60
_MOST_WRITTEN = 12
_LONGEST_LABEL = 30


def render_heat_map(matrix: Floats, rows: list[str], columns: list[str], quantity: str, kind: str) -> bytes:
    """A "png", "pdf" or "svg" file. Small matrices show their entries, and missing ones are grey."""
    with style.paper_style():
        step = 0.45 if max(matrix.shape) <= _MOST_WRITTEN else 0.14
        height, width = np.clip(step * np.array(matrix.shape), 1.2, 0.14 * _MOST_LABELS)
        names = _short(rows), _short(columns)
        margins = [0.3 + 0.06 * max(map(len, side)) * (len(side) <= _MOST_LABELS) for side in names]
        fig = Figure(figsize=(width + margins[0] + 1, height + margins[1] + 0.2), layout="constrained")
        ax, top = fig.subplots(), float(np.nanmax(matrix, initial=0.0)) or 1.0
        colors = matplotlib.colormaps["viridis"].with_extremes(bad="0.8")
        image = ax.imshow(matrix, cmap=colors, vmin=0, vmax=top, aspect="auto", interpolation="nearest")
        fig.colorbar(image, label=quantity)
        for axis, side, turn in ((ax.yaxis, names[0], 0), (ax.xaxis, names[1], 90)):
            if len(side) <= _MOST_LABELS:
                axis.set_ticks(range(len(side)), list(map(style.plain, side)), rotation=turn)
            else:
                axis.set_major_locator(MaxNLocator(integer=True))
                axis.set_label_text("file, counted from 0")
        if max(matrix.shape) <= _MOST_WRITTEN:
            for row, column in np.argwhere(np.isfinite(matrix)):
                value = matrix[row, column]
                color = "black" if value > 0.6 * top else "white"
                ax.text(column, row, f"{value:.3g}", ha="center", va="center", color=color, fontsize=6)
        return style.rendered(fig, kind)


def _short(paths: list[str]) -> list[str]:
    """Without the folder that all share, and with the middle of a long name left out."""
    folder = os.path.dirname(min(paths, key=len)) + os.sep
    shared = len(folder) * all(path.startswith(folder) for path in paths)
    half = _LONGEST_LABEL // 2
    names = [path[shared:] for path in paths]
    return [name if len(name) <= _LONGEST_LABEL else f"{name[:half]}…{name[-half:]}" for name in names]
