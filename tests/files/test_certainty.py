"""The rule: a reading is silent only when it is certain. Any warning that a test does not expect fails it."""

import json

import numpy as np
import pandas as pd
import pytest

import emdlab
from emdlab import InputError, PointSet
from emdlab.cli import main
from emdlab.files import ReadOptions, ReadWarning, read_pair


@pytest.fixture
def distance(saved):
    """The EMD between two tables under one header. Bars stand for line ends."""

    def between(header, a, b, /, **options):
        texts = (f"{header}|{rows}|".lstrip("|").replace("|", "\n") for rows in (a, b))
        paths = [saved(text, f"{n}.csv") for n, text in enumerate(texts)]
        return emdlab.emd(*read_pair(*paths, (ReadOptions(**options),) * 2)).value

    return between


@pytest.mark.parametrize(
    ("header", "a", "b", "value"),
    [
        ("row,col,count", "0,0,2|1,3,1|2,1,1", "10,0,2|11,3,1|12,1,1", 10),
        ("red,green,blue,percent", "200,0,0,60|0,0,0,40", "0,0,0,60|200,0,0,40", 40),
        ("red,green,blue,count", "9,0,0,2", "0,0,0,2", 9),
        ("nx,ny,nz", "0,0,1", "0,0,-1", 2),
        ("refractive index,hardness", "1.5,5.5|1.75,7.25", "2.5,5.5|2.75,7.25", 1),
        (",proportion", "1,0.6|2,0.2|5,0.2", "11,0.6|14,0.2|19,0.2", 11.2),
        (",proportion", "1.5,0.6|2.5,0.4", "3.5,0.6|4.5,0.4", 2),
        ("id,u,v", "1,5,5|2,7,5|3,6,5", "0,5,8|1,7,8|2,6,8", 3),
        ("id,u,v", "1.0,5,5|2.0,7,5", "1.0,5,8|2.0,7,8", 3),
        ("id,x,y", "17,5,5", "40,5,8", 3),
    ],
)
def test_a_column_is_used_whatever_its_name(distance, saved, header, a, b, value):
    assert distance(header, a, b) == pytest.approx(value)
    if not header.startswith(","):
        frames = (pd.read_csv(saved(f"{header}|{rows}".replace("|", "\n"))) for rows in (a, b))
        assert emdlab.emd(*frames).value == pytest.approx(value)


@pytest.mark.parametrize(
    "name", ["id", "", "Unnamed: 0", "index", "row", "class", "label", "uv index", "no", "level_0", "type"]
)
def test_no_name_loses_a_column_in_silence(saved, name):
    frame = pd.DataFrame({name: [4, 9, 2], "u": [0.5, 7, 1], "v": [3, 1.5, 8]})
    for read in (lambda: emdlab.read(saved(frame.to_csv(index=False))), lambda: PointSet(frame)):
        with pytest.warns(ReadWarning, match=f"left out {name or 'column 1'}, "):
            assert read().dim == 2
    assert emdlab.read(saved(frame.to_csv(index=False)), columns="u,v").dim == 2


@pytest.mark.parametrize(
    ("content", "options", "lost"),
    [
        ("east,north,red,green,blue\n1.5,2,9,9,9\n", {}, "red, green, blue"),
        ("bin,count,density\n1,2,0.25\n2,6,0.75\n", {}, "density"),
        ("u,count,mass\n1.5,2,3\n", {"weights": "count"}, "mass"),
        (",a,b\n1990,1,2\n2000,3,4\n", {"kind": "grid"}, "column 1"),
    ],
)
def test_other_omissions_are_warnings_too(saved, content, options, lost):
    with pytest.warns(ReadWarning, match=f"left out {lost}, .*--columns"):
        emdlab.read(saved(content), **options)


