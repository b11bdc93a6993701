"""Experiments and the user's config.yaml: the files that may set anything, each read into one form.

Hydra would merge the algorithms that a defaults list names into one node, where a sweep needs them as an
axis. So these files' defaults lists are followed here, by Hydra's rules.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, Self, TypeVar

from emdlab.errors import InputError, suggestion
from emdlab.lab.config.axes import STANDARD
from emdlab.lab.config.catalog import COMPONENTS, GROUPS, Catalog
from emdlab.lab.config.interpolation import linked
from emdlab.lab.config.overrides import SETTINGS, refuse_hydra
from emdlab.lab.config.values import override_values, parse_override
from emdlab.lab.config.warning import warn

Read = TypeVar("Read")

EXPERIMENT_KEYS = (
    "title",
    "paper",
    "description",
    "reproduce",
    "axes",
    "blocks",
    "full",
    "figures",
    "tables",
    "generic_figures",
    "labels",
)


@dataclass
class Document:
    content: dict[str, Any] = field(default_factory=dict)
    """The keys of an experiment, with every axis under `axes`."""
    settings: dict[str, Any] = field(default_factory=dict)
    """By their names on the command line."""
    loose: set[str] = field(default_factory=set)
    """The axes that were written outside `axes`, where a misspelt setting would be."""
    experiments: list[str] = field(default_factory=list)
    """Those that it chooses."""

    def update(self, later: Self) -> Self:
        self.content = _merged(self.content, later.content)
        self.settings |= later.settings
        self.loose |= later.loose
        self.experiments = later.experiments or self.experiments
        return self


def _merged(first: Any, second: Any) -> Any:
    if not isinstance(first, dict) or not isinstance(second, dict):
        return second
    return first | {key: _merged(first.get(key), value) for key, value in second.items()}


def mapping(what: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise InputError(f"{what} must be a mapping such as {{n: [8, 16]}}, not {value!r}")
    return dict(value or {})


def unless_foreign(catalog: Catalog, name: str, read: Callable[[str | None], Read]) -> Read:
    """`read` with the config `name`; or with none, if it is refused and may well be another program's."""
    try:
        return read(name)
    except InputError as error:
        if name != "config" or not catalog.has_foreign_config:
            raise
        try:
            without = read(None)
        except InputError:
            raise error from None
        warn(f"all of config.yaml is left out, since it may be another program's ({error})")
        return without


class _Entry(NamedTuple):
    """An entry of a defaults list."""

    keywords: list[str]
    """`override` and `optional`; or `single`, for an entry that names one file and no choice in a group."""
    group: str
    """From the top of the config folder."""
    package: str | None
    option: Any


