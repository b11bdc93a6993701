"""The subdivisions of triangles in the plane and of d-simplices in d dimensions (Sections 6, 8 and 9)."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.continuous.cells import Cells, squares
from emdlab.continuous.cubes import Cubes
from emdlab.continuous.plan import Moves
from emdlab.continuous.subdivision.distances import to_split, too_coarse
from emdlab.continuous.subdivision.grid import Grid
from emdlab.continuous.subdivision.sizing import Subdivision, check_count
from emdlab.geometry.arrays import Floats, Ints
from emdlab.limits import heed
from emdlab.transport.sparse.flows import Flow

_SMALLEST_SIDE = 1e-14
_PLACES_AT_ONCE = 2**16


def against_points(simplices: Cells, points: Cells, delta: float, radius: float, limit: int) -> Subdivision:
    """Sections 6 and 9.1: split a cube until it is near a point, or has the ratio 1 + delta to all."""
    grid = Grid.over(simplices, _longest_edge(simplices))
    done: list[Cubes] = []
    while len(grid):
        check_count(len(grid) + sum(map(len, done)), limit)
        cubes = np.stack([grid.places, grid.places + 1], axis=1) * grid.side
        split = to_split(
            lambda some: too_coarse(some, points.vertices, delta, radius, boxes=True),
            cubes,
            len(points),
        )
        split &= grid.side > _SMALLEST_SIDE
        done.append(grid[~split].boxes())
        grid = grid[split].split()
    return Subdivision(Cubes.joined(done), points)


def between_solids(a: Cells, b: Cells, delta: float, reach: float, limit: int) -> Subdivision:
    """Sections 8 and 9.2: match neighbouring cubes of a fine grid, then split a cube while its diameter is
    above delta / 2 times its distance to the rest of the other set."""
    diagonal = math.sqrt(a.dim)
    fine = reach / (2 * diagonal)
    levels = max(0, math.ceil(math.log2(max(_longest_edge(a), _longest_edge(b)) / fine)))
    grids = [Grid.over(side, fine * 2**levels) for side in (a, b)]
    leftovers, greedy = _matched_greedily(grids[0], grids[1], levels, limit)
    done: tuple[list[Cubes], list[Cubes]] = ([], [])
    for level in itertools.count(levels, -1):
        if level == 0:
            grids = [rest.applied_to(grid) for grid, rest in zip(grids, leftovers, strict=True)]
        check_count(sum(map(len, [*grids, *done[0], *done[1], greedy.a, greedy.b])), limit)
        splits = []
        for grid, other, rest in zip(grids, grids[::-1], leftovers, strict=True):
            # Cubes that stopped at an earlier level were far enough from this one's ancestor.
            split = _within(grid.places, other.places, diagonal * (1 + 2 / delta), 2)
            split &= grid.side > _SMALLEST_SIDE
            splits.append(split | _within(grid.places, rest.places >> level, 0, 2) if level > 0 else split)
        for grid, split, finished in zip(grids, splits, done, strict=True):
            finished.append(grid[~split].boxes())
        grids = [grid[split].split() for grid, split in zip(grids, splits, strict=True)]
        if not any(grids):
            break
    return Subdivision(Cubes.joined(done[0]), Cubes.joined(done[1]), greedy)


class _Leftover(NamedTuple):
    """The cubes of the fine grid that gave mass to the greedy matching, and the share that each has left."""

    places: Ints
    shares: Floats

    def applied_to(self, grid: Grid) -> Grid:
        return grid.thinned(np.append(self.shares, 1.0)[_lookup(grid.places, self.places)])


def _matched_greedily(a: Grid, b: Grid, levels: int, limit: int) -> tuple[list[_Leftover], Moves]:
    """Go down to the fine grid where the sets are near. Match within each cube, then with its neighbours."""
    for level in range(levels, -1, -1):
        a, b = a[_within(a.places, b.places, 1, np.inf)], b[_within(b.places, a.places, 1, np.inf)]
        check_count(len(a) + len(b), limit)
        if level:
            a, b = a.split(), b.split()
    a_left, b_left, moves = a.masses, b.masses, []
    for step in sorted(itertools.product((0, -1, 1), repeat=a.objects.dim), key=np.count_nonzero):
        columns = _lookup(a.places + step, b.places)
        rows = np.flatnonzero(columns < len(b))
        masses = np.minimum(a_left[rows], b_left[columns[rows]])
        rows, masses = rows[masses > 0], masses[masses > 0]
        a_left[rows] -= masses
        b_left[columns[rows]] -= masses
        moves.append((rows, columns[rows], masses))
    rows, columns, masses = map(np.concatenate, zip(*moves, strict=True))
    leftovers, matched, ends = [], [], []
    for grid, left, end in ((a, a_left, rows), (b, b_left, columns)):
        taken = np.bincount(end, masses, len(grid)) / grid.masses
        shares = left / grid.masses
        leftovers.append(_Leftover(grid.places[taken > 0], np.where(shares > 1e-13, shares, 0.0)[taken > 0]))
        matched.append(grid.thinned(taken).boxes())
        ends.append((np.cumsum(taken > 0) - 1)[end])
    return leftovers, Moves(matched[0], matched[1], Flow(ends[0], ends[1], masses))


def _longest_edge(simplices: Cells) -> float:
    return math.sqrt(squares(simplices.vertices[:, None] - simplices.vertices[:, :, None]).max())


def _lookup(places: Ints, others: Ints, radius: float = 0.0, p: float = 2) -> Ints:
    """The row of `others` nearest to each place, or len(others) if none is within the L_p `radius`."""
    from scipy.spatial import KDTree

    if not (len(places) and len(others)):
        return np.full(len(places), len(others))
    tree, rows = KDTree(others, balanced_tree=False), []
    for first in range(0, len(places), _PLACES_AT_ONCE):
        heed()
        some = places[first : first + _PLACES_AT_ONCE]
        rows.append(tree.query(some, p=p, distance_upper_bound=radius + 1e-6)[1])
    return np.concatenate(rows)


def _within(places: Ints, others: Ints, radius: float, p: float) -> NDArray[np.bool_]:
    return _lookup(places, others, radius, p) < len(others)
