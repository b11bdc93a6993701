"""What each solver of one transport problem hands back."""

from collections.abc import Callable
from typing import NamedTuple

from emdlab.choices import Status
from emdlab.geometry.arrays import Floats
from emdlab.transport.scorer import Pairs

GOOD_GAP = 1e-10
"""A relative gap that is worth no second solve."""


def known(f: Floats, g: Floats) -> tuple[Floats, Floats]:
    """For `Answer.potentials` where nothing is left to work out."""
    return f, g


class SolvedTransport(NamedTuple):
    """For the integer masses, per unit of moved mass, in the caller's unit of length."""

    pairs: Pairs
    value: float
    lower: float
    diameter: float
    """At least the largest distance."""
    status: Status
    potentials: Callable[[], tuple[Floats, Floats]]
    """Works out the feasible potentials behind `lower`, for the points with mass. It can be pickled."""
    heights: Callable[[Floats], Floats | None] | None = None
    """From a grid, those potentials as one function of slope at most 1. None for points off the grid."""
