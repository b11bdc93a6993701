"""The report on the papers: what it opens with, what it folds away, and what it leaves out."""

import re

import pytest

from emdlab.cli import main

EXPERIMENTS = "experiment=kv_translation,kv_lemmas,bls_cuts,bls_accuracy,bls_space"
ALGORITHMS = "algorithm=reference_point,kv_first_moments,random_cut,paper_sketch,sketch_space"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("overview")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("emdlab.report.publish._plates", lambda *_: [])
        datasets = "dataset=kv_tight_rigid,terrain,circle_von_mises,none"
        assert (
            main(
                ["reproduce", EXPERIMENTS, ALGORITHMS, datasets, "seed=0", "norm=2", "n_jobs=1", f"out={out}"]
            )
            == 0
        )
    return out


def test_the_main_bounds_come_before_the_contents_and_the_lemmas_are_folded(folder):
    source = (folder / "report.html").read_text(encoding="utf-8")
    landmarks = ["Theorem 4.1<", "c is the quality", "<h2>Contents", 'id="paper-0">Klein', 'id="growth"']
    assert (places := [source.index(text) for text in landmarks]) == sorted(places)
    assert "Lemma 4.16" in source
    claims = source[: source.index('id="growth"')]
    assert "Lemma 4.16" not in re.sub("<details>.*?</details>", "", claims, flags=re.S)


def test_a_randomised_claim_counts_its_misses(folder):
    rows = (folder / "report.html").read_text(encoding="utf-8").splitlines()
    (row,) = [row for row in rows if "one uniformly random cut" in row]
    assert re.search(r">\d of 1 trials missed; 90% may<", row)


def test_reproduce_writes_the_growth_and_no_summary(folder):
    names = {file.name for file in folder.iterdir()}
    assert {"growth.csv", "claims.tex"} <= names and not {"summary.tex", "summary.md"} & names
    assert "median seconds" not in (folder / "report.html").read_text(encoding="utf-8")
