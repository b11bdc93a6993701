"""A few points against thousands."""

import numpy as np
import pytest
from scipy.optimize import minimize

import emdlab
from emdlab.transport.masses import integer_masses
from emdlab.transport.simplex import empty_basis, restore, solve, start
from emdlab.transport.wide import wide_basis
from tests.transport.test_simplex import assert_strongly_feasible_tree, random_weights


@pytest.mark.parametrize("weights", ["uniform", "integer", "real"])
@pytest.mark.parametrize("rows", [1, 2, 5])
def test_a_wide_basis_is_a_valid_start_and_optimal_for_two_rows(weights, rows):
    rng = np.random.default_rng(0)
    supply = integer_masses(*(random_weights(rng, count, weights) for count in (rows, 200)), False).supply
    cost, basis, usual = rng.random((rows, 200)), empty_basis(supply), empty_basis(supply)
    basis.parent[:], basis.order[:] = wide_basis(supply, cost)
    restore(basis)
    assert_strongly_feasible_tree(basis, rows)
    start(usual, cost)
    first, best = solve(basis, cost, 0).value, solve(usual, cost, 10**6).value
    assert solve(basis, cost, 10**6).value == pytest.approx(best, rel=1e-12)
    assert rows > 2 or first == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("turned", [False, True])
def test_one_point_against_thousands_costs_the_mean_distance_to_their_median(turned):
    many = np.random.default_rng(0).random((4000, 2)) ** 3
    optimum = minimize(lambda x: np.linalg.norm(many - x, axis=1).mean(), many.mean(axis=0)).fun
    result = emdlab.align(*([[7.0, 7.0]], many)[:: -1 if turned else 1], "translation")
    assert result.lower <= optimum <= result.value + 1e-8
    assert result.status == "converged" and result.value <= 1.001 * result.lower


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("options", [{}, {"keep": 0.8}, {"by_label": True}, {"p": 1}])
def test_a_search_finds_the_same_bracket_from_a_wide_basis(options, turned, monkeypatch):
    rng = np.random.default_rng(1)
    sets = [emdlab.PointSet(rng.random((n, 2)), labels=np.arange(n) % 2) for n in (2, 400)]
    sets = sets[:: -1 if turned else 1]
    usual = emdlab.align(*sets, "translation", **options)
    monkeypatch.setattr("emdlab.transport.wide._LEAST_COLUMNS", 0)
    wide = emdlab.align(*sets, "translation", **options)
    assert wide.status == "converged" and wide.lower <= usual.value and usual.lower <= wide.value


def test_a_proof_that_starts_from_a_wide_basis_checks(monkeypatch):
    monkeypatch.setattr("emdlab.transport.wide._LEAST_COLUMNS", 0)
    rng = np.random.default_rng(2)
    proof = emdlab.prove(rng.random((2, 2)), rng.random((200, 2)), "translation", eps=0.05)
    assert proof.status == "converged" and proof.check()
