"""Wavefront OBJ. The mesh libraries misread relative indices and drop lines without a word."""

from itertools import pairwise

import numpy as np

from emdlab.files.meshes import Mesh, in_blocks, mesh_reading
from emdlab.files.records import statements, strict_numbers
from emdlab.files.source import Reading, Source


def read(source: Source) -> Reading:
    vertices: list[list[float]] = []
    segments: list[tuple[int, int]] = []
    faces: list[list[int]] = []
    for line, (keyword, *words) in statements(source):
        if keyword == "v":  # Colours may follow the coordinates.
            vertices.append(strict_numbers(float, words[:3], 3, line, source))
        elif keyword in ("f", "l"):
            least = 3 if keyword == "f" else 2
            numbers = strict_numbers(int, [word.partition("/")[0] for word in words], least, line, source)
            corners = [number - 1 if number >= 0 else len(vertices) + number for number in numbers]
            if keyword == "f":
                faces.append(corners)
            else:
                segments += pairwise(corners)
        elif keyword in ("curv", "surf"):
            raise source.error("free-form curves and surfaces are not read; export them as faces", line)
    return mesh_reading(Mesh(np.array(vertices), in_blocks(1, segments) + in_blocks(2, faces)), source)
