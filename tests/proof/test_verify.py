"""`emdlab match --save-proof`, and `emdlab verify` on proofs, worst cases and folders of runs."""

import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import emdlab
from emdlab.cli import main
from emdlab.lab.store.codec import decode, encode
from tests.lab.hunt.test_hunt import Here

ROOT = Path(__file__).parents[2]
BIRDS = [str(ROOT / "samples" / name) for name in ("bird.csv", "bird_moved.csv")]
QUIET = {"n_jobs": 1, "report": False, "progress": False}


def command(capsys, *words):
    code = main([str(word) for word in words])
    return code, "".join(capsys.readouterr())


@pytest.mark.parametrize("flags", [("--under", "rigid"), ("-p", "1")])
def test_match_saves_a_proof_of_the_bracket_that_it_prints(flags, tmp_path, capsys):
    file = tmp_path / "proof.npz"
    code, text = command(capsys, "match", *BIRDS, *flags, "--save-proof", file, "--json", "-q")
    printed, saved = json.loads(text), dict(np.load(file))
    assert code == 0 and (printed["lower"], printed["value"]) == (saved["lower"], saved["value"])
    assert saved["value"] <= 1.001 * saved["lower"]
    code, text = command(capsys, "verify", file)
    assert code == 0 and text.startswith(f"PROVED: {printed['lower']} <= optimum")
    np.savez(file, **saved | {"lower": saved["value"]})
    code, text = command(capsys, "verify", tmp_path)
    assert code == 1 and text.startswith("NOT PROVED")


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--under rigid --method sod", "--method sod"),
        ("--under rigid --max-points 10", "--max-points"),
        ("--period 360", "--period"),
        ("--cost bottleneck", "--cost bottleneck"),
        ("--under rigid -p 1", "Euclidean"),
    ],
)
def test_match_refuses_what_a_proof_cannot_cover(flags, named, tmp_path, capsys):
    code, text = command(capsys, "match", *BIRDS, *flags.split(), "--save-proof", tmp_path / "proof.npz")
    assert code == 2 and named in text and not list(tmp_path.iterdir())


def test_a_path_with_nothing_to_check_is_bad_input(tmp_path, capsys):
    assert command(capsys, "verify", tmp_path / "absent")[0] == command(capsys, "verify", tmp_path)[0] == 2
    (tmp_path / "runs.csv").touch()
    code, text = command(capsys, "verify", tmp_path)
    assert code == 2 and "make verify" in text


@pytest.fixture(scope="module", autouse=True)
def sweeps_without_processes():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("emdlab.lab.running.sweep.open_backend", Here().open)
        yield


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    emdlab.sweep(
        algorithm="reference_point", dataset="uniform", n=4, seed=[0, 1], under="rigid", out=out, **QUIET
    )
    return out


@pytest.fixture
def folder(study, tmp_path):
    return shutil.copytree(study, tmp_path / "copy")


def test_every_kind_of_verdict_is_verified_or_said_to_be_uncovered(folder, capsys):
    for axes in (
        {"algorithm": "sod", "cost": ["matching", "hausdorff"], "under": "rigid"},
        {"algorithm": "reference_point", "under": "translation", "norm": 1},
        {"algorithm": ["exact", "greedy"]},
    ):
        emdlab.sweep(dataset="uniform", n=4, seed=0, out=folder, **axes, **QUIET)
    emdlab.sweep("experiment=kv_counterexamples", out=folder, **QUIET)
    runs = pd.read_csv(folder / "runs.csv").set_index("run")
    code, text = command(capsys, "verify", folder, "--list", "--n-jobs", 1)
    outcomes = dict(line.split(maxsplit=2)[1:] for line in text.splitlines() if line.startswith("run "))
    assert code == 0 and outcomes.keys() == set(runs.index)
    assert (runs["verdict"] == "expected_failure").any()
    for run, row in runs.iterrows():
        uncovered = {"hausdorff": "hausdorff", "translation": "p=1", "no_bound": "no_bound"}
        words = [uncovered[each] for each in (row["cost"], row["under"], row["verdict"]) if each in uncovered]
        assert (words[0] in outcomes[run]) if words else outcomes[run] == "verified", (row, outcomes[run])


def edit_result(folder, has, edit):
    """Change the record and the answer of every stored result whose record has this key."""
    (folder / "runs.csv").unlink(missing_ok=True)
    db = sqlite3.connect(folder / "store.sqlite")
    query = "SELECT key, record, answer FROM results WHERE record LIKE ? ORDER BY key"
    for key, record, answer in db.execute(query, (f'%"{has}"%',)).fetchall():
        record, answer = edit(json.loads(record), decode(answer))
        with db:
            db.execute(
                "UPDATE results SET record=?, answer=? WHERE key=?", (json.dumps(record), encode(answer), key)
            )
    db.close()


def test_a_sound_folder_is_verified_and_left_alone(folder, capsys):
    before = {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}
    code, text = command(capsys, "verify", folder)
    assert code == 0 and "2 verified, 0 failed, 0 not covered" in text
    assert before == {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.mark.parametrize(
    ("has", "edit", "reason"),
    [
        (
            "value",
            lambda record, answer: (record | {"value": 1.01 * record["value"]}, answer),
            "its answer costs",
        ),
        ("value", lambda record, _: (record, emdlab.Similarity(np.eye(2), 0.5, [0, 0])), "scale 0.5"),
        (
            "lower",
            lambda record, best: (record | {"lower": (1 + 1e-6) * record["upper"], "upper": 9}, best),
            "opt_lower",
        ),
    ],
)
def test_a_false_number_in_the_store_fails(has, edit, reason, folder, capsys):
    edit_result(folder, has, edit)
    code, text = command(capsys, "verify", folder)
    assert code == 1 and "0 verified" in text and reason in text


def test_a_verdict_that_rests_on_a_false_lower_bound_fails(folder, capsys):
    """As if the search had missed the best motion, and called the algorithm's own one optimal."""
    study = emdlab.load(folder)
    run = study.runs.loc[study.runs["ratio_lower"].idxmax()]
    assert run["ratio_lower"] > 1.02
    false = {"lower": run["value"], "upper": run["value"]}
    edit_result(
        folder,
        "lower",
        lambda record, best: (
            (record | false, study.answer(run).transform)
            if record["upper"] == pytest.approx(run["opt_upper"])
            else (record, best)
        ),
    )
    edit_result(
        folder,
        "value",
        lambda record, answer: (record | {"checks": [record["checks"][0] | {"factor": 1.01}]}, answer),
    )
    assert emdlab.load(folder).row(run["run"])["verdict"] == "holds"
    code, text = command(capsys, "verify", folder, "--time-limit", 0.2)
    assert code == 1 and f"run {run['run']} failed" in text and "the proof says 'violated'" in text


def test_an_edited_table_fails(folder, capsys):
    runs = pd.read_csv(folder / "runs.csv")
    runs.loc[0, "value"] *= 0.9
    runs.to_csv(folder / "runs.csv", index=False)
    code, text = command(capsys, "verify", folder)
    assert code == 1 and "1 verified, 1 failed" in text and "runs.csv differs" in text


def test_a_store_of_the_first_release_is_verified(tmp_path, capsys):
    shutil.copy(ROOT / "tests" / "lab" / "stored" / "store-v1.db", tmp_path / "store.sqlite")
    code, text = command(capsys, "verify", tmp_path)
    assert code == 0 and " 0 failed" in text and " 0 verified" not in text
