"""A wrong lower bound would poison every table. These tests sample motions inside boxes to catch one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from emdlab import PointSet, Similarity
from emdlab.alignment.certified.bounds import Relaxation, displaced_bound, fill_row
from emdlab.alignment.certified.boxes import empty_placement, measure, motion_at, parameters_of, place
from emdlab.alignment.certified.first_boxes import cover
from emdlab.alignment.certified.minimax import empty_planes, lowest_maximum
from emdlab.alignment.certified.tiers.steering import W_LEVELS
from emdlab.alignment.certified.tiers.table_simplex import TableSimplex
from emdlab.alignment.certified.tiers.worst_pair import WorstPair
from emdlab.alignment.local_search import freedom_of
from emdlab.alignment.posing import pose
from emdlab.alignment.problem import Objective
from emdlab.geometry.norms import norm_ratio
from tests.oracles import cost_of, random_rotation
from tests.soundness.boxes import ANGLES, bound_of, data_of, moved_by, on_principal_axes, random_box_around

NORMS = [1.0, 1.3, 2.0, 4.0, np.inf]


def random_frame(rng, dim):
    return random_rotation(rng, dim) * rng.choice([-1, 1], dim)


@pytest.mark.parametrize("pivots", [False, True])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_no_motion_of_a_box_carries_a_point_beyond_its_reach(dim, pivots):
    rng = np.random.default_rng(dim)
    tightest = 0
    for trial in range(300):
        points = PointSet(rng.normal(size=(6, dim)) * rng.choice([1e-3, 1], dim), rng.random(6))
        problem, frame = pose(points, points), random_frame(rng, dim)
        problem = replace(problem, b=problem.b.with_points(problem.b.points + 0.3 * (trial % 3 == 0)))
        problem, _ = on_principal_axes(problem)
        parameters = np.r_[rng.uniform(-1, 1, dim + ANGLES[dim]), rng.uniform(0.3, 2)]
        center, half = random_box_around(rng, parameters, 10 ** rng.uniform(-3, 0.7), rng.random() < 0.5)
        data, at, b = data_of(problem, frame, pivots), empty_placement(dim, 6), problem.b.points
        place(data, 0, center, at)
        spread = measure(data, 0, center, half, at)
        np.testing.assert_allclose(at.moved.T, moved_by(center, b, frame, pivots), atol=1e-12)
        step = moved_by(parameters, b, frame, pivots) - at.moved.T
        lengths = np.linalg.norm(step, axis=1)
        assert (lengths <= at.reach + 1e-14).all()
        assert (np.abs(step) <= at.slide + at.swing[:, None] + 1e-14).all()
        assert spread == 0 if pivots else problem.b.shares @ lengths**2 <= spread * (1 + 1e-9)
        tightest = max(tightest, (lengths / at.reach).max())
    assert tightest > 0.9


def relaxed_length(x, at, p, w, mu):
    out = np.empty(1)
    fill_row(out, x, at, 0, 1, Relaxation(p, norm_ratio(p, 2.0, len(x)), w, mu, 0.0, False, 0.0))
    return out[0]


def subgradient(x, p, rng):
    if not x.any():
        u = rng.normal(size=len(x))
        return u / np.linalg.norm(u, np.inf if p == 1 else 1 if p == np.inf else p / (p - 1))
    if p == np.inf:
        return np.sign(x) * (np.arange(len(x)) == np.abs(x).argmax())
    return np.sign(x) * (np.abs(x) / np.linalg.norm(x, p)) ** (p - 1)


@pytest.mark.parametrize("p", NORMS)
def test_a_relaxed_length_is_below_its_pair_everywhere_within_reach(p):
    rng = np.random.default_rng(5)
    for trial in range(2500):
        dim = 1 + trial % 3
        true = rng.normal(size=dim) * 10 ** rng.uniform(-2, 1, dim) * (trial % 10 > 0)
        slide, swing = rng.normal(size=dim) * rng.choice([0, 1]), rng.normal(size=dim) * rng.choice([0.01, 1])
        x, at = true + slide + swing, empty_placement(dim, 1)
        at.slide[:], at.swing[:] = np.abs(slide), np.linalg.norm(swing) * (1 + 1e-12)
        at.reach[:] = np.linalg.norm(slide) * (1 + 1e-12) + at.swing
        w, mu = rng.choice(W_LEVELS), rng.choice([0, 0.03, 0.3, 3])
        limit = (1 - w) * np.linalg.norm(true, p) + w * subgradient(true, p, rng) @ x
        assert relaxed_length(x, at, p, w, mu) <= limit + mu * ((x - true) ** 2).sum() + 1e-10


@pytest.mark.parametrize("mu", [1e-9, 0.1, 2.0])
@pytest.mark.parametrize("distance", [0.4, 1.01, 1.5, 6.0])
def test_the_euclidean_relaxed_length_is_the_exact_minimum(mu, distance):
    at = empty_placement(2, 1)
    at.reach[:] = 1.0
    steps = np.outer(
        np.r_[np.linspace(0, 1, 200), min(distance + 1e-9, 1)], np.exp(1j * np.linspace(0, np.pi, 801))
    )
    true = distance + steps
    for w in W_LEVELS:
        costs = (1 - w) * abs(true) + w * distance * true.real / abs(true) + mu * abs(steps) ** 2
        found = relaxed_length(np.array([distance, 0]), at, 2.0, w, mu)
        assert costs.min() - 1e-3 <= found <= costs.min() + 1e-12


def posed(rng, dim, cost, p, n, m):
    weights = (rng.random(n) + 0.1, rng.random(m) + 0.1) if cost in ("emd", "ptd") else (None, None)
    a = rng.normal(size=(n, dim))
    b = np.resize(a, (m, dim)) + rng.normal(size=(m, dim)) * rng.choice([0.05, 0.5])
    return pose(PointSet(a, weights[0]), PointSet(b, weights[1]), cost=cost, p=p)


@pytest.mark.parametrize("cost", ["emd", "ptd", "bottleneck", "hausdorff"])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_bounds_for_every_motion_are_below_sampled_motions(cost, dim):
    """The first-order bound, and the second-order bound of the two maximum costs."""
    rng = np.random.default_rng(dim)
    for trial in range(15 if cost in ("emd", "ptd") else 60):
        p, pivots = NORMS[trial % 5], rng.random() < 0.5
        problem, frame = on_principal_axes(posed(rng, dim, cost, p, *rng.integers(2, 6, 2)))
        frame = frame if trial % 2 else random_frame(rng, dim)
        data, scorer = data_of(problem, frame, pivots), problem.scorer()
        tier = (TableSimplex if cost in ("emd", "ptd") else WorstPair)(problem, data)
        parameters = np.r_[rng.normal(size=dim + ANGLES[dim]) * 0.3, rng.uniform(0.5, 2)]
        moved = moved_by(parameters, problem.b.points, frame, pivots)
        true = cost_of(problem.a, problem.b.with_points(moved), cost, p)
        for _ in range(20):
            center, half = random_box_around(rng, parameters, 10 ** rng.uniform(-3, 0), rng.random() < 0.5)
            assert bound_of(tier, center, half, 0, true * rng.uniform(1, 1.01)) <= true + 1e-9
        near = moved + rng.normal(size=moved.shape) * 0.05
        radii = np.linalg.norm(near - moved, axis=1)
        assert displaced_bound(scorer, data.points, near.T.copy(), radii, p) <= true + 1e-9


@pytest.mark.parametrize("p", [1.3, 2.0, 4.0])
@pytest.mark.parametrize(("dim", "scaling"), [(2, False), (2, True), (3, False), (3, True)])
def test_second_order_bounds_are_below_stationary_motions(p, dim, scaling):
    """Any plan with any of its stationary motions, found here by SciPy, must pass under every w."""
    rng = np.random.default_rng(dim + 10 * scaling)
    for trial in range(4):
        a = rng.normal(size=(8, dim)) * ([0.05] * (dim - 1) + [1] if trial == 3 else 1)
        problem = pose(PointSet(a), PointSet(a + rng.normal(size=a.shape) * [0.03, 0.5][trial % 2]), p=p)
        problem, frame = on_principal_axes(problem)
        a, b, pivots = problem.a.points, problem.b.points, trial == 2

        def identity_plan(free, a=a, b=b, frame=frame, pivots=pivots):
            moved = moved_by(free if scaling else np.r_[free, 1.0], b, frame, pivots)
            return np.linalg.norm(a - moved, p, axis=1).mean()

        start = np.r_[np.zeros(dim + ANGLES[dim]), [1.0] * scaling]
        found = minimize(identity_plan, start, method="BFGS", jac="3-point", options={"gtol": 1e-9})
        parameters = found.x if scaling else np.r_[found.x, 1.0]
        tier = TableSimplex(problem, data_of(problem, frame, pivots))
        for _ in range(80):
            center, half = random_box_around(rng, parameters, 10 ** rng.uniform(-3, 0.3), scaling)
            assert bound_of(tier, center, half, rng.integers(len(W_LEVELS)), found.fun) <= found.fun + 1e-7


def test_the_loss_of_the_second_order_bound_is_quadratic():
    rng = np.random.default_rng(0)
    problem = pose(*(PointSet(x) for x in rng.normal(size=(2, 8, 2))))
    tier = TableSimplex(problem, data_of(problem, np.eye(2)))
    center, value = np.array([0, 0, 0, 1.0]), Objective(problem)(Similarity.identity(2))
    losses = [
        value - bound_of(tier, center, np.array([h, h, h, 0]), len(W_LEVELS) - 1, value) for h in (1e-3, 1e-4)
    ]
    assert losses[0] / losses[1] == pytest.approx(100, rel=0.01)


def test_the_small_linear_program_agrees_with_highs():
    rng = np.random.default_rng(1)
    for _ in range(60):
        count, k = rng.integers(1, 20), rng.integers(1, 8)
        planes = empty_planes(k, 1, 1)
        heights, slopes = rng.normal(size=count), rng.normal(size=(count, k)) * rng.integers(0, 2, k)
        planes.heights[:count], planes.slopes[:count] = heights, slopes
        bounds = [(-1, 1)] * k + [(None, None)]
        exact = linprog(np.eye(k + 1)[k], np.c_[slopes, -np.ones(count)], -heights, bounds=bounds).fun
        if slopes.any():
            assert lowest_maximum(planes, count) == pytest.approx(exact, abs=1e-8)
            assert (heights + slopes @ planes.lowest).max() == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("cost", "n", "m", "scale_range"),
    [
        ("ptd", 5, 4, None),
        ("matching", 5, 3, (0.2, 3)),
        ("matching", 3, 5, (0.2, 3)),
        ("hausdorff", 3, 4, None),
    ],
)
def test_the_first_boxes_hold_every_motion_as_good_as_the_start(dim, cost, n, m, scale_range):
    from scipy.spatial.transform import Rotation

    rng = np.random.default_rng(dim)
    for trial in range(40):
        p, mirror = NORMS[trial % 5], np.diag([1.0] * (dim - 1) + [rng.choice([-1.0, 1.0])])
        a, b = PointSet(rng.normal(size=(n, dim))), PointSet(rng.normal(size=(m, dim)))
        problem = pose(a, b, "similarity", cost=cost, p=p, reflections=True, scale_range=scale_range)
        scale = rng.uniform(*(problem.scale_range or (0.1, 2)))
        motion = Similarity(random_rotation(rng, dim) @ mirror, scale, rng.normal(size=dim) * 0.5)
        held = False
        for root in cover(problem, freedom_of(problem), problem.b.points, motion, Objective(problem)(motion)):
            turn = np.eye(3)
            turn[:dim, :dim] = root.frame.T @ motion.rotation
            if np.linalg.det(turn) > 0:
                angles = Rotation.from_matrix(turn).as_euler("XYZ")[3 - ANGLES[dim] :]
                shift = motion.inv().translation if root.pivots else motion.translation
                held |= (np.abs(np.r_[shift, angles, scale] - root.center) <= root.half).all()
        assert held


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_motion_s_parameters_lead_back_to_it(dim):
    rng = np.random.default_rng(dim)
    points = PointSet(rng.normal(size=(4, dim)))
    for _ in range(20):
        data = data_of(pose(points, points), random_rotation(rng, dim))
        motion = Similarity(random_rotation(rng, dim), 1.3, rng.normal(size=dim))
        back = motion_at(data, 0, parameters_of(data, motion)[0])
        np.testing.assert_allclose(back.apply(points.points), motion.apply(points.points), atol=1e-12)