def test_an_index_must_count_all_the_rows_and_not_only_the_first(saved):
    frame = pd.DataFrame(np.random.default_rng(0).random((30_000, 2)), columns=["u", "v"])
    frame.insert(0, "index", np.arange(30_000))
    assert emdlab.read(saved(frame.to_csv(index=False))).dim == PointSet(frame).dim == 2
    frame.loc[20_000, "index"] = 0
    for read in (lambda: emdlab.read(saved(frame.to_csv(index=False))), lambda: PointSet(frame)):
        with pytest.warns(ReadWarning, match="left out index"):
            read()


def test_a_grid_loses_no_column_for_its_name(distance):
    hair = "blue,4,0,0|brown,0,0,0", "blue,0,0,4|brown,0,0,0"
    for header in ("eyes,fair,red,dark", "eyes,x,weight,nx", ",1990,2000,2010", ",8,3,5"):
        assert distance(header, *hair, kind="grid") == pytest.approx(2)
    with pytest.warns(ReadWarning, match=r"\(no\) is read as data"):
        assert distance("answer,yes,no,unsure", *hair, kind="grid") == pytest.approx(2)
    assert distance("id,a,b", "1,4,0|2,0,0|3,0,0", "1,0,4|2,0,0|3,0,0", kind="grid") == pytest.approx(1)


@pytest.mark.parametrize("names", [("fair,dark", "dark,fair"), ("1990,2000", "2000,2010")])
def test_grids_with_other_columns(saved, names):
    paths = [saved(f",{own}\nblue,4,1\nbrown,0,2\n", f"{n}.csv") for n, own in enumerate(names)]
    with pytest.warns(ReadWarning, match="paired by position.*--columns"):
        a, b = read_pair(*paths, (ReadOptions(kind="grid"),) * 2)
    assert np.array_equal(a.points, b.points) and np.array_equal(a.weights, b.weights)


def test_numbers_that_name_the_columns_or_the_rows(distance):
    rows = "north,4,0,0|south,0,0,0", "north,0,0,4|south,0,0,0"
    for header in ("region,1990,2000,2010", "region,1990,2005,2010", "sample,400,450,500"):
        with pytest.warns(ReadWarning, match="taken for the names.*--header"):
            assert distance(header, *rows, kind="grid") == pytest.approx(2)
        assert distance(header, *rows, kind="grid", header=True) == pytest.approx(2)
        assert distance(header, *rows, kind="grid", header=False) < 0.01
    with pytest.warns(ReadWarning, match="may name the columns.*--header"):
        distance("region,1990,2000,2010", *rows)
    with pytest.warns(ReadWarning, match="may name the rows.*--columns"):
        distance("year,a,b", "1990,4,0|2000,0,0", "1990,0,4|2000,0,0", kind="grid")


@pytest.mark.parametrize("names", ["centroid-0,centroid-1", "cx,cy", "PC1,PC2", "row,col"])
def test_a_stranger_among_coordinates_that_belong_together(distance, names):
    rows = "1,1,2,200|2,7,9,300|3,2,8,100", "1,1,2,260|2,7,9,390|3,2,8,130"
    with pytest.warns(ReadWarning, match="also take in area.*--columns"):
        distance(f"label,{names},area", *rows)
    assert distance(f"label,{names},area", *rows, columns=names) == 0


def test_a_column_that_adds_up_to_1(distance):
    rows = "0.75,0,0|0.25,40,0", "0.25,0,0|0.75,40,0"
    for header, name in (("", "1"), ("s,u,v", "s")):
        with pytest.warns(ReadWarning, match=f"--weights {name}"):
            distance(header, *rows)
        assert distance(header, *rows, weights=1) == pytest.approx(20)
        assert distance(header, *rows, weights="none") == pytest.approx(0.5)


