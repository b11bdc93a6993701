"""The sparse engine, at the least sizes at which it is chosen. tests/soundness has the awkward tiny cases."""

import itertools
import pickle
import subprocess
import sys

import numpy as np
import ot
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from emdlab import InputError, PointSet, emd, ptd
from emdlab.geometry.norms import norm
from emdlab.transport.sparse import engine
from emdlab.transport.sparse.lattice import lattice_of, stencil_for
from emdlab.transport.sparse.powers import distance_floors
from tests.oracles import distances, pot_emd


@pytest.fixture(autouse=True)
def sparse_from_small_sizes(monkeypatch):
    monkeypatch.setattr("emdlab.transport.exact._DENSE_ENTRIES", 10_000)


def clouds(dim, n=400, m=330):
    rng = np.random.default_rng(dim)
    return [PointSet(rng.normal(size=(k, dim)) + k / n, rng.random(k)).normalized() for k in (n, m)]


def images(shape=(19, 22), spacing=1.0):
    rng = np.random.default_rng(0)
    ramp = np.linspace(0, 1, shape[-1])
    return [PointSet.from_grid(np.maximum(rng.random(shape) - tilt, 0), spacing) for tilt in (ramp, 1 - ramp)]


def assert_proves_itself(result, a, b, p=2):
    """The plan is real and costs `value`, and the potentials are feasible and prove `lower`."""
    table, plan, (f, g) = distances(a.points, b.points, p), result.plan.toarray(), result.potentials
    moved = min(a.total, b.total)
    assert plan.sum() == pytest.approx(moved, rel=1e-12)
    assert (plan.sum(axis=1) <= a.weights + 1e-14).all() and (plan.sum(axis=0) <= b.weights + 1e-14).all()
    assert (plan * table).sum() / moved == pytest.approx(result.value, rel=1e-12)
    assert (f[:, None] + g - table).max() <= 0
    assert not result.partial or (f if a.total > b.total else g).max() <= 0
    assert (a.weights @ f + b.weights @ g) / moved >= result.lower * (1 - 1e-10)


@pytest.mark.parametrize(("dim", "p"), [(2, 2), (2, 1), (2, np.inf), (3, 2), (3, 1.5), (30, 2), (30, 1)])
def test_clouds_agree_with_pot(dim, p):
    a, b = clouds(dim)
    result = emd(a, b, p=p)
    assert (result.value, result.lower) == pytest.approx((pot_emd(a, b, p),) * 2, rel=1e-10)
    assert_proves_itself(pickle.loads(pickle.dumps(result)), a, b, p)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("scale", "shift", "p"), [(1, 1, 2), (1, 1e4, 2), (1e-4, 0, 2), (4, 0, 2), (1, 2, 3)]
)
def test_mass_that_travels_far(dim, scale, shift, p):
    a, b = clouds(dim)
    b = PointSet(scale * b.points + shift, b.weights)
    result = emd(a, b, p=p)
    assert (result.value, result.lower) == pytest.approx((pot_emd(a, b, p),) * 2, rel=1e-10)
    assert_proves_itself(result, a, b, p)


@pytest.mark.parametrize("p", [1 + 1e-9, 1.5, 3, 17.3, 100, 1e4])
@pytest.mark.parametrize("dim", [1, 4, 300])
def test_quick_floors_lie_just_under_the_distances(p, dim):
    rng = np.random.default_rng(0)
    a, b = rng.uniform(-1, 1, (2, 60, dim)) * 10.0 ** -rng.integers(0, 25, (60, 1))
    a[0], a[1], b[1] = b[0], 1, -1
    exact, floors = norm(a[:, None] - b, p), distance_floors(a, b.T.copy(), p, 1.0)
    assert (floors <= exact).all()
    in_range = (exact / 2) ** min(p, 1e3) > 1e-20 if p <= 100 else False
    assert (floors >= exact * (1 - 2e-4))[in_range].all() and (floors >= 0.999 * exact / dim ** (1 / p)).all()


@pytest.mark.parametrize("shared", [False, True])
def test_potentials_when_one_set_is_at_one_place(shared):
    cloud = clouds(2)[0]
    heap = PointSet(np.tile(cloud.points[0] + (not shared), (300, 1)))
    assert_proves_itself(emd(cloud, heap), cloud, heap)
    assert_proves_itself(emd(heap, cloud), heap, cloud)


@pytest.mark.parametrize("sizes", [(1500, 4), (3, 1200)])
@pytest.mark.parametrize("factor", [1, 0.6, 2])
def test_lopsided_sizes_on_the_whole_table(sizes, factor):
    a, b = clouds(2, *sizes)
    b = PointSet(b.points, factor * b.weights)
    result = emd(a, b)
    assert result.lower == pytest.approx(result.value, rel=1e-10)
    assert_proves_itself(result, a, b)


def test_many_dimensions_on_the_whole_table():
    a, b = clouds(700, 67, 50)
    assert emd(a, b).value == pytest.approx(pot_emd(a, b), rel=1e-12)


@pytest.mark.parametrize(("dim", "factor"), [(1, 0.5), (2, 0.5), (2, 3), (30, 3)])
def test_partial_mass(dim, factor):
    a, b = clouds(dim)
    b = PointSet(b.points, b.weights * factor)
    result = emd(a, b)
    assert result.partial and result.lower == pytest.approx(result.value, rel=1e-9)
    assert_proves_itself(result, a, b)


