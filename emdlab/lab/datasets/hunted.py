"""The instances that `emdlab hunt` saves, one to a JSON file, and those that the package keeps."""

import fnmatch
import glob
import json
from pathlib import Path
from typing import Any

from emdlab.errors import InputError, suggestion
from emdlab.files.formats.instance import FORMAT, FORMAT_VERSION, is_instance, sides
from emdlab.files.source import ReadOptions, Source
from emdlab.files.text import read_text
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.lab.model import Instance
from emdlab.lab.store.fingerprint import digest

KEPT = Path(__file__).with_name("worst_found")
DATASETS = {"points": "hunted", "shapes": "hunted_shapes", "circle": "hunted_circle"}
"""The dataset that reads each kind of data."""


def as_json(instance: Instance, data: str, notes: dict[str, Any]) -> bytes:
    """A file's contents, with a line for each entry. Every number reads back to the same bits."""
    entries = {"format": FORMAT, "format_version": FORMAT_VERSION, "data": data, **notes}
    entries |= {"a": _written(instance.a), "b": _written(instance.b)}
    lines = (f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in entries.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _written(side: Any) -> dict[str, Any]:
    if isinstance(side, PointSet):
        labels = {} if side.labels is None else {"labels": side.labels.tolist()}
        return {"points": side.points.tolist(), "weights": side.weights.tolist(), **labels}
    if isinstance(side, SimplexSet):
        return {"vertices": side.vertices.tolist(), "density": side.density.tolist()}
    return {"positions": side.tolist()}


def read_record(record: str) -> tuple[Instance, dict[str, Any]]:
    """Open an instance that `emdlab hunt` saved.

    Parameters
    ----------
    record : str
        The absolute path of its JSON file, or the name of an instance that the package keeps.

    Returns
    -------
    instance : Instance
        The two sets.
    entries : dict
        All that the file holds, such as the `command` that found it and what was `measured`.

    Raises
    ------
    InputError
        If the file cannot be read, is no saved instance, or has a later format.

    Examples
    --------
    >>> from emdlab.lab.datasets.hunted import read_record
    >>> instance, entries = read_record("reference_point_translation_2d")
    >>> instance.a.dim, entries["algorithm"], entries["measured"]["ratio"] > 1.99
    (2, 'reference_point', True)
    """
    source = Source(
        Path(record) if Path(record).is_absolute() else KEPT / f"{record}.json", ReadOptions(), print
    )
    with source.parsing("JSON"):
        try:
            entries = json.loads(read_text(source))
        except json.JSONDecodeError as error:
            raise source.error(f"this is not JSON ({error.msg}); correct it", error.lineno) from None
        if not is_instance(entries):
            raise InputError("this is no instance that `emdlab hunt` saved; other files go to dataset=files")
        a, b = sides(entries)
    return Instance(a, b), entries


def _named(found: str) -> list[str]:
    kept, given = sorted(file.stem for file in KEPT.glob("*.json")), Path(found).expanduser()
    if names := fnmatch.filter(kept, found):
        return names
    if given.exists():
        files = sorted(given.glob("*.json")) if given.is_dir() else [given]
    else:
        files = sorted(map(Path, glob.glob(str(given))))
    if not files:
        raise InputError(f"no saved instance matches {found}; check the path, or {suggestion(found, kept)}")
    return [str(file.absolute()) for file in files]


def records(found: str = "*", kind: str = "points") -> list[dict[str, str]]:
    """`found` is a file, a folder, or a pattern of files or of the package's own names.

    The checksum is of the two sets, so that runs are redone when these change and only then.
    """
    read = {record: read_record(record)[1] for record in _named(str(found))}
    return [
        {"record": record, "checksum": digest(entries["a"], entries["b"])[:12]}
        for record, entries in read.items()
        if entries.get("data", "points") == kind
    ]


def hunted(record: str, checksum: str) -> Instance:
    return read_record(record)[0]
