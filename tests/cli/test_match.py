import json
import pickle
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

import emdlab
from emdlab.alignment.api import METHODS
from emdlab.cli import main
from emdlab.cli.matching import watch
from emdlab.cli.matching.advice import as_flag
from emdlab.cli.matching.flags import parser
from emdlab.cli.matching.motion import turn_of
from emdlab.cli.output import print_json
from emdlab.errors import InputError, Keyword
from emdlab.limits import Progress
from emdlab.report.match_plot import match_figure

SAMPLES = Path(__file__).parents[2] / "samples"
TABLES = {
    "a.csv": "x,y\n0,0\n4,0\n0,3\n",
    "turned.csv": "y;x\n1;10\n5;10\n1;7\n",
    "mirror.csv": "0,0\n-4,0\n0,3\n",
    "heavy.csv": "x,y,mass\n0,1,2\n4,1,2\n0,4,2\n",
    "-odd name=[1].txt": "0 1\n4 1\n0 6\n",
    "ten.txt": "10\n",
    "late.txt": "350\n",
    "centre.wkt": "POINT (0.5 0.5)",
    "square.wkt": "POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0))",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def match(capsys):
    def run(line, *more, code=0):
        assert main(["match", "--json", *line.split(), *more]) == code
        return json.loads(capsys.readouterr().out)

    return run


def test_the_sample_pair_for_people(capsys):
    assert main(["match", "bird.csv", "bird_moved.csv", "--under", "rigid"]) == 0
    out, err = capsys.readouterr()
    lines = dict(line.split("  ", 1) for line in out.splitlines())
    assert list(lines) == ["value", "lower bound", "status", "guarantee", "rotation", "translation"]
    assert float(lines["rotation"].split()[0]) == pytest.approx(130, abs=1)
    assert "bird.csv: coordinates from x, y" in err


def test_the_motion_the_moved_shape_and_the_plan(match):
    found = match("a.csv turned.csv --under rigid --save-moved moved.csv --save-plan plan.csv")
    assert (found["value"], found["status"]) == (pytest.approx(0, abs=1e-9), "converged")
    assert found["transform"]["degrees"] == pytest.approx(-90)
    assert found["transform"]["translation"] == pytest.approx([-1, 10])
    assert emdlab.read("moved.csv").points == pytest.approx(emdlab.read("a.csv").points, abs=1e-8)
    assert np.loadtxt("plan.csv", delimiter=",", skiprows=1) == pytest.approx(
        np.array([[j, j, 1 / 3] for j in range(3)])
    )


@pytest.mark.parametrize(
    ("cost", "value"), [("emd", 5 / 3), ("ptd", 5 / 3), ("matching", 5), ("bottleneck", 3), ("hausdorff", 2)]
)
def test_every_cost_without_a_motion(match, cost, value):
    found = match(f"--cost {cost} -p 1 -- a.csv", "-odd name=[1].txt")
    assert [found["lower"], found["value"]] == pytest.approx([value, value])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_with_a_motion(match, method):
    direct = emdlab.align(emdlab.read("a.csv"), emdlab.read("mirror.csv"), "rigid", method=method, eps=0.5)
    assert match(f"a.csv mirror.csv --under rigid --eps 0.5 --method {method}")["value"] == direct.value


@pytest.mark.parametrize("flags", ["", "--method subdivision --eps 0.5"])
def test_a_point_to_a_polygon(match, flags):
    found = match(f"centre.wkt square.wkt --save-plan plan.csv {flags}")
    assert found["lower"] <= 0.3825978582 <= found["value"] <= 0.3825978582 * (1.5 if flags else 1.01)
    assert np.loadtxt("plan.csv", delimiter=",", skiprows=1)[:, 2] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("cost", ["emd", "ptd"])
def test_a_plain_distance_to_a_gap_or_a_time_limit(capsys, match, monkeypatch, cost):
    for name, cloud in zip("ab", np.random.default_rng(0).random((2, 1200, 2)), strict=True):
        np.save(f"{name}.npy", cloud)
    line = f"a.npy b.npy --cost {cost}"
    exact, rough = match(line)["value"], match(f"{line} --method approximate --eps 0.2")
    assert rough["lower"] <= exact <= rough["value"] <= 1.2 * rough["lower"]
    assert rough["guarantee"]["factor"] > 1
    stopped = match(f"{line} --time-limit 1e-9")
    assert stopped["status"] == "time_limit" and stopped["lower"] <= exact <= stopped["value"]
    monkeypatch.setattr(watch, "_FIRST_SHOWN", 0)
    assert main(["match", *line.split()]) == 0
    assert "<= optimum <=" in capsys.readouterr().err


def test_the_circle(match):
    assert match("ten.txt late.txt --period 360")["value"] == 20
    assert match("ten.txt late.txt --period 360 --method random_cut --option cuts=20")["value"] == 20


def test_reflections_scales_and_partial_matches(match):
    assert match("a.csv mirror.csv --under rigid --reflections")["transform"]["reflects"]
    assert match("a.csv turned.csv --under similarity --scale-range 2 3")["transform"]["scale"] >= 2 - 1e-12
    assert match("a.csv heavy.csv")["partial"]
    for flags in ("--normalize", "--weights none", "--weights= --weights none"):
        assert not match(f"a.csv heavy.csv {flags}")["partial"]


def test_max_points_brackets_the_full_input(match):
    full, clustered = (match(f"seven.png seven_slanted.png {flags}") for flags in ("", "--max-points 60"))
    assert 0 < clustered["lower"] <= full["value"] <= clustered["value"]
    assert (clustered["status"], clustered["stats"]["clusters"]) == ("max_points", [60, 60])
    assert match("a.csv turned.csv --max-points 3")["status"] == "converged"


@pytest.mark.parametrize(
    "line",
    [
        "a.csv turned.csv --under rigid",
        "hut.obj hut_scan.xyz --kind points",
        "wind_monday.txt wind_tuesday.txt",
        "wind_monday.txt wind_tuesday.txt --period 360",
        "wells.csv park.geojson --eps 0.1",
    ],
)
def test_plots(match, line):
    match(f"{line} --plot plot.png")
    colours = {colour for _, colour in Image.open("plot.png").convert("RGB").getcolors(2**24)}
    assert (0x00, 0x72, 0xB2) in colours
    assert len(colours) > 100


def test_grids_are_drawn_as_their_arrays():
    grids = np.random.default_rng(0).random((2, 4, 6))
    a, b = map(emdlab.PointSet.from_grid, grids)
    ax = match_figure(emdlab.emd(a, b), a, b, ("a", "b"), None).axes[1]
    assert ax.yaxis_inverted()
    assert np.allclose(ax.collections[0].get_array(), grids[1] / grids[1].sum())


@pytest.mark.parametrize(("name", "start"), [("plot.pdf", b"%PDF"), ("plot.SVG", b"<?xml")])
def test_vector_plots(match, name, start):
    match(f"ten.txt late.txt --plot {name}")
    assert Path(name).read_bytes().startswith(start)


def test_ctrl_c_prints_the_bracket_so_far(capsys, monkeypatch):
    report = watch.Watch.__call__

    def press_ctrl_c(self, progress):
        if not self.interrupted:
            signal.raise_signal(signal.SIGINT)
        return report(self, progress)

    monkeypatch.setattr(watch.Watch, "__call__", press_ctrl_c)
    monkeypatch.setattr(watch, "_FIRST_SHOWN", 0)
    before = signal.getsignal(signal.SIGINT)
    assert main(["match", "bird.csv", "bird_moved.csv", "--under", "rigid", "--eps", "1e-9", "--json"]) == 130
    out, err = capsys.readouterr()
    found = json.loads(out)
    assert (found["status"], found["lower"] < found["value"]) == ("interrupted", True)
    assert "<= optimum <=" in err
    assert signal.getsignal(signal.SIGINT) is before


def test_a_mesh_is_aligned_by_its_vertices_and_saved_whole(match):
    line = "hut_scan.xyz hut.obj --under rigid --eps 0.1"
    found = match(f"{line} --n-jobs 2 --save-moved moved.obj")
    assert found["value"] == pytest.approx(match(f"{line} --n-jobs 1 --kind points")["value"], rel=0.1)
    assert "--max-points" in found["warnings"][0]
    assert emdlab.read("moved.obj").total == pytest.approx(emdlab.read("hut.obj").total)


@pytest.mark.parametrize(("power", "warnings"), [(0.5, 1), (3, 0)])
def test_a_terminal_sees_each_new_motion_and_one_forecast(capsys, monkeypatch, power, warnings):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    watcher = watch.Watch(
        quiet=False, subject="optimum", search=watch.WatchedSearch("rigid", np.eye(2), 1e-3, True)
    )
    for second in range(1, 200):
        progress = Progress(1, 1 + second**-power, 40 + second)  # After 40 seconds of compiling.
        progress.transform = emdlab.Similarity.from_translation([1e-5 * second + (second > 50), 0])
        assert not watcher(progress)
    err = capsys.readouterr().err
    assert err.count("best motion so far") == 2
    advised = [float(eps) for eps in re.findall(r"--eps (\S+) would", err)]
    assert advised == pytest.approx([60**-power] * warnings, rel=0.2)


def test_an_unwatched_hopeless_search_stops_unless_a_flag_sets_its_end(match, monkeypatch):
    monkeypatch.setattr("emdlab.cli.match._SLOW_SEARCH", 10)
    monkeypatch.setattr(watch, "_PATIENCE", 0)
    monkeypatch.setattr(watch.Forecast, "gap_after", lambda *_: 1.0)
    found = match("bird.csv bird_moved.csv --under rigid")
    assert found["status"] == "time_limit" and "--time-limit" in found["warnings"][0]
    assert match("bird.csv bird_moved.csv --under rigid --eps 0.01")["status"] == "converged"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.csv gone.csv", "gone.csv: no such file"),
        ("a.csv ten.txt", "dimension 2"),
        ("a.csv turned.csv --period 5", "--columns"),
        ("ten.txt late.txt --period 5 --under rigid", "leave out --under"),
        ("ten.txt late.txt --period 0", "--period must be"),
        ("a.csv turned.csv --method fptas", "add --under"),
        ("a.csv turned.csv --under rigid --method fptaz", "did you mean 'fptas'"),
        ("a.csv turned.csv --under rigid --option max_cels=4", "did you mean 'max_cells'"),
        ("a.csv turned.csv --option eps=4", "its own flag"),
        ("a.csv turned.csv --reflections", "needs --under"),
        ("a.csv turned.csv -p 0.5", "p must be"),
        ("a.csv square.wkt --under rigid", "--max-points"),
        ("a.csv turned.csv --max-points 2 --save-plan p.csv", "joins clusters"),
        ("a.csv turned.csv --under rigid --save-moved ./turned.csv", "already an input"),
        ("a.csv heavy.csv --under rigid --save-moved b.obj", "can be saved as"),
        ("a.csv turned.csv --plot gone/p.png", "no folder"),
        ("a.csv turned.csv --plot p.doc", "png, pdf, svg"),
        ("- -", "standard input"),
    ],
)
def test_bad_usage_is_one_line_and_changes_nothing(capsys, line, message):
    assert main(["match", "-q", *line.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert Path("turned.csv").read_text() == TABLES["turned.csv"]


def test_a_problem_past_the_memory_is_refused_at_once(capsys):
    np.save("cloud.npy", np.zeros((400_000, 2)))
    assert main(["match", "-q", "cloud.npy", "cloud.npy", "--cost", "bottleneck"]) == 2
    assert "GB of memory" in capsys.readouterr().err


def test_turns_in_degrees():
    about_z = Rotation.from_euler("z", 30, degrees=True).as_matrix()
    turn = turn_of(emdlab.Similarity.from_rotation(about_z) @ emdlab.Similarity.mirror(3))
    assert [turn["degrees"], *turn["axis"]] == pytest.approx([30, 0, 0, 1])
    two_planes = np.eye(5)
    two_planes[:3, :3], two_planes[3:, 3:] = about_z, [[0, -1], [1, 0]]
    assert turn_of(emdlab.Similarity.from_rotation(two_planes))["plane_degrees"] == pytest.approx([90, 30])


@pytest.mark.parametrize(
    ("dim", "flags"), [(2, "--under similarity"), (3, "--under rigid --reflections"), (4, "--under rigid")]
)
def test_the_printed_motion_reproduces_the_printed_value_at_map_coordinates(capsys, dim, flags):
    rng = np.random.default_rng(dim)
    a = rng.uniform(0, 20, (6, dim))
    b = a @ np.linalg.qr(rng.normal(size=(dim, dim)))[0] if dim > 2 else a @ [[1, 2], [-2, 1]]
    a, b = (side + rng.normal(0, 0.01, a.shape) + [6e5, 5e6, 80, 0][:dim] for side in (a, b))
    np.save("a.npy", a)
    np.save("b.npy", b)
    assert main(["match", "a.npy", "b.npy", "--method", "flow_transformation", *flags.split()]) == 0
    lines = dict(re.findall(r"(?m)^(\w+)  +(.*(?:\n .*)*)", capsys.readouterr().out))
    read = {
        key: [float(x) for x in re.findall(r"-?\d[\d.e+-]*", text)]
        for key, text in lines.items()
        if key != "guarantee"
    }
    if dim == 4:
        turn = np.reshape(read["rotation"], (4, 4))
    else:
        angle, *axis = read["rotation"]
        turn = Rotation.from_rotvec(np.multiply(angle, axis or [0, 0, 1]), degrees=True).as_matrix()[
            :dim, :dim
        ]
        b[:, -1] *= -1 if "mirror" in lines else 1
    moved = read.get("scale", 1) * (b @ turn.T) + read["translation"]
    assert emdlab.emd(a, moved).value == pytest.approx(read["value"][0], abs=3e-8)


def test_warnings_reach_the_terminal_and_the_json_even_when_quiet(capsys, match):
    for name, cell in (("one.csv", (0, 1)), ("two.csv", (4, 4))):
        np.savetxt(name, np.eye(25)[5 * cell[0] + cell[1]].reshape(5, 5), delimiter=",")
    assert main(["match", "one.csv", "two.csv", "-q", "--json"]) == 0
    out, err = capsys.readouterr()
    assert err.splitlines() == [f"warning: {text}" for text in json.loads(out)["warnings"]]
    assert err.count("--kind grid") == 2
    found = match("one.csv two.csv --kind grid")
    assert (found["value"], found["warnings"]) == (pytest.approx(5), [])


def test_times_of_day(match):
    Path("night.csv").write_text("time,calls\n23:30,3\n00:30,1\n")
    Path("day.csv").write_text("time,calls\n2:00 AM,1\n")
    assert match("night.csv day.csv --period 24 --weights calls")["value"] == 2.25


def test_totals_that_differ_by_their_typed_digits(capsys, match):
    Path("thirds.csv").write_text("x,y,mass\n0,0,0.33\n8,0,0.33\n0,6,0.33\n")
    assert "0.99 and B 1" in match("thirds.csv a.csv")["warnings"][0]
    assert not match("thirds.csv a.csv --normalize")["warnings"] + match("heavy.csv a.csv")["warnings"]
    assert main(["match", "heavy.csv", "a.csv", "--under", "similarity", "-q"]) == 2
    assert re.search("6 and B 1.*--normalize.*--scale-range LOW HIGH.*--cost ptd", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("keyword", "in_python", "flag"),
    [
        (Keyword("under", "rigid"), "under='rigid'", "--under rigid"),
        (Keyword("reflections", True), "reflections=True", "--reflections"),
        (Keyword("p", 1.0), "p=1", "-p 1"),
        (Keyword("time_limit"), "time_limit", "--time-limit"),
        (Keyword("scale_range", ("low", "high")), "scale_range=(low, high)", "--scale-range LOW HIGH"),
        (Keyword("max_cells"), "max_cells", "--option max_cells=N"),
        (Keyword("max_cells", 20_000), "max_cells=20,000", "--option max_cells=20000"),
    ],
)
def test_advice_names_flags_and_leaves_the_users_text_alone(keyword, in_python, flag):
    error = pickle.loads(pickle.dumps(InputError("bad", remedy=("use ", keyword)).about("eps=1.csv")))
    assert str(error) == f"eps=1.csv: bad; use {in_python}"
    assert error.message(as_flag) == f"eps=1.csv: bad; use {flag}"


def test_json_is_strict(capsys):
    print_json({"p": np.inf, "stats": {"x": np.array([np.nan, 1])}})
    assert json.loads(capsys.readouterr().out) == {"p": "inf", "stats": {"x": [None, 1]}, "format_version": 1}


def test_the_help_names_every_method_and_loads_no_numpy():
    assert all(method in parser().format_help() for method in METHODS)
    code = "import sys, emdlab.cli.match, emdlab.cli.stream; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def ring(path, elements, turn=0):
    angles = np.pi / 3 * (np.arange(6) + turn)
    rows = [
        f"{name} {1.4 * np.cos(t):.9f} {1.4 * np.sin(t):.9f} 0"
        for name, t in zip(elements, angles, strict=True)
    ]
    Path(path).write_text("\n".join(["6", "", *rows]) + "\n")


def test_molecules_are_matched_by_element_and_saved_as_xyz(capsys):
    ring("a.xyz", "NCCCCC")
    ring("b.xyz", "CCNCCC", 0.3)
    flags = ["--under", "rigid", "--cost", "w2", "--by-label"]
    assert main(["match", "a.xyz", "b.xyz", *flags, "--save-moved", "moved.xyz", "--json"]) == 0
    printed = capsys.readouterr().out
    moved = emdlab.read("moved.xyz")
    assert json.loads(printed)["value"] < 1e-8 and moved.labels.tolist() == list("CCNCCC")
    assert moved.points[2] == pytest.approx([1.4, 0, 0], abs=1e-6)
    Path("pose.json").write_text(printed)
    again = ["--method", "flow_transformation", "--start", "pose.json", "--json"]
    assert main(["match", "a.xyz", "b.xyz", *flags, *again]) == 0
    assert json.loads(capsys.readouterr().out)["value"] < 1e-8
    assert main(["pairwise", "a.xyz", "b.xyz", *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["value"][0][1] < 1e-8


def test_keep_leaves_the_dearest_part_out(capsys):
    assert main(["match", "a.csv", "./-odd name=[1].txt", "--keep", "0.5"]) == 0
    assert re.search(r"value +1 .*50% of the lighter", capsys.readouterr().out, re.DOTALL)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--cost w2 --keep 0.5", "--cost w2 does not support --keep"),
        ("--cost w2 -p 1", "does not support -p 1"),
        ("--cost w2 --under rigid --method sod", "--method sod does not support --cost w2"),
        ("--cost matching --by-label", "does not support --by-label"),
        ("--keep 0.5 --max-points 2", "--max-points does not support --keep"),
        ("--keep 0.5 --period 9", "does not support --keep"),
        ("--start a.csv", "--start needs a motion"),
        ("--start a.csv --under rigid", "this is not JSON"),
    ],
)
def test_options_that_do_not_go_together_are_named(capsys, flags, words):
    assert main(["match", "a.csv", "turned.csv", *flags.split()]) == 2
    assert words in capsys.readouterr().err
