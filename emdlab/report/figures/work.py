"""The growth of each paper's counted work, beside the growth that it states."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdlab.report import Results, figure, style
from emdlab.report.work import AS_PRINTED, EXPERIMENTS, VARIABLES, work_table

_PRINTED: dict[str, Any] = {
    "color": style.PALETTE[0],
    "marker": "o",
    "label": "counted, as the paper does it",
}
_SAVED: dict[str, Any] = {
    "color": style.PALETTE[3],
    "marker": "D",
    "label": "counted, as emdlab prunes or shares it",
}
_TITLES = {"n": "Exponent of $n$, with $m = n$", "1/eps": r"Exponent of $1\,/\,\epsilon$"}
_TICKS = (0, 1, 2, 3, 4, 6, 9, 14, 21)


@figure(
    "growth_of_work",
    experiments=EXPERIMENTS,
    caption="""How each algorithm's counted work grows, beside the exponent that its paper states. The grey
    band is what the paper's logarithms add over the sizes that were run, and a line is a 95% confidence
    interval. A mark to the left of the tick grew more slowly than the paper allows.""",
)
def growth_of_work(results: Results) -> Figure | None:
    table = work_table(results.runs)
    if table.empty:
        return None
    names = (
        table["theorem"].str.replace("Theorems", "Thms").str.replace("Theorem", "Thm")
        + ": "
        + table["counted"]
    )
    several = table.groupby("claim")["dim"].transform("nunique") > 1
    names = names.mask(several, names + table["dim"].map(", {:g}D".format))
    lines = list(dict.fromkeys(line for pair in zip(table["paper"], names, strict=True) for line in pair))
    table = table.assign(place=names.map(lines.index))
    fig, axes = style.subplots(2, height=1.0 + 0.19 * len(lines), sharey=True)
    for ax, variable in zip(axes, VARIABLES, strict=True):
        _draw_exponents(ax, table[table["variable"] == variable])
        ax.hlines(table["place"].unique(), 0, 1, "0.93", lw=0.5, transform=ax.get_yaxis_transform(), zorder=0)
        ax.set_xlabel(_TITLES[variable])
    axes[0].set(yticks=range(len(lines)), yticklabels=lines, ylim=(len(lines) - 0.4, -0.6))
    for label in axes[0].get_yticklabels():
        label.set_fontweight("bold" if label.get_text() in {*table["paper"]} else "normal")
    style.legend(fig, ncols=2)
    return fig


def _draw_exponents(ax: Any, rows: pd.DataFrame) -> None:
    stated, with_logs, places = rows["stated_exponent"], rows["stated_exponent_with_logs"], rows["place"]
    ax.barh(
        places, with_logs - stated, 0.62, stated, color="0.8", label="with its logarithms and lower terms"
    )
    ax.plot(stated, places, "k|", ms=9, mew=1.2, label="stated by the paper")
    for own, look in (
        (rows[rows["count"] != AS_PRINTED], _SAVED),
        (rows[rows["count"] == AS_PRINTED], _PRINTED),
    ):
        heights = own["place"] + 0.22 * (look is _SAVED)
        ax.hlines(heights, own["exponent_low"], own["exponent_high"], color=look["color"], lw=0.7)
        ax.plot(own["exponent"], heights, ls="none", ms=4, mew=0, **look)
    top = 1.15 * max([1.0, *rows["exponent"], *with_logs])
    ax.set_xscale("function", functions=(lambda x: np.arcsinh(x / 2), lambda x: 2 * np.sinh(x)))
    ax.set(xticks=[tick for tick in _TICKS if tick < top], xlim=(min([0, *rows["exponent"]]) - 0.3, top))
