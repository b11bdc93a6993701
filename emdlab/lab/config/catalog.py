"""The YAML files on offer, the package's and the user's."""

import contextlib
import copy
import functools
import importlib
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from emdlab.errors import InputError, check_choice
from emdlab.lab.config.interpolation import linked

COMPONENTS = ("algorithm", "dataset")
GROUPS = ("experiment", *COMPONENTS, "backend", "scale")

_PACKAGE = Path(__file__).resolve().parents[2]
BUILT_IN = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""Inside the package in a wheel, and beside it in a checkout."""

_USERS_MODULES: set[str] = set()
_UNREADABLE = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError)
_PACKAGE_HEADER = re.compile(r"(?:\s*#.*\n)*?\s*#\s*@package\s+(\S+)")
_TAKE_COMMAS = ("title", "description", "paper", "name", "label", "columns", "figures", "hydra", "out")


def quoted(text: str) -> str:
    """Text as one value of Hydra's grammar."""
    return "'" + text.replace("'", "\\'") + "'"


class Catalog:
    """The config groups of the package and of the user's folders."""

    def __init__(self, config_dirs: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.folders = tuple(dict.fromkeys(Path(folder).expanduser().resolve() for folder in config_dirs))
        self.around: dict[str, Any] = {}
        """What the interpolations in an algorithm's or a dataset's file may refer to."""
        for folder in self.folders:
            if not any((folder / group).is_dir() for group in GROUPS) and not any(folder.glob("*.yaml")):
                cause = "has none of the folders " + ", ".join(GROUPS) if folder.is_dir() else "is no folder"
                raise InputError(f"the config folder {folder} {cause}; it should hold algorithm/NAME.yaml")

    def is_group(self, key: str) -> bool:
        """Whether the user has a config group of this name, besides the package's."""
        return key not in GROUPS and any(any((folder / key).glob("*.yaml")) for folder in self.folders)

    def names(self, group: str) -> list[str]:
        files: dict[str, Path] = {}
        for folder in (BUILT_IN, *self.folders):
            for file in (folder / group).rglob("*.yaml"):
                name = file.relative_to(folder / group).with_suffix("").as_posix()
                if "/." not in f"/{name}" and files.setdefault(name, file) != file:
                    raise InputError(f"the {group} {name!r} is defined twice; rename {file}")
        return sorted(files)

    def check(self, group: str, name: Any) -> str:
        names = self.names(group)
        if name not in names:
            self._refuse_misplaced(f"{group}/{name}")
        return check_choice(group, name, names)

    def _refuse_misplaced(self, path: str) -> None:
        for folder in self.folders:
            if os.path.isfile(folder / f"{path}.yml"):
                raise InputError(f"Hydra reads .yaml files only; rename {folder / path}.yml")
        for folder in map(Path, (".", "conf", "configs")):
            if os.path.isfile(f"{folder}/{path}.yaml") and folder.resolve() not in (
                BUILT_IN,
                *self.folders,
            ):
                raise InputError(
                    f"{folder}/{path}.yaml is outside the config folders; add --config-dir {folder}"
                )

    def check_config(self, name: Any) -> str:
        """The name of the user's main config. The usual one need not exist."""
        name = str(name).removesuffix(".yaml")
        found = sorted({file.stem for folder in self.folders for file in folder.glob("*.yaml")})
        if name not in found and (
            name != "config" or any((f / "config.yml").is_file() for f in self.folders)
        ):
            self._refuse_misplaced(name)
            check_choice("config name", name, {*found, "config"})
        return name

    def find(self, path: str) -> Path | None:
        files = (folder / f"{path}.yaml" for folder in (*self.folders, BUILT_IN))
        return next((file for file in files if file.is_file()), None)

    def read(self, path: str, folder: Path | None = None) -> tuple[str | None, dict[str, Any]]:
        """The package in one file's header, if it has one, and its contents as written."""
        file = folder / f"{path}.yaml" if folder else self.find(path)
        if file is None:
            raise InputError(f"a defaults list names {path}, and no config folder has {path}.yaml")
        try:
            text = file.read_text("utf-8-sig")
            if not file.is_relative_to(BUILT_IN):
                _refuse_commas(yaml.compose(text, yaml.SafeLoader), f"{path}.yaml")
            contents = OmegaConf.to_container(OmegaConf.create(text))
        except InputError:
            raise
        except (*_UNREADABLE, AssertionError) as error:
            raise InputError(f"cannot read the config {path}.yaml: {' '.join(str(error).split())}") from None
        if not isinstance(contents, dict):
            raise InputError(f"{path}.yaml must hold keys and values, not a list")
        header = _PACKAGE_HEADER.match(text)
        return header[1] if header else None, cast(dict[str, Any], contents)

    def load(
        self, group: str, names: Iterable[Any], *, as_written: bool = False
    ) -> dict[str, dict[str, Any]]:
        """The contents of some algorithms' or datasets' files, by name."""
        files, known = {}, self.names(group)
        for name in dict.fromkeys(names):
            _, file = self.read(f"{group}/{name if name in known else self.check(group, name)}")
            if "defaults" in file:
                file = _composed(self.folders, f"+{group}@{group}={quoted(name)}")[group]
            if list(file) == [group] and isinstance(file[group], dict):  # As under `# @package _global_`.
                file = file[group]
            around = {key: value for key, value in self.around.items() if key not in file} | {group: file}
            files[name] = file if as_written else {k: linked(file[k], (group, k), around) for k in file}
        return files

    def compose(self, *overrides: str, **files: Iterable[Any]) -> dict[str, Any]:
        """The package's config as written, with the named `files` of each group under its key, by name."""
        if any((folder / group).is_dir() for folder in self.folders for group in ("backend", "scale")):
            config = _composed(self.folders, *overrides)
        else:
            config = copy.deepcopy(_built_in(*overrides))
        self.around = config | self.around
        return config | {group: self.load(group, names) for group, names in files.items()}

    @contextlib.contextmanager
    def importable(self, *, afresh: bool = True) -> Iterator[None]:
        """Let the user's modules be imported. `afresh` forgets earlier imports, so that edits are seen."""
        if afresh:
            while _USERS_MODULES:
                sys.modules.pop(_USERS_MODULES.pop(), None)
            importlib.invalidate_caches()
        added, before = [str(folder) for folder in self.folders], set(sys.modules if self.folders else ())
        sys.path[:0] = added
        try:
            yield
        finally:
            for folder in added:
                sys.path.remove(folder)
            if added:
                _USERS_MODULES.update(filter(self._holds, set(sys.modules) - before))

    def _holds(self, module: str) -> bool:
        top = module.partition(".")[0]
        file = Path(getattr(sys.modules[module], "__file__", None) or "")
        homes = (folder / (top + end) for folder in self.folders for end in ("", ".py"))
        return top != "emdlab" and any(file.is_relative_to(home) for home in homes)


def _composed(folders: Sequence[Path], *overrides: str) -> dict[str, Any]:
    search_path = ",".join(quoted(f"file://{folder.as_posix()}") for folder in folders)
    callers_hydra = GlobalHydra.instance().hydra  # A sweep may start inside another Hydra program.
    GlobalHydra.instance().clear()
    try:
        with hydra.initialize_config_dir(str(BUILT_IN), version_base="1.3"):
            config = hydra.compose("config", [*overrides, f"hydra.searchpath=[{search_path}]"])
            return cast(dict[str, Any], OmegaConf.to_container(config))
    except _UNREADABLE as error:
        raise InputError(f"cannot read the config: {' '.join(str(error).split())}") from None
    finally:
        GlobalHydra.instance().hydra = callers_hydra


@functools.cache
def _built_in(*overrides: str) -> dict[str, Any]:
    return _composed((), *overrides)


def _refuse_commas(node: yaml.Node | None, where: str) -> None:
    """What sweeps on the command line is one string in YAML, or between braces a value and a stray key."""
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _refuse_commas(item, where)
    if not isinstance(node, yaml.MappingNode):
        return
    for at, (key, value) in enumerate(node.value):
        if key.value in _TAKE_COMMAS:
            continue
        _refuse_commas(value, where)
        if isinstance(value, yaml.ScalarNode) and value.style is None and value.value:
            strays = itertools.takewhile(_lacks_colon, (later for later, _ in node.value[at + 1 :]))
            text = ",".join([value.value, *(str(stray.value) for stray in strays)])
            if re.fullmatch(r"[\w.+-]+(,[\w.+-]+)+|[\d.e+-]+(\s*,\s*[\d.e+-]+)+", text):
                listed = f"{key.value}: [{', '.join(map(str.strip, text.split(',')))}]"
                place = " in an experiment's axes" * where.startswith(COMPONENTS)
                raise InputError(
                    f"{where}, line {value.start_mark.line + 1}: commas make no sweep in YAML; "
                    f"write `{listed}`{place}, or put one text in quotes"
                )


def _lacks_colon(key: yaml.Node) -> bool:
    return not (key.end_mark.buffer or "")[key.end_mark.pointer :].lstrip().startswith(":")
