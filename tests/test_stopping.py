"""Every kind of long step looks at its budget, and stops with a true bracket.

The clock here advances only when it is read, so these tests count looks and not seconds.
"""

import functools
import itertools
import signal
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import emdlab
from emdlab import limits
from emdlab.alignment.api import METHODS
from emdlab.alignment.certified.tiers.table_simplex import TableSimplex, keep_basis, load_basis
from emdlab.alignment.motion_free import profile_bound
from emdlab.alignment.posing import pose
from emdlab.clustered import solve_clustered
from emdlab.continuous.cells import UnitCube
from emdlab.continuous.overlap import without_overlap
from emdlab.continuous.own_process import in_own_process
from emdlab.continuous.subdivision.grid import Grid
from emdlab.continuous.subdivision.solids import _matched_greedily
from emdlab.limits import Budget, LimitReached, heed
from emdlab.measuring import measure
from emdlab.progress import CtrlC, Meter
from emdlab.proof import checker
from emdlab.threads import StoppablePool, heeding
from emdlab.transport.ground import fill_distances
from emdlab.transport.masses import uniform_masses
from emdlab.transport.matching import bottleneck_matching, empty_matching
from emdlab.transport.shortlist import staircase
from emdlab.transport.simplex import empty_basis, solve, start
from tests.continuous.shapes import assert_is_a_plan, soup


@pytest.fixture(autouse=True)
def a_second_a_reading(monkeypatch):
    monkeypatch.setattr(limits, "time", SimpleNamespace(perf_counter=itertools.count().__next__))


def clouds(n, m, dim):
    rng = np.random.default_rng(0)
    return rng.random((n, dim)), rng.random((m, dim)) ** 2


class StopAt:
    """A `progress` callback that asks to stop at its k-th call, and keeps what it was shown."""

    def __init__(self, k):
        self.k, self.seen = k, []

    def __call__(self, progress):
        self.seen.append(progress)
        return len(self.seen) >= self.k


def test_a_budget_keeps_the_narrowest_bracket_and_hears_only_what_a_child_may_tell():
    seen = []
    budget = Budget(progress=seen.append)
    budget.check(1, 9, lambda: "best")
    budget.check(0, 10, lambda: "worse")
    budget.child().check(5, 6)
    budget.child(value=True).check(5, 8, lambda: "of another problem")
    budget.child(lower=True).child(lower=True).check(2, 3)
    assert [now[:2] for now in seen] == [(1, 9), (1, 9), (1, 9), (1, 8), (2, 8)]
    assert {now.transform for now in seen} == {"best"}


@pytest.mark.parametrize(
    ("reply", "stops"), [(True, True), (np.float64(1) > 0, True), (7, False), (None, False)]
)
def test_only_true_asks_for_a_stop_and_numpy_may_say_it(reply, stops):
    assert (Budget(progress=lambda _: reply).check() == "interrupted") == stops


def test_a_child_stops_at_its_share_of_the_time_or_a_grace_after_its_parent():
    parent = Budget(time_limit=1000)
    half = parent.child(share=0.5)
    while not half.check():
        pass
    assert 490 < parent.seconds < 510 and parent.check() is None
    patient = parent.child(grace=50)
    parent.interrupt()
    assert (patient.check(), parent.child().check()) == (None, "interrupted")
    assert "interrupted" in [patient.check() for _ in range(50)]


def long_kernel(name):
    a, b = clouds(1000, 1000, 2)
    cost, basis = cdist(a, b), empty_basis(uniform_masses(1000, 1000).supply)
    start(basis, cost)
    wide = empty_basis(uniform_masses(1, 8000).supply)
    return {
        "start": lambda: start(wide, np.zeros((1, 8000))),
        "solve": lambda: solve(basis, cost, 10**9),
        "distances": lambda: fill_distances(cost, a, b.T.copy(), 3.0),
        "bottleneck": lambda: bottleneck_matching(empty_matching(1000), cost),
    }[name]


