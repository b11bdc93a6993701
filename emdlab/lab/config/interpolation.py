"""OmegaConf's `${...}`. One that names an axis is resolved for each run, and any other at once."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from emdlab.errors import InputError
from emdlab.lab.config.composing import hydra_resolvers

Place = tuple[str | int, ...]
"""The keys that lead to a value in a config."""

_REFERENCE = re.compile(r"(?<!\\)\$\{\s*(\.*)([\w.\[\]-]+)\s*\}")
_HYDRAS = re.compile(r"(?<!\\)\$\{hydra[:.]([\w.]+)\}")
_HOLDER_OF_AXES = re.compile(r"(experiment\.)?(blocks\.\d+\.)?((axes|full|algorithm|dataset)\.)?")
_NAMED = {"experiment": "_experiment_", "scale": "scale.name", "backend": "backend.name"}
"""A group's name stands for the name of its chosen file."""


@dataclass(frozen=True)
class Tied:
    """A value that follows the axes `names`. In its template they are written `${axes.NAME}`."""

    template: Any
    names: tuple[str, ...]

    def at(self, values: Mapping[str, Any]) -> Any:
        """`values` has a plain value for each of the names."""
        return _resolved(self.template, {"axes": {name: escaped(values[name]) for name in self.names}})


def escaped(value: Any) -> Any:
    """A value that interpolation gives back as it is."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def referred_to(value: Any) -> set[str]:
    """Every key that the interpolations in `value` pass through."""
    return {key for _, path in _REFERENCE.findall(repr(value)) for key in re.findall(r"[\w-]+", path)}


def linked(value: Any, place: Place, config: Mapping[str, Any], *, ties: bool = True) -> Any:
    """`value`, which stands at `place` in `config`, resolved; or a `Tied`, if it refers to other axes.

    Any single name counts as an axis unless it is at the top of `config` and not among its `axes`.
    """
    if "${" not in repr(value):
        return value
    names: list[str] = []

    def absolute(found: re.Match[str], at: Place) -> str:
        dots, path = found.groups()
        path = ".".join([*map(str, at[: max(len(at) - len(dots), 0)] if dots else ()), path])
        name = path[_HOLDER_OF_AXES.match(path).end() :]  # type: ignore[union-attr]
        if name in _NAMED:
            return f"${{{_NAMED[name]}}}"
        if not re.fullmatch(r"[\w-]+", name) or name == place[-1]:
            return f"${{{path}}}"
        if name in config and name not in (*config.get("axes", ()), "algorithm", "dataset"):
            return f"${{{name}}}"
        if not ties:
            return f"${{{path}}}"
        names.append(name)
        return f"${{_run_.{name}}}"

    def constant(found: re.Match[str]) -> str:
        tied = found[2].startswith("_run_.")
        return found[0].replace("_run_", "axes") if tied else escaped(str(_resolved(found[0], config)))

    def rewritten(node: Any, at: Place) -> Any:
        if isinstance(node, dict):
            return {key: rewritten(item, (*at, key)) for key, item in node.items()}
        if isinstance(node, list):
            return [rewritten(item, (*at, index)) for index, item in enumerate(node)]
        if not isinstance(node, str):
            return node
        before = len(names)
        text = _REFERENCE.sub(lambda found: absolute(found, at), _HYDRAS.sub(_without_hydra, node))
        return (
            _REFERENCE.sub(constant, text) if len(names) > before else _escaped_all(_resolved(text, config))
        )

    template = rewritten(value, place)
    return Tied(template, tuple(dict.fromkeys(names))) if names else _resolved(template, {})


def _escaped_all(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _escaped_all(item) for key, item in node.items()}
    return list(map(_escaped_all, node)) if isinstance(node, list) else escaped(node)


def _without_hydra(found: re.Match[str]) -> str:
    if found[1] == "runtime.cwd":
        return str(escaped(os.getcwd()))
    if found[1].startswith("runtime.choices."):
        return f"${{{found[1].rpartition('.')[2]}}}"
    raise InputError(f"a sweep is one job and has no {found[0]}; use ${{out}}, ${{experiment}} or an axis")


def _resolved(template: Any, config: Mapping[str, Any]) -> Any:
    try:
        with hydra_resolvers():
            tree = OmegaConf.create({**config, "_value_": [template]})
            return OmegaConf.to_container(tree["_value_"], resolve=True)[0]  # type: ignore[index]
    except (OmegaConfBaseException, RecursionError) as error:
        raise InputError(f"cannot resolve {template!r}: {str(error).splitlines()[0]}") from None
