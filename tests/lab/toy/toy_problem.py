"""A problem that needs no solver: the optimum is `a`, and an answer is its own value."""

from toy_log import note

from emdlab.lab import Optimum, Score

DATA = ("numbers",)


def optimum(a, b, opt_gap=0.0):
    note("optimum")
    return Optimum(a * (1 - opt_gap), a * (1 + opt_gap), answer=a)


def score(a, b, answer):
    return Score(answer)
