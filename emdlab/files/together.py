"""Bringing what was read from several sources into the same coordinates."""

from collections.abc import Sequence
from typing import Any

from emdlab.errors import InputError
from emdlab.files.degrees import coordinates_of, settle_degrees
from emdlab.files.source import Reading, Source, listed
from emdlab.files.tables.names import plain
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet

Shape = PointSet | SimplexSet


def in_common_coordinates(readings: Sequence[Reading], sources: Sequence[Source]) -> list[Shape]:
    shapes = in_common_order(readings, sources)
    planar = any(shape.dim == 2 for shape in shapes)
    for at, (reading, source) in enumerate(zip(readings, sources, strict=True)):
        if planar and reading.padded and shapes[at].dim == 3 and not coordinates_of(shapes[at])[..., 2].any():
            source.note("z is 0 throughout, so it is read as a shape in the plane")
            shapes[at] = _with_axes(shapes[at], [0, 1])
    for shape, source in zip(shapes, sources, strict=True):
        if shape.dim != shapes[0].dim:
            raise InputError(
                f"{sources[0].name} has dimension {shapes[0].dim} and {source.name} has dimension "
                f"{shape.dim}; {_remedy(shapes[0], shape)}"
            )
    lone = all(reading.nameless and len(reading.shape) == 1 for reading in readings)
    if lone and len(shapes) > 1 and shapes[0].dim in (2, 3) and not sources[0].options.given:
        sources[0].warn(
            "each file is one row, which is read as one point but may be samples; say --transpose, or "
            "--no-transpose to keep it"
        )
    return settle_degrees(shapes, readings, sources)


def in_common_order(readings: Sequence[Reading], sources: Sequence[Source]) -> list[Shape]:
    """Columns whose names say nothing of their order take that of the first table with the same names."""
    shapes, orders = [], dict[frozenset[str], tuple[list[str], Source]]()
    for reading, source in zip(readings, sources, strict=True):
        names = [plain(name) for name in reading.free_names]
        order, model = orders.setdefault(frozenset(names), (names, source))
        if names != order and len(set(names)) == len(names) == len(order):
            source.note(f"put the columns in the order of {model.name}")
            shapes.append(_with_axes(reading.shape, [names.index(name) for name in order]))
        else:
            shapes.append(reading.shape)
    zones = sorted({zone for reading in readings for zone in reading.zones})
    if len(zones) > 1:
        last = [source for source, reading in zip(sources, readings, strict=True) if reading.zones][-1]
        last.warn(
            f"the times are in the zones {listed(zones)}, and each is read as its own clock shows it; to "
            "compare moments, convert them to one zone first"
        )
    return shapes


def _remedy(first: Shape, second: Shape) -> str:
    if any(len(shape) == 1 and shape.dim > 1 for shape in (first, second)):
        return "if a row holds samples, say --transpose; or else pick the coordinates with --columns"
    if min(first.dim, second.dim) > 3:
        return "for grids of intensities say --kind grid; or else pick the coordinates with --columns"
    return "pick the coordinates with --columns, and name any weights with --weights"


def _with_axes(shape: Any, axes: list[int]) -> Shape:
    picked = coordinates_of(shape)[..., axes]
    return shape.with_points(picked) if isinstance(shape, PointSet) else SimplexSet(picked, shape.density)
