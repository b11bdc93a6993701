"""Images as weighted pixels."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from emdlab.files.arrays import grid_reading
from emdlab.files.source import Reading, Source, counted
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.limits import require_memory

_WHITES = (255, 1023, 4095, 65535)
"""Cameras put 10 or 12 bits into a file of 16."""


class _Pixels(NamedTuple):
    """Both from 0 to 1."""

    brightness: Floats
    opacity: Floats


def read(source: Source) -> Reading:
    """A point for each inked pixel: x runs right and y up from the bottom left, and the weights sum to 1."""
    options, pixels = source.options, _pixels(source)
    ink = options.ink or ("light" if options.kind == "grid" else _ink(pixels))
    mass = pixels.opacity.copy()
    if ink != "opaque":
        mass *= pixels.brightness if ink == "light" else 1 - pixels.brightness
    mass[mass <= (options.threshold or 0.0)] = 0
    if options.kind == "grid":
        return grid_reading(mass, source)
    rows, columns = np.nonzero(mass)
    if not len(rows):
        raise source.error(f"it has no {ink} pixels, so no mass; check --ink and --threshold")
    source.note(f"took {counted(len(rows), f'{ink} pixel')} of {mass.size:,}, weighted by their ink")
    paper = float(np.quantile(_border(mass), 0.9, method="lower"))
    share = mass[mass <= paper].sum() / mass.sum()
    if options.ink is None and options.threshold is None and ink == "dark" and 0.2 < share < 1:
        source.warn(
            f"the background is not white, and holds {share:.0%} of the dark ink; say --threshold "
            f"{np.floor(100 * paper + 1) / 100:g} to clear it, or --ink light for a photograph"
        )
    weights = mass[rows, columns]
    return Reading(PointSet(np.column_stack([columns, len(mass) - 1 - rows]), weights / weights.sum()))


def with_one_ink(sources: list[Source], are_images: list[bool]) -> list[Source]:
    """Images that would take different inks all go by brightness."""
    inks = {}
    for at, source in enumerate(sources):
        if are_images[at] and source.options.ink is None and source.options.kind != "grid":
            with source.parsing("an image"):
                inks[at] = _ink(_pixels(source))
    dark, light = ([at for at in inks if inks[at] == ink] for ink in ("dark", "light"))
    if not (dark and light):
        return sources
    for at in dark:
        sources[at].warn(
            f"this looks like dark ink on paper and {sources[light[0]].name} does not, so both are read by "
            "brightness; choose with --ink, once for both or once for each"
        )
    return [
        replace(source, options=replace(source.options, ink="light")) if at in dark else source
        for at, source in enumerate(sources)
    ]


def _pixels(source: Source) -> _Pixels:
    from PIL import Image, ImageOps

    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        image: Any = Image.open(source.contents())
    source.check_extent(image.width * image.height, 2)
    require_memory(80 * image.width * image.height, "reading it", "scale the image down")
    if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":  # MPO is a photo with its previews.
        raise source.error(f"it has {image.n_frames} frames; save the one you mean on its own")
    clear = image.info.get("transparency")
    if isinstance(clear, tuple) and "16" in str(image.tile[0][-1]):  # Pillow keeps a colour's high bytes.
        image.load()
        image.info["transparency"] = tuple(value >> 8 for value in clear)
    image = ImageOps.exif_transpose(image)
    if image.mode[0] not in "IF":
        both = np.asarray(image.convert("RGBA").convert("LA")) / 255
        return _Pixels(both[..., 0], both[..., 1])
    values = np.asarray(image, dtype=np.float64)  # More than 8 bits, which a conversion would clip.
    bad = ~(np.isfinite(values) & (values >= 0))
    if bad.any():
        raise source.error(
            f"pixel {np.argwhere(bad)[0].tolist()} is negative or not finite; clear such pixels"
        )
    whites = (1,) if image.mode == "F" else _WHITES
    white = next((white for white in whites if white >= values.max()), values.max())
    return _Pixels(values / white, np.ones_like(values) if clear is None else 1.0 * (values != clear))


def _border(values: Floats) -> Floats:
    return np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])


def _ink(pixels: _Pixels) -> str:
    """Opacity on a clear background, darkness for a drawing on paper, and else brightness.

    A drawing has a border of flat paper, the brightest thing in it; or little but paper and full ink.
    """
    if np.median(_border(pixels.opacity)) == 0:
        return "opaque"
    if not np.ptp(pixels.brightness):
        return "dark" if pixels.brightness.max() > 0.5 else "light"
    tones = (pixels.brightness - pixels.brightness.min()) / np.ptp(pixels.brightness)
    border = _border(tones)
    if np.median(border) <= 0.5:
        return "light"
    flat_border = np.quantile(border, 0.2) >= 0.9
    two_tones = (np.abs(tones - 0.5) < 0.2).mean() < 0.1 and np.median(border) >= 0.75
    lower, upper = np.quantile(tones[tones > 0.5], [0.25, 0.75])
    return "dark" if flat_border or (two_tones and upper - lower <= 0.1) else "light"
