"""The boxes that are still open, each with what its solver needs to go on from where it stopped."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.geometry.arrays import Floats, Ints

NOTE = np.dtype(
    [
        ("bound", np.float64),  # A lower bound on the optimum, if that lies in the box.
        ("cost", np.float64),  # The true cost of the last plan, under the central motion.
        ("spread", np.float64),  # See `boxes.measure`.
        ("root", np.int32),  # The first box that this one was split from.
        ("axis", np.int32),  # The parameter to halve next.
        ("w_level", np.int16),  # An index into `steering.W_LEVELS`.
        ("fresh", np.bool_),  # The box is new to its tier, so it has no state yet.
        ("outgrown", np.bool_),  # The next tier would gain more than a split.
    ],
    align=True,
)


class Boxes(NamedTuple):
    """One row for each box: its centre, its half-widths, its `NOTE`, and the state of its tier's solver."""

    centers: Floats
    halves: Floats
    notes: NDArray[Any]
    states: NDArray[Any]


class Frontier:
    """The open boxes of one tier, keyed by their bounds. Rows that are not in use have an infinite key."""

    def __init__(self, parameters: int, state: NDArray[Any]) -> None:
        """`state` is an example of one box's state."""
        centers, halves = np.empty((2, 0, parameters))
        self.boxes = Boxes(centers, halves, np.empty(0, NOTE), np.empty((0, len(state)), state.dtype))
        self.size, self.least = 0, math.inf
        self._keys, self._free = np.empty(0), np.empty(0, np.int64)

    @property
    def nbytes(self) -> int:
        return self.size * (16 + sum(array.itemsize * math.prod(array.shape[1:]) for array in self.boxes))

    def add(self, centers: Floats, halves: Floats, notes: NDArray[Any]) -> None:
        """Take in boxes that no solver of this tier has seen."""
        rows = self._claim(len(notes))
        notes["fresh"], notes["outgrown"] = True, False
        self.boxes.centers[rows], self.boxes.halves[rows], self.boxes.notes[rows] = centers, halves, notes
        self.file(rows, math.inf)

    def take(self, count: int, below: float) -> Ints:
        """The rows of up to `count` boxes of least bound, least first. Each must be filed or released."""
        if count < self.size:
            below = min(below, np.nextafter(np.partition(self._keys, count - 1)[count - 1], math.inf))
        rows = (self._keys < below).nonzero()[0]
        return rows[self._keys[rows].argsort(kind="stable")[:count]]

    def split(self, rows: Ints) -> Ints:
        """Halve each box along its `axis`. Returns the rows of all halves, side by side."""
        twins = self._claim(len(rows))
        centers, halves, notes, states = self.boxes
        axes = notes["axis"][rows]
        width, middle = halves[rows, axes] / 2, centers[rows, axes]
        halves[rows, axes] = width
        centers[twins], halves[twins], states[twins] = centers[rows], halves[rows], states[rows]
        notes.put(twins, notes.take(rows))
        centers[rows, axes], centers[twins, axes] = middle - width, middle + width
        both = np.empty(2 * len(rows), np.int64)
        both[::2], both[1::2] = rows, twins
        return both

    def file(self, rows: Ints, target: float) -> float:
        """Keep the boxes that are bounded below `target`. Returns the least bound among the others."""
        bounds = self._keys[rows] = self.boxes.notes["bound"][rows]
        closed = bounds >= target
        self.release(rows[closed])
        return float(bounds.min(where=closed, initial=math.inf))

    def release(self, rows: Ints) -> None:
        self._keys[rows], self.size = math.inf, self.size - len(rows)
        first = len(self._keys) - self.size - len(rows)
        self._free[first : first + len(rows)] = rows
        self.least = float(self._keys.min(initial=math.inf))

    def _claim(self, count: int) -> Ints:
        """Unused rows. They are a stack, at the front of `_free`."""
        capacity = len(self._keys)
        if self.size + count > capacity:
            more = max(count, capacity // 2, 64)
            self.boxes = Boxes(*(_longer(array, more) for array in self.boxes))
            self._keys = np.append(self._keys, np.full(more, math.inf))
            self._free = np.append(np.arange(capacity + more - 1, capacity - 1, -1), self._free)
        self.size += count
        first = len(self._keys) - self.size
        return self._free[first : first + count][::-1].copy()


def _longer(array: NDArray[Any], more: int) -> NDArray[Any]:
    longer = np.zeros((len(array) + more, *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer
