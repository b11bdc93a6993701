"""What a figure is drawn from: the runs of some experiments, and the objects stored with them."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import pandas as pd

from emdlab.findings.settings import REPEATS, axes_of, failed
from emdlab.findings.study import Looks, Study
from emdlab.lab.model import Instance, Optimum
from emdlab.lab.store import Store
from emdlab.lab.tables import Tables
from emdlab.report.omissions import failure_note
from emdlab.report.series_styles import SeriesStyle, algorithm_styles


@dataclass(frozen=True)
class Results:
    """What a figure of the report is drawn from: the runs of its experiments, and their stored objects.

    A function that is marked with `emdlab.report.figure` gets one. To open a folder yourself, use
    `emdlab.load`.

    Attributes
    ----------
    runs, failures : pandas.DataFrame
        The rows of runs.csv that finished, and those that failed.
    checks, rates : pandas.DataFrame
        The rows of checks.csv and of rates.csv.
    algorithms, datasets : mapping
        By name, what each one's file says of its label and its colour.

    Examples
    --------
    >>> from emdlab.lab.store import Store
    >>> from emdlab.lab.tables import read_tables
    >>> from emdlab.report import Results
    >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
    >>> runs = emdlab.sweep(**one, out="runs")
    >>> with Store("runs") as store:
    ...     results = Results.of(store, read_tables(store))
    >>> len(results.runs), len(results.failures)
    (1, 0)
    """

    runs: pd.DataFrame
    checks: pd.DataFrame
    rates: pd.DataFrame
    failures: pd.DataFrame
    algorithms: Mapping[str, Mapping[str, Any]]
    study: Study
    """The whole folder."""
    datasets: Mapping[str, Mapping[str, Any]]

    @classmethod
    def of(cls, store: Store, tables: Tables) -> Self:
        """The results of a whole folder.

        Parameters
        ----------
        store : Store
            An open store.
        tables : Tables
            What `read_tables` read from it.

        Returns
        -------
        Results

        Examples
        --------
        >>> from emdlab.lab.store import Store
        >>> from emdlab.lab.tables import read_tables
        >>> from emdlab.report import Results
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> with Store("runs") as store:
        ...     results = Results.of(store, read_tables(store))
        >>> results.runs["dataset"].tolist()
        ['uniform']
        """
        runs, checks, study = tables.runs.reset_index(), tables.checks.reset_index(), Study(store, tables)
        lost, looks = failed(runs), study.runs.attrs
        finished = runs[~lost].reset_index(drop=True)
        return cls(finished, checks, tables.rates, runs[lost], looks["algorithms"], study, looks["datasets"])

    def within(self, experiments: Collection[str]) -> Self:
        """Only the runs and checks of the experiments that are named.

        Parameters
        ----------
        experiments : collection of str
            Their names.

        Returns
        -------
        Results

        Examples
        --------
        >>> from emdlab.lab.store import Store
        >>> from emdlab.lab.tables import read_tables
        >>> from emdlab.report import Results
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> with Store("runs") as store:
        ...     results = Results.of(store, read_tables(store))
        >>> len(results.within(["rigid"]).runs)
        0
        """
        runs, checks, failures = (
            frame[frame["experiment"].isin(experiments)].infer_objects()
            for frame in (self.runs, self.checks, self.failures)
        )
        return dataclasses.replace(self, runs=runs, checks=checks, failures=failures)

    @property
    def attempts(self) -> pd.DataFrame:
        """The runs and the failures."""
        return pd.concat([self.runs, self.failures], ignore_index=True) if len(self.failures) else self.runs

    @property
    def looks(self) -> Looks:
        """The algorithms' and the datasets' labels and colours."""
        return {"algorithms": self.algorithms, "datasets": self.datasets}

    @property
    def failure_note(self) -> str:
        """A sentence on the runs that failed; empty if none did."""
        return failure_note(self.attempts, self.algorithms)

    def with_failures(self, runs: pd.DataFrame, apart_from: str) -> pd.DataFrame:
        """Some of the runs, and the failures that share what these have in common, with a column `failed`.

        Parameters
        ----------
        runs : pandas.DataFrame
            Some rows of `self.runs`.
        apart_from : str
            An axis, usually the figure's x, in which the failures may differ from them.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> from emdlab.lab.store import Store
        >>> from emdlab.lab.tables import read_tables
        >>> from emdlab.report import Results
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> with Store("runs") as store:
        ...     results = Results.of(store, read_tables(store))
        >>> results.with_failures(results.runs, "n")["failed"].tolist()
        [False]
        """
        failures = self.failures
        for name in axes_of(failures) if len(failures) else ():
            common = name in runs and runs[name].nunique() == 1 and runs[name].notna().all()
            if common and name not in (apart_from, *REPEATS) and self.runs[name].nunique() > 1:
                failures = failures[failures[name].isna() | (failures[name] == runs[name].iloc[0])]
        parts = [runs.assign(failed=False), *[failures.assign(failed=True)] * bool(len(failures))]
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def _styles(self) -> dict[str, SeriesStyle]:
        return algorithm_styles(
            {name: self.algorithms.get(name, {}) for name in self.attempts["algorithm"].unique()}
        )

    def look(self, algorithm: str) -> SeriesStyle:
        """The colour, marker and label of an algorithm, as keywords for `Axes.plot`.

        Parameters
        ----------
        algorithm : str
            Its name.

        Returns
        -------
        dict

        Examples
        --------
        >>> from emdlab.lab.store import Store
        >>> from emdlab.lab.tables import read_tables
        >>> from emdlab.report import Results
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> with Store("runs") as store:
        ...     results = Results.of(store, read_tables(store))
        >>> results.look("greedy")["label"]
        'Greedy'
        """
        return dict(
            self._styles.get(algorithm)
            or algorithm_styles({algorithm: self.algorithms.get(algorithm, {})})[algorithm]
        )

    def instance(self, row: Any) -> Instance:
        """The input of a run. If it was not stored, the figure is skipped.

        Parameters
        ----------
        row : str or row
            The run's id, or a row of `runs`, `checks` or runs.csv.

        Returns
        -------
        emdlab.lab.Instance

        Examples
        --------
        >>> from emdlab.lab.store import Store
        >>> from emdlab.lab.tables import read_tables
        >>> from emdlab.report import Results
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> with Store("runs") as store:
        ...     results = Results.of(store, read_tables(store))
        >>> len(results.instance(runs.iloc[0]).a)
        5
        """
        return self.study.instance(row)

    def answer(self, row: Any) -> Any:
        """What the run's algorithm returned. If that was not stored, the figure is skipped.

        Parameters
        ----------
        row : str or row
            The run's id, or a row of `runs`, `checks` or runs.csv.

        Returns
        -------
        object

        Examples
        --------
        >>> from emdlab.lab.store import Store
        >>> from emdlab.lab.tables import read_tables
        >>> from emdlab.report import Results
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> with Store("runs") as store:
        ...     results = Results.of(store, read_tables(store))
        >>> results.answer(runs.iloc[0]).shape
        (5, 5)
        """
        return self.study.answer(row)

    def optimum(self, row: Any) -> Optimum | None:
        """The bracket on the run's optimum, or None if it has none.

        Parameters
        ----------
        row : str or row
            The run's id, or a row of `runs`, `checks` or runs.csv.

        Returns
        -------
        emdlab.lab.Optimum or None

        Examples
        --------
        >>> from emdlab.lab.store import Store
        >>> from emdlab.lab.tables import read_tables
        >>> from emdlab.report import Results
        >>> one = dict(algorithm="greedy", dataset="uniform", n=5, dim=2, seed=0, n_jobs=1)
        >>> runs = emdlab.sweep(**one, out="runs")
        >>> with Store("runs") as store:
        ...     results = Results.of(store, read_tables(store))
        >>> results.optimum(runs.iloc[0]).status
        'converged'
        """
        return self.study.optimum(row)