@pytest.mark.parametrize("name", ["start", "solve", "distances", "bottleneck"])
def test_a_long_kernel_is_left_at_a_limit_and_at_ctrl_c(name):
    with pytest.raises(LimitReached), Budget(time_limit=1).enforced(grace=0):
        long_kernel(name)()
    kernel = long_kernel(name)
    with (
        pytest.raises(KeyboardInterrupt),
        Budget(None, lambda _: signal.raise_signal(signal.SIGINT)).enforced(),
    ):
        kernel()


def test_other_threads_are_waited_for_with_an_eye_on_the_budget_and_told_to_stop():
    begun, release, pool = threading.Event(), threading.Event(), StoppablePool(1)

    def endless():
        begun.set()
        while True:
            heed()

    for wait in (pool.start(endless), lambda: heeding(release.wait, is_long=True)):
        with pytest.raises(LimitReached), Budget(time_limit=1).enforced(grace=0):
            wait()
    begun.wait()
    pool.close()  # It would never return if the task went on.
    release.set()
    assert heeding(lambda: 7, is_long=True) == 7


@pytest.mark.parametrize(
    ("method", "options", "dim"),
    [
        *[(method, {}, 2) for method in METHODS],
        ("certified", {}, 4),
        ("certified", {}, 12),
        ("certified", {"cost": "w2"}, 2),
        ("certified", {"cost": "bottleneck"}, 2),
    ],
)
def test_a_method_that_is_abandoned_in_its_first_solve_returns_a_real_plan(method, options, dim):
    a, b = clouds(1600, 1600, dim)
    progress = StopAt(1)
    result = emdlab.align(a, b, method=method, eps=0.5, time_limit=1e9, progress=progress, **options)
    assert (result.status, result.guarantee) == ("interrupted", None)
    plan = result.plan.tocoo()
    lengths = np.linalg.norm(a[plan.row] - result.transform.apply(b)[plan.col], axis=1)
    costs = {"emd": plan.data @ lengths, "w2": np.sqrt(plan.data @ lengths**2), "bottleneck": lengths.max()}
    assert result.lower <= result.value == pytest.approx(costs[options.get("cost", "emd")])
    assert np.ptp([plan.sum(axis=0), plan.sum(axis=1)]) < 1e-12
    assert progress.seen[0].transform is not None and result.lower <= progress.seen[0].value < np.inf


@pytest.mark.parametrize(
    ("options", "shape"),
    [
        ({"cost": "bottleneck"}, (600, 700, 12)),
        ({"cost": "bottleneck"}, (700, 600, 2)),
        ({"cost": "hausdorff", "p": 3}, (600, 700, 12)),
        ({"cost": "w2"}, (200, 210, 600)),
        ({"keep": 0.8}, (200, 210, 600)),
        ({"keep": 0.8}, (3, 7000, 2)),
    ],
)
def test_a_distance_stops_at_any_look_with_a_true_bracket(options, shape):
    a, b = map(emdlab.PointSet, clouds(*shape))
    looks = StopAt(np.inf)
    exact = measure(a, b, progress=looks, **options)
    assert all(now.lower <= exact.value <= now.value * (1 + 1e-12) for now in looks.seen)
    for k in {1, len(looks.seen)}:
        stopped = measure(a, b, progress=StopAt(k), **options)
        assert (stopped.status, stopped.guarantee) == ("interrupted", None)
        assert stopped.lower <= exact.value <= stopped.value * (1 + 1e-12)
        assert stopped.plan.sum() == pytest.approx(exact.plan.sum())
        if options.get("cost") != "hausdorff":  # There a point may serve many.
            most = 1 if options.get("cost") == "bottleneck" else b.weights[0]
            assert stopped.plan.sum(axis=0).max() <= most * (1 + 1e-9)


