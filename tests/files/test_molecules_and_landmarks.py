import pytest

import emdlab
from emdlab import InputError
from emdlab.files import ReadWarning

ATOMS = [[-101.25, -202.5, 1303.125], [1.5, 0, -2]]
OTHERS = [[7, 8, 9], [1, 1, 1]]


def xyz(atoms, label="C", comment="made up", after=""):
    return f"{len(atoms)}\n{comment}\n" + "".join(
        f"{label} {x:.4f} {y:.4f} {z:.4f}{after}\n" for x, y, z in atoms
    )


def pdb(atoms, location=" ", tail="  1.00100.00           C"):
    return "".join(
        f"HETATM{10001 + n} {f'C{n}':<4}{location}LIG A1001    {x:8.3f}{y:8.3f}{z:8.3f}{tail}\n"
        for n, (x, y, z) in enumerate(atoms)
    )


def sdf(atoms, name="one"):
    block = "".join(f"{x:10.4f}{y:10.4f}{z:10.4f} C   0  0  0  0\n" for x, y, z in atoms)
    counts = f"{len(atoms):3}  1  0  0  0  0  0  0  0  0999 V2000"
    return f"{name}\n  tool 3D\n\n{counts}\n{block}  1  2  1  0\nM  END\n> <mass>\n12.5 g\n\n$$$$\n"


def tps(points, name="one", more=""):
    return (
        f"LM3={len(points)}\n"
        + "".join(f"{x} {y} {z}\n" for x, y, z in points)
        + f"{more}IMAGE=a 1.jpg\nID={name}\n"
    )


V3000 = (
    "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\nM  V30 COUNTS 2 0 0 0 0\n"
    "M  V30 BEGIN ATOM\nM  V30 1 C -101.25 -202.5 -\nM  V30 1303.125 0\nM  V30 2 O 1.5 0 -2 0 CHG=-1\n"
    "M  V30 END ATOM\nM  V30 END CTAB\nM  END\n"
)
EXTENDED = "2\nProperties=species:S:1:q:R:1:pos:R:3\nC 0.5 -101.25 -202.5 1303.125\nO 0.5 1.5 0 -2\n"
SPACED = (
    "ATOM 1 N MET 1 -101.250-202.500 1303.125 -0.3000 1.8240\nATOM 2 CA MET A 1 1.5 0.0 -2.0 0.21 1.908\n"
)
BRACED = "version: 1\nn_points:  2\n{\n-101.25 -202.5 1303.125\n1.5 0 -2\n}\n"
FILES = [
    ("xyz", xyz(ATOMS)),
    ("xyz", xyz(ATOMS, comment="")),
    ("xyz", xyz(ATOMS, comment="-76.4")),
    ("xyz", xyz(ATOMS, comment="0 1", after=" 0.1 0.2 0.3")),
    ("xyz", xyz(ATOMS, label="6")),
    ("xyz", xyz(ATOMS, label="OW1")),
    ("xyz", xyz(ATOMS, label="6").replace(".2500", ".25").replace("-202.5000", "-2025e-1")),
    ("xyz", EXTENDED),
    (
        "pdb",
        "REMARK 1 2 3\nCRYST1   10.000   10.000   10.000\n" + pdb(ATOMS) + "TER\nCONECT1000110002\nEND\n",
    ),
    ("pdb", pdb(ATOMS, tail="")),
    ("pdb", pdb(ATOMS, "A") + pdb(OTHERS, "B")),
    ("pqr", pdb(ATOMS, tail=" -0.3000 1.8240")),
    ("pqr", SPACED),
    ("sdf", sdf(ATOMS)),
    ("mol", V3000),
    ("tps", tps(ATOMS)),
    (
        "tps",
        tps([[2 * x for x in atom] for atom in ATOMS], more="SCALE=0.5\n")
        .replace(".5", ",5")
        .replace(".25", ",25")
        .replace(".0", ""),
    ),
    ("pts", BRACED),
    ("pts", BRACED[BRACED.index("{") :]),
]


@pytest.mark.parametrize(("extension", "content"), FILES, ids=[extension for extension, _ in FILES])
def test_by_extension_or_content_in_any_encoding(saved, extension, content):
    windows = content.replace("\n", "\r\n").encode("utf-16")
    for path in (saved(content, f"a.{extension}"), saved(windows, "a.txt")):
        shape = emdlab.read(path)
        assert (shape.points.tolist(), shape.total) == (ATOMS, 1)


@pytest.mark.parametrize(
    ("name", "content", "second"),
    [
        ("a.xyz", xyz(ATOMS) + xyz(OTHERS, comment="2"), 2),
        ("a.pdb", f"MODEL        1\n{pdb(ATOMS)}ENDMDL\nMODEL        2\n{pdb(OTHERS)}ENDMDL\nEND\n", "2"),
        ("a.sdf", sdf(ATOMS) + sdf(OTHERS, "two"), "two"),
        ("a.tps", tps(ATOMS) + tps(OTHERS, "two"), "two"),
    ],
)
def test_of_several_the_first_is_taken_with_a_warning(saved, name, content, second):
    path, notes = saved(content, name), []
    with pytest.warns(ReadWarning, match="holds 2 .*--model"):
        assert emdlab.read(path).points.tolist() == ATOMS
    assert emdlab.read(path, model=second, notify=notes.append).points.tolist() == OTHERS
    assert ("elements and bonds are ignored" in notes[-1]) == (name != "a.tps")
    with pytest.raises(InputError, match="from 1 to 2"):
        emdlab.read(path, model=3)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xyz", xyz(ATOMS).replace("2", "3", 1), "line 1: it announces 3 atoms but holds 2"),
        ("a.xyz", xyz(ATOMS).replace("1.5000", "*****"), "line 4"),
        ("a.pdb", pdb(ATOMS).replace("   1.500", "   1,500"), "line 2"),
        ("a.pdb", pdb(ATOMS)[:-28], "line 2"),
        ("a.pdb", "REMARK nothing\n", "no points"),
        ("a.sdf", sdf(ATOMS).replace("  2  1", "  3  1", 1), "announces 3 atoms"),
        ("a.tps", tps(ATOMS).replace("LM3", "LM"), "line 2: expected 2 coordinates"),
        ("a.tps", tps(ATOMS).replace("=2", "=1"), "announces 1 point"),
        ("a.pts", BRACED[:-5], "closing brace"),
        ("a.pts", BRACED.replace("  2", " 3"), "announces 3 points"),
    ],
)
def test_damaged_files(saved, name, content, message):
    with pytest.raises(InputError, match=message):
        emdlab.read(saved(content, name))


def test_curves_and_missing_landmarks(saved):
    path = saved("lm=1\n1 2\nCURVES=1\nPOINTS=2\n3 4\n5 6\nID=0\n", "a.tps")
    with pytest.warns(ReadWarning, match="--key all"):
        assert len(emdlab.read(path)) == 1
    assert emdlab.read(path, key="all").points.tolist() == [[1, 2], [3, 4], [5, 6]]
    with pytest.warns(ReadWarning, match="missing"):
        assert emdlab.read(saved("LM=2\n1 2\n-1 -1\n", "a.tps")).points.tolist() == [[1, 2]]


def test_flags_that_cut_a_table_out_of_such_a_file_still_do(saved):
    path = saved(xyz(ATOMS), "a.xyz")
    assert emdlab.read(path, skip_rows=2, columns=[2, 3]).points.tolist() == [atom[:2] for atom in ATOMS]
    with pytest.warns(ReadWarning, match="plain table"):
        assert emdlab.read(path, skip_rows=2).points.tolist() == ATOMS
