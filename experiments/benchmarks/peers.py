"""What a competent user would write with NumPy, SciPy and POT. None of it calls emdlab."""

import statistics
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from emdlab.geometry.arrays import Floats
from experiments.benchmarks.harness import timed

STARTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)


def pot_emd(a: Floats, b: Floats, a_shares: Floats | None = None) -> float:
    import ot

    a_shares = np.full(len(a), 1 / len(a)) if a_shares is None else a_shares
    return float(ot.emd2(a_shares, np.full(len(b), 1 / len(b)), cdist(a, b), numItermax=10**9))


def assignment(a: Floats, b: Floats) -> float:
    """The EMD between sets of one size with equal weights."""
    costs = cdist(a, b)
    return float(costs[linear_sum_assignment(costs)].mean())


def sort_and_median(a: Floats, b: Floats) -> float:
    """The exact EMD of two samples of one size on a circle of length 1."""
    positions = np.concatenate([np.sort(a), np.sort(b)])
    order = positions.argsort(kind="stable")
    levels = np.cumsum(np.where(order < len(a), 1, -1))
    positions = positions[order]
    lengths = np.bincount(levels - levels.min(), np.diff(positions, append=positions[0] + 1))
    median = np.searchsorted(np.cumsum(lengths), 0.5)
    return float(lengths @ np.abs(np.arange(len(lengths)) - median)) / len(a)


def multi_start(a: Floats, b: Floats, starts: int) -> float:
    """Rigid alignment by assignment and Procrustes in turn, from spread rotations of the centred sets.

    Only the best start is polished, by the reweighted Procrustes that minimises unsquared distances.
    """
    a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    if a.shape[1] == 2:
        turns = Rotation.from_rotvec(np.outer(np.arange(starts), [0, 0, 2 * np.pi / starts])).as_matrix()
        turns = turns[:, :2, :2]
    else:
        turns = Rotation.random(starts, random_state=0).as_matrix()
    _, moved = min((_descend(a, b @ turn, 0) for turn in turns), key=lambda found: found[0])
    return _descend(a, moved, 10)[0]


def _descend(a: Floats, b: Floats, reweightings: int) -> tuple[float, Floats]:
    best = np.inf, b
    while True:
        costs = cdist(a, b)
        rows, partners = linear_sum_assignment(costs)
        value = float(costs[rows, partners].mean())
        if value >= best[0] * (1 - 1e-6):
            return best
        best, b = (value, b), b[partners]
        if not reweightings:
            b = b @ best_turn(b.T @ a)
        for _ in range(reweightings):
            weights = 1 / np.maximum(np.linalg.norm(a - b, axis=1), 1e-12)
            a_center, b_center = weights @ a / weights.sum(), weights @ b / weights.sum()
            b = (b - b_center) @ best_turn((b - b_center).T * weights @ (a - a_center)) + a_center


def best_turn(covariance: Floats) -> Floats:
    left, _, right = np.linalg.svd(covariance)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return left @ right


def fewest_starts(
    pairs: Sequence[tuple[Floats, Floats]], good_enough: Callable[[Floats], bool]
) -> tuple[str, float, list[float]]:
    """`multi_start` with the fewest starts whose values are good enough: a name, median seconds, values."""
    for starts in STARTS:
        if good_enough(np.array([multi_start(a, b, starts) for a, b in pairs])):
            times, values = zip(
                *(timed(partial(multi_start, a, b, starts), 3) for a, b in pairs), strict=True
            )
            return f"{starts}-start Procrustes", statistics.median(times), list(values)
    raise AssertionError(f"{STARTS[-1]} starts are not good enough")
