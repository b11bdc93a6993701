"""Sweeps with real worker processes."""

import json
import sqlite3
from unittest import mock

import pandas as pd
import pytest

import emdlab
from emdlab import InputError
from emdlab.lab.running.sweep import dry_run
from tests.lab.workshop import TIMINGS


def test_rows_and_provenance_and_only_missing_work_is_done(shop):
    runs = shop.sweep(algorithm=["scaled", "within", "informed"])
    assert shop.calls() == {"optimum": 3, "scaled": 3, "within": 6}
    assert runs.groupby("algorithm")["verdict"].agg(set).to_dict() == {
        "informed": {"no_bound"},
        "scaled": {"holds"},
        "within": {"holds"},
    }
    assert runs.loc[runs["algorithm"] != "within", "ratio_upper"].tolist() == pytest.approx([1.5] * 6)
    assert sorted(runs.loc[runs["algorithm"] == "within", "bound"]) == [1.25] * 3 + [1.5] * 3
    assert shop.table("claims")[["claim", "runs", "verdict"]].to_numpy().tolist() == [
        ["scaled", 3, "holds"],
        ["within", 6, "holds"],
    ]
    with sqlite3.connect(shop.out / "store.sqlite") as db:
        query = (
            "SELECT task, machine, version FROM results JOIN sweeps ON sweep = id WHERE task LIKE '%.scaled%'"
        )
        task, machine, version = db.execute(query).fetchone()
    assert json.loads(task)["algorithm"]["arguments"] == {"factor": 1.5}
    assert {"host", "python", "numpy", "POT"} <= json.loads(machine).keys()
    assert version == emdlab.__version__

    pd.testing.assert_frame_equal(shop.sweep(algorithm=["scaled", "within", "informed"]), runs)
    assert not shop.calls()
    assert len(shop.sweep("seed=range(4)")) == 12
    assert shop.calls() == {"optimum": 1, "scaled": 1, "within": 2}
    assert len(shop.sweep("seed=0", "algorithm=scaled", force=True)) == 1
    assert shop.calls() == {"optimum": 1, "scaled": 1}
    assert len(shop.table()) == 15


def test_an_edit_reruns_what_imports_it_and_sets_its_old_rows_aside(shop):
    shop.sweep("algorithm=scaled,helped")
    shop.calls()
    shop.write("toy_helper.py", "def markup():\n    return 1.875\n")
    shop.sweep("algorithm=scaled,helped", "seed=0,1")
    assert shop.calls() == {"helped": 2}
    assert shop.table().query("algorithm == 'helped'")["ratio_upper"].tolist() == [1.875, 1.875]


def test_stale_rows_are_kept_and_marked_and_in_no_summary(shop, capsys):
    shop.write("dataset/more.yaml", (shop.conf / "dataset" / "numbers.yaml").read_text())
    shop.write("algorithm/also.yaml", (shop.conf / "algorithm" / "helped.yaml").read_text())
    shop.write("toy_helper.py", "def markup():\n    return 200\n")
    shop.sweep("algorithm=helped,also,scaled", "dataset=numbers,more", "seed=0")
    shop.write("toy_helper.py", "def markup():\n    return 1.125\n")
    assert shop.main("algorithm=helped", "seed=0", "report=false") == 0
    assert (
        "in no other table or figure: 3 (changed since: algorithm also, algorithm helped)"
        in capsys.readouterr().out
    )
    assert shop.table()["ratio_upper"].tolist() == [1.125, 1.5, 1.5]
    assert set(shop.table("claims")["verdict"]) == {"holds"}
    assert shop.table("stale")[["algorithm", "dataset", "rerun", "ratio_upper"]].to_numpy().tolist() == [
        ["also", "more", False, 200],
        ["also", "numbers", False, 200],
        ["helped", "more", False, 200],
        ["helped", "numbers", True, 200],
    ]

    shop.write("toy_helper.py", "def markup():\n    return 200\n")
    shop.calls()
    shop.sweep("algorithm=scaled", "seed=0")
    assert not shop.calls()
    assert (len(shop.table()), shop.table("stale")["ratio_upper"].tolist()) == (6, [1.125])


@pytest.mark.parametrize("line", ["factor: 1.5", "", "factor: 2"])
def test_a_parameter_is_one_column_and_one_row_wherever_it_is_set(shop, line):
    shop.write("algorithm/scaled.yaml", f"_target_: toy_methods.scaled\nproblem: toy_problem\n{line}")
    (plain,) = shop.cells("algorithm=scaled", "seed=0")
    swept = {cell.axes["factor"]: cell for cell in shop.cells("algorithm=scaled", "seed=0", "factor=1.5,2.0")}
    assert len({cell.id for cell in swept.values()}) == 2
    assert (plain.id, plain.axes) == (swept[plain.axes["factor"]].id, swept[plain.axes["factor"]].axes)
    assert plain.axes["factor"] == (2 if line == "factor: 2" else 1.5)


def test_a_dataset_and_an_algorithm_that_differ_on_a_parameter_each_have_a_column(shop):
    shop.write("toy_data.py", "def numbers(factor=3):\n    return factor, None\n")
    shop.write("dataset/numbers.yaml", "_target_: toy_data.numbers\ndata: numbers")
    (plain,), (swept,) = shop.cells("algorithm=scaled"), shop.cells("algorithm=scaled", "factor=1.5")
    assert (plain.axes["algorithm.factor"], plain.axes["dataset.factor"]) == (1.5, 3)
    assert plain.id != swept.id


