"""The proof checker's lemmas, on motions that are stationary by construction.

Forces that sum to zero against every infinitesimal motion are drawn first. The weights and the points of `a`
are then made to fit them. The checker's first boxes must hold that motion, and no box that holds it may be
bounded above its cost, whatever the multipliers and the potentials are.
"""

import itertools
import math

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation
from scipy.stats import ortho_group

from emdlab.proof import checker
from tests.soundness.frame import Plant

SLICE, LONG = 100, 10_000
_BOXES = 40


def _plant(old, new):
    return Plant("proof/checker.py", old, new)


PLANTS = [
    _plant("0.7854 * (claim.turns", "0.6 * (claim.turns"),
    _plant("3.1416 * (claim.turns", "2.8 * (claim.turns"),
    _plant("faces[: 6 if tilt else 1]", "faces[: 5 if tilt else 1]"),
    _plant("[: 1 + claim.reflections]", "[:1]"),
    _plant("2 * self.ceiling + ROUNDING", "0.5 * self.ceiling + ROUNDING"),
    _plant("if low < high and end in (low, high)", "if False"),
    _plant("(self.ceiling if claim.power == 1 else TINY)", "TINY"),
    _plant("min(math.fsum(side.mass) - 1, 1) + ROUNDING", "ROUNDING"),
    _plant("(2 * half[:, :3] - np.abs(shift))", "(half[:, :3] - np.abs(shift))"),
    _plant("half[:, 5:6] + half[:, 3:4] * np.sin(", "half[:, 5:6] + 0 * np.sin("),
    _plant("tilt * self.radius + spin * self.lever", "0.7 * tilt * self.radius + spin * self.lever"),
    _plant("scale * (scale + growth) * turn**2", "scale * scale * turn**2"),
    _plant("scale * chord * turn / 2 + error", "scale * chord * turn / 4 + error"),
    _plant("across * tilt**2 + along * spin**2", "along * spin**2"),
    _plant("growth**2 * self.mean_square + scale", "0 * self.mean_square + scale"),
    _plant("        if self.b.whole:\n", "        if True:\n"),
    _plant("np.where(length <= reach, at_zero,", "np.where(length <= reach, np.inf,"),
    _plant("np.sqrt(w * (2 - w) *", "np.sqrt(1.2 * w * (2 - w) *"),
    _plant("w * bend + mu * spread", "mu * spread"),
    _plant("w * (spread + 2 * self.ceiling *", "w * (spread + 0 * self.ceiling *"),
    _plant(
        "np.minimum(values - level[:, None], 0) @ mass", "np.minimum(values - level[:, None], 0) @ mass / 2"
    ),
    _plant("mean + float(excess) * diameter", "mean + 0 * diameter"),
]


def _stationary_pairs(rng, under, dim, power, fixed_scale):
    """`b` after its motion, the weights, and the vector to each point from its partner."""
    moved = rng.normal(size=(rng.integers(dim + 2, 9), dim)) * 10 ** rng.uniform(-1.5, 0, dim)
    fields = [] if under == "rotation" else [np.tile(axis, (len(moved), 1)) for axis in np.eye(dim)]
    for i, j in itertools.combinations(range(dim), 2) if under != "translation" else ():
        fields.append(np.outer(moved[:, i], np.eye(dim)[j]) - np.outer(moved[:, j], np.eye(dim)[i]))
    fields += [] if fixed_scale else [moved]
    free = null_space(np.reshape(fields or [0 * moved], (-1, moved.size)))
    forces = (free @ rng.normal(size=free.shape[1])).reshape(moved.shape)
    sizes, cost = np.linalg.norm(forces, axis=1), 10 ** rng.uniform(-2, 0.3)
    if power == 2:
        weights = rng.uniform(0.1, 1, len(moved))
        return moved, weights, cost * forces / weights[:, None]
    lengths = cost * rng.exponential(size=len(moved)) * (rng.random(len(moved)) < 0.8)
    return moved, sizes, forces * (lengths / sizes)[:, None]


