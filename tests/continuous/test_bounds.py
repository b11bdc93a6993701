"""The parts on which the certificate rests, each against brute force."""

import numpy as np
import pytest
import shapely
from scipy.spatial import ConvexHull, HalfspaceIntersection
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from emdlab.continuous.cells import Cells, UnitCube
from emdlab.continuous.centroids import solve
from emdlab.continuous.certified.conjugate import SimplexWorkspace, lower_to_feasible
from emdlab.continuous.certified.lower_bound import mean_potentials
from emdlab.continuous.clipping import clip
from emdlab.continuous.costs import affine_distance_at_most, distance_at_least, distance_at_most
from emdlab.continuous.overlap import without_overlap
from emdlab.continuous.subdivision.grid import Grid
from emdlab.geometry.point_set import PointSet
from emdlab.transport.sparse.flows import Sites, dual_value
from emdlab.transport.sparse.tree import build_tree, spatial_order, tangents
from tests.continuous.shapes import CENTER_TO_SQUARE, SQUARE, measures, slabs, soup

NORMS = [1.0, 1.5, 2.0, np.inf]


def barycentric(order, skip=0):
    numbers = qmc.Sobol(6, seed=0).random(4096)[:, skip : skip + order]
    return np.diff(np.sort(numbers, axis=1), axis=1, prepend=0, append=1)


@pytest.mark.parametrize("p", NORMS)
@pytest.mark.parametrize(("order", "other"), [(1, 0), (2, 0), (3, 0), (2, 1), (2, 2)])
def test_mean_distances_lie_between_their_bounds(order, other, p):
    rng = np.random.default_rng(order)
    a = rng.random((24, order + 1, 3)) + np.geomspace(0.01, 6, 24)[:, None, None]
    b = rng.random((24, other + 1, 3))
    x, y = barycentric(order) @ a, barycentric(other, 3) @ b
    means = np.linalg.norm(x - y, ord=p, axis=2).mean(axis=1)
    assert (means <= distance_at_most(a, b, p) + 5e-4).all()
    if p < np.inf:  # These simplices straddle a ridge of the maximum norm.
        assert (distance_at_most(a, b, p)[-4:] <= means[-4:] * 1.02).all()
    if other == 0:
        assert (distance_at_least(a, b[:, 0], p) <= means + 5e-4).all()
    if other == order:
        mapped = np.linalg.norm(barycentric(order) @ (a - b), ord=p, axis=2).mean(axis=1)
        assert (mapped <= affine_distance_at_most(a, b, p) + 5e-4).all()


@pytest.mark.parametrize("p", NORMS)
@pytest.mark.parametrize(("order", "other", "dim"), [(1, 1, 2), (2, 0, 2), (2, 2, 2), (2, 1, 3), (3, 3, 3)])
def test_lowered_potentials_are_feasible_at_all_points(order, other, dim, p):
    rng = np.random.default_rng(0)
    a, b = (
        rng.uniform(-0.8, 0.8, (60, 1, dim)) + rng.uniform(-0.2, 0.2, (60, s + 1, dim))
        for s in (order, other)
    )
    g, f = b[..., 0] * 0.9 + rng.normal(0, 0.01, b.shape[:2]), np.full(a.shape[:2], 5.0)
    tree = build_tree(spatial_order(b.mean(axis=1)), b, g, np.tile(-np.eye(dim)[0], (60, 1)))
    scratch = SimplexWorkspace.for_cells(order, dim)
    slopes = tangents(rng.normal(size=(60, dim)), p)[1]
    lower_to_feasible(tree, a, a.mean(axis=1), slopes, np.full(60, 60), f, p, scratch)
    u, v = (np.vstack([np.eye(s + 1), barycentric(s)[:12]]) for s in (order, other))
    distances = cdist((u @ a).reshape(-1, dim), (v @ b).reshape(-1, dim), "minkowski", p=p)
    slack = distances - (f @ u.T).reshape(-1, 1) - (g @ v.T).ravel()
    assert -1e-12 < slack.min() < 0.01


