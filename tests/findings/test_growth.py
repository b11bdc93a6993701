import numpy as np
import pytest
from scipy import stats

import emdlab
from tests.findings.frames import runs, together

SIZES = [10, 20, 40, 80, 160]


def noisy(law, spread=0.05):
    rng = np.random.default_rng(0)
    return lambda row: law(row) * rng.lognormal(0, spread)


def test_each_algorithm_gets_its_exponent():
    table = together(*(runs(f"n^{k}", noisy(lambda row, k=k: 3 * row["n"] ** k), n=SIZES) for k in (1, 2.5)))
    found = emdlab.growth(table)
    assert list(found.columns[:4]) == ["algorithm", "exponent", "exponent_low", "exponent_high"]
    for row, truth in zip(found.itertuples(), (1, 2.5), strict=True):
        assert truth - 0.05 < row.exponent_low < row.exponent < row.exponent_high < truth + 0.05
        assert (row.power_law, row.remark, row.factor) == (True, "", pytest.approx(3, rel=0.1))


def test_one_seed_gives_the_interval_of_an_ordinary_regression():
    table = runs("mine", noisy(lambda row: row["n"] ** 2), n=SIZES, seed=[0])
    line = stats.linregress(np.log(table["n"]), np.log(table["seconds"]))
    (row,) = emdlab.growth(table[["algorithm", "n", "seconds"]]).itertuples()
    assert row.exponent == pytest.approx(line.slope)
    assert row.exponent_high - row.exponent == pytest.approx(stats.t.ppf(0.975, 3) * line.stderr)


def test_the_interval_is_that_of_refitting_without_each_seed_and_repeats_do_not_narrow_it():
    table = runs("mine", noisy(lambda row: row["n"] * row["dim"], 0.3), n=SIZES, dim=[2, 3], seed=range(4))
    table = table.drop(index=[0, 3, 9, 22])
    slopes = [emdlab.growth(table[table["seed"] != seed])["exponent"][0] for seed in range(4)]
    (row,) = emdlab.growth(together(table, table, table)).itertuples()
    assert row.exponent_high - row.exponent == pytest.approx(stats.t.ppf(0.975, 3) * np.std(slopes) * 3**0.5)


def test_a_setting_that_was_run_at_larger_sizes_does_not_steepen_the_law():
    cheap, dear = runs("mine", lambda r: r["n"], n=[10, 20]), runs("mine", lambda r: 50 * r["n"], n=[20, 80])
    assert emdlab.growth(together(cheap, dear.assign(dataset="hard")))["exponent"][0] == pytest.approx(1)


def test_one_over_epsilon_by_dimension_and_an_algorithm_that_ignores_it():
    scheme = runs("scheme", lambda row: row["epsilon"] ** -row["dim"], epsilon=[0.5, 0.25, 0.1], dim=[2, 3])
    found = emdlab.growth(together(scheme, runs("plain", 1.0, dim=[2])), x="1 / eps", by="dim")
    assert found["exponent"].tolist() == pytest.approx([np.nan, 2, 3], nan_ok=True)
    assert found["remark"][0].startswith("no exponent")
    assert emdlab.growth(scheme, x="epsilon")["power_law"].tolist() == [False]  # It is two laws.


@pytest.mark.parametrize("seeds", [1, 5])
@pytest.mark.parametrize("law", [lambda row: 1.05 ** row["n"], lambda row: 2000 + row["n"] ** 2])
def test_it_says_when_no_power_law_fits(law, seeds):
    (row,) = emdlab.growth(runs("mine", noisy(law), n=SIZES, seed=range(seeds))).itertuples()
    assert (row.power_law, row.remark[:12]) == (False, "no power law")


def test_failures_and_two_sizes_are_remarked_on():
    (row,) = emdlab.growth(runs("mine", lambda r: np.nan if r["n"] > 20 else r["n"], n=SIZES)).itertuples()
    assert (row.exponent, row.power_law, row.runs, row.failed) == (pytest.approx(1), None, 20, 30)
    assert "30 of 50 runs failed" in row.remark


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"y": "secnds"}, "did you mean 'seconds'"),
        ({"x": "1/size"}, "unknown column 'size'"),
        ({"x": "dataset"}, "dataset holds text"),
        ({"by": "colour"}, "unknown column 'colour'"),
        ({"filter": "n=10"}, "two or more values of n"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(emdlab.InputError, match=message):
        emdlab.growth(runs("mine", 1.0, n=SIZES), **keys)
