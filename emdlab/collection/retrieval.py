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
    """Nearest first; equal values are in the order of the collection."""

    indices: Ints
    value: Floats
    lower: Floats
    matches: tuple[Transport, ...]
    """Each neighbour's whole result, with its plan and any transform."""
    status: str
    """"converged", or the name of a limit that some search hit."""
    stats: Mapping[str, int]
    """How many sets were "skipped" by a quick bound, "stopped" by a search's bound, and "solved"."""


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
    """The `k` sets of least `emd(query, set)`, or with a motion of least `align(query, set, under)`.

    The answer is that of solving all and sorting stably by value. No value is below its optimum, so a set
    whose lower bound is above the k-th value so far cannot be in it. The arguments are as for `pairwise`.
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
