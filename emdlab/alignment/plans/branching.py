"""The compiled loop of the search: take the open node of least bound, and bound it better or split it."""

import math
from typing import NamedTuple

from emdlab.alignment.plans.pairs import PairedPoints, empty_pairs, flatten
from emdlab.alignment.plans.parts import (
    MOST_DECISIONS,
    Part,
    Room,
    empty_room,
    extend_ring,
    extend_vertex,
    fill_pairs,
    read_part,
)
from emdlab.alignment.plans.relaxation import Relaxation, empty_relaxation, relaxed_bound
from emdlab.alignment.plans.secants import Secants, empty_secants, loosest, secant_bound
from emdlab.alignment.plans.space import PlanSpace
from emdlab.alignment.plans.tree import (
    BOUNDED,
    LENGTH,
    NARROW,
    NEW,
    NODES,
    OPENS,
    SCALE,
    SearchTree,
    add,
    pop,
    push,
)
from emdlab.compiled import helper, int64, kernel

PAUSED, ENDED, FULL, COMPLETED, IMPROVED = range(5)
"""Why `advance` returned. At the last two, the scratch space describes the plan that it has reached."""


class NodeWorkspace(NamedTuple):
    room: Room
    pairs: PairedPoints
    relaxation: Relaxation
    secants: Secants


def empty_scratch(space: PlanSpace) -> NodeWorkspace:
    lines, dim = len(space.masses), space.points.shape[1]
    most = (len(space.pieces) or lines) + 1
    return NodeWorkspace(
        empty_room(lines, most),
        empty_pairs(dim, most, space.shifts),
        empty_relaxation(dim, most),
        empty_secants(dim, most),
    )


class LoopEvent(NamedTuple):
    event: int
    work: int
    """Roughly in nanoseconds, but counted and not timed."""
    node: int
    bound: float
    size: int
    """The number of its pairs."""


@helper
def _relax(
    space: PlanSpace, scratch: NodeWorkspace, part: Part, bound: float, cutoff: float
) -> tuple[float, int]:
    """A better bound for a part, and the work."""
    count, factor = fill_pairs(space, scratch.room, part, scratch.pairs)
    if count < 2:
        return bound, 0
    dim, useful = flatten(scratch.pairs, count), (bound / factor, cutoff / factor)
    mean, iterations = relaxed_bound(
        scratch.relaxation, scratch.pairs, dim, count, (part.low, part.high), useful, part.complete
    )
    return max(bound, factor * mean), (count + 4) * (dim + 2) * (dim + 2) * (iterations + 7) * 2


@helper
def _needs_narrower_scales(space: PlanSpace, part: Part, bound: float, cutoff: float) -> bool:
    """Whether the range is wide, or halving it is likely to end the node. Only the speed depends on this."""
    width = (part.high - part.low) / max(part.high, space.usual_scale, 1e-300)
    least, gain = (1e-4, 1.0) if part.complete else (0.07, 0.4)
    return part.size > 1 and (width > 0.5 or (width > least and bound * (1 + gain * width) > cutoff))


@helper
def _split_lengths(
    space: PlanSpace,
    scratch: NodeWorkspace,
    tree: SearchTree,
    node: int,
    part: Part,
    bound: float,
    cutoff: float,
) -> tuple[float, int]:
    """Bound a whole plan within its limits, and halve them. Returns a real cost of the plan, and the work."""
    secants, weights, floor, cost = scratch.secants, scratch.pairs.weights, 0.0, 0.0
    count, factor = fill_pairs(space, scratch.room, part, scratch.pairs)
    for k in range(count):
        floor += weights[k] * secants.limits[0, k]
    if factor * floor >= cutoff:
        return math.inf, 0
    for k in range(count):  # A longer pair would take the cost past the cutoff.
        secants.limits[1, k] = min(
            secants.limits[1, k], secants.limits[0, k] + (cutoff / factor - floor) / weights[k]
        )
    dim = flatten(scratch.pairs, count)
    proper = space.proper and dim == space.points.shape[1]
    own = secant_bound(secants, scratch.pairs, dim, count, (part.low, part.high), proper)
    bound = max(bound, factor * max(own, floor))
    if bound < cutoff:
        pair, length = loosest(secants, weights, count)
        for end in range(2):
            add(tree, node, LENGTH, pair, end, length, bound)
    for k in range(count):
        cost += weights[k] * secants.lengths[k]
    return factor * cost, dim * dim * (24 * dim + 4 * count)


@kernel(allocates=False, fastmath={"reassoc", "contract"})
def advance(
    space: PlanSpace, scratch: NodeWorkspace, tree: SearchTree, cutoff: float, best: float, work: int
) -> LoopEvent:
    """Go on for this much work, dropping whatever is bounded by `cutoff`.

    It also returns on completing a plan, and on finding a motion at which a plan costs less than `best`.
    """
    spent, most_children = 0, len(space.masses) * (1 if len(space.pieces) else len(space.masses))
    while spent < work:
        if tree.used[OPENS] == 0 or tree.heap[0]["bound"] >= cutoff:
            return LoopEvent(ENDED, spent, 0, 0.0, 0)
        node, bound = int64(tree.heap[0]["node"]), tree.heap[0]["bound"]
        part, depth = read_part(space, tree, node, scratch.room, scratch.secants.limits)
        if tree.used[NODES] + most_children > len(tree.nodes) or depth == MOST_DECISIONS:
            return LoopEvent(FULL if depth < MOST_DECISIONS else ENDED, spent, 0, 0.0, 0)
        pop(tree)
        spent, stage = spent + 400 + 30 * depth + 2 * len(space.masses), tree.nodes[node]["stage"]
        if part.whole:
            cost, effort = _split_lengths(space, scratch, tree, node, part, bound, cutoff)
            spent += effort
            if cost < best:
                return LoopEvent(IMPROVED, spent, node, cost, part.size)
        elif stage == NEW:
            bound, effort = _relax(space, scratch, part, bound, cutoff)
            spent += effort
            narrow = _needs_narrower_scales(space, part, bound, cutoff)
            tree.nodes[node]["stage"] = NARROW if narrow else BOUNDED
            if bound < cutoff:
                push(tree, node, bound)
        elif stage == NARROW:
            for end in range(2):
                add(tree, node, SCALE, 0, end, (part.low + part.high) / 2, bound)
        elif part.complete:
            return LoopEvent(COMPLETED, spent, node, bound, part.size)
        elif len(space.pieces):
            spent += 3 * extend_ring(space, tree, node, scratch.room, part, bound, cutoff)
        else:
            spent += 3 * extend_vertex(space, tree, node, scratch.room, bound)
    return LoopEvent(PAUSED, spent, 0, 0.0, 0)
