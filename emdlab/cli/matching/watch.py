"""A running search on standard error: its gap, its best motion and its prospects. Ctrl-C asks it to stop."""

import math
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
from emdlab.progress import CtrlC, Display

_FIRST_SHOWN = 1.0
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
    """The `progress` callback of `emdlab match`. `subject` names what the bracket holds."""

    def __init__(self, *, quiet: bool, subject: str, search: WatchedSearch | None = None) -> None:
        self.gave_up = ""
        """Why a search that nobody watches was stopped, and how to go on."""
        self._subject, self._search = subject, search
        self._display, self._ctrl_c = Display(shown=not quiet, delay=_FIRST_SHOWN), CtrlC()
        self._forecast, self._forewarned = Forecast(), quiet
        self._places: Floats | None = None

    @property
    def interrupted(self) -> bool:
        return self._ctrl_c.pressed

    def __call__(self, progress: Progress) -> bool:
        if progress.value < math.inf:
            if self._search and self._search.eps:
                self._look_ahead(progress, self._search.eps, self._search.may_give_up)
            if self._display.is_due(progress.seconds):
                self._show(progress)
        return self.interrupted or bool(self.gave_up)

    def _show(self, progress: Progress) -> None:
        lower, value, seconds = progress
        if self._search and progress.transform is not None:
            self._show_motion(progress.transform, value, self._search)
        bracket = f" <= {self._subject} <= ".join(bracket_ends(lower, value, 6))
        hint = "  (Ctrl-C stops)" * self._display.is_live
        self._display.show(f"{seconds:4.0f} s  {bracket}  gap {gap_text(lower, value)}{hint}")

    def _show_motion(self, motion: Similarity, value: float, search: WatchedSearch) -> None:
        """The first motion, and each that puts a point elsewhere by a twentieth of the shape's size."""
        places = motion.apply(search.moved[:: len(search.moved) // 200 + 1])
        size = float(np.ptp(places, axis=0).max())
        if self._places is None or np.abs(places - self._places).max() > size / 20:
            self._places = places
            lines = motion_lines(motion, search.under, search.moved, max(value / 100, size / 1e4))
            text = "; ".join(f"{label} {' '.join(line.split())}" for label, line in lines.items())
            self._display.say(f"best motion so far: {text}")

    def _look_ahead(self, progress: Progress, eps: float, may_give_up: bool) -> None:
        forecast = self._forecast
        forecast.add(*progress)
        if self._display.is_live:
            due = not self._forewarned and forecast.worked >= _FIRST_FORECAST
        else:
            due = may_give_up and not self.gave_up and progress.seconds >= _PATIENCE and forecast.worked > 0
        if not due or forecast.gap_after(_HORIZON) <= eps:
            return
        outlook = f"at this rate the gap will not close to --eps {eps:g} within {_HORIZON / 60:g} minutes"
        if not self._display.is_live:
            self.gave_up = f"stopped, since {outlook}; give --time-limit SECONDS or --eps to search on"
            return
        self._forewarned = True
        soon = forecast.gap_after(max(60 - forecast.worked, 0))
        self._display.say(
            f"{outlook}. Ctrl-C gives the best motion, its value of about {progress.value:.4g} and a gap of "
            f"{gap_text(progress.lower, progress.value)}"
            + (f"; --eps {1.1 * soon:.2g} would end in about a minute" if soon < 100 else "")
        )

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._display, self._ctrl_c:
            yield
