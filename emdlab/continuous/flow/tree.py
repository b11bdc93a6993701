"""A k-d tree over cells with potentials, for finding the least `distance - potential`.

A norm is at least `u . x` for every `u` of dual norm 1. Each node of the tree keeps a plane that lies
above the potentials in it, so one such `u` bounds all of the node at once, to second order in its size.
"""

from typing import NamedTuple

import numpy as np

from emdlab.compiled import kernel
from emdlab.geometry.arrays import Floats, Ints

LEAF_SIZE = 8
STACK_SIZE = 128
CENTER, HALF, SLOPE = range(3)


class Tree(NamedTuple):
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
    order, groups = np.arange(count), 1
    while True:
        starts = np.arange(groups + 1) * count // groups
        if count <= groups * leaf_size:
            return order, starts
        placed, group = points[order], np.repeat(np.arange(groups), np.diff(starts))
        widths = np.maximum.reduceat(placed, starts[:-1]) - np.minimum.reduceat(placed, starts[:-1])
        keys = placed[np.arange(count), widths.argmax(axis=1)[group]]
        order, groups = order[np.argsort(4.0 * group + keys)], 2 * groups


def build_tree(layout: tuple[Ints, Ints], vertices: Floats, potentials: Floats, headings: Floats) -> Tree:
    """`headings` estimates the direction in which the potentials fall. It affects speed only."""
    order, starts = layout
    nodes, dim = 2 * (len(starts) - 1), vertices.shape[2]
    tree = Tree(order, starts, np.zeros((nodes, 3, dim)), np.zeros(nodes), vertices[order], potentials[order])
    _fit(tree, headings[order])
    return tree


@kernel(_nrt=False)
def _fit(tree: Tree, headings: Floats) -> None:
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
            boxes[node, CENTER, axis], boxes[node, HALF, axis] = (low + high) / 2, (high - low) / 2
            boxes[node, SLOPE, axis] = slope / (end - begin)
        heights[node] = -np.inf
        for cell in range(begin, end):
            for corner in range(corners):
                height = potentials[cell, corner]
                for axis in range(dim):
                    offset = vertices[cell, corner, axis] - boxes[node, CENTER, axis]
                    height += boxes[node, SLOPE, axis] * offset
                heights[node] = max(heights[node], height)


@kernel(_nrt=False, forceinline=True)
def to_tangent(vector: Floats, p: float) -> float:
    """Return the L_p norm of `vector`, and replace it by a `u` of dual norm <= 1 with u . vector = norm."""
    dim, total = len(vector), 0.0
    if p == 2:
        for axis in range(dim):
            total += vector[axis] * vector[axis]
        length = np.sqrt(total)
        factor = 1 / length if length > 1e-150 else 0.0
        for axis in range(dim):
            vector[axis] *= factor
        return length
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


@kernel(_nrt=False, forceinline=True)
def node_floor(boxes: Floats, heights: Floats, node: int, point: Floats, p: float, tangent: Floats) -> float:
    """A lower bound on `tangent . (point - x) - potential(x)` in a node, for the tangent that it sets."""
    for axis in range(len(point)):
        tangent[axis] = point[axis] - boxes[node, CENTER, axis]
    floor = to_tangent(tangent, p) - heights[node]
    for axis in range(len(point)):
        floor -= abs(tangent[axis] - boxes[node, SLOPE, axis]) * boxes[node, HALF, axis]
    return floor


def cheapest(tree: Tree, points: Floats, ceilings: Floats, count: int, p: float) -> tuple[Ints, Floats]:
    """For each point the `count` points of the tree with the least `distance - potential` below its ceiling.

    Returns their indices and those values, least first. Places left over hold the ceiling.
    """
    values = np.repeat(ceilings[:, None], count, axis=1)
    found = np.zeros(values.shape, dtype=np.int64)
    _cheapest(tree, points, p, found, values, np.empty(points.shape[1]), np.empty(STACK_SIZE, dtype=np.int64))
    return found, values


@kernel(_nrt=False)
def _cheapest(
    tree: Tree, points: Floats, p: float, found: Ints, values: Floats, tangent: Floats, stack: Ints
) -> None:
    order, starts, boxes, heights, vertices, potentials = tree
    leaves, last = len(starts) - 1, values.shape[1] - 1
    for row in range(len(points)):
        point = points[row]
        stack[0], size = 1, 1
        while size:
            size -= 1
            node = stack[size]
            if node_floor(boxes, heights, node, point, p, tangent) >= values[row, last] - 1e-14:
                continue
            if node < leaves:
                stack[size], stack[size + 1], size = 2 * node, 2 * node + 1, size + 2
                continue
            for cell in range(starts[node - leaves], starts[node - leaves + 1]):
                for axis in range(len(point)):
                    tangent[axis] = point[axis] - vertices[cell, 0, axis]
                value, place = to_tangent(tangent, p) - potentials[cell, 0], last
                if value < values[row, last]:
                    while place > 0 and value < values[row, place - 1]:
                        values[row, place], found[row, place] = values[row, place - 1], found[row, place - 1]
                        place -= 1
                    values[row, place], found[row, place] = value, order[cell]


def tangents(vectors: Floats, p: float) -> tuple[Floats, Floats]:
    """The L_p norm of each row, and a subgradient of the norm there."""
    lengths, slopes = np.empty(len(vectors)), vectors.copy()
    _tangents(slopes, p, lengths)
    return lengths, slopes


@kernel(_nrt=False)
def _tangents(vectors: Floats, p: float, lengths: Floats) -> None:
    for row in range(len(vectors)):
        lengths[row] = to_tangent(vectors[row], p)
