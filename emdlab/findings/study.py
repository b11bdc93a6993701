"""`emdlab.load`: a sweep's folder, its runs, and the objects stored with each."""

import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from emdlab.errors import InputError
from emdlab.findings.columns import selected
from emdlab.findings.settings import axes_of, spelled
from emdlab.lab.config.figures import conditions
from emdlab.lab.datasets.hunted import DATASETS, as_json
from emdlab.lab.model import Instance, Optimum, Skip
from emdlab.lab.store import FILE_NAME, Store, codec
from emdlab.lab.store.records import Cell, Done, stored_optimum
from emdlab.lab.tables import Tables, read_tables

Folder = str | os.PathLike[str]
_SAVED_AXES = ("under", "cost", "norm", "reflections", "keep", "by_label", "period", "epsilon")
"""What a saved instance records of its run, so that its problem can be posed again."""


class NotStored(InputError, Skip):
    """The store lacks the object that was asked for. The report skips a figure that needs it."""


class Study:
    """The runs in a sweep's folder, and what is stored with each. `emdlab.load` makes one.

    It holds no file open. The methods take a *run*, which is its id from the column `run`, or a row of
    `runs` or of runs.csv as a Series, a named tuple, a dict or a DataFrame of one row.

    Attributes
    ----------
    folder : pathlib.Path
    runs : pandas.DataFrame
        The rows of runs.csv, the failed runs among them.
    claims : pandas.DataFrame
        The rows of claims.csv: a verdict for each claim.
    checks : pandas.DataFrame
        Each test of a run against a bound.

    Parameters
    ----------
    store : Store
        The folder's open store.
    tables : Tables
        The tables that were read from it.

    Examples
    --------
    >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
    >>> runs = emdlab.sweep(**one, out="runs")
    >>> emdlab.load("runs").runs["algorithm"].tolist()
    ['greedy']
    """

    def __init__(self, store: Store, tables: Tables) -> None:
        self.folder = store.folder.absolute()
        self.runs, self.checks = tables.runs.reset_index(drop=True), tables.checks.reset_index(drop=True)
        self.claims = tables.claims
        self.runs.attrs = {"algorithms": store.notes("algorithm"), "datasets": store.notes("dataset")}
        self._cell_ids = tables.runs.index
        self._cells = {cell.id: cell for cell in store.cells()}

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r}, {len(self.runs):,} runs)"

    def row(self, run: Any) -> pd.Series:
        """A run's row of `runs`. The first letters of an id will do, if no other id starts with them.

        Parameters
        ----------
        run : str or row
            The run's id, or its row.

        Returns
        -------
        pandas.Series

        Raises
        ------
        InputError
            If no run, or more than one, has such an id.

        Examples
        --------
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> emdlab.load("runs").row(runs["run"][0][:4])["dataset"]
        'uniform'
        """
        return self.runs.iloc[self._position(run)]

    def instance(self, run: Any) -> Instance:
        """The input of a run.

        Parameters
        ----------
        run : str or row
            The run's id, or its row.

        Returns
        -------
        emdlab.lab.Instance
            Its `a` and `b` are the two sets.

        Raises
        ------
        InputError
            If the run is unknown, or its instance could not be made or was over 16 MB.

        Examples
        --------
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> len(emdlab.load("runs").instance(runs.iloc[0]).a)
        5
        """
        done = self._result(cell_of(self, run).optimum_key)
        instance: Instance = self._decoded(run, "instance", done, done.instance)
        return instance

    def answer(self, run: Any) -> Any:
        """What a run's algorithm returned.

        Parameters
        ----------
        run : str or row
            The run's id, or its row.

        Returns
        -------
        object
            Such as an `Alignment`, a motion, a plan or a number. Of a large plan only the cost is stored.

        Raises
        ------
        InputError
            If the run is unknown or has no answer.

        Examples
        --------
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> emdlab.load("runs").answer(runs.iloc[0]).shape
        (5, 5)
        """
        done = self._result(cell_of(self, run).run_key)
        return self._decoded(run, "answer", done, done.answer)

    def optimum(self, run: Any) -> Optimum | None:
        """The proved bracket `lower` to `upper` on a run's optimum, or None if it has none.

        For an alignment the bracket's `answer` is the best motion that was found.

        Parameters
        ----------
        run : str or row
            The run's id, or its row.

        Returns
        -------
        emdlab.lab.Optimum or None

        Examples
        --------
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> emdlab.load("runs").optimum(runs.iloc[0]).status
        'converged'
        """
        done = self._result(cell_of(self, run).optimum_key)
        return stored_optimum(done.record, done.answer)

    def traceback(self, run: Any) -> str:
        """Where the run, or the search for its optimum, raised an exception. It is empty if neither did.

        Parameters
        ----------
        run : str or row
            The run's id, or its row.

        Returns
        -------
        str

        Examples
        --------
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> emdlab.load("runs").traceback(runs.iloc[0])
        ''
        """
        cell = cell_of(self, run)
        texts = (self._result(key).record.get("traceback") for key in (cell.run_key, cell.optimum_key))
        return str(next(filter(None, texts), ""))

    def instance_as_json(self, run: Any, notes: Mapping[str, Any] | None = None) -> bytes:
        """A run's instance in the format that the hunt saves.

        Parameters
        ----------
        run : str or row
            The run's id, or its row.
        notes : mapping, optional
            Further entries for the file.

        Returns
        -------
        bytes
            The file's contents.

        Raises
        ------
        InputError
            For data of a user's own kind, which has no such format.

        Examples
        --------
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> b"emdlab-instance" in emdlab.load("runs").instance_as_json(runs.iloc[0])
        True
        """
        cell, instance = cell_of(self, run), self.instance(run)
        data = self._result(cell.optimum_key).task.get("source", {}).get("data")
        if data not in DATASETS:
            raise NotStored(f"data of the kind {data!r} has no file format")
        axes = {name: "inf" if value == math.inf else value for name, value in cell.axes.items()}
        axes = {name: axes[name] for name in _SAVED_AXES if name in axes}
        return as_json(instance, data, {**(notes or {}), "algorithm": cell.algorithm, "axes": axes})

    def _position(self, run: Any) -> int:
        fields = _fields(run)
        if "run" not in fields:
            return self._position_by_parameters(fields)
        name, ids = str(fields["run"]), self.runs["run"]
        found = ids.index[ids == name] if (ids == name).any() else ids.index[ids.str.startswith(name)]
        if not name or not len(found):
            raise InputError(
                f"{self.folder} has no run {name!r}", remedy="take an id from the column run of its runs.csv"
            )
        if ids[found].nunique() > 1:
            raise InputError(f"{len(found)} runs' ids start with {name!r}", remedy="give the whole id")
        return int(found[0])

    def _position_by_parameters(self, fields: Mapping[str, Any]) -> int:
        """The runs.csv of an earlier release has no ids."""
        names = [name for name in axes_of(self.runs) if name in fields]
        wanted = [spelled(fields[name]).removeprefix("'") for name in names]
        found = self.runs.index[(self.runs[names].map(spelled) == wanted).all(axis=1)]
        if len(found) != 1 or not names:
            raise InputError(
                f"this row has no id, and its parameters fit {len(found)} runs of {self.folder}",
                remedy="give a whole row of its runs.csv, or the id in the column run",
            )
        return int(found[0])

    def _result(self, key: str) -> Done:
        with Store(self.folder) as store:
            try:
                return store.result(key)
            except ValueError:
                return Done(key, "missing", "it never ran")

    def _decoded(self, run: Any, what: str, done: Done, data: bytes | None) -> Any:
        if data is None:
            cause = "it was too large to store" if done.status == "ok" else f"{done.status}: {done.message}"
            raise NotStored(f"the run {self.row(run)['run']} has no {what} ({cause})")
        return codec.decode(data)


