"""The POLYDATA form of legacy VTK files, which is how most surfaces are saved and which meshio lacks."""

import io
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdlab.files.meshes import Mesh, in_blocks

_TYPES = {"float": ">f4", "double": ">f8", "int": ">i4", "vtktypeint32": ">i4", "vtktypeint64": ">i8"}


class _Sections:
    """Lines of keywords, each followed by numbers as text or as big-endian bytes."""

    def __init__(self, data: bytes) -> None:
        self._stream = io.BytesIO(data)
        version, _title, encoding = (self._stream.readline() for _ in range(3))
        self.has_offsets = float(version.split()[-1]) >= 5
        self._binary = encoding.strip().upper() == b"BINARY"

    def keywords(self) -> list[str]:
        """The next line with words in it; empty at the end of the file."""
        return next((line.decode("latin-1").lower().split() for line in self._stream if line.strip()), [])

    def numbers(self, count: int, type_name: str) -> NDArray[Any]:
        kind = np.dtype(_TYPES[type_name])
        if self._binary:
            return np.frombuffer(self._stream.read(count * kind.itemsize), kind, count)
        words: list[bytes] = []
        while len(words) < count and (line := self._stream.readline()):
            words += line.split()
        if len(words) != count:
            raise ValueError(f"{len(words):,} numbers stand where {count:,} were announced")
        return np.array(words).astype(np.float64 if kind.kind == "f" else np.int64)

    def cells(self, count: int, size: int) -> list[list[int]]:
        if self.has_offsets:
            offsets = self.numbers(count, self.keywords()[1]).tolist()
            corners = self.numbers(size, self.keywords()[1]).tolist()
            return [corners[start:end] for start, end in pairwise(offsets)]
        numbers = iter(self.numbers(size, "int").tolist())
        return [[next(numbers) for _ in range(length)] for length in numbers]


def read_polydata(data: bytes) -> Mesh:
    sections, mesh = _Sections(data), Mesh(np.empty((0, 3)))
    segments: list[Any] = []
    faces: list[Any] = []
    per_vertex = False
    while words := sections.keywords():
        match words:
            case ["points", count, type_name]:
                mesh.vertices = sections.numbers(3 * int(count), type_name).reshape(-1, 3)
            case ["vertices", count, size]:
                sections.cells(int(count), int(size))
            case ["lines", count, size]:
                segments += (
                    pair for line in sections.cells(int(count), int(size)) for pair in pairwise(line)
                )
            case ["polygons", count, size]:
                faces += sections.cells(int(count), int(size))
            case ["triangle_strips", count, size]:
                strips = sections.cells(int(count), int(size))
                faces += (strip[at : at + 3] for strip in strips for at in range(len(strip) - 2))
            case ["points" | "vertices" | "lines" | "polygons" | "triangle_strips" as section, *_]:
                raise ValueError(f"the line that starts its {section} is incomplete")
            case ["point_data" | "cell_data" as owner, _]:
                per_vertex = owner == "point_data"
            case ["scalars", name, type_name, *rest] if (
                per_vertex and type_name in _TYPES and rest in ([], ["1"])
            ):
                sections.keywords()  # The lookup table.
                mesh.vertex_data[name] = sections.numbers(len(mesh.vertices), type_name)
    mesh.cells = in_blocks(1, segments) + in_blocks(2, faces)
    return mesh
