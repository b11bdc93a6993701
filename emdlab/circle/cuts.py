"""Opening the circle at a point: the cost of every cut, and Theorem 3's random cut."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from emdlab.circle.arcs import StepFunction, arcs_between
from emdlab.circle.exact import canonical_plan
from emdlab.circle.sides import as_side, center, check_period, uncentered
from emdlab.circle.tokens import check_seed, check_whole
from emdlab.claims.brody_liang_sun import RANDOM_CUT
from emdlab.claims.model import Setting
from emdlab.errors import InputError, check_positive
from emdlab.geometry.arrays import Floats, as_coordinates, frozen
from emdlab.geometry.point_set import PointSet
from emdlab.results import Transport


@dataclass(frozen=True, eq=False)
class CutProfile:
    """The cost of every way to open a circle into a line, as `cut_profile` returns it.

    A cut at p makes p the leftmost point of the line. All cuts between two neighbouring input positions
    cost the same, so the profile has one entry for each such arc.

    Attributes
    ----------
    period : float
        The circumference.
    optimum : float
        The EMD on the circle, which is the least of the costs.
    cuts : ndarray
        The distinct input positions, sorted, in [0, period). Arc k ends at ``cuts[k]``, inclusive.
    lengths : ndarray
        The length of each arc.
    costs : ndarray
        The EMD on the line that a cut in each arc gives.

    Examples
    --------
    >>> profile = emdlab.circle.cut_profile([1, 3], [5, 4], period=8)
    >>> profile.cuts, profile.costs
    (array([1., 3., 4., 5.]), array([2.5, 2.5, 5.5, 2.5]))
    """

    period: float
    optimum: float
    cuts: Floats = field(repr=False)
    lengths: Floats = field(repr=False)
    costs: Floats = field(repr=False)

    def cost_at(self, cuts: ArrayLike) -> Floats:
        """Look up the cost of some cuts.

        Parameters
        ----------
        cuts : float or array_like
            The places at which to open the circle.

        Returns
        -------
        ndarray
            The EMD on the line for each, in the shape of `cuts`.

        Examples
        --------
        >>> profile = emdlab.circle.cut_profile([1, 3], [5, 4], period=8)
        >>> profile.cost_at([0, 4])
        array([2.5, 5.5])
        """
        given = as_coordinates(cuts, "cuts")
        center(given.reshape(-1), self.period)
        return self.costs[np.searchsorted(self.cuts, uncentered(given, self.period)) % len(self.cuts)]

    def probability_within(self, factor: float) -> float:
        """The exact chance that a uniformly random cut is nearly optimal.

        With integer positions and period, it is also the chance for a random integer cut, which Brody, Liang
        and Sun's Theorem 3 bounds from below.

        Parameters
        ----------
        factor : float
            The most that the cut may cost, as a multiple of the optimum.

        Returns
        -------
        float
            The share of the circle on which a cut costs no more than that.

        Raises
        ------
        InputError
            If `factor` is not positive.

        Examples
        --------
        >>> profile = emdlab.circle.cut_profile([1, 3], [5, 4], period=8)
        >>> profile.probability_within(1.0)
        0.875
        """
        good = self.costs <= check_positive("factor", factor) * self.optimum
        return float(self.lengths[good].sum() / self.lengths.sum())


def cut_profile(a: PointSet | ArrayLike, b: PointSet | ArrayLike, *, period: float) -> CutProfile:
    """The cost of every cut of the circle at once, in O(n log n) time.

    Parameters
    ----------
    a, b : array_like of shape (n,), PointSet or data frame
        Positions on the circle; those outside the period wrap. Give weights through a one-dimensional
        `PointSet` or a frame. Each side is scaled to mass 1. Times of day will do, as text or as objects.
    period : float
        The circumference, such as 360 for degrees or 24 for hours.

    Returns
    -------
    CutProfile
        The costs, arc by arc.

    Raises
    ------
    InputError
        If a side is empty or has more than one coordinate, or `period` is not positive.

    Examples
    --------
    >>> emdlab.circle.cut_profile([1, 3], [5, 4], period=8).optimum
    2.5
    """
    period = check_period(period)
    arcs = arcs_between(as_side(a, "a", period), as_side(b, "b", period), period)
    optimum = arcs.cost()
    columns = uncentered(arcs.ends, period), arcs.lengths, optimum + _excess(arcs, period)
    turn = -int(np.searchsorted(arcs.ends, 0.0))
    return CutProfile(period, optimum, *(frozen(np.roll(column, turn)) for column in columns))


def _excess(arcs: StepFunction, period: float) -> Floats:
    """What each arc's cut costs beyond the optimum.

    Away from the median, the cost rises at the rate (length at nearer levels) - (length at farther ones).
    Summing those rises outwards cancels nothing.
    """
    excess = np.zeros(len(arcs.levels))
    for heights in (arcs.levels, -arcs.levels):
        outwards = np.flatnonzero(heights > 0)
        outwards = outwards[np.argsort(heights[outwards])]
        farther = np.cumsum(arcs.lengths[outwards[::-1]])[::-1]
        rates = np.maximum(period - 2 * farther, 0)
        excess[outwards] = np.cumsum(rates * np.diff(heights[outwards], prepend=0))
    return excess


def cut_emd(
    a: PointSet | ArrayLike, b: PointSet | ArrayLike, *, period: float, cut: float, plan: bool = False
) -> Transport:
    """The EMD on the line that starts at `cut` and runs once around the circle.

    This is Brody, Liang and Sun's EMD(C_p), per unit of mass.

    Parameters
    ----------
    a, b : array_like of shape (n,), PointSet or data frame
        Positions on the circle; those outside the period wrap. Give weights through a one-dimensional
        `PointSet` or a frame. Each side is scaled to mass 1. Times of day will do, as text or as objects.
    period : float
        The circumference, such as 360 for degrees or 24 for hours.
    cut : float
        The place that no mass may cross.
    plan : bool, default False
        Whether to build the plan too, which makes the sorting slower.

    Returns
    -------
    Transport
        Its `value` is an upper bound on the EMD on the circle, and its `lower` is 0.

    Raises
    ------
    InputError
        If a side is empty or has more than one coordinate, or `period` is not positive.

    Examples
    --------
    >>> emdlab.circle.cut_emd([10], [350], period=360, cut=0).value
    340.0
    """
    period = check_period(period)
    first, second = as_side(a, "a", period, traced=plan), as_side(b, "b", period, traced=plan)
    if np.ndim(cut) != 0:
        raise InputError(f"cut must be one position, not {cut!r}; cut_profile gives the cost of many")
    (place,) = as_side(cut, "cut", period).positions
    arcs = arcs_between(first, second, period)
    return Transport(
        value=arcs.cost(arcs.levels[np.searchsorted(arcs.ends, place) % len(arcs.ends)]),
        lower=0.0,
        plan=canonical_plan(first, second, place) if plan else None,
        stats={"cut": float(uncentered(place, period)), "period": period},
    )


def random_cut_emd(
    a: PointSet | ArrayLike,
    b: PointSet | ArrayLike,
    *,
    period: float,
    eps: float = 0.1,
    cuts: int = 1,
    seed: int = 0,
    plan: bool = False,
) -> Transport:
    """The cheapest of some uniformly random cuts (Brody, Liang and Sun, Theorem 3).

    One cut is within 1 + 10 eps of the optimum with probability at least eps.

    Parameters
    ----------
    a, b : array_like of shape (n,), PointSet or data frame
        Positions on the circle; those outside the period wrap. Give weights through a one-dimensional
        `PointSet` or a frame. Each side is scaled to mass 1. Times of day will do, as text or as objects.
    period : float
        The circumference, such as 360 for degrees or 24 for hours.
    eps : float, default 0.1
        Which guarantee to report. It does not change the answer. From 1/6 on, the theorem gives none.
    cuts : int, default 1
        How many cuts to try.
    seed : int, default 0
        The seed of the cuts.
    plan : bool, default False
        Whether to build the plan too, which makes the sorting slower.

    Returns
    -------
    Transport
        The best cut's EMD, with its place in ``stats["cut"]``.

    Raises
    ------
    InputError
        If a side is empty or has more than one coordinate, or `period` is not positive.

    Examples
    --------
    >>> emdlab.circle.random_cut_emd([10], [350], period=360, cuts=20).value
    20.0
    """
    period, eps = check_period(period), check_positive("eps", eps)
    cuts = check_whole("cuts", cuts, 1, 10**7)
    places = np.random.default_rng(check_seed(seed)).uniform(0, period, cuts)
    best = places[np.argmin(cut_profile(a, b, period=period).cost_at(places))] if cuts > 1 else places[0]
    answer = cut_emd(a, b, period=period, cut=best, plan=plan)
    if eps >= 1 / 6:
        return answer
    once = RANDOM_CUT.guarantee(Setting(d=1, eps=eps))
    return replace(answer, guarantee=replace(once, failure_probability=once.failure_probability**cuts))
