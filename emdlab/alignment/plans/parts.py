"""The part of a plan that a node stands for: how it is read off the tree, and how it goes on."""

from typing import NamedTuple

import numpy as np

from emdlab.alignment.plans.pairs import PairedPoints
from emdlab.alignment.plans.space import PlanSpace
from emdlab.alignment.plans.tree import LENGTH, PAIR, SCALE, START, WHOLE, SearchTree, add
from emdlab.compiled import helper, int64
from emdlab.geometry.arrays import Floats, Ints


class Room(NamedTuple):
    """The arrays that `read_part` fills."""

    path: Ints
    ends: Ints
    """Each pair's line of `a` and of `b`, as two rows."""
    shares: Floats
    """Each pair's share of the moved mass."""
    left: Ints
    """Each line's mass that is still to be moved."""
    largest: Ints
    """In the ring, the largest piece that each partner has taken."""
    inner: Ints
    """For vertices, 1 at lines that were passed over as no leaves, and have had no partner since."""


class Part(NamedTuple):
    size: int
    """The number of pairs."""
    piece: int
    """The next one in the ring."""
    partner: int
    """That of the last piece."""
    covered: float
    """The part costs at most this times the optimum, if the optimum lies below this node."""
    complete: bool
    whole: bool
    """Complete, and handed over to the secants."""
    low: float
    high: float
    """The range of scales."""


MOST_DECISIONS = 4096


def empty_room(lines: int, most: int) -> Room:
    by_line = np.zeros((3, lines), np.int64)
    return Room(np.zeros(MOST_DECISIONS, np.int64), np.zeros((2, most), np.int64), np.zeros(most), *by_line)


@helper
def read_part(space: PlanSpace, tree: SearchTree, node: int, room: Room, limits: Floats) -> tuple[Part, int]:
    """Replay the decisions from the root. Also returns their number."""
    depth = 0
    while node >= 0:
        room.path[depth], node, depth = node, tree.nodes[node]["parent"], depth + 1
    for line in range(len(space.masses)):
        room.left[line], room.largest[line], room.inner[line] = space.masses[line], 0, 0
    count, piece, partner, taken, covered, whole = 0, 0, 0, 0, 0.0, False
    low, high, pieces = space.least_scale, space.most_scale, len(space.pieces)
    for step in range(depth - 1, -1, -1):
        made = tree.nodes[room.path[step]]
        first, second = int64(made["first"]), int64(made["second"])
        if made["kind"] == START:
            piece = first
        elif made["kind"] == SCALE:
            low, high = (low, made["limit"]) if second else (made["limit"], high)
        elif made["kind"] == WHOLE:
            low, high, whole = space.least_scale, space.most_scale, True
        elif made["kind"] == LENGTH:
            limits[second, first] = made["limit"]
        else:
            mass = space.pieces[piece] if pieces else room.left[first]
            if pieces:
                if room.left[first] == space.masses[first]:  # The ring's rule counts whole points.
                    covered += space.masses[first] / space.moved
                room.largest[second], piece = max(room.largest[second], mass), (piece + 1) % pieces
            else:
                for line in space.order:
                    if line == first:
                        break
                    room.inner[line] = 1
                room.inner[second] = 0
            room.left[first] -= mass
            room.left[second] -= mass if space.has_capacities else 0
            partner, taken = second, taken + 1
            if first != space.surplus and second != space.surplus:
                room.ends[0, count], room.ends[1, count] = min(first, second), max(first, second)
                room.shares[count], limits[0, count], limits[1, count] = mass / space.moved, 0.0, np.inf
                count += 1
    complete = taken == pieces
    if not pieces:
        covered, complete = 1.0, True
        for line in space.order:
            complete &= room.left[line] == 0
    return Part(count, piece, partner, covered, complete, whole, low, high), depth


