"""Data frames, read by their column names as their CSV would be. Nothing here imports pandas."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emdlab.files.arrays import Array, columns_reading, layout_of
from emdlab.files.degrees import settle_degrees
from emdlab.files.source import FileError, Reading, ReadOptions, Source, listed
from emdlab.files.tables.columns import Columns, choose_columns
from emdlab.files.tables.layout import Layout
from emdlab.files.tables.names import Role, axis_rank, plain, role
from emdlab.files.tables.times import parse_time
from emdlab.files.together import in_common_order
from emdlab.geometry.point_set import PointSet

_log = logging.getLogger("emdlab.files")
_REMEDY = "; to choose for yourself, pass PointSet(frame[columns].to_numpy(), weights)"


class _Frame(Source):
    """A frame has no flags to settle it, so its messages give another remedy."""

    def warn(self, message: str) -> None:
        super().warn(_without_flags(message))

    def error(self, message: str, line: int | None = None, column: str | None = None) -> FileError:
        return super().error(_without_flags(message), None, column)


def _without_flags(message: str) -> str:
    return re.sub(r"; (?=[^;]*--[a-z]).*", _REMEDY, message)


def read_frames(
    frames: Sequence[Any], names: Sequence[str], *, period: float | None = None, weighted: bool = True
) -> list[PointSet]:
    """Frames of pandas, Polars or Arrow in the same coordinates. With a `period`, times will do."""
    options = ReadOptions(period=period, weights=None if weighted else "none")
    sources = [_Frame(Path(name), options, _log.info) for name in names]
    readings = []
    for frame, source in zip(frames, sources, strict=True):
        with source.parsing("a data frame"):
            readings.append(_read(frame, source))
    shapes: list[Any] = settle_degrees(in_common_order(readings, sources), readings, sources)
    return shapes


def is_time(text: str) -> bool:
    return parse_time(text) is not None


def _columns(frame: Any) -> tuple[list[str], list[Array]]:
    if hasattr(frame, "column_names"):
        return list(frame.column_names), [np.asarray(column) for column in frame.columns]
    if not hasattr(frame, "columns"):
        return ["time"], [np.asarray(frame).reshape(-1)]
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    by_place = frame.iloc if hasattr(frame, "iloc") else frame
    return names, [np.asarray(by_place[:, j]) for j in range(len(names))]


def _read(frame: Any, source: Source) -> Reading:
    names, values = _columns(frame)
    if not names or not len(values[0]):
        raise source.error("there are no points: the frame is empty")
    numeric = all(column.dtype.kind in "biuf" for column in values)
    if numeric and all(name.isdecimal() for name in names):  # A frame made from an array.
        every = Columns(list(range(len(names))), None, free_order=True)
        return columns_reading(values, Layout(names, [], len(names)), every, source)
    layout = layout_of(names, values, source)
    try:
        columns = choose_columns(layout, source)
    except FileError as error:
        if not numeric:
            raise
        columns = _every_coordinate(layout, source)
        cause = str(error).removeprefix(f"{source.name}: ").removesuffix(_REMEDY)
        source.warn(
            f"{cause}; took {listed([names[j] for j in columns.coordinates])} as coordinates{_REMEDY}"
        )
    return columns_reading(values, layout, columns, source)


def _every_coordinate(layout: Layout, source: Source) -> Columns:
    """Where a file would be refused as ambiguous, a frame of numbers has always been its coordinates."""
    every = list(range(layout.width))
    weights = [j for j in every if role(layout.name(j)) is Role.WEIGHT and plain(layout.name(j)) != "w"]
    weight = weights[0] if len(weights) == 1 < len(every) else None
    kept = [j for j in every if j != weight and role(layout.name(j)) is not Role.OTHER] or every
    ranks = [axis_rank(layout.name(j)) for j in every]
    kept.sort(key=lambda j: (ranks[j] is None, ranks[j] or 0))
    return Columns(kept, None if source.options.unweighted or weight in kept else weight, free_order=True)
