"""SDF and MOL, in the versions V2000 and V3000."""

import re
from itertools import groupby, takewhile

from emdlab.files.degrees import coordinates_of
from emdlab.files.molecules import molecule
from emdlab.files.records import check_count, numbered_lines
from emdlab.files.source import Models, Reading, Source, Way
from emdlab.files.tables.rows import Row

Lines = list[tuple[int, str]]

_COUNTS = re.compile(r"[ \d]{6,}(?:V[23]000)?\s*")
_ATOM = re.compile(r"(.*?\d) ++([A-Za-z*]\S*)")
_IN_SPACE = "generate 3D coordinates for the drawing first, for example with Open Babel's --gen3d"


def read(source: Source) -> Models:
    groups = groupby(numbered_lines(source), lambda entry: entry[1].startswith("$$$$"))
    records = [list(lines) for ends, lines in groups if not ends]
    filled = [lines for lines in records if any(line.strip() for _, line in lines)]
    names = [lines[0][1].strip() for lines in filled]
    return Models("molecule", names, lambda place: _molecule(filled[place], source))


def _molecule(lines: Lines, source: Source) -> Reading:
    at = next((at for at, (_, line) in enumerate(lines) if re.search(r"V[23]000\s*$", line)), 3)
    if at >= len(lines) or not _COUNTS.fullmatch(lines[at][1]):
        raise source.error("no line of counts follows the three lines of its header; check --format")
    body = [entry for entry in lines[at + 1 :] if entry[1].strip()]
    count, atoms = _version_3(body) if "V3000" in lines[at][1] else (int(lines[at][1][:3]), _version_2(body))
    check_count(count, len(atoms), "atom", lines[at][0], source)
    elements = [cells[0].capitalize() for _, cells in atoms]
    reading = molecule([(number, cells[1:]) for number, cells in atoms], elements, source)
    drawing = not coordinates_of(reading.shape)[:, 2].any() and "3D" not in lines[max(at - 2, 0)][1]
    return reading._replace(ways=(Way("as a flat drawing" if drawing else "as a shape in space", _IN_SPACE),))


def _version_2(body: Lines) -> list[Row]:
    """Each atom's element and coordinates, which are three fields of ten characters that may touch."""
    atoms = []
    for number, line in body:
        found = _ATOM.match(line)
        if not found or line.startswith("M  "):
            break
        fields = [line[start : start + 10] for start in (0, 10, 20)]
        aligned = len(found[1]) == 30 and all(len(field.split()) == 1 for field in fields)
        atoms.append((number, [found[2], *(fields if aligned else found[1].split())]))
    return atoms


def _version_3(body: Lines) -> tuple[int, list[Row]]:
    statements, pending = [], ""
    for number, line in body:
        pending += line.rstrip().removeprefix("M  V30 ")
        if pending.endswith("-"):  # The line goes on.
            pending = pending[:-1]
        elif pending.strip():
            statements.append((number, pending.split()))
            pending = ""
    count = next(int(words[1]) for _, words in statements if words[0] == "COUNTS")
    start = [words for _, words in statements].index(["BEGIN", "ATOM"]) + 1
    block = takewhile(lambda row: row[1][0] != "END", statements[start:])
    return count, [(number, words[1:5]) for number, words in block]
