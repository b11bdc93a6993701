"""A search's closing gap on standard error, and Ctrl-C as a request to stop with the bracket so far."""

import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from emdlab.digits import bracket_ends
from emdlab.limits import Progress

_FIRST_SHOWN = 1.0
_LOG_INTERVAL = 5.0


def gap_text(lower: float, value: float) -> str:
    if 0 < lower <= value < 10 * lower:
        return f"{100 * (value - lower) / lower:.3g}%"
    return f"{max(value - lower, 0):.3g} absolute"


class Watch:
    """The `progress` callback. A terminal gets one line, redrawn; a log gets a line now and then."""

    def __init__(self, *, quiet: bool, subject: str) -> None:
        self.interrupted = False
        self._subject = subject
        self._live = sys.stderr.isatty()
        self._next = math.inf if quiet else _FIRST_SHOWN
        self._shown = 0

    def __call__(self, progress: Progress) -> bool:
        lower, value, seconds = progress
        if seconds >= self._next:
            bracket = f" <= {self._subject} <= ".join(bracket_ends(lower, value, 6))
            line = f"{seconds:4.0f} s  {bracket}  gap {gap_text(lower, value)}"
            if self._live:
                line += "  (Ctrl-C stops)"
                sys.stderr.write(f"\r{line.ljust(self._shown)}")
                self._shown = len(line)
            else:
                sys.stderr.write(f"{line}\n")
            sys.stderr.flush()
            self._next = seconds + (0.2 if self._live else _LOG_INTERVAL)
        return self.interrupted

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
        sys.stderr.write("\nStopping with the bracket so far. Ctrl-C again quits without it.\n")

    @contextmanager
    def running(self) -> Iterator[None]:
        own_signals = threading.current_thread() is threading.main_thread()
        previous = signal.signal(signal.SIGINT, self._interrupt) if own_signals else None
        try:
            yield
        finally:
            if own_signals:
                signal.signal(signal.SIGINT, previous)
            if self._shown:
                sys.stderr.write(f"\r{' ' * (self._shown + 2)}\r")
