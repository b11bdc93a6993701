import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import emdlab
from emdlab.cli import main
from tests.findings.frames import runs, together

AWKWARD = r"=5% <b>&_{$x$}|ε"


def study():
    """`fine` is the better on a, and `rough`, which has no epsilon, on b."""
    axes = {"dataset": ["a", "b"], "seed": range(7)}
    fine = runs(
        "fine",
        lambda r: 1 + r["epsilon"] * (r["seed"] + 1) ** (r["dataset"] == "b"),
        epsilon=[0.1, 0.2],
        **axes,
    )
    table = together(fine, runs("rough", lambda row: 1.3 + row["seed"] / 100, **axes))
    table.attrs = {
        "algorithms": {
            "fine": {"label": r"Fine $\alpha_1$ & co", "mathtext": True},
            "rough": {"label": AWKWARD},
        },
        "datasets": {"a": {"label": "First"}},
    }
    return table


@pytest.mark.parametrize("statistic", ["median", "mean", "min", "max", "geomean"])
def test_the_cells_are_those_of_a_pivot_table(statistic):
    how = stats.gmean if statistic == "geomean" else statistic
    expected = study().pivot_table("ratio_upper", "algorithm", "dataset", aggfunc=how)
    pd.testing.assert_frame_equal(pd.DataFrame(emdlab.table(study(), statistic=statistic)), expected)


def test_labels_and_the_best_in_markdown_and_latex():
    found = emdlab.table(study(), order=["rough", "b"])
    assert found.to_markdown().splitlines() == [
        "| algorithm | b | First |",
        "| --- | ---: | ---: |",
        r"| =5% \<b\>\&\_{\$x\$}\|ε | **1.330** | 1.330 |",
        r"| Fine $\alpha_1$ \& co | 1.550 | **1.150** |",
        "",
        "Median ratio to the optimum. Pooled over epsilon. The best is marked.",
    ]
    assert r"Fine $\alpha_1$ \& co & $1.550$ & $\mathbf{1.150}$ \\" in found.to_latex()
    assert "<b>&" not in found._repr_html_()


def test_the_best_ratio_is_the_nearest_to_one_and_a_cell_with_failures_is_never_it():
    lucky = runs("lucky", lambda row: 1.0 if row["seed"] else np.nan)
    table = together(runs("above", 1.2), runs("below", 0.5), lucky, runs("broken", np.nan))
    lines = [line.split() for line in repr(emdlab.table(table, columns=None)).splitlines()[1:5]]
    assert lines == [["above", "*1.200"], ["below", "0.5000"], ["broken", "†10"], ["lucky", "1.000", "†1"]]
    assert "*0.500" in repr(emdlab.table(table, value="seconds"))
    assert "*1.20" in repr(emdlab.table(table, value="seconds", best="high"))


def test_an_algorithm_without_the_columns_axis_competes_in_each():
    found = emdlab.table(study(), rows="dataset,epsilon", columns="algorithm", best="low")
    assert found["rough"].tolist() == pytest.approx([1.33] * 4)
    assert [line.count("**1.330**") for line in found.to_markdown().splitlines()[2:6]] == [0, 0, 1, 1]


def test_a_wide_bracket_shows_both_ends():
    assert "1.000 to 1.500" in repr(emdlab.table(runs("mine", 1.5).assign(ratio_lower=1.0)))


def test_uncertainties_in_csv_and_repeats_do_not_narrow_them(tmp_path):
    table = runs("mine", lambda row: row["seed"] ** 2, epsilon=[0.1, 0.2, 0.3])
    values = np.arange(10) ** 2

    def saved(**keys):
        emdlab.table(table, value="seconds", **keys).save(tmp_path / "it.csv")
        return pd.read_csv(tmp_path / "it.csv").iloc[0, 2:].tolist()

    assert saved(statistic="mean", uncertainty="ci") == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    assert saved(statistic="mean", uncertainty="se") == pytest.approx([stats.sem(values)])
    assert saved(uncertainty="ci") == [1, 64]  # The second and the ninth of ten.
    assert saved(uncertainty="range") == [0, 81]
    assert saved(uncertainty="quartiles", filter="epsilon=0.1") == pytest.approx(
        np.quantile(values, [0.25, 0.75])
    )


def test_a_run_that_two_blocks_share_counts_once():
    first = runs("mine", lambda row: row["n"], n=[1, 2, 6], block=["sizes"], seed=[0])
    table = together(first, first.tail(1).assign(block="norms"))
    assert emdlab.table(table, value="value", statistic="mean").iloc[0, 0] == 3


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_awkward_names_and_numbers_compile(tmp_path):
    table = study().assign(seconds=lambda rows: 1e-7 * rows["value"], opt_upper=np.inf)
    table.loc[0, "status"] = "error"
    keys = {"value": ["ratio", "seconds", "optimum"], "uncertainty": "quartiles", "caption": AWKWARD}
    emdlab.table(table, "algorithm", ["dataset", "epsilon"], **keys).save(tmp_path / "it.tex")
    page = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{it}\end{document}"
    (tmp_path / "page.tex").write_text(page)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout[-800:]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--rows algoritm", "did you mean 'algorithm'"),
        ("--value speed", "unknown column 'speed'"),
        ("--rows dataset", "dataset is in both"),
        ("--statistic mode", "unknown statistic 'mode'"),
        ("--uncertainty se", "that of a mean"),
        ("--order fien", "did you mean 'fine'"),
        ("--digits 0", "digits must be"),
        ("--out it.doc", "choose from tex, md, csv"),
    ],
)
def test_bad_input_is_named(words, message, tmp_path, capsys):
    study().to_csv(tmp_path / "runs.csv", index=False)
    assert main(["table", str(tmp_path), *words.split()]) == 2
    assert message in capsys.readouterr().err
