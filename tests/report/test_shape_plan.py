import numpy as np
import pytest
from matplotlib.figure import Figure

from emdlab import PointSet, emd
from emdlab.report import style
from emdlab.report.shape_plan import draw_pieces, draw_shape_plan
from tests.continuous.shapes import SQUARE, soup


@pytest.mark.parametrize("projection", [None, "3d"])
@pytest.mark.parametrize(
    ("orders", "dim"), [((0, 1), 1), ((1, 1), 1), ((2, 0), 2), ((1, 2), 3), ((0, 3), 3), ((3, 3), 4)]
)
def test_every_pair_is_drawn_with_both_sides_labelled(orders, dim, projection):
    a, b = soup(1, orders[0], dim), soup(2, orders[1], dim)
    ax = Figure(figsize=(1, 1)).add_subplot(projection=projection)
    draw_shape_plan(ax, a, b, emd(a, b, eps=0.5).plan)
    labels = set(ax.get_legend_handles_labels()[1])
    assert labels == ({"a", "b"} if 0 in orders else {"a", "b", "transport plan"})
    assert style.rendered(ax.figure, "png").startswith(b"\x89PNG")


@pytest.mark.parametrize("options", [{}, {"method": "subdivision", "delta": 1}])
def test_each_region_has_its_points_colour(options):
    points, ax = PointSet([[0.2, 0.5], [0.8, 0.5]]), Figure().add_subplot()
    plan = emd(points, SQUARE, **options).plan
    draw_shape_plan(ax, points, SQUARE, plan)
    draw_pieces(ax, plan.b)
    regions, dots, outlines = ax.collections
    on_the_right = plan.b.parts.vertices[..., 0].mean(axis=1) > 0.5
    assert regions.get_facecolor() == pytest.approx(
        0.4 + 0.6 * dots.get_facecolor()[on_the_right.astype(int)]
    )
    assert not np.array_equal(*dots.get_facecolor())
    assert len(outlines.get_paths()) == len(plan.b)
