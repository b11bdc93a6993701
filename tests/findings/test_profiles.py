import numpy as np
import pytest

import emdlab
from tests.findings.frames import runs, together


def shares(figure, *factors):
    """By each curve's label, its heights at these factors."""
    return {
        line.get_label(): [
            line.get_ydata()[np.searchsorted(line.get_xdata(), f, "right") - 1] for f in factors
        ]
        for line in figure.axes[0].lines
    }


def of(algorithm, values, **axes):
    return runs(algorithm, lambda row: values[row["seed"]], seed=range(len(values)), **axes)


def test_against_the_best_with_a_failure_and_a_tie():
    table = together(of("one", [2, 2, 6, np.nan]), of("two", [2, 8, 3, 5]))
    figure = emdlab.performance_profile(table.drop(columns=["ratio_lower", "ratio_upper"]))
    assert shares(figure, 1, 2, 4) == {"one": [0.5, 0.75, 0.75], "two": [0.75, 0.75, 1]}
    assert "one 1 of 4 (timeout" in figure.note


def test_against_the_optimum_an_estimate_may_be_too_low():
    figure = emdlab.performance_profile(of("guess", [1, 1.5, 0.5, 0.25]), against="optimum")
    assert shares(figure, 1, 1.5, 2, 4) == {"guess": [0.25, 0.5, 0.75, 1]}


def test_parameters_have_their_own_curves_on_the_instances_that_all_have():
    tuned = runs("tuned", lambda row: 1 + row["epsilon"], epsilon=[0.5, 2], seed=range(4))
    figure = emdlab.performance_profile(together(tuned, of("plain", [2, 2]), of("far", [1], n=[99])))
    assert shares(figure, 1, 1.5) == {
        "plain": [0, 1],
        "tuned, epsilon = 0.5": [1, 1],
        "tuned, epsilon = 2": [0, 0],
    }
    assert "2 of 5 instances" in figure.note
    assert "runs of far" in figure.note


def test_bad_input_is_named():
    with pytest.raises(emdlab.InputError, match="instance in common, not far, near"):
        emdlab.performance_profile(together(of("near", [1]), of("far", [1], n=[99])))
    with pytest.raises(emdlab.InputError, match="it needs an optimum"):
        emdlab.performance_profile(of("one", [1]).assign(ratio_upper=np.nan), against="optimum")
