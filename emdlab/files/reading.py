"""Reading one file, or two that are to be compared."""

from __future__ import annotations

import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emdlab.errors import InputError
from emdlab.files.formats import format_of
from emdlab.files.source import Notify, Reading, ReadOptions, Source
from emdlab.files.tables.names import plain
from emdlab.limits import require_memory

if TYPE_CHECKING:
    from emdlab.geometry.point_set import PointSet
    from emdlab.geometry.simplex_set import SimplexSet

    Shape = PointSet | SimplexSet

FileName = str | os.PathLike[str]

_log = logging.getLogger("emdlab.files")


def read(path: FileName, *, notify: Notify = _log.info, **options: Any) -> Shape:
    """Read a table, array, mesh, map or image as a `PointSet` or a `SimplexSet`.

    The options are the fields of `emdlab.files.ReadOptions`. Messages call them by their flags, so
    `--skip-rows 2` is `skip_rows=2` here. `notify` is told which columns were taken and which lines were
    passed over; by default that goes to the logger "emdlab.files".
    """
    (source,) = _sources([path], [ReadOptions.of(options)], notify)
    return _read(source).shape


def read_pair(
    a: FileName,
    b: FileName,
    options: tuple[ReadOptions, ReadOptions] = (ReadOptions(), ReadOptions()),
    notify: Notify = _log.info,
) -> tuple[Shape, Shape]:
    """Read two files into the same coordinates. An option given for both need only apply to one."""
    sources = _sources([a, b], list(options), notify)
    if all(source.is_stdin for source in sources):
        raise InputError("only one of the two files can be standard input; save the other")
    readings = [_read(source) for source in sources]
    shapes = [reading.shape for reading in readings]
    names, others = ([plain(name) for name in reading.free_names] for reading in readings)
    if names != others and sorted(names) == sorted(others) and len(set(names)) == len(names):
        sources[1].note(f"put the columns in the order of {sources[0].name}")
        shapes[1] = _with_axes(shapes[1], [others.index(name) for name in names])
    for side, reading in enumerate(readings):
        flat = reading.padded and reading.shape.dim == 3 and not _coordinates(reading.shape)[..., 2].any()
        if flat and shapes[1 - side].dim == 2:
            sources[side].note("z is 0 throughout, so it is read as a shape in the plane")
            shapes[side] = _with_axes(reading.shape, [0, 1])
    if shapes[0].dim != shapes[1].dim:
        raise InputError(
            f"{sources[0].name} has dimension {shapes[0].dim} and {sources[1].name} has dimension "
            f"{shapes[1].dim}; pick the coordinates with --columns, and name any weights with --weights"
        )
    return shapes[0], shapes[1]


def _coordinates(shape: Any) -> Any:
    return shape.points if hasattr(shape, "points") else shape.vertices


def _with_axes(shape: Any, axes: list[int]) -> Shape:
    picked = _coordinates(shape)[..., axes]
    return shape.with_points(picked) if hasattr(shape, "points") else type(shape)(picked, shape.density)


def _sources(paths: list[FileName], options: list[ReadOptions], notify: Notify) -> list[Source]:
    """Each file with the options that its format heeds. An option that would do nothing is refused."""
    sources = [Source(Path(path).expanduser(), own, notify) for path, own in zip(paths, options, strict=True)]
    formats = [format_of(source.path, source.options.format) for source in sources]
    heeded = {"format", *(name for found in formats for name in found.options)}
    for index, (source, found) in enumerate(zip(sources, formats, strict=True)):
        for name in source.options.given:
            if name not in heeded:
                raise source.error(
                    f"--{name.replace('_', '-')} does not apply to {found.title}; leave it out"
                )
        idle: dict[str, Any] = dict.fromkeys(heeded - {"format", *found.options})
        sources[index] = replace(source, options=replace(source.options, **idle))
    return sources


def _read(source: Source) -> Reading:
    found = format_of(source.path, source.options.format)
    with source.parsing(found.title):
        if not source.is_stdin:
            if source.path.is_dir():
                raise source.error("this is a folder; name a file in it")
            size = source.path.stat().st_size
            if size == 0 and source.path.is_file():
                raise source.error("there are no points: the file is empty")
            source.check_bytes(size)
            require_memory(found.memory * size, "reading it", "thin it out first")
        return found.read(source)
