import datetime

import numpy as np
import pandas as pd
import pytest

import emdlab
from emdlab import InputError
from emdlab.files import ReadWarning, read_pair

LATE = [
    *("23:45", "23:45:00", "23:45:00.000", "11:45 PM", "11:45pm", "11.45 p.m.", "11:45\u202fPM", "23h45"),
    *("23.45 Uhr", "2345 hrs", "23:30-00:00", "0 days 23:45:00", "Fri 23:45", "2024-01-05 23:45"),
    *("2024-01-05T23:45:00Z", "2024-01-05 23:45:00+01:00", "20240105T234500Z", "05.01.2024 23:45"),
    *("1/5/24 11:45:00 PM", "5 Jan 2024 23:45", "Jan 5, 2024 11:45 PM", "Fri Jan  5 23:45:00 2024"),
    *("Fri, 05 Jan 2024 23:45:00 GMT", "05/Jan/2024:23:45:00 -0700", "January 5th, 2024 at 11:45 pm EST"),
]


def places(path, period=24, **options):
    return emdlab.read(path, period=period, **options).points[:, 0].tolist()


@pytest.mark.parametrize("time", LATE)
def test_times_as_people_write_them(saved, time):
    for content in (f"{time}\n{time}\n", f"arrival time\n{time}\n{time}\n"):
        assert places(saved(content)) == [23.75] * 2
    for content in (f'id,time,count\n7,"{time}",2\n', f"count;when\n2,0;{time}\n", f"time count\n{time} 2\n"):
        shape = emdlab.read(saved(content), period=24)
        assert (shape.points.tolist(), shape.total) == ([[23.75]], 2)


def test_the_period_sets_the_unit(saved):
    assert places(saved("12 am\n12:30 am\nnoon\n12:30 PM\n6pm\n24:00\n25:00:00\n")) == [
        0,
        0.5,
        12,
        12.5,
        18,
        0,
        1,
    ]
    assert places(saved("7:30,23:45,12:00\n")) == [7.5, 23.75, 12]
    path = saved("2023-01-03 06:00\n")
    units = {1440: 360, 86400: 21600, 360: 90, 1: 0.25, 7: 1.25, 168: 30, 365: 2.25}
    assert {period: places(path, period)[0] for period in units} == units
    assert places(saved("Monday\nSun\n"), 7) == [0, 6]
    assert (
        places(saved("02/01/2024\n13/01/2024\n"), 7) == places(saved("01/02/2024\n01/13/2024\n"), 7) == [1, 5]
    )


def test_a_workbook_and_a_long_table(saved, tmp_path):
    pd.DataFrame({"at": [datetime.datetime(2024, 1, 5, 23, 45), datetime.time(0, 15)]}).to_excel(
        tmp_path / "a.xlsx"
    )
    assert places(tmp_path / "a.xlsx") == [23.75, 0.25]
    with pytest.raises(InputError, match="line 5001, column 1: '7' is not a time"):
        places(saved("06:00\n" * 5000 + "7\n" * 2))


def test_times_beside_numbers(saved):
    path = saved("date,time,visitors\n2024-01-05,22:30,3\n2024-01-06,01:30,8\n")
    with pytest.warns(ReadWarning, match="--weights visitors"):
        assert places(path) == [3, 8]
    assert places(path, weights="visitors") == places(path, columns="time") == [22.5, 1.5]
    with pytest.warns(ReadWarning, match="without the times"):
        assert places(path, 7, weights="visitors") == [4, 5]
    assert places(path, 360) == places(path, columns="visitors") == [3, 8]


@pytest.mark.parametrize(
    ("content", "period", "message"),
    [
        ("time\n23:45\n", None, "--period 24"),
        ("time,count\n23:45,1\n", None, "--period 24"),
        ("23:45\n", 100, "--period 24"),
        ("23:45\n23:61\n12:00\n", 24, "line 2.*not a time"),
        ("time,count\n23:45,1\n,2\n", 24, "line 3"),
        ("start,end\n08:00,09:00\n", 24, "--columns"),
        ("11:45,PM\n", 24, "am and pm"),
        ("01/02/2024\n", 7, "day or the month first"),
        ("23:45\n", 168, "--period 24"),
    ],
)
def test_refusals(saved, content, period, message):
    with pytest.raises(InputError, match=message):
        emdlab.read(saved(content), period=period)


@pytest.mark.parametrize(
    ("numbers", "clock", "first"),
    [
        ("2345 0015", "hhmm", 23.75),
        ("23.45 " + " ".join(f"7.{minute}" for minute in range(10, 22)), "hhmm", 23.75),
        ("45296.98958333 45297.5", "excel", 23.75),
        ("1704498300 1704500100", "unix", 23.75),
        ("1704498300000 1704500100000", "unix", 23.75),
    ],
)
def test_numbers_that_look_like_times(saved, numbers, clock, first):
    path = saved(numbers.replace(" ", "\n"))
    with pytest.warns(ReadWarning, match=f"--clock {clock}"):
        assert places(path) == places(path, clock="none")
    assert places(path, clock=clock)[0] == pytest.approx(first)


def test_zones_are_not_converted_in_silence(saved):
    options = (emdlab.files.ReadOptions(period=24),) * 2
    with pytest.warns(ReadWarning, match="zones"):
        read_pair(saved("2024-01-05T23:45Z\n"), saved("2024-01-05T23:45+02:00\n", "b.csv"), options)


def test_times_in_python():
    stamps = pd.to_datetime(["2024-01-05 23:45", "2024-01-09 00:15"])
    for times in (
        ["23:45", "12:15 am"],
        [datetime.time(23, 45), datetime.time(0, 15)],
        stamps,
        stamps.to_numpy(),
        stamps - stamps.normalize(),
        pd.Series(stamps.tz_localize("Asia/Tokyo")),
        pd.DataFrame({"at": stamps, "name": ["a", "b"]}),
    ):
        assert emdlab.circular_emd(times, np.array([0.0]), period=24).value == 0.25
