import contextlib
import json
import shlex
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.optimize import linprog

from emdlab import PointSet, SimplexSet
from emdlab.cli import main
from emdlab.lab import Instance
from emdlab.lab.api import evaluate
from emdlab.lab.datasets.hunted import as_json
from emdlab.lab.hunt.origins import around, around_circle
from emdlab.lab.hunt.rounds import search
from emdlab.lab.hunt.targets import plan_hunt
from emdlab.lab.running.tasks import perform
from emdlab.lab.store import Store
from tests.lab.workshop import wait_until

CONF = Path(__file__).parent / "conf"
BRIEF = ("hunt.starts=2", "hunt.rounds=1", "hunt.steps=20")


def arguments(out, *overrides):
    return ["hunt", "--config-dir", str(CONF), "experiment=translation", "n=2", f"out={out}", *overrides]


def saved(out):
    (file,) = (out / "instances").glob("*.json")
    return json.loads(file.read_text())


class Here:
    """A backend without processes, which does the tasks backwards and can be interrupted."""

    def __init__(self):
        self.legs, self.interrupt_at = 0, None

    @contextlib.contextmanager
    def open(self, request, _):
        with request.catalog.importable():
            yield self.dispatch

    def dispatch(self, tasks):
        for task in reversed(list(tasks)):
            if self.legs == self.interrupt_at:
                raise KeyboardInterrupt
            self.legs += task.source.dataset == "hunt"
            yield perform(task)


@pytest.fixture
def here(monkeypatch):
    backend = Here()
    for module in ("hunt.rounds", "running.sweep"):
        monkeypatch.setattr(f"emdlab.lab.{module}.open_backend", backend.open)
    return backend


def lp_cost(a, b, shift):
    distances = np.linalg.norm(np.array(a["points"])[:, None] - np.array(b["points"]) - shift, axis=2)
    n, m = distances.shape
    sums = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    return (
        linprog(distances.ravel(), A_eq=sums[1:], b_eq=1e6 * np.r_[a["weights"], b["weights"]][1:]).fun / 1e6
    )


@pytest.mark.parametrize("seed", range(3))
def test_random_starts_pass_1_9_for_translations(seed, here, tmp_path):
    effort = ("hunt.starts=4", "hunt.rounds=2", "hunt.steps=60", "report=false")
    assert main(arguments(tmp_path, "algorithm=reference_point", f"seed={seed}", *effort)) == 0
    found = saved(tmp_path)
    a, b, measured = found["a"], found["b"], found["measured"]
    assert 1.9 < measured["ratio"] <= 2
    assert measured["verdict"] == "holds"
    assert main(["verify", str(tmp_path / "instances")]) == 0
    # The same ratio without emdlab: an LP, against the best shift that puts a point on a point.
    centers = [np.average(side["points"], axis=0, weights=side["weights"]) for side in (a, b)]
    best = min(lp_cost(a, b, np.subtract(x, y)) for x in a["points"] for y in b["points"])
    assert lp_cost(a, b, centers[0] - centers[1]) / best == pytest.approx(measured["ratio"], rel=1e-2)


def test_a_false_bound_exits_1_and_leaves_a_picture_and_a_file_that_reads_back(here, tmp_path, capsys):
    assert main(arguments(tmp_path, "algorithm=boastful", *BRIEF, "hunt.starts=4")) == 1
    assert "violated" in capsys.readouterr().out
    found, folder = saved(tmp_path), tmp_path / "instances"
    assert sorted(file.suffix for file in folder.iterdir()) == [".json", ".pdf", ".png"]
    assert "emdlab hunt --config-dir" in (tmp_path / "report.html").read_text()
    claim = pd.read_csv(tmp_path / "claims.csv").iloc[0]
    assert (claim.verdict, claim.worst_found) == ("violated", pytest.approx(found["measured"]["ratio"]))
    again = evaluate("boastful", "hunted", config_dir=CONF, found=str(folder), under="translation")
    assert again["value"] == found["measured"]["value"]
    assert again["verdict"] == "violated"


