"""The distances between two sets where they lie."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from emdlab.errors import InputError, check_choice, check_positive
from emdlab.geometry.norms import check_norm
from emdlab.geometry.point_set import PointSet, as_point_set, as_point_sets, equal_totals
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.limits import Budget
from emdlab.results import Transport
from emdlab.transport.exact import exact_transport

_FOR_POINTS = ("certified", "approximate")
METHODS = (*_FOR_POINTS, "subdivision", "l1_exact")


def emd(
    a: PointSet | SimplexSet | ArrayLike,
    b: PointSet | SimplexSet | ArrayLike,
    *,
    p: float = 2,
    method: str = "certified",
    eps: float = 1e-2,
    **options: Any,
) -> Transport:
    """The Earth Mover's Distance under the ground norm L_p: cost per unit of moved mass.

    Between point sets it is exact, whatever `eps`, unless `method="approximate"` asks only for a plan with
    value <= (1 + eps) lower. If their totals differ, all of the lighter set moves to part of the heavier, and
    the result is marked `partial`. When either side is a `SimplexSet`, both are normalised to mass 1 and the
    answer is within a factor 1 + eps. `options` are `time_limit` and `progress`, and for shapes those of the
    method.
    """
    p = check_norm(p)
    check_choice("method", method, METHODS)
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet) or method not in _FOR_POINTS:
        from emdlab.continuous.api import shape_emd

        a = a if isinstance(a, SimplexSet) else as_point_set(a, "a")
        b = b if isinstance(b, SimplexSet) else as_point_set(b, "b")
        return shape_emd(
            a, b, p=p, method="certified" if method == "approximate" else method, eps=eps, **options
        )
    eps, budget = _settings(method, eps, options)
    a, b = as_point_sets(a, b)
    return exact_transport(
        a, b, p, partial=not equal_totals(a, b), mass=min(a.total, b.total), budget=budget, eps=eps
    )


def ptd(
    a: PointSet | ArrayLike,
    b: PointSet | ArrayLike,
    *,
    p: float = 2,
    method: str = "certified",
    eps: float = 1e-2,
    **options: Any,
) -> Transport:
    """The Proportional Transportation Distance: the EMD once `b` is scaled to the total weight of `a`.

    Klein and Veltkamp, Definition 5.1. The plan's rows sum to the weights of `a`. The other arguments are
    those of `emd`.
    """
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        raise InputError("ptd is for point sets; use emd, which already gives shapes equal mass")
    eps, budget = _settings(check_choice("method", method, _FOR_POINTS), eps, options)
    a, b = as_point_sets(a, b)
    return exact_transport(a, b, check_norm(p), partial=False, mass=a.total, budget=budget, eps=eps)


def _settings(method: str, eps: float, options: dict[str, Any]) -> tuple[float, Budget]:
    """For point sets: the gap that may remain, and the limits."""
    eps = check_positive("eps", eps)
    for name in options:
        check_choice("option for point sets", name, ("time_limit", "progress"))
    return eps if method == "approximate" else 0.0, Budget(**options)