class Reader:
    """Reads one experiment with the config around it. `choices` are the command's, by config group."""

    def __init__(self, catalog: Catalog, choices: Mapping[str, Any] | None = None) -> None:
        self._catalog, self._choices = catalog, dict(choices or {})
        self._commanded = set(self._choices)
        self._included: set[str] = set()
        self._experiment: Document | None = None

    def experiment(self, name: str) -> Document:
        return self._file(f"experiment/{self._catalog.check('experiment', name)}")

    def config(self, name: str | None, experiment: str | None = None, *, above: bool = False) -> Document:
        """The user's config, and the experiment: where the defaults list has it, or else after the config.

        With `above` it comes first, since nobody asked for it.
        """
        path = str(name)
        folders = [folder for folder in self._catalog.folders if name and (folder / f"{path}.yaml").is_file()]
        for folder in folders if experiment else ():
            entries = _entries(self._catalog.read(path, folder)[1], path)
            if any(entry.group == "experiment" for entry in entries):  # Then the config is the outer file.
                self._take_overrides(entries)
        self._experiment = self.experiment(experiment) if experiment else None
        whole = Document()
        for folder in folders:
            whole.update(self._file(path, folder=folder, anywhere=True))
        if self._experiment is not None:
            whole = self._experiment.update(whole) if above else whole.update(self._experiment)
        for group, option in self._choices.items():
            if group not in (*GROUPS, *self._included) and isinstance(option, str):
                whole.update(self._file(f"{group}/{option}", group.split("/"), anywhere=True))
        return whole

    def _file(
        self,
        path: str,
        package: Sequence[str] = (),
        *,
        placed: bool = False,
        anywhere: bool = False,
        within: tuple[str, ...] = (),
        folder: Path | None = None,
    ) -> Document:
        """`placed`: the package is the defaults list's, which beats the file's header. With `anywhere`, a key
        of no other meaning is an axis."""
        if path in within:
            raise InputError(f"{path}.yaml includes itself; correct its defaults list")
        header, body = self._catalog.read(path, folder)
        where = f"{path}.yaml"
        if header is not None and not placed:
            package, anywhere = _package(header, [], path), anywhere or header.startswith("_global_")
        package, parsed = list(package), _entries(body, path)
        for key in reversed(package):
            body = {key: body}
        own = _sorted(body, where, anywhere or bool(package))
        # The first choice that is made in a group stands. So, as in Hydra, a file's overrides come before
        # the files that it includes, the list is read from its end, and what interpolates a choice waits.
        self._take_overrides(parsed)
        order = sorted(range(len(parsed)), key=lambda at: ("${" in str(parsed[at].option), -at))
        parts = {
            at: own
            if parsed[at].option == "_self_"
            else self._include(parsed[at], path, package, anywhere, (*within, path))
            for at in order
        }
        whole = Document()
        for at in sorted(parts):
            whole.update(parts[at])
        return whole

    def _take_overrides(self, entries: list[_Entry]) -> None:
        for entry in reversed(entries):
            if "override" in entry.keywords and not entry.group.startswith("hydra/"):
                self._choices.setdefault(entry.group, entry.option)

    def _include(
        self, entry: _Entry, path: str, package: list[str], anywhere: bool, within: tuple[str, ...]
    ) -> Document:
        """What one entry of the defaults list of the file `path` brings in."""
        (keywords, group, target, option), whole = entry, Document()
        if group.startswith("hydra/"):
            refuse_hydra(group, f"{path}.yaml")
            return whole
        if "single" not in keywords:
            if group not in self._commanded or group not in COMPONENTS:  # `reproduce` selects among these.
                option = self._chosen(group, option, f"{path}.yaml")
            if group in GROUPS and not (group == "experiment" and path.startswith("experiment/")):
                return self._choice(group, option)
            if "override" in keywords:
                return whole
            self._included.add(group)
        relative, home = PurePosixPath(group).parts, PurePosixPath(path).parent.parts
        nested = relative[len(home) :] if relative[: len(home)] == home else relative
        names = option if isinstance(option, list) else [option] * (option is not None)
        parts = []
        for name in reversed(names):
            file = f"{group}/{name}".lstrip("/").removesuffix(".yaml")
            if "optional" not in keywords or self._catalog.find(file) is not None:
                inner = [*package, *nested] if target is None else _package(target, package, file)
                parts.append(
                    self._file(file, inner, placed=target is not None, anywhere=anywhere, within=within)
                )
        for part in reversed(parts):
            whole.update(part)
        return whole

    def _chosen(self, group: str, option: Any, where: str) -> Any:
        if "${" not in str(option) or group in self._choices:
            option = self._choices.get(group, option)
        else:
            single = {key: value for key, value in self._choices.items() if isinstance(value, str)}
            for name in re.findall(r"\$\{([\w/]+)\}", option):
                if name not in single:
                    raise InputError(
                        f"{where}: {option} needs one {name}; set what depends on it in `blocks`"
                    )
                option = option.replace(f"${{{name}}}", single[name])
            option = linked(option, (group,), {})
        if option == "???":
            raise InputError(f"{where} leaves {group} open; add {group}=NAME")
        self._choices.setdefault(group, option)
        return option

    def _choice(self, group: str, option: Any) -> Document:
        if group == "experiment" and self._experiment is not None:
            chosen, self._experiment = self._experiment, None
            return chosen
        return Document() if option in (None, "???") else _sorted({group: option}, "", True)


def _entries(body: dict[str, Any], path: str) -> list[_Entry]:
    """Take the defaults list out of a file's contents. The file itself is last unless it is listed."""
    entries = body.pop("defaults", None) or []
    if not isinstance(entries, list):
        raise InputError(f"{path}.yaml: defaults must be a list, as in `defaults: [_self_, {{scale: full}}]`")
    return [_entry(entry, path) for entry in (entries if "_self_" in entries else [*entries, "_self_"])]