def test_counts_under_an_index(distance):
    with pytest.warns(ReadWarning, match="index is read as the places"):
        assert distance(",count", "4,3|9,1", "5,3|10,1") == pytest.approx(1)
    assert distance(",count", "4,3|9,1", "5,3|10,1", weights=2) == pytest.approx(1)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("stop_lat,stop_lon", {}),
        ("decimalLatitude,decimalLongitude", {}),
        ("INTPTLAT,INTPTLONG", {}),
        ("GPS Lat (deg),GPS Lng (deg)", {}),
        ("lat_dd,lon_dd", {}),
        ("lat,lon", {"columns": "lat,lon"}),
        ("start_lat,start_lng", {"columns": "1-2"}),
    ],
)
def test_latitude_and_longitude_go_by_their_names(distance, header, options):
    rows = "60,10", "60,10.01"
    assert distance(header, *rows, degrees="metres", **options) == pytest.approx(555.98, abs=0.01)
    with pytest.warns(ReadWarning, match="0.50 north.*--degrees"):
        distance(header, *rows, **options)


def test_what_stands_beside_them(distance):
    rows = "17,60,10,3", "40,60,10.01,8"
    assert distance("stop_id,gps_lat,gps_lon,gps_alt", *rows, degrees="plain") == pytest.approx(5, abs=1e-4)
    with pytest.warns(ReadWarning, match="zone.*--columns"):
        assert distance("stop_id,stop_lat,stop_lon,zone", *rows, degrees="plain") == pytest.approx(0.01)
    assert distance("flat,salon", "1,2", "1,5") == 3
    with pytest.warns(ReadWarning, match="which column is the longitude.*--columns 2,1"):
        distance("", "60,10|60,11", "60,10|60,12", degrees="metres")


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ("FSC,SSC,CD4", "CD8,FSC,SSC", "CD8 with FSC, FSC with SSC, SSC with CD4"),
        ("x,y", "u,v", "u with x, v with y"),
        ("x,y", "x,z", ": z with y"),
        ("y,x", "7,5", "no names.*another order"),
    ],
)
def test_columns_that_are_paired_by_position(saved, a, b, message):
    row = ",".join("381"[: a.count(",") + 1])
    paths = saved(f"{a}\n{row}\n", "a.csv"), saved(f"{b}\n{row}\n", "b.csv")
    with pytest.warns(ReadWarning, match=f"{message}.*--columns"):
        read_pair(*paths)
    read_pair(*paths, (ReadOptions(columns="1,2"),) * 2)
    if not b[0].isdigit():
        with pytest.warns(ReadWarning, match=f"{message}.*to_numpy"):
            emdlab.emd(*map(pd.read_csv, paths))


@pytest.mark.parametrize("other", ["x1,x2", "Easting,Northing", "pos_x,pos_y", "V1,V2", "7,5"])
def test_axes_of_any_spelling_are_alike(saved, other):
    read_pair(saved("x,y\n3,8\n", "a.csv"), saved(f"{other}\n3,8\n", "b.csv"))


def test_only_one_file_has_a_scale(saved):
    landmarks = "LM=2\n100 100\n300 100\n"
    paths = saved(landmarks + "SCALE=0.01\n", "a.tps"), saved(landmarks, "b.tps")
    with pytest.warns(ReadWarning, match="without a SCALE.*--tps-scale"):
        read_pair(*paths)
    a, b = read_pair(*paths, (ReadOptions(), ReadOptions(tps_scale=0.01)))
    assert a.points.tolist() == b.points.tolist() == [[1, 1], [3, 1]]
    with pytest.raises(InputError, match="tps_scale"):
        ReadOptions(tps_scale=0)


def test_the_result_names_the_columns_unless_they_are_axes(saved, capsys):
    free, axes = str(saved("u,v,count\n1,2,1\n", "a.csv")), str(saved("x,y\n1,2\n", "b.csv"))
    assert main(["match", free, free, "-q"]) == 0
    assert "A, B: u, v, with weights from count" in capsys.readouterr().out
    assert main(["match", axes, axes, "-q"]) == 0
    assert "columns" not in capsys.readouterr().out
    assert main(["match", free, free, "-q", "--json"]) == 0
    side = json.loads(capsys.readouterr().out)["b"]
    assert (side["columns"], side["weights"]) == (["u", "v"], "count")
    assert main(["pairwise", free, free, "-q", "--n-jobs", "1"]) == 0
    assert ": u, v, with weights from count" in capsys.readouterr().err
