"""Each tier of the certified search, forced in turn on the problems that it is meant for.

    python -m experiments.benchmarks.tiers [CASE ...]

For each case this times the tiers that `regimes` chooses, the same without each rough tier, and the same with
each other tier that can finish a search in last place. Every search starts from the best motion, so only the
proof is timed, in CPU seconds on one thread. A search is stopped once it has clearly lost. A tier earns its
place if some case is clearly slower without it. To tune a threshold in `regimes`, add cases on either side.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import emdlab
from emdlab import PointSet
from emdlab.alignment.certified.regimes import TierChoice, choose_tiers, regime_of
from emdlab.alignment.certified.search import Search
from emdlab.alignment.posing import pose
from emdlab.alignment.problem import Problem
from emdlab.errors import check_choice
from emdlab.geometry.arrays import Floats
from emdlab.limits import Budget
from experiments.benchmarks.certified import noisy_copy, unrelated
from experiments.benchmarks.harness import Row, alone

_PATIENCE = 2.5
"""A forced search is stopped after this many times the seconds of the chosen tiers."""
_MOST_SECONDS = 10.0
"""No search takes longer. Those that are stopped are compared by the bounds that they have reached."""
_FINISHERS = ("table_simplex", "listed_simplex", "listed_auction")
"""The tiers that can bound a box however small it is, and so can come last."""


class TierCase(NamedTuple):
    sets: Callable[[], tuple[Any, Any]]
    options: dict[str, Any]


def weighted_copy(n: int, dim: int) -> tuple[PointSet, PointSet]:
    a, b = noisy_copy(n, dim)
    first, second = 1 + 0.2 * np.random.default_rng(1).random((2, n))
    return PointSet(a, first / first.sum()), PointSet(b, second / second.sum())


def two_curves(n: int) -> tuple[Floats, Floats]:
    """Samples of two closed curves of different shapes, whose matched points lie many spacings apart."""
    first, second = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, n))
    radii = 1 + 0.3 * np.cos(3 * first) + 0.2 * np.sin(first), 1 + 0.3 * np.cos(2 * second)
    a, b = (r[:, None] * np.c_[np.cos(t), np.sin(t)] for r, t in zip(radii, (first, second), strict=True))
    return a, b


CASES = {
    "small": TierCase(partial(noisy_copy, 12, 3), {"eps": 1e-2}),
    "medium": TierCase(partial(unrelated, 150, 2), {"eps": 1e-3}),
    "space": TierCase(partial(noisy_copy, 100, 3), {"eps": 1e-2}),
    "translation": TierCase(partial(unrelated, 500, 2), {"under": "translation", "eps": 1e-3}),
    "large": TierCase(partial(noisy_copy, 700, 2), {"eps": 1e-2}),
    "weighted": TierCase(partial(weighted_copy, 600, 2), {"eps": 1e-2}),
    "curves": TierCase(partial(two_curves, 700), {"eps": 1e-2}),
    "bottleneck": TierCase(partial(noisy_copy, 40, 2), {"cost": "bottleneck", "eps": 1e-3}),
}
SLOW_CASES = {
    "huge": TierCase(partial(noisy_copy, 2000, 2), {"eps": 1e-2}),
    "huge_weighted": TierCase(partial(weighted_copy, 2000, 2), {"eps": 1e-2}),
    "huge_curves": TierCase(partial(two_curves, 5000), {"eps": 1e-2}),
}
"""These take a minute each, and run only when they are named."""


def variants(problem: Problem, chosen: list[TierChoice]) -> Iterator[tuple[str, list[TierChoice]]]:
    """The chosen tiers without each rough one, and with each other finisher in last place."""
    *rough, last = chosen
    for name in dict.fromkeys(tier.name for tier in rough):
        yield f"without {name}", [tier for tier in chosen if tier.name != name]
    for name in _FINISHERS if last.name in _FINISHERS else ():
        if name != last.name and (problem.is_assignment or name != "listed_auction"):
            yield f"{name} for {last.name}", [*rough, TierChoice(name)]
    if problem.is_assignment and last.name in _FINISHERS and TierChoice("table_auction") not in rough:
        yield "with table_auction", [*rough, TierChoice("table_auction"), last]


def proof_time(
    problem: Problem, motion: emdlab.Similarity, value: float, tiers: list[TierChoice], most_seconds: float
) -> tuple[float, Search, str]:
    """The CPU seconds that these tiers take to prove a motion good enough; the search; and its status."""
    start = time.process_time()
    problem = problem.with_budget(Budget(progress=lambda _: time.process_time() - start > most_seconds))
    search = Search(
        problem, motion, eps=problem.eps, value=value, improve=lambda same: (same, np.inf), tiers=tiers
    )
    status = search.run()
    return time.process_time() - start, search, status


def measured(name: str) -> Iterator[Row]:
    known = CASES | SLOW_CASES
    sets, options = known[check_choice("case", name, known)]
    a, b = (side if isinstance(side, PointSet) else PointSet(side) for side in sets())
    best, problem = emdlab.align(a, b, time_limit=_MOST_SECONDS, **options), pose(a, b, **options)
    motion, value = problem.from_caller(best.transform), best.value / problem.value_unit
    chosen, most_seconds = choose_tiers(problem, value), _MOST_SECONDS
    names = " + ".join(dict.fromkeys(tier.name for tier in chosen))
    for label, tiers in [(f"{regime_of(problem, value)}: {names}", chosen), *variants(problem, chosen)]:
        seconds, search, status = proof_time(problem, motion, value, tiers, most_seconds)
        most_seconds = min(_PATIENCE * seconds, _MOST_SECONDS) if tiers is chosen else most_seconds
        ending = "" if status == "converged" else f", stopped at lower / value {search.lower / value:.3f}"
        yield alone(f"tiers, {name}, {label}", seconds, note=f"{search.cells:,} boxes{ending}")


def compile_tiers() -> None:
    """Load every tier's kernels, so that no timing includes that."""
    problem = pose(*map(PointSet, unrelated(8, 2)))
    clustered = [TierChoice("clusters", 4), TierChoice("shared_witnesses", 4)]
    for tier in (*map(TierChoice, (*_FINISHERS, "table_auction")), *clustered):
        Search(problem, emdlab.Similarity.identity(2), eps=0.1, tiers=[tier]).run(max_cells=10)


def run(names: list[str] | None = None) -> Iterator[Row]:
    compile_tiers()
    for name in names or CASES:
        yield from measured(name)


if __name__ == "__main__":
    for row in run(sys.argv[1:]):
        print(f"{row.seconds:8.3f} s  {row.job}; {row.note}", flush=True)
