"""What a study needs of a sweep: ids, labels, no run counted twice, and the settings that save time."""

import math

import numpy as np
import pandas as pd
import pytest

import emdlab
from emdlab import InputError, Similarity
from emdlab.lab import Instance
from emdlab.lab.config import resolve
from emdlab.lab.running.plan import make_plan
from emdlab.lab.running.recovery import recovery_errors
from emdlab.lab.running.sweep import dry_run
from emdlab.lab.running.tasks import make_instance
from emdlab.lab.store import Store

TWO_BLOCKS = """
axes: {algorithm: [scaled, within], dataset: numbers, epsilon: 0.5, seed: range(3)}
blocks: [{name: small, n: 1}, {name: large, n: 2}]
"""


def test_ids_follow_from_the_parameters_and_the_instance_from_the_question_alone(shop, tmp_path):
    shop.write(
        "toy_asked.py", "from toy_problem import *\ndef score(a, b, answer, norm=2):\n return Score(answer)"
    )
    shop.write("dataset/fixed.yaml", "_target_: toy_fixed.fixed\ndata: numbers")
    shop.write("toy_fixed.py", "def fixed():\n    return 1.0, None\n")
    for name in ("scaled", "within"):
        shop.write(f"algorithm/{name}.yaml", f"_target_: toy_methods.{name}\nproblem: toy_asked")
    runs = shop.sweep("dataset=numbers,fixed", "norm=1,2")
    assert runs["run"].is_unique and runs["run"].str.fullmatch("[a-z][a-z0-9]{9}").all()
    assert shop.table()[["run", "instance"]].equals(runs[["run", "instance"]])
    # Three seeds and two norms; a dataset that draws nothing has one instance, whatever the algorithm draws.
    assert runs.groupby("dataset")["instance"].nunique().to_dict() == {"fixed": 2, "numbers": 6}
    assert (runs.groupby("instance")[["algorithm", "norm"]].nunique() == [2, 1]).all(axis=None)

    shop.write("toy_fixed.py", "def fixed():\n    return 2 / 2, None\n")
    again = shop.sweep("dataset=fixed", "norm=1", "seed=2", optimum=False, out=tmp_path / "elsewhere")
    assert len(again.merge(runs, on=["run", "instance", "value"])) == len(again) == 3


def test_a_violated_claim_names_its_worst_run_and_a_users_bound_is_only_claimed(shop):
    runs = shop.sweep("algorithm=scaled", "factor=1.5,3,2.5", "seed=0").set_index("run")
    (claim,) = shop.table("claims").itertuples()
    assert (claim.verdict, runs.loc[claim.worst_run, "factor"]) == ("violated", 3)
    assert (claim.claimed, pd.isna(claim.proven)) == (2, True)


def test_without_the_optimum_there_are_values_and_no_ratios_and_no_bracket_is_lost(shop):
    assert shop.main("algorithm=scaled,informed", "optimum=false", "report=false") == 0
    assert shop.calls() == {"scaled": 3}
    runs = shop.table()
    assert runs["value"].notna().all() and runs[["opt_lower", "ratio_upper"]].isna().all(axis=None)
    assert {*runs["verdict"], *runs["opt_status"]} == {"undecided", "not_sought"}
    assert set(shop.table("skipped")["reason"]) == {"informed needs the optimum; leave optimum=false out"}

    shop.sweep("algorithm=scaled", "seed=0")
    assert shop.calls() == {"optimum": 1}
    kept = shop.sweep("algorithm=scaled", optimum=False)
    assert not shop.calls()
    assert kept["verdict"].tolist() == ["holds", "undecided", "undecided"]
    assert shop.table("claims")["worst_run"].item() == kept["run"][0]
    assert "optimum=false" in shop.request("optimum=false").command("toy")


@pytest.mark.parametrize(("fault", "said"), [("raises", "Traceback"), ("cheats", "(below_optimum)")])
def test_fail_fast_stops_at_the_first_failed_run(shop, capsys, fault, said):
    overrides = ("algorithm=unruly", "seed=0", f"fault=none,{fault},prints,skips", "report=false")
    for calls in (2, 0):  # The second time, the failure is a stored one.
        assert shop.main(*overrides, "fail_fast=true") == 1
        assert shop.calls()["unruly"] == calls
        failed = shop.table().set_index("fault").loc[fault, "run"]
        errors = capsys.readouterr().err
        assert said in errors and f"fail_fast=true stops at the run {failed}" in errors


