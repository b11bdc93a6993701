"""The ways to bound a box, from rough and quick to exact. A box passes through them as it shrinks."""

from emdlab.alignment.certified.cells import Space
from emdlab.alignment.certified.tiers.tier import Tier
from emdlab.alignment.problem import KINDS, Problem
from emdlab.transport.scorer import MEAN

_CLUSTERS = (32, 128, 512, 2048)
_POINTS_PER_CLUSTER = 3
_LEAST_CLUSTERED = 200
_MOST_IN_AUCTION = 1000
_MOST_IN_TABLE = 200**2


def tiers_for(problem: Problem, space: Space, max_clusters: int | None = None) -> list[Tier]:
    """The tiers that pay on a problem. Each is imported, and so compiled, only if it does.

    With `max_clusters` there are only clusters, and no more than that many.
    """
    n, m = len(problem.a), len(problem.b)
    if KINDS[problem.cost] != MEAN:
        from emdlab.alignment.certified.tiers.worst_pair import WorstPair

        return [WorstPair(problem, space)]
    tiers: list[Tier] = []
    if problem.b_is_covered and (min(n, m) >= _LEAST_CLUSTERED or max_clusters):
        from emdlab.alignment.certified.tiers.clusters import Clusters

        most = min(max_clusters or max(n, m) // _POINTS_PER_CLUSTER, _CLUSTERS[-1])
        counts = [count for count in _CLUSTERS if count < most] + [most] * bool(max_clusters)
        tiers += [Clusters(problem, space, count) for count in counts]
    if max_clusters:
        return tiers
    least = 24 if problem.dim == 3 and problem.under != "translation" else 80
    if problem.is_assignment and least <= n <= _MOST_IN_AUCTION:
        from emdlab.alignment.certified.tiers.table_auction import TableAuction

        tiers.append(TableAuction(problem, space))
    if n * m <= _MOST_IN_TABLE:
        from emdlab.alignment.certified.tiers.table_simplex import TableSimplex

        return [*tiers, TableSimplex(problem, space)]
    if problem.is_assignment:
        from emdlab.alignment.certified.tiers.listed_auction import ListedAuction

        return [*tiers, ListedAuction(problem, space)]
    from emdlab.alignment.certified.tiers.listed_simplex import ListedSimplex

    return [*tiers, ListedSimplex(problem, space)]
