"""Glyph outlines from the fonts that matplotlib bundles (DejaVu and STIX)."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from emdlab.errors import InputError, check_choice
from emdlab.geometry.arrays import Floats

FONTS = {
    "DejaVu Sans": "DejaVuSans.ttf",
    "DejaVu Sans Bold": "DejaVuSans-Bold.ttf",
    "DejaVu Serif": "DejaVuSerif.ttf",
    "STIX": "STIXGeneral.ttf",
}
_FLATTENING_SIZE = 100.0
"""Curves become chords to within about half a unit, so the glyph is drawn this large first."""


def outline(text: str, font: str = "DejaVu Sans") -> list[Floats]:
    """The closed rings (first vertex = last) that bound `text` by the even-odd rule, in units of one em."""
    file = Path(matplotlib.get_data_path(), "fonts", "ttf", FONTS[check_choice("font", font, FONTS)])
    if not text.strip():
        raise InputError(f"the text {text!r} has no outline; give a visible character")
    path = TextPath((0, 0), text.replace("$", r"\$"), size=1, prop=FontProperties(fname=file))
    rings = path.to_polygons(Affine2D().scale(_FLATTENING_SIZE))
    return [np.asarray(ring) / _FLATTENING_SIZE for ring in rings]


def outline_points(text: str, font: str, count: int, phase: float = 0.5) -> Floats:
    """`count` points at equal steps along the outline, the first at `phase` of a step."""
    rings = outline(text, font)
    starts = np.concatenate([ring[:-1] for ring in rings])
    edges = np.concatenate([np.diff(ring, axis=0) for ring in rings])
    lengths = np.linalg.norm(edges, axis=1)
    ends = np.cumsum(lengths)
    places = (np.arange(count) + phase) * ends[-1] / count
    edge = np.searchsorted(ends, places, side="right")
    return starts[edge] + edges[edge] * (1 - (ends[edge] - places) / lengths[edge])[:, None]
