"""The papers' stated costs against counted work."""

import math

import numpy as np
import pandas as pd
import pytest

import emdlab
from emdlab.claims import Setting
from emdlab.lab.config.request import resolve
from emdlab.lab.datasets.points import noisy_copy
from emdlab.report.work import SERIES, verdict, work_table

CLAIMS = {series.claim.key: series.claim for series in SERIES}


@pytest.mark.parametrize("key", CLAIMS)
@pytest.mark.parametrize("dim", [2, 3])
def test_a_formula_grows_by_its_declared_powers(key, dim):
    def formula(n, eps):
        delta = 0.01 if key.startswith("bls") else eps
        return math.log(CLAIMS[key].formula(Setting(d=dim, n=n, m=n, eps=eps, delta=delta, period=360)))

    n, eps, step = 10**9, 1e-6, math.log(2)
    slopes = [(formula(*doubled) - formula(n, eps)) / step for doubled in ((2 * n, eps), (n, eps / 2))]
    assert slopes == pytest.approx(CLAIMS[key].exponents(dim), abs=0.4)  # Eight logarithms add 0.38.


def test_every_series_names_blocks_of_its_experiment():
    names = {series.where["experiment"][0] for series in SERIES}
    experiments = {own.name: own for own in resolve([f"experiment={','.join(names)}"], {}).experiments}
    for series in SERIES:
        blocks = {block.name for block in experiments[series.where["experiment"][0]].blocks}
        assert set(series.where["block"]) <= blocks, series


def counted(solves, algorithm="reference_point_unpruned", block="plane_unpruned", sizes=(4, 8, 16, 32)):
    common = {"experiment": "kv_time", "block": block, "algorithm": algorithm, "dim": 2, "seed": 0}
    return pd.DataFrame({**common, "n": n, "m": n, "value": 1.0, "solves": solves(n)} for n in sizes)


@pytest.mark.parametrize(
    ("power", "expected"), [(1, "flatter at these sizes"), (2, "compatible"), (3, "steeper at these sizes")]
)
def test_a_count_is_set_beside_the_stated_power(power, expected):
    (row,) = work_table(counted(lambda n: 5 * n**power)).itertuples()
    assert (row.exponent, row.stated_exponent, row.verdict) == (power, 2, expected)


def test_logarithms_are_allowed_for_and_a_wide_interval_decides_nothing():
    assert verdict(2.3, 2.4, power=2, with_logs=2.5) == "compatible"
    assert verdict(2.3, 2.4, power=2, with_logs=2.0) == "steeper at these sizes"
    assert verdict(-1, 6, power=2, with_logs=2.0) == "inconclusive"


def test_two_sizes_and_other_experiments_give_no_row():
    assert work_table(counted(abs, sizes=(4, 8))).empty
    assert work_table(counted(abs).assign(experiment="mine")).empty


def test_the_real_alignments_are_counted_with_and_without_pruning():
    def solves(prune):
        def count(n):
            a, b = noisy_copy(np.random.default_rng(n), n, 2)
            return emdlab.align(a, b, method="reference_point", prune=prune).stats["solves"]

        return count

    runs = pd.concat([counted(solves(False)), counted(solves(True), "reference_point", "plane")])
    printed, pruned = work_table(runs.reset_index(drop=True)).itertuples()
    assert (printed.exponent, printed.verdict, pruned.count) == (2, "compatible", "pruned")
    assert pruned.exponent < 1.5
