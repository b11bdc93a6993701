"""The EMD on the line that starts at position 0 of a circle. An answer is a sketch's estimate."""

import numpy as np

from emdlab.geometry.arrays import Ints
from emdlab.lab.model import Optimum, Score

DATA = ("circle",)


def optimum(a: Ints, b: Ints) -> Optimum:
    """The canonical matching pairs the points in order."""
    cost = sum(np.abs(np.sort(a) - np.sort(b)).tolist()) / len(a)
    return Optimum(cost, cost)


def score(a: Ints, b: Ints, answer: float) -> Score:
    return Score(float(answer), feasible=False)
