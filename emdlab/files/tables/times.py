"""Times of day and timestamps as people write them."""

import re
import unicodedata
from typing import NamedTuple

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WEEKDAY = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_YEAR = r"(?:,?[ /-]\d{4}|[/-]\d\d)"
_DATE = (
    rf"(?:{_WEEKDAY},? )?(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{8}}(?=t)|{_DAY}[ /-]{_MONTH}{_YEAR}?"
    rf"|{_MONTH} +{_DAY}{_YEAR}?)|{_WEEKDAY}"
)
_HALF = r"[ap]\.? ?m\b\.?"
_CLOCK = (
    rf"(?P<hour>\d\d?)(?:(?::|h ?|\.(?=\d\d ?(?:{_HALF}|uhr|h))|(?=\d\d ?h)|(?<=t\d\d))(?P<minute>\d\d)"
    rf"(?:(?::|m ?|(?<=t\d{{4}}))(?P<second>\d\d(?:[.,]\d+)?)s?)?(?:m(?:in)?\b)?|(?= ?(?:{_HALF}|h|uhr)))"
    rf"(?: ?(?P<half>{_HALF})| ?(?:hrs?|h|uhr)\b)?|(?P<word>noon|midday|midnight)"
)
_OFFSET = r"[-+]\d\d?(?::?\d\d)?"
_ZONE = rf"z\b|(?:utc|gmt)(?:{_OFFSET})?|[a-z]{{1,3}}t\b|{_OFFSET}"
_TIME = re.compile(
    rf"(?:(?P<date>{_DATE})(?:t|,? +(?:at )?|[:_])|(?P<days>\d+) days?,? )?(?:{_CLOCK})"
    rf"(?: ?(?P<zone>{_ZONE}))?(?(date)(?: (?P<year>\d{{4}}))?|(?:,? (?P<later>{_DATE}))?)"
)
_PLAIN_NUMBER = re.compile(r"\s*-?\d*\.?\d*(?:[eE][-+]?\d+)?\s*")
_DATE_ALONE = re.compile(_DATE)


class Time(NamedTuple):
    seconds: float | None
    """Since midnight; None for a date alone."""
    date: str = ""
    zone: str = ""


def parse_time(cell: str) -> Time | None:
    """The time in a cell, or None. A span such as 08:00-09:00 is its middle."""
    if len(cell) > 60 or _PLAIN_NUMBER.fullmatch(cell):
        return None
    text = " ".join(unicodedata.normalize("NFKC", cell).strip("'\" []").lower().split())
    ends = re.split(r" ?[-\u2013] ?| to ", text)
    if len(ends) == 2 and ends[0].count(":") == ends[1].count(":"):
        start, end = (_instant(part) for part in ends)
        if start and end and start.seconds is not None and end.seconds is not None:
            return Time(start.seconds + (end.seconds - start.seconds) % 86400 / 2, start.date)
    return _instant(text)


def _instant(text: str) -> Time | None:
    found = _TIME.fullmatch(text)
    if found is None:
        return Time(None, text) if _DATE_ALONE.fullmatch(text) else None
    date = found["date"] or found["later"] or ""
    if found["year"]:
        if re.search(r"\d{4}", date) or not re.search(_MONTH, date):  # Then that number is no year.
            return None
        date += f" {found['year']}"
    hour = int(found["hour"] or 12 * (found["word"] != "midnight"))
    minute, second = int(found["minute"] or 0), float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (found["half"][0] == "p")
    if minute > 59 or second >= 61 or hour > (47 if found["second"] else 24):  # Timetables run past midnight.
        return None
    zone = re.sub(r"^(?:z|utc|gmt|[-+]00:?0*)$", "utc", found["zone"] or "").replace(":", "").upper()
    return Time(86400 * int(found["days"] or 0) + 3600 * hour + 60 * minute + second, date, zone)


def is_time(cell: str) -> bool:
    """Whether the cell holds a time of day."""
    time = parse_time(cell)
    return time is not None and time.seconds is not None


def with_times_joined(words: list[str]) -> list[str]:
    """Between spaces, "5 Jan 2024 11:45 PM" is one cell in five words."""
    cells, start = [], 0
    while start < len(words):
        may_be_time = re.search(r"[:A-Za-z]", "".join(words[start : start + 8]))
        ends = range(min(start + 8, len(words)), start + 1, -1) if may_be_time else ()
        end = next((end for end in ends if _is_one_time(words[start:end])), start + 1)
        cells.append(" ".join(words[start:end]))
        start = end
    return cells


def _is_one_time(words: list[str]) -> bool:
    """A last word such as -3 is a number of its own, not a zone."""
    return not re.fullmatch(r"[-+]\d{1,3}", words[-1]) and parse_time(" ".join(words)) is not None
