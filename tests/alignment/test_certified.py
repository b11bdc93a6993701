import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from emdlab import PointSet, Similarity, align
from emdlab.alignment.certified.method import certified_rotation
from emdlab.alignment.certified.search import Search
from emdlab.alignment.certified.symmetry import symmetries
from emdlab.alignment.posing import pose
from emdlab.alignment.problem import Objective
from emdlab.errors import BoundError
from tests.oracles import cost_of, distances, random_rotation

TRIANGLE = np.array([[0, 0], [4, 0], [0, 3.0]])


def scrambled(rng, points, scale=1.0):
    return scale * points @ random_rotation(rng, points.shape[1]) + rng.normal(size=points.shape[1])


def assert_brackets(result, optimum, eps):
    assert result.status == "converged"
    assert result.lower <= optimum * (1 + 1e-12)
    assert optimum * (1 - 1e-9) <= result.value <= (1 + eps) * result.lower


def pulled_towards_the_median(rng, n, dim):
    """A set whose Fermat-Weber point is the origin, a copy with each point stepped in, and the mean step."""
    directions = rng.normal(size=(n, dim))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    weights = rng.random(n) + 0.2
    balance = -weights @ directions
    directions = np.vstack([directions, balance / np.linalg.norm(balance)])
    weights = np.append(weights, np.linalg.norm(balance))
    radii = rng.uniform(0.5, 2, n + 1)
    steps = radii * rng.uniform(0, 0.3, n + 1)
    a, b = directions * radii[:, None], directions * (radii - steps)[:, None]
    return PointSet(a, weights), PointSet(scrambled(rng, b), weights), np.average(steps, weights=weights)


@pytest.mark.parametrize(("dim", "eps"), [(1, 1e-9), (2, 1e-7), (3, 1e-2)])
@pytest.mark.parametrize("seed", range(3))
def test_known_rigid_optimum(dim, eps, seed):
    a, b, optimum = pulled_towards_the_median(np.random.default_rng(seed), 5, dim)
    assert_brackets(align(a, b, eps=eps), optimum, eps)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_does_not_lean_on_a_good_incumbent(seed):
    """With an incumbent that is held just above the optimum, the search must never certify it."""
    a, b, optimum = pulled_towards_the_median(np.random.default_rng(seed), 5, 2)
    problem = pose(a, b)
    search = Search(
        problem,
        Similarity.identity(2),
        eps=1e-6,
        improve=lambda m: (m, optimum * 1.0001 / problem.value_unit),
    )
    assert search.run(max_cells=20_000) == "cell_limit"
    assert 0.999 * optimum < search.lower * problem.value_unit <= optimum


@pytest.mark.parametrize("k", [1, 3, 1000])
def test_tight_family_under_translation(k):
    a, b = PointSet([[0, 0], [1, 0]], [1, k]), PointSet([[0, 0], [0, 1]], [1, k])
    assert_brackets(align(a, b, "translation", eps=1e-6), math.sqrt(2) / (k + 1), 1e-6)


def test_a_limit_of_the_scale_can_be_the_optimum():
    angles = np.arange(5) * 2 * np.pi / 5
    pentagon = np.c_[np.cos(angles), np.sin(angles)]
    for scale_range, best in [((0.2, 0.6), 0.6), ((1.5, 4.0), 1.5), ((2.0, 2.0), 2.0)]:
        result = align(
            pentagon, scrambled(np.random.default_rng(0), pentagon), "similarity", scale_range=scale_range
        )
        assert_brackets(result, abs(1 - best), 1e-3)
        assert scale_range[0] <= result.transform.scale <= scale_range[1]


