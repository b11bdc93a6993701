"""The entry point for shapes: checks the arguments and picks the method."""

import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from emdlab.continuous.cells import Shape, vertices_of
from emdlab.continuous.certified.refinement import Tolerance, certified_emd
from emdlab.continuous.l1_exact import l1_exact_emd
from emdlab.continuous.problem import ShapeProblem
from emdlab.continuous.subdivision.scheme import subdivision_emd
from emdlab.errors import A_SIMPLEX_SET, InputError, Keyword, check_choice, check_positive, suggestion
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.limits import Budget
from emdlab.results import Transport

_COMMON_OPTIONS = ("time_limit", "progress", "max_cells")
OPTIONS = {
    "certified": (*_COMMON_OPTIONS, "atol"),
    "subdivision": (*_COMMON_OPTIONS, "delta"),
    "l1_exact": _COMMON_OPTIONS,
}
MAX_CELLS = 2_000_000
MAX_CELLS_BETWEEN_SHAPES = 200_000
"""The default limits. Cells on both sides make a far harder transport problem than cells and points."""
_CELLS_PER_OBJECT = 30
"""Overlaying two large meshes takes about this many."""
_PATIENCE = 4000
_NORMS = {"subdivision": 2, "l1_exact": 1}


def shape_emd(a: Shape, b: Shape, *, p: float, method: str, eps: float, **options: Any) -> Transport:
    """The EMD between two sets, each scaled to mass 1, of which at least one is a SimplexSet."""
    _check(a, b, p, check_choice("method", method, OPTIONS), options)
    eps = check_positive("eps", eps)
    if vertices_of(a).shape[1] < vertices_of(b).shape[1]:
        result = shape_emd(b, a, p=p, method=method, eps=eps, **options)
        return replace(result, plan=result.plan.reversed())
    assert isinstance(a, SimplexSet)
    budget = Budget(options.get("time_limit"), options.get("progress"))
    problem = ShapeProblem.of(a, b, p, budget, _cell_limit(options.get("max_cells"), a, b))
    unit = min(side.unit for side in (a, b) if isinstance(side, SimplexSet)) / problem.frame.scale
    if unit < 100 * problem.rounding:
        raise InputError(
            f"the range of the coordinates, about {2 * problem.frame.scale:.1g}, is too wide beside the "
            f"size of the objects, {unit * problem.frame.scale:.1g}, for floats to resolve them; compare "
            "the distant groups separately, or give the small objects as a PointSet"
        )
    if method == "l1_exact":
        return l1_exact_emd(problem)
    if method == "subdivision":
        return subdivision_emd(problem, eps, options.get("delta"), unit)
    return certified_emd(problem, _tolerance(options.get("atol"), problem, eps, unit))


def _check(a: Shape, b: Shape, p: float, method: str, options: dict[str, Any]) -> None:
    for name in options:
        if name not in OPTIONS[method]:
            takers = [other for other, names in OPTIONS.items() if name in names]
            remedy = (
                ("it belongs to ", Keyword("method", takers[0]))
                if takers
                else suggestion(name, OPTIONS[method])
            )
            raise InputError(f"method {method!r} has no option {name!r}", remedy=remedy)
    if not (options.get("progress") is None or callable(options["progress"])):
        raise InputError(f"progress must be a function of one argument, not {options['progress']!r}")
    if a.dim != b.dim:
        raise InputError(f"a has dimension {a.dim} and b has dimension {b.dim}; give both in the same space")
    if not (isinstance(a, SimplexSet) or isinstance(b, SimplexSet)):
        raise InputError(
            (f"method {method!r} needs ", A_SIMPLEX_SET, " on at least one side"),
            remedy=("between point sets the default, ", Keyword("method", "certified"), ", is exact"),
        )
    if p != _NORMS.get(method, p):
        raise InputError(
            f"method {method!r} is for the L{_NORMS[method]} norm only, and p is {p:g}",
            remedy=(
                "pass ",
                Keyword("p", _NORMS[method]),
                ", or use ",
                Keyword("method", "certified"),
                ", which takes any p",
            ),
        )


def _cell_limit(given: object, a: Shape, b: Shape) -> int:
    if given is None:
        if isinstance(b, SimplexSet):
            return max(MAX_CELLS_BETWEEN_SHAPES, _CELLS_PER_OBJECT * (len(a) + len(b)))
        return MAX_CELLS
    limit = check_positive("max_cells", given, at_most=1e9)
    if not limit.is_integer():
        raise InputError(Keyword("max_cells"), f" must be a whole number, not {given!r}")
    return int(limit)


def _tolerance(atol: object, problem: ShapeProblem, eps: float, unit: float) -> Tolerance:
    """In the frame's unit. Points are never close to a shape, so against them the default `atol` is 0."""
    if atol is None and problem.b.order > 0:
        size = min(unit, *(np.ptp(side.vertices, axis=(0, 1)).max() for side in (problem.a, problem.b)))
        return Tolerance(eps, max(min(eps, 1e-2) * float(size) / 100, 8 * problem.rounding), _PATIENCE)
    if atol is None or (isinstance(atol, numbers.Real) and atol == 0):
        return Tolerance(eps, 0.0)
    return Tolerance(eps, check_positive("atol, unless it is 0,", atol) / problem.frame.scale)
