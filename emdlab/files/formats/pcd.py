"""The Point Cloud Library's PCD. pypcd4 refuses versions before 0.7, so only the unpacking is a library's."""

import struct
from itertools import accumulate
from typing import Any

import numpy as np

from emdlab.files.formats.meshio_meshes import CUT_SHORT
from emdlab.files.meshes import Mesh, mesh_reading
from emdlab.files.records import check_count, coordinates, numbered_lines
from emdlab.files.source import FileError, Reading, Source, counted, needs
from emdlab.files.tables.numbers import is_missing
from emdlab.files.text import opening


def read(source: Source) -> Reading:
    text, mark, rest = opening(source).partition("DATA ")
    header = {words[0].upper(): words[1:] for line in text.split("\n") if (words := line.split())}
    names = header.get("FIELDS") or header.get("COLUMNS")
    if not (mark and names and {"x", "y"} <= {*names}):
        raise source.error(
            "a PCD file starts with FIELDS x y z and ends its header with DATA; check --format"
        )
    counts = [int(count) for count in header.get("COUNT", [1] * len(names))]
    if len(counts) != len(names) or min(counts) < 1:
        raise source.error("COUNT must give a positive number for each of the FIELDS; export it again")
    total = (
        int(header["POINTS"][0]) if "POINTS" in header else int(header["WIDTH"][0]) * int(header["HEIGHT"][0])
    )
    source.check_extent(total, 3)
    axes = [axis for axis in "xyz" if axis in names]
    if rest.startswith("ascii"):
        fields = _from_text(names, counts, total, source)
    else:
        fields = _from_bytes(header, names, counts, total, rest.startswith("binary_compressed"), source)
    points = np.column_stack([fields.pop(axis) for axis in axes])
    seen = np.isfinite(points).all(axis=1)  # A depth camera marks the pixels without a return so.
    if not seen.all():
        source.note(f"passed over {counted(int((~seen).sum()), 'point')} marked NaN or infinite")
    return mesh_reading(Mesh(points[seen], vertex_data={k: v[seen] for k, v in fields.items()}), source)


def _from_text(names: list[str], counts: list[int], total: int, source: Source) -> dict[str, Any]:
    lines = [(number, line.split()) for number, line in numbered_lines(source)]
    start = next(number for number, words in lines if words[:1] == ["DATA"])
    rows = [(number, words) for number, words in lines[start:] if words and not words[0].startswith("#")]
    check_count(total, len(rows), "point", None, source)
    width = sum(counts)
    for number, words in rows:
        if len(words) != width:
            raise source.error(f"expected {width} values and found {len(words)}; correct the line", number)

    def field(name: str, column: int) -> Any:
        """A further field may hold anything. It is then NaN, which is an error only as a weight."""
        cells = [words[column] for _, words in rows]
        absent = [cell[-1].isalpha() and is_missing(cell) for cell in cells]
        filled = [
            (row[0], ["0" if gone else cell]) for row, cell, gone in zip(rows, cells, absent, strict=True)
        ]
        try:
            return np.where(absent, np.nan, coordinates(filled, 1, source)[:, 0])
        except FileError:
            if name in ("x", "y", "z"):
                raise
            return np.full(len(rows), np.nan)

    starts = accumulate(counts, initial=0)
    return {name: field(name, column) for name, column in zip(names, starts, strict=False)}


def _from_bytes(
    header: dict[str, list[str]],
    names: list[str],
    counts: list[int],
    total: int,
    packed: bool,
    source: Source,
) -> dict[str, Any]:
    body = source.contents().getvalue().partition(b"DATA ")[2].partition(b"\n")[2]
    formats = zip(header["TYPE"], header["SIZE"], counts, strict=True)
    fields: list[Any] = [
        (f"f{j}", f"<{kind.lower()}{size}", (n,)) for j, (kind, size, n) in enumerate(formats)
    ]
    if packed:  # Then each field comes whole, one after the other.
        size, unpacked = struct.unpack_from("<II", body)
        source.check_bytes(unpacked)
        whole = len(body) >= 8 + size and unpacked <= 100 * size  # LZF packs by 88 times at most.
        body = (needs("lzf", "scans").decompress(body[8 : 8 + size], unpacked) or b"") if whole else b""
        fields = [(key, kind, (total, *count)) for key, kind, count in fields]
    record, records = np.dtype(fields), 1 if packed else total
    if len(body) < records * record.itemsize:
        raise source.error(CUT_SHORT)
    data = np.frombuffer(body, record, records)
    return {name: data[f"f{j}"].reshape(total, -1)[:, 0] for j, name in enumerate(names)}
