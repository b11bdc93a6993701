import numpy as np
import pytest

from emdlab import InputError, align
from emdlab.lab.api import evaluate
from emdlab.lab.datasets.ding_xu import hidden_pattern, unequal_weights


@pytest.mark.parametrize(("cost", "pattern"), [("emd", "b"), ("matching", "a"), ("hausdorff", "a")])
def test_the_hidden_pattern_is_matched_to_the_points_that_it_was_made_from(cost, pattern):
    instance = hidden_pattern(np.random.default_rng(0), 20, 2, noise=0.002, pattern=pattern)
    plan = align(instance.a, instance.b, method="fptas_improved", cost=cost, eps=0.5).plan.tocoo()
    assert sorted(plan.col if pattern == "a" else plan.row) == instance.extras["planted"].tolist()


def test_the_masses_differ_as_asked():
    a, b = unequal_weights(np.random.default_rng(0), 5, 2, mass_ratio=1.5)
    assert b.total / a.total == pytest.approx(1.5)
    with pytest.raises(InputError, match="mass_ratio"):
        unequal_weights(np.random.default_rng(0), 5, 2, mass_ratio=0)


@pytest.mark.parametrize(
    ("algorithm", "claim"),
    [("sod", "dx_theorem_2"), ("fptas_rounded", "dx_theorem_3"), ("fptas_improved_rounded", "dx_theorem_4")],
)
def test_runs_are_judged_by_their_theorem(algorithm, claim):
    row = evaluate(algorithm, "known_optimum", n=5, dim=2, epsilon=0.1, seed=0, under="rigid")
    assert (row["claim"], row["verdict"]) == (claim, "holds")


@pytest.mark.parametrize("algorithm", ["fptas", "fptas_rounded", "fptas_enumerated"])
def test_a_coarse_grid_claims_nothing(algorithm):
    row = evaluate(algorithm, "known_optimum", n=4, dim=2, epsilon=0.1, seed=0, under="rigid", grid_scale=1e6)
    assert row["verdict"] == "no_bound"
