"""From arrays, whatever file held them, to a shape."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from emdlab.errors import suggestion
from emdlab.files.ambiguity import check_plain_table
from emdlab.files.cells import simplices_of
from emdlab.files.options import is_none
from emdlab.files.source import Contents, Reading, Source, listed
from emdlab.files.tables.clock import TimeReader
from emdlab.files.tables.columns import Columns, choose_columns
from emdlab.files.tables.layout import Layout
from emdlab.files.tables.meaning import Cells, table_contents
from emdlab.files.tables.names import Role, is_height, role
from emdlab.files.tables.numbers import CellError, Notation
from emdlab.geometry.arrays import Floats, as_coordinates, as_floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet

Array = NDArray[Any]

_MAIN_KEYS = ("points", "vertices")
_CELL_KEYS = ("faces", "cells", "simplices", "triangles")


def from_archive(keys: list[str], load: Callable[[str], Array], source: Source, first: int = 0) -> Contents:
    """Named arrays: a table's columns, or points with weights or faces. Faces count from `first`."""

    def array_at(key: str) -> Array:
        if key not in keys:
            raise source.error(f"there is no array {key!r}; {suggestion(key, keys)}")
        return load(key)

    options = source.options
    if options.kind == "grid":
        return from_array(array_at(options.key or _main_key(keys, source)), source)
    tabular = any(role(key) is Role.AXIS or (is_height(key) and len(keys) > 1) for key in keys)
    if options.key is None and tabular and not {*keys} & {*_MAIN_KEYS}:
        columns = {key: load(key) for key in keys}
        if all(column.ndim == 1 for column in columns.values()):
            return from_columns(columns, source)
    weight_key = _weight_key(keys, source)
    label_key = _label_key(source)
    key = options.key or _main_key([key for key in keys if key not in (weight_key, label_key)], source)
    array, weights = array_at(key), None if weight_key is None else array_at(weight_key)
    cell_key = next((name for name in _CELL_KEYS if name in keys and key in _MAIN_KEYS), None)
    source.note(
        f"took the arrays {listed([name for name in (key, cell_key, weight_key, label_key) if name])}"
    )
    if cell_key and options.kind != "points":
        array = simplices_of(array, _counted_from_zero(load(cell_key), first))
    if array.ndim >= 3 and weights is not None and weight_key != "density" and options.kind != "points":
        raise source.error(
            "simplices take an array called density, their mass per unit of measure; rename it"
        )
    return from_array(array, source, weights, None if label_key is None else array_at(label_key))


def _counted_from_zero(cells: Array, first: int) -> Array:
    """MATLAB counts from 1, and keeps even indices as floats."""
    return np.atleast_2d(cells).astype(np.int64) - first if first and not (cells % 1).any() else cells


def _weight_key(keys: list[str], source: Source) -> str | None:
    wanted = source.options.weights
    if wanted is not None:
        return None if source.options.unweighted or str(wanted).isdecimal() else str(wanted)
    found = [key for key in keys if role(key) is Role.WEIGHT or key == "density"]
    if len(found) > 1:
        raise source.error(f"the arrays {listed(found)} may each be the weights; choose with --weights")
    return found[0] if found else None


def _label_key(source: Source) -> str | None:
    wanted = source.options.labels
    return None if wanted is None or is_none(wanted) or str(wanted).isdecimal() else str(wanted)


def _main_key(keys: list[str], source: Source) -> str:
    found = [key for key in keys if key in _MAIN_KEYS] or keys
    if len(found) != 1:
        raise source.error(f"it holds the arrays {listed(keys) or 'none'}; name the points with --key")
    return found[0]


def from_array(
    array: Array, source: Source, weights: Array | None = None, labels: Array | None = None
) -> Contents:
    """A grid if that is asked for; else points, or with three axes simplices."""
    options = source.options
    if options.transpose:
        array = array.T
    if array.dtype.names:
        return from_columns({name: array[name] for name in array.dtype.names}, source)
    if options.labels is not None and (options.kind == "grid" or array.ndim >= 3):
        raise source.error("only points, one a row, can have labels", remedy="leave out --labels")
    if options.kind == "grid":
        return grid_reading(array, source)
    if array.ndim >= 3:
        return _from_simplices(array, weights, source)
    if array.dtype.kind in "MmU" and array.ndim == 1 and options.period is not None:
        return from_columns({"time": array}, source)
    if not array.size:
        raise source.error("there are no points")
    table = array.reshape(len(array), -1)
    if weights is not None or labels is not None:  # Those options named arrays, so they name no column.
        named: dict[str, Any] = {"weights": "none"} if weights is not None else {}
        options = replace(options, **named, labels=None if labels is not None else options.labels)
    if {"columns", "labels", "specimens"} & {*options.given} or (options.weights and not options.unweighted):
        layout = Layout(None, [(1, ["1"] * table.shape[1])], table.shape[1])
        columns = choose_columns(layout, replace(source, options=options))
        if weights is None and labels is None:
            return columns_reading(list(table.T), layout, columns, source)
        weights = weights if columns.weight is None else table[:, columns.weight]
        labels = labels if columns.labels is None else table[:, columns.labels]
        table = table[:, columns.coordinates]
    points = as_coordinates(table, "points")
    if weights is None:
        points = check_plain_table(points, source)
    source.check_extent(*points.shape)
    texts = None if labels is None else _as_names(labels.ravel()).tolist()
    return Reading(PointSet(TimeReader(source).from_numbers(points), weights, labels=texts), nameless=True)


