"""The register of figures. Every module in `emdlab.report.figures` adds its own."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, TypeVar

from emdlab.report import figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


_PLATES: dict[str, Plate] = {}


def figure(name: str, *, experiments: Sequence[str], caption: str) -> Callable[[Drawing], Drawing]:
    """Register a function that draws NAME.pdf and NAME.png from the runs of `experiments`.

    It returns None, or raises `emdlab.lab.Skip`, if the runs at hand cannot show what it is for.
    """

    def register(draw: Drawing) -> Drawing:
        _PLATES[name] = Plate(name, tuple(experiments), " ".join(caption.split()), draw)
        return draw

    return register


def registered() -> list[Plate]:
    for found in pkgutil.iter_modules(figures.__path__):
        import_module(f"{figures.__name__}.{found.name}")
    return sorted(_PLATES.values(), key=lambda plate: plate.draw.__module__)
