"""The disk cache of compiled kernels, in place of Numba's own.

Each entry is one file, named after its key (see `kernel_key`), written whole under another name and then
renamed, and headed by its checksum. So any number of processes and unlike machines can share the folder,
and a file that is damaged or missing is only compiled again. No failure of the cache ends a run.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import time
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba.core import caching, compiler, serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock

from emdlab.cache_folder import cache_root
from emdlab.kernel_key import describe, describe_type, digest, toolchain

_LONGEST_WAIT = 120.0
"""Seconds to wait for another process's compiling. It may have been suspended."""
_FIRST_SEEN: dict[Any, str] = {}
"""Each function's digest when this process first came to it, and so perhaps compiled it."""


class KernelCache(caching.NullCache):
    """The cache of one kernel. `recipe` is whatever else decides how kernels are compiled."""

    def __init__(self, kernel: Any, recipe: object) -> None:
        self._kernel, self._recipe = kernel, recipe
        self._compile = kernel.compile
        kernel._cache, kernel.compile = self, self._compile_in_turn

    @property
    def cache_path(self) -> str | None:
        return None if cache_root() is None else str(cache_root())

    def has_entries(self) -> bool:
        root = cache_root()
        return root is not None and any(root.glob(f"{self._stem(_FIRST_SEEN)}-*.nbc"))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if (path := self._path(sig)) is None:
            return None
        try:
            content = path.read_bytes()
            checksum, payload = content[:32], content[32:]
            if hashlib.sha256(payload).digest() == checksum:
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        except (OSError, ImportError, AttributeError, pickle.UnpicklingError):
            pass
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self._path(sig)
        # If a constant has been patched since, the code may hold both of its values.
        if path is None or cres.library.has_dynamic_globals or self._stem({}) != self._stem(_FIRST_SEEN):
            return
        payload, draft = serialize.dumps(cres._reduce()), path.with_suffix(f".{uuid.uuid4().hex}.tmp")
        try:
            path.parent.mkdir(0o700, parents=True, exist_ok=True)  # It may be deleted at any time.
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError as error:
            _warn_unsaved(path.parent, error.strerror)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

    def _stem(self, known: dict[Any, str]) -> str:
        function = self._kernel.py_func
        key = digest(describe((self._kernel, self._recipe), known), toolchain(self._kernel))
        return f"{Path(function.__code__.co_filename).stem.strip('<>')}.{function.__name__}-{key}"

    def _path(self, sig: Any) -> Path | None:
        arguments, result = sigutils.normalize_signature(sig)
        signature = digest([describe_type(kind) for kind in (*arguments, result)])
        root = cache_root()
        return root and root / f"{self._stem(_FIRST_SEEN)}-{signature}.nbc"

    def _compile_in_turn(self, sig: Any) -> Any:
        """Of several processes that lack an entry, one compiles it, and the others then find it."""
        if isinstance(sig, tuple) and sig in self._kernel.overloads:
            return self._compile(sig)
        with global_compiler_lock:
            path = self._path(sig)
            with contextlib.nullcontext() if path is None or os.path.exists(path) else _turn(path):
                return self._compile(sig)


@contextlib.contextmanager
def _turn(entry: Path) -> Iterator[None]:
    """Hold the lock of an entry. It only saves work, so where there are no locks, go on without.

    A kernel's lock is taken before those of its callees, so no two processes wait for each other.
    """
    lock, deadline = entry.with_suffix(".lock"), time.monotonic() + _LONGEST_WAIT
    with contextlib.ExitStack() as held:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            file = held.enter_context(lock.open("ab"))
            while time.monotonic() < deadline and not entry.exists():
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                lock.unlink()


@functools.cache
def _warn_unsaved(folder: Path, reason: str | None) -> None:
    warnings.warn(
        f"compiled code cannot be saved in {folder} ({reason}), so later runs compile it again; "
        "make room there, or set NUMBA_CACHE_DIR to choose a folder",
        stacklevel=1,
    )
