"""Images as weighted pixels."""

import warnings
from typing import Any

import numpy as np

from emdlab.files.source import Reading, Source, counted
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.limits import require_memory


def read_image(source: Source) -> Reading:
    """A point for each inked pixel: x runs right and y up from the bottom left, and the weights sum to 1."""
    from PIL import Image, ImageOps

    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        image = Image.open(source.contents())
    source.check_extent(image.width * image.height, 2)
    require_memory(80 * image.width * image.height, "reading it", "scale the image down")
    if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":  # MPO is a photo with its previews.
        raise source.error(f"it has {getattr(image, 'n_frames', 1)} frames; save the one you mean on its own")
    mass, carriers = _ink(*_brightness_and_opacity(ImageOps.exif_transpose(image)), source)
    rows, columns = np.nonzero(mass > (source.options.threshold or 0.0))
    if not len(rows):
        raise source.error(f"it has no {carriers} pixels, so no mass; check --ink and --threshold")
    source.note(f"took {counted(len(rows), f'{carriers} pixel')} of {mass.size:,}, weighted by their ink")
    weights = mass[rows, columns]
    return Reading(PointSet(np.column_stack([columns, len(mass) - 1 - rows]), weights / weights.sum()))


def _brightness_and_opacity(image: Any) -> tuple[Floats, Floats]:
    """Both from 0 to 1."""
    if image.mode[0] in "IF":  # More than 8 bits, which a conversion would clip.
        values = np.asarray(image, dtype=np.float64)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError("some pixels are negative or not finite")
        return values / (values.max() or 1.0), np.ones_like(values)
    pixels = np.asarray(image.convert("RGBA").convert("LA")) / 255
    return pixels[..., 0], pixels[..., 1]


def _ink(brightness: Floats, opacity: Floats, source: Source) -> tuple[Floats, str]:
    """The border shows the background; the mass is what differs from it."""

    def border(values: Floats) -> float:
        return float(np.median(np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])))

    ink = source.options.ink
    if ink is None and border(opacity) == 0:
        return opacity, "opaque"
    if ink is None:
        middle = (brightness.min() + brightness.max()) / 2 if np.ptp(brightness) else 0.5
        ink = "dark" if border(brightness) > middle else "light"
    return opacity * (brightness if ink == "light" else 1 - brightness), ink
