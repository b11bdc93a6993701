"""What the entry points return."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

from emdlab.choices import Status
from emdlab.claims.model import Guarantee
from emdlab.geometry.arrays import Floats
from emdlab.geometry.transform import Similarity

if TYPE_CHECKING:
    import typing_extensions
    from scipy.sparse import csr_array

    PlanType = typing_extensions.TypeVar("PlanType", default=csr_array, covariant=True)
else:  # Python's own TypeVar takes a default only from 3.13 on, and SciPy is slow to import.
    PlanType = TypeVar("PlanType", covariant=True)

Field = TypeVar("Field")


def deferred(build: Callable[..., Field], *arguments: Any) -> Field:
    """A `plan` or `potentials` that is built when first read. That can cost more than a small solve."""
    return cast(Field, functools.partial(build, *arguments))


class _BuiltOnFirstUse:
    """A field of a result that may be given as `deferred`. Its default is None."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: Transport | None, owner: type) -> Any:
        if result is None:
            return None
        if isinstance(result.__dict__.get(self.name), functools.partial):
            result.__dict__[self.name] = result.__dict__[self.name]()
        return result.__dict__.get(self.name)

    def __set__(self, result: Transport, given: Any) -> None:
        result.__dict__[self.name] = given


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Transport(Generic[PlanType]):
    """A way to move one set onto another, with proof of how good it is. It is immutable.

    ``lower <= optimum <= value`` holds whatever the method and the status. The pair is the *bracket*.

    Attributes
    ----------
    value : float
        The cost of `plan`, per unit of moved mass and in the input's unit of length. For shapes it is a
        proved upper bound on that cost.
    lower : float
        A proved lower bound on the optimum.
    plan : scipy.sparse.csr_array or ShapePlan
        Between point sets, ``plan[i, j]`` is the mass that moves between point i of `a` and point j of `b`,
        or 1 for each pair under a cost that pairs points. Between shapes it is a `ShapePlan`. On a circle
        it is None unless you ask for it.
    potentials : tuple of two ndarrays, or None
        The dual solution ``(f, g)`` of a distance between point sets, with
        ``f[i] + g[j] <= distance(i, j)`` for all pairs. It is the proof of `lower`.
    status : str
        "converged", or the name of the limit that stopped the call; see `emdlab.choices.Status`.
    guarantee : Guarantee or None
        What a theorem, or the lower bound itself, promises of `value`. None if nothing does.
    stats : mapping
        The method's own counts, such as the boxes that a search has bounded.
    partial : bool
        Whether some mass stayed behind, as it does when the totals differ.

    Examples
    --------
    >>> result = emdlab.emd([[0, 0], [1, 0]], [[1, 2], [0, 2]])
    >>> result.value, result.status
    (2.0, 'converged')
    >>> result.plan.toarray()
    array([[0. , 0.5],
           [0.5, 0. ]])
    """

    value: float
    lower: float
    plan: PlanType = cast(Any, _BuiltOnFirstUse())  # noqa: RUF009
    potentials: tuple[Floats, Floats] | None = cast(Any, _BuiltOnFirstUse())
    status: Status = "converged"
    guarantee: Guarantee | None = None
    stats: Mapping[str, Any] = field(default_factory=dict)
    partial: bool = False

    def _summary(self) -> list[str]:
        parts = [f"value={self.value:.10g}", f"lower={self.lower:.10g}", f"status={self.status!r}"]
        if self.partial:
            parts.append("partial=True")
        return [*parts, f"guarantee={None if self.guarantee is None else str(self.guarantee)!r}"]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._summary())})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Alignment(Transport["csr_array"]):
    """A motion of `b`, and the transport between `a` and the moved `b`. It is immutable.

    It has every field of `Transport`. Here `value` is the cost of this motion, and `lower` bounds the cost
    of every motion that was allowed.

    Attributes
    ----------
    transform : Similarity
        The motion that moves `b` onto `a`.

    Examples
    --------
    >>> result = emdlab.align([[0, 0], [1, 0]], [[5, 2], [6, 2]], "translation")
    >>> result.transform.translation.round(6)
    array([-5., -2.])
    """

    transform: Similarity

    def _summary(self) -> list[str]:
        return [*super()._summary(), f"transform={self.transform!r}"]
