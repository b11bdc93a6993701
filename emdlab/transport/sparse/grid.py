"""Transport on a grid, as a flow between neighbouring cells.

Potentials that fall by no more than its length along each step of a stencil have, over any two cells, a slope
of at most the stencil's detour. So a few arcs for each cell replace all pairs. Mass may pass through a cell,
and any spanning tree is a basis: the grid at twice the spacing gives the first.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.limits import require_memory
from emdlab.transport.sparse.flows import Flow, FlowSolution, Sites
from emdlab.transport.sparse.lattice import Lattice, Stencil, lattice_of, stencil_for
from emdlab.transport.sparse.network import Arcs, Network, Nodes
from emdlab.transport.sparse.solver import Report
from emdlab.transport.sparse.tree import pair_lengths

_ARCS_PER_POINT = 128
"""With more empty cells than this allows, the points alone are the smaller problem."""
_BYTES_PER_ARC, _BYTES_PER_CELL = 40, 300
_BLOCK = 32


class _Level(NamedTuple):
    supply: Ints
    """In the shape of the grid."""
    places: Floats
    corners: Ints
    """For each cell, the corner of its block of 2 x 2 x ..., which stands for it on the coarser level."""
    kept: Ints
    """The corners, in the coarser level's order."""
    spacing: Floats
    blur: float
    """The cost of moving all mass from the given cells to these. The optima differ by no more."""


class Field(NamedTuple):
    """A function of slope at most 1 on a grid. Minus its value is a sink's potential."""

    lattice: Lattice
    heights: Floats


