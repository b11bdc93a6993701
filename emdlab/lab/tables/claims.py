"""The claims table: a row for each claim, from the checks that are evidence for it."""

import math
import operator
from collections import Counter
from collections.abc import Mapping
from typing import Any

from emdlab.claims import all_claims
from emdlab.claims.model import OURS
from emdlab.lab.store.records import FAILURES
from emdlab.lab.tables.rows import JudgedRows, Row
from emdlab.lab.tables.verdicts import worst

HUNTED = "hunted"
"""The dataset of the instances that `emdlab hunt` found. Its ratios fill the column `worst_found`."""
OWN = "own"
"""The `paper` of a bound that a user's algorithm states for itself."""

RATES = ("failure_probability", "trials", "misses", "miss_rate_lower", "miss_rate_upper")
CLAIM_COLUMNS = (
    *("paper", "claim", "theorem", "statement", "proven", "claimed", "runs", "failed"),
    *(
        "eps_least",
        "eps_most",
        "worst_ratio_lower",
        "worst_ratio",
        "worst_run",
        "bound",
        "at_least",
        "additive",
    ),
    *("allowance_used_lower", "allowance_used", "worst_found", "verdict", "undecided", *RATES, "experiments"),
)


def claim_rows(rows: JudgedRows, algorithms: Mapping[str, Any], list_unchecked: bool) -> list[Row]:
    """The papers' claims in their own order, then emdlab's, then the bounds that other algorithms state."""
    declared = sorted(all_claims().values(), key=lambda claim: claim.paper == OURS)
    evidence: dict[str, list[Row]] = {claim.key: [] for claim in declared}
    for check in rows.checks:
        evidence.setdefault(check["evidence_for"], []).append(check)
    # A failed run checks nothing. It counts against the claims that its algorithm's other runs there check.
    source = operator.itemgetter("experiment", "block", "algorithm")
    failed = Counter(source(run) for run in rows.runs if run["status"] in FAILURES)
    return [
        _described(key, algorithms.get(key, {}))
        | _summary(key, found, [r for r in rows.rates if r["claim"] == key])
        | {"failed": sum(failed[each] for each in set(map(source, found)))}
        for key, found in evidence.items()
        if found or list_unchecked
    ]


def _described(key: str, algorithm: Mapping[str, Any]) -> Row:
    claim = all_claims().get(key)
    if claim is None:
        statement = f"the bound that {key} states"
        formula = algorithm.get("claimed", algorithm.get("proven"))  # The name that older stores give it.
        return {"paper": OWN, "claim": key, "statement": statement, "claimed": formula}
    described = {name: getattr(claim, name) for name in ("paper", "theorem", "statement")}
    return {**described, "claim": key, "proven": claim.bound}


def _summary(key: str, checks: list[Row], rates: list[Row]) -> Row:
    if not checks:
        return {"runs": 0, "verdict": "undecided"}
    verdict = worst(check["verdict"] for check in checks)
    if key in all_claims() and all_claims()[key].expected_failure:  # Only the counterexample settles it.
        shown = any(check["verdict"] == "expected_failure" for check in checks)
        verdict = "expected_failure" if shown else "undecided"
    decisive = {"violated": "violated", "expected_failure": "violated", "undecided": "undecided"}.get(verdict)
    # A run without an optimum has no ratio, so it is the worst only where no run has one.
    measured = [check for check in checks if not math.isnan(check["ratio_upper"])]
    witnesses = [check for check in measured if check["outcome"] == decisive] or measured or checks
    floor_only = all(check["bound"] == math.inf for check in checks)
    if floor_only:
        extreme = min(witnesses, key=lambda check: check["ratio_lower"])
        interval = (extreme["ratio_lower"], extreme["ratio_lower"])
    else:
        extreme = max(witnesses, key=lambda check: check["ratio_upper"])
        interval = (max(check["ratio_lower"] for check in witnesses), extreme["ratio_upper"])
    closest = max(rates, key=lambda rate: rate["miss_rate_upper"] / rate["failure_probability"], default={})
    return {
        **{name: extreme[name] for name in ("bound", "at_least", "additive")},
        **{name: closest[name] for name in RATES if closest},
        **_eps_range(key, checks),
        **_allowance_used(checks),
        "runs": len({check["cell"] for check in checks}),
        "worst_ratio_lower": interval[0],
        "worst_ratio": interval[1],
        "worst_run": extreme["run"] if measured else None,
        "worst_found": max((c["ratio_lower"] for c in measured if c["dataset"] == HUNTED), default=math.nan),
        "verdict": verdict,
        "undecided": sum(check["outcome"] == "undecided" for check in checks),
        "experiments": " ".join(sorted({check["experiment"] for check in checks})),
    }


def _eps_range(key: str, checks: list[Row]) -> Row:
    claim = all_claims().get(key)
    if claim is None:
        known = [check.get("epsilon") for check in checks]
    else:
        known = [claim.eps_of(check["bound"], check.get("epsilon")) for check in checks]
    tried = [eps for eps in known if isinstance(eps, int | float)]
    return {"eps_least": min(tried, default=math.nan), "eps_most": max(tried, default=math.nan)}


def _allowance_used(checks: list[Row]) -> Row:
    """The interval of the largest share that any check used."""
    shares = [ends for check in checks if not math.isnan(sum(ends := _shares_used(check)))]
    return {
        "allowance_used_lower": max((least for least, _ in shares), default=math.nan),
        "allowance_used": max((most for _, most in shares), default=math.nan),
    }


def _shares_used(check: Row) -> tuple[float, float]:
    """The error over the error that the bound allows, at least and at most; NaN if it allows none or any.

    An estimate that must also stay above a share of the optimum has an allowance on that side too.
    """
    factor, additive, floor = check["bound"], check["additive"], check["at_least"]
    if not (1 <= factor < math.inf and (factor > 1 or additive > 0)):
        return math.nan, math.nan

    def signed(ratio: float, optimum: float) -> float:
        if ratio < 1:
            return (ratio - 1) / (1 - floor) if floor < 1 else 0.0
        if not additive:
            return (ratio - 1) / (factor - 1)
        return max(check["value"] - optimum, 0.0) / ((factor - 1) * optimum + additive)

    low, high = (
        signed(check["ratio_lower"], check["opt_upper"]),
        signed(check["ratio_upper"], check["opt_lower"]),
    )
    return (math.nan, math.nan) if math.isnan(low + high) else (max(low, -high, 0.0), max(high, -low))
