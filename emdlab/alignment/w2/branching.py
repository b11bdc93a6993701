"""The proof of a W2 alignment: halve the boxes of rotations, level by level, until none can hold a better."""

import functools
import math
from collections.abc import Callable
from queue import SimpleQueue

import numpy as np

from emdlab.alignment.w2.boxes import RotationBoxes, RotationSpace
from emdlab.alignment.w2.misfits import PartSolver
from emdlab.alignment.w2.search import RotationSearch
from emdlab.geometry.arrays import Floats
from emdlab.limits import free_memory, thread_count
from emdlab.threads import StoppablePool

_FIRST_EXCESS = 0.5
"""No misfit is above 2, so boxes with a larger excess than this would seldom close."""
_FINEST_AUCTION = 0.02
"""Below this excess, as a share of the best misfit, the simplex takes over from the auction."""
_CAP = 32
"""The auction cuts costs down to this many times the mean cost that would close the box."""
_BYTES_PER_BOX, _BYTES_PER_PRICE, _BYTES_PER_TABLE_ENTRY = 300, 16, 12


def branch(search: RotationSearch, max_cells: float, max_memory: float) -> None:
    """Raise `search.lower` to its target, or until a limit is met or only rounding is left.

    A box's bound is the misfit at its centre less its excess. That holds only if an optimum is in the box.
    But some box holds one, and so the least of all the boxes' bounds is a lower bound.
    """
    space = RotationSpace(search.form, search.problem.orientations)
    boxes = space.whole
    while space.excess(boxes.half, boxes.centers[:, 1], search.misfit).min() > _FIRST_EXCESS:
        boxes = boxes.halved(space.best_split(boxes.half, search.misfit))
    bounds, closed = np.full(len(boxes.frames), search.lower), math.inf
    prices = np.zeros((len(bounds), sum(len(each.part.rows) for each in search.solvers if each.can_bid)))
    with _Centers(search, space) as centers:
        while True:
            excess = space.excess(boxes.half, boxes.centers[:, 1], search.misfit)
            at_center, unresolved = centers.bounded(boxes, prices, float(excess.mean()), max_cells)
            bounds = np.maximum(bounds, at_center - excess)
            search.lower = max(search.lower, min(closed, float(bounds.min())))
            if not search.is_over and at_center.min() < (search.misfit + search.target) / 2:
                search.descend(space.rotations(boxes.taken(at_center.argmin(keepdims=True)))[0])
            is_open = (bounds < search.target) & (excess > unresolved)
            closed, kept = (
                min(closed, float(bounds.min(where=~is_open, initial=np.inf))),
                is_open.nonzero()[0],
            )
            if search.is_over or not len(kept):
                return
            if 2 * len(kept) * (_BYTES_PER_BOX + _BYTES_PER_PRICE * prices.shape[1]) > max_memory:
                search.limit = "memory_limit"
                return
            boxes = boxes.taken(kept).halved(space.best_split(boxes.half, search.misfit))
            bounds, prices = bounds[kept.repeat(2)], prices[kept.repeat(2)]


class _Centers:
    """Bounds the misfits at the centres of boxes, on several threads.

    Each batch starts from the same basis, so the answer does not depend on which thread takes it.
    """

    def __init__(self, search: RotationSearch, space: RotationSpace) -> None:
        self._search, self._space, self._is_closed = search, space, False
        threads, table = (
            thread_count(search.problem.budget.n_jobs),
            _BYTES_PER_TABLE_ENTRY * search.form.table_size,
        )
        if threads > 1 and table > 2**24:
            threads = min(threads, max(int(free_memory()[0] / 2 / table), 1))
        self._pool = StoppablePool(threads) if threads > 1 else None
        self._idle: SimpleQueue[list[PartSolver]] = SimpleQueue()
        for _ in range(threads):
            self._idle.put([PartSolver(search.form, part) for part in search.form.parts])

    def __enter__(self) -> "_Centers":
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closed = True
        if self._pool:
            self._pool.close()

    def bounded(self, boxes: RotationBoxes, prices: Floats, excess: float, max_cells: float) -> Floats:
        """Two rows: lower bounds to within about `excess`, and what rounding leaves unresolved of each.

        Boxes that a limit leaves out get zeros.
        """
        search, found = self._search, np.zeros((2, len(prices)))
        count = int(min(len(prices), max_cells - search.cells))
        batches = [slice(k, min(k + search.batch_size, count)) for k in range(0, count, search.batch_size)]
        tasks: list[Callable[[], Floats]] = [
            functools.partial(self._batch, boxes.taken(batch), prices[batch], excess) for batch in batches
        ]
        if self._pool and len(batches) > 1:
            tasks = [self._pool.start(task) for task in tasks]
        for batch, task in zip(batches, tasks, strict=True):
            found[:, batch] = task()
            search.cells += batch.stop - batch.start
            if search.report():
                break
        if count < len(prices):
            search.limit = search.limit or "cell_limit"
        return found

    def _batch(self, boxes: RotationBoxes, prices: Floats, excess: float) -> Floats:
        search, rotations, solvers = self._search, self._space.rotations(boxes), self._idle.get()
        found, used = np.zeros((2, len(rotations))), 0
        try:
            for solver, best in zip(solvers, search.solvers, strict=True):
                share, size = solver.part.share, len(solver.part.rows)
                if solver.can_bid and excess > _FINEST_AUCTION * search.misfit:
                    own, used = prices[:, used : used + size], used + size
                    cap = _CAP * (search.misfit + excess) / share
                    found[0] += share * solver.bid_on(rotations, own, excess, cap)
                else:
                    solver.take_basis_of(best)
                    lower, value, _ = solver.solved(rotations, 0.0, excess / 16, self._must_stop)
                    found += share * np.array([lower, value - lower])
        finally:
            self._idle.put(solvers)
        return found

    def _must_stop(self) -> bool:
        """Asked by the threads, which may not call the caller's `progress`."""
        budget = self._search.problem.budget
        return self._is_closed or budget.seconds >= budget.time_limit
