"""The ways to bound a box, from rough and quick to exact. A box passes through them as it shrinks.

Each is a module with a class of its name, compiled only if a problem needs it. One that can come first has
a kernel `bound_boxes`.
"""

import math
from importlib import import_module

from emdlab.alignment.certified.cells import SearchData
from emdlab.alignment.certified.tiers.tier import Tier
from emdlab.alignment.problem import KINDS, Problem
from emdlab.transport.scorer import MEAN

_CLUSTERS = (32, 128, 512, 2048)
_POINTS_PER_CLUSTER = 3
_LEAST_CLUSTERED = 200
_SOLVED = (512, 2048, 8192)
_LEAST_SOLVED = 500
_LONG = 8
"""Pairs that are longer than this, in the points' spacing, call for `shared_witnesses`."""
_PRICE_WAR = 6
"""In the plane, an auction on pairs that are longer than this is slower than a warm simplex."""
_MOST_IN_AUCTION, _MOST_IN_DOUBLES = 1000, 400
"""Only L_2 fills the auction's table in single precision."""
_MOST_AFTER_AUCTION, _MOST_IN_TABLE, _MOST_ALONE = 200**2, 390**2, 800**2
"""Pairs for `table_simplex`: in place of a listed auction, of a listed simplex, and of all tiers."""


def kinds_for(problem: Problem, max_clusters: int | None = None, value: float = 0.0) -> list[tuple[str, int]]:
    """The tiers that pay on a problem, each with its number of clusters, or 0.

    With `max_clusters` there are only clusters, and no more than that many. `value` is the best cost so far.
    """
    n, m = len(problem.a), len(problem.b)
    if KINDS[problem.cost] != MEAN:
        return [("worst_pair", 0)]
    most = min(max_clusters or max(n, m) // _POINTS_PER_CLUSTER, _CLUSTERS[-1])
    kinds = [("clusters", count) for count in _CLUSTERS if count <= most]
    if max_clusters:
        return kinds if most in _CLUSTERS else [*kinds, ("clusters", most)]
    if not problem.b_is_covered or min(n, m) < _LEAST_CLUSTERED or problem.dim > 3:
        kinds = []
    spacing = problem.spacing if kinds and value > 0 else math.inf
    price_war = problem.dim == 2 and value > _PRICE_WAR * spacing
    # With few boxes, or weak witnesses, the cold start after a rough tier costs more than that tier saves.
    weak = price_war and problem.p != 2 and problem.under == "rigid"
    if (weak or problem.under == "translation") and not problem.partial and n * m <= _MOST_ALONE:
        return [("table_simplex", 0)]
    if problem.p == 2 and min(n, m) >= _LEAST_SOLVED and value > _LONG * spacing:
        coarse = sum(2 * count <= max(n, m) for count in _SOLVED)
        listed = "listed_auction" if problem.is_assignment else "listed_simplex"
        return [*kinds[:2], *(("shared_witnesses", count) for count in _SOLVED[: coarse + 1]), (listed, 0)]
    if price_war or not problem.is_assignment:
        return [*kinds, ("table_simplex" if n * m <= _MOST_IN_TABLE else "listed_simplex", 0)]
    if (24 if problem.dim == 3 else 80) <= n <= (_MOST_IN_AUCTION if problem.p == 2 else _MOST_IN_DOUBLES):
        kinds.append(("table_auction", 0))
    return [*kinds, ("table_simplex" if n * m <= _MOST_AFTER_AUCTION else "listed_auction", 0)]


def new_tier(kind: str, clusters: int, problem: Problem, space: SearchData) -> Tier:
    made = getattr(import_module(f"{__name__}.{kind}"), kind.title().replace("_", ""))
    return (
        made(problem, space, clusters) if kind in ("clusters", "shared_witnesses") else made(problem, space)
    )


def tiers_for(problem: Problem, space: SearchData, max_clusters: int | None, value: float) -> list[Tier]:
    return [new_tier(*each, problem, space) for each in kinds_for(problem, max_clusters, value)]
