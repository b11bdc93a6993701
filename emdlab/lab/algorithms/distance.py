"""Baselines for the plain EMD. Each returns a plan or a number."""

import math
import warnings
from typing import Any

import numpy as np
import ot  # At the top, so that no run's time includes the import.
from numpy.random import Generator
from scipy.sparse import coo_array

import emdlab
from emdlab.claims import Setting
from emdlab.claims.distance import SINKHORN
from emdlab.compiled import kernel
from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm as length
from emdlab.geometry.point_set import PointSet, equal_totals
from emdlab.lab.model import Check, Outcome, Skip
from emdlab.lab.problems.alignment_axes import AlignmentAxes
from emdlab.lab.problems.point_costs import distance_table
from emdlab.lab.problems.restricted_costs import require_supported
from emdlab.limits import require_memory
from emdlab.measuring import measure
from emdlab.results import Transport

_SAFE_EXPONENT = 500
"""Up to this cost / regulariser, Sinkhorn's plain iteration does not underflow."""


def exact(
    a: PointSet,
    b: PointSet,
    norm: float = 2.0,
    cost: str | None = None,
    keep: float | None = None,
    by_label: bool | None = None,
) -> Transport:
    axes = AlignmentAxes("none", cost or "emd", norm, keep=keep, by_label=by_label)
    require_supported(a, b, axes)
    return measure(a, b, cost=axes.cost, p=norm, keep=keep or 1.0, by_label=bool(by_label))


def approximate(a: PointSet, b: PointSet, epsilon: float, norm: float = 2.0) -> Transport:
    return emdlab.emd(a, b, p=norm, method="approximate", eps=epsilon)


def pot_exact(a: PointSet, b: PointSet, norm: float = 2.0) -> Floats:
    require_equal_totals(a, b)
    costs = _table(a, b, norm)
    return ot.emd(a.shares, b.shares, costs / (costs.max() or 1.0), numItermax=10**9)


def sinkhorn(
    a: PointSet, b: PointSet, epsilon: float, norm: float = 2.0, max_iterations: int = 100_000
) -> Outcome:
    """POT's Sinkhorn iteration, `rounded`. It costs at most the optimum + epsilon D, for the largest cost D.

    Let the iterate P have total 1, and marginals whose L_1 errors add up to e. P minimises cost less
    reg x entropy among the plans with its own marginals, whose entropies differ by at most log min(n, m).
    The optimum for those marginals is within e D / 2 of the true one, as e / 2 of mass changes its end.
    Rounding moves at most e / 2 of mass, which adds at most e D / 2. So P, rounded, is within
    reg log min(n, m) + e D of the optimum, and each term is held to epsilon D / 2.
    """
    require_equal_totals(a, b)
    support = np.ix_(a.weights > 0, b.weights > 0)
    supply, demand = a.shares[a.weights > 0], b.shares[b.weights > 0]
    costs = _table(a, b, norm)[support]
    largest = float(costs.max())
    costs /= largest or 1.0
    costs -= costs.min(axis=1, keepdims=True)  # This changes no optimal plan, and leaves no row of zeros.
    costs -= costs.min(axis=0)
    regulariser = epsilon / 2 / math.log(max(min(costs.shape), 2))
    iterate = (
        ot.bregman.sinkhorn_knopp if regulariser * _SAFE_EXPONENT > 1 else ot.bregman.sinkhorn_stabilized
    )
    enough = epsilon / 2 / math.sqrt(len(demand))  # POT measures the error in L_2.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Convergence is checked below.
        found = iterate(supply, demand, costs, regulariser, numItermax=max_iterations, stopThr=enough)
    found /= found.sum()
    error = float(np.abs(found.sum(axis=1) - supply).sum() + np.abs(found.sum(axis=0) - demand).sum())
    if not error <= epsilon / 2:
        raise RuntimeError(
            f"Sinkhorn's marginals are still off by {error:.3g}; raise epsilon or max_iterations"
        )
    plan = np.zeros((len(a), len(b)))
    plan[support] = rounded(found, supply, demand)
    return Outcome(plan, [Check(SINKHORN.guarantee(Setting(eps=epsilon, unit=largest)))])


def rounded(plan: Floats, supply: Floats, demand: Floats) -> Floats:
    """Repair a transport plan whose row and column sums are slightly off.

    The rows and then the columns that hold too much are scaled down. The mass that is then missing is spread
    over the rows and columns that lack it, in proportion to what they lack.

    Parameters
    ----------
    plan : array of shape (n, m)
        Masses that are not negative. The array is not changed.
    supply : array of shape (n,)
        The sum that each row must have.
    demand : array of shape (m,)
        The sum that each column must have. Its total must be that of `supply`.

    Returns
    -------
    ndarray of shape (n, m)
        A plan with just those sums.

    Examples
    --------
    >>> from emdlab.lab.algorithms.distance import rounded
    >>> halves = np.array([0.5, 0.5])
    >>> rounded(np.array([[0.6, 0.0], [0.0, 0.4]]), halves, halves)
    array([[0.5, 0. ],
           [0. , 0.5]])
    """
    plan = plan * _shrinkage(plan.sum(axis=1), supply)[:, None]
    plan *= _shrinkage(plan.sum(axis=0), demand)
    unsent, unmet = np.maximum(supply - plan.sum(axis=1), 0), np.maximum(demand - plan.sum(axis=0), 0)
    return plan + np.outer(unsent, unmet / (unmet.sum() or 1.0))