def grid_reading(masses: Array, source: Source) -> Reading:
    source.check_extent(masses.size, masses.ndim)
    shape = PointSet.from_grid(masses)
    source.note(f"took a grid of {' x '.join(map(str, masses.shape))} cells, scaled to mass 1")
    return Reading(shape)


def layout_of(names: list[str], columns: list[Array], source: Source) -> Layout:
    """Columns as the table that their CSV would be."""
    if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1 or not columns[0].size:
        raise source.error(f"{listed(names)} must be columns of one length, with at least one point")
    rows = zip(*(_as_text(column[:100]) for column in columns), strict=True)
    return Layout(names, [(line, list(cells)) for line, cells in enumerate(rows, 1)], len(names))


def from_columns(arrays: Mapping[str, Array], source: Source) -> Contents:
    """Named arrays of one length are a table with a header."""
    values = list(arrays.values())
    layout = layout_of(list(arrays), values, source)
    return columns_reading(values, layout, choose_columns(layout, source), source)


def columns_reading(values: list[Array], layout: Layout, columns: Columns, source: Source) -> Contents:
    clock, notation = TimeReader(source), Notation(source.options.decimal, ".")

    def numbers(j: int) -> Floats:
        column, name = values[j], f"column {layout.label(j)}"
        if j == columns.times:
            return clock.positions(_as_text(column))
        if column.dtype.kind in "UM" or (column.dtype.kind == "O" and str in map(type, column)):
            return notation.floats(_as_text(column))
        return (as_floats if j == columns.weight else as_coordinates)(column, name)

    table = np.empty((len(values[0]), len(columns.used)))
    for place, j in enumerate(columns.used):
        try:
            table[:, place] = numbers(j)
        except CellError as error:
            raise source.error(f"column {layout.label(j)}, row {error.index}: {error}") from None
    texts = {j: _as_names(values[j]) for j in columns.as_text(layout)}
    floating = columns.weight is not None and values[columns.weight].dtype.kind == "f"
    cells = Cells(table, texts, values[columns.used[-1]].dtype if floating else np.float64)
    return table_contents(cells, layout, columns, clock, source)


def _as_names(column: Array) -> Array:
    """Labels or identifiers as text. An array of floats has 7.0 where a table has 7."""
    whole = column.dtype.kind == "f" and (np.abs(column) < 2**53).all() and not (column % 1).any()
    return np.array(_as_text(column.astype(np.int64) if whole else column), StringDType())


def _as_text(column: Array) -> list[str]:
    if column.dtype.kind == "m":  # A time since midnight.
        column = np.datetime64("2001-01-01") + column.astype("m8[us]")
    if column.dtype.kind == "S":
        column = np.char.decode(column, "utf-8", "replace")
    return ["" if cell is None else str(cell) for cell in column]


def _from_simplices(vertices: Array, weights: Array | None, source: Source) -> Reading:
    kind, shown = source.options.kind, " x ".join(map(str, vertices.shape))
    if kind == "points":
        return Reading(PointSet(np.unique(vertices.reshape(-1, vertices.shape[-1]), axis=0)))
    if vertices.ndim > 3 or vertices.shape[1] > vertices.shape[2] + 1:
        raise source.error(
            f"an array of {shown} is neither points nor simplices; if it holds intensities, say --kind grid"
        )
    boxy = vertices.shape[1] > 4 or (vertices.shape[1] > 2 and len(set(vertices.shape)) == 1)
    if kind is None and weights is None and boxy and vertices.min(initial=0) >= 0:
        source.warn(
            f"this array of {shown} is read as simplices, but may be a grid of intensities; say --kind grid, "
            "or --kind solid to keep it"
        )
    return Reading(SimplexSet(vertices, weights))
