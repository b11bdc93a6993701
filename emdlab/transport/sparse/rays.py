"""Cells that lie along the rays on which mass travels, in the plane and in space.

Where mass travels far, a point's partner depends on which ray it lies on, and hardly on its place along the
ray. So cells that are long in that direction and thin across it predict the plan far better than square ones,
and a search for a partner crosses few of them. Each cell has its own frame, whose first axis is its ray.

Points of the plane get a third coordinate of 0. docs/lower-bounds.md has the argument for the tree's floors.
"""

from typing import NamedTuple

import numpy as np

from emdlab.compiled import helper, kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.sparse.tree import insert, select

# The columns of a cell's row. The first four are vectors, and take three columns each.
_ORIGIN, _MIRROR, _CENTER, _HALF, _SLOPE, _HEIGHT, _COLUMNS = 0, 3, 6, 9, 12, 13, 14
_LEAST_SLOPE_IN_SPACE = 0.8
"""Below this mean slope a node's rays disagree, and turning its box would only make the box larger."""
_LONGEST = 3.0
"""A cell for pairing is cut across its ray only if it is this many times as long as its mass travels."""


class RayTree(NamedTuple):
    """Node 1 is the root, node k has children 2k and 2k + 1, and the leaves are the second half."""

    order: Ints
    """The points, leaf by leaf. The 2^k nodes of one depth share them equally."""
    cells: Floats
    """A row for each node. Its frame takes x to `v - (mirror . v) mirror`, for `v = x - origin`. There
    its points lie within `half` of `center`, and potential <= height - slope (first coordinate - center)."""
    points: Floats
    potentials: Floats
    """Both in the tree's order."""


def in_space(points: Floats) -> Floats:
    """A copy with three coordinates."""
    padded = np.zeros((len(points), 3))
    padded[:, : points.shape[1]] = points
    return padded


def order_along(points: Floats, moves: Floats) -> Ints:
    """Order the points for pairing. Equal runs of them form cells, and `moves` has each cell's mean move."""
    order, points, moves = np.arange(len(points)), in_space(points), in_space(moves)
    longest = _LONGEST * np.sqrt(np.einsum("kd,kd->k", moves, moves))
    while 2 * len(moves) < len(points):
        _halve(points, order, moves, np.zeros(len(moves)), longest, np.empty((len(moves), _COLUMNS)))
        moves, longest = np.repeat(moves, 2, axis=0), np.repeat(longest, 2)
    return order


