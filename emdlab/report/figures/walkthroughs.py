"""How the algorithms work: each on one small input, step by step. The steps come from the real code."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

import emdlab
from emdlab.alignment.ding_xu import base_selection, sod_motion
from emdlab.circle import cut_emd, cut_profile
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.report import Results, figure, style

_BLUE, _ORANGE, _GREEN = style.PALETTE[0], style.PALETTE[3], style.PALETTE[2]
_A = PointSet([[0.0, 0.0], [2.2, 0.2], [2.0, 1.1], [0.3, 1.8]])
_B = PointSet(
    Similarity.from_angle(2.2).apply([[0.2, -0.2], [2.1, 0.3], [2.3, 1.4], [0.1, 1.5]]) + np.array([4.6, 1.9])
)


def _draw_sets(ax: Any, title: str, a: PointSet, b: PointSet, *, with_plan: bool = False) -> None:
    transport = emdlab.emd(a, b) if with_plan else None
    style.draw_points(ax, a, b, transport and transport.plan)
    for side, color in ((a, _BLUE), (b, _ORANGE)):
        ax.fill(*side.points.T, color=color, alpha=0.08, lw=0)
    ax.set_title(title + (f"\nEMD {transport.value:.3f}" if transport else ""), y=1, va="top", pad=12)
    ax.margins(0.12)
    ax.set_axis_off()


def _arrow(ax: Any, start: Floats, end: Floats, bend: float = 0.0) -> None:
    look = {"arrowstyle": "->", "color": "0.2", "lw": 0.8, "connectionstyle": f"arc3,rad={bend}"}
    ax.annotate("", end, start, arrowprops=look)


def _ray(ax: Any, start: Floats, through: Floats, color: str, length: float) -> None:
    end = start + length * (through - start) / np.linalg.norm(through - start)
    ax.plot(*np.transpose([start, end]), color=color, lw=0.6, zorder=0)


def _bearings(points: Floats) -> Floats:
    return np.arctan2(points[:, 1], points[:, 0])


@figure(
    "kv_steps",
    experiments=["kv_rigid"],
    caption="""How RigidMotionApxUsingRotationApx works. It brings the centres of mass together. Each turn
    that puts a point of b on the ray through a point of a is then a candidate, and the cheapest of these nm
    turns is the answer. RigidMotionApx takes the lowest point of the whole curve.""",
)
def reference_point_steps(results: Results) -> Figure:
    fig, (given, centred, costs, answer) = style.subplots(4, height=2.3, width_ratios=[1.2, 1, 1.45, 1])
    center = _A.center_of_mass
    b = _B.transformed(Similarity.from_translation(center - _B.center_of_mass))
    _draw_sets(given, "1. Match the centres", _A, _B)
    given.plot(*np.transpose([center, _B.center_of_mass]), "k+", ms=6, label="centre of mass")
    _arrow(given, _B.center_of_mass, center)
    _draw_sets(centred, "2. Pair the rays", _A, b)
    for side, color in ((_A, _BLUE), (b, _ORANGE)):
        for point in side.points:
            _ray(centred, center, point, color, 1.7)

    def cost(degrees: float) -> float:
        return emdlab.emd(_A, b.transformed(Similarity.from_angle(math.radians(degrees), center))).value

    turns = np.subtract.outer(_bearings(_A.points - center), _bearings(b.points - center))
    candidates = np.degrees(turns.ravel()) % 360
    angles = np.sort([*range(0, 361, 3), *candidates])
    costs.plot(angles, [cost(angle) for angle in angles], color="0.55", lw=0.8)
    costs.plot(candidates, [cost(angle) for angle in candidates], "o", color=_GREEN, label="candidate turn")
    best = min(candidates, key=cost)
    costs.plot(best, cost(best), "o", ms=8, mfc="none", mec="black")
    costs.set(
        title="3. Cost each turn", xlabel="turn (degrees)", ylabel="EMD", xticks=[0, 180, 360], ylim=(0, None)
    )

    placed = _B.transformed(emdlab.align(_A, _B, method="reference_point").transform)
    _draw_sets(answer, "4. Keep the best", _A, placed, with_plan=True)
    gaps = np.subtract.outer(_bearings(_A.points - center), _bearings(placed.points - center))
    _ray(answer, center, _A.points[np.cos(gaps).max(axis=1).argmax()], _GREEN, 1.9)
    answer.plot(*center, "k+", ms=6)
    style.legend(fig)
    return fig


@figure(
    "dx_sod_steps",
    experiments=["dx_upper_bound"],
    caption="""How Sequential Orthogonal Decomposition (SOD) steers the base q1, q2 of b towards a tuple p1,
    p2. In d dimensions each further base point adds one turn, about the flat through those before it. The
    upper-bound algorithm tries every tuple of points of a.""",
)
def sod_steps(results: Results) -> Figure:
    base, rows = list(base_selection(_B)), list(emdlab.align(_A, _B, method="sod").stats["tuple"])
    targets = _A.points[rows]
    moved, turned = (_B.transformed(sod_motion(_B.points[base[:count]], targets[:count])) for count in (1, 2))
    fig, axes = style.subplots(3, height=2.4)
    _draw_sets(axes[0], "1. Move $q_1$ onto $p_1$", _A, _B)
    _arrow(axes[0], _B.points[base[0]], targets[0], -0.15)
    _draw_sets(axes[1], "2. Turn $q_2$ towards $p_2$", _A, moved)
    _arrow(axes[1], moved.points[base[1]], turned.points[base[1]], -0.55)
    axes[1].update_datalim([targets[0] + [0, 1.15 * np.linalg.norm(np.diff(_B.points[base], axis=0))]])
    _ray(axes[1], targets[0], moved.points[base[1]], _ORANGE, 2.9)
    _draw_sets(axes[2], "3. Cost the result", _A, turned, with_plan=True)
    for ax, b in zip(axes, (_B, moved, turned), strict=True):
        _name_points(ax, "p", targets, _BLUE, (3, -9))
        _name_points(ax, "q", b.points[base], _ORANGE, (-11, 3))
        if b is not _B:
            _ray(ax, targets[0], targets[1], _BLUE, 3.0)
    style.legend(fig)
    return fig


def _name_points(ax: Any, letter: str, points: Floats, color: str, offset: tuple[int, int]) -> None:
    for number, point in enumerate(points, 1):
        ax.annotate(f"${letter}_{number}$", point, offset, textcoords="offset points", color=color)


@figure(
    "dx_grid_balls",
    experiments=["dx_ratio"],
    caption="""How the approximation schemes improve on SOD. Around each point of a lie balls whose radii
    halve, each with a grid in proportion to its radius. A candidate steers the base onto grid points g1, g2
    in place of the points of a themselves. This sketch has three balls and 4 steps to a radius; the paper's
    have a hundred steps or far more.""",
)
def grid_balls(results: Results) -> Figure:
    radii, steps = (0.8, 0.4, 0.2), 4
    indices = np.indices((2 * steps + 1,) * 2).reshape(2, -1).T - steps
    ball = indices[np.linalg.norm(indices, axis=1) <= steps] / steps
    offsets = np.vstack([radius * ball for radius in radii])
    base = list(base_selection(_B))
    optimal = _B.transformed(emdlab.align(_A, _B, eps=1e-3).transform).points[base]
    centers = _A.points[np.linalg.norm(optimal[:, None] - _A.points, axis=2).argmin(axis=1)]
    chosen = centers + offsets[np.linalg.norm((optimal - centers)[:, None] - offsets, axis=2).argmin(axis=1)]

    fig, (grids, candidate) = style.subplots(2, height=3.3, sharex=True, sharey=True)
    grids.scatter(*_A.points.T, s=24, color=_BLUE, lw=0, zorder=3, label="a")
    grids.set_title("1. Lay grid balls around every point of $a$", y=1, va="top", pad=12)
    placed = _B.transformed(sod_motion(_B.points[base], chosen))
    _draw_sets(candidate, "2. Steer the base onto two grid points", _A, placed, with_plan=True)
    for ax, own in ((grids, _A.points), (candidate, centers)):
        for center in own:
            ax.plot(*(center + offsets).T, ".", ms=1.6, mew=0, color="0.3", zorder=0, label="grid point")
            for radius in radii:
                ax.add_patch(Circle(center, radius, fill=False, color="0.75", lw=0.5, zorder=0))
        ax.set_aspect("equal", adjustable="box")
        ax.set_axis_off()
    candidate.plot(*chosen.T, "o", ms=8, mfc="none", mec=_GREEN, label="the candidate's grid points")
    _name_points(candidate, "g", chosen, _GREEN, (6, 3))
    candidate.margins(0.06)
    style.legend(fig)
    return fig


@figure(
    "bls_cut",
    experiments=["bls_cuts"],
    caption="""How a cut turns the circle into a line, on which the best plan pairs the points in order. No
    mass can cross the cut. So a cut that the optimal plan does not cross costs just the optimum (Theorem 2),
    and a cut in its way sends mass the long way round.""",
)
def cut_of_the_circle(results: Results) -> Figure:
    a, b, period = np.array([20, 130, 215, 340]), np.array([50, 75, 170, 265]), 360
    profile = cut_profile(a, b, period=period)
    middles = (profile.cuts - profile.lengths / 2) % period
    fig, axes = style.subplots(2, 2, height=3.0, width_ratios=[1, 3.2])
    cuts = {"A best cut": middles[profile.costs.argmin()], "The worst cut": middles[profile.costs.argmax()]}
    for (title, cut), circle, line in zip(cuts.items(), axes[::2], axes[1::2], strict=True):
        circle.add_patch(Circle((0, 0), 1, fill=False, color="0.7"))
        circle.plot(*np.outer(_on_circle(cut), [0.75, 1.25]), color=_GREEN, lw=1.8, label="cut")
        circle.set(aspect="equal", xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
        line.plot([0, period], [0, 0], color="0.7", lw=1, zorder=0)
        line.vlines([0, period], -0.25, 0.25, color=_GREEN, lw=1.8)
        opened = [np.sort((side - cut) % period) for side in (a, b)]
        for side, along, color, marker, label in zip(
            (a, b), opened, (_BLUE, _ORANGE), "o^", "ab", strict=True
        ):
            circle.plot(*_on_circle(side), marker, color=color, ms=5, label=label)
            line.plot(along, 0 * along, marker, color=color, ms=5)
        for start, end in zip(*opened, strict=True):
            _arrow(line, np.array([start, 0]), np.array([end, 0]), -0.45 * np.sign(end - start))
        cost = cut_emd(a, b, period=period, cut=cut).value
        line.set(
            ylim=(-0.5, 1), title=f"{title}: {cost:g}° for each point; the optimum is {profile.optimum:g}°"
        )
        circle.set_axis_off()
        line.set_axis_off()
    style.legend(fig)
    return fig


def _on_circle(degrees: Any) -> Floats:
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
