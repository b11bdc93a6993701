"""The costs between point sets without trust in emdlab's own solvers.

POT and SciPy find them where a table of all distances fits. Beyond that emdlab solves, and its plan and
potentials are checked here. Both libraries are slow to import, and planning a sweep reads this module
without scoring anything.
"""

import bisect
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import emdlab
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet, equal_totals
from emdlab.lab.model import Optimum
from emdlab.limits import ProgressCallback

LARGEST_TABLE = 10**7
"""The most pairs that POT is given. It takes about 50 bytes for each."""
_POT_OPTIMAL = 1
_BLOCK = 2**20
"""The most distances, or coordinates of differences, that are held at once."""
_MISPLACED = 1e-9
"""The share of its mass by which a plan may miss its marginals."""


def independent_cost(a: PointSet, b: PointSet, cost: str, p: float) -> float:
    """`cost` is one of `align`'s. Points without weight are no part of a set."""
    rows, columns = a.weights > 0, b.weights > 0
    if cost == "hausdorff":
        return max(float(block.min(axis=1).max()) for block in _blocks(a.points[rows], b.points[columns], p))
    if cost != "bottleneck" and rows.sum() * columns.sum() > LARGEST_TABLE:
        if cost == "matching":
            a, b = PointSet(a.points, 1 * rows), PointSet(b.points, 1 * columns)
            return checked_bracket(a, b, p).upper * min(a.total, b.total)
        return checked_bracket(*((a.normalized(), b.normalized()) if cost == "ptd" else (a, b)), p).upper
    distances = distance_table(a.points[rows], b.points[columns], p)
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


def checked_bracket(a: PointSet, b: PointSet, p: float, progress: ProgressCallback | None = None) -> Optimum:
    """Bounds on the EMD, which meet unless `progress` stops it: from emdlab's plan and potentials.

    The upper is the plan's cost. For the lower, shift the heavier set's potentials g so that the largest is
    0, and give each point of the lighter the least f of distance - g. Then f + g <= distance whatever g was,
    and no plan moves more than a point's weight at g <= 0, so none costs less than the sum of both.
    """
    a, b = (b, a) if a.total > b.total else (a, b)
    found, (supply, room) = emdlab.emd(a, b, p=p, progress=progress), _marginals(a, b)
    assert found.potentials is not None
    g = found.potentials[1][room > 0]
    g = g - g.max()
    blocks = _blocks(a.points[supply > 0], b.points[room > 0], p)
    f = np.concatenate([(block - g).min(axis=1) for block in blocks])
    lower, upper = float(supply[supply > 0] @ f + room[room > 0] @ g), plan_cost(a, b, found.plan, p)
    size = max(upper, a.first_moment(p=p), b.first_moment(p=p))
    if not (abs(upper - lower) if found.status == "converged" else lower - upper) <= 1e-7 * size:
        raise RuntimeError(f"emdlab's plan costs {upper!r}, but its potentials prove {lower!r}")
    return Optimum(min(max(lower, 0.0), upper), upper, status=found.status)


def plan_cost(a: PointSet, b: PointSet, plan: Any, p: float) -> float:
    """The cost of a dense or sparse plan for each unit of mass, if it moves the lighter set onto the other.

    It may carry that set's weight, or 1.
    """
    sparse = hasattr(plan, "tocoo")
    if np.iscomplexobj(plan):
        raise ValueError("the plan has complex entries; a mass is a real number")
    plan = plan.tocoo().astype(np.float64) if sparse else np.asarray(plan, dtype=np.float64)
    if plan.shape != (len(a), len(b)):
        raise ValueError(f"the plan has shape {plan.shape}, and these sets need {(len(a), len(b))}")
    masses = plan.data if sparse else plan
    total, weight = float(masses.sum()), min(a.total, b.total)
    if not np.isfinite(masses).all() or np.minimum(masses, 0).sum() < -_MISPLACED * abs(total):
        raise ValueError("the plan has entries that are negative or not finite")
    if not any(math.isclose(total, wanted, rel_tol=1e-6) for wanted in (weight, 1.0)):
        raise ValueError(f"the plan moves a mass of {total:.9g}, and must move {weight:.9g}")
    for name, axis, allowed in zip(("rows", "columns"), (1, 0), _marginals(a, b), strict=True):
        excess = np.maximum(np.asarray(plan.sum(axis=axis)).ravel() / total - allowed, 0).sum()
        if excess > _MISPLACED:
            raise ValueError(
                f"the plan's {name} exceed their points' weights by {excess:.3g} of the mass; round it with "
                "emdlab.lab.algorithms.distance.rounded, or return its cost as an estimate"
            )
    if not sparse:
        return float(np.vdot(plan, distance_table(a.points, b.points, p))) / total
    parts = np.array_split(np.arange(len(masses)), 1 + len(masses) * a.dim // _BLOCK)
    return (
        float(sum(masses[k] @ norm(a.points[plan.row[k]] - b.points[plan.col[k]], p) for k in parts)) / total
    )


def distance_table(points: Floats, others: Floats, p: float) -> Floats:
    return np.vstack(list(_blocks(points, others, p)))


def _blocks(points: Floats, others: Floats, p: float) -> Iterator[Floats]:
    """The table of distances, some rows at a time. SciPy serves where its powers stay in range."""
    from scipy.spatial.distance import cdist

    sizes = np.abs(np.concatenate([points, others]))
    tame = p in (1, 2, math.inf) and sizes.max() < 1e100 and sizes[sizes > 0].min(initial=1.0) > 1e-100
    step = max(1, _BLOCK // (len(others) if tame else others.size))
    for start in range(0, len(points), step):
        block = points[start : start + step]
        yield cdist(block, others, "minkowski", p=p) if tame else norm(block[:, None] - others, p)


def _marginals(a: PointSet, b: PointSet) -> tuple[Floats, Floats]:
    """The most that each point can send or take, if one unit moves."""
    if equal_totals(a, b):
        return a.shares, b.shares
    lighter = min(a.total, b.total)
    return np.minimum(a.weights, lighter) / lighter, np.minimum(b.weights, lighter) / lighter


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
