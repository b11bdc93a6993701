"""What every tier has: its open boxes, work space for each thread, and the first and last step for a box."""

from abc import ABC, abstractmethod
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.cells import Placement, SearchData, beyond_a_wall, measure, place
from emdlab.alignment.certified.frontier import Boxes, Frontier
from emdlab.alignment.problem import Problem
from emdlab.compiled import helper, int64
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.ground import length


class Tier(ABC):
    """A box's bound depends on its own row alone, never on the thread, or on what that did before."""

    effort: float
    """Roughly the seconds for one box, from the sizes alone. It sets the size of a batch."""
    sees_points = True
    """A note's `cost` is that of a plan between the points, not between clusters."""

    def __init__(self, problem: Problem, space: SearchData, state: NDArray[Any]) -> None:
        self.problem, self.space = problem, space
        self.frontier = Frontier(space.parameters, state)
        self._idle: deque[Any] = deque()

    def bound(self, rows: Ints, front: float, target: float) -> None:
        """Raise the bounds of these boxes. Those at `front` are split next, and those at `target` dropped."""
        try:
            workspace = self._idle.pop()
        except IndexError:
            workspace = self.new_workspace()
        self.bound_on(workspace, rows, front, target)
        self._idle.append(workspace)

    @abstractmethod
    def new_workspace(self) -> Any:
        """Work space for one thread."""

    @abstractmethod
    def bound_on(self, workspace: Any, rows: Ints, front: float, target: float) -> None: ...

    def prepare(self, rows: Ints) -> None:
        """Before a round, on the main thread: give the fresh boxes a state."""
        boxes = self.frontier.boxes
        boxes.states[rows[boxes.notes["fresh"][rows]]] = 0

    def finish(self, rows: Ints) -> None:  # noqa: B027
        """After a round, on the main thread."""

    def probe(self, row: int) -> Floats:
        """The parameters of a motion in a box that is worth a try."""
        return self.frontier.boxes.centers[row]


@helper
def open_box(space: SearchData, boxes: Boxes, row: int, at: Placement, target: float) -> bool:
    """Place and measure a box, unless its shift or a symmetry rules it out. Returns whether it is open."""
    center, half, note, gaps = boxes.centers[row], boxes.halves[row], boxes.notes[row], at.gaps
    for axis in range(len(gaps)):
        gaps[axis] = max(abs(center[axis]) - half[axis], 0.0)
    apart = length(gaps, space.p)
    if space.shift_radius < np.inf and apart > 0:
        note["bound"] = max(note["bound"], apart)
    if note["bound"] >= target:
        return False
    chart = int64(note["chart"])
    place(space, chart, center, at)
    if beyond_a_wall(space, center, half, at):
        note["bound"] = np.inf
        return False
    note["spread"] = measure(space, chart, center, half, at)
    return True
