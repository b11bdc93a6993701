"""From YAML files and overrides to a checked `Request`, and to the components that it names."""

from importlib import import_module
from typing import Any

__all__ = ["COMPONENTS", "SETTINGS", "Block", "Experiment", "Request", "resolve"]


def __getattr__(name: str) -> Any:
    """Names load on first use, since a worker needs no Hydra."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("emdlab.lab.config.request"), name)
