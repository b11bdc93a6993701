"""Lower bounds on L_p distances for any p, at a small part of the cost of the distances.

The library's power function takes one number at a time. Here x^p is 2^(p log2 x) in single precision, by two
short series, so that the processor takes eight at once.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats

Singles = NDArray[np.float32]

_SHRUNK = 1 - 2.0**-15
"""Covers all rounding but that of the sum. Exponents stay below 100 in size, so rounding them, p and 1 / p
changes a distance by less than the share 2^-16 in all. The other steps add less than 2^-19."""
_LARGEST_P = 100.0
_LN_2 = math.log(2)


def distance_floors(points: Floats, others: Floats, p: float, unit: float) -> Singles:
    """At [i, j], just under |points[i] - others[:, j]|_p / unit. Coordinates differ by 2 units at most."""
    sums, largest = np.zeros((2, len(points), others.shape[1]), np.float32)
    if not np.isfinite(scale := 0.5 / unit):
        return sums
    _sum_powers(sums, largest, points, others, scale, np.float32(min(p, _LARGEST_P)))
    # Powers that underflow count as 0, and then the largest gap may be the better bound.
    floors = np.maximum(sums ** np.float32(1 / p), largest) if p <= _LARGEST_P else largest
    return floors * np.float32(2 * _SHRUNK * (1 - len(others) * 2.0**-24))


@kernel(fastmath={"contract"})
def _sum_powers(
    sums: Singles, largest: Singles, points: Floats, others: Floats, scale: float, p: Any
) -> None:
    gaps = np.empty(others.shape[1], np.float32)
    bits = gaps.view(np.int32)  # Floats that are not negative are ordered like their bits.
    for row in range(len(points)):
        total, most = sums[row], largest[row].view(np.int32)
        for axis in range(len(others)):
            x, xs = points[row, axis], others[axis]
            for column in range(len(xs)):
                gaps[column] = abs(x - xs[column]) * scale
            for column in range(len(xs)):  # On its own, so that no double halves the width of its vectors.
                total[column] += _power_floor(gaps[column], p)
                most[column] = max(most[column], bits[column])


@kernel(allocates=False, inline="always")
def _power_floor(x: Any, p: Any) -> Any:
    """x^p for x in [0, 1]. Both series have positive terms only, so cutting them short lowers the result."""
    single, one = np.float32, np.float32(1)
    bits = np.float32(x).view(np.int32)
    mantissa = np.int32(bits & 0x7FFFFF | 0x3F800000).view(np.float32)
    s = (mantissa - one) / (mantissa + one)  # ln(mantissa) = 2 (s + s^3 / 3 + s^5 / 5 + ...)
    t = s * s
    series = one + t * (single(1 / 3) + t * (single(1 / 5) + t * (single(1 / 7) + t * single(1 / 9))))
    exponent = p * (single(np.int32((bits >> 23) - 127)) + single(2 / _LN_2) * s * series)
    whole = np.floor(exponent)
    t = (exponent - whole) * single(_LN_2)
    tail = single(1 / 24) + t * (single(1 / 120) + t * (single(1 / 720) + t * single(1 / 5040)))
    series = one + t * (one + t * (single(1 / 2) + t * (single(1 / 6) + t * tail)))
    power_of_two = np.int32(np.int32(whole + single(127)) << 23).view(np.float32)
    return series * power_of_two if exponent > single(-100) else single(0)
