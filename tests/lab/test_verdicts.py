import math

import pytest
from scipy.stats import binomtest

from emdlab.claims import all_claims
from emdlab.lab.store.records import Cell, Done
from emdlab.lab.tables.rows import judged_rows
from emdlab.lab.tables.verdicts import clopper_pearson, judge, judge_rate, ratios


@pytest.mark.parametrize(
    ("value", "terms", "verdict"),
    [
        (2.0, {}, "holds"),
        (2.1, {}, "undecided"),
        (2.21, {}, "violated"),
        (2.21, {"additive": 0.25}, "holds"),
        (2 + 1e-12, {"tolerance": 1e-9}, "holds"),
        (0.55, {"at_least": 0.5}, "holds"),
        (0.52, {"at_least": 0.5}, "undecided"),
        (0.49, {"at_least": 0.5}, "violated"),
        (math.inf, {}, "violated"),
        (math.nan, {}, "undecided"),
    ],
)
def test_a_value_against_the_bracket_1_to_1_1_and_the_bound_2(value, terms, verdict):
    assert judge(value, 1.0, 1.1, factor=2, **terms) == verdict


def test_ratios_near_zero():
    assert ratios(1e-17, 0.0, 3e-17, 1e-9) == (1, 1)
    assert ratios(0.5, 0.0, 0.25, 1e-9) == (2, math.inf)
    assert judge(0.5, 0.0, 0.0, factor=8, tolerance=1e-9) == "violated"


@pytest.mark.parametrize(("misses", "trials"), [(0, 1), (0, 368), (3, 50), (50, 50)])
def test_clopper_pearson_is_scipys_exact_interval(misses, trials):
    assert clopper_pearson(misses, trials) == pytest.approx(tuple(binomtest(misses, trials).proportion_ci()))


def test_a_failure_rate_needs_enough_trials_and_one_bad_input_refutes_it():
    assert judge_rate([["holds"] * 35], 0.1) == "undecided"
    assert judge_rate([["holds"] * 36], 0.1) == "holds"
    assert judge_rate([["holds"] * 36 + ["undecided"]], 0.1) == "undecided"
    assert judge_rate([["holds"] * 197 + ["violated"] * 3], 0.1) == "holds"
    assert judge_rate([["holds"] * 1000, ["violated"] * 10], 0.1) == "violated"


def rows_of(values, experiments=("e",), **check):
    """Runs with these values against the optimum 1, under the bound 2."""
    check = {"claim": "", "factor": 2.0, "additive": 0.0, "failure_probability": 0.0, **check}
    record = {
        "seconds": 0.0,
        "status": "converged",
        "feasible": True,
        "size": 1.0,
        "checks": [check],
        "columns": {},
    }
    results = {
        str(seed): Done(str(seed), "ok", record={**record, "value": v}) for seed, v in enumerate(values)
    }
    results["optimum"] = Done("optimum", "ok", record={"lower": 1.0, "upper": 1.0, "columns": {}})
    cells = [
        Cell(f"{name}{seed}", name, "", "mine", "data", {"seed": seed}, "", str(seed), "optimum")
        for name in experiments
        for seed in range(len(values))
    ]
    return judged_rows(cells, results)


def test_a_miss_of_a_randomised_bound_is_no_violation():
    rows = rows_of([3.0] + [1.5] * 99, failure_probability=0.1)
    assert {row["verdict"] for row in rows.runs} == {"holds"}
    assert rows.checks[0]["outcome"] == "violated"
    assert (rows.rates[0]["misses"], rows.rates[0]["trials"]) == (1, 100)


def test_a_trial_that_two_experiments_share_counts_once():
    (rate,) = rows_of([1.5] * 20, experiments=("e", "f"), failure_probability=0.1).rates
    assert (rate["trials"], rate["verdict"]) == (20, "undecided")


def test_a_counterexample_is_an_expected_failure():
    key = next(key for key, claim in all_claims().items() if claim.expected_failure)
    assert [row["verdict"] for row in rows_of([3.0, 1.5], claim=key).runs] == ["expected_failure", "holds"]
    assert rows_of([3.0]).runs[0]["verdict"] == "violated"


def test_a_check_on_another_quantity_decides_the_verdict_but_not_the_rows_bound():
    (row,) = rows_of([1.5], value=7.0, against=[3.0, 3.0]).runs
    assert (row["verdict"], row["ratio_upper"], row.get("bound")) == ("violated", 1.5, None)
