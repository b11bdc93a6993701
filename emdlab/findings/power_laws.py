"""`emdlab.growth`: the exponent of a power law, its interval, and whether the law fits."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from emdlab.errors import InputError
from emdlab.findings import statistics
from emdlab.findings.columns import Names, at_fault, column_of, columns_of, ends_of, measured, source_of
from emdlab.findings.instances import with_instances
from emdlab.findings.settings import axes_of, groups, varying
from emdlab.findings.study import Runs, read_runs

_SIGNIFICANT = 0.01
_TOLERATED = 0.1
"""A law fits if it misses no mean by more than this share, however sure the miss."""
_TOLERATED_WITHOUT_REPEATS = 0.25
"""Without repeats scatter cannot be told from a miss, so the law is given more room."""


class PowerLaw(NamedTuple):
    """y = c * x ** exponent, where each setting has its own c."""

    exponent: float = math.nan
    exponent_low: float = math.nan
    exponent_high: float = math.nan
    factor: float = math.nan
    """The geometric mean of c over the runs."""
    power_law: bool | None = None
    """Whether it fits; None if there are too few values of x to tell."""
    remark: str = ""


def growth(
    runs: Runs, x: str = "n", y: str = "seconds", by: Names = None, *, filter: Any = None
) -> pd.DataFrame:
    """Fit ``y = c * x ** exponent`` for each algorithm, and say whether such a law fits at all.

    The fit is a least-squares line through the logarithms. Runs in different settings, such as on two
    datasets, share the exponent, and each setting has its own factor c. Repeated trials on one instance
    are averaged first. The interval comes from leaving out each seed in turn, so runs that share a seed
    count once; with one seed it comes from the scatter about the line.

    Parameters
    ----------
    runs : folder, DataFrame or Study
        A sweep's folder, its runs.csv, or any of its rows.
    x : str
        A numeric column, or its reciprocal, as in "1/epsilon".
    y : str
        A numeric column, or "ratio", "optimum" or "error", which is the ratio's distance from 1.
    by : str or list of str, optional
        Columns whose values each get an exponent of their own.
    filter : str, list or dict, optional
        The runs to use, such as "n>=100"; see `emdlab.plot`.

    Returns
    -------
    pandas.DataFrame
        A row for each algorithm and each value of `by`. `exponent_low` to `exponent_high` is the 95%
        confidence interval of `exponent`, and `factor` is c. `power_law` is False if the law misses the
        runs by more than 10% and by more than their scatter explains, and None if two values of x leave
        that open. `runs` were fitted and `failed` were left out. `remark` says what is amiss, if anything.

    Raises
    ------
    InputError
        If a column is unknown or holds text, or if no algorithm has runs at two values of x.

    Examples
    --------
    >>> import pandas as pd
    >>> n = np.array([10, 20, 40, 80])
    >>> runs = pd.DataFrame({"algorithm": "mine", "n": n, "seconds": 1e-3 * n**2})
    >>> emdlab.growth(runs)[["algorithm", "exponent", "power_law"]]
      algorithm  exponent  power_law
    0      mine       2.0       True
    >>> emdlab.growth(runs.assign(seconds=1.1**n))["remark"][0]
    'no power law: the fit is off by a factor of up to 2.4'
    """
    runs, _ = read_runs(runs, filter)
    apart = list(dict.fromkeys([column_of(runs, "algorithm"), *columns_of(runs, by)]))
    points = pd.DataFrame({"x": ends_of(runs, x)[1], "y": measured(runs, y), "failed": at_fault(runs)})
    points = points.join(with_instances(runs)[["instance", "draw"]])
    rows = []
    for values, own in groups(runs, apart):
        mine = points.loc[own.index].assign(setting=settings_beside(own, x))
        counts = {"runs": int(_usable(mine).sum()), "failed": int(mine["failed"].sum())}
        law = fit_power_law(mine, x, y)._asdict()
        rows.append(values | {name: law[name] for name in law if name != "remark"} | counts | law)
    found = pd.DataFrame(rows)
    if found["exponent"].isna().all():
        raise InputError(
            f"an exponent needs a positive {y} at two or more values of {x}, and no algorithm has that",
            remedy=f"sweep over {source_of(x)}",
        )
    return found


def settings_beside(runs: pd.DataFrame, x: str) -> pd.Series:
    """A number for each setting in which x varies. The runs of one setting share the law's factor."""
    # A measured x, such as a count of cells, varies only because the axes do. So they are not held fixed.
    names = varying(runs, [source_of(x)], skip=["experiment"]) if source_of(x) in axes_of(runs) else []
    names = list(dict.fromkeys([*names, *(name for name in ["dataset"] if name in runs)]))
    return runs.groupby(names, dropna=False).ngroup() if names else pd.Series(0, runs.index)


