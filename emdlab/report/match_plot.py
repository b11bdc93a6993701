"""The picture of one match: the shapes as given, the alignment and the plan."""

import io
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from emdlab.digits import bracket_ends
from emdlab.geometry.point_set import PointSet
from emdlab.report import style
from emdlab.results import Alignment, Transport

_MOST_FLOWS = 3000
"""More lines than this only blacken the picture."""
_GRID_FLOWS = 120
_MOST_VECTOR_POINTS = 5000
_RINGS = (1.0, 0.72)


def render_match(
    result: Transport, a: Any, b: Any, names: tuple[str, str], period: float | None, kind: str
) -> bytes:
    """The figure as "png", "pdf" or "svg". `a` and `b` are the sets that the result's plan joins."""
    with style.paper_style():
        fig = match_figure(result, a, b, names, period)
        if kind != "svg":
            return style.rendered(fig, kind)
        stream = io.BytesIO()
        fig.savefig(stream, format="svg", metadata={"Creator": None, "Date": None})
        return stream.getvalue()


def match_figure(
    result: Transport, a: Any, b: Any, names: tuple[str, str], period: float | None, title: str = ""
) -> Figure:
    """The panel with the plan is headed by the result's bracket, unless a `title` is given."""
    lower, value = bracket_ends(result.lower, result.value, 6)
    bracket = f"optimum = {value}" if lower == value else f"{lower} \u2264 optimum \u2264 {value}"
    bracket = title or bracket
    if not isinstance(result, Alignment) and hasattr(result.plan, "tocoo") and (lattice := _lattice(a, b)):
        return _grid_figure(a, b, result.plan, lattice, names, bracket)
    panels = [(b, result.plan, bracket)]
    if isinstance(result, Alignment):
        panels = [
            (b, None, "as given"),
            (b.transformed(result.transform), result.plan, f"aligned: {bracket}"),
        ]
    projection = "3d" if a.dim >= 3 else None
    fig, axes = style.subplots(
        len(panels), height=3.5, kind=style.PaperFigure, subplot_kw={"projection": projection}
    )
    for ax, (other, plan, title) in zip(axes, panels, strict=True):
        if not (isinstance(a, PointSet) and isinstance(other, PointSet) and _is_sparse(plan)):
            from emdlab.report.shape_plan import draw_shape_plan

            draw_shape_plan(ax, a, other, plan)
        elif period is not None:
            _draw_circle(ax, a, other, _heaviest(plan), period)
        elif a.dim == 1:
            _draw_line(ax, a, other, _heaviest(plan))
        else:
            style.draw_points(ax, a, other, _heaviest(plan))
        if a.dim > 1:
            ax.set(
                **{
                    f"{axis}label": axis if a.dim <= 3 else f"x{j + 1}"
                    for j, axis in enumerate("xyz"[: a.dim])
                }
            )
        if projection == "3d":
            ax.locator_params(nbins=4)
            ax.set_box_aspect(ax.get_box_aspect(), zoom=0.85)
        ax.set_title(title)
        _name_the_sides(ax, a, other, names, clustered="clusters" in result.stats)
    style.legend(fig)
    return fig


def _lattice(a: Any, b: Any) -> list[Any]:
    """The x and the y of a plane grid that both sets nearly fill, as images do; else nothing."""
    if not (isinstance(a, PointSet) and isinstance(b, PointSet) and a.dim == 2):
        return []
    axes = [np.unique(column) for column in np.concatenate([a.points, b.points]).T]
    cells = len(axes[0]) * len(axes[1])
    weighted = np.ptp(a.weights) > 0 or np.ptp(b.weights) > 0
    return axes if weighted and min(map(len, axes)) > 2 and min(len(a), len(b)) >= 0.9 * cells else []


