"""Sweeps over keep, by_label, cost=w2 and under=rotation, and their independent scoring."""

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

import emdlab
from emdlab import PointSet, Similarity
from emdlab.lab.model import Instance
from emdlab.lab.problems import alignment, distance
from emdlab.lab.problems.alignment_axes import AlignmentAxes
from emdlab.lab.problems.restricted_costs import restricted_cost
from emdlab.lab.store.codec import decode, encode


def swept(tmp_path, name="out", **axes):
    small = {"n": 6, "dim": 2, "seed": 0, "n_jobs": 1, "epsilon": 0.01}
    return emdlab.sweep(out=tmp_path / name, **small | axes)


def test_each_option_is_an_axis_and_the_rest_is_skipped_by_name(tmp_path):
    runs = swept(
        tmp_path,
        algorithm=["certified", "sod", "from_planted_motion"],
        dataset="labelled_copy",
        under=["rotation", "rigid"],
        cost=["emd", "w2"],
        keep=[1, 0.5],
        by_label=[False, True],
    )
    certified = runs[runs.algorithm == "certified"]
    assert len(certified) == 12 and (runs.status == "converged").all() and "misreported_value" not in runs
    assert (certified.ratio_upper < 1.011).all() and (runs.algorithm == "sod").sum() == 1
    assert (runs.algorithm == "from_planted_motion").sum() == 12
    whole = certified.query("keep == 1 and under == 'rigid' and not by_label").set_index("cost").value
    assert whole["w2"] > whole["emd"] > certified.query("keep < 1 and under == 'rigid'").value.max()
    reasons = (tmp_path / "out" / "skipped.csv").read_text()
    assert "does not support keep" in reasons and "sod supports none of" in reasons


def test_the_plain_distance_takes_them_too(tmp_path):
    axes = {"under": "none", "cost": ["emd", "w2"], "keep": [1, 0.7], "by_label": True}
    runs = swept(tmp_path, algorithm=["exact", "greedy"], dataset="labelled_copy", **axes)
    assert list(runs.algorithm) == ["exact"] * 3 and (runs.status == "converged").all()
    assert runs.ratio_upper.to_numpy() == pytest.approx(1, abs=1e-5)
    assert "greedy does not take" in (tmp_path / "out" / "skipped.csv").read_text()


@pytest.mark.parametrize("total", [1, 3])
def test_keep_is_scored_as_pot_scores_partial_transport(total):
    rng = np.random.default_rng(0)
    a, b = PointSet(rng.random((7, 2))), PointSet(rng.random((5, 2)), total * rng.dirichlet(np.ones(5)))
    theirs = ot.partial.partial_wasserstein2(a.weights, b.weights, cdist(a.points, b.points), m=0.6) / 0.6
    assert restricted_cost(a, b, AlignmentAxes(keep=0.6)) == pytest.approx(theirs)


def test_answers_outside_the_restrictions_are_refused():
    a, b = PointSet([[0, 0], [1, 0]], labels=["C", "N"]), PointSet([[0, 0], [1, 0]], labels=["N", "C"])
    assert distance.score(a, b, np.eye(2)[::-1], cost="w2", by_label=True).value == pytest.approx(1)
    with pytest.raises(ValueError, match="unlike labels"):
        distance.score(a, b, np.eye(2), by_label=True)
    with pytest.raises(ValueError, match="exceed"):
        distance.score(a, b, np.diag([1.0, 0.0]), keep=0.75)
    with pytest.raises(ValueError, match="shifts"):
        alignment.score(a, b, Similarity.from_translation([1, 0]), under="rotation")


def test_the_older_parameters_keep_their_positions():
    a, b = PointSet([[0, 0], [1, 0]]), PointSet([[0, 0], [0, 3]])
    found = alignment.optimum(a, b, "rigid", "w2", 2.0, False, None, 1e-6, 1000)
    assert found.lower == pytest.approx(1, rel=2e-6)


@pytest.mark.parametrize("labels", [["C", "6"], [6, 7], None])
def test_labels_survive_the_store(labels):
    given = PointSet([0, 1], labels=labels)
    back = decode(encode(Instance(given, given))).a
    assert np.array_equal(back.labels, given.labels) and type(back.labels) is type(given.labels)
