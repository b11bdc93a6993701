"""Transport between the cells' centroids, by the sparse solver, whose masses are integers.

Each mass is rounded to 2^-61 of the total. `Problem.value_of` charges for whatever a plan then fails to move.
"""

import numpy as np

from emdlab.geometry.arrays import Floats, Ints
from emdlab.transport.sparse import multiscale, solver
from emdlab.transport.sparse.flows import Flow, FlowSolution, Sites
from emdlab.transport.sparse.pricing import Stop

_GRAINS = 2.0**61


def solve(a: Sites, b: Sites, p: float, eps: float, stop: Stop) -> FlowSolution:
    """A flow that costs at most 1 + eps times the dual value, or is optimal."""
    grain = a.masses.sum() / _GRAINS
    a, b = (Sites(side.points, _whole(side.masses / side.masses.sum() * _GRAINS)) for side in (a, b))
    b.masses[b.masses.argmax()] += a.masses.sum() - b.masses.sum()
    return _in_real_masses(multiscale.solve(a, b, p, eps, lambda *_: stop(), shortcut=False), grain)


def improve(a: Sites, b: Sites, flow: Flow, p: float, eps: float, stop: Stop) -> FlowSolution:
    """The same, from an acyclic flow."""
    grain = a.masses.sum() / _GRAINS
    a, b = (Sites(side.points, _whole(side.masses / grain)) for side in (a, b))
    flow = flow._replace(masses=_whole(flow.masses / grain))
    return _in_real_masses(solver.improve(a, b, flow, p, eps, lambda *_: stop()), grain)


def _whole(grains: Floats) -> Ints:
    return np.maximum(np.rint(grains), 1).astype(np.int64)


def _in_real_masses(solution: FlowSolution, grain: float) -> FlowSolution:
    return solution._replace(flow=solution.flow._replace(masses=solution.flow.masses * grain))
