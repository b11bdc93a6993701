import numpy as np
import pandas as pd
import pytest

import emdlab
from emdlab import InputError, PointSet
from emdlab.files import ReadWarning

FRAME = pd.DataFrame({"x": [1, 4], "y": [2, 6]})


@pytest.mark.parametrize(
    "frame",
    [
        FRAME[["y", "x"]].assign(weight=[1, 3], name=["a", "b"], id=[8, 9]),
        FRAME.convert_dtypes().set_axis(["u", "v"], axis=1),
        FRAME.astype(str).assign(mass=[0.5, 2]),
        FRAME.set_axis([0, 1], axis=1).assign(count=[1, 3]),
        FRAME.set_axis(["bin", "density"], axis=1),
        FRAME.assign(z=0.5, r=1, g=2, b=3, when=pd.Timestamp("2024-01-05")),
    ],
)
def test_a_frame_is_read_as_its_csv(saved, frame):
    shape, file = PointSet(frame), emdlab.read(saved(frame.to_csv(index=False)))
    assert (shape.points.tolist(), shape.weights.tolist()) == (file.points.tolist(), file.weights.tolist())


@pytest.mark.parametrize("names", [["x", "y"], ["width", "height"], [0, 1]])
def test_every_entry_point_pairs_the_columns_by_name(names):
    a = FRAME.set_axis(names, axis=1)
    b = a[names[::-1]]
    assert emdlab.emd(a, b).value == emdlab.ptd(a, b).value == 0
    assert emdlab.align(a, b, "translation").value == pytest.approx(0, abs=1e-12)


def test_a_weight_that_may_be_a_measurement():
    with pytest.warns(ReadWarning, match="beside a height"):
        assert PointSet(FRAME.set_axis(["height", "weight"], axis=1)).total == 8


def test_weights():
    light, heavy = FRAME.assign(weight=[1, 3]), FRAME.assign(weight=[3, 1])
    assert emdlab.emd(light, heavy).value == pytest.approx(2.5)
    assert emdlab.circular_emd(light[["x", "weight"]], heavy[["weight", "x"]], period=4).value == 0.5
    given = PointSet(light, [5, 6])
    assert (given.dim, given.total) == (2, 11)
    assert emdlab.Similarity.from_translation([1, 0]).apply(light[["y", "weight", "x"]]).tolist() == [
        [2, 2],
        [5, 6],
    ]
    assert not emdlab.emd(FRAME.assign(weight=np.float32([0.1, 0.9])), FRAME).partial


@pytest.mark.parametrize("names", ["x y t", "x y z w"])
def test_an_ambiguous_frame_of_numbers_keeps_its_coordinates_with_a_warning(names):
    frame = pd.DataFrame(np.random.default_rng(0).random((5, len(names.split()))), columns=names.split())
    with pytest.warns(ReadWarning, match="to_numpy") as caught:
        assert np.array_equal(PointSet(frame).points, frame)
    assert "--" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME[:0], "empty"),
        (FRAME.assign(y=[1, np.nan]), r"\(y\): row 1 holds NaN"),
        (FRAME.assign(y=pd.array([1, None], "Int64")), r"\(y\)"),
        (FRAME.assign(y=["1", "two"]), r"\(y\), row 1"),
        (FRAME.assign(weight=[1, -1]), "negative"),
        (FRAME.assign(t=1.5, name="a"), "to_numpy"),
    ],
)
def test_bad_frames(frame, message):
    with pytest.raises(InputError, match=f"^b: .*{message}"):
        emdlab.emd(FRAME, frame)
