"""Data frames, read by their column names as their CSV would be. Nothing here imports pandas."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from emdlab.errors import spelled
from emdlab.files.arrays import Array, columns_reading, layout_of
from emdlab.files.degrees import settle_degrees
from emdlab.files.models import chosen_model
from emdlab.files.options import ReadOptions
from emdlab.files.source import Contents, FileError, Reading, Source, listed
from emdlab.files.tables.columns import Columns, choose_columns
from emdlab.files.tables.layout import Layout
from emdlab.files.tables.names import Role, axis_ranks, plain, role
from emdlab.files.tables.times import parse_time
from emdlab.files.together import in_common_order, warn_if_unlike
from emdlab.geometry.point_set import PointSet

_log = logging.getLogger("emdlab.files")


class _Frame(Source):
    """A frame has neither flags to settle it nor lines to point at."""

    def advice(self, remedy: str) -> str:
        return "to choose for yourself, pass PointSet(frame[columns].to_numpy(), weights)"

    def error(
        self, cause: str, line: int | None = None, column: str | None = None, *, remedy: str = ""
    ) -> FileError:
        return super().error(cause, None, column, remedy=remedy)


def read_frames(
    frames: Sequence[Any], names: Sequence[str], *, period: float | None = None, weighted: bool = True
) -> list[PointSet]:
    """Frames of pandas, Polars or Arrow in the same coordinates. With a `period`, times will do."""
    options = ReadOptions(period=period, weights=None if weighted else "none")
    sources = [_Frame(Path(name), options, _log.info) for name in names]
    readings = []
    for frame, source in zip(frames, sources, strict=True):
        with source.parsing("a data frame"):
            contents = _read(frame, source)
            readings.append(contents if isinstance(contents, Reading) else chosen_model(contents, source))
    readings = in_common_order(readings, sources)
    warn_if_unlike(readings, sources)
    shapes: list[Any] = settle_degrees([reading.shape for reading in readings], readings, sources)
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


def _read(frame: Any, source: Source) -> Contents:
    names, values = _columns(frame)
    if not names or not len(values[0]):
        raise source.error("there are no points: the frame is empty")
    numeric = all(column.dtype.kind in "biuf" for column in values)
    if numeric and all(name.isdecimal() for name in names):  # A frame made from an array.
        every = Columns(list(range(len(names))), None)
        return columns_reading(values, Layout(names, [], len(names)), every, source)
    layout = layout_of(names, values, source)
    try:
        columns = choose_columns(layout, source)
    except FileError as error:
        if not numeric:
            raise
        columns = _every_coordinate(layout, source)
        taken = listed([names[j] for j in columns.coordinates])
        source.alert(f"{spelled(error.cause)}; took {taken} as coordinates; {source.advice('')}")
    return columns_reading(values, layout, columns, source)


def _every_coordinate(layout: Layout, source: Source) -> Columns:
    """Where a file would be refused as ambiguous, a frame of numbers is read as an array would be."""
    every = list(range(layout.width))
    weights = [j for j in every if role(layout.name(j)) is Role.WEIGHT and plain(layout.name(j)) != "w"]
    weight = weights[0] if len(weights) == 1 < len(every) else None
    spare = (Role.IDENTIFIER, Role.APPEARANCE)
    kept = [j for j in every if j != weight and role(layout.name(j)) not in spare] or every
    ranks = axis_ranks(layout.names or [])
    kept.sort(key=lambda j: (ranks[j] is None, ranks[j] or 0))
    return Columns(kept, None if source.options.unweighted or weight in kept else weight)
