"""The scale and the limits of an axis. The data decide them; a bound is let in if it leaves the data room."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from emdlab.errors import InputError
from emdlab.geometry.arrays import Floats
from emdlab.lab.config.figures import Limits
from emdlab.report import style

_DATA_SHARE = 0.4
"""The least share of the axis that the data keep when a bound is let in."""
_FARTHEST = 20
"""A bound that is this many times the highest ratio is never let in."""
_HIDDEN = 0.03
"""A median that is nearer to 1 than this share of the axis cannot be told from 1."""
_FINEST = 1e-8
"""Ratios that are nearer to 1 than this differ from it by rounding."""
_MARGIN = 0.06
_MOST_TICKS = 7


def _stretched(ratios: Any, units: tuple[float, float], positive: bool) -> Any:
    """Linear within a unit of 1, and beyond that logarithmic in the distance from 1. Each side has one."""
    ratios = np.asarray(ratios, dtype=float)
    below = 1 - 1 / np.clip(ratios, 1e-300, 1) if positive else ratios - 1
    return np.arcsinh(np.where(ratios >= 1, (ratios - 1) / units[1], below / units[0]))


def _unstretched(places: Any, units: tuple[float, float], positive: bool) -> Any:
    excess = np.where(np.asarray(places) < 0, *units) * np.sinh(np.clip(places, -600, 600))
    return np.where((excess < 0) & positive, 1 / (1 + np.abs(excess)), 1 + excess)


@dataclass(frozen=True)
class Scale:
    """`kind` is "linear", "log", or "near 1" with its `units`. `low` and `high` are without margins."""

    kind: str
    low: float
    high: float
    units: tuple[float, float] = (1.0, 1.0)
    ticks: tuple[float, ...] = ()
    fixed: Limits = (None, None)
    """The ends that the user chose. They get no margin."""

    @property
    def functions(self) -> tuple[Callable[[Any], Any], Callable[[Any], Any]]:
        if self.kind == "near 1":
            shape: dict[str, Any] = {"units": self.units, "positive": self.low > 0}
            return partial(_stretched, **shape), partial(_unstretched, **shape)
        return (np.log, np.exp) if self.kind == "log" else (np.asarray, np.asarray)

    def limits(self, headroom: float = 0.0, margin: float = _MARGIN) -> tuple[float, float]:
        """`headroom` is the share of the axis that stays free at its high end."""
        forward, inverse = self.functions
        low, high = float(forward(self.low)), float(forward(self.high))
        if high - low <= _FINEST * abs(high):
            reach = 0.5 if self.kind == "log" else 0.05 * abs(high) or 0.5
            low, high = low - reach, high + reach
        low, high = low - margin * (high - low), high + margin * (high - low)
        free = float(inverse(low)), float(inverse(low + (high - low) / (1 - headroom)))
        least, most = (own if end is None else end for own, end in zip(free, self.fixed, strict=True))
        return least, most

    def within(self, fixed: Limits, key: str) -> "Scale":
        """This scale with the ends that the user chose under the name `key`."""
        low, high = (
            own if end is None else end for own, end in zip((self.low, self.high), fixed, strict=True)
        )
        if low > high:
            raise InputError(f"{key} leaves out all the data, which reach from {self.low:g} to {self.high:g}")
        return replace(
            self, low=low, high=high, ticks=tuple(t for t in self.ticks if low <= t <= high), fixed=fixed
        )

    def excludes(self, values: Any) -> Any:
        """Which values lie beyond an end that the user chose."""
        low, high = self.fixed
        return (values < (-math.inf if low is None else low)) | (
            values > (math.inf if high is None else high)
        )

    def reaching(self, bounds: Floats) -> "Scale":
        """Widened to the highest of the bounds that leaves the data their share."""
        forward, _ = self.functions
        bounds = bounds[(bounds > self.high) & (bounds <= _FARTHEST * self.high)]
        room = (forward(self.high) - forward(self.low)) / _DATA_SHARE or math.inf
        fitting = bounds[forward(bounds) - forward(self.low) <= room]
        return Scale(self.kind, self.low, float(fitting.max(initial=self.high)), self.units)

    def apply(self, ax: Axes, which: str, limits: tuple[float, float], inches: float) -> None:
        axis, set_scale = (ax.xaxis, ax.set_xscale) if which == "x" else (ax.yaxis, ax.set_yscale)
        if self.kind != "linear":
            set_scale("log") if self.kind == "log" else set_scale("function", functions=self.functions)
        ax.set(**{f"{which}lim": limits})
        room = max(1, int(inches / (0.45 if which == "x" else 0.2)))
        if self.kind == "near 1":
            ticks = [tick for tick in self._ticks_near_one(room) if limits[0] <= tick <= limits[1]]
            axis.set_ticks(ticks, map(_ratio_label, ticks))
        elif self.kind == "log":
            style.log_axis(ax, which, self._spaced(self.ticks, room) or None)
            axis.set_minor_locator(ticker.NullLocator())  # They are slow to draw in many panels.
            if not self.ticks and math.log10(limits[1] / limits[0]) > max(room / 3, 1.5):
                axis.set_major_locator(ticker.LogLocator(numticks=room + 2))
        elif self.ticks:
            ticks = self._spaced(self.ticks, room)
            axis.set_ticks(ticks, [f"{tick:.7g}" for tick in ticks])
        else:
            axis.set_major_locator(ticker.MaxNLocator(min(room + 1, 6), steps=[1, 2, 5, 10]))

    def _ticks_near_one(self, room: int) -> list[float]:
        down, up = ([10.0**power for power in range(round(math.log10(unit)), 0)] for unit in self.units)
        decades = [10.0**power for power in range(1, 13)]
        above = [*(1 + step for step in up), 2, *decades]
        below = [*(1 - step for step in down), *([0.5, *(1 / d for d in decades)] if self.low > 0 else [0])]
        low, high = self.limits(margin=0.1)
        ticks = [tick for tick in (1.0, *above[::-1], *below[::-1]) if low <= tick <= high]
        between = [4, 1.5, 0.2, *(1 + 3 * step for step in up[::-1]), *(1 - 3 * step for step in down[::-1])]
        return self._spaced(
            ticks + [tick for tick in between if low <= tick <= high] * (len(ticks) < 5), room
        )

    def _spaced(self, ticks: Any, room: int) -> list[float]:
        """Each tick in turn, unless it would crowd an earlier one."""
        forward, _ = self.functions
        least, kept = (forward(self.high) - forward(self.low)) / (room + 1), list[float]()
        for tick in ticks:
            if all(abs(forward(tick) - forward(other)) >= least for other in kept):
                kept.append(tick)
        return sorted(kept)


def _ratio_label(ratio: float) -> str:
    if ratio == 1 or abs(ratio - 1) > 5e-5:
        return f"{ratio:,.10g}"
    mantissa, power = f"{abs(ratio - 1):.0e}".split("e")
    factor = "" if mantissa == "1" else rf"{mantissa}\cdot"
    return rf"$1{{{'+' if ratio > 1 else '-'}}}{factor}10^{{{int(power)}}}$"


def _drawable(values: Floats, log: bool | None, name: str) -> Floats:
    finite = values[np.isfinite(values)]
    if log and len(finite) and not (finite > 0).any():
        raise InputError(f"{name} has no positive value, so its axis cannot be logarithmic")
    finite = finite[finite > 0] if log else finite
    return finite if len(finite) else np.ones(1)


def plain_scale(values: Floats, log: bool | None, name: str, *, is_set: bool) -> Scale:
    """Logarithmic if asked, or if the values are far apart. An axis of the sweep has its own ticks."""
    values = np.unique(_drawable(values, log, name))
    low, high = float(values[0]), float(values[-1])
    wide = low > 0 and high >= (4 if is_set and len(values) > 2 else 8) * low
    even = is_set and len(values) > 2 and np.ptp(np.diff(values)) < 1e-9 * high
    ticks = tuple(values) if is_set and len(values) <= _MOST_TICKS else ()
    return Scale("log" if (wide and not even if log is None else log) else "linear", low, high, ticks=ticks)


def ratio_scale(values: Floats, excesses: Floats, bounds: Floats, log: bool | None) -> Scale:
    """The plainest scale that shows the most. `excesses` are the series' usual distances from 1, signed."""
    values = _drawable(values, log, "the ratio")
    low, high = min(float(values.min()), 1.0), max(float(values.max()), 1.0)
    wide = low > 0 and high > 4 * low
    usual = Scale("log" if (wide if log is None else log) else "linear", low, high).reaching(bounds)
    excesses = excesses[(np.abs(excesses) > _FINEST) & np.isfinite(excesses)]
    if log is not None or not len(excesses):
        return usual
    sides = (np.abs(excesses[side]).min(initial=0.1) for side in (excesses < 0, excesses > 0))
    down, up = (10.0 ** math.floor(math.log10(2 * least)) for least in sides)
    near, forward = Scale("near 1", low, high, (down, up)).reaching(bounds), usual.functions[0]
    hidden = forward(1 + np.abs(excesses).min()) - forward(1.0) < _HIDDEN * np.ptp(forward([low, usual.high]))
    return near if hidden or near.high > usual.high else usual
