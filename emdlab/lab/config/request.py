"""From Hydra overrides to a checked request: its settings, its experiments and their blocks of axes."""

import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emdlab.errors import InputError
from emdlab.lab.config.axes import Axes, as_number, checked
from emdlab.lab.config.catalog import COMPONENTS, GROUPS, Catalog
from emdlab.lab.config.composing import quoted
from emdlab.lab.config.documents import Document, Reader, mapping, unless_foreign
from emdlab.lab.config.figures import checked_figures
from emdlab.lab.config.interpolation import Place, linked, referred_to
from emdlab.lab.config.labels import checked_labels
from emdlab.lab.config.overrides import SETTINGS, key_of_axis, read_command, single, spelling, unglobbed
from emdlab.lab.config.settings import checked_settings, common_settings, written_settings
from emdlab.lab.config.tables import checked_tables
from emdlab.lab.config.values import as_text, written_values

_PATTERNS = {"a": "files", "b": "files", "found": "hunted"}
"""The axes that take a pattern of files as one value, and a word in the names of the datasets that do."""


@dataclass(frozen=True)
class Block:
    """A full product of axes. `algorithm` and `dataset` are among them."""

    name: str
    axes: Axes
    overridden: bool = False
    """The command has replaced an axis that the block sets itself, so it may repeat another block's runs."""


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    description: str
    generic_figures: bool
    blocks: tuple[Block, ...]
    figures: Any = None
    """The user's own figures, by name, for the report."""
    time_limit: float | None = None
    """Its own, where experiments that are swept together differ."""
    helpers: tuple[str, ...] = ()
    """The axes that no function need take, since interpolations refer to them."""
    defaults: tuple[str, ...] = ()
    """The axes that may be meant for other sweeps, such as those of the user's config. One that is also
    `loose` comes from a config.yaml that may be another program's."""
    loose: tuple[str, ...] = ()
    """The axes that were written outside `axes`, where a misspelt setting would be."""
    optimum: bool = True
    """Whether the optimum of each instance is searched for."""
    labels: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What the key `labels` says of algorithms and datasets, by name."""
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The user's own tables, by name, for the report."""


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
    only_run: str | None = None
    """The id of the one run that is to be kept of all that the axes make."""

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
    given = read_command(overrides, keywords or {})
    config = catalog.check_config(single("config_name", given.pop("config_name", ["config"])))
    if given.get("experiment") == [None]:
        del given["experiment"]
    return unless_foreign(catalog, config, lambda name: _request(catalog, name, dict(given), reproduce))


def _is_choice(key: str, values: list[Any], catalog: Catalog) -> bool:
    """Whether a key of the command chooses in a config group.

    A folder of the user's may only share its name with a parameter. It is a group if a defaults list says
    so, or if the one value is among its files.
    """
    if key in GROUPS or not catalog.is_group(key):
        return key in GROUPS
    return catalog.is_included(key) or (len(values) == 1 and _option(key, values[0]) in catalog.names(key))


