"""The search for a proof: halve the checker's own boxes until each is bounded above the ceiling.

`align` cannot simply write down its search. It drops boxes by symmetry, witnesses and tangents, each of which
would add to the checker. This search uses only the one bound that the checker knows, and looks for no motion.
"""

import contextlib
import functools
import math
import queue
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.tiers.steering import W_LEVELS
from emdlab.choices import Status
from emdlab.geometry.arrays import Floats, Ints
from emdlab.limits import Budget, LimitReached, thread_count
from emdlab.proof import checker
from emdlab.proof.potentials import Solutions, Tables, empty_solutions, new_solver, solve_boxes
from emdlab.threads import StoppablePool
from emdlab.transport.scorer import Scorer
from emdlab.transport.wide import is_wide, wide_basis

_W, _USES_SPREAD = np.tile(W_LEVELS, 2), np.repeat([True, False], len(W_LEVELS))
"""The multipliers of each level: every w with the usual mu, and again with mu = 0.

A few light points far out inflate the spread, which is a mean of squares, and then it is best left out.
Only sets with such a tail try the second half.
"""
_CHILD_WIDTH = 0.9
"""About the reach in half of a box, as a share of that in the whole."""
_TASK = 2_000_000
"""The entries of the tables that one thread takes on at a time: some hundredths of a second."""
_SMALL_ROUND, _LARGE_ROUND = 256, 8192
"""A round splits a quarter of the open boxes, but between these numbers, and no more than a few tasks."""


class OpenBoxes(NamedTuple):
    """Boxes that are still to be bounded or split, one to a row."""

    node: Ints
    frame: Ints
    low: Floats
    high: Floats
    bound: Floats
    """The best bound of the box and of those that it was split from."""
    level: Ints
    """Which multipliers to bound it with."""
    axis: Ints
    """The parameter to halve next."""
    basis: NDArray[Any]
    """The simplex's last basis, from which the box's halves start."""

    def take(self, rows: Any) -> "OpenBoxes":
        return OpenBoxes(*(field[rows] for field in self))