def test_the_best_rotation_about_a_point_shows_no_bound_on_the_other_motions():
    a, b = [[0, 0], [0, 0], [0, 0], [4, 0]], [[0, 0], [0, 0], [0, 0], [0, 0]]
    seen = []
    emdlab.align(a, b, method="reference_point_optimal", progress=seen.append)
    assert max(now.lower for now in seen) <= 1  # The optimum; with the centres together it costs 1.5.


def test_the_profile_bound_looks_at_the_budget_for_each_point_and_each_scale():
    a, b = map(emdlab.PointSet, clouds(40, 50, 4))
    looks = StopAt(np.inf)
    problem = pose(a, b, "similarity", budget=Budget(progress=looks))
    with problem.budget.enforced():
        whole = profile_bound(problem, (0.5, 2.0))
    assert len(looks.seen) >= 40 + 50 + 60
    for k in (10, 100):
        problem = pose(a, b, "similarity", budget=Budget(progress=StopAt(k)))
        with problem.budget.enforced(grace=0):
            assert 0 <= profile_bound(problem, (0.5, 2.0)) < whole


def test_a_box_keeps_a_basis_of_more_nodes_than_16_bits_can_number():
    problem = pose(*map(emdlab.PointSet, clouds(2, 66_000, 2)), "translation")
    supply = problem.masses().supply
    basis, again = empty_basis(supply), empty_basis(supply)
    basis.parent[:], basis.order[:] = staircase(supply, 2, np.arange(2), np.arange(66_000))
    states = TableSimplex(problem, SimpleNamespace(parameters=2)).frontier.boxes.states
    state = np.empty(states.shape[1], states.dtype)
    keep_basis(state, basis)
    load_basis(state, again)
    assert np.array_equal([again.parent, again.order], [basis.parent, basis.order])


def test_a_large_quadratic_program_is_solved_in_a_process_that_can_be_ended(monkeypatch):
    points, starts = clouds(4, 3, 2)
    sets = points, emdlab.SimplexSet(np.stack([starts, starts + 0.3], axis=1))
    here = emdlab.emd(*sets, p=1, method="l1_exact")
    monkeypatch.setattr("emdlab.continuous.quadratic._MOST_VARIABLES_HERE", 0)
    there, stopped = (emdlab.emd(*sets, p=1, method="l1_exact", progress=StopAt(k)) for k in (np.inf, 1))
    assert (there.value, there.status, stopped.status) == (here.value, "converged", "interrupted")
    assert stopped.lower <= here.value <= stopped.value


def test_a_meter_redraws_one_line_on_a_terminal_and_writes_whole_lines_to_a_log(capsys, monkeypatch):
    monkeypatch.setattr(Meter, "seconds", 30.0)
    for is_terminal, wanted in (
        (False, "1 of 4 pairs in 0:00:30, about 0:01:30 remaining\n"),
        (True, "\r[#####-"),
    ):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        with Meter(4, noun="pairs") as meter, Meter(4, shown=False) as hidden:
            for each in (meter, meter, hidden):
                each.advance()
        shown = capsys.readouterr().err
        assert wanted in shown and shown.count(" of 4") == 1 and shown.endswith(" \r") == is_terminal


def test_the_first_ctrl_c_asks_and_the_second_insists():
    with CtrlC() as ctrl_c:
        signal.raise_signal(signal.SIGINT)
        assert ctrl_c.pressed
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def stopped_at_some_looks(call):
    """Results of a call that was stopped at its first look, its last, and between; and of the whole call."""
    looks = StopAt(np.inf)
    whole = call(looks)
    assert len(looks.seen) >= 4
    stopped = []
    for k in np.unique(np.linspace(1, len(looks.seen) - 1, 4).astype(int)):
        stopped.append(call(progress := StopAt(k)))
        assert len(progress.seen) == k
    return stopped, whole


