"""The point-alignment problem: its independent scores, its datasets, and sweeps on the real solvers."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import emdlab
from emdlab import PointSet, Similarity
from emdlab.cli import main
from emdlab.lab import Instance
from emdlab.lab.api import Evaluator, evaluate
from emdlab.lab.datasets import points, real_points
from emdlab.lab.datasets.glyphs import outline, outline_points
from emdlab.lab.problems.alignment import score
from emdlab.lab.problems.point_costs import independent_cost

EXAMPLE = Path(__file__).parents[2] / "experiments" / "own_algorithm"
GENERATORS = [
    points.uniform,
    points.clusters,
    points.noisy_copy,
    points.outliers,
    points.heavy_tailed,
    points.near_symmetric,
]


@pytest.mark.parametrize(("n", "m"), [(4, 4), (3, 5), (5, 3)])
@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_costs_equal_those_of_the_best_of_all_matchings(n, m, p):
    a, b = points.uniform(np.random.default_rng(n), n, 2, m)
    distances = np.linalg.norm(a.points[:, None] - b.points, ord=p, axis=2)
    wide = distances if n <= m else distances.T
    pairings = np.array(
        [wide[range(len(wide)), chosen] for chosen in itertools.permutations(range(max(n, m)), min(n, m))]
    )
    expected = {
        "emd": pairings.mean(axis=1).min(),
        "matching": pairings.sum(axis=1).min(),
        "bottleneck": pairings.max(axis=1).min(),
        "hausdorff": distances.min(axis=1).max(),
    }
    assert {cost: independent_cost(a, b, cost, p) for cost in expected} == pytest.approx(expected)


def test_costs_in_tiny_units_and_with_unequal_totals():
    a, b = PointSet([0, 9e-16], [1e-7, 0]), PointSet([1e-16, 3e-16], [1e-7, 1e-7])
    assert independent_cost(a, b, "emd", 2) / 1e-16 == pytest.approx(1)
    assert independent_cost(a, b, "ptd", 2) / 1e-16 == pytest.approx(2)


@pytest.mark.parametrize(
    ("motion", "axes", "message"),
    [
        (Similarity.from_angle(0.1), {"under": "translation"}, "rotates"),
        (Similarity.from_scale(1.001, [0, 0]), {"under": "rigid"}, "scales"),
        (Similarity.from_scale(3, [0, 0]), {"under": "similarity", "scale_range": [0.5, 2]}, "scales"),
        (Similarity.mirror(2), {"under": "similarity"}, "reflects"),
    ],
)
def test_a_motion_outside_the_family_is_refused(motion, axes, message):
    with pytest.raises(ValueError, match=message):
        score(PointSet([[0, 0]]), PointSet([[1, 1]]), motion, **axes)


def test_the_reported_value_is_not_believed():
    boast = emdlab.Alignment(value=0.0, lower=0.0, transform=Similarity.identity(2))
    scored = score(PointSet([[0, 0]]), PointSet([[3, 4]]), boast)
    assert (scored.value, scored.columns) == (5, {"misreported_value": 0})


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize(("n", "dim"), [(1, 1), (7, 2), (12, 5)])
def test_generated_sets_have_the_size_asked_for_and_equal_mass(generator, n, dim):
    a, b = generator(np.random.default_rng(0), n, dim)
    assert a.points.shape == b.points.shape == (n, dim)
    assert (a.total, b.total) == pytest.approx((1, 1))


@pytest.mark.parametrize(("n", "dim"), [(1, 2), (3, 1), (3, 2), (6, 2), (7, 5)])
def test_the_known_optimum_is_realised_and_meets_its_lower_bound(n, dim):
    instance = points.known_optimum(np.random.default_rng(n), n, dim)
    a, known = instance.a, instance.optimum
    b = instance.b.transformed(known.answer)
    assert independent_cost(a, b, "emd", 2) == pytest.approx(known.upper, abs=1e-12)
    # No place for b brings its mean distance to the origin lower, so no motion brings the EMD lower.
    shifts = np.random.default_rng(0).normal(size=(200, dim)) * np.geomspace(1e-4, 1, 200)[:, None]
    assert min(b.first_moment(about=shift) for shift in shifts) >= b.first_moment(about=np.zeros(dim)) - 1e-12
    assert a.first_moment(about=np.zeros(dim)) - b.first_moment(about=np.zeros(dim)) == pytest.approx(
        known.lower
    )


def test_real_data():
    outer, inner = sorted(outline("O"), key=lambda ring: -np.ptp(ring))
    assert np.array_equal(outer[0], outer[-1])
    assert 0.5 < np.ptp(inner[:, 1]) < np.ptp(outer[:, 1]) < 0.8
    steps = np.linalg.norm(np.diff(outline_points("l", "DejaVu Sans", 100), axis=0), axis=1)
    assert np.median(steps) == pytest.approx(2 * np.ptp(outline("l")[0], axis=0).sum() / 100)
    assert real_points.glyphs(np.random.default_rng(0), 9, seed=1).b.points.shape == (9, 2)
    terrain = real_points.terrain(np.random.default_rng(0), 30)
    assert terrain.a.points.shape == (30, 3)
    assert 0.1 < np.ptp(terrain.a.points[:, 2]) <= 0.5


def test_one_instance_gets_its_optimum_and_verdict():
    heavy = 9
    tight = (PointSet([[0, 0], [1, 0]], [1, heavy]), PointSet([[0, 0], [0, 1]], [1, heavy]))
    evaluator = Evaluator("reference_point", {"under": "translation", "opt_eps": 1e-6})
    found = evaluator.run(tight)
    assert found.row["opt_lower"] <= np.sqrt(2) / (heavy + 1) <= found.row["opt_upper"] * (1 + 1e-12)
    assert found.row["ratio_lower"] == pytest.approx(2 * heavy / (heavy + 1), rel=1e-5)
    assert (found.row["bound"], found.row["verdict"]) == (2, "holds")
    assert (
        independent_cost(tight[0], tight[1].transformed(found.optimum.answer), "emd", 2)
        == found.optimum.upper
    )
    assert evaluator.run(Instance(*tight, optimum=0.01)).row["verdict"] == "violated"
    assert evaluator.run((tight[0], PointSet([[0, 0]]))).row["status"] == "skipped"


def test_an_axis_without_a_value_is_what_the_problem_assumes():
    row = evaluate("best_pair", ([0, 1], [5, 7]), config_dir=EXAMPLE, under="translation")  # It needs a cost.
    assert (row["value"], row["verdict"]) == (0.5, "holds")


def test_a_congruent_pair_has_ratio_one():
    row = evaluate("reference_point", "noisy_copy", noise=0, n=5)
    assert (row["ratio_lower"], row["ratio_upper"], row["verdict"]) == (1, 1, "holds")


def test_the_worked_example_holds_and_a_planted_bad_algorithm_is_caught(tmp_path):
    conf = shutil.copytree(EXAMPLE, tmp_path / "conf")
    (conf / "bad.py").write_text(
        "import emdlab\ndef far(a, b):\n    return emdlab.Similarity.from_translation([50, 0])"
    )
    (conf / "algorithm" / "far.yaml").write_text("_target_: bad.far\nclaim: kv_theorem_4_1")
    command = [
        "sweep",
        "--config-dir",
        str(conf),
        "experiment=my_study",
        "n=4",
        "n_jobs=1",
        f"out={tmp_path / 'a b'}",
    ]
    assert main([*command, "report=false"]) == 0
    runs = pd.read_csv(tmp_path / "a b" / "runs.csv")
    assert runs.groupby("algorithm")["verdict"].agg(list).to_dict() == dict.fromkeys(
        ["best_pair", "reference_point"], ["holds"] * 6
    )
    assert (runs["opt_upper"] <= runs["opt_lower"] * 1.001 + 1e-12).all()

    assert main([*command, "algorithm=far", "seed=0"]) == 1
    claims = pd.read_csv(tmp_path / "a b" / "claims.csv").set_index("claim")
    assert claims["verdict"].to_dict() == {"kv_theorem_4_1": "violated", "best_pair": "holds"}
    assert (tmp_path / "a b" / "figures" / "my_study_worst_instance.png").is_file()
