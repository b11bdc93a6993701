"""Hydra's habits: each works, or is refused before any work with the right spelling."""

import datetime
from pathlib import Path

import pytest

from emdlab.lab.config import resolve
from emdlab.lab.running.plan import make_plan

SCALED = "_target_: toy_methods.scaled\nproblem: toy_problem\n"
TOY = "algorithm: scaled, dataset: numbers"
DOUBLING = "k0: &k0 1\n" + "".join(f"k{i + 1}: &k{i + 1} [*k{i}, *k{i}]\n" for i in range(25))


def runs(shop, *overrides):
    return [(cell.axes["n"], cell.axes["factor"]) for cell in shop.cells(*overrides)]


def test_out_is_interpolated(shop, monkeypatch):
    monkeypatch.setenv("PLACE", "7")
    before = datetime.date.today()
    request = shop.request("out=${oc.env:PLACE}/${now:%Y-%m-%d}/${experiment}_${n}", "seed=${oc.env:PLACE}")
    assert request.out in [Path(f"7/{day}/toy_1") for day in (before, datetime.date.today())]
    assert request.overridden == {"seed": [7]}
    assert shop.request("out=${hydra:runtime.cwd}/\\${x}").out == Path.cwd() / "${x}"


@pytest.mark.parametrize("reference", ["${.n}", "${axes.n}", "${n}", "${experiment.axes.n}"])
def test_an_axis_that_refers_to_another_follows_it_run_by_run(shop, reference):
    shop.write("experiment/toy.yaml", f"axes: {{{TOY}, n: [4, 6], factor: '{reference}'}}")
    assert runs(shop) == [(4, 4), (6, 6)]
    assert runs(shop, "n=9") == [(9, 9)]


def test_so_does_an_override_and_a_value_in_an_algorithms_file(shop):
    overrides = ("algorithm=scaled", "seed=0", "k=4,6", "n=${k}", "factor=${axes.n},2")
    assert sorted(runs(shop, *overrides)) == [(4, 2), (4, 4), (6, 2), (6, 6)]
    assert runs(shop, *shop.request(*overrides).words) == runs(shop, *overrides)
    shop.write("algorithm/scaled.yaml", SCALED + "factor: ${axes.epsilon}")
    assert runs(shop, "algorithm=scaled", "seed=0") == [(1, 0.5), (1, 0.25)]


def test_the_users_config_lies_between_the_packages_and_the_experiment(shop):
    shop.write(
        "config.yaml", "defaults: [{scale: full}, _self_]\nn_jobs: 3\naxes: {n: 5, factor: 3, other: 1}"
    )
    request = shop.request("algorithm=scaled")
    assert (request.settings["n_jobs"], request.settings["time_limit"]) == (3, 7200)
    assert runs(shop, "algorithm=scaled") == [(1, 3)] * 10
    assert shop.request("n_jobs=2").settings["n_jobs"] == 2

    shop.write("other.yaml", "defaults: [{algorithm: scaled}, {dataset: numbers}]\nn: 5\nseed: 0")
    request = resolve(["config_name=other"], config_dirs=[shop.conf])
    assert [(cell.algorithm, cell.axes["n"]) for cell in make_plan(request).cells.values()] == [("scaled", 5)]
    shop.write("config.yaml", "defaults: [{experiment: toy}, _self_]\nn: 2")
    (experiment,) = resolve(config_dirs=[shop.conf]).experiments
    assert (experiment.name, experiment.blocks[0].axes["n"]) == ("toy", [2])


def test_a_global_experiment_chooses_groups_and_sets_anything(shop):
    shop.write(
        "experiment/mine.yaml",
        "# @package _global_\n"
        "defaults: [toy, {override /scale: full}, {override /algorithm: scaled},\n"
        "  {override /hydra/job_logging: none}]\n"
        "time_limit: 5\n"
        "algorithm: {factor: 3}\n"
        "hydra: {mode: MULTIRUN, sweeper: {params: {n: '2,3'}}}",
    )
    assert sorted(runs(shop, "+experiment=mine")) == [(2, 3)] * 10 + [(3, 3)] * 10
    assert len(runs(shop, "+experiment=mine", "scale=default")) == 6
    assert shop.request("experiment=mine").settings["time_limit"] == 5
    assert shop.request("experiment=mine", "time_limit=9").settings["time_limit"] == 9


def test_experiments_that_are_swept_together_keep_their_own_time_limits(shop):
    shop.write(
        "experiment/brief.yaml", "time_limit: 0.2\naxes: {algorithm: gated, dataset: numbers, n: 1, gate: 0}"
    )
    found = shop.sweep(experiment=["toy", "brief"], seed=0)
    assert found.groupby("experiment")["status"].agg(set).to_dict() == {
        "brief": {"timeout"},
        "toy": {"converged"},
    }
    assert shop.calls()["optimum"] == 1


