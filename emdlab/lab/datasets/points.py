"""Generated pairs of point sets. Each is about one unit across; weights are 1/n unless it says otherwise."""

import numpy as np
from numpy.random import Generator

from emdlab.errors import InputError, check_positive
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm as length
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.lab.model import Instance, Optimum, Skip

Pair = tuple[PointSet, PointSet]


def random_motion(rng: Generator, dim: int, under: str) -> Similarity:
    """A motion of the family `under`, whose rotation is uniform. The draws do not depend on `under`."""
    basis, triangle = np.linalg.qr(rng.normal(size=(dim, dim)))
    rotation = basis * np.sign(np.diag(triangle))
    rotation[:, 0] *= np.sign(np.linalg.det(rotation))
    scale, shift = 2 ** rng.uniform(-1, 1), rng.uniform(-1, 1, dim)
    if under == "none":
        return Similarity.identity(dim)
    if under == "rotation":
        return Similarity.from_rotation(rotation)
    return Similarity(
        np.eye(dim) if under == "translation" else rotation, scale if under == "similarity" else 1, shift
    )


def disguised(rng: Generator, points: Floats, under: str, noise: float = 0.0) -> Floats:
    """The points with Gaussian noise, in another order, moved by a random motion."""
    return planted(rng, points, under, noise)[0]


def planted(rng: Generator, points: Floats, under: str, noise: float = 0.0) -> tuple[Floats, Similarity]:
    """The `disguised` points, and the motion that takes them back."""
    if noise != 0:
        check_positive("noise", noise)
    noisy = points + noise * rng.normal(size=points.shape)
    motion = random_motion(rng, points.shape[1], under)
    return motion.apply(rng.permutation(noisy)), motion.inv()


def moved_pair(rng: Generator, a: Floats, b: Floats, under: str, noise: float = 0.0) -> Instance:
    """`a` as it is against `b` disguised, with the planted motion."""
    moved, back = planted(rng, b, under, noise)
    return Instance(*_unit_weights(a, moved), motion=back)


def _unit_weights(a: Floats, b: Floats) -> Pair:
    return PointSet(a), PointSet(b, np.full(len(b), 1 / len(a)))


def _count(m: int | None, n: int) -> int:
    if m is not None and (type(m) is not int or m < 1):
        raise InputError(f"m must be a whole number of 1 or more, not {m!r}")
    return m or n


def nothing() -> tuple[None, None]:
    """For measurements that need no data."""
    return None, None


def uniform(rng: Generator, n: int, dim: int, m: int | None = None) -> Pair:
    """Two independent samples of the unit cube. With `m`, `b` has that many points of weight 1/n."""
    return _unit_weights(rng.random((n, dim)), rng.random((_count(m, n), dim)))


def subspace(rng: Generator, n: int, dim: int, m: int | None = None, intrinsic: int = 2) -> Pair:
    """Two samples of a unit cube of `intrinsic` dimensions, turned at random in a space of `dim`."""
    if type(intrinsic) is not int or intrinsic < 1:
        raise InputError(f"intrinsic must be a whole number of 1 or more, not {intrinsic!r}")
    if dim <= intrinsic:
        raise Skip(f"subspace needs dim above intrinsic = {intrinsic}")
    a, b = (rng.random((size, intrinsic)) for size in (n, _count(m, n)))
    axes = np.linalg.qr(rng.normal(size=(dim, intrinsic)))[0].T
    return _unit_weights(a @ axes, b @ axes)


def clusters(rng: Generator, n: int, dim: int, m: int | None = None, under: str = "rigid") -> Instance:
    """Two samples of one mixture of three tight Gaussians, so that the clusters' masses differ."""
    centers = rng.random((3, dim))
    a, b = (rng.choice(centers, size) + 0.05 * rng.normal(size=(size, dim)) for size in (n, _count(m, n)))
    return moved_pair(rng, a, b, under)


def noisy_copy(rng: Generator, n: int, dim: int, noise: float = 0.05, under: str = "rigid") -> Instance:
    """Uniform points, and a moved copy of them with Gaussian noise."""
    a = rng.random((n, dim))
    return moved_pair(rng, a, a, under, noise)


