"""Bringing what was read from several sources into the same coordinates."""

from collections.abc import Sequence
from operator import ne
from typing import Any

from emdlab.errors import InputError
from emdlab.files.degrees import coordinates_of, settle_degrees
from emdlab.files.source import Reading, Source, listed
from emdlab.files.tables.names import axis_ranks, is_numbered, plain
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet

Shape = PointSet | SimplexSet


def in_common_coordinates(readings: Sequence[Reading], sources: Sequence[Source]) -> list[Reading]:
    """The readings of files, with one dimension, one order of the coordinates and one projection."""
    readings = in_common_order(readings, sources)
    shapes = [reading.shape for reading in readings]
    planar = any(shape.dim == 2 for shape in shapes)
    for at, (reading, source) in enumerate(zip(readings, sources, strict=True)):
        if planar and reading.padded and shapes[at].dim == 3 and not coordinates_of(shapes[at])[..., 2].any():
            source.note("z is 0 throughout, so it is read as a shape in the plane")
            shapes[at] = _with_axes(shapes[at], [0, 1])
    for shape, source in zip(shapes, sources, strict=True):
        if shape.dim != shapes[0].dim:
            raise InputError(
                f"{sources[0].name} has dimension {shapes[0].dim} and {source.name} has dimension "
                f"{shape.dim}",
                remedy=_remedy(shapes[0], shape),
            )
    lone = all(reading.nameless and len(reading.shape) == 1 for reading in readings)
    if lone and len(shapes) > 1 and shapes[0].dim in (2, 3) and not sources[0].options.given:
        sources[0].warn(
            "each file is one row, which is read as one point but may be samples",
            "say --transpose, or --no-transpose to keep it",
        )
    warn_if_unlike(readings, sources)
    shapes = settle_degrees(shapes, readings, sources)
    return [reading._replace(shape=shape) for reading, shape in zip(readings, shapes, strict=True)]


def in_common_order(readings: Sequence[Reading], sources: Sequence[Source]) -> list[Reading]:
    """Columns whose names say nothing of their order take that of the first table with the same names."""
    ordered, orders = list(readings), dict[frozenset[str], tuple[list[str], Source]]()
    for at, (reading, source) in enumerate(zip(readings, sources, strict=True)):
        settled = reading.axes or reading.nameless or reading.grid or source.options.columns is not None
        if settled or len(reading.columns) != reading.shape.dim:
            continue
        names = [plain(name) for name in reading.columns]
        order, first = orders.setdefault(frozenset(names), (names, source))
        if names != order and len(set(names)) == len(names) == len(order):
            source.note(f"put the columns in the order of {first.name}")
            axes = [names.index(name) for name in order]
            columns = tuple(reading.columns[axis] for axis in axes)
            ordered[at] = reading._replace(shape=_with_axes(reading.shape, axes), columns=columns)
    return ordered


def warn_if_unlike(readings: Sequence[Reading], sources: Sequence[Source]) -> None:
    """Each file may be read rightly on its own, and yet not as the others are."""
    files = list(zip(readings, sources, strict=True))
    spatial = [(reading, source) for reading, source in files if reading.shape.dim > 1 and not reading.grid]
    _check_names(spatial)
    _check_names(
        [(reading, source) for reading, source in files if reading.grid and len(reading.columns) > 1]
    )
    _check_order(spatial)
    _check_ways(readings, sources)
    _check_zones(readings, sources)


def _check_names(files: list[tuple[Reading, Source]]) -> None:
    """Columns of unlike names are paired by position, which is certain only if --columns gave the order."""
    named = [(reading, source) for reading, source in files if _has_names(reading)]
    for reading, source in named[1:]:
        first, first_source = named[0]
        chosen = source.options.columns is not None or first_source.options.columns is not None
        if not chosen and any(map(ne, _meanings(reading), _meanings(first))):
            pairs = zip(reading.columns, first.columns, strict=False)
            unlike = [f"{own} with {other}" for own, other in pairs if plain(own) != plain(other)]
            source.warn(
                f"its columns have other names than those of {first_source.name}, and are paired by "
                f"position: {listed(unlike)}",
                "choose them with --columns, once for both files or once for each",
            )


def _has_names(reading: Reading) -> bool:
    """Names such as V1, V2 or 0, 1 only number the columns, but a grid's years say which is which."""
    names = reading.columns
    years = reading.grid and any(name.isdecimal() and int(name) > len(names) for name in names)
    return years or not all(map(is_numbered, names))


def _meanings(reading: Reading) -> Sequence[object]:
    """What the coordinates stand for. Axes go by their ranks, so that x, y are like x1, x2 and lon, lat."""
    if not reading.axes:
        return [plain(name) for name in reading.columns]
    ranks = [rank or 0 for rank in axis_ranks(reading.columns)]
    return [rank - min(ranks) for rank in ranks] if plain(reading.columns[0])[-1].isdigit() else ranks


def _check_order(files: list[tuple[Reading, Source]]) -> None:
    """Bare numbers may be in the order that another file had before its names changed it."""
    reordered = next(((reading, source) for reading, source in files if reading.reordered), None)
    for reading, source in files:
        if reordered and reading.nameless and source.options.columns is None:
            source.warn(
                f"its columns have no names, and are taken for {listed(reordered[0].columns)}, although "
                f"{reordered[1].name} has these in another order",
                "give their order with --columns, once for each file",
            )


def _check_ways(readings: Sequence[Reading], sources: Sequence[Source]) -> None:
    first: dict[str, tuple[str, str]] = {}
    for reading, source in zip(readings, sources, strict=True):
        for how, remedy in reading.ways:
            name = f"{source.name}, {reading.model}," if reading.model else source.name
            first_how, first_name = first.setdefault(remedy, (how, name))
            if how != first_how:
                source.warn(f"{reading.model or 'it'} is read {how}, but {first_name} {first_how}", remedy)


def _check_zones(readings: Sequence[Reading], sources: Sequence[Source]) -> None:
    zones = sorted({zone for reading in readings for zone in reading.zones})
    if len(zones) > 1:
        last = [source for source, reading in zip(sources, readings, strict=True) if reading.zones][-1]
        last.warn(
            f"the times are in the zones {listed(zones)}, and each is read as its own clock shows it; to "
            "compare moments, convert them to one zone first"
        )


def _remedy(first: Shape, second: Shape) -> str:
    if any(len(shape) == 1 and shape.dim > 1 for shape in (first, second)):
        return "if a row holds samples, say --transpose; or else pick the coordinates with --columns"
    if min(first.dim, second.dim) > 3:
        return "for grids of intensities say --kind grid; or else pick the coordinates with --columns"
    return "pick the coordinates with --columns, and name any weights with --weights"


def _with_axes(shape: Any, axes: list[int]) -> Shape:
    picked = coordinates_of(shape)[..., axes]
    return shape.with_points(picked) if isinstance(shape, PointSet) else SimplexSet(picked, shape.density)