def solve_on_grid(
    a: Sites, b: Sites, p: float, eps: float, report: Report
) -> tuple[FlowSolution, Field] | None:
    """As `multiscale.solve`, for sites at distinct places. None unless a grid and a stencil suit them."""
    points = np.concatenate([a.points, b.points])
    most_arcs, tolerance = _ARCS_PER_POINT * len(points), min(max(1e-10, eps / 1e4), 1e-4)
    if a.has_spare or b.has_spare or not (lattice := lattice_of(points, most_arcs // 8, tolerance)):
        return None
    size, cells, stencil = (
        math.prod(lattice.shape),
        lattice.cells_of(points),
        stencil_for(lattice.spacing, p, 0.999 * eps),
    )
    if not stencil or size * len(stencil.steps) > most_arcs or cells is None or np.bincount(cells).max() > 1:
        return None
    require_memory(
        size * (_BYTES_PER_CELL + _BYTES_PER_ARC * len(stencil.steps)),
        f"the distance on a grid of {' x '.join(map(str, lattice.shape))} cells",
        "use a coarser grid",
    )
    supply, site = np.zeros((2, size), dtype=np.int64)
    supply[cells] = np.concatenate([a.masses, -b.masses])
    site[cells] = np.concatenate([np.arange(len(a.points)), np.arange(len(b.points))])

    def distorted(lower: float, cost: float) -> object:
        return report(lower / lattice.distortion, cost * lattice.distortion)

    levels = _levels(supply.reshape(lattice.shape), lattice.spacing, p)
    network, heights = _climb(levels, stencil, p, eps, distorted)
    rows, columns, masses = _ends_of_paths(network, supply)
    heights /= lattice.distortion
    f, g = heights[cells[: len(a.points)]], -heights[cells[len(a.points) :]]
    return FlowSolution(Flow(site[rows], site[columns], masses), f, g), Field(lattice, heights)


def _levels(supply: Ints, spacing: Floats, p: float) -> list[_Level]:
    """The coarsest first, which is one cell."""
    levels, blur = [], 0.0
    while True:
        indices, cells = np.indices(supply.shape).reshape(supply.ndim, -1), np.arange(supply.size)
        corners, places = (
            np.ravel_multi_index(indices & ~1, supply.shape),
            np.ascontiguousarray(indices.T) * spacing,
        )
        levels.append(_Level(supply, places, corners, np.flatnonzero(corners == cells), spacing, blur))
        if supply.size == 1:
            return levels[::-1]
        blur += float(pair_lengths(places, places, cells, corners, p) @ np.abs(supply.ravel())) * (1 + 1e-9)
        for axis, side in enumerate(supply.shape):
            supply = np.add.reduceat(supply, np.arange(0, side, 2), axis=axis)
        spacing = 2 * spacing


def _climb(
    levels: list[_Level], stencil: Stencil, p: float, eps: float, report: Report
) -> tuple[Network, Floats]:
    """A flow on the finest level, and potentials of slope at most 1 there."""
    network = Network(Arcs(np.empty((0, 2), np.uint32), np.empty(0)), np.arange(0), 1)
    heights, known, done = np.zeros(1), levels[0], False
    for level in levels[1:]:
        network, coarse = _refined(network, level, p), heights
        if not done:
            arcs = _arcs(level, stencil, p)
            while not (solved := network.pivot(arcs, _BLOCK)) and not report(
                0.0, network.cost() + level.blur
            ):
                pass
            lower, value = (
                network.cost() / stencil.detour * (1 - 1e-9) - level.blur,
                network.cost() + level.blur,
            )
            done = bool(report(lower if solved else 0.0, value)) or value <= (1 + eps) * lower
            if solved:
                heights, known = network.potentials(), level
                continue
        heights = np.full(level.supply.size, np.inf)
        heights[level.kept] = coarse
    if known is not levels[-1]:
        arcs = _arcs(levels[-1], stencil, p)
        _fill_in(arcs, heights)
    slope = (np.abs(heights[arcs.ends[:, 0]] - heights[arcs.ends[:, 1]]) / arcs.costs).max()
    rounding = 2.0**-50 * np.abs(heights).max() / arcs.costs.min()  # Of the divisions still to come.
    return network, heights / (max(slope, 1.0) * stencil.detour + rounding)


def _refined(coarse: Network, level: _Level, p: float) -> Network:
    """The coarse flow between the corners, and each other cell's mass to or from its corner."""
    (tails, heads, masses), supply = coarse.carried(), level.supply.ravel()
    cells = np.flatnonzero((level.corners != np.arange(len(supply))) & (supply != 0))
    tails, heads = np.append(level.kept[tails], cells), np.append(level.kept[heads], level.corners[cells])
    ends = np.stack([tails, heads], axis=1, dtype=np.uint32, casting="unsafe")
    arcs = Arcs(ends, pair_lengths(level.places, level.places, tails, heads, p))
    return Network(arcs, np.append(masses, supply[cells]), len(supply))


def _arcs(level: _Level, stencil: Stencil, p: float) -> Arcs:
    """Cell by cell, so that the pivots stay in one place for a while."""
    shape, steps = level.supply.shape, stencil.steps
    cells = np.arange(level.supply.size, dtype=np.int32).reshape(shape)
    heads = np.full((*shape, len(steps)), -1, dtype=np.int32)
    for number, step in enumerate(steps.tolist()):
        if all(abs(x) < side for x, side in zip(step, shape, strict=True)):
            start, end = (
                [slice(max(0, k * x), side + min(0, k * x)) for x, side in zip(step, shape, strict=True)]
                for k in (-1, 1)
            )
            heads[..., number][tuple(start)] = cells[tuple(end)]
    inside = heads >= 0
    tails = np.broadcast_to(cells[..., None], heads.shape)[inside]
    costs = np.broadcast_to(norm(steps * level.spacing, p), heads.shape)[inside]
    return Arcs(np.stack([tails, heads[inside]], axis=1).view(np.uint32), costs, both_ways=True)


@kernel(allocates=False)
def _fill_in(arcs: Arcs, heights: Floats) -> None:
    """Lower `heights` until no arc falls by more than its cost, sweeping forth and back."""
    count, changed = len(arcs.costs), True
    while changed:
        changed = False
        for turn in range(2 * count):
            arc = min(turn, 2 * count - 1 - turn)
            for side in range(2):
                node, reached = arcs.ends[arc, side], heights[arcs.ends[arc, 1 - side]] + arcs.costs[arc]
                if reached < heights[node]:
                    changed |= reached < heights[node] - 1e-12 * arcs.costs[arc]
                    heights[node] = reached


def _ends_of_paths(network: Network, supply: Ints) -> Flow:
    """The flow as moves from cell to cell. Going straight costs no more than along the tree."""
    network.potentials()  # Which brings the depths up to date.
    upwards = np.argsort(network.basis.depth[:-1])[::-1].copy()
    moves, (first, last, following) = (
        Flow(*np.empty((3, len(supply)), np.int64)),
        np.empty((3, len(supply) + 1), np.int64),
    )
    first[:], following[:] = np.where(np.append(supply, 0), np.arange(len(first)), -1), -1
    last[:] = first
    return moves.taken(
        slice(_pair_off(upwards, network.basis.parent, supply.copy(), first, last, following, moves))
    )


@kernel(allocates=False)
def _pair_off(
    upwards: Ints, parent: Nodes, left: Ints, first: Ints, last: Ints, following: Ints, moves: Flow
) -> int:
    """Each node has a linked list of the cells below it with mass `left`, all of one sign, and hands it
    to its parent. Where the signs differ, the two lists pair off. Returns the number of moves."""
    count = 0
    for node in upwards:
        above = parent[node]
        mine, theirs = first[node], first[above]
        while mine >= 0 and theirs >= 0 and (left[mine] > 0) != (left[theirs] > 0):
            source, sink = (mine, theirs) if left[mine] > 0 else (theirs, mine)
            mass = min(left[source], -left[sink])
            moves.rows[count], moves.columns[count], moves.masses[count], count = (
                source,
                sink,
                mass,
                count + 1,
            )
            left[source] -= mass
            left[sink] += mass
            mine = mine if left[mine] else following[mine]
            theirs = theirs if left[theirs] else following[theirs]
        first[above] = theirs if theirs >= 0 else mine
        if mine >= 0:
            if theirs >= 0:
                following[last[above]] = mine
            last[above] = last[node]
    return count
