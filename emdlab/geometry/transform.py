"""Translations, rigid motions and similarities."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emdlab.errors import InputError
from emdlab.frame_reader import frame_reader
from emdlab.geometry.arrays import Floats, as_floats, frozen, is_frame


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Similarity:
    """The map x -> scale * rotation @ x + translation. `f @ g` applies g first."""

    rotation: Floats
    """An orthogonal matrix; its determinant is -1 if the map reflects."""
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
        return cls(np.eye(dim), 1.0, np.zeros(dim))

    @classmethod
    def from_translation(cls, vector: ArrayLike) -> Similarity:
        return cls(np.eye(np.size(vector)), 1.0, vector)

    @classmethod
    def from_rotation(cls, rotation: ArrayLike, about: ArrayLike | None = None) -> Similarity:
        """Turn by an orthogonal matrix about a point, by default the origin."""
        matrix = as_floats(rotation, "rotation")
        center = np.zeros(len(matrix)) if about is None else as_floats(about, "about")
        return cls(matrix, 1.0, center - matrix @ center)

    @classmethod
    def from_angle(cls, radians: float, about: ArrayLike | None = None) -> Similarity:
        """Turn the plane counter-clockwise."""
        cos, sin = math.cos(radians), math.sin(radians)
        return cls.from_rotation([[cos, -sin], [sin, cos]], about)

    @classmethod
    def from_scale(cls, scale: float, about: ArrayLike) -> Similarity:
        center = as_floats(about, "about")
        return cls(np.eye(center.size), scale, center - scale * center)

    @classmethod
    def mirror(cls, dim: int) -> Similarity:
        """Negate the last coordinate."""
        return cls.from_rotation(np.diag([1.0] * (dim - 1) + [-1.0]))

    @property
    def dim(self) -> int:
        return len(self.translation)

    @property
    def reflects(self) -> bool:
        return bool(np.linalg.det(self.rotation) < 0)

    def apply(self, points: ArrayLike) -> Floats:
        """Move one point (d,) or many (..., d). On a line, (n,) is n points."""
        if is_frame(points):
            points = frame_reader().read_frames([points], ["the frame"])[0].points
        given = as_floats(points, "points")
        if self.dim == 1:
            return self.scale * self.rotation[0, 0] * given + self.translation[0]
        if given.shape[-1:] != (self.dim,):
            raise InputError(f"this motion has dimension {self.dim}, but the points have shape {given.shape}")
        return self.scale * (given @ self.rotation.T) + self.translation

    def inv(self) -> Similarity:
        if self.scale == 0:
            raise InputError("a motion of scale 0 maps everything to one point and has no inverse")
        return Similarity(self.rotation.T, 1 / self.scale, -(self.translation @ self.rotation) / self.scale)

    def __matmul__(self, first: Similarity) -> Similarity:
        return Similarity(
            self.rotation @ first.rotation, self.scale * first.scale, self.apply(first.translation)
        )

    def __repr__(self) -> str:
        shift = ", ".join(f"{x:.6g}" for x in self.translation)
        rotation = (self.rotation.round(6) + 0.0).tolist()
        return f"Similarity(rotation={rotation}, scale={self.scale:.6g}, translation=[{shift}])"
