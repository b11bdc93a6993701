"""The base class of the tiers, and the step that begins the bounding of every box."""

from abc import ABC, abstractmethod
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.boxes import Placement, SearchData, beyond_a_wall, measure, place
from emdlab.alignment.certified.frontier import Boxes, Frontier
from emdlab.alignment.problem import Problem
from emdlab.compiled import helper, int64
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.ground import length


class Tier(ABC):
    """One way to bound boxes, with the open boxes that it is in charge of and work space for each thread.

    A box's bound must depend on its own row alone, never on which thread bounds it or on what that thread
    did before. That is why a search gives the same answer on any number of threads.
    """

    effort: float
    """Roughly the seconds for one box, from the sizes alone. It sets the size of a batch."""
    sees_points = True
    """A note's `cost` is that of a plan between the points, not between clusters."""

    def __init__(self, problem: Problem, data: SearchData, state: NDArray[Any]) -> None:
        self.problem, self.data = problem, data
        self.frontier = Frontier(data.parameters, state)
        self._idle: deque[Any] = deque()

    def bound(self, rows: Ints, front: float, target: float) -> None:
        """Raise the bounds of these boxes.

        `front` is the least bound of any open box, and a box that reaches `target` is closed. A rough solver
        uses the two to decide how precise it has to be.
        """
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
    def bound_on(self, workspace: Any, rows: Ints, front: float, target: float) -> None:
        """`bound`, with one thread's work space. For each box left open, note its cost and axis too."""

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
def open_box(data: SearchData, boxes: Boxes, row: int, at: Placement, target: float) -> bool:
    """Place and measure a box, unless its shift or a symmetry rules it out. Returns whether it is open."""
    center, half, note, gaps = boxes.centers[row], boxes.halves[row], boxes.notes[row], at.gaps
    for axis in range(len(gaps)):
        gaps[axis] = max(abs(center[axis]) - half[axis], 0.0)
    apart = length(gaps, data.p)
    if data.shift_radius < np.inf and apart > 0:
        note["bound"] = max(note["bound"], apart)
    if note["bound"] >= target:
        return False
    root = int64(note["root"])
    place(data, root, center, at)
    if beyond_a_wall(data, center, half, at):
        note["bound"] = np.inf
        return False
    note["spread"] = measure(data, root, center, half, at)
    return True
