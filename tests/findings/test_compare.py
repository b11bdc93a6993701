import numpy as np
import pytest
from scipy import stats

import emdlab
from tests.findings.frames import runs, together

COUNTS = ["pairs", "wins", "ties", "losses"]
EVIDENCE = [*COUNTS, "ratio", "ratio_low", "ratio_high", "p_value"]


def hardness(row):
    return 1 + row["seed"]


def wobbly(factor):
    return lambda row: hardness(row) * factor * (1 + 0.1 * np.sin(7 * row["seed"] + row["n"]))


def test_pairing_finds_the_losses_that_equal_medians_hide():
    old = runs("old", hardness, seed=range(27))
    new = runs("new", lambda r: hardness(r) * (0.99 if r["seed"] in (12, 13, 14) else 1.02), seed=range(27))
    assert new["value"].median() < old["value"].median()
    (row,) = emdlab.compare(together(new.sample(frac=1, random_state=0), old), "old").itertuples()
    assert (row.algorithm, row.pairs, row.wins, row.ties, row.losses) == ("new", 27, 3, 0, 24)
    assert row.ratio == pytest.approx(stats.gmean(new["value"] / old["value"]))
    assert 1 < row.ratio_low < row.ratio < row.ratio_high
    assert row.p_value < 1e-4


def test_a_parameter_that_the_baseline_ignores_adds_no_evidence():
    old, new = runs("old", hardness), runs("new", wobbly(0.95), epsilon=[0.1, 0.2, 0.4])
    once = emdlab.compare(together(old, new), "old", filter="epsilon=0.1")
    assert emdlab.compare(together(old, new, new), "old")[EVIDENCE].equals(once[EVIDENCE])
    for baseline in ("old", "new"):
        apart = emdlab.compare(together(old, new), baseline, by="epsilon")
        assert (apart["epsilon"].tolist(), apart["pairs"].tolist()) == ([0.1, 0.2, 0.4], [10] * 3)
        assert apart["p_value"].tolist() == pytest.approx([min(1, 3 * once["p_value"][0])] * 3)


def test_a_parameter_that_both_take_is_matched():
    old, new = (runs(n, lambda r: r["epsilon"], epsilon=e) for n, e in (("old", [1, 2]), ("new", [2, 4])))
    assert emdlab.compare(together(old, new), "old")[[*COUNTS, "p_value"]].to_numpy().tolist() == [
        [10, 0, 10, 0, 1]
    ]


def test_trials_on_one_instance_are_one_pair():
    table = together(runs("old", 2.0, seed=[np.nan]), runs("new", wobbly(0.1), seed=range(30)))
    (row,) = emdlab.compare(table, "old").itertuples()
    assert (row.pairs, row.ratio_low, row.ratio_high, row.p_value) == (1, 0, np.inf, 1)


def test_sizes_that_share_a_seed_do_not_narrow_the_interval():
    def found(sizes):
        new = runs("new", lambda row: wobbly(0.95)(row | {"n": 0}), n=sizes)
        return emdlab.compare(together(runs("old", hardness, n=sizes), new), "old").iloc[0]

    one, many = found([8]), found(range(8, 20))
    assert (many["pairs"], many["draws"]) == (120, 10)
    assert many["ratio_high"] == pytest.approx(one["ratio_high"])
    assert many["p_value"] > 0.7 * one["p_value"]


def test_failed_runs_lose_however_good_the_others_are():
    old = runs("old", lambda row: np.nan if row["seed"] in (0, 29) else 2.0, seed=range(30))
    new = runs("new", lambda row: np.nan if row["seed"] < 24 else 1.0, seed=range(30))
    row = emdlab.compare(together(old, new), "old", value="seconds").iloc[0]
    assert row[[*COUNTS, "failed", "baseline_failed", "unrated"]].tolist() == [30, 6, 1, 23, 24, 2, 25]
    assert row["ratio"] == pytest.approx(0.5)
    assert row["p_value"] < 0.01


def test_zeros_and_rounding():
    old = runs("old", lambda row: [0, 1e-17, 1, 1, 1][row["seed"]], seed=range(5))
    new = runs("new", lambda row: [0, 1e-16, 0, 1 + 1e-13, 8][row["seed"]], seed=range(5))
    table = together(old, new)
    table.loc[table["seed"] < 2, ["opt_lower", "ratio_upper"]] = 0, 1
    row = emdlab.compare(table, "old").iloc[0]
    assert row[[*COUNTS, "unrated", "ratio"]].tolist() == pytest.approx([5, 1, 3, 1, 1, 8**0.25])


def test_estimates_are_compared_by_their_error():
    table = together(runs("above", 1.1), runs("below", 0.6))
    assert emdlab.compare(table, "above", "error")[["losses", "ratio"]].iloc[0].tolist() == pytest.approx(
        [10, 4]
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"baseline": "olde"}, "unknown baseline 'olde'; did you mean 'old'"),
        ({"value": "speed"}, "unknown column 'speed'"),
        ({"value": "status"}, "status holds text"),
        ({"by": ["n", "size"]}, "unknown column 'size'"),
        ({"filter": "algorithm=old"}, "old is the only algorithm"),
        ({}, "old has no instance in common with large"),
    ],
)
def test_bad_input_is_named(keys, message):
    table = together(runs("old", 1.0), runs("new", 1.0), runs("large", 1.0, n=[99]))
    with pytest.raises(emdlab.InputError, match=message):
        emdlab.compare(table, **{"baseline": "old", **keys})
