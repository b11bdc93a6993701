"""Molecules in XYZ: a count, a comment and the atoms, perhaps frame after frame."""

import re

from emdlab.files.records import cells_of, check_count, choose_model, molecule, numbered_lines
from emdlab.files.source import Reading, Source
from emdlab.files.tables.rows import Row


def read(source: Source) -> Reading:
    lines = iter(numbered_lines(source))
    frames: list[tuple[str, tuple[int, int, list[Row]]]] = []
    first = 1
    for number, line in lines:
        cells = cells_of(line)
        if len(cells) == 1 and cells[0].isdecimal():
            comment = next(lines, (0, ""))[1]
            frames.append((comment.strip(), (number, int(cells[0]), [])))
            first = _first_coordinate(comment)
        elif cells and not cells[0].startswith("#"):
            if not frames:
                raise source.error("an XYZ molecule starts with its number of atoms; check --format", number)
            frames[-1][1][2].append((number, cells[first : first + 3]))
    for _, (number, count, atoms) in frames:
        check_count(count, len(atoms), "atom", number, source)
    return molecule(choose_model(frames, "frame", source)[2], source)


def _first_coordinate(comment: str) -> int:
    """Extended XYZ lists its columns as name:type:count."""
    before = re.search(r'(?i)Properties="?((?:\w+:[a-z]:\d+:)*)pos:R:3', comment)
    return sum(map(int, before[1].split(":")[2::3])) if before else 1
