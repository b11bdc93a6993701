"""Pictures of shapes, of their subdivision, and of the plan between them."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array

from emdlab.continuous.cells import Shape, vertices_of
from emdlab.continuous.plan import Pieces, ShapePlan
from emdlab.geometry.arrays import Floats, Ints, sums_by
from emdlab.report.style import PALETTE
from emdlab.transport.sparse.tree import spatial_order

_SIDE_COLORS = (PALETTE[0], PALETTE[3])
_REGION_COLORS = to_rgba_array(PALETTE)
_MOST_MOVES = 120
_MOST_VECTOR_OBJECTS = 3000
_MOST_DOTS = 20_000


def draw_shape_plan(ax: Any, a: Shape, b: Shape, plan: ShapePlan | None = None) -> None:
    """Draw two sets and the plan between them on matplotlib axes.

    Against points, each point's region takes its colour. Otherwise lines show moves, chosen so that each
    stands for the same mass. 3D axes show three coordinates and plain axes two; in 1D, `a` is above `b`.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    a, b : PointSet or SimplexSet
        The two sets.
    plan : ShapePlan, optional
        The plan that `emdlab.emd` gave for them. Without it only the sets are drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from emdlab.report.shape_plan import draw_shape_plan
    >>> well, park = emdlab.PointSet([[0, 0]]), emdlab.SimplexSet([[[0, 0], [1, 0], [0, 1]]])
    >>> draw_shape_plan(Figure().add_subplot(), well, park, emdlab.emd(well, park).plan)
    """
    sides, heights = (a, b), (1.0, 0.0) if a.dim == 1 else (0.0, 0.0)
    orders = [vertices_of(side).shape[1] - 1 for side in sides]
    if plan is not None and min(orders) == 0:
        points = orders.index(0)
        _draw_regions(
            ax, plan if points == 0 else plan.reversed(), heights[points], heights[1 - points], "ab"[points]
        )
    else:
        for side, color, height, label in zip(sides, _SIDE_COLORS, heights, "ab", strict=True):
            objects = _shown(ax, vertices_of(side)[side.shares > 0], height)
            _draw_objects(ax, objects, to_rgba_array(color, 0.45 if objects.shape[1] > 2 else 1.0), label)
        if plan is not None:
            _draw_moves(ax, plan, heights)
    if a.dim == 1 and ax.name != "3d":
        ax.set(xlabel="position", yticks=[0, 1], yticklabels=["b", "a"], ylim=(-0.2, 1.2))
        ax.autoscale_view(scaley=False)
    else:
        _fit(ax)


def draw_pieces(ax: Any, pieces: Pieces, color: str = "0.2") -> None:
    """Draw a subdivision in the plane: outlines of squares and triangles, a tick where a segment is cut.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    pieces : Pieces
        One side of a `ShapePlan`, such as ``plan.b``.
    color : str, default "0.2"
        The colour of the lines.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from emdlab.report.shape_plan import draw_pieces
    >>> well, park = emdlab.PointSet([[0, 0]]), emdlab.SimplexSet([[[0, 0], [1, 0], [0, 1]]])
    >>> draw_pieces(Figure().add_subplot(), emdlab.emd(well, park).plan.b)
    """
    cells, look = (
        pieces.frame.restore(pieces.cells.vertices),
        {"linewidths": 0.2, "rasterized": len(pieces) > _MOST_VECTOR_OBJECTS},
    )
    if pieces.cells.order == 1:
        along = cells[:, 1] - cells[:, 0]
        across = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-300)[:, None]
        across *= np.ptp(cells, axis=(0, 1)).max() / 90
        ticks = np.stack([cells - across[:, None], cells + across[:, None]], axis=2).reshape(-1, 2, 2)
        ax.add_collection(LineCollection(list(ticks), colors=color, zorder=3, **look))
    elif pieces.cells.order > 1:
        if (boxes := pieces.boxes) is not None:
            square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
            cells = pieces.frame.restore(boxes.corners[:, None] + boxes.sides[:, None, None] * square)
        ax.add_collection(PolyCollection(cells, facecolors="none", edgecolors=color, zorder=3, **look))  # type: ignore[arg-type]
    _fit(ax)


def _fit(ax: Any) -> None:
    ax.autoscale_view()
    ax.set_aspect("equal", adjustable="box" if ax.name == "3d" else "datalim")


def _shown(ax: Any, points: Floats, height: float) -> Floats:
    """The coordinates that the axes show; missing ones are `height`."""
    dim = 3 if ax.name == "3d" else 2
    return np.concatenate([points, np.full((*points.shape[:-1], dim), height)], axis=-1)[..., :dim]


def _draw_objects(ax: Any, objects: Floats, colors: Floats, label: str, width: float = 1.6) -> None:
    """Points, lines or triangles; a higher simplex as its triangular faces."""
    count, solid = objects.shape[1], ax.name == "3d"
    look: dict[str, Any] = {"label": label, "rasterized": len(objects) > _MOST_VECTOR_OBJECTS}
    if count == 1:
        ax.scatter(*objects[:, 0].T, s=min(20, 2 + 4000 / len(objects)), color=colors, linewidths=0, **look)
        return
    if count > 3:
        faces = [(i, j, k) for i in range(count) for j in range(i) for k in range(j)]
        objects, colors = objects[:, faces].reshape(-1, 3, objects.shape[2]), colors * [1, 1, 1, 0.3]
    lines: Any = LineCollection
    polygons: Any = PolyCollection
    if solid:
        from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

        lines, polygons = Line3DCollection, Poly3DCollection
    if count == 2:
        collection = lines(objects, colors=colors, linewidths=width, **look)
    else:  # A thin edge closes the seams between opaque triangles.
        seam = 0.2 if (colors[:, 3] == 1).all() else 0.0
        collection = polygons(objects, facecolors=colors, edgecolors=colors, linewidths=seam, **look)
    (ax.add_collection3d if solid else ax.add_collection)(collection)


def _draw_regions(ax: Any, plan: ShapePlan, point_height: float, height: float, label: str) -> None:
    """The plan goes from points to a shape. A piece takes the colour of the point that sends it most."""
    senders, order = np.zeros(len(plan.b), dtype=np.int64), np.argsort(plan.masses)
    senders[plan.columns[order]] = plan.rows[order]
    colors, other = _region_colors(plan, senders), "b" if label == "a" else "a"
    if plan.b.cells.order > 2:
        chosen = _evenly_by_mass(plan.b.masses, _MOST_DOTS)
        dots = _shown(ax, plan.b.centroids[chosen, None], height)
        _draw_objects(ax, dots, colors[senders[chosen]] * [1, 1, 1, 0.35], other)
    else:
        parts, tints = plan.b.parts, colors if plan.b.cells.order == 1 else 0.4 + 0.6 * colors
        _draw_objects(ax, _shown(ax, parts.vertices, height), tints[senders[parts.pieces]], other)
    points = _shown(ax, plan.a.centroids, point_height)
    sizes = min(26.0, 3 + 900 / len(points)) * (0.3 + 0.7 * plan.a.masses / plan.a.masses.max())
    look = {"edgecolors": "black", "linewidths": 0.5, "zorder": 4} | (
        {"depthshade": False} if ax.name == "3d" else {}
    )
    ax.scatter(*points.T, s=sizes, color=colors, label=label, **look)


def _region_colors(plan: ShapePlan, senders: Ints) -> Floats:
    """A colour for each point. There are more points than colours, so each takes the one least near."""
    count, centroids = len(plan.a), plan.b.centroids
    masses = np.maximum(np.bincount(senders, plan.b.masses, count), 1e-300)
    middles = sums_by(senders, plan.b.masses[:, None] * centroids, count) / masses[:, None]
    slots, nearness = np.zeros(count, dtype=np.int64), np.full((len(_REGION_COLORS), count), np.inf)
    for point in range(count):
        slots[point] = slot = nearness[:, point].argmax()
        nearness[slot] = np.minimum(nearness[slot], np.abs(middles - middles[point]).sum(axis=1))
    return _REGION_COLORS[slots]


def _draw_moves(ax: Any, plan: ShapePlan, heights: tuple[float, float]) -> None:
    starts, ends = plan.a.centroids[plan.rows], plan.b.centroids[plan.columns]
    moving = np.flatnonzero((starts != ends).any(axis=1))
    if len(moving):
        moving = moving[spatial_order((starts[moving] - plan.a.frame.origin) / plan.a.frame.scale)[0]]
        chosen = moving[_evenly_by_mass(plan.masses[moving], _MOST_MOVES)]
        lines = np.stack(
            [_shown(ax, starts[chosen], heights[0]), _shown(ax, ends[chosen], heights[1])], axis=1
        )
        _draw_objects(ax, lines, to_rgba_array("0.15", 0.8), "transport plan", width=0.4)


def _evenly_by_mass(masses: Floats, count: int) -> Ints:
    """The entries found at `count` equal steps through the total mass."""
    totals = np.cumsum(masses)
    return np.unique(np.searchsorted(totals, (np.arange(count) + 0.5) / count * totals[-1]))
