"""What a figure is drawn from: the runs of some experiments, and the objects stored with them."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import pandas as pd

from emdlab.findings.settings import REPEATS, axes_of, failed
from emdlab.lab.model import Instance, Optimum, Skip
from emdlab.lab.store import Store, codec
from emdlab.lab.store.records import Cell, stored_optimum
from emdlab.lab.tables import Tables
from emdlab.report.omissions import failure_note
from emdlab.report.series_styles import SeriesStyle, algorithm_styles


@dataclass(frozen=True)
class Results:
    runs: pd.DataFrame
    """The rows of runs.csv, without the failed ones."""
    checks: pd.DataFrame
    rates: pd.DataFrame
    failures: pd.DataFrame
    algorithms: Mapping[str, Mapping[str, Any]]
    """What their files say of their colours and labels."""
    _store: Store
    _cells: Mapping[str, Cell]

    @classmethod
    def of(cls, store: Store, tables: Tables) -> Self:
        runs, checks = tables.runs.reset_index(), tables.checks.reset_index()
        lost, cells = failed(runs), {cell.id: cell for cell in store.cells()}
        finished = runs[~lost].reset_index(drop=True)
        return cls(finished, checks, tables.rates, runs[lost], store.notes("algorithm"), store, cells)

    def within(self, experiments: Collection[str]) -> Self:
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
    def failure_note(self) -> str:
        return failure_note(self.attempts, self.algorithms)

    def with_failures(self, runs: pd.DataFrame, apart_from: str) -> pd.DataFrame:
        """Some of the runs, and the failures that share what these have in common, with a column `failed`."""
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
        """The colour, marker and label of an algorithm, as keywords for `Axes.plot`."""
        return dict(
            self._styles.get(algorithm)
            or algorithm_styles({algorithm: self.algorithms.get(algorithm, {})})[algorithm]
        )

    def instance(self, row: Any) -> Instance:
        instance: Instance = _kept(self._store.result(self._cell(row).optimum_key).instance)
        return instance

    def answer(self, row: Any) -> Any:
        return _kept(self._store.result(self._cell(row).run_key).answer)

    def optimum(self, row: Any) -> Optimum | None:
        done = self._store.result(self._cell(row).optimum_key)
        return stored_optimum(done.record, done.answer)

    def _cell(self, row: Any) -> Cell:
        """`row` is a row of `runs` or `checks`: a Series, a named tuple or a dict."""
        return self._cells[row["cell"] if isinstance(row, Mapping) else row.cell]


def _kept(data: bytes | None) -> Any:
    if data is None:
        raise Skip("what it shows was too large to store")
    return codec.decode(data)
