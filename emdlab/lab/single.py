"""One algorithm on one instance, scored and judged in this process, with no store."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from emdlab.errors import InputError, suggestion
from emdlab.lab import codec
from emdlab.lab.axes import STANDARD, checked, plain
from emdlab.lab.catalog import Catalog
from emdlab.lab.execute import as_instance, perform
from emdlab.lab.model import Instance, Optimum
from emdlab.lab.plan import Pairing, grid_of
from emdlab.lab.registry import Registry
from emdlab.lab.rows import Row, judged_rows
from emdlab.lab.tasks import Cell, stored_optimum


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
        config_dirs: Iterable[str | os.PathLike[str]] = (),
    ) -> None:
        self._catalog, registry = Catalog(config_dirs), Registry()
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
                if name not in (known := sorted({*pairing.used_axes, *STANDARD})):
                    raise InputError(f"unknown axis {name!r}; {suggestion(name, known)}")
            given = {**config["axes"], **axes}
            grid = grid_of({name: checked(name, [plain(value)]) for name, value in given.items()}, pairing)
            values = {name: value for name, (value,) in grid.items() if value is not None}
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
        rows = judged_rows([self._cell], {done.key: done for done in results})
        row = rows.runs[0] if rows.runs else {"status": "skipped", "message": rows.skipped[0]["reason"]}
        answer = codec.decode(results[1].answer) if len(results) > 1 else None
        shown = {name: value for name, value in row.items() if name not in ("cell", "experiment", "block")}
        return Evaluation(shown, rows.checks, answer, stored_optimum(optimum.record, optimum.answer))
