"""How often the findings' intervals hold the truth, and how often their test rejects a true null.

Run `python -m tests.findings.simulation`. It prints the table of docs/benchmarks/statistics.md. Every
simulation is seeded, and tests/findings/test_statistics.py runs some of them with fewer trials.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from emdlab.findings import statistics
from emdlab.findings.power_laws import fit_power_law
from emdlab.geometry.arrays import Floats, Ints


class Design(NamedTuple):
    seeds: int
    sizes: int
    """The instances that each seed makes."""
    shared: float
    """The share of a value's variance that is its seed's."""

    def sample(self, rng: np.random.Generator) -> tuple[Floats, Ints]:
        """Standard normal values, and the seed of each."""
        draws = np.repeat(np.arange(self.seeds), self.sizes)
        own = np.sqrt(1 - self.shared) * rng.normal(size=len(draws))
        return np.sqrt(self.shared) * rng.normal(size=self.seeds)[draws] + own, draws


def _holds(interval: tuple[float, float], truth: float) -> bool:
    return interval[0] <= truth <= interval[1]


def mean_is_covered(values: Floats, draws: Ints) -> bool:
    return _holds(statistics.mean_interval(values, draws), 0)


def skewed_mean_is_covered(values: Floats, draws: Ints) -> bool:
    return _holds(statistics.mean_interval(np.exp(values), draws), np.exp(0.5))


def skewed_median_is_covered(values: Floats, draws: Ints) -> bool:
    return _holds(statistics.median_interval(np.exp(values), draws), 1)


def null_is_rejected(values: Floats, draws: Ints) -> bool:
    return statistics.paired_p_value(values, draws) < 0.05


def exponent_is_covered(values: Floats, draws: Ints) -> bool:
    """A seed's values are its errors in the slope at sizes 2, 4, 8 and so on. The true exponent is 2."""
    x = 2.0 ** (1 + np.arange(len(draws)) % np.bincount(draws)[0])
    points = pd.DataFrame({"x": x, "y": x ** (2 + 0.1 * values), "draw": draws, "instance": range(len(x))})
    law = fit_power_law(points.assign(setting=0, failed=False), "n", "seconds")
    return _holds((law.exponent_low, law.exponent_high), 2)


def rate(event: Callable[[Floats, Ints], bool], design: Design, trials: int) -> float:
    rng = np.random.default_rng(0)
    return float(np.mean([event(*design.sample(rng)) for _ in range(trials)]))


def main() -> None:
    designs = [Design(5, 1, 0), Design(20, 1, 0), Design(3, 9, 0.9), Design(4, 4, 0.9), Design(6, 4, 0.9)]
    designs += [Design(12, 4, 0.5)]
    events = (mean_is_covered, skewed_mean_is_covered, skewed_median_is_covered, null_is_rejected)
    for design in designs:
        rates = [f"{rate(event, design, 4000):.1%}" for event in events]
        rates.append(f"{rate(exponent_is_covered, design, 400):.0%}" if design.sizes > 1 else "")
        print(f"| {' | '.join([*map(str, design), *rates])} |", flush=True)


if __name__ == "__main__":
    main()
