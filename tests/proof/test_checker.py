"""The checker says no: to every kind of damage, and to the proofs of a prover that is at fault."""

import ast
import io
import json
import shutil
import subprocess
import sys
import tracemalloc
import types
import zipfile
from pathlib import Path

import numpy as np
import pytest

import emdlab
from emdlab.lab.datasets.hunted import KEPT
from emdlab.limits import Budget
from emdlab.proof import checker, tree
from emdlab.proof.checker import Refusal, check_file, check_proof, check_worst_case
from emdlab.proof.question import Question

STORED = Path(__file__).parent / "stored"
RIGID, PLAIN = (dict(np.load(STORED / f"{name}-v1.npz")) for name in ("rigid", "plain"))
SOURCE = Path(checker.__file__).read_text("utf-8")
WORST = KEPT / "reference_point_rigid_2d.json"


@pytest.mark.parametrize("file", sorted(STORED.glob("*-v1.*")), ids=lambda file: file.name)
def test_proofs_of_format_1_are_still_accepted(file):
    assert "optimum" in check_file(file)


def test_the_checker_runs_alone_with_numpy_and_is_short(tmp_path):
    nodes = list(ast.walk(ast.parse(SOURCE)))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.partition(".")[0] for name in names} - sys.stdlib_module_names == {"numpy"}
    assert len(SOURCE.splitlines()) <= 420
    copy = shutil.copy(checker.__file__, tmp_path)
    for file, code, words in ((WORST, 0, "at least 2.307"), (copy, 1, "NOT PROVED")):
        done = subprocess.run([sys.executable, "-I", copy, file], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (code, "") and words in done.stdout


def changed(array, index, value):
    array = np.array(array, float)
    array[index] = value
    return array


def without_last_tree(splits):
    """The splits and the leaves of all first boxes but the last."""
    open_boxes = np.cumsum(np.where(splits < 0, -1, 1))
    end = int(np.argmax(open_boxes == open_boxes[-1] + 1)) + 1
    return {"splits": splits[:end], "leaves": RIGID["leaves"][: (splits[:end] < 0).sum()]}


MIDDLE = (RIGID["lower"] + RIGID["value"]) / 2
DAMAGE = {
    "a raised lower": ({"lower": MIDDLE}, "above the ceiling"),
    "a raised lower and ceiling": ({"lower": MIDDLE, "ceiling": MIDDLE}, "leaf .* does not reach"),
    "lower above value": ({"lower": 2 * RIGID["value"], "ceiling": 9.0}, "above value"),
    "a lowered value": ({"value": MIDDLE}, "the motion and the plan cost"),
    "a raised value": ({"value": 1.001 * RIGID["value"]}, "the motion and the plan cost"),
    "a moved point": ({"b_points": RIGID["b_points"] + 1e-6 * np.eye(6, 2)}, "the motion and the plan cost"),
    "other weights": ({"a_weights": RIGID["a_weights"] * [1.5, 0.5, 1, 1, 1, 1]}, "does not fit the weights"),
    "another total": ({"b_weights": 2 * RIGID["b_weights"]}, "totals differ"),
    "a negative weight": ({"a_weights": changed(RIGID["a_weights"], 0, -1)}, "negative weight"),
    "other labels": ({"a_labels": np.array(list("CCCCCH"))}, "label"),
    "more motions": ({"under": "similarity", "exchanged": False}, "leaf|splits"),
    "fewer motions": ({"under": "translation", "reflections": False}, "no rotation"),
    "another norm": ({"p": 1.0}, "the motion and the plan cost"),
    "a cost without a bound": ({"cost": "hausdorff"}, "out of range"),
    "a missing leaf": ({"leaves": RIGID["leaves"][:-1]}, "leaf is missing"),
    "a spare leaf": ({"leaves": RIGID["leaves"][[*range(len(RIGID["leaves"])), 0]]}, "more leaves"),
    "a missing half": ({"splits": RIGID["splits"][:-1], "leaves": RIGID["leaves"][:-1]}, "not covered"),
    "a missing first box": (without_last_tree(RIGID["splits"]), "not covered"),
    "no boxes": ({"splits": RIGID["splits"][:0], "leaves": RIGID["leaves"][:0]}, "not covered"),
    "a spare box": ({"splits": np.append(RIGID["splits"], -1)}, "more splits"),
    "no such axis": ({"splits": changed(RIGID["splits"], 0, 7)}, "out of range"),
    "endless splits": ({"splits": np.zeros(10**5, np.int8)}, "too deep"),
    "w above 1": ({"leaves": changed(RIGID["leaves"], (0, 0), 1.5)}, "w or mu"),
    "mu below 0": ({"leaves": changed(RIGID["leaves"], (0, 1), -1)}, "w or mu"),
    "huge potentials": ({"leaves": RIGID["leaves"] + np.r_[0, 0, [1e17] * 6]}, "does not reach"),
    "a shear": ({"rotation": RIGID["rotation"] @ [[1, 0.01], [0, 1]]}, "no rotation"),
    "a mirror": ({"rotation": np.diag([-1.0, 1]), "reflections": False}, "reflects"),
    "a scale": ({"scale": 0.9}, "scale 0.9 is not allowed"),
    "a plan with a pair too few": ({"plan": RIGID["plan"][1:]}, "does not fit the weights"),
    "a plan beyond the points": ({"plan": changed(RIGID["plan"], (0, 0), -1)}, "does not exist"),
    "a later format": ({"version": 2}, "format 1"),
    "a pickle": ({"plan": np.array([{}], object)}, "neither numbers nor text"),
    "complex numbers": ({"a_points": RIGID["a_points"] + 0j}, "neither numbers nor text"),
    **{
        f"{bad} in {name}": ({name: changed(entry, (-1,) * entry.ndim, bad)}, f"{name}|split")
        for name, entry in RIGID.items()
        for bad in (np.nan, np.inf)
        if entry.dtype == float and name not in ("p", "scale_range")
    },
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_proof_is_refused_with_its_reason(name, tmp_path):
    np.savez(tmp_path / "proof.npz", **RIGID | DAMAGE[name][0])
    with pytest.raises(Refusal, match=DAMAGE[name][1]):
        check_file(tmp_path / "proof.npz")


def test_integers_that_a_double_would_round_are_refused():
    """These two points are 2 apart, and as doubles 4."""
    question = Question(emdlab.PointSet([[2.0**53]]), emdlab.PointSet([[2.0**53 + 4]]))
    still = emdlab.Similarity.identity(1)
    proof = question.entries | question.answer_entries(still, question.transport_at(still).plan)
    proof |= {"lower": 3.9, "potentials": [0]}
    assert check_proof(proof)
    with pytest.raises(Refusal, match="a double would round"):
        check_proof(proof | {"a_points": [[2**53 + 1]], "b_points": [[2**53 + 3]]})


def test_a_file_cannot_show_numpy_other_points_than_it_shows_the_checker(tmp_path):
    with zipfile.ZipFile(tmp_path / "proof.npz", "w") as archive:
        entries = {f"{name}.npy": entry for name, entry in RIGID.items()}
        for name, entry in ({"b_points": RIGID["a_points"]} | entries).items():
            with archive.open(name, "w") as member:
                np.save(member, entry)
    with pytest.raises(Refusal, match="lacks the suffix"):
        check_file(tmp_path / "proof.npz")


def test_a_weaker_claim_is_accepted():
    assert check_proof(RIGID | {"lower": RIGID["lower"] / 2})


def test_a_plain_proof_rests_on_its_potentials():
    for damage in ({"potentials": 0 * PLAIN["potentials"]}, {"lower": PLAIN["value"]}):
        with pytest.raises(Refusal, match="is shown"):
            check_proof(PLAIN | damage)


@pytest.mark.parametrize("name", sorted(RIGID.keys() - {"scale_range"}))
def test_a_missing_entry_is_named(name, tmp_path):
    np.savez(tmp_path / "proof.npz", **{other: RIGID[other] for other in RIGID.keys() - {name}})
    with pytest.raises(Refusal, match=f"'{name}' is missing"):
        check_file(tmp_path / "proof.npz")


def test_a_truncated_or_absent_file_is_refused(tmp_path):
    for source in (STORED / "rigid-v1.npz", WORST):
        whole = source.read_bytes()
        for size in (0, 10, len(whole) // 2, len(whole) - 3):
            (tmp_path / "cut").write_bytes(whole[:size])
            with pytest.raises(Refusal, match="damaged or unreadable"):
                check_file(tmp_path / "cut")
    with pytest.raises(Refusal, match="No such file"):
        check_file(tmp_path / "absent.npz")


@pytest.mark.parametrize(
    ("name", "shape", "megabytes", "reason"),
    [
        ("a_points", (10**12, 2), 0, "shorter than its header"),
        ("leaves", (10**12, 8), 0, "shorter than its header"),
        ("a_points", (20 * 2**16, 2), 20, "too large"),
        ("leaves", (1, 20 * 2**17), 20, "wrong length"),
        ("leaves", (20 * 2**14, 8), 20, "does not reach"),
    ],
)
def test_an_oversized_file_is_refused_in_little_memory(name, shape, megabytes, reason, tmp_path, monkeypatch):
    monkeypatch.setattr(checker, "MOST_BYTES", 2**24)
    np.savez(tmp_path / "big.npz", **{other: RIGID[other] for other in RIGID.keys() - {name}})
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(tmp_path / "big.npz", "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(f"{name}.npy", header.getvalue() + bytes(megabytes * 2**20))
    tracemalloc.start()
    try:
        with pytest.raises(Refusal, match=reason):
            check_file(tmp_path / "big.npz")
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


FAULTS = {
    "none": ("", ""),
    "no mirror": ("[: 1 + claim.reflections]", "[:1]"),
    "no shifts": ("(self.ceiling if claim.power == 1 else TINY)", "TINY"),
    "no ends of the scale": ("if low < high and end in (low, high)", "if False"),
    "short turns": ("chord = 2 * np.sin(", "chord = 0.3 * np.sin("),
    "no slide": ("np.maximum(in_ball, 0)))", "0))"),
    "a wrong sign": ("w * bend + mu * spread", "w * bend - mu * spread"),
    "a high dual": ("level[:, None], 0) @ mass", "level[:, None], 0) @ mass / 2"),
}


@pytest.fixture(scope="module")
def false_claim():
    """`lower` is above the cost of a real motion. `value` is a poor one's, so only the boxes can tell."""
    rng = np.random.default_rng(4)
    a = rng.random((5, 2))
    b = (a + 0.03 * rng.normal(size=a.shape)) @ [[-1, 0.1], [0.1, 1]]
    question = Question(*map(emdlab.PointSet, (a, b)), "similarity", reflections=True, scale_range=(1.5, 2))
    goal = 1.001 * emdlab.align(a, b, "similarity", eps=0.1, **question.motion_options).value
    poor = emdlab.Similarity(np.eye(2), 1.5, [9, 9])
    entries = question.entries | question.answer_entries(poor, question.transport_at(poor).plan)
    return entries | {"lower": goal, "ceiling": goal, "exchanged": False, "axes": np.zeros(3)}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_false_proof_of_a_faulty_prover_is_refused(fault, false_claim, monkeypatch):
    """The fault is planted in the prover's copy of the bounds. Without one, the search never closes."""
    faulty = types.ModuleType("faulty")
    exec(SOURCE.replace(*FAULTS[fault]), vars(faulty))
    monkeypatch.setattr(tree, "checker", faulty)
    search = tree.ProofTree(faulty.Cover(faulty.Statement(false_claim), false_claim), Budget())
    assert search.grow(4000, np.inf) == ("cell_limit" if fault == "none" else "converged")
    with pytest.raises(Refusal, match=r"leaf|splits"):
        check_proof(false_claim | search.entries())


@pytest.mark.parametrize("file", sorted(KEPT.glob("*.json")), ids=lambda file: file.stem)
def test_every_kept_worst_case_proves_its_ratio_and_no_more(file):
    record = json.loads(file.read_text("utf-8"))
    ratio = float(check_file(file).split(" at least ")[1].split()[0])
    assert ratio == pytest.approx(record["measured"]["ratio"], rel=1e-5)
    proof, swapped = (
        record["proof"],
        {name: record["proof"]["best"][name] for name in ("rotation", "scale", "translation")},
    )
    for damage in (
        {"measured": {"ratio": 1.001 * ratio}},
        {"proof": proof | {"algorithm": proof["algorithm"] | swapped}},
        {"proof": proof | {"best": proof["best"] | {"plan": proof["best"]["plan"][:1]}}},
    ):
        with pytest.raises(Refusal):
            check_worst_case(record | damage)


def test_an_instance_from_before_proofs_is_no_proof():
    with pytest.raises(Refusal, match="holds no proof"):
        check_file(STORED.parents[1] / "lab" / "stored" / "instance-v1.json")
