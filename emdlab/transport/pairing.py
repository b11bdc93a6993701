"""The costs that pair points, between two sets where they lie."""

from typing import NamedTuple

import numpy as np

from emdlab.choices import Status
from emdlab.errors import FEWER_POINTS, InputError, Keyword
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.limits import Budget, LimitReached, require_memory
from emdlab.results import Transport, deferred
from emdlab.transport.exact import EXACT, exact_transport, sparse_plan
from emdlab.transport.matching import bottleneck_matching, empty_matching
from emdlab.transport.scorer import Pairs

PAIRING_COSTS = ("matching", "bottleneck", "hausdorff")
_BLOCK, _TREE_BLOCK = 2**21, 2**26
"""The coordinates compared between two looks at the budget, if every pair has to be."""
_BELOW = 1 - 2.0**-46
"""Takes a computed distance below the true one."""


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
    Hausdorff distance from `a` to `b`. Each pair has a 1 in the plan."""
    a, b = counted_once(a, "a", cost), counted_once(b, "b", cost)
    count, partial = min(a.total, b.total), a.total != b.total and cost != "hausdorff"
    if cost == "matching":
        mean = exact_transport(a, b, p, partial=partial, mass=count, budget=budget)
        plan = deferred(getattr, mean, "plan")
        value, lower, status, guarantee = mean.value * count, mean.lower * count, mean.status, mean.guarantee
        return Transport(
            value=value, lower=lower, plan=plan, status=status, guarantee=guarantee, partial=partial
        )
    rows, columns = a.weights.nonzero()[0], b.weights.nonzero()[0]
    points, others = a.points[rows], b.points[columns]
    budget, is_turned = budget or Budget(), cost == "bottleneck" and len(points) > len(others)
    if is_turned:
        points, others = others, points
    partners, lower, limit = (_nearest if cost == "hausdorff" else _bottleneck)(points, others, p, budget)
    value, served = _longest(points, others[partners], p), np.arange(len(points))
    left, right = (partners, served) if is_turned else (served, partners)
    pairs = Pairs(left, right, np.ones(len(points)))
    return Transport(
        value=value,
        lower=(value if limit is None else lower) * _BELOW,
        plan=deferred(sparse_plan, pairs, rows, columns, 1.0, (len(a), len(b))),
        status=limit or "converged",
        guarantee=EXACT if limit is None else None,
        partial=partial,
    )


class _Partners(NamedTuple):
    """Each point's partner among the others. If a `limit` stopped the work, `lower` bounds the optimum."""

    partners: Ints
    lower: float = 0.0
    limit: Status | None = None


def _longest(points: Floats, partners: Floats, p: float) -> float:
    return float(norm(points - partners, p).max(initial=0.0))


def _blocks(points: Floats, others: Floats, size: int = _BLOCK) -> list[slice]:
    step = max(1, size // others.size)
    return [slice(start, start + step) for start in range(0, len(points), step)]


def _in_order(points: Floats, others: Floats) -> Ints:
    """Partners for when no time is left, by rank along one axis. They differ, if there are enough others."""
    axis = np.ptp(others, axis=0).argmax()
    ranks = np.argsort(np.argsort(points[:, axis]))
    return np.argsort(others[:, axis])[ranks * len(others) // len(points)]


def _nearest(points: Floats, others: Floats, p: float, budget: Budget) -> _Partners:
    """Each point's nearest. The longest such distance so far is a lower bound on the Hausdorff distance."""
    if len(points) * others.size <= _BLOCK:
        return _Partners(norm(points[:, None] - others, p).argmin(axis=1))
    from scipy.spatial import KDTree

    # A k-d tree compares p-th powers, so it serves only where those can neither overflow nor vanish.
    sizes = np.abs(np.concatenate([points, others]))
    tame = sizes.max() < 1e100 and sizes[sizes > 0].min(initial=1.0) > 1e-100 and p in (1, 2, np.inf)
    tree, partners, lower = KDTree(others) if tame else None, _in_order(points, others), 0.0
    value = _longest(points, others[partners], p)
    for block in _blocks(points, others, _TREE_BLOCK if tame else _BLOCK):
        if block.start and (limit := budget.check(lower * _BELOW, value)):
            return _Partners(partners, lower, limit)
        some = points[block]
        partners[block] = tree.query(some, p=p)[1] if tree else norm(some[:, None] - others, p).argmin(axis=1)
        lower = max(lower, _longest(some, others[partners[block]], p))
    return _Partners(partners)


def _bottleneck(points: Floats, others: Floats, p: float, budget: Budget) -> _Partners:
    """The partner of each of `points`, which are no more than `others`.

    No pairing beats the distance from a point to its nearest, nor the longest pair of a partial solution.
    """
    job = f"the bottleneck distance between {len(points):,} and {len(others):,} points"
    require_memory(8.0 * len(points) * len(others), job, FEWER_POINTS)
    lengths, matching = np.empty((len(points), len(others))), empty_matching(len(others))
    rough, lower = _in_order(points, others), 0.0
    value = _longest(points, others[rough], p)
    for block in _blocks(points, others):
        if block.start and (limit := budget.check(lower * _BELOW, value)):
            return _Partners(rough, lower, limit)
        lengths[block] = norm(points[block, None] - others, p)
        lower = max(lower, float(lengths[block].min(axis=1).max()))
    try:
        with budget.enforced(grace=0.0):
            bottleneck_matching(matching, lengths)
    except LimitReached as stop:
        taken, free = np.flatnonzero(matching.owner >= 0), np.flatnonzero(matching.owner < 0)
        partners = np.full(len(points), -1)
        partners[matching.owner[taken]] = taken
        lower = max(lower, _longest(points[matching.owner[taken]], others[taken], p))
        if (left := partners < 0).any():
            partners[left] = free[_in_order(points[left], others[free])]
        return _Partners(
            partners if _longest(points, others[partners], p) < value else rough, lower, stop.status
        )
    return _Partners(matching.partner[: len(points)])
