"""Which tiers a search uses, and in which order.

A box starts in the first tier of its search and moves on to the next when it has become too small for the
precision of its own. Every tier gives true bounds, so this choice affects only the speed. To tune the
thresholds, run `python -m experiments.benchmarks.tiers`, which forces each tier in turn.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from emdlab.alignment.certified.boxes import SearchData
from emdlab.alignment.certified.tiers.clusters import Clusters
from emdlab.alignment.certified.tiers.listed_auction import ListedAuction
from emdlab.alignment.certified.tiers.listed_simplex import ListedSimplex
from emdlab.alignment.certified.tiers.shared_witnesses import SharedWitnesses
from emdlab.alignment.certified.tiers.table_auction import TableAuction
from emdlab.alignment.certified.tiers.table_simplex import TableSimplex
from emdlab.alignment.certified.tiers.tier import Tier
from emdlab.alignment.certified.tiers.worst_pair import WorstPair
from emdlab.alignment.problem import KINDS, Problem
from emdlab.transport.scorer import MEAN

TIERS: dict[str, Callable[..., Tier]] = {
    "clusters": Clusters,
    "shared_witnesses": SharedWitnesses,
    "table_auction": TableAuction,
    "listed_auction": ListedAuction,
    "table_simplex": TableSimplex,
    "listed_simplex": ListedSimplex,
    "worst_pair": WorstPair,
}
"""Every tier by name. Each is compiled only when a problem needs it."""

_CLUSTER_COUNTS = (32, 128, 512, 2048)
_POINTS_PER_CLUSTER = 3
_LEAST_POINTS_FOR_CLUSTERS = 200
_WITNESS_COUNTS = (512, 2048, 8192)
_LEAST_POINTS_FOR_WITNESSES = 500
_LONG_PAIRS = 8
"""Matched points that lie more than this many spacings apart call for `shared_witnesses`."""
_PRICE_WAR = 6
"""In the plane, an auction on pairs more than this many spacings long is slower than a warm simplex."""
_MOST_POINTS_IN_AUCTION_L2, _MOST_POINTS_IN_AUCTION = 1000, 400
"""For `table_auction`, which only in L_2 fills its table in single precision."""
_MOST_PAIRS_AFTER_AUCTION, _MOST_PAIRS_IN_TABLE, _MOST_PAIRS_ALONE = 200**2, 390**2, 800**2
"""For `table_simplex`: in place of `listed_auction`, of `listed_simplex`, and of all other tiers."""


class TierChoice(NamedTuple):
    """A key of `TIERS` and, for the two tiers that work on clusters, how many they use."""

    name: str
    clusters: int | None = None

    def build(self, problem: Problem, data: SearchData) -> Tier:
        counts = () if self.clusters is None else (self.clusters,)
        return TIERS[self.name](problem, data, *counts)


def choose_tiers(problem: Problem, value: float = 0.0) -> list[TierChoice]:
    """The tiers that are fastest on a problem, where `value` is the best cost found so far."""
    return REGIMES[regime_of(problem, value)](problem)


def regime_of(problem: Problem, value: float = 0.0) -> str:
    """The key of `REGIMES` for a problem, where `value` is the best cost found so far."""
    if KINDS[problem.cost] != MEAN:
        return "maximum_cost"
    if problem.is_restricted:
        return "restricted"
    n, m = len(problem.a), len(problem.b)
    spacing = problem.spacing if value > 0 and _rough_tiers(problem) else math.inf
    price_war = problem.dim == 2 and value > _PRICE_WAR * spacing
    weak_witnesses = price_war and problem.p != 2 and problem.under == "rigid"
    few_boxes = problem.under == "translation"
    if (weak_witnesses or few_boxes) and not problem.partial and n * m <= _MOST_PAIRS_ALONE:
        return "one_table"
    if problem.p == 2 and min(n, m) >= _LEAST_POINTS_FOR_WITNESSES and value > _LONG_PAIRS * spacing:
        return "long_pairs"
    return "assignment" if problem.is_assignment and not price_war else "transport"


def _maximum_cost(problem: Problem) -> list[TierChoice]:
    """The bottleneck and Hausdorff costs have one tier of their own."""
    return [TierChoice("worst_pair")]


def _restricted(problem: Problem) -> list[TierChoice]:
    """Only `table_simplex` knows `keep` and labels."""
    return [TierChoice("table_simplex")]


def _one_table(problem: Problem) -> list[TierChoice]:
    """With few boxes, or weak witnesses, the cold start after a rough tier costs more than it saves."""
    return [TierChoice("table_simplex")]


def _long_pairs(problem: Problem) -> list[TierChoice]:
    """Matched points lie many spacings apart, so exact solves are slow and each must serve many boxes."""
    coarse = sum(2 * count <= max(len(problem.a), len(problem.b)) for count in _WITNESS_COUNTS)
    witnesses = [TierChoice("shared_witnesses", count) for count in _WITNESS_COUNTS[: coarse + 1]]
    last = "listed_auction" if problem.is_assignment else "listed_simplex"
    return [*_rough_tiers(problem)[:2], *witnesses, TierChoice(last)]


def _assignment(problem: Problem) -> list[TierChoice]:
    """Equally many points of one weight, where auctions give rough bounds fastest."""
    n, tiers = len(problem.a), _rough_tiers(problem)
    least = 24 if problem.dim == 3 else 80
    if least <= n <= (_MOST_POINTS_IN_AUCTION_L2 if problem.p == 2 else _MOST_POINTS_IN_AUCTION):
        tiers.append(TierChoice("table_auction"))
    return [*tiers, TierChoice("table_simplex" if n * n <= _MOST_PAIRS_AFTER_AUCTION else "listed_auction")]


def _transport(problem: Problem) -> list[TierChoice]:
    """Any weights, which need a simplex."""
    fits = len(problem.a) * len(problem.b) <= _MOST_PAIRS_IN_TABLE
    return [*_rough_tiers(problem), TierChoice("table_simplex" if fits else "listed_simplex")]


REGIMES: dict[str, Callable[[Problem], list[TierChoice]]] = {
    "maximum_cost": _maximum_cost,
    "restricted": _restricted,
    "one_table": _one_table,
    "long_pairs": _long_pairs,
    "assignment": _assignment,
    "transport": _transport,
}


def clusters_only(count: int) -> list[TierChoice]:
    """Tiers that see the sets no more finely than `count` clusters."""
    most = min(count, _CLUSTER_COUNTS[-1])
    counts = [*(each for each in _CLUSTER_COUNTS if each < most), most]
    return [TierChoice("clusters", each) for each in counts]


def _rough_tiers(problem: Problem) -> list[TierChoice]:
    """Ever finer clusters for the large boxes of large sets. Their witnesses need all of `b` matched."""
    fewer, more = sorted((len(problem.a), len(problem.b)))
    if not problem.b_is_covered or fewer < _LEAST_POINTS_FOR_CLUSTERS or problem.dim > 3:
        return []
    return [TierChoice("clusters", count) for count in _CLUSTER_COUNTS if count * _POINTS_PER_CLUSTER <= more]
