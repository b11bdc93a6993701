"""The space in which Ding and Xu's rounded optimum is hunted.

Its error is a sawtooth in every coordinate, which no search could climb. So the search shapes the instance,
and the teeth are placed: each base point lies just short of the middle of a grid cell, along every axis.
A grid three or nine times as fine has the middle of a cell there too.

The points of B are far apart beside their offsets from their partners in A, so the pairs are fixed. The
optimum is then where their forces balance, and the offsets are made so that this is where B lies.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from emdlab.alignment.ding_xu.bases import dispersed_base
from emdlab.alignment.ding_xu.grids import Grids
from emdlab.alignment.ding_xu.roles import Roles
from emdlab.alignment.ding_xu.rounding import rounded
from emdlab.alignment.ding_xu.upper_bound import upper_bound
from emdlab.alignment.posing import pose
from emdlab.claims.ding_xu import MAXIMUM_COSTS
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.lab.datasets.points import random_motion
from emdlab.lab.hunt.spaces import WEIGHTS, InstanceSpace, moved_points
from emdlab.lab.model import Instance, Optimum

ROUNDED_OPTIMUM = "emdlab.lab.algorithms.ding_xu.rounded_optimum"
"""The function that this space is for."""

_OFFSET = 0.004
"""The longest offset, beside B's radius of 1."""
_CLOSEST = 0.05
_ERROR = 0.495
"""In cells. At 0.5 the last digits of the certified optimum would decide which way a point is rounded."""
_MOST_PULL = 0.9
_LEAST_GRIP = 0.02


def off_grid(
    rng: Generator,
    n: int,
    dim: int,
    method: str,
    epsilon: float,
    grid_scale: float = 1.0,
    under: str = "rigid",
    cost: str = "emd",
    m: int | None = None,
    weights: str | None = None,
    scale_range: Sequence[float] | None = None,
) -> InstanceSpace:
    """n points a side, of equal weight. Each instance comes with its optimum.

    That takes a base and enough points to hold the optimum. With fewer, or with `m`, `weights` or
    `scale_range`, the space is that of any other alignment.
    """
    size = {"translation": 1, "rigid": dim, "similarity": max(dim, 2)}[under]
    least = size + _generators(np.zeros((1, dim)), under).shape[1] + 1
    if n < least or (m, weights, scale_range) != (None, None, None):
        return moved_points(rng, n, dim, m, weights or WEIGHTS[0], under, cost, scale_range)
    corners, back = rng.choice([-1.0, 1.0], (size, dim)), random_motion(rng, dim, under)
    corners[1:2] = -corners[0]  # Opposite errors turn B the most.
    maximum, improved = cost in MAXIMUM_COSTS, method == "fptas_improved"

    def paired(points: Floats, offsets: Floats) -> tuple[PointSet, PointSet]:
        """The Hausdorff distance covers `a`, which makes that the paper's B."""
        a, b = (points, points + offsets) if cost == "hausdorff" else (points + offsets, points)
        return PointSet(a), PointSet(b)

    def instance(vector: Floats) -> Instance:
        places, loose, forces = np.split(vector.reshape(-1, dim), [n, n + size])
        points, offsets = _base_first(places, size), np.zeros((n, dim))
        offsets[:size] = 0.9 * _OFFSET * loose / np.hypot(1, norm(loose))[:, None]
        if maximum:
            offsets[size:], strain = _balanced(points[size:], forces, under)
        else:
            offsets[size] = _OFFSET * forces[0] / np.hypot(1, norm(forces[0]))
            if improved:  # Its base is of points that lie within the mean offset of their partners.
                offsets[:size] *= norm(offsets[size]) / _OFFSET / (n - size)
            strain = _pull(points, offsets, under) / _MOST_PULL
        gaps = norm(points[:, None] - points)[np.triu_indices(n, 1)]
        # Where the optimum is barely held, the error fades, and the search turns back.
        error = _ERROR / max(1.0, strain, _CLOSEST / max(gaps.min(), 1e-9)) ** 4

        def spacings() -> Floats:
            roles = Roles(pose(*paired(points, offsets), under, cost=cost, eps=epsilon))
            return np.resize(_spacings(roles, improved, grid_scale, _cost(offsets, maximum)), (size, 1))

        # The spacing follows from SOD's value, and that from the offsets: one secant step reconciles them.
        first = spacings()
        cells = np.rint(offsets[:size] / first + error * corners) - error * corners
        offsets[:size] = cells * first
        second = spacings()
        offsets[:size] = cells * second
        slope = (spacings()[0] - second[0]) / (second[0] - first[0] or 1.0)
        offsets[:size] = cells * (first + (second - first) / (1 - slope.clip(-0.9, 0.9)))

        a, b = paired(points, offsets)
        value = _cost(offsets, maximum) * (n if cost == "matching" else 1)
        return Instance(a, b.transformed(back.inv()), Optimum(0.0, value, back), motion=back)

    return InstanceSpace((2 * n if maximum else n + size + 1) * dim, instance)


def _base_first(points: Floats, size: int) -> Floats:
    """The points within 1 of the first, with Base-Selection's base in front."""
    points = (points - points[0]) / norm(points - points[0]).max()
    base = list(dispersed_base(points, np.ones(len(points)), size))
    return np.vstack([points[base], np.delete(points, base, axis=0)])


def _generators(points: Floats, under: str) -> Floats:
    """How each coordinate (row) moves under each freedom of the motion (column)."""
    axes = np.eye(points.shape[1])
    fields = [np.broadcast_to(axis, points.shape) for axis in axes]
    if under != "translation":
        fields += [points @ (np.outer(x, y) - np.outer(y, x)) for x, y in itertools.combinations(axes, 2)]
    return np.stack([field.ravel() for field in fields + [points] * (under == "similarity")], axis=1)


def _pull(points: Floats, offsets: Floats, under: str) -> float:
    """In a sum each offset pulls with force 1. The points on their partners hold if they need less."""
    free = offsets.any(axis=1)
    load = (offsets[free] / norm(offsets[free])[:, None]).ravel() @ _generators(points[free], under)
    holding = np.linalg.lstsq(_generators(points[~free], under).T, load)[0].astype(np.float64)
    return float(norm(holding.reshape(-1, points.shape[1])).max())


def _balanced(points: Floats, forces: Floats, under: str) -> tuple[Floats, float]:
    """For a maximum: equal offsets along the nearest forces that balance, and how loosely these grip."""
    generators = _generators(points, under)
    forces = forces - (generators @ np.linalg.lstsq(generators, forces.ravel())[0]).reshape(forces.shape)
    slopes = np.einsum("jx,jxk->jk", forces / norm(forces).max(), generators.reshape(*forces.shape, -1))
    grip = np.linalg.svd(slopes, compute_uv=False)[-1]
    return _OFFSET * forces / norm(forces)[:, None], _LEAST_GRIP / max(grip, math.ulp(1.0))


def _cost(offsets: Floats, maximum: bool) -> float:
    return float(norm(offsets).max() if maximum else norm(offsets).mean())


def _spacings(roles: Roles, improved: bool, grid_scale: float, value: float) -> Floats:
    """Of the grids that the proof picks for the base points, with B where it lies."""
    problem = roles.problem
    grids = Grids.of(roles, improved, grid_scale).below(upper_bound(roles, None).value)
    placement = roles.exchange(problem.from_caller(Similarity.identity(problem.dim)))
    candidate, _ = rounded(grids, placement, value / problem.a_frame.unit, finest=False)
    return grids.radii(candidate.base, candidate.rungs) / grids.steps * roles.posed.a_frame.unit
