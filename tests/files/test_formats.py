import io
import re
import sys
import tomllib
from pathlib import Path

import pytest

import emdlab
from emdlab import InputError
from emdlab.files import ReadWarning, read_many
from emdlab.files.formats import FORMATS, REFUSED, ROWS

ROOT = Path(__file__).parents[2]


def test_the_manual_lists_the_table_of_formats():
    section = (
        (ROOT / "docs" / "formats.md").read_text("utf-8").partition("| extension |")[2].partition("\n\n")[0]
    )
    listed = set()
    for line in section.splitlines()[2:]:
        names, _, extra = (cell.strip(" `") for cell in line.split("|")[1:4])
        listed |= {(name, extra) for name in names.split(", ")}
    assert listed == {(name, row.extra) for row in ROWS for name in row.extensions.split()}
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    assert {row.extra for row in ROWS} - {""} <= set(re.findall(r"\w+", extras["all"][0]))


@pytest.mark.parametrize(("title", "extensions", "_", "remedy"), REFUSED, ids=lambda value: value[:12])
def test_a_known_format_is_refused_by_name(saved, title, extensions, _, remedy):
    for name in extensions.split():
        assert name not in FORMATS
        with pytest.raises(InputError, match=f"{title}.*{name}.*{remedy}"):
            emdlab.read(saved("1 2 3\n", f"a.{name}"))


@pytest.mark.parametrize(
    "content",
    [
        "# made here\n@<TRIPOS>MOLECULE\nm\n1 0\n@<TRIPOS>ATOM\n1 C 0.0 0.0 0.0 C.3\n",
        "data_1ABC\n#\nloop_\n_atom_site.id\nATOM 1 C 1.000 2.000 3.000\n",
        "north: 4\nsouth: 0\neast: 2\nwest: 0\nrows: 1\ncols: 2\n1 2\n",
        b"\x89HDF\r\n\x1a\n" + bytes(50),
    ],
)
def test_it_is_refused_by_content_too(saved, content):
    with pytest.raises(InputError, match="which is not read"):
        emdlab.read(saved(content, "a.txt"))


@pytest.mark.parametrize("label", ["P1", "PAR1", "LASF", "v", "# a remark \n\n" * 60 + "ply"], ids=range(5))
def test_a_label_is_no_mark_of_a_format(saved, label):
    assert emdlab.read(saved(f"{label} 10 20 \n" + "v 7 9 \n" * 60, "a.txt")).points[0].tolist() == [10, 20]


def test_a_pipe_is_recognised_by_content(monkeypatch):
    text = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\n"
    text += "property float z\nend_header\n1 2 3\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert emdlab.read("-").points.tolist() == [[1, 2, 3]]


def test_a_warning_comes_from_the_callers_line_or_goes_to_warn(saved):
    path, heard = saved("3,1,4,1,5\n"), []
    with pytest.warns(ReadWarning) as caught:
        emdlab.read(path)
    emdlab.read(path, warn=heard.append)
    assert [(w.filename, str(w.message)) for w in caught] == [(__file__, heard[0])]


def test_many_files_are_read_into_the_same_coordinates(saved):
    paths = [
        saved(text, f"{n}.csv") for n, text in enumerate(["u,v\n1,2\n", "v,u\n2,1\n", "v,u\n2,1\n", "7\n"])
    ]
    assert [shape.points.tolist() for shape in read_many(paths[:3])] == [[[1, 2]]] * 3
    with pytest.raises(InputError, match=r"3\.csv has dimension 1"):
        read_many(paths)
