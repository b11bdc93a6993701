"""The axes that say which alignment is meant, declared once for every function that takes them."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

Returned = TypeVar("Returned")


class AlignmentAxes(NamedTuple):
    under: str = "rigid"
    cost: str = "emd"
    norm: float = 2.0
    reflections: bool = False
    scale_range: Sequence[float] | None = None
    keep: float | None = None
    by_label: bool | None = None
    """Left unset, these two add no column to a sweep's rows."""

    @property
    def keywords(self) -> dict[str, Any]:
        """As `emdlab.align` takes them. A sweep over `under` keeps its `scale_range` for similarities."""
        scales = None if self.scale_range is None or self.under != "similarity" else tuple(self.scale_range)
        return {
            "under": self.under,
            "cost": self.cost,
            "p": self.norm,
            "reflections": self.reflections,
            "scale_range": scales,
            "keep": self.keep or 1.0,
            "by_label": bool(self.by_label),
        }


DEFAULT_AXES = AlignmentAxes()


def spread_axes(function: Callable[..., Returned]) -> Callable[..., Returned]:
    """Callers, and so sweeps, see the fields of `AlignmentAxes` in place of the parameter `axes`.

    `keep` and `by_label` come after the function's own parameters, whose positions callers may rely on.
    """
    inner = inspect.signature(function)
    own, at = list(inner.parameters.values()), list(inner.parameters).index("axes")
    *axes, keep, by_label = inspect.signature(AlignmentAxes).parameters.values()
    parameters = [*own[:at], *axes, *own[at + 1 :], keep, by_label]
    outer = inner.replace(parameters=sorted(parameters, key=lambda parameter: parameter.kind))

    @functools.wraps(function)
    def gathered(*arguments: Any, **keywords: Any) -> Returned:
        bound = outer.bind(*arguments, **keywords)
        bound.apply_defaults()
        given = bound.arguments
        given["axes"] = AlignmentAxes(*(given.pop(name) for name in AlignmentAxes._fields))
        call = inspect.BoundArguments(inner, given)
        return function(*call.args, **call.kwargs)

    gathered.__signature__ = outer  # type: ignore[attr-defined]
    return gathered
