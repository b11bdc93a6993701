"""A problem that needs no solver: the optimum is `a`, and an answer is its own value."""

import time

from toy_log import note

from emdlab.lab import Optimum, Score
from emdlab.limits import Progress

DATA = ("numbers",)


def optimum(a, b, opt_gap=0.0, opt_habit=None, progress=None):
    note("optimum")
    if opt_habit == "stops":
        while not progress(Progress(a / 2, 2 * a, 0.0)):
            time.sleep(0.01)
        return Optimum(0.9 * a, a, answer=a, status="interrupted")
    if opt_habit == "hangs":
        progress(Progress(a / 2, 2 * a, 0.0))
    if opt_habit in ("hangs", "is_silent"):
        time.sleep(60)
    return Optimum(a * (1 - opt_gap), a * (1 + opt_gap), answer=a)


def score(a, b, answer):
    return Score(answer)
