"""The function that a YAML file names: which arguments it asks for, and a call of it as plain data."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from emdlab.errors import InputError, suggestion
from emdlab.lab.config.warning import warn
from emdlab.lab.store.fingerprint import Fingerprints

SUPPLIED = ("rng", "instance", "optimum")
"""Parameters that the lab fills in itself."""


@dataclass(frozen=True)
class Call:
    target: str
    code: str
    """The digest of the code that the function depends on."""
    arguments: dict[str, Any]
    supplied: tuple[str, ...]


@dataclass(frozen=True)
class Function:
    """A function, and the keyword arguments that it asks for."""

    target: str
    code: str
    axes: tuple[str, ...]
    required: tuple[str, ...]
    defaults: dict[str, Any]
    supplied: tuple[str, ...]
    open_ended: bool
    numbers: tuple[str, ...] = ()
    """The parameters that are annotated as one number."""

    def call(self, values: Mapping[str, Any], fixed: Mapping[str, Any] | None = None) -> Call:
        """Axes take precedence over a YAML file's values, and those over the signature's."""
        arguments = {**self.defaults, **(fixed or {}), **{k: values[k] for k in self.axes if k in values}}
        for name in self.required:
            if name not in arguments:
                raise InputError(f"{self.target} needs a value for {name}; add {name}=VALUE")
        for name in self.numbers:
            if isinstance(arguments.get(name), list):
                items = ",".join(map(str, arguments[name]))
                warn(
                    f"{self.target} gets a list as {name}, and declares one number; to sweep, write "
                    f"{name}={items}, or `{name}: [{items}]` in an experiment's axes"
                )
        return Call(self.target, self.code, arguments, self.supplied)


def find(target: str) -> Callable[..., Any]:
    module, _, name = target.rpartition(".")
    function: Callable[..., Any] = getattr(import_module(module), name)
    return function


def read_function(
    fingerprints: Fingerprints,
    target: Any,
    inputs: int,
    where: str,
    takes: list[str] | None = None,
    supplied: tuple[str, ...] = SUPPLIED,
) -> Function:
    """`inputs` leading parameters get the data; the others are matched by name."""
    parameters = list(inspect.signature(_imported(str(target), where)).parameters.values())
    if len(parameters) < inputs:
        wanted = ", ".join(("a", "b", "answer")[:inputs])
        raise InputError(f"{where}: {target} must take ({wanted}) as its first arguments")
    named = [p for p in parameters[inputs:] if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    axes = [p for p in named if p.name not in supplied]
    simple = [p for p in axes if isinstance(p.default, bool | int | float | str)]
    return Function(
        target=target,
        code=fingerprints.of(target),
        axes=(*(p.name for p in axes), *(takes or ())),
        required=tuple(p.name for p in axes if p.default is p.empty),
        defaults={p.name: p.default for p in simple},
        supplied=tuple(p.name for p in named if p.name in supplied),
        open_ended=any(p.kind is p.VAR_KEYWORD for p in parameters),
        numbers=tuple(p.name for p in axes if p.annotation in (int, float, "int", "float")),
    )


def _imported(target: str, where: str) -> Callable[..., Any]:
    module_name, _, name = target.rpartition(".")
    if not module_name:
        raise InputError(f"{where}: _target_ must be module.function, not {target!r}")
    try:
        module = import_module(module_name)
    except Exception as error:
        remedy = "; put the module in the config folder" if isinstance(error, ModuleNotFoundError) else ""
        raise InputError(
            f"{where}: cannot import {module_name}: {type(error).__name__}: {error}{remedy}"
        ) from None
    if not callable(getattr(module, name, None)):
        functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(f"{where}: {module_name} has no function {name!r}; {suggestion(name, functions)}")
    return find(target)
