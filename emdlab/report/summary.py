"""The summary tables as text for people, and their Markdown and LaTeX forms."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from emdlab.digits import rounded_down
from emdlab.findings.columns import is_claimed
from emdlab.findings.markup import as_latex, as_markdown
from emdlab.findings.settings import SIZES, failed, groups, spanned, varying
from emdlab.lab.tables.verdicts import worst

MOST_LINES = 40
"""A longer summary pools the sizes."""
NUMERIC = (
    *("runs", "failed", "least ratio", "median ratio", "worst ratio"),
    *("eps", "bound", "allowance used", "worst found", "median seconds"),
    *("claimed", "pairs", "wins", "ties", "losses", "baseline failed", "ratio", "95% interval", "p"),
)
"""The columns that are set flush right."""


def number(value: Any, digits: int = 4) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e6 else f"{value:.{digits}g}"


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


def _span(low: str, high: str) -> str:
    return high if low == high else f"{low} to {high}"


def _allowance_used(claim: Any) -> str:
    """In percent. The ends are kept apart where the optimum's bracket leaves them a tenth apart or more."""
    if not pd.isna(claim.trials):  # A randomised claim allows some runs any error.
        return "see misses"
    low, high = 100 * claim.allowance_used_lower, 100 * claim.allowance_used
    if pd.isna(high):
        return ""
    if high < 0.01:
        return "< 0.01%"
    if low == math.inf:
        return "inf"
    shown = [number(round(end, 2), 2 if end < 10 else 3 if end < 99 else 4) for end in (low, high)]
    return f"{shown[1] if low > 0.9 * high else _span(*shown)}%"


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
            "claimed": "" if pd.isna(claim.claimed) else claim.claimed,
            "runs": str(claim.runs),
            "failed": str(claim.failed or ""),
            "eps": _span(number(claim.eps_least, 2), number(claim.eps_most, 2)),
            "worst ratio": interval(claim.worst_ratio_lower, claim.worst_ratio),
            "bound": _bound(claim),
            "allowance used": _allowance_used(claim),
            "worst found": "" if pd.isna(claim.worst_found) else rounded_down(claim.worst_found),
            "misses": _misses(claim),
            "worst run": claim.worst_run if claim.verdict == "violated" and pd.notna(claim.worst_run) else "",
            "verdict": claim.verdict,
        }
        for claim in claims.itertuples()
    ]
    return _without_blanks(pd.DataFrame(rows))


def by_paper(summary: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """A summary of claims as one table for each paper."""
    for paper, own in () if summary.empty else summary.groupby("paper", sort=False):
        yield str(paper), _without_blanks(own.drop(columns="paper"))


def runs_summaries(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(experiment): runs_summary(own) for experiment, own in runs.groupby("experiment")}


def runs_summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A line for each algorithm and setting. Where sizes are pooled, their columns show the range."""
    settings = apart = ["algorithm", *varying(runs, ["algorithm"])]
    if len(runs[settings].drop_duplicates()) > MOST_LINES:
        apart = ["algorithm", *varying(runs, ["algorithm"], skip=SIZES)]
    if runs["dataset"].nunique() > 1:
        settings = list(dict.fromkeys(["algorithm", "dataset", *settings]))
    table, claimed = runs[settings].assign(failed=failed(runs)), is_claimed(runs).to_numpy()
    measures = runs[["ratio_lower", "ratio_upper", "bound", "additive", "seconds"]].astype(float)
    below = bool((measures["ratio_upper"] < 1 - 1e-6).any())
    numbers, verdicts, rows = measures.to_numpy(), runs["verdict"].to_numpy(), []
    for _, own in groups(table.reset_index(drop=True), apart):
        lower, upper, bound, additive, seconds = numbers[own.index].T
        least, median, highest = (_ratio(_of(lower, how), _of(upper, how)) for how in (min, np.median, max))
        bounds = "" if _of(bound, min) == math.inf else interval(_of(bound, min), _of(bound, max))
        bounds += f" (+{number(_of(additive, max), 2)})" * bool(bounds and (additive > 0).any())
        row = {
            "runs": str(len(own)),
            "failed": str(own["failed"].sum() or ""),
            "least ratio": least * below,
            "median ratio": median,
            "worst ratio": highest,
            "bound": "claimed " * bool(bounds and claimed[own.index].any()) + bounds,
            "median seconds": number(_of(seconds, np.median), 2),
            "verdict": worst(verdicts[own.index]),
        }
        rows.append({name + " " * (name in row): spanned(own[name]) for name in settings} | row)
    return _without_blanks(pd.DataFrame(rows))


def _ratio(lower: float, upper: float) -> str:
    """With the digits that tell it from 1, where the interval is narrow enough to prove them."""
    excess = abs(upper - 1)
    if 1e-7 < excess < 1e-2 and upper - lower < excess / 2:
        return number(upper, 2 - math.floor(math.log10(excess)) - (upper < 1))
    return interval(lower, upper)


def _of(values: np.ndarray, statistic: Callable[[np.ndarray], Any]) -> float:
    known = values[~np.isnan(values)]
    return float(statistic(known)) if len(known) else math.nan


def _without_blanks(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any()]


def _lines(table: pd.DataFrame) -> list[list[str]]:
    return [[" ".join(str(cell).split()) for cell in line] for line in (table.columns, *table.to_numpy())]


def _headed(tables: pd.DataFrame | Mapping[str, pd.DataFrame]) -> list[tuple[str, pd.DataFrame]]:
    return [("", tables)] if isinstance(tables, pd.DataFrame) else list(tables.items())


def markdown(tables: pd.DataFrame | Mapping[str, pd.DataFrame], note: str = "") -> str:
    """One table, or several by their headings."""

    parts = []
    for heading, table in _headed(tables):
        head, *body = ([as_markdown(cell) for cell in line] for line in _lines(table))
        rule = ["---:" if name in NUMERIC else "---" for name in table.columns]
        parts += [f"## {as_markdown(heading)}\n"] * bool(heading)
        parts.append("".join(f"| {' | '.join(line)} |\n" for line in (head, rule, *body)))
    return "\n".join([*parts, *[f"{as_markdown(note)}\n"] * bool(note)])


def latex(tables: pd.DataFrame | Mapping[str, pd.DataFrame], note: str = "") -> str:
    """A tabular for the booktabs package for each table, and the note as a paragraph."""
    parts = []
    for heading, table in _headed(tables):
        head, *body = (" & ".join(as_latex(cell) for cell in line) + r" \\" for line in _lines(table))
        columns = "".join("r" if name in NUMERIC else "l" for name in table.columns)
        lines = [f"% {' '.join(heading.split())}"] * bool(heading)
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
        parts.append("\n".join([*lines, r"\end{tabular}", ""]))
    small = rf"{{\footnotesize {as_latex(note)}\par}}"
    return "\n".join([*parts, *[f"{small}\n"] * bool(note)])
