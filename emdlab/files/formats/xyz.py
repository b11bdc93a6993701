"""Molecules in XYZ and extended XYZ: a count, a comment and the atoms, perhaps frame after frame."""

import re
from typing import NamedTuple

from emdlab.files.molecules import elements_of, molecule
from emdlab.files.records import cells_of, check_count, numbered_lines
from emdlab.files.source import Models, Reading, Source
from emdlab.files.tables.rows import Row

_PROPERTIES = re.compile(r"""(?i)\bProperties\s*+=\s*+["']?\s*+(\w++:[a-z]:\d[\w:]*+)""")


class _Frame(NamedTuple):
    line: int
    announced: int
    comment: str
    atoms: list[Row]


def read(source: Source) -> Models:
    lines = iter(numbered_lines(source))
    frames: list[_Frame] = []
    for number, line in lines:
        cells = cells_of(line)
        if len(cells) == 1 and cells[0].isdecimal():
            frames.append(_Frame(number, int(cells[0]), next(lines, (0, ""))[1].strip(), []))
        elif cells and not cells[0].startswith("#"):
            if not frames:
                raise source.error("an XYZ molecule starts with its number of atoms; check --format", number)
            frames[-1].atoms.append((number, cells))
    for frame in frames:
        check_count(frame.announced, len(frame.atoms), "atom", frame.line, source)
    names = ["" if _PROPERTIES.search(frame.comment) else frame.comment for frame in frames]
    return Models("frame", names, lambda place: _molecule(frames[place], source))


def _molecule(frame: _Frame, source: Source) -> Reading:
    starts = _first_columns(frame.comment)
    first = starts.get("pos", starts.get("positions"))
    if first is None:
        raise source.error("its Properties have no positions; list them as pos:R:3", frame.line + 1)
    label = next(
        (starts[name] for name in ("atom", "species", "element", "z", "type") if name in starts), None
    )
    names = ["X" if label is None or label >= len(cells) else cells[label] for _, cells in frame.atoms]
    # Species are free text and types are numbered at will, so these stay as they are written.
    elements = elements_of(names) if label in (starts.get("atom"), starts.get("z")) else names
    return molecule([(number, cells[first : first + 3]) for number, cells in frame.atoms], elements, source)


def _first_columns(comment: str) -> dict[str, int]:
    """Where each property starts in a line. Extended XYZ lists them in the comment as name:type:count."""
    listed = _PROPERTIES.search(comment)
    if not listed:
        return {"atom": 0, "pos": 1}
    words, starts, column = listed[1].lower().split(":"), {}, 0
    for name, count in zip(words[::3], words[2::3], strict=False):
        starts[name] = column
        column += int(count)
    return starts
