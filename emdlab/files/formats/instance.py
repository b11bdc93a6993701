"""The JSON files in which `emdlab hunt` saves an instance: two sets, a and b, and notes on them."""

from typing import Any

import numpy as np

from emdlab.errors import InputError
from emdlab.files.source import Models, Reading, Source
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet

FORMAT, FORMAT_VERSION = "emdlab-instance", 1


def is_instance(entries: Any) -> bool:
    return isinstance(entries, dict) and entries.get("format") == FORMAT


def sides(entries: dict[str, Any]) -> tuple[Any, Any]:
    """a and b: point sets, simplex sets, or arrays of whole positions on a circle."""
    if (version := entries.get("format_version")) != FORMAT_VERSION:
        remedy = "upgrade emdlab" if isinstance(version, int) else "format_version must be a number"
        raise InputError(f"it has format {version!r}, and this emdlab reads {FORMAT_VERSION}", remedy=remedy)
    a, b = (_side(name, entries.get(name)) for name in "ab")
    if getattr(a, "dim", 1) != getattr(b, "dim", 1):
        raise InputError("a and b differ in dimension", remedy="give every point as many coordinates")
    return a, b


def _side(name: str, entry: Any) -> Any:
    keys = set(entry) if isinstance(entry, dict) else set()
    if keys - {"weights", "labels"} == {"points"}:
        return PointSet(**entry)
    if keys - {"density"} == {"vertices"}:
        return SimplexSet(**entry)
    if keys == {"positions"} and (positions := np.array(entry["positions"])).dtype.kind == "i":
        return positions
    raise InputError(f"{name} must hold points and weights, vertices and density, or whole positions")


def as_models(entries: dict[str, Any], source: Source) -> Models:
    """The two sets, for the readers of files. They are taken whole, so no option may change them."""
    if idle := sorted({*source.options.given} - {"format", "encoding", "model", "period"}):
        flag = idle[0].replace("_", "-")
        raise source.error(f"--{flag} does not apply to a saved instance", remedy="leave it out")
    shapes = list(sides(entries))
    if any(isinstance(side, np.ndarray) for side in shapes):
        shapes = [PointSet(side) for side in shapes]
        if source.options.period is None:
            period = entries.get("axes", {}).get("period")
            remedy = f"say --period {period}" if period else "give its circumference with --period"
            source.warn("its positions lie on a circle, and are read as on a line", remedy)
    return Models("set", ["a", "b"], lambda place: Reading(shapes[place]), pair=True)
