"""The plans that a search ranges over, in two forms. The points of `a`, then those of `b`, are its lines.

**Vertices.** For any motion some best plan is a vertex of the transport polytope, and so a forest. It can be
taken apart leaf by leaf, each leaf sending all that it has left to one partner. Always taking the first
leaf makes that order unique. Part of a plan costs no more than the whole.

**The ring.** One side is cut into pieces, and each piece goes whole to one partner, which may be overfilled
by less than its largest piece. With equal weights these maps are just the pairings. Some map costs no more
than any given plan: at each partner, sort the fractions of pieces that arrive, largest piece first, and fill
slots that hold fractions summing to 1. That is a fractional matching of pieces to slots, so a whole one is as
cheap. In it each slot's piece is no larger than the mass that the plan put into the slot before.

Set the points in a ring. Begin after the one at which the running sum of weight x (length - mean length) is
greatest: then no first part has a mean length above the whole's. So one search from each beginning may drop
a part on its mean, and not on its sum.
"""

import math
from typing import NamedTuple

import numpy as np

from emdlab.alignment.problem import Problem
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.norms import norm
from emdlab.transport.masses import Masses

_GRAINS = 2**60


class PlanSpace(NamedTuple):
    points: Floats
    """One for each line, and then the two centres of mass."""
    gaps: Floats
    """The distances between them. Only those within one set mean anything."""
    n: int
    """The lines of `a`."""
    masses: Ints
    """Of each line."""
    moved: float
    surplus: int
    """The line without a place that takes what a partial match leaves, or -1."""
    order: Ints
    """For the ring the line of each piece, and for vertices all the lines."""
    pieces: Ints
    """The mass of each piece. Vertices have none."""
    has_capacities: bool
    center_weight: float
    """Of the two centres as one more pair, which is no longer than the mean if both sets are covered."""
    proper: bool
    """Reflections are forbidden, and the sets have no spare axis."""
    shifts: bool
    """Motions may translate. If not, they keep the origin."""
    least_scale: float
    most_scale: float
    usual_scale: float


def vertices(problem: Problem, masses: Masses, scales: tuple[float, float]) -> PlanSpace:
    sides = [_in_few_axes(problem, points.points) for points in (problem.a, problem.b)]
    n, m, dim = len(problem.a), len(problem.b), sides[0].shape[1]
    points = np.zeros((masses.rows + masses.columns + 2, dim))
    points[:n], points[masses.rows : masses.rows + m] = sides
    points[-2:] = problem.a.shares @ sides[0], problem.b.shares @ sides[1]
    spread, shifts = problem.b.first_moment(), problem.under != "rotation"
    return PlanSpace(
        points=points,
        gaps=np.array([norm(points - point) for point in points]),
        n=masses.rows,
        masses=np.abs(masses.supply),
        moved=float(masses.moved),
        surplus=n if masses.rows > n else n + m if masses.columns > m else -1,
        order=np.argsort(-np.abs(masses.supply), kind="stable"),
        pieces=np.zeros(0, np.int64),
        has_capacities=problem.cost != "hausdorff",
        center_weight=0.0 if problem.partial else 0.4 / max(n, m),
        proper=not problem.reflections and problem.dim <= min(n, m) - shifts,
        shifts=shifts,
        least_scale=float(scales[0]),
        most_scale=float(scales[1]),
        usual_scale=min(problem.a.first_moment() / spread if spread > 0 else math.inf, float(scales[1])),
    )


def _in_few_axes(problem: Problem, points: Floats) -> Floats:
    """The same distances in as many axes as the larger set has points, if there are more."""
    most = max(len(problem.a), len(problem.b))
    if problem.dim <= most:
        return points
    triangle = np.linalg.qr(points.T).R.T
    return np.pad(triangle, ((0, 0), (0, most - len(points))))


def ring(problem: Problem, space: PlanSpace, fineness: int) -> PlanSpace:
    """The ring on a side that is covered, and of two such on the one with more points.

    A point of average weight is cut into `fineness` pieces, or so that all are alike if that takes few more.
    """
    n, m = len(problem.a), len(problem.b)
    on_b = problem.b_is_covered if problem.partial else m > n
    lines = _far_apart(space, space.n + np.arange(m) if on_b else np.arange(n))
    unit, moved = int(np.gcd.reduce(space.masses)), int(space.masses[lines].sum())
    size = unit if moved // unit <= 2 * fineness * len(lines) else -(-moved // (fineness * len(lines)))
    counts, finer = -(-space.masses[lines] // size), max(1, _GRAINS // int(space.masses.sum()))
    return space._replace(
        masses=space.masses * finer,
        moved=float(moved * finer),
        order=np.repeat(lines, counts),
        pieces=np.repeat(np.maximum(space.masses[lines] * finer // counts, 1), counts),
    )


def _far_apart(space: PlanSpace, lines: Ints) -> Ints:
    """An order in which each point is far from the last few, so that a wrong part shows early."""
    left, order = list(lines), list[int]()
    while left:
        nearness = space.gaps[np.ix_(left, order[-3:] or [-2 if lines[0] < space.n else -1])]
        order.append(left.pop(int(np.argmax(nearness.prod(axis=1)))))
    return np.array(order)


def is_exact(space: PlanSpace) -> bool:
    """Whether all that the space holds are plans: a ring may overfill a partner."""
    if not (len(space.pieces) and space.has_capacities):
        return True
    piece = space.pieces[0]
    return not ((space.pieces != piece).any() or (space.masses % piece).any())
