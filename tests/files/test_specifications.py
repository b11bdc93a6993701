"""What each format's specification or its usual writers allow, and damage that must be refused at once."""

import struct
import subprocess
import sys
from pathlib import Path

import h5py
import laspy
import numpy as np
import pytest
from scipy import io, sparse

import emdlab
from emdlab import InputError, ReadWarning

POINTS = [[0.5, 0.25, 3], [1, 2, 3]]
XYZ = "property float x\nproperty float y\nproperty float z\n"
PCD = "FIELDS x y z range\nSIZE 4 4 4 4\nTYPE F F F F\nWIDTH 4\nHEIGHT 1\nDATA ascii\n"
ORDINARY = {
    "spaced.extxyz": "2\nProperties = species:S:1:Z:I:1:pos:R:3\nSi 14 0.5 0.25 3\nSi 14 1 2 3\n",
    "id_first.xyz": '2\nLattice="5 0" Properties="id:I:1:species:S:1:pos:R:3"\n1 Si 0.5 0.25 3\n2 Si 1 2 3\n',
    "pcl.ply": f"ply\nformat binary_little_endian 1.0\nelement vertex 2\n{XYZ}element face 0\n"
    "element camera 1\nproperty float view_px\nend_header\n".encode()
    + np.array([*POINTS[0], *POINTS[1], 0], "<f4").tobytes(),
    "unused.ply": f"ply\nformat ascii 1.0\nelement vertex 2\n{XYZ}property float nx\nend_header\n"
    "0.5 0.25 3 nan\n1 2 3 -inf\n",
    "holes.pcd": PCD + "0.5 0.25 3 1.#QNAN\nnan nan nan -inf\ninf 0 0 1\n1 2 3 1e999\n",
    "imagej.xls": " \tX\tY\tZ\n1\t0.5\t0.25\t3\n2\t1\t2\t3\n",
    "padded.pdb": "ATOM 1 N MET 1" + " " * 20_000 + "0.500 0.250 3.000\nATOM 2 N MET 1 1.000 2.000 3.000\n",
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_files(saved, name):
    assert emdlab.read(saved(ORDINARY[name], name)).points.tolist() == POINTS


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.ply",
            f"ply\nformat ascii 1.0\nelement vertex 3\n{XYZ}end_header\n0.5 0.25 3\nnan nan nan\n1 2 3\n",
            "1 point marked NaN",
        ),
        ("a.tps", "LM3=4\n0.5 0.25 3\nnan nan nan\nNA NA NA\n1 2 3\n", "2 landmarks marked as missing"),
        ("a.tps", "LM3=2\n0.5 0.25 3\n1 2 3\nSCALE=\n", "SCALE has no value"),
    ],
)
def test_what_is_missing_is_passed_over_with_a_word(saved, name, content, message):
    with pytest.warns(ReadWarning, match=message):
        assert emdlab.read(saved(content, name)).points.tolist() == POINTS


def test_a_face_may_not_use_a_hole(saved):
    text = f"ply\nformat ascii 1.0\nelement vertex 4\n{XYZ}element face 1\n"
    text += "property list uchar int vertex_indices\nend_header\nnan nan nan\n0 0 0\n2 0 0\n0 3 0\n"
    with pytest.warns(ReadWarning, match="NaN"):
        assert emdlab.read(saved(text + "3 1 2 3\n", "a.ply")).total == pytest.approx(3)
    with pytest.raises(InputError, match="NaN"):
        emdlab.read(saved(text + "3 0 2 3\n", "a.ply"))


def test_only_text_is_read_as_xls(saved):
    for content in (b"\xd0\xcf\x11\xe0\t" + bytes(50), "<html>\n\t<td>1</td>\n"):
        with pytest.raises(InputError, match="xlsx or CSV"):
            emdlab.read(saved(content, "a.xls"))


