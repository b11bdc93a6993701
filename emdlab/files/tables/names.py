"""What the name of a column says about it.

Only the names of axes are trusted. Any other name is a hint, which never removes a column in silence unless
axes stand beside it; `columns` has the rule.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache


class Role(Enum):
    AXIS = auto()
    WEIGHT = auto()
    IDENTIFIER = auto()
    """It may number or classify the points."""
    APPEARANCE = auto()
    """A colour or a normal."""
    UNKNOWN = auto()


_LONGEST_NAME = 200
_GEOGRAPHIC = ("lon|lng|long|longitude", "lat|latitude", "alt|altitude|elevation")
_RANKS = {
    name: rank
    for family in (("x", "y", "z"), ("easting", "northing"), _GEOGRAPHIC)
    for rank, names in enumerate(family)
    for name in names.split("|")
}
_PREFIXED = [re.compile(rf"(.*?)(?:{names})(?:dd|deg| .*)?") for names in _GEOGRAPHIC]
_AFFIX = r"(?:pos|position|coord|coordinate|point|centroid|center|centre)"
_AXIS = re.compile(rf"(?:{_AFFIX} ?)?([xyz])(?: ?{_AFFIX})?(?: (?:[kcmnu\u03bc]?m|px|deg))?")
_NUMBERED_AXIS = re.compile(r"(?:x|dim|coord) ?(\d+)")
_WEIGHT = re.compile(r"w|wt|weights?|mass|masses|counts?|freq|frequency|prob|probability")
_HEIGHT = re.compile(
    r"(?:.* )?(?:density|dens|pdf|pmf|kde|intensity|prob(?:ability|abilities)?|freq(?:uency|uencies)?)"
    r"|p|pr|[pf] ?x|probs|proportion|share|percent(?:age)?|pct|%|fraction|hist|histogram|abundance"
    r"|likelihood|n|occurrences|tally|amplitude|absorbance"
)
_ROW_AND_COLUMN = ({"row", "col"}, {"row", "column"})
_TRIOS = ({"r", "g", "b"}, {"rf", "gf", "bf"}, {"red", "green", "blue"}, {"nx", "ny", "nz"})
_SPECIMEN = re.compile(r"(?:specimen|individual|subject|frame|model)(?: ?(?:id|name|no|number|index))?")
_CLASS = re.compile(r"(?:.* )?label|labels|(?:class|category|cluster|group|type|tag)(?: id)?")
_IDENTIFIER = re.compile(
    rf"(?:.* )?(?:id|idx|index)|unnamed:? ?\d*.*|level \d+|#|no|nr|row|rownames?|fid|objectid|name|landmark"
    rf"|{_CLASS.pattern}"
)
_APPEARANCE = re.compile(r"n[xyz]|normal ?[xyz]|red|green|blue")
_UNIT = re.compile(r"[(\[].*[)\]]|[kcmnu\u03bc]?[mgs]|px|pixels?|deg|degrees|rad|\u00b0|ft|in|%|-|")


@lru_cache(2**16)
def plain(name: str) -> str:
    """A name without its case, padding, punctuation and unit: " X_pos (mm)" is "x pos"."""
    text = unicodedata.normalize("NFKC", name[:_LONGEST_NAME]).strip(" \t\ufeff'\"")
    text = re.sub(r"(?<=[a-z])(?=ID$|Id$)", " ", re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", text))
    return " ".join(re.sub(r"[_.\-]", " ", text.casefold()).split())


def _axis_rank(name: str) -> int | None:
    """Where the column belongs among the coordinates, if its name says so."""
    text = plain(name)
    if found := _AXIS.fullmatch(text):
        return _RANKS[found[1]]
    if found := _NUMBERED_AXIS.fullmatch(text):
        return int(found[1])
    return _RANKS.get(text)


def axis_ranks(names: Sequence[str]) -> list[int | None]:
    """Each column's place among the coordinates, or None if it is not named as an axis.

    A longitude and a latitude may have any prefix, if they share it and are the only such pair. The shared
    prefix is what tells stoplon and stoplat from salon and flat.
    """
    ranks = [_axis_rank(name) for name in names]
    if 0 in ranks or 1 in ranks:
        return ranks
    for rank, j in enumerate(geographic_columns(names)):
        ranks[j] = rank
    return ranks


def geographic_columns(names: Sequence[str]) -> list[int]:
    """The longitude, the latitude and any altitude that go with each other; none unless there is one pair."""
    found: dict[str, list[list[int]]] = defaultdict(lambda: [[], [], []])
    for j, name in enumerate(map(plain, names)):
        for rank, pattern in enumerate(_PREFIXED):
            if match := pattern.fullmatch(name):
                found[match[1]][rank].append(j)
    pairs = [(lon, lat, alt) for lon, lat, alt in found.values() if lon and lat]
    if len(pairs) != 1 or len(pairs[0][0]) + len(pairs[0][1]) > 2:
        return []
    return [columns[0] for columns in pairs[0] if columns]


def family(names: Sequence[str]) -> list[int]:
    """Columns whose names belong together as coordinates do: pc1 and pc2, cx and cy, or row and col."""
    plains = [plain(name) for name in names]
    by_stem: dict[str, dict[str, int]] = defaultdict(dict)
    for j, name in enumerate(plains):
        stem = name.rstrip("0123456789")
        by_stem[stem][name[len(stem) :]] = j
        for stem, mark in ((name[:-1], name[-1:]), (name[1:], name[:1])):
            if mark in ("x", "y", "z"):
                by_stem[stem][mark] = j
    for members in by_stem.values():
        if any(pair <= members.keys() for pair in ({"0", "1"}, {"1", "2"}, {"x", "y"})):
            return sorted(members.values())
    together = next((group for group in (*_ROW_AND_COLUMN, *_TRIOS) if group <= {*plains}), ())
    return [j for j, name in enumerate(plains) if name in together]


@lru_cache(2**16)
def role(name: str) -> Role:
    if _axis_rank(name) is not None:
        return Role.AXIS
    hints = ((_WEIGHT, Role.WEIGHT), (_IDENTIFIER, Role.IDENTIFIER), (_APPEARANCE, Role.APPEARANCE))
    text = plain(name)
    return next((hint for pattern, hint in hints if pattern.fullmatch(text)), Role.UNKNOWN)


def names_specimens(name: str) -> bool:
    return bool(_SPECIMEN.fullmatch(plain(name)))


def names_classes(name: str) -> bool:
    """Whether the name is that of kinds of points within one set."""
    return bool(_CLASS.fullmatch(plain(name)))


def is_height(name: str) -> bool:
    """Whether a histogram's second column might be called so."""
    return bool(_HEIGHT.fullmatch(plain(name)))


def is_numbered(name: str) -> bool:
    """Whether the name is none, or one that a program makes up for the columns of a matrix."""
    return bool(re.fullmatch(r"(?:(?:v|var|col|column|c) ?)?\d+|", plain(name)))


def scan_only_columns(names: Sequence[str]) -> list[int]:
    """The colours and normals of a scan. R, G and B are colours only together."""
    plains = [plain(name) for name in names]
    found = {name for trio in _TRIOS if trio <= {*plains} for name in (*trio, "a", "alpha")}
    return [j for j, name in enumerate(plains) if name in found]


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(unicodedata.normalize("NFKC", cell).strip().lower()))
