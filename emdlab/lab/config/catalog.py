"""The YAML files on offer, the package's and the user's."""

import contextlib
import copy
import functools
import importlib
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, cast

import yaml
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from emdlab.errors import InputError, check_choice
from emdlab.lab.config.composing import composed, quoted
from emdlab.lab.config.interpolation import linked
from emdlab.lab.config.warning import warn
from emdlab.lab.config.yaml_checks import check_yaml

COMPONENTS = ("algorithm", "dataset")
GROUPS = ("experiment", *COMPONENTS, "backend", "scale")

_PACKAGE = Path(__file__).resolve().parents[2]
BUILT_IN = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""Inside the package in a wheel, and beside it in a checkout."""

_USERS_MODULES: set[str] = set()
_UNREADABLE = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError, RecursionError)
_PACKAGE_HEADER = re.compile(r"(?:\s*#.*\n)*?\s*#\s*@package\s+(\S+)")
_MEANT_FOR_EMDLAB = re.compile(r"^(axes|blocks|out|n_jobs|time_limit|figures) *:", re.MULTILINE)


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

    def is_included(self, group: str) -> bool:
        """Whether a defaults list in the user's configs or experiments may name this group."""
        entry = re.compile(rf"^defaults *:.*?[\s/{{]{re.escape(group)}(@\S*)? *:", re.MULTILINE | re.DOTALL)
        files = (
            file
            for f in self.folders
            for pattern in ("*", "experiment/**/*")
            for file in f.glob(f"{pattern}.yaml")
        )
        return any(entry.search(file.read_text("utf-8", "replace")) for file in files)

    @property
    def has_foreign_config(self) -> bool:
        """Whether there is a config.yaml with none of the keys that only emdlab's would have.

        The folder may serve a Hydra program of the user's too, and the file be that program's.
        """
        files = [folder / "config.yaml" for folder in self.folders if (folder / "config.yaml").is_file()]
        texts = (file.read_text("utf-8-sig", "replace") for file in files)
        return bool(files) and not any(map(_MEANT_FOR_EMDLAB.search, texts))

    @staticmethod
    def is_shipped(path: str) -> bool:
        return (BUILT_IN / f"{path}.yaml").is_file()

    def names(self, group: str) -> list[str]:
        """The files of a group. A user's algorithm, dataset or experiment may replace a shipped one."""
        files: dict[str, Path] = {}
        for folder in (*self.folders, BUILT_IN):
            for file in (folder / group).rglob("*.yaml"):
                name = file.relative_to(folder / group).with_suffix("").as_posix()
                if "/." in f"/{name}" or files.setdefault(name, file) == file:
                    continue
                if folder != BUILT_IN or group in ("backend", "scale"):
                    raise InputError(f"the {group} {name!r} is defined twice; rename {files[name]}")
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
        if name not in found and name != "config":
            self._refuse_misplaced(name)
            check_choice("config name", name, {*found, "config"})
        for file in (folder / "config.yml" for folder in self.folders if name not in found):
            if file.is_file():
                warn(f"Hydra reads .yaml files only, so {file} is left out; rename it if it is for emdlab")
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
                check_yaml(text, f"{path}.yaml")
                if path.startswith(tuple(f"{group}/" for group in GROUPS)) and self.is_shipped(path):
                    warn(f"{file} takes the place of emdlab's own {path}; rename it to have both")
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
                file = _composed([*self.folders, BUILT_IN], None, f"+{group}@{group}={quoted(name)}")[group]
            if list(file) == [group] and isinstance(file[group], dict):  # As under `# @package _global_`.
                file = file[group]
            around = {key: value for key, value in self.around.items() if key not in file} | {group: file}
            files[name] = file if as_written else {k: linked(file[k], (group, k), around) for k in file}
        return files

    def compose(self, *overrides: str, **files: Iterable[Any]) -> dict[str, Any]:
        """The package's config as written, with the named `files` of each group under its key, by name."""
        if any((folder / group).is_dir() for folder in self.folders for group in ("backend", "scale")):
            config = _composed([BUILT_IN, *self.folders], "config", *overrides)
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


def _composed(folders: Sequence[Path], name: str | None, *overrides: str) -> dict[str, Any]:
    try:
        return composed(folders, name, overrides)
    except _UNREADABLE as error:
        raise InputError(f"cannot read the config: {' '.join(str(error).split())}") from None


def shipped_axes() -> dict[str, Any]:
    """The value of each axis that every experiment starts from."""
    return dict(_built_in()["axes"])


@functools.cache
def _built_in(*overrides: str) -> dict[str, Any]:
    return _composed([BUILT_IN], "config", *overrides)