def build_ray_tree(points: Floats, falls: Floats, leaf_size: int) -> RayTree:
    """`falls` estimates the potentials' slope downwards at each point. It affects speed only."""
    least = _LEAST_SLOPE_IN_SPACE if points.shape[1] == 3 else 0.0
    count, points, falls = len(points), in_space(points), in_space(falls)
    leaves = 1 << ((count - 1) // max(leaf_size, 2)).bit_length()
    order, cells = np.arange(count), np.zeros((2 * leaves, _COLUMNS))
    for groups in 1 << np.arange(leaves.bit_length()):
        starts = np.arange(groups + 1) * count // groups
        slopes = np.add.reduceat(falls.take(order, 0), starts[:-1]) / np.diff(starts)[:, None]
        squares = np.einsum("kd,kd->k", slopes, slopes)
        slopes[squares < least**2] = 0.0
        spreads = np.sqrt(np.abs(1 - squares))
        _halve(points, order, slopes, spreads, np.full(groups, np.inf), cells[groups : 2 * groups])
    return RayTree(order, cells, points[order], np.empty(count))


@kernel(allocates=False, inline="always")
def _in_frame(
    cells: Floats, cell: int | np.uint64, x: float, y: float, z: float
) -> tuple[float, float, float]:
    x, y, z = x - cells[cell, _ORIGIN], y - cells[cell, _ORIGIN + 1], z - cells[cell, _ORIGIN + 2]
    mx, my, mz = cells[cell, _MIRROR], cells[cell, _MIRROR + 1], cells[cell, _MIRROR + 2]
    along = mx * x + my * y + mz * z
    return x - along * mx, y - along * my, z - along * mz


@helper
def _set_frame(cell: Floats, origin: Floats, ray: Floats) -> None:
    """Householder's mirror, of squared length 2, which takes `ray` to (slope, 0, 0)."""
    length = np.sqrt(ray[0] ** 2 + ray[1] ** 2 + ray[2] ** 2)
    x, y, z = (ray[0] / length, ray[1] / length, ray[2] / length) if length > 1e-150 else (1.0, 0.0, 0.0)
    x += 1.0 if x >= 0 else -1.0
    factor = np.sqrt(2 / (x * x + y * y + z * z))
    cell[_MIRROR], cell[_MIRROR + 1], cell[_MIRROR + 2] = x * factor, y * factor, z * factor
    cell[_SLOPE] = -length if x > 0 else length
    for axis in range(3):
        cell[_ORIGIN + axis] = origin[axis]


@kernel
def _halve(
    points: Floats, order: Ints, rays: Floats, spreads: Floats, longest: Floats, cells: Floats
) -> None:
    """Fit a cell to each of equal runs of `order`, and then put the run's two halves on either side of a cut.

    The cut runs along the ray, and so makes the cell thinner. It runs across only if the cell is longer than
    it is wide, and also longer than `longest` or so long that rays with its `spreads` in angle leave it.
    """
    count, groups = len(order), len(cells)
    local = np.empty((3, count))
    for group in range(groups):
        begin, end, cell = group * count // groups, (group + 1) * count // groups, cells[group]
        _set_frame(cell, points[order[begin]], rays[group])
        for place in range(np.uint64(begin), np.uint64(end)):
            point = np.uint64(order[place])
            found = _in_frame(cells, group, points[point, 0], points[point, 1], points[point, 2])
            local[0, place], local[1, place], local[2, place] = found
        for axis in range(3):
            low, high = 0.0, 0.0
            for place in range(np.uint64(begin), np.uint64(end)):
                x = local[axis, place]
                low, high = x if x < low else low, x if x > high else high
            cell[_CENTER + axis], cell[_HALF + axis] = (low + high) / 2, (high - low) / 2
        axis = 1 if cell[_HALF + 1] >= cell[_HALF + 2] else 2
        length, width = cell[_HALF], cell[_HALF + axis]
        if width == 0 or (
            length > width and (2 * length > longest[group] or length * spreads[group] > width)
        ):
            axis = 0
        select(local[axis], order, begin, end - 1, (2 * group + 1) * count // (2 * groups))


@kernel(allocates=False)
def set_potentials(tree: RayTree, potentials: Floats) -> None:
    """Take over the points' potentials, and lay each node's plane on top of them."""
    order, cells, points, own = tree
    count, groups = len(order), 1
    for place in range(count):
        own[place] = potentials[order[place]]
    while groups < len(cells):
        for group in range(groups):
            node, height = np.uint64(groups + group), -np.inf
            for place in range(np.uint64(group * count // groups), np.uint64((group + 1) * count // groups)):
                along = _in_frame(cells, node, points[place, 0], points[place, 1], points[place, 2])[0]
                needed = own[place] + cells[node, _SLOPE] * (along - cells[node, _CENTER])
                height = needed if needed > height else height
            # Rounding in a floor grows with the box, however small the potentials are.
            size = cells[node, _HALF] + cells[node, _HALF + 1] + cells[node, _HALF + 2]
            cells[node, _HEIGHT] = height + 2.0**-46 * size
        groups *= 2


@kernel(allocates=False, inline="always")
def _floor(cells: Floats, node: np.uint64, x: float, y: float, z: float) -> float:
    """A lower bound on the L_2 distance less the potential, over a node's points.

    Any `u` of length at most 1 gives one. The best is the tangent at the place in the box where the distance
    less the plane is least. That is about where the ray through the point leaves the box, or passes nearest.
    """
    x, y, z = _in_frame(cells, node, x, y, z)
    x, y, z = x - cells[node, _CENTER], abs(y - cells[node, _CENTER + 1]), abs(z - cells[node, _CENTER + 2])
    slope, half = cells[node, _SLOPE], cells[node, _HALF]
    y, z = y - cells[node, _HALF + 1], z - cells[node, _HALF + 2]
    y, z = y if y > 0 else 0.0, z if z > 0 else 0.0
    ahead, across = x + slope * abs(slope) * half, y * y + z * z
    factor = 1 / (np.sqrt(ahead * ahead + across) + 1e-150)
    return (ahead * x + across) * factor - abs(ahead * factor - slope) * half - cells[node, _HEIGHT]


@kernel(allocates=False, fastmath={"contract"})
def search_rays(
    tree: RayTree, points: Floats, slack: float, found: Ints, values: Floats, scratch: Floats
) -> None:
    """As `tree.search`, under L_2."""
    order, cells, others, potentials = tree
    count, leaves, last, one = (
        np.uint64(len(order)),
        np.uint64(len(cells) // 2),
        values.shape[1] - 1,
        np.uint64(1),
    )
    stack, floors, depth = scratch[0], scratch[1], np.uint64(np.log2(leaves) + 0.5)
    for row in range(len(points)):
        x, y, z, ceiling = points[row, 0], points[row, 1], points[row, 2], values[row, last]
        stack[0], floors[0], size = 1, -np.inf, one
        while size:
            size -= one
            node, floor = np.uint64(stack[size]), floors[size]
            while node < leaves and floor < ceiling - slack:
                node += node
                left, right = _floor(cells, node, x, y, z), _floor(cells, node + one, x, y, z)
                stack[size], floors[size] = node + np.uint64(left < right), max(left, right)
                node, floor = node + np.uint64(left >= right), min(left, right)
                size += np.uint64(floors[size] < ceiling - slack)
            if floor >= ceiling - slack:
                continue
            for place in range((node - leaves) * count >> depth, (node - leaves + one) * count >> depth):
                square = (
                    (x - others[place, 0]) ** 2 + (y - others[place, 1]) ** 2 + (z - others[place, 2]) ** 2
                )
                value = np.sqrt(square) - potentials[place]
                if value < ceiling:
                    insert(found, values, row, order[place], value)
                    ceiling = values[row, last]
