"""The lemmas under every bound for a box, each checked by itself.

A whole search seldom shows that one small term is missing, since the slack of the others covers for it. So
each lemma gets inputs on which it is nearly tight: motions at the corners of a box, and blocks of repeated
points, whose radius is 0.
"""

import itertools
from dataclasses import replace

import numpy as np

from emdlab import PointSet
from emdlab.alignment.certified.blocks import _GROUP, _fill_floors, empty_blocks, fit_blocks
from emdlab.alignment.certified.bounds import Relaxation
from emdlab.alignment.certified.boxes import empty_placement, measure, place
from emdlab.alignment.certified.tiers.steering import W_LEVELS
from emdlab.alignment.posing import pose
from emdlab.geometry.norms import norm_ratio
from emdlab.transport.clustering import BLOCK
from tests.soundness.boxes import ANGLES, data_of, moved_by, on_principal_axes, random_box_around
from tests.soundness.frame import Plant
from tests.soundness.instances import NORMS, pick, rotation, shape

SLICE, LONG = 300, 10_000

_BOXES, _BLOCKS = "alignment/certified/boxes.py", "alignment/certified/blocks.py"
PLANTS = [
    Plant(_BOXES, "dim == 2 and growth > 0", "growth > 0"),
    Plant(_BOXES, "dim == 2 and growth > 0", "dim == 2"),
    Plant(_BOXES, "at.bend[j] = scale * sag * at.radius[j]", "at.bend[j] = sag * at.radius[j]"),
    Plant(_BOXES, "return tilt * tilt * radius + (2", "return (2"),
    Plant(_BOXES, "+ (2 * tilt + gamma) * gamma * lever", ""),
    Plant(_BOXES, "at.swing[j] = drift + ", "at.swing[j] = "),
    Plant(_BOXES, "scale * (scale + growth) * turn * turn", "scale * scale * turn * turn"),
    Plant(_BOXES, "gamma**2 + twist)", "gamma**2)"),
    Plant(_BOXES, "center, half) + cross)", "center, half))"),
    Plant(_BOXES, "return half[-1] ** 2 * about_origin + ", "return "),
    Plant(_BLOCKS, " - w * lost", ""),
    Plant(_BLOCKS, " - (1 - w) * reach", ""),
    Plant(_BLOCKS, "else 2 * reach", "else reach"),
    Plant(_BLOCKS, "blocks.shrink * (", "("),
    Plant(_BLOCKS, " - relaxation.w * relaxation.stretch * at.bend[j]", ""),
    Plant(_BLOCKS, " - relaxation.mu * relaxation.spread", ""),
    Plant(_BLOCKS, " - relaxation.fall", ""),
]


def check(rng):
    (_one_box if rng.random() < 0.7 else _block_floors)(rng)


def _one_box(rng):
    """The reach, the spread and the bend, between a box's centre and another of its motions."""
    dim, count = pick(rng, (1, 2, 3, 3)), pick(rng, (2, 5, 9))
    points = PointSet(shape(rng, count, dim), rng.random(count) + 0.01)
    problem, _ = on_principal_axes(pose(points, points))
    if rng.random() < 0.3:  # A search about a given point leaves `b` off centre.
        problem, _ = on_principal_axes(
            replace(problem, b=problem.b.with_points(problem.b.points + rng.normal(size=dim)))
        )
    frame, pivots, scaling = rotation(rng, dim, reflections=True), rng.random() < 0.3, rng.random() < 0.5
    b, data, at = problem.b.points, data_of(problem, frame, pivots), empty_placement(dim, count)
    for _ in range(6):
        parameters = np.r_[rng.uniform(-1.5, 1.5, dim + ANGLES[dim]), 10 ** rng.uniform(-0.7, 0.7)]
        center, half = random_box_around(rng, parameters, 10 ** rng.uniform(-2, 0.3), scaling)
        fixed = rng.random(len(half)) < 0.3  # With fewer terms in play, each of the rest is tighter.
        center[fixed], half[fixed] = parameters[fixed], 0.0
        place(data, 0, center, at)
        spread = measure(data, 0, center, half, at)
        moved = moved_by(parameters, b, frame, pivots)
        steps = moved_by(center, b, frame, pivots) - moved
        lengths = np.linalg.norm(steps, axis=1)
        assert (lengths <= at.reach + 1e-13).all()
        assert spread == 0 or problem.b.shares @ lengths**2 <= spread * (1 + 1e-9) + 1e-24
        assert _least_misfit(moved, steps, at.bend + 1e-7, scaling=half[-1] > 0) <= 1


