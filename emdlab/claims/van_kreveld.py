"""Van Kreveld, Staals, Vaxman and Vermeulen: Approximating the EMD between sets of geometric objects.

The bounds are those for an exact solver between the points. The paper leaves the constants of Theorems 25
and 35 unnamed; docs/papers/van-kreveld.md derives the ones here.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from emdlab.claims.model import Claim, Setting

PAPER = "van Kreveld et al."


class Scheme(NamedTuple):
    """A subdivision scheme: its ratio is 1 + constant * delta, for delta up to `largest_delta`."""

    claim: Claim
    constant: int
    largest_delta: float
    reach: Callable[[Setting], float] | None = None
    """The longest distance over which it matches mass greedily."""


def _segment_reach(s: Setting) -> float:
    return s.unit * s.delta / (s.n * s.m)


def _triangle_reach(s: Setting) -> float:
    return s.unit * math.sqrt(2) * s.delta / math.sqrt(s.n * s.m)


def _simplex_reach(s: Setting) -> float:
    return s.unit * math.sqrt(s.d) * s.delta / (2 * (s.n * s.m) ** (1 / s.d))


def _from_points(objects: str, theorem: str, where: str, constant: int, largest: float, limit: str) -> Scheme:
    claim = Claim(
        key=f"vk-points-{objects}",
        paper=PAPER,
        theorem=theorem,
        statement=f"subdivision, points to {objects}",
        premises=f"L2, {where}, delta = eps/{constant} <= {limit}",
        bound=f"1 + {constant} delta",
        factor=lambda s: 1 + constant * s.delta,
        eps_is_excess=True,
    )
    return Scheme(claim, constant, largest)


def _between(objects: str, theorem: str, where: str, reach: Callable[[Setting], float], term: str) -> Scheme:
    claim = Claim(
        key=f"vk-{objects}-{objects}",
        paper=PAPER,
        theorem=theorem,
        statement=f"subdivision, {objects} to {objects}",
        premises=f"L2, {where}, delta = eps/3 <= 1",
        bound=f"1 + 3 delta, plus {term}",
        factor=lambda s: 1 + 3 * s.delta,
        additive=lambda s: 5 * reach(s),
        eps_is_excess=True,
    )
    return Scheme(claim, 3, 1.0, reach)


POINTS_SEGMENTS = _from_points("segments", "Theorems 5 and 8", "any d", 17, 1 / 4, "1/4")
POINTS_TRIANGLES = _from_points("triangles", "Theorems 12 and 15", "d = 2", 9, 1 / (2 * math.pi), "1/(2 pi)")
POINTS_SIMPLICES = _from_points("simplices", "Theorems 30 and 33", "d-simplices in R^d", 21, 1 / 5, "1/5")
SEGMENTS_SEGMENTS = _between("segments", "Theorems 22 and 23", "any d", _segment_reach, "5 delta / nm")
TRIANGLES_TRIANGLES = _between(
    "triangles", "Theorem 25", "d = 2", _triangle_reach, "5 sqrt(2) delta / sqrt(nm)"
)
SIMPLICES_SIMPLICES = _between(
    "simplices", "Theorem 35", "d-simplices in R^d", _simplex_reach, "2.5 sqrt(d) delta / (nm)^(1/d)"
)

L1_EXACT = Claim(
    key="vk-l1-exact",
    paper=PAPER,
    theorem="Theorem 1",
    statement="the quadratic program is exact, points to segments",
    premises="L1",
    bound="1, to the solver's accuracy of 1e-7",
    factor=lambda _: 1 + 1e-7,
)

CLAIMS = (
    L1_EXACT,
    POINTS_SEGMENTS.claim,
    POINTS_TRIANGLES.claim,
    SEGMENTS_SEGMENTS.claim,
    TRIANGLES_TRIANGLES.claim,
    POINTS_SIMPLICES.claim,
    SIMPLICES_SIMPLICES.claim,
)
