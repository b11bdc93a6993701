import gzip
import io
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import emdlab
from emdlab import InputError
from emdlab.files import ReadOptions, ReadWarning, read_pair, source

POINTS = [[0.5, 1234.25], [-2.75, 3.5], [4.125, 0.001]]
WEIGHTS = [1, 2, 3]
PLAIN = "0.5,1234.25\n-2.75,3.5\n4.125,0.001\n"
CLEAN = "x,y,weight\n0.5,1234.25,1\n-2.75,3.5,2\n4.125,0.001,3\n"
LABELLED = "name,x,y,weight\nZo\u00eb,0.5,1234.25,1\nb 2,-2.75,3.5,2\n7,4.125,0.001,3\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FRAME = pd.DataFrame(POINTS, columns=["x", "y"]).assign(weight=WEIGHTS)

WEIGHTED = {
    "clean": CLEAN,
    **{
        code: LABELLED.encode(code)
        for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "cp1251": LABELLED.replace("Zo\u00eb", "\u042f\u043d").encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "dos end mark": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas between tabs": GERMAN.replace(";", "\t"),
    "decimal commas between spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": 'x,y,weight\n"0,5","1234,25",1\n"-2,75","3,5",2\n"4,125","0,001",3\n',
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "tabs and labels with spaces": LABELLED.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": FRAME.to_string(index=False),
    "aligned with index": FRAME.to_string(),
    "padded names": CLEAN.replace("x,y,weight", " X , y ,Weight "),
    "units in names": CLEAN.replace("x,y,weight", "X (mm),Y [mm],Mass (kg)"),
    "units between spaces": CLEAN.replace(",", " ").replace("x y weight", "x (mm) y (mm) mass (kg)"),
    "units row": CLEAN.replace("weight\n", "weight\nmm,mm,kg\n"),
    "lon and lat": FRAME.rename(columns={"x": "lon", "y": "lat"}).iloc[:, ::-1].to_csv(index=False),
    "any order": FRAME[["weight", "y", "x"]].to_csv(index=False),
    "title": "Survey 7, north site\n\n" + CLEAN,
    "details above": "Exported,2024\nPoints,3\n,,\n" + CLEAN,
    "two header rows": "Position,,Load\n" + CLEAN,
    "comments": "# made on 1,2\n" + CLEAN.replace("-2.75", "# moved\n-2.75") + "% end\n",
    "commented header": "# my data\n# " + CLEAN,
    "commented header with spaces": "# x y weight\n" + CLEAN.partition("\n")[2],
    "blank rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "quoted": FRAME.to_csv(index=False, quoting=1),
    "sep line": "sep=;\n" + GERMAN,
    "pandas index": FRAME.to_csv(),
    "shuffled pandas index": FRAME.set_axis([7, 2, 40]).to_csv(),
    "index saved twice": pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(),
    "named index": FRAME.rename_axis("sample").to_csv(),
    "id": FRAME.assign(PointID=[9, 4, 6]).to_csv(index=False),
    "numeric labels": FRAME.assign(label=[1, 1, 0]).to_csv(index=False),
    "numbered columns": pd.DataFrame(POINTS).assign(weight=WEIGHTS).to_csv(index=False),
    "numbered columns and index": pd.DataFrame(POINTS).assign(weight=WEIGHTS).to_csv(),
    "R row names": '"x" "y" "weight"\n"1" 0.5 1234.25 1\n"2" -2.75 3.5 2\n"3" 4.125 0.001 3\n',
    "optional remarks": CLEAN.replace("weight", "weight,remark").replace("3.5,2", '3.5,2,"two\nlines"'),
    "typography": CLEAN.replace("-2.75", "\u22122.75").replace("0.001", "1.0D-3"),
}
UNWEIGHTED = {
    "no header": PLAIN,
    "white space": PLAIN.replace(",", "  \t "),
    "title": "Some points of mine\n" + PLAIN.replace(",", " "),
    "labels": "a,0.5,1234.25\nb,-2.75,3.5\nc,4.125,0.001\n",
    "inline remark": PLAIN.replace(",", " ").replace("3.5", "3.5 # check 2"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "other names": "pc1,pc2\n" + PLAIN,
    "pandas from an array": pd.DataFrame(POINTS).to_csv(),
}


@pytest.mark.parametrize("content", WEIGHTED.values(), ids=WEIGHTED)
def test_a_table_as_people_save_it_equals_the_clean_one(saved, content):
    shape = emdlab.read(saved(content))
    assert (shape.points.tolist(), shape.weights.tolist()) == (POINTS, WEIGHTS)


@pytest.mark.parametrize("content", UNWEIGHTED.values(), ids=UNWEIGHTED)
def test_tables_without_weights(saved, content):
    shape = emdlab.read(saved(content))
    assert (shape.points.tolist(), shape.total) == (POINTS, 1)


@pytest.mark.parametrize(
    ("content", "options", "points"),
    [
        ("0,0\n1,0\n2,0\n", {"warn": len}, [[0, 0], [1, 0], [2, 0]]),
        ("0,1\n2,1\n1,1\n", {}, [[0, 1], [2, 1], [1, 1]]),
        ("x,y\n0,0\n1,0\n2,0\n", {}, [[0, 0], [1, 0], [2, 0]]),
        ("10", {}, [[10]]),
        ("angle\n10\n350\n", {}, [[10], [350]]),
        ("0\n2\n1e16\n", {}, [[0], [2], [1e16]]),
        ("x\n1,5\n2\n", {"decimal": ","}, [[1.5], [2]]),
        ("x;y\n1.234;2\n", {"decimal": "."}, [[1.234, 2]]),
        ("x;y\n1.234;2\n", {"decimal": ","}, [[1234, 2]]),
        ("x,y,t\n1,2,3\n", {"columns": "T, x"}, [[3, 1]]),
        ("1,2,3,4\n", {"columns": "2-4"}, [[2, 3, 4]]),
        ("1,2,3\n", {"weights": 1}, [[2, 3]]),
        ("x,y,z,w\n1,2,3,4\n", {"columns": ["x", "y", "z", "w"]}, [[1, 2, 3, 4]]),
        ("400,500\n1,2\n", {"header": True}, [[1, 2]]),
        ("2\n1 2\n3 4\n", {"skip_rows": 1}, [[1, 2], [3, 4]]),
        ("1:2\n", {"delimiter": ":"}, [[1, 2]]),
        ("c,x\n#f00,1\nred,2\n", {"comments": "none"}, [[1], [2]]),
        ("\u0448,b\n1,2\n".encode("cp1251"), {"encoding": "cp1251", "columns": "\u0448"}, [[1]]),
    ],
)
def test_small_tables_and_the_options_that_settle_them(saved, content, options, points):
    assert emdlab.read(saved(content), **options).points.tolist() == points


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no points"),
        ("x,y\n1,2\n3,\n", r"line 3, column 2 \(y\): the cell is empty"),
        ("x,y\n1,\n3,4\n", r"line 2, column 2 \(y\): the cell is empty"),
        ("1,,2\n3,,4\n", "line 1, column 2: the cell is empty"),
        (",2\n3,4\n5,6\n", "line 1, column 1: the cell is empty"),
        ("1,\n3,4\n5,6\n", "line 1, column 2: the cell is empty"),
        ("1,oops\n3,4\n", "line 1, column 2: 'oops'"),
        ("1,2\n3,a\n5,b\n", "line 2, column 2: 'a'.*--columns"),
        ("x,y\nfoo,bar\n1,2\n", r"line 2, column 1 \(x\): 'foo'"),
        ("nan,nan\n1,2\n", "line 1, column 1: 'nan'"),
        ("1,nan\n2,nan\n", "line 1, column 2: 'nan'"),
        ("x,y\n1,2\ninf,4\n", r"line 3, column 1 \(x\): 'inf'"),
        ("x,y\n1,2\n#N/A,4\n", r"line 3, column 1 \(x\)"),
        ("x,y\n1,2\n1_0,4\n", "'1_0'"),
        ("x,y\n1,2\n10\u00b2,4\n", "line 3"),
        ("x\n1\n1e999\n", "line 3.*beyond"),
        ("x\n1\n10000000000000001\n", r"line 3.*2\^53"),
        ("x,mass\n1,2\n3,-1\n", r"line 3, column 2 \(mass\).*negative"),
        ("x,mass\n1,0\n", "zero total"),
        ("1,2\n3,4\n5,6,7\n", "line 3, column 3.*3 cells"),
        ("1 2\n3\n5 6\n", "line 2, column 2.*1 cell "),
        ("3\n1 2\n3 4\n", "line 1.*announces 3 points.*--skip-rows"),
        ("x,y\n5,2,3\n4,5,6\n", "line 1.*2 names"),
        ('n,x\n"a,1\nb",2\nc,3\n', "line 2.*quotation mark"),
        ("n,x\na,1\nb,2\nTotal,3\n", "line 4.*sums up"),
        ("x,y,intensity\n1,2,3\n", "intensity.*--columns.*--weights"),
        ("x,y,z,w\n1,2,3,4\n", "--weights w"),
        ("l,w,h\n1,2,3\n", "--weights w"),
        (",y\n0.5,1\n", "column 1 has no name"),
        ('x\n1\n""\n2\n', "line 3.*the cell is empty"),
        ("x,mass,weight\n1,2,3\n", "--weights"),
        ("x,y,x\n1,2,3\n", "twice.*--columns"),
        ("t,a\n0,5\n1,7\n2,6\n", "index.*--columns"),
        (pd.DataFrame(np.ones((4, 2))).to_csv(index=False), "line 1.*--header"),
        ("x\n1,5\n2,5\n", "--decimal ,"),
        ("1,05\n2,5\n", "--decimal ,"),
        ("x;y\n1.234;2\n", "thousands; say --decimal"),
        ("x\ty\n1,234\t2\n", "thousands; say --decimal"),
        ("x;y\n1,5;2.5\n", "line 2, column 2.*decimal point"),
        ("x;y\n1,5;2.500\n", "line 2, column 2.*--decimal"),
        ("1,5%\n2,6%\n", "column 2.*units"),
        ("c,x\n#f00,1\nred,2\n", "line 2.*--comments none"),
        ("POLYGON ((0 0, 1 0, 1 1, 0 0))", "--format wkt"),
        (bytes(range(256)), "binary"),
    ],
)
def test_a_bad_or_ambiguous_table_names_the_place_and_the_remedy(saved, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        emdlab.read(saved(content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "x,wieght"}, "did you mean 'weight'"),
        ({"columns": "0,1"}, "from 1 to 3"),
        ({"columns": "x,y", "weights": "y"}, "twice"),
        ({"colums": "x"}, "did you mean 'columns'"),
        ({"sheet": "a"}, "does not apply"),
        ({"format": "cvs"}, "did you mean 'csv'"),
        ({"encoding": "nope"}, "--encoding"),
        ({"delimiter": "ab"}, "one character"),
    ],
)
def test_bad_options(saved, options, message):
    with pytest.raises(InputError, match=message):
        emdlab.read(saved(CLEAN), **options)


