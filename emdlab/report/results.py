"""What a figure is drawn from: the finished runs of some experiments, and the objects stored with them."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from emdlab.lab import codec
from emdlab.lab.model import Instance, Optimum, Skip
from emdlab.lab.store import Store
from emdlab.lab.tables import Tables
from emdlab.lab.tasks import FAILURES, Cell, stored_optimum
from emdlab.report import style


@dataclass(frozen=True)
class Results:
    runs: pd.DataFrame
    """The rows of runs.csv, without the failed ones."""
    checks: pd.DataFrame
    rates: pd.DataFrame
    _store: Store
    _cells: Mapping[str, Cell]
    _looks: Mapping[str, dict[str, Any]]

    @classmethod
    def of(cls, store: Store, tables: Tables) -> Self:
        runs = tables.runs[~tables.runs["status"].isin(FAILURES)]
        cells = {cell.id: cell for cell in store.cells()}
        looks = style.looks(store.notes("algorithm"))
        return cls(runs.reset_index(), tables.checks.reset_index(), tables.rates, store, cells, looks)

    def within(self, experiments: Collection[str]) -> Self:
        runs, checks = (
            f[f["experiment"].isin(experiments)].infer_objects() for f in (self.runs, self.checks)
        )
        return dataclasses.replace(self, runs=runs, checks=checks)

    def look(self, algorithm: str) -> dict[str, Any]:
        """The colour, marker and label of an algorithm, as keywords for `Axes.plot`."""
        return dict(self._looks.get(algorithm) or style.looks({algorithm: {}})[algorithm])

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
