"""The EMD on a circle. An answer is a `Transport` with its cut and plan, or a sketch's estimate."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import accumulate
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from emdlab.circle import circular_emd
from emdlab.geometry.point_set import PointSet, as_point_sets
from emdlab.lab.datasets.circle import PERIOD
from emdlab.lab.model import Optimum, Score
from emdlab.results import Transport

DATA = ("circle",)

Positions = PointSet | ArrayLike


def optimum(a: Positions, b: Positions, period: float = PERIOD) -> Optimum:
    """A bracket in rational arithmetic, which rests on neither Theorem 2 nor the solver's own value."""
    answer = circular_emd(a, b, period=period)
    lower, upper = bracket(a, b, period, answer.stats["cut"])
    return Optimum(math.nextafter(float(lower), 0), math.nextafter(float(upper), 2 * upper), answer)


def bracket(a: Positions, b: Positions, period: float, cut: float) -> tuple[Fraction, Fraction]:
    """Bounds on the optimum that hold for any cut, and meet if the cut is optimal.

    Upper: the cost of the flow that does not cross the cut. Lower: no transport is cheaper than the mass of
    `b` less that of `a`, integrated against a function on the circle whose slopes are within [-1, 1]. Take
    the function that climbs along the flow, and returns to its start on the arcs without flow.
    """
    turn = Fraction(period)
    surplus: defaultdict[Fraction, Fraction] = defaultdict(Fraction)
    for side, sign in zip(as_point_sets(a, b), (1, -1), strict=True):
        kinds, repeats = np.unique(np.column_stack([side.points, side.weights]), axis=0, return_counts=True)
        masses = [
            Fraction(weight) * times for weight, times in zip(kinds[:, 1], repeats.tolist(), strict=True)
        ]
        scale = sign / sum(masses, Fraction(0))
        for position, mass in zip(kinds[:, 0], masses, strict=True):
            surplus[(Fraction(position) - Fraction(cut)) % turn] += mass * scale
    places = sorted(surplus)
    lengths = [end - start for start, end in zip(places, [*places[1:], places[0] + turn], strict=True)]
    flows = list(accumulate(surplus[place] for place in places))
    directions = [(flow > 0) - (flow < 0) for flow in flows]
    idle = sum(length for length, flow in zip(lengths, flows, strict=True) if flow == 0)
    return_slope = -Fraction(sum(map(mul, directions, lengths))) / idle
    slopes = [direction or return_slope for direction in directions]
    heights = accumulate(map(mul, slopes, lengths), initial=Fraction(0))
    integral = -sum(map(mul, heights, (surplus[place] for place in places)), Fraction(0))
    return integral / max(Fraction(1), abs(return_slope)), sum(
        map(mul, map(abs, flows), lengths), Fraction(0)
    )


def score(a: Positions, b: Positions, answer: Transport | float, period: float = PERIOD) -> Score:
    """A plan is priced on the line that starts at its cut, as the paper prices it."""
    if not isinstance(answer, Transport):
        return Score(float(answer), feasible=False)
    first, second = as_point_sets(a, b)
    plan = answer.plan.tocoo()
    for side, axis in ((first, 1), (second, 0)):
        if plan.data.min() < 0 or not np.allclose(plan.sum(axis=axis), side.shares, rtol=0, atol=1e-12):
            raise ValueError("the plan does not move the mass of a onto that of b")
    starts, ends = first.points[plan.row, 0] % period, second.points[plan.col, 0] % period
    turns = (starts < answer.stats["cut"]).astype(float) - (ends < answer.stats["cut"])
    return Score(float(plan.data @ np.abs(starts - ends + turns * period)))