def brute_force(a, b, under, cost, p, scale_range):
    """Nelder-Mead on each pairing of a few points in the plane: an independent upper bound."""
    n, m = len(a), len(b)
    if cost == "hausdorff":
        pairings = [(range(n), columns) for columns in itertools.product(range(m), repeat=n)]
    elif n <= m:
        pairings = [(range(n), columns) for columns in itertools.permutations(range(m), n)]
    else:
        pairings = [(rows, range(m)) for rows in itertools.permutations(range(n), m)]
    limits = scale_range or ((0, np.inf) if under == "similarity" else (1, 1))
    starts = []
    for rows, columns in pairings:
        xs, ys = a[list(rows)] @ [1, 1j], b[list(columns)] @ [1, 1j]
        factor = np.vdot(ys - ys.mean(), xs - xs.mean()) / (np.var(ys) * len(ys) + 1e-12)

        def total(v, xs=xs, ys=ys):
            turn = np.clip(v[3], *limits) * np.exp(1j * v[2] * (under != "translation"))
            gaps = xs - xs.mean() - turn * (ys - ys.mean()) - complex(*v[:2])
            lengths = np.linalg.norm([gaps.real, gaps.imag], p, axis=0)
            return lengths.sum() if cost == "matching" else lengths.max()

        start = np.array([0.01, 0.01, np.angle(factor), np.clip(abs(factor), *limits)])
        starts.append((total(start), total, start))
    starts.sort(key=lambda entry: entry[0])
    return min(minimize(total, start, method="Nelder-Mead", tol=1e-7).fun for _, total, start in starts[:2])


@pytest.mark.parametrize("under", ["translation", "rigid", "similarity"])
@pytest.mark.parametrize("cost", ["matching", "bottleneck", "hausdorff"])
@pytest.mark.parametrize(("n", "m", "p"), [(4, 4, 2), (3, 5, 1), (5, 3, np.inf), (3, 4, 2), (4, 3, 3)])
def test_no_independent_search_beats_the_lower_bound(under, cost, n, m, p):
    rng = np.random.default_rng(n * m)
    a, b = rng.normal(size=(n, 2)), rng.normal(size=(m, 2))
    scale_range = (0.5, 1.5) if under == "similarity" and n != m else None
    result = align(a, b, under, cost=cost, p=p, scale_range=scale_range)
    assert result.status == "converged"
    assert result.lower <= brute_force(a, b, under, cost, p, scale_range)
    assert result.value <= 1.001 * result.lower
    moved = PointSet(result.transform.apply(b))
    assert result.value == pytest.approx(cost_of(PointSet(a), moved, cost, p))
    lengths = result.plan.toarray() * distances(a, moved.points, p)
    assert result.value == pytest.approx(lengths.sum() if cost == "matching" else lengths.max())


@pytest.mark.parametrize(("under", "p"), [("rigid", 2), ("rigid", 1), ("similarity", 2), ("rigid", np.inf)])
def test_space_against_a_local_search_from_the_planted_motion(under, p):
    rng = np.random.default_rng(7)
    a = rng.normal(size=(6, 3))
    b = a + 0.05 * rng.normal(size=a.shape)

    def planted(v):
        moved = Rotation.from_rotvec(v[:3]).apply(b) * (1 + v[6] * (under == "similarity")) + v[3:6]
        return np.linalg.norm(a - moved, p, axis=1).mean()

    upper = minimize(planted, np.zeros(7), method="Powell").fun
    result = align(a, scrambled(rng, b) if p == 2 else b, under, p=p, eps=0.3, max_cells=200_000)
    assert 0.3 * upper < result.lower <= upper
    assert result.value <= 1.3 * upper


@pytest.mark.parametrize("dim", [4, 6])
def test_translation_in_high_dimension(dim):
    rng = np.random.default_rng(dim)
    a, b = rng.normal(size=(2, 4, dim))
    optimum = math.inf
    for order in itertools.permutations(range(4)):
        gaps = a - b[list(order)]

        def mean_distance(shift, gaps=gaps):
            return np.linalg.norm(gaps - shift, axis=1).mean()

        optimum = min(
            optimum, minimize(mean_distance, np.zeros(dim), tol=1e-10).fun, *map(mean_distance, gaps)
        )
    assert_brackets(align(a, b, "translation", eps=1e-5), optimum, 1e-5)


