import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from emdlab.cli import main

NAMES = ["a.csv", "=1+$x^$.csv", "c, d.csv"]
GAPS = np.array([[0, 1, 5], [1, 0, 4], [5, 4, 0]])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, shift in zip(NAMES, GAPS[0], strict=True):
        Path(name).write_text(f"x,y\n0,{shift}\n1,{shift}\n3,{shift}\n")


def test_the_matrix_is_saved_with_names_bounds_and_a_picture(capsys):
    assert main(["pairwise", *NAMES, "--out", "m.csv", "--save-lower", "l.npy", "--plot", "m.png"]) == 0
    assert "a.csv and 2 more: " in capsys.readouterr().err
    table = pd.read_csv("m.csv", index_col=0)
    assert list(table.index) == list(table.columns) == ["a.csv", "./=1+$x^$.csv", "c, d.csv"]
    np.testing.assert_allclose(table, GAPS)
    np.testing.assert_allclose(np.load("l.npy"), GAPS)
    assert Path("m.png").read_bytes().startswith(b"\x89PNG")


def test_a_motion_is_searched_and_the_matrix_printed(capsys):
    assert main(["pairwise", "a.csv", *NAMES, "--under", "translation", "-q"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=0)
    assert list(table.index[:2]) == ["a.csv", "a.csv (2)"] and table.to_numpy().max() < 1e-9


def test_unequal_totals_are_pointed_out(capsys):
    Path("heavy.csv").write_text("x,y,weight\n0,0,2\n1,0,2\n3,0,2\n99,0,2\n")
    assert main(["pairwise", "a.csv", "--against", "heavy.csv", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["value"] == [[0]] and "--normalize" in found["warnings"][0]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["a.csv"], "two files"),
        ([*NAMES, "deep.csv"], "deep.csv"),
        ([*NAMES, "--out", "a.csv"], "already an input"),
        ([*NAMES, "--out", "m.doc"], "csv, tsv, npy"),
        ([*NAMES, "--reflections"], "--under rigid"),
    ],
)
def test_bad_input_is_refused(words, complaint, capsys):
    Path("deep.csv").write_text("x,y,z\n0,0,1\n1,0,2\n")
    assert main(["pairwise", *words]) == 2
    assert complaint in capsys.readouterr().err
