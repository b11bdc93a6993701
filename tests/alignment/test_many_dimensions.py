"""Near copies are found in many dimensions, where the motion step is a Procrustes fit."""

import numpy as np
import pytest

import emdlab
from emdlab import InputError, Similarity
from emdlab.alignment.fitting import Freedom, fit_by_procrustes, fitted
from emdlab.transport.scorer import Pairs
from tests.alignment.test_w2 import copy_of


@pytest.mark.parametrize(
    ("n", "dim", "options"),
    [
        (60, 10, {}),
        (60, 10, {"cost": "w2"}),
        (60, 10, {"p": 1}),
        (60, 10, {"under": "similarity"}),
        (30, 100, {}),
        (30, 100, {"cost": "w2"}),
    ],
)
def test_a_near_copy_is_found(n, dim, options):
    a, b, back = copy_of(n, dim, 0.05)
    found = emdlab.align(a, b, max_cells=1, **options)
    partners = np.linalg.norm(a[:, None] - back.apply(b), axis=2).argmin(axis=1)
    assert (found.plan.toarray().argmax(axis=1) == partners).all()
    assert (
        found.lower
        <= found.value
        <= 1.02 * np.linalg.norm(a - back.apply(b)[partners], options.get("p", 2), 1).mean()
    )


def test_few_points_in_many_dimensions_are_proved():
    a, b = np.random.default_rng(0).normal(size=(2, 4, 4))
    wide = emdlab.align(*(np.pad(side, ((0, 0), (0, 296))) for side in (a, b)))
    assert wide.status == "converged" and wide.value == pytest.approx(emdlab.align(a, b).value, rel=2e-3)


@pytest.mark.parametrize(
    "freedom", [Freedom(True, True, 0.5, 2), Freedom(False, True, 1, 1), Freedom(True, False, 1, 1)]
)
def test_both_motion_steps_reach_one_minimum(freedom):
    xs, ys = np.random.default_rng(1).normal(size=(2, 20, 4))
    ys, pairs = xs + 0.3 * ys, Pairs(np.arange(20), np.arange(20), np.full(20, 0.05))
    motion = start = Similarity.identity(4)
    for _ in range(20):
        motion, _ = fit_by_procrustes(xs, ys, 2.0, freedom, motion, pairs, 1.0, 0.0)
    assert motion.apply(ys) == pytest.approx(
        fitted(xs, ys, 2.0, freedom, start, pairs)[0].apply(ys), abs=1e-3
    )


def test_a_descent_stops_when_told():
    a, b = np.random.default_rng(2).normal(size=(2, 50, 50))
    found = emdlab.align(a, b, method="flow_transformation", starts=99, progress=lambda now: True)
    assert found.status == "interrupted" and found.stats["solves"] == 1


def test_a_rotation_that_cannot_fit_is_refused():
    with pytest.raises(InputError, match="1,000,000 dimensions needs"):
        emdlab.align(np.zeros((1, 10**6)), np.ones((1, 10**6)))