def _request(catalog: Catalog, config: str | None, given: Axes, reproduce: bool) -> Request:
    """`config` names the user's main config, and `given` has the command's other keys."""
    groups = [key for key in given if _is_choice(key, given[key], catalog)]
    given |= {key: [_option(key, name) for name in unglobbed(key, given[key], catalog)] for key in groups}
    choices = {key: given[key][0] if len(given[key]) == 1 else given[key] for key in groups}
    words = [] if config in (None, "config") else [f"config_name={quoted(str(config))}"]
    for key in (key for key in groups if key not in GROUPS):
        words.append(f"{key}={spelling([catalog.check(key, single(key, given.pop(key)))])}")
    commanded = {key: single(key, given.pop(key)) for key in list(given) if key.partition(".")[0] in SETTINGS}
    labels = _commanded_labels(given)
    only_run = str(single("only_run", given.pop("only_run"))) if "only_run" in given else None
    words += [f"only_run={only_run}"] * bool(only_run)
    given = {key.removeprefix("axes."): values for key, values in given.items()}

    base = Reader(catalog, choices).config(config)
    chosen = given.pop("experiment", None) or ([] if reproduce else base.experiments)
    names = chosen or (
        catalog.names("experiment") if reproduce else [_default_experiment(given, base, catalog)]
    )
    if reproduce and not chosen:
        names = [name for name in names if Reader(catalog).experiment(name).content.get("reproduce")]
    resolved = []
    for name in dict.fromkeys(names):
        document = Reader(catalog, choices).config(config, name, above=not (chosen or reproduce))
        shared = base.content.get("axes", {}).keys() - base.loose
        if not (chosen or reproduce) and base.content.get("axes", {}).keys() & set(COMPONENTS):
            shared = document.content["axes"].keys() - base.loose
        if config == "config" and catalog.has_foreign_config:
            shared |= base.loose
        if labels:
            document.update(Document({"labels": labels}))
        written = written_settings(document.settings, commanded, catalog)
        resolved.append(_Resolver(name, document, written, catalog).resolve(given, shared, narrow=reproduce))
    kept = [each for each in resolved if each[0].blocks]
    if not kept:
        raise InputError("no experiment has that algorithm with that dataset; `emdlab sweep` runs any pair")

    settings = common_settings({experiment.name: own for experiment, own, _ in kept})
    overridden = kept[0][2]
    words += [f"{key_of_axis(key)}={spelling(values)}" for key, values in overridden.items()]
    if "scale" in commanded and (commanded["scale"] != "default" or "scale" in document.settings):
        words.append(f"scale={commanded['scale']}")
    if "optimum" in commanded:
        words.append(f"optimum={spelling([commanded['optimum']])}")
    whole = reproduce and not chosen and not any(group in overridden for group in COMPONENTS)
    experiments = tuple(experiment for experiment, *_ in kept)
    return Request(
        catalog, settings, experiments, overridden, reproduce, tuple(words), whole and not only_run, only_run
    )


def _commanded_labels(given: Axes) -> dict[str, Any]:
    """Take `labels.NAME=TEXT` and `labels={NAME:TEXT}` out of the command. Any other `labels=` is an axis."""
    is_mapping = [type(value) for value in given.get("labels", ())] == [dict]
    labels: dict[str, Any] = given.pop("labels")[0] if is_mapping else {}
    for key in [key for key in given if key.startswith("labels.")]:
        labels[key.removeprefix("labels.")] = single(key, given.pop(key))
    return labels


def _option(group: str, name: Any) -> Any:
    """A file's name in a config group. It is chosen before there is a config to refer to."""
    name = linked(name, (group,), {}, ties=False)
    return name.removesuffix(".yaml") if isinstance(name, str) else name


def _default_experiment(given: Axes, base: Document, catalog: Catalog) -> str:
    """`distance` if the command asks for no motion, or only for algorithms that take none."""
    asked = {key: written_values(key, value) for key, value in base.content.get("axes", {}).items()} | given
    names = unglobbed("algorithm", asked.get("algorithm", []), catalog)
    files = catalog.load("algorithm", names) if names and "${" not in repr(names) else {}
    still = {file.get("problem") for file in files.values()} == {"distance"}
    return "distance" if still or asked.get("under") == ["none"] else "rigid"


