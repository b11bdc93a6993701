"""How long work shows its progress on standard error, and how Ctrl-C asks it to stop.

A terminal or a notebook gets one line that is redrawn, and erased at the end. A log gets a line now and then.
"""

import datetime
import math
import shutil
import signal
import sys
import threading
import time
from typing import Self

COMPILING = "Compiling the solvers. This happens once; later runs start at once."
_REDRAW_SECONDS = 0.2
_BAR_WIDTH = 20


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log."""
    return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")


class Display:
    """A status line, with lasting messages above it. Use it in a `with` block, which erases the line.

    The status first shows after `delay` seconds, so quick work prints nothing. A log gets it every
    `log_interval` seconds. Unless `shown`, nothing is written at all.
    """

    def __init__(self, *, shown: bool = True, delay: float = 1.0, log_interval: float = 5.0) -> None:
        self.is_live = _is_watched()
        self._shown, self._interval = shown, _REDRAW_SECONDS if self.is_live else log_interval
        self._started = time.monotonic()
        self._next = delay if shown else math.inf
        self._drawn = ""
        self._unannounced = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def is_due(self, seconds: float) -> bool:
        """Whether to `show` the status at this time. If so, it is not due again for a while."""
        due = seconds >= self._next
        if due:
            self._next = seconds + self._interval
        return due

    def show(self, status: str) -> None:
        if self.is_live:
            self._draw(status[: shutil.get_terminal_size().columns - 3])  # A wrapped line cannot be redrawn.
        else:
            self.say(status)

    def say(self, message: str) -> None:
        """A line that stays, above the status line."""
        if self._shown:
            status = self._drawn
            self._draw("")
            print(message, file=sys.stderr, flush=True)
            self._draw(status)

    def _draw(self, status: str) -> None:
        if status or self._drawn:
            # Two more blanks cover the ^C that a terminal echoes.
            sys.stderr.write(f"\r{' ' * (len(self._drawn) + 2)}\r{status}")
            sys.stderr.flush()
        self._drawn = status

    def compiling(self) -> None:
        """Explain the wait of a first run: once, however many workers report it."""
        if self._unannounced.acquire(blocking=False):
            self.say(COMPILING)


class Meter(Display):
    """A display that counts: so many `noun` of `total`, and the time that the rest will take."""

    def __init__(self, total: int = 0, *, shown: bool = True, noun: str = "done") -> None:
        super().__init__(shown=shown, delay=1.0 if _is_watched() else 10.0, log_interval=20.0)
        self._done, self._total, self._noun = 0, total, noun

    def advance(self) -> None:
        self.update(self._done + 1, self._total)

    def update(self, done: int, total: int) -> None:
        """Has the form of the `progress` callback of `pairwise` and `nearest`."""
        self._done, self._total, seconds = done, total, self.seconds
        if total <= 0 or not self.is_due(seconds):
            return
        status = f"{done:,} of {total:,} {self._noun} in {_clock(seconds)}"
        if 0 < done < total:
            status += f", about {_clock(seconds * (total - done) / done)} remaining"
        bar = ("#" * (_BAR_WIDTH * done // total)).ljust(_BAR_WIDTH, "-")
        self.show(f"[{bar}] {status}" if self.is_live else status)


def _clock(seconds: float) -> datetime.timedelta:
    return datetime.timedelta(seconds=round(seconds))


class CtrlC:
    """In its `with` block the first Ctrl-C only sets `pressed`, so that the work can end with what it has.

    The second raises `KeyboardInterrupt` as usual. Outside the main thread, signals are left alone.
    """

    def __init__(self) -> None:
        self.pressed = False
        self._is_ours = threading.current_thread() is threading.main_thread()

    def __enter__(self) -> Self:
        self._previous = signal.signal(signal.SIGINT, self._press) if self._is_ours else None
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_ours:
            signal.signal(signal.SIGINT, self._previous)

    def _press(self, *_: object) -> None:
        if self.pressed:
            raise KeyboardInterrupt
        self.pressed = True
        sys.stderr.write("\nStopping with the result so far. Ctrl-C again quits without it.\n")
