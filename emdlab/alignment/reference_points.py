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
    """A rule that gives each set a point which moves with the set (Klein and Veltkamp, Definition 2.3).

    Pass one as `reference` to the methods "reference_point" and "reference_point_optimal" of `emdlab.align`,
    which then bring the two sets' reference points together in place of their centres of mass.

    Parameters
    ----------
    function : callable
        Takes a `PointSet` and returns a point of shape (d,). The set is in your coordinates, has only the
        points with mass, and weighs 1 in all. The function must commute with the motions that you allow: the
        point of a moved set is the moved point.
    quality : float, optional
        A constant c such that the points of any two sets are at most c times the sets' EMD apart, in the
        ground norm. The centre of mass has c = 1. It is taken on trust for a result's `guarantee`, and never
        enters its `lower`. Without it there is no guarantee.

    Raises
    ------
    InputError
        If `function` cannot be called, or `quality` is below 1, which no reference point has (Theorem 3.8).

    Examples
    --------
    Under translation the factor is c + 1 (Theorem 4.1):

    >>> beside = emdlab.ReferencePoint(lambda s: s.center_of_mass + [s.first_moment(), 0], quality=3)
    >>> a, b = np.random.default_rng(0).random((2, 5, 2))
    >>> emdlab.align(a, b, "translation", method="reference_point", reference=beside).guarantee.factor
    4.0
    """

    function: Callable[[PointSet], ArrayLike]
    quality: float | None = None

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
