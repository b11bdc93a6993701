"""Sets of segments, triangles or higher simplices, with mass spread evenly over each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from emdlab.errors import InputError
from emdlab.geometry.arrays import EPSILON, Floats, as_coordinates, as_weights, frozen
from emdlab.geometry.transform import Similarity

_THIN = 1e-3
"""A simplex thinner than this share of its length is measured in exact arithmetic."""


@dataclass(frozen=True, eq=False, repr=False, init=False)
class SimplexSet:
    """Segments, triangles or higher simplices, with mass spread evenly over each. It is immutable.

    An object's mass is its length, area or volume times its density. Overlapping objects add their mass.
    An object that is flat, to the rounding of its coordinates, carries none.

    Parameters
    ----------
    vertices : array_like of shape (k, s + 1, d)
        The corners of k objects in d dimensions: segments for s = 1, triangles for s = 2, and so on up to
        s = d.
    density : float or array_like of shape (k,), optional
        The mass per unit of length, area or volume. The default is 1.

    Attributes
    ----------
    vertices, density : ndarray
        The input, read-only.
    measures : ndarray of shape (k,)
        Each object's length, area or volume.
    shares : ndarray of shape (k,)
        Each object's mass, scaled so that they sum to 1.
    unit : float
        The length that must be scaled to 1 for the objects with mass to have total measure 1. Van Kreveld
        et al. state their additive errors in this unit.

    Raises
    ------
    InputError
        If the array has another shape, a number is not finite, or no object carries mass.

    Examples
    --------
    >>> segment = emdlab.SimplexSet([[[0, 0], [1, 0]]])
    >>> round(emdlab.emd([[0.5, 0]], segment).value, 2)
    0.25
    """

    vertices: Floats
    density: Floats
    measures: Floats
    shares: Floats
    unit: float

    def __init__(self, vertices: ArrayLike, density: ArrayLike | None = None) -> None:
        corners = as_coordinates(vertices, "vertices")
        _check_shape(corners)
        count, order = len(corners), corners.shape[1] - 1
        if density is None or np.isscalar(density):
            density = np.full(count, 1.0 if density is None else density)
        densities = as_weights(density, count, "densities")
        fractions, exponents = _measures(corners)
        if not fractions.any():
            raise InputError(
                f"all {count} {_kind(order)} have zero {_measure_name(order)}, so the set has no mass; "
                "give flat objects with fewer vertices, or as a PointSet"
            )
        carries = (fractions > 0) & (densities > 0)
        if not carries.any():
            raise InputError(
                f"the set has a zero total mass: every object of positive {_measure_name(order)} has "
                "density 0; give one of them a positive density"
            )
        density_fractions, density_exponents = np.frexp(densities)
        masses, _ = _rescaled(fractions * density_fractions, exponents + density_exponents)
        sizes, exponent = _rescaled(fractions * carries, exponents)
        with np.errstate(over="ignore"):
            measures = np.ldexp(fractions, exponents)
        self.__dict__.update(
            vertices=frozen(corners),
            density=frozen(densities),
            measures=frozen(measures),
            shares=frozen(masses / masses.sum()),
            unit=math.ldexp(math.ldexp(sizes.sum(), exponent % order) ** (1 / order), exponent // order),
        )

    def __len__(self) -> int:
        return len(self.vertices)

    @property
    def dim(self) -> int:
        """The dimension of the space that the objects lie in."""
        return self.vertices.shape[2]

    @property
    def order(self) -> int:
        """The objects' own dimension: 1 for segments, 2 for triangles."""
        return self.vertices.shape[1] - 1

    @property
    def kind(self) -> str:
        """The objects' name: "segments", "triangles", "tetrahedra", "4-simplices", ..."""
        return _kind(self.order)

    @property
    def total(self) -> float:
        """The total mass."""
        return float(self.measures @ self.density)

    @property
    def center_of_mass(self) -> Floats:
        """The mean place of all the mass."""
        anchor = self.vertices[np.argmax(self.shares), 0]  # Offsets keep their digits far from the origin.
        return anchor + self.shares @ (self.vertices - anchor).mean(axis=1)

    def transformed(self, motion: Similarity) -> SimplexSet:
        """Move every object, and keep its density.

        Parameters
        ----------
        motion : Similarity
            The motion. One that scales also changes the total mass.

        Returns
        -------
        SimplexSet
            The moved copy.

        Raises
        ------
        InputError
            If the motion has another dimension, or the scale 0.

        Examples
        --------
        >>> segment = emdlab.SimplexSet([[[0, 0], [1, 0]]])
        >>> segment.transformed(emdlab.Similarity.from_scale(3, about=[0, 0]))
        SimplexSet(1 segments, dim=2, total=3)
        """
        return SimplexSet(motion.apply(self.vertices), self.density)

    def __repr__(self) -> str:
        return f"SimplexSet({len(self)} {self.kind}, dim={self.dim}, total={self.total:.6g})"


