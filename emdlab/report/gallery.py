"""The register of figures. Every module in `emdlab.report.figures` adds its own."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar

from emdlab.report import figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from emdlab.claims import Claim
    from emdlab.report.results import Results

Draw = Callable[["Results"], "Figure | None"]
Drawing = TypeVar("Drawing", bound=Draw)


@dataclass(frozen=True)
class Plate:
    """A figure that is yet to be drawn. The report shows it with the first of its experiments."""

    name: str
    experiments: tuple[str, ...]
    caption: str
    draw: Draw
    claims: tuple[str, ...] = ()


_PLATES: dict[str, Plate] = {}


def figure(
    name: str, *, experiments: Sequence[str], caption: str, claims: Iterable[Claim] = ()
) -> Callable[[Drawing], Drawing]:
    """Register a function that draws a figure of the report.

    The function gets the `Results` of the experiments and returns a matplotlib `Figure`. It returns None, or
    raises `emdlab.lab.Skip`, if the runs at hand cannot show what the figure is for.

    Parameters
    ----------
    name : str
        The figure is written as NAME.pdf and NAME.png.
    experiments : sequence of str
        The experiments whose runs it is drawn from. The report shows it with the first that has runs.
    caption : str
        What the figure shows, as plain text.
    claims : iterable of Claim, optional
        The claims that link to this figure in the report.

    Returns
    -------
    callable
        A decorator, which returns the function unchanged.

    Examples
    --------
    >>> from emdlab.report import figure, style
    >>> @figure("my_times", experiments=["my_study"], caption="Time against n.")
    ... def my_times(results):
    ...     fig, (ax,) = style.subplots()
    ...     style.plot_series(ax, results, results.runs, "n", "seconds")
    ...     return fig
    """

    def register(draw: Drawing) -> Drawing:
        _PLATES[name] = Plate(
            name, tuple(experiments), " ".join(caption.split()), draw, tuple(claim.key for claim in claims)
        )
        return draw

    return register


def registered() -> list[Plate]:
    for found in pkgutil.iter_modules(figures.__path__):
        import_module(f"{figures.__name__}.{found.name}")
    return sorted(_PLATES.values(), key=lambda plate: plate.draw.__module__)
