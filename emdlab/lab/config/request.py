"""From Hydra overrides to a checked request: its settings, its experiments and their blocks of axes."""

import math
import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Glob

from emdlab.errors import InputError, check_choice, check_positive, suggestion
from emdlab.lab.config.axes import Axes, check_flag, checked, override_values, parse_override, written_values
from emdlab.lab.config.catalog import Catalog, quoted

SETTINGS = ("out", "n_jobs", "time_limit", "force", "retry", "dry_run", "report", "backend", "scale")
COMPONENTS = ("algorithm", "dataset")
_EXPERIMENT_KEYS = (
    "title",
    "description",
    "reproduce",
    "axes",
    "blocks",
    "full",
    "figures",
    "generic_figures",
)
_AXIS_PREFIXES = ("axes.", "experiment.axes.", "algorithm.", "dataset.")


@dataclass(frozen=True)
class Block:
    """A full product of axes. `algorithm` and `dataset` are among them."""

    name: str
    axes: Axes


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    description: str
    generic_figures: bool
    blocks: tuple[Block, ...]
    figures: Any = None
    """The user's own figures, as the YAML file has them. The report reads them."""


@dataclass(frozen=True)
class Request:
    """One command, resolved. `overridden` holds the axes that the command itself set."""

    catalog: Catalog
    settings: dict[str, Any]
    experiments: tuple[Experiment, ...]
    overridden: Axes
    reproduce: bool
    words: tuple[str, ...]
    """The overrides that decide the results: not where they are computed or stored."""
    whole: bool
    """This is `reproduce` with every experiment, algorithm and dataset."""

    @property
    def out(self) -> Path:
        names = "+".join(experiment.name for experiment in self.experiments[:3])
        default = "results" if self.reproduce else f"outputs/{names}"
        return Path(self.settings["out"] or default).expanduser()

    def command(self, experiment: str) -> str:
        """The shell command that repeats one experiment. It names no folder outside the current one."""
        here = Path.cwd().resolve()
        folders = [f.relative_to(here) if f.is_relative_to(here) else f.name for f in self.catalog.folders]
        flags = [word for folder in folders for word in ("--config-dir", str(folder))]
        verb = "reproduce" if self.reproduce else "sweep"
        return shlex.join(["emdlab", verb, *flags, f"experiment={experiment}", *self.words])


def resolve(
    overrides: Sequence[str] = (),
    keywords: Mapping[str, Any] | None = None,
    *,
    config_dirs: Iterable[str | os.PathLike[str]] = (),
    reproduce: bool = False,
) -> Request:
    """Read overrides in Hydra's grammar, and then `keywords`, whose values are Python objects."""
    catalog = Catalog(config_dirs)
    given = dict(_read(text, catalog) for text in overrides)
    given |= {key: written_values(key, value) for key, value in (keywords or {}).items()}
    chosen = given.pop("experiment", None)
    setting_keys = [key for key in given if key.partition(".")[0] in SETTINGS]
    names = chosen or (catalog.names("experiment") if reproduce else [_default_experiment(given, catalog)])
    settings = _settings({key: _single(key, given.pop(key)) for key in setting_keys}, names, catalog)
    files = settings.pop("experiment")
    overridden = {_axis_name(key): checked(_axis_name(key), values) for key, values in given.items()}
    for group in COMPONENTS:
        for name in overridden.get(group, ()):
            catalog.check(group, name)

    experiments = [
        _experiment(name, file, settings, overridden, narrow=reproduce)
        for name, file in files.items()
        if chosen or not reproduce or file.get("reproduce")
    ]
    if not any(experiment.blocks for experiment in experiments):
        raise InputError("no experiment has that algorithm with that dataset; `emdlab sweep` runs any pair")
    words = [f"{key}={_spelling(values)}" for key, values in overridden.items()]
    words += [f"scale={settings['scale']['name']}"] * (settings["scale"]["name"] != "default")
    whole = reproduce and not chosen and not any(group in overridden for group in COMPONENTS)
    kept = tuple(experiment for experiment in experiments if experiment.blocks)
    return Request(catalog, settings, kept, overridden, reproduce, tuple(words), whole)


def _default_experiment(given: Mapping[str, list[Any]], catalog: Catalog) -> str:
    """`distance` if the command asks for no motion, or only for algorithms that take none."""
    files = catalog.load("algorithm", given["algorithm"]) if "algorithm" in given else {}
    still = {file.get("problem") for file in files.values()} == {"distance"}
    return "distance" if still or given.get("under") == ["none"] else "rigid"


