"""The L_p norms, 1 <= p <= infinity."""

import math
import numbers

import numpy as np

from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats


def check_norm(p: object) -> float:
    """Return the ground norm's exponent as a float. The word "inf" is accepted, as YAML has no other."""
    if isinstance(p, str) and p.lower() in ("inf", "infinity"):
        return math.inf
    if isinstance(p, numbers.Real) and not isinstance(p, bool) and float(p) >= 1:
        return float(p)
    raise InputError(f"p must be a number from 1 to infinity (it is the ground norm), not {p!r}")


def norm(vectors: Floats, p: float = 2.0) -> Floats:
    """The L_p norm along the last axis, free of overflow and underflow."""
    sizes = np.abs(vectors)
    if p == 1:
        return sizes.sum(axis=-1)
    largest = sizes.max(axis=-1)
    if p == math.inf:
        return largest
    shares = sizes / np.where(largest > 0, largest, 1.0)[..., None]
    return largest * (shares**p).sum(axis=-1) ** (1 / p)


def norm_ratio(p: float, q: float, dim: int) -> float:
    """The largest value of |x|_p / |x|_q in `dim` dimensions (Hoelder's inequality)."""
    return float(dim ** max(0.0, 1 / p - 1 / q))
