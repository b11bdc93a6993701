"""The report's tables of claims, of their worst runs, and of the growth of the work."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from emdlab.findings.settings import spelled, varying
from emdlab.lab.tables import OWN, Tables
from emdlab.lab.tables.verdicts import TOLERANCE
from emdlab.report import markup
from emdlab.report.markup import Html, Picture
from emdlab.report.summary import claims_summary, interval, number

KEY = f"""<dl>
<dt>ratio</dt><dd>An answer's cost over the optimum. The optimum lies between a proved lower bound and the
cost of a real solution, so a ratio is an interval. It is shown as one number if its ends agree to 0.5%.</dd>
<dt>proven, and bound</dt><dd>The claim's formula, and its value for the run with the worst ratio. Here d is
the dimension, n and m count the objects of the two sets, and eps is the accuracy that was asked for.</dd>
<dt>claimed</dt><dd>A formula that an algorithm's own file states. It is tested here, but not proved.</dd>
<dt>how close</dt><dd>The largest share of the allowed error that any run used. A ratio of 1.5 under a bound
of 2 uses 50%. A randomised claim lets a share of the trials miss its bound, so its worst ratio may lie above
it. For such a claim the misses are counted, in the setting that came nearest to the allowed share.</dd>
<dt>verdict</dt><dd>A claim <b>holds</b> if every run is within its bound against the optimum's lower end. It
is <b>violated</b> if a run passes the bound against the upper end, and <b>undecided</b> if a bracket is too
wide to tell. An <b>expected failure</b> is false as printed, and has its counterexample. A randomised claim
is judged by a 95% Clopper-Pearson interval on the share of misses. Comparisons allow rounding of
{TOLERANCE:g} times the size of the data.</dd>
</dl>"""
QUALITY = """<p><small>In these bounds c is the quality of the reference point: the reference points of two
sets are at most c times their EMD apart. The runs use the centre of mass, which has c = 1.</small></p>"""

_REPEATS = ("kv_theorem_3_", "kv_theorem_5_")
"""Klein and Veltkamp's Section 3 prepares the algorithms, and Section 5 repeats each theorem for the PTD."""


def claim_rows(tables: Tables, pictures: Sequence[Picture], sections: Mapping[str, str]) -> pd.DataFrame:
    """A row of text for each claim, indexed by its key. `sections` has each experiment's anchor."""
    claims = tables.claims
    if claims.empty:
        return pd.DataFrame(columns=["paper", "claim", "verdict"])
    text = claims_summary(claims).to_dict("records")
    experiment_of = dict(zip(tables.runs["run"], tables.runs["experiment"], strict=True))
    rows = [
        {
            "paper": claim.paper,
            "claim": shown.get("theorem") or claim.claim,
            "statement": claim.statement,
            **{
                name: shown.get(name, "")
                for name in ("proven", "claimed", "runs", "failed", "eps", "bound", "worst ratio")
            },
            "how close": _how_close(claim, shown.get("allowance used", "")),
            "verdict": claim.verdict,
            "see": _links(claim, experiment_of.get(claim.worst_run), pictures, sections),
        }
        for claim, shown in zip(claims.itertuples(), text, strict=True)
    ]
    return pd.DataFrame(rows, index=claims["claim"])


def _how_close(claim: Any, used: str) -> str:
    if pd.isna(claim.trials):
        return used
    allowed = 100 * claim.failure_probability
    return f"{claim.misses:,.0f} of {claim.trials:,.0f} trials missed; {allowed:.3g}% may"


def _links(
    claim: Any, experiment: str | None, pictures: Sequence[Picture], sections: Mapping[str, str]
) -> Any:
    """To the figure that names the claim, or else to the experiment of its worst run; and to that run."""
    if experiment is None:
        return ""
    named = [picture for picture in pictures if claim.claim in picture.claims]
    if own := named or [picture for picture in pictures if picture.experiment == experiment]:
        first = markup.link(f"figure-{own[0].name}", "figure")
    else:
        first = markup.link(sections[experiment], "experiment")
    return Html(f"{first}, {markup.link(f'run-{claim.worst_run}', 'worst run')}")


def claims_table(rows: pd.DataFrame, *, without: Sequence[str] = ("paper",)) -> str:
    return markup.table(rows.loc[:, (rows != "").any()].drop(columns=list(without), errors="ignore"))


def claims_of_one_paper(rows: pd.DataFrame) -> str:
    """The theorems, and under them the supporting results, folded away unless one is in doubt."""
    supporting = rows["claim"].str.startswith(("Lemma", "Example")) | rows.index.str.startswith(_REPEATS)
    supporting &= (rows["verdict"] == "holds") & (rows["paper"] != OWN) & (not supporting.all())
    parts = [claims_table(rows[~supporting])]
    if supporting.any():
        title = f"Lemmas and further results that hold: {supporting.sum()}"
        parts.append(markup.folded(title, claims_table(rows[supporting])))
    return "\n".join([*parts, quality_note(rows)])


def quality_note(rows: pd.DataFrame) -> str:
    return QUALITY * any("c + 1" in proven for proven in rows.loc[rows["paper"] != OWN, "proven"])


def worst_runs_table(tables: Tables) -> str:
    """Each run that is some claim's worst, with the settings that tell it from its experiment's others."""
    runs, rows = tables.runs, []
    theorems = tables.claims["theorem"].astype(object)  # A column of blanks alone is one of numbers.
    named = tables.claims.assign(name=theorems.where(theorems.notna(), tables.claims["claim"]))
    claims = named.groupby("worst_run", sort=False)["name"].agg("; ".join)
    for experiment, own in runs.groupby("experiment"):
        worst = own[own["run"].isin(claims.index)].drop_duplicates("run").to_dict("records")
        settings = ["dataset", *varying(own, ["algorithm", "dataset"]), "record", "seed"] if worst else []
        for run in worst:
            known = [name for name in dict.fromkeys(settings) if pd.notna(run.get(name))]
            rows.append(
                {
                    "run": Html(f'<code id="run-{escape(run["run"])}">{escape(run["run"])}</code>'),
                    "worst for": claims[run["run"]],
                    "experiment": experiment,
                    "algorithm": run["algorithm"],
                    "setting": ", ".join(f"{name}={spelled(run[name])}" for name in known),
                    "value": number(run["value"]),
                    "optimum": interval(run["opt_lower"], run["opt_upper"]),
                }
            )
    return markup.table(
        pd.DataFrame(rows).drop_duplicates("run") if rows else pd.DataFrame(), ("value", "optimum")
    )


def growth_table(growth: pd.DataFrame) -> str:
    """growth.csv for reading. What a row shares with the one above it is left blank."""
    claim = growth["paper"] + ", " + growth["theorem"] + ": " + growth["counted"]
    is_first = claim != claim.shift()
    rows = {
        "claim": claim.where(is_first, ""),
        "stated": ("O(" + growth["stated"] + ")").where(is_first, ""),
        "d": growth["dim"].map(spelled),
        "over": [f"{row.variable} = {row.least:.3g} to {row.most:.3g}" for row in growth.itertuples()],
        "count": growth["count"],
        "exponent": growth["exponent"].map("{:.2f}".format),
        "95% interval": [f"{row.exponent_low:.2f} to {row.exponent_high:.2f}" for row in growth.itertuples()],
        "stated power": growth["stated_exponent"].map("{:.3g}".format),
        "with its logarithms": growth["stated_exponent_with_logs"].map("{:.2f}".format),
        "verdict": growth["verdict"],
    }
    return markup.table(
        pd.DataFrame(rows), ("exponent", "95% interval", "stated power", "with its logarithms")
    )
