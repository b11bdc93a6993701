import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import emdlab
from emdlab import InputError, PointSet
from emdlab.files import ReadWarning, read_pair

GRID = np.random.default_rng(0).integers(5, 200, (5, 5))
SMOOTH = np.exp(-np.add.outer(np.linspace(-2, 2, 60) ** 2, np.linspace(-2, 1, 9) ** 2))
ESRI = "ncols 3\nnrows 2\nxllcorner 500\nyllcorner 900\ncellsize 10\nNODATA_value -9999\n1 0 -9999\n0 0 3\n"


def text_of(array):
    return "".join(",".join(map(str, row)) + "\n" for row in np.asarray(array).tolist())


def same(shape, other):
    return np.array_equal(shape.points, other.points) and np.allclose(shape.weights, other.weights)


@pytest.mark.parametrize(
    "grid", [GRID, GRID[:4] / 7, SMOOTH, np.pad([[7]], [(0, 5), (2, 1)]), np.pad([[7]], 1)]
)
def test_a_grid_in_any_file_is_points_with_a_warning_until_the_kind_is_given(saved, tmp_path, grid):
    np.save(tmp_path / "a.npy", grid)
    np.savez(tmp_path / "a.npz", image=grid)
    io.savemat(tmp_path / "a.mat", {"image": sparse.csr_array(grid * 1.0)})
    texts = (
        saved(text_of(grid)),
        saved(str(grid.tolist()), "a.json"),
        saved(pd.DataFrame(grid).to_csv(), "b.csv"),
    )
    for path in (*texts, *(tmp_path / f"a.{name}" for name in ("npy", "npz", "mat"))):
        with pytest.warns(ReadWarning, match="--kind grid"):
            assert emdlab.read(path).points.shape == grid.shape
        assert emdlab.read(path, kind="points").points.shape == grid.shape
        assert same(emdlab.read(path, kind="grid"), PointSet.from_grid(grid))


@pytest.mark.parametrize("shape", [(1, 2), (1, 3), (3, 3), (4, 3), (30, 2), (30, 4), (30, 6), (200, 20)])
def test_plain_points_get_no_warning(saved, shape):
    rng = np.random.default_rng(0)
    for points in (rng.random(shape), rng.normal(size=shape), 100 * rng.random(shape)):
        assert np.array_equal(emdlab.read(saved(text_of(points))).points, points)


