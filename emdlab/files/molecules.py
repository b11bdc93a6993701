"""Atoms as points that are labelled with their elements."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from emdlab.files.records import coordinates
from emdlab.files.source import Reading, Source, counted, listed
from emdlab.files.tables.rows import Row
from emdlab.geometry.point_set import PointSet

_PERIODIC_TABLE = """
H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr
Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir
Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl
Mc Lv Ts Og
"""
_BY_NUMBER = {str(number): symbol for number, symbol in enumerate(_PERIODIC_TABLE.split(), 1)}
_HYDROGENS = ("H", "D", "T")
SYMBOLS = frozenset((*_BY_NUMBER.values(), *_HYDROGENS))


def molecule(atoms: Sequence[Row], elements: Sequence[str], source: Source) -> Reading:
    """Atoms, each given by its three coordinates, as points of equal weight."""
    points = coordinates(atoms, 3, source)
    formula = listed([f"{count} {element}" for element, count in Counter(elements).most_common()])
    source.note(
        f"took {counted(len(points), 'atom')} of equal weight ({formula}); elements and bonds are ignored, "
        "unless --by-label asks for the elements"
    )
    if len(points) > 1 and not np.ptp(points, axis=0).any():
        source.warn(
            "every atom lies at the same place, as in a 2D record that holds only the bonds; generate "
            "coordinates first, for example with Open Babel's --gen3d"
        )
    return Reading(PointSet(points, labels=elements), padded=True)


def elements_of(names: Sequence[str]) -> list[str]:
    """The elements of atoms that are given as symbols in any case, as atomic numbers, or by names like C12.

    If some name, such as CB or OW, is no symbol, then all are taken for the atom names of a force field. In
    these the first letter is the element, so that CA is a carbon, unless they are spelled as symbols are.
    """
    letters = {name: _BY_NUMBER.get(name) or leading_letters(name) for name in set(names)}
    are_symbols = all(word.capitalize() in SYMBOLS or word in ("", "X") for word in letters.values())
    elements = {}
    for name, word in letters.items():
        element = word.capitalize() if are_symbols or word in SYMBOLS else word[:1].upper()
        elements[name] = element if element in SYMBOLS else name
    return [elements[name] for name in names]


def leading_letters(name: str) -> str:
    """The first run of letters: HB for 1HB2."""
    return found[0] if (found := re.search("[A-Za-z]+", name)) else ""


def without_hydrogens(reading: Reading, source: Source) -> Reading:
    """Leave out the points that are labelled as hydrogen. Equal weights add up to 1 again."""
    shape = reading.shape
    if not isinstance(shape, PointSet) or shape.labels is None:
        return reading
    labels = np.asarray(shape.labels)
    heavy = ~np.isin(labels, _HYDROGENS)
    if not heavy.any():
        raise source.error("there are no points: every atom is a hydrogen", remedy="leave out --no-hydrogens")
    source.note(f"left out {counted(int((~heavy).sum()), 'hydrogen')}")
    weights = None if (shape.weights == 1 / len(shape)).all() else shape.weights[heavy]
    return reading._replace(shape=PointSet(shape.points[heavy], weights, labels=labels[heavy]))
