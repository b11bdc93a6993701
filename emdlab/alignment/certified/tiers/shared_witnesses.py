"""The tier for matched points that lie many spacings apart, as between two samples of a curve.

There an auction is slow, and the relaxed lengths lose the whole reach, since a plan can trade long pairs for
short ones at no cost. A witness (see `witness`) has neither fault. It comes from the potentials of an exact
solve, which is costly, and so it is reused for the neighbouring boxes. Nothing proved rests on that solve: it
only chooses the cones.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.certified.boxes import Placement, SearchData, empty_placement, widest_axis
from emdlab.alignment.certified.frontier import Boxes
from emdlab.alignment.certified.tiers.tier import Tier, open_box
from emdlab.alignment.certified.tiers.warm_starts import place_units, places_of
from emdlab.alignment.certified.witness import (
    Cones,
    Sample,
    empty_sample,
    in_space,
    mean_from_above,
    mean_from_below,
)
from emdlab.alignment.problem import Problem
from emdlab.compiled import int64, kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.transport.clustering import pieces
from emdlab.transport.exact import exact_transport

_PUSH, _PUSH_IN_WIDTHS = 0.15, 4
"""The most that an apex stands beyond its cluster of `b`: as a share of the cost, and in the box's widths."""
_MOST_TRIED = 3
_NEAR, _FAR = 0.7, 4
"""In a box's widths. A witness nearer than the first will do; one beyond the second must close the box."""
_THIN = 0.3
"""In between, it must clear the target at the centre by this share of what the box's size loses."""
_MOST_KEPT = 2**23
"""Cones, of the latest witnesses."""


class Witness(NamedTuple):
    cones: Cones
    over_a: float
    place: Floats
    """Of the box for which it was made."""
    cost: float
    """Of the plan between the clusters."""
    deficit: float = 0.0
    """About how far it fell short of its own box's true cost."""


class SharedWitnesses(Tier):
    """In L_2. A box tries the nearest witnesses of earlier rounds, and makes one only if they will not do."""

    def __init__(self, problem: Problem, data: SearchData, count: int) -> None:
        super().__init__(problem, data, np.empty(0))
        self._count, self._units = count, place_units(data)
        self._kept: list[Witness] = []
        self._places = np.empty((0, len(self._units)))
        self._made: dict[int, Witness] = {}
        points = max(len(problem.a), len(problem.b))
        self.sees_points = points < 2 * count
        self.effort = 1e-4 + 1e-9 * points * min(2 * count, points)

    @cached_property
    def _clusters(self) -> list[PointSet]:
        found = []
        for side in (self.problem.a, self.problem.b.with_points(self.data.others.T)):
            centers, labels = pieces(side.points, side.weights, self._count)
            found.append(PointSet(centers, np.bincount(labels, side.weights)))
        return found

    def prepare(self, rows: Ints) -> None:
        _ = self._clusters, self.problem.spacing

    def finish(self, rows: Ints) -> None:
        self._kept += [self._made[row] for row in rows if row in self._made]
        del self._kept[: -(_MOST_KEPT // self._count + 1)]
        self._places = np.array([witness.place for witness in self._kept]).reshape(-1, len(self._units))
        self._made = {}

    def new_workspace(self) -> tuple[Placement, Sample, Sample]:
        a, b = (
            empty_sample(side.weights.copy(), 2 * self._count) for side in (self.problem.a, self.problem.b)
        )
        return empty_placement(*self.data.others.shape), a._replace(places=in_space(self.data.points)), b

    def bound_on(self, workspace: Any, rows: Ints, front: float, target: float) -> None:
        at, a, b = workspace
        for row in rows:
            if _open(self.data, self.frontier.boxes, row, at, target):
                self._bound_one(row, at, a, b, target)

    def _bound_one(self, row: int, at: Placement, a: Sample, b: Sample, target: float) -> None:
        boxes = self.frontier.boxes
        note, (place,) = boxes.notes[row], places_of(boxes, np.array([row]), self._units)
        note["cost"], note["fresh"], width = math.inf, False, math.sqrt(note["spread"])
        gaps = norm(self._places - place)
        for k in gaps.argsort(kind="stable")[:_MOST_TRIED]:
            witness = self._kept[k]
            here, loss = _try(self.data, boxes, row, at, witness.cones, witness.over_a, b)
            if note["bound"] >= target or gaps[k] < width * (
                _FAR if here - _THIN * loss >= target else _NEAR
            ):
                break
        else:
            witness = self._solved(at, a, place, width)
            here, loss = _try(self.data, boxes, row, at, witness.cones, witness.over_a, b)
            witness = self._made[row] = witness._replace(deficit=max(witness.cost, target) - here)
            note["cost"] = witness.cost
        if (
            self.sees_points
        ):  # Within the points' spacing the relaxed lengths lose less, which a thin margin needs.
            spacing = self.problem.spacing
            note["outgrown"] = width < 1.5 * spacing and here - target < 0.04 * spacing
        else:
            note["outgrown"] = loss < witness.deficit / 2

    def _solved(self, at: Placement, sample: Sample, place: Floats, width: float) -> Witness:
        """A cone beyond each cluster of `b`, away from its partners, as high as the potentials allow."""
        a, b = self._clusters
        moved = b.with_points(b.points @ at.matrix.T + at.shift)
        found = exact_transport(a, moved, 2.0, partial=self.problem.partial, mass=1.0)
        ways = moved.points * found.plan.sum(axis=0)[:, None] - found.plan.T @ a.points
        push = min(_PUSH * found.value, _PUSH_IN_WIDTHS * width)
        apexes = in_space(moved.points + push * ways / (norm(ways)[:, None] + 1e-300))
        assert found.potentials is not None
        levels = found.potentials[0].max() - found.potentials[0]
        # A height is the least level plus distance. Taken from `top`, that is an envelope of cones itself.
        top = levels.max() + 4 * (found.value + self.data.extent)
        probe = empty_sample(b.weights.copy(), len(a))._replace(places=apexes)
        _over(Cones(in_space(a.points), (top - levels).astype(np.float32)), probe, 0.0)
        cones = Cones(apexes, np.float32(top) - probe.values)
        return Witness(cones, _over(cones, sample, self.data.extent), place, found.value)


@kernel(allocates=False)
def _open(data: SearchData, boxes: Boxes, row: int, at: Placement, target: float) -> bool:
    return open_box(data, boxes, row, at, target)


@kernel(allocates=False)
def _over(cones: Cones, sample: Sample, extent: float) -> float:
    return mean_from_above(cones, sample, extent)


@kernel
def _try(
    data: SearchData, boxes: Boxes, row: int, at: Placement, cones: Cones, over_a: float, b: Sample
) -> tuple[float, float]:
    """Raise a box's bound by a witness. Returns the bound at its centre, and what its size loses."""
    center, half, note, variances = (
        boxes.centers[row],
        boxes.halves[row],
        boxes.notes[row],
        np.zeros_like(b.masses),
    )
    root, spread = int64(note["root"]), note["spread"]
    here, over_b = mean_from_below(cones, b, variances, data, root, center, half, at, spread)
    note["bound"] = max(note["bound"], over_b - over_a)
    note["axis"] = widest_axis(data, False, center, half, 1.0, 1.0)
    return here - over_a, here - over_b