def _kind(order: int) -> str:
    return {1: "segments", 2: "triangles", 3: "tetrahedra"}.get(order, f"{order}-simplices")


def _measure_name(order: int) -> str:
    return {1: "length", 2: "area"}.get(order, "volume")


def _check_shape(corners: Floats) -> None:
    if corners.size == 0:
        raise InputError("there are no objects: a simplex set needs at least one, with coordinates")
    if corners.ndim != 3:
        raise InputError(
            f"vertices must have shape (k, s + 1, d), not {corners.shape}: k objects of s + 1 vertices each; "
            "wrap a single object in a list, and put points in a PointSet"
        )
    _, count, dim = corners.shape
    if count == 1:
        raise InputError("objects with one vertex are points; put them in a PointSet")
    if count > dim + 1:
        raise InputError(
            f"a simplex in dimension {dim} has at most {dim + 1} vertices, not {count}; "
            "cut polygons into triangles, and polylines into segments"
        )


def _rescaled(fractions: Floats, exponents: np.ndarray) -> tuple[Floats, int]:
    """The numbers fraction * 2^exponent, divided by the power of two that brings the largest near 1."""
    top = int(exponents[fractions > 0].max())
    return np.ldexp(fractions, exponents - top), top


def _measures(corners: Floats) -> tuple[Floats, np.ndarray]:
    """Each measure as fraction * 2^exponent, which cannot overflow, to a relative error of 1e-12."""
    order = corners.shape[1] - 1
    edges = corners[:, 1:] - corners[:, :1]
    _, scales = np.frexp(np.abs(edges).max(axis=(1, 2)))
    widths = np.linalg.svd(np.ldexp(edges, -scales[:, None, None]), compute_uv=False)
    fractions, exponents = widths.prod(axis=1), scales * order
    flat = (widths[:, -1] < 1e-6 * widths[:, 0]) & _flat_to_rounding(corners, edges)
    fractions[flat] = 0.0
    for row in np.flatnonzero((widths[:, -1] < _THIN * widths[:, 0]) & ~flat):
        square = _gram_determinant(corners[row])
        exponents[row] = (square.numerator.bit_length() - square.denominator.bit_length()) // 2
        fractions[row] = math.sqrt(square / Fraction(4) ** int(exponents[row]))
    return fractions / math.factorial(order), exponents


def _flat_to_rounding(corners: Floats, edges: Floats) -> np.ndarray:
    """Whether a change in the last digit of its coordinates could flatten each simplex."""
    magnitudes = np.abs(corners).max(axis=1, keepdims=True)
    relative = edges / np.where(magnitudes > 0, magnitudes, 1.0)
    return np.linalg.svd(relative, compute_uv=False)[:, -1] <= 2 * EPSILON * corners.shape[2]


def _gram_determinant(simplex: Floats) -> Fraction:
    """The exact square of s! times the measure."""
    apex, *others = ([Fraction(x) for x in vertex] for vertex in simplex.tolist())
    edges = np.array(others, dtype=object) - np.array(apex, dtype=object)
    gram, determinant = edges @ edges.T, Fraction(1)
    while len(gram) and determinant:
        determinant *= gram[0, 0]
        gram = gram[1:, 1:] - np.outer(gram[1:, 0], gram[0, 1:]) / (gram[0, 0] or 1)
    return determinant
