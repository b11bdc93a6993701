"""The instances that a hunt can reach, as images of vectors: one function for each kind of data.

Every vector is a valid instance, so the optimiser needs no constraints, and a standard normal vector is a
fair random start.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from emdlab.circle.tokens import check_whole
from emdlab.errors import check_choice
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.geometry.transform import Similarity
from emdlab.lab.config.functions import find
from emdlab.lab.datasets.circle import PERIOD
from emdlab.lab.datasets.points import random_motion
from emdlab.lab.datasets.shapes import orders_of
from emdlab.lab.hunt import structured
from emdlab.lab.model import Instance, Skip
from emdlab.lab.running.tasks import RunTask

WEIGHTS = ("equal_totals", "uniform", "free")
_LIGHTEST = 1e-3
"""The least weight of a point of `a` beside the heaviest."""
_GENTLEST = 1e-3
"""The least size of the changes that turn `a` into `b`, beside that of `a`."""


class InstanceSpace(NamedTuple):
    """The instances that a climb can reach: one for each vector of `size` numbers."""

    size: int
    instance: Callable[[Floats], Instance]
    has_origin: bool = False
    """Climbs start at the vector 0, which is a given instance, and not at a random one."""


def space_of(run: RunTask, rng: Generator) -> InstanceSpace:
    """The space that stands in the place of a run's dataset."""
    space: InstanceSpace = find(run.source.call.target)(rng, **run.source.call.arguments)
    return space


def _swinging(numbers: Floats, low: float, high: float) -> Floats:
    """Between `low` and `high` on a logarithmic scale. A sine has no plateau on which to get lost."""
    return low * (high / low) ** ((1 + np.sin(numbers)) / 2)


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum()


def _shrunk(rows: Floats, threshold: float) -> Floats:
    """Each row, shorter by `threshold`. Short rows become exactly 0, which a search would only approach."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows * (1 - threshold / np.maximum(lengths, threshold))


def points(
    rng: Generator, n: int, dim: int, m: int | None = None, weights: str = "equal_totals"
) -> InstanceSpace:
    """`b` is `a` with its points displaced and shuffled, and its weights changed.

    Half of the climbs start from like weights and like steps. The others start from weights far apart, and
    divide each change by its point's weight, which lets a light point go far at the same cost.
    """
    m = n if m is None else check_whole("m", m, 1, 2**31)
    uniform = check_choice("weights", weights, WEIGHTS) == "uniform"
    originals, order, even = np.arange(m) % n, rng.permutation(m), rng.random() < 0.5
    copies = np.bincount(originals)[originals]
    contrast, inertia = (0.05, 2.0) if even else (0.6, rng.uniform(0.1, 2.0))
    ends = np.cumsum([n * dim, m * dim, 1, *([] if uniform else [n, m, weights == "free"])])

    def instance(vector: Floats) -> Instance:
        places, steps, strength, *masses = np.split(vector, ends[:-1])
        a_shares = np.full(n, 1 / n) if uniform else _shares(_swinging(contrast * masses[0], _LIGHTEST, 1.0))
        inherited = a_shares[originals] / copies
        leverage = _swinging(strength, _GENTLEST, 1.0) / (1.0 if even else m * inherited[:, None])
        a = np.sinh(places.clip(-6, 6)).reshape(n, dim)
        b = a[originals] + leverage * _shrunk(steps.reshape(m, dim), 0.4 * inertia * dim**0.5)
        if uniform:
            return Instance(PointSet(a), PointSet(b[order]))
        changes = (leverage * _shrunk(masses[1][:, None], inertia)).clip(-7, 7)
        b_weights = _shares(inherited * np.exp(changes[:, 0])) * _swinging(masses[2], 0.25, 4.0).prod()
        return Instance(PointSet(a, a_shares), PointSet(b[order], b_weights[order]))

    return InstanceSpace(int(ends[-1]), instance)


def moved_points(
    rng: Generator,
    n: int,
    dim: int,
    m: int | None = None,
    weights: str = "equal_totals",
    under: str = "rigid",
    cost: str = "emd",
    scale_range: Sequence[float] | None = None,
    start: str = "random",
) -> InstanceSpace:
    """`points` or a structured space, with `b` moved as a whole. The instance's `motion` moves it back."""
    check_choice("weights", weights, WEIGHTS)
    if check_choice("start", start, ("random", *structured.STARTS)) == "random":
        space = points(rng, n, dim, m, weights if cost in ("emd", "ptd") else "uniform")
    elif weights != "equal_totals" or cost not in ("emd", "ptd") or m not in (None, n):
        raise Skip(
            f"start={start} gives both sets the same n weights, so it needs the EMD or the PTD and m = n"
        )
    else:
        space = InstanceSpace(structured.size(start, n, dim), partial(structured.STARTS[start], n=n, dim=dim))
    back = random_motion(rng, dim, under)
    if under == "similarity" and scale_range is not None:
        back = Similarity(
            back.rotation, min(max(back.scale, scale_range[0]), scale_range[1]), back.translation
        )
    away = back.inv()

    def instance(vector: Floats) -> Instance:
        pair = space.instance(vector)
        return Instance(pair.a, pair.b.transformed(away), motion=back)

    return InstanceSpace(space.size, instance)


def shapes(
    rng: Generator, n: int, dim: int, m: int | None = None, pair: str = "points-segments"
) -> InstanceSpace:
    """The vertices of n objects against those of m. Points have weights too; the others, density 1."""
    counts = (n, n if m is None else check_whole("m", m, 1, 2**31))
    forms = [(count, order + 1, dim) for count, order in zip(counts, orders_of(pair, dim), strict=True)]
    ends = np.cumsum([*map(np.prod, forms), n * (forms[0][1] == 1)])

    def instance(vector: Floats) -> Instance:
        first, second, masses = np.split(vector, ends[:-1])
        b = SimplexSet(second.reshape(forms[1]))
        if masses.size:
            return Instance(PointSet(first.reshape(n, dim), _shares(_swinging(masses, _LIGHTEST, 1.0))), b)
        return Instance(SimplexSet(first.reshape(forms[0])), b)

    return InstanceSpace(int(ends[-1]), instance)


def circle(rng: Generator, n: int, period: int = PERIOD) -> InstanceSpace:
    """n whole positions on each side. Each of `b` is a step away from one of `a`."""
    period = check_whole("period", period, 1, 2**53)

    def instance(vector: Floats) -> Instance:
        places, steps, strength = np.split(vector, [n, 2 * n])
        turns = (places / 4, places / 4 + _swinging(strength, _GENTLEST, 1.0) * steps)
        a, b = (np.floor(side % 1 * period).astype(np.int64) % period for side in turns)
        return Instance(a, b)

    return InstanceSpace(2 * n + 1, instance)


SPACES: dict[str, Callable[..., InstanceSpace]] = {"points": points, "shapes": shapes, "circle": circle}
"""By the datasets' word for the kind of data."""
