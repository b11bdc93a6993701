import subprocess
import sys

import pandas as pd
import pytest
import yaml

from emdlab.cli import main
from tests.lab.workshop import Workshop


@pytest.fixture
def shop(tmp_path):
    return Workshop(tmp_path)


def test_help_loads_nothing_heavy():
    program = "import sys; from emdlab.cli import main; main(['--help']); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"sweep", "reproduce", "match"} <= set(words)
    assert not {"numpy", "numba", "hydra", "pandas", "matplotlib"} & set(words)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["swep"], "did you mean 'sweep'"),
        (["sweep", "--dry-rnu"], "did you mean '--dry-run'"),
        (["sweep", "--cfg", "nothing"], "see `emdlab sweep --help`"),
        (["sweep", "algoritm=sod"], "did you mean 'algorithm'"),
        (["sweep", "--config-dir", "absent"], "is no folder"),
        (["figures", "absent"], "holds no store.sqlite"),
        (["list", "datsets"], "did you mean 'datasets'"),
    ],
)
def test_bad_usage_is_one_line_and_exit_code_2(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


def test_cfg_and_dry_run_show_the_work_and_do_none(shop, capsys):
    assert shop.main("-m", "seed=4,5", "--cfg", "job", "scale=full") == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert config["experiment"]["toy"][0]["seed"] == [4, 5]
    assert (config["algorithm"]["within"]["bound"], config["time_limit"]) == ("1 + eps", 7200)
    assert shop.main("--dry-run") == 0
    assert (
        capsys.readouterr().out.splitlines()[-1] == "9 runs: 9 to do, 0 stored; 3 optima to find; 0 skipped"
    )
    assert not shop.out.exists()
    assert not shop.calls()


def test_list_names_the_users_files_beside_the_packages(shop, capsys):
    assert main(["list", "--config-dir", str(shop.conf)]) == 0
    lines = list(filter(None, capsys.readouterr().out.splitlines()))
    names = {line.split()[0] for line in lines}
    assert {"experiments:", "rigid", "toy", "fptas", "scaled", "glyphs", "claims:", "kv_theorem_4_9"} <= names
    places, headings = {}, {}
    for line in lines:
        headings[len(line) - len(line.lstrip())] = line.split()[0]
        places[line.split()[0]] = (headings[0], headings.get(2))
    assert [places[name] for name in ("scaled", "sod", "subdivision", "kv_tightness", "vk_ratio")] == [
        ("algorithms:", "Yours"),
        ("algorithms:", "Ding"),
        ("algorithms:", "van"),
        ("checks", "Klein"),
        ("experiments:", "van"),
    ]


def test_reproduce_writes_under_the_current_folder_and_replaces_its_rows(shop, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = ["reproduce", "--config-dir", "conf", "experiment=toy", "algorithm=scaled", "n_jobs=1"]
    assert main([*command, "report=false"]) == 0
    assert main([*command, "seed=0"]) == 0
    assert len(pd.read_csv("results/runs.csv")) == 1
    assert (tmp_path / "paper_figures" / "toy_ratio.pdf").is_file()
    assert ["scaled", "1", "1.5", "2", "50%", "holds"] in map(str.split, capsys.readouterr().out.splitlines())
    for file in (tmp_path / "results").iterdir():
        assert "sqlite" in file.name or str(tmp_path) not in file.read_text(encoding="utf-8")
