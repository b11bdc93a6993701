"""One leg of a climb by CMA-ES. It is a function of its arguments, so any worker gives the same result."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from emdlab.geometry.arrays import Floats
from emdlab.lab.hunt.spaces import InstanceSpace, space_of
from emdlab.lab.hunt.steering import Failure, Steering
from emdlab.lab.model import Instance, Skip

_FIRST_STEP = 0.7
_KICK = 0.3
"""The step with which a climb that has settled starts again from its best place."""
_SETTLED = 1e-5


@dataclass
class Position:
    """Where a climb stands: its best vector, and the normal distribution that it draws from."""

    ratio: float
    best: Floats
    mean: Floats
    spread: Floats
    """A square root of the covariance."""


def leg(
    steering: Steering, seed: int, start: int, number: int, steps: int, position: dict[str, Any] | None
) -> Instance:
    """Try `steps` instances, or the few more that fill a generation, and return the climb's worst so far.

    `extras` is the `position` for the next leg. An instance on which something fails ends the climb.
    """
    space = space_of(steering.run, np.random.default_rng([seed, start]))
    rng = np.random.default_rng([seed, start, number + 1])
    if position is None:
        first = np.zeros(space.size) if space.has_origin else rng.normal(size=space.size)
        at = Position(-math.inf, first, first, _FIRST_STEP * np.eye(space.size))
    else:
        at = Position(position["ratio"], *(np.array(position[name]) for name in ("best", "mean", "spread")))
    columns: dict[str, Any] = {}
    try:
        if position is None and space.has_origin:  # So that no climb ends below where it began.
            at.ratio = math.inf  # As for any instance on which the algorithm fails.
            at.ratio = steering.ratio(space.instance(at.best))
        while steps > 0:
            steps -= _ascend(at, space, steering, rng, steps)
    except Failure as failure:
        columns["failure"] = str(failure)[:200]
    found = space.instance(at.best)
    extras = {name: np.asarray(value).tolist() for name, value in vars(at).items()}
    return Instance(found.a, found.b, extras=extras, columns={"ratio": at.ratio, **columns})


def _ascend(
    at: Position, space: InstanceSpace, steering: Steering, rng: np.random.Generator, steps: int
) -> int:
    """Move `at` until the steps are spent or it settles. Returns how many were taken.

    The optimiser works in coordinates in which the distribution is standard, so that a new one takes up
    what the last has learnt.
    """
    with warnings.catch_warnings(action="ignore"):
        from cma import CMAEvolutionStrategy

    options = {"seed": math.nan, "randn": lambda *shape: rng.normal(size=shape), "tolfun": _SETTLED}
    strategy = CMAEvolutionStrategy(
        np.zeros(space.size), 1.0, {**options, "verbose": -9, "signals_filename": ""}
    )
    refusal = ""

    def loss(offset: Floats) -> float:
        nonlocal refusal
        vector = at.mean + at.spread @ offset
        try:
            ratio = steering.ratio(space.instance(vector))
        except Skip as reason:
            refusal = str(reason)
            return 0.0
        except Failure:
            at.ratio, at.best = math.inf, vector
            raise
        if ratio > at.ratio:
            at.ratio, at.best = ratio, vector
        return -math.log1p(max(ratio, 0.0))

    while strategy.countevals < steps:
        offsets = strategy.ask()
        strategy.tell(offsets, [loss(offset) for offset in offsets])
        if at.ratio == -math.inf:
            raise Skip(refusal)
        if strategy.stop():
            at.mean, at.spread = at.best, _KICK * np.eye(space.size)
            break
    else:
        at.mean = at.mean + at.spread @ strategy.mean
        at.spread = strategy.sigma * at.spread @ np.linalg.cholesky(strategy.C)
    return int(strategy.countevals)
