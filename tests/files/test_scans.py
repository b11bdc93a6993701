import struct

import laspy
import lzf
import numpy as np
import pytest

import emdlab
from emdlab import InputError
from emdlab.files import ReadWarning

POINTS = [[0.5, -1.25, 2], [3.75, 4, -5.5], [6, 7.125, 8.25]]
PCD = (
    "# .PCD v0.7\nVERSION 0.7\nFIELDS _ x y z intensity\nSIZE 1 4 4 8 2\nTYPE U F F F U\nCOUNT 3 1 1 1 1\n"
    "WIDTH 2\nHEIGHT 2\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS 4\nDATA {}\n"
)


def rows(after="", before="", between=" "):
    return "".join(
        f"{before.format(n)}{x} {y} {z}{after}\n".replace(" ", between)
        for n, (x, y, z) in enumerate(POINTS, 1)
    )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xyz", rows(" 250 12 0")),
        ("a.xyz", rows(" 0.2 0.9 0.4", between=",")),
        ("a.xyz", rows(" 0 0.6 0.8")),
        ("a.xyz", rows(" 0.31")),
        ("a.xyz", "3\n" + rows()),
        ("a.xyz", "3\n\n" + rows(" 17")),
        ("a.xyz", "x y z reflectance time\n" + rows(" 1.5 88")),
        ("a.asc", rows(" 250 12 0 0 0.6 0.8")),
        ("a.asc", "//X,Y,Z,Rf,Gf,Bf,Scalar field\n3\n" + rows(" 1 1 0.5 3.3", between=",")),
        ("a.ASC", "//X Y Z Scalar field\n" + rows(" 3.3")),
        ("a.pts", "3\n" + rows(" -1203 250 12 0")),
        ("a.pts", "1\n" + rows(" -1203").replace("\n", "\n2\n", 1)),
        ("a.pts", "Version 1.0\n3\n" + rows(before="S00{} ")),
        ("a.txt", "3\n" + rows()),
        ("a.txt", "X Y Z Intensity R G B\n" + rows(" 7 250 12 0")),
        ("a.csv", "3,,\n" + rows(between=",")),
        ("a.txt", "//X Y Z R G B Nx Ny Nz\n" + rows(" 250 12 0 0 0.6 0.8")),
    ],
)
def test_only_x_y_and_z_of_a_scan_are_coordinates(saved, name, content):
    shape = emdlab.read(saved(content, name))
    assert (shape.points.tolist(), shape.total) == (POINTS, 1)


@pytest.mark.parametrize("after", [" 250 12 0", " 0 0.6 0.8", " 140", " -1203 250 12 0"])
def test_under_another_name_they_are_kept_with_a_warning(saved, tmp_path, after):
    path = saved(rows(after), "a.txt")
    np.save(tmp_path / "a.npy", np.loadtxt(path))
    for file in (path, tmp_path / "a.npy"):
        with pytest.warns(ReadWarning, match="--columns 1-3"):
            assert emdlab.read(file).dim == 3 + len(after.split())
        assert emdlab.read(file, columns="1-3").points.tolist() == POINTS


def test_an_index_an_intensity_as_weight_and_a_wrong_count(saved):
    with pytest.warns(ReadWarning, match="2 to 4"):
        assert emdlab.read(saved(rows(before="{} "), "a.xyz")).points.tolist() == POINTS
    with pytest.warns(ReadWarning, match="1 to 3"):
        emdlab.read(saved("6 0.5 0 1\n1 1.5 0 1\n", "a.xyz"))
    assert emdlab.read(saved(rows(" 7 250 12 0"), "a.pts"), weights=4).total == 21
    with pytest.raises(InputError, match="line 1: it announces 4 points but holds 3"):
        emdlab.read(saved("4\n" + rows(), "a.pts"))
    for content in ("3\n0.5\n1.5\n9\n", "3 2\n0.5 1\n7 2\n9 4\n"):
        with pytest.warns(ReadWarning, match="--skip-rows 1"):
            assert len(emdlab.read(saved(content))) == 4


@pytest.mark.parametrize("storage", ["ascii", "binary", "binary_compressed"])
def test_pcd(saved, storage):
    cloud = np.zeros(4, [("_", "u1", 3), ("x", "<f4"), ("y", "<f4"), ("z", "<f8"), ("intensity", "<u2")])
    for name, column in zip("xyz", np.transpose([[np.nan] * 3, *POINTS]), strict=True):
        cloud[name] = column
    cloud["intensity"] = [9, 1, 2, 3]
    packed = lzf.compress(b"".join(cloud[name].tobytes() for name in cloud.dtype.names), 200)
    body = {
        "ascii": "".join(f"0 0 0 {x} {y} {z} {level}\n" for _, x, y, z, level in cloud.tolist()).encode(),
        "binary": cloud.tobytes(),
        "binary_compressed": struct.pack("<II", len(packed), cloud.nbytes) + packed,
    }[storage]
    content = PCD.format(storage).encode() + body
    for name in ("a.pcd", "a.txt"):
        shape = emdlab.read(saved(content, name), weights="intensity")
        assert (shape.points.tolist(), shape.weights.tolist()) == (POINTS, [1, 2, 3])
    with pytest.raises(InputError, match=r"ends before|line 15"):
        emdlab.read(saved(content[:-22], "a.pcd"))


def test_an_old_pcd(saved):
    header = "VERSION .5\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH 3\nHEIGHT 1\nDATA ascii\n"
    assert emdlab.read(saved(header + rows(), "a.pcd")).points.tolist() == POINTS


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_las_at_map_coordinates(tmp_path, saved, name):
    header, offsets = laspy.LasHeader(point_format=3), np.array([5e5, 4e6, 0])
    header.scales, header.offsets = np.full(3, 0.001), offsets
    cloud = laspy.LasData(header)
    cloud.xyz = POINTS + offsets
    cloud.intensity = [1, 2, 3]
    cloud.write(tmp_path / name)
    assert emdlab.read(tmp_path / name).points - offsets == pytest.approx(np.array(POINTS), abs=1e-8)
    assert emdlab.read(tmp_path / name, weights="intensity").total == 6
    with pytest.raises(InputError, match="again"):
        emdlab.read(saved((tmp_path / name).read_bytes()[:-34], name))
