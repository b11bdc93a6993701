"""A first basis for a wide table: a few rows against thousands of columns.

`simplex.start` reads a whole row for each column that it fills. For 2 rows and 66,000 columns that takes
seconds, and leaves thousands of pivots to make. Here each row sorts the columns once instead.
"""

import numpy as np

from emdlab.geometry.arrays import Floats, Ints
from emdlab.limits import heed
from emdlab.transport.shortlist import staircase

_LEAST_COLUMNS = 4000


def is_wide(rows: int, columns: int) -> bool:
    """Whether `wide_basis` is much quicker than `simplex.start` on a table of this shape."""
    return columns >= max(_LEAST_COLUMNS, 100 * rows, rows**2)


def wide_basis(supply: Ints, cost: Floats) -> tuple[Ints, Ints]:
    """The parents and preorder of a basis, which for one or two rows is optimal.

    Each row in turn fills the columns where it is cheapest in comparison with the best of the later rows.
    """
    rows, columns = cost.shape
    order, filled = np.arange(columns), 0
    for row, supplied in enumerate(np.cumsum(supply[: rows - 1])):
        heed()
        rest = order[filled:]
        advantage = cost[row + 1 :].min(axis=0) - cost[row]
        rest[:] = rest[np.argsort(-advantage[rest], kind="stable")]
        filled = int(np.searchsorted(np.cumsum(-supply[rows + order]), supplied))
    return staircase(supply, rows, np.arange(rows), order)
