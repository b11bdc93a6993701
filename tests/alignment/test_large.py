"""The certified search beyond the sizes that fit a table, and on several threads."""

import subprocess

import numpy as np
import pytest

from emdlab import InputError, PointSet, align
from emdlab.alignment.certified.ahead import compiling_ahead
from emdlab.alignment.certified.method import exceeds
from emdlab.alignment.certified.regimes import TierChoice, choose_tiers
from emdlab.alignment.posing import pose
from emdlab.limits import Budget
from tests.oracles import cost_of, random_rotation


def pulled_in(rng, n, dim, weighted=False):
    """Opposite pairs on an uneven shape, a turned copy with each point stepped inwards, and the mean step.

    The origin is the Fermat-Weber point, so no rigid motion does better than the mean step.
    """
    half = rng.random((n // 2, dim)) ** 2 * [1, 2, 3][:dim] + 0.1
    a, weights = np.r_[half, -half], np.tile(rng.random(n // 2) + 0.5 if weighted else np.ones(n // 2), 2)
    radii = np.linalg.norm(a, axis=1)
    steps = radii * rng.uniform(0, 0.02, n)
    b = (a * (1 - steps / radii)[:, None]) @ random_rotation(rng, dim) + 3
    return PointSet(a, weights), PointSet(b, weights), np.average(steps, weights=weights)


@pytest.mark.parametrize(
    ("n", "dim", "weighted"), [(240, 2, False), (400, 2, True), (240, 3, False), (1100, 2, False)]
)
def test_a_known_optimum_of_large_sets(n, dim, weighted):
    a, b, optimum = pulled_in(np.random.default_rng(n), n, dim, weighted)
    result = align(a, b, eps=0.3)
    assert result.status == "converged"
    assert result.lower <= optimum <= result.value * (1 + 1e-9) <= 1.01 * optimum
    assert result.value <= 1.3 * result.lower
    assert result.value == pytest.approx(cost_of(a, b.transformed(result.transform)))
    np.testing.assert_allclose(result.plan.sum(axis=1), a.weights)
    np.testing.assert_allclose(result.plan.sum(axis=0), b.weights)


def test_a_known_optimum_on_an_outline_whose_pairs_pass_many_points():
    """As in `pulled_in`. Witnesses are shared among the boxes, and still the threads change nothing."""
    rng = np.random.default_rng(0)
    angles = np.tile(rng.uniform(0, np.pi, 260), 2) + np.repeat([0, np.pi], 260)
    rays, radii = (
        np.c_[np.cos(angles), np.sin(angles)],
        1 + 0.5 * np.cos(2 * angles) + 0.1 * np.sin(4 * angles),
    )
    weights = np.tile(1 + rng.random(260), 2)
    a, b = (PointSet(rays * lengths[:, None], weights) for lengths in (radii, radii - 0.2))
    b = b.with_points(b.points @ random_rotation(rng, 2))
    problem = pose(a, b)
    assert ("shared_witnesses", 512) in choose_tiers(problem, value=0.2 / problem.value_unit)
    one, three = (align(a, b, eps=0.05, n_jobs=jobs) for jobs in (1, 3))
    assert (one.value, one.lower, one.stats) == (three.value, three.lower, three.stats)
    assert one.status == "converged"
    assert one.lower <= 0.2 <= one.value * (1 + 1e-9) <= 1.0501 * one.lower


def test_equal_weights_whose_pairs_pass_many_points_in_another_norm():
    """The origin is a's median, so the cost is at least the gap in mean L_1 length, least on the diagonal."""
    along = np.linspace(-1, 1, 210)
    a, b = np.c_[along, along] / 2, np.c_[along, 0 * along] * 0.6
    problem = pose(PointSet(a), PointSet(b), p=1)
    optimum = (1 - 0.6 * np.sqrt(2)) * np.abs(along).mean()
    assert choose_tiers(problem, value=optimum / problem.value_unit) == [TierChoice("table_simplex")]
    result = align(a, b, p=1, eps=0.5)
    assert result.status == "converged"
    assert result.lower <= optimum == pytest.approx(result.value, rel=1e-3)


@pytest.mark.parametrize("pattern_moves", [False, True])
def test_a_part_of_a_large_set_is_found(pattern_moves):
    rng = np.random.default_rng(0)
    whole = rng.random((330, 2)) ** 2 * [1, 2]
    part = whole[whole[:, 1] < 1.2] @ random_rotation(rng, 2)
    sets = [PointSet(x, np.ones(len(x))) for x in (whole, part)]
    result = align(*(sets if pattern_moves else sets[::-1]))
    assert (result.status, result.partial) == ("converged", True)
    assert result.value < 1e-9
    assert result.plan.sum() == pytest.approx(len(part))


@pytest.mark.parametrize(
    ("n", "m", "dim", "cost"),
    [
        (30, 30, 3, "emd"),
        (20, 25, 3, "emd"),
        (260, 260, 2, "emd"),
        (400, 410, 2, "emd"),
        (15, 15, 3, "bottleneck"),
    ],
)
def test_the_answer_does_not_depend_on_the_number_of_threads(n, m, dim, cost):
    rng = np.random.default_rng(n)
    a, b = (rng.random((size, dim)) ** 2 for size in (n, m))
    one, three = (align(a, b, cost=cost, max_cells=200_000 // n, eps=0.1, n_jobs=jobs) for jobs in (1, 3))
    assert (one.value, one.lower, one.stats) == (three.value, three.lower, three.stats)
    assert one.lower > 0


@pytest.mark.parametrize("n_jobs", [0, 1.5, "two", True])
def test_a_bad_number_of_threads_is_named(n_jobs):
    with pytest.raises(InputError, match="n_jobs must be a count of threads"):
        align([0, 1], [1, 2], n_jobs=n_jobs)


def test_progress_shows_a_true_bracket_and_the_motion_from_the_start():
    a, b, optimum = pulled_in(np.random.default_rng(1), 400, 2)
    seen = []
    result = align(a, b, eps=0.1, progress=seen.append)
    assert all(lower <= optimum <= value * (1 + 1e-9) for lower, value, _ in seen)
    for early in (seen[0], seen[-1]):
        assert cost_of(a, b.transformed(early.transform)) <= early.value * (1 + 1e-9)
    stopped = align(a, b, progress=lambda _: True)
    assert stopped.status == "interrupted"
    assert stopped.lower <= result.value
    assert stopped.value == pytest.approx(cost_of(a, b.transformed(stopped.transform)))


def test_a_cutoff_below_the_optimum_is_exceeded_and_one_above_is_not():
    a, b, optimum = pulled_in(np.random.default_rng(2), 20, 2)
    problem = pose(a, b)
    assert exceeds(problem, 0.9 * optimum / problem.value_unit)
    assert not exceeds(problem, 1.001 * optimum / problem.value_unit)


def test_a_first_run_has_another_process_compile_the_first_tier(monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    monkeypatch.setattr("emdlab.alignment.certified.ahead.needs_compiling", lambda _: True)
    points = PointSet(np.eye(2))
    for n_jobs in (1, 2):
        with compiling_ahead(pose(points, points, budget=Budget(n_jobs=n_jobs))):
            pass
    assert [process.returncode for process in started] == [0]
