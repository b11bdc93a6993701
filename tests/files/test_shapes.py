import json
import struct
import sys

import meshio
import numpy as np
import pytest
from PIL import Image
from scipy import sparse

import emdlab
from emdlab import InputError, PointSet, SimplexSet
from emdlab.files.writing import formats_for, write, write_plan

DART = [[4, 0, 0], [1, 1, 0], [0, 4, 0], [0, 0, 0], [0, 0, 2]]
"""A dented quadrilateral of area 4, which a fan from its first corner would cover twice, and an apex."""
VERTICES = "".join(f"{x} {y} {z}\n" for x, y, z in DART)
OBJ_VERTICES = "".join(f"v {line} 0.5 0.5 0.5\n" for line in VERTICES.splitlines())
PLY = (
    "ply\nformat {} 1.0\ncomment by hand\nelement vertex 5\n"
    "property float x\nproperty float y\nproperty float z\n"
    "element face {}\nproperty list uchar int {}\nend_header\n"
)
BINARY_VERTICES = np.array(DART, "<f4").tobytes()
VTK = "# vtk DataFile Version {}\ntitle\n{}\nDATASET POLYDATA\nPOINTS 5 float\n"
CUBE = np.array(
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]], float
)
FRAME = [[[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]], [[1, 1], [1, 2], [2, 2], [2, 1], [1, 1]]]

SURFACES = {
    "plain.obj": OBJ_VERTICES + "f 1 2 3 4\nf 1 4 5\n",
    "textured.obj": "o m\n"
    + OBJ_VERTICES
    + "vt 0 0\nvn 0 0 1\nf 1/1/1 2/1/1 \\\n3/1/1 4/1/1\n"
    + "f -5//1 -2//1 -1//1\n",
    "windows.obj": (OBJ_VERTICES + "f 1 2 3 4\nf 1 4 5\n").replace("\n", "\r\n").encode("utf-16"),
    "plain.off": f"OFF\n# note\n5 2 0\n{VERTICES}4 0 1 2 3\n3 0 3 4 255 0 0\n",
    "modelnet.off": f"OFF5 2 0\n{VERTICES}4 0 1 2 3\n3 0 3 4\n",
    "ascii.ply": PLY.format("ascii", 2, "vertex_index") + VERTICES + "4 0 1 2 3\n3 0 3 4\n",
    "mixed.ply": PLY.format("binary_little_endian", 2, "vertex_indices").encode()
    + BINARY_VERTICES
    + struct.pack("<B4iB3i", 4, 0, 1, 2, 3, 3, 0, 3, 4),
    "coloured.ply": PLY.format("binary_little_endian", 3, "vertex_indices\nproperty uchar red").encode()
    + BINARY_VERTICES
    + b"".join(struct.pack("<B3iB", 3, *face, 9) for face in [(0, 1, 3), (1, 2, 3), (0, 3, 4)]),
    "legacy.vtk": VTK.format("3.0", "ASCII") + VERTICES + "POLYGONS 2 9\n4 0 1 2 3\n3 0 3 4\n",
    "offsets.vtk": VTK.format("5.1", "ASCII")
    + VERTICES
    + "POLYGONS 3 7\nOFFSETS vtktypeint64\n0 4 7\nCONNECTIVITY vtktypeint64\n0 1 2 3 0 3 4\n",
    "binary.vtk": VTK.format("3.0", "BINARY").encode()
    + np.array(DART, ">f4").tobytes()
    + b"\nTRIANGLE_STRIPS 1 6\n"
    + struct.pack(">6i", 5, 4, 0, 3, 1, 2),
}
CUTS = {"plain.obj": 3, "plain.off": 12, "mixed.ply": 13, "legacy.vtk": 21}


@pytest.mark.parametrize("name", SURFACES)
def test_surfaces_keep_their_dents(saved, name):
    path = saved(SURFACES[name], name)
    shape = emdlab.read(path)
    assert shape.total == pytest.approx(8)
    assert shape.center_of_mass == pytest.approx([7 / 6, 1 / 2, 1 / 3])
    assert emdlab.read(path, kind="points").points.tolist() == DART


