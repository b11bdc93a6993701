"""The picture of one stored run, for the report and for `emdlab show`."""

import pandas as pd
from matplotlib.figure import Figure

from emdlab.findings.settings import spelled, varying
from emdlab.findings.sheet import heading
from emdlab.findings.study import NotStored, Study
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.report import series_styles, style
from emdlab.report.instance_plot import Panel, draw_plans, placements
from emdlab.report.match_plot import match_figure
from emdlab.results import Transport


def run_figure(study: Study, row: pd.Series, beside: pd.DataFrame | None = None) -> Figure | None:
    """The instance, with the optimum's plan and the answer's where they are stored.

    The title names what tells the run from those `beside` it. None if the data are no points or shapes.
    """
    fig = _of_points(study, row) or _as_given(study, row)
    if fig is None:
        return None
    looks, runs = study.runs.attrs, study.runs if beside is None else beside
    names = [heading(kind, row[kind], (), looks, bare=True) for kind in ("algorithm", "dataset")]
    axes = (*varying(runs[runs["experiment"] == row["experiment"]], ["algorithm", "dataset"]), "seed")
    place = [style.plain(f"{name} = {spelled(row[name])}") for name in axes if pd.notna(row[name])]
    title = ", ".join([*(series_styles.label_of(text, math=is_math) for text, is_math in names), *place])
    fig.suptitle(f"{title} (run\N{NO-BREAK SPACE}{row['run']})", size="medium", wrap=True)
    return fig


def _of_points(study: Study, row: pd.Series) -> Figure | None:
    if not (placed := placements(study, row)):
        return None
    instance = study.instance(row)
    if placed[0].b.points.tobytes() != instance.b.points.tobytes():
        placed.insert(0, Panel("given", instance.b, None))
    fig, axes = style.subplots(len(placed), height=3.1)
    draw_plans(axes, instance.a, placed)
    style.legend(fig)
    return fig


def _as_given(study: Study, row: pd.Series) -> Figure | None:
    """Shapes, positions on a circle, very large sets, and the instance of a run that has no answer."""
    try:
        instance = study.instance(row)
    except NotStored:
        return None
    period = float(row["period"]) if pd.notna(row.get("period")) else None
    sides = [
        PointSet(side) if period and hasattr(side, "shape") else side for side in (instance.a, instance.b)
    ]
    if not all(isinstance(side, PointSet | SimplexSet) for side in sides):
        return None
    try:
        answer = study.answer(row)
    except NotStored:
        answer = None
    shown = answer if isinstance(answer, Transport) else Transport(value=row["value"], lower=0.0)
    title = "no answer" if pd.isna(row["value"]) else f"value {row['value']:.4g}"
    if pd.notna(row["opt_upper"]):
        title += f", optimum {row['opt_upper']:.4g}"
    period = period if sides[0].dim == 1 else None
    return match_figure(shown, sides[0], sides[1], ("a", "b"), period, title=title)