class _Resolver:
    """One experiment, from what its files and the command say to its blocks and its settings."""

    def __init__(self, name: str, document: Document, settings: dict[str, Any], catalog: Catalog) -> None:
        self._name, self._document, self._settings, self._catalog = name, document, settings, catalog
        axes = dict(settings["axes"])
        for key, value in document.content.get("axes", {}).items():
            # An axis that refers to itself, as `n: ["${axes.n}", 16]` does, means the package's value.
            inherits = key in axes and f"${{axes.{key}}}" in repr(value)
            axes[key] = linked(value, ("axes", key), settings, ties=False) if inherits else value
        self._file = document.content | {"axes": axes}
        self._config = {**axes, **settings, **self._file, "experiment": self._file, "_experiment_": name}
        catalog.around = self._config

    def resolve(
        self, given: Axes, shared: set[str], *, narrow: bool
    ) -> tuple[Experiment, dict[str, Any], Axes]:
        """With `narrow`, an overridden algorithm or dataset selects among a block's own and replaces none."""
        name, file = self._name, self._file
        entries = self._constant("blocks") if isinstance(file.get("blocks"), str) else file.get("blocks")
        if not isinstance(entries, list | None):
            raise InputError(f"the blocks of {name} must be a list, as in `blocks: [{{name: small, n: 4}}]`")
        blocks, overridden = [], Axes()
        for at, entry in enumerate(entries or [None]):
            own = mapping(f"a block of the experiment {name}", entry)
            axes, overridden = self._axes(at, own, given, narrow)
            if all(axes.values()):
                called = linked(own.get("name", ""), ("blocks", at, "name"), self._config, ties=False)
                replaced = given.keys() - set(COMPONENTS if narrow else ())
                own_axes = {*own, *mapping(f"the axes of {name}", own.get("full"))}
                blocks.append(Block(str(called), axes, overridden=bool(replaced & own_axes)))
        settings = checked_settings(self._settings, self._config, [block.axes for block in blocks])
        experiment = Experiment(
            name,
            title=str(self._constant("title", name)),
            description=str(self._constant("description", "")).strip(),
            generic_figures=bool(self._constant("generic_figures", True)),
            blocks=tuple(blocks),
            figures=checked_figures(
                self._constant("figures"), f"experiment/{name}.yaml", self._catalog.folders
            ),
            time_limit=settings["time_limit"],
            helpers=tuple(sorted(referred_to([file, self._settings, given]) - set(SETTINGS))),
            defaults=tuple(sorted(map(str, shared))),
            loose=tuple(sorted(map(str, self._document.loose))),
            optimum=settings["optimum"],
            tables=checked_tables(self._constant("tables"), f"experiment/{name}.yaml"),
            labels=checked_labels(mapping(f"the labels of {name}", self._constant("labels")), self._catalog),
        )
        return experiment, settings, overridden

    def _constant(self, key: str, default: Any = None) -> Any:
        return linked(self._file.get(key, default), (key,), self._config, ties=False)

    def _axes(self, at: int, block: dict[str, Any], given: Axes, narrow: bool) -> tuple[Axes, Axes]:
        """A block's axes, and those of them that the command set."""
        scale = self._settings["scale"]
        layers: dict[Place, Any] = {
            ("axes",): self._file["axes"],
            ("blocks", at): {key: value for key, value in block.items() if key not in ("name", "full")},
        }
        if scale.get("use_full"):
            layers |= {("full",): self._file.get("full"), ("blocks", at, "full"): block.get("full")}
        written = {
            key: (place, value)
            for place, layer in layers.items()
            for key, value in mapping(f"the axes of {self._name}", layer).items()
        }
        axes: Axes = {}
        overridden: Axes = {}
        for key in dict.fromkeys([*COMPONENTS, *written, *given]):
            selects = narrow and key in COMPONENTS
            if key in written and (selects or key not in given):
                place, value = written[key]
                axes[key] = self._values(key, value, place, axes)
                if scale.get("first_values") and all(type(each) in (int, float) for each in axes[key]):
                    axes[key] = axes[key][:1]
            if key in given:
                overridden[key] = self._values(key, given[key], ("axes",), axes)
                kept = [value for value in axes.get(key, ()) if value in overridden[key]]
                axes[key] = kept if selects else overridden[key]
            if key not in axes:
                raise InputError(f"the experiment {self._name} names no {key}; add {key}=NAME")
        for group in overridden.keys() & set(COMPONENTS):
            for name in overridden[group]:
                self._catalog.check(group, name)
        order = dict.fromkeys([*written, *given])
        return {key: axes[key] for key in order if key in axes}, {key: overridden[key] for key in given}

    def _values(self, key: str, written: Any, place: Place, so_far: Axes) -> list[Any]:
        def link(value: Any) -> Any:
            if "${" not in repr(value):
                return value
            return as_number(key, linked(value, (*place, key), self._config, ties=key not in COMPONENTS))

        if isinstance(written, list):
            values = [link(value) for value in written]
            if (
                key == "scale_range"
                and len(values) == 2
                and not any(isinstance(v, list | None) for v in written)
            ):
                values = [link(written)]  # One pair, not a sweep over its ends.
        else:
            values = written_values(key, link(written))
        as_pattern = key in _PATTERNS and all(_PATTERNS[key] in str(name) for name in so_far["dataset"])
        try:
            values = unglobbed(key, values, self._catalog, as_pattern=as_pattern)
        except InputError as error:
            if not isinstance(written, str) or key in (*COMPONENTS, *_PATTERNS):
                raise
            values = [as_text(key, written, error)]
        return checked(key, values)
