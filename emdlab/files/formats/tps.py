"""Rohlf's TPS: specimens with landmarks, curves and a scale."""

import re
from dataclasses import dataclass, field

from emdlab.errors import check_choice
from emdlab.files.records import cells_of, check_count, coordinates, numbered_lines
from emdlab.files.source import Models, Reading, Source, Way, counted
from emdlab.files.tables.numbers import is_missing, is_number, rough_value
from emdlab.files.tables.rows import Row
from emdlab.geometry.point_set import PointSet

_ONE_SCALE = "give the missing factor with --tps-scale, or say --tps-scale 1 to leave all in pixels"


@dataclass
class _Specimen:
    dim: int
    blocks: list[tuple[int, int, list[Row]]] = field(default_factory=list)
    """The landmarks, then each curve: the line and the value of its count, and its rows."""
    details: dict[str, Row] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return next((self.details[key][1][0] for key in ("ID", "IMAGE") if key in self.details), "")


def read(source: Source) -> Models:
    specimens = _specimens(source)
    names = [specimen.name for specimen in specimens]
    return Models("specimen", names, lambda place: _landmarks(specimens[place], source))


def _landmarks(specimen: _Specimen, source: Source) -> Reading:
    for number, count, block in specimen.blocks:
        check_count(count, len(block), "point", number, source)
    landmarks, curves = specimen.blocks[0][2], [row for *_, block in specimen.blocks[1:] for row in block]
    parts = {"landmarks": landmarks, "curves": curves, "all": landmarks + curves}
    key = check_choice("--key", source.options.key or ("landmarks" if landmarks else "curves"), parts)
    if source.options.key is None and landmarks and curves:
        source.warn(f"left out {counted(len(curves), 'point')} on curves; say --key all, or --key landmarks")
    known = [(number, cells) for number, cells in parts[key] if not any(map(is_missing, cells))]
    if len(known) < len(parts[key]):
        source.warn(f"passed over {counted(len(parts[key]) - len(known), 'landmark')} marked as missing")
    points = coordinates(known, specimen.dim, source)
    missing = (points == -1).all(axis=1)
    if missing.any() and (points[~missing] >= 0).all() and not missing.all():  # tpsDig's mark among pixels.
        source.warn(f"passed over {counted(int(missing.sum()), 'landmark')} marked as missing by -1")
        points = points[~missing]
    scale = source.options.tps_scale or _scale(specimen, source)
    source.note(f"took {counted(len(points), 'point')}, " + (f"times {scale:g}" if scale else "unscaled"))
    ways = [Way("times its scale" if scale else "without a SCALE", _ONE_SCALE)]
    if source.options.key is None:
        ways.append(Way(f"by its {key}", "choose with --key"))
    return Reading(PointSet(points * (scale or 1)), ways=tuple(ways))


def _scale(specimen: _Specimen, source: Source) -> float | None:
    if "SCALE" not in specimen.details:
        return None
    line, (text,) = specimen.details["SCALE"]
    if not text.strip(",") or is_missing(text):
        source.warn("SCALE has no value, so the points are not scaled", "give it with --tps-scale")
        return None
    if not (is_number(text) and rough_value(text) > 0):
        raise source.error("SCALE must be a positive number", line, remedy="correct it, or say --tps-scale")
    return float(coordinates([(line, [text])], 1, source).item())


def _specimens(source: Source) -> list[_Specimen]:
    found: list[_Specimen] = []
    for number, line in numbered_lines(source):
        setting = re.fullmatch(r"(\w++)\s*+=\s*+(.*)", line.strip().rstrip("; \t"))
        key = setting[1].upper() if setting else ""
        if key in ("LM", "LM3"):
            found.append(_Specimen(3 if key == "LM3" else 2))
        if not found or not line.strip() or line.lstrip().startswith("#"):
            continue
        if setting and key in ("LM", "LM3", "POINTS"):
            found[-1].blocks.append((number, int(setting[2].rstrip(",")), []))
        elif setting:
            found[-1].details[key] = number, [setting[2]]
        else:
            found[-1].blocks[-1][2].append((number, cells_of(line)))
    return found
