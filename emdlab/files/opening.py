"""Getting files ready to be read: their formats, and the options that each of them heeds."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from emdlab.errors import InputError
from emdlab.files.formats import IMAGE, TABLE, Format, format_of, is_cut_as_a_table
from emdlab.files.options import ReadOptions
from emdlab.files.source import Contents, Notify, Source, python_warning
from emdlab.files.text import opening
from emdlab.limits import require_memory

FileName = str | os.PathLike[str]

_ALWAYS_HEEDED = ("format", "period", "degrees", "hydrogens")


def open_sources(
    paths: Sequence[FileName],
    options: ReadOptions | Sequence[ReadOptions] | None,
    notify: Notify,
    warn: Notify | None,
) -> tuple[list[Source], list[Format]]:
    """Each file, ready to be read, and its format."""

    def tell_both(message: str) -> None:
        notify(message)
        python_warning(message)

    each = options if isinstance(options, Sequence) else [options or ReadOptions()] * len(paths)
    sources = [
        Source(Path(path).expanduser(), own, notify, warn or tell_both)
        for path, own in zip(paths, each, strict=True)
    ]
    if sum(source.is_stdin for source in sources) > 1:
        raise InputError("only one of the files can be standard input", remedy="save the other")
    sources = [_opened(source) for source in sources]
    formats = [_format(source) for source in sources]
    sources = _with_heeded_options(sources, formats)
    if formats.count(IMAGE) > 1:
        from emdlab.files.formats.image import with_one_ink

        sources = with_one_ink(sources, [found is IMAGE for found in formats])
    return sources, formats


def is_saved_instance(path: FileName) -> bool:
    """Whether this is a file in which emdlab saved two sets that belong together."""
    source = Source(Path(path).expanduser(), ReadOptions(), print)
    with source.parsing("a file"):
        return source.path.is_file() and '"emdlab-instance"' in opening(source)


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


def contents_of(source: Source, found: Format) -> Contents:
    """What the format's reader makes of a file that is within the limits."""
    size = source.path.stat().st_size if source.held is None else len(source.held)
    if size == 0:
        raise source.error("there are no points: the file is empty")
    source.check_bytes(size)
    require_memory(found.memory * size, "reading it", "thin it out first")
    return found.read(source)
