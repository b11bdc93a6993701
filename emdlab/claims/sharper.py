"""Our own bounds on Klein and Veltkamp's aligning rotations; docs/papers/klein-veltkamp.md has the proofs.

Each is tight in the plane. c is the quality of the reference point, and other norms go through L_2.
"""

import math

from emdlab.claims.model import Claim, Setting

PAPER = "emdlab"


def _turning(d: int) -> float:
    """Each aligned pair costs sqrt(2), but the last, which turns in a plane, costs 2 / sqrt(3)."""
    return 1.0 if d == 1 else 2 ** (d / 2) / math.sqrt(3)


def _turning_and_scaling(d: int) -> float:
    """The scale is wrong only by the radial part of the cost, and aligning cannot raise that part."""
    growth = 2 ** (d - 1)
    return min(1 + _turning(d), growth / math.sqrt(growth - 1) if d > 1 else math.inf)


def _through_l2(s: Setting) -> float:
    return float(s.d ** abs(1 / s.p - 1 / 2))


_PREMISES = "EMD with equal totals, or PTD; for p != 2, times d^|1/p - 1/2|"

ROTATION = Claim(
    "rotation_sharper",
    PAPER,
    "Lemma 4.7, sharpened",
    "aligning against best rotation",
    _PREMISES,
    "2^(d/2) / sqrt(3)",
    lambda s: _turning(s.d) * _through_l2(s),
)
RIGID = Claim(
    "rigid_sharper",
    PAPER,
    "Theorem 4.12, sharpened",
    "rigid, aligning rotations",
    _PREMISES,
    "(c + 1) 2^(d/2) / sqrt(3)",
    lambda s: (s.quality + 1) * _turning(s.d) * _through_l2(s),
)
SIMILARITY = Claim(
    "similarity_sharper",
    PAPER,
    "Theorem 4.22, sharpened",
    "similarity, aligning rotations",
    f"Euclidean moments; {_PREMISES}",
    "(c + 1) min(2^(d-1) / sqrt(2^(d-1) - 1), 1 + 2^(d/2) / sqrt(3))",
    lambda s: (s.quality + 1) * _turning_and_scaling(s.d) * _through_l2(s),
)

BY_MOTION = {"rigid": RIGID, "similarity": SIMILARITY}
CLAIMS = [ROTATION, RIGID, SIMILARITY]