def _grid_figure(
    a: PointSet, b: PointSet, plan: Any, lattice: list[Any], names: tuple[str, str], title: str
) -> Figure:
    """Both grids, and the flows over their difference. Markers at the same places would hide each other."""
    # A grid that comes cell by cell from an array is drawn as arrays are, with its first axis down.
    as_array = len(a) > 1 and a.points[0, 0] == a.points[1, 0] == lattice[0][0]
    across, down = (1, 0) if as_array else (0, 1)
    masses = np.zeros((2, len(lattice[down]), len(lattice[across])))
    for grid, side in zip(masses, (a, b), strict=True):
        cells = tuple(np.searchsorted(lattice[axis], side.points[:, axis]) for axis in (down, across))
        np.add.at(grid, cells, side.weights)
    surplus = masses[0] - masses[1]
    limit = np.abs(surplus).max() or 1.0
    grey = {"cmap": "gray", "vmin": 0, "vmax": masses.max()}
    fig, axes = style.subplots(3, height=2.6, kind=style.PaperFigure)
    for ax, grid, look, heading in (
        (axes[0], masses[0], grey, f"A: {style.plain(names[0])}"),
        (axes[1], masses[1], grey, f"B: {style.plain(names[1])}"),
        (axes[2], surplus, {"cmap": "RdBu", "vmin": -limit, "vmax": limit}, title),
    ):
        mesh = ax.pcolormesh(lattice[across], lattice[down], grid, rasterized=True, **look)
        ax.set(
            title=heading,
            aspect="equal",
            xlabel="column" if as_array else "x",
            ylabel="row" if as_array else "y",
        )
        ax.grid(False)
        if as_array:
            ax.invert_yaxis()
    flows = plan.tocoo()
    ends = np.stack([a.points[flows.row], b.points[flows.col]], axis=1)[..., [across, down]]
    work = flows.data * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    if work.any():  # Each flow is drawn with a chance that goes by its share of the cost.
        drawn = np.unique(np.random.default_rng(0).choice(len(work), _GRID_FLOWS, p=work / work.sum()))
        axes[2].add_collection(LineCollection(list(ends[drawn]), linewidths=0.3, colors="0.15"))
    fig.colorbar(mesh, ax=axes[2], shrink=0.7, label="A less B; lines: some flows")
    return fig


def _is_sparse(plan: Any) -> bool:
    return plan is None or hasattr(plan, "tocoo")


def _heaviest(plan: Any) -> Any:
    """The plan, or of a large one the heaviest flows, with ties broken at random."""
    if plan is None or plan.nnz <= _MOST_FLOWS:
        return plan
    flows = plan.tocoo()
    kept = np.lexsort([np.random.default_rng(0).random(flows.nnz), -flows.data])[:_MOST_FLOWS]
    return type(flows)((flows.data[kept], (flows.row[kept], flows.col[kept])), shape=flows.shape)


def _name_the_sides(ax: Any, a: Any, b: Any, names: tuple[str, str], *, clustered: bool) -> None:
    labels = {
        side: f"{'clusters of ' * clustered}{style.plain(name)}"
        for side, name in zip("ab", names, strict=True)
    }
    for artist in (*ax.collections, *ax.lines, *ax.patches):
        side = artist.get_label()
        if side in labels:
            artist.set_label(side if labels[side] == side else f"{side.upper()}: {labels[side]}")
        artist.set_rasterized(len(a) + len(b) > _MOST_VECTOR_POINTS)


def _at_height(side: PointSet, xs: Any, height: float) -> PointSet:
    return side.with_points(np.column_stack([xs, np.full(len(side), height)]))


def _draw_line(ax: Any, a: PointSet, b: PointSet, plan: Any) -> None:
    """One set above the other, so that the flows show."""
    style.draw_points(ax, _at_height(a, a.points, 1.0), _at_height(b, b.points, 0.0), plan)
    ax.set_aspect("auto")
    ax.set(xlabel="position", yticks=[0, 1], yticklabels=["B", "A"], ylim=(-0.2, 1.2))


def _on_dial(turns: Any, radii: Any) -> Any:
    """Places on a dial, which runs clockwise from the top like a compass or a clock."""
    return np.stack([radii * np.sin(2 * np.pi * turns), radii * np.cos(2 * np.pi * turns)], axis=-1)


def _draw_circle(ax: Any, a: PointSet, b: PointSet, plan: Any, period: float) -> None:
    """A ring for each set; each flow spirals the short way round."""
    first, second = (side.points[:, 0] % period / period for side in (a, b))
    if plan is not None:
        flows, steps = plan.tocoo(), np.linspace(0, 1, 24)
        ways = (second[flows.col] - first[flows.row] + 0.5) % 1 - 0.5
        spirals = _on_dial(first[flows.row, None] + ways[:, None] * steps, np.interp(steps, (0, 1), _RINGS))
        widths = 0.25 + 0.55 * flows.data / flows.data.max()
        ax.add_collection(
            LineCollection(list(spirals), linewidths=widths, colors="0.45", zorder=1, label="transport plan")
        )
    for radius in _RINGS:
        ax.plot(*_on_dial(np.linspace(0, 1, 200), radius).T, color="0.85", linewidth=0.6, zorder=0)
    for turn in np.arange(8) / 8:
        ax.text(*_on_dial(turn, 1.15), f"{period * turn:.6g}", ha="center", va="center")
    style.draw_points(
        ax, a.with_points(_on_dial(first, _RINGS[0])), b.with_points(_on_dial(second, _RINGS[1]))
    )
    ax.set_aspect("equal", adjustable="box")
    ax.set(xlim=(-1.25, 1.25), ylim=(-1.25, 1.25))
    ax.set_axis_off()
