"""The exact EMD on a circle."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emdlab.circle.arcs import arcs_between
from emdlab.circle.sides import Side, as_side, check_period, uncentered
from emdlab.claims.brody_liang_sun import BEST_CUT
from emdlab.claims.model import Setting
from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.point_set import PointSet
from emdlab.results import Transport


def circular_emd(
    a: PointSet | ArrayLike, b: PointSet | ArrayLike, *, period: float, plan: bool = False
) -> Transport:
    """The exact EMD on a circle, where distance is arc length. It takes O(n log n) time.

    Parameters
    ----------
    a, b : array_like of shape (n,), PointSet or data frame
        Positions on the circle; those outside the period wrap. Give weights through a one-dimensional
        `PointSet` or a frame. Each side is scaled to mass 1. Times of day will do, as text or as objects.
    period : float
        The circumference, such as 360 for degrees or 24 for hours.
    plan : bool, default False
        Whether to build the plan too, which makes the sorting slower.

    Returns
    -------
    Transport
        Its ``stats["cut"]`` is a place in [0, period) at which the circle can be opened into a line at no
        loss. Its `plan` is None unless it was asked for.

    Raises
    ------
    InputError
        If a side is empty or has more than one coordinate, or `period` is not positive.

    Notes
    -----
    Some cut at an input point is optimal (Brody, Liang and Sun, Theorem 2). Let F(x) be the mass of `a`
    less that of `b` up to x. The cut at p costs the L1 norm of F - F(p) (their Lemma 1), which is least
    where F takes its median.

    Examples
    --------
    >>> emdlab.circular_emd([10, 100], [350, 120], period=360).value
    20.0
    >>> emdlab.circular_emd(["23:30"], ["12:15 am"], period=24).value
    0.75
    """
    period = check_period(period)
    first, second = as_side(a, "a", period, traced=plan), as_side(b, "b", period, traced=plan)
    arcs = arcs_between(first, second, period)
    cut = arcs.ends[np.argmax(arcs.levels == 0)]
    value = arcs.cost()
    return Transport(
        value=value,
        lower=value,
        plan=canonical_plan(first, second, cut) if plan else None,
        guarantee=BEST_CUT.guarantee(Setting(d=1)),
        stats={"cut": float(uncentered(cut, period)), "period": period},
    )


def canonical_plan(a: Side, b: Side, cut: float) -> Any:
    """The paper's canonical matching: open the circle at a centred position, and pair the mass in order."""
    from scipy.sparse import csr_array

    assert a.order is not None and b.order is not None
    a_turn, b_turn = (-int(np.searchsorted(side.positions, cut)) for side in (a, b))
    a_total, b_total = math.fsum(a.masses), math.fsum(b.masses)  # The same weights give the same total.
    supply, demand = np.roll(a.masses, a_turn) * b_total, np.roll(b.masses, b_turn) * a_total
    size = len(supply) + len(demand)
    rows, columns, masses = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    count = _pair_in_order(supply, demand, rows, columns, masses)
    pairs = np.roll(a.order, a_turn)[rows[:count]], np.roll(b.order, b_turn)[columns[:count]]
    return csr_array((masses[:count] / (a_total * b_total), pairs), shape=(len(supply), len(demand)))


@kernel
def _pair_in_order(supply: Floats, demand: Floats, rows: Ints, columns: Ints, masses: Floats) -> int:
    """Use up `supply` and `demand` from the left. Each step empties at least one entry."""
    i = j = count = 0
    while i < len(supply) and j < len(demand):
        mass = min(supply[i], demand[j])
        if mass > 0:
            rows[count], columns[count], masses[count] = i, j, mass
            count += 1
        supply[i] -= mass
        demand[j] -= mass
        i, j = i + (supply[i] == 0), j + (demand[j] == 0)
    return count
