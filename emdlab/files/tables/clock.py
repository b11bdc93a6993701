"""Times as positions on a circle, whose period says what one turn is."""

import calendar
import datetime
import math
import re
from collections.abc import Sequence

import numpy as np

from emdlab.files.source import Source
from emdlab.files.tables.numbers import CellError
from emdlab.files.tables.times import Time, parse_time
from emdlab.geometry.arrays import Floats

_DAY = 86400
_TURNS: dict[float, str] = {
    **dict.fromkeys((24, 1440, _DAY, 1000 * _DAY, 1, 360), "day"),
    12: "dial",
    **dict.fromkeys((7, 168, 7 * 1440, 7 * _DAY), "week"),
    **dict.fromkeys((365, 365.25, 366), "year"),
}
_SECONDS = {"dial": _DAY // 2, "day": _DAY, "week": 7 * _DAY}
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_KNOWN_PERIODS = "give --period 24, 1440 or 86400 for a day, 7 or 168 for a week, or 365 for a year"


def turn_of(period: float | None) -> str | None:
    """The stretch of time that a circle stands for. Turns, degrees and radians make a day."""
    return None if period is None else "day" if abs(period - math.tau) < 0.01 else _TURNS.get(period)


def is_a_clock(period: float | None) -> bool:
    """Whether the period is hardly used for anything but time."""
    return period in _TURNS and period not in (1, 360)


def places_in(turn: str | None, cell: str) -> bool:
    """Whether the cell holds a time that has a place in such a turn."""
    time = parse_time(cell)
    return time is not None and (bool(time.date) if turn in ("week", "year") else time.seconds is not None)


def _day_and_month(date: str) -> re.Match[str] | None:
    """The first number, the mark and the second number of a date that ends in its year."""
    return re.search(r"(?<!\d)(\d\d?)([-/.])(\d\d?)\2\d{2,4}", date)


class TimeReader:
    """The times of one table. Each is read as its own clock shows it; a week starts on Monday."""

    def __init__(self, source: Source) -> None:
        self._source, self._period = source, source.options.period or 0.0
        self._turn = turn_of(source.options.period)
        self._day_first: bool | None = None
        self._dates: dict[str, datetime.date] = {}
        self.zones: set[str] = set()

    def positions(self, cells: Sequence[str]) -> Floats:
        """The cells' places on the circle, or a `CellError`."""
        if self._turn is None:
            raise CellError(0, f"times have no place on a circle of {self._period:g}; {_KNOWN_PERIODS}")
        times = {cell: parse_time(cell) for cell in dict.fromkeys(cells)}
        for _, date, zone in filter(None, times.values()):
            self.zones |= {zone} - {""}
            parts = _day_and_month(date)
            if parts and (int(parts[1]) > 12 or int(parts[3]) > 12 or parts[2] == "."):
                self._day_first = int(parts[3]) <= 12
        places = {}
        for cell, time in times.items():
            try:
                places[cell] = self._position(time)
            except (ValueError, OverflowError) as error:
                raise CellError(list(cells).index(cell), f"{cell.strip()[:40]!r} {error}") from None
        return np.array([places[cell] for cell in cells])

    def _position(self, time: Time | None) -> float:
        if time is None or (time.seconds is None and self._turn in ("day", "dial")):
            raise ValueError("is not a time such as 23:45 or 11:45 pm; correct it or remove the row")
        if self._turn == "dial" and time.date:
            raise ValueError(f"has a date, so a period of 12 may be hours or months; {_KNOWN_PERIODS}")
        seconds = time.seconds or 0.0
        if self._turn == "year":
            date = self._date(time.date)
            seconds += _DAY * (date.timetuple().tm_yday - 1)
            return seconds * self._period / (_DAY * (365 + calendar.isleap(date.year)))
        if self._turn == "week":
            named = time.date[:3] in _WEEKDAYS
            seconds += _DAY * (_WEEKDAYS.index(time.date[:3]) if named else self._date(time.date).weekday())
        length = _SECONDS[str(self._turn)]
        return seconds % length * self._period / length

    def _date(self, text: str) -> datetime.date:
        from dateutil import parser

        if text not in self._dates:
            if not re.search(r"\d" if self._turn == "year" else r"\d{4}|\d[-/.]\w+[-/.]\d", text):
                raise ValueError(f"has no full date, which a {self._turn} needs; for a day say --period 24")
            parts = _day_and_month(text)
            if parts and self._day_first is None and int(parts[1]) != int(parts[3]):
                raise ValueError("may have the day or the month first; write dates as 2024-01-31")
            try:
                day_first = bool(parts and self._day_first)
                found = parser.parse(text, default=datetime.datetime(2001, 1, 1), dayfirst=day_first).date()
            except ValueError:
                raise ValueError("is not a date; correct it or remove the row") from None
            if parts and found.day != int(parts[1 if day_first else 3]):
                raise ValueError(
                    "has its day and month in another order than other rows; write dates one way"
                )
            self._dates[text] = found
        return self._dates[text]

    def from_numbers(self, values: Floats) -> Floats:
        """Numbers as they are, unless --clock calls them times. If they look like times, that is said."""
        asked = self._source.options.clock
        if asked in _FROM_NUMBERS:
            if self._turn not in (("day", "dial") if asked == "hhmm" else ("day", "week")):
                raise self._source.error(f"--clock {asked} does not suit this period; give --period 24")
            seconds = _FROM_NUMBERS[asked](values)
            if seconds is None:
                raise self._source.error("not every number is a time such as 2345 or 23.45; check --clock")
            length = _SECONDS[str(self._turn)]
            return seconds % length * self._period / length
        if asked is None and is_a_clock(self._period) and values.shape[1] == 1:
            self._doubt(values)
        return values

    def _doubt(self, values: Floats) -> None:
        low, high, period = values.min(), values.max(), self._period
        native = (period % _DAY == 0 and period <= 7 * _DAY and high < 1e10) or (
            period > 7 * _DAY and low > 1e11
        )
        if low > 1e8 and not native:
            form, flag = "Unix times", "unix"
        elif (
            (values % 1).any()
            and period < _DAY / 2
            and ((low > 2e4 and high < 8e4) or (low >= 0 and high < 1 < len(values) / 5))
        ):
            form, flag = "days, as a spreadsheet keeps times", "excel"
        elif self._turn == "day" and period <= 1440 and _from_hhmm(values) is not None:
            past_the_hour = len(np.unique(values[values % (100 if high > 24 else 1) > 0]))
            if not (high > max(period, 100) or past_the_hour >= 10):
                return
            form, flag = f"times such as {'2345' if high > 24 else '23.45'}", "hhmm"
        else:
            return
        self._source.warn(
            f"the numbers are wrapped at {period:g} as they are, but look like {form}",
            f"say --clock {flag}, or --clock none to keep them",
        )


def _from_hhmm(values: Floats) -> Floats | None:
    digits = values if values.max() > 24 else values * 100
    hours, minutes = np.divmod(np.rint(digits), 100)
    fits = np.abs(digits - np.rint(digits)).max() < 1e-6 and hours.min() >= 0 and hours.max() <= 24
    return 3600 * hours + 60 * minutes if fits and minutes.max() < 60 else None


def _from_unix(values: Floats) -> Floats:
    """Seconds since a Monday, in UTC, from seconds, milliseconds or finer units since Thursday 1970-01-01."""
    unit = next(unit for unit in (1, 1e3, 1e6, 1e9, np.inf) if np.abs(values).max() < 1e11 * unit)
    return values % (7 * _DAY * unit) / unit + 3 * _DAY


def _from_excel(values: Floats) -> Floats:
    """Likewise from days since Saturday 1899-12-30."""
    return np.round((values + 5) % 7 * _DAY, 3)


_FROM_NUMBERS = {"hhmm": _from_hhmm, "unix": _from_unix, "excel": _from_excel}
