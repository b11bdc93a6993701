"""What the name of a column says about it."""

import re
import unicodedata
from enum import Enum, auto


class Role(Enum):
    AXIS = auto()
    WEIGHT = auto()
    OTHER = auto()
    """Known not to be a coordinate: an index, a label, a colour or a normal."""
    UNKNOWN = auto()


_AXES = (
    ("x", "y", "z"),
    ("lon", "lat", "alt"),
    ("lng", "lat"),
    ("long", "lat"),
    ("longitude", "latitude", "altitude"),
    ("easting", "northing", "elevation"),
)
_RANKS = {name: rank for family in _AXES for rank, name in enumerate(family)}
_AFFIX = r"(?:pos|position|coord|coordinate|point|centroid|center|centre)"
_AXIS = re.compile(rf"(?:{_AFFIX} ?)?([xyz])(?: ?{_AFFIX})?(?: (?:[kcmnu\u03bc]?m|px|deg))?")
_NUMBERED_AXIS = re.compile(r"(?:x|dim|coord) ?(\d+)")
_WEIGHT = re.compile(r"w|wt|weights?|mass|masses|counts?|freq|frequency|prob|probability")
_HEIGHT = re.compile(
    r"(?:.* )?(?:density|dens|pdf|pmf|kde|intensity|prob(?:ability|abilities)?|freq(?:uency|uencies)?)"
    r"|p|pr|[pf] ?x|probs|proportion|share|percent(?:age)?|pct|%|fraction|hist|histogram|abundance"
    r"|likelihood|n|occurrences|tally|amplitude|absorbance"
)
_TRIOS = ({"r", "g", "b"}, {"rf", "gf", "bf"}, {"red", "green", "blue"}, {"nx", "ny", "nz"})
_OTHER = re.compile(
    r"(?:.* )?(?:id|idx|index|label)|unnamed:? ?\d*.*|level \d+|#|no|nr|row|rownames?|fid|objectid"
    r"|name|labels|class|category|cluster|group|type|tag|n[xyz]|normal ?[xyz]|red|green|blue"
)
_UNIT = re.compile(r"[(\[].*[)\]]|[kcmnu\u03bc]?[mgs]|px|pixels?|deg|degrees|rad|\u00b0|ft|in|%|-|")


def plain(name: str) -> str:
    """A name without its case, padding, punctuation and unit: " X_pos (mm)" is "x pos"."""
    text = unicodedata.normalize("NFKC", name).strip(" \t\ufeff'\"")
    text = re.sub(r"(?<=[a-z])(?=ID$|Id$)", " ", re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", text))
    return " ".join(re.sub(r"[_.\-]", " ", text.casefold()).split())


def axis_rank(name: str) -> int | None:
    """Where the column belongs among the coordinates, if its name says so."""
    text = plain(name)
    if found := _AXIS.fullmatch(text):
        return _RANKS[found[1]]
    if found := _NUMBERED_AXIS.fullmatch(text):
        return int(found[1])
    return _RANKS.get(text)


def role(name: str) -> Role:
    if axis_rank(name) is not None:
        return Role.AXIS
    if _WEIGHT.fullmatch(plain(name)):
        return Role.WEIGHT
    return Role.OTHER if _OTHER.fullmatch(plain(name)) else Role.UNKNOWN


def is_height(name: str) -> bool:
    """Whether a histogram's second column might be called so."""
    return bool(_HEIGHT.fullmatch(plain(name)))


def is_longitude(name: str) -> bool:
    return plain(name) in ("lon", "lng", "long", "longitude")


def is_numbered(name: str) -> bool:
    """Whether the name is none, or one that a program makes up for the columns of a matrix."""
    return bool(re.fullmatch(r"(?:(?:v|var|col|column|c) ?)?\d+|", plain(name)))


def scan_only_columns(names: list[str]) -> list[int]:
    """The colours and normals of a scan. R, G and B are colours only together."""
    plains = [plain(name) for name in names]
    found = {name for trio in _TRIOS if trio <= {*plains} for name in (*trio, "a", "alpha")}
    return [j for j, name in enumerate(plains) if name in found]


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(unicodedata.normalize("NFKC", cell).strip().lower()))
