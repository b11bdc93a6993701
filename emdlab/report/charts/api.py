"""`emdlab.plot`, and the same for a registered figure."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from emdlab.findings.study import Runs, read_runs
from emdlab.lab.config.figures import Chart
from emdlab.report.charts.grid import draw_chart
from emdlab.report.results import Results


def plot(
    runs_or_folder: Runs,
    x: str = "n",
    y: str = "ratio",
    hue: str | None = "algorithm",
    col: str | None = None,
    row: str | None = None,
    **keys: Any,
) -> Figure:
    """Draw one column of a sweep's runs against another, at the size and in the type of a paper's figure.

    Against an axis of the sweep each series is a line through its medians, in a band. Otherwise each run is
    a mark. Ratios are drawn as intervals, under their bounds, and failed runs are marked. Runs that differ
    in their dataset or in a parameter are separate series, unless `pool` names it.

    Parameters
    ----------
    runs_or_folder : folder, DataFrame or Study
        A sweep's folder, its runs.csv, or any of its rows.
    x, y : str
        Columns of runs.csv, or "ratio", "optimum", "error" (the ratio's distance from 1) or a reciprocal
        such as "1/epsilon".
    hue, col, row : str or None
        The columns whose values each get a colour, a column of panels and a row of panels.
    **keys
        Any of the further parameters below.

    Other Parameters
    ----------------
    filter : str, list or dict
        Tests that a run must pass, such as "dim=2,3", "cost!=ptd" and "n>=8", or ``{"dim": [2, 3]}``. A run
        passes a test on an axis that it ignores.
    pool : str or list of str
        Columns whose values may share a series.
    order : list
        Algorithms, datasets or other values that come first, in this order, in the legend, among the panels
        and along an axis of names.
    band : {"range", "quartiles", "ci", "none"}
        What the band around a line spans: all the runs, their middle half, or the 95% confidence interval
        of their median.
    bounds : bool
        With False, neither the bounds on the ratio nor their violations are drawn.
    fit : bool
        Draw each series' power law as `emdlab.growth` fits it, and print its exponent and interval.
    slope : float or list of float
        Draw reference lines ``y = c * x ** slope``. This and `fit` make both axes logarithmic.
    logx, logy : bool
        Whether an axis is logarithmic. By default the data decide.
    xlim, ylim : pair of float
        The ends of an axis. The data decide one that is None. A note counts the runs that lie beyond.
    width, height : float
        In inches. One panel is 3.4 wide by default, which is a column of a two-column page.
    style : str, dict or list
        Matplotlib styles, by name or file, or its settings. `text.usetex` is ignored.
    title, xlabel, ylabel : str
        Plain text, unless `mathtext` is True.
    mathtext : bool
        Whether ``$...$`` in those three is mathematics.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its `savefig`. It does not belong to pyplot, so it needs no closing.

    Raises
    ------
    InputError
        If a column, a key or a value is unknown, if no run has both x and y, or if there are too many
        series or panels to read.

    Examples
    --------
    >>> import pandas as pd
    >>> runs = pd.DataFrame({"algorithm": "mine", "n": [10, 20, 40], "seconds": [0.1, 0.4, 1.6]})
    >>> figure = emdlab.plot(runs, x="n", y="seconds", fit=True, slope=3)
    >>> figure.axes[0].texts[0].get_text()
    'slope 2.00 [2.00, 2.00]: mine'
    >>> figure.savefig("time.pdf")
    """
    chart = Chart.of({"x": x, "y": y, "hue": hue, "col": col, "row": row, **keys}, [Path()])
    return draw_chart(chart, *read_runs(runs_or_folder))


def draw(results: Results, **keys: Any) -> Figure:
    """As `plot`, for a figure of the report."""
    return draw_chart(Chart.of(keys), results.attempts.reset_index(drop=True), results.looks)
