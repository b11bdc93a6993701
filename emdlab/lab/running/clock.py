"""A stopwatch that stands still while code is being imported, compiled or loaded from Numba's cache."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event

Around = Callable[[], AbstractContextManager[object]]


class Clock(event.Listener):
    """A worker may set `around_pause`, which then encloses each such stretch."""

    def __init__(self) -> None:
        self.around_pause: Around = contextlib.nullcontext
        self._lost = 0.0
        self._paused = False
        self._compiling: list[contextlib.ExitStack] = []
        event.register("numba:compiler_lock", self)

    def now(self) -> float:
        return time.perf_counter() - self._lost

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        if self._paused or not _on_main_thread():
            yield
            return
        with self.around_pause():
            self._paused, start = True, time.perf_counter()
            try:
                yield
            finally:
                self._paused = False
                self._lost += time.perf_counter() - start

    def on_start(self, _: event.Event) -> None:
        if _on_main_thread():
            stack = contextlib.ExitStack()
            if not self._compiling:
                stack.enter_context(self.paused())
            self._compiling.append(stack)

    def on_end(self, _: event.Event) -> None:
        if _on_main_thread() and self._compiling:
            self._compiling.pop().close()

    def pause_for_imports(self) -> None:
        """Wrap the interpreter's loader of new modules. That is for a worker process, not for a caller's."""
        machinery: Any = sys.modules["_frozen_importlib"]
        load = getattr(machinery, "_find_and_load", None)

        def load_unclocked(name: str, *rest: Any) -> Any:
            with contextlib.nullcontext() if name in sys.modules else self.paused():
                return load(name, *rest)  # type: ignore[misc]

        if load is not None:
            machinery._find_and_load = load_unclocked


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


CLOCK = Clock()
