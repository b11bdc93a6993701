"""Solving a convex quadratic program with Clarabel, in a way that can always be stopped.

Clarabel orders its matrix before the first iteration. For a large program that takes minutes, in which it
holds the interpreter's lock and hears no signal. So a large program is solved in a process of its own.
"""

import os
import pickle
import subprocess
import sys
from typing import Any, NamedTuple

import numpy as np

from emdlab.geometry.arrays import Floats
from emdlab.threads import unless_stopped
from emdlab.transport.sparse.pricing import Stop

_MOST_VARIABLES_HERE = 50_000


class QuadraticProgram(NamedTuple):
    """Minimise x'Px / 2 + q'x, where the first `equalities` rows of Ax equal b and the rest are at most b."""

    P: Any
    q: Floats
    A: Any
    b: Floats
    equalities: int


def solve_program(program: QuadraticProgram, stop: Stop) -> tuple[Floats, Floats]:
    """The variables and the duals. After a stop they are those of the last iteration, or zeros."""
    if len(program.q) <= _MOST_VARIABLES_HERE:
        return _solved(program, stop)
    work = f"from {__name__} import serve; serve()"
    paths, pipe = os.pathsep.join(filter(None, sys.path)), subprocess.PIPE
    other = subprocess.Popen(
        [sys.executable, "-P", "-c", work],
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
        env={**os.environ, "PYTHONPATH": paths},
    )
    try:
        replies = unless_stopped(lambda: other.communicate(pickle.dumps(program)), stop)
    finally:
        other.kill()
        other.wait()
    if replies is None or (other.returncode and stop()):  # Ctrl-C at a terminal reaches both processes.
        return np.zeros(len(program.q)), np.zeros(len(program.b))
    if other.returncode:
        complaint = replies[1].decode(errors="replace").strip() or "it may have run out of memory"
        raise RuntimeError(f"the solver of the quadratic program failed: {complaint}")
    return pickle.loads(replies[0])


def serve() -> None:
    """The other process: a program comes on standard input, and its solution leaves on standard output."""
    parent = os.getppid()
    solution = _solved(pickle.load(sys.stdin.buffer), lambda: os.getppid() != parent)
    pickle.dump(solution, sys.stdout.buffer)


def _solved(program: QuadraticProgram, stop: Stop) -> tuple[Floats, Floats]:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    inequalities = len(program.b) - program.equalities
    cones = [clarabel.ZeroConeT(program.equalities), clarabel.NonnegativeConeT(inequalities)]
    solver = clarabel.DefaultSolver(program.P, program.q, program.A, program.b, cones, settings)
    solver.set_termination_callback(lambda _: bool(stop()))
    solution = solver.solve()
    return np.nan_to_num(solution.x), np.nan_to_num(solution.z)
