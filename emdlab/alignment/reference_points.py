"""Points that move with their set (Klein and Veltkamp, Section 3)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emdlab.errors import InputError, check_choice, check_positive
from emdlab.geometry.arrays import EPSILON, Floats, as_floats
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet

_NEWTON_STEPS = 100


@dataclass(frozen=True)
class ReferencePoint:
    """A function from a set to a point, which commutes with the allowed motions (Definition 2.3).

    It gets a `PointSet` in the caller's coordinates, with the points that have mass and a total weight of 1.
    """

    function: Callable[[PointSet], ArrayLike]
    quality: float | None = None
    """A c with |r(A) - r(B)| <= c EMD(A, B) in the ground norm, taken on trust. None gives no guarantee."""

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"a ReferencePoint needs a function of a PointSet, not {self.function!r}")
        if self.quality is not None and check_positive("quality", self.quality) < 1:
            raise InputError(
                f"no reference point has a quality below 1 (Klein and Veltkamp, Theorem 3.8), so "
                f"{self.quality!r} is wrong; give 1 or more, or None if it is unknown"
            )

    def __call__(self, points: PointSet) -> Floats:
        point = np.atleast_1d(as_floats(self.function(points), "the reference point"))
        if point.shape != (points.dim,):
            raise InputError(f"the reference point must have shape ({points.dim},), not {point.shape}")
        return point


def center_of_mass(points: PointSet) -> Floats:
    return points.center_of_mass


def fermat_weber(points: PointSet) -> Floats:
    """The point of least mean Euclidean distance (Definition 3.9); of a whole segment of such, its middle."""
    places, owners = np.unique(points.points, axis=0, return_inverse=True)
    shares = np.bincount(owners.ravel(), points.shares).astype(np.float64)
    places, shares = places[shares > 0], shares[shares > 0]
    # A place is optimal if its own weight can hold the pull of all the others.
    excess = np.array([norm(_pull(places - place, shares)) for place in places]) - shares
    optimal = places[excess <= 8 * EPSILON * np.sqrt(len(places))]
    if len(optimal):
        return optimal[0] + (optimal[-1] - optimal[0]) / 2
    best = places[np.argmin([shares @ norm(places - place) for place in places])]
    unit = norm(places - best).max()
    return best + unit * _descend((places - best) / unit, shares)


def _pull(offsets: Floats, shares: Floats) -> Floats:
    """The weighted sum of the directions: minus the gradient of the mean distance."""
    lengths = norm(offsets)
    return shares @ (offsets / np.where(lengths > 0, lengths, 1.0)[:, None])


def _descend(places: Floats, shares: Floats) -> Floats:
    """Damped Newton from the origin, the best place. Once below its value, the objective has no kinks."""
    point, step = np.zeros(places.shape[1]), _pull(places, shares)
    for _ in range(_NEWTON_STEPS):
        offsets = places - point
        while _change(offsets, shares, step) >= 0:
            step = step / 2
            if norm(step) <= EPSILON**2:
                return point
        point = point + step
        lengths = np.maximum(norm(places - point), EPSILON**2)
        directions, stiffness = (places - point) / lengths[:, None], shares / lengths
        hessian = stiffness.sum() * (1 + 1e-12) * np.eye(len(point)) - (directions.T * stiffness) @ directions
        step = np.linalg.solve(hessian, shares @ directions)
        if norm(step) <= EPSILON:
            break
    return point


def _change(offsets: Floats, shares: Floats, step: Floats) -> float:
    """What a step adds to the mean distance, in a form that does not cancel."""
    return float(shares @ ((step - 2 * offsets) @ step / (norm(offsets - step) + norm(offsets))))


BUILT_IN = {
    "center_of_mass": ReferencePoint(center_of_mass, quality=1.0),  # Theorem 3.4.
    "fermat_weber": ReferencePoint(fermat_weber),  # It has no quality: Lemma 3.10.
}


def as_reference_point(given: str | ReferencePoint) -> ReferencePoint:
    if isinstance(given, ReferencePoint):
        return given
    if callable(given):
        raise InputError(
            "reference must be a name or a ReferencePoint; pass ReferencePoint(function, quality)"
        )
    return BUILT_IN[check_choice("reference point", given, BUILT_IN)]