@pytest.mark.parametrize("point_format", [3, 6])
def test_withheld_points_are_deleted(tmp_path, saved, point_format):
    cloud = laspy.LasData(laspy.LasHeader(point_format=point_format))
    cloud.xyz = np.array([POINTS[0], [9, 9, 9], POINTS[1]])
    cloud.withheld, cloud.intensity = [0, 1, 0], [1, 2, 4]
    cloud.write(tmp_path / "a.las")
    shape = emdlab.read(tmp_path / "a.las", weights="intensity")
    assert (shape.points, shape.total) == (pytest.approx(np.array(POINTS)), 5)
    data = (tmp_path / "a.las").read_bytes()
    with pytest.raises(InputError, match="4,000,000,000 variable-length records"):
        emdlab.read(saved(data[:100] + struct.pack("<I", 4 * 10**9) + data[104:], "a.las"))


def test_degrees_in_any_geographic_system(saved):
    for code in (4326, 4269, 4258, 7844, 6318, 3824):
        with pytest.warns(ReadWarning, match="--degrees"):
            emdlab.read(saved(f"SRID={code};POINT (-73.98 40.74)", "a.wkt"))
    for text in ("SRID=3857;POINT (-73.98 40.74)", "SRID=4087;POINT (500000 4000000)", "SRID=0;POINT (1 2)"):
        emdlab.read(saved(text, "a.wkt"))


def test_deep_nesting_is_refused(saved):
    with pytest.raises(InputError, match="nested"):
        emdlab.read(saved("GEOMETRYCOLLECTION(" * 50_000 + "POINT(1 2)" + ")" * 50_000, "a.wkt"))
    with pytest.raises(InputError, match="recursion"):
        emdlab.read(saved('{"type": "GeometryCollection", "geometries": [' * 50_000, "a.geojson"))


def test_cells_and_sparse_arrays_of_matlab_7_3(tmp_path):
    path = tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["R"], file["#refs#/a"] = np.eye(2), np.transpose(POINTS)
        clouds = file.create_dataset("clouds", (2, 1), h5py.ref_dtype)
        clouds[:, 0] = [file["#refs#/a"].ref, clouds.ref]  # The second leads in a circle.
        file["S/data"], file["S/ir"], file["S/jc"] = [7.0], [1], [0, 0, 1]
        file["S"].attrs["MATLAB_sparse"] = 2
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + path.read_bytes()[512:])
    with pytest.raises(InputError, match=r"R, S, clouds\(1\).*--key"):
        emdlab.read(path)
    assert emdlab.read(path, key="clouds(1)").points.tolist() == POINTS
    assert emdlab.read(path, key="S").points.tolist() == [[0, 0], [0, 7]]


def test_a_damaged_type_in_a_mat_file_is_refused(tmp_path, saved):
    io.savemat(tmp_path / "a.mat", {"P": POINTS})
    data = (tmp_path / "a.mat").read_bytes().replace(struct.pack("<II", 9, 48), struct.pack("<II", 999, 48))
    with pytest.raises(InputError, match="unknown type 999"):
        emdlab.read(saved(data, "a.mat"))


def test_a_long_number_does_not_hold_up_the_search_for_a_format(saved):
    with pytest.raises(InputError, match="1 cell"):
        emdlab.read(saved("2\nwater\nO 0.0 " + "9" * 30_000, "a.xyz"))


def test_a_key_loads_no_other_variable(tmp_path, monkeypatch):
    path, huge = tmp_path / "a.mat", sparse.csc_array((10**9, 1000))
    io.savemat(path, {"P": POINTS, "S": huge, "run": {"S": huge, "Q": POINTS}, "other": {"R": np.eye(2)}})
    loaded, load = [], io.matlab.loadmat
    monkeypatch.setattr(
        io.matlab, "loadmat", lambda *a, **k: loaded.extend(k["variable_names"]) or load(*a, **k)
    )
    assert (
        emdlab.read(path, key="P").points.tolist() == emdlab.read(path, key="run.Q").points.tolist() == POINTS
    )
    with pytest.raises(InputError, match="past the limit"):
        emdlab.read(path, key="S")
    assert loaded == ["P", "run"]


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
def test_damaged_files_are_read_or_refused():
    command = [sys.executable, "-m", "tests.files.fuzzing", "--seeds", "8"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, (done.stdout.splitlines()[-1:], done.stderr)
    assert done.stdout.count("\n") > 250
