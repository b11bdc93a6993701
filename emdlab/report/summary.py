"""The summary tables as text for people, and their Markdown and LaTeX forms."""

import math
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from emdlab.digits import rounded_down
from emdlab.lab.tasks import FAILURES
from emdlab.lab.verdicts import worst

NUMERIC = ("runs", "failed", "worst ratio", "median ratio", "bound", "worst found", "median seconds")
"""The columns that are set flush right."""


def number(value: Any, digits: int = 4) -> str:
    return "" if pd.isna(value) else f"{value:.{digits}g}"


def interval(lower: float, upper: float) -> str:
    """One number where the two ends agree to within half a percent, and then the upper."""
    if pd.isna(upper) or math.isclose(lower, upper, rel_tol=5e-3):
        return number(upper)
    return f"{number(lower)} to {number(upper)}"


def _bound(claim: Any) -> str:
    if claim.bound == math.inf and not pd.isna(claim.at_least):
        return f">= {number(claim.at_least)}"
    text = (
        number(claim.bound)
        if pd.isna(claim.at_least)
        else f"{number(claim.at_least)} to {number(claim.bound)}"
    )
    return f"{text} (+{number(claim.additive, 2)})" if claim.additive > 0 else text


def _misses(claim: Any) -> str:
    if pd.isna(claim.trials):
        return ""
    rate = f"rate <= {number(claim.miss_rate_upper, 2)}, allowed {number(claim.failure_probability, 2)}"
    return f"{claim.misses:.0f} of {claim.trials:.0f} ({rate})"


def claims_summary(claims: pd.DataFrame) -> pd.DataFrame:
    """claims.csv for reading. Columns with nothing in them are left out."""
    rows = [
        {
            "paper": claim.paper,
            "claim": claim.claim,
            "theorem": "" if pd.isna(claim.theorem) else claim.theorem,
            "proven": "" if pd.isna(claim.proven) else claim.proven,
            "runs": str(claim.runs),
            "worst ratio": interval(claim.worst_ratio_lower, claim.worst_ratio),
            "bound": _bound(claim),
            "worst found": "" if pd.isna(claim.worst_found) else rounded_down(claim.worst_found),
            "misses": _misses(claim),
            "verdict": claim.verdict,
        }
        for claim in claims.itertuples()
    ]
    return _without_blanks(pd.DataFrame(rows))


def by_paper(summary: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """A summary of claims as one table for each paper."""
    for paper, own in () if summary.empty else summary.groupby("paper", sort=False):
        yield str(paper), _without_blanks(own.drop(columns="paper"))


def runs_summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A line for each experiment and algorithm."""
    rows = []
    for (experiment, algorithm), own in runs.groupby(["experiment", "algorithm"]):
        measured = own[["ratio_lower", "ratio_upper", "bound", "seconds"]].astype(float)
        least, most = measured["bound"].min(), measured["bound"].max()
        rows.append(
            {
                "experiment": experiment,
                "algorithm": algorithm,
                "runs": str(len(own)),
                "failed": str(own["status"].isin(FAILURES).sum() or ""),
                "median ratio": interval(*(_median(measured[end]) for end in ("ratio_lower", "ratio_upper"))),
                "worst ratio": interval(measured["ratio_lower"].max(), measured["ratio_upper"].max()),
                "bound": "" if least == math.inf else interval(least, most),
                "median seconds": number(_median(measured["seconds"]), 2),
                "verdict": worst(own["verdict"]),
            }
        )
    return _without_blanks(pd.DataFrame(rows))


def _median(values: pd.Series) -> float:
    return float(values.median()) if values.notna().any() else math.nan


def _without_blanks(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any()]


def _lines(table: pd.DataFrame) -> list[list[str]]:
    return [[" ".join(str(cell).split()) for cell in line] for line in (table.columns, *table.to_numpy())]


def markdown(table: pd.DataFrame) -> str:
    def escaped(text: str) -> str:
        # An underscore inside a word starts no emphasis.
        return re.sub(r"[\\`*\[\]<>|&$~!#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    head, *body = ([escaped(cell) for cell in line] for line in _lines(table))
    rule = ["---:" if name in NUMERIC else "---" for name in table.columns]
    return "".join(f"| {' | '.join(line)} |\n" for line in (head, rule, *body))


_LATEX = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        **{letter: f"{{{letter}}}" for letter in "[]*"},  # After a row's end these would be its options.
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def latex(table: pd.DataFrame) -> str:
    """A tabular for the booktabs package."""
    head, *body = (" & ".join(cell.translate(_LATEX) for cell in line) + r" \\" for line in _lines(table))
    columns = "".join("r" if name in NUMERIC else "l" for name in table.columns)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])
