"""Reading one file, or several that are to be compared."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emdlab.errors import InputError
from emdlab.files.formats import IMAGE, TABLE, Format, format_of, is_cut_as_a_table
from emdlab.files.source import Notify, Reading, ReadOptions, Source, python_warning
from emdlab.limits import require_memory

if TYPE_CHECKING:
    from emdlab.geometry.point_set import PointSet
    from emdlab.geometry.simplex_set import SimplexSet

    Shape = PointSet | SimplexSet

FileName = str | os.PathLike[str]

_log = logging.getLogger("emdlab.files")
_ALWAYS_HEEDED = ("format", "period", "degrees")


def read(path: FileName, *, notify: Notify = _log.info, warn: Notify | None = None, **options: Any) -> Shape:
    """Read a file of any known format as a `PointSet` or a `SimplexSet`.

    The options are the fields of `emdlab.files.ReadOptions`. Messages call them by their flags, so
    `--skip-rows 2` is `skip_rows=2` here. `notify` is told which columns were taken and which lines were
    passed over; by default that goes to the logger "emdlab.files". `warn` is told where the reading may not
    be what was meant; by default that is a `ReadWarning`, of which `notify` hears too.
    """
    return read_many([path], ReadOptions.of(options), notify, warn)[0]


def read_pair(
    a: FileName,
    b: FileName,
    options: tuple[ReadOptions, ReadOptions] = (ReadOptions(), ReadOptions()),
    notify: Notify = _log.info,
    warn: Notify | None = None,
) -> tuple[Shape, Shape]:
    """`read_many` for two files."""
    first, second = read_many([a, b], options, notify, warn)
    return first, second


def read_many(
    paths: Sequence[FileName],
    options: ReadOptions | Sequence[ReadOptions] | None = None,
    notify: Notify = _log.info,
    warn: Notify | None = None,
) -> list[Shape]:
    """Read files into the same coordinates. An option given for all need only apply to one."""
    from emdlab.files.together import in_common_coordinates

    def tell_both(message: str) -> None:
        notify(message)
        python_warning(message)

    each = options if isinstance(options, Sequence) else [options or ReadOptions()] * len(paths)
    sources = [
        Source(Path(path).expanduser(), own, notify, warn or tell_both)
        for path, own in zip(paths, each, strict=True)
    ]
    if sum(source.is_stdin for source in sources) > 1:
        raise InputError("only one of the files can be standard input; save the other")
    sources = [_opened(source) for source in sources]
    formats = [_format(source) for source in sources]
    sources = _with_heeded_options(sources, formats)
    if formats.count(IMAGE) > 1:
        from emdlab.files.formats.image import with_one_ink

        sources = with_one_ink(sources, [found is IMAGE for found in formats])
    readings = [_read(source, found) for source, found in zip(sources, formats, strict=True)]
    return in_common_coordinates(readings, sources)


def _opened(source: Source) -> Source:
    """A source that can be read more than once."""
    with source.parsing("a file"):
        if source.path.is_dir():
            raise source.error("this is a folder; name a file in it")
        if source.is_stdin or (source.path.exists() and not source.path.is_file()):
            return replace(source, held=source.contents().getvalue())
    return source


def _format(source: Source) -> Format:
    with source.parsing("a file"):
        found = format_of(source)
    if not is_cut_as_a_table(found, source):
        return found
    if source.options.columns is None:
        source.warn(f"--skip-rows makes a plain table of {found.title}; leave it out, or add --columns")
    return TABLE


def _with_heeded_options(sources: list[Source], formats: list[Format]) -> list[Source]:
    """Each file with the options that its format heeds. An option that would do nothing is refused."""

    def heeds(found: Format, name: str, source: Source) -> bool:
        if name == "kind":
            return source.options.kind in found.kinds
        idle = name == "weights" and source.options.unweighted and found is not IMAGE
        return idle or name in _ALWAYS_HEEDED or name in found.options.split()

    heeding, distinct = [], set(formats)
    for source, found in zip(sources, formats, strict=True):
        idle: dict[str, Any] = {name: None for name in source.options.given if not heeds(found, name, source)}
        for name in idle:
            if not any(heeds(other, name, source) for other in distinct):
                flag = f"--kind {source.options.kind}" if name == "kind" else f"--{name.replace('_', '-')}"
                raise source.error(f"{flag} does not apply to {found.title}; leave it out")
        heeding.append(replace(source, options=replace(source.options, **idle)))
    return heeding


def _read(source: Source, found: Format) -> Reading:
    with source.parsing(found.title):
        size = source.path.stat().st_size if source.held is None else len(source.held)
        if size == 0:
            raise source.error("there are no points: the file is empty")
        source.check_bytes(size)
        require_memory(found.memory * size, "reading it", "thin it out first")
        return found.read(source)
