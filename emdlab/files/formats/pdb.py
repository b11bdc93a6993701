"""PDB, and PQR, which has the same records between spaces.

gemmi is not used since it reads a damaged or shifted coordinate as some other number without a word.
"""

import re

from emdlab.files.molecules import SYMBOLS, leading_letters, molecule
from emdlab.files.records import numbered_lines
from emdlab.files.source import Models, Reading, Source, counted
from emdlab.files.tables.rows import Row

_ATOM = re.compile(r"\s*(?:ATOM[\s\d]|HETATM)")
_LONGEST_LINE = 200
"""A record has 80 characters. The pattern for spaced numbers would take long on thousands."""
_FIXED = re.compile(r" *-?\d*\.\d{3}")
_SPACED = re.compile(r"[^.]*?\s((?:\s*-?\d+\.\d+(?=[-\s]|$)){3})((?:\s*-?\d+\.\d+){2})?(?:\s+[A-Za-z].*)?\s*")


def read(source: Source) -> Models:
    models: list[list[tuple[int, str]]] = [[]]
    for number, line in numbered_lines(source):
        if _ATOM.match(line):
            models[-1].append((number, line.lstrip()))
        elif re.match(r"\s*(?:MODEL|ENDMDL|END\s*$)", line) and models[-1]:
            models.append([])
    filled = [model for model in models if model]
    return Models("model", [""] * len(filled), lambda place: _molecule(filled[place], source))


def _molecule(atoms: list[tuple[int, str]], source: Source) -> Reading:
    kept = _first_locations(atoms)
    if len(kept) < len(atoms):
        source.note(f"passed over {counted(len(atoms) - len(kept), 'alternative location')}")
    positions = [_position(number, line, source) for number, line in kept]
    return molecule(positions, [_element(line) for _, line in kept], source)


def _element(line: str) -> str:
    """The symbol in columns 77 and 78, or else what the atom's name says.

    The first letter of a name is the element, so CA is a carbon. Two letters are, in an ion, whose residue
    has the same name, and in a HETATM record whose name starts in column 13.
    """
    if fixed := _fixed(line):
        # PDBQT has its types one column later: there OA is an oxygen, and Cl a chlorine.
        for symbol in (line[76:79].strip(), line[76:78].strip().capitalize()):
            if symbol in SYMBOLS:
                return symbol
        name, residue = line[12:16].strip(), line[17:20].strip()
    else:
        name, residue, *_ = *re.sub(r"^[A-Z]+\s*\S+", "", line).split(), "", ""  # After the serial number.
    letters = leading_letters(name).capitalize()
    starts_early = fixed and line.startswith("HETATM") and line[12].isalpha() and len(name) < 4
    return letters if (starts_early or name == residue) and letters in SYMBOLS else letters[:1] or "X"


def _fixed(line: str) -> list[str] | None:
    """The coordinates, if they stand in their columns, where they may touch."""
    fields = [line[start : start + 8] for start in (30, 38, 46)]
    aligned = all(map(_FIXED.fullmatch, fields)) and len(line) >= 54 and line[29] == " "
    return fields if aligned else None


def _position(number: int, line: str, source: Source) -> Row:
    if fields := _fixed(line):
        return number, fields
    squeezed = " ".join(line.split())
    spaced = len(squeezed) <= _LONGEST_LINE and _SPACED.fullmatch(squeezed)
    # Without two numbers after them, three must not be the tail of a line whose x and y are damaged.
    if spaced and (spaced[2] or re.fullmatch(r"(?:\s*-?\d+\.\d{3,})+", spaced[1])):
        return number, re.findall(r"-?[\d.]+", spaced[1])
    raise source.error(
        "x, y and z are neither in the columns 31 to 54 nor plain decimals between spaces; correct the line",
        number,
    )


def _first_locations(atoms: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """An atom that was seen in several places has a letter for each. It counts once, at the first."""
    kept, seen = [], set()
    for number, line in atoms:
        atom = line[12:16], line[21:27]
        if line[16:17] == " " or not _fixed(line) or atom not in seen:
            kept.append((number, line))
        if line[16:17] != " ":
            seen.add(atom)
    return kept
