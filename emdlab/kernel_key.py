"""The key under which a kernel's machine code is cached: a hash of everything that went into it.

Numba freezes into a kernel the functions that it calls and the constants that any of them read, from
whatever file. So the key follows the names in the kernel's bytecode, as Numba does. Comments, the words of
docstrings, line numbers and the rest of the file are no part of it.
"""

import dis
import enum
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import llvmlite
import numba
import numpy as np
from numba.core import types
from numba.core.dispatcher import Dispatcher

_PLAIN = (int, float, complex, str, bytes, type(None), slice, range, np.generic, np.dtype, enum.Enum)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def toolchain(kernel: Any) -> tuple[object, ...]:
    """The versions, the processor with its features, and the settings of Numba that change its output."""
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    settings = [
        str(getattr(numba.config, name, None)) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")
    ]
    return versions, kernel.targetctx.codegen().magic_tuple(), settings


def describe_type(kind: Any) -> object:
    """An argument's type. Numba's own name for a named tuple leaves out the order of its fields."""
    if isinstance(kind, types.BaseTuple):
        members = [describe_type(each) for each in cast(Any, kind)]
        return describe(getattr(kind, "instance_class", None), {}), members
    return str(kind)


def describe(value: Any, known: dict[Any, str]) -> object:
    """What Numba freezes of `value`, in a form that is alike in every process.

    `known` holds the digests of the functions described so far, and gains those that `value` reaches.
    """
    if isinstance(value, Dispatcher):
        return describe(value.py_func, known), describe(sorted(value.targetoptions.items()), known)
    if isinstance(value, FunctionType):
        if value not in known:
            known[value] = value.__qualname__  # Stands for it where it calls itself.
            known[value] = _function_digest(value, known)
        return known[value]
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, describe(value.co_consts, known)
    if isinstance(value, tuple | list):
        return describe(type(value), known), [describe(each, known) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(describe(each, known)) for each in value)
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, value.tobytes()
    if isinstance(value, type):
        members = [*value] if issubclass(value, enum.Enum) else getattr(value, "_fields", None)
        return value.__module__, value.__qualname__, repr(members)
    if isinstance(value, _PLAIN):
        return repr(value)
    return type(value).__name__, getattr(value, "__name__", None)  # A module, or a function of a library.


def _function_digest(function: FunctionType, known: dict[Any, str]) -> str:
    code, scope = function.__code__, function.__globals__
    constants = [None if each is function.__doc__ else each for each in code.co_consts]
    read = [(name, scope[name]) for name in sorted({*_globals_read(code)}) if name in scope]
    package = str(function.__module__).partition(".")[0]
    for _, module in [*read]:
        if isinstance(module, ModuleType) and module.__name__.partition(".")[0] == package:
            read += [(name, vars(module)[name]) for name in code.co_names if name in vars(module)]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    arguments = code.co_varnames[: code.co_argcount], function.__defaults__
    frozen = describe([constants, read, enclosed, arguments], known)
    return digest(function.__module__, function.__qualname__, code.co_code, code.co_names, frozen)


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_read(constant)
