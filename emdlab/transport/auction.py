"""An auction for square assignment problems, for when a rough lower bound soon beats an exact one late.

Costs and prices are 32-bit integers, so eight go through the processor at once and nothing is rounded. Any
prices prove a bound, so the bidding may be as coarse, and stop as early, as the caller likes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import helper, int64, paced

Int32s = NDArray[np.int32]

UNIT = 2.0**26
"""Integers to a unit of length. Costs beyond four units are cut down, which only lowers a bound."""
_LARGEST_COST = 2**28
"""Costs lie in [0, this]. Then so do settled prices, and no sum in a round of bids reaches 2^31."""
_LARGEST_STEP = 2**26
_PADDING = 2**31 - 2**29
_MOST = 2**31 - 1
_LANES = 32
_KEPT_PRICE = 13
"""The low bits of a price that do not fit in 16."""


class Market(NamedTuple):
    """Rows bid for columns. Columns beyond the last real one pad each row, at a price that nobody pays.

    The low bits of a cost are 0, and those of a price are its column. So one minimum finds both.
    """

    costs: Int32s
    prices: Int32s
    partner: Int32s
    """The column that each row bid for last."""
    owner: Int32s
    waiting: Int32s
    high_bits: int


def new_market(size: int) -> Market:
    width = -(-size // _LANES) * _LANES
    costs, prices = np.zeros((size, width), np.int32), np.full(width, _PADDING, np.int32)
    partner, owner, waiting = np.zeros((3, width), np.int32)
    return Market(costs, prices, partner, owner, waiting, -(1 << (width - 1).bit_length()))


@helper
def entry(market: Market, cost: Any) -> Any:
    """A cost of 0 or more, in single precision, rounded down to what the table can hold."""
    most = np.float32(_LARGEST_COST)
    return np.int32(cost if cost < most else most) & np.int32(market.high_bits)


@helper
def least_offer(costs: Int32s, prices: Int32s) -> Any:
    least = np.int32(_MOST)
    for column in range(len(costs)):
        least = min(least, np.int32(costs[column] + prices[column]))
    return least


@helper
def _lead(costs: Int32s, prices: Int32s, least: Any) -> int:
    """How much dearer the next best column is. The best itself wraps round to the largest gap."""
    gap, above = np.uint32(_MOST), np.int32(least + 1)
    for column in range(len(costs)):
        gap = min(gap, np.uint32(np.int32(costs[column] + prices[column]) - above))
    return int64(gap)


@helper
def bid(market: Market, step: float, spare: int) -> None:
    """Let every row bid afresh, by at least `step`, until no more than `spare` are without a column."""
    size, high_bits, prices, waiting = len(market.costs), market.high_bits, market.prices, market.waiting
    least_raise = int(min(max(step, -4.0 * high_bits), _LARGEST_STEP))
    for row in range(size):
        waiting[row], market.owner[row] = row, -1
    count, first, last, bids, work = size, 0, 0, 0, 0
    while count > spare or bids < size:
        bids, work = bids + 1, paced(work + size)
        row = waiting[np.uint64(first)]
        first = first + 1 if first + 1 < size else 0
        costs = market.costs[np.uint64(row)]
        least = least_offer(costs, prices)
        column = np.uint64(least & ~high_bits)
        prices[column] += (_lead(costs, prices, least) + least_raise) & high_bits
        outbid, market.owner[column], market.partner[np.uint64(row)] = market.owner[column], row, column
        if outbid < 0:
            count -= 1
        else:
            waiting[np.uint64(last)] = outbid
            last = last + 1 if last + 1 < size else 0


@helper
def settle(market: Market) -> float:
    """A lower bound on the mean cost of any assignment. Lowers each price until a row is about to take it.

    If least[i] <= costs[i, j] + prices[j] throughout, an assignment costs at least their sums' difference.
    """
    size, prices, lowered, total = len(market.costs), market.prices, market.waiting, 0
    for column in range(len(prices)):
        lowered[column] = -_MOST
    for row in range(size):
        costs = market.costs[row]
        least = least_offer(costs, prices)
        for column in range(len(costs)):
            lowered[column] = max(lowered[column], np.int32(least - costs[column]))
        total += least
    cheapest = lowered[0]
    for column in range(size):
        total, cheapest = total - lowered[column], min(cheapest, lowered[column])
    for column in range(size):
        prices[column] = (lowered[column] - cheapest) & market.high_bits | column
    return total / size


@helper
def keep_prices(kept: NDArray[np.uint16], market: Market) -> None:
    for column in range(len(kept)):
        kept[column] = market.prices[column] >> _KEPT_PRICE


@helper
def load_prices(kept: NDArray[np.uint16], market: Market) -> None:
    for column in range(len(kept)):
        market.prices[column] = int64(kept[column]) << _KEPT_PRICE | column
