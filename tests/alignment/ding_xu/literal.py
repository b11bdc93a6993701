"""The paper's steps written out slowly, from its text, and small inputs to try them on."""

import itertools

import numpy as np
from scipy.linalg import expm, null_space

from emdlab import PointSet

RANGE = (0.5, 2.0)

# cost, the sizes of a and b, and whether they have weights
KINDS = {
    "equal": ("emd", 4, 3, False),
    "ptd": ("ptd", 3, 4, True),
    "b lighter": ("emd", 4, 3, True),
    "a lighter": ("emd", 3, 4, True),
    "matching": ("matching", 3, 4, False),
    "bottleneck": ("bottleneck", 4, 4, False),
    "partial bottleneck": ("bottleneck", 3, 4, False),
    "hausdorff": ("hausdorff", 4, 3, False),
}


def spread_over(settings, each):
    """Each setting with a few of the kinds, which take turns."""
    kinds = itertools.cycle(KINDS)
    return [(next(kinds), *setting) for setting in settings for _ in range(each)]


def instance(kind, dim, under, seed=0):
    """Two sets in units and at places of their own, and `align`'s arguments for them."""
    cost, n, m, weighted = KINDS[kind]
    rng = np.random.default_rng([seed, dim, n, m])
    a, b = (
        PointSet(5 * rng.random((size, dim)) + shift, rng.uniform(0.8, 1, size) if weighted else None)
        for size, shift in ((n, 30), (m, -7))
    )
    bounded = under == "similarity" and kind not in ("equal", "ptd", "bottleneck", "hausdorff")
    return a, b, {"under": under, "cost": cost, "scale_range": RANGE if bounded else None}


def off_flat(point, flat):
    """The vector to a point from its projection on the flat through some points."""
    across = null_space(flat - flat[0])
    return across @ (across.T @ (point - flat[0]))


def images(points, base, reference, scale=1.0):
    """The points after each step of SOD, or of OSTD."""
    steps = [reference[0] + scale * (points - points[base[0]])]
    for j in range(1, min(len(base), points.shape[1])):
        start, goal = (off_flat(point, reference[:j]) for point in (steps[-1][base[j]], reference[j]))
        if min(np.linalg.norm(start), np.linalg.norm(goal)) < 1e-12:
            break
        start, goal = start / np.linalg.norm(start), goal / np.linalg.norm(goal)
        plane, sine = (
            np.outer(goal, start) - np.outer(start, goal),
            np.linalg.norm(goal - goal @ start * start),
        )
        turn = expm(plane * np.arctan2(sine, goal @ start) / sine)
        steps.append(reference[0] + (steps[-1] - reference[0]) @ turn.T)
    return steps


def assert_rebuilt(a, b, result, reference, scale):
    """The result's transform is the SOD that its `stats` describe, onto `reference`."""
    stats = result.stats
    points, motion = (
        (b.points, result.transform) if stats["moved"] == "b" else (a.points, result.transform.inv())
    )
    start = points * [*[1] * (a.dim - 1), -1 if stats["mirrored"] else 1]
    size = np.abs(reference).max() + scale * np.abs(points).max()
    assert (
        np.abs(motion.apply(points) - images(start, stats["base"], reference, scale)[-1]).max() < 1e-9 * size
    )
