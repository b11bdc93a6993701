"""Alignment problems of every kind, most of them awkward. Plain arrays: nothing here imports emdlab."""

import itertools
from typing import NamedTuple

import numpy as np

NORMS = (2.0, 2.0, 2.0, 1.0, np.inf, 1.3, 4.0)
COSTS = ("emd", "emd", "emd", "ptd", "matching", "bottleneck", "hausdorff")
MOTIONS = ("translation", "rigid", "rigid", "similarity", "similarity")


class Motion(NamedTuple):
    rotation: np.ndarray
    scale: float
    translation: np.ndarray


class Case(NamedTuple):
    """The arguments of `align`, and the motion that `b` was made with, which may be far from the best."""

    a: np.ndarray
    a_weights: np.ndarray
    b: np.ndarray
    b_weights: np.ndarray
    under: str
    cost: str
    p: float
    reflections: bool
    scale_range: tuple[float, float] | None
    planted: Motion

    @property
    def options(self):
        return {name: getattr(self, name) for name in ("under", "cost", "p", "reflections", "scale_range")}

    @property
    def rounding(self):
        """What the oracle's own arithmetic may be off by."""
        size = np.abs(self.a).max() + self.planted.scale * np.abs(self.b).max()
        return 4e-15 * size * self.a.shape[1] * (len(self.a) if self.cost == "matching" else 1)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def rotation(rng, dim, reflections=False):
    q, r = np.linalg.qr(rng.normal(size=(dim, dim)))
    q = q * np.sign(np.diag(r))
    if np.linalg.det(q) < 0 and not reflections:
        q[0] *= -1
    return q


def _symmetric(rng, n, dim):
    """A regular polygon, a prism or a cross, upright or turned, and exact or very nearly so."""
    if dim == 1:
        points = np.linspace(-1, 1, n)[:, None]
    elif dim == 2 or n < 4 or rng.random() < 0.6:
        angles = 2 * np.pi * np.arange(n) / n
        points = np.c_[np.cos(angles), np.sin(angles), np.zeros((n, dim - 2))]
        if dim > 2 and n % 2 == 0:
            points[::2, 2] = pick(rng, (0.0, 0.5, 2**0.5))
    else:
        points = np.r_[np.eye(dim), -np.eye(dim)][[k // 2 + k % 2 * dim for k in range(min(n, 2 * dim))]]
        points = np.resize(points, (n, dim))
    turned = points @ rotation(rng, dim) if rng.random() < 0.6 else points
    return turned + pick(rng, (0, 0, 0, 1e-15, 1e-13, 1e-8)) * rng.normal(size=points.shape)


def shape(rng, n, dim):
    points, tiny = rng.normal(size=(n, dim)), pick(rng, (0, 1e-14, 1e-9, 1e-5, 1e-3, 1e-2, 1e-2, 3e-2))
    match pick(rng, ["cloud"] * 3 + ["symmetric"] * 4 + ["rod"] * 2 + ["flat", "twins", "lattice", "far"]):
        case "symmetric":
            return _symmetric(rng, n, dim)
        case "rod":
            return (points * [1, *[tiny] * (dim - 1)]) @ rotation(rng, dim)
        case "flat":
            return (points * [*[1] * (dim - 1), tiny]) @ rotation(rng, dim)
        case "twins":
            return points[rng.integers(pick(rng, (1, 2, n)), size=n) % n] + tiny * points
        case "lattice":
            corners = np.array(list(itertools.product([-1.0, 0, 1] if dim < 4 else [-1.0, 1], repeat=dim)))
            return corners[rng.integers(len(corners), size=n)]
        case "far":
            points[0] *= pick(rng, (10, 100))
    return points


def weights(rng, n):
    match pick(rng, ("equal", "equal", "equal", "whole", "real", "wide", "one heavy", "a zero")):
        case "whole":
            return rng.integers(1, 4, n).astype(float)
        case "real":
            return rng.random(n) + 0.05
        case "wide":
            return 10 ** rng.uniform(-4, 0, n)
        case "one heavy":
            return np.r_[np.ones(n - 1), 10 ** rng.uniform(1, 2.5)]
        case "a zero":
            return np.r_[np.ones(max(n - 1, 1)), 0.0][:n]
    return np.ones(n)


def draw(rng, dims=(1, 2, 2, 2, 3, 3, 4, 8), sizes=(1, 2, 3, 3, 4, 4, 5, 6), **fixed):
    """One case. `fixed` gives the choices for under, cost, p, reflections or partial, each as a tuple."""
    defaults = {"under": MOTIONS, "cost": COSTS, "p": NORMS, "reflections": (False, False, True)}
    chosen = {name: pick(rng, fixed.get(name, choices)) for name, choices in defaults.items()}
    under, cost, p, reflections = chosen.values()
    reflections = reflections and under != "translation"
    partial = pick(rng, fixed.get("partial", (False, False, False, True))) and cost != "ptd"
    dim, n = pick(rng, dims), pick(rng, sizes)
    by_weight = cost in ("emd", "ptd")
    m = pick(rng, sizes) if partial or (by_weight and rng.random() < 0.3) else n

    a = shape(rng, n, dim)
    a_weights, b_weights = (weights(rng, n), weights(rng, m)) if by_weight else (np.ones(n), np.ones(m))
    if (relation := rng.random()) < 0.08:  # One light point out on a diagonal: bounds by moments are tight.
        a, b = (np.eye(size, 1) * np.ones(dim) * rng.uniform(0.5, 2) for size in (n, m))
        if by_weight:
            a_weights[0], b_weights[0] = 0.02 * a_weights.sum(), 0.02 * b_weights.sum()
    elif relation < 0.5:
        b = shape(rng, m, dim)
    else:  # A copy: blurred, stretched, or with one point astray.
        b = np.resize(a, (m, dim)) * pick(rng, (1, 1, 0.7, 1.2))
        b += pick(rng, (0, 1e-9, 1e-3, 0.03, 0.1, 0.3)) * rng.normal(size=b.shape)
        b[0] += pick(rng, (0, 0, 1)) * rng.normal(size=dim)
        b_weights = np.resize(a_weights, m) if rng.random() < 0.8 else b_weights
    if by_weight:
        a_weights, b_weights = a_weights / a_weights.sum(), b_weights / b_weights.sum()
        b_weights = b_weights * (pick(rng, (0.3, 0.9, 1.5, 4)) if partial or cost == "ptd" else 1)

    unit, scale, scale_range = pick(rng, (1, 1, 1, 1, 1e-9, 1e7)), 1.0, None
    if under == "similarity":
        scale = 10 ** rng.uniform(-1, 1)
        if (partial and cost != "hausdorff") or rng.random() < 0.4:
            ends = pick(rng, ((0.5, 2), (0.9, 1.1), (1.3, 3), (0.1, 0.6), (1, 1), (1e-2, 30)))
            scale_range = (scale * ends[0], scale * ends[1])
    turn = np.eye(dim) if under == "translation" or rng.random() < 0.1 else rotation(rng, dim, reflections)
    a_offset, b_offset = rng.normal(size=(2, dim)) * pick(rng, (0, 1, 1, 1e3))
    a, b = (a + a_offset) * unit, (b + b_offset) @ turn * (unit / scale)
    planted = Motion(turn, scale, (a_offset - b_offset) * unit)
    return Case(a, a_weights, b, b_weights, under, cost, p, reflections, scale_range, planted)