@pytest.mark.parametrize("orders", [(0, 1), (0, 2), (1, 1), (2, 2)])
def test_a_subdivision_stops_at_any_look_with_a_real_plan(orders):
    a, b = soup(1, orders[0], 2), soup(2, orders[1], 2)
    stopped, whole = stopped_at_some_looks(
        lambda progress: emdlab.emd(a, b, method="subdivision", delta=0.5, progress=progress)
    )
    for result in stopped:
        assert (result.status, result.guarantee) == ("interrupted", None)
        assert result.lower <= whole.value and whole.lower <= result.value
        assert_is_a_plan(result, a, b)


def test_the_greedy_matching_of_two_regions_looks_at_the_budget_on_every_level():
    square = emdlab.SimplexSet([[[0, 0], [1, 0], [0, 1]], [[1, 1], [1, 0], [0, 1]]])
    cells, looks = UnitCube.around(square, square).cells(square), StopAt(np.inf)
    grid = Grid.over(cells, 2.0)
    with Budget(progress=looks).enforced():
        _matched_greedily(grid, grid, levels=5, limit=10**6)
    assert len(looks.seen) >= 4 * 5  # Two searches for neighbours and two splits.


def test_large_regions_are_overlaid_in_a_process_that_can_be_ended(monkeypatch):
    a, b = (emdlab.SimplexSet(np.array([[[0, 0], [1, 0], [0, 1]]]) * size) for size in (1, 0.9))
    cells = [UnitCube.around(a, b).cells(side) for side in (a, b)]
    here = without_overlap(*cells, 1000, bool)
    monkeypatch.setattr("emdlab.continuous.arrangement._QUICK_CUTS", 0)
    there = without_overlap(*cells, 1000, bool)
    assert here.staying and np.array_equal(there.a.vertices, here.a.vertices)
    assert in_own_process(functools.partial(time.sleep, 600), lambda: True, "sleeping") is None
    with pytest.raises(RuntimeError, match=r"(?s)parsing failed: .*ValueError"):
        in_own_process(functools.partial(int, "x"), bool, "parsing")


@pytest.mark.parametrize("options", [{"under": "translation", "eps": 0.05}, {"under": "rigid", "eps": 0.2}])
def test_prove_stops_at_any_look_with_a_proof_that_checks(options):
    a, b = clouds(5, 6, 2)
    stopped, whole = stopped_at_some_looks(lambda progress: emdlab.prove(a, b, progress=progress, **options))
    for proof in stopped:
        assert proof.check() and proof.lower <= whole.value and whole.lower <= proof.value
    assert [proof.status for proof in stopped[:-1]] == ["interrupted"] * 3


def test_prove_has_its_exact_masses_before_it_can_be_stopped(monkeypatch):
    events, statement = [], checker.Statement
    monkeypatch.setattr(checker, "Statement", lambda *given: events.append("masses") or statement(*given))
    emdlab.prove(*clouds(5, 6, 2), progress=lambda _: events.append("stop") or True)
    assert events == ["masses", "stop"]


@pytest.mark.parametrize(("under", "cost"), [("none", "emd"), ("translation", "emd"), ("none", "w2")])
def test_clustering_stops_at_any_look_with_a_bracket_for_the_full_sets(under, cost):
    a, b = map(emdlab.PointSet, clouds(60, 70, 2))
    exact = measure(a, b, under, cost=cost)
    stopped, _ = stopped_at_some_looks(
        lambda progress: solve_clustered(a, b, under, cost=cost, max_points=12, progress=progress)
    )
    assert all(each.result.lower <= exact.value and exact.lower <= each.result.value for each in stopped)
    assert len(stopped[0].a) < 12 and stopped[0].result.status == "interrupted"


def test_nearest_stops_inside_a_pair_and_returns_no_unfinished_one():
    a, b = clouds(30, 30, 3)
    found = emdlab.nearest(a, [b, b**2], 2, under="rigid", eps=1e-12, n_jobs=1, progress=lambda *_: True)
    assert (found.status, len(found.indices), found.stats["solved"]) == ("interrupted", 0, 0)
