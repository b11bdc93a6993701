"""The exact EMD beside POT on many families of inputs, to find the ones on which it is slow.

`python -m experiments.benchmarks.families [N ...]` prints every ratio, for docs/benchmarks/exact-emd.md.
"""

import math
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import ot
from scipy.spatial.distance import cdist

import emdlab
from emdlab.geometry.arrays import Floats
from experiments.benchmarks.harness import Row, alone, versus

SIZES = (100, 300, 1000, 2000)
_REPEAT_FOR_SECONDS = 0.1


class Pair(NamedTuple):
    """Two sets, the norm, and their weights if they have any."""

    a: Floats
    b: Floats
    p: float = 2
    weights: tuple[Floats, Floats] | None = None


def families(n: int, seed: int = 0) -> dict[str, Pair]:
    """One pair of each family. Lopsided pairs have about n * n pairs of points, like the others."""
    rng = np.random.default_rng(seed)

    def normal(dim: int = 2, count: int = n) -> Floats:
        return rng.normal(size=(count, dim))

    def cube(dim: int = 2, count: int = n) -> Floats:
        return rng.random((count, dim))

    def sphere(dim: int = 2) -> Floats:
        points = normal(dim)
        return points / np.linalg.norm(points, axis=1, keepdims=True)

    def clusters() -> Floats:
        return centres[rng.integers(len(centres), size=n)] + 0.01 * normal()

    def spiral() -> Floats:
        turn = 12 * cube(1)
        return turn * np.hstack([np.cos(turn), np.sin(turn)])

    centres, cloud, step = cube(2, 10), normal(), np.array([0.6, 0.8])
    right = np.array([1.0, 0.0])
    pixels = np.indices((math.isqrt(n),) * 2).reshape(2, -1).T * 1.0
    return {
        "like clouds": Pair(normal(), normal()),
        "clouds 1 apart": Pair(normal(), normal() + step),
        "clouds 10 apart": Pair(normal(), normal() + 10 * step),
        "squares 1e4 apart": Pair(cube(), cube() + 1e4 * right),
        "squares side by side": Pair(cube(), cube() + right),
        "a cloud in a wider one": Pair(normal(), 3 * normal()),
        "unlike clouds 1 apart": Pair(normal(), normal() * [0.5, 1.3] + step),
        "a shifted copy": Pair(cloud, cloud + step),
        "a noisy copy": Pair(cloud, cloud + 0.01 * normal()),
        "clusters": Pair(clusters(), clusters()),
        "heavy tails": Pair(*rng.standard_cauchy((2, n, 2))),
        "circle, blob": Pair(sphere(), 1e-3 * normal()),
        "two circles": Pair(sphere(), 2 * sphere()),
        "spiral, cloud": Pair(spiral(), 5 * normal()),
        "thin strips": Pair(cube() * [1, 1e-3], cube() * [1, 1e-3]),
        "thin strips, end to end": Pair(cube() * [1, 1e-3], cube() * [1, 1e-3] + [1, 0]),
        "crossed strips": Pair((cube() - 0.5) * [1, 1e-3], (cube() - 0.5) * [1e-3, 1]),
        "parallel lines": Pair(cube() * [1, 0], cube() * [1, 0] + [0, 1]),
        "one line in the plane": Pair(cube(1) * step, cube(1) ** 2 * step),
        "many duplicates": Pair(np.rint(3 * normal()), np.rint(3 * normal()) + 0.5),
        "one set at one place": Pair(normal(), np.zeros((n, 2))),
        "shifted lattices": Pair(pixels, pixels + np.array([2.5, 0.3])),
        "images": Pair(pixels, pixels, 2, (rng.random(len(pixels)), rng.random(len(pixels)))),
        "random weights": Pair(normal(), normal(), 2, (rng.random(n), rng.random(n))),
        "wild weights, 1 apart": Pair(normal(), normal() + step, 2, tuple(rng.lognormal(0, 3, (2, n)))),
        "sizes 1 : 1.1": Pair(normal(), normal(2, n + n // 10 + 1)),
        "sizes 1 : 25": Pair(normal(2, n // 5), normal(2, 5 * n)),
        "sizes 400 : 1, 1 apart": Pair(normal(2, 20 * n), normal(2, n // 20) + step),
        "L1": Pair(normal(), normal(), 1),
        "L1, 1 apart": Pair(normal(), normal() + step, 1),
        "L1, circle, blob": Pair(sphere(), 1e-3 * normal(), 1),
        "L∞": Pair(normal(), normal(), np.inf),
        "L∞, 10 apart": Pair(normal(), normal() + 10 * step, np.inf),
        "L∞, circle, blob": Pair(sphere(), 1e-3 * normal(), np.inf),
        "L∞, blob, circle": Pair(1e-6 * sphere(), sphere(), np.inf),
        "p = 3, 1 apart": Pair(normal(), normal() + step, 3),
        "1D": Pair(normal(1), normal(1) + 1),
        "3D": Pair(normal(3), normal(3)),
        "3D, 100 apart": Pair(normal(3), normal(3) + 100 / 3**0.5),
        "3D, sphere, cloud": Pair(sphere(3), normal(3)),
        "5D, 2 apart": Pair(normal(5), normal(5) + 2 / 5**0.5),
        "10D": Pair(normal(10), normal(10)),
        "10D, 1,000 apart": Pair(normal(10), normal(10) + 1000 / 10**0.5),
        "20D, L∞": Pair(normal(20), normal(20), np.inf),
        "30D, bits, L1": Pair(np.rint(cube(30)), np.rint(cube(30)), 1),
        "100D": Pair(normal(100), normal(100)),
        "100D, L1": Pair(normal(100), normal(100), 1),
        "100D, p = 1.5": Pair(normal(100), normal(100), 1.5),
        "1,000D": Pair(normal(1000), normal(1000)),
    }


def by_emdlab(pair: Pair) -> float:
    a, b, p, weights = pair
    sets = (
        (emdlab.PointSet(x, w / w.sum()) for x, w in zip((a, b), weights, strict=True)) if weights else (a, b)
    )
    result = emdlab.emd(*sets, p=p)
    assert result.status == "converged" and result.value <= (1 + 1e-9) * result.lower
    return result.value


def by_pot(pair: Pair) -> float:
    """POT's network simplex on the quickest table: SciPy's, or in many dimensions a product of matrices."""
    a, b, p, weights = pair
    shares = [w / w.sum() for w in weights or (np.ones(len(a)), np.ones(len(b)))]
    costs = ot.dist(a, b, "euclidean") if p == 2 and a.shape[1] > 10 else cdist(a, b, "minkowski", p=p)
    return float(ot.emd2(*shares, costs, numItermax=10**9))


def cpu_timed(solver: Callable[[Pair], float], pair: Pair) -> tuple[float, float]:
    """The least processor time of a few runs, and the answer. A slow job runs once."""
    times: list[float] = []
    while sum(times) < _REPEAT_FOR_SECONDS and len(times) < 7:
        start = time.process_time()
        value = solver(pair)
        times.append(time.process_time() - start)
    return min(times), value


def _measured(n: int) -> dict[str, tuple[float, float]]:
    """For each family, our seconds and POT's."""
    times = {}
    for name, pair in families(n).items():
        (seconds, ours), (pot_seconds, theirs) = cpu_timed(by_emdlab, pair), cpu_timed(by_pot, pair)
        assert math.isclose(ours, theirs, rel_tol=1e-8), name
        times[name] = seconds, pot_seconds
    return times


def warm_up() -> None:
    for n in (100, 1200):
        for name in (
            "like clouds",
            "clouds 1 apart",
            "images",
            "1D",
            "10D",
            "20D, L∞",
            "100D, p = 1.5",
            "1,000D",
        ):
            by_emdlab(families(n)[name])


def run() -> Iterator[Row]:
    warm_up()
    for n in SIZES:
        times = _measured(n)
        ratios = {name: theirs / ours for name, (ours, theirs) in times.items()}
        worst = min(ratios, key=ratios.__getitem__)
        ours, theirs = times[worst]
        yield versus(
            f"EMD, worst of {len(times)} families, n={n:,}", ours, "POT", theirs, proof="both", note=worst
        )
        median = statistics.median(ratios.values())
        yield alone(
            f"EMD, median of {len(times)} families, n={n:,}", note=f"{median:.1f} times as fast as POT"
        )


def print_table(sizes: list[int]) -> None:
    """How many times as fast as POT we are, in Markdown."""
    warm_up()
    columns = [{name: theirs / ours for name, (ours, theirs) in _measured(n).items()} for n in sizes]
    print("| family |", " | ".join(f"n = {n:,}" for n in sizes), "|\n| --- |" + " ---: |" * len(sizes))
    for name in columns[0]:
        print(f"| {name} |", " | ".join(f"{column[name]:.1f}" for column in columns), "|")
    for name, summary in (("median", statistics.median), ("worst", min)):
        print(f"| **{name}** |", " | ".join(f"**{summary(column.values()):.1f}**" for column in columns), "|")


if __name__ == "__main__":
    print_table([int(size) for size in sys.argv[1:]] or list(SIZES))
