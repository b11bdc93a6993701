"""A point's best pairs among many, without looking at most of them.

The points of `b` come in compact blocks, and the blocks in compact groups. A block or group is passed over
if its distance and its least price show that none of its pairs can get on the list.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.certified.bounds import Relaxation, fill_row
from emdlab.alignment.certified.boxes import Placement
from emdlab.compiled import helper
from emdlab.geometry.arrays import Floats
from emdlab.geometry.norms import norm_ratio
from emdlab.transport.clustering import BLOCK
from emdlab.transport.shortlist import Shortlist, offer

_GROUP = 16
"""Blocks to a group."""


class Blocks(NamedTuple):
    """One entry for each block, and from `groups_from` on, one for each group."""

    groups_from: int
    centers: Floats
    radii: Floats
    reaches: Floats
    """The longest reach of a member."""
    extras: Floats
    """The least that a member adds to a pair's length: its price, less its bend and the spread."""
    floors: Floats
    """For one point of `a`, a bound on each one's relaxed lengths plus prices."""
    costs: Floats
    """For that point, the relaxed lengths that have been worked out; then 0, for a column of surplus."""
    shrink: float
    """The least L_p norm of a Euclidean unit vector."""


def empty_blocks(dim: int, points: int, p: float) -> Blocks:
    count = -(-points // BLOCK)
    size = count + -(-count // _GROUP)
    radii, reaches, extras, floors = np.empty((4, size))
    shrink = 1 / norm_ratio(2.0, p, dim)
    return Blocks(count, np.empty((dim, size)), radii, reaches, extras, floors, np.zeros(points + 1), shrink)


@helper
def fit_blocks(blocks: Blocks, at: Placement, prices: Floats, relaxation: Relaxation) -> None:
    """Fit a ball around each block and group. The floors that follow stay true as long as no price falls."""
    dim, points = at.moved.shape
    for k in range(len(blocks.radii)):
        begin, size = (
            (k * BLOCK, BLOCK)
            if k < blocks.groups_from
            else ((k - blocks.groups_from) * BLOCK * _GROUP, BLOCK * _GROUP)
        )
        members = range(np.uint64(begin), np.uint64(min(begin + size, points)))
        for axis in range(dim):
            low, high = np.inf, -np.inf
            for j in members:
                low, high = min(low, at.moved[axis, j]), max(high, at.moved[axis, j])
            blocks.centers[axis, k] = (low + high) / 2
        squared, reach, extra = 0.0, 0.0, np.inf
        for j in members:
            offset = 0.0
            for axis in range(dim):
                offset += (at.moved[axis, j] - blocks.centers[axis, k]) ** 2
            squared, reach = max(squared, offset), max(reach, at.reach[j])
            extra = min(extra, prices[j] - relaxation.w * relaxation.stretch * at.bend[j])
        blocks.radii[k], blocks.reaches[k] = math.sqrt(squared), relaxation.stretch * reach
        blocks.extras[k] = extra - relaxation.mu * relaxation.spread - relaxation.fall


@helper
def _fill_floors(blocks: Blocks, point: Floats, first: int, last: int, relaxation: Relaxation) -> None:
    """Set the floors of some blocks for one point of `a`, where r is the reach.

    |x*| is at least |x| - r, and u . x at least |x| - 2 r; in L_2, |x| - r^2 / |x| once |x| > r.
    A relaxed length of `tangents` is at least |x| - 2 r too.
    """
    floors, w, in_l2 = blocks.floors, relaxation.w, relaxation.p == 2 and not relaxation.by_tangents
    begin, end = np.uint64(first), np.uint64(last)
    for k in range(begin, end):
        floors[k] = 0.0
    for axis in range(len(point)):
        x, xs = point[axis], blocks.centers[axis]
        for k in range(begin, end):
            floors[k] += (x - xs[k]) ** 2
    for k in range(begin, end):
        size, reach = blocks.shrink * (math.sqrt(abs(floors[k])) - blocks.radii[k]), blocks.reaches[k]
        lost = reach * reach / size if in_l2 & (size > 1.001 * reach) else 2 * reach
        floors[k] = size - (1 - w) * reach - w * lost + blocks.extras[k]


@helper
def list_row(
    blocks: Blocks,
    shortlist: Shortlist,
    i: int,
    point: Floats,
    at: Placement,
    prices: Floats,
    relaxation: Relaxation,
) -> None:
    """Offer every arc of a begun row whose value is below its ceiling."""
    floors, costs, ceilings, count = blocks.floors, blocks.costs, shortlist.ceilings, len(at.reach)
    _fill_floors(blocks, point, blocks.groups_from, len(floors), relaxation)
    for group in range(len(floors) - blocks.groups_from):
        if floors[blocks.groups_from + group] >= ceilings[i]:
            continue
        first, last = group * _GROUP, min(group * _GROUP + _GROUP, blocks.groups_from)
        _fill_floors(blocks, point, first, last, relaxation)
        block = first
        while block < last:  # A run of blocks is filled at once.
            begin = block
            while block < last and floors[block] < ceilings[i]:
                block += 1
            if block > begin:
                fill_row(costs, point, at, begin * BLOCK, min(block * BLOCK, count), relaxation)
            for column in range(begin * BLOCK, block * BLOCK, BLOCK):
                offer(shortlist, i, costs, prices, column, min(column + BLOCK, count))
            block += 1
