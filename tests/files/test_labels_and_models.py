import json

import numpy as np
import pytest

import emdlab
from emdlab import InputError, PointSet
from emdlab.cli import main
from emdlab.files import ReadOptions, ReadWarning, read_models, read_pair
from emdlab.files.writing import write


def xyz(names, comment=""):
    return f"{len(names)}\n{comment}\n" + "".join(f"{name} {n}.5 0.0 1.0\n" for n, name in enumerate(names))


def pdb(*atoms):
    """Each atom is its record, its name in four columns, its residue and what stands from column 77."""
    return "".join(
        f"{record:<6}{n:5} {name} {residue:>3} A{n:4}    {n:8.3f}   0.000   1.000{'':22}{symbol}\n"
        for n, (record, name, residue, symbol) in enumerate(atoms, 1)
    )


def sdf(*symbols, z=1):
    atoms = "".join(f"{n:10.4f}{0:10.4f}{z * n:10.4f} {symbol:<3} 0  0\n" for n, symbol in enumerate(symbols))
    return f"\n\n\n{len(symbols):3}  0  0  0  0  0  0  0  0  0999 V2000\n{atoms}M  END\n$$$$\n"


V3000 = "\n\n\n  0  0  0     0  0  999 V3000\nM  V30 COUNTS 1 0\nM  V30 BEGIN ATOM\nM  V30 1 Br 1 2 3 0\n"
WINGS = "specimen_id,coord_id,x,y\n0,0,0,0\n0,1,1,0\n1,0,0,9\n1,1,1,9\n"


@pytest.mark.parametrize(
    ("name", "content", "elements"),
    [
        ("a.xyz", xyz(["C", "cl", "CA", "H12"]), "C Cl Ca H"),
        ("a.xyz", xyz(["6", "1", "17"]), "C H Cl"),
        ("a.xyz", xyz(["CA", "CB", "HG1", "OW", "Zn"]), "C C H O Zn"),
        ("a.xyz", xyz(["8", "1"], "Properties=Z:I:1:pos:R:3"), "O H"),
        ("a.xyz", xyz(["7 Si", "9 O"], "Properties=id:I:1:species:S:1:pos:R:3"), "Si O"),
        ("a.pdb", pdb(("ATOM", " CA ", "ALA", " C"), ("HETATM", " X1 ", "HEM", "FE2+")), "C Fe"),
        ("a.pdb", pdb(("ATOM", " CA ", "ALA", ""), ("HETATM", "CA  ", "CA", "")), "C Ca"),
        ("a.pdb", pdb(("ATOM", "1HB ", "ALA", ""), ("HETATM", "HG11", "LIG", "")), "H H"),
        ("a.pdb", pdb(("HETATM", "CL1 ", "LIG", ""), ("ATOM", "NE  ", "ARG", "")), "Cl N"),
        (
            "a.pdbqt",
            pdb(*(("ATOM", " C1 ", "LIG", f" {kind}") for kind in ("A", "NA", "HD", "Cl"))),
            "C N H Cl",
        ),
        ("a.pqr", "ATOM 1 HA MET 1 1.0 2.0 3.0 0.1 1.8\nATOM 2 ZN ZN 2 4.0 5.0 6.0 2.0 1.1\n", "H Zn"),
        ("a.sdf", sdf("C", "Cl", "H"), "C Cl H"),
        ("a.mol", V3000 + "M  V30 END ATOM\n", "Br"),
    ],
    ids=lambda value: value[:12],
)
def test_molecules_carry_their_elements(saved, name, content, elements):
    assert emdlab.read(saved(content, name)).labels.tolist() == elements.split()


def test_hydrogens_can_be_left_out(saved):
    molecule = saved(xyz("CHOD"), "a.xyz")
    heavy = emdlab.read(molecule, hydrogens=False)
    assert (heavy.labels.tolist(), heavy.points[:, 0].tolist(), heavy.total) == (["C", "O"], [0.5, 2.5], 1)
    table = saved("element,x,y,z,mass\nC,0,0,0,12\nH,1,0,0,1\n")
    a, b = read_pair(molecule, table, (ReadOptions(labels="element", hydrogens=False),) * 2)
    assert (len(a), b.weights.tolist()) == (2, [12])
    with pytest.raises(InputError, match="--labels"):
        emdlab.read(table, hydrogens=False)
    with pytest.raises(InputError, match="every atom is a hydrogen"):
        emdlab.read(saved(xyz("HH"), "b.xyz"), hydrogens=False)


def test_a_table_or_an_archive_can_name_its_labels(saved, tmp_path):
    path = saved("u,kind,v\n" + "".join(f"{n % 7}.5,{n % 3},2\n" for n in range(30_000)))
    shape = emdlab.read(path, labels="kind")
    assert (shape.dim, shape.labels.tolist()) == (2, [str(n % 3) for n in range(30_000)])
    assert emdlab.read(saved("x,y,label\n1,2,a\n")).labels is None
    with pytest.raises(InputError, match="point 2 has no label"):
        emdlab.read(saved("x,label\n1,a\n2,\n"), labels="label")
    np.save(tmp_path / "a.npy", [[0.5, 2, 7], [1.5, 3, 9]])
    shape = emdlab.read(tmp_path / "a.npy", labels=3)
    assert (shape.points.tolist(), shape.labels.tolist()) == ([[0.5, 2], [1.5, 3]], ["7", "9"])
    write(tmp_path / "a.npz", PointSet(shape.points, [1, 3], ["a b", "c"]))
    again = emdlab.read(tmp_path / "a.npz", labels="labels")
    assert (again.labels.tolist(), again.weights.tolist(), again.dim) == (["a b", "c"], [1, 3], 2)


