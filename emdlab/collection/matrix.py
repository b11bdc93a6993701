"""`pairwise`: the distance from every set to every other."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from emdlab.collection.comparison import Collection, Comparison, Item, named
from emdlab.collection.small import SmallSets
from emdlab.collection.thread_pool import CountCallback, ThreadPool
from emdlab.geometry.arrays import Floats, Ints
from emdlab.limits import require_memory

_GOOD_GAP = 1e-10


@dataclass(frozen=True, kw_only=True, eq=False)
class Distances:
    """What `pairwise` returns: a bracket on the distance of each pair.

    Attributes
    ----------
    value, lower : ndarray of shape (rows, columns)
        ``lower[i, j] <= optimum <= value[i, j]``. A pair that was never finished has NaN and 0.
    symmetric : bool
        Whether each pair was solved once, so that both matrices equal their transposes exactly.
    status : str
        "converged", or the name of a limit that some pair met.
    partial : bool
        Whether some pair left mass behind, because its totals differ or because of `keep`.

    Examples
    --------
    >>> found = emdlab.pairwise([[0, 1], [2, 3]])
    >>> found.value.tolist(), found.symmetric
    ([[0.0, 2.0], [2.0, 0.0]], True)
    """

    value: Floats
    lower: Floats
    symmetric: bool
    status: str
    partial: bool


def pairwise(
    sets: Collection,
    others: Collection | None = None,
    *,
    under: str | None = None,
    n_jobs: int = -1,
    progress: CountCallback | None = None,
    **options: Any,
) -> Distances:
    """The matrix of distances from each of `sets` to each of `others`, or among `sets`.

    Entry [i, j] is ``emd(sets[i], others[j])``, or with a motion ``align(sets[i], others[j], under)``. Among
    `sets`, a symmetric distance is solved once for each pair. It is not symmetric under similarity, under
    turns with ``p != 2``, for the cost "hausdorff", or from a `start`.

    Parameters
    ----------
    sets : list, mapping, or array of shape (N, n, d)
        The rows. Each is a `PointSet`, an array, a data frame or a `SimplexSet`. Errors use a mapping's keys.
    others : list, mapping or array, optional
        The columns, if they are not `sets` again.
    under : {None, "translation", "rotation", "rigid", "similarity"}, default None
        The motions of the second set of each pair to choose from. None compares the sets where they lie.
    n_jobs : int, default -1
        The number of threads; -1 is one for each core. The answer does not depend on it.
    progress : callable, optional
        Called as ``progress(done, total)``. If it returns True the work stops, with the status "interrupted".
    **options
        These go to `align`, or without a motion to `emd`, `ptd` or `w2`: `cost`, `p`, `method`, `eps`,
        `keep`, `by_label`, `reflections`, `scale_range`, `start`, and a `time_limit` for each pair. Every
        `cost` works without a motion too.

    Returns
    -------
    Distances
        The matrices `value` and `lower`, with ``lower <= optimum <= value`` in each entry.

    Raises
    ------
    InputError
        If a set is bad, the dimensions differ, or the options do not go together. It names the set or pair.

    See Also
    --------
    nearest : The few closest sets, without solving every pair.

    Examples
    --------
    >>> sticks = [[[0, 0], [2, 0]], [[5, 5], [5, 7]], [[0, 0], [4, 0]]]
    >>> emdlab.pairwise(sticks, under="rigid", cost="w2").value.round(6)
    array([[0., 0., 1.],
           [0., 0., 1.],
           [1., 1., 0.]])
    """
    comparison, rows = Comparison.of(under, **options), named(sets, "sets")
    items = comparison.items(rows if others is None else rows + named(others, "others"))
    table = _Table(comparison, items, len(rows), n_jobs, progress)
    table.pool.run(table.settle, table.jobs())
    return Distances(
        value=table.value,
        lower=table.lower,
        symmetric=table.symmetric,
        status="interrupted" if table.pool.stopping else min(table.limits, default="converged"),
        partial=table.partial,
    )


class _Job(NamedTuple):
    row: int
    columns: Ints
    """Places in the list of all items, where `others` follow `sets`."""
    is_batch: bool


class _Table:
    """The matrices while they fill. No two jobs write the same entry."""

    def __init__(
        self,
        comparison: Comparison,
        items: list[Item],
        rows: int,
        n_jobs: int,
        progress: CountCallback | None,
    ) -> None:
        self._comparison, self._items = comparison, items
        among = len(items) == rows
        self._first_column = 0 if among else rows
        shape = rows, len(items) - self._first_column
        require_memory(
            16.0 * shape[0] * shape[1], f"a matrix of {shape[0]:,} by {shape[1]:,}", "use fewer sets"
        )
        self.value, self.lower = np.full(shape, np.nan), np.zeros(shape)
        self.symmetric = among and comparison.is_symmetric(items[0].shape.dim)
        self.limits, self.partial = set[str](), False
        self._zero_diagonal = among and comparison.allows_identity
        if self._zero_diagonal:
            np.fill_diagonal(self.value, 0.0)
        total = (self.value.size - rows * self._zero_diagonal) // (1 + self.symmetric)
        self.pool = ThreadPool(n_jobs, total, progress)
        plain = comparison.cost in ("emd", "ptd") and comparison.options.keys() <= {"eps", "time_limit"}
        self._small = None
        if plain and not comparison.under:
            shapes = [item.shape for item in items]
            self._small = SmallSets(shapes, comparison.p, normalize=comparison.cost == "ptd")

    def jobs(self) -> Iterator[_Job]:
        for row in range(len(self.value)):
            columns = np.arange(row if self.symmetric else self._first_column, len(self._items))
            columns = columns[columns != row] if self._zero_diagonal else columns
            batches, singles = self._small.batches(row, columns) if self._small else ([], columns)
            yield from (_Job(row, batch, True) for batch in batches)
            yield from (_Job(row, single, False) for single in singles.reshape(-1, 1))

    def settle(self, job: _Job) -> int:
        row, left = job.row, job.columns
        if job.is_batch and self._small:
            values, lowers = self._small.solve(row, left)
            self._enter(row, left, values, lowers)
            left = left[~(values - lowers <= _GOOD_GAP * values)]
        for column in left:
            found = self._comparison.measure(
                self._items[row], self._items[column], lambda _: self.pool.stopping
            )
            if found.status == "interrupted":
                return 0
            self._enter(row, column, found.value, found.lower)
            self.limits.update({found.status} - {"converged"})
            if found.partial:
                self.partial = True
        return len(job.columns)

    def _enter(self, row: int, columns: Ints, values: Floats | float, lowers: Floats | float) -> None:
        place = row, columns - self._first_column
        for entries in (place, place[::-1]) if self.symmetric else (place,):
            self.value[entries], self.lower[entries] = values, lowers
