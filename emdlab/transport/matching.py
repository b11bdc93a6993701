"""The two costs that take a maximum: bottleneck matching and the directed Hausdorff distance."""

from typing import NamedTuple

import numpy as np

from emdlab.compiled import helper, kernel, paced
from emdlab.geometry.arrays import Floats, Ints


class Matching(NamedTuple):
    """Each row of a cost matrix is served by the column `partner[row]`."""

    partner: Ints
    owner: Ints
    """The row that a column serves, or -1."""
    reach: Floats
    via: Ints


def empty_matching(size: int) -> Matching:
    return Matching(
        np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64)
    )


@helper
def nearest_columns(matching: Matching, cost: Floats) -> float:
    """Serve each row by its cheapest column. Returns the largest cost used."""
    worst, work = -np.inf, 0
    for row in range(cost.shape[0]):
        best, work = 0, paced(work + 4 * cost.shape[1])
        for column in range(cost.shape[1]):
            if cost[row, column] < cost[row, best]:
                best = column
        matching.partner[row] = best
        worst = max(worst, cost[row, best])
    return worst


@helper
def cheapest_path(matching: Matching, cost: Floats, source: int, floor: float) -> tuple[int, float]:
    """The alternating path from a row to a free column whose dearest new pair is least, down to `floor`.

    Dijkstra's search with max for +. Returns the column and that cost; `via` holds the path.
    """
    columns, reach = cost.shape[1], matching.reach
    for column in range(columns):
        reach[column] = np.inf
    row, level, work = source, floor, 0
    while True:
        best, least, work = -1, np.inf, paced(work + 4 * columns)
        for column in range(columns):
            if reach[column] == -np.inf:  # Settled.
                continue
            if max(level, cost[row, column]) < reach[column]:
                reach[column], matching.via[column] = max(level, cost[row, column]), row
            if reach[column] < least or (reach[column] == least and matching.owner[column] < 0):
                best, least = column, reach[column]
        if least == np.inf or matching.owner[best] < 0:
            return best, least
        row, level, reach[best] = matching.owner[best], least, -np.inf


@kernel(allocates=False)
def bottleneck_matching(matching: Matching, cost: Floats) -> float:
    """Serve each row by a column of its own, so that the largest cost used is least. Returns that cost.

    Wherever it is abandoned, the pairs in `owner` are one to one, and none costs more than the optimum.
    """
    rows, columns = cost.shape
    for column in range(columns):
        matching.owner[column] = -1
    level, work = nearest_columns(matching, cost), 0
    for row in range(rows):
        if matching.owner[matching.partner[row]] < 0:
            matching.owner[matching.partner[row]] = row
        else:
            matching.partner[row] = -1
    for source in range(rows):
        if matching.partner[source] < 0:
            work = paced(work + cost.size)
            column, level = cheapest_path(matching, cost, source, level)
            while column >= 0:
                row = matching.via[column]
                matching.owner[column] = row
                column, matching.partner[row] = matching.partner[row], column
    return level
