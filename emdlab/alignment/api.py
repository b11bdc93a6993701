"""`align`: pose the problem, run a method, and measure the motion that it returns."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

from numpy.typing import ArrayLike

from emdlab.alignment.local_search import starting_motions
from emdlab.alignment.motion_free import radial_bound
from emdlab.alignment.posing import pose
from emdlab.alignment.problem import Answer, Problem
from emdlab.choices import AlignMethod, Cost, Motion
from emdlab.errors import A_SIMPLEX_SET, InputError, Keyword, check_choice, checked_lower
from emdlab.geometry.norms import norm
from emdlab.geometry.point_set import PointSet, as_point_sets, equal_totals
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.geometry.transform import Similarity
from emdlab.limits import GRACE, Budget, LimitReached, ProgressCallback
from emdlab.results import Alignment, Transport, deferred
from emdlab.transport.exact import sparse_plan
from emdlab.transport.pairing import pairing_cost
from emdlab.transport.resolution import require_resolved
from emdlab.transport.restricted import restricted_transport
from emdlab.transport.scorer import Pairs
from emdlab.transport.squared import root_mean_square, w2_transport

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
_OWN_METHODS = ("certified", "flow_transformation")
"""Those that are from no paper. They take every option, and have versions of their own for the cost "w2"."""


def align(
    a: PointSet | ArrayLike,
    b: PointSet | ArrayLike,
    under: Motion = "rigid",
    *,
    method: AlignMethod = "certified",
    cost: Cost = "emd",
    eps: float = 1e-3,
    p: float = 2,
    reflections: bool = False,
    scale_range: tuple[float, float] | None = None,
    keep: float = 1.0,
    by_label: bool = False,
    start: Similarity | None = None,
    time_limit: float | None = None,
    progress: ProgressCallback | None = None,
    n_jobs: int | None = None,
    **options: Any,
) -> Alignment:
    """Find the motion of `b` that brings it closest to `a`, with a proved lower bound on the best cost.

    The default method ends with ``lower <= optimum <= value <= (1 + eps) * lower``. The others are the
    papers' algorithms, with the guarantees that the papers prove, and one heuristic.

    Parameters
    ----------
    a : PointSet or array_like of shape (n, d)
        The set that stays where it is. The points of a bare array weigh 1/n each.
    b : PointSet or array_like of shape (m, d)
        The set that is moved.
    under : {"translation", "rotation", "rigid", "similarity"}, default "rigid"
        The motions to choose from: shifts; turns about the origin; turns and shifts; or those and a
        uniform scaling.
    method : str, default "certified"
        - "certified": branch and bound, until the bracket is within `eps`.
        - "reference_point": Klein and Veltkamp's quick algorithms (Theorems 4.1, 4.9, 4.12, 4.19 and
          4.22), within a constant factor. They need equal totals, or ``cost="ptd"``.
        - "reference_point_optimal": the same with the best rotation (their Theorems 4.5 and 4.17).
        - "sod": Ding and Xu's sequential orthogonal decomposition (Theorems 2 and 5).
        - "fptas", "fptas_improved": their schemes, within 1 + eps (Theorems 3, 4, 6, 7 and 8).
        - "flow_transformation": local search from several starts, with no guarantee.
    cost : str, default "emd"
        - "emd": the mean distance that mass moves. With unequal totals only the lighter set is matched.
        - "ptd": the same, once `b` is scaled to the total weight of `a`.
        - "w2": the root of the mean squared Euclidean distance, with both totals scaled to 1; see `w2`.
          It takes the methods "certified" and "flow_transformation", and neither `keep` nor another `p`.
        - "matching": the sum of the distances in a one-to-one pairing of the points.
        - "bottleneck": the longest distance in such a pairing.
        - "hausdorff": the longest distance from a point of `a` to its nearest point of `b`.
    eps : float, default 1e-3
        The relative error that is good enough, for the methods that can choose theirs.
    p : float, default 2
        The ground norm L_p in which distance is measured, from 1 to `math.inf`. It is not the exponent of a
        Wasserstein distance.
    reflections : bool, default False
        Whether the motion may also mirror `b`.
    scale_range : (float, float), optional
        The least and greatest scale of a similarity. A partial match needs it, since shrinking one set onto
        a point of the other could cost nothing.
    keep : float, default 1.0
        The share of the lighter set's weight that moves, in (0, 1]. The cheapest such part is chosen, on
        both sides, and the value is per unit of the mass that moves. Use it to leave outliers out.
    by_label : bool, default False
        Whether mass may move only between points with the same label. Each label must then have the same
        total in both sets, unless `keep` leaves the difference out.
    start : Similarity, optional
        A motion of `b` that you believe to be good, among those that `under` allows. The answer is no worse.
        "flow_transformation" descends from it in place of its first start.
    time_limit : float, optional
        Seconds after which to stop with the bracket so far, and the status "time_limit".
    progress : callable, optional
        Called several times a second with the named tuple ``(lower, value, seconds)``. If it returns True,
        the call stops with the status "interrupted". The tuple's attribute `transform` is the best motion
        so far, or None.
    n_jobs : int, optional
        The threads of the certified search. The default is the environment variable ``EMDLAB_THREADS``, or
        else one for each core. The answer does not depend on it.
    **options
        Keywords of the method. "certified" takes `max_cells`, a limit on its boxes that does not depend on
        the machine, and `max_memory`, in bytes. "flow_transformation" takes its number of `starts`. The
        manual's pages on the papers list the rest.

    Returns
    -------
    Alignment
        The motion as `transform`, its cost as `value`, the bound `lower`, the `plan` and the `status`.

    Raises
    ------
    InputError
        If a set is empty or not finite, the dimensions differ, the method does not support this combination
        of arguments, a label's totals differ, or the job cannot fit into memory. `keep`, `by_label`, `start`
        and "rotation" need the method "certified" or "flow_transformation".

    See Also
    --------
    emd : The distance without a motion.

    Examples
    --------
    >>> a = np.array([[0, 0], [4, 0], [0, 3]])
    >>> b = emdlab.Similarity.from_angle(1.0).apply(a) + 10
    >>> result = emdlab.align(a, b)
    >>> result.value < 1e-9, np.allclose(result.transform.apply(b), a)
    (True, True)

    No rigid motion lays this triangle on its mirror image, and `lower` proves it:

    >>> emdlab.align(a, a * [1, -1]).lower > 0.3
    True
    >>> emdlab.align(a, a * [1, -1], reflections=True).value < 1e-9
    True
    """
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        raise InputError(
            "align moves point sets, not ", A_SIMPLEX_SET, remedy="pass its vertices or centroids"
        )
    run = _method(method, cost, options)
    a, b = as_point_sets(a, b)
    budget = Budget(time_limit, progress, n_jobs)
    problem = pose(
        a,
        b,
        under,
        cost=cost,
        eps=eps,
        p=p,
        reflections=reflections,
        scale_range=scale_range,
        keep=keep,
        by_label=by_label,
        start=start,
        budget=budget,
    )
    _require_support(method, problem)
    if budget.is_timed or progress is not None:
        _record_first_guess(problem)
    try:
        with budget.enforced():
            answer = run(problem, **options)
    except LimitReached as stop:
        shown = budget.best().transform
        assert shown is not None
        answer = Answer(problem.from_caller(shown), status=stop.status)
    return _measured(a, b, problem, answer)


def _record_first_guess(problem: Problem) -> None:
    """So that there is always a motion to show or to return. No pair is longer than the way through 0."""
    motion = next(starting_motions(problem, 1))
    reach = sum(norm(side, problem.p).max() for side in (problem.a.points, motion.apply(problem.b.points)))
    value = (float(reach) + problem.tolerance) * problem.value_unit
    problem.budget.record(0.0, value, lambda: problem.to_caller(motion))


def _method(name: str, cost: str, options: dict[str, Any]) -> Callable[..., Answer]:
    home = METHODS[check_choice("method", name, METHODS)]
    if cost == "w2" and name in _OWN_METHODS:
        home = "w2.method"
    module = import_module(f"emdlab.alignment.{home}")
    run = getattr(module, name)
    if options:
        known = [
            *list(inspect.signature(run).parameters)[1:],
            *list(inspect.signature(align).parameters)[2:-1],
        ]
        for option in options:
            check_choice(f"option for method {name!r}:", option, known)
    return run


def _require_support(method: str, problem: Problem) -> None:
    """The papers prove nothing about these options, so their methods refuse them."""
    asked = {
        Keyword("cost", "w2"): problem.cost == "w2",
        Keyword("keep"): problem.keep < 1,
        Keyword("by_label", True): problem.by_label,
        Keyword("under", "rotation"): problem.under == "rotation",
        Keyword("start"): problem.start is not None,
    }
    for option, is_asked in asked.items():
        if is_asked and method not in _OWN_METHODS:
            raise InputError(
                (Keyword("method", method), " does not support ", option),
                remedy=(
                    "use ",
                    Keyword("method", "certified"),
                    " or ",
                    Keyword("method", "flow_transformation"),
                ),
            )


def _measured(a: PointSet, b: PointSet, problem: Problem, answer: Answer) -> Alignment:
    """The result in the caller's units. Its value is the cost of the very transform that is returned.

    If a limit cuts this last solve short, the value is that of a real plan, though not of the best one.
    """
    transform = problem.to_caller(answer.motion)
    moved, budget = b.transformed(transform), problem.budget.child(grace=GRACE)
    if problem.cost in ("emd", "ptd"):
        mass = min(a.total, b.total) if problem.cost == "emd" else a.total
        if answer.pairs is None:
            partial = problem.cost == "emd" and not equal_totals(a, b)
            transport = restricted_transport(
                a,
                moved,
                problem.p,
                partial=partial,
                mass=mass,
                keep=problem.keep,
                by_label=problem.by_label,
                budget=budget,
            )
        else:
            transport = _costed(a, moved, problem, answer.pairs, problem.keep * mass)
    elif problem.cost == "w2":
        if answer.pairs is None:
            transport = w2_transport(a, moved, by_label=problem.by_label, budget=budget)
        else:
            transport = _costed(a, moved, problem, answer.pairs, 1.0)
    else:
        transport = pairing_cost(a, moved, problem.cost, problem.p, budget)
    value, tolerance = transport.value, problem.tolerance * problem.value_unit
    require_resolved(tolerance, value, a.points[problem.a_rows], problem.b.points * problem.a_frame.unit)
    lower = max(answer.lower, radial_bound(problem)) * problem.value_unit
    lower = checked_lower(lower - tolerance / 4, value, tolerance)
    status, guarantee, stats = answer.status, answer.guarantee, dict(answer.stats)
    if transport.status in ("time_limit", "interrupted"):
        status, guarantee, stats["plan_cut_short"] = transport.status, None, True
    if guarantee is not None and lower * guarantee.factor < value <= lower * guarantee.factor + 4 * tolerance:
        guarantee = replace(guarantee, additive=guarantee.additive + 4 * tolerance)
    return Alignment(
        value=value,
        lower=lower,
        plan=deferred(getattr, transport, "plan"),
        status=status,
        guarantee=guarantee,
        stats=stats,
        partial=transport.partial,
        transform=transform,
    )


def _costed(a: PointSet, moved: PointSet, problem: Problem, pairs: Pairs, mass: float) -> Transport:
    gaps = a.points[problem.a_rows[pairs.rows]] - moved.points[problem.b_rows[pairs.columns]]
    plan = sparse_plan(pairs, problem.a_rows, problem.b_rows, mass, (len(a), len(moved)))
    is_squared = problem.cost == "w2"
    value = (
        root_mean_square(gaps, pairs.shares) if is_squared else float(pairs.shares @ norm(gaps, problem.p))
    )
    return Transport(value=value, lower=0.0, plan=plan, partial=problem.partial)
