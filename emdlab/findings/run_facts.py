"""One run in words, as `emdlab show` prints it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from emdlab.digits import bracket_ends
from emdlab.findings.columns import is_claimed
from emdlab.findings.settings import SELF_EVIDENT, axes_of, spelled
from emdlab.findings.study import NotStored, Study
from emdlab.geometry.transform import Similarity


def facts_of(study: Study, row: pd.Series) -> Iterator[tuple[str, str]]:
    """Each line's label and text."""

    def pairs(names: list[str]) -> str:
        return " ".join(f"{name}={spelled(row[name])}" for name in names if pd.notna(row[name]))

    def interval(lower: float, upper: float) -> str:
        return " to ".join(dict.fromkeys(bracket_ends(lower, upper, 7)))

    names = list(row.index)
    yield "run", row["run"]
    yield from ((name, row[name]) for name in sorted(SELF_EVIDENT, key=names.index) if row[name])
    yield "parameters", pairs([name for name in axes_of(study.runs) if name not in SELF_EVIDENT])
    try:
        yield "answer", _described(study.answer(row))
    except NotStored:
        yield "answer", "none is stored"
    if pd.notna(row["value"]):
        yield "value", f"{row['value']:.10g} (in {row['seconds']:.3g} s)"
    bracket = "none" if pd.isna(row["opt_lower"]) else interval(row["opt_lower"], row["opt_upper"])
    yield "optimum", bracket + f" ({row['opt_status']})" * pd.notna(row["opt_status"])
    if pd.notna(row["ratio_lower"]):
        yield "ratio", interval(row["ratio_lower"], row["ratio_upper"])
    if bounds := "\n".join(_bounds(study.checks[study.checks["run"] == row["run"]])):
        yield "bound", bounds
    yield "verdict", row["verdict"]
    yield "status", f"{row['status']}: {row['message']}" if pd.notna(row["message"]) else row["status"]
    if further := pairs(names[names.index("message") + 1 :]):
        yield "statistics", further
    if traceback := study.traceback(row):
        yield "traceback", traceback


def _bounds(checks: pd.DataFrame) -> Iterator[str]:
    """A line for each bound and outcome. A run of many trials has many checks alike."""
    checks = checks.assign(kind=is_claimed(checks).map({True: "claimed by", False: "proven as"}))
    for _, own in checks.groupby(["claim", "outcome"], sort=False):
        check = own.iloc[0]
        terms = f"{check['bound']:.7g}" + f" (+{check['additive']:.4g})" * bool(check["additive"])
        terms += f", and at least {check['at_least']:.7g}" * bool(check["at_least"] >= 0)
        times = f" in {len(own)} checks" * (len(own) > 1)
        yield f"{terms}, {check['kind']} {check['claim']}: {check['outcome']}{times}"


def _described(answer: Any) -> str:
    motion, plan = getattr(answer, "transform", answer), getattr(answer, "plan", answer)
    if isinstance(motion, Similarity):
        parts = {"rotation": motion.rotation, "translation": motion.translation, "scale": motion.scale}
        texts = (
            np.array2string(np.asarray(part), precision=6, threshold=40, prefix=f"{name} ")
            for name, part in parts.items()
        )
        return "\n".join(
            ["a motion of b", *(f"{name} {text}" for name, text in zip(parts, texts, strict=True))]
        )
    if len(getattr(plan, "shape", ())) == 2:
        flows = plan.count_nonzero() if hasattr(plan, "tocoo") else np.count_nonzero(plan)
        return f"a plan of {flows:,} flows between {plan.shape[0]:,} and {plan.shape[1]:,} points"
    text = repr(answer)
    return text if len(text) <= 300 else f"{text[:300]}..."
