"""`align`: pose the problem, run a method, and measure the motion that it returns."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

from numpy.typing import ArrayLike

from emdlab.alignment.motion_free import radial_bound
from emdlab.alignment.posing import pose
from emdlab.alignment.problem import Answer, Problem
from emdlab.errors import A_SIMPLEX_SET, InputError, check_choice, checked_lower
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet, as_point_sets
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.limits import Budget, ProgressCallback
from emdlab.results import Alignment, Transport
from emdlab.transport.exact import exact_transport, sparse_plan
from emdlab.transport.pairing import pairing_cost
from emdlab.transport.resolution import require_resolved
from emdlab.transport.scorer import Pairs

METHODS = {
    "certified": "certified.method",
    "reference_point": "klein_veltkamp",
    "reference_point_optimal": "klein_veltkamp",
    "sod": "ding_xu",
    "fptas": "ding_xu",
    "fptas_improved": "ding_xu",
    "flow_transformation": "local_search",
}
"""Each method is the function of its name in that module: `(problem, **options) -> Answer`."""


def align(
    a: PointSet | ArrayLike,
    b: PointSet | ArrayLike,
    under: str = "rigid",
    *,
    method: str = "certified",
    cost: str = "emd",
    eps: float = 1e-3,
    p: float = 2,
    reflections: bool = False,
    scale_range: tuple[float, float] | None = None,
    time_limit: float | None = None,
    progress: ProgressCallback | None = None,
    n_jobs: int | None = None,
    **options: Any,
) -> Alignment:
    """Move `b` onto `a` by a "translation", a "rigid" motion or a "similarity", at the least `cost`.

    The default method proves `lower <= optimum <= value <= (1 + eps) lower`. At `time_limit` seconds, or
    when `progress` returns True, any method returns what it has, and its status says so. The certified
    search uses `n_jobs` threads, by default one a core, and answers the same whatever their number.
    `options` go to the method.
    """
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        raise InputError(
            "align moves point sets, not ", A_SIMPLEX_SET, remedy="pass its vertices or centroids"
        )
    run = _method(method, options)
    a, b = as_point_sets(a, b)
    budget = Budget(time_limit, progress, n_jobs)
    problem = pose(
        a, b, under, cost=cost, eps=eps, p=p, reflections=reflections, scale_range=scale_range, budget=budget
    )
    return _measured(a, b, problem, run(problem, **options))


def _method(name: str, options: dict[str, Any]) -> Callable[..., Answer]:
    module = import_module(f"emdlab.alignment.{METHODS[check_choice('method', name, METHODS)]}")
    run = getattr(module, name)
    if options:
        known = [
            *list(inspect.signature(run).parameters)[1:],
            *list(inspect.signature(align).parameters)[2:-1],
        ]
        for option in options:
            check_choice(f"option for method {name!r}:", option, known)
    return run


def _measured(a: PointSet, b: PointSet, problem: Problem, answer: Answer) -> Alignment:
    """The result in the caller's units. Its value is the cost of the very transform that is returned."""
    transform = problem.to_caller(answer.motion)
    moved = b.transformed(transform)
    if problem.cost in ("emd", "ptd"):
        mass = min(a.total, b.total) if problem.cost == "emd" else a.total
        if answer.pairs is None:
            transport = exact_transport(a, moved, problem.p, partial=problem.partial, mass=mass)
        else:
            transport = _costed(a, moved, problem, answer.pairs, mass)
    else:
        transport = pairing_cost(a, moved, problem.cost, problem.p)
    value, tolerance = transport.value, problem.tolerance * problem.value_unit
    require_resolved(tolerance, value, a.points[problem.a_rows], problem.b.points * problem.a_frame.unit)
    lower = max(answer.lower, radial_bound(problem)) * problem.value_unit
    lower = checked_lower(lower - tolerance / 4, value, tolerance)
    guarantee = answer.guarantee
    if guarantee is not None and lower * guarantee.factor < value <= lower * guarantee.factor + 4 * tolerance:
        guarantee = replace(guarantee, additive=guarantee.additive + 4 * tolerance)
    return Alignment(
        value=value,
        lower=lower,
        plan=functools.partial(getattr, transport, "plan"),
        status=answer.status,
        guarantee=guarantee,
        stats=dict(answer.stats),
        partial=transport.partial,
        transform=transform,
    )


def _costed(a: PointSet, moved: PointSet, problem: Problem, pairs: Pairs, mass: float) -> Transport:
    gaps = a.points[problem.a_rows[pairs.rows]] - moved.points[problem.b_rows[pairs.columns]]
    plan = sparse_plan(pairs, problem.a_rows, problem.b_rows, mass, (len(a), len(moved)))
    return Transport(
        value=float(pairs.shares @ norm(gaps, problem.p)), lower=0.0, plan=plan, partial=problem.partial
    )
