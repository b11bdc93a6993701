"""The figures that any experiment gets, whoever wrote its algorithms, and those that its file asks for."""

import re
import zlib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdlab.findings.columns import is_numeric
from emdlab.findings.settings import SIZES, axes_of, failed, varying
from emdlab.lab.config.figures import Chart
from emdlab.report import charts
from emdlab.report.charts.columns import NothingToDraw
from emdlab.report.charts.grid import draw_chart
from emdlab.report.comparisons import PROFILE_CAPTION, comparable, profile_figure
from emdlab.report.gallery import Plate
from emdlab.report.instance_plot import placements
from emdlab.report.results import Results
from emdlab.report.run_plot import run_figure

_MOST_AXES = 4
_MOST_PANELS = 16
_MOST_RANGES = 3
"""The bands of more algorithms than this would hide each other, so they span only the quartiles."""
_BANDS = {
    "range": "reaches from the least value to the greatest",
    "quartiles": "holds the middle half of the runs",
}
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
    """The figures of ratios and times that suit these runs."""

    def plate(name: str, caption: str, **keys: Any) -> Plate:
        return Plate(f"{file_stem(experiment)}_{name}", (experiment,), caption, partial(_draw, **keys))

    band = "quartiles" if runs["algorithm"].nunique() > _MOST_RANGES else "range"
    lines = f"A line is a median, and its band {_BANDS[band]}."
    has_ratios = runs["ratio_lower"].notna().any() or failed(runs).all()
    y, subject = ("ratio", "The ratio to the optimum") if has_ratios else ("value", "The answer's value")
    yield plate(y, f"{subject}. {_DOTS}", x=y, y="algorithm")
    settings = varying(runs, ["algorithm", "dataset"])
    swept = [name for name in settings if is_numeric(runs[name]) and runs[name].nunique() > 1]
    for axis in [name for name in swept if name != "norm"][-_MOST_AXES:]:
        caption = f"{subject} against {axis}. {lines} What ignores {axis} is a level line."
        yield plate(f"{y}_by_{file_stem(axis)}", caption, x=axis, y=y, band=band)
    if "n" in swept:
        caption = f"The time of one run against n. {lines}"
        yield plate("time_by_n", caption, x="n", y="seconds", logy=True, band=band)
    if runs["algorithm"].nunique() > 1 or settings:
        yield plate("time", f"Time against {y}. {_DOTS}", x="seconds", y=y, logx=True)
    if not (runs["verdict"] == "violated").any():  # Otherwise `finding_plates` has it.
        caption = "Of the runs with a bound, if any, the one farthest from the optimum, which is beside it."
        yield Plate(f"{file_stem(experiment)}_worst_instance", (experiment,), caption, worst_instance)


def profile_plates(experiment: str, results: Results) -> Iterator[Plate]:
    """The performance profiles, if two of the experiment's algorithms share an instance."""
    if not comparable(results).empty:
        yield Plate(f"{file_stem(experiment)}_profile", (experiment,), PROFILE_CAPTION, profile_figure)


def violation_plates(experiment: str, results: Results) -> Iterator[Plate]:
    """The worst run of each violated claim."""
    stem = file_stem(experiment)
    for at, (claim, run) in enumerate(_violations(results).items()):
        name = f"{stem}_worst_instance" + f"_{file_stem(claim)}" * bool(at)
        caption = f"The worst run of the violated claim {claim}. `emdlab show DIR {run}` opens it."
        yield Plate(name, (experiment,), caption, partial(worst_instance, run=run), (claim,))


def _violations(results: Results) -> dict[str, str]:
    """For each claim that these runs violate, the run that claims.csv names, or else their own worst."""
    named = set(results.study.claims["worst_run"])
    violating = results.checks[results.checks["verdict"] == "violated"]
    violating = violating[violating["outcome"] == "violated"]
    ranked = violating.assign(named=violating["run"].isin(named), error=_errors(violating))
    ranked = ranked.sort_values(["named", "error"], ascending=False, kind="stable")
    return dict(ranked.groupby("evidence_for")["run"].first())


def _errors(runs: pd.DataFrame) -> pd.Series:
    """How far each ratio surely is from 1, on either side."""
    with np.errstate(divide="ignore", invalid="ignore"):
        lower, upper = (np.log(runs[end].astype(float)) for end in ("ratio_lower", "ratio_upper"))
    return np.maximum(lower, -upper)


def worst_instance(results: Results, run: str | None = None) -> Figure | None:
    """The picture of `run`, or else of the worst. Any run with a bound comes before one without."""
    if run is not None:
        return run_figure(results.study, results.study.row(run), results.attempts)
    runs = results.runs.assign(error=_errors(results.runs), bounded=results.runs["bound"].notna())
    runs = runs[np.isfinite(runs["error"])].sort_values(["bounded", "error"], ascending=False, kind="stable")
    if runs.empty or not placements(results.study, runs.iloc[0]):
        return None
    return run_figure(results.study, runs.iloc[0], results.attempts)


def _draw(results: Results, **keys: Any) -> Figure | None:
    """A panel for each dataset, and for other settings that all runs have while there is room."""
    runs, x = results.attempts, keys["x"]
    others = varying(runs, ["algorithm", "dataset", *({x} & {*axes_of(runs)})])
    panels = ["dataset"] if runs["dataset"].nunique() > 1 else []
    for name in others:
        fits = runs[[*panels, name]].nunique().prod() <= _MOST_PANELS
        if len(panels) < 2 and fits and runs[name].notna().all() and not _is_tuning(runs, name):
            panels.append(name)
    if keys["y"] == "algorithm" and len(panels) == 2:  # With names at the side, two panels fill a row.
        panels = panels[::-1] if runs[panels[1]].nunique() == 2 else panels[:1]
    chart = Chart.of({**keys, **dict(zip(("col", "row"), panels, strict=False))})
    try:
        return draw_chart(chart, runs.reset_index(drop=True), results.looks, only_trends=x in axes_of(runs))
    except NothingToDraw:
        return None


def _is_tuning(runs: pd.DataFrame, name: str) -> bool:
    """One algorithm's settings are best compared side by side."""
    return runs["algorithm"].nunique() == 1 and name not in SIZES
