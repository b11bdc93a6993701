"""Solving a convex quadratic program with Clarabel, in a way that can always be stopped.

Clarabel orders its matrix before the first iteration. For a large program that takes minutes, in which it
holds the interpreter's lock and hears no signal. So a large program is solved in a process of its own.
"""

import functools
import os
from typing import Any, NamedTuple

import numpy as np

from emdlab.continuous.own_process import in_own_process
from emdlab.geometry.arrays import Floats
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
    work = functools.partial(_solved_for_parent, program)
    solution = in_own_process(work, stop, "the solver of the quadratic program")
    return solution or (np.zeros(len(program.q)), np.zeros(len(program.b)))


def _solved_for_parent(program: QuadraticProgram) -> tuple[Floats, Floats]:
    """In the other process. It gives up if the process that started it has been killed."""
    parent = os.getppid()
    return _solved(program, lambda: os.getppid() != parent)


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