@pytest.mark.parametrize("dim", [4, 5])
def test_rotations_in_high_dimension_are_bracketed_by_plans(dim):
    a, b, optimum = pulled_towards_the_median(np.random.default_rng(dim), 6, dim)
    assert_brackets(align(a, b, "rigid", eps=1e-2), optimum, 1e-2)


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
@pytest.mark.parametrize("cost", ["emd", "bottleneck", "hausdorff"])
@pytest.mark.parametrize("under", ["rigid", "similarity"])
def test_congruent_input_ends(dim, cost, under):
    rng = np.random.default_rng(dim)
    corners = np.array(list(itertools.product([0.0, 1.0], repeat=dim)))
    for a in (rng.normal(size=(9, dim)), corners, np.outer([0, 1, 1, 3], np.ones(dim)), np.ones((2, dim))):
        result = align(a, scrambled(rng, a, 3.0 if under == "similarity" else 1.0)[::-1], under, cost=cost)
        assert result.status == "converged"
        assert result.lower == 0 <= result.value < 1e-10
        assert result.value <= result.guarantee.additive


@pytest.mark.parametrize("swap", [False, True])
def test_input_with_a_continuous_symmetry_ends(swap):
    rng = np.random.default_rng(0)
    cloud, line = rng.normal(size=(5, 3)), np.outer(rng.normal(size=5), [1, 2, 3])
    for other in (line, np.zeros((1, 3))):
        result = align(*((cloud, other) if swap else (other, cloud)), eps=1e-2)
        assert result.status == "converged"
    nearly = scrambled(rng, np.outer(line[:, 0] + 1e-6 * rng.normal(size=5), [1, 2, 3]))
    assert align(line, nearly, eps=1e-2).status == "converged"


@pytest.mark.parametrize("under", ["translation", "rigid", "similarity"])
@pytest.mark.parametrize("pattern_moves", [False, True])
def test_a_pattern_hidden_among_clutter_is_found(under, pattern_moves):
    rng = np.random.default_rng(3)
    clutter = rng.random((30, 2))
    pattern = (
        clutter[:5] + 5
        if under == "translation"
        else scrambled(rng, clutter[:5], 1 + 0.2 * (under != "rigid"))
    )
    sets = [PointSet(points, np.ones(len(points))) for points in (clutter, pattern)]
    scale_range = (0.7, 1.4) if under == "similarity" else None
    result = align(*(sets if pattern_moves else sets[::-1]), under, scale_range=scale_range)
    assert result.partial
    assert result.value < 1e-10
    np.testing.assert_allclose(result.plan.toarray()[:5, :5], np.eye(5))


def polygon(count):
    return np.c_[np.cos(np.arange(count) * 2 * np.pi / count), np.sin(np.arange(count) * 2 * np.pi / count)]


CUBE, OCTAHEDRON = np.array(list(itertools.product([-1.0, 1], repeat=3))), np.r_[np.eye(3), -np.eye(3)]


def test_symmetries_are_found_and_weights_break_them():
    rng = np.random.default_rng(0)
    for points, weights, count in [(polygon(7), None, 14), (CUBE, None, 48), (polygon(4), [1, 2, 1, 2], 4)]:
        turned = points @ random_rotation(rng, points.shape[1]) / 2
        assert len(symmetries(PointSet(turned, weights))) == count
        assert len(symmetries(PointSet(turned + 1e-10 * rng.normal(size=turned.shape), weights))) == 1


