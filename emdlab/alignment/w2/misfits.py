"""The misfit of many rotations at once, on the solvers of `emdlab.transport`.

The warm simplex gives a plan and a tight bound. Where a rough bound will do and points pair off, the auction
is far quicker. Each label's part is solved by itself.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from emdlab.alignment.w2.standard import LabelPart, StandardForm
from emdlab.compiled import helper, kernel, paced
from emdlab.geometry.arrays import Floats
from emdlab.transport.auction import UNIT, Market, bid, entry, new_market, settle
from emdlab.transport.ground import move_points
from emdlab.transport.scorer import MEAN, Pairs, Scorer, empty_pairs, new_scorer, read_plan
from emdlab.transport.simplex import pivot_limit, solve, start

_PIVOTS_PER_CALL = 20_000
_FEWEST_BIDDERS = 8
_DEAREST = 4 * UNIT
"""The largest cost that the auction's table holds."""


class Misfits(NamedTuple):
    """For each of some rotations."""

    lower: Floats
    value: Floats
    """That of a real plan."""
    moments: Floats
    """(rotations, d, d): the plan's mean of x y^T, from which Procrustes finds the plan's best rotation."""


class TurnedPart(NamedTuple):
    points: Floats
    others: Floats
    """(d, m), as is `turned`, the room for their images."""
    turned: Floats
    origin: Floats
    squares: Floats
    """Room for one row of squared distances."""


class PartSolver:
    """One label's transport problem under changing rotations. Each solve starts from the last one's basis."""

    def __init__(self, form: StandardForm, part: LabelPart) -> None:
        self.part, others = part, np.ascontiguousarray(form.b.points[part.columns].T)
        points, dim, count = form.a.points[part.rows], *others.shape
        self._sets = TurnedPart(points, others, np.empty((dim, count)), np.zeros(dim), np.empty(count))
        self.can_bid = part.is_uniform and len(points) == count >= _FEWEST_BIDDERS
        self._is_cold = True
        self._pairs, self._cheapest = empty_pairs(len(points) + count), empty_pairs(len(points) + count)

    @functools.cached_property
    def _scorer(self) -> Scorer:
        return new_scorer(MEAN, len(self.part.rows), len(self.part.columns), self.part.masses)

    @functools.cached_property
    def _market(self) -> Market:
        return new_market(len(self.part.rows))

    def take_basis_of(self, other: "PartSolver") -> None:
        """Start the next solve where the other solver's last one ended."""
        for own, given in zip(self._scorer.basis, other._scorer.basis, strict=True):
            np.asarray(own)[:] = given
        self._is_cold = False

    def solved(
        self, rotations: Floats, relative: float, absolute: float, stop: Callable[[], object]
    ) -> Misfits:
        """By the simplex. A bracket that rounding leaves wider than both precisions gets a finer solve.

        Once `stop` returns something true, the rotations that are left keep the bracket [0, inf].
        """
        count, done, calls = len(rotations), 0, 0
        found = Misfits(np.zeros(count), np.full(count, np.inf), np.zeros(rotations.shape))
        work = self._sets, self._scorer, self._pairs, self._cheapest
        while done < count:
            done = _solve(*work, rotations, done, self._is_cold, relative, absolute, found)
            self._is_cold, calls = False, calls + 1
            if done < count and (stop() or calls * _PIVOTS_PER_CALL > count * pivot_limit(self._scorer.cost)):
                break
        return found

    def plan(self) -> Pairs:
        """That of the last rotation solved, in the numbers and shares of the whole sets."""
        (rows, columns, shares), part = self._cheapest, self.part
        used = shares > 0
        return Pairs(part.rows[rows[used]], part.columns[columns[used]], part.share * shares[used])

    def bid_on(self, rotations: Floats, prices: Floats, step: float, cap: float) -> Floats:
        """Lower bounds by the auction, within about `step`, with costs cut down to `cap`.

        Each rotation starts from its row of `prices`, and leaves its own there.
        """
        lower, own = np.empty(len(rotations)), prices.copy()
        _bid(self._sets, self._market, rotations, own, step, _DEAREST / cap, lower)
        prices[:] = own
        return lower