def _least_misfit(points, steps, bends, scaling):
    """How far the steps are from an infinitesimal motion of the points, as a mean square in bends.

    The lemma says that some such motion misses no step by more than its bend. So this is at most 1.
    """
    dim = points.shape[1]
    fields = [np.broadcast_to(axis, points.shape) for axis in np.eye(dim)] + [points] * int(scaling)
    for first, second in itertools.combinations(np.eye(dim), 2):
        fields.append(points @ (np.outer(first, second) - np.outer(second, first)))
    *columns, target = ((each / bends[:, None]).ravel() for each in (*fields, steps))
    basis = np.column_stack(columns)
    misfit = target - basis @ np.linalg.lstsq(basis, target, rcond=None)[0]
    return misfit @ misfit / len(points)


def _block_floors(rng):
    """Nowhere within reach does a pair's cost plus price lie below the floor of its block or group."""
    dim, count, p = pick(rng, (1, 2, 3)), pick(rng, (3, BLOCK, BLOCK + 5)), pick(rng, NORMS)
    places = rng.normal(size=(2, dim))[np.arange(count) // BLOCK]
    at, size = empty_placement(dim, count), 10 ** rng.uniform(-1.5, 0.3)
    at.moved[:] = (places + pick(rng, (0, 0, 0.01, 0.3)) * rng.normal(size=places.shape)).T
    at.reach[:] = at.swing[:] = size * rng.uniform(pick(rng, (1, 0.3)), 1, count)
    at.bend[:] = pick(rng, (0, 0, 0.5)) * at.reach
    prices, by_tangents = pick(rng, (0, 0, 0.1)) * rng.random(count), p == 2 and rng.random() < 0.3
    w, mu, spread, fall = pick(rng, W_LEVELS), pick(rng, (0, 0, 0.3, 30)), size**2 * rng.random(), 0.0
    if by_tangents:
        pulls = rng.normal(size=(dim, count))
        at.pulls[:] = pulls / np.linalg.norm(pulls, axis=0)
        w, mu, fall = 1.0, 0.0, size * rng.random()
    relaxation = Relaxation(p, norm_ratio(p, 2.0, dim), w, mu, spread, by_tangents, fall)
    blocks = empty_blocks(dim, count, p)
    fit_blocks(blocks, at, prices, relaxation)
    block_of = np.arange(count) // BLOCK
    for point in rng.normal(size=(3, dim)):
        _fill_floors(blocks, point, 0, len(blocks.floors), relaxation)
        costs = _least_found(rng, at.moved.T - point, at, relaxation)
        for holders in (block_of, blocks.groups_from + block_of // _GROUP):
            assert (blocks.floors[holders] <= costs + prices + 1e-12).all()


def _least_found(rng, gaps, at, relaxation):
    """For each pair, the least of what a relaxed length must stay below, over some moves within reach."""
    p, stretch, w, mu, spread, by_tangents, fall = relaxation
    directions = np.concatenate([[-gaps, -np.sign(gaps)], rng.normal(size=(40, *gaps.shape))])
    moves = directions * (at.reach / np.linalg.norm(directions, axis=2))[:, :, None]
    moves[-1] = 0.0
    ends = gaps + moves
    lengths = np.linalg.norm(ends, p, axis=2)
    if by_tangents:
        return (lengths - (moves * at.pulls.T).sum(axis=2) - fall).min(axis=0)
    sizes = np.abs(ends)
    steepness = (
        sizes == sizes.max(axis=2, keepdims=True) if p == np.inf else (sizes / lengths[:, :, None]) ** (p - 1)
    )
    along = (np.sign(ends) * steepness * gaps).sum(axis=2)
    return ((1 - w) * lengths + w * (along - stretch * at.bend) + mu * ((moves**2).sum(axis=2) - spread)).min(
        axis=0
    )