def _read(text: str, catalog: Catalog) -> tuple[str, list[Any]]:
    key, _, value = text.partition("=")
    if key == "out" and value and value[0] not in "'\"":  # Hydra's grammar rejects ordinary folder names.
        return key, [value]
    override = parse_override(text)
    key, pattern = override.key_or_group, override.value()
    if key.startswith(("hydra.", "hydra/")):
        raise InputError(f"emdlab has its own launcher and no {key}; use out=, n_jobs= and backend=")
    if not isinstance(pattern, Glob):
        return key, override_values(override)
    matches = pattern.filter(catalog.names(key))
    if not matches:
        raise InputError(f"{text} matches nothing; `emdlab list` shows the names")
    return key, list(matches)


def _axis_name(key: str) -> str:
    return next((key.removeprefix(prefix) for prefix in _AXIS_PREFIXES if key.startswith(prefix)), key)


def _single(key: str, values: list[Any]) -> Any:
    if len(values) != 1:
        raise InputError(f"{key} is a setting and takes one value, not {len(values)}")
    return values[0]


def _spelling(values: list[Any]) -> str:
    """Values in Hydra's grammar."""
    first = values[0]
    if type(first) is int and len(values) > 3 and values == list(range(first, first + len(values))):
        return f"range({first},{first + len(values)})"
    return ",".join(map(_literal, values))


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_literal, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_literal(item)}" for key, item in value.items()) + "}"
    if isinstance(value, str):
        return value if value.isidentifier() and value.isascii() else quoted(value)
    return "null" if value is None else str(value).lower()


def _settings(given: dict[str, Any], experiments: list[str], catalog: Catalog) -> dict[str, Any]:
    backend = catalog.check("backend", given.pop("backend", "joblib"))
    scale = catalog.check("scale", given.pop("scale", "default"))
    settings = catalog.compose(f"backend={quoted(backend)}", f"scale={quoted(scale)}", experiment=experiments)
    settings["scale"]["name"] = scale
    for key, value in given.items():
        group, _, inner = key.partition(".")
        if inner:
            known = settings[group] if group in ("backend", "scale") else {}
            if inner not in known:
                remedy = suggestion(inner, known) if known else f"write {group}=VALUE"
                if key == "backend.address":
                    remedy = "add backend=dask"
                raise InputError(f"unknown setting {key!r}; {remedy}")
            known[inner] = value
        else:
            settings[key] = value
    if "scale.time_limit" in given and "time_limit" not in given:
        settings["time_limit"] = given["scale.time_limit"]
    for flag in ("force", "retry", "dry_run", "report"):
        check_flag(flag, settings[flag])
    if type(settings["n_jobs"]) is not int or settings["n_jobs"] == 0:
        raise InputError(
            f"n_jobs must be a count of workers, or -1 for all cores, not {settings['n_jobs']!r}"
        )
    limit = settings["time_limit"]
    settings["time_limit"] = math.inf if limit in (None, math.inf) else check_positive("time_limit", limit)
    settings["out"] = None if settings["out"] is None else str(settings["out"])
    return settings


def _mapping(what: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise InputError(f"{what} must be a mapping such as {{n: [8, 16]}}, not {value!r}")
    return dict(value or {})


def _experiment(
    name: str, file: dict[str, Any], settings: dict[str, Any], overridden: Axes, *, narrow: bool
) -> Experiment:
    """With `narrow`, an overridden algorithm or dataset selects among a block's own and replaces none."""
    for key in file:
        check_choice(f"key in experiment/{name}.yaml:", key, _EXPERIMENT_KEYS)
    blocks, scale = [], settings["scale"]
    for entry in file.get("blocks") or [{}]:
        own = _mapping(f"a block of the experiment {name}", entry)
        block_name, own_full = str(own.pop("name", "")), own.pop("full", None)
        layers = [settings["axes"], file.get("axes"), own]
        if scale.get("use_full"):
            layers += [file.get("full"), own_full]
        written = {k: v for layer in layers for k, v in _mapping(f"the axes of {name}", layer).items()}
        axes = {key: checked(key, written_values(key, value)) for key, value in written.items()}
        if scale.get("first_values"):
            axes = {key: values[:1] if _numeric(values) else values for key, values in axes.items()}
        for key, values in overridden.items():
            selects = narrow and key in COMPONENTS
            axes[key] = [value for value in axes.get(key, ()) if value in values] if selects else values
        for group in COMPONENTS:
            if group not in axes:
                raise InputError(f"the experiment {name} names no {group}; add {group}=NAME")
        if all(axes.values()):
            blocks.append(Block(block_name, axes))
    title, description = str(file.get("title", name)), str(file.get("description", "")).strip()
    generic = bool(file.get("generic_figures", True))
    return Experiment(name, title, description, generic, tuple(blocks), file.get("figures"))


def _numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)