def test_it_says_what_it_took_and_what_it_passed_over(saved):
    notes = []
    emdlab.read(saved("Title\n" + LABELLED.replace("7,", "# gone\n,,,\n7,")), notify=notes.append)
    assert [note.partition("data.csv: ")[2] for note in notes] == [
        "passed over line 1, above the data",
        "coordinates from x, y; weights from weight; ignored name",
        "passed over 1 comment (line 5)",
        "passed over 1 blank row (line 6)",
    ]


def test_a_headless_first_column_that_counts_is_kept_with_a_warning(saved):
    notes = []
    with pytest.warns(ReadWarning, match="--columns"):
        assert emdlab.read(saved("0,5\n1,7\n2,6\n"), notify=notes.append).dim == 2
    assert "if it is an index" in notes[-1]


@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_a_long_table_is_read_exactly_and_checked_throughout(saved, monkeypatch, delimiter, decimal):
    monkeypatch.setattr("emdlab.files.tables.points._HEAD_CELLS", 1)
    monkeypatch.setattr("emdlab.files.tables.points._BATCH_CELLS", 40)
    values = np.random.default_rng(0).uniform(size=(300, 2))
    lines = ["name,x,mass", *(f"p,{x!r},{mass!r}" for x, mass in values.tolist())]

    def read(line, at=150):
        text = "\n".join([*lines[:at], line, *lines[at:]]).replace(",", delimiter).replace(".", decimal)
        return emdlab.read(saved(gzip.compress(text.encode()), "a.csv.gz"))

    for harmless in ("", "# p,1,2"):
        shape = read(harmless)
        assert np.array_equal(np.column_stack([shape.points, shape.weights]), values)
    for bad in ("p,1,x", "p,nan,1", "p,1,-1", "p,1,1,1", "p,1", "p,10000000000000001,1"):
        with pytest.raises(InputError, match="line 151, column"):
            read(bad)
    with pytest.raises(InputError, match="line 302: this row sums up"):
        read("Total,1,1", at=301)


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert emdlab.read("-").points.tolist() == POINTS


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MAX_BYTES", "GB is past the limit"), ("MAX_POINTS", "3 points"), ("MAX_DIMENSION", "transpose")],
)
def test_limits(saved, monkeypatch, limit, message):
    monkeypatch.setattr(source, limit, 1)
    with pytest.raises(InputError, match=message):
        emdlab.read(saved(CLEAN))


