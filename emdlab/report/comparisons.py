"""Paired comparisons for people to read: on the terminal, in a file, and in each experiment's report."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from emdlab.errors import InputError
from emdlab.findings.columns import at_fault
from emdlab.findings.comparison import compare
from emdlab.findings.instances import swept_parameters, with_instances
from emdlab.findings.profiles import Reference
from emdlab.findings.settings import varying
from emdlab.findings.sheet import heading, save_as
from emdlab.findings.study import Looks
from emdlab.lab.config.figures import Chart
from emdlab.lab.tables.files import csv_text
from emdlab.report.results import Results
from emdlab.report.summary import latex, markdown, number

_FEWEST_DRAWS = 6
"""With fewer independent pairs the signed-rank test cannot reach p = 0.05."""


def readable(found: pd.DataFrame, looks: Looks) -> pd.DataFrame:
    """What `emdlab.compare` returns, as text with labels. Failures have columns only if there are any."""
    keys = found.columns[: found.columns.get_loc("pairs")]
    shown = {
        key: [heading(key, value, found[key].unique(), looks, bare=True).text for value in found[key]]
        for key in keys
    }
    counts = [
        "pairs",
        "wins",
        "ties",
        "losses",
        *(n for n in ("failed", "baseline_failed") if found[n].any()),
    ]
    shown |= {name.replace("_", " "): found[name].astype(str).tolist() for name in counts}
    shown["ratio"] = [number(ratio) for ratio in found["ratio"]]
    shown["95% interval"] = [
        f"{number(low)} to {number(high)}" if high < float("inf") else ""
        for low, high in zip(found["ratio_low"], found["ratio_high"], strict=True)
    ]
    shown["p"] = [number(p_value, 2) for p_value in found["p_value"]]
    return pd.DataFrame(shown)


def explained(found: pd.DataFrame, runs: pd.DataFrame, baseline: str, value: str, looks: Looks) -> str:
    """The sentences under a comparison: what it compares, and what a reader might overlook."""
    runs = with_instances(runs)
    label = heading("algorithm", baseline, runs["algorithm"].unique(), looks, bare=True).text
    subject = "time" if value == "seconds" else value
    parts = [
        f"Each algorithm's {subject} against that of {label}, on the same instances. "
        f"A win is a lower {subject}, and the ratio is the geometric mean."
    ]
    parts += [f"The p-values are corrected for {len(found)} comparisons."] * (len(found) > 1)
    if pooled := [name for name in swept_parameters(runs) if name not in found]:
        parts.append(f"Runs on one instance are averaged over {', '.join(pooled)}.")
    if found["unrated"].any():
        parts.append("A failed run loses. The ratio leaves out pairs with a failure, or with one value of 0.")
    if (fewest := found["draws"].min()) < _FEWEST_DRAWS:
        parts.append(f"Independent draws: as few as {fewest}, which prove little; add seeds.")
    if value in ("value", "ratio") and has_estimates(runs):
        parts.append(
            "Some values are estimates below the optimum, where lower is no better; compare their error."
        )
    return " ".join(parts)


def has_estimates(runs: pd.DataFrame) -> bool:
    return "ratio_upper" in runs and bool(((runs["ratio_upper"] < 1 - 1e-6) & ~at_fault(runs)).any())


def save_comparison(
    found: pd.DataFrame, shown: pd.DataFrame, explanation: str, file: str | os.PathLike[str]
) -> None:
    """CSV has the numbers in full, and the others the text that is `shown`."""
    forms = {"tex": lambda: latex(shown, explanation), "md": lambda: markdown(shown, explanation)}
    save_as(Path(file), {**forms, "csv": lambda: csv_text(found)})


def comparable(results: Results) -> pd.DataFrame:
    """The runs of those algorithms that share an instance with another. Checks of a lemma solve nothing."""
    runs = results.attempts.reset_index(drop=True)
    problems = runs["algorithm"].map(lambda name: results.algorithms.get(name, {}).get("problem"))
    # The stores of earlier releases name no problems. There a check is a run that no optimum was sought for.
    runs = runs[(problems != "check") & (problems.notna() | runs["opt_status"].notna())]
    if runs.empty:
        return runs
    runs = with_instances(runs).drop(columns="draw")
    contested = runs.groupby("instance")["algorithm"].transform("nunique") > 1
    return runs[runs["algorithm"].isin(runs["algorithm"][contested])]


class Compared(NamedTuple):
    """One comparison of the report."""

    value: str
    found: pd.DataFrame
    shown: pd.DataFrame
    explanation: str


def comparisons_of(results: Results, notes: Mapping[str, Any]) -> Iterator[Compared]:
    """One experiment's algorithms against its first, for their answers and for their time.

    Algorithms that share no instance with that one are compared among themselves. The baseline is never
    chosen by the results, since that would bias the p-values.
    """
    runs = comparable(results)
    while runs["algorithm"].nunique() > 1:
        names = sorted(runs["algorithm"].unique())
        baseline = notes["baseline"] if notes.get("baseline") in names else names[0]
        shared = runs["instance"].isin(runs["instance"][runs["algorithm"] == baseline])
        together = runs["algorithm"].isin(runs["algorithm"][shared])
        own, runs = runs[shared], runs[~together]
        by = [*(["dataset"] * (own["dataset"].nunique() > 1)), *swept_parameters(own)]
        by += [name for name in varying(own, ["algorithm", *by]) if name in ("under", "cost")]
        for value in ("error" if has_estimates(own) else "value", "seconds"):
            try:
                found = compare(own, baseline, value, by)
            except InputError:  # Such as an algorithm without any optimum beside estimates.
                continue
            explanation = explained(found, own, baseline, value, results.looks)
            yield Compared(
                value, found.assign(baseline=baseline), readable(found, results.looks), explanation
            )


PROFILE_CAPTION = (
    "Performance profiles: the share of instances on which each algorithm is within a factor of the"
    " optimum or of the best. Higher is better, and a failed run is within no factor."
)


def profile_figure(results: Results) -> Figure | None:
    """The profiles of an experiment's values and times, if two of its algorithms share an instance."""
    from emdlab.report.profile_plot import profiles_figure

    runs = comparable(results)
    if runs.empty or at_fault(runs).all():
        return None
    rated = runs["ratio_upper"][~at_fault(runs)] < float("inf")
    panels: list[tuple[str, Reference]] = [
        ("value", "optimum" if rated.all() else "best"),
        ("seconds", "best"),
    ]
    if has_estimates(runs):  # The lowest estimate is not the best.
        panels[0] = ("value", "optimum")
    elif (runs["value"] < 0).any():
        del panels[0]
    return profiles_figure(runs, results.looks, panels, Chart())