class ProofTree:
    """Every box that has been bounded, with the row of `leaves` that proves its bound.

    Bounds are on the optimum to the statement's power, in the checker's unit. Nodes are numbered as they are
    made, and the two halves of a node follow each other.
    """

    def __init__(self, cover: checker.Cover, budget: Budget) -> None:
        self._cover, self._budget, claim = cover, budget, cover.claim
        self._goal = cover.ceiling**claim.power * (1 + 2.0**-48)
        self._unit = (cover.a_radius + cover.ceiling) ** claim.power
        shares = cover.b.mass / cover.b.mass.sum()
        self._has_tail = bool(shares @ cover.radius**2 > 2 * (shares @ cover.radius) ** 2)
        self._threads = thread_count(budget.n_jobs)
        self._solvers: queue.SimpleQueue[Scorer] = queue.SimpleQueue()
        for _ in range(self._threads):
            self._solvers.put(solver := new_solver(cover.a, cover.b))
        self._task = max(1, _TASK // (solver.cost.size + 1000))
        self._bounds: list[Floats] = []
        self._rows: list[Floats] = []
        self._splits: list[tuple[Ints, Ints, Ints]] = []
        """For each round: the nodes that were split, their axes, and their first halves."""
        self.nodes, self._bytes = 0, 0
        frames, low, high = map(np.array, zip(*cover.first_boxes, strict=True))
        zeros = np.zeros(len(frames), np.int64)
        size = len(solver.basis.supply)
        bases = np.zeros((len(frames), 2 * size), np.uint16 if size < 2**16 else np.uint32)
        self._open = OpenBoxes(zeros, frames, low, high, np.full(len(frames), -math.inf), zeros, zeros, bases)
        self._stuck = math.inf
        """The least bound of a box that is open, but too small to split."""

    @property
    def _least_bound(self) -> float:
        return min(self._goal, self._stuck, self._open.bound.min(initial=math.inf))

    @property
    def lower(self) -> float:
        """What is proved so far, in the caller's units."""
        claim = self._cover.claim
        return float(max(self._least_bound * (1 - 2.0**-48), 0.0) ** (1 / claim.power) * claim.unit)

    def grow(self, max_cells: float, max_memory: float) -> Status:
        """Split the boxes of least bound, in rounds, until all are closed or a limit is reached."""
        with contextlib.closing(StoppablePool(self._threads)) as pool:
            self._open = self._bounded(self._open, pool)
            while len(self._open.node):
                if limit := self._budget.check(self.lower):
                    return limit
                if self.nodes >= max_cells:
                    return "cell_limit"
                if 2 * (self._bytes + sum(field.nbytes for field in self._open)) >= max_memory:
                    return "memory_limit"
                count = min(max(len(self._open.node) // 4, _SMALL_ROUND), _LARGE_ROUND, 2 * self._task)
                order = self._open.bound.argsort(kind="stable")
                halves = self._bounded(self._halves(self._open.take(order[:count])), pool)
                self._open = OpenBoxes(
                    *map(np.concatenate, zip(self._open.take(order[count:]), halves, strict=True))
                )
        return "converged" if self._stuck == math.inf else "precision_limit"

    def _halves(self, boxes: OpenBoxes) -> OpenBoxes:
        rows = np.arange(len(boxes.node))
        self._splits.append((boxes.node, boxes.axis, self.nodes + 2 * rows))
        middle = (boxes.low[rows, boxes.axis] + boxes.high[rows, boxes.axis]) / 2
        halves = boxes.take(rows.repeat(2))
        halves.high[2 * rows, boxes.axis] = halves.low[2 * rows + 1, boxes.axis] = middle
        return halves

    def _bounded(self, boxes: OpenBoxes, pool: StoppablePool) -> OpenBoxes:
        """Enter these boxes in the tree. Returns those that stay open.

        At a limit, the boxes that are not yet bounded keep the bound of their parent.
        """
        count = len(boxes.node)
        boxes = boxes._replace(node=self.nodes + np.arange(count))
        size = min(self._task, max(self._task // 8, -(-count // 2), 1))
        tasks = [boxes.take(slice(first, first + size)) for first in range(0, count, size)]
        ends: list[Callable[[], tuple[Floats, Floats]]] = [functools.partial(self._bound, t) for t in tasks]
        if len(tasks) > 1 and self._threads > 1:
            ends = [pool.start(end) for end in ends]
        bounds, rows = np.full(count, -math.inf), np.zeros((count, 2 + len(self._cover.b.mass)))
        with contextlib.suppress(LimitReached):
            for first, end in zip(range(0, count, size), ends, strict=True):
                bounds[first : first + size], rows[first : first + size] = end()
                if self._budget.check():
                    break
        self._bounds.append(bounds)
        self._rows.append(rows)
        self.nodes, self._bytes = self.nodes + count, self._bytes + rows.nbytes + 32 * count
        np.maximum(boxes.bound, bounds, out=boxes.bound)
        is_open, is_stuck = boxes.bound < self._goal, boxes.axis < 0
        self._stuck = min(self._stuck, boxes.bound.min(where=is_open & is_stuck, initial=math.inf))
        return boxes.take(is_open & ~is_stuck)

    def _bound(self, boxes: OpenBoxes) -> tuple[Floats, Floats]:
        """Each box's own bound and its row of `leaves`. Its basis, level and axis are set for its halves."""
        cover, claim = self._cover, self._cover.claim
        moved, reach, bend, spread = cover.measure(boxes.frame, boxes.low, boxes.high)
        w, mu = self._multipliers(boxes.level, spread)
        loss, terms = cover.loss(w, mu, reach, bend, spread)
        points, moved = np.ascontiguousarray(cover.a.points.T), np.ascontiguousarray(moved.transpose(1, 0, 2))
        tables = Tables(points, claim.power, self._unit, moved, reach, loss, w[:, 0].copy(), mu[:, 0].copy())
        solver = self._solvers.get()
        found = empty_solutions(solver, boxes.basis)
        try:
            if is_wide(*solver.cost.shape):
                _start_wide_tables(solver, tables, boxes.basis)
            solve_boxes(solver, tables, found)
        finally:
            self._solvers.put(solver)
        boxes.level[:] = self._next_levels(boxes.level, found, reach, bend, spread)
        boxes.axis[:] = self._next_axes(boxes.level, boxes.low, boxes.high)
        f, g = found.f * self._unit, found.g * self._unit
        # The checker rounds differently, so its allowances are made twice over.
        doubt = 2 * terms + np.abs(f).max(axis=1) + 2 * np.abs(g).max(axis=1)
        return checker.dual_bound(claim, cover.a, cover.b, f, g, doubt), np.hstack([w, mu, g])

    def _multipliers(self, levels: Ints, spread: Floats) -> tuple[Floats, Floats]:
        """w and mu, chosen as in the search of `align`; see `steering` there."""
        w, width = _W[levels, None], np.sqrt(spread[:, :1])
        mu = 0.45 * (1 - w) / width + 0.5 * w / (self._cover.ceiling + width)
        return w, mu * (_USES_SPREAD[levels, None] & self._cover.b.whole)

    def _next_levels(
        self, levels: Ints, found: Solutions, reach: Floats, bend: Floats, spread: Floats
    ) -> Ints:
        """Of each box's level and its neighbours, the one under which its plan would cost most in a half."""
        cover, costs = self._cover, []
        # In an assignment, half of a basis's pairs carry no mass.
        used = np.argsort(found.shares == 0, axis=1, kind="stable")[:, : (found.shares > 0).sum(axis=1).max()]
        columns = np.take_along_axis(found.columns, used, axis=1)
        shares, lengths = (np.take_along_axis(each, used, axis=1) for each in (found.shares, found.lengths))
        reach, bend, spread = (
            np.take_along_axis(each, columns, axis=1) * _CHILD_WIDTH**power
            for each, power in ((reach, 1), (bend, 2), (spread, 2))
        )
        half, rung = divmod(levels, count := len(W_LEVELS))
        rungs = rung, np.maximum(rung - 1, 0), np.minimum(rung + 1, count - 1)
        tried = np.array(
            [half * count + each for each in rungs] + [(1 - half) * count + rung] * self._has_tail
        )
        for level in tried:
            w, mu = self._multipliers(level, spread)
            relaxed = cover.relaxed(lengths, reach, w, mu) - cover.loss(w, mu, reach, bend, spread)[0]
            costs.append((shares * relaxed).sum(axis=1))
        return tried[np.argmax(costs, axis=0), np.arange(len(levels))]

    def _next_axes(self, levels: Ints, low: Floats, high: Floats) -> Ints:
        """The parameter that moves the points most within each box, or -1 if all are lost in rounding."""
        cover, half, scale = self._cover, (high - low) / 2, high[:, 6]
        shares = cover.b.mass / cover.b.mass.sum()
        across, along, radius = np.sqrt(
            [cover.inertia[:2].max(), cover.inertia[2], cover.mean_square] / cover.b.mass.sum()
        )
        by_squares = [1, 1, 1, across, across, along, radius]
        by_means = [
            1,
            1,
            1,
            *(shares @ each for each in (cover.radius, cover.radius, cover.lever, cover.radius)),
        ]
        squares = (half * np.where(_USES_SPREAD[levels, None], by_squares, by_means)) ** 2
        squares[:, 3:6] *= scale[:, None] ** 2
        # Spinning a thin set about its long axis hardly moves it, but with a tilt it adds to the bend.
        tilt, spin = half[:, 3], half[:, 5]
        squares[:, 5] += cover.ceiling * scale * by_means[3] * tilt * np.maximum(spin - 4 * tilt, 0)
        rounding = checker.ROUNDING * (cover.a_radius + scale * cover.radius.max())
        return np.where(squares.max(axis=1) > rounding**2, squares.argmax(axis=1), -1)

    def entries(self) -> dict[str, NDArray[Any]]:
        """The format's `splits` and `leaves`: the tree, cut off wherever a box reaches the least bound."""
        least, bounds = self._least_bound, np.concatenate(self._bounds)
        axes, halves = np.full(self.nodes, -1), np.zeros(self.nodes, np.int64)
        for nodes, axis, first in self._splits:
            axes[nodes], halves[nodes] = axis, first
        axes[bounds >= least] = -1
        order, waiting = [], [*range(len(self._cover.first_boxes))][::-1]
        is_split, first_half = (axes >= 0).tolist(), halves.tolist()
        while waiting:
            order.append(node := waiting.pop())
            if is_split[node]:
                waiting += first_half[node] + 1, first_half[node]
        splits = axes[order]
        nodes = np.array(order)[splits < 0]
        leaves = np.concatenate(self._rows)[nodes]
        # Rounding potentials down by a step costs a bound at most that step, and short numbers compress well.
        step = np.exp2(np.floor(np.log2(np.maximum((bounds[nodes] - least) / 2, checker.TINY))))[:, None]
        leaves[:, 2:] = np.floor(leaves[:, 2:] / step) * step
        return {"splits": splits.astype(np.int8), "leaves": leaves}


def _start_wide_tables(solver: Scorer, tables: Tables, bases: NDArray[Any]) -> None:
    """Give a basis to each box that has none, from the lengths under its central motion."""
    for box in np.flatnonzero(bases[:, -1] == 0):
        for row, point in zip(solver.cost[: solver.n], tables.points, strict=True):
            row[: solver.m] = checker.norm(tables.moved[box] - point[:, None]) / tables.unit
        bases[box] = np.concatenate(wide_basis(solver.basis.supply, solver.cost))
