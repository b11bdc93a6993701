"""What a table without names may be, other than one point a row. That reading is kept, with a warning."""

import numpy as np

from emdlab.files.source import Source, counted
from emdlab.geometry.arrays import Floats

_SAMPLE = 1000


def check_plain_table(values: Floats, source: Source) -> Floats:
    """Warn if the numbers look like something else. On a circle, one row can only be samples."""
    options, (rows, width) = source.options, values.shape
    if options.columns is not None or options.weights is not None:
        return values
    if options.period is not None and rows == 1 < width:
        source.note(f"took the row as {width:,} samples")
        return values.T
    read_as = f"this is read as {counted(rows, 'point')} in {width:,} dimensions"
    open_kind, head = options.kind is None, values[:_SAMPLE]
    if rows <= 3 and width >= max(4, 2 * rows + 1) and not (rows > 1 and further_columns(head)):
        if options.transpose is None and open_kind:
            meant = "a row of samples" if rows == 1 else "one point a column"
            source.warn(f"{read_as}, but may be {meant}", "say --transpose, or --no-transpose to keep it")
    elif open_kind and _looks_like_a_grid(head[:, :_SAMPLE], rows == width):
        source.warn(
            f"{read_as}, but may be a grid of intensities", "say --kind grid, or --kind points to keep it"
        )
    elif further := further_columns(head):
        source.warn(
            f"{read_as}, but what follows column 3 looks like {further}",
            f"say --columns 1-3, or --columns 1-{width} to keep it",
        )
    elif open_kind and width == 1 < rows - 2 and values.min() >= 0 and abs(values.sum() - 1) < 1e-4:
        source.warn(
            "these are read as samples, but add up to 1 as the heights of a histogram do",
            "say --kind grid, or --kind points to keep them",
        )
    elif width == 2 and looks_like_a_histogram(*head.T) and (head[0, 0], head[1, 0]) not in ((0, 1), (1, 2)):
        source.warn(
            f"{read_as}, but with its even steps it may be a histogram",
            "say --weights 2, or --columns 1,2 to keep it",
        )
    elif width > 1 and (shares := [j + 1 for j in (0, width - 1) if are_shares(values[:, j])]):
        source.warn(
            f"{read_as}, but column {shares[0]} adds up to 1, as weights do",
            f"say --weights {shares[0]}, or --weights none to keep it",
        )
    return values


def are_shares(values: Floats, whole: float = 1.0) -> bool:
    """Whether several positive values add up to `whole`, but for the digits at which they were cut."""
    if values.min() < 0 or np.count_nonzero(values) < 2 or abs(values.sum() - whole) > 0.011 * whole:
        return False
    decimals = next((n for n in range(6) if np.allclose(values.round(n), values, rtol=1e-9, atol=0)), 6)
    return bool(abs(values.sum() - whole) <= len(values) * 10.0**-decimals / 2)


def looks_like_a_histogram(places: Floats, heights: Floats) -> bool:
    steps = np.diff(places)
    even = len(steps) > 1 and steps[0] > 0 and np.ptp(steps) <= 0.02 * steps[0]
    return bool(even and heights.min() >= 0 and np.ptp(np.diff(heights)) > 0)


def _looks_like_a_grid(values: Floats, square: bool) -> bool:
    """Intensities are not negative, and either fill a square, are mostly zero, or change smoothly."""
    rows, width = values.shape
    if min(rows, width) < 3:
        return False
    empty_rows = (~values.any(axis=1)).sum()
    if width == 3 or rows == 3:
        wide = width > 3 and not further_columns(values)
        return bool(values.min() >= 0 and (wide or empty_rows > max(1, rows / 2 - 1)))
    spread = np.abs(values - np.median(values)).mean()
    smooth = all(np.abs(np.diff(values, axis=axis)).mean() < 0.7 * spread for axis in (0, 1))
    if values.min() < 0:
        return smooth and min(rows, width) >= 8
    if square or smooth:
        return True
    whole = not (values % 1).any()
    compact = rows <= (4 if width > 10 or whole else 2) * width or (whole and width > 12)
    return bool(empty_rows > 1 or (compact and not further_columns(values)))


def further_columns(values: Floats) -> str:
    """What a scanner may have put after x, y and z, if every further column looks like that; else ""."""
    if not 4 <= values.shape[1] <= 12:
        return ""
    places, rest, found = values[:, :3], values[:, 3:], []
    while width := rest.shape[1]:
        triple = rest[:, :3]
        if width >= 3 and (np.abs(np.linalg.norm(triple, axis=1) - 1) < 0.02).all():
            name = "normals"
        elif width >= 3 and _are_colours(triple, places):
            name = "colours"
        elif (
            width % 3 == 1
            and "an intensity" not in found
            and (values.shape[1] > 4 or _is_level(rest, places))
        ):
            name = "an intensity"
        else:
            return ""
        found.append(name)
        rest = rest[:, 1 if name == "an intensity" else 3 :]
    return " and ".join(dict.fromkeys(found))


def _are_colours(triple: Floats, places: Floats) -> bool:
    """Levels of 8 or 16 bits, or shares, beside coordinates that are plainly something else."""
    if triple.min() < 0:
        return False
    if (triple % 1).any():
        return bool(triple.max() <= 1 and not 0 <= places.min() <= places.max() <= 1)
    if (places % 1).any():
        return bool(triple.max() <= 65535)
    return bool(triple.max() <= 255 and not places.max() / 4 <= triple.max() <= 4 * places.max())


def _is_level(column: Floats, places: Floats) -> bool:
    """Whole numbers beside fractions, or shares beside coordinates that are none."""
    shares = 0 <= column.min() <= column.max() <= 1 and len(column) >= 10 and np.abs(places).max() > 2
    return bool(shares or (not (column % 1).any() and (places % 1).any()))
