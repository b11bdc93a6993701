"""The command line, in Hydra's override grammar: reading it, and writing it back."""

import glob
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from hydra.core.override_parser.types import Glob

from emdlab.errors import InputError
from emdlab.lab.config.catalog import GROUPS, Catalog
from emdlab.lab.config.composing import quoted
from emdlab.lab.config.interpolation import Tied, escaped
from emdlab.lab.config.values import override_values, parse_override, written_values
from emdlab.lab.config.warning import warn

FLAGS = ("force", "retry", "fail_fast", "optimum", "dry_run", "report")
SETTINGS = ("out", "n_jobs", "time_limit", *FLAGS, "backend", "scale")

_OF_AN_AXIS = ("axes.", "algorithm.", "dataset.")
_IN_PLACE_OF_HYDRAS = {
    "run": "use out=",
    "sweep": "use out=",
    "launcher": "use n_jobs=, or backend=dask for a cluster",
    "sweeper": "list an axis's values, as in n=4,8, or search with `emdlab hunt`",
    "searchpath": "use --config-dir",
}
_WITHOUT_EFFECT = ("mode", "job_logging", "hydra_logging", "output_subdir")
"""Every sweep is a multirun, and writes none of Hydra's files."""


def refuse_hydra(key: str, where: str = "") -> None:
    """Refuse a key of Hydra's own config, unless it asks for what happens anyway."""
    section = key.replace("/", ".").split(".")[1:2] or [""]
    if section[0] not in _WITHOUT_EFFECT:
        remedy = _IN_PLACE_OF_HYDRAS.get(section[0], "leave it out")
        raise InputError(f"{where + ': ' if where else ''}emdlab has its own launcher and no {key}; {remedy}")


def read_command(overrides: Sequence[str], keywords: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of each key. Of a key that is given twice, the last counts."""
    given = [_read(text) for text in overrides]
    for key, value in keywords.items():
        given.append(
            (key, written_values(key, escaped(str(value)) if isinstance(value, PurePath) else value))
        )
    command = {}
    for key, values in given:
        if key.startswith(("hydra.", "hydra/")):
            refuse_hydra(key)
            continue
        bare = key = key.removeprefix("experiment.")
        for prefix in _OF_AN_AXIS:
            bare = bare.removeprefix(prefix)
        key = key if bare == key else key_of_axis(bare)
        several = key in GROUPS and len(values) == 1 and isinstance(values[0], list)  # algorithm=[a,b]
        command[key] = values[0] if several else values
    return command


def key_of_axis(name: str) -> str:
    """How a command names an axis. A parameter that is called like a setting, say `scale`, needs a prefix."""
    return f"axes.{name}" if name in SETTINGS else name


def _read(text: str) -> tuple[str, list[Any]]:
    key, _, value = text.partition("=")
    key = key.lstrip("+")
    if (
        (key == "out" or key.startswith("labels."))
        and value
        and value[0] not in ("'\"" if key == "out" else "'\"{")
    ):
        return key, [value]  # Hydra's grammar rejects ordinary folder names and labels.
    override = parse_override(text)
    key = override.key_or_group
    if override.package is not None:
        warn(f"{text}: a config group has one place here, so @{override.package} has no effect")
    return key, override_values(override)


def unglobbed(key: str, values: list[Any], catalog: Catalog, *, as_pattern: bool = False) -> list[Any]:
    """`glob(...)` matches the names of a config group, and for any other key files.

    With `as_pattern` the key takes a pattern of files as one value, and gets it as that.
    """
    found = []
    for value in values:
        if not isinstance(value, Glob):
            found.append(value)
            continue
        if key in GROUPS or catalog.is_group(key):
            matches, remedy = value.filter(catalog.names(key)), "`emdlab list` shows the names"
        else:
            included, excluded = (
                {
                    file
                    for each in patterns
                    for file in glob.glob(str(Path(each).expanduser()), recursive=True)
                }
                for patterns in (value.include, value.exclude)
            )
            matches, remedy = sorted(included - excluded), f"files are looked for from {Path.cwd()}"
        if not matches:
            raise InputError(f"{key}=glob({','.join(value.include)}) matches nothing; {remedy}")
        if as_pattern and (len(value.include) > 1 or value.exclude):
            raise InputError(
                f"{key} takes one pattern, as in {key}='*.csv'; list other pairs in pairs=LIST.csv"
            )
        found += value.include if as_pattern else matches
    return found


def single(key: str, values: list[Any]) -> Any:
    if len(values) != 1:
        raise InputError(f"{key} is a setting and takes one value, not {len(values)}")
    return values[0]


def spelling(values: list[Any]) -> str:
    """Values in Hydra's grammar."""
    first = values[0]
    if type(first) is int and len(values) > 3 and values == list(range(first, first + len(values))):
        return f"range({first},{first + len(values)})"
    return ",".join(_literal(escaped(value)) for value in values)


def _literal(value: Any) -> str:
    if isinstance(value, Tied):
        return _literal(value.template)
    if isinstance(value, list):
        return f"[{','.join(map(_literal, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, str):
        return value if value.isidentifier() and value.isascii() else quoted(value)
    return "null" if value is None else str(value).lower()
