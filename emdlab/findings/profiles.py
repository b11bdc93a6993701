"""The numbers behind a performance profile (Dolan and Moré, 2002). The report draws them."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from emdlab.errors import InputError, check_choice
from emdlab.findings.columns import column_of, ends_of
from emdlab.findings.comparison import outcomes_of
from emdlab.findings.instances import swept_parameters, with_instances
from emdlab.findings.settings import check_order, groups
from emdlab.lab.tables.verdicts import TOLERANCE

Reference = Literal["best", "optimum"]


class Curve(NamedTuple):
    """One algorithm at one setting of its parameters."""

    algorithm: str
    setting: dict[str, Any]
    factors: pd.Series
    """For each instance, how many times worse it is than the reference; infinite where it failed."""


class Profile(NamedTuple):
    curves: list[Curve]
    """They all have the same instances."""
    remarks: list[str]
    """What was left out to that end."""


def profile_of(runs: pd.DataFrame, value: str, against: Reference, order: Sequence[str] = ()) -> Profile:
    """Each algorithm's factors over the best of them, or over the optimum, on the instances that all ran."""
    check_order(runs, [column_of(runs, "algorithm")], order)
    if check_choice("reference", against, ("best", "optimum")) == "optimum":
        if value not in ("value", "ratio"):
            raise InputError(f"{value} has no optimum", remedy="profile it against the best")
        value = "ratio"
    runs = with_instances(runs)
    outcomes = outcomes_of(runs, value)
    if against == "optimum":  # An estimate may be too low by a factor as well.
        outcomes["value"] = np.maximum(
            outcomes["value"], 1 / ends_of(runs, "ratio")[0].clip(lower=0)[outcomes.index]
        )
    numbers, parameters = outcomes["value"].mask(outcomes["failed"] > 0, math.inf), swept_parameters(runs)
    curves = []
    for values, own in groups(runs.loc[outcomes.index], ["algorithm"], order):
        told = [name for name in parameters if own[name].nunique(dropna=False) > 1]
        for setting, part in groups(own, told):
            means = numbers[part.index].groupby(part["instance"]).agg(lambda trials: trials.to_numpy().mean())
            curves.append(Curve(str(values["algorithm"]), setting, means))

    kept, common = _on_common_instances(curves)
    if against == "best" and len(kept) < 2:
        names = ", ".join(dict.fromkeys(curve.algorithm for curve in curves))
        raise InputError(
            f"a profile against the best needs two algorithms with an instance in common, not {names}"
        )
    table = pd.concat([curves[at].factors[common] for at in kept], axis=1, keys=kept)
    if against == "best":
        least = table.min(axis=1)
        table = table.div(least, axis=0).mask(table.eq(least, axis=0), 1.0).mask(np.isinf(table), math.inf)
    table = table.mask(table < 1 + TOLERANCE, 1.0)

    remarks, everything = [], runs["instance"].nunique()
    if len(common) < everything:
        remarks.append(f"Only the {len(common):,} of {everything:,} instances that every curve has.")
    if others := sorted({curve.algorithm for at, curve in enumerate(curves) if at not in kept}):
        remarks.append(f"Left out, for running on other instances: runs of {', '.join(others)}.")
    return Profile([curves[at]._replace(factors=table[at]) for at in kept], remarks)


def _on_common_instances(curves: list[Curve]) -> tuple[list[int], list[str]]:
    """Which curves are kept, and their common instances. A curve that would leave none is dropped.

    Those with the most instances choose first, but one that shares none with any other chooses last.
    """
    instances = [set(curve.factors.index) for curve in curves]
    overlaps = [sum(len(own & other) for other in instances) - len(own) for own in instances]
    first, *rest = sorted(range(len(curves)), key=lambda at: (not overlaps[at], -len(instances[at])))
    kept, common = [first], instances[first]
    for at in rest:
        if common & instances[at]:
            kept, common = [*kept, at], common & instances[at]
    return sorted(kept), sorted(common)
