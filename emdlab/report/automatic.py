"""The figures that any experiment gets, whoever wrote its algorithms, and those that its file asks for."""

import re
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdlab.findings.settings import SIZES, axes_of, spelled, varying
from emdlab.report import charts, style
from emdlab.report.charts.columns import NothingToDraw, is_numeric
from emdlab.report.gallery import Plate
from emdlab.report.instance_plot import Panel, draw_plans, placements
from emdlab.report.results import Results

_MOST_AXES = 4
_MOST_PANELS = 16
_LINES = "A line is a median, and its band reaches from the least value to the greatest."
_DOTS = "A small mark is a run, with a bar for its interval, and a large one the median."


def file_stem(name: str) -> str:
    """A name that is safe in any file system. Unlike names stay unlike."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return name if safe == name else f"{safe[:60]}_{zlib.crc32(name.encode()):08x}"


def chosen_plates(experiment: str, figures: Mapping[str, Mapping[str, Any]]) -> Iterator[Plate]:
    for name, keys in figures.items():
        caption = keys.get("caption") or f"{keys.get('y', 'ratio')} against {keys.get('x', 'n')}."
        draw = partial(charts.draw, **keys)
        yield Plate(f"{file_stem(experiment)}_{file_stem(name)}", (experiment,), str(caption), draw)


def automatic_plates(experiment: str, runs: pd.DataFrame) -> Iterator[Plate]:
    def plate(name: str, caption: str, **keys: Any) -> Plate:
        return Plate(f"{file_stem(experiment)}_{name}", (experiment,), caption, partial(_draw, **keys))

    yield plate("ratio", f"The ratio to the optimum. {_DOTS}", x="ratio", y="algorithm")
    settings = varying(runs, ["algorithm", "dataset"])
    swept = [name for name in settings if is_numeric(runs[name]) and runs[name].nunique() > 1]
    for axis in [name for name in swept if name != "norm"][-_MOST_AXES:]:
        caption = f"The ratio to the optimum against {axis}. {_LINES} What ignores {axis} is a level line."
        yield plate(f"ratio_by_{file_stem(axis)}", caption, x=axis, y="ratio")
    if "n" in swept:
        yield plate("time_by_n", f"The time of one run against n. {_LINES}", x="n", y="seconds", logy=True)
    if runs["algorithm"].nunique() > 1 or settings:
        yield plate("time", f"Time against ratio. {_DOTS}", x="seconds", y="ratio", logx=True)
    caption = "The run whose ratio is farthest from 1, with the optimum beside it."
    yield Plate(f"{file_stem(experiment)}_worst_instance", (experiment,), caption, worst_instance)


def _draw(results: Results, **keys: Any) -> Figure | None:
    """A panel for each dataset, and for other settings that all runs have while there is room."""
    runs = results.attempts
    others = varying(runs, ["algorithm", "dataset", *({keys["x"]} & {*axes_of(runs)})])
    panels = ["dataset"] if runs["dataset"].nunique() > 1 else []
    for name in others:
        fits = runs[[*panels, name]].nunique().prod() <= _MOST_PANELS
        if len(panels) < 2 and fits and runs[name].notna().all() and not _is_tuning(runs, name):
            panels.append(name)
    if keys["y"] == "algorithm" and len(panels) == 2:  # With names at the side, two panels fill a row.
        panels = panels[::-1] if runs[panels[1]].nunique() == 2 else panels[:1]
    try:
        return charts.draw(results, **keys, **dict(zip(("col", "row"), panels, strict=False)))
    except NothingToDraw:
        return None


def _is_tuning(runs: pd.DataFrame, name: str) -> bool:
    """One algorithm's settings are best compared side by side."""
    return runs["algorithm"].nunique() == 1 and name not in SIZES


def worst_instance(results: Results) -> Figure | None:
    ratios = results.runs["ratio_lower"].astype(float)
    errors = np.abs(np.log(ratios[np.isfinite(ratios) & (ratios > 0)]))
    if errors.empty:
        return None
    row = results.runs.loc[errors.idxmax()]
    if not (placed := placements(results, row)):
        return None
    instance = results.instance(row)
    if placed[0].b.points.tobytes() != instance.b.points.tobytes():
        placed.insert(0, Panel("given", instance.b, None))
    fig, axes = style.subplots(len(placed), height=3.1)
    draw_plans(axes, instance.a, placed)
    place = [
        f"{name} = {spelled(row[name])}"
        for name in (*varying(results.runs, ["algorithm", "dataset"]), "seed")
        if pd.notna(row[name])
    ]
    title = ", ".join([results.look(row["algorithm"])["label"], *map(style.plain, [row["dataset"], *place])])
    fig.suptitle(title, size="medium", wrap=True)
    style.legend(fig)
    return fig