@pytest.mark.parametrize("name", SURFACES)
def test_a_mesh_cut_short_is_refused(saved, name):
    with pytest.raises(InputError, match=name):
        emdlab.read(saved(SURFACES[name][: -CUTS.get(name, 7)], name))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.obj", "v 0 0 0\nv 1 0,5 0\n", "line 2: expected 3 finite numbers"),
        ("a.obj", OBJ_VERTICES + "f 1 2 9\n", "vertex that is not among"),
        ("a.obj", OBJ_VERTICES + "f 0 1 2\n", "vertex that is not among"),
        ("a.obj", "# nothing\n", "no points"),
        ("a.ply", "ply\nformat ascii 1.0\n", "end_header"),
        ("a.stl", "solid a\nfacet normal 0 0 1\n", "ends before"),
        ("a.vtk", "1,2\n", "not readable as VTK"),
        ("a.wkt", "POINT (0 0)\nPOLYGON ((0 0, 1 1", "line 2"),
        ("a.wkt", "POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))", "line 1.*Self-intersection"),
        ("a.wkt", "POINT (0 0)\nLINESTRING (0 0, 1 1)", "--kind"),
        ("a.wkt", "POINT EMPTY", "line 1 has no geometry"),
        ("a.wkt", "POINT (0 0)\nPOINT Z (0 0 1)", "z"),
        ("a.geojson", '{"type": "Point",\n"coordinates": [1, 2', "line 2, column"),
        ("a.geojson", '{"type": "Feature", "geometry": null}', "feature 1 has no geometry"),
        ("a.geojson", '{"type": "Topology"}', "feature 1 is not"),
        ("a.png", "1,2\n", "not readable as an image"),
        ("a.npy", "1,2\n", "not readable as an npy array"),
    ],
)
def test_bad_files(saved, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        emdlab.read(saved(content, name))


@pytest.mark.parametrize(
    ("cell", "corners", "volume"),
    [
        ("tetra", [0, 1, 3, 4], 1 / 6),
        ("pyramid", range(5), 1 / 3),
        ("wedge", [0, 1, 3, 4, 5, 7], 1 / 2),
        ("hexahedron", range(8), 1),
    ],
)
@pytest.mark.parametrize("name", ["a.vtk", "a.vtu"])
def test_solids(tmp_path, name, cell, corners, volume):
    meshio.write_points_cells(tmp_path / name, CUBE, [(cell, [list(corners)]), ("triangle", [[0, 1, 2]])])
    shape = emdlab.read(tmp_path / name)
    assert (shape.order, shape.total) == (3, pytest.approx(volume))


def test_the_surface_of_tetrahedra_leaves_out_the_faces_between_them(tmp_path):
    meshio.write_points_cells(
        tmp_path / "a.msh", CUBE, [("tetra", [[0, 1, 3, 4], [1, 3, 4, 6]])], file_format="gmsh"
    )
    assert emdlab.read(tmp_path / "a.msh", kind="surface").total == pytest.approx(1.5 + 1.5 * 3**0.5)


def test_binary_stl_and_a_missing_extra(tmp_path, monkeypatch):
    meshio.write_points_cells(tmp_path / "a.stl", CUBE, [("triangle", [[0, 1, 2], [0, 2, 3]])], binary=True)
    assert emdlab.read(tmp_path / "a.stl").total == pytest.approx(1)
    with pytest.raises(InputError, match="can be read as points or surface"):
        emdlab.read(tmp_path / "a.stl", kind="solid")
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(InputError, match=r"pip install 'emdlab\[mesh\]'"):
        emdlab.read(tmp_path / "a.stl")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.geojson", json.dumps({"type": "Polygon", "coordinates": FRAME})),
        ("a.wkt", "\ufeffSRID=3857;POLYGON\n((0 0, 4 0, 4 4, 0 4, 0 0),\n (1 1, 1 2, 2 2, 2 1, 1 1))\n"),
    ],
)
def test_a_polygon_with_a_hole(saved, name, content):
    path = saved(content, name)
    shape = emdlab.read(path)
    assert shape.total == pytest.approx(15)
    assert shape.center_of_mass == pytest.approx([(16 * 2 - 1.5) / 15] * 2)
    assert emdlab.read(path, kind="segments").total == pytest.approx(20)
    assert len(emdlab.read(path, kind="points")) == 8


def test_a_features_weight_is_spread_over_it(saved):
    def lines(*masses):
        return "\n".join(
            json.dumps(
                {
                    "type": "Feature",
                    "properties": {"Mass": mass},
                    "geometry": {"type": "LineString", "coordinates": path},
                }
            )
            for mass, path in zip(masses, [[[0, 0], [1, 0], [4, 0]], [[0, 1], [1, 1]]], strict=True)
        )

    assert emdlab.read(saved(lines(4, 6), "a.geojson")).shares == pytest.approx([0.1, 0.3, 0.6])
    with pytest.raises(InputError, match="feature 2 has null for 'Mass'"):
        emdlab.read(saved(lines(4, None), "a.geojson"))


