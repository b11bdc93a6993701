"""The manual is true: its examples run, its links lead somewhere, and its claims are the measured ones."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from emdlab.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
NEEDS_A_SHELL = re.compile(r"[|<>*$&]|\.venv")
"""The other commands run in this process, and share one import of the libraries."""


def examples(page):
    """The page's files, Python blocks and command lines, in order. A file starts with its path."""
    for language, body in re.findall(
        r"^```(python|sh|yaml)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if re.match(r"# [\w/]+\.(py|yaml)\n", body):
            yield "file", body
        elif language == "python":
            yield language, body
        elif language == "sh":
            lines = body.replace("\\\n", " ").splitlines()
            yield from (
                (language, line) for line in lines if re.search(r"(^|\| *)(\.venv/bin/)?emdlab ", line)
            )


def page_name(page):
    return str(page.relative_to(ROOT))


def run_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    namespace = {"__name__": "__example__"}
    for language, code in examples(page):
        if language == "file":
            file = Path(code.split()[1])
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, page_name(page), "exec"), namespace)
        elif not NEEDS_A_SHELL.search(code):
            assert main(shlex.split(code, comments=True)[1:]) == 0, code
        else:
            done = subprocess.run(code.replace(".venv/bin/", ""), shell=True, capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize("page", [p for p in PAGES if p != TUTORIAL and any(examples(p))], ids=page_name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    for folder in ("samples", "experiments"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    run_examples(page, tmp_path, monkeypatch)


def test_the_tutorial_leads_from_an_empty_folder_to_a_page_of_a_paper(tmp_path, monkeypatch, capsys):
    run_examples(TUTORIAL, tmp_path, monkeypatch)
    text, printed = TUTORIAL.read_text("utf-8"), " ".join(capsys.readouterr().out.split())
    for block in re.findall(r"^```text\n(.*?)^```", text, re.M | re.S):
        for line in block.splitlines():  # A time and the end of a long command are not repeated.
            assert " ".join(re.split(r" \(in | \.\.\.", line)[0].split()) in printed
    assert b"/MediaBox [ 0 0 244.8 " in Path("errors.pdf").read_bytes()  # 3.4 inches
    if shutil.which("pdflatex"):
        Path("page.tex").write_text(re.search(r"^```latex\n(.*?)^```", text, re.M | re.S)[1])
        log = subprocess.run(
            ["pdflatex", "-halt-on-error", "page"], capture_output=True, input=b"", check=True
        )
        assert b"Overfull" not in log.stdout
    swept, hunted = (
        pd.read_csv(f"{out}/runs.csv").query("algorithm == 'snapped'") for out in ("runs", "worst")
    )
    assert {*swept["verdict"], *hunted["verdict"]} == {"holds"}
    assert hunted["ratio_lower"].max() > 3 * swept["ratio_upper"].max()
    assert len(list(Path("worst/instances").glob("*.png"))) == 1


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_results_give_our_claims_one_name():
    papers = {*pd.read_csv(ROOT / "results" / "claims.csv")["paper"]}
    assert papers == {"Klein-Veltkamp", "Ding-Xu", "van Kreveld et al.", "Brody-Liang-Sun", "emdlab"}


def test_the_readme_s_claims_are_those_of_the_results():
    claims = pd.read_csv(ROOT / "results" / "claims.csv").set_index(["paper", "theorem"])
    lines = [line for line in PAGES[0].read_text("utf-8").splitlines() if "| Theorem" in line]
    assert lines
    paper = None
    for line in lines:
        named, _, theorem, _, eps, found, used, verdict = (cell.strip() for cell in line.split("|")[1:-1])
        paper = named or paper
        (claim,) = claims.loc[[(paper, theorem)]].itertuples()
        assert verdict == claim.verdict
        assert eps == ("" if pd.isna(claim.eps_least) else f"{claim.eps_least:g} to {claim.eps_most:g}")
        if " of " in found:
            assert found == f"{claim.misses:.0f} of {claim.trials:.0f}"
        else:
            assert float(found) == pytest.approx(claim.worst_ratio_lower, rel=2e-3)
            share = 0 if pd.isna(claim.allowance_used_lower) else claim.allowance_used_lower
            assert float(used.rstrip("%") or 0) / 100 == pytest.approx(share, rel=0.1, abs=1e-4)
