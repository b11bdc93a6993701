import numpy as np
import pytest

import emdlab

A, B = np.array([[0.0, 0], [2, 0], [0, 1]]), np.array([[5.0, 5], [5, 6], [7, 5]])


def test_an_alignment_is_drawn_as_given_and_as_moved():
    given, aligned = emdlab.draw(emdlab.align(A, B, "translation"), A, B).axes
    for ax, expected in ((given, B), (aligned, B - 5)):
        (points,) = [one for one in ax.collections if one.get_label() == "b"]
        assert np.asarray(points.get_offsets()) == pytest.approx(expected, abs=1e-6)


def test_a_transport_shows_its_flows_and_its_bracket():
    above = A + np.array([0, 3])
    (ax,) = emdlab.draw(emdlab.emd(A, above), A, above).axes
    assert ax.get_title() == "optimum = 3"
    assert [(end - start).tolist() for start, end in ax.collections[0].get_segments()] == [[0, 3]] * 3


def test_positions_on_a_circle_stand_on_a_dial_even_without_a_plan():
    (ax,) = emdlab.draw(emdlab.circular_emd([0, 90], [350, 100], period=360), [0, 90], [350, 100]).axes
    assert "315" in [text.get_text() for text in ax.texts]


def test_other_sets_than_the_result_s_are_refused():
    with pytest.raises(emdlab.InputError, match="joins 3 and 3 points, but a and b have 3 and 2"):
        emdlab.draw(emdlab.emd(A, B), A, B[:2])
    with pytest.raises(emdlab.InputError, match="not a float"):
        emdlab.draw(1.0, A, B)
