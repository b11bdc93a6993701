"""`prove` brackets the optimum that `align` brackets, in a file that the checker accepts."""

import itertools
import math

import numpy as np
import ot
import pytest
from scipy.spatial.distance import cdist

import emdlab
from emdlab import InputError, PointSet
from emdlab.proof import api
from emdlab.proof.checker import check_file


def copy_of(n, dim, seed=0, noise=0.03):
    rng = np.random.default_rng(seed)
    a = rng.random((n, dim))
    turn = np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    turn[0] *= np.sign(np.linalg.det(turn))
    return a, (a + noise * rng.normal(size=a.shape)) @ turn + 3


def saved_and_checked(proof, folder):
    proof.save(folder / "proof.npz")
    assert check_file(folder / "proof.npz").startswith(f"{proof.lower} <= optimum <= {proof.value}\n")
    return np.load(folder / "proof.npz", allow_pickle=False)


A, B = copy_of(6, 2)
WEIGHTS, LABELS = np.array([1, 0, 2, 3, 1, 5]), list("CCHHON")
WEIGHTED = PointSet(A, WEIGHTS), PointSet(B, WEIGHTS)
LABELLED = PointSet(A, labels=LABELS), PointSet(B, labels=LABELS[::-1])
CASES = {
    "translation in space": (*copy_of(6, 3), "translation", {}),
    "a line": (*copy_of(5, 1), "similarity", {"reflections": True}),
    "rigid": (A, B, "rigid", {"eps": 1e-6}),
    "rigid in space": (*copy_of(5, 3), "rigid", {"eps": 0.2}),
    "mirrored": (A, B * [-1, 1], "rigid", {"reflections": True}),
    "rotation": (A, B, "rotation", {}),
    "similarity": (A, 7 * B, "similarity", {}),
    "at an end of the scales": (A, B, "similarity", {"scale_range": (1.5, 2)}),
    "weights": (*WEIGHTED, "rigid", {}),
    "ptd": (WEIGHTED[0], B[:4], "rigid", {"cost": "ptd"}),
    "a lighter a": (PointSet(A[:4], np.ones(4)), PointSet(B, np.ones(6)), "rigid", {}),
    "one point": (A[:1], B, "rigid", {}),
    "w2": (*WEIGHTED, "similarity", {"cost": "w2"}),
    "labels": (*LABELLED, "rigid", {"by_label": True}),
    "w2 with labels": (*LABELLED, "rigid", {"by_label": True, "cost": "w2"}),
    "keep": (A, B, "rigid", {"keep": 0.8}),
    "a stray label": (
        LABELLED[0],
        PointSet(B, labels=list("CCHHOS")),
        "rigid",
        {"keep": 5 / 6, "by_label": True},
    ),
    "far away": (A + 1e6, B - 1e5, "rigid", {}),
    "tiny": (A * 1e-200, B * 1e-200, "rigid", {}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_proof_closes_on_the_optimum_of_align(name, tmp_path):
    a, b, under, options = CASES[name]
    options = {"eps": 0.01, **options}
    proof, found = emdlab.prove(a, b, under, **options), emdlab.align(a, b, under, **options)
    assert proof.status == "converged"
    assert 0 < proof.lower <= found.value <= proof.value <= (1 + options["eps"]) * proof.lower
    assert proof.value == pytest.approx(found.value, rel=1e-6)
    saved_and_checked(proof, tmp_path)


@pytest.mark.parametrize(("dim", "p"), [(1, 2), (2, 1), (7, 1.5), (40, 2), (3, math.inf)])
def test_without_a_motion_it_is_the_emd_of_pot(dim, p, tmp_path):
    rng = np.random.default_rng(dim)
    a, b = (PointSet(rng.normal(size=(n, dim)), rng.dirichlet(np.ones(n))) for n in (9, 14))
    proof = emdlab.prove(a, b, under=None, p=p)
    exact = ot.emd2(np.array(a.weights), np.array(b.weights), cdist(a.points, b.points, "minkowski", p=p))
    assert exact * (1 - 1e-9) <= proof.lower <= exact <= proof.value <= exact * (1 + 1e-9)
    archive = saved_and_checked(proof, tmp_path)
    assert (archive["a_points"] == a.points).all() and (archive["b_weights"] == b.weights).all()
    assert (archive["lower"], archive["value"]) == (proof.lower, proof.value)


@pytest.mark.parametrize("power", [1, 2])
def test_labels_without_a_motion_against_every_pairing(power, tmp_path):
    table = np.where(np.equal.outer(LABELS, LABELS[::-1]), cdist(A, B) ** power, np.inf)
    exact = min(table[range(6), order].mean() for order in itertools.permutations(range(6))) ** (1 / power)
    proof = emdlab.prove(*LABELLED, None, cost=("emd", "w2")[power - 1], by_label=True)
    assert exact * (1 - 1e-9) <= proof.lower <= exact <= proof.value
    saved_and_checked(proof, tmp_path)


def test_keep_without_a_motion_is_the_partial_transport_of_pot(tmp_path):
    proof = emdlab.prove(A, B, None, keep=0.7)
    exact = ot.partial.partial_wasserstein2(np.ones(6) / 6, np.ones(6) / 6, cdist(A, B), m=0.7) / 0.7
    assert (proof.lower, proof.value) == pytest.approx((exact, exact), rel=1e-9)
    saved_and_checked(proof, tmp_path)


@pytest.mark.parametrize(("under", "cost"), [(None, "emd"), ("rigid", "emd"), ("similarity", "w2")])
def test_congruent_sets_end_at_rounding(under, cost, tmp_path):
    proof = emdlab.prove(*(copy_of(6, 2, noise=0) if under else (A, A)), under, cost=cost)
    assert proof.status == "converged" and proof.lower == 0 and proof.value < 1e-9
    saved_and_checked(proof, tmp_path)


def test_a_stopped_proof_shows_what_it_has(tmp_path):
    a, b = np.random.default_rng(0).random((2, 12, 2))
    proof = emdlab.prove(a, b, eps=1e-6, max_cells=300)
    assert proof.status == "cell_limit" and proof.result.guarantee is None
    assert 0 < proof.lower < proof.value / 1.001
    saved_and_checked(proof, tmp_path)
    for status, limit in {
        "interrupted": {"progress": lambda progress: progress.lower > 0},
        "time_limit": {"time_limit": 1e-6},
        "memory_limit": {"max_memory": 1},
    }.items():
        proof = emdlab.prove(a, b, **limit)
        assert proof.status == status
        saved_and_checked(proof, tmp_path)


def test_threads_do_not_change_a_proof():
    one, two = (emdlab.prove(*copy_of(8, 3), eps=0.3, n_jobs=n_jobs).entries for n_jobs in (1, 2))
    assert len(one["leaves"]) > 1000 and np.array_equal(one["leaves"], two["leaves"])


@pytest.mark.parametrize(
    ("sets", "options", "named"),
    [
        ((A, B), {"p": 1}, "p=1"),
        ((A, B), {"cost": "bottleneck"}, "bottleneck"),
        ((A, B), {"cost": "hausdorff", "under": None}, "hausdorff"),
        (copy_of(5, 4), {}, "3 dimensions"),
        (copy_of(2000, 2), {}, "pairs of points"),
        ((A, emdlab.SimplexSet([[[0, 0], [1, 1]]])), {"under": None}, "SimplexSet"),
        ((A, B), {"under": None, "reflections": True}, "reflections needs a motion"),
        ((A, B), {"under": "affine"}, "affine"),
    ],
)
def test_what_is_not_covered_is_refused_before_any_work(sets, options, named, monkeypatch):
    monkeypatch.setattr(api, "measure", None)
    with pytest.raises(InputError, match=named):
        emdlab.prove(*sets, **options)


def test_a_file_that_cannot_be_written_is_an_error(tmp_path):
    with pytest.raises(InputError, match="writing failed"):
        emdlab.prove(A, B, None).save(tmp_path / "missing" / "proof.npz")
