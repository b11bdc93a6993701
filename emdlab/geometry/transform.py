"""Translations, rigid motions and similarities."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emdlab.errors import InputError
from emdlab.frame_reader import frame_reader
from emdlab.geometry.arrays import Floats, as_floats, frozen, is_frame

_MOST_SHOWN = 6
"""In more dimensions than this, printing the matrix would fill the screen."""


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Similarity:
    """The motion ``x -> scale * rotation @ x + translation``. It is immutable.

    Translations and rigid motions are similarities with scale 1. ``f @ g`` is the motion that applies `g`
    first and then `f`.

    Parameters
    ----------
    rotation : array_like of shape (d, d)
        An orthogonal matrix. Its determinant is -1 if the motion reflects.
    scale : float
        The factor on all lengths; 0 or more.
    translation : array_like of shape (d,)
        The shift, which is applied last.

    Raises
    ------
    InputError
        If the matrix is not orthogonal, the shapes do not fit, or the scale is negative or not finite.

    Examples
    --------
    >>> motion = emdlab.Similarity([[0, -1], [1, 0]], 2, [10, 0])
    >>> motion.apply([1, 0])
    array([10.,  2.])
    >>> (motion.inv() @ motion).apply([1, 0])
    array([1., 0.])
    """

    rotation: Floats
    scale: float
    translation: Floats

    def __init__(self, rotation: ArrayLike, scale: float, translation: ArrayLike) -> None:
        matrix, shift = as_floats(rotation, "rotation"), np.atleast_1d(as_floats(translation, "translation"))
        if shift.ndim != 1 or matrix.shape != (len(shift), len(shift)):
            raise InputError(f"a rotation of shape {matrix.shape} does not fit a translation {shift.shape}")
        if np.abs(matrix @ matrix.T - np.eye(len(shift))).max() > 1e-6:
            raise InputError("rotation must be an orthogonal matrix; pass any scaling as scale")
        if not 0 <= scale < math.inf:
            raise InputError(f"scale must be finite and not negative, not {scale!r}")
        object.__setattr__(self, "rotation", frozen(matrix))
        object.__setattr__(self, "scale", float(scale))
        object.__setattr__(self, "translation", frozen(shift))

    @classmethod
    def identity(cls, dim: int) -> Similarity:
        """Make the motion that moves nothing.

        Parameters
        ----------
        dim : int
            The dimension of the space.

        Returns
        -------
        Similarity
            The identity.

        Examples
        --------
        >>> emdlab.Similarity.identity(2).apply([3, 4])
        array([3., 4.])
        """
        return cls(np.eye(dim), 1.0, np.zeros(dim))

    @classmethod
    def from_translation(cls, vector: ArrayLike) -> Similarity:
        """Make a shift.

        Parameters
        ----------
        vector : array_like of shape (d,)
            What is added to every point.

        Returns
        -------
        Similarity
            The translation.

        Examples
        --------
        >>> emdlab.Similarity.from_translation([1, 2]).apply([3, 4])
        array([4., 6.])
        """
        return cls(np.eye(np.size(vector)), 1.0, vector)

    @classmethod
    def from_rotation(cls, rotation: ArrayLike, about: ArrayLike | None = None) -> Similarity:
        """Make a turn about a point, from its matrix.

        Parameters
        ----------
        rotation : array_like of shape (d, d)
            An orthogonal matrix, such as ``as_matrix()`` of a SciPy `Rotation`.
        about : array_like of shape (d,), optional
            The point that stays where it is. The default is the origin.

        Returns
        -------
        Similarity
            The rigid motion.

        Raises
        ------
        InputError
            If the matrix is not orthogonal.

        Examples
        --------
        >>> emdlab.Similarity.from_rotation([[-1, 0], [0, -1]], about=[1, 1]).apply([0, 0])
        array([2., 2.])
        """
        matrix = as_floats(rotation, "rotation")
        center = np.zeros(len(matrix)) if about is None else as_floats(about, "about")
        return cls(matrix, 1.0, center - matrix @ center)

    @classmethod
    def from_angle(cls, radians: float, about: ArrayLike | None = None) -> Similarity:
        """Make a turn of the plane.

        Parameters
        ----------
        radians : float
            The angle, counter-clockwise.
        about : array_like of shape (2,), optional
            The point that stays where it is. The default is the origin.

        Returns
        -------
        Similarity
            The rigid motion.

        Examples
        --------
        >>> emdlab.Similarity.from_angle(np.pi / 2).apply([1, 0]).round(6)
        array([0., 1.])
        """
        cos, sin = math.cos(radians), math.sin(radians)
        return cls.from_rotation([[cos, -sin], [sin, cos]], about)

    @classmethod
    def from_scale(cls, scale: float, about: ArrayLike) -> Similarity:
        """Make a scaling about a point.

        Parameters
        ----------
        scale : float
            The factor on all lengths.
        about : array_like of shape (d,)
            The point that stays where it is.

        Returns
        -------
        Similarity
            The scaling.

        Raises
        ------
        InputError
            If the scale is negative or not finite.

        Examples
        --------
        >>> emdlab.Similarity.from_scale(2, about=[1, 1]).apply([2, 1])
        array([3., 1.])
        """
        center = as_floats(about, "about")
        return cls(np.eye(center.size), scale, center - scale * center)

    @classmethod
    def mirror(cls, dim: int) -> Similarity:
        """Make the reflection that negates the last coordinate.

        Parameters
        ----------
        dim : int
            The dimension of the space.

        Returns
        -------
        Similarity
            The reflection.

        Examples
        --------
        >>> emdlab.Similarity.mirror(2).apply([3, 4])
        array([ 3., -4.])
        """
        return cls.from_rotation(np.diag([1.0] * (dim - 1) + [-1.0]))

    @property
    def dim(self) -> int:
        """The dimension of the space that is moved."""
        return len(self.translation)

    @property
    def reflects(self) -> bool:
        """Whether the motion turns a shape into its mirror image."""
        return bool(np.linalg.det(self.rotation) < 0)

    def apply(self, points: ArrayLike) -> Floats:
        """Move points.

        Parameters
        ----------
        points : array_like of shape (d,) or (..., d), or a data frame
            One point or many. On a line, shape (n,) is n points.

        Returns
        -------
        ndarray
            The moved points, in the same shape.

        Raises
        ------
        InputError
            If the points have another dimension.

        Examples
        --------
        >>> emdlab.Similarity.from_translation([1, 0]).apply([[0, 0], [5, 5]])
        array([[1., 0.],
               [6., 5.]])
        """
        if is_frame(points):
            points = frame_reader().read_frames([points], ["the frame"])[0].points
        given = as_floats(points, "points")
        if self.dim == 1:
            return self.scale * self.rotation[0, 0] * given + self.translation[0]
        if given.shape[-1:] != (self.dim,):
            raise InputError(f"this motion has dimension {self.dim}, but the points have shape {given.shape}")
        return self.scale * (given @ self.rotation.T) + self.translation

    def inv(self) -> Similarity:
        """Make the motion that undoes this one.

        Returns
        -------
        Similarity
            The inverse. That of an alignment's `transform` moves `a` onto `b`.

        Raises
        ------
        InputError
            If the scale is 0.

        Examples
        --------
        >>> emdlab.Similarity.from_scale(4, about=[0]).inv().scale
        0.25
        """
        if self.scale == 0:
            raise InputError("a motion of scale 0 maps everything to one point and has no inverse")
        return Similarity(self.rotation.T, 1 / self.scale, -(self.translation @ self.rotation) / self.scale)

    def __matmul__(self, first: Similarity) -> Similarity:
        return Similarity(
            self.rotation @ first.rotation, self.scale * first.scale, self.apply(first.translation)
        )

    def __repr__(self) -> str:
        if self.dim > _MOST_SHOWN:
            return f"Similarity(dim={self.dim}, scale={self.scale:.6g}, reflects={self.reflects})"
        shift = ", ".join(f"{x:.6g}" for x in self.translation)
        rotation = (self.rotation.round(6) + 0.0).tolist()
        return f"Similarity(rotation={rotation}, scale={self.scale:.6g}, translation=[{shift}])"
