"""The boxes that are still open: a heap by lower bound, each with the simplex basis that bounded it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdlab.compiled import helper, int64
from emdlab.geometry.arrays import Floats
from emdlab.transport.simplex import Basis, restore

CHART, BLEND, RADIUS, LEVER = range(4)
"""The columns of `Frontier.notes`."""


class Frontier(NamedTuple):
    """The heap is keys[:size[0]] with slots[:size[0]]. The rest of `slots` lists the free rows."""

    size: NDArray[np.int64]
    keys: Floats
    slots: NDArray[np.uint32]
    centers: Floats
    halves: Floats
    notes: NDArray[np.float32]
    trees: NDArray[np.uint16]
    """Parents, then the preorder; no columns where there is no basis to keep."""


def new_frontier(capacity: int, parameters: int, nodes: int) -> Frontier:
    return Frontier(
        np.zeros(1, np.int64),
        np.empty(capacity),
        np.arange(capacity, dtype=np.uint32),
        np.empty((capacity, parameters)),
        np.empty((capacity, parameters)),
        np.empty((capacity, 4), np.float32),
        np.empty((capacity, 2 * nodes if nodes < 2**16 else 0), np.uint16),
    )


def grown(frontier: Frontier, capacity: int) -> Frontier:
    larger = new_frontier(capacity, frontier.centers.shape[1], frontier.trees.shape[1] // 2)
    for name, old in frontier._asdict().items():
        getattr(larger, name)[: len(old)] = old
    return larger


def bytes_per_box(frontier: Frontier) -> int:
    return sum(array.nbytes for array in frontier[1:]) // len(frontier.keys)


@helper
def push(frontier: Frontier, key: float) -> int:
    """Add a box to the heap. Returns its row, for the caller to fill."""
    keys, slots, place = frontier.keys, frontier.slots, frontier.size[0]
    slot = slots[place]
    frontier.size[0] += 1
    while place > 0 and keys[(place - 1) // 2] > key:
        keys[place], slots[place] = keys[(place - 1) // 2], slots[(place - 1) // 2]
        place = (place - 1) // 2
    keys[place], slots[place] = key, slot
    return int64(slot)


@helper
def pop(frontier: Frontier) -> int:
    """Remove the box of least bound. Returns its row, which the next `push` reuses."""
    keys, slots = frontier.keys, frontier.slots
    frontier.size[0] -= 1
    size, taken, place = frontier.size[0], slots[0], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[place], slots[place], place = keys[child], slots[child], child
    keys[place], slots[place] = keys[size], slots[size]
    slots[size] = taken
    return int64(taken)


@helper
def keep_basis(tree: NDArray[np.uint16], basis: Basis) -> None:
    nodes = len(tree) // 2
    for node in range(nodes):
        tree[node], tree[nodes + node] = basis.parent[node], basis.order[node]


@helper
def load_basis(tree: NDArray[np.uint16], basis: Basis) -> None:
    nodes = len(tree) // 2
    for node in range(nodes):
        basis.parent[node], basis.order[node] = tree[node], tree[nodes + node]
    if nodes > 0:
        restore(basis)