def test_files_extend_one_another_and_groups_may_be_nested_or_the_users_own(shop):
    for folder in ("algorithm/mine", "size"):
        (shop.conf / folder).mkdir()
    shop.write(
        "algorithm/mine/twice.yaml", "defaults: [/algorithm/scaled@_here_]\nfactor: 2\n_partial_: true"
    )
    shop.write("size/small.yaml", "points: 3")
    shop.write("size/large.yaml", "points: 30")
    shop.write("experiment/toy.yaml", f"defaults: [{{/size: small}}]\naxes: {{{TOY}, n: '${{size.points}}'}}")
    assert runs(shop, "algorithm=[scaled.yaml,mine/twice]") == [(3, 1.5), (3, 2)]
    assert runs(shop, "size=large") == [(30, 1.5)]


def test_commas_in_text_are_text(shop):
    shop.write("experiment/toy.yaml", f"title: a,b\naxes: {{{TOY}, factor: '1,2', m: , seed: 0}}")
    assert runs(shop) == [(8, "1,2")]


def test_glob_matches_files(shop, monkeypatch):
    monkeypatch.chdir(shop.conf)
    for name in "xyz":
        shop.write(f"{name}.csv", "0,0\n1,1\n")
    assert len(make_plan(resolve(["algorithm=sod", "dataset=files", "a=glob(*.csv)"])).cells) == 3
    assert shop.request("factor=glob(*.csv,exclude=y*)").overridden == {"factor": ["x.csv", "z.csv"]}


def test_an_experiments_figures_are_checked_and_stored(shop):
    shop.write("experiment/toy.yaml", f"axes: {{{TOY}}}\nfigures: {{mine: {{x: factor}}}}")
    assert shop.request().experiments[0].figures["mine"]["x"] == "factor"


@pytest.mark.parametrize(
    ("file", "text", "overrides", "message"),
    [
        ("", "", "experiment=rigid eps=0.1", "did you mean 'epsilon'"),
        ("", "", "experiment=rigid under=none", "use experiment=distance"),
        ("", "", "n=[4,6]", "write n=4,6"),
        ("", "", "factor=${nn}", "refers to nn, which has no value; did you mean 'n'"),
        ("", "", "factor=${n} n=${factor}", "in a circle"),
        ("", "", "out=runs/${seed}", "cannot follow seed"),
        ("", "", "out=${hydra:job.num}", "a sweep is one job"),
        ("", "", "out=${oc.env:NO_SUCH_VARIABLE}", "NO_SUCH_VARIABLE"),
        ("", "", "hydra/launcher=submitit_slurm", "backend=dask"),
        ("", "", "a=glob(*.absent)", "matches nothing; files are looked for"),
        ("", "", "--config-name absent", "unknown config name"),
        ("", "", "seed=range(0,1,0)", "never ends"),
        ("", "", "factor=range(0,1,0.0)", "never ends"),
        ("", "", "factor=sort(range(0,1,0))", "range(0,1,0)"),
        ("", "", "factor=range(0,nan)", "never ends"),
        ("", "", "factor=range(0,inf)", "more than 1,000,000 values"),
        ("", "", "seed=shuffle(range(10000000000))", "more than 1,000,000 values"),
        ("", "", "factor=shuffle(range(0,1e10))", "more than 1,000,000 values"),
        ("", "", f"factor={'[' * 40}1{']' * 40}", "more than 30 brackets"),
        ("", "", f"factor={'[' * 2000}1{']' * 2000}", "more than 30 brackets"),
        ("experiment/toy.yaml", f"axes: {{n: {'[' * 2000}1{']' * 2000}}}", "", "more than 30 brackets"),
        ("experiment/toy.yaml", "axes: &own {n: *own}", "", "line 1: this anchor contains itself"),
        ("algorithm/scaled.yaml", SCALED + "factor: &own [*own]", "", "this anchor contains itself"),
        ("algorithm/scaled.yaml", SCALED + DOUBLING, "", "once its anchors are written out"),
        ("config.yaml", "n_jobs: 1\nretri: true", "", "did you mean 'retry'"),
        ("config.yaml", "n_jobs: 1\nhydra: {run: {dir: x}}", "", "use out="),
        ("", "", "--info", "use --cfg job"),
        ("experiment/toy.yaml", "axes: {factor: 0.1,0.01}", "", "write `factor: [0.1, 0.01]`"),
        ("experiment/toy.yaml", f"axes: {{{TOY}, time_limit: 1}}", "", "goes beside `axes`"),
        ("experiment/toy.yaml", f"axes: {{{TOY}, factor: '???'}}", "", "add factor=VALUE"),
        ("experiment/toy.yaml", f"axes: {{{TOY}}}\nfigures: {{f: {{colum: n}}}}", "", "did you mean 'col'"),
        ("experiment/toy.yaml", "defaults: [toy]", "", "includes itself"),
        (
            "experiment/toy.yaml",
            f"axes: {{{TOY}}}\nreport: false",
            "experiment=toy,rigid",
            "differ in report",
        ),
        ("algorithm/scaled.yaml", SCALED + "factor: ???", "", "add factor=VALUE"),
        ("algorithm/scaled.yaml", SCALED + "_args_: [1]", "", "passed by name"),
    ],
    ids=lambda value: value[:40],
)
def test_what_cannot_work_is_refused_with_the_remedy(shop, capsys, file, text, overrides, message):
    if file:
        shop.write(file, text)
    assert shop.main(*overrides.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not shop.out.exists()
