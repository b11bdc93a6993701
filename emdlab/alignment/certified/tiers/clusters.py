"""The tier for large boxes of large sets: an auction between a few clusters suggests a witness.

The module `witness` says what that is. Nothing proved rests on the clusters or on the auction. They only
choose the witness's cones, and the witness is then averaged over the full sets.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.certified.boxes import Placement, SearchData, empty_placement, widest_axis
from emdlab.alignment.certified.frontier import Boxes
from emdlab.alignment.certified.tiers.tier import Tier, open_box
from emdlab.alignment.certified.witness import (
    Cones,
    Sample,
    empty_sample,
    in_space,
    mean_from_above,
    mean_from_below,
)
from emdlab.alignment.problem import Problem
from emdlab.compiled import helper, int64, kernel
from emdlab.geometry.arrays import Floats, Ints, Singles
from emdlab.geometry.norms import norm, norm_ratio
from emdlab.transport.auction import (
    UNIT,
    Market,
    bid,
    entry,
    keep_prices,
    least_offer,
    load_prices,
    new_market,
    settle,
)
from emdlab.transport.clustering import equal_parts, pieces

_PIECES_PER_CLUSTER = 16
_PUSH = 1.4
"""How far beyond its cluster of `b` a cone's apex stands, in the clusters' mean radius."""
_STEPS = (8.0, 2.0, 0.4)
"""The steps of the bids, in that radius. A box that has its parent's prices needs only the last."""
_OUTGROWN = 0.3
"""When a box loses less than this share of that radius to its size, finer clusters gain more than a split."""


class Coarse(NamedTuple):
    """The fixed data of one resolution."""

    a_centers: Singles
    """As (3, count)."""
    b_centers: Floats
    """As (count, d). They are fewer if part of `a` stays behind, and rows of cost 0 make up for them."""
    blur: float
    """About the mean distance from a point to its cluster's centre."""
    a_slack: float
    """What the witness may gain because the pieces of `a` are not single points."""
    b_variances: Floats
    shrink: float
    """The least L_p norm of a Euclidean unit vector."""


class ClustersWorkspace(NamedTuple):
    market: Market
    cones: Cones
    a: Sample
    b: Sample


class Clusters(Tier):
    sees_points = False

    def __init__(self, problem: Problem, data: SearchData, count: int) -> None:
        super().__init__(problem, data, np.empty(count, np.uint16))
        self._count = count
        points = min(len(problem.a) + len(problem.b), 3 * _PIECES_PER_CLUSTER * count)
        self.effort = 1e-8 * points + 4e-10 * count * (points + 5 * count)

    @cached_property
    def _coarse(self) -> tuple[Coarse, Floats, Any, Floats, Any]:
        """Made when the first box arrives: the coarse data, and each set's pieces with their masses."""
        a, b, count = self.problem.a, self.problem.b.with_points(self.data.others.T), self._count
        a_centers, a_blur = equal_parts(a.points, a.weights, count)
        b_centers, b_blur = equal_parts(b.points, b.weights, max(round(count * b.total / a.total), 1))
        a_places, a_labels = pieces(a.points, a.weights, 2 * _PIECES_PER_CLUSTER * count)
        b_places, b_labels = pieces(b.points, b.weights, _PIECES_PER_CLUSTER * count)
        a_masses, b_masses = np.bincount(a_labels, a.weights), np.bincount(b_labels, b.weights)
        variances = np.bincount(b_labels, b.weights * norm(b.points - b_places[b_labels]) ** 2) / b_masses
        slack = float(a.weights @ norm(a.points - a_places[a_labels]))
        shrink = 1 / norm_ratio(2.0, self.problem.p, a.dim)
        coarse = Coarse(in_space(a_centers), b_centers, max(a_blur, b_blur, 1e-4), slack, variances, shrink)
        return coarse, a_places, a_masses, np.ascontiguousarray(b_places.T), b_masses

    def prepare(self, rows: Ints) -> None:
        super().prepare(rows)
        _ = self._coarse

    def new_workspace(self) -> tuple[Placement, ClustersWorkspace]:
        coarse, a_places, a_masses, _, b_masses = self._coarse
        a, count = (
            empty_sample(a_masses, self._count)._replace(places=in_space(a_places)),
            len(coarse.b_centers),
        )
        cones = Cones(np.zeros((3, count), np.float32), np.zeros(count, np.float32))
        workspace = ClustersWorkspace(new_market(self._count), cones, a, empty_sample(b_masses, self._count))
        return empty_placement(self.problem.dim, len(b_masses)), workspace

    def bound_on(self, workspace: Any, rows: Ints, front: float, target: float) -> None:
        """The pieces' means have no more inertia than the points, so the rest of the data serves them."""
        coarse, _, _, b_places, b_masses = self._coarse
        data = self.data._replace(others=b_places, shares=b_masses)
        at, own = workspace
        bound_boxes(data, self.frontier.boxes, rows, at, own, coarse, target)


