"""The methods for shapes, and random sampling as a baseline."""

import numpy as np

from emdlab.continuous.cells import Shape
from emdlab.distances import emd
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.results import Transport


def subdivision(
    a: Shape, b: Shape, epsilon: float, norm: float, delta: float | None = None, max_cells: int | None = None
) -> Transport:
    return emd(a, b, method="subdivision", eps=epsilon, p=norm, delta=delta, max_cells=max_cells)


def certified(a: Shape, b: Shape, epsilon: float, norm: float, max_cells: int | None = None) -> Transport:
    return emd(a, b, eps=epsilon, p=norm, max_cells=max_cells)


def l1_exact(a: Shape, b: Shape, norm: float) -> Transport:
    return emd(a, b, method="l1_exact", p=norm)


def sampling(a: Shape, b: Shape, norm: float, rng: np.random.Generator, samples: int = 1000) -> float:
    """POT between random samples of the shapes. It proves nothing, and may fall below the optimum."""
    import ot
    from scipy.spatial.distance import cdist

    (x, x_masses), (y, y_masses) = _sampled(a, samples, rng), _sampled(b, samples, rng)
    cost, log = ot.emd2(x_masses, y_masses, cdist(x, y, "minkowski", p=norm), numItermax=10**9, log=True)
    if log["warning"]:
        raise RuntimeError(f"POT stopped early: {log['warning']}")
    return float(cost)


def _sampled(shape: Shape, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    if isinstance(shape, PointSet):
        return shape.points, shape.shares
    objects = shape.vertices[rng.choice(len(shape), count, p=shape.shares)]
    return np.einsum("kv,kvd->kd", rng.dirichlet(np.ones(shape.order + 1), count), objects), np.full(
        count, 1 / count
    )
