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
    """The EMD on the line that results from each cut. A cut at p makes p the leftmost point.

    Every cut in the arc of length `lengths[k]` that ends at `cuts[k]`, inclusive, costs `costs[k]`.
    """

    period: float
    optimum: float
    cuts: Floats = field(repr=False)
    """The distinct input positions, sorted, in [0, period)."""
    lengths: Floats = field(repr=False)
    costs: Floats = field(repr=False)

    def cost_at(self, cuts: ArrayLike) -> Floats:
        """The cost of a cut at each of these positions."""
        given = as_coordinates(cuts, "cuts")
        center(given.reshape(-1), self.period)
        return self.costs[np.searchsorted(self.cuts, uncentered(given, self.period)) % len(self.cuts)]

    def probability_within(self, factor: float) -> float:
        """The exact probability that a uniformly random cut costs at most `factor` times the optimum.

        With integer positions and period, it is the same for a random integer cut, as in Theorem 3.
        """
        good = self.costs <= check_positive("factor", factor) * self.optimum
        return float(self.lengths[good].sum() / self.lengths.sum())


def cut_profile(a: PointSet | ArrayLike, b: PointSet | ArrayLike, *, period: float) -> CutProfile:
    """The cost of every cut, in O(n log n). The arguments are those of `circular_emd`."""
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
    """The paper's EMD(C_p): the EMD on the line that starts at `cut` and runs once around the circle."""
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
    """Brody, Liang and Sun, Theorem 3: the cheapest of `cuts` uniformly random cuts.

    One cut is within 1 + 10 eps of the optimum with probability at least eps. So `eps` only chooses which
    guarantee is reported; from 1/6 on, the theorem gives none.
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
