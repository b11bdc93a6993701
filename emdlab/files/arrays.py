"""NumPy's npy and npz files. Pickles are never loaded, since loading one runs its code."""

import math
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from emdlab.errors import suggestion
from emdlab.files.cells import simplices_of
from emdlab.files.source import Reading, Source, listed
from emdlab.files.tables.columns import choose_columns
from emdlab.files.tables.layout import Layout
from emdlab.files.tables.names import Role, role
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.limits import require_memory

Array = NDArray[Any]

_MAIN_KEYS = ("points", "vertices")
_CELL_KEYS = ("faces", "cells", "simplices", "triangles")


def read_npy(source: Source) -> Reading:
    with source.open() as stream:
        array = _load(stream if stream.seekable() else source.contents(), source)
    return _from_table(array, source) if array.ndim < 3 else _from_simplices(array, None, source)


def read_npz(source: Source) -> Reading:
    with zipfile.ZipFile(source.contents()) as archive:
        keys = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]

        def load(key: str) -> Array:
            if key not in keys:
                raise source.error(f"there is no array {key!r}; {suggestion(key, keys)}")
            with archive.open(f"{key}.npy") as stream:
                return _load(stream, source)

        if source.options.key is None and any(role(key) is Role.AXIS for key in keys):
            columns = {key: load(key) for key in keys}
            if all(column.ndim == 1 for column in columns.values()):
                return _from_columns(columns, source)
        weight_key = _weight_key(keys, source)
        key = source.options.key or _main_key([key for key in keys if key != weight_key], source)
        array, weights = load(key), None if weight_key is None else load(weight_key)
        cell_key = next((name for name in _CELL_KEYS if name in keys and key in _MAIN_KEYS), None)
        source.note(f"took the arrays {listed([name for name in (key, cell_key, weight_key) if name])}")
        if cell_key and source.options.kind != "points":
            array = simplices_of(array, load(cell_key))
    if array.ndim >= 3:
        return _from_simplices(array, weights, source, per_cell=weight_key != "density")
    return _from_table(array, source, weights)


def _load(stream: BinaryIO | Any, source: Source) -> Array:
    """Read the header first, so that a file too large is refused before it takes any memory."""
    version = np.lib.format.read_magic(stream)
    read_header = (
        np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(stream, max_header_size=2**20)
    if dtype.hasobject:
        raise source.error(
            "it holds pickled Python objects, which are unsafe to load; save an array of floats"
        )
    if not shape:
        raise source.error("it holds a single value; save an array of shape (n, d)")
    source.check_extent(shape[0], shape[-1] if len(shape) > 1 else 1)
    source.check_bytes(math.prod(shape) * dtype.itemsize)
    require_memory(32 * math.prod(shape), "reading it", "thin it out first")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False, max_header_size=2**20)


def _weight_key(keys: list[str], source: Source) -> str | None:
    wanted = source.options.weights
    if wanted is not None:
        return None if source.options.unweighted or str(wanted).isdecimal() else str(wanted)
    found = [key for key in keys if role(key) is Role.WEIGHT or key == "density"]
    if len(found) > 1:
        raise source.error(f"the arrays {listed(found)} may each be the weights; choose with --weights")
    return found[0] if found else None


def _main_key(keys: list[str], source: Source) -> str:
    found = [key for key in keys if key in _MAIN_KEYS] or keys
    if len(found) != 1:
        raise source.error(f"it holds the arrays {listed(keys) or 'none'}; name the points with --key")
    return found[0]


def _from_table(array: Array, source: Source, weights: Array | None = None) -> Reading:
    if array.dtype.names:
        return _from_columns({name: array[name] for name in array.dtype.names}, source)
    options = source.options
    if options.columns is not None or (weights is None and options.weights is not None):
        table = array.reshape(len(array), -1)
        columns = choose_columns(Layout(None, [(1, ["1"] * table.shape[1])], table.shape[1]), source)
        array = table[:, columns.coordinates]
        weights = weights if columns.weight is None else table[:, columns.weight]
    return Reading(PointSet(array, weights))


def _from_columns(arrays: Mapping[str, Array], source: Source) -> Reading:
    """Named arrays of one length are a table with a header."""
    names, values = list(arrays), list(arrays.values())
    if len({array.shape for array in values}) > 1 or values[0].ndim != 1 or not values[0].size:
        raise source.error(f"{listed(names)} must be columns of one length, with at least one point")
    head = [(row + 1, [str(array[row]) for array in values]) for row in range(min(len(values[0]), 100))]
    columns = choose_columns(Layout(names, head, len(names)), source)
    points = np.column_stack([values[j] for j in columns.coordinates])
    shape = PointSet(points, None if columns.weight is None else values[columns.weight])
    return Reading(shape, tuple(names[j] for j in columns.coordinates) if columns.free_order else ())


def _from_simplices(
    vertices: Array, weights: Array | None, source: Source, per_cell: bool = False
) -> Reading:
    if source.options.kind == "points":
        return Reading(PointSet(np.unique(vertices.reshape(-1, vertices.shape[-1]), axis=0)))
    if weights is not None and per_cell:
        raise source.error(
            "simplices take an array called density, their mass per unit of measure; rename it"
        )
    return Reading(SimplexSet(vertices, weights))
