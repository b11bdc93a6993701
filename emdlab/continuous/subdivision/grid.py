"""One level of a quadtree (in any dimension) over some d-simplices, with the exact mass in each cube."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from emdlab.continuous.cells import Cells, squares
from emdlab.continuous.clipping import Charts
from emdlab.continuous.cubes import Cubes, moments
from emdlab.geometry.arrays import EPSILON, Floats, Ints, sums_by
from emdlab.limits import heed


@dataclass(frozen=True, eq=False)
class Grid:
    """The cubes `side * (places + [0, 1]^d)`. Cube `holders[k]` holds a part of simplex `held[k]`."""

    objects: Cells
    charts: Charts
    side: float
    places: Ints
    kept: Floats
    """The share of each cube's mass that counts."""
    holders: Ints
    held: Ints
    moments: Floats

    @classmethod
    def over(cls, objects: Cells, side: float) -> Grid:
        """The cubes that hold mass. `side` must be at least the objects' longest edge."""
        heed()
        steps = _steps(objects.dim)
        lowest = np.floor(objects.vertices.min(axis=1) / side).astype(np.int64)
        places, holders = np.unique(
            (lowest[:, None] + steps).reshape(-1, objects.dim), axis=0, return_inverse=True
        )
        heed()
        held = np.repeat(np.arange(len(objects)), len(steps))
        empty = np.empty((0, objects.dim + 2))
        charts = Charts.of(objects.vertices)
        return cls(
            objects, charts, side, places, np.ones(len(places)), holders.ravel(), held, empty
        )._measured()

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, chosen: NDArray[np.bool_]) -> Grid:
        pairs = chosen[self.holders]
        return replace(
            self,
            places=self.places[chosen],
            kept=self.kept[chosen],
            holders=(np.cumsum(chosen) - 1)[self.holders[pairs]],
            held=self.held[pairs],
            moments=self.moments[pairs],
        )

    @property
    def corners(self) -> Floats:
        return self.places.astype(np.float64) * self.side

    @property
    def masses(self) -> Floats:
        return self.kept * np.bincount(self.holders, self.moments[:, 0], len(self))

    def thinned(self, kept: Floats) -> Grid:
        return replace(self, kept=kept)[kept > 0]

    def split(self) -> Grid:
        """The next level: each cube's 2^d children."""
        steps = _steps(self.objects.dim)
        return replace(
            self,
            side=self.side / 2,
            places=(2 * self.places[:, None] + steps).reshape(-1, self.objects.dim),
            kept=np.repeat(self.kept, len(steps)),
            holders=(self.holders[:, None] * len(steps) + np.arange(len(steps))).ravel(),
            held=np.repeat(self.held, len(steps)),
        )._measured()

    def boxes(self) -> Cubes:
        totals = sums_by(self.holders, self.moments, len(self))
        centers = totals[:, 1:-1] / totals[:, :1]
        spreads = np.maximum(totals[:, -1] / totals[:, 0] - squares(centers), 0) + 64 * EPSILON
        return Cubes(
            objects=self.objects,
            corners=self.corners,
            sides=np.full(len(self), self.side),
            centroids=(self.places + centers) * self.side,
            variances=spreads * self.side**2,
            holders=self.holders,
            held=self.held,
            held_masses=self.moments[:, 0] * self.kept[self.holders],
        )

    def _measured(self) -> Grid:
        """Clip every pair, and drop the pairs and cubes that hold nothing."""
        found = moments(self.objects, self.charts, self.held, self.corners[self.holders], self.side)
        pairs = np.flatnonzero(found[:, 0] > 0)
        pairs = pairs[np.argsort(self.holders[pairs], kind="stable")]
        grid = replace(self, holders=self.holders[pairs], held=self.held[pairs], moments=found[pairs])
        return grid[np.bincount(grid.holders, minlength=len(self)) > 0]


def _steps(dim: int) -> Ints:
    return np.array(list(itertools.product((0, 1), repeat=dim)))
