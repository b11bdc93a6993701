"""The YAML files on offer, the package's and the user's, composed by Hydra."""

import contextlib
import importlib
import os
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

GROUPS = ("experiment", "algorithm", "dataset", "backend", "scale")

_PACKAGE = Path(__file__).resolve().parents[2]
BUILT_IN = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""Inside the package in a wheel, and beside it in a checkout."""

_USERS_MODULES: set[str] = set()


def quoted(text: str) -> str:
    """Text as one value of Hydra's grammar."""
    return "'" + text.replace("'", "\\'") + "'"


class Catalog:
    """The config groups of the package and of the user's folders."""

    def __init__(self, config_dirs: Iterable[str | os.PathLike[str]] = ()) -> None:
        self.folders = tuple(dict.fromkeys(Path(folder).expanduser().resolve() for folder in config_dirs))
        for folder in self.folders:
            if not any((folder / group).is_dir() for group in GROUPS):
                cause = "has none of the folders " + ", ".join(GROUPS) if folder.is_dir() else "is no folder"
                raise InputError(f"the config folder {folder} {cause}; it should hold algorithm/NAME.yaml")

    def names(self, group: str) -> list[str]:
        files: dict[str, Path] = {}
        for folder in (BUILT_IN, *self.folders):
            for file in (folder / group).glob("[!.]*.yaml"):
                if files.setdefault(file.stem, file) != file:
                    raise InputError(f"the {group} {file.stem!r} is defined twice; rename {file}")
        return sorted(files)

    def check(self, group: str, name: Any) -> str:
        for folder in self.folders:
            if (folder / group / f"{name}.yml").is_file() and name not in self.names(group):
                raise InputError(f"Hydra reads .yaml files only; rename {folder / group / name}.yml")
        return check_choice(group, name, self.names(group))

    def load(self, group: str, names: Iterable[Any]) -> dict[str, dict[str, Any]]:
        """The contents of some files of one group, by name."""
        files: dict[str, dict[str, Any]] = self.compose(**{group: names})[group]
        return files

    def compose(self, *overrides: str, **files: Iterable[Any]) -> dict[str, Any]:
        """The main config, with the named `files` of each group under the group's key, by name."""
        wanted = {
            group: [self.check(group, name) for name in dict.fromkeys(names)]
            for group, names in files.items()
        }
        additions = [
            f"+{group}@{group}.at{i}={quoted(name)}"
            for group, names in wanted.items()
            for i, name in enumerate(names)
        ]
        config = self._composed([*overrides, *additions])
        for group, names in wanted.items():
            config[group] = {name: config.get(group, {}).get(f"at{i}") or {} for i, name in enumerate(names)}
        return config

    def _composed(self, overrides: Sequence[str]) -> dict[str, Any]:
        search_path = ",".join(quoted(f"file://{folder.as_posix()}") for folder in self.folders)
        callers_hydra = GlobalHydra.instance().hydra  # A sweep may start inside another Hydra program.
        GlobalHydra.instance().clear()
        try:
            with hydra.initialize_config_dir(str(BUILT_IN), version_base="1.3"):
                config = hydra.compose("config", [*overrides, f"hydra.searchpath=[{search_path}]"])
                return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
            raise InputError(f"cannot read the config: {' '.join(str(error).split())}") from None
        finally:
            GlobalHydra.instance().hydra = callers_hydra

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