def _instance(rng):
    """A statement's entries, a stationary motion of its `b`, and that motion's cost."""
    under = rng.choice(["translation", "rotation", "rigid", "similarity", "similarity"])
    dim, power, keeps = rng.choice([1, 2, 3, 3]), rng.choice([1, 1, 2]), rng.random() < 0.25
    reflections = bool(under != "translation" and rng.random() < 0.3)
    rotation = np.eye(dim) if under == "translation" or dim == 1 else ortho_group.rvs(dim, random_state=rng)
    rotation[0] *= np.sign(np.linalg.det(rotation)) * (rng.choice([1, -1]) if reflections else 1)
    scale = 10 ** rng.uniform(-1, 1) if under == "similarity" else 1.0
    ranges = [(scale, 2 * scale), (scale / 2, scale), (scale / 3, 3 * scale), (0, math.inf)]
    scale_range = ranges[rng.integers(3 if keeps else 4)]
    moved, weights, gaps = _stationary_pairs(
        rng, under, dim, power, under != "similarity" or scale in scale_range
    )
    shift = rng.normal(size=dim) * (under != "rotation")
    sides = {"a": moved - gaps, "b": (moved - shift) @ rotation / scale}
    cost = (weights @ np.linalg.norm(gaps, axis=1) ** power / weights.sum()) ** (1 / power)
    # With a label for each pair the plan is forced, so no other plan can hide a bound that is too high.
    labels = np.arange(len(moved)) * (rng.random() < 0.8)
    entries = {"under": under, "cost": ("emd", "w2")[power - 1], "p": 2, "reflections": reflections}
    entries |= {"scale_range": scale_range, "keep": 0.8 if keeps else 1, "partial": False}
    for stray, (name, points) in enumerate(sides.items()):
        entries[f"{name}_points"] = np.vstack([points, 3 * rng.normal(size=(int(keeps), dim))])
        entries[f"{name}_weights"] = np.append(weights, [weights.sum() / 4] * keeps)
        entries[f"{name}_labels"] = np.append(labels, [-1 - stray] * keeps).astype(int)
    axes = rng.uniform(-3, 3, 3) * (dim == 3 and under != "translation" and rng.random() < 0.5)
    entries |= {"ceiling": cost * (1 + 10 ** rng.uniform(-6, 0)) + 1e-9, "exchanged": False, "axes": axes}
    return entries, (rotation, scale, shift), cost


def _holding_box(cover, entries, motion):
    """The first box that holds the motion, and the motion's parameters in it."""
    (rotation, scale, shift), claim = motion, cover.claim
    a_centre, b_centre = (side.points @ side.mass / side.mass.sum() for side in (claim.a, claim.b))
    shift = (shift / claim.unit + scale * rotation @ b_centre - a_centre) * (claim.under != "rotation")
    padded = np.eye(3)
    padded[: claim.dim, : claim.dim] = rotation
    padded = padded @ Rotation.from_euler("XYZ", entries["axes"]).as_matrix().T
    for frame, low, high in cover.first_boxes:
        turn, is_end = cover.frames[frame].T @ padded, scale in claim.scales
        if np.linalg.det(turn) > 0 and (low[6] == high[6] or not is_end):
            place = np.r_[shift, [0] * (3 - claim.dim), Rotation.from_matrix(turn).as_euler("XYZ"), scale]
            if np.allclose(place, np.clip(place, low, high), rtol=0, atol=1e-11):
                return frame, np.array(low), np.array(high), np.clip(place, low, high)
    raise AssertionError("no first box holds a motion that is cheaper than the ceiling")


