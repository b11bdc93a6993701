"""Klein and Veltkamp, "Approximation Algorithms for the Earth Mover's Distance Under Transformations
Using Reference Points". In the bounds, c is the quality of the reference point: 1 for the centre of mass.
"""

import math
from collections.abc import Callable

from emdlab.claims.model import Claim, Setting

PAPER = "Klein-Veltkamp"


def _claim(
    result: str,
    statement: str,
    premises: str,
    bound: str,
    factor: Callable[[Setting], float],
    *,
    expected_failure: bool = False,
) -> Claim:
    key = "_".join(["kv", *result.lower().replace(".", " ").replace(",", "").split()])
    return Claim(key, PAPER, result, statement, premises, bound, factor, expected_failure=expected_failure)


def _both_costs(
    theorems: tuple[str, str], statement: str, premises: str, bound: str, factor: Callable[[Setting], float]
) -> dict[str, Claim]:
    """Section 5 repeats each result for the PTD, which needs no equal totals."""
    return {
        "emd": _claim(
            f"Theorem {theorems[0]}", f"{statement}, EMD", f"equal totals, {premises}", bound, factor
        ),
        "ptd": _claim(f"Theorem {theorems[1]}", f"{statement}, PTD", premises, bound, factor),
    }


def _rigid(s: Setting) -> float:
    return 2 ** (s.d - 1) * (s.quality + 1)


def _rigid_lp(s: Setting) -> float:
    return math.sqrt(s.d) ** (s.d - 1) * _rigid(s)


def _similarity(s: Setting) -> float:
    return 2 * _rigid(s)


def _similarity_lp(s: Setting) -> float:
    return 2 * _rigid_lp(s)


_ANY = "any d, any norm"
_PLANE, _PLANE_LP, _SPACE, _SPACE_LP = "d = 2, p = 2", "d = 2, any p", "any d, p = 2", "any d, any p"

CENTER_OF_MASS = _both_costs(("3.4", "5.2"), "distance of the centres of mass", _ANY, "1", lambda s: 1.0)
TRANSLATION = _both_costs(("4.1", "5.3"), "translation", _ANY, "c + 1", lambda s: s.quality + 1)
RIGID_OPTIMAL = _both_costs(("4.5", "5.5"), "rigid, best rotation", _ANY, "c + 1", lambda s: s.quality + 1)
RIGID_PLANE = _both_costs(("4.9", "5.7"), "rigid, plane", _PLANE, "2 (c + 1)", _rigid)
RIGID_PLANE_LP = _both_costs(("4.10", "5.8"), "rigid, plane, L_p", _PLANE_LP, "2 sqrt(2) (c + 1)", _rigid_lp)
RIGID = _both_costs(("4.12", "5.10"), "rigid, any dimension", _SPACE, "2^(d-1) (c + 1)", _rigid)
RIGID_LP = _both_costs(
    ("4.13", "5.11"), "rigid, any dimension, L_p", _SPACE_LP, "(2 sqrt(d))^(d-1) (c + 1)", _rigid_lp
)
SIMILARITY_OPTIMAL = _both_costs(
    ("4.17", "5.13"), "similarity, best rotation", _SPACE, "2 (c + 1)", lambda s: 2 * (s.quality + 1)
)
SIMILARITY_OPTIMAL_LP = _both_costs(
    ("4.17, corrected", "5.13, corrected"),
    "similarity, best rotation, L_p",
    f"{_SPACE_LP}, Euclidean moments",
    "2 sqrt(d) (c + 1)",
    lambda s: 2 * math.sqrt(s.d) * (s.quality + 1),
)
SIMILARITY_PLANE = _both_costs(("4.19", "5.15"), "similarity, plane", _PLANE, "4 (c + 1)", _similarity)
SIMILARITY_PLANE_LP = _both_costs(
    ("4.20", "5.16"),
    "similarity, plane, L_p",
    f"{_PLANE_LP}, Euclidean moments",
    "4 sqrt(2) (c + 1)",
    _similarity_lp,
)
SIMILARITY = _both_costs(("4.22", "5.18"), "similarity, any dimension", _SPACE, "2^d (c + 1)", _similarity)
SIMILARITY_LP = _both_costs(
    ("4.23", "5.19"),
    "similarity, any dimension, L_p",
    f"{_SPACE_LP}, Euclidean moments",
    "2^d sqrt(d)^(d-1) (c + 1)",
    _similarity_lp,
)

