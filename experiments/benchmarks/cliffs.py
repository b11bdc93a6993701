"""Large inputs on which an exact EMD easily slows down, and the approximate EMD beside POT's BSP-OT.

`python -m experiments.benchmarks.cliffs` prints the rows, for docs/benchmarks/exact-emd.md.
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import ot

import emdlab
from experiments.benchmarks.families import Pair, by_emdlab, by_pot, cpu_timed, families, warm_up
from experiments.benchmarks.harness import Row, alone, versus

_BESIDE_POT = (("squares 1e4 apart", 3000), ("L∞, blob, circle", 3000), ("100D, p = 1.5", 1500))
_MATCHINGS = (1, 64)


def _clouds(n: int) -> dict[str, Pair]:
    a, b = np.random.default_rng(0).normal(size=(2, n, 2))
    return {
        "like clouds": Pair(a, b),
        "clouds 1 apart": Pair(a, b + 0.5**0.5),
        "unlike clouds 1 apart": Pair(a, b * [0.5, 1.3] + 0.5**0.5),
    }


def _potentials_of_duplicates(n: int) -> Row:
    start = time.process_time()
    result = emdlab.emd(np.zeros((n, 2)), _clouds(n)["like clouds"].b)
    solved = time.process_time()
    assert len(result.potentials[0]) == n
    seconds = time.process_time() - solved
    note = f"{seconds / (solved - start):.2g} times the solve"
    return alone(f"potentials, one set at one place, n={n:,}", seconds, note=note)


def _approximately(eps: float, pair: Pair) -> float:
    return emdlab.emd(pair.a, pair.b, method="approximate", eps=eps).value


def _by_bsp(matchings: int, p: int, pair: Pair) -> float:
    a, b = pair.a, pair.b
    partners = ot.bsp.compute_bspot_bijection(a, b, matchings, p)[1]
    return float(np.linalg.norm(a - b[partners], axis=1).mean())


def _beside_bsp(name: str, pair: Pair, optimum: float) -> Iterator[Row]:
    """BSP-OT gets the better of its two costs for free. We must prove the error that it happens to have."""
    for matchings in _MATCHINGS:
        tries = (cpu_timed(partial(_by_bsp, matchings, p), pair) for p in (1, 2))
        peer_seconds, theirs = min(tries, key=lambda found: found[1])
        eps = theirs / optimum - 1
        seconds, ours = cpu_timed(partial(_approximately, eps), pair)
        note = f"BSP-OT is {eps:.2%} too high, and we are {ours / optimum - 1:.2%}"
        job, peer = f"EMD, {name}, n={len(pair.a):,}, eps={eps:.2g}", f"BSP-OT, n_plans={matchings}"
        yield versus(job, seconds, peer, peer_seconds, proof="emdlab", note=note)


def rows(every_bsp: bool) -> Iterator[Row]:
    warm_up()
    for name, n in _BESIDE_POT:
        seconds, pot_seconds = (cpu_timed(solver, families(n)[name])[0] for solver in (by_emdlab, by_pot))
        yield versus(f"EMD, {name}, n={n:,}", seconds, "POT", pot_seconds, proof="both")
    yield _potentials_of_duplicates(20_000)
    clouds = _clouds(20_000)
    solved = {name: cpu_timed(by_emdlab, pair) for name, pair in clouds.items()}
    for name, (seconds, optimum) in solved.items():
        note = f"{seconds / solved['like clouds'][0]:.1f} times like clouds"
        yield alone(f"EMD, {name}, n=20,000", seconds, note=note)
        if hasattr(ot, "bsp"):
            found = list(_beside_bsp(name, clouds[name], optimum))
            yield from found if every_bsp else found[-1:]


def run() -> Iterator[Row]:
    return rows(every_bsp=False)


if __name__ == "__main__":
    for row in rows(every_bsp=True):
        beside = f"; {row.peer}: {row.peer_seconds:.3g} s" if row.peer else ""
        print(f"{row.job}: {row.seconds:.3g} s{beside}. {row.note}", flush=True)