@helper
def _fill_squares(row: Floats, sets: TurnedPart, i: int) -> None:
    """From differences, not from products, so that short pairs keep all their digits."""
    dim, count = sets.turned.shape
    if 2 <= dim <= 3:
        x, y, z, deep = sets.points[i, 0], sets.points[i, 1], sets.points[i, dim - 1], dim - 2.0
        xs, ys, zs = sets.turned[0], sets.turned[1], sets.turned[dim - 1]
        for j in range(count):
            row[j] = (x - xs[j]) ** 2 + (y - ys[j]) ** 2 + deep * (z - zs[j]) ** 2
        return
    for j in range(count):
        row[j] = 0.0
    for axis in range(dim):
        x, xs = sets.points[i, axis], sets.turned[axis]
        for j in range(count):
            row[j] += (x - xs[j]) ** 2


@helper
def _record_plan(
    sets: TurnedPart, scorer: Scorer, pairs: Pairs, cheapest: Pairs, found: Misfits, k: int
) -> None:
    """Keep the scorer's plan for rotation k, if it is the cheapest so far."""
    dim, count, value = len(sets.origin), read_plan(scorer, pairs), 0.0
    for pair in range(count):
        for axis in range(dim):
            gap = sets.points[pairs.rows[pair], axis] - sets.turned[axis, pairs.columns[pair]]
            value += pairs.shares[pair] * gap * gap
    if value < found.value[k]:
        found.value[k] = value
        for pair in range(len(pairs.rows)):
            cheapest.rows[pair], cheapest.columns[pair] = pairs.rows[pair], pairs.columns[pair]
            cheapest.shares[pair] = pairs.shares[pair] if pair < count else 0.0
        for first in range(dim):
            for second in range(dim):
                total = 0.0
                for pair in range(count):
                    x, y = sets.points[pairs.rows[pair], first], sets.others[second, pairs.columns[pair]]
                    total += pairs.shares[pair] * x * y
                found.moments[k, first, second] = total


@kernel(allocates=False)
def _solve(
    sets: TurnedPart,
    scorer: Scorer,
    pairs: Pairs,
    cheapest: Pairs,
    rotations: Floats,
    first: int,
    cold: bool,
    relative: float,
    absolute: float,
    found: Misfits,
) -> int:
    """Solve the rotations from `first` on. Returns the one at which it paused, or else their number.

    The simplex's tolerance follows the largest costs, and would swamp a misfit near 0. Costs that are cut
    down to a cap have a smaller tolerance, and their optimum is a lower bound too.
    """
    cost, work = scorer.cost, 0
    for k in range(first, len(rotations)):
        move_points(sets.turned, sets.others, rotations[k], sets.origin)
        for i in range(scorer.n):
            work = paced(work + sets.turned.size)
            _fill_squares(cost[i], sets, i)
        if cold and k == first:
            start(scorer.basis, cost)
        for is_capped in (False, True):
            solution = solve(scorer.basis, cost, _PIVOTS_PER_CALL)
            _record_plan(sets, scorer, pairs, cheapest, found, k)
            found.lower[k] = max(found.lower[k], solution.lower / scorer.moved)
            if not (solution.optimal or is_capped):
                return k
            if is_capped or found.value[k] - found.lower[k] <= max(relative * found.value[k], absolute):
                break
            cap = 100 * (scorer.n + scorer.m) * found.value[k]
            for i in range(scorer.n):
                for j in range(scorer.m):
                    cost[i, j] = min(cost[i, j], cap)
    return len(rotations)


@kernel(allocates=False)
def _bid(
    sets: TurnedPart,
    market: Market,
    rotations: Floats,
    prices: Floats,
    step: float,
    unit: float,
    lower: Floats,
) -> None:
    """`unit` is the auction's integers to a unit of cost. Single precision may round a cost up by 2^-24."""
    size, work = len(sets.points), 0
    for k in range(len(rotations)):
        move_points(sets.turned, sets.others, rotations[k], sets.origin)
        for i in range(size):
            work = paced(work + sets.turned.size)
            _fill_squares(sets.squares, sets, i)
            costs = market.costs[i]
            for j in range(size):
                costs[j] = entry(market, np.float32(sets.squares[j] * unit))
        for j in range(size):
            market.prices[j] = int(min(prices[k, j] * unit, _DEAREST)) & market.high_bits | j
        bid(market, step * unit, size // 32)
        lower[k] = max(settle(market) / unit * (1 - 2.0**-22), 0.0)
        for j in range(size):
            prices[k, j] = market.prices[j] / unit
