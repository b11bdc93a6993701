"""A quick lower bound on an algorithm's ratio on one instance. It steers the search and is never reported."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from emdlab.alignment.local_search import LocalSearch
from emdlab.alignment.posing import pose
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.lab.model import Instance, Skip
from emdlab.lab.problems.alignment_axes import AlignmentAxes
from emdlab.lab.running.tasks import OptimumTask, RunTask, perform
from emdlab.lab.store.records import Done

FLOOR = 1e-6
"""The least optimum that counts, relative to the instance's extent: a thousand times a verdict's rounding."""


class Failure(Exception):
    """The algorithm, its scoring or the search for the optimum failed on an instance."""


def floor_of(instance: Instance) -> float:
    """FLOOR times the longest side of the two sets' bounding boxes; more for a speck far from the origin."""
    sides = [_corners(side) for side in (instance.a, instance.b)]
    return FLOOR * float(max(max(np.ptp(side, axis=0).max(), 1e-3 * np.abs(side).max()) for side in sides))


def _corners(side: Any) -> Any:
    return (
        side.vertices.reshape(-1, side.dim) if isinstance(side, SimplexSet) else getattr(side, "points", side)
    )


@dataclass(frozen=True)
class Steering:
    run: RunTask
    optimum: OptimumTask | None
    """The problem's own search for the optimum; None for an alignment, where one descent will do."""

    def ratio(self, instance: Instance) -> float:
        """The algorithm's cost over that of a known solution. Below the floor it falls off."""
        blind = Instance(instance.a, instance.b, instance.optimum)
        if self.optimum is None:
            value = _succeeded(perform(self.run, blind)).record["value"]
            upper = _descended(instance, AlignmentAxes(**self.run.score.arguments))
        else:
            optimum = _succeeded(perform(self.optimum, blind))
            value = _succeeded(perform(dataclasses.replace(self.run, optimum=optimum), blind)).record["value"]
            upper = optimum.record["upper"]
        floor = floor_of(instance)
        if upper <= floor:
            return value / floor * upper / floor if floor > 0 else 0.0
        return float(value / upper)


def _succeeded(done: Done) -> Done:
    if done.status != "ok":
        raise (Skip if done.status == "skipped" else Failure)(done.message)
    return done


def _descended(instance: Instance, axes: AlignmentAxes) -> float:
    """The cost of a real motion, found by descent from the one that the instance was built with."""
    assert instance.motion is not None
    problem = pose(instance.a, instance.b, **axes.keywords)
    _, value = LocalSearch(problem).descend(problem.from_caller(instance.motion))
    return value * problem.value_unit
