"""The states of boxes that have been solved, for tiers in which a good start saves most of the work."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdlab.alignment.certified.boxes import SearchData
from emdlab.alignment.certified.frontier import Boxes
from emdlab.geometry.arrays import Floats, Ints

_MOST_BYTES, _MOST_BOXES = 2**27, 4096
_NEAR = 0.5
"""In working units, a state from further away than this is no better than none."""
_NOISE = 0.2


def place_units(data: SearchData) -> Floats:
    dim, radius = len(data.others), float(np.sqrt((data.others**2).sum(axis=0).mean()))
    return np.array([1.0] * dim + [radius] * (data.parameters - dim) + [_NEAR])


def places_of(boxes: Boxes, rows: Ints, units: Floats) -> Floats:
    """Coordinates in which distance is about how far points move, and other roots are out of reach."""
    return np.column_stack([boxes.centers[rows], boxes.notes["root"][rows]]) * units


class WarmStarts:
    """A ring of the latest states. Only the main thread uses it, between rounds."""

    def __init__(self, data: SearchData, state: NDArray[Any]) -> None:
        size = min(max(_MOST_BYTES // state.nbytes, 16), _MOST_BOXES)
        self.states = np.empty((size, len(state)), state.dtype)
        self._places, self._count = np.empty((size, data.parameters + 1)), 0
        self._units = place_units(data)

    def keep(self, boxes: Boxes, rows: Ints) -> None:
        rows = rows[~boxes.notes["fresh"][rows]][-len(self.states) :]
        slots = (self._count + np.arange(len(rows))) % len(self.states)
        self.states[slots], self._places[slots] = boxes.states[rows], places_of(boxes, rows, self._units)
        self._count += len(rows)

    def near(self, boxes: Boxes, row: int, most: int) -> tuple[Ints, Floats]:
        """The slots of up to `most` states near a box, nearest first, and weights that interpolate them.

        The weights are those of kriging, for something that changes nearly linearly with the motion.
        """
        offsets = self._places[: self._count] - places_of(boxes, np.array([row]), self._units)
        gaps = np.sqrt((offsets**2).sum(axis=1))
        slots = np.argsort(gaps, kind="stable")[:most]
        slots = slots[gaps[slots] < _NEAR]
        if len(slots) < 2 or gaps[slots[0]] == 0:
            return slots[:1], np.ones(len(slots[:1]))
        offsets = offsets[slots] / gaps[slots[0]]
        system = np.ones((len(slots) + 1,) * 2)
        system[:-1, :-1] = _unlike(offsets[:, None] - offsets) - _NOISE * np.eye(len(slots))
        system[-1, -1] = 0.0
        return slots, np.linalg.solve(system, np.append(_unlike(offsets), 1.0))[:-1]


def _unlike(offsets: Floats) -> Floats:
    """The variogram."""
    return (offsets**2).sum(axis=-1) ** 0.9
