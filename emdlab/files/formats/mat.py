"""MATLAB's mat files: through SciPy up to version 7, and through h5py for 7.3.

The variables are first listed, and only those that are taken are loaded.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from emdlab.files.arrays import Array, from_archive
from emdlab.files.formats import table
from emdlab.files.source import MAX_BYTES, Contents, Source, needs
from emdlab.limits import require_memory

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
"""The types of a version 5 file's elements that hold numbers or text."""


class _Variable(NamedTuple):
    name: str
    """With the path through structs and cells, as in scans(2).points."""
    size: int
    load: Callable[[], Any]


def read(source: Source) -> Contents:
    contents, key = source.contents(), source.options.key
    start = contents.read(128)
    contents.seek(0)
    if not start.startswith(b"MATLAB") and b"\0" not in start:  # As `save -ascii` and Octave write it.
        if contents.getvalue().count(b"# name:") > 1:
            raise source.error("it holds several variables as Octave's text; save it with -v7")
        return table.read(source)
    if start.startswith(b"MATLAB 7.3"):
        with needs("h5py", "matlab").File(contents) as file:
            return _chosen(list(_from_hdf5(file)), source)
    return _chosen(list(_from_scipy(contents, key)), source)


def _chosen(variables: list[_Variable], source: Source) -> Contents:
    key = source.options.key
    # Beside arrays, single numbers are settings and no data.
    least = 2 if key is None and any(variable.size > 1 for variable in variables) else 1
    found = {variable.name: variable for variable in variables if variable.size >= least}
    short = [name.rpartition(".")[2] for name in found]
    if len(set(short)) == len(short) and key not in found:
        found = dict(zip(short, found.values(), strict=True))

    def load(name: str) -> Array:
        source.check_bytes(8 * found[name].size)
        require_memory(32 * found[name].size, "reading it", "thin it out first")
        value = found[name].load()
        if sparse.issparse(value):
            value.tocsc().check_format()  # A damaged index would be written to unchecked.
            value = value.toarray()
        return _as_meant(value, alone=len(found) == 1 or key is not None)

    return from_archive(list(found), load, source, first=1)


def _as_meant(array: Array, alone: bool) -> Array:
    """MATLAB has no vectors, only rows and columns. A short row on its own is a point."""
    is_point = alone and len(array) == 1 and array.size <= 3
    return array.ravel() if array.ndim == 2 and 1 in array.shape and not is_point else array


def _from_scipy(contents: Any, key: str | None) -> Iterator[_Variable]:
    """A struct or a cell array must be loaded to be listed, so it is skipped if `key` lies elsewhere."""
    from scipy.io import matlab

    def loaded(part: Any, name: str) -> Any:
        if not version_4:
            data = part.getvalue()
            _check_types(data, 128, "<" if data[126:128] == b"IM" else ">")
        return matlab.loadmat(part, variable_names=[name])[name]

    version_4 = matlab.matfile_version(contents)[0] == 0
    listing = []
    for part in [contents] if version_4 else [part for _, part in matlab.varmats_from_mat(contents)]:
        with suppress(TypeError):  # SciPy cannot list an object, such as a table or a string.
            listing += [(*entry, part) for entry in matlab.whosmat(part) if not entry[0].startswith("__")]
    outermost = (key or "").replace("(", ".").partition(".")[0]
    is_listed = any(name == outermost for name, *_ in listing)
    for name, shape, kind, part in listing:
        if kind.startswith(_NUMERIC):
            yield _Variable(name, math.prod(map(int, shape)), partial(loaded, part, name))
        elif kind in ("struct", "cell", "object") and (name == outermost or not is_listed):
            yield from _members(name, loaded(part, name))


def _check_types(data: bytes, at: int, order: str) -> None:
    """SciPy looks up each element's type without a check, and a damaged one would end the process."""
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        at += 8
        if kind == _COMPRESSED:
            _check_types(zlib.decompressobj().decompress(data[at : at + size], MAX_BYTES), 0, order)
            at += size
        elif kind & 0xFFFF in _PLAIN_TYPES:
            at += 0 if kind >> 16 else size + -size % 8  # A small element lies within its tag.
        elif kind != _MATRIX:  # The elements of a matrix follow its tag.
            raise ValueError(f"an element has the unknown type {kind}")


def _members(name: str, value: Any) -> Iterator[_Variable]:
    if value is None:  # A struct without fields.
        return
    array = value if sparse.issparse(value) else np.asarray(value)
    if array.dtype.names or array.dtype.kind == "O":
        for at, item in enumerate(array.ravel(order="F"), 1):
            own = name if array.size == 1 else f"{name}({at})"
            for field in array.dtype.names or [None]:
                yield from _members(f"{own}.{field}", item[field]) if field else _members(own, item)
    elif array.dtype.kind in "biufc":
        yield _Variable(name, math.prod(array.shape), lambda: array)


def _from_hdf5(file: Any) -> Iterator[_Variable]:
    """A struct is a group, and a cell array holds references. MATLAB stores the axes in reverse."""
    seen = set()

    def members(name: str, item: Any) -> Iterator[_Variable]:
        marks = item.attrs
        no_data = {"MATLAB_empty", "MATLAB_object_decode"} & {*marks}
        if item in seen or no_data or marks.get("MATLAB_class") in (b"char", "char"):
            return
        seen.add(item)
        if "MATLAB_sparse" in marks:
            shape = int(marks["MATLAB_sparse"]), len(item["jc"]) - 1
            if "data" in item:
                parts = [item[part] for part in ("data", "ir", "jc")]
                yield _Variable(
                    name, math.prod(shape), lambda: sparse.csc_array(tuple(p[:] for p in parts), shape)
                )
        elif not hasattr(item, "dtype"):
            for field, member in item.items():
                yield from members(f"{name}.{field}", member)
        elif item.dtype.kind == "O":
            for at, reference in enumerate(np.ravel(item), 1):
                yield from members(name if item.size == 1 else f"{name}({at})", file[reference])
        elif item.dtype.kind in "biufc":
            yield _Variable(name, item.size, lambda: np.asarray(item).T)

    for name, item in file.items():
        if not name.startswith("#"):
            yield from members(name, item)
