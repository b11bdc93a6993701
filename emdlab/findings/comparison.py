"""`emdlab.compare`: algorithms against a baseline, instance by instance."""

import math
from typing import Any

import numpy as np
import pandas as pd

from emdlab.errors import InputError, check_choice
from emdlab.findings import statistics
from emdlab.findings.columns import Names, at_fault, column_of, columns_of, measured
from emdlab.findings.instances import swept_parameters, with_instances
from emdlab.findings.settings import groups
from emdlab.findings.study import Runs, read_runs
from emdlab.lab.tables.verdicts import TOLERANCE


def compare(
    runs: Runs,
    baseline: str = "reference_point",
    value: str = "value",
    by: Names = None,
    *,
    filter: Any = None,
) -> pd.DataFrame:
    """Compare each algorithm with a baseline on the instances that both ran on. No optimum is needed.

    Each instance is one pair, however often an algorithm ran on it: its repeated trials are averaged, and
    so are its runs at several values of a parameter, unless `by` names that parameter. Instances that a
    dataset made from one seed are not independent, and count once in the interval and the test.

    Parameters
    ----------
    runs : folder, DataFrame or Study
        A sweep's folder, its runs.csv, or any of its rows.
    baseline : str
        The algorithm that the others are compared with.
    value : str
        The column to compare, in which lower is better: "value", "seconds" or any other without negative
        numbers. For estimates, which may lie below the optimum, use "error", the ratio's distance from 1.
    by : str or list of str, optional
        Columns, such as "dataset" or "epsilon", whose values are compared separately.
    filter : str, list or dict, optional
        The runs to use, such as "n>=100"; see `emdlab.plot`.

    Returns
    -------
    pandas.DataFrame
        A row for each other algorithm and each value of `by`, with these columns:

        pairs, wins, ties, losses
            The instances in common, and on how many the algorithm's value is lower, equal to within 1e-9
            of itself, or higher. An algorithm that fails loses, unless the baseline fails as often there.
        ratio, ratio_low, ratio_high
            The geometric mean of its value over the baseline's, and the 95% confidence interval of that.
            It leaves out the pairs in which a run failed, or in which only one value is 0.
        p_value
            Of Wilcoxon's two-sided signed-rank test, in which a failure is the worst loss. It is corrected
            for the number of rows by Holm's method.
        failed, baseline_failed
            The pairs in which a run of the algorithm, or of the baseline, failed.
        unrated
            The pairs that `ratio` leaves out.
        draws
            How many of the pairs are independent: the seeds of each dataset, and instances without a seed.

    Raises
    ------
    InputError
        If the baseline or a column is unknown, or if an algorithm has no instance in common with the
        baseline.

    Examples
    --------
    >>> import pandas as pd
    >>> old = pd.DataFrame({"algorithm": "old", "seed": range(8), "value": [5, 3, 9, 4, 7, 2, 8, 6]})
    >>> new = old.assign(algorithm="new", value=old["value"] - 0.5)
    >>> found = emdlab.compare(pd.concat([old, new]), baseline="old")
    >>> found[["algorithm", "pairs", "wins", "ratio", "ratio_low", "ratio_high", "p_value"]].round(3)
      algorithm  pairs  wins  ratio  ratio_low  ratio_high  p_value
    0       new      8     8  0.883      0.828       0.943    0.008
    """
    runs, _ = read_runs(runs, filter)
    algorithms = sorted(runs[column_of(runs, "algorithm")].dropna().unique(), key=str)
    check_choice("baseline", baseline, map(str, algorithms))
    if len(algorithms) < 2:
        raise InputError(f"{baseline} is the only algorithm here", remedy="sweep another beside it")
    apart = [name for name in columns_of(runs, by) if name != "algorithm"]
    runs = with_instances(runs)
    outcomes, parameters = outcomes_of(runs, value), swept_parameters(runs)
    if silent := [name for name in algorithms if not (runs["algorithm"][outcomes.index] == name).any()]:
        raise InputError(f"no run of {silent[0]} has a {value}", remedy=_leave_out(silent))

    def side(algorithm: str) -> pd.DataFrame:
        """The algorithm's mean outcome for each instance and setting."""
        own = runs.loc[outcomes.index][lambda rows: rows["algorithm"] == algorithm]
        keys = [own[name] for name in dict.fromkeys(["instance", "draw", *parameters, *apart])]
        means = outcomes.loc[own.index].groupby(keys, dropna=False, observed=True).mean()
        return means.add_prefix("_").reset_index()

    theirs = side(baseline)
    paired = {name: _paired(side(name), theirs, parameters, apart) for name in algorithms if name != baseline}
    if strangers := [name for name, pairs in paired.items() if pairs.empty]:
        named = ", ".join(strangers[:8]) + ", ..." * (len(strangers) > 8)
        raise InputError(
            f"{baseline} has no instance in common with {named}",
            remedy=f"sweep them over the same datasets, sizes and seeds, or {_leave_out(strangers)}",
        )
    found = pd.DataFrame(
        {"algorithm": name, **values, **_judged(own)}
        for name, pairs in paired.items()
        for values, own in groups(pairs, apart)
    )
    return found.assign(p_value=statistics.holm(found["p_value"]))