def test_a_hunt_killed_with_two_workers_ends_as_one_that_ran_through_without_any(here, tmp_path):
    overrides = ("algorithm=boastful", "hunt.starts=3", "hunt.rounds=4", "hunt.steps=40", "report=false")
    killed, straight = tmp_path / "killed", tmp_path / "straight"

    def legs_stored():
        with contextlib.suppress(sqlite3.Error):
            uri = f"file:{killed / 'store.sqlite'}?mode=ro"
            with contextlib.closing(sqlite3.connect(uri, uri=True)) as db:
                return db.execute("SELECT count(*) FROM results").fetchone()[0]
        return 0

    command = [sys.executable, "-m", "emdlab", *arguments(killed, *overrides, "n_jobs=2")]
    with subprocess.Popen(command) as process:
        try:
            wait_until(lambda: legs_stored() >= 4 or process.poll() is not None, 600)
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL
    kept = legs_stored()
    main(arguments(killed, *overrides))
    assert here.legs == 9 - kept > 0
    main(arguments(straight, *overrides))
    assert saved(killed) == saved(straight)


def test_ctrl_c_loses_no_leg_more_rounds_extend_and_the_seed_matters(here, tmp_path, capsys):
    command = arguments(tmp_path, "algorithm=reference_point", *BRIEF, "report=false")
    here.interrupt_at = 1
    assert main(command) == 130
    assert "the same command resumes" in capsys.readouterr().err
    here.interrupt_at = None
    assert (main(command), here.legs) == (0, 2)
    first = saved(tmp_path)
    assert (
        main([*shlex.split(first["command"])[1:], f"out={tmp_path}", "report=false", "-cd", str(CONF)]),
        here.legs,
    ) == (0, 2)
    assert (main([*command, "hunt.rounds=2"]), here.legs) == (0, 4)
    assert (main([*command, "force=true"]), here.legs) == (0, 6)
    assert main([*command, "seed=1", f"out={tmp_path / 'other'}"]) == 0
    assert saved(tmp_path / "other")["a"] != first["a"]


def test_an_optimum_lost_in_rounding_gives_no_ratio_beyond_the_floor(here, tmp_path):
    """One point against one: the optimum is 0, or what rounding leaves of it."""
    assert main(arguments(tmp_path, "algorithm=off_by_a_little", "n=1", *BRIEF, "report=false")) == 0
    measured = saved(tmp_path)["measured"]
    assert measured["opt_upper"] < 1e-13
    assert 1 < measured["ratio"] < 1e9


def test_an_instance_on_which_the_algorithm_raises_is_saved(here, tmp_path, capsys):
    assert main(arguments(tmp_path, "algorithm=brittle", *BRIEF, "hunt.starts=6")) == 1
    assert "ZeroDivisionError: too light" in capsys.readouterr().err
    assert min(saved(tmp_path)["a"]["weights"]) < 0.05


def test_a_crash_is_reported_and_costs_one_climb(tmp_path):
    hunt = plan_hunt(["algorithm=fatal", "n=2", "hunt.starts=1", "n_jobs=1", f"out={tmp_path}"], [CONF])
    with Store(tmp_path, create=True) as store:
        (climbs,) = search(hunt, store)
    assert climbs.problems == [
        "1 of the climbs failed: fatal (crashed), the worker process died (exit code 3)"
    ]


