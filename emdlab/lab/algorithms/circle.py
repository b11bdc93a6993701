"""Brody, Liang and Sun's cuts and sketches, for the lab."""

import time
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.random import Generator

from emdlab.choices import SketchMethod
from emdlab.circle import CircularSketch, LineSketch, circular_emd, cut_emd, cut_profile, random_cut_emd
from emdlab.circle.tokens import check_whole
from emdlab.claims import Setting
from emdlab.claims.brody_liang_sun import RANDOM_CUT
from emdlab.errors import check_choice
from emdlab.geometry.arrays import Ints
from emdlab.lab.datasets.circle import PERIOD
from emdlab.lab.model import Check, Outcome, Score, Skip
from emdlab.results import Transport

ORDERS = ("sides", "sorted", "shuffled", "churn", "shards")
_BATCHES = 8


def exact(a: Ints, b: Ints, period: float = PERIOD) -> Transport:
    return circular_emd(a, b, period=period, plan=True)


def random_cut(
    a: Ints, b: Ints, epsilon: float, rng: Generator, period: float = PERIOD, cuts: int = 1
) -> Transport:
    return random_cut_emd(a, b, period=period, eps=epsilon, cuts=cuts, seed=_seed(rng), plan=True)


def cut_quantile(a: Ints, b: Ints, epsilon: float, period: float = PERIOD) -> Outcome:
    """Theorem 3 without sampling: it says that the cheapest epsilon of all cuts are within its bound."""
    if epsilon >= 1 / 6:
        raise Skip("Theorem 3 needs epsilon < 1/6")
    profile = cut_profile(a, b, period=period)
    by_cost = np.argsort(profile.costs, kind="stable")
    dearest = by_cost[np.searchsorted(np.cumsum(profile.lengths[by_cost]), epsilon * period)]
    guarantee = replace(RANDOM_CUT.guarantee(Setting(d=1, eps=epsilon)), failure_probability=0.0)
    return Outcome(
        cut_emd(a, b, period=period, cut=profile.cuts[dearest], plan=True),
        checks=[Check(guarantee)],
        columns={"probability": profile.probability_within(guarantee.factor)},
    )


def sketch(
    a: Ints,
    b: Ints,
    method: str,
    epsilon: float,
    rng: Generator,
    delta: float = 0.1,
    period: int = PERIOD,
    order: str = "sides",
    trials: int = 1,
) -> Outcome:
    """Sketch the stream with `trials` independent seeds. Each is a check; the first is the run's value."""
    check_choice("order", order, ORDERS)
    start, checks = time.perf_counter(), []
    for _ in range(check_whole("trials", trials, 1, 10**6)):
        seed = _seed(rng)
        shards = [_new(method, period, epsilon, delta, seed) for _ in range(3 if order == "shards" else 1)]
        for turn, batch in enumerate(_stream(a, b, order, period, rng)):
            shards[turn % len(shards)].update(*batch)
        whole = shards.pop()
        for shard in shards:
            whole.merge(shard)  # type: ignore[arg-type]
        checks.append(Check(whole.guarantee, whole.estimate(), at_least=1 - epsilon))
    columns = {"rows": whole.rows, "nbytes": whole.nbytes}
    return Outcome(checks[0].value, checks, columns, seconds=(time.perf_counter() - start) / trials)


def space(a: None, b: None, n: int, epsilon: float, delta: float = 0.01, period: int = PERIOD) -> Score:
    """Bytes of state. The exact method gets the smaller of a list of the points and a table of F's steps."""
    shift, paper = (CircularSketch(period, epsilon, delta, method=method) for method in ("shift", "paper"))
    if n > shift.capacity:
        raise Skip(f"a sketch on this period holds at most {shift.capacity:,} points a side")
    return Score(
        shift.nbytes,
        columns={
            "shift_bytes": shift.nbytes,
            "paper_bytes": paper.nbytes,
            "line_bytes": LineSketch(period, epsilon, delta).nbytes,
            "literal_bytes": 16 * paper.rows * len(paper.cuts),
            "exact_bytes": min(2 * n * _bytes_for(period - 1), period * _bytes_for(2 * n)),
        },
    )


def _bytes_for(largest: int) -> int:
    return (int(largest).bit_length() + 7) // 8


def _seed(rng: Generator) -> int:
    return int(rng.integers(2**63))


def _new(method: str, period: int, eps: float, delta: float, seed: int) -> CircularSketch | LineSketch:
    if method == "line":
        return LineSketch(period, eps, delta, seed)
    return CircularSketch(period, eps, delta, seed, cast(SketchMethod, method))


def _stream(a: Ints, b: Ints, order: str, period: int, rng: Generator) -> list[tuple[str, Ints, int]]:
    """The arguments of each update.

    "sides" gives all of `a` first, and "sorted" gives `a` rising and `b` falling; both keep F as large as
    can be on the way. "churn" hides the stream among decoys, deleted from `b` before they are even added.
    """
    if order == "sides":
        return [("a", a, 1), ("b", b, 1)]
    a, b = (np.sort(a), np.sort(b)[::-1]) if order == "sorted" else (rng.permutation(a), rng.permutation(b))
    pieces = zip(np.array_split(a, _BATCHES), np.array_split(b, _BATCHES), strict=True)
    batches = [(side, piece, 1) for pair in pieces for side, piece in zip("ab", pair, strict=True)]
    if order == "churn":
        decoys = rng.integers(0, period, 1000)
        return [("b", decoys, -(10**6)), *batches, ("b", decoys, 10**6)]
    return batches
