"""Foreseeing the size of a subdivision from coarser ones, so that one too large is refused in time."""

import math
from collections.abc import Callable
from typing import NamedTuple

from emdlab.claims.van_kreveld import Scheme
from emdlab.continuous.cells import Cells
from emdlab.continuous.cubes import Cubes
from emdlab.continuous.plan import Moves
from emdlab.errors import InputError, Keyword, Wording

_ENOUGH_CELLS = 10_000
"""A trial this large shows the rate of growth."""


class Subdivision(NamedTuple):
    """The pieces that are left for the transport problem, and the moves that were made greedily."""

    a: Cells | Cubes
    b: Cells | Cubes
    greedy: Moves | None = None


class TooManyCells(Exception):
    """A subdivision has passed its limit."""


def check_count(count: int, limit: int) -> None:
    if count > limit:
        raise TooManyCells


def within_limit(
    subdivide: Callable[[float], Subdivision], delta: float, scheme: Scheme, order: int, limit: int
) -> Subdivision:
    """`subdivide(delta)`, unless trials at 2 delta, 4 delta, ... show that it would not fit."""
    doublings = max(0, math.floor(math.log2(2 / delta)))
    counts: dict[int, float] = {}
    steepest = 4.0**order  # No cell is far below delta^2, but counts jump where greedy matching ends.
    try:
        for doubling in range(doublings, 0, -1):
            counts[doubling] = count = _count(subdivide(delta * 2**doubling))
            if max(_ENOUGH_CELLS, 4 * counts[doublings]) <= count <= steepest * counts.get(doubling + 1, 0):
                break
        counts = _extrapolated(counts, steepest)
        if counts.get(0, 0) <= 1.5 * limit:
            doubling = 0
            return subdivide(delta)
    except TooManyCells:
        counts = _extrapolated(counts, steepest)
        counts |= {finer: max(counts.get(finer, 0), limit + 1) for finer in range(doubling + 1)}
    fitting = [delta * 2**doubling for doubling, count in sorted(counts.items()) if count <= 0.9 * limit]
    size = f"about {counts[0]:.2g} cells, over" if counts[0] > limit + 1 else "more cells than"
    coarser: Wording = "no eps would fit; "
    if fitting and fitting[0] <= scheme.largest_delta:
        eps = Keyword("eps", fitting[0] * scheme.constant)
        coarser = (eps, " (", Keyword("delta", fitting[0]), ") would fit; or ")
    elif fitting:
        coarser = ("no eps would fit, but ", Keyword("delta", fitting[0]), " would, with no guarantee; or ")
    raise InputError(
        (
            "the subdivision at ",
            Keyword("delta", delta),
            f" needs {size} the limit ",
            Keyword("max_cells", limit),
        ),
        remedy=(
            (coarser, "raise ", Keyword("max_cells")),
            (", or use ", Keyword("method", "certified"), ", which needs far fewer"),
        ),
    )


def _count(subdivision: Subdivision) -> int:
    sides = [subdivision.a, subdivision.b, *(subdivision.greedy or ())[:2]]
    return max(
        1,
        sum(
            len(side) for side in sides if isinstance(side, Cubes) or (isinstance(side, Cells) and side.order)
        ),
    )


def _extrapolated(counts: dict[int, float], steepest: float) -> dict[int, float]:
    """Carry the growth between the two finest trials on to no doubling at all."""
    finest = min(counts, default=0)
    if finest + 1 not in counts or finest == 0:
        return counts
    growth = min(max(1.0, counts[finest] / counts[finest + 1]), steepest)
    return counts | {
        doubling: counts[finest] * math.exp(min(600, math.log(growth) * (finest - doubling)))
        for doubling in range(finest)
    }