ALIGNING_ROTATION = _claim("Lemma 4.7", "aligning against best rotation", _PLANE, "2", lambda s: 2.0)
ALIGNING_ROTATION_LP = _claim(
    "Lemma 4.8", "aligning against best rotation, L_p", _PLANE_LP, "2 sqrt(2)", lambda s: 2 * math.sqrt(2)
)
SCALING = _claim("Lemma 4.15", "EMD of two scalings of a set", _ANY, "|s - t| x first moment", lambda s: 1.0)
MOMENTS = _claim(
    "Lemma 4.16", "difference of first moments", f"equal totals, {_ANY}", "c + 1", lambda s: s.quality + 1
)
TIGHT = _claim(
    "Theorem 4.3", "the factor 2 is tight", "the tight family, p = 2", "2K / (K + 1) to 2", lambda s: 2.0
)


def _unbounded(result: str, statement: str, premises: str, at_least: str) -> Claim:
    """A ratio without a ceiling: its experiment checks the floor."""
    return _claim(result, statement, premises, f"at least {at_least}", lambda s: math.inf)


NO_REFERENCE_POINT = _unbounded(
    "Theorem 3.1", "no reference point for unequal totals", "two points and their union", "|p - q| at cost 0"
)
NO_PSEUDO_REFERENCE_POINT = _unbounded(
    "Theorem 3.3", "no constant factor for unequal totals", "weights 1 and K, exchanged", "(K - 1) / 2"
)
LEAST_QUALITY = _unbounded("Theorem 3.8", "no quality is below 1", "a set and its translate", "1")
FERMAT_WEBER_JUMPS = _unbounded(
    "Lemma 3.10", "the Fermat-Weber point is not Lipschitz", "Example 3.11", "1 / delta"
)
FERMAT_WEBER_RATIO = _unbounded(
    "Example 3.13", "translation by Fermat-Weber points", "Example 3.11", "(1 - delta) / delta"
)

GROUND_MOMENTS = _claim(
    "Theorem 4.17, as printed",
    "similarity with moments in L_p",
    "equal totals, p != 2",
    "2 (c + 1)",
    SIMILARITY_OPTIMAL["emd"].factor,
    expected_failure=True,
)
UNORDERED_SUBSETS = _claim(
    "Theorem 4.12, as printed",
    "rigid, aligning subsets in index order",
    "equal totals, d >= 3",
    "2^(d-1) (c + 1)",
    _rigid,
    expected_failure=True,
)

_BY_ROTATION_APX = {  # By (under, in the plane, Euclidean).
    ("rigid", True, True): RIGID_PLANE,
    ("rigid", True, False): RIGID_PLANE_LP,
    ("rigid", False, True): RIGID,
    ("rigid", False, False): RIGID_LP,
    ("similarity", True, True): SIMILARITY_PLANE,
    ("similarity", True, False): SIMILARITY_PLANE_LP,
    ("similarity", False, True): SIMILARITY,
    ("similarity", False, False): SIMILARITY_LP,
}


def alignment_claim(under: str, cost: str, setting: Setting, *, best_rotation: bool) -> Claim:
    """The theorem that covers an alignment by reference points."""
    if under == "translation":
        return TRANSLATION[cost]
    if not best_rotation:
        return _BY_ROTATION_APX[under, setting.d == 2, setting.p == 2][cost]
    if under == "rigid":
        return RIGID_OPTIMAL[cost]
    return (SIMILARITY_OPTIMAL if setting.p == 2 else SIMILARITY_OPTIMAL_LP)[cost]


def _for(cost: str) -> list[Claim]:
    results = [TRANSLATION, RIGID_OPTIMAL, SIMILARITY_OPTIMAL, SIMILARITY_OPTIMAL_LP]
    return [claims[cost] for claims in (CENTER_OF_MASS, *results, *_BY_ROTATION_APX.values())]


def _place_in_paper(claim: Claim) -> list[int]:
    return [int(part) for part in claim.key.split("_") if part.isdigit()]


CLAIMS = sorted(
    [
        *_for("emd"),
        *_for("ptd"),
        *(ALIGNING_ROTATION, ALIGNING_ROTATION_LP, SCALING, MOMENTS, TIGHT),
        *(NO_REFERENCE_POINT, NO_PSEUDO_REFERENCE_POINT, LEAST_QUALITY),
        *(FERMAT_WEBER_JUMPS, FERMAT_WEBER_RATIO, GROUND_MOMENTS, UNORDERED_SUBSETS),
    ],
    key=_place_in_paper,
)
