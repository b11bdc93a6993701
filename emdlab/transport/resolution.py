"""Refusing answers that rounding has swamped."""

import numpy as np

from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats


def require_resolved(uncertainty: float, value: float, a: Floats, b: Floats) -> None:
    """Refuse a value whose uncertainty is small neither beside it nor beside the spacing of the points.

    Congruent sets have a value that is all rounding, but far below their spacing. A few points 1e16 away
    from the rest make the rounding as large as the spacing, and then no digit of the value is right.
    """
    if value == 0 or uncertainty <= 1e-4 * value:
        return
    spacing = min(_typical_spacing(a), _typical_spacing(b))
    if uncertainty > 1e-4 * spacing:
        largest = max(np.abs(a).max(), np.abs(b).max())
        raise InputError(
            f"the coordinates span too wide a range for 64-bit floats: they reach {largest:.3g} while "
            f"neighbours are {spacing:.3g} apart, so the answer would be uncertain by {uncertainty:.3g}; "
            "remove the far points, or subtract a common offset"
        )


def _typical_spacing(points: Floats) -> float:
    """The median distance from a place to the next, where places that differ only by rounding are one."""
    from scipy.spatial import KDTree

    places = np.unique(points, axis=0)
    gaps = KDTree(places).query(places, k=2, p=np.inf)[0][:, 1]
    apart = gaps[gaps > 8 * np.spacing(np.abs(places).max(axis=1))]
    return float(np.median(apart if len(apart) else gaps))
