"""Telling the bulk of a set from its far outliers, when `keep` lets some mass stay behind.

The search is fastest if it turns a set about the middle of its bulk, and measures its boxes by the bulk.
Every choice of bulk gives true bounds. Weights are those of a `Problem`, in which a mass of 1 moves.
"""

import numpy as np
from numpy.typing import NDArray

from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet

_MARGIN = 1.5
"""The bulk reaches this many times as far from the centre as the nearest mass of 1 does."""
_RECENTERINGS = 3


def in_bulk(points: PointSet, center: Floats | float = 0.0) -> NDArray[np.bool_]:
    """Which points are not far outliers, seen from `center`."""
    radii = norm(points.points - center)
    order = np.argsort(radii)
    enough = np.searchsorted(np.cumsum(points.weights[order])[:-1], 1 - 1e-9)
    return radii <= _MARGIN * radii[order[enough]]


def bulk_center(points: PointSet) -> Floats:
    """The centre of mass of the bulk. Without far outliers it is that of the whole set."""
    center = np.median(points.points, axis=0)
    for _ in range(_RECENTERINGS):
        near = in_bulk(points, center)
        center = PointSet(points.points[near], points.weights[near]).center_of_mass
    return center
