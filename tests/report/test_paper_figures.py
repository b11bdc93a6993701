import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from emdlab import PointSet
from emdlab.report import Results, style
from emdlab.report.figures.kv_bounds import ratio_against_bound
from emdlab.report.instance_plot import Panel, draw_costs


def test_the_two_views_of_four_dimensions_hold_the_whole_of_each_cost():
    rng = np.random.default_rng(0)
    a, moves = PointSet(rng.random((3, 4))), rng.normal(size=(3, 4))
    placed = [Panel("", PointSet(a.points + k * moves / 10), sparse.coo_array(np.eye(3))) for k in (1, 2)]
    _, axes = style.subplots(4)
    draw_costs(axes, a, placed)
    squares = [ax.collections[-1].U ** 2 + ax.collections[-1].V ** 2 for ax in axes]
    best, worse = (np.sqrt(squares[at] + squares[at + 2]) for at in (0, 1))
    assert worse == pytest.approx(2 * best)
    assert best / best[0] == pytest.approx(np.linalg.norm(moves, axis=1) / np.linalg.norm(moves[0]))


def test_the_front_page_has_the_runs_the_worst_found_both_bounds_and_the_failures():
    common = {"algorithm": "reference_point", "under": "rigid", "dim": 2, "norm": 2, "bound": 4.0}
    rows = [("kv_rigid", 1.2), ("hunt", 2.1), ("kv_sharper", 2.29999), ("kv_rigid", np.nan)]
    runs = pd.DataFrame(
        {
            "cell": at,
            "experiment": name,
            "dataset": "uniform",
            "ratio_lower": ratio,
            "ratio_upper": ratio,
            **common,
        }
        for at, (name, ratio) in enumerate(rows)
    )
    checks = pd.DataFrame([{"cell": 0, "claim": "rigid_sharper", "bound": 4 / 3**0.5}])
    (ax,) = ratio_against_bound(Results(runs[:3], checks, None, runs[3:], {}, None, {})).axes
    assert [text.get_text().split()[-1] for text in ax.texts] == ["1/2", "2.299", "2.309", "4"]
    assert ax.get_title() == "Rigid:\naligning rotations"
    assert list(ax.lines[0].get_ydata()) == [1.2]
