"""The Point Cloud Library's PCD. pypcd4 refuses versions before 0.7, so only the unpacking is a library's."""

import re
import struct
from typing import Any

import numpy as np

from emdlab.files.formats.meshio_meshes import CUT_SHORT
from emdlab.files.meshes import Mesh, mesh_reading
from emdlab.files.records import check_count, coordinates, numbered_lines
from emdlab.files.source import Reading, Source, counted, needs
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
    seen = ~np.isnan(points).any(axis=1)  # A depth camera marks the pixels without a return so.
    if not seen.all():
        source.note(f"passed over {counted(int((~seen).sum()), 'point')} marked NaN")
    return mesh_reading(Mesh(points[seen], vertex_data={k: v[seen] for k, v in fields.items()}), source)


def _from_text(names: list[str], counts: list[int], total: int, source: Source) -> dict[str, Any]:
    lines = [(number, line.split()) for number, line in numbered_lines(source)]
    start = next(number for number, words in lines if words[:1] == ["DATA"])
    rows = [(number, words) for number, words in lines[start:] if words and not words[0].startswith("#")]
    check_count(total, len(rows), "point", None, source)
    blank = re.compile(r"(?i)-?nan")
    values = coordinates(
        [(n, [blank.sub("0", word) for word in words]) for n, words in rows], sum(counts), source
    )
    values[np.array([[word[-1] in "nN" for word in words] for _, words in rows])] = np.nan
    return {name: values[:, at] for name, at in zip(names, np.cumsum([0, *counts[:-1]]), strict=True)}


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
        whole = len(body) >= 8 + size
        body = (needs("lzf", "scans").decompress(body[8 : 8 + size], unpacked) or b"") if whole else b""
        fields = [(key, kind, (total, *count)) for key, kind, count in fields]
    record, records = np.dtype(fields), 1 if packed else total
    if len(body) < records * record.itemsize:
        raise source.error(CUT_SHORT)
    data = np.frombuffer(body, record, records)
    return {name: data[f"f{j}"].reshape(total, -1)[:, 0] for j, name in enumerate(names)}