def cell_of(study: Study, run: Any) -> Cell:
    """The store's own record of a run, with the keys of its results and the versions of its code."""
    fields = _fields(run)
    if fields.get("cell") in study._cells:  # The rows that a figure is drawn from have it.
        return study._cells[fields["cell"]]
    return study._cells[study._cell_ids[study._position(run)]]


def _fields(run: Any) -> Mapping[str, Any]:
    if isinstance(run, pd.DataFrame) and len(run) == 1:
        run = run.iloc[0]
    if isinstance(run, str):
        return {"run": run}
    if isinstance(run, Mapping | pd.Series):
        return dict(run)
    if hasattr(run, "_asdict"):
        return dict(run._asdict())
    kind = f"{len(run)} rows" if isinstance(run, pd.DataFrame) else repr(run)
    raise InputError(f"a run is an id from the column run, or one row of runs.csv, not {kind}")


def load(folder: Folder) -> Study:
    """Open the folder that a sweep or a hunt wrote. Nothing is solved or written, and no stored code runs.

    Parameters
    ----------
    folder : str or path
        The sweep's `out`. The path of its runs.csv or store.sqlite will do too.

    Returns
    -------
    Study
        Its `runs` are a DataFrame, and `instance`, `answer` and `optimum` open any one of them.

    Raises
    ------
    InputError
        If the folder holds no store.

    Warns
    -----
    UserWarning
        If some runs are stale, which means that their code has changed since. They are left out.

    Examples
    --------
    >>> _ = emdlab.sweep(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1, out="runs")
    >>> study = emdlab.load("runs")
    >>> run = study.runs["run"][0]
    >>> study.instance(run).a.points.shape
    (5, 2)
    >>> bool(study.optimum(run).lower <= study.row(run)["value"])
    True
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"give the folder that a sweep wrote, not a {type(folder).__name__}")
    path = Path(folder).expanduser()
    with Store(path.parent if path.name in ("runs.csv", FILE_NAME) and path.is_file() else path) as store:
        tables = read_tables(store)
        if tables.stale_notice:
            warnings.warn(tables.stale_notice, stacklevel=2)
        return Study(store, tables)


Runs: TypeAlias = pd.DataFrame | Study | Folder
"""Whatever a function takes as its `runs`."""
Looks = Mapping[str, Mapping[str, Mapping[str, Any]]]
"""Under "algorithms" and "datasets", what each one's file says of its label and its colour."""


