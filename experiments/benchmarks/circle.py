"""The circle: the exact method beside POT, and the sketches' size, speed and memory."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from emdlab.circle import CircularSketch, circular_emd, cut_profile
from emdlab.geometry.arrays import Floats
from experiments.benchmarks.harness import Row, isolated, timed, versus

BATCH = 500_000


def angles(n: int) -> tuple[Floats, Floats]:
    """Uniform against von Mises, in turns."""
    rng = np.random.default_rng(0)
    return rng.random(n), rng.vonmises(0, 2, n) / (2 * np.pi) % 1


def exact(n: int) -> float:
    return circular_emd(*angles(n), period=1, plan=True).value


def profile(n: int) -> float:
    return cut_profile(*angles(n), period=1).optimum


def stream(tokens: int, period: int, eps: float = 0.2, delta: float = 0.05, method: str = "shift") -> float:
    """Uniform against half a circle, whose EMD is period / 8. The time includes making the tokens."""
    rng, sketch = np.random.default_rng(0), CircularSketch(period, eps, delta, method=method)
    size = min(BATCH, tokens // 2)
    for _ in range(tokens // (2 * size)):
        sketch.update("a", rng.integers(0, period, size))
        sketch.update("b", rng.integers(0, period // 2, size))
    return sketch.estimate() / (period / 8)


def beside_pot() -> Row:
    import ot

    a, b = angles(10**6)
    circular_emd(a, b, period=1)
    seconds, ours = timed(lambda: circular_emd(a, b, period=1).value, repeats=7)
    peer_seconds, theirs = timed(lambda: ot.wasserstein_circle(a, b).item())
    assert math.isclose(ours, theirs, rel_tol=1e-5), (ours, theirs)
    return versus("circular_emd, n = 1e6", seconds, "ot.wasserstein_circle", peer_seconds, 40)


def rate(job: str, tokens: int, period: int, target: int) -> Row:
    seconds, ratio = timed(partial(stream, tokens, period), repeats=3)
    assert abs(ratio - 1) <= 0.2, ratio
    speed = tokens / seconds
    return Row(
        "goal",
        job,
        seconds,
        target=f"{target:,} a second",
        met=speed >= target,
        note=f"{speed:,.0f} a second",
    )


def run() -> Iterator[Row]:
    yield beside_pot()

    sketch = CircularSketch(2**32, eps=0.1, delta=0.01)
    size = len(sketch.to_bytes())
    note = f"{size:,} bytes stored, {sketch.nbytes:,} in memory"
    yield Row(
        "goal",
        "shift sketch, eps 0.1, delta 0.01, period 2^32",
        target="under 64 KB",
        met=size < 64_000,
        note=note,
    )

    warm_up = partial(stream, 2, 8)
    warm_up()
    yield rate("sketch tokens, period 360, eps 0.2, delta 0.05", 10**7, 360, 10**7)
    yield rate("sketch distinct positions, period 2^32, eps 0.2, delta 0.05", 4000, 2**32, 2000)

    (_, small, _), (seconds, large, _) = (isolated(partial(stream, n, 4096), warm_up) for n in (10**6, 10**8))
    job, note = "sketch memory, 1e6 to 1e8 tokens, period 4096", f"{small:.0f} MB, then {large:.0f} MB"
    yield Row("goal", job, seconds, peak_mb=large, target="flat", met=large <= 1.02 * small, note=note)

    jobs = {
        "circular_emd with its plan": (exact, 10**5),
        "cut_profile": (profile, 10**5),
        "shift sketch, period 2^32": (partial(stream, period=2**32), 2000),
        "paper sketch, period 2^32": (partial(stream, period=2**32, method="paper"), 100),
    }
    for name, (task, usual) in jobs.items():
        for n in (usual, 10 * usual):
            seconds, peak, _ = isolated(partial(task, n), partial(task, min(usual // 10, 5000)))
            yield Row("scaling", f"{name}, n = {n:,}", seconds, peak_mb=peak)
