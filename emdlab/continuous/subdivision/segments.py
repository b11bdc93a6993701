"""The subdivisions of segments (Sections 5 and 7), in any dimension."""

import math
from typing import NamedTuple

import numpy as np

from emdlab.continuous.cells import Cells, squares
from emdlab.continuous.plan import Moves
from emdlab.continuous.subdivision.distances import Rule, nearest_segments, to_split, too_coarse
from emdlab.continuous.subdivision.sizing import Subdivision, check_count
from emdlab.geometry.arrays import Floats
from emdlab.limits import heed

_SHORTEST = 1e-14
"""Shorter pieces are rounding."""
_CLEARANCE = 0.99
"""Greedy matching ends when what is left lies this share of its reach apart. At 1 it need not end."""


def against_points(segments: Cells, points: Cells, delta: float, radius: float, limit: int) -> Subdivision:
    """Section 5: halve a piece until it is near a point, or has the ratio 1 + delta to every point."""
    pieces = _halved(
        segments,
        lambda ends: too_coarse(ends, points.vertices, delta, radius, boxes=False),
        len(points),
        limit,
    )
    return Subdivision(pieces, points)


def between_segments(a: Cells, b: Cells, delta: float, reach: float, limit: int) -> Subdivision:
    """Section 7: match what lies within `reach`, then halve a piece while it is longer than delta / 2 times
    its distance to the rest of the other set. Every two pieces then have the ratio 1 + delta."""
    a, b, greedy = _matched_greedily(a, b, reach, limit)

    def too_long_for(rest: Cells) -> Rule:
        return lambda ends: _lengths(ends) > delta / 2 * nearest_segments(ends, rest.vertices)[1][:, 0]

    limit -= 2 * len(greedy.a)
    a_pieces = _halved(a, too_long_for(b), len(b), limit)
    return Subdivision(a_pieces, _halved(b, too_long_for(a), len(a), limit - len(a_pieces)), greedy)


def _lengths(segments: Floats) -> Floats:
    return np.sqrt(squares(segments[:, 1] - segments[:, 0]))


def _halved(pieces: Cells, rule: Rule, others: int, limit: int) -> Cells:
    done, count = [pieces[:0]], len(pieces)
    while len(pieces):
        split = to_split(rule, pieces.vertices, others) & (_lengths(pieces.vertices) > _SHORTEST)
        count += int(split.sum())
        check_count(count, limit)
        done.append(pieces[~split])
        pieces = pieces[split].bisected(split[split])[0]
    return Cells.joined(done)


class _Piece(NamedTuple):
    ends: Floats
    density: float
    owner: int

    @property
    def length(self) -> float:
        return math.dist(*self.ends)

    @property
    def mass(self) -> float:
        return self.density * self.length

    def part(self, start: float, end: float) -> "_Piece":
        """The stretch between two shares of the way along."""
        return self._replace(ends=self.ends[0] + np.outer([start, end], self.ends[1] - self.ends[0]))

    def without(self, start: float, end: float) -> list["_Piece"]:
        parts = self.part(0, min(start, end)), self.part(max(start, end), 1)
        return [part for part in parts if part.length > _SHORTEST]


def _matched_greedily(a: Cells, b: Cells, reach: float, limit: int) -> tuple[Cells, Cells, Moves]:
    """Match pieces of equal mass that stay within `reach`. Returns the two rests and the moves."""
    waiting, others = _as_pieces(a), _as_pieces(b)
    rest: list[_Piece] = []
    sent: list[_Piece] = []
    received: list[_Piece] = []
    ends = np.array([other.ends for other in others]).reshape(-1, 2, a.dim)
    while waiting:
        heed()
        piece = waiting.pop()
        (index,), ((distance, here, there),) = nearest_segments(piece.ends[None], ends)
        if distance >= _CLEARANCE * reach:
            rest.append(piece)
            continue
        other = others.pop(index)
        mine, theirs = _longest_match(piece, here, other, there, reach)
        sent.append(piece.part(*mine))
        received.append(other.part(*theirs))
        waiting += piece.without(*mine)
        others += (left := other.without(*theirs))
        ends = np.concatenate([ends[:index], ends[index + 1 :], *(part.ends[None] for part in left)])
        check_count(2 * len(sent), limit)
    sources = _as_cells(sent, a.dim)
    some = sources.masses > 0
    greedy = Moves.paired(sources[some], _as_cells(received, a.dim).with_masses(sources.masses)[some])
    return _as_cells(rest, a.dim), _as_cells(others, a.dim), greedy


def _longest_match(
    one: _Piece, here: float, other: _Piece, there: float, reach: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """Walk both pieces, equal mass in each step, both ways from their closest points while within reach.

    Returns the stretch walked on each, as shares of the way along.
    """
    mass, other_mass = one.mass, other.mass
    along, other_along = one.ends[1] - one.ends[0], other.ends[1] - other.ends[0]
    gap = one.ends[0] + here * along - other.ends[0] - there * other_along
    walks = []
    for sense in (1, -1):
        drift = along / mass - sense * other_along / other_mass
        behind, ahead = sorted((-sense * there * other_mass, sense * (1 - there) * other_mass))
        behind, ahead = max(behind, -here * mass), min(ahead, (1 - here) * mass)
        if (speed := drift @ drift) > 1e-60:
            middle = -(gap @ drift) / speed
            half = math.sqrt(middle**2 + (reach**2 - gap @ gap) / speed)
            behind, ahead = max(behind, middle - half), min(ahead, middle + half)
        walks.append((ahead - behind, sense, behind, ahead))
    _, sense, behind, ahead = max(walks)
    return (
        (here + behind / mass, here + ahead / mass),
        (there + sense * behind / other_mass, there + sense * ahead / other_mass),
    )


def _as_pieces(cells: Cells) -> list[_Piece]:
    rows = zip(cells.vertices, cells.masses, _lengths(cells.vertices), cells.owners, strict=True)
    return [_Piece(ends, mass / length, owner) for ends, mass, length, owner in rows if length > 0]


def _as_cells(pieces: list[_Piece], dim: int) -> Cells:
    return Cells(
        np.array([piece.ends for piece in pieces]).reshape(-1, 2, dim),
        np.array([piece.mass for piece in pieces]),
        np.array([piece.owner for piece in pieces], dtype=np.int64),
    )