def read_runs(source: Runs, filter: Any = None) -> tuple[pd.DataFrame, Looks]:
    """The rows that pass `filter`, numbered afresh, and how their algorithms and datasets are to be shown."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not (path / FILE_NAME).exists() and (path / "runs.csv").is_file():
            path = path / "runs.csv"
        source = _read_csv(path) if path.is_file() and path.name != FILE_NAME else load(path)
    if isinstance(source, Study):
        source = source.runs
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"give a sweep's folder or a DataFrame of runs, not a {type(source).__name__}")
    if source.empty:
        raise InputError("there are no runs", remedy="check what selected these rows")
    looks = {kind: source.attrs.get(kind, {}) for kind in ("algorithms", "datasets")}
    runs = source.reset_index(drop=True)
    runs.attrs = {}  # pandas would copy them at every step.
    return selected(runs, tuple(conditions(filter))), looks


def _read_csv(path: Path) -> pd.DataFrame:
    try:
        runs = pd.read_csv(path, keep_default_na=False, na_values=[""], low_memory=False)
    except ValueError as error:
        raise InputError(f"{path} is no table of runs ({error}); give a sweep's folder") from None
    return runs.replace(r"^'(?=\s*[=+@-])", "", regex=True)  # The apostrophes were for spreadsheets.
