"""`pairwise` and `nearest` under keep, labels, W2, rotation about the origin and a start."""

import numpy as np
import pytest

import emdlab
from emdlab import InputError, PointSet, Similarity
from emdlab.measuring import measure

OPTIONS = [
    {"cost": "w2"},
    {"cost": "w2", "by_label": True},
    {"keep": 0.8},
    {"by_label": True},
    {"under": "translation", "keep": 0.8},
    {"under": "rigid", "keep": 0.8, "by_label": True},
    {"under": "rigid", "cost": "w2"},
    {"under": "similarity", "cost": "w2", "by_label": True},
    {"under": "rotation"},
    {"under": "rigid", "start": Similarity.from_angle(1.0)},
]


@pytest.fixture(scope="module")
def sets():
    """Set 3 is set 0 but for one far point, so a bound on the whole EMD would skip it."""
    rng = np.random.default_rng(0)
    points = rng.random((5, 5, 2))
    points[3] = points[0]
    points[3, -1] += 30
    return [PointSet(each, labels=list("CCNNO")) for each in points]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_both_agree_with_solving_each_pair(sets, options):
    each = np.array([measure(sets[0], other, **options).value for other in sets])
    matrix = emdlab.pairwise(sets, n_jobs=1, **options)
    assert matrix.value[0] == pytest.approx(each, abs=1e-9) and (matrix.lower <= matrix.value).all()
    found = emdlab.nearest(sets[0], sets[1:], k=2, n_jobs=1, **options)
    assert list(found.indices) == list(np.argsort(each[1:])[:2])
    assert (found.indices[0] == 2) == ("keep" in options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cost": "w2", "keep": 0.5}, "cost='w2' does not support keep"),
        ({"cost": "w2", "p": 1}, "p=1"),
        ({"cost": "hausdorff", "by_label": True}, "does not support by_label"),
        ({"start": Similarity.identity(2)}, "start needs a motion"),
        ({"by_label": True}, r"sets\[5\] has none"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(sets, options, words):
    with pytest.raises(InputError, match=words):
        emdlab.pairwise([*sets, PointSet(sets[0].points)], **options)


def test_a_far_set_with_other_labels_is_refused_and_not_skipped(sets):
    odd = PointSet(sets[0].points + 99, labels=list("CCCNO"))
    with pytest.raises(InputError, match=r"query against sets\[5\].*'C'"):
        emdlab.nearest(sets[0], [*sets, odd], by_label=True)
