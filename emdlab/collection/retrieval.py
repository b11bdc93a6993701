"""`nearest`: the sets closest to a query, without solving those that a lower bound rules out."""

import bisect
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from emdlab.collection.bounds import Bounds
from emdlab.collection.comparison import Collection, Comparison, named
from emdlab.collection.thread_pool import CountCallback, ThreadPool
from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats, Ints
from emdlab.results import Transport


@dataclass(frozen=True, kw_only=True, eq=False)
class Neighbours:
    """What `nearest` returns. The nearest set is first, and equal values are in the collection's order.

    Attributes
    ----------
    indices : ndarray of shape (k,)
        The positions of the neighbours in the collection.
    value, lower : ndarray of shape (k,)
        The two ends of each neighbour's bracket.
    matches : tuple of Transport
        Each neighbour's whole result, with its plan and any transform.
    status : str
        "converged", or the name of a limit that some search met.
    stats : mapping
        How many sets were "skipped" by a quick bound, "stopped" by a search's bound, and "solved".

    Examples
    --------
    >>> found = emdlab.nearest([0, 1], [[8, 9], [2, 3]])
    >>> found.indices.tolist(), found.value.tolist()
    ([1], [2.0])
    """

    indices: Ints
    value: Floats
    lower: Floats
    matches: tuple[Transport, ...]
    status: str
    stats: Mapping[str, int]


def nearest(
    query: Any,
    sets: Collection,
    k: int = 1,
    *,
    under: str | None = None,
    n_jobs: int = -1,
    progress: CountCallback | None = None,
    **options: Any,
) -> Neighbours:
    """The `k` sets of least ``emd(query, set)``, or with a motion of least ``align(query, set, under)``.

    The answer is that of solving all and sorting by value, but most sets are never solved. No value is below
    its optimum, so a set whose lower bound is above the k-th best value so far can be skipped.

    Parameters
    ----------
    query : PointSet, SimplexSet or array_like of shape (n, d)
        The set to look for. It stays where it is.
    sets : list, mapping, or array of shape (N, m, d)
        The sets to look among.
    k : int, default 1
        How many to return.
    under : {None, "translation", "rotation", "rigid", "similarity"}, default None
        The motions of the second set of each pair to choose from. None compares the sets where they lie.
    n_jobs : int, default -1
        The number of threads; -1 is one for each core. The answer does not depend on it.
    progress : callable, optional
        Called as ``progress(done, total)``. If it returns True the work stops, with the status "interrupted".
    **options
        These go to `align`, or without a motion to `emd`, `ptd` or `w2`: `cost`, `p`, `method`, `eps`,
        `keep`, `by_label`, `reflections`, `scale_range`, `start`, and a `time_limit` for each pair. Every
        `cost` works without a motion too.

    Returns
    -------
    Neighbours
        Their `indices` in `sets`, their brackets and their whole results, nearest first.

    Raises
    ------
    InputError
        If a set is bad, the dimensions differ, or the options do not go together. It names the set or pair.

    Examples
    --------
    >>> sticks = [[[0, 0], [9, 0]], [[5, 5], [5, 7]], [[0, 0], [4, 0]]]
    >>> emdlab.nearest([[0, 0], [2, 0]], sticks, k=2, under="rigid").indices.tolist()
    [1, 2]
    """
    if not isinstance(k, int | np.integer) or isinstance(k, bool) or k < 1:
        raise InputError(f"k must be a whole number from 1 up, not {k!r}")
    comparison = Comparison.of(under, **options)
    target, *items = comparison.items([("query", query), *named(sets, "sets")])
    pool, bounds, quick = (
        ThreadPool(n_jobs, len(items), progress),
        Bounds(comparison, target),
        np.zeros(len(items)),
    )
    best: list[tuple[float, int, Transport]] = []
    outcomes: list[str] = []
    cutoff = math.inf

    def bound(index: int) -> int:
        quick[index] = bounds.quick(items[index])
        return 0

    def settle(index: int) -> int:
        nonlocal cutoff
        if quick[index] > cutoff:
            outcomes.append("skipped")
            return 1
        if bounds.rules_out(items[index], cutoff, lambda _: pool.stopping):
            outcomes.append("interrupted")
            return 1
        found = comparison.measure(
            target, items[index], lambda so_far: pool.stopping or bool(so_far.lower > cutoff)
        )
        outcomes.append(found.status)
        if found.status != "interrupted":
            with pool.lock:
                bisect.insort(best, (found.value, index, found))
                del best[k:]
                cutoff = best[-1][0] if len(best) == k else math.inf
        return int(not pool.stopping)

    pool.run(bound, range(len(items) if k < len(items) else 0))
    pool.run(settle, np.argsort(quick, kind="stable").tolist())
    counts = Counter(outcomes)
    stats = {"skipped": counts.pop("skipped", 0), "stopped": counts.pop("interrupted", 0)}
    return Neighbours(
        indices=np.array([index for _, index, _ in best], dtype=np.int64),
        value=np.array([value for value, _, _ in best]),
        lower=np.array([found.lower for _, _, found in best]),
        matches=tuple(found for _, _, found in best),
        status="interrupted" if pool.stopping else min(counts.keys() - {"converged"}, default="converged"),
        stats=stats | {"solved": counts.total()},
    )