def _entry(entry: Any, path: str) -> _Entry:
    if isinstance(entry, str):
        file, at, target = entry.partition("@")
        group, slash, option = file.rpartition("/")
        keywords, group = ["single"], group or slash
    elif isinstance(entry, dict) and len(entry) == 1:
        ((key, option),) = entry.items()
        *keywords, last = str(key).split()
        group, at, target = last.partition("@")
    else:
        raise InputError(f"{path}.yaml: {entry!r} is no entry of a defaults list; write `- group: name`")
    if not group.startswith(("/", "hydra/")) and group not in GROUPS:
        group = str(PurePosixPath(path).parent / group)
    return _Entry(keywords, "" if group == "." else group.lstrip("/"), target if at else None, option)


def _package(written: str, here: list[str], path: str) -> list[str]:
    """Where a file's contents go. An experiment's package is as good as the top."""
    keys = written.replace("_group_", ".".join(PurePosixPath(path).parent.parts)).split(".")
    keys = keys[1:] if keys[0] == "_global_" else [*here, *(key for key in keys if key not in ("_here_", ""))]
    return keys[keys[:1] == ["experiment"] :]


def _is_an_axis(key: str, value: Any) -> bool:
    """`labels` and `tables` may be parameters of a user's function, as in `tables: [4, 8]`."""
    entries = value if key == "tables" and isinstance(value, list) else [value]
    return key in ("labels", "tables") and not all(isinstance(entry, dict) for entry in entries)


def _sorted(body: Mapping[str, Any], where: str, anywhere: bool) -> Document:
    """A file's own keys, each in its place."""
    document, axes = Document(), dict[str, Any]()
    for key, value in body.items():
        if key == "axes":
            axes |= mapping(f"{where}: axes", value)
        elif key in EXPERIMENT_KEYS and not (anywhere and _is_an_axis(key, value)):
            document.content[key] = value
        elif key == "experiment":
            if isinstance(value, dict):
                document.update(_sorted(value, where, anywhere))
            elif value is not None:
                document.experiments = value if isinstance(value, list) else [value]
        elif key == "hunt" and isinstance(value, dict):
            raise InputError(f"{where}: a hunt's effort is set on the command line, as in hunt.starts=4")
        elif key == "hydra":
            document.update(_sorted(_sweeper_params(value, where), where, True))
        elif key in SETTINGS:
            nested = (
                {f"{key}.{name}": item for name, item in value.items()} if isinstance(value, dict) else {}
            )
            document.settings |= nested or {key: value}
        elif key in COMPONENTS and isinstance(value, dict):
            if "_target_" in value:
                raise InputError(f"{where}: move this {key} to {key}/NAME.yaml, and write `{key}: NAME`")
            axes |= value
            document.loose |= value.keys()
        elif anywhere:
            axes[key] = value
            document.loose.add(key)
        else:
            known = (*EXPERIMENT_KEYS, *SETTINGS)
            remedy = "put it under `axes`" if key in (*STANDARD, *COMPONENTS) else suggestion(key, known)
            raise InputError(f"unknown key in {where}: {key!r}; {remedy}")
    return document.update(Document({"axes": axes}))


def _sweeper_params(node: Any, where: str) -> dict[str, Any]:
    """Of Hydra's own config, `sweeper.params` gives axes."""
    keys: dict[str, Any] = {}
    for section, inner in mapping(f"{where}: hydra", node).items():
        for name, value in inner.items() if isinstance(inner, dict) else [("", inner)]:
            if (section, name) != ("sweeper", "params"):
                refuse_hydra(f"hydra.{section}.{name}".rstrip("."), where)
                continue
            for key, text in mapping(f"{where}: hydra.sweeper.params", value).items():
                override = parse_override(f"{key}={text}")
                name = override.key_or_group.rpartition(".")[2]
                globbed = str(text).startswith("glob(")
                keys[name] = text if globbed or name in SETTINGS else override_values(override)
    return keys
