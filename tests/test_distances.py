import pickle
import subprocess
import sys

import numpy as np
import pytest

from emdlab import PointSet, emd, ptd
from tests.oracles import distances, lp_transport, pot_emd

NORMS = [1, 1.5, 2, 3, np.inf]


@pytest.mark.parametrize("p", NORMS)
@pytest.mark.parametrize("dim", [1, 2, 3, 6])
def test_ptd_agrees_with_pot_and_its_plan_has_that_cost(p, dim):
    rng = np.random.default_rng(dim)
    for n, m in [(1, 1), (1, 9), (3, 40), (17, 12)]:
        a, b = (PointSet(rng.normal(size=(k, dim)), rng.random(k) + 0.01) for k in (n, m))
        result = ptd(a, b, p=p)
        assert result.value == pytest.approx(pot_emd(a, b, p), rel=1e-12)
        assert result.value * (1 - 1e-11) <= result.lower <= result.value
        plan = result.plan.toarray()
        np.testing.assert_allclose(plan.sum(axis=1), a.weights, atol=1e-14)
        np.testing.assert_allclose(plan.sum(axis=0), b.shares * a.total, atol=1e-14)
        assert (plan * distances(a.points, b.points, p)).sum() == pytest.approx(result.value * a.total)


@pytest.mark.parametrize("p", NORMS)
def test_unequal_totals_give_the_partial_emd(p):
    rng = np.random.default_rng(0)
    for n, m, dim in [(2, 20, 2), (20, 2, 1), (6, 7, 3)]:
        a, b = (PointSet(rng.integers(0, 4, (k, dim)), rng.random(k) * (np.arange(k) != 1)) for k in (n, m))
        result = emd(a, b, p=p)
        expected = lp_transport(distances(a.points, b.points, p), a.weights, b.weights)
        assert result.partial
        assert result.value == pytest.approx(expected, abs=1e-9)
        assert result.plan.sum() == pytest.approx(min(a.total, b.total))
        assert (result.plan.sum(axis=1) <= a.weights + 1e-14).all()
        assert (result.plan.sum(axis=0) <= b.weights + 1e-14).all()


@pytest.mark.parametrize("p", NORMS)
def test_closed_forms(p):
    points, shift = np.random.default_rng(1).normal(size=(15, 3)), np.array([0.3, -2.0, 1.0])
    assert emd(points, points + shift, p=p).value == pytest.approx(np.linalg.norm(shift, p))
    mean_distance = np.linalg.norm(points - shift, p, axis=1).mean()
    assert emd(points, shift + 0.4 * (points - shift), p=p).value == pytest.approx(0.6 * mean_distance)


@pytest.mark.parametrize("dim", [1, 2])
def test_a_far_point_does_not_swamp_the_rest(dim):
    a, b = np.zeros((2, 4, dim))
    a[:, 0], b[:, 0] = [0, 2, 4, 1e16], [3, 5, 1, 1e16]
    result = emd(a, b)
    assert (result.value, result.lower) == pytest.approx((0.75, 0.75), rel=1e-10)
    with pytest.raises(ValueError, match="range"):
        emd(PointSet(a, [0.1, 0.2, 0.3, 0.4]), PointSet(b, [0.3, 0.21, 0.09, 0.4]))


@pytest.mark.parametrize("unit", [1e-290, 1e-16, 1e16, 1e290])
def test_any_unit(unit):
    a, b = np.random.default_rng(2).normal(size=(2, 8, 2))
    assert emd(a * unit, b * unit).value / unit == pytest.approx(emd(a, b).value, rel=1e-13)


@pytest.mark.parametrize(("dim", "factor"), [(1, 1), (2, 1), (2, 3)])
def test_the_potentials_are_the_gradient_in_the_weights(dim, factor):
    rng = np.random.default_rng(dim)
    a, b = (
        PointSet(rng.normal(size=(k, dim)), rng.random(k) * (np.arange(k) > 0)).normalized() for k in (7, 9)
    )
    b = PointSet(b.points, factor * b.weights)
    result = emd(a, b)
    f, g = result.potentials
    assert (f[:, None] + g <= distances(a.points, b.points)).all()
    assert a.weights @ f + b.weights @ g == pytest.approx(result.value, rel=1e-12)
    for step in 1e-7 * (np.eye(9) - np.eye(9)[1]):  # The first gives mass to a point that has none.
        changed = emd(a, PointSet(b.points, b.weights + step))
        assert changed.value - result.value == pytest.approx(step @ g, abs=1e-12)


def test_a_stopped_small_solve_leaves_a_useful_bound(monkeypatch):
    monkeypatch.setattr("emdlab.transport.dense._PIVOTS_PER_CALL", 5)
    a, b = np.random.default_rng(3).normal(size=(2, 200, 2))
    stopped, optimum = ptd(a, b, progress=lambda _: True), emd(a, b).value
    assert (stopped.status, stopped.guarantee) == ("interrupted", None)
    assert optimum / 2 < stopped.lower < optimum < stopped.value


def test_results_are_frozen_readable_and_can_be_pickled():
    result = emd([0, 1], [2, 3])
    assert "value=2" in repr(result)
    assert pickle.loads(pickle.dumps(result)).plan.shape == (2, 2)
    with pytest.raises(AttributeError):
        result.plan = None


@pytest.mark.parametrize(
    ("options", "message"),
    [({"p": 0.5}, "p must be"), ({"method": "certifed"}, "'certified'"), ({"delta": 1}, "unknown option")],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        emd([0], [1], **options)


def test_the_mathematics_loads_no_lab_libraries():
    code = "import emdlab, sys; emdlab.emd, emdlab.align; "
    code += "print({'hydra', 'pandas', 'matplotlib'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
