"""Methods side by side: a row for each, with its error under its own bound, and its time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdlab.report import Results, figure, marks, style

_FLOOR = 1e-6
"""Smaller errors are drawn here."""
_INPUTS = {"images": "images", "uniform": "uniform", "subspace": "a plane"}


def _method_rows(results: Results, runs: pd.DataFrame, kinds: Mapping[str, pd.Series]) -> Figure | None:
    """`kinds` picks the runs of each marker by its label. The most accurate method is at the top."""
    runs = runs.dropna(subset=["ratio_upper", "seconds"])
    if runs.empty:
        return None
    runs = runs.assign(
        error=np.maximum(runs["ratio_upper"] - 1, 1 - runs["ratio_lower"]).clip(lower=_FLOOR),
        allowed=runs["bound"] - 1 + runs["additive"].fillna(0) / runs["opt_upper"],
    )
    rows = sorted(
        runs.groupby(["algorithm", "epsilon"], dropna=False), key=lambda row: row[1]["error"].median()
    )
    fig, (errors, times) = style.subplots(2, height=1.1 + 0.24 * len(rows), sharey=True, width_ratios=[3, 2])
    for place, (_, own) in enumerate(rows):
        color = results.look(own["algorithm"].iloc[0])["color"]
        for at, chosen in enumerate(kinds.values()):
            part = own[chosen[own.index]]
            heights = place + 0.55 * (at + 0.5 + 0.6 * marks.scattered(len(part))) / len(kinds) - 0.275
            for ax, column in ((errors, "error"), (times, "seconds")):
                ax.plot(part[column], heights, style.MARKERS[at], color=color, ms=3.2, mew=0, alpha=0.75)
        if _FLOOR < (allowed := own["allowed"].max()) < np.inf:
            errors.plot(allowed, place, "k|", ms=11, mew=1.3, label="the method's proven bound")
    for marker, label in zip(style.MARKERS, kinds, strict=False):
        times.plot([], [], marker, color="0.4", mew=0, label=label)
    errors.set_yticks(range(len(rows)), [_label(results, own) for _, own in rows])
    errors.set(xscale="log", xlabel="|value / optimum $-$ 1|", ylim=(len(rows) - 0.4, -0.6))
    times.set(xscale="log", xlabel="seconds")
    for ax in (errors, times):
        ax.hlines(np.arange(len(rows) - 1) + 0.5, 0, 1, "0.92", lw=0.5, transform=ax.get_yaxis_transform())
    style.legend(fig)
    return fig


def _label(results: Results, runs: pd.DataFrame) -> str:
    run: Any = runs.iloc[0]
    notes = [f"ε = {run['epsilon']:g}"] if pd.notna(run["epsilon"]) else []
    notes += ["too low"] * bool((runs["ratio_upper"] < 1 - _FLOOR).all())
    return ", ".join([results.look(run["algorithm"])["label"], *notes])


@figure(
    "dx_time_against_ratio",
    experiments=["dx_methods"],
    caption="""What accuracy costs: every alignment method on the same rigid problems in the plane. A mark is
    a run, and a tick the bound that is proven for that method alone. Errors below 1e-6 are drawn at 1e-6.""",
)
def alignment_methods(results: Results) -> Figure | None:
    return _method_rows(results, results.runs, {"a run": pd.Series(True, results.runs.index)})


@figure(
    "distance_time_against_ratio",
    experiments=["distance"],
    caption="""What accuracy costs for the plain EMD, at the largest n. A mark is a run, and a tick the
    highest bound that is proven for that method on these inputs, with its additive term. Errors below 1e-6
    are drawn at 1e-6.""",
)
def distance_methods(results: Results) -> Figure | None:
    runs = results.runs[results.runs["n"] == results.runs["n"].max()]
    kinds = {
        f"{_INPUTS.get(str(name), style.plain(name))} in {dim:g}D": (runs["dataset"] == name)
        & (runs["dim"] == dim)
        for (dim, name), _ in runs.groupby(["dim", "dataset"])
    }
    return _method_rows(results, runs, dict(list(kinds.items())[: len(style.MARKERS)]))
