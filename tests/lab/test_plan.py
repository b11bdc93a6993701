import math
import shutil
from collections import Counter

import pytest

from emdlab import InputError
from emdlab.lab.config.request import resolve
from emdlab.lab.running.plan import make_plan
from emdlab.lab.running.tasks import OptimumTask


def test_an_ignored_axis_does_not_multiply_runs_and_algorithms_share_optima(shop):
    plan = make_plan(shop.request("dim=2,3"))
    assert Counter(cell.algorithm for cell in plan.cells.values()) == {"scaled": 3, "within": 6}
    assert sum(isinstance(task, OptimumTask) for task in plan.tasks.values()) == 3
    assert not any("epsilon" in cell.axes for cell in plan.cells.values() if cell.algorithm == "scaled")


def test_what_does_not_apply_is_skipped_with_its_reason(shop):
    cells = shop.cells("algorithm=helped", "dataset=numbers,uniform", "n=2,3", "seed=0")
    assert Counter(cell.skipped for cell in cells) == {
        "": 1,
        "helped applies only to n = 1, 2": 1,
        "helped needs numbers, and uniform gives points": 2,
    }


def test_values_get_one_spelling(shop):
    given = shop.request(
        "epsilon=range(0.1,0.35,0.1)", "norm=inf,1,1.0", "n=1e1", "scale_range=[0.5,2]"
    ).overridden
    assert given == {
        "epsilon": [0.1, 0.2, 0.3],
        "norm": [math.inf, 1.0],
        "n": [10],
        "scale_range": [[0.5, 2.0]],
    }
    assert type(given["n"][0]) is int


def test_hydra_spellings_of_an_axis(shop):
    for override in ("factor=1,2", "+factor=1,2", "algorithm.factor=choice(1,2)", "++axes.factor=range(1,3)"):
        cells = shop.cells("algorithm=glob(sca*)", "seed=0", override)
        assert [cell.axes["factor"] for cell in cells] == [1, 2]


def test_blocks_scales_and_overrides_take_precedence_in_that_order(shop):
    shop.write(
        "experiment/toy.yaml",
        "axes: {algorithm: scaled, dataset: numbers, n: [1, 2]}\n"
        "blocks: [{name: one}, {name: two, n: [3, 4], full: {n: 9}}]\n"
        "full: {n: 7}",
    )

    def sizes(*overrides):
        return [block.axes["n"] for block in shop.request(*overrides).experiments[0].blocks]

    assert sizes() == [[1, 2], [3, 4]]
    assert sizes("scale=quick") == [[1], [3]]
    assert sizes("scale=full") == [[7], [9]]
    assert sizes("scale=full", "n=5") == [[5], [5]]


def test_reproduce_selects_algorithms_where_a_sweep_replaces_them(shop):
    request = resolve(["experiment=toy", "algorithm=within,helped"], config_dirs=[shop.conf], reproduce=True)
    assert request.experiments[0].blocks[0].axes["algorithm"] == ["within"]
    assert str(request.out) == "results"


def test_the_recorded_command_repeats_the_sweep_and_names_no_place(shop):
    request = shop.request("seed=range(2,9)", "epsilon=0.5,1", "out=/a b/c", "n_jobs=2", "force=true")
    assert (
        request.command("toy")
        == "emdlab sweep --config-dir conf experiment=toy 'seed=range(2,9)' epsilon=0.5,1.0"
    )
    assert shop.request(*request.words).overridden == request.overridden


def test_the_optimum_is_tightened_for_a_fine_epsilon():
    def tightness(epsilons):
        plan = make_plan(resolve(["algorithm=certified", "dataset=uniform", f"epsilon={epsilons}"]))
        return {cell.axes["opt_eps"] for cell in plan.cells.values()}

    assert tightness("0.5,0.01") == {1e-3}
    assert tightness("0.5,0.0005") == {1e-5}


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("epsilom=0.1", "unknown key 'epsilom'; did you mean 'epsilon'"),
        ("njobs=2", "did you mean 'n_jobs'"),
        ("algorithm=scald", "did you mean 'scaled'"),
        ("experiment=rigd", "did you mean 'rigid'"),
        ("under=rigd", "did you mean 'rigid'"),
        ("scale=ful", "did you mean 'full'"),
        ("backend.address=somewhere", "add backend=dask"),
        ("n=2.5", "n must be a whole number"),
        ("epsilon=0", "epsilon must be a positive"),
        ("norm=0.5", "norm must be a number from 1"),
        ("seed=range(0)", "has no values"),
        ("epsilon=interval(0,1)", "no end of values"),
        ("n_jobs=1,2", "takes one value"),
        ("force=yes", "true or false"),
        ("seed", "it has no '='"),
        ("hydra.sweep.dir=x", "use out="),
        ("algorithm=unruly", "needs a value for fault"),
    ],
)
def test_a_bad_override_gets_one_line_with_the_remedy(shop, override, message):
    with pytest.raises(InputError, match=message) as caught:
        shop.cells(override)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("algorithm/scaled.yaml", "_target_: toy_methods.scald", "did you mean 'scaled'"),
        ("algorithm/scaled.yaml", "_target_: absent.f", "put the module in the config folder"),
        ("algorithm/scaled.yaml", "_target_: toy_methods.scaled\nbond: 2", "did you mean 'bound'"),
        ("algorithm/scaled.yaml", "_target_: toy_methods.scaled\nbound: 1 + epsi", "did you mean 'eps'"),
        ("algorithm/scaled.yaml", "_target_: toy_methods.scaled\nproblem: alignmen", "mean 'alignment'"),
        ("algorithm/scaled.yaml", "bound: [2", "cannot read the config"),
        ("experiment/toy.yaml", "axis: {}", "did you mean 'axes'"),
        ("experiment/toy.yaml", "axes: {algorithm: scaled, dataset: numbers, factr: 1}", "mean 'factor'"),
    ],
)
def test_a_bad_file_gets_one_line_with_the_remedy(shop, file, text, message):
    shop.write(file, text)
    with pytest.raises(InputError, match=message) as caught:
        shop.cells()
    assert "\n" not in str(caught.value)


def test_a_name_in_two_of_the_users_folders_and_an_endless_keyword_are_refused(shop, tmp_path):
    other = shutil.copytree(shop.conf, tmp_path / "other")
    with pytest.raises(InputError, match="defined twice; rename"):
        resolve(["experiment=toy"], config_dirs=[shop.conf, other])
    with pytest.raises(InputError, match="seed has more than 1,000,000 values"):
        resolve(keywords={"seed": range(10**10)})


def test_every_shipped_experiment_can_be_planned():
    request = resolve(["experiment=glob(*)", "scale=quick"])
    planned = {cell.experiment for cell in make_plan(request).cells.values() if not cell.skipped}
    assert planned == set(request.catalog.names("experiment"))
