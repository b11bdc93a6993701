"""`emdlab.table`: a statistic of the runs in rows and columns. `emdlab.findings.sheet` typesets it."""

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emdlab.errors import InputError
from emdlab.findings import statistics
from emdlab.findings.columns import Names, at_fault, columns_of, ends_of, measured
from emdlab.findings.instances import with_instances, without_repeated_rows
from emdlab.findings.settings import axes_of, check_order, groups, varying
from emdlab.findings.sheet import Entry, Heading, Sheet, heading, save_as
from emdlab.findings.study import Looks, Runs, read_runs
from emdlab.lab.config.tables import Best, Statistic, Tabulation, Uncertainty

_MOST_ENTRIES = 10_000
_STATISTICS = {
    "median": "Median",
    "mean": "Mean",
    "geomean": "Geometric mean",
    "min": "Least",
    "max": "Highest",
}
_UNCERTAINTIES = {
    "ci": ", with its 95% confidence interval",
    "quartiles": ", with the quartiles",
    "range": ", with the least and the highest",
    "sd": " \N{PLUS-MINUS SIGN} the standard deviation",
    "se": " \N{PLUS-MINUS SIGN} its standard error",
}


class PaperTable(pd.DataFrame):
    """What `emdlab.table` returns: a DataFrame of the statistic, which prints and saves as a paper's table.

    Its index and columns hold the names and values of runs.csv, and its cells are numbers. Labels,
    uncertainties and the marks on the best appear when it is printed or saved. Whatever pandas computes from
    it is an ordinary DataFrame.

    Examples
    --------
    >>> import pandas as pd
    >>> runs = pd.DataFrame({"algorithm": ["mine", "theirs"], "seconds": [1.0, 2.0]})
    >>> times = emdlab.table(runs, columns=None, value="seconds")
    >>> times["seconds"].tolist()
    [1.0, 2.0]
    """

    _metadata = ["sheet"]  # noqa: RUF012
    sheet: Sheet

    def __repr__(self) -> str:
        return self.sheet.text()

    def _repr_html_(self) -> str:
        return self.sheet.html()

    def to_latex(self) -> str:
        """A tabular for the booktabs package. With a caption it stands in a table environment.

        Returns
        -------
        str

        Examples
        --------
        >>> import pandas as pd
        >>> runs = pd.DataFrame({"algorithm": ["mine", "theirs"], "seconds": [1.0, 2.0]})
        >>> times = emdlab.table(runs, columns=None, value="seconds")
        >>> "toprule" in times.to_latex()
        True
        """
        return self.sheet.latex()

    def to_markdown(self) -> str:
        """The table in Markdown, with a sentence under it that says what it shows.

        Returns
        -------
        str

        Examples
        --------
        >>> import pandas as pd
        >>> runs = pd.DataFrame({"algorithm": ["mine", "theirs"], "seconds": [1.0, 2.0]})
        >>> times = emdlab.table(runs, columns=None, value="seconds")
        >>> times.to_markdown().splitlines()[2]
        '| mine | **1.00** |'
        """
        return self.sheet.markdown()

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write LaTeX, Markdown or CSV, as the `file` ends in .tex, .md or .csv.

        Parameters
        ----------
        file : str or path
            Where to write. Its folder is made if need be.

        Raises
        ------
        InputError
            If the ending is another, or the file cannot be written.

        Examples
        --------
        >>> import pandas as pd
        >>> runs = pd.DataFrame({"algorithm": ["mine", "theirs"], "seconds": [1.0, 2.0]})
        >>> times = emdlab.table(runs, columns=None, value="seconds")
        >>> times.save("times.md")
        """
        save_as(Path(file), self.sheet.forms)


def table(
    runs: Runs,
    rows: Names = "algorithm",
    columns: Names = "dataset",
    value: Names = "ratio",
    *,
    statistic: Statistic = "median",
    uncertainty: Uncertainty | None = None,
    best: Best | None = "auto",
    digits: int | None = None,
    order: Sequence[Any] = (),
    filter: Any = None,
    caption: str | None = None,
) -> PaperTable:
    """Tabulate a statistic of the runs, ready for a paper.

    Parameters
    ----------
    runs : folder, DataFrame or Study
        A sweep's folder, its runs.csv, or any of its rows.
    rows, columns : str or list of str
        The columns of runs.csv whose values head the rows and the columns. `columns` may be None. Runs that
        differ in anything else are pooled, and the table's description says in what. An algorithm that
        ignores an axis of the columns stands in each of them.
    value : str or list of str
        What is tabulated: a numeric column, "ratio", "optimum" or "error", the ratio's distance from 1.
        These three are intervals. Their upper end is used, and both are printed if they differ by 0.5%.
    statistic : {"median", "mean", "geomean", "min", "max"}
        Taken over the runs that did not fail. A cell with failed runs is marked, and is never the best.
    uncertainty : {"ci", "quartiles", "range", "sd", "se"}, optional
        The statistic's 95% confidence interval; the runs' quartiles, range or standard deviation; or the
        mean's standard error. In "ci" and "se", runs that share a seed or an instance count once.
    best : {"auto", "low", "high", "none"}
        Which algorithm's cell is bold. "auto" is the ratio nearest to 1, and the lowest of anything else.
        Cells that print alike are all bold. Bold is no test of significance; `emdlab.compare` is.
    digits : int, optional
        Significant digits; by default 4 for a ratio and 3 for anything else.
    order : list, optional
        Names of algorithms or datasets, or other values, that come first, in this order.
    filter : str, list or dict, optional
        The runs to use, such as "n>=100"; see `emdlab.plot`.
    caption : str, optional
        Plain text. With it the LaTeX is a whole table environment.

    Returns
    -------
    PaperTable
        A DataFrame of the statistic. Print it, or `save` it as .tex, .md or .csv.

    Raises
    ------
    InputError
        If a column, a choice or a name in `order` is unknown, or if no run has the value.

    Examples
    --------
    >>> import pandas as pd
    >>> names, times = ["mine"] * 4 + ["theirs"] * 4, [1.0, 1.2, 4.0, 4.4, 2.0, 2.2, 3.0, 3.2]
    >>> runs = pd.DataFrame({"algorithm": names, "n": [10, 10, 20, 20] * 2, "seconds": times})
    >>> found = emdlab.table(runs, columns="n", value="seconds", statistic="mean", uncertainty="sd", digits=2)
    >>> found
    algorithm      n = 10      n = 20
    mine       *1.1 ± 0.1   4.2 ± 0.3
    theirs      2.1 ± 0.1  *3.1 ± 0.1
    Mean seconds ± the standard deviation. The best is marked.
    >>> float(found.loc["mine", 10])
    1.1
    >>> found.save("times.tex")
    """
    keys: dict[str, Any] = {"rows": rows, "columns": columns, "value": value, "statistic": statistic}
    keys |= {"uncertainty": uncertainty, "best": best, "digits": digits, "order": order}
    return tabulate(Tabulation.of({**keys, "filter": filter, "caption": caption}), runs)


def tabulate(keys: Tabulation, source: Runs) -> PaperTable:
    """As `table`, for keys that are checked already."""
    runs, looks = read_runs(source, keys.filter)
    down, across = columns_of(runs, keys.rows), columns_of(runs, keys.columns)
    check_order(runs, [*down, *across], keys.order)
    runs = without_repeated_rows(with_instances(runs), [*down, *across])
    rivals = _rivals(down, across)
    apart = [name for name in (*down, *across) if name not in rivals]
    pooled = varying(runs, [*down, *across])
    for name in apart:
        runs = _in_each_value(runs, name)
    lines, heads = (
        [tuple(at.values()) for at, _ in groups(runs, names, keys.order)] for names in (down, across)
    )
    if len(lines) * len(heads) > _MOST_ENTRIES:
        raise InputError(f"{len(lines):,} rows by {len(heads):,} columns are too many", remedy="add a filter")

    entries: list[list[Entry | None]] = [[None] * (len(heads) * len(keys.value)) for _ in lines]
    row_of, column_of = ({_key(place): at for at, place in enumerate(side)} for side in (lines, heads))
    for which, value in enumerate(keys.value):
        numbers = pd.DataFrame({"upper": measured(runs, value), "lower": ends_of(runs, value)[0]})
        numbers = numbers.assign(failed=at_fault(runs), draw=runs["draw"])
        for shared, contest in groups(runs, apart):
            cells = [
                (shared | at, _entry(numbers.loc[own.index], keys, value))
                for at, own in groups(contest, rivals)
            ]
            _mark_best([entry for _, entry in cells], keys.best, value)
            for at, entry in cells:
                row, column = row_of[_key([at[n] for n in down])], column_of[_key([at[n] for n in across])]
                entries[row][column * len(keys.value) + which] = entry

    named = len(keys.value) > 1 or not across
    heads = [(*head, value) for head in heads for value in keys.value] if named else heads
    sheet = Sheet(
        corner=down,
        rows=_headings(lines, down, looks, bare=True),
        columns=_headings(heads, [*across, *[""] * named], looks, bare=False),
        entries=entries,
        description=" ".join(_description(keys, [one for line in entries for one in line if one], pooled)),
        caption=keys.caption,
    )
    values = [[math.nan if one is None else one.value for one in line] for line in entries]
    made = PaperTable(values, index=_index(lines, down), columns=_index(heads, [*across, *[None] * named]))
    made.sheet = sheet
    return made


def _rivals(down: list[str], across: list[str]) -> list[str]:
    """The keys in which cells differ that compete to be the best: the algorithm and its own settings."""
    side = across if "algorithm" in across else down
    return side[side.index("algorithm") :] if "algorithm" in side else side[-1:]


def _in_each_value(runs: pd.DataFrame, name: str) -> pd.DataFrame:
    """A run that ignores an axis is repeated at each value that the other runs on its instance have."""
    blank = runs[name].isna()
    if name not in axes_of(runs) or not blank.any():
        return runs
    values = runs.loc[~blank, ["instance", name]].drop_duplicates()
    repeated = runs[blank].drop(columns=name).merge(values, on="instance", how="left")
    return pd.concat([runs[~blank], repeated], ignore_index=True)


def _key(values: Sequence[Any]) -> tuple[Any, ...]:
    """NaN is unequal to itself, so it cannot be looked up."""
    return tuple(None if pd.isna(value) else value for value in values)


def _index(places: list[tuple[Any, ...]], names: Sequence[str | None]) -> pd.Index:
    index = pd.MultiIndex.from_tuples(places, names=names)
    return index if len(names) > 1 else index.get_level_values(0)


def _headings(
    places: list[tuple[Any, ...]], names: list[str], looks: Looks, *, bare: bool
) -> list[list[Heading]]:
    levels = [[place[at] for place in places] for at in range(len(names))]
    return [
        [
            heading(name, value, level, looks, bare=bare)
            for name, value, level in zip(names, place, levels, strict=True)
        ]
        for place in places
    ]


def _entry(numbers: pd.DataFrame, keys: Tabulation, value: str) -> Entry:
    digits = keys.digits or (4 if value.startswith("ratio") else 3)
    known, lost = numbers.dropna(subset="upper"), int(numbers["failed"].sum())
    if known.empty:
        return Entry(math.nan, math.nan, (), digits, len(numbers), lost, 0)
    upper, lower, draws = (known[name].to_numpy() for name in ("upper", "lower", "draw"))
    if keys.statistic == "geomean" and (upper < 0).any():
        raise InputError(f"{value} has negative numbers, which have no geometric mean")
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = [_statistic(end, keys.statistic) for end in (upper, lower)]
        spread = _spread(upper, draws, keys)
    return Entry(ends[0], ends[1], spread, digits, len(numbers), lost, len(np.unique(draws)))


def _statistic(values: np.ndarray, statistic: Statistic) -> float:
    if statistic == "geomean":
        return float(np.exp(np.log(values).mean()))
    return float(getattr(np, statistic)(values))


def _spread(values: np.ndarray, draws: np.ndarray, keys: Tabulation) -> tuple[float, ...]:
    match keys.uncertainty, keys.statistic:
        case "ci", "median":
            return statistics.median_interval(values, draws)
        case "ci", "geomean":
            return tuple(np.exp(statistics.mean_interval(np.log(values), draws)))
        case "ci", _:
            return statistics.mean_interval(values, draws)
        case "quartiles", _:
            return statistics.quartiles(values)
        case "range", _:
            return float(values.min()), float(values.max())
        case "sd", _:
            return (float(values.std(ddof=1)) if len(values) > 1 else math.inf,)
        case "se", _:
            return statistics.mean_error(values, draws)[:1]
    return ()


def _mark_best(rivals: list[Entry], best: Best, value: str) -> None:
    def shortfall(entry: Entry) -> float:
        if best == "auto" and value.startswith("ratio"):
            return max(entry.value, 1 / entry.lower_end if entry.lower_end > 0 else math.inf)
        return -entry.value if best == "high" else entry.value

    eligible = [entry for entry in rivals if math.isfinite(entry.value) and not entry.failed]
    if best != "none" and len(rivals) > 1 and eligible:
        winner = min(eligible, key=shortfall)
        for entry in eligible:
            entry.is_best = entry.numbers()[0] == winner.numbers()[0]


def _description(keys: Tabulation, entries: list[Entry], pooled: list[str]) -> Iterator[str]:
    values = " and ".join("ratio to the optimum" if name == "ratio" else name for name in keys.value)
    yield f"{_STATISTICS[keys.statistic]} {values}{_UNCERTAINTIES.get(keys.uncertainty, '')}."
    if pooled:
        yield f"Pooled over {', '.join(pooled)}."
    if any(entry.is_best for entry in entries):
        yield "The best is marked."
    if any(entry.is_wide for entry in entries):
        yield "Two numbers are the ends that the bracket on the optimum allows."
    few = any(0 < entry.draws < statistics.FEWEST_FOR_MEDIAN for entry in entries)
    if few and (keys.uncertainty, keys.statistic) == ("ci", "median"):
        yield statistics.TOO_FEW_FOR_MEDIAN
