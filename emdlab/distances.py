"""The distances between two sets where they lie."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, get_args, overload

from numpy.typing import ArrayLike

from emdlab.choices import DistanceMethod, PointMethod
from emdlab.errors import A_SIMPLEX_SET, InputError, Keyword, check_choice, check_positive
from emdlab.geometry.norms import check_norm
from emdlab.geometry.point_set import PointSet, as_point_set, as_point_sets, equal_totals
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.limits import Budget, ProgressCallback
from emdlab.results import Transport
from emdlab.transport.restricted import checked_restrictions, restricted_transport
from emdlab.transport.squared import w2_transport

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from emdlab.continuous.plan import ShapePlan

_FOR_POINTS = get_args(PointMethod)
METHODS = get_args(DistanceMethod)


@overload
def emd(
    a: PointSet | ArrayLike,
    b: PointSet | ArrayLike,
    *,
    p: float = ...,
    method: PointMethod = ...,
    eps: float = ...,
    keep: float = ...,
    by_label: bool = ...,
    **options: Any,
) -> Transport[csr_array]: ...
@overload
def emd(
    a: PointSet | SimplexSet | ArrayLike,
    b: PointSet | SimplexSet | ArrayLike,
    *,
    p: float = ...,
    method: DistanceMethod = ...,
    eps: float = ...,
    keep: float = ...,
    by_label: bool = ...,
    **options: Any,
) -> Transport[ShapePlan]: ...
def emd(
    a: PointSet | SimplexSet | ArrayLike,
    b: PointSet | SimplexSet | ArrayLike,
    *,
    p: float = 2,
    method: DistanceMethod = "certified",
    eps: float = 1e-2,
    keep: float = 1.0,
    by_label: bool = False,
    **options: Any,
) -> Transport[csr_array | ShapePlan]:
    """The Earth Mover's Distance between two sets where they lie: the least mean distance that mass moves.

    Between point sets it is exact. If their totals differ, all of the lighter set moves to part of the
    heavier, and the result is marked `partial`. If either side is a `SimplexSet`, both sides are scaled to
    mass 1 and the answer is within a factor 1 + eps.

    Parameters
    ----------
    a, b : PointSet, SimplexSet or array_like of shape (n, d)
        The two sets. The points of a bare array weigh 1/n each.
    p : float, default 2
        The ground norm L_p in which distance is measured, from 1 to `math.inf`. It is not the exponent of a
        Wasserstein distance.
    method : str, default "certified"
        - "certified": exact between point sets, and within 1 + eps for shapes.
        - "approximate": between large point sets, stop as soon as ``value <= (1 + eps) * lower``.
        - "subdivision": van Kreveld et al.'s schemes for shapes, in L_2.
        - "l1_exact": their exact program for points against segments (Theorem 1), in L_1.
    eps : float, default 0.01
        The relative error that is good enough, wherever the answer is not exact.
    keep : float, default 1.0
        The share of the lighter set's weight that moves, in (0, 1]. The cheapest such part is chosen, on
        both sides, and the value is per unit of the mass that moves. Use it to leave outliers out.
    by_label : bool, default False
        Whether mass may move only between points with the same label. Each label must then have the same
        total in both sets, unless `keep` leaves the difference out.
    **options
        `time_limit`, in seconds, and the callback `progress`, as for `align`. Shapes also take `max_cells`,
        a limit on the pieces; `atol`, an absolute error that is good enough; and for "subdivision" the
        paper's `delta`.

    Returns
    -------
    Transport
        The distance as `value`, with the `plan` that reaches it and the bound `lower`. Between point sets,
        the `potentials` prove that bound; they are None under `keep` or `by_label`.

    Raises
    ------
    InputError
        If a set is empty or not finite, the dimensions differ, the method does not suit the sets, a label's
        totals differ, rounding would swamp the answer, or the job cannot fit into memory.

    See Also
    --------
    ptd : The same after giving both sets one total.
    align : The least distance under a motion.

    Examples
    --------
    >>> emdlab.emd([0], [1, 2]).value
    1.5
    >>> emdlab.emd([[0, 0]], [[3, 4]], p=1).value
    7.0

    A lighter set is matched to the nearest part of the heavier:

    >>> result = emdlab.emd(emdlab.PointSet([0], [1]), emdlab.PointSet([1, 3], [1, 1]))
    >>> result.value, result.partial
    (1.0, True)

    With `keep`, an outlier on each side stays where it is:

    >>> emdlab.emd([0, 1, 50], [0.5, 1.5, -70], keep=2 / 3).value
    0.5
    """
    p = check_norm(p)
    check_choice("method", method, METHODS)
    keep, by_label = checked_restrictions(keep, by_label)
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet) or method not in _FOR_POINTS:
        if keep < 1 or by_label:
            raise InputError(
                (Keyword("keep") if keep < 1 else Keyword("by_label", True), " is for two point sets, "),
                ("not for ", A_SIMPLEX_SET if method in _FOR_POINTS else Keyword("method", method)),
            )
        from emdlab.continuous.api import shape_emd

        a = a if isinstance(a, SimplexSet) else as_point_set(a, "a")
        b = b if isinstance(b, SimplexSet) else as_point_set(b, "b")
        return shape_emd(
            a, b, p=p, method="certified" if method == "approximate" else method, eps=eps, **options
        )
    eps, budget = _settings(method, eps, options)
    a, b = as_point_sets(a, b)
    return restricted_transport(
        a,
        b,
        p,
        partial=not equal_totals(a, b),
        mass=min(a.total, b.total),
        keep=keep,
        by_label=by_label,
        budget=budget,
        eps=eps,
    )


def ptd(
    a: PointSet | ArrayLike,
    b: PointSet | ArrayLike,
    *,
    p: float = 2,
    method: PointMethod = "certified",
    eps: float = 1e-2,
    keep: float = 1.0,
    by_label: bool = False,
    **options: Any,
) -> Transport:
    """The Proportional Transportation Distance: the EMD once `b` is scaled to the total weight of `a`.

    This is Klein and Veltkamp's Definition 5.1. All of both sets is matched, so unlike a partial EMD it obeys
    the triangle inequality.

    Parameters
    ----------
    a, b : PointSet or array_like of shape (n, d)
        The two sets. The points of a bare array weigh 1/n each.
    p : float, default 2
        The ground norm L_p in which distance is measured, from 1 to `math.inf`. It is not the exponent of a
        Wasserstein distance.
    method : {"certified", "approximate"}, default "certified"
        "certified" is exact. "approximate" stops as soon as ``value <= (1 + eps) * lower``.
    eps : float, default 0.01
        The relative error that "approximate" may leave.
    keep : float, default 1.0
        The share of the weight that moves, as for `emd`.
    by_label : bool, default False
        Whether mass may move only between like labels, which must have equal shares of their sets.
    **options
        `time_limit`, in seconds, and the callback `progress`, as for `align`.

    Returns
    -------
    Transport
        As from `emd`. The rows of its plan sum to the weights of `a`.

    Raises
    ------
    InputError
        If a side is a `SimplexSet`, and in the cases in which `emd` does.

    Examples
    --------
    >>> emdlab.ptd(emdlab.PointSet([0], [1]), emdlab.PointSet([1, 3], [1, 1])).value
    2.0
    """
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        raise InputError("ptd is for point sets; use emd, which already gives shapes equal mass")
    eps, budget = _settings(check_choice("method", method, _FOR_POINTS), eps, options)
    a, b = as_point_sets(a, b)
    keep, by_label = checked_restrictions(keep, by_label)
    return restricted_transport(
        a, b, check_norm(p), partial=False, mass=a.total, keep=keep, by_label=by_label, budget=budget, eps=eps
    )


def w2(
    a: PointSet | ArrayLike,
    b: PointSet | ArrayLike,
    *,
    by_label: bool = False,
    time_limit: float | None = None,
    progress: ProgressCallback | None = None,
) -> Transport:
    """The Wasserstein-2 distance: the root of the least mean squared distance that mass moves.

    Both sets are scaled to a total weight of 1, and the answer is exact. For equally many points of equal
    weight it is the RMSD under the best pairing. It is not ``emd(a, b, p=2)``, which is the least mean of the
    Euclidean distances themselves, and is never larger.

    Parameters
    ----------
    a, b : PointSet or array_like of shape (n, d)
        The two sets, of one dimension. The points of a bare array weigh 1/n each.
    by_label : bool, default False
        Whether mass may move only between like labels, which must have equal shares of their sets.
    time_limit : float, optional
        Seconds after which to stop with the bracket so far, and the status "time_limit".
    progress : callable, optional
        Called with the bracket so far, as for `align`. If it returns True, the solve stops.

    Returns
    -------
    Transport
        The distance as `value`, in the input's unit of length, with a `plan` that moves a mass of 1 and the
        bound `lower`. It has no `potentials`.

    Raises
    ------
    InputError
        If a set is empty, not finite or a `SimplexSet`, the dimensions differ, a label's shares differ, or
        the table of all n x m distances cannot fit into memory. On a line no table is needed.

    See Also
    --------
    align : With ``cost="w2"``, the least such distance over all motions of `b`.

    Examples
    --------
    One point moves by 1 and the other by 7:

    >>> a, b = [[0, 0], [20, 0]], [[0, 1], [20, 7]]
    >>> round(emdlab.w2(a, b).value, 9), emdlab.emd(a, b).value
    (5.0, 4.0)
    """
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        raise InputError("w2 is for two point sets, not for ", A_SIMPLEX_SET, remedy="take points from it")
    _, by_label = checked_restrictions(1.0, by_label)
    return w2_transport(*as_point_sets(a, b), by_label=by_label, budget=Budget(time_limit, progress))


def _settings(method: str, eps: float, options: dict[str, Any]) -> tuple[float, Budget]:
    """For point sets: the gap that may remain, and the limits."""
    eps = check_positive("eps", eps)
    if "cost" in options:
        raise InputError("this distance takes no cost", remedy="call emd, ptd or w2, or give align a cost")
    for name in options:
        check_choice("option for point sets", name, ("time_limit", "progress"))
    return eps if method == "approximate" else 0.0, Budget(**options)