def halved(cells, times):
    for _ in range(times * (cells.order > 0)):
        cells = cells.bisected(np.ones(len(cells), dtype=bool))[0]
    return cells


@pytest.mark.parametrize("noise", [0, 1e-3, 1e-1, 10])
@pytest.mark.parametrize("case", ["slabs", "points"])
def test_the_bound_holds_whatever_potentials_the_solver_returns(case, noise):
    quarters = PointSet([[0.25, 0.25], [0.25, 0.75], [0.75, 0.25], [0.75, 0.75]])
    *shapes, optimum = slabs(1, 2) if case == "slabs" else (SQUARE, quarters, CENTER_TO_SQUARE / 2)
    frame, rng = UnitCube.around(*shapes), np.random.default_rng(0)
    a, b = (halved(frame.cells(shape), 6) for shape in shapes)
    solution = solve(Sites(a.centroids, a.masses), Sites(b.centroids, b.masses), 2.0, 0.0, lambda: False)
    spoilt = [potentials + noise * rng.random(len(potentials)) for potentials in solution[1:]]
    f, g = mean_potentials(a, b, type(solution)(solution.flow, *spoilt), 2.0, lambda: False)
    bound = dual_value(a.masses, f, b.masses, g) * frame.scale
    assert bound <= optimum
    assert noise > 1e-3 or bound > 0.7 * optimum


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_clipping_agrees_with_qhull(dim):
    rng = np.random.default_rng(dim)
    for _ in range(10):
        simplex, normals = rng.random((dim + 1, dim)), rng.normal(size=(4, dim))
        offsets = 0.02 - normals @ simplex.mean(axis=0)
        parts = clip(simplex[None], (simplex @ normals.T + offsets)[None], keep_outside=True)
        planes = np.vstack([ConvexHull(simplex).equations, -np.column_stack([normals, offsets])])
        volume = ConvexHull(HalfspaceIntersection(planes, simplex.mean(axis=0)).intersections).volume
        assert measures(parts.vertices[parts.inside]).sum() == pytest.approx(volume)
        assert parts.shares == pytest.approx(measures(parts.vertices) / measures(simplex[None]), abs=1e-12)
        assert parts.shares.sum() == pytest.approx(1)


def test_the_mass_in_a_cube_agrees_with_shapely():
    shape = soup(0, 2, 2, count=4)
    boxes = (
        Grid.over(Cells(shape.vertices.copy(), shape.shares, np.arange(4)), 1.5)
        .split()
        .split()
        .split()
        .split()
        .boxes()
    )
    squares = shapely.box(*boxes.corners.T, *(boxes.corners + boxes.sides[:, None]).T)
    areas = shapely.area(shapely.intersection(squares[:, None], shapely.polygons(shape.vertices)))
    assert boxes.masses == pytest.approx(areas @ (shape.shares / shape.measures), abs=1e-13)
    assert boxes.masses.sum() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_common_mass_is_the_integral_of_the_lesser_density(dim):
    a, b, _ = slabs(3, dim)
    frame, grid = UnitCube.around(a, b), (np.arange(100_000) + 0.5) / 100_000
    overlap = without_overlap(frame.cells(a), frame.cells(b), 100_000, lambda: False)
    densities = []
    for shape in (a, b):
        low, high = shape.vertices[..., 0].min(axis=1), shape.vertices[..., 0].max(axis=1)
        densities.append(((grid[:, None] > low) & (grid[:, None] < high)) @ (shape.shares / (high - low)))
    common = np.minimum(*densities).mean()
    assert common > 0.1
    assert overlap.staying[0].flow.masses.sum() == pytest.approx(common, abs=1e-4)
    assert overlap.a.masses.sum() == pytest.approx(1 - common, abs=1e-4)
    assert overlap.error < 1e-10