def test_a_labelled_set_is_written_as_xyz(tmp_path):
    path, points = tmp_path / "a.xyz", np.random.default_rng(0).normal(size=(3, 3))
    for labels in (["C", "Cl", "H"], ["nucleus", "B2", "1"]):
        write(path, PointSet(points, labels=labels))
        again = emdlab.read(path)
        assert (again.points.tolist(), again.labels.tolist()) == (points.tolist(), labels)
    for shape, message in [
        (PointSet(points), "can be saved as"),
        (PointSet(points, [1, 2, 3], labels), "can be saved as"),
        (PointSet(points, labels=["a b", "c", "d"]), "one word"),
    ]:
        with pytest.raises(InputError, match=message):
            write(path, shape)


@pytest.mark.parametrize(
    ("name", "content", "names"),
    [
        ("a.xyz", xyz("CO", "start") + xyz("CO", "end"), ["start", "end"]),
        ("a.xyz", xyz("CO", "same") * 2, ["frame 1", "frame 2"]),
        ("a.sdf", sdf("C", "O") * 2, ["molecule 1", "molecule 2"]),
        ("a.pdb", (pdb(("ATOM", " N  ", "ALA", "")) + "ENDMDL\n") * 2, ["model 1", "model 2"]),
        ("a.tps", "LM=1\n1 2\nID=fly\nLM=1\n3 4\nID=bee\n", ["fly", "bee"]),
        ("a.csv", WINGS, ["0", "1"]),
    ],
    ids=lambda value: str(value)[:8],
)
def test_all_models_of_a_file(saved, name, content, names):
    path = saved(content, name)
    models = read_models(path)
    assert list(models) == names
    for number, shape in enumerate(models.values(), 1):
        assert np.array_equal(shape.points, emdlab.read(path, model=f"number={number}").points)


def test_a_file_of_one_shape_has_no_models(saved):
    path = saved("x,y\n1,2\n")
    for attempt in (lambda: read_models(path), lambda: emdlab.read(path, model=1)):
        with pytest.raises(InputError, match="--specimens"):
            attempt()


@pytest.mark.parametrize(
    "content",
    [
        WINGS,
        "wing,x,y\nleft,0,0\nleft,1,0\nright,0,9\nright,1,9\n",
        "frame,landmark,x,y\n7,1,0,0\n8,1,0,9\n7,2,1,0\n8,2,1,9\n",
        "left 0 0\nleft 1 0\nright 0 9\nright 1 9\n",
    ],
)
def test_specimens_in_one_table_are_pooled_with_a_warning(saved, content):
    path = saved(content)
    with pytest.warns(ReadWarning, match="2 specimens.*--model"):
        assert len(emdlab.read(path)) == 4
    assert len(emdlab.read(path, specimens="none")) == 4
    second = emdlab.read(path, model=2)
    assert (second.points.tolist(), second.total) == ([[0, 9], [1, 9]], 1)


def test_a_second_specimen_is_found_far_down(saved):
    rows = "".join(f"{'ab'[n // 20_000]},{n % 11}.5,2\n" for n in range(40_000))
    with pytest.warns(ReadWarning, match="2 specimens"):
        emdlab.read(saved("wing,x,y\n" + rows))


def test_classes_are_no_specimens_unless_they_are_named_so(saved):
    path = saved("x,y,cluster\n0,0,1\n1,0,1\n0,9,2\n1,9,2\n")
    assert len(emdlab.read(path)) == 4
    assert list(read_models(path, specimens="cluster")) == ["1", "2"]


def test_a_number_that_is_also_a_name(saved):
    path = saved("".join(f"LM=1\n0 {5 * n}\nID={n}\n" for n in range(3)), "a.tps")
    with pytest.warns(ReadWarning, match=r"took specimen 1 \(named '0'\).*--model name=1"):
        assert emdlab.read(path, model=1).points[0, 1] == 0
    assert [emdlab.read(path, model=m).points[0, 1] for m in ("name=1", "number=1", 0, 3)] == [5, 0, 0, 10]


def test_a_drawing_of_a_molecule(saved):
    with pytest.warns(ReadWarning, match="every atom lies at the same place"):
        emdlab.read(saved(sdf("C", "O", z=0).replace("1.0000", "0.0000"), "a.sdf"))
    with pytest.warns(ReadWarning, match="flat drawing"):
        read_pair(saved(sdf("C", "O"), "a.sdf"), saved(sdf("C", "O", z=0), "b.sdf"))


def test_the_commands(saved, capsys):
    wings, water = str(saved(WINGS)), str(saved(xyz("OHH"), "a.xyz"))
    assert main(["pairwise", wings, "--json", "--n-jobs", "1"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["rows"], found["value"][0]) == (["0", "1"], [0, pytest.approx(9)])
    assert main(["match", water, water, "--no-hydrogens", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["a"]["count"] == 1


def test_a_saved_instance_is_matched(saved, capsys):
    sides = {"a": {"points": [[0, 0]], "weights": [1]}, "b": {"points": [[3, 4]], "weights": [1]}}
    path = str(saved(json.dumps({"format": "emdlab-instance", "format_version": 1, **sides}), "a.json"))
    for files in ([path], [path, path]):
        assert main(["match", *files, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(5)
    assert emdlab.read(path, model="b").points.tolist() == [[3, 4]]
    assert main(["match", str(saved(WINGS))]) == 2
    assert "B is missing" in capsys.readouterr().err
