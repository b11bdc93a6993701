"""A stored run is done again when something that it depends on has changed, and only then."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import emdlab
from emdlab.lab.config.catalog import BUILT_IN

SCALED = "_target_: toy_methods.scaled\nproblem: toy_problem\n"


def test_an_edited_bound_judges_the_stored_answers_again_and_runs_nothing(shop):
    def verdicts_under(bound):
        shop.write("algorithm/scaled.yaml", f"{SCALED}{bound}")
        shop.sweep("algorithm=scaled", "seed=0")
        assert not shop.calls()
        return shop.table().sort_values(["seed", "bound"])["verdict"].tolist()

    shop.sweep("algorithm=scaled", "seed=0,1")
    shop.calls()
    assert verdicts_under("bound: 1.25\nlabel: Another") == ["violated"] * 2  # The row of seed 1 too.
    assert shop.table("claims")["claimed"].item() == 1.25
    assert verdicts_under("bound: 1.25\nadditive: 1") == ["holds"] * 2
    assert verdicts_under("") == ["no_bound"] * 2
    assert verdicts_under("bound: 1 / (d - 1)") == ["undecided"] * 2
    assert "cannot evaluate the bound 1 / (d - 1): ZeroDivisionError" in shop.table()["message"][0]
    assert not (shop.out / "stale.csv").exists()
    assert verdicts_under("bound: 1.1 + eps") == ["violated", "holds"]  # One run, at two values of epsilon.
    assert shop.table("stale")["rerun"].tolist() == [True, False]


def test_a_docstring_or_another_function_in_the_file_redoes_nothing(shop):
    shop.sweep("seed=0")
    shop.calls()
    source = (shop.conf / "toy_methods.py").read_text()
    source = source.replace("factor=1.5):", 'factor=1.5):\n    """Times a factor."""')
    shop.write("toy_methods.py", source.replace("a * (1 + epsilon", "a * (1.0 + epsilon"))
    shop.sweep("seed=0")
    assert shop.calls() == {"within": 2}


def test_an_edit_to_the_readers_redoes_just_the_runs_that_were_handed_a_data_frame(shop, tmp_path):
    package = tmp_path / "copy" / "emdlab"
    shutil.copytree(Path(emdlab.__file__).parent, package)
    shutil.copytree(BUILT_IN, package / "conf", dirs_exist_ok=True)
    shop.write("dataset/framed.yaml", "_target_: toy_frames.framed\ndata: numbers")
    shop.write(
        "toy_frames.py",
        "import emdlab, pandas\n"
        "def framed():\n"
        "    return emdlab.PointSet(pandas.DataFrame({'x': [1.0], 'y': [2.0]})).points.sum(), None\n",
    )
    script = f"""
from pathlib import Path
import emdlab, pandas
def sweep(dataset, **more):
    emdlab.sweep(experiment="toy", algorithm="scaled", dataset=dataset, seed=0, n_jobs=1,
                 config_dir={str(shop.conf)!r}, out={str(shop.out)!r}, **more)
sweep(["numbers", "framed"])
names = Path(emdlab.__file__).with_name("files") / "tables" / "names.py"
assert names.is_relative_to({str(package)!r})
names.write_text(names.read_text().replace('"' * 3, '"' * 3 + "Reworded. ", 1))
sweep(["numbers", "framed"], dry_run=True)
names.write_text(names.read_text().replace("def role(", "def role(*, _=0): ...\\ndef role("))
sweep(["numbers", "framed"], dry_run=True)
sweep("numbers")
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=package.parent, capture_output=True, text=True)
    assert [line for line in done.stdout.splitlines() if "runs:" in line] == [
        "2 runs: 0 to do, 2 stored; 0 optima to find; 0 skipped",
        "2 runs: 1 to do, 1 stored; 1 optima to find; 0 skipped",
    ], done.stderr
    assert shop.table()["dataset"].tolist() == ["numbers"]
    assert shop.table("stale")["stale"].tolist() == ["the readers of data frames"]


def test_text_that_is_not_utf_8_is_shown_with_escapes_and_ends_nothing(shop, capsys):
    for name, number in ((b"caf\xe9.txt", "1"), (b"bad\xff.txt", "2"), (b"no\xfe.txt", "3")):
        shop.write(os.fsdecode(name), number)
    shop.write("algorithm/odd.yaml", "_target_: toy_odd.odd\nproblem: toy_problem\nbound: 2")
    shop.write(
        "toy_odd.py",
        "from emdlab.lab import Outcome, Skip\n"
        "def odd(a, b):\n"
        "    if a > 1:\n"
        "        raise (OSError if a == 2 else Skip)('half a pair \\ud800')\n"
        "    return Outcome(a, columns={'note\\udce9': '\\udce9'})\n",
    )
    shop.out = shop.out.with_name(os.fsdecode(b"out\xe9"))
    assert shop.main("algorithm=odd", "dataset=from_files") == 1
    assert "cannot draw" not in capsys.readouterr().err
    failed, done = shop.table().to_dict("records")
    assert (Path(done["file"]).name, done["note\\xe9"], done["verdict"]) == ("caf\\xe9.txt", "\\xe9", "holds")
    assert failed["message"].startswith("OSError: half a pair \\ud800")
    assert shop.table("skipped")["reason"].item() == "half a pair \\ud800"
    assert "half a pair" in (shop.out / "report.html").read_text("utf-8")
