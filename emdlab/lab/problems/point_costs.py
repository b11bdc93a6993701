"""The costs between point sets by POT and SciPy alone, as a check on emdlab's own solvers.

Both are slow to import, and planning a sweep reads this module without scoring anything.
"""

import bisect

import numpy as np

from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet, equal_totals

_POT_OPTIMAL = 1
_BLOCK = 2**20
"""The most coordinates of differences that are held at once."""


def independent_cost(a: PointSet, b: PointSet, cost: str, p: float) -> float:
    """`cost` is one of `align`'s. Points without weight are no part of a set."""
    rows, columns = a.weights > 0, b.weights > 0
    blocks = np.array_split(a.points[rows], 1 + len(a) * b.points.size // _BLOCK)
    distances = np.vstack([norm(block[:, None] - b.points[columns], p) for block in blocks if len(block)])
    if cost == "hausdorff":
        return float(distances.min(axis=1).max())
    if cost == "matching":
        from scipy.optimize import linear_sum_assignment

        return float(distances[linear_sum_assignment(distances)].sum())
    if cost == "bottleneck":
        return _bottleneck(distances)
    if cost == "ptd" or equal_totals(a, b):
        return _transport(a.shares[rows], b.shares[columns], distances)
    if a.total > b.total:
        return _partial(b.shares[columns], a.weights[rows] / b.total, distances.T)
    return _partial(a.shares[rows], b.weights[columns] / a.total, distances)


def _transport(supply: Floats, demand: Floats, distances: Floats) -> float:
    import ot

    unit = distances.max() or 1.0
    value, log = ot.emd2(supply, demand, np.ascontiguousarray(distances / unit), numItermax=10**9, log=True)
    if log["result_code"] != _POT_OPTIMAL:
        raise RuntimeError(f"POT could not score the answer: {log['warning']}")
    return float(value * unit)


def _partial(lighter: Floats, heavier: Floats, distances: Floats) -> float:
    """All of `lighter`, whose total is 1, is moved. A source that costs nothing fills the rest."""
    capacities = np.minimum(heavier, 1.0)  # No point can take more, and the surplus would cost digits.
    supply = np.append(lighter, max(capacities.sum() - 1, 0.0))
    return _transport(supply, capacities, np.vstack([distances, np.zeros(len(heavier))]))


def _bottleneck(distances: Floats) -> float:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    def all_match(limit: float) -> bool:
        partners = maximum_bipartite_matching(csr_array(distances <= limit))
        return bool((partners >= 0).sum() == min(distances.shape))

    limits = np.unique(distances).tolist()
    return float(limits[bisect.bisect_left(limits, True, key=all_match)])
