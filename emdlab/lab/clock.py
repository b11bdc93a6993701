"""A stopwatch that stands still while Numba compiles or loads a kernel."""

import time
from collections.abc import Callable

from numba.core import event


def _nothing() -> None:
    pass


class Clock(event.Listener):
    """`on_pause` and `on_resume` are called around each stretch of compilation."""

    def __init__(self) -> None:
        self.on_pause: Callable[[], None] = _nothing
        self.on_resume: Callable[[], None] = _nothing
        self.pauses = 0
        self._depth = 0
        self._paused_at = 0.0
        self._lost = 0.0
        event.register("numba:compiler_lock", self)

    def now(self) -> float:
        return time.perf_counter() - self._lost

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self.pauses += 1
            self._paused_at = time.perf_counter()
            self.on_pause()

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._lost += time.perf_counter() - self._paused_at
            self.on_resume()


CLOCK = Clock()
