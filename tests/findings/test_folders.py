"""Real folders: loading them, opening a run, repeating it, diffing two, and what their report says."""

import json
import shlex
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import emdlab
from emdlab.cli import main
from emdlab.lab.store import Store
from emdlab.lab.tables import read_tables
from emdlab.report import Results, write_report
from tests.lab.workshop import Workshop

STORED = Path(__file__).parents[1] / "lab" / "stored"
METHODS = """
import emdlab

def boastful(a, b, norm, seed):
    if seed == 3:
        raise RuntimeError("out of ideas")
    return (1 + seed / 10) * emdlab.emd(a, b, p=norm).value

def wild(a, b, norm):
    return 9 * emdlab.emd(a, b, p=norm).value
"""
EXPERIMENT = """
axes: {algorithm: [wild, boastful], dataset: uniform, seed: range(4)}
blocks: [{name: even, n: 4}, {name: cityblock, n: 4, norm: 1}]
labels: {uniform: Flat <i>}
generic_figures: false
tables:
  ratios: {rows: algorithm, columns: [dataset, norm], statistic: max}
"""


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    shop = Workshop(tmp_path_factory.mktemp("findings"))
    shop.write("rivals.py", METHODS)
    shop.write("algorithm/boastful.yaml", "{_target_: rivals.boastful, problem: distance, bound: 1.05}")
    shop.write("algorithm/wild.yaml", "{_target_: rivals.wild, problem: distance, label: Wild}")
    shop.write("experiment/duel.yaml", EXPERIMENT)
    shop.sweep(experiment="duel")
    shop.study = emdlab.load(shop.out)
    return shop


def pick(runs, query):
    (row,) = (row for _, row in runs.query(query).iterrows())
    return row


def printed(capsys):
    return {line[:12].strip(): line[12:].strip() for line in capsys.readouterr().out.splitlines()}


def test_a_run_opens_by_its_id_or_by_any_form_of_its_row(shop):
    table = pd.read_csv(shop.out / "runs.csv")
    row = pick(table, "algorithm == 'wild' and seed == 2 and norm == 1")
    forms = [row["run"], row["run"][:6], row, dict(row), table.loc[[row.name]], row.drop(["run", "instance"])]
    with Store(shop.out) as store:
        results = Results.of(store, read_tables(store))
    for opened in (shop.study, results):
        for form in (*forms, list(table.itertuples())[row.name]):
            instance = opened.instance(form)
            assert emdlab.emd(instance.a, instance.b, p=1).value == pytest.approx(opened.optimum(form).upper)
            assert opened.answer(form) == pytest.approx(row["value"])


def test_what_cannot_be_opened_is_named(shop, tmp_path):
    broken = pick(shop.study.runs, "status == 'error' and norm == 1")
    with pytest.raises(emdlab.InputError, match=f"{broken['run']} has no answer .*out of ideas"):
        shop.study.answer(broken)
    for run, message in (("nope", "has no run 'nope'"), (3, "not 3"), ({"n": 4}, "fit 16 runs")):
        with pytest.raises(emdlab.InputError, match=message):
            shop.study.instance(run)
    with pytest.raises(emdlab.InputError, match="holds no store"):
        emdlab.load(tmp_path)


def test_a_released_folder_opens_by_the_rows_of_its_own_csv(tmp_path, capsys):
    shutil.copy(STORED / "store-v1.db", tmp_path / "store.sqlite")
    study = emdlab.load(tmp_path)
    for _, row in pd.read_csv(STORED / "store-v1-runs.csv").dropna(subset="opt_upper").iterrows():
        assert study.optimum(row).upper == pytest.approx(row["opt_upper"])
    assert main(["show", str(tmp_path), study.runs["run"][0]]) == 0
    assert printed(capsys)["command"].startswith("emdlab sweep ")
    assert main(["diff", str(tmp_path), str(tmp_path)]) == 0


