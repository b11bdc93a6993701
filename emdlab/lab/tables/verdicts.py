"""Verdicts: a value against a bracket, and a count of misses against a failure probability."""

import math
from collections.abc import Iterable

TOLERANCE = 1e-9
"""The rounding that a comparison allows, relative to the size of the data."""
CONFIDENCE = 0.95

VERDICTS = ("violated", "undecided", "expected_failure", "holds", "no_bound")
"""From the worst to the best."""


def worst(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=VERDICTS.index, default="no_bound")


def ratios(value: float, lower: float, upper: float, tolerance: float) -> tuple[float, float]:
    """The interval of value / optimum. Where both are lost in rounding the ratio is 1."""

    def against(optimum: float) -> float:
        if abs(value) <= tolerance and optimum <= tolerance:
            return 1.0
        return math.inf if optimum <= 0 else value / optimum

    return against(upper), against(lower)


def judge(
    value: float,
    lower: float,
    upper: float,
    *,
    factor: float,
    additive: float = 0.0,
    at_least: float | None = None,
    tolerance: float = 0.0,
) -> str:
    """Whether at_least * optimum <= value <= factor * optimum + additive, given lower <= optimum <= upper."""

    def fits(for_ceiling: float, for_floor: float) -> bool:
        under = factor == math.inf or value <= factor * for_ceiling + additive + tolerance
        return under and (at_least is None or value >= at_least * for_floor - tolerance)

    if math.isnan(value + lower + upper + factor + additive):
        return "undecided"
    return "holds" if fits(lower, upper) else "undecided" if fits(upper, lower) else "violated"


def clopper_pearson(misses: int, trials: int, confidence: float = CONFIDENCE) -> tuple[float, float]:
    """The exact two-sided interval for a probability of which `misses` in `trials` were seen."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    lower = float(betaincinv(misses, trials - misses + 1, tail)) if misses else 0.0
    upper = float(betaincinv(misses + 1, trials - misses, 1 - tail)) if misses < trials else 1.0
    return lower, upper


def judge_rate(cells: Iterable[list[str]], allowed: float) -> str:
    """The verdict on a failure probability, from the outcomes of the trials in each cell.

    The claim is for every input, so a miss rate that is too high in one cell violates it, at a confidence
    shared out among the cells. An undecided trial counts against whichever verdict is being tested.
    """
    counts = [(cell.count("violated"), len(cell) - cell.count("holds"), len(cell)) for cell in cells]
    misses, doubts, trials = map(sum, zip(*counts, strict=True))
    each = 1 - (1 - CONFIDENCE) / len(counts)
    if clopper_pearson(misses, trials)[0] > allowed or any(
        clopper_pearson(seen, size, each)[0] > allowed for seen, _, size in counts if seen
    ):
        return "violated"
    return "holds" if clopper_pearson(doubts, trials)[1] <= allowed else "undecided"