def _usable(points: pd.DataFrame) -> pd.Series:
    return ((points[["x", "y"]] > 0) & np.isfinite(points[["x", "y"]])).all(axis=1)


def fit_power_law(points: pd.DataFrame, x: str, y: str) -> PowerLaw:
    """`points` has a row for each run, with its x, y, setting, instance and draw, and whether it failed."""
    usable, lost = _usable(points), int(points["failed"].sum())
    remarks = [f"{lost} of {len(points)} runs failed and are left out, which may bias it"] if lost else []
    if blank := int((~usable & ~points["failed"] & points["x"].notna()).sum()):
        remarks.append(f"{blank} of {len(points)} runs have no positive {x} and {y}")
    logs = points[usable].assign(x=np.log(points["x"][usable]), y=np.log(points["y"][usable]))
    logs = logs.groupby(["setting", "x", "instance", "draw"], as_index=False)["y"].mean()
    if not _has_slope(logs):
        return PowerLaw(remark="; ".join([f"no exponent: no setting has two values of {x}", *remarks]))

    exponent = _slope(logs)
    residuals = _centred(logs["y"] - exponent * logs["x"], logs["setting"])
    fits, misfit = _goodness(logs, residuals, x)
    factor = math.exp((logs["y"] - exponent * logs["x"]).mean())
    low, high = statistics.t_interval(exponent, *_standard_error(logs, residuals))
    return PowerLaw(exponent, low, high, factor, fits, "; ".join(filter(None, [misfit, *remarks])))


def _centred(values: pd.Series, within: pd.Series) -> pd.Series:
    return values - values.groupby(within).transform("mean")


def _has_slope(logs: pd.DataFrame) -> bool:
    return bool((logs.groupby("setting")["x"].nunique() > 1).any())


def _slope(logs: pd.DataFrame) -> float:
    across = _centred(logs["x"], logs["setting"])
    return float(across @ logs["y"] / (across @ across))


def _standard_error(logs: pd.DataFrame, residuals: pd.Series) -> tuple[float, int]:
    """The slope's standard error and its degrees of freedom."""
    slopes = _slopes_without_each_draw(logs)
    if np.isfinite(slopes).all() and logs.duplicated(["setting", "x"]).any():
        return statistics.jackknife_error(slopes), len(slopes) - 1
    across, freedom = _centred(logs["x"], logs["setting"]), len(logs) - logs["setting"].nunique() - 1
    return math.sqrt(residuals @ residuals / max(freedom, 1) / (across @ across)), freedom


def _slopes_without_each_draw(logs: pd.DataFrame) -> np.ndarray:
    """NaN where the other draws have no slope. Sums are subtracted, so that nothing is fitted twice."""
    x, y = (_centred(logs[name], logs["setting"]) for name in "xy")
    terms = pd.DataFrame({"count": 1.0, "x": x, "y": y, "xx": x * x, "xy": x * y})
    own = terms.groupby([logs["draw"], logs["setting"]]).sum()
    whole = own.groupby("setting").transform("sum")
    rest = whole - own
    # In each setting that a draw leaves, the rest is centred anew. The whole's x and y sum to 0.
    shift = (rest["x"] / rest["count"]).where(rest["count"] > 0, 0.0)
    xx = terms["xx"].sum() - (own["xx"] + shift * rest["x"]).groupby("draw").sum()
    xy = terms["xy"].sum() - (own["xy"] + shift * rest["y"]).groupby("draw").sum()
    return (xy / xx.where(xx > 1e-9 * terms["xx"].sum())).to_numpy()


def _goodness(logs: pd.DataFrame, residuals: pd.Series, x: str) -> tuple[bool | None, str]:
    """The lack-of-fit F-test: the line's misses of the mean at each x, against the runs' own scatter."""
    places = logs.groupby(["setting", "x"]).ngroup()
    spare = places.nunique() - logs["setting"].nunique() - 1
    if spare < 1:
        return None, f"two values of {x} cannot show whether a power law fits"
    misses = residuals.groupby(places).transform("mean")
    worst, freedom = math.exp(misses.abs().max()), len(logs) - places.nunique()
    scatter = residuals - misses
    if freedom > logs["draw"].nunique():  # What a seed adds at every x cannot explain a miss at one.
        scatter, freedom = _centred(scatter, logs["draw"]), freedom - logs["draw"].nunique() + 1
    if freedom:
        noise = max(float(scatter @ scatter) / freedom, 1e-300)
        sure = stats.f.sf(float(misses @ misses) / spare / noise, spare, freedom) < _SIGNIFICANT
        fits = not (sure and worst > 1 + _TOLERATED)
    else:
        fits = worst <= 1 + _TOLERATED_WITHOUT_REPEATS
    return fits, "" if fits else f"no power law: the fit is off by a factor of up to {worst:.2g}"
