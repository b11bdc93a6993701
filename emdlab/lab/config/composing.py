"""Calling Hydra without disturbing a Hydra program that has called emdlab, or being disturbed by it."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, cast

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime, setup_globals
from hydra.version import VersionBase
from omegaconf import OmegaConf
from omegaconf.basecontainer import BaseContainer

_OF_ONE_PROGRAM: tuple[type, ...] = (GlobalHydra, JobRuntime, VersionBase)
"""Hydra's singletons that hold a program's search path, its job's name and its version base."""


def quoted(text: str) -> str:
    """Text as one value of Hydra's grammar."""
    return "'" + text.replace("'", "\\'") + "'"


def composed(folders: Sequence[Path], name: str | None, overrides: Sequence[str]) -> dict[str, Any]:
    """What `hydra.compose` makes of the config `name`. Of two files with one path, the earlier wins."""
    first, *others = folders
    search_path = ",".join(quoted(f"file://{folder.as_posix()}") for folder in others)
    with _own_hydra(), hydra_resolvers(), hydra.initialize_config_dir(str(first), version_base="1.3"):
        config = hydra.compose(name, [*overrides, f"hydra.searchpath=[{search_path}]"])
        return cast(dict[str, Any], OmegaConf.to_container(config))


@contextlib.contextmanager
def hydra_resolvers() -> Iterator[None]:
    """Hydra's resolvers, such as `now`. A caller's own of the same name are back in place afterwards."""
    callers = dict(BaseContainer._resolvers)
    setup_globals()
    try:
        yield
    finally:
        BaseContainer._resolvers.update(callers)


@contextlib.contextmanager
def _own_hydra() -> Iterator[None]:
    """Put the caller's state aside. Hydra would also take a schema of theirs named `config` for ours."""
    Plugins.instance()  # These register their configs once, and must do so in the caller's store.
    store, instances = ConfigStore.instance(), Singleton._instances
    callers = {kind: instances.pop(kind) for kind in _OF_ONE_PROGRAM if kind in instances}
    schemas = store.repo
    store.repo = {name: node for name, node in schemas.items() if name.startswith(("hydra", "_dummy"))}
    try:
        yield
    finally:
        store.repo = schemas
        for kind in _OF_ONE_PROGRAM:
            instances.pop(kind, None)
        instances.update(callers)