def outliers(rng: Generator, n: int, dim: int, noise: float = 0.02, under: str = "rigid") -> Instance:
    """A noisy copy with a tenth of its points thrown far to one side, which drags its centre of mass."""
    a = rng.random((n, dim))
    b, strays, direction = a.copy(), max(1, n // 10), rng.normal(size=dim)
    b[:strays] += 4 * direction / length(direction) + rng.normal(scale=0.5, size=(strays, dim))
    return moved_pair(rng, a, b, under, noise)


def with_strays(
    rng: Generator, n: int, dim: int, strays: int = 4, noise: float = 0.02, under: str = "rigid"
) -> Instance:
    """A noisy copy of n points in the unit cube. Each side also has `strays` points that the other lacks.

    They are uniform in the cube of twice the side around the same centre.
    """
    if type(strays) is not int or strays < 0:
        raise InputError(f"strays must be a whole number of 0 or more, not {strays!r}")
    shared = rng.random((n, dim))
    a, b = (np.vstack([shared, rng.uniform(-0.5, 1.5, (strays, dim))]) for _ in range(2))
    return moved_pair(rng, a, b, under, noise)


def labelled_copy(
    rng: Generator, n: int, dim: int, kinds: int = 2, noise: float = 0.05, under: str = "rigid"
) -> Instance:
    """A noisy copy whose points carry the labels 0 .. kinds - 1 in turn, like the atoms of a molecule."""
    if type(kinds) is not int or kinds < 1:
        raise InputError(f"kinds must be a whole number of 1 or more, not {kinds!r}")
    a, labels, order = rng.random((n, dim)), np.arange(n) % kinds, rng.permutation(n)
    motion = random_motion(rng, dim, under)
    b = motion.apply(a + noise * rng.normal(size=a.shape))
    return Instance(PointSet(a, labels=labels), PointSet(b[order], labels=labels[order]), motion=motion.inv())


def heavy_tailed(rng: Generator, n: int, dim: int) -> Pair:
    """Uniform points with Pareto weights (shape 1) that sum to 1: a few points carry most of the mass."""
    a, b = (PointSet(rng.random((n, dim)), 1 + rng.pareto(1.0, n)).normalized() for _ in range(2))
    return a, b


def near_symmetric(rng: Generator, n: int, dim: int, noise: float = 0.01, under: str = "rigid") -> Instance:
    """Two noisy copies of a regular polygon (on a line, of even steps), with many nearly optimal motions."""
    angles = 2 * np.pi * np.arange(n) / n
    shape = np.zeros((n, dim))
    if dim == 1:
        shape[:, 0] = np.arange(n) / n
    else:  # Each further pair of axes winds once more, so that the shape spans the space.
        for axis in range(dim):
            shape[:, axis] = 0.5 * (np.sin if axis % 2 else np.cos)((axis // 2 + 1) * angles)
    return moved_pair(rng, shape + noise * rng.normal(size=shape.shape), shape, under, noise)


def known_optimum(
    rng: Generator, n: int, dim: int, under: str = "rigid", cost: str = "emd", norm: float = 2.0
) -> Instance:
    """Each point steps straight towards the set's Fermat-Weber point, and then the whole set is moved.

    The optimum under rigid motion is the mean step. The distance to the Fermat-Weber point is 1-Lipschitz,
    so any transport costs at least the difference of its means over the two sets; the stepped set has the
    same Fermat-Weber point, so no motion lowers its mean; and undoing the motion costs just that much.

    The set is built around that point, the origin: it is where the unit vectors to the points sum to zero.
    """
    if under == "similarity" or cost not in ("emd", "ptd") or norm != 2:
        raise Skip("known_optimum is known for the EMD and PTD in L2, under translation or rigid motion")
    directions = _balanced_directions(rng, n, dim)
    radii = rng.uniform(0.1, 0.7, n)
    steps = radii * rng.uniform(0, 0.8, n) * length(directions)
    motion = random_motion(rng, dim, under)
    a = PointSet(directions * radii[:, None])
    b = PointSet(motion.apply(rng.permutation(directions * (radii - steps)[:, None])))
    mean_step = float(steps.mean())
    return Instance(a, b, Optimum(mean_step, mean_step, motion.inv(), "closed_form"), motion=motion.inv())


def _balanced_directions(rng: Generator, n: int, dim: int) -> Floats:
    """Unit vectors that sum to zero, in opposite pairs and one triple. A point that is left over is 0."""
    halves = rng.normal(size=(n // 2, dim))
    halves /= length(halves)[:, None]
    directions = np.vstack([halves, -halves, np.zeros((n % 2, dim))])
    if n % 2 and n > 1 and dim > 1:
        first, second = random_motion(rng, dim, "rigid").rotation[:2]
        angles = 2 * np.pi * np.arange(3) / 3
        directions[[0, n // 2, -1]] = np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second)
    return directions
