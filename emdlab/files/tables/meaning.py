"""From the numbers of a table's chosen columns to a point set."""

from shlex import quote

from emdlab.files.ambiguity import check_plain_table, looks_like_a_histogram
from emdlab.files.degrees import fits_the_globe
from emdlab.files.source import Reading, Source
from emdlab.files.tables.clock import TimeReader
from emdlab.files.tables.columns import Columns
from emdlab.files.tables.histograms import bins
from emdlab.files.tables.layout import Layout
from emdlab.files.tables.names import is_height, is_longitude, is_numbered, plain
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet


def table_reading(
    values: Floats, layout: Layout, columns: Columns, clock: TimeReader, source: Source
) -> Reading:
    """`values` has the used columns: the coordinates, then any weights."""
    names = [layout.name(j) for j in columns.coordinates]
    points, weights = values[:, : len(names)], None if columns.weight is None else values[:, -1]
    if columns.heights and weights is not None:
        points, weights = bins(points, weights, layout.name(columns.used[-1]), source)
        names = names[:1]
    elif all(map(is_numbered, names)) and weights is None:
        points = check_plain_table(points, source)
        names = names[: points.shape[1]]
    elif columns.free_order and weights is None and source.options.weights is None:
        _check_heights(points, names, source)
    elif weights is not None and source.options.weights is None and "height" in map(plain, names):
        weight = layout.name(columns.used[-1])
        if plain(weight) in ("weight", "mass", "wt") and columns.free_order:
            source.warn(
                f"beside a height, {weight} may be a coordinate, and is read as the points' weights; say "
                f"--weights {quote(weight)}, or list it in --columns"
            )
    shape = PointSet(points if columns.times is not None else clock.from_numbers(points), weights)
    degrees = is_longitude(names[0]) and fits_the_globe(shape)
    return Reading(
        shape,
        tuple(names) * columns.free_order,
        degrees=degrees,
        nameless=layout.names is None,
        zones=frozenset(clock.zones),
    )


def _check_heights(points: Floats, names: list[str], source: Source) -> None:
    signless = (points.min(axis=0) >= 0) | (len(names) == 2)  # A spectrum's baseline dips below 0.
    heights = [name for name, fits in zip(names, signless, strict=True) if fits and is_height(name)]
    if not heights and len(names) == 2 and looks_like_a_histogram(points[:, 0], points[:, 1]):
        heights = names[1:]
    if heights and len(names) > 1 and names[:2] != ["p", "q"]:
        source.warn(
            f"{heights[-1]} is read as a coordinate, but may be the heights of a histogram; say --weights "
            f"{quote(heights[-1])}, or --weights none to keep it"
        )
