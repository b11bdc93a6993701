"""The lab's plug-ins for shapes."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from emdlab import InputError, emd
from emdlab.lab.api import evaluate
from emdlab.lab.datasets.glyphs import outline
from emdlab.lab.datasets.shapes import filled_glyph, glyphs
from emdlab.lab.problems.shapes import integrated_cost, score
from tests.continuous.shapes import CLOSED_FORMS, sampled_moves, soup


@pytest.mark.parametrize(
    ("algorithm", "dataset", "axes", "claim"),
    [
        ("subdivision", "glyph_shapes", {"pair": "points-triangles", "epsilon": 1.4}, "vk-points-triangles"),
        ("subdivision", "soup", {"pair": "segments-segments"}, "vk-segments-segments"),
        (
            "subdivision",
            "slivers",
            {"pair": "points-simplices", "dim": 3, "epsilon": 4},
            "vk-points-simplices",
        ),
        ("l1_exact", "soup_apart", {"norm": 1, "opt_eps": 1e-8}, "vk-l1-exact"),
    ],
)
def test_runs_are_judged_against_their_theorem(algorithm, dataset, axes, claim):
    row = evaluate(algorithm, dataset, n=2, **axes)
    assert (row["claim"], row["verdict"]) == (claim, "holds")
    assert row["integrated"] == pytest.approx(row["value"], rel=1e-2)


def test_sampling_is_near_the_optimum_and_has_no_bound():
    row = evaluate("sampling", "points_in_cube", n=3, samples=1500)
    assert row["verdict"] == "no_bound"
    assert row["value"] == pytest.approx(row["opt_upper"], rel=0.06)


def test_the_score_does_not_take_the_answers_word():
    _, square, optimum = CLOSED_FORMS["square"]
    answer = emd(soup(0, 0, 2), square)
    assert score(soup(0, 0, 2), square, replace(answer, value=optimum / 10), 2).value > answer.lower
    with pytest.raises(ValueError, match="does not move the mass of a"):
        score(soup(1, 0, 2), square, answer, 2)


@pytest.mark.parametrize("options", [{"eps": 0.05}, {"method": "subdivision", "eps": 3}])
def test_the_cubature_agrees_with_sampling(options):
    plan = emd(soup(1, 2, 2), soup(2, 2, 2), **options).plan
    starts, ends, weights = sampled_moves(plan)
    assert integrated_cost(plan, 2) == pytest.approx(
        (weights * np.hypot(*(starts - ends).T)).mean(), rel=3e-3
    )


def test_a_filled_glyph_has_its_holes():
    areas = sorted(shapely.Polygon(ring).area for ring in outline("B"))
    assert filled_glyph("B").total == pytest.approx(areas[-1] - sum(areas[:-1]))
    with pytest.raises(InputError, match="two characters"):
        glyphs(4, 0, letters="ABC")
