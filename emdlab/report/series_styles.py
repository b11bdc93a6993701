"""Colours, markers and labels. No two series of a figure look alike."""

import itertools
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import is_color_like, to_hex, to_rgb

SeriesStyle = dict[str, Any]
"""Keywords for `Axes.plot`."""

PALETTE = (
    *("#0072B2", "#56B4E9", "#009E73", "#D55E00", "#E69F00", "#CC79A7", "#555555"),
    *("#332288", "#882255", "#999933", "#44AA99", "#AA4499"),
)
"""Okabe and Ito's colours with a grey, then five of Paul Tol's. Markers differ as well."""
MARKERS = "osD^vPX<>h*p"
_SPARE = (7, 8, 9, 11)
"""The colours that are far from the first seven, which the package's own methods hold."""
_LINES = ("-", (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (5, 1, 1, 1, 1, 1)), (0, (1, 2.5)))
"""Plain dashes are for bounds."""
_TOO_NEAR = 0.25
"""A distance between colours in the unit cube."""


def plain(text: object) -> str:
    """Text that matplotlib shows as it is: no mathematics, and not hidden from a legend."""
    return label_of(text, math=False)


def label_of(text: object, *, math: bool) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    shown = shown if math else shown.replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def algorithm_styles(
    algorithms: Mapping[str, Mapping[str, Any]], palette: Sequence[str] = ()
) -> dict[str, SeriesStyle]:
    """A colour, marker and label for each of the algorithms that are drawn together.

    Each keeps the look that follows from its own name and file, unless another has that already. Those
    whose files name a colour choose first. With a `palette`, only colours that are spelt out are kept.
    """
    chosen: dict[str, SeriesStyle] = {}
    wishes = {name: note.get("color") for name, note in algorithms.items()}
    for name in sorted(wishes, key=lambda name: (not _spelt_out(wishes[name]), wishes[name] is None, name)):
        wish, hashed, spare = wishes[name], zlib.crc32(name.encode()), len(_SPARE)
        slot = wish if isinstance(wish, int) else _SPARE[hashed % spare]
        colors = [str(wish)] if _spelt_out(wish) else list(palette) or _starting_at(PALETTE, slot)
        markers = _starting_at(MARKERS, slot if isinstance(wish, int) else hashed // spare)
        room = 1.6 * _TOO_NEAR if palette else _TOO_NEAR if wish is None else 1e-3
        color = _unlike(colors, [look["color"] for look in chosen.values()], room)
        taken = [(look["marker"], look["color"] == color) for look in chosen.values()]
        marker = min(markers, key=lambda m: (taken.count((m, True)), taken.count((m, False))))
        note = algorithms[name]
        label = label_of(note.get("label", name), math=bool(note.get("mathtext")))
        chosen[name] = {"color": color, "marker": marker, "label": label}
    return {name: chosen[name] for name in algorithms}


def _spelt_out(color: object) -> bool:
    return isinstance(color, str) and bool(is_color_like(color))


def _starting_at(choices: Sequence[str], start: int) -> list[str]:
    return [choices[(start + step) % len(choices)] for step in range(len(choices))]


def _unlike(colors: Sequence[str], taken: Sequence[str], enough: float) -> str:
    """The first colour that is far enough from all that are taken; failing that, the farthest."""

    def room(color: str) -> float:
        gaps = (float(np.linalg.norm(np.subtract(to_rgb(color), to_rgb(other)))) for other in taken)
        return min(gaps, default=1.0)

    return max(colors, key=lambda color: (min(room(color), enough), -taken.count(color)))


def numbered(count: int, palette: Sequence[str] = (), *, ordered: bool = False) -> list[SeriesStyle]:
    """Styles for the values of any other column. Ordered values run from dark to light."""
    colors = list(palette) or [PALETTE[slot] for slot in (0, 3, 2, 5, 4, 7, 1, 6, 8, 9, 10, 11)]
    if ordered and not palette:
        from matplotlib import colormaps

        colors = [to_hex(colormaps["viridis"](place)) for place in np.linspace(0.05, 0.85, count)]
    return [
        {"color": colors[at % len(colors)], "marker": MARKERS[(at + at // len(MARKERS)) % len(MARKERS)]}
        for at in range(count)
    ]


def variants(look: SeriesStyle, count: int, taken: list[str]) -> list[SeriesStyle]:
    """Styles for the settings of one series: shades of its colour, each with its own marker and line.

    Markers that are not `taken` come first, and are added to those.
    """
    if count == 1:
        return [dict(look)]
    others = sorted(MARKERS.replace(look["marker"], ""), key=lambda m: (taken.count(m), m in "XP"))
    color, markers = np.array(to_rgb(look["color"])), [look["marker"], *others]
    taken += markers[1:count]
    steps = np.linspace(0.6, 0, count) if color.max() < 0.55 else np.linspace(0.4, -0.55, count)
    steps[np.abs(steps).argmin()] = 0  # One has the colour itself.
    shades = [_shade(color, step) for step in steps]
    return [
        {**look, "color": to_hex(tuple(shade)), "marker": marker, "linestyle": line}
        for shade, marker, line in zip(shades, itertools.cycle(markers), itertools.cycle(_LINES))
    ]


def _shade(color: np.ndarray, step: float) -> np.ndarray:
    return color + step * (1 - color) if step > 0 else color * (1 + step)
