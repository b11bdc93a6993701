"""Weighted point sets."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emdlab.errors import InputError
from emdlab.frame_reader import frame_reader
from emdlab.geometry.arrays import (
    EPSILON,
    Floats,
    as_coordinates,
    as_floats,
    as_grid,
    as_weights,
    frozen,
    is_frame,
)
from emdlab.geometry.norms import norm
from emdlab.geometry.transform import Similarity


@dataclass(frozen=True, eq=False, repr=False, init=False)
class PointSet:
    """Points of shape (n, d), or (n,) on a line, each with a weight (1/n by default). Immutable.

    A data frame is read by its column names, as its CSV would be.
    """

    points: Floats
    weights: Floats
    total: float
    rounding: float
    """The relative error that the weights' number format may have put into `total`."""

    def __init__(self, points: ArrayLike, weights: ArrayLike | None = None) -> None:
        if is_frame(points):
            (named,) = with_frames_read([points], ["the frame"], weighted=weights is None)
            self.__dict__.update(vars(named if weights is None else PointSet(named.points, weights)))
            return
        coordinates = as_coordinates(points, "points")
        if coordinates.ndim == 1:
            coordinates = coordinates.reshape(-1, 1)
        if coordinates.size == 0:
            raise InputError("there are no points: a point set needs at least one, with a coordinate")
        if coordinates.ndim != 2:
            raise InputError(
                f"points must have shape (n, d) or (n,), not {coordinates.shape}; "
                "segments and triangles go in a SimplexSet"
            )
        count = len(coordinates)
        if weights is None:
            masses, total, rounding = np.full(count, 1 / count), 1.0, EPSILON
        else:
            masses = as_weights(weights, count)
            total, rounding = float(masses.sum()), _rounding_of(np.asarray(weights).dtype, count)
        self.__dict__.update(
            points=frozen(coordinates), weights=frozen(masses), total=total, rounding=rounding
        )

    @classmethod
    def from_grid(cls, array: ArrayLike, spacing: ArrayLike = 1.0) -> PointSet:
        """Masses on a grid of any dimension, scaled to total 1. Cell [i, j] is the point (i, j) x spacing.

        `spacing` is one number, or one for each axis. Empty cells are kept, in the order of `array.ravel()`,
        so that whatever is known of each point can be reshaped to the grid.
        """
        masses = as_grid(array)
        steps = as_floats(spacing, "spacing")
        if steps.shape not in ((), (masses.ndim,)) or not (steps > 0).all():
            raise InputError(
                f"spacing must be a positive number, or one for each of the grid's {masses.ndim} axes, "
                f"not {spacing!r}"
            )
        weights = masses.ravel() / masses.max()
        return cls(np.indices(masses.shape).reshape(masses.ndim, -1).T * steps, weights / weights.sum())

    def __len__(self) -> int:
        return len(self.points)

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @property
    def shares(self) -> Floats:
        """The weights, scaled to sum to 1."""
        return self.weights / self.total

    @property
    def center_of_mass(self) -> Floats:
        anchor = self.points[np.argmax(self.weights)]  # Offsets keep their digits far from the origin.
        return anchor + self.shares @ (self.points - anchor)

    def first_moment(self, about: ArrayLike | None = None, p: float = 2.0) -> float:
        """Mean distance to a point, by default the centre of mass (Klein and Veltkamp, Definition 2.4)."""
        center = self.center_of_mass if about is None else np.asarray(about, dtype=np.float64)
        return float(self.shares @ norm(self.points - center, p))

    def normalized(self) -> PointSet:
        """The same points with total weight 1."""
        return PointSet(self.points, self.shares)

    def with_points(self, points: ArrayLike) -> PointSet:
        """The same weights at new places."""
        places = PointSet(points).points
        if len(places) != len(self):
            raise InputError(f"{len(self)} weights need as many points, not {len(places)}")
        moved = copy.copy(self)
        moved.__dict__["points"] = places
        return moved

    def transformed(self, motion: Similarity) -> PointSet:
        return self.with_points(motion.apply(self.points))

    def __repr__(self) -> str:
        return f"PointSet(n={len(self)}, dim={self.dim}, total={self.total:.6g})"


def _rounding_of(dtype: np.dtype, count: int) -> float:
    """Weights are often divided by a sum taken in their own format, whose error grows with their number."""
    if dtype.kind == "f" and dtype.itemsize < 8:
        return float(np.finfo(dtype).eps) * (1 + float(np.log2(count)) / 4)
    return EPSILON * (4 + count)


def as_point_sets(a: PointSet | ArrayLike, b: PointSet | ArrayLike) -> tuple[PointSet, PointSet]:
    """Both arguments of an entry point as point sets of one dimension."""
    if is_frame(a) and is_frame(b):
        a, b = with_frames_read([a, b], "ab")
    first, second = as_point_set(a, "a"), as_point_set(b, "b")
    if first.dim != second.dim:
        raise InputError(
            f"a has dimension {first.dim} and b has dimension {second.dim}; "
            "give both as (n, d) arrays with the same d"
        )
    return first, second


def as_point_set(given: PointSet | ArrayLike, name: str) -> PointSet:
    """A point set as it is, or anything array-like as a point set without weights."""
    if isinstance(given, PointSet):
        return given
    if is_frame(given):
        return with_frames_read([given], [name])[0]
    try:
        return PointSet(given)
    except InputError as error:
        raise error.about(name) from None


def with_frames_read(items: Sequence[Any], names: Sequence[str] = (), **options: Any) -> list[Any]:
    """The items, with each data frame read by its column names, all into the same coordinates."""
    frames = {at: item for at, item in enumerate(items) if is_frame(item)}
    if frames:
        called = [names[at] if names else f"item {at}" for at in frames]
        read = frame_reader().read_frames(list(frames.values()), called, **options)
        frames = dict(zip(frames, read, strict=True))
    return [frames.get(at, item) for at, item in enumerate(items)]


def equal_totals(a: PointSet, b: PointSet) -> bool:
    """Whether the total weights are equal but for rounding."""
    return abs(a.total - b.total) <= (a.rounding + b.rounding) * max(a.total, b.total)
