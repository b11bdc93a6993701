"""The warm simplex and the auction on a short list of arcs for each row, for costs too many to store.

The caller looks through a row's arcs and offers them to its list. An arc's *value* is its cost plus its
column's potential, or price. Whatever those are, the rows' least values complete them to a feasible dual.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import helper, int64, uint32
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.simplex import Basis, _pivot

_WIDTH = 48
_BLOCK = 4
"""The best arc of this many rows enters."""


class Shortlist(NamedTuple):
    counts: Ints
    columns: NDArray[np.uint32]
    costs: Floats
    ceilings: Floats
    """When a row was listed, none of the arcs left out had a lower value than this."""


def empty_shortlist(rows: int) -> Shortlist:
    arcs = np.zeros((rows, _WIDTH), np.uint32), np.empty((rows, _WIDTH))
    return Shortlist(np.zeros(rows, np.int64), *arcs, np.empty(rows))


@helper
def begin_row(arcs: Shortlist, row: int, ceiling: float) -> None:
    arcs.counts[row], arcs.ceilings[row] = 0, ceiling


@helper
def best_listed(arcs: Shortlist, row: int, prices: Floats) -> tuple[int, float, float]:
    """A row's best listed column, its value, and a bound on every other value, if no price has fallen."""
    columns, costs = arcs.columns[row], arcs.costs[row]
    best, least, second = columns[0], np.inf, arcs.ceilings[row]
    for place in range(arcs.counts[row]):
        value = costs[place] + prices[columns[place]]
        worse = value if value > least else least
        second, best = worse if worse < second else second, columns[place] if value < least else best
        least = value if value < least else least
    return int64(best), least, second


@helper
def _make_room(arcs: Shortlist, row: int, prices: Floats) -> None:
    """Lower a row's ceiling until half of its list is free. The best arc stays, even among ties."""
    columns, costs = arcs.columns[row], arcs.costs[row]
    least = best_listed(arcs, row, prices)[1]
    for share in (0.6, 0.5, 0.3, 0.1, 0.01, 0.0):
        arcs.ceilings[row], count = least + share * (arcs.ceilings[row] - least), np.uint64(0)
        for place in range(arcs.counts[row]):
            columns[count], costs[count] = columns[place], costs[place]
            count += np.uint64(costs[place] + prices[columns[place]] <= arcs.ceilings[row])
        arcs.counts[row] = count
        if count <= _WIDTH // 2:
            return
    arcs.counts[row] = _WIDTH // 2


@helper
def offer(arcs: Shortlist, row: int, all_costs: Floats, prices: Floats, first: int, last: int) -> None:
    """List those of a run of columns that are below the row's ceiling. A run is at most half a list."""
    if arcs.counts[row] + last - first > _WIDTH:
        _make_room(arcs, row, prices)
    columns, costs, count, ceiling = (
        arcs.columns[row],
        arcs.costs[row],
        np.uint64(arcs.counts[row]),
        arcs.ceilings[row],
    )
    for column in range(np.uint64(first), np.uint64(last)):
        columns[count], costs[count] = column, all_costs[column]
        count += np.uint64(all_costs[column] + prices[column] < ceiling)
    arcs.counts[row] = count


class Bidders(NamedTuple):
    """An auction in progress, between equally many rows and columns."""

    prices: Floats
    partner: Ints
    """The column that each row bid for last."""
    owner: Ints
    waiting: Ints
    """A ring of the rows that have no column."""


class Queue(NamedTuple):
    """Where that ring begins, its length, and how many more bids may be made."""

    first: int
    length: int
    bids_left: int


@helper
def bid_listed(bidders: Bidders, arcs: Shortlist, queue: Queue, step: float, spare: int) -> Queue:
    """Let the waiting rows bid, by at least `step`, until no more than `spare` wait.

    It also stops if prices have outrun the list of the first in the queue, which must then be made again.
    """
    (first, count, bids_left), waiting, size = queue, bidders.waiting, len(bidders.waiting)
    while count > spare and bids_left > 0:
        row = waiting[first]
        column, least, second = best_listed(arcs, row, bidders.prices)
        if least > second:
            break
        bidders.prices[column] += max(second - least, step)
        outbid, bidders.owner[column], bidders.partner[row] = bidders.owner[column], row, column
        waiting[first + count - size * (first + count >= size)] = outbid
        first, count, bids_left = first + 1 if first + 1 < size else 0, count - (outbid < 0), bids_left - 1
    return Queue(first, count, bids_left)


@helper
def pivot_listed(basis: Basis, rows: int, arcs: Shortlist, tolerance: float, max_pivots: int) -> int:
    """Pivot until no listed arc gains more than `tolerance`. Returns the number of pivots.

    A last row of surplus costs nothing to any column, and has no list.
    """
    potential, prices, pivots, row, clean_rows = basis.potential, basis.potential[rows:], 0, 0, 0
    while clean_rows < rows and pivots < max_pivots:
        gain, best_row, best_column = tolerance, -1, 0
        for _ in range(_BLOCK):
            if row < len(arcs.costs):
                column, least, _ = best_listed(arcs, row, prices)
            else:
                column, least = 0, prices[0]
                for other in range(len(prices)):
                    if prices[other] < least:
                        column, least = other, prices[other]
            if potential[row] - least > gain:
                gain, best_row, best_column = potential[row] - least, row, column
            row = row + 1 if row + 1 < rows else 0
        if best_row < 0:
            clean_rows += _BLOCK
            continue
        _pivot(basis, rows, uint32(best_row), uint32(rows + best_column), gain)
        pivots, clean_rows = pivots + 1, 0
        if best_row == len(arcs.costs):  # The surplus has many arcs, so it keeps its turn.
            row = best_row
    return pivots


def staircase(supply: Ints, rows: int, row_order: Ints, column_order: Ints) -> tuple[Ints, Ints]:
    """The parents and preorder of the basis that pairs rows and columns in the given orders.

    `row_order` must begin with the root, 0. A row that runs out together with a column goes on to the next
    row first, so an arc without flow leads from a row up to its parent.
    """
    columns = rows + column_order
    ends = np.concatenate([np.cumsum(supply[row_order])[:-1], np.cumsum(-supply[columns])[:-1]])
    entering = np.concatenate([row_order[1:], columns[1:]])[np.argsort(ends, kind="stable")]
    order = np.concatenate([[0, columns[0]], entering])
    places, is_row = np.arange(len(order)), order < rows
    last_row, last_column = (np.maximum.accumulate(places * side) for side in (is_row, ~is_row))
    parent = np.empty_like(order)
    parent[order] = order[np.where(is_row, last_column, last_row)]
    return parent, order