def test_an_optimum_past_the_time_limit_costs_neither_the_answer_nor_the_bracket(shop):
    found = {}
    for habit in ("stops", "hangs", "is_silent"):
        overrides = ("algorithm=scaled", "seed=0", f"opt_habit={habit}")
        (found[habit],) = shop.sweep(*overrides, time_limit=0.5, out=shop.out / habit).itertuples()
    assert all(row.value > 1.5 and row.seconds >= 0 for row in found.values())
    stops, hangs, silent = found.values()
    assert (stops.ratio_lower, stops.ratio_upper) == pytest.approx((1.5, 1.5 / 0.9))
    assert (hangs.ratio_lower, hangs.ratio_upper) == pytest.approx((0.75, 3))
    assert [(row.status, row.opt_status, row.verdict) for row in found.values()] == [
        ("converged", "time_limit", "holds"),
        ("converged", "time_limit", "undecided"),
        ("timeout", "timeout", "undecided"),
    ]
    assert silent.message.startswith("no optimum: passed time_limit")
    for limit, searches in ((0.5, "0 optima"), (1, "1 optima")):
        words = ("algorithm=scaled", "seed=0", "opt_habit=stops", f"out={shop.out / 'stops'}")
        assert searches in dry_run(shop.request(*words, f"time_limit={limit}"))


def test_a_changed_input_file_is_run_again(shop):
    shop.write("first.txt", "2")
    shop.write("second.txt", "4")
    assert shop.sweep("dataset=from_files", "algorithm=scaled")["value"].tolist() == [3, 6]
    assert shop.calls() == {"scaled": 2}
    shop.write("second.txt", "10")
    assert shop.sweep("dataset=from_files", "algorithm=scaled")["value"].tolist() == [3, 15]
    assert shop.calls() == {"scaled": 1}
    shop.write("first.txt", "20")
    shop.sweep("dataset=from_files", "algorithm=within", "seed=0")
    assert shop.table().query("algorithm == 'scaled'")["value"].tolist() == [15]


def test_results_depend_on_the_seed_and_not_on_the_workers(shop, tmp_path):
    alone = shop.sweep("seed=range(20)").drop(columns=TIMINGS)
    shared = shop.sweep(seed=range(19, -1, -1), n_jobs=2, out=tmp_path / "two").drop(columns=TIMINGS)
    pd.testing.assert_frame_equal(alone, shared, check_exact=True)
    assert alone["value"].is_unique


def test_a_run_that_fails_in_any_way_is_a_row_and_the_sweep_goes_on(shop):
    faults = "fault=raises,exits,dies,spins,babbles,cheats,skips,prints,none"
    overrides = ("algorithm=unruly", "seed=0", faults, "time_limit=2")
    runs = shop.sweep(*overrides).set_index("fault")
    assert runs["status"].to_dict() == {
        **dict.fromkeys(["raises", "exits", "babbles"], "error"),
        **{"dies": "crashed", "spins": "timeout", "cheats": "below_optimum"},
        **dict.fromkeys(["prints", "none"], "converged"),
    }
    assert runs.loc["raises", "message"].startswith("RuntimeError: out of ideas (toy_methods.py, line")
    assert "signal 9" in runs.loc["dies", "message"]
    assert runs.loc["spins", "message"].startswith("passed time_limit=2 s")
    assert set(runs.loc[runs["status"] != "converged", "verdict"]) == {"undecided"}
    assert shop.table("skipped")["reason"].tolist() == ["not today"]
    assert shop.table("claims")[["runs", "failed"]].to_numpy().tolist() == [[2, 6]]

    shop.calls()
    assert shop.main(*overrides, "report=false") == 1
    assert not shop.calls()
    shop.sweep("algorithm=unruly", "seed=0", "fault=raises,none", retry=True)
    assert shop.calls() == {"unruly": 1}


def test_imports_and_compilation_are_outside_the_clock_and_the_time_limit(shop):
    shop.write("toy_slow.py", "import time\ntime.sleep(1.5)\n")
    shop.write(
        "toy_helper.py",
        "import time\n"
        "from numba.core.compiler_lock import global_compiler_lock\n"
        "def markup():\n"
        "    import toy_slow\n"
        "    with global_compiler_lock:\n"
        "        time.sleep(1.5)\n"
        "    return 1\n",
    )
    assert shop.sweep("algorithm=helped", "seed=0", "time_limit=1")["status"].tolist() == ["converged"]


def test_a_sweep_in_which_nothing_applies_is_bad_input(shop):
    with pytest.raises(InputError, match="nothing to run: helped applies only to n = 1, 2"):
        shop.sweep("algorithm=helped", "n=5")
    assert not shop.out.exists()


def test_the_hunts_instances_fill_the_column_worst_found(shop):
    shop.write("dataset/hunted_toy.yaml", (shop.conf / "dataset" / "numbers.yaml").read_text())
    with mock.patch("emdlab.lab.tables.claims.HUNTED", "hunted_toy"):
        runs = shop.sweep("algorithm=within", "dataset=numbers,hunted_toy", "seed=0", "epsilon=0.5")
    (claim,) = shop.table("claims").itertuples()
    assert claim.worst_found == pytest.approx(runs.set_index("dataset").loc["hunted_toy", "ratio_lower"])
    assert claim.worst_ratio == pytest.approx(runs["ratio_upper"].max())
