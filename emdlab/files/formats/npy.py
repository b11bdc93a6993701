"""NumPy's npy and npz files. Pickles are never loaded, since loading one runs its code."""

import io
import math
import zipfile
from typing import Any, BinaryIO

import numpy as np

from emdlab.files.arrays import Array, from_archive, from_array
from emdlab.files.source import Contents, Source
from emdlab.limits import require_memory

_LONGEST_HEADER = 2**20


def read(source: Source) -> Contents:
    with source.open() as stream:
        return from_array(_load(stream if stream.seekable() else source.contents(), source), source)


def read_npz(source: Source) -> Contents:
    with zipfile.ZipFile(source.contents()) as archive:

        def load(key: str) -> Array:
            with archive.open(f"{key}.npy") as stream:
                return _load(stream, source)

        keys = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        return from_archive(keys, load, source)


def _load(stream: BinaryIO | Any, source: Source) -> Array:
    """Read the header first, so that a file too large is refused before it takes any memory."""
    start = io.BytesIO(stream.read(_LONGEST_HEADER))
    version = np.lib.format.read_magic(start)
    read_header = (
        np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(start, max_header_size=_LONGEST_HEADER)
    if dtype.hasobject:
        raise source.error(
            "it holds pickled Python objects, which are unsafe to load; save an array of floats"
        )
    if not shape:
        raise source.error("it holds a single value; save an array of shape (n, d)")
    source.check_extent(shape[0], 1)
    source.check_bytes(math.prod(shape) * dtype.itemsize)
    require_memory(32 * math.prod(shape), "reading it", "thin it out first")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False, max_header_size=_LONGEST_HEADER)
