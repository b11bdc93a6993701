"""Pictures of one run's instance. They are flat in any dimension, since a 3D box cannot be read in print."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.patches import Circle
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from emdlab.digits import rounded_down
from emdlab.findings.study import Study
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.lab.model import Skip
from emdlab.measuring import measure
from emdlab.report import style
from emdlab.report.marks import CROSS
from emdlab.report.results import Results

_MOST_PAIRS = 1_000_000
_MOST_WEIGHTS = 30
_SMALL_PRINT: dict[str, Any] = {"size": 6, "color": "0.35"}
_LONGEST_ARROW = 0.36
"""The share of an instance's width that its dearest flow takes."""
_FAR = 5
"""A point at this many times the mean distance from the centre would shrink the others to a spot."""


class Panel(NamedTuple):
    title: str
    b: PointSet
    plan: Any


def placements(results: Results | Study, row: Mapping[str, Any]) -> list[Panel]:
    """`b` and its plan at the optimum, and then in the algorithm's answer if that is more than a number.

    There are none unless the instance is two point sets, and small enough to draw. A run without an optimum
    has only the second.
    """
    try:
        instance, answer, optimum = results.instance(row), results.answer(row), results.optimum(row)
    except Skip:
        return []
    a, b = instance.a, instance.b
    if not (isinstance(a, PointSet) and isinstance(b, PointSet)) or len(a) * len(b) > _MOST_PAIRS:
        return []
    best = f"optimum: {optimum.upper:.3g}" if optimum else ""
    ratio = (
        f"algorithm: {rounded_down(row['ratio_lower'])} {CROSS}"
        if optimum
        else f"algorithm: {row['value']:.3g}"
    )
    motion, plan = getattr(answer, "transform", answer), getattr(answer, "plan", answer)
    if isinstance(motion, Similarity):
        motions = {best: optimum and optimum.answer, ratio: motion}
        moved = {title: b.transformed(m) for title, m in motions.items() if isinstance(m, Similarity)}
        return [Panel(title, side, _best_plan(a, side, row)) for title, side in moved.items()]
    if getattr(plan, "shape", None) == (len(a), len(b)):
        own = Panel(ratio, b, sparse.coo_array(plan))
        return [Panel(best, b, _best_plan(a, b, row)), own] if optimum else [own]
    return (
        [Panel(f"{best}, {ratio}", b, _best_plan(a, b, row))]
        if optimum and row.get("under") == "none"
        else []
    )


def _best_plan(a: PointSet, b: PointSet, row: Mapping[str, Any]) -> Any:
    cost = row["cost"] if pd.notna(row.get("cost")) else "emd"
    p = row["norm"] if pd.notna(row.get("norm")) else 2.0
    return measure(a, b, cost=cost, p=p).plan.tocoo()


def principal_axes(points: Floats) -> Floats:
    """Columns to project on, the widest first. The plane keeps its own axes, and a line gets a second."""
    if points.shape[1] <= 2:
        return np.eye(points.shape[1], 2)
    return np.linalg.eigh(np.cov(points.T))[1][:, ::-1]


def views(dim: int) -> list[tuple[int, int]]:
    """The pairs of principal axes that are shown."""
    return [(0, 1)] if dim <= 2 else [(0, 1), (0, 2) if dim == 3 else (2, 3)]


def draw_plans(axes: Sequence[Any], a: PointSet, placed: Sequence[Panel]) -> None:
    """A panel for each placement, with its plan as lines, seen along the two principal axes."""
    basis = principal_axes(np.vstack([a.points, *(one.b.points for one in placed[-2:])]))[:, :2]
    for ax, (title, b, plan) in zip(axes, placed, strict=True):
        first, second = (PointSet(side.points @ basis, side.weights) for side in (a, b))
        style.draw_points(ax, first, second, plan)
        ax.set_title(title)
        ax.locator_params(nbins=3)
        if a.dim > 2:
            ax.set(xticks=[], yticks=[], xlabel=f"principal axes 1 and 2 of {a.dim}")