def test_volumes(tmp_path):
    path, volume = tmp_path / "a.npy", np.random.default_rng(0).random((6, 6, 6))
    np.save(path, volume)
    with pytest.warns(ReadWarning, match="--kind grid"):
        emdlab.read(path)
    assert same(emdlab.read(path, kind="grid"), PointSet.from_grid(volume))
    np.save(path, volume[..., :3])
    with pytest.raises(InputError, match="--kind grid"):
        emdlab.read(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n3,-4\n", r"cell \[1, 1\] is negative"),
        ("0,0\n0,0\n", "empty"),
        ("1,2\n3,\n5,6\n", "line 2, column 2"),
        ("x,y,mass\n1,2,3\n", "one point a row"),
    ],
)
def test_a_bad_grid_is_named(saved, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        emdlab.read(saved(content), kind="grid")


def test_a_grid_under_the_column_numbers_of_pandas(saved):
    path = saved(pd.DataFrame(GRID).to_csv(index=False))
    with pytest.warns(ReadWarning, match="--header"):
        emdlab.read(path, kind="grid")
    assert same(emdlab.read(path, kind="grid", header=True), PointSet.from_grid(GRID))


@pytest.mark.parametrize(
    "content",
    [
        ESRI,
        ESRI.upper().replace("CORNER 500", "CENTER 505").replace("CORNER 900", "CENTER 905"),
        ESRI.replace("cellsize 10", "dx 10,0\ndy 10").replace("0 0 3", "0 0\n3,0"),
        ESRI.replace("-9999", "nan"),
    ],
)
def test_an_esri_grid_lies_on_the_map(saved, content):
    for name in ("a.asc", "a.txt"):
        shape = emdlab.read(saved(content, name))
        held = shape.weights > 0
        assert (shape.points[held].tolist(), shape.weights[held].tolist()) == (
            [[505, 915], [525, 905]],
            [0.25, 0.75],
        )
    with pytest.raises(InputError, match="announces 6 cells but holds 7"):
        emdlab.read(saved(content + "1\n", "a.asc"))


@pytest.mark.parametrize(
    ("content", "places", "weights"),
    [
        *(
            (f"{names}\n1,2\n3,0\n5,6\n", [1, 3, 5], [0.25, 0, 0.75])
            for names in (
                "bin_center,density",
                "x,pdf",
                "x,p",
                "m/z,Intensity",
                "income,PMF",
                "k,P(k)",
                "age,%",
                "mass,intensity",
                "# bin pdf",
            )
        ),
        ("density,bin\n2,0\n0,1\n6,2\n", [0, 1, 2], [0.25, 0, 0.75]),
        ("length,p\n1,0.25\n2,0.75\n", [1, 2], [0.25, 0.75]),
        ("bin_left,bin_right,density\n0,1,2\n1,4,2\n", [0.5, 2.5], [0.25, 0.75]),
        ("from,to,count\n0,1,2\n1,4,2\n", [0.5, 2.5], [2, 2]),
        ("x,count,density,cdf\n1,2,0.25,0.25\n2,6,0.75,1\n", [1, 2], [2, 6]),
    ],
)
def test_histograms(saved, content, places, weights):
    shape = emdlab.read(saved(content))
    assert (shape.points[:, 0].tolist(), shape.weights.tolist(), shape.dim) == (places, weights, 1)


@pytest.mark.parametrize(
    ("content", "flag"),
    [
        ("temperature,density\n5,2\n3,1\n9,4\n", "--weights density"),
        ("size,density\n5,2\n3,1\n9,4\n", "--weights density"),
        ("age,patients\n10,2\n20,1\n30,4\n", "--weights patients"),
        ("0.5 2\n1.5 1\n2.5 4\n", "--weights 2"),
    ],
)
def test_what_may_be_a_histogram_is_kept_with_a_warning(saved, content, flag):
    with pytest.warns(ReadWarning, match=flag):
        assert emdlab.read(saved(content)).dim == 2
    assert emdlab.read(saved(content), weights=flag.split()[1]).weights.tolist() == [2, 1, 4]
    assert emdlab.read(saved(content), weights="none").dim == 2


def test_histograms_in_forms_that_are_not_read(saved):
    for span in ("0-10", '"(0, 10]"'):
        with pytest.raises(InputError, match="bin_left"):
            emdlab.read(saved(f"bin,density\n{span},0.1\n"))
    for content, flag in (
        ("nm,intensity\n400,-0.1\n410,3\n", "--weights"),
        ("0.1\n0.2\n0.3\n0.4\n", "--kind grid"),
    ):
        with pytest.warns(ReadWarning, match=flag):
            emdlab.read(saved(content))


def test_densities_on_bins_of_other_widths_have_the_same_mass(saved):
    coarse, fine = saved("bin,density\n1,0.25\n3,0.25\n"), saved("bin,density\n1,1\n1.5,1\n", "b.csv")
    result = emdlab.emd(*read_pair(coarse, fine))
    assert (result.value, result.partial) == (pytest.approx(0.75), False)
    with pytest.warns(ReadWarning, match="uneven"):
        assert emdlab.read(saved("bin,pdf\n0,1\n1,1\n4,1\n")).weights * 6 == pytest.approx([1, 2, 3])


def test_samples_in_a_row_and_points_in_columns(saved):
    row = saved("3,1,4,1,5\n")
    with pytest.warns(ReadWarning, match="--transpose"):
        assert emdlab.read(row).dim == 5
    assert emdlab.read(row, transpose=False).dim == 5
    for options in ({"transpose": True}, {"period": 360}):
        assert emdlab.read(row, **options).points.tolist() == [[3], [1], [4], [1], [5]]
    with pytest.warns(ReadWarning, match="--transpose"):
        read_pair(saved("1,2,3\n"), saved("3,2,1\n", "b.csv"))
    with pytest.raises(InputError, match="column 2: 'x'"):
        emdlab.read(saved("3,x,4,1,5\n"), transpose=True)
    assert len(emdlab.read(saved(" ".join(["1.5"] * 20_001)), transpose=True)) == 20_001
    shape = emdlab.read(saved("y,1,2\nx,3,4\nmass,5,6\n"), transpose=True)
    assert (shape.points.tolist(), shape.weights.tolist()) == ([[3, 1], [4, 2]], [5, 6])


def test_matlab(tmp_path, saved):
    path, points = tmp_path / "a.mat", np.random.default_rng(0).normal(size=(9, 2))
    for variables in ({"P": points, "n": 9, "title": "mine"}, {"s": {"y": points[:, 1], "x": points[:, 0]}}):
        io.savemat(path, variables)
        assert np.array_equal(emdlab.read(path).points, points)
    io.savemat(path, {"points": points, "weights": np.arange(9.0)}, do_compression=True)
    assert emdlab.read(path).total == 36
    io.savemat(path, {"vertices": [[0, 0], [2, 0], [0, 3]], "faces": [[1.0, 2, 3]]})
    assert emdlab.read(path).total == pytest.approx(3)
    io.savemat(path, {"A": points.T, "B": points[:, 0]})
    with pytest.raises(InputError, match=r"A, B.*--key"):
        emdlab.read(path)
    with pytest.warns(ReadWarning, match="--transpose"):
        emdlab.read(path, key="A")
    assert np.array_equal(emdlab.read(path, key="A", transpose=True).points, points)
    assert np.array_equal(emdlab.read(path, key="B").points, points[:, :1])
    with h5py.File(path, "w", userblock_size=512) as file:
        file["P"] = points.T
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + path.read_bytes()[512:])
    assert np.array_equal(emdlab.read(path).points, points)
    assert emdlab.read(saved("  1.0e+00  2.0e+00\n", "a.mat")).points.tolist() == [[1, 2]]
