"""Independent answers for the tests: POT, a linear program and brute force."""

import itertools

import numpy as np
import ot
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from scipy.stats import special_ortho_group


def distances(a, b, p=2):
    return cdist(a, b, "chebyshev") if p == np.inf else cdist(a, b, "minkowski", p=p)


def pot_emd(a, b, p=2):
    """The EMD between two PointSets of equal total."""
    value, log = ot.emd2(a.shares, b.shares, distances(a.points, b.points, p), numItermax=10**7, log=True)
    assert log["result_code"] == 1
    return value


def lp_transport(cost, first, second):
    """The partial transport problem as the papers state it, per unit of moved mass."""
    n, m = cost.shape
    moved = min(first.sum(), second.sum())
    marginals = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    limits = np.concatenate([first, second]) / moved
    result = linprog(cost.ravel(), A_ub=marginals, b_ub=limits, A_eq=np.ones((1, n * m)), b_eq=[1.0])
    assert result.success
    return result.fun


def cost_of(a, b, cost="emd", p=2):
    """Any of `align`'s costs between two small PointSets where they lie."""
    table = distances(a.points, b.points, p)
    if cost == "ptd" or (cost == "emd" and np.isclose(a.total, b.total)):
        return pot_emd(a, b, p)
    if cost == "emd":
        return lp_transport(table, a.weights, b.weights)
    if cost == "hausdorff":
        return table.min(axis=1).max()
    table = table if len(a) <= len(b) else table.T
    choices = np.array(list(itertools.permutations(range(table.shape[1]), len(table))))
    lengths = table[np.arange(len(table)), choices]
    return (lengths.sum(axis=1) if cost == "matching" else lengths.max(axis=1)).min()


def random_rotation(rng, dim):
    return special_ortho_group.rvs(dim, random_state=rng) if dim > 1 else np.eye(1)
