"""The decorators for compiled kernels.

Numba's disk cache notices edits to a kernel's own file only, although it bakes in callees from other
files. So each kernel file gets a cache folder named after its own source and that of every kernel file
it imports. Nothing else is in the name, so every install of the same code shares what is compiled.
"""

import contextlib
import functools
import hashlib
import multiprocessing
import os
import re
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import caching, event
from numba.extending import register_jitable

from emdlab.linking import PART_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts inside kernels, whose results a type checker should take for plain integers.
int64 = cast(Callable[[Any], int], np.int64)
uint32 = cast(Callable[[Any], int], np.uint32)

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from emdlab\.([\w.]+) import", re.MULTILINE)


@functools.cache
def _digest(path: Path) -> str:
    source = path.read_text(encoding="utf-8") if path.is_file() else ""
    if "@kernel" not in source and "@helper" not in source:
        return ""
    callees = (_PACKAGE / f"{module.replace('.', '/')}.py" for module in _IMPORT.findall(source))
    return hashlib.sha256("".join([source, *map(_digest, callees)]).encode()).hexdigest()[:16]


def _can_keep(folder: Path, *, private: bool) -> bool:
    """Whether files can be made in `folder`. A cache is code, so in a shared place it must be ours alone."""
    try:
        folder.mkdir(0o700 if private else 0o777, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        status = folder.lstat()
    except OSError:
        return False
    return not private or os.name != "posix" or (status.st_uid == os.getuid() and not status.st_mode & 0o077)


@functools.cache
def _cache_root() -> Path | None:
    """The user's cache folder; if that is read-only, one among the temporary files; or else none."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    wanted = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache) / "emdlab"
    if _can_keep(wanted, private=False):
        return wanted
    spare = None
    with contextlib.suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"emdlab-kernels-{os.getuid() if os.name == 'posix' else 0}")
        spare = folder if _can_keep(folder, private=True) else None
    if multiprocessing.parent_process() is None:  # A sweep's workers would each say it again.
        instead = f"is kept in {spare}" if spare else "is not kept, and every run compiles again"
        warnings.warn(
            f"{wanted} cannot be written, so compiled code {instead}; set NUMBA_CACHE_DIR to choose a folder",
            stacklevel=1,
        )
    return spare


class _Locator(caching.UserProvidedCacheLocator):
    """Finds compiled code by its source alone, not by where or when that was installed."""

    def get_cache_path(self) -> str:
        return os.path.join(str(_cache_root()), self.get_source_stamp())

    def get_source_stamp(self) -> str:
        return _digest(Path(self._py_file))

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func, py_file)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function with Numba, cached on disk. Options go to `numba.njit`.

    `allocates=False` is for hot kernels that create and return no array. It turns off reference counting,
    which otherwise costs two atomic operations for each array of a named tuple at each call.
    """
    if function is None:
        return lambda later: kernel(later, **options)  # type: ignore[call-overload]
    options["_nrt"] = options.pop("allocates", True)
    config = cast(Any, numba.config)
    previous, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}._Locator"
    cache = _cache_root() is not None and bool(_digest(Path(function.__code__.co_filename)))
    try:
        defaults = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
        return numba.njit(cache=cache, **{**defaults, **options})(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = previous


def helper(function: Function) -> Function:
    """A part of a kernel that creates no array. Called from Python, it runs as plain Python.

    It gets no compiled entry point of its own, which for a named tuple of arrays is most of the compile time.
    """
    return register_jitable(_nrt=False, error_model="numpy", no_cfunc_wrapper=True, **PART_OPTIONS)(function)


def on_first_compilation(notify: Callable[[], object]) -> None:
    """Call `notify` once, if and when a kernel has to be compiled because the cache lacks it."""

    class Listener(event.Listener):
        notified = False

        def on_start(self, _: event.Event) -> None:
            if not self.notified:
                self.notified = True
                notify()

        def on_end(self, _: event.Event) -> None:
            pass

    event.register("numba:compile", Listener())