def _check_boxes(rng):
    entries, motion, cost = _instance(rng)
    cover = checker.Cover(claim := checker.Statement(entries), entries)
    frame, first_low, first_high, place = _holding_box(cover, entries, motion)
    # Each box has the motion at a corner, where the bounds are tightest. Many are flat along some axes.
    steps = (
        rng.choice([-1, 0, 1], (_BOXES, 7))
        * 10 ** rng.uniform(-2.5, 0.7, (_BOXES, 1))
        * rng.random((_BOXES, 7))
    )
    steps[:, :3] *= rng.choice([0, cover.shift], (_BOXES, 1))
    corners, frames = np.clip(place + steps, first_low, first_high), np.full(_BOXES, frame)
    low, high = np.minimum(place, corners), np.maximum(place, corners)
    moved, reach, bend, spread = cover.measure(frames, low, high)
    centres = (low + high) / 2
    turns = cover.frames[frame] @ Rotation.from_euler("XYZ", np.vstack([place, centres])[:, 3:6]).as_matrix()
    truth = place[6] * turns[0] @ cover.z + place[:3, None]
    squares = ((moved - truth[: claim.dim, None]) ** 2).sum(axis=0)
    assert (squares <= reach**2 + 1e-20).all()
    assert (squares @ cover.b.mass <= spread @ cover.b.mass + 1e-20).all()
    assert cover.b.whole or (squares <= spread + 1e-20).all()
    relative = turns[0].T @ turns[1:]  # Its skew part is an infinitesimal motion, and the rest is the bend.
    rest = ((relative + relative.transpose(0, 2, 1)) / 2 - np.eye(3)) @ cover.z
    assert (centres[:, 6:] * np.linalg.norm(rest, axis=1) <= bend + 1e-12).all()
    for w in (0, rng.random(), 1):
        mu = rng.choice([0, 0.3, 1], _BOXES) / (np.sqrt(spread[:, 0]) + w * cover.ceiling)
        g = rng.normal(size=reach.shape) * cover.ceiling**claim.power * rng.choice([0, 0.1])
        bounds = cover.bounds(frames, low, high, np.column_stack([np.full(_BOXES, w), mu, g]))
        assert bounds.max() <= (cost / claim.unit) ** claim.power + 1e-10
    if claim.power == 1:
        _check_relaxed_length(rng, cover)


def _check_relaxed_length(rng, cover):
    length, reach, w, mu = rng.uniform(0, [[2], [1], [1], [3]], (4, 30))[..., None]
    y = length + reach * np.sqrt(rng.random(200).clip(0, 0.5) * 2) * np.exp(2j * np.pi * rng.random(200))
    tried = (1 - w) * abs(y) + w * length * y.real / abs(y) + mu * abs(y - length) ** 2
    assert (cover.relaxed(length, reach, w, mu) <= tried + 1e-12).all()


def _check_in_place(rng):
    """Any potentials, and any plan that nearly fits, must bracket the optimum of the linear program."""
    (n, m), dim, p = rng.integers(1, 6, 2), rng.integers(1, 6), rng.choice([1, 1.5, 2, 7, math.inf])
    entries = {"under": "none", "cost": "emd", "p": p, "reflections": False, "keep": rng.choice([1, 0.6])}
    entries |= {"partial": True, "rotation": np.eye(dim), "scale": 1, "translation": np.zeros(dim)}
    for name, count in (("a", n), ("b", m)):
        entries |= {f"{name}_points": rng.normal(size=(count, dim)), f"{name}_labels": [""] * count}
        entries[f"{name}_weights"] = rng.uniform(0.1, 1, count)
    table = np.linalg.norm(entries["a_points"][:, None] - entries["b_points"], p, axis=2)
    limits = np.r_[entries["a_weights"], entries["b_weights"]]
    limits /= entries["keep"] * min(limits[:n].sum(), limits[n:].sum())
    sums = np.vstack([np.eye(n).repeat(m, axis=1), np.tile(np.eye(m), n)])
    best = linprog(table.ravel(), sums, limits, np.ones((1, n * m)), [1])
    claim, plan = checker.Statement(entries), best.x.reshape(n, m).clip(0)
    g = best.ineqlin.marginals[n:] + rng.choice([0, 0.1]) * rng.normal(size=m)
    plan.flat[table.argmin()] += 5e-5 * rng.random() / 2
    entries |= {"potentials": g / claim.unit, "plan": np.column_stack([*plan.nonzero(), plan[plan > 0]])}
    assert checker.cost_from_below(claim, entries) * claim.unit <= best.fun + 1e-9
    assert checker.plan_cost(claim, entries)[1] * claim.unit >= best.fun - 1e-9


def check(rng):
    (_check_in_place if rng.random() < 0.15 else _check_boxes)(rng)
