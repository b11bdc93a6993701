"""Spaces of alignments that are built like the tight families, which a random start seldom finds.

Both need weights far apart and moves far smaller than the sets. In both, `b` is at its best where it lies.
"""

import numpy as np

from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.lab.model import Instance, Skip

_FAR = 1000.0
_STEP = 6e-3
"""Small enough that angles add, and above the hunt's floor for sets as wide as `_FAR`."""


def size(start: str, n: int, dim: int) -> int:
    """The length of a vector."""
    if dim < 2 or n < 4 or (start == "dragged" and n % 2):
        raise Skip(
            f"start={start} needs 2 or more dimensions, and n from 4 up{', even' * (start == 'dragged')}"
        )
    return n // 2 * (dim + 1) if start == "dragged" else (n - 1) * (2 * dim + 1)


def dragged(vector: Floats, n: int, dim: int) -> Instance:
    """`sharper_rigid`, with any cluster in place of its two heavy points.

    A light copy of the cluster, far out and inverted, takes one step and drags the centre of mass. Then the
    cluster and the copy are out of line by the same angles, so whatever aligning loses, it loses on both.
    """
    rows = vector.reshape(n // 2, dim + 1)
    shares = np.exp(0.5 * rows[:, 0].clip(-8, 8))
    cluster = rows[:, 1:] - np.average(rows[:, 1:], 0, shares)
    cluster /= np.linalg.norm(cluster, axis=1).max() or 1.0
    weights = np.concatenate([shares, shares / _FAR])
    a = np.vstack([cluster, -_FAR * cluster])
    b = np.vstack([cluster, _FAR * (_STEP * np.eye(dim)[0] - cluster)])
    return Instance(PointSet(a, weights / weights.sum()), PointSet(b, weights / weights.sum()))


def middle(vector: Floats, n: int, dim: int) -> Instance:
    """`sharper_similarity`, with any points in place of its ends and its stray mass.

    Nearly all the mass lies at the origin. Two more points stay near their places, and hold most of the first
    moment. The others are light, and step outward in nearly one direction.
    """
    rows, axis = vector.reshape(n - 1, 2 * dim + 1), np.eye(dim)[0]
    places, steps, masses = rows[:, :dim], rows[:, dim:-1], np.exp(rows[:, -1].clip(-4, 4))
    strays = (np.arange(n - 1) >= 2)[:, None]
    weights = masses * np.where(strays[:, 0], 2e-6, 1e-3)
    places = np.where(strays, axis + 0.3 * places, places)
    places[1] = -weights[0] / weights[1] * places[0] + 0.1 * places[1]
    steps = np.where(strays, axis + 0.2 * steps, 2e-4 * steps)
    a, b = (np.vstack([np.zeros(dim), side]) for side in (places, places + steps))
    weights = np.append(1 - weights.sum(), weights)
    return Instance(PointSet(a, weights), PointSet(b, weights))


STARTS = {"dragged": dragged, "middle": middle}
