import math

import pytest

from emdlab import InputError, align
from emdlab.claims import klein_veltkamp as claims
from emdlab.lab.api import Evaluator
from emdlab.lab.datasets import klein_veltkamp as datasets


def checks_of(algorithm, dataset, **axes):
    evaluation = Evaluator(algorithm, axes, dataset=dataset).run()
    assert evaluation.row["status"] == "converged", evaluation.row
    return {check["claim"]: check for check in evaluation.checks}


@pytest.mark.parametrize(
    ("instance", "under"),
    [
        (datasets.tight(1), "translation"),
        (datasets.tight(7), "translation"),
        (datasets.tight_rigid(7), "similarity"),
        (datasets.exchanged_weights(2), "translation"),
        (datasets.exchanged_weights(9), "translation"),
        (datasets.light_median(0.5, 0.1), "translation"),
        (datasets.light_median(0.05), "translation"),
    ],
)
def test_closed_forms_lie_in_the_certified_bracket(instance, under):
    found = align(instance.a, instance.b, under, eps=1e-2)
    assert found.lower <= instance.optimum <= found.value + 1e-12


@pytest.mark.parametrize(
    ("algorithm", "dataset", "axes", "claim", "ratio"),
    [
        ("kv_tightness", "kv_tight", {"K": 9}, claims.TIGHT, 1.8),
        ("kv_pseudo_reference_point", "kv_exchanged_weights", {"K": 9}, claims.NO_PSEUDO_REFERENCE_POINT, 4),
        ("kv_fermat_weber_jump", "kv_light_median", {"delta": 0.01}, claims.FERMAT_WEBER_RATIO, 99),
        ("kv_fermat_weber_jump", "kv_light_median", {"delta": 0.01}, claims.FERMAT_WEBER_JUMPS, 100),
        ("kv_unequal_totals", "uniform", {}, claims.NO_REFERENCE_POINT, 1),
        ("kv_least_quality", "uniform", {"reference": "fermat_weber"}, claims.LEAST_QUALITY, 1),
        ("kv_first_moments", "kv_tight_rigid", {"K": 9}, claims.MOMENTS, 1.8),
        ("kv_centers_of_mass", "kv_tight_rigid", {"K": 9}, claims.CENTER_OF_MASS["emd"], 1),
        ("kv_two_scalings", "uniform", {}, claims.SCALING, 1),
    ],
)
def test_ratios_known_in_closed_form(algorithm, dataset, axes, claim, ratio):
    check = checks_of(algorithm, dataset, under="translation", **axes)[claim.key]
    assert (check["ratio_lower"], check["verdict"]) == (pytest.approx(ratio), "holds")


def test_the_best_rotation_is_held_to_the_papers_own_factor():
    check = checks_of("reference_point_optimal", "kv_tight_rigid", K=999)[claims.RIGID_OPTIMAL["emd"].key]
    assert (check["ratio_lower"], check["bound"], check["verdict"]) == (pytest.approx(1.998), 2, "holds")


@pytest.mark.parametrize(
    ("algorithm", "family", "under", "bound"),
    [
        ("kv_aligning_rotations", "rotation", "rigid", 2 / math.sqrt(3)),
        ("reference_point", "rigid", "rigid", 4 / math.sqrt(3)),
        ("reference_point", "similarity", "similarity", 4),
    ],
)
def test_the_sharper_bounds_are_tight_in_the_plane(algorithm, family, under, bound):
    check = checks_of(algorithm, f"sharper_{family}", under=under, K=30 if family == "rotation" else 300)[
        f"{family}_sharper"
    ]
    assert (check["bound"], check["verdict"]) == (pytest.approx(bound), "holds")
    assert check["ratio_lower"] > 0.99 * bound


def test_an_aligning_rotation_is_no_better_than_the_best():
    check = checks_of("kv_aligning_rotations", "uniform", n=3, norm=1)[claims.ALIGNING_ROTATION_LP.key]
    assert 1 <= check["ratio_upper"] <= check["bound"] == 2 * math.sqrt(2)


@pytest.mark.parametrize(
    ("printed", "dataset", "axes"),
    [
        ("kv_ground_moments", "kv_turned_pair", {"under": "similarity", "norm": 1}),
        ("kv_unordered_subsets", "kv_reversed_copy", {"under": "rigid", "n": 5, "dim": 3}),
    ],
)
def test_the_paper_fails_as_printed_and_holds_as_built(printed, dataset, axes):
    (failed,) = checks_of(printed, dataset, **axes).values()
    held = [check["verdict"] for check in checks_of("reference_point", dataset, **axes).values()]
    assert (failed["verdict"], held) == ("expected_failure", ["holds", "holds"])
    assert failed["value"] > 0.01


def test_a_floor_is_not_applied_to_another_dataset():
    row = Evaluator("kv_tightness", {"under": "translation"}, dataset="kv_tight_rigid").run().row
    assert (row["status"], row["message"]) == ("skipped", "the claim is about the dataset kv_tight")


def test_families_refuse_parameters_outside_their_closed_forms():
    with pytest.raises(InputError, match="1 or more"):
        datasets.tight(0.5)
    with pytest.raises(InputError, match="delta"):
        datasets.light_median(0.8)
