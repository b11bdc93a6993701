"""The figure for the plain EMD: what each baseline's accuracy costs in time."""

import dataclasses

import pandas as pd
from matplotlib.figure import Figure

from emdlab.report import Results, charts, figure


@figure(
    "distance_time_against_ratio",
    experiments=["distance"],
    caption="Value over the exact EMD against time, at the largest n. Lines join the values of ε.",
)
def time_against_ratio(results: Results) -> Figure | None:
    if results.runs.empty:
        return None
    largest = f"n={results.runs.n.max():.0f}"
    by_input = dataclasses.replace(results, runs=_merged(results.runs), failures=_merged(results.failures))
    return charts.draw(by_input, x="seconds", y="ratio", col="dataset", filter=largest, logx=True)


def _merged(runs: pd.DataFrame) -> pd.DataFrame:
    """Dataset and dimension as one column, since a grid of both would have empty panels."""
    names = [f"{dataset}, d = {dim:g}" for dataset, dim in zip(runs.dataset, runs.dim, strict=True)]
    return runs.assign(dataset=names).drop(columns="dim")
