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
        }


DEFAULT_AXES = AlignmentAxes()


def spread_axes(function: Callable[..., Returned]) -> Callable[..., Returned]:
    """Callers, and so sweeps, see the fields of `AlignmentAxes` in place of the parameter `axes`."""
    inner = inspect.signature(function)
    parameters, at = list(inner.parameters.values()), list(inner.parameters).index("axes")
    parameters[at : at + 1] = inspect.signature(AlignmentAxes).parameters.values()
    outer = inner.replace(parameters=parameters)

    @functools.wraps(function)
    def gathered(*arguments: Any, **keywords: Any) -> Returned:
        bound = outer.bind(*arguments, **keywords)
        bound.apply_defaults()
        given, end = bound.args, at + len(AlignmentAxes._fields)
        return function(*given[:at], AlignmentAxes(*given[at:end]), *given[end:], **bound.kwargs)

    gathered.__signature__ = outer  # type: ignore[attr-defined]
    return gathered
