"""The search tree, and the heap of its open nodes. A node stores only the one decision that made it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import helper
from emdlab.geometry.arrays import Ints

START, PAIR, SCALE, WHOLE, LENGTH = range(5)
"""The decisions. START: the ring begins at piece `first`. PAIR: mass goes between the lines `first` and
`second`. WHOLE: the plan is complete, and the scale is free again. SCALE and LENGTH: `limit` is a floor
(`second` is 0) or a ceiling (1) on the scale, or on the length of pair `first`."""
NEW, BOUNDED, NARROW = range(3)
"""A node has only its first, cheap bound; or is due to be split in the plan; or to be split in the scale."""

NODE = np.dtype(
    [("limit", "f8"), ("parent", "i4"), ("first", "i2"), ("second", "i2"), ("kind", "i1"), ("stage", "i1")]
)
OPEN = np.dtype([("bound", "f8"), ("node", "i4")])
BYTES_PER_NODE = NODE.itemsize + OPEN.itemsize
NODES, OPENS = 0, 1


class SearchTree(NamedTuple):
    nodes: NDArray[np.void]
    heap: NDArray[np.void]
    """No entry's bound is below its parent's. Entry i has the four children from 4 i + 1."""
    used: Ints
    """How many NODES and OPENS there are."""


def empty_tree(capacity: int) -> SearchTree:
    return SearchTree(np.empty(capacity, NODE), np.empty(capacity, OPEN), np.zeros(2, np.int64))


def grown(tree: SearchTree, capacity: int) -> SearchTree:
    larger = empty_tree(capacity)
    nodes, opens = larger.used[:] = tree.used
    larger.nodes[:nodes], larger.heap[:opens] = tree.nodes[:nodes], tree.heap[:opens]
    return larger


@helper
def push(tree: SearchTree, node: int, bound: float) -> None:
    heap, place = tree.heap, tree.used[OPENS]
    tree.used[OPENS] += 1
    while place > 0 and heap[(place - 1) // 4]["bound"] > bound:
        heap[place] = heap[(place - 1) // 4]
        place = (place - 1) // 4
    heap[place]["bound"], heap[place]["node"] = bound, node


@helper
def pop(tree: SearchTree) -> None:
    tree.used[OPENS] -= 1
    heap, last, place = tree.heap, tree.used[OPENS], 0
    while 4 * place + 1 < last:
        least = 4 * place + 1
        for child in range(least + 1, min(least + 4, last)):
            if heap[child]["bound"] < heap[least]["bound"]:
                least = child
        if heap[least]["bound"] >= heap[last]["bound"]:
            break
        heap[place] = heap[least]
        place = least
    heap[place] = heap[last]


@helper
def add(
    tree: SearchTree, parent: int, kind: int, first: int, second: int, limit: float, bound: float
) -> None:
    node = tree.nodes[tree.used[NODES]]
    node["parent"], node["kind"], node["stage"] = parent, kind, NEW
    node["first"], node["second"], node["limit"] = first, second, limit
    push(tree, tree.used[NODES], bound)
    tree.used[NODES] += 1