def test_blocks_that_an_override_makes_alike_count_once(shop):
    shop.write("experiment/toy.yaml", TWO_BLOCKS)
    assert "6 runs: 6 to do" in dry_run(shop.request("n=2"))
    assert len(shop.sweep("n=2")) == 6
    assert shop.table("claims")["runs"].tolist() == [3, 3]
    for overrides in ((), ("n=2",)):  # Nor does a later sweep give one run a row in each block.
        shop.sweep(*overrides)
        assert shop.table().value_counts(["block", "n"]).to_dict() == {("small", 1): 6, ("large", 2): 6}


def test_blocks_that_cross_as_they_are_written_keep_the_row_that_they_share(shop):
    shop.write("experiment/toy.yaml", TWO_BLOCKS.replace("n: 2", "n: [1, 2]"))
    assert len(shop.cells("seed=0")) == 6
    assert len(shop.cells("seed=0", "scale=quick")) == 2


def test_labels_come_from_the_files_the_config_and_the_command_and_rerun_nothing(shop):
    shop.write("dataset/numbers.yaml", "_target_: toy_methods.numbers\ndata: numbers\nlabel: Some numbers")
    assert shop.sweep("seed=0").attrs["datasets"]["numbers"]["label"] == "Some numbers"
    shop.calls()
    shop.write("config.yaml", "labels: {numbers: Reals, sod: Shipped, within: {color: teal}}")
    shop.sweep("seed=0", "algorithm=scaled", "labels.scaled=Ours (fast), v2")
    assert not shop.calls()
    with Store(shop.out) as store:
        notes = store.notes("algorithm") | store.notes("dataset")
    assert {name: (note["label"], note["color"]) for name, note in notes.items()} == {
        "scaled": ("Ours (fast), v2", None),
        "within": ("within", "teal"),
        "numbers": ("Reals", None),
    }
    with pytest.raises(InputError, match="did you mean 'scaled'"):
        shop.sweep(labels={"scald": "Ours"})


def test_the_error_of_a_recovered_motion():
    b, planted = emdlab.PointSet([[9, 0], [11, 0]]), Similarity.from_translation([1, 1])
    found = Similarity.from_translation([4, 5]) @ Similarity.from_angle(math.pi / 2, about=[10, 0])
    assert recovery_errors(Instance(b, b, motion=planted), found) == pytest.approx(
        {
            "motion_error": (5 + math.sqrt(29)) / 2,
            "translation_error": 5,
            "rotation_error": 90,
            "scale_error": 0,
        }
    )
    assert recovery_errors(Instance(b, b), found) == {}


def test_the_planted_motion_takes_a_copy_back():
    names = "dataset=noisy_copy,pebble_copy,near_symmetric,hidden_pattern,kv_reversed_copy"
    overrides = ["algorithm=certified", names, "under=similarity", "noise=0", "pattern=a,b", "seed=1"]
    plan = make_plan(resolve(overrides))
    sources = [plan.tasks[cell.optimum_key].source for cell in plan.cells.values() if not cell.skipped]
    assert len(sources) >= 5
    for instance in map(make_instance, sources):
        a, b = instance
        gaps = np.linalg.norm(a.points[:, None] - instance.motion.apply(b.points), axis=2)
        assert (gaps < 1e-12).sum() == min(len(a), len(b))


def test_a_reported_column_whose_name_is_taken_is_kept_beside_it(shop):
    columns = "{'value': 7, 'run': 'x', 'seconds': 9, 'n': 1, 'seed': 5}"
    source = f"from emdlab.lab import Outcome\ndef scaled(a, b):\n    return Outcome(a, columns={columns})"
    shop.write("toy_talks.py", source)
    shop.write("algorithm/scaled.yaml", "_target_: toy_talks.scaled\nproblem: toy_problem")
    (row,) = shop.sweep("algorithm=scaled", "seed=0").filter(like="reported_").to_dict("records")
    assert row == {"reported_value": 7, "reported_run": "x", "reported_seconds": 9, "reported_seed": 5}
