import shutil
from pathlib import Path

import pandas as pd
import pytest

from emdlab.claims import Setting, all_claims
from emdlab.lab.store import FILE_NAME, Store
from emdlab.lab.store.records import Cell, Done
from emdlab.lab.tables import read_tables
from emdlab.lab.tables.claims import CLAIM_COLUMNS, claim_rows
from emdlab.lab.tables.rows import judged_rows
from emdlab.report.summary import claims_summary


def run(claim, value, factor, epsilon=0.5, algorithm="mine", columns=(), bracket=(2.0, 2.0), **terms):
    check = {"claim": claim, "factor": factor, "additive": 0.0, "failure_probability": 0.0, **terms}
    record = {"value": value, "size": 1.0, "feasible": False, "status": "converged", "seconds": 0.0}
    optimum = dict(zip(("lower", "upper"), bracket, strict=True))
    return algorithm, epsilon, record | {"checks": [check], "columns": dict(columns)}, optimum


def table(*runs):
    cells, results = [], {}
    for seed, (algorithm, epsilon, record, optimum) in enumerate(runs):
        keys = f"run {seed}", f"optimum {seed}"
        cells.append(Cell(str(seed), "", "", algorithm, "", {"epsilon": epsilon, "seed": seed}, "", *keys))
        results |= {
            key: Done(key, "ok", record=own) for key, own in zip(keys, (record, optimum), strict=True)
        }
    claims = pd.DataFrame(claim_rows(judged_rows(cells, results), {}, False), columns=CLAIM_COLUMNS)
    return claims_summary(claims).set_index("claim")


@pytest.mark.parametrize(
    ("runs", "eps", "used"),
    [
        ([run("", 2.2, 2, epsilon=1), run("", 2.1, 1.1, epsilon=0.1)], "0.1 to 1", "50%"),
        ([run("", 2.2, 1.5, bracket=(2.0, 2.1))], "0.5", "9.5 to 20%"),
        ([run("", 2.5, 1.5, additive=1.0)], "0.5", "25%"),
        ([run("", 2.1, 1.5, at_least=0.5), run("", 1.25, 1.5, at_least=0.5)], "0.5", "75%"),
        ([run("", 4.0, 1.5)], "0.5", "200%"),
        ([run("", 2.0, 1.5)], "0.5", "< 0.01%"),
        ([run("", 2.0, 1.0)], "0.5", None),
        ([run("kv_theorem_4_9", 5.0, 4)], None, "50%"),
        ([run("bls_theorem_3", 3.0, 2, epsilon=0.1)], "0.1", "50%"),
        ([run("vk-points-segments", 2.85, 1 + 17 / 4, epsilon=0.01)], "4.2", "10%"),
    ],
)
def test_the_range_of_eps_and_the_allowance_used(runs, eps, used):
    (row,) = table(*runs).to_dict("records")
    assert (row.get("eps"), row.get("allowance used")) == (eps, used)


def test_every_claim_can_say_its_eps():
    setting = Setting(eps=0.3, n=4, m=4, delta=0.1)
    for claim in all_claims().values():
        if claim.bound == "1 + eps":
            assert claim.eps_of(claim.factor(setting), 0.3) == 0.3
        assert claim.eps_of(1.3, 0.3) in (0.3, None)


@pytest.mark.parametrize(
    ("algorithm", "columns", "claim"),
    [
        ("fptas", {"regions": 9, "ended_by": "lower_bound"}, "fptas_search"),
        ("fptas", {"regions": 9, "ended_by": "regions"}, "dx_theorem_3"),
        ("renamed", {"regions": 0, "ended_by": "rounding"}, "dx_theorem_3"),
        ("renamed", {"regions": 0}, "fptas_search"),
        ("fptas_rounded", {"regions": 0}, "dx_theorem_3"),
        ("mine", {}, "dx_theorem_3"),
    ],
)
def test_a_run_that_stopped_at_a_proved_ratio_is_no_evidence_for_the_theorem(algorithm, columns, claim):
    for value, verdict in ((2.1, "holds"), (9.0, "violated")):
        found = table(run("dx_theorem_3", value, 1.5, algorithm=algorithm, columns=columns))
        assert found["verdict"].to_dict() == {claim: verdict}


def test_our_claims_have_one_name_and_follow_the_papers():
    names = ("mine", "certified_shapes", "certified")
    runs = [run("", 2.0, 1.5, algorithm=name) for name in names]
    found = table(*runs, run("sod_sharper", 2.0, 9), run("kv_theorem_4_9", 2.0, 4))
    assert found["paper"].tolist() == ["Klein-Veltkamp", "emdlab", "emdlab", "emdlab", "own"]


def test_an_old_stores_fptas_runs_are_no_evidence_either(tmp_path):
    shutil.copy(Path(__file__).parent / "stored" / "store-v1.db", tmp_path / FILE_NAME)
    with Store(tmp_path) as store:
        claims = read_tables(store).claims.set_index("claim")
    assert "dx_theorem_3" not in claims.index
    assert claims.loc["fptas_search", ["paper", "runs", "verdict"]].tolist() == ["emdlab", 2, "holds"]
