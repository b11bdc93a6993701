"""A running search on standard error: its gap, its best motion and its prospects. Ctrl-C asks it to stop."""

import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from emdlab.cli.matching.forecast import Forecast
from emdlab.cli.matching.motion import motion_lines
from emdlab.digits import bracket_ends
from emdlab.geometry.arrays import Floats
from emdlab.geometry.transform import Similarity
from emdlab.limits import Progress

_FIRST_SHOWN = 1.0
_LOG_INTERVAL = 5.0
_FIRST_FORECAST = 15.0
_PATIENCE = 120.0
_HORIZON = 300.0
"""A search that will not close within so many more seconds is not worth waiting for unasked."""


class WatchedSearch(NamedTuple):
    """What is being searched, if it is a motion."""

    under: str
    moved: Floats
    """The points of B."""
    eps: float | None
    """The gap at which the search ends, if that can be forecast."""
    may_give_up: bool


def gap_text(lower: float, value: float) -> str:
    if 0 < lower <= value < 10 * lower:
        return f"{100 * (value - lower) / lower:.3g}%"
    return f"{max(value - lower, 0):.3g} absolute"


class Watch:
    """The `progress` callback. A terminal gets one line, redrawn; a log gets a line now and then."""

    def __init__(self, *, quiet: bool, subject: str, search: WatchedSearch | None = None) -> None:
        self.interrupted = False
        self.gave_up = ""
        """Why a search that nobody watches was stopped, and how to go on."""
        self._subject, self._search = subject, search
        self._live = sys.stderr.isatty()
        self._next = math.inf if quiet else _FIRST_SHOWN
        self._shown = 0
        self._forecast, self._forewarned = Forecast(), quiet
        self._places: Floats | None = None

    def __call__(self, progress: Progress) -> bool:
        lower, value, seconds = progress
        if self._search and self._search.eps:
            self._look_ahead(progress, self._search.eps, self._search.may_give_up)
        if seconds >= self._next:
            if self._search and progress.transform is not None:
                self._show_motion(progress.transform, value, self._search)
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
        return self.interrupted or bool(self.gave_up)

    def _say(self, line: str) -> None:
        """A line that stays, above the one that is redrawn."""
        sys.stderr.write(f"\r{line.ljust(self._shown)}\n" if self._live else f"{line}\n")

    def _show_motion(self, motion: Similarity, value: float, search: WatchedSearch) -> None:
        """The first motion, and each that puts a point elsewhere by a twentieth of the shape's size."""
        places = motion.apply(search.moved[:: len(search.moved) // 200 + 1])
        size = float(np.ptp(places, axis=0).max())
        if self._places is None or np.abs(places - self._places).max() > size / 20:
            self._places = places
            lines = motion_lines(motion, search.under, search.moved, max(value / 100, size / 1e4))
            text = "; ".join(f"{label} {' '.join(line.split())}" for label, line in lines.items())
            self._say(f"best motion so far: {text}")

    def _look_ahead(self, progress: Progress, eps: float, may_give_up: bool) -> None:
        forecast = self._forecast
        forecast.add(*progress)
        if self._live:
            due = not self._forewarned and forecast.worked >= _FIRST_FORECAST
        else:
            due = may_give_up and not self.gave_up and progress.seconds >= _PATIENCE and forecast.worked > 0
        if not due or forecast.gap_after(_HORIZON) <= eps:
            return
        outlook = f"at this rate the gap will not close to --eps {eps:g} within {_HORIZON / 60:g} minutes"
        if not self._live:
            self.gave_up = f"stopped, since {outlook}; give --time-limit SECONDS or --eps to search on"
            return
        self._forewarned = True
        soon = forecast.gap_after(max(60 - forecast.worked, 0))
        self._say(
            f"{outlook}. Ctrl-C gives the best motion, its value of about {progress.value:.4g} and a gap of "
            f"{gap_text(progress.lower, progress.value)}"
            + (f"; --eps {1.1 * soon:.2g} would end in about a minute" if soon < 100 else "")
        )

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
