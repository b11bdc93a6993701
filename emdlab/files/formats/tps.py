"""Rohlf's TPS: specimens with landmarks, curves and a scale."""

import re
from dataclasses import dataclass, field

from emdlab.errors import check_choice
from emdlab.files.records import cells_of, check_count, choose_model, coordinates, numbered_lines
from emdlab.files.source import Reading, Source, counted
from emdlab.files.tables.rows import Row
from emdlab.geometry.point_set import PointSet


@dataclass
class _Specimen:
    dim: int
    blocks: list[tuple[int, int, list[Row]]] = field(default_factory=list)
    """The landmarks, then each curve: the line and the value of its count, and its rows."""
    details: dict[str, Row] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return next((self.details[key][1][0] for key in ("ID", "IMAGE") if key in self.details), "")


def read(source: Source) -> Reading:
    specimen = choose_model([(found.name, found) for found in _specimens(source)], "specimen", source)
    for number, count, block in specimen.blocks:
        check_count(count, len(block), "point", number, source)
    landmarks, curves = specimen.blocks[0][2], [row for *_, block in specimen.blocks[1:] for row in block]
    parts = {"landmarks": landmarks, "curves": curves, "all": landmarks + curves}
    key = check_choice("--key", source.options.key or ("landmarks" if landmarks else "curves"), parts)
    if source.options.key is None and landmarks and curves:
        source.warn(f"left out {counted(len(curves), 'point')} on curves; say --key all, or --key landmarks")
    points = coordinates(parts[key], specimen.dim, source)
    missing = (points == -1).all(axis=1)
    if missing.any() and (points[~missing] >= 0).all() and not missing.all():  # tpsDig's mark among pixels.
        source.warn(f"passed over {counted(int(missing.sum()), 'landmark')} marked as missing by -1")
        points = points[~missing]
    scale = (
        coordinates([specimen.details["SCALE"]], 1, source).item() if "SCALE" in specimen.details else None
    )
    if scale is not None and scale <= 0:
        raise source.error("SCALE must be positive; correct or remove it", specimen.details["SCALE"][0])
    source.note(
        f"took {counted(len(points), 'point')}, " + (f"times SCALE={scale:g}" if scale else "unscaled")
    )
    return Reading(PointSet(points * (scale or 1)))


def _specimens(source: Source) -> list[_Specimen]:
    found: list[_Specimen] = []
    for number, line in numbered_lines(source):
        setting = re.fullmatch(r"\s*(\w+)\s*=\s*(.*?)[\s;]*", line)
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