def draw_costs(axes: Sequence[Any], a: PointSet, placed: Sequence[Panel]) -> None:
    """A panel for each view and placement, with an arrow for each flow's cost.

    In a worst case the moves that matter are often too short to see, and the long ones weigh nothing. So
    the arrows are magnified, a note gives the longest one's cost, and the first panel gives the weights of
    `a`.
    """
    spots, bend = _drawn_nearer([a, *(one.b for one in placed)])
    costs = [
        (a.points[plan.row] - b.points[plan.col]) * (plan.data / plan.data.sum())[:, None]
        for _, b, plan in placed
    ]
    dearest = max(np.linalg.norm(own, axis=1).max() for own in costs) or 1.0
    zoom = _LONGEST_ARROW * np.linalg.norm(np.ptp(np.vstack(spots), axis=0)) / dearest
    starts = [own[one.plan.col] for own, one in zip(spots[1:], placed, strict=True)]
    everything = np.vstack([*spots, *(start + zoom * own for start, own in zip(starts, costs, strict=True))])
    basis = principal_axes(everything)
    seen = everything @ basis
    middle, reach = (seen.min(axis=0) + seen.max(axis=0)) / 2, 0.66 * np.ptp(seen, axis=0).max() or 1.0
    panels = [(list(view), at) for view in views(a.dim) for at in range(len(placed))]
    for ax, (view, at) in zip(axes, panels, strict=True):
        flat = basis[:, view]
        ax.scatter(*(spots[0] @ flat).T, s=_areas(a), color=style.PALETTE[0], alpha=0.45, lw=0, label="a")
        ring = {"facecolors": "none", "edgecolors": style.PALETTE[3], "linewidths": 0.9, "label": "b"}
        ax.scatter(*(spots[at + 1] @ flat).T, s=_areas(placed[at].b), **ring)
        _draw_arrows(ax, starts[at] @ flat, zoom * costs[at] @ flat, reach)
        (x, y), notes = middle[view], [f"axes {view[0] + 1} and {view[1] + 1}"] * (a.dim > 2)
        ax.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), aspect="equal")
        ax.set_title(placed[at].title, size="small", pad=3)
        ax.spines[:].set(visible=True, color="0.8")
        ax.set(xticks=[], yticks=[])
        notes.append(f"longest arrow: {np.linalg.norm(costs[at], axis=1).max():.2g}")
        if bend:
            notes.append(_draw_rings(ax, bend, float(norm(a.points - a.center_of_mass).max())))
        else:
            _draw_scale_bar(ax, reach)
        ax.set_xlabel("\n".join(notes), labelpad=2, **_SMALL_PRINT)
        if at == 0 and len(a) <= _MOST_WEIGHTS:
            _write_weights(ax, spots[0] @ flat, a.shares, reach)


def _draw_scale_bar(ax: Any, reach: float) -> None:
    length = float(f"{reach / 2:.1g}")
    ax.plot([0.95 - length / (2 * reach), 0.95], [0.04, 0.04], color="0.35", lw=1, transform=ax.transAxes)
    ax.text(0.95, 0.06, f"{length:g}", transform=ax.transAxes, ha="right", **_SMALL_PRINT)


def _draw_rings(ax: Any, bend: float, farthest: float) -> str:
    """The scale of a fisheye view: rings at the usual distance from the centre and at the greatest."""
    distances = [float(f"{distance:.1g}") for distance in (bend / 2, farthest)]
    for distance in distances:
        ax.add_patch(Circle((0, 0), distance / (distance + bend), fill=False, color="0.8", lw=0.5, zorder=0))
    return "rings at radius {:g} and {:g}".format(*distances)


def _write_weights(ax: Any, spots: Floats, shares: Floats, reach: float) -> None:
    """Points too close for a label each share one, which gives their number and their total."""
    count, groups = connected_components(np.linalg.norm(spots[:, None] - spots, axis=2) < 0.25 * reach)
    for own in (groups == group for group in range(count)):
        percent = 100 * shares[own].sum()
        text = f"{percent:.{2 if percent < 99 else 3}g}%" + f" in {own.sum()}" * bool(own.sum() > 1)
        place, drop = (
            (spots[own, 0].mean(), spots[own, 1].min()),
            2 + np.sqrt(9 + 170 * shares[own].max()) / 2,
        )
        look = _SMALL_PRINT | {"color": style.PALETTE[0], "ha": "center", "va": "top"}
        ax.annotate(text, place, (0, -drop), textcoords="offset points", **look)


def _areas(side: PointSet) -> Floats:
    return 9 + 170 * side.shares


def _drawn_nearer(sides: Sequence[PointSet]) -> tuple[list[Floats], float]:
    """If light points lie far out, a distance r from the first set's centre is drawn as r / (r + bend).

    Returns the points as they are drawn, and the bend, which is 0 if they stay where they are.
    """
    offsets = [side.points - sides[0].center_of_mass for side in sides]
    radii = [np.linalg.norm(own, axis=1, keepdims=True) for own in offsets]
    usual = float(np.mean([side.shares @ own for side, own in zip(sides, radii, strict=True)]))
    if max(own.max() for own in radii) <= _FAR * usual:
        return [side.points for side in sides], 0.0
    return [own / (radius + 2 * usual) for own, radius in zip(offsets, radii, strict=True)], 2 * usual


def _draw_arrows(ax: Any, starts: Floats, moves: Floats, reach: float) -> None:
    shown = np.linalg.norm(moves, axis=1) > 0.02 * reach
    shape = {"units": "inches", "width": 0.012, "headwidth": 4, "headlength": 4.5, "headaxislength": 4}
    if shown.any():
        ax.quiver(*starts[shown].T, *moves[shown].T, angles="xy", scale_units="xy", scale=1, **shape)
    ax.plot(
        [],
        [],
        color="black",
        marker=r"$\rightarrow$",
        ms=10,
        mew=0,
        ls="none",
        label="cost of a flow, magnified",
    )
