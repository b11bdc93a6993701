"""Sweeps and single scored runs from Python."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from emdlab.errors import InputError
from emdlab.lab.config.axes import STANDARD, checked, nearest_key
from emdlab.lab.config.catalog import Catalog
from emdlab.lab.config.components import Registry
from emdlab.lab.config.documents import Reader, unless_foreign
from emdlab.lab.config.request import resolve
from emdlab.lab.config.values import plain
from emdlab.lab.model import Instance, Optimum
from emdlab.lab.running.pairing import Pairing
from emdlab.lab.running.plan import combinations, grid_of
from emdlab.lab.running.stated_bounds import StatedBounds
from emdlab.lab.running.sweep import dry_run, run
from emdlab.lab.running.tasks import as_instance, perform
from emdlab.lab.store import Store, codec
from emdlab.lab.store.records import Cell, stored_optimum
from emdlab.lab.tables.ids import IDS
from emdlab.lab.tables.rows import Row, judged_rows

Folder = str | os.PathLike[str]
_OF_A_FOLDER = ("cell", *IDS, "experiment", "block")
"""The columns that only a stored run has."""


def _folders(config_dir: Folder | Iterable[Folder] | None) -> list[Folder]:
    return [config_dir] if isinstance(config_dir, str | os.PathLike) else list(config_dir or ())


def sweep(
    *overrides: str | Iterable[str],
    config_dir: Folder | Iterable[Folder] | None = None,
    progress: bool = True,
    **keywords: Any,
) -> pd.DataFrame:
    """Run a sweep, as `emdlab sweep` does, and return its rows of runs.csv.

    `overrides` are in Hydra's grammar (`"dim=2,3"`), and `keywords` are the same as Python values
    (`dim=[2, 3]`). The store and the CSV files go to `out`; `emdlab.report.write_report(out)` adds figures.
    Failed runs and violated claims are rows, not exceptions.
    """
    words = [word for given in overrides for word in ([given] if isinstance(given, str) else given)]
    request = resolve(words, keywords, config_dirs=_folders(config_dir))
    if request.settings["dry_run"]:
        print(dry_run(request))
        return pd.DataFrame()
    runs = run(request, progress=progress).runs.reset_index(drop=True)
    with Store(request.out) as store:
        runs.attrs["algorithms"] = store.notes("algorithm")  # The labels and colours, for `emdlab.plot`.
        runs.attrs["datasets"] = store.notes("dataset")
    return runs


@dataclass(frozen=True)
class Evaluation:
    row: Row
    """A row of runs.csv. A run that does not apply has the status "skipped" and a message."""
    checks: list[Row]
    answer: Any
    optimum: Optimum | None


class Evaluator:
    """An algorithm with one value for each axis. It reads the config once, and can be pickled."""

    def __init__(
        self,
        algorithm: str,
        axes: Mapping[str, Any],
        *,
        dataset: str | None = None,
        config_dirs: Iterable[Folder] = (),
    ) -> None:
        self._catalog, registry = Catalog(config_dirs), Registry()
        own = unless_foreign(self._catalog, "config", lambda name: Reader(self._catalog).config(name)).content
        self._catalog.around = own.get("axes", {}) | own
        source = dataset or "none"
        config = self._catalog.compose(algorithm=[algorithm], dataset=[source])
        with self._catalog.importable():
            self.algorithm = registry.algorithm(algorithm, config["algorithm"][algorithm])
            made = registry.dataset(source, config["dataset"][source])
            if dataset is None:
                made = dataclasses.replace(
                    made, name="given", data=(self.algorithm.problem.data or ("any",))[0]
                )
            pairing = Pairing(self.algorithm, made, "")
            for name in axes:
                if name not in (known := sorted({*pairing.known_axes, *STANDARD})):
                    raise InputError(f"unknown axis {name!r}; {nearest_key(name, known)}")
            given = {**config["axes"], **axes}
            grid = grid_of({name: checked(name, [plain(value)]) for name, value in given.items()}, pairing)
            (values,) = combinations(grid, pairing)
            if (reason := pairing.objection(values)) is not None:
                raise InputError(reason)
            case = next(iter(pairing.cases(values)), {})
        self._bracket, self._run = pairing.tasks(values, case)
        self._cell = Cell(
            "", "", "", algorithm, made.name, pairing.shown(values), "", self._run.key, self._bracket.key
        )

    def run(self, instance: Instance | tuple[Any, Any] | None = None) -> Evaluation:
        """`instance` replaces the dataset's. Give it an `optimum` to save the search for one."""
        given = None if instance is None else as_instance(instance, self._run.source.data)
        with self._catalog.importable(afresh=False):
            optimum = perform(self._bracket, given)
            results = [optimum]
            if optimum.status == "ok":
                results.append(perform(dataclasses.replace(self._run, optimum=optimum), given))
        bounds = StatedBounds([self._cell], {self.algorithm.name: self.algorithm}).of(results[-1])
        rows = judged_rows([self._cell], {done.key: done for done in results}, bounds)
        row = rows.runs[0] if rows.runs else {"status": "skipped", "message": rows.skipped[0]["reason"]}
        answer = codec.decode(results[1].answer) if len(results) > 1 else None
        shown = {name: value for name, value in row.items() if name not in _OF_A_FOLDER}
        return Evaluation(shown, rows.checks, answer, stored_optimum(optimum.record, optimum.answer))


def evaluate(
    algorithm: str,
    instance: Instance | tuple[Any, Any] | str,
    *,
    config_dir: Folder | Iterable[Folder] | None = None,
    **axes: Any,
) -> dict[str, Any]:
    """Run one algorithm on one instance, or on a dataset's, in this process. Returns the judged row.

    Nothing is stored. For many instances make one `Evaluator`.
    """
    dataset = instance if isinstance(instance, str) else None
    evaluator = Evaluator(algorithm, axes, dataset=dataset, config_dirs=_folders(config_dir))
    return evaluator.run(None if isinstance(instance, str) else instance).row
