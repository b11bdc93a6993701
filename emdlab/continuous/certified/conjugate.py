"""Lowering the potentials on some simplices until they are feasible with those in a tree.

For each pair of cells, the lower bound needs one `u` of dual norm at most 1 with f(v) + g(w) <= u . (v - w)
at their vertices. Any such `u` is valid, so the search for a good one decides only how much f is lowered.
"""

from typing import NamedTuple

import numpy as np

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.sparse.tree import STACK_SIZE, KdTree, node_floor, to_tangent

_ATTEMPTS = 8
_HARMLESS = 1e-14
"""Far below the allowance for rounding. Ignoring so little keeps exact ties from opening the whole tree."""


class SimplexWorkspace(NamedTuple):
    u: Floats
    trial: Floats
    spare: Floats
    """Three vectors."""
    allowed: Floats
    trial_allowed: Floats
    """The vertex potentials that `u` and `trial` allow."""
    stack: Ints

    @classmethod
    def for_cells(cls, order: int, dim: int) -> "SimplexWorkspace":
        return cls._make([*np.empty((3, dim)), *np.empty((2, order + 1)), np.empty(STACK_SIZE, np.int64)])


@kernel(forceinline=True)
def _harm(simplex: Floats, values: Floats, u: Floats, offset: float, allowed: Floats) -> float:
    """Set `allowed` to u . v + offset at each vertex v, and return by how much that lowers `values`."""
    harm = 0.0
    for corner in range(len(values)):
        height = offset
        for axis in range(len(u)):
            height += u[axis] * simplex[corner, axis]
        allowed[corner] = height
        harm += max(values[corner] - height - _HARMLESS, 0.0)
    return harm


@kernel(forceinline=True)
def _reach(simplex: Floats, potentials: Floats, u: Floats) -> tuple[float, int]:
    """The largest u . w + g(w) on a cell, and the vertex w that gives it."""
    reach, top = -np.inf, 0
    for corner in range(len(potentials)):
        height = potentials[corner]
        for axis in range(len(u)):
            height += u[axis] * simplex[corner, axis]
        if height > reach:
            reach, top = height, corner
    return reach, top


@kernel
def _step(
    simplex: Floats, values: Floats, tightest: Floats, length: float, p: float, scratch: SimplexWorkspace
) -> None:
    """Set `trial` to `u` moved down the gradient of its harm, and scaled back into the dual unit ball."""
    u, trial, spare, allowed, _, _ = scratch
    square = 1e-300
    for axis in range(len(u)):
        trial[axis] = 0.0
        for corner in range(len(values)):
            if allowed[corner] < values[corner]:
                trial[axis] += simplex[corner, axis] - tightest[axis]
        square += trial[axis] ** 2
    for axis in range(len(u)):
        trial[axis] = spare[axis] = u[axis] + trial[axis] * length / np.sqrt(square)
    dual_norm = to_tangent(spare, np.inf if p == 1 else 1.0 if p == np.inf else p / (p - 1))
    for axis in range(len(u)):
        trial[axis] /= max(dual_norm, 1.0)


@kernel
def _settle(
    simplex: Floats,
    values: Floats,
    slope: Floats,
    other: Floats,
    given: Floats,
    p: float,
    scratch: SimplexWorkspace,
) -> None:
    """Make `values` feasible with one other cell: try `u`, then the slope, then steps from the best."""
    u, trial, _, allowed, trial_allowed, _ = scratch
    reach, top = _reach(other, given, u)
    harm, length = _harm(simplex, values, u, -reach, allowed), 0.5
    for attempt in range(_ATTEMPTS):
        if attempt:
            _step(simplex, values, other[top], length, p, scratch)
        else:
            for axis in range(len(u)):
                trial[axis] = slope[axis]
        reach, trial_top = _reach(other, given, trial)
        trial_harm = _harm(simplex, values, trial, -reach, trial_allowed)
        if trial_harm == 0:
            return
        if trial_harm < harm:
            harm, top = trial_harm, trial_top
            for axis in range(len(u)):
                u[axis] = trial[axis]
            for corner in range(len(values)):
                allowed[corner] = trial_allowed[corner]
        elif attempt:
            length /= 2.5
    for corner in range(len(values)):
        values[corner] = min(values[corner], allowed[corner])


@kernel
def lower_to_feasible(
    tree: KdTree,
    simplices: Floats,
    centers: Floats,
    slopes: Floats,
    skipped: Ints,
    all_values: Floats,
    p: float,
    scratch: SimplexWorkspace,
) -> None:
    """Lower `all_values` until each simplex is feasible with every cell of the tree but its `skipped` one.

    `slopes` are guesses at the potential's gradient, of dual norm at most 1.
    """
    order, starts, boxes, heights, vertices, potentials = tree
    u, _, _, allowed, _, stack = scratch
    leaves, (_, corners, dim) = len(starts) - 1, vertices.shape
    for row in range(len(simplices)):
        simplex, center, values = simplices[row], centers[row], all_values[row]
        stack[0], size = 1, 1
        while size:
            size -= 1
            node = stack[size]
            offset = node_floor(boxes, heights, node, center, p, u)
            for axis in range(dim):
                offset -= u[axis] * center[axis]
            if _harm(simplex, values, u, offset, allowed) == 0:
                continue
            if node < leaves:
                stack[size], stack[size + 1], size = 2 * node, 2 * node + 1, size + 2
                continue
            for cell in range(starts[node - leaves], starts[node - leaves + 1]):
                other, given = vertices[cell], potentials[cell]
                for axis in range(dim):
                    u[axis] = corners * center[axis]
                    for corner in range(corners):
                        u[axis] -= other[corner, axis]
                to_tangent(u, p)
                harm = _harm(simplex, values, u, -_reach(other, given, u)[0], allowed)
                if harm > 0 and order[cell] != skipped[row]:
                    _settle(simplex, values, slopes[row], other, given, p, scratch)
