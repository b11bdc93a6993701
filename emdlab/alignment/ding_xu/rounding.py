"""From any placement of B to a candidate near it."""

import numpy as np

from emdlab.alignment.ding_xu.bases import guided_base, nearest
from emdlab.alignment.ding_xu.grids import Candidate, Grids
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.geometry.transform import Similarity


def rounded(grids: Grids, placement: Similarity, value: float, *, finest: bool) -> tuple[Candidate, float]:
    """The candidate that the proofs of Theorems 3 and 4 pick if `placement`, of cost `value`, is optimal.

    Each base point goes to the nearest grid point around its nearest point of A. The proofs take the least
    radius that is sure to hold it; `finest` takes the least that does. Returns the candidate's cost too.
    """
    roles = grids.roles
    placed = placement.apply(roles.b.points)
    rows, distances = nearest(roles.a.points, placed)
    gamma = value * placement.scale if roles.swapped else value
    base, needed = roles.base, len(roles.a) * gamma / grids.shares
    if grids.improved:
        needed = np.maximum(distances, gamma / (grids.terms * grids.shares))
        guided = guided_base(roles.b.points, needed, len(base))
        base = guided if len(guided) == len(base) else base  # They differ on a B that is flat to rounding.

    own = list(base)
    rungs = _least_rungs(grids.radii(base), (distances if finest else needed)[own], grids.rungs)
    spacings = grids.radii(base, rungs) / grids.steps
    indices = _within_ball((placed[own] - roles.a.points[rows[own]]) / spacings[:, None], grids.steps)
    candidates = (
        Candidate(variant, base, tuple(rows[own].tolist()), rungs, indices)
        for variant in roles.variants
        if variant.mirrored == placement.reflects
    )
    return min(((candidate, grids.cost(candidate)) for candidate in candidates), key=lambda pair: pair[1])


def _least_rungs(tops: Floats, needed: Floats, count: int) -> Ints:
    with np.errstate(divide="ignore", over="ignore"):
        return np.clip(np.floor(np.log2(tops / needed)), 0, count - 1).astype(np.int64)


def _within_ball(offsets: Floats, steps: float) -> Ints:
    """The nearest whole vectors, or where those leave the ball, the nearest towards its centre."""
    offsets = offsets * (steps / np.maximum(norm(offsets) * (1 + 1e-15), steps))[:, None]
    closest = np.rint(offsets)
    inside = (closest**2).sum(axis=1) <= steps**2
    return np.where(inside[:, None], closest, np.trunc(offsets)).astype(np.int64)
