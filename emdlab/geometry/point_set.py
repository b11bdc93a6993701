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
from emdlab.geometry.labels import Labels, as_labels
from emdlab.geometry.norms import norm
from emdlab.geometry.transform import Similarity


@dataclass(frozen=True, eq=False, repr=False, init=False)
class PointSet:
    """Points in any dimension, each with a weight. It is immutable, and keeps its own copy of the input.

    Every function that takes a point set also takes a bare array, whose points then weigh 1/n each.

    Parameters
    ----------
    points : array_like of shape (n, d) or (n,), or a data frame
        One point a row; shape (n,) is n points on a line. A data frame of pandas, Polars or Arrow is read
        by its column names, as `emdlab.read` would read its CSV file.
    weights : array_like of shape (n,), optional
        The mass at each point. None may be negative, and one must be positive. The default is 1/n each.
    labels : array_like of shape (n,), optional
        What kind of thing each point is, as text or a whole number: the element of an atom, say. Labels
        count only in calls with ``by_label=True``, where mass moves between like labels alone.

    Attributes
    ----------
    points : ndarray of shape (n, d)
        The coordinates, read-only.
    weights : ndarray of shape (n,)
        The masses, read-only.
    labels : ndarray of shape (n,), or None
        The labels, read-only: all text, or all integers.
    total : float
        The sum of the weights.
    rounding : float
        The relative error that the weights' number format may have put into `total`. Two totals that
        differ by no more than this count as equal.

    Raises
    ------
    InputError
        If there are no points, a number is not finite, the weights are negative or all zero, or a label is
        missing.

    Examples
    --------
    >>> wells = emdlab.PointSet([[0, 0], [4, 0]], weights=[3, 1])
    >>> wells.total, wells.center_of_mass
    (4.0, array([1., 0.]))
    >>> emdlab.PointSet([[0, 0], [1.1, 0]], labels=["C", "H"]).labels.tolist()
    ['C', 'H']
    """

    points: Floats
    weights: Floats
    total: float
    rounding: float
    labels: Labels | None = None

    def __init__(
        self, points: ArrayLike, weights: ArrayLike | None = None, labels: ArrayLike | None = None
    ) -> None:
        if is_frame(points):
            (named,) = with_frames_read([points], ["the frame"], weighted=weights is None)
            self.__dict__.update(vars(named if weights is None else PointSet(named.points, weights)))
            self.__dict__["labels"] = named.labels if labels is None else as_labels(labels, len(named))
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
        self.__dict__["labels"] = None if labels is None else as_labels(labels, count)

    @classmethod
    def from_grid(cls, array: ArrayLike, spacing: ArrayLike = 1.0) -> PointSet:
        """Make a point set of total weight 1 from masses on a grid, such as an image or a histogram.

        Cell [i, j] becomes the point (i, j) times `spacing`. Empty cells are kept, in the order of
        ``array.ravel()``, so that anything known of each point can be reshaped to the grid.

        Parameters
        ----------
        array : array_like
            The mass in each cell, in any number of dimensions.
        spacing : float or array_like, default 1.0
            The distance between neighbouring cells: one number, or one for each axis.

        Returns
        -------
        PointSet
            One point for each cell.

        Raises
        ------
        InputError
            If a mass is negative or not finite, all are zero, or `spacing` is not positive.

        Examples
        --------
        >>> image = emdlab.PointSet.from_grid([[0, 3], [1, 0]], spacing=2)
        >>> image.points[1], image.weights
        (array([0., 2.]), array([0.  , 0.75, 0.25, 0.  ]))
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
        """The number of coordinates of each point."""
        return self.points.shape[1]

    @property
    def shares(self) -> Floats:
        """The weights, scaled to sum to 1."""
        return self.weights / self.total

    @property
    def center_of_mass(self) -> Floats:
        """The weighted mean of the points."""
        anchor = self.points[np.argmax(self.weights)]  # Offsets keep their digits far from the origin.
        return anchor + self.shares @ (self.points - anchor)

    def first_moment(self, about: ArrayLike | None = None, p: float = 2.0) -> float:
        """The weighted mean distance of the points from one point (Klein and Veltkamp, Definition 2.4).

        Parameters
        ----------
        about : array_like of shape (d,), optional
            The point to measure from. The default is the centre of mass.
        p : float, default 2
            The norm in which distance is measured.

        Returns
        -------
        float
            A measure of the set's size, in its unit of length.

        Examples
        --------
        >>> emdlab.PointSet([[0, 0], [6, 8]]).first_moment()
        5.0
        """
        center = self.center_of_mass if about is None else np.asarray(about, dtype=np.float64)
        return float(self.shares @ norm(self.points - center, p))

    def normalized(self) -> PointSet:
        """Scale the weights so that they sum to 1.

        Returns
        -------
        PointSet
            The same points and labels, with `shares` as their weights.

        Examples
        --------
        >>> emdlab.PointSet([0, 1], weights=[3, 1]).normalized().weights
        array([0.75, 0.25])
        """
        return PointSet(self.points, self.shares, self.labels)

    def with_points(self, points: ArrayLike) -> PointSet:
        """Put the same weights and labels at other places.

        Parameters
        ----------
        points : array_like of shape (n, d)
            A place for each weight. The dimension may differ from this set's.

        Returns
        -------
        PointSet
            A copy at the new places.

        Raises
        ------
        InputError
            If the number of points differs.

        Examples
        --------
        >>> emdlab.PointSet([0, 1], weights=[3, 1]).with_points([[0, 0], [2, 2]])
        PointSet(n=2, dim=2, total=4)
        """
        places = PointSet(points).points
        if len(places) != len(self):
            raise InputError(f"{len(self)} weights need as many points, not {len(places)}")
        moved = copy.copy(self)
        moved.__dict__["points"] = places
        return moved

    def transformed(self, motion: Similarity) -> PointSet:
        """Move every point, and keep its weight and label.

        Parameters
        ----------
        motion : Similarity
            The motion, such as the `transform` of an `Alignment`.

        Returns
        -------
        PointSet
            The moved copy.

        Raises
        ------
        InputError
            If the motion has another dimension.

        Examples
        --------
        >>> emdlab.PointSet([[1, 1]]).transformed(emdlab.Similarity.from_translation([2, 0])).points
        array([[3., 1.]])
        """
        return self.with_points(motion.apply(self.points))

    def __repr__(self) -> str:
        kinds = "" if self.labels is None else f", labels={len(np.unique(self.labels))}"
        return f"PointSet(n={len(self)}, dim={self.dim}, total={self.total:.6g}{kinds})"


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