def test_json_points(saved):
    assert emdlab.read(saved("[[1, 2], [3, 4]]", "a.json")).points.tolist() == [[1, 2], [3, 4]]


def test_arrays(tmp_path):
    table, path = np.array([[1.0, 2, 3], [4, 5, 6]]), tmp_path / "a.npz"
    np.save(tmp_path / "a.npy", table)
    np.save(tmp_path / "b.npy", np.rec.fromarrays(table.T, names="y,x,mass"))
    np.savez(path, x=table[:, 1], y=table[:, 0], weights=table[:, 2])
    for shape in (
        emdlab.read(tmp_path / "a.npy", columns="2,1", weights=3),
        emdlab.read(tmp_path / "b.npy"),
        emdlab.read(path),
    ):
        assert (shape.points.tolist(), shape.weights.tolist()) == ([[2, 1], [5, 4]], [3, 6])
    np.savez(path, vertices=CUBE, faces=[[0, 1, 2]])
    assert emdlab.read(path).total == pytest.approx(0.5)
    np.savez(path, before=table, after=-table)
    assert emdlab.read(path, key="after").points[0, 0] == -1
    with pytest.raises(InputError, match=r"before, after.*--key"):
        emdlab.read(path)


def test_pickles_and_huge_arrays_are_refused_unread(tmp_path):
    np.savez(tmp_path / "a.npz", points=np.array([{"x": 1}]))
    with pytest.raises(InputError, match="pickled"):
        emdlab.read(tmp_path / "a.npz")
    with open(tmp_path / "a.npy", "wb") as stream:
        np.lib.format.write_array_header_1_0(
            stream, {"shape": (10**10, 2), "fortran_order": False, "descr": "<f8"}
        )
    with pytest.raises(InputError, match="10,000,000,000 points"):
        emdlab.read(tmp_path / "a.npy")


def test_images_give_their_ink_whatever_the_background(tmp_path):
    ink = np.zeros((4, 5), np.uint8)
    ink[1, 1], ink[2, 3] = 255, 85
    images = [ink, 255 - ink, ink.astype(np.uint16) * 200, np.dstack([np.full_like(ink, 40)] * 3 + [ink])]
    for pixels in images:
        Image.fromarray(pixels).save(tmp_path / "a.png")
        shape = emdlab.read(tmp_path / "a.png")
        assert shape.points.tolist() == [[1, 2], [3, 1]]
        assert shape.weights == pytest.approx([0.75, 0.25])
    assert len(emdlab.read(tmp_path / "a.png", threshold=0.5)) == 1
    Image.fromarray(ink).save(tmp_path / "a.png")
    assert len(emdlab.read(tmp_path / "a.png", ink="dark")) == 19
    Image.new("L", (3, 3), 255).save(tmp_path / "a.png")
    with pytest.raises(InputError, match="no dark pixels"):
        emdlab.read(tmp_path / "a.png")


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("corners", "dim"), [(1, 1), (1, 3), (1, 5), (2, 3), (3, 3), (4, 3)])
def test_what_is_written_is_read_back(tmp_path, corners, dim, weighted):
    rng = np.random.default_rng(corners)
    vertices, weights = rng.normal(size=(4, corners, dim)), rng.uniform(1, 2, 4) if weighted else None
    shape = PointSet(vertices[:, 0], weights) if corners == 1 else SimplexSet(vertices, weights)
    for name in formats_for(shape):
        write(tmp_path / f"a.{name}", shape)
        back = emdlab.read(tmp_path / f"a.{name}")
        assert type(back) is type(shape), name
        assert [back.total, *back.shares, *back.center_of_mass] == pytest.approx(
            [shape.total, *shape.shares, *shape.center_of_mass], rel=1e-12
        ), name
    assert not list(tmp_path.glob(".*"))


def test_a_format_that_would_lose_the_weights_is_refused(saved):
    path = saved("kept", "a.obj")
    with pytest.raises(InputError, match="can be saved as csv"):
        write(path, PointSet([[0, 0], [1, 1]], [1, 2]))
    assert path.read_text() == "kept"


def test_plans(tmp_path):
    plan = sparse.csr_array([[0, 0.25], [0.75, 0]])
    write_plan(tmp_path / "plan.csv", plan)
    write_plan(tmp_path / "plan.npz", plan)
    assert (tmp_path / "plan.csv").read_text() == "a,b,mass\n0,1,0.25\n1,0,0.75\n"
    assert (sparse.load_npz(tmp_path / "plan.npz") != plan).nnz == 0
