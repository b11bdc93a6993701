"""The EMD between shapes. A plan is scored from its geometry alone."""

from typing import Any

import numpy as np

from emdlab.continuous.cells import Shape
from emdlab.continuous.plan import Pieces, ShapePlan
from emdlab.distances import emd
from emdlab.geometry import norms
from emdlab.geometry.arrays import Floats
from emdlab.lab.model import Optimum, Score
from emdlab.limits import ProgressCallback

DATA = ("shapes",)

_MASS_TOLERANCE = 1e-7
_MOST_PIECES_KEPT = 20_000


def optimum(
    a: Shape,
    b: Shape,
    norm: float,
    opt_eps: float = 1e-2,
    opt_max_cells: int | None = None,
    progress: ProgressCallback | None = None,
) -> Optimum:
    found = emd(a, b, p=norm, eps=opt_eps, max_cells=opt_max_cells, progress=progress)
    return Optimum(found.lower, found.value, status=found.status, columns={"opt_cells": found.stats["cells"]})


def score(a: Shape, b: Shape, answer: Any, norm: float) -> Score:
    """The larger of the answer's value and its plan's integrated cost. A bare number is an estimate."""
    if not isinstance(getattr(answer, "plan", None), ShapePlan):
        return Score(float(getattr(answer, "value", answer)), feasible=False)
    plan = answer.plan
    for name, shape, pieces, ends in (("a", a, plan.a, plan.rows), ("b", b, plan.b, plan.columns)):
        parts = pieces.parts
        moved = np.bincount(ends, plan.masses, len(pieces)) - np.bincount(
            parts.pieces, parts.masses, len(pieces)
        )
        held = np.bincount(parts.owners, parts.masses, len(shape)) - shape.shares
        if (error := np.abs(moved).sum() + np.abs(held).sum()) > _MASS_TOLERANCE or plan.masses.min() < 0:
            raise ValueError(f"the plan does not move the mass of {name}: it is off by {error:.3g}")
    integrated = integrated_cost(plan, norm)
    columns = {
        **answer.stats,
        "integrated": integrated,
        "proved_gap": answer.value / max(answer.lower, 1e-300) - 1,
    }
    large = len(plan.a) + len(plan.b) > _MOST_PIECES_KEPT
    keep = {"value": answer.value, "lower": answer.lower} if large else None
    return Score(max(answer.value, integrated), columns=columns, keep=keep)


def integrated_cost(plan: ShapePlan, p: float) -> float:
    """The plan's cost by a cubature that is exact for quadratics: 2d nodes that share the mean and the
    covariance of each move's displacement."""
    (a_means, a_spreads), (b_means, b_spreads) = _moments(plan.a), _moments(plan.b)
    means, spreads = (
        a_means[plan.rows] - b_means[plan.columns],
        a_spreads[plan.rows] + b_spreads[plan.columns],
    )
    if plan.affine.any():
        rows, columns, corners = plan.rows[plan.affine], plan.columns[plan.affine], plan.corners[plan.affine]
        spreads[plan.affine] = _covariances(
            plan.a.parts.vertices[rows] - plan.b.parts.vertices[columns[:, None], corners]
        )
    variances, axes = np.linalg.eigh(spreads)
    steps = (axes * np.sqrt(means.shape[1] * np.maximum(variances, 0))[:, None]).transpose(0, 2, 1)
    nodes = means[:, None] + np.concatenate([steps, -steps], axis=1)
    return float(plan.masses @ norms.norm(nodes, p).mean(axis=1))


def _covariances(simplices: Floats) -> Floats:
    offsets, count = simplices - simplices.mean(axis=1, keepdims=True), simplices.shape[1]
    return offsets.transpose(0, 2, 1) @ offsets / (count * (count + 1))


def _moments(pieces: Pieces) -> tuple[Floats, Floats]:
    """The mean and the covariance of each piece."""
    vertices, masses, piece, _ = pieces.parts
    starts = np.searchsorted(piece, np.arange(len(pieces)))
    shares, centers = masses / np.add.reduceat(masses, starts)[piece], vertices.mean(axis=1)
    means = np.add.reduceat(shares[:, None] * centers, starts)
    offsets = centers - means[piece]
    spreads = _covariances(vertices) + offsets[:, :, None] * offsets[:, None]
    return means, np.add.reduceat(shares[:, None, None] * spreads, starts)