@helper
def _fill_distances(market: Market, centers: Singles, cones: Cones, k: int) -> None:
    """From apex k to each cluster of `a`, in the auction's integers."""
    xs, ys, zs, unit, out = centers[0], centers[1], centers[2], np.float32(UNIT), market.costs[k]
    x, y, z = cones.apexes[0, k], cones.apexes[1, k], cones.apexes[2, k]
    for i in range(len(xs)):
        dx, dy, dz = xs[i] - x, ys[i] - y, zs[i] - z
        out[i] = entry(market, np.sqrt(dx * dx + dy * dy + dz * dz) * unit)


@helper
def _choose_cones(coarse: Coarse, at: Placement, workspace: ClustersWorkspace, fresh: bool) -> float:
    """One cone for each cluster of `b`, as high as the prices of `a` allow. Returns the clusters' cost.

    A cone at the cluster itself would slope away on all sides of it. Pushed on along the cluster's way from
    its partner, it is nearly flat across the cluster, as the best witness is.
    """
    market, cones, (count, dim) = workspace.market, workspace.cones, coarse.b_centers.shape
    for k in range(count):
        for axis in range(dim):
            place = at.shift[axis]
            for source in range(dim):
                place += at.matrix[axis, source] * coarse.b_centers[k, source]
            cones.apexes[axis, k] = place
        _fill_distances(market, coarse.a_centers, cones, k)
    cost = 0.0
    for step in _STEPS:
        if fresh or step == _STEPS[-1]:
            bid(market, step * coarse.blur * UNIT, len(market.costs) // 32)
            cost = settle(market) / UNIT * len(market.costs) / count
    for k in range(count):
        partner, way = market.partner[k], 1e-12
        for axis in range(dim):
            way += (cones.apexes[axis, k] - coarse.a_centers[axis, partner]) ** 2
        push = _PUSH * coarse.blur / math.sqrt(way)
        for axis in range(dim):
            cones.apexes[axis, k] += push * (cones.apexes[axis, k] - coarse.a_centers[axis, partner])
        _fill_distances(market, coarse.a_centers, cones, k)
        cones.heights[k] = least_offer(market.costs[k], market.prices) / UNIT
    return cost


@kernel(allocates=False)
def bound_boxes(
    data: SearchData,
    boxes: Boxes,
    rows: Ints,
    at: Placement,
    workspace: ClustersWorkspace,
    coarse: Coarse,
    target: float,
) -> None:
    for row in rows:
        if not open_box(data, boxes, row, at, target):
            continue
        center, half, note = boxes.centers[row], boxes.halves[row], boxes.notes[row]
        load_prices(boxes.states[row], workspace.market)
        note["cost"] = _choose_cones(coarse, at, workspace, note["fresh"])
        keep_prices(boxes.states[row], workspace.market)
        over_a = mean_from_above(workspace.cones, workspace.a, data.extent) + coarse.a_slack
        here, over_b = mean_from_below(
            workspace.cones,
            workspace.b,
            coarse.b_variances,
            data,
            int64(note["root"]),
            center,
            half,
            at,
            note["spread"],
        )
        note["bound"] = max(note["bound"], coarse.shrink * (over_b - over_a))
        note["axis"], note["fresh"] = widest_axis(data, False, center, half, 1.0, 1.0), False
        note["outgrown"] = here - over_b < _OUTGROWN * coarse.blur
