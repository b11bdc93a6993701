"""The worst instances that the hunt found, and their ratios beside the proven bounds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import emdlab
from emdlab.digits import rounded_down
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.lab import Skip
from emdlab.lab.datasets.circle import PERIOD
from emdlab.lab.store import Store
from emdlab.lab.tables import read_tables, write_file
from emdlab.report import Results, figure, style

_MOST_SHOWN = 14
_LONGEST_LINE = 0.4
"""The share of an instance's width that its dearest flow takes."""


def _by_case(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows by algorithm, and then from the fewest degrees of freedom to the most."""
    motions = {"translation": 0, "rigid": 1, "similarity": 2}
    rows = runs.dropna(subset=["ratio_lower"]).to_dict("records")
    return sorted(rows, key=lambda r: (r["algorithm"], motions.get(r.get("under"), 3), r.get("dim"), r["n"]))


def _case(row: Mapping[str, Any]) -> str:
    sizes = f"n = {row['n']:g}" if row["n"] == row["m"] else f"n = {row['n']:g}, m = {row['m']:g}"
    parts = (row.get("under"), f"{row['dim']:g}D" if pd.notna(row.get("dim")) else None, sizes)
    return ", ".join(part for part in parts if isinstance(part, str))


@figure(
    "hunt_worst_found",
    experiments=["hunt"],
    caption="""The highest ratio that the hunt found for each algorithm, beside the least bound that is proven
    for it. The true worst case lies on the line between the two.""",
)
def worst_found(results: Results) -> Figure | None:
    rows = [row for row in _by_case(results.runs) if 0 < row["ratio_lower"] < np.inf]
    if not rows:
        return None
    bounds = results.checks[results.checks["additive"] == 0].groupby("cell")["bound"].min()
    fig, (ax,) = style.subplots(height=1.3 + 0.19 * len(rows))
    fig.set_figwidth(1.5 * style.COLUMN)
    numbers = []
    for place, row in enumerate(rows):
        look, ratio = results.look(row["algorithm"]), row["ratio_lower"]
        bound = bounds.get(row["cell"], np.nan)
        ax.hlines(place, ratio, bound, color=look["color"], alpha=0.35)
        ax.plot(bound, place, "k|", markersize=8, label="proven bound" if np.isfinite(bound) else None)
        ax.plot(ratio, place, linestyle="none", **look)
        numbers.append(rounded_down(ratio) + (f" of {bound:,g}" if np.isfinite(bound) else ""))
    ax.set(yticks=range(len(rows)), yticklabels=map(_case, rows), ylim=(len(rows) - 0.4, -0.6))
    ax.secondary_yaxis("right").set_yticks(range(len(rows)), numbers)
    ax.set(xlabel="value / optimum", xlim=(1, 1.5 * max(ax.get_xlim()[1], 1)))
    style.log_axis(ax, "x")
    style.legend(fig)
    return fig


@figure(
    "hunt_instances",
    experiments=["hunt"],
    caption="""The worst instances, each under the optimal motion and under the algorithm's. Areas follow the
    weights. Each line starts at a point of b and shows a flow's direction and its cost, mass times distance,
    magnified alike in both panels. So the lines of the second panel are, in sum, longer by the ratio.""",
)
def instances(results: Results) -> Figure | None:
    rows = [row for row in _by_case(results.runs) if _motions(results, row)][:_MOST_SHOWN]
    if not rows:
        return None
    across = min(len(rows), 2)
    down = -(-len(rows) // across)
    fig = Figure(
        figsize=(2 * style.COLUMN + 0.2, 0.4 + down * (3.0 if across == 1 else 1.55)), layout="constrained"
    )
    for row, part in zip(rows, fig.subfigures(down, across, squeeze=False).flat, strict=False):
        _draw_finding(part, results, row)
    style.legend(fig)
    return fig


def write_pictures(folder: Path, files: Mapping[str, Path]) -> dict[str, Path]:
    """Draw the instance of each cell beside its file, as PDF and PNG. Returns the PNGs, by cell."""
    pictures = {}
    with Store(folder) as store, style.paper_style():
        results = Results.of(store, read_tables(store, files))
        for row in _by_case(results.runs):
            fig = Figure(figsize=(2 * style.COLUMN + 0.2, 3.4), layout="constrained")
            _draw_finding(fig, results, row)
            style.legend(fig)
            for kind in ("pdf", "png"):
                pictures[row["cell"]] = files[row["cell"]].with_suffix(f".{kind}")
                write_file(pictures[row["cell"]], style.rendered(fig, kind))
    return pictures


def _motions(results: Results, row: Mapping[str, Any]) -> list[Similarity]:
    """The optimal motion and the algorithm's; none if the problem is no alignment."""
    try:
        answer, best = results.answer(row), getattr(results.optimum(row), "answer", None)
    except Skip:
        return []
    return [best, getattr(answer, "transform", answer)] if isinstance(best, Similarity) else []


def _draw_finding(part: Any, results: Results, row: Mapping[str, Any]) -> None:
    instance, motions = results.instance(row), _motions(results, row)
    part.suptitle(f"{results.look(row['algorithm'])['label']}: {_case(row)}", size=7.5)
    title = f"algorithm: {rounded_down(row['ratio_lower'])} \N{MULTIPLICATION SIGN}"
    solid = getattr(instance.a, "dim", 1) >= 3
    axes = part.subplots(
        1, len(motions) or 1, squeeze=False, subplot_kw={"projection": "3d" if solid else None}
    )[0]
    if motions:
        _draw_placements(axes, instance.a, [instance.b.transformed(motion) for motion in motions], row)
        axes[0].set_title(f"optimum: {row['opt_upper']:.3g}", size=7)
    elif isinstance(instance.a, np.ndarray):
        turn = 2 * np.pi / (row["period"] if pd.notna(row.get("period")) else PERIOD)
        a, b = (
            np.column_stack([np.sin(turn * side), np.cos(turn * side)]) for side in (instance.a, instance.b)
        )
        style.draw_points(axes[0], PointSet(a), PointSet(0.9 * b))
        axes[0].add_patch(Circle((0, 0), 0.95, fill=False, color="0.8"))
        axes[0].axis("off")
    else:
        from emdlab.report.shape_plan import draw_shape_plan

        draw_shape_plan(axes[0], instance.a, instance.b)
    axes[-1].set_title(title, size=7)


def _flows(a: PointSet, b: PointSet, row: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """Where each flow starts, and its move times its share of the mass."""
    cost = row["cost"] if pd.notna(row.get("cost")) else "emd"
    p = row["norm"] if pd.notna(row.get("norm")) else 2.0
    if cost in ("emd", "ptd"):
        flows = (emdlab.emd if cost == "emd" else emdlab.ptd)(a, b, p=p).plan.tocoo()
    else:
        from emdlab.transport.pairing import pairing_cost

        flows = pairing_cost(a, b, cost, p).plan.tocoo()
    starts = b.points[flows.col]
    return starts, (a.points[flows.row] - starts) * (flows.data / flows.data.sum())[:, None]


def _draw_placements(axes: Any, a: PointSet, placed: list[PointSet], row: Mapping[str, Any]) -> None:
    """The moves that matter are often too short to see, and the long ones weigh nothing. So draw costs."""
    shown = 3 if axes[0].name == "3d" else 2
    flows = [_flows(a, b, row) for b in placed]
    width = np.ptp(np.vstack([side.points for side in (a, *placed)]), axis=0).max()
    zoom = _LONGEST_LINE * width / (max(np.linalg.norm(moves, axis=1).max() for _, moves in flows) or 1.0)

    def seen(points: Floats) -> Floats:
        return np.pad(points, ((0, 0), (0, shown)))[:, :shown]

    lines = [np.stack([seen(starts), seen(starts + zoom * moves)], axis=1) for starts, moves in flows]
    everything = np.vstack([seen(a.points), *(own.reshape(-1, shown) for own in lines)])
    middle, reach = (
        (everything.min(axis=0) + everything.max(axis=0)) / 2,
        0.6 * np.ptp(everything, axis=0).max(),
    )
    for ax, b, own in zip(axes, placed, lines, strict=True):
        for line in own:
            ax.plot(*line.T, color="0.15", linewidth=0.9, label="cost of a flow")
        for side, label, look in (
            (a, "a", {"color": style.PALETTE[0], "alpha": 0.45, "linewidths": 0}),
            (b, "b, moved", {"facecolors": "none", "edgecolors": style.PALETTE[3], "linewidths": 0.8}),
        ):
            ax.scatter(*seen(side.points).T, s=6 + 130 * side.shares, label=label, **look)
        for name, center in zip("xyz", middle, strict=False):
            ax.set(**{f"{name}lim": (center - reach, center + reach), f"{name}ticks": []})
        ax.set_aspect("equal", adjustable="box")
        ax.spines[:].set(visible=True, color="0.8")