@pytest.mark.parametrize("apart", [0, 2])
def test_a_far_point_does_not_swamp_the_rest(apart):
    a, b = np.random.default_rng(0).normal(size=(2, 300, 2))
    expected = (300 * pot_emd(PointSet(a), PointSet(b)) + apart) / 301
    result = emd(np.r_[a, [[1e16, 0]]], np.r_[b, [[1e16, apart]]])
    proved = sum(side.mean() for side in result.potentials)
    assert (result.value, result.lower, proved) == pytest.approx((expected,) * 3, rel=1e-10)


@pytest.mark.parametrize(
    ("shape", "spacing", "p", "eps"),
    [((19, 22), 0.1, 1, 0), ((19, 22), (2, 1), np.inf, 0), ((19, 22), 1, 2, 5e-3), ((6, 7, 9), 1, np.inf, 0)],
)
def test_images_are_solved_on_their_grid(monkeypatch, shape, spacing, p, eps):
    monkeypatch.setattr(engine, "multiscale", None)
    a, b = images(shape, spacing)
    inked = [
        PointSet(side.points[side.weights > 0][::-1], side.weights[side.weights > 0][::-1]) for side in (a, b)
    ]
    for sets in ((a, b), inked):
        result = emd(*sets, p=p, **({"method": "approximate", "eps": eps} if eps else {}))
        assert (
            result.lower <= pot_emd(a, b, p) <= result.value * (1 + 1e-12) <= (1 + eps + 1e-10) * result.lower
        )
        assert_proves_itself(result, *sets, p)


def test_images_under_l2_stay_exact():
    a, b = images()
    result = emd(a, b, eps=0.5)
    assert (result.value, result.lower) == pytest.approx((pot_emd(a, b),) * 2, rel=1e-10)
    assert_proves_itself(result, a, b)


@pytest.mark.parametrize(
    ("spacing", "p", "eps", "count"),
    [
        ((1, 1), 1, 0, 2),
        ((1, 1), np.inf, 0, 4),
        ((1, 1), 2, 5e-3, 24),
        ((1, 0.6), 3, 0.02, None),
        ((1, 1, 1), 2, 0.1, None),
    ],
)
def test_no_shortest_path_exceeds_the_stencils_detour(spacing, p, eps, count):
    steps, detour = stencil_for(np.array(spacing, dtype=float), p, eps)
    assert count in (None, len(steps)) and detour <= 1 + eps + 1e-13
    cells = np.indices((13, 13) if len(spacing) == 2 else (5, 5, 5)).reshape(len(spacing), -1).T
    table = distances(cells * spacing, cells * spacing, p)
    joined = ((cells[:, None] - cells)[:, :, None] == steps).all(axis=3).any(axis=2)
    assert (dijkstra(coo_array(table * joined), directed=False) <= detour * table).all()


def test_only_a_grid_is_taken_for_one():
    points = images(spacing=0.1)[0].points + 3
    assert lattice_of(points, 1000, 1e-10).shape == (19, 22)
    points[5, 0] += 1e-6
    assert lattice_of(points, 1000, 1e-10) is None


@pytest.mark.parametrize("entry", [emd, ptd])
def test_the_approximate_method_keeps_its_promise(entry):
    a, b = clouds(2, 900, 400)
    result = entry(a, b, method="approximate", eps=0.05)
    assert result.guarantee.factor == 1.05 and result.lower * (1 + 1e-6) < result.value <= 1.05 * result.lower
    assert_proves_itself(result, a, b)


@pytest.mark.parametrize(("sets", "p"), [(clouds(2), 2), (clouds(30), 2), (images(), 1)])
def test_the_gap_closes_and_a_stop_leaves_a_useful_bound(sets, p):
    reports, optimum = (
        [],
        ot.emd2(sets[0].shares, sets[1].shares, distances(sets[0].points, sets[1].points, p)),
    )
    emd(*sets, p=p, progress=reports.append)
    for before, after in itertools.pairwise(reports):
        assert (
            before.lower <= after.lower <= optimum <= after.value * (1 + 1e-12) <= before.value * (1 + 1e-12)
        )
    assert reports[-1].lower > optimum * (1 - 1e-8)
    for last in (0, len(reports) // 2):
        calls = itertools.count()
        stopped = emd(*sets, p=p, progress=lambda _: next(calls) >= last)  # noqa: B023
        assert (stopped.status, stopped.guarantee) == ("interrupted", None)
        assert stopped.lower > 0.7 * optimum
        assert_proves_itself(stopped, *sets, p)


def test_what_cannot_fit_is_refused_at_once(monkeypatch):
    monkeypatch.setattr("emdlab.limits.free_memory", lambda: (1e7, ""))
    with pytest.raises(InputError, match="between 60,000 and 60,000 points needs about"):
        emd(*np.random.default_rng(0).random((2, 60_000, 2)))


def test_a_small_problem_loads_no_sparse_kernel():
    code = "import emdlab, sys; a = emdlab.PointSet([[0, 0], [1, 2], [3, 1]], [1, 0, 1]); "
    code += "emdlab.emd(a, [[1, 1]], method='approximate').potentials; import emdlab.alignment.api; "
    code += "print([name for name in sys.modules if name.startswith('emdlab.transport.sparse')])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