@helper
def fill_pairs(space: PlanSpace, room: Room, part: Part, pairs: PairedPoints) -> tuple[int, float]:
    """The part's pairs, with weights that sum to 1, and one more that stands for the rest of the plan.

    Returns their number, and the factor that turns their mean length into a bound on the optimum.
    """
    count, total, covered = part.size, 0.0, part.covered
    for k in range(count):
        pairs.weights[k] = room.shares[k]
        for side in range(2):
            for axis in range(space.points.shape[1]):
                pairs.sides[side, axis, k] = space.points[room.ends[side, k], axis]
    if space.center_weight > 0 and not part.complete:
        if len(space.pieces):
            weight = space.center_weight * min(1.0, 2 * (1 - covered) + 1e-3)
            covered += weight
            for side in range(2):
                for axis in range(space.points.shape[1]):
                    pairs.sides[side, axis, count] = space.points[len(space.masses) + side, axis]
        else:  # What is left costs at least the distance between its centres of mass.
            rest = 0
            for line in range(space.n):
                rest += room.left[line]
            weight = rest / space.moved
            for axis in range(space.points.shape[1]):
                pairs.sides[0, axis, count] = pairs.sides[1, axis, count] = 0.0
                for line in range(len(space.masses)):
                    share = room.left[line] / rest
                    pairs.sides[int(line >= space.n), axis, count] += share * space.points[line, axis]
        pairs.weights[count], count = weight, count + 1
    for k in range(count):
        total += pairs.weights[k]
    for k in range(count):
        pairs.weights[k] /= total
    return count, total / covered if count else 0.0


@helper
def _stretch(space: PlanSpace, part: Part, room: Room, k: int, row: int, column: int) -> float:
    """The least that the lengths of pair k and of (row, column) sum to: a motion keeps distances."""
    fixed, moving = space.gaps[room.ends[0, k], row], space.gaps[room.ends[1, k], column]
    return max(fixed - part.high * moving, part.low * moving - fixed, 0.0)


@helper
def extend_ring(
    space: PlanSpace, tree: SearchTree, node: int, room: Room, part: Part, bound: float, cutoff: float
) -> int:
    """Add a child for each partner of the next piece, with a first bound from distances. Returns the work.

    Over every two pairs, the sum of w w' (r + r') is at most (total weight - least weight) x the sum of w r.
    """
    line, mass, count = space.order[part.piece], space.pieces[part.piece], part.size
    share, fresh = mass / space.moved, room.left[line] == space.masses[line]
    covered = part.covered + (space.masses[line] / space.moved if fresh else 0.0) + space.center_weight
    if space.center_weight > 0:
        room.ends[0, count], room.ends[1, count] = len(space.masses), len(space.masses) + 1
        room.shares[count], count = space.center_weight, count + 1
    shared, total, least = 0.0, share + 1e-300, share
    for k in range(count):
        total, least = total + room.shares[k], min(least, room.shares[k])
        for other in range(k):
            stretch = _stretch(space, part, room, k, room.ends[0, other], room.ends[1, other])
            shared += room.shares[k] * room.shares[other] * stretch
    first, last = (space.n, len(space.masses)) if line < space.n else (0, space.n)
    for partner in range(first if fresh else part.partner, last):  # A point's pieces are alike.
        if partner == space.surplus or room.left[partner] + max(room.largest[partner], mass) <= mass:
            continue
        summed, single = shared, 0.0
        for k in range(count):
            stretch = _stretch(space, part, room, k, min(line, partner), max(line, partner))
            summed += share * room.shares[k] * stretch
            single = max(single, min(share, room.shares[k]) * stretch)
        own = max(bound, max(single, summed / max(total - least, total / 2)) / covered)
        if own < cutoff:
            add(tree, node, PAIR, line, partner, 0.0, own)
    return (last - first) * (count + 8)


@helper
def extend_vertex(space: PlanSpace, tree: SearchTree, node: int, room: Room, bound: float) -> int:
    """Add a child for each line that can be the first leaf, with each of its partners. Returns the work."""
    lines = len(space.order)
    for place in range(lines):
        leaf = space.order[place]
        if room.left[leaf] == 0 or room.inner[leaf]:
            continue
        for other in range(lines):
            partner = space.order[other]
            spare = room.left[partner] - room.left[leaf]
            is_leaf_too = spare == 0 and other > place and not room.inner[partner]
            if (partner < space.n) != (leaf < space.n) and (spare > 0 or is_leaf_too):
                add(tree, node, PAIR, leaf, partner, 0.0, bound)
    return lines * lines
