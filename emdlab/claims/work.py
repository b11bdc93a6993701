"""The running time or space that each paper states, as a claim on work that can be counted.

Seconds depend on the machine and on the transport solver, which is none of the papers'. So each claim counts
what its paper's analysis counts, and leaves out the time of one transport problem.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from emdlab.claims import brody_liang_sun, ding_xu, klein_veltkamp, van_kreveld
from emdlab.claims.model import Setting


@dataclass(frozen=True)
class WorkClaim:
    """A paper's bound, up to a constant factor, on some count.

    Parameters
    ----------
    key : str
        The name of the claim in growth.csv.
    paper, theorem : str
        The authors, and where their paper states the bound.
    counted : str
        What is counted, in a few words.
    stated : str
        The bound as a formula, for people.
    formula : callable
        The same as a function of a `Setting`, with its logarithms.
    exponents : callable
        For a dimension, the formula's powers of n (where m = n) and of 1 / eps, without its logarithms.

    Examples
    --------
    >>> from emdlab.claims.work import ALIGNMENTS
    >>> ALIGNMENTS.formula(emdlab.claims.Setting(d=2, n=10, m=10)), ALIGNMENTS.exponents(3)
    (100, (4, 0))
    """

    key: str
    paper: str
    theorem: str
    counted: str
    stated: str
    formula: Callable[[Setting], float]
    exponents: Callable[[int], tuple[float, float]]


def _log(x: float) -> float:
    """As a big O reads it: never below 1."""
    return max(math.log2(x), 1.0)


ALIGNMENTS = WorkClaim(
    "kv_alignments",
    klein_veltkamp.PAPER,
    "Theorems 4.9 and 4.12",
    "transport problems",
    "C(n, d-1) C(m, d-1)",
    lambda s: math.comb(s.n, s.d - 1) * math.comb(s.m, s.d - 1),
    lambda d: (2 * (d - 1), 0),
)

SOD_TUPLES = WorkClaim(
    "dx_sod_tuples", ding_xu.PAPER, "Theorem 2", "SOD's tuples", "n^d", lambda s: s.n**s.d, lambda d: (d, 0)
)
OSTD_TUPLES = WorkClaim(
    "dx_ostd_tuples",
    ding_xu.PAPER,
    "Theorem 5",
    "OSTD's tuples",
    "n^(d+1)",
    lambda s: s.n ** (s.d + 1),
    lambda d: (d + 1, 0),
)
FPTAS_CANDIDATES = WorkClaim(
    "dx_fptas_candidates",
    ding_xu.PAPER,
    "Theorem 3",
    "FPTAS's candidates",
    "(n log(max(n, m)) (nm / eps)^d)^d",
    lambda s: (s.n * _log(max(s.n, s.m)) * (s.n * s.m / s.eps) ** s.d) ** s.d,
    lambda d: (d + 2 * d * d, d * d),
)
IMPROVED_CANDIDATES = WorkClaim(
    "dx_improved_candidates",
    ding_xu.PAPER,
    "Theorem 4",
    "improved FPTAS's candidates",
    "(nm log^2(nm) / eps^d)^d",
    lambda s: (s.n * s.m * _log(s.n * s.m) ** 2 / s.eps**s.d) ** s.d,
    lambda d: (2 * d, d * d),
)
SIMILARITY_CANDIDATES = WorkClaim(
    "dx_similarity_candidates",
    ding_xu.PAPER,
    "Theorem 6",
    "candidates under similarity",
    "m^d (n log^2(nm) / eps^(d+1))^(d+1)",
    lambda s: s.m**s.d * (s.n * _log(s.n * s.m) ** 2 / s.eps ** (s.d + 1)) ** (s.d + 1),
    lambda d: (2 * d + 1, (d + 1) ** 2),
)


def _cells(
    pair: str,
    theorem: str,
    stated: str,
    formula: Callable[[Setting], float],
    exponents: Callable[[int], tuple[float, float]],
) -> tuple[str, WorkClaim]:
    key, counted = f"vk_cells_{pair.replace('-', '_')}", f"cells, {pair.replace('-', ' to ')}"
    return pair, WorkClaim(key, van_kreveld.PAPER, theorem, counted, stated, formula, exponents)


CELLS = dict(
    [
        _cells(
            "points-segments",
            "Theorem 8",
            "(nm / delta) log(1 / delta)",
            lambda s: s.n * s.m / s.delta * _log(1 / s.delta),
            lambda d: (2, 1),
        ),
        _cells(
            "points-triangles",
            "Theorem 15",
            "(nm / delta^2) log(nm / delta)",
            lambda s: s.n * s.m / s.delta**2 * _log(s.n * s.m / s.delta),
            lambda d: (2, 2),
        ),
        _cells(
            "points-simplices",
            "Theorem 33",
            "(nm / delta^d) log((nm)^(1/d) / delta)",
            lambda s: s.n * s.m / s.delta**s.d * _log((s.n * s.m) ** (1 / s.d) / s.delta),
            lambda d: (2, d),
        ),
        _cells(
            "segments-segments",
            "Theorem 23",
            "nm / delta^2",
            lambda s: s.n * s.m / s.delta**2,
            lambda d: (2, 2),
        ),
        _cells(
            "triangles-triangles",
            "Theorem 25",
            "sqrt(nm) (n + m) / delta^4",
            lambda s: math.sqrt(s.n * s.m) * (s.n + s.m) / s.delta**4,
            lambda d: (2, 4),
        ),
        _cells(
            "simplices-simplices",
            "Theorem 35",
            "(nm)^(1/d) (n + m) / delta^2",
            lambda s: (s.n * s.m) ** (1 / s.d) * (s.n + s.m) / s.delta**2,
            lambda d: (1 + 2 / d, 2),
        ),
    ]
)
"""By the pair of kinds of object. Delta is eps over a constant. The longest edge is taken as fixed."""

LINE_SKETCH_BYTES = WorkClaim(
    "bls_line_bytes",
    brody_liang_sun.PAPER,
    "Theorem 1",
    "bytes, on a line",
    "log(n period) log(1 / delta) / eps^2",
    lambda s: _log(s.n * s.period) * _log(1 / s.delta) / s.eps**2,
    lambda d: (0, 2),
)
CUT_SKETCH_BYTES = WorkClaim(
    "bls_circle_bytes",
    brody_liang_sun.PAPER,
    "Theorem 4",
    "bytes, on a circle",
    "log(n period) log^2(1 / (eps delta)) / eps^3",
    lambda s: _log(s.n * s.period) * _log(1 / (s.eps * s.delta)) ** 2 / s.eps**3,
    lambda d: (0, 3),
)