def test_show_saves_the_instance_and_its_command_runs_just_that_run(shop, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    row = pick(shop.study.runs, "algorithm == 'boastful' and seed == 2 and norm == 1")
    assert main(["show", str(shop.out), row["run"], "--out", "here"]) == 0
    lines = printed(capsys)
    assert (lines["ratio"], lines["verdict"]) == ("1.2", "violated")
    assert lines["bound"] == "1.05, claimed by boastful: violated"
    saved = json.loads(Path(lines["instance"]).read_text())
    assert np.array_equal(saved["b"]["points"], shop.study.instance(row).b.points)
    assert Path(f"here/{row['run']}.png").read_bytes().startswith(b"\x89PNG")
    assert main([*shlex.split(lines["command"])[1:], "n_jobs=1", "report=false"]) == 1
    again = emdlab.load(f"outputs/{row['run']}").runs
    assert again[["run", "value"]].to_numpy().tolist() == [[row["run"], row["value"]]]


def test_show_gives_a_failed_run_s_traceback(shop, tmp_path, capsys):
    row = pick(shop.study.runs, "status == 'error' and norm == 2")
    assert main(["show", str(shop.out), row["run"], "--out", str(tmp_path)]) == 0
    assert 'raise RuntimeError("out of ideas")' in capsys.readouterr().out
    assert len(list(tmp_path.iterdir())) == 3


def test_compare_prints_and_saves_the_counts(shop, tmp_path, capsys):
    assert main(["compare", str(shop.out), "--baseline", "wild", "--out", str(tmp_path / "it.csv")]) == 0
    assert "boastful 8 6 0 2 2 0.1219" in " ".join(capsys.readouterr().out.split())
    assert pd.read_csv(tmp_path / "it.csv")[["losses", "draws"]].to_numpy().tolist() == [[2, 4]]


def test_the_report_compares_tabulates_and_draws_the_violation(shop, tmp_path):
    report = write_report(shop.out, out=tmp_path)
    page, (worst,) = report.page.read_text("utf-8"), shop.study.claims["worst_run"]
    assert (report.figures, report.errors) == (["duel_profile", "duel_worst_instance"], [])
    assert shop.study.row(worst)[["algorithm", "seed"]].tolist() == ["boastful", 2]
    assert f"emdlab show DIR {worst}" in page
    assert "against that of Wild" in page
    assert "Flat &lt;i&gt;, norm = 1" in page
    assert "proven" not in (tmp_path / "claims.md").read_text()
    assert pd.read_csv(tmp_path / "comparisons.csv")["compared"].tolist() == ["value", "seconds"]
    assert r"Wild & $\mathbf{9.000}$" in (tmp_path / "tables" / "duel_ratios.tex").read_text()


def test_a_bad_table_is_refused_before_any_work(shop):
    shop.write("experiment/bad.yaml", EXPERIMENT.replace("max", "most"))
    with pytest.raises(emdlab.InputError, match="table ratios: unknown statistic 'most'"):
        shop.request("experiment=bad")


def altered(shop, folder, change, machine=None):
    """A copy of the store with `change` made to each result's record."""
    folder.mkdir()
    shutil.copy(shop.out / "store.sqlite", folder)
    with sqlite3.connect(folder / "store.sqlite") as db:
        for key, text, was in db.execute("SELECT key, record, machine FROM results").fetchall():
            change(record := json.loads(text))
            described = json.dumps(json.loads(was) | (machine or {}))
            db.execute(
                "UPDATE results SET record = ?, machine = ? WHERE key = ?",
                (json.dumps(record), described, key),
            )
    db.close()
    return str(folder)


def scaled(**factors):
    return lambda record: record.update({k: f * record[k] for k, f in factors.items() if k in record})


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        (scaled(seconds=9, value=1 + 1e-13), 0, "They agree"),
        (scaled(lower=0.5), 0, "within their brackets: the optimum of 14 runs, the verdict of 2 runs"),
        (scaled(value=1.001), 1, "Runs whose value differs: 14"),
        (scaled(lower=1.12, upper=1.12), 1, "Runs whose verdict differs: 2"),
        (scaled(lower=0.9, upper=0.9), 1, "Runs whose optimum differs: 14"),
    ],
)
def test_diff_allows_for_the_brackets(shop, tmp_path, capsys, change, code, words):
    other = altered(shop, tmp_path / "other", change, {"numpy": "0.9", "host": "elsewhere"})
    assert main(["diff", str(shop.out), other]) == code
    said = capsys.readouterr().out
    assert words in said
    assert f"The versions differ: numpy {np.__version__} against 0.9." in said


def test_diff_names_other_code_and_missing_runs(shop, tmp_path, capsys):
    other = Workshop(tmp_path)
    shutil.copytree(shop.conf, other.conf, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
    other.write("rivals.py", METHODS.replace("9 *", "8.5 *"))
    other.sweep(experiment="duel", algorithm="wild", seed=[0, 7])
    assert main(["diff", str(shop.out), str(other.out)]) == 1
    said = capsys.readouterr().out
    for words in (
        "value differs: 2",
        f"only in {shop.out}: 14",
        f"only in {other.out}: 2",
        "algorithm wild.",
    ):
        assert words in said
