"""One box of motions, handed to one tier of the search."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from emdlab.alignment.certified.boxes import search_data
from emdlab.alignment.certified.frontier import NOTE
from emdlab.alignment.local_search import principal_axes

ANGLES = {1: 0, 2: 1, 3: 3}


def on_principal_axes(problem):
    """The problem with `b` as the search holds it, and the frame that puts it back."""
    axes = principal_axes(problem.b)
    return replace(problem, b=problem.b.with_points(problem.b.points @ axes.T)), axes.T


def data_of(problem, frame, pivots=False):
    return search_data(problem, frame[None].copy(), np.array([pivots]))


def moved_by(parameters, points, frame, pivots=False):
    """The parametrisation, written again without the kernels."""
    dim = points.shape[1]
    shift, angles, scale = parameters[:dim], parameters[dim:-1], parameters[-1]
    turn = np.eye(dim)
    if len(angles):
        turn = Rotation.from_euler("XYZ", np.r_[np.zeros(3 - len(angles)), angles]).as_matrix()[:dim, :dim]
    matrix = scale * frame @ turn
    return (points - shift) @ matrix.T if pivots else points @ matrix.T + shift


def random_box_around(rng, parameters, width, scaling):
    """A box that holds the parameters, often at a corner, where bounds are tightest."""
    half = width * np.exp(rng.uniform(-2, 0, len(parameters)))
    half[-1] = min(half[-1], parameters[-1] / 2) if scaling else 0.0
    offset = rng.choice([-1, 1], len(half)) if rng.random() < 0.6 else rng.uniform(-1, 1, len(half))
    return parameters + offset * half, half


def bound_of(tier, center, half, w_level, target):
    note = np.zeros(1, NOTE)
    note["bound"], note["w_level"] = -np.inf, w_level
    tier.frontier.add(center[None], half[None], note)
    rows = tier.frontier.take(1, np.inf)
    tier.prepare(rows)
    tier.bound(rows, -np.inf, target)
    tier.finish(rows)
    tier.frontier.release(rows)
    return float(tier.frontier.boxes.notes["bound"][rows[0]])
