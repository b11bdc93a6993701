"""The dotted paths of emdlab 0.1.0 for modules that live elsewhere. They stay importable."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_HOMES = {
    "axes": ("config.axes", "config.values"),
    "backends": ("running.backends",),
    "bounds": ("config.bounds",),
    "catalog": ("config.catalog",),
    "clock": ("running.clock",),
    "codec": ("store.codec",),
    "execute": ("running.tasks",),
    "fingerprint": ("store.fingerprint",),
    "plan": ("running.plan",),
    "registry": ("config.components",),
    "rows": ("tables.rows",),
    "runner": ("running.sweep",),
    "single": ("api",),
    "supervisor": ("running.workers.supervisor",),
    "tasks": ("config.functions", "running.tasks", "store.fingerprint", "store.records"),
    "verdicts": ("tables.verdicts",),
    "worker": ("running.workers.process",),
}


def homes_of(module: str) -> list[str]:
    """Where a module's contents are. For most, that is the module itself."""
    package, _, name = module.rpartition(".")
    if module == f"{__package__}.progress":
        return ["emdlab.progress"]
    moved = package == __package__ and name in _HOMES
    return [f"{package}.{home}" for home in _HOMES[name]] if moved else [module]


class Forwarder(MetaPathFinder, Loader):
    """An old path is the module that took its place, or holds the names of all that it was split into."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return None if homes_of(fullname) == [fullname] else ModuleSpec(fullname, self)

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(home) for home in homes_of(module.__name__)]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]
        for home in homes:
            vars(module).update({name: value for name, value in vars(home).items() if name[0] != "_"})
