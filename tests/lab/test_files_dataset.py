import pytest

import emdlab
from emdlab import InputError
from emdlab.lab.datasets.files import files, pairs_of


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "scans").mkdir()
    for name, width in (("p", 2), ("q", 4), ("r", 8)):
        (tmp_path / "scans" / f"{name}.csv").write_text(f"x,y,load\n0,0,1\n{width},0,1\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def names(**given):
    return [case["file_a"].stem + case["file_b"].stem for case in pairs_of(weights="load", **given)]


def test_ways_to_name_the_pairs(folder, capsys):
    (folder / "scans" / "pairs.txt").write_text(
        "\ufeffA;B\r\n# first\r\nr.csv;p.csv\r\n\r\n", encoding="utf-8"
    )
    assert names(a="scans/*.csv") == ["pq", "pr", "qr"]
    assert names(a="scans/q.csv", b="scans/*.csv") == ["qp", "qr"]
    assert names(pairs="scans/pairs.txt") == ["rp"]
    assert capsys.readouterr().err.count("p.csv: coordinates from x, y; weights from load") == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "a=FILE b=FILE"),
        ({"a": "scans/p.csv"}, "needs two"),
        ({"a": "gone/*.csv"}, "no file matches"),
        ({"a": "scans/*.csv"}, "load"),
        ({"pairs": "scans/p.csv"}, "line 1"),
    ],
)
def test_bad_files_stop_the_sweep_before_it_starts(given, message):
    with pytest.raises(InputError, match=message):
        pairs_of(**given)


def test_reading_options_reach_the_reader():
    a, _ = files("scans/p.csv", "scans/q.csv", columns=["y", "x"], read={"weights": "load"}, normalize=True)
    assert (a.points.tolist(), a.total) == ([[0, 0], [0, 2]], 1)


def test_a_sweep_over_files():
    settings = {"experiment": "translation", "algorithm": "reference_point", "n_jobs": 1, "report": False}
    runs = emdlab.sweep(
        dataset="files", a="scans/p.csv", b="scans/*.csv", weights="load", out="out", **settings
    )
    assert list(runs.sort_values("file_b")["value"]) == pytest.approx([1, 3])
    assert set(runs["verdict"]) == {"holds"}
