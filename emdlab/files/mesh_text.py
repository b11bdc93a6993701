"""OBJ and OFF.

These two are read here because the mesh libraries get common files wrong without a word: they misread
relative indices, drop lines, or fill the dent of a concave face.
"""

import math
import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TypeVar

import numpy as np

from emdlab.files.meshes import Mesh, in_blocks, mesh_reading
from emdlab.files.source import Reading, Source
from emdlab.files.text import read_text

Number = TypeVar("Number", int, float)


def _statements(source: Source) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that has some. A backslash joins the next line."""
    words: list[str] = []
    for number, line in enumerate(read_text(source).split("\n"), 1):
        text = line.partition("#")[0].rstrip()
        words += text.removesuffix("\\").split()
        if words and not text.endswith("\\"):
            yield number, words
            words = []


def _numbers(
    kind: Callable[[str], Number], words: list[str], least: int, line: int, source: Source
) -> list[Number]:
    try:
        numbers = [kind(word) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) < least or not all(map(math.isfinite, numbers)):
        wanted = "whole numbers" if kind is int else "finite numbers"
        raise source.error(
            f"expected {least} {wanted} and found {' '.join(words)[:60]!r}; correct the line", line
        )
    return numbers


def read_obj(source: Source) -> Reading:
    vertices: list[list[float]] = []
    segments: list[tuple[int, int]] = []
    faces: list[list[int]] = []
    for line, (keyword, *words) in _statements(source):
        if keyword == "v":  # Colours may follow the coordinates.
            vertices.append(_numbers(float, words[:3], 3, line, source))
        elif keyword in ("f", "l"):
            least = 3 if keyword == "f" else 2
            numbers = _numbers(int, [word.partition("/")[0] for word in words], least, line, source)
            corners = [number - 1 if number >= 0 else len(vertices) + number for number in numbers]
            if keyword == "f":
                faces.append(corners)
            else:
                segments += pairwise(corners)
        elif keyword in ("curv", "surf"):
            raise source.error("free-form curves and surfaces are not read; export them as faces", line)
    return mesh_reading(Mesh(np.array(vertices), in_blocks(1, segments) + in_blocks(2, faces)), source)


def read_off(source: Source) -> Reading:
    statements = _statements(source)
    line, words = next(statements, (1, []))
    header = re.fullmatch(r"(?:ST)?C?N?OFF *(.*)", " ".join(words))  # ModelNet leaves no space after OFF.
    if header is None:
        raise source.error("an OFF file starts with the word OFF; check --format", line)
    line, words = (line, header[1].split()) if header[1] else next(statements, (line, []))
    vertex_count, cell_count = _numbers(int, words[:2], 2, line, source)
    rest = list(statements)
    if len(rest) != vertex_count + cell_count:
        raise source.error(
            f"it announces {vertex_count:,} vertices and {cell_count:,} faces but has {len(rest):,} lines of "
            "them; export it again",
            line,
        )
    vertices = [_numbers(float, words[:3], 3, line, source) for line, words in rest[:vertex_count]]
    cells = []
    for line, words in rest[vertex_count:]:
        (size,) = _numbers(int, words[:1], 1, line, source)
        cells.append(_numbers(int, words[1 : size + 1], size, line, source))
    blocks = [(min(block.shape[1] - 1, 2), block) for _, block in in_blocks(2, cells) if block.shape[1] > 1]
    return mesh_reading(Mesh(np.array(vertices), blocks), source)
