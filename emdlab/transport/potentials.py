"""From a solver's potentials to the certificate of the caller's problem."""

import numpy as np

from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet
from emdlab.transport.solved import SolvedTransport

_SMALL = 2**22


def completed(
    answer: SolvedTransport, a: PointSet, b: PointSet, p: float, partial: bool
) -> tuple[Floats, Floats]:
    """Potentials for every point, with or without mass, such that f[i] + g[j] <= distance(i, j).

    If `partial`, the heavier set's are at most 0, so that mass which stays unused only lowers the dual value.
    """
    if (
        answer.heights
        and not partial
        and (heights := answer.heights(np.vstack([a.points, b.points]))) is not None
    ):
        return heights[: len(a)], -heights[len(a) :]
    f, g = answer.potentials()
    if partial and a.total < b.total:
        return _completed(g, f, b, a, p, partial)[::-1]
    return _completed(f, g, a, b, p, partial)


def _completed(
    f: Floats, g: Floats, a: PointSet, b: PointSet, p: float, partial: bool
) -> tuple[Floats, Floats]:
    """`a` is the heavier."""
    rows, columns = a.weights > 0, b.weights > 0
    shift = f.max() if partial else (a.shares[rows] @ f - b.shares[columns] @ g) / 2
    whole_f, whole_g = np.zeros(len(a)), np.zeros(len(b))
    whole_f[rows], whole_g[columns] = f - shift, g + shift
    # The solver saw a point that outweighs all of b with less mass. Its potential is below 0 only if it
    # serves all of b, and then raising it to 0 gains what lowering g loses.
    if partial and (ample := a.weights > b.total).any():
        whole_f[ample] = 0.0
        whole_g = np.minimum(whole_g, _envelope(b.points, a.points[ample], whole_f[ample], p))
    if not rows.all():
        whole_f[~rows] = _envelope(a.points[~rows], b.points[columns], whole_g[columns], p)
    if partial:
        whole_f = np.minimum(whole_f, 0.0)
    if not columns.all():
        whole_g[~columns] = _envelope(b.points[~columns], a.points, whole_f, p)
    return whole_f, whole_g


def _envelope(points: Floats, others: Floats, g: Floats, p: float) -> Floats:
    """The largest potentials at `points` that are feasible with `g` at the `others`."""
    if len(points) * others.size > _SMALL:
        from emdlab.transport.sparse.engine import envelope

        return envelope(points, others, g, p)
    return (norm(points[:, None] - others, p) * (1 - 2.0**-48) - g).min(axis=1)
