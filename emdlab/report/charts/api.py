"""`emdlab.plot`, and the same for a registered figure."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from emdlab.errors import InputError
from emdlab.lab.config.figures import Chart
from emdlab.lab.store import Store
from emdlab.lab.tables import read_tables
from emdlab.report.charts.grid import draw_chart
from emdlab.report.results import Results


def plot(
    runs_or_folder: pd.DataFrame | str | os.PathLike[str],
    x: str = "n",
    y: str = "ratio",
    hue: str | None = "algorithm",
    col: str | None = None,
    row: str | None = None,
    **keys: Any,
) -> Figure:
    """Draw columns of runs.csv, from a sweep's folder, from that file or from a DataFrame of its rows.

    "ratio" and "optimum" are drawn as intervals, the first under its proven bounds. Failed runs are marked.
    Runs that differ in their dataset or in a parameter are separate series, unless `pool` names it.
    The further keys are `filter`, `pool`, `logx`, `logy`, `width` and `height` in inches, `style`, `title`,
    `xlabel`, `ylabel` and `mathtext`.
    """
    chart = Chart.of({"x": x, "y": y, "hue": hue, "col": col, "row": row, **keys}, [Path()])
    return draw_chart(chart, *_read(runs_or_folder))


def draw(results: Results, **keys: Any) -> Figure:
    """As `plot`, for a figure of the report."""
    return draw_chart(Chart.of(keys), results.attempts, results.algorithms)


def _read(source: Any) -> tuple[pd.DataFrame, Mapping[str, Any]]:
    """The runs, and the algorithms' colours and labels."""
    if isinstance(source, pd.DataFrame):
        return source, source.attrs.get("algorithms", {})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a sweep's folder or a DataFrame of runs, not a {type(source).__name__}")
    path = Path(source).expanduser()
    if not (path / "store.sqlite").exists() and (path / "runs.csv").is_file():
        path = path / "runs.csv"
    if path.is_file():
        return _read_csv(path), {}
    with Store(path) as store:
        tables = read_tables(store)
        if tables.stale_notice:
            warnings.warn(tables.stale_notice, stacklevel=3)
        return tables.runs, store.notes("algorithm")


def _read_csv(path: Path) -> pd.DataFrame:
    try:
        runs = pd.read_csv(path, keep_default_na=False, na_values=[""], low_memory=False)
    except ValueError as error:
        raise InputError(f"{path} is no table of runs ({error}); give a sweep's folder") from None
    return runs.replace(r"^'(?=\s*[=+@-])", "", regex=True)  # The apostrophes were for spreadsheets.