def _shrinkage(held: Floats, allowed: Floats) -> Floats:
    return np.divide(allowed, held, out=np.ones(len(held)), where=held > allowed)


def sliced(a: PointSet, b: PointSet, rng: Generator, norm: float = 2.0, projections: int = 50) -> float:
    """POT's sliced distance: the mean EMD of the projections onto random lines. Never above the EMD.

    Each direction has length 1 in the dual norm, so by Hoelder's inequality projecting lengthens no pair.
    """
    require_equal_totals(a, b)
    if type(projections) is not int or projections < 1:
        raise InputError(f"projections must be a whole number of 1 or more, not {projections!r}")
    directions = rng.normal(size=(projections, a.dim))
    directions /= length(directions, math.inf if norm == 1 else 1 / (1 - 1 / norm))[:, None]
    first, second = a.points - a.center_of_mass, b.points - a.center_of_mass
    return float(
        ot.sliced_wasserstein_distance(first, second, a.shares, b.shares, p=1, projections=directions.T)
    )


def bsp(a: PointSet, b: PointSet, rng: Generator, norm: float = 2.0, matchings: int = 64) -> Any:
    """POT's BSP-OT: several matchings, each from one random partition of space, merged into a cheaper one.

    It proves nothing. POT merges by the sum of |x|^p over the coordinates, for a whole p, or by the largest
    |x|. So under L_2 it aims at squared lengths, and the lab then costs its plan with the lengths.
    """
    if type(matchings) is not int or matchings < 1:
        raise InputError(f"matchings must be a whole number of 1 or more, not {matchings!r}")
    if not hasattr(ot, "bsp"):
        raise Skip(f"BSP-OT needs POT 0.9.7 or later, and this is POT {ot.__version__}")
    require_equal_totals(a, b)
    if len(a) != len(b) or np.ptp(a.weights) or np.ptp(b.weights):
        raise Skip("the algorithm needs equally many points, all of one weight")
    first, second = a.points - a.points[0], b.points - a.points[0]
    unit = max(np.abs(first).max(), np.abs(second).max()) or 1.0  # POT's powers must stay in range.
    partners = ot.bsp.compute_bspot_bijection(
        np.ascontiguousarray(first / unit),
        np.ascontiguousarray(second / unit),
        n_plans=matchings,
        p=-1 if norm == math.inf else round(norm),
        gaussian_slicing=a.dim <= 3,  # In more dimensions this heuristic is slower and no closer.
        seed=int(rng.integers(2**31)),
    )[1]
    return coo_array((a.shares, (np.arange(len(a)), partners)), shape=(len(a), len(b)))


def greedy(a: PointSet, b: PointSet, norm: float = 2.0) -> Any:
    """Move as much as possible along the shortest pair that can still carry mass, and repeat.

    Of equally long pairs the one with the lower row comes first, and then the one with the lower column.
    NumPy's default sort would order them by what the processor can vectorise.
    """
    supply, demand = (a.shares, b.shares) if equal_totals(a, b) else (a.weights.copy(), b.weights.copy())
    order = _table(a, b, norm).ravel().argsort(kind="stable")
    rows, columns, masses = _fill_in_order(order, supply, demand)
    return coo_array((masses, (rows, columns)), shape=(len(a), len(b)))


@kernel
def _fill_in_order(order: Ints, supply: Floats, demand: Floats) -> tuple[Ints, Ints, Floats]:
    room = len(supply) + len(demand)  # Each pair that is used empties one of its ends.
    rows, columns, masses, count = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room), 0
    for pair in order:
        row, column = pair // len(demand), pair % len(demand)
        mass = min(supply[row], demand[column])
        if mass > 0:
            supply[row] -= mass
            demand[column] -= mass
            rows[count], columns[count], masses[count] = row, column, mass
            count += 1
    return rows[:count], columns[:count], masses[:count]


def require_equal_totals(a: PointSet, b: PointSet) -> None:
    if not equal_totals(a, b):
        raise Skip("the algorithm needs sets of equal total weight")


def _table(a: PointSet, b: PointSet, p: float) -> Floats:
    require_memory(40.0 * len(a) * len(b), f"a dense plan for {len(a):,} and {len(b):,} points", "lower n")
    return distance_table(a.points, b.points, p)
