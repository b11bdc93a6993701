import io
import json
import sys
import tracemalloc
from pathlib import Path

import pytest

from emdlab import CircularSketch
from emdlab.cli import main

CLEAN = "a,1\na,3\nb,5\nb,4\n"
SETTINGS = "--period 8 --eps 0.3"


@pytest.fixture
def stream(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line, piped="", code=0):
        data = piped.encode() if isinstance(piped, str) else piped
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        assert main(["stream", "--json", *line.split()]) == code
        out, err = capsys.readouterr()
        return err if code else json.loads(out)

    return run


def in_python(period=8):
    sketch = CircularSketch(period, eps=0.3)
    sketch.update("a", [1, 3])
    sketch.update("b", [5, 4])
    return sketch


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        ("side,position\n" + CLEAN).replace("\n", "\r\n").encode("utf-16"),
        "Log of Monday\n\nCount;Position;Side\n1;1;A\n1;3,0;A\n# noon\n1;5;B\n1;4;B\n",
        ",side,position\n0,a,1\n1,a,3\n2,b,5\n3,b,4\n",
        "side;position;remark\na;8 001;x\na;3;\nb;5;y\nb;4;z\n",
        "a 9\na -5 3\nb 5\nb 4e0\na 3 -2\n",
    ],
)
def test_streams_as_people_save_them(stream, text):
    found = stream(SETTINGS, text)
    assert found["value"] == in_python().estimate()
    assert found["lower"] <= 2.5 <= found["upper"]


def test_positions_past_the_range_of_floats_stay_exact(stream):
    text = "".join(f"{line[:2]}{int(line[2:]) + 2**70}\n" for line in CLEAN.split())
    assert stream(f"--period {2**62} --eps 0.3", text)["value"] == in_python(2**62).estimate()


def test_shards_are_saved_merged_and_continued(stream):
    assert stream(f"{SETTINGS} --save one", "a,1\na,3\n")["status"] == "incomplete"
    stream(f"{SETTINGS} --save two", "b,5\n")
    Path("rest.csv").write_text("b,4\n")
    assert stream("one rest.csv two --save one")["value"] == in_python().estimate()
    assert Path("one").read_bytes() == in_python().to_bytes()
    assert "two: it was made with --seed 0" in stream("two --seed 1", code=2)
    stream("--period 9 --eps 0.3 --save other", CLEAN)
    assert "other: cannot merge" in stream("one other", code=2)
    assert "replace this input" in stream("rest.csv --period 8 --save rest.csv", code=2)
    Path("one").write_bytes(in_python().to_bytes()[:-9])
    assert "one: " in stream("one", code=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,1\nc,2\n", "line 2, column 1: the side must be a or b"),
        ("a,1\nb,2.5\n", "line 2, column 2: '2.5' is not a plain whole number"),
        ("a,1\nb,1.000\n", "line 2, column 2"),
        ("a,1,1\nb,2,\n", "line 2, column 3: the cell is empty"),
        ("a,1\nb\n", "line 2: this row has 1 cell"),
        ("side,x,y\na,1,2\n", "line 1: the header"),
        ("a,1\n", "unequal counts"),
        ("", "no points"),
        ("side,position\n", "no points"),
    ],
)
def test_bad_streams(stream, text, message):
    assert message in stream(SETTINGS, text, code=2)


def test_a_bad_line_leaves_the_saved_sketch_alone(stream):
    stream(f"{SETTINGS} --save kept", CLEAN)
    stream("kept - --save kept", "a,1\nb,oops\n", code=2)
    assert Path("kept").read_bytes() == in_python().to_bytes()
    assert "--period" in stream("", CLEAN, code=2)


def test_memory_does_not_grow_with_the_stream(stream, monkeypatch):
    monkeypatch.setattr("emdlab.files.tokens._BATCH", 256)
    stream(SETTINGS, CLEAN)
    peaks = []
    for repeats in (500, 5000):
        Path("long.csv").write_text((CLEAN + "# remark\n") * repeats)
        tracemalloc.start()
        stream(f"long.csv {SETTINGS}")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_times_fall_into_their_minute(capsys, tmp_path):
    (tmp_path / "times.csv").write_text("side,position\na,23:50:30\nb,12:10 AM\n")
    assert main(["stream", str(tmp_path / "times.csv"), "--period", "1440", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["value"] == pytest.approx(20, rel=0.1)
    assert "rounded down" in found["warnings"][0]
