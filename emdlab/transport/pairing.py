"""The costs that pair points, between two sets where they lie."""

import functools

import numpy as np

from emdlab.errors import InputError, Keyword
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.limits import Budget, require_memory
from emdlab.results import Transport
from emdlab.transport.exact import EXACT, exact_transport, sparse_plan
from emdlab.transport.matching import bottleneck_matching, empty_matching
from emdlab.transport.scorer import Pairs

PAIRING_COSTS = ("matching", "bottleneck", "hausdorff")
_BLOCK = 2**21


def counted_once(shape: PointSet, name: str, cost: str) -> PointSet:
    """The set with weight 1 on each point that has any, as the pairing costs see it."""
    weights = shape.weights[shape.weights > 0]
    if cost != "hausdorff" and weights.min() < weights.max():
        raise InputError(
            Keyword("cost", cost),
            f" pairs points one to one, but the weights of {name} differ",
            remedy=("leave the weights out, or use ", Keyword("cost", "emd")),
        )
    return PointSet(shape.points, (shape.weights > 0).astype(np.int64))


def pairing_cost(a: PointSet, b: PointSet, cost: str, p: float, budget: Budget | None = None) -> Transport:
    """The least sum ("matching") or maximum ("bottleneck") of one-to-one distances, or the directed
    Hausdorff distance from `a` to `b`. Each pair has a 1 in the plan. `budget` stops only "matching"."""
    a, b = counted_once(a, "a", cost), counted_once(b, "b", cost)
    count, partial = min(a.total, b.total), a.total != b.total and cost != "hausdorff"
    if cost == "matching":
        mean = exact_transport(a, b, p, partial=partial, mass=count, budget=budget)
        plan = functools.partial(getattr, mean, "plan")
        value, lower, status, guarantee = mean.value * count, mean.lower * count, mean.status, mean.guarantee
        return Transport(
            value=value, lower=lower, plan=plan, status=status, guarantee=guarantee, partial=partial
        )
    rows, columns = a.weights.nonzero()[0], b.weights.nonzero()[0]
    points, others = a.points[rows], b.points[columns]
    if cost == "hausdorff":
        left, right = np.arange(len(points)), _nearest(points, others, p)
    elif len(points) <= len(others):
        left, right = np.arange(len(points)), _bottleneck_partners(points, others, p)
    else:
        left, right = _bottleneck_partners(others, points, p), np.arange(len(others))
    value = float(norm(points[left] - others[right], p).max())
    pairs = Pairs(left, right, np.ones(len(left)))
    plan = functools.partial(sparse_plan, pairs, rows, columns, 1.0, (len(a), len(b)))
    return Transport(value=value, lower=value * (1 - 2.0**-46), plan=plan, guarantee=EXACT, partial=partial)


def _blocks(points: Floats, others: Floats) -> list[slice]:
    step = max(1, _BLOCK // others.size)
    return [slice(start, start + step) for start in range(0, len(points), step)]


def _nearest(points: Floats, others: Floats, p: float) -> Ints:
    """A k-d tree compares p-th powers, so it serves only where those can neither overflow nor vanish."""
    sizes = np.abs(np.concatenate([points, others]))
    tame = sizes.max() < 1e100 and sizes[sizes > 0].min(initial=1.0) > 1e-100 and p in (1, 2, np.inf)
    if tame and len(points) * others.size > _BLOCK:
        from scipy.spatial import KDTree

        return KDTree(others).query(points, p=p)[1]
    blocks = _blocks(points, others)
    return np.concatenate([norm(points[block, None] - others, p).argmin(axis=1) for block in blocks])


def _bottleneck_partners(points: Floats, others: Floats, p: float) -> Ints:
    """The partner of each of `points`, which are no more than `others`."""
    job = f"the bottleneck distance between {len(points):,} and {len(others):,} points"
    require_memory(8.0 * len(points) * len(others), job, "use fewer points")
    lengths, matching = np.empty((len(points), len(others))), empty_matching(len(others))
    for block in _blocks(points, others):
        lengths[block] = norm(points[block, None] - others, p)
    bottleneck_matching(matching, lengths)
    return matching.partner[: len(points)]
