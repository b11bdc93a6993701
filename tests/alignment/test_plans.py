import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

from emdlab import PointSet, align
from emdlab.alignment.plans import method, parts, space, tree
from emdlab.alignment.posing import pose
from emdlab.transport.masses import integer_masses
from tests.oracles import pot_emd, random_rotation


def unrelated(n, dim, seed=0):
    return np.random.default_rng([n, dim, seed]).random((2, n, dim))


def best_fit(x, y, shares, scaling):
    """One plan's least cost without a mirror: Procrustes, and then SciPy over all the motion's parameters."""
    dim, x, y = x.shape[1], x - shares @ x, y - shares @ y
    left, _, right = np.linalg.svd((x.T * shares) @ y)
    left[:, -1] *= np.linalg.det(left @ right)

    def cost(vector):
        skew = vector[dim + 1 :].reshape(dim, dim)
        moved = np.exp(scaling * vector[dim]) * y @ (expm(skew - skew.T) @ left @ right).T + vector[:dim]
        return shares @ np.linalg.norm(x - moved, axis=1)

    return cost(start := np.zeros(dim * dim + dim + 1)), lambda: minimize(cost, start).fun


@pytest.mark.parametrize(("n", "dim", "under"), [(5, 4, "rigid"), (5, 3, "similarity"), (4, 4, "similarity")])
def test_it_closes_on_the_best_of_all_pairings(n, dim, under):
    a, b = unrelated(n, dim)
    orders = itertools.permutations(range(n))
    fits = [best_fit(a, b[list(order)], np.full(n, 1 / n), under == "similarity") for order in orders]
    optimum = min(polish() for _, polish in sorted(fits, key=lambda fit: fit[0])[:3])
    result = align(a, b, under)
    assert result.status == "converged"
    assert result.lower <= optimum
    assert result.value <= result.guarantee.factor * result.lower <= 1.001 * optimum


def completed_plans(plans):
    """Every plan that the decisions can reach, with no bound in the way."""
    nodes, limits = tree.empty_tree(10**5), np.zeros((2, 20))
    room = parts.empty_room(len(plans.masses), 20)
    tree.add(nodes, -1, tree.START, 0, 0, 0.0, 0.0)
    for node in itertools.takewhile(lambda node: node < nodes.used[tree.NODES], itertools.count()):
        part, _ = parts.read_part(plans, nodes, node, room, limits)
        if part.complete:
            yield frozenset(map(tuple, room.ends[:, : part.size].T.tolist()))
        else:
            parts.extend_vertex(plans, nodes, node, room, 0.0)


@pytest.mark.parametrize(
    ("first", "second"), [([5, 9, 17], [3, 12, 16]), ([1, 1, 2], [2, 1, 1]), ([3, 3], [2, 2, 2])]
)
def test_each_vertex_of_the_polytope_is_reached_once(first, second):
    n, m = len(first), len(second)
    problem = pose(PointSet(np.eye(4)[:n], first), PointSet(np.eye(4)[:m], second))
    masses = integer_masses(np.array(first, float), np.array(second, float), False)
    expected, sums = set(), np.array([*first, *second])
    for cells in itertools.combinations(itertools.product(range(n), range(n, n + m)), n + m - 1):
        matrix = np.array([[line in cell for cell in cells] for line in range(n + m)], float)
        flows, _, rank, _ = np.linalg.lstsq(matrix, sums)
        if rank == n + m - 1 and flows.min() > -1e-9:
            expected.add(frozenset(cell for cell, flow in zip(cells, flows, strict=True) if flow > 1e-9))
    found = list(completed_plans(space.vertices(problem, masses, (1, 1))))
    assert (set(found), len(found)) == (expected, len(expected))


@pytest.mark.parametrize(("cost", "total"), [("emd", 1), ("ptd", 3), ("emd", 0.6)])
def test_it_closes_with_any_weights(cost, total):
    rng = np.random.default_rng(0)
    a, b = (PointSet(points, rng.random(4) + 0.1).normalized() for points in unrelated(4, 5))
    b = PointSet(b.points, total * b.weights)
    result = align(a, b, cost=cost, eps=1e-2)
    assert result.status == "converged"
    assert result.value <= align(a, b, cost=cost, method="flow_transformation", starts=50).value * 1.01
    if total == 1:
        assert result.value == pytest.approx(pot_emd(a, b.transformed(result.transform), 2))


def test_a_mirror_image_is_told_from_a_copy():
    a = unrelated(6, 4)[0]
    b = a * [1, 1, 1, -1] @ random_rotation(np.random.default_rng(0), 4)
    assert align(a, b, reflections=True).value < 1e-9
    proper = align(a, b, eps=1e-2)
    assert (proper.status, proper.lower > 0.03) == ("converged", True)


def test_a_noisy_copy_of_dozens_gets_a_narrow_bracket():
    rng = np.random.default_rng(0)
    a = rng.random((30, 6))
    b = rng.permutation(a + 0.01 * rng.normal(size=a.shape)) @ random_rotation(rng, 6)
    assert align(a, b, eps=0.02).status == "converged"


@pytest.mark.parametrize(("p", "ratio"), [(1, 1), (np.inf, 2)])
def test_other_norms_are_bounded_through_l2(p, ratio):
    a, b = unrelated(4, 4)
    result = align(a, b, p=p, max_cells=10**6)
    assert result.status == "dimension_limit"
    assert result.lower == pytest.approx(align(a, b).value / ratio, rel=0.02)


def test_every_limit_stops_it_with_a_true_bracket(monkeypatch):
    a, b = unrelated(9, 4)
    monkeypatch.setattr(method, "DEFAULT_CELLS", 20_000)
    monkeypatch.setattr(
        method, "starting_motions", lambda problem, _, all_of=method.starting_motions: all_of(problem, 5)
    )
    seen, default = [], align(a, b)
    assert (default.status, default.lower) == ("dimension_limit", align(a, b).lower)
    for status, limit in {
        "cell_limit": {"max_cells": 5000},
        "memory_limit": {"max_memory": 20_000},
        "time_limit": {"time_limit": 0.05},
        "interrupted": {"progress": lambda now: seen.append(now.lower) or now.lower > 0},
    }.items():
        result = align(a, b, **limit)
        assert (result.status, result.guarantee) == (status, None)
        assert 0 < result.lower < default.value
    assert align(a, b, max_cells=5000).lower < default.lower


def test_in_space_the_bracket_narrows_from_one_search_to_the_next():
    seen = []
    result = align(*unrelated(7, 3), "similarity", max_cells=30_000, progress=seen.append)
    assert result.status == "cell_limit"
    assert 30_000 <= result.stats["cells"] < 31_000
    assert all(old.lower <= new.lower and old.value >= new.value for old, new in itertools.pairwise(seen))
    assert seen[-1].lower <= result.lower * (1 + 1e-9)


def test_its_kernels_are_not_loaded_where_they_are_not_used():
    code = """
import sys, numpy as np, emdlab
a = np.random.default_rng(0).random((20, 3))
emdlab.align(a[:5, :2], a[5:10, :2]), emdlab.align(a[:5], a[:5] + 1), emdlab.align(a, a**2, max_cells=21_000)
assert "emdlab.alignment.plans.branching" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
