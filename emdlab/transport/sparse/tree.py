"""A k-d tree over cells with potentials, for finding the least `distance - potential`.

A norm is at least `u . x` for every `u` of dual norm 1. Each node of the tree keeps a plane that lies
above the potentials in it, so one such `u` bounds all of the node at once, to second order in its size.
"""

from typing import NamedTuple

import numpy as np

from emdlab.compiled import helper, kernel
from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.ground import length

LEAF_SIZE = 8
STACK_SIZE = 128
CENTER, HALF, SLOPE = range(3)


class KdTree(NamedTuple):
    """Node 1 is the root, node k has children 2k and 2k + 1, and the leaves are the second half."""

    order: Ints
    """The cells, leaf by leaf."""
    starts: Ints
    """Where each leaf begins in `order`."""
    boxes: Floats
    """(nodes, 3, d): the centre and half widths of each node's box, and the slope of its plane."""
    heights: Floats
    """potential(x) <= height - slope . (x - centre), at every vertex x in the node."""
    vertices: Floats
    potentials: Floats
    """At each vertex. Both arrays are in the tree's order."""


def spatial_order(points: Floats, leaf_size: int = LEAF_SIZE) -> tuple[Ints, Ints]:
    """Split at the median of the widest axis until groups are small: the order, and the groups' starts."""
    count = len(points)
    groups, order = 1 << ((count - 1) // leaf_size).bit_length(), np.arange(count)
    _split(np.ascontiguousarray(points), groups, order, np.empty(count), np.empty((2, points.shape[1])))
    return order, np.arange(groups + 1) * count // groups


@kernel(allocates=False)
def _split(points: Floats, leaves: int, order: Ints, keys: Floats, box: Floats) -> None:
    count, dim = points.shape
    groups = 1
    while groups < leaves:
        for group in range(groups):
            begin, end = group * count // groups, (group + 1) * count // groups
            for axis in range(dim):
                box[0, axis], box[1, axis] = np.inf, -np.inf
            for place in range(begin, end):
                for axis in range(dim):
                    x = points[order[place], axis]
                    box[0, axis], box[1, axis] = min(box[0, axis], x), max(box[1, axis], x)
            widest = 0
            for axis in range(dim):
                if box[1, axis] - box[0, axis] > box[1, widest] - box[0, widest]:
                    widest = axis
            for place in range(begin, end):
                keys[place] = points[order[place], widest]
            select(keys, order, begin, end - 1, (2 * group + 1) * count // (2 * groups))
        groups *= 2


@helper
def select(keys: Floats, order: Ints, low: int, high: int, middle: int) -> None:
    """Hoare's selection: permute both arrays so that no key before `middle` is above one from there on."""
    while low < high:
        pivot, left, right = keys[middle], low, high
        while left <= right:
            while keys[left] < pivot:
                left += 1
            while keys[right] > pivot:
                right -= 1
            if left <= right:
                keys[left], keys[right] = keys[right], keys[left]
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        low, high = left if right < middle else low, right if middle < left else high


def build_tree(layout: tuple[Ints, Ints], vertices: Floats, potentials: Floats, headings: Floats) -> KdTree:
    """`headings` estimates the direction in which the potentials fall. It affects speed only."""
    order, starts = layout
    nodes, dim = 2 * (len(starts) - 1), vertices.shape[2]
    tree = KdTree(
        order, starts, np.zeros((nodes, 3, dim)), np.zeros(nodes), vertices[order], potentials[order]
    )
    _fit(tree, headings[order])
    return tree


@kernel(allocates=False)
def _fit(tree: KdTree, headings: Floats) -> None:
    _, starts, boxes, heights, vertices, potentials = tree
    leaves = len(starts) - 1
    _, corners, dim = vertices.shape
    for node in range(1, 2 * leaves):
        first, last = node, node
        while first < leaves:
            first, last = 2 * first, 2 * last + 1
        begin, end = starts[first - leaves], starts[last - leaves + 1]
        for axis in range(dim):
            low, high, slope = np.inf, -np.inf, 0.0
            for cell in range(begin, end):
                slope += headings[cell, axis]
                for corner in range(corners):
                    low, high = (
                        min(low, vertices[cell, corner, axis]),
                        max(high, vertices[cell, corner, axis]),
                    )
            center = (low + high) / 2
            boxes[node, CENTER, axis], boxes[node, HALF, axis] = center, max(high - center, center - low)
            boxes[node, SLOPE, axis] = slope / (end - begin)
        heights[node] = -np.inf
        for cell in range(begin, end):
            for corner in range(corners):
                height = potentials[cell, corner]
                for axis in range(dim):
                    offset = vertices[cell, corner, axis] - boxes[node, CENTER, axis]
                    height += boxes[node, SLOPE, axis] * offset
                heights[node] = max(heights[node], height)
        for axis in range(dim):  # Rounding in a floor grows with the box, however small the potentials are.
            heights[node] += 2.0**-51 * (dim + 4) * boxes[node, HALF, axis]


@kernel(allocates=False, forceinline=True)
def to_tangent(vector: Floats, p: float) -> float:
    """Return the L_p norm of `vector`, and replace it by a `u` of dual norm <= 1 with u . vector = norm."""
    dim, total = len(vector), 0.0
    if p == 2:
        for axis in range(dim):
            total += vector[axis] * vector[axis]
        size = np.sqrt(total)
        factor = 1 / size if size > 1e-150 else 0.0
        for axis in range(dim):
            vector[axis] *= factor
        return size
    largest = 0.0
    for axis in range(dim):
        largest = max(largest, abs(vector[axis]))
    if largest == 0:
        return 0.0
    for axis in range(dim):
        share = abs(vector[axis]) / largest
        weight = 1.0 if p == 1 or share == 1 else 0.0 if p == np.inf else share ** (p - 1)
        total += weight * share
        vector[axis] = weight if vector[axis] > 0 else -weight if vector[axis] < 0 else 0.0
    root = total if p == 1 else 1.0 if p == np.inf else total ** (1 / p)
    for axis in range(dim):
        vector[axis] *= root / total
    return largest * root


@kernel(allocates=False, forceinline=True)
def node_floor(
    boxes: Floats, heights: Floats, node: int | np.uint64, point: Floats, p: float, tangent: Floats
) -> float:
    """A lower bound on `tangent . (point - x) - potential(x)` in a node, for the tangent that it sets."""
    for axis in range(len(point)):
        tangent[axis] = point[axis] - boxes[node, CENTER, axis]
    floor = to_tangent(tangent, p) - heights[node]
    for axis in range(len(point)):
        floor -= abs(tangent[axis] - boxes[node, SLOPE, axis]) * boxes[node, HALF, axis]
    return floor


@kernel(allocates=False, forceinline=True, fastmath={"reassoc"})
def distance(points: Floats, row: int, others: Floats, column: int, p: float, scratch: Floats) -> float:
    if p == 2:
        total = 0.0
        for axis in range(len(scratch)):
            total += (points[row, axis] - others[column, axis]) ** 2
        return np.sqrt(total)
    for axis in range(len(scratch)):
        scratch[axis] = points[row, axis] - others[column, axis]
    return length(scratch, p)


@kernel(allocates=False, forceinline=True)
def insert(found: Ints, values: Floats, row: int, column: int, value: float) -> None:
    """Put a value that is below the last into its place in a sorted row."""
    place = values.shape[1] - 1
    while place > 0 and value < values[row, place - 1]:
        values[row, place], found[row, place] = values[row, place - 1], found[row, place - 1]
        place -= 1
    values[row, place], found[row, place] = value, column


@kernel(allocates=False, forceinline=True)
def _distance_floor(point: Floats, others: Floats, cell: int, tangent: Floats) -> float:
    """Just under `tangent . (point - other)`, which needs no powers and is at most their distance."""
    total, sizes = 0.0, 0.0
    for axis in range(len(point)):
        term = tangent[axis] * (point[axis] - others[cell, axis])
        total, sizes = total + term, sizes + abs(term)
    return total - 2.0**-51 * (len(point) + 4) * sizes


@kernel(allocates=False)
def search(
    tree: KdTree, points: Floats, p: float, slack: float, found: Ints, values: Floats, scratch: Floats
) -> None:
    """Lower each point's row of `values` to the least `distance - potential` over the tree's points.

    A node is passed over if it cannot lower the row's last value by more than `slack`. The search goes
    depth first, into the child of lower floor; `scratch` holds the others, their floors and two vectors.
    """
    order, starts, boxes, heights, vertices, potentials = tree
    leaves, last, others = np.uint64(len(starts) - 1), values.shape[1] - 1, vertices[:, 0]
    stack, floors = scratch[0], scratch[1]
    tangent, gaps = scratch[2, : points.shape[1]], scratch[3, : points.shape[1]]
    needs_powers = p != 1 and p != 2 and p != np.inf
    one = np.uint64(1)
    for row in range(len(points)):
        point, ceiling = points[row], values[row, last]
        stack[0], floors[0], size = 1, -np.inf, one
        while size:
            size -= one
            node, floor = np.uint64(stack[size]), floors[size]
            while node < leaves and floor < ceiling - slack:
                node += node
                left = node_floor(boxes, heights, node, point, p, tangent)
                right = node_floor(boxes, heights, node + one, point, p, tangent)
                stack[size], floors[size] = node + np.uint64(left < right), max(left, right)
                node, floor = node + np.uint64(left >= right), min(left, right)
                size += np.uint64(floors[size] < ceiling - slack)
            if floor >= ceiling - slack:
                continue
            if needs_powers:
                node_floor(boxes, heights, node, point, p, tangent)
            for cell in range(np.uint64(starts[node - leaves]), np.uint64(starts[node - leaves + one])):
                if (
                    needs_powers
                    and _distance_floor(point, others, cell, tangent) - potentials[cell, 0] >= ceiling
                ):
                    continue
                value = distance(points, row, others, cell, p, gaps) - potentials[cell, 0]
                if value < ceiling:
                    insert(found, values, row, order[cell], value)
                    ceiling = values[row, last]


@kernel
def pair_lengths(points: Floats, others: Floats, rows: Ints, columns: Ints, p: float) -> Floats:
    """The distance of each pair. A number beyond the last point is the spare site, at distance 0."""
    lengths, scratch = np.zeros(len(rows)), np.empty(points.shape[1])
    for pair in range(len(rows)):
        if rows[pair] < len(points) and columns[pair] < len(others):
            lengths[pair] = distance(points, rows[pair], others, columns[pair], p, scratch)
    return lengths


def tangents(vectors: Floats, p: float) -> tuple[Floats, Floats]:
    """The L_p norm of each row, and a subgradient of the norm there."""
    lengths, slopes = np.empty(len(vectors)), vectors.copy()
    _tangents(slopes, p, lengths)
    return lengths, slopes


@kernel(allocates=False)
def _tangents(vectors: Floats, p: float, lengths: Floats) -> None:
    for row in range(len(vectors)):
        lengths[row] = to_tangent(vectors[row], p)
