"""MATLAB's mat files: through SciPy up to version 7, and through h5py for 7.3."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from emdlab.files.arrays import Array, from_archive
from emdlab.files.formats import table
from emdlab.files.source import Reading, Source, needs


def read(source: Source) -> Reading:
    contents = source.contents()
    start = contents.read(128)
    contents.seek(0)
    if not start.startswith(b"MATLAB") and b"\0" not in start:  # As `save -ascii` and Octave write it.
        if contents.getvalue().count(b"# name:") > 1:
            raise source.error("it holds several variables as Octave's text; save it with -v7")
        return table.read(source)
    found = dict(_from_hdf5(contents) if start.startswith(b"MATLAB 7.3") else _from_scipy(contents))
    found = {name: array for name, array in found.items() if array.size and array.dtype.kind in "biufc"}
    if source.options.key is None and any(array.size > 1 for array in found.values()):
        found = {name: array for name, array in found.items() if array.size > 1}  # Settings are no data.
    short = [name.rpartition(".")[2] for name in found]
    if len(set(short)) == len(short) and source.options.key not in found:
        found = dict(zip(short, found.values(), strict=True))
    alone = len(found) == 1 or source.options.key is not None
    return from_archive(list(found), lambda key: _as_meant(found[key], alone), source, first=1)


def _as_meant(array: Array, alone: bool) -> Array:
    """MATLAB has no vectors, only rows and columns. A short row on its own is a point."""
    is_point = alone and len(array) == 1 and array.size <= 3
    return array.ravel() if array.ndim == 2 and 1 in array.shape and not is_point else array


def _from_scipy(contents: Any) -> Iterator[tuple[str, Array]]:
    from scipy.io import loadmat

    def walk(name: str, value: Any) -> Iterator[tuple[str, Array]]:
        array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
        if array.dtype.names or array.dtype.kind == "O":  # Structs and cells.
            for at, item in enumerate(array.ravel(order="F"), 1):
                own = name if array.size == 1 else f"{name}({at})"
                for field in array.dtype.names or [None]:
                    yield from walk(f"{own}.{field}", item[field]) if field else walk(own, item)
        else:
            yield name, array

    for name, value in loadmat(contents).items():
        if not name.startswith("__") and type(value).__name__ != "MatlabOpaque":
            yield from walk(name, value)


def _from_hdf5(contents: Any) -> Iterator[tuple[str, Array]]:
    h5py = needs("h5py", "matlab")

    def walk(group: Any, prefix: str) -> Iterator[tuple[str, Array]]:
        for name, item in group.items():
            marks = item.attrs
            if name.startswith("#") or {"MATLAB_sparse", "MATLAB_empty", "MATLAB_object_decode"} & {*marks}:
                continue
            if isinstance(item, h5py.Group):
                yield from walk(item, f"{prefix}{name}.")
            elif marks.get("MATLAB_class") not in (b"char", "char"):
                yield prefix + name, np.asarray(item).T  # MATLAB stores its axes in reverse.

    with h5py.File(contents) as file:
        yield from walk(file, "")
