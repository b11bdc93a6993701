"""The worst instances that the hunt found, and their ratios beside the proven bounds."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from emdlab.digits import rounded_down
from emdlab.findings.columns import is_claimed
from emdlab.geometry.point_set import PointSet
from emdlab.lab.datasets.circle import PERIOD
from emdlab.lab.store import Store
from emdlab.lab.tables import read_tables, write_file
from emdlab.report import Results, figure, style
from emdlab.report.instance_plot import Panel, draw_costs, draw_plans, placements, views
from emdlab.report.marks import CROSS

_MOST_INSTANCES = 12


def _by_case(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows by algorithm, and then from the fewest degrees of freedom to the most."""
    motions = {"translation": 0, "rigid": 1, "similarity": 2}
    rows = runs.dropna(subset=["ratio_lower"]).to_dict("records")
    return sorted(rows, key=lambda r: (r["algorithm"], motions.get(r.get("under"), 3), r.get("dim"), r["n"]))


def _case(row: Mapping[str, Any]) -> str:
    sizes = f"n = {row['n']:g}" if row["n"] == row["m"] else f"n = {row['n']:g}, m = {row['m']:g}"
    parts = (row.get("under"), f"{row['dim']:g}D" if pd.notna(row.get("dim")) else None, sizes)
    return ", ".join(part for part in parts if isinstance(part, str) and part != "none")


@figure(
    "hunt_worst_found",
    experiments=["hunt"],
    caption="""The highest ratio that the hunt found for each algorithm, beside the least bound that is proven
    or claimed for it. The true worst case lies on the line between the two.""",
)
def worst_found(results: Results) -> Figure | None:
    rows = [row for row in _by_case(results.runs) if 0 < row["ratio_lower"] < np.inf]
    if not rows:
        return None
    checks = results.checks[results.checks["additive"] == 0].sort_values("bound").drop_duplicates("cell")
    bounds, claimed = checks.set_index("cell")["bound"], {*checks["cell"][is_claimed(checks)]}
    fig, (ax,) = style.subplots(height=1.3 + 0.19 * len(rows))
    fig.set_figwidth(1.5 * style.COLUMN)
    numbers = []
    for place, row in enumerate(rows):
        look, ratio = results.look(row["algorithm"]), row["ratio_lower"]
        bound = bounds.get(row["cell"], np.nan)
        ax.hlines(place, ratio, bound, color=look["color"], alpha=0.35)
        sign, word = ("k4", "claimed") if row["cell"] in claimed else ("k|", "proven")
        ax.plot(bound, place, sign, markersize=8, label=f"{word} bound" if np.isfinite(bound) else None)
        ax.plot(ratio, place, linestyle="none", **look)
        numbers.append(
            rounded_down(ratio) + (f" of {bound:,.{4 if bound < 1000 else 9}g}" if np.isfinite(bound) else "")
        )
    ax.set(yticks=range(len(rows)), yticklabels=map(_case, rows), ylim=(len(rows) - 0.4, -0.6))
    ax.secondary_yaxis("right").set_yticks(range(len(rows)), numbers)
    ax.set(xlabel="value / optimum", xlim=(1, 1.5 * max(ax.get_xlim()[1], 1)))
    style.log_axis(ax, "x")
    style.legend(fig)
    return fig


@figure(
    "hunt_instances",
    experiments=["hunt"],
    caption="""The worst instance of each algorithm and motion, in the fewest dimensions that were hunted:
    under the optimal motion, and under the algorithm's. Percentages are the weights of a. An arrow starts at
    a point of b and shows a flow's direction and its cost, mass times distance, magnified alike in both
    panels. Where light points lie far out they are drawn nearer, and rings give the true distance from the
    centre of mass.""",
)
def instances(results: Results) -> Figure | None:
    lowest: dict[tuple[str, Any], dict[str, Any]] = {}
    for row in _by_case(results.runs):
        lowest.setdefault((row["algorithm"], row.get("under")), row)
    drawable = ((row, placed) for row in lowest.values() if (placed := placements(results, row)))
    findings = list(itertools.islice(drawable, _MOST_INSTANCES))
    if not findings:
        return None
    widest = max(len(placed) * len(views(int(row["dim"]))) for row, placed in findings)
    across = min(1 if widest > 2 else 2, len(findings))
    down = -(-len(findings) // across)
    fig = _page(across * widest, down)
    for (row, placed), part in zip(findings, fig.subfigures(down, across, squeeze=False).flat, strict=False):
        _draw_finding(part, results, row, placed)
    if next(drawable, None):
        fig.suptitle(f"The first {len(findings)} of {len(lowest)}", size="medium")
    style.legend(fig)
    return fig


def _page(across: int, down: int) -> Figure:
    side = min(1.7 if across > 2 else 2.6, max(9.3 / down - 0.3, 1.2))  # Inches; six rows fit a page.
    return Figure(
        figsize=(max(across * side + 0.2, style.COLUMN), 0.3 + down * (side + 0.5)), layout="constrained"
    )


def write_pictures(folder: Path, files: Mapping[str, Path]) -> dict[str, Path]:
    """Draw the instance of each cell beside its file, as PDF and PNG. Returns the PNGs, by cell."""
    pictures = {}
    with Store(folder) as store, style.paper_style():
        results = Results.of(store, read_tables(store, files))
        for row in _by_case(results.runs):
            placed = placements(results, row)
            fig = _page(len(placed) * len(views(int(row["dim"]))) if placed else 2, 1)
            _draw_finding(fig, results, row, placed)
            style.legend(fig)
            for kind in ("pdf", "png"):
                pictures[row["cell"]] = files[row["cell"]].with_suffix(f".{kind}")
                write_file(pictures[row["cell"]], style.rendered(fig, kind))
    return pictures


def _draw_finding(part: Any, results: Results, row: Mapping[str, Any], placed: list[Panel]) -> None:
    instance = results.instance(row)
    part.suptitle(f"{results.look(row['algorithm'])['label']}: {_case(row)}", size=7.5)
    if placed:
        panels = len(placed) * len(views(instance.a.dim))
        draw_costs(part.subplots(1, panels, squeeze=False)[0], instance.a, placed)
        return
    title = f"algorithm: {rounded_down(row['ratio_lower'])} {CROSS}"
    if isinstance(instance.a, PointSet) and isinstance(instance.b, PointSet):
        draw_plans([part.subplots()], instance.a, [Panel(title, instance.b, None)])
        return
    ax = part.subplots(subplot_kw={"projection": "3d" if getattr(instance.a, "dim", 1) >= 3 else None})
    if isinstance(instance.a, np.ndarray):
        turn = 2 * np.pi / (row["period"] if pd.notna(row.get("period")) else PERIOD)
        a, b = (
            np.column_stack([np.sin(turn * side), np.cos(turn * side)]) for side in (instance.a, instance.b)
        )
        style.draw_points(ax, PointSet(a), PointSet(0.9 * b))
        ax.add_patch(Circle((0, 0), 0.95, fill=False, color="0.8"))
        ax.axis("off")
    else:
        from emdlab.report.shape_plan import draw_shape_plan

        draw_shape_plan(ax, instance.a, instance.b)
    ax.set_title(title, size=7)