def test_paths_that_cannot_be_read(tmp_path):
    for name, message in [
        ("gone.csv", "no such file"),
        ("", "folder"),
        ("a.pkl", "pickle"),
        ("a.ods", "xlsx"),
    ]:
        with pytest.raises(InputError, match=message):
            emdlab.read(tmp_path / name)


def test_a_pair_is_read_into_the_same_coordinates(saved):
    first = saved("width,height\n1,2\n", "a.csv")
    a, b = read_pair(first, saved("Height,Width\n2,1\n", "b.csv"))
    assert a.points.tolist() == b.points.tolist() == [[1, 2]]
    options = ReadOptions(columns="height,width")
    a, b = read_pair(first, saved("v 2 1 0\n", "b.obj"), (options, options))
    assert a.points.tolist() == b.points.tolist() == [[2, 1]]
    with pytest.raises(InputError, match=r"a.csv has dimension 2 and .*b.csv has dimension 3.*--columns"):
        read_pair(first, saved("1,2,0\n", "b.csv"))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_xlsx(tmp_path):
    rows = [
        ["Survey"],
        [],
        [None, "Mass", "y", "x"],
        *([None, w, y, str(x)] for (x, y), w in zip(POINTS, WEIGHTS, strict=True)),
    ]
    FRAME.to_excel(tmp_path / "pandas.xlsx")
    for path in (workbook(tmp_path / "a.xlsx", notes=[["Read me"]], data=rows), tmp_path / "pandas.xlsx"):
        shape = emdlab.read(path)
        assert (shape.points.tolist(), shape.weights.tolist()) == (POINTS, WEIGHTS)


def test_xlsx_refusals(tmp_path, saved, monkeypatch):
    path = workbook(
        tmp_path / "a.xlsx", one=[[1, 2]], two=[[3, 4], ["=A1", "=B1"]], three=[[1, 2], [None, 3]]
    )
    assert emdlab.read(path, sheet="one").points.tolist() == [[1, 2]]
    for sheet, message in [
        (None, "--sheet"),
        (2, "line 2, column 1.*formula"),
        ("three", "line 2, column 1.*empty"),
    ]:
        with pytest.raises(InputError, match=message):
            emdlab.read(path, sheet=sheet)
    with pytest.raises(InputError, match="not readable as a workbook"):
        emdlab.read(saved(CLEAN, "b.xlsx"))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install 'emdlab\[excel\]'"):
        emdlab.read(path)