def _leave_out(algorithms: list[str]) -> str:
    return f"leave out some runs with the filter algorithm!={','.join(algorithms[:8])}"


def outcomes_of(runs: pd.DataFrame, value: str) -> pd.DataFrame:
    """The `value` and whether it `failed`, for each run that has the one or did the other."""
    outcomes = pd.DataFrame({"value": measured(runs, value), "failed": at_fault(runs).astype(float)})
    if (outcomes["value"] < 0).any():
        raise InputError(f"the column {value} has negative numbers, whose ratios mean nothing")
    return outcomes[outcomes["value"].notna() | (outcomes["failed"] > 0)]


def _paired(
    mine: pd.DataFrame, theirs: pd.DataFrame, parameters: list[str], apart: list[str]
) -> pd.DataFrame:
    """Both sides of each pair. A parameter of which the two have values in common must agree."""
    shared = [name for name in parameters if {*mine[name].dropna()} & {*theirs[name].dropna()}]
    pairs = mine.merge(theirs, on=["instance", "draw", *shared], suffixes=("", "_baseline"))
    for name in (name for name in apart if f"{name}_baseline" in pairs):
        pairs[name] = pairs[name].astype(object).where(pairs[name].notna(), pairs[f"{name}_baseline"])
    return pairs


def _judged(pairs: pd.DataFrame) -> dict[str, Any]:
    sides = ["_value", "_value_baseline", "_failed", "_failed_baseline"]
    means = pairs.groupby(["instance", "draw"])[sides].mean()
    mine, theirs, my_failures, their_failures = means.to_numpy().T
    draws = means.index.get_level_values("draw").to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(mine / theirs)
    logs[np.isnan(logs) | (np.abs(logs) <= TOLERANCE)] = 0  # Both are 0, or both always failed.
    logs[my_failures > their_failures], logs[my_failures < their_failures] = math.inf, -math.inf
    rated = np.isfinite(logs) & (my_failures + their_failures == 0)
    ends = [math.nan] * 3
    if rated.any():
        ends = [logs[rated].mean(), *statistics.mean_interval(logs[rated], draws[rated])]
    with np.errstate(over="ignore"):
        ratios = dict(zip(("ratio", "ratio_low", "ratio_high"), np.exp(ends), strict=True))
    return {
        "pairs": len(logs),
        "wins": int((logs < 0).sum()),
        "ties": int((logs == 0).sum()),
        "losses": int((logs > 0).sum()),
        **ratios,
        "p_value": statistics.paired_p_value(logs, draws),
        "failed": int((my_failures > 0).sum()),
        "baseline_failed": int((their_failures > 0).sum()),
        "unrated": int((~rated).sum()),
        "draws": len(np.unique(draws)),
    }
