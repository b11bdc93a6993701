"""OFF. The mesh libraries fill the dent of a concave face without a word."""

import re

import numpy as np

from emdlab.files.meshes import Mesh, in_blocks, mesh_reading
from emdlab.files.records import statements, strict_numbers
from emdlab.files.source import Reading, Source


def read(source: Source) -> Reading:
    lines = statements(source)
    line, words = next(lines, (1, []))
    header = re.fullmatch(r"(?:ST)?C?N?OFF *(.*)", " ".join(words))  # ModelNet leaves no space after OFF.
    if header is None:
        raise source.error("an OFF file starts with the word OFF; check --format", line)
    line, words = (line, header[1].split()) if header[1] else next(lines, (line, []))
    vertex_count, cell_count = strict_numbers(int, words[:2], 2, line, source)
    rest = list(lines)
    if len(rest) != vertex_count + cell_count:
        raise source.error(
            f"it announces {vertex_count:,} vertices and {cell_count:,} faces but has {len(rest):,} lines of "
            "them; export it again",
            line,
        )
    vertices = [strict_numbers(float, words[:3], 3, line, source) for line, words in rest[:vertex_count]]
    cells = []
    for line, words in rest[vertex_count:]:
        (size,) = strict_numbers(int, words[:1], 1, line, source)
        cells.append(strict_numbers(int, words[1 : size + 1], size, line, source))
    blocks = [(min(block.shape[1] - 1, 2), block) for _, block in in_blocks(2, cells) if block.shape[1] > 1]
    return mesh_reading(Mesh(np.array(vertices), blocks), source)