@pytest.mark.parametrize(
    "overrides",
    [
        ("algorithm=informed",),
        ("algorithm=sod", "cost=bottleneck", "m=3"),
        ("algorithm=cut_quantile", "epsilon=0.1", "n=3"),
        ("algorithm=l1_exact", "norm=1", "n=1"),
    ],
)
def test_other_problems_are_hunted_read_back_and_drawn(overrides, here, tmp_path, monkeypatch):
    monkeypatch.setattr("emdlab.report.publish.registered", list)
    assert main(arguments(tmp_path, *overrides, "hunt.starts=1", "hunt.rounds=1", "hunt.steps=1")) == 0
    assert saved(tmp_path)["measured"]["ratio"] > 0.999
    assert list((tmp_path / "instances").glob("*.png"))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["algoritm=sod"], "did you mean 'algorithm'"),
        (["algorithm=sodd"], "did you mean 'sod'"),
        (["hunt.strats=3"], "did you mean 'hunt.starts'"),
        (["rounds=3"], "did you mean 'hunt.rounds'"),
        (["hunt.steps=0"], "one whole number"),
        (["hunt.steps=1,2"], "one whole number"),
        (["weights=unifrom"], "did you mean 'uniform'"),
        (["m=0"], "m must be"),
        (["dataset=uniform"], "makes its own instances"),
        (["algorithm=sod", "norm=1"], "applies only to norm = 2"),
        (["algorithm=kv_first_moments"], "no optimum"),
    ],
)
def test_bad_usage_is_one_line_before_any_work(overrides, message, tmp_path, capsys):
    assert main(arguments(tmp_path / "out", *overrides)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


def test_an_algorithm_that_refuses_everything_is_bad_input(here, tmp_path, capsys):
    assert main(arguments(tmp_path, "algorithm=choosy", *BRIEF)) == 2
    assert "never today" in capsys.readouterr().err


def test_sweeps_give_a_hunt_each_and_the_experiments_datasets_and_seeds_do_not(tmp_path, capsys):
    command = arguments(tmp_path / "out", "algorithm=sod,reference_point", "dim=2,3", "hunt.rounds=2")
    assert main([*command, "--cfg", "job"]) == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert [(target["algorithm"], target["dim"]) for target in config["targets"]] == [
        (algorithm, dim) for algorithm in ("sod", "reference_point") for dim in (2, 3)
    ]
    assert main([*command, "--dry-run"]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == "4 to hunt, each over about 5,400 instances"
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("here")
def test_a_hunt_starts_from_a_run_or_a_saved_instance_and_ends_no_lower(tmp_path):
    swept = ["experiment=translation", "algorithm=reference_point", "dataset=heavy_tailed", "n=3", "seed=0"]
    assert main(["sweep", *swept, "dim=1", "norm=1", "report=false", f"out={tmp_path / 'runs'}"]) == 0
    (run,) = pd.read_csv(tmp_path / "runs" / "runs.csv").itertuples()

    assert (
        main(["hunt", f"start={tmp_path / 'runs'}:{run.run}", *BRIEF, "report=false", f"out={tmp_path}"]) == 0
    )
    first = saved(tmp_path)
    assert first["algorithm"] == "reference_point"
    assert {"under": "translation", "norm": 1}.items() <= first["axes"].items()
    assert np.shape(first["a"]["points"]) == (3, 1) and first["measured"]["ratio"] > run.ratio_upper
    assert main([*shlex.split(first["command"])[1:], "report=false", f"out={tmp_path / 'again'}"]) == 0
    assert saved(tmp_path / "again") == first

    # No brief climb from a random instance comes near this one, which is kept with the package.
    start = "start=reference_point_translation_2d"
    assert main(["hunt", start, *BRIEF, "report=false", f"out={tmp_path / 'kept'}"]) == 0
    assert saved(tmp_path / "kept")["measured"]["ratio"] >= 1.999


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("start={out}:bcdfghjkmn", "has no run 'bcdfghjkmn'"),
        ("start=absent.json", "is no file"),
        ("start=sod_rigid_2d n=3", "has its own n"),
        ("start=sod_rigid_2d algorithm=random_cut", "takes none of the kinds of data"),
        ("optimum=false", "leave optimum=false out"),
    ],
)
def test_a_start_that_cannot_be_used_is_named(tmp_path, capsys, overrides, message):
    with Store(tmp_path, create=True):
        assert main(["hunt", *overrides.format(out=tmp_path).split(), f"out={tmp_path}"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (np.array([0, 5, 9]), np.array([1, 2, 3])),
        (PointSet([[0, 0], [1, 2]], [1, 0]), SimplexSet([[[0, 1], [3, 1]]])),
        (PointSet([[0, 0], [1, 2]], [1, 3], ["C", "H"]), PointSet([[5, 5]], [2])),
    ],
)
def test_the_space_around_an_instance_has_it_at_0_and_keeps_its_totals(a, b):
    def written(instance):
        return json.loads(as_json(instance, "", {}))

    origin, rng = written(Instance(a, b)), np.random.default_rng(0)
    space = around_circle(rng, origin, period=10) if isinstance(a, np.ndarray) else around(rng, origin)
    moved = space.instance(3 * rng.normal(size=space.size))
    assert written(space.instance(np.zeros(space.size))) == origin != written(moved)
    if isinstance(a, PointSet):
        assert moved.a.total == pytest.approx(a.total)
