"""SDF and MOL, in the versions V2000 and V3000."""

import re
from itertools import groupby, takewhile

from emdlab.files.records import check_count, choose_model, molecule, numbered_lines
from emdlab.files.source import Reading, Source
from emdlab.files.tables.rows import Row

Lines = list[tuple[int, str]]

_COUNTS = re.compile(r"[ \d]{6,}(?:V[23]000)?\s*")
_ATOM = re.compile(r"(.*?\d) +[A-Za-z*]")


def read(source: Source) -> Reading:
    groups = groupby(numbered_lines(source), lambda entry: entry[1].startswith("$$$$"))
    records = [list(lines) for ends, lines in groups if not ends]
    named = [(lines[0][1].strip(), lines) for lines in records if any(line.strip() for _, line in lines)]
    lines = choose_model(named, "molecule", source)
    at = next((at for at, (_, line) in enumerate(lines) if re.search(r"V[23]000\s*$", line)), 3)
    if at >= len(lines) or not _COUNTS.fullmatch(lines[at][1]):
        raise source.error("no line of counts follows the three lines of its header; check --format")
    body = [entry for entry in lines[at + 1 :] if entry[1].strip()]
    count, atoms = _version_3(body) if "V3000" in lines[at][1] else (int(lines[at][1][:3]), _version_2(body))
    check_count(count, len(atoms), "atom", lines[at][0], source)
    return molecule(atoms, source)


def _version_2(body: Lines) -> list[Row]:
    """Three fields of ten characters, which may touch, before the element."""
    atoms = []
    for number, line in body:
        found = _ATOM.match(line)
        if not found or line.startswith("M  "):
            break
        fields = [line[start : start + 10] for start in (0, 10, 20)]
        aligned = len(found[1]) == 30 and all(len(field.split()) == 1 for field in fields)
        atoms.append((number, fields if aligned else found[1].split()))
    return atoms


def _version_3(body: Lines) -> tuple[int, list[Row]]:
    statements, pending = [], ""
    for number, line in body:
        pending += line.rstrip().removeprefix("M  V30 ")
        if pending.endswith("-"):  # The line goes on.
            pending = pending[:-1]
        else:
            statements.append((number, pending.split()))
            pending = ""
    count = next(int(words[1]) for _, words in statements if words[0] == "COUNTS")
    start = [words for _, words in statements].index(["BEGIN", "ATOM"]) + 1
    block = takewhile(lambda row: row[1][0] != "END", statements[start:])
    return count, [(number, words[2:5]) for number, words in block]
