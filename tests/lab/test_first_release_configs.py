"""Whatever config the first release ran correctly still runs. Where a slip is likely, there is a warning."""

import warnings

import pytest

from emdlab.lab import ConfigWarning
from emdlab.lab.running.plan import make_plan

FUNCTIONS = """
def mine(a, b, option: float = 0, paper=None, lemma=None, **others):
    return a

def mine_data(rng, scale=1, label=0):
    return scale, None
"""
MINE = "_target_: toy_mine.mine\nproblem: toy_problem\n"
AXES = "axes:\n  algorithm: mine\n  dataset: mine_data\n"
ALGORITHM, EXPERIMENT = "algorithm/mine.yaml", "experiment/toy.yaml"

CASES = [
    # A file and its text, the overrides, an argument that a function then gets, and the warning.
    (ALGORITHM, MINE + "option: x,y", "", {"option": "x,y"}, "commas make no sweep"),
    (ALGORITHM, MINE + "option: 0.1,0.01", "", {"option": "0.1,0.01"}, "in an experiment's axes"),
    (EXPERIMENT, AXES + "  option: x,y", "", {"option": "x,y"}, "write `option: [x, y]`"),
    (ALGORITHM, MINE + "option: range(3)", "", {"option": "range(3)"}, "is a text here"),
    (ALGORITHM, MINE + "option: [1, 2]", "", {"option": [1, 2]}, "declares one number"),
    (ALGORITHM, MINE + "option: {_target_: x.y}", "", {"option": {"_target_": "x.y"}}, "not instantiate"),
    (ALGORITHM, MINE + "_args_: [1]", "", {"_args_": [1]}, None),
    (ALGORITHM, MINE + "paper: a4\nlemma: 3\nlemmas: 4", "", {"paper": "a4", "lemma": 3, "lemmas": 4}, None),
    (ALGORITHM, MINE + "option: 1\nlabel: k=${.option}", "option=2", {"option": 2}, "does not follow"),
    (ALGORITHM, MINE + "description: For n=${axes.n}", "", {}, "it gets the default, 8"),
    (ALGORITHM, MINE + "bound: 1 + ${axes.epsilon}", "", {}, None),
    (ALGORITHM, MINE + "color: [1, 0, 0]", "", {}, "a colour of the palette"),
    (ALGORITHM, "_target_: toy_mine.mine\nkeep: 5", "dataset=uniform", {"keep": 5}, None),
    (ALGORITHM, MINE + "takes: [model]", "model=wide", {"model": "wide"}, None),
    (ALGORITHM, "_target_: toy_mine.mine\nproblem: distance", "", {}, None),
    ("algorithm/greedy.yaml", MINE + "option: 7", "algorithm=greedy", {"option": 7}, "takes the place of"),
    (
        "algorithm/greedy.yaml",
        "defaults: [mine]\noption: 7",
        "algorithm=greedy",
        {"option": 7},
        "the place of",
    ),
    (
        "dataset/mine_data.yaml",
        "_target_: toy_mine.mine_data\ndata: numbers\nlabel: 3",
        "",
        {"label": 3},
        None,
    ),
    (EXPERIMENT, AXES, "dataset.scale=2", {"scale": 2}, None),
    (EXPERIMENT, AXES, "algorithm@other=mine", {}, "@other has no effect"),
    (EXPERIMENT, AXES + "  option: interval(0,1)", "", {"option": "interval(0,1)"}, "no sweep"),
    (EXPERIMENT, AXES + "  option: int(x)", "", {"option": "int(x)"}, "no sweep"),
    (EXPERIMENT, AXES + "  option: glob(*.absent)", "", {"option": "glob(*.absent)"}, "no sweep"),
    (EXPERIMENT, AXES + "  seed: ['${axes.seed}']", "", {}, None),
    (EXPERIMENT, AXES + "  theirs: ???", "algorithm=mine", {}, None),
    (EXPERIMENT, AXES + "  eps: 1", "algorithm=mine", {}, "did you mean 'epsilon'"),
    (EXPERIMENT, AXES + "  report: 1", "algorithm=mine", {}, "goes beside `axes`"),
    ("config.yml", "n: 3", "", {}, "is left out; rename it"),
    ("config.yaml", "njobs: 3", "", {}, "did you mean 'n_jobs'"),
    ("config.yaml", "defaults: [{db: mysql}]", "", {}, "may be another program's"),
    ("config.yaml", "rate: 1\nhydra: {run: {dir: x}}", "", {}, "use out="),
]


def furnish(shop, file, text):
    (shop.conf / "model").mkdir()
    shop.write("model/narrow.yaml", "width: 1")
    shop.write("toy_mine.py", FUNCTIONS)
    shop.write("distance.py", "from toy_problem import *")
    shop.write(ALGORITHM, MINE)
    shop.write("dataset/mine_data.yaml", "_target_: toy_mine.mine_data\ndata: numbers")
    shop.write(EXPERIMENT, AXES)
    shop.write(file, text)


@pytest.mark.parametrize(("file", "text", "overrides", "arguments", "warning"), CASES)
def test_it_is_planned_as_the_first_release_planned_it(shop, file, text, overrides, arguments, warning):
    furnish(shop, file, text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConfigWarning)
        request = shop.request(*overrides.split())
        plan = make_plan(request)
        assert shop.request(*request.words).overridden == request.overridden
    (cell,) = plan.cells.values()
    run = plan.tasks[cell.run_key]
    assert arguments.items() <= (run.source.call.arguments | run.algorithm.arguments).items()
    said = " ".join(str(each.message) for each in caught)
    assert warning in said if warning else not said


def test_the_command_line_says_each_warning_once_and_goes_on(shop, capsys):
    furnish(shop, ALGORITHM, MINE + "option: x,y")
    assert shop.main("--cfg", "job") == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("emdlab: warning: algorithm/mine.yaml, line 3: commas make no sweep in YAML")