@pytest.mark.parametrize(("p", "reflections"), [(2, False), (2, True), (1, False), (np.inf, True)])
def test_symmetry_loses_no_optimum(p, reflections):
    """From poor starts and with no local search, against the same sets with their symmetry broken."""
    rng = np.random.default_rng(1)
    pinwheel = np.r_[polygon(3), 0.6 * Similarity.from_angle(0.4).apply(polygon(3))]
    for a, b in [
        (polygon(4), pinwheel),
        (pinwheel, pinwheel * [1.2, -1.2]),
        (polygon(6) * [1, 2], polygon(5)),
    ]:
        broken = align(*(x + 1e-9 * rng.normal(size=x.shape) for x in (a, b)), p=p, reflections=reflections)
        problem = pose(PointSet(a), PointSet(b), p=p, reflections=reflections)
        for angle in rng.uniform(0, 7, 3):
            objective = Objective(problem)
            search = Search(
                problem, Similarity.from_angle(angle), eps=1e-2, improve=lambda m, f=objective: (m, f(m))
            )
            assert search.run() == "converged"
            assert search.lower * problem.value_unit <= broken.value


def test_symmetric_solids_end():
    assert_brackets(align(CUBE, scrambled(np.random.default_rng(0), 2 * CUBE)), math.sqrt(3), 1e-3)
    assert align(CUBE, OCTAHEDRON, max_cells=1e6).status == "converged"


def test_mirror_images_and_scale():
    proper = align(TRIANGLE, TRIANGLE * [1, -1])
    assert np.linalg.det(proper.transform.rotation) == pytest.approx(1)
    assert proper.lower > 0.1
    assert align(TRIANGLE, TRIANGLE * [1, -1], reflections=True).value < 1e-11
    assert align(TRIANGLE, 2 * TRIANGLE).transform.scale == 1
    assert align([0, 1, 3], [0, -1, -3], reflections=True).value < 1e-11


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"time_limit": 1e-9}, "time_limit"),
        ({"max_cells": 500}, "cell_limit"),
        ({"max_memory": 1e5}, "memory_limit"),
        ({"progress": lambda bracket: bracket.lower > 0}, "interrupted"),
    ],
)
def test_a_limit_returns_the_bracket_so_far(limit, status):
    a, b, optimum = pulled_towards_the_median(np.random.default_rng(1), 8, 3)
    result = align(a, b, eps=1e-9, **limit)
    assert (result.status, result.guarantee) == (status, None)
    assert result.lower <= optimum <= result.value * (1 + 1e-12)


@pytest.mark.parametrize("p", [1.0, 2.0, np.inf])
def test_the_best_rotation_about_a_point_against_a_fine_sweep(p):
    rng = np.random.default_rng(2)
    problem = pose(*(PointSet(x) for x in rng.normal(size=(2, 7, 2))), p=p, eps=1e-5)
    start, center, objective = Similarity.from_scale(0.8, [0.1, 0]), np.array([0.2, -0.1]), Objective(problem)
    answer = certified_rotation(problem, start, center)
    swept = min(objective(Similarity.from_angle(t, center) @ start) for t in np.linspace(0, 2 * np.pi, 1500))
    assert swept - 3e-3 <= answer.lower <= swept
    assert objective(answer.motion) <= answer.lower * (1 + 1e-5)
    np.testing.assert_allclose(answer.motion.apply(start.inv().apply(center)), center)


@pytest.mark.parametrize("p", [1, np.inf])
def test_thin_rods_keep_their_identity(p):
    rng = np.random.default_rng(0)
    for _ in range(60):
        a, b = (rng.normal(size=(5, 3)) * [1, 3e-3, 3e-3] @ random_rotation(rng, 3) for _ in range(2))
        assert (symmetries(PointSet(a - a.mean(axis=0)))[0] == np.eye(3)).all()
        assert align(a, b, p=p, max_cells=10).lower >= 0


def test_a_bound_above_a_real_cost_is_an_error():
    a, b, optimum = pulled_towards_the_median(np.random.default_rng(0), 5, 2)
    problem = pose(a, b)
    with pytest.raises(BoundError):
        Search(problem, Similarity.identity(2), eps=1e-3, value=0.01 * optimum / problem.value_unit).run()
