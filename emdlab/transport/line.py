"""Transport on a line between equal totals, where the plan that keeps the order is optimal."""

import functools

import numpy as np

from emdlab.geometry.arrays import Floats
from emdlab.transport.masses import Masses
from emdlab.transport.scorer import Pairs
from emdlab.transport.solved import SolvedTransport


def line_transport(xs: Floats, ys: Floats, masses: Masses) -> SolvedTransport:
    x_order, y_order = np.argsort(xs), np.argsort(ys)
    x_levels = np.cumsum(masses.supply[: len(xs)][x_order])
    y_levels = np.cumsum(-masses.supply[len(xs) :][y_order])
    levels = np.sort(np.concatenate([x_levels, y_levels]), kind="stable")
    steps = np.diff(levels, prepend=0)
    levels, shares = levels[steps > 0], steps[steps > 0] / masses.moved
    rows, columns = x_order[np.searchsorted(x_levels, levels)], y_order[np.searchsorted(y_levels, levels)]
    value = float((shares * np.abs(xs[rows] - ys[columns])).sum())
    diameter = float(max(xs.max() - ys.min(), ys.max() - xs.min()))
    potentials = functools.partial(_potentials, xs, ys, masses)
    return SolvedTransport(
        Pairs(rows, columns, shares), value, value * (1 - 2.0**-46), diameter, "converged", potentials
    )


def _potentials(xs: Floats, ys: Floats, masses: Masses) -> tuple[Floats, Floats]:
    """A function that falls with slope 1 in the direction in which mass passes."""
    places = np.concatenate([xs, ys])
    order, heights = np.argsort(places), np.zeros(len(places))
    passing = np.cumsum(masses.supply[order])[:-1]
    heights[order[1:]] = np.cumsum(-np.sign(passing) * np.diff(places[order]), dtype=np.longdouble)
    return heights[: len(xs)] - 2.0**-50 * np.abs(heights).max(), -heights[len(xs) :]
