"""On a first run, a second process compiles the search's first tier while this one looks for a motion."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from emdlab.alignment.certified.boxes import search_data
from emdlab.alignment.certified.regimes import TIERS, TierChoice, choose_tiers
from emdlab.alignment.posing import pose
from emdlab.alignment.problem import Problem
from emdlab.compiled import needs_compiling
from emdlab.geometry.point_set import PointSet
from emdlab.limits import thread_count


@contextmanager
def compiling_ahead(problem: Problem) -> Iterator[None]:
    """Whatever goes wrong in the other process, this one then compiles for itself."""
    first = choose_tiers(problem)[0]
    kernel = sys.modules[TIERS[first.name].__module__].bound_boxes
    if thread_count(problem.budget.n_jobs) == 1 or not needs_compiling(kernel):
        yield
        return
    with ExitStack() as stack:
        with suppress(OSError):
            paths, quiet = os.pathsep.join(filter(None, sys.path)), subprocess.DEVNULL
            other = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, first.name],
                stdin=quiet,
                stdout=quiet,
                stderr=quiet,
                env={**os.environ, "PYTHONPATH": paths},
            )
            stack.enter_context(other)  # Waits for it.
            stack.push(lambda error, *_: other.kill() if error else None)
        yield


if __name__ == "__main__":
    gc.disable()
    points = PointSet(np.eye(2))
    small = pose(points, points)
    choice = TierChoice(sys.argv[1], 2 if sys.argv[1] == "clusters" else None)
    tier = choice.build(small, search_data(small, np.eye(2)[None].copy(), np.array([False])))
    tier.bound(np.empty(0, np.int64), 0.0, 0.0)
