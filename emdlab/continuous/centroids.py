"""Transport between the cells' centroids, by the sparse solver, whose masses are integers.

Each mass is rounded to 2^-61 of the total. `ShapeProblem.value_of` charges for whatever a plan then fails
to move.
"""

from emdlab.transport.masses import GRAINS, balanced, in_grains
from emdlab.transport.sparse import multiscale, solver
from emdlab.transport.sparse.flows import Flow, FlowSolution, Sites
from emdlab.transport.sparse.pricing import Stop


def solve(a: Sites, b: Sites, p: float, eps: float, stop: Stop) -> FlowSolution:
    """A flow that costs at most 1 + eps times the dual value, or is optimal."""
    total = a.masses.sum()
    a = Sites(a.points, in_grains(a.masses, total))
    b = Sites(b.points, balanced(in_grains(b.masses, b.masses.sum()), a.masses.sum()))
    return _in_real_masses(multiscale.solve(a, b, p, eps, lambda *_: stop(), shortcut=False), total)


def improve(a: Sites, b: Sites, flow: Flow, p: float, eps: float, stop: Stop) -> FlowSolution:
    """The same, from an acyclic flow."""
    total = a.masses.sum()
    a, b = (Sites(side.points, in_grains(side.masses, total)) for side in (a, b))
    flow = flow._replace(masses=in_grains(flow.masses, total))
    return _in_real_masses(solver.improve(a, b, flow, p, eps, lambda *_: stop()), total)


def _in_real_masses(solution: FlowSolution, total: float) -> FlowSolution:
    return solution._replace(flow=solution.flow._replace(masses=solution.flow.masses * (total / GRAINS)))
