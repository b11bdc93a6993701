"""The bound that an algorithm's file states, worked out for each of its rows.

No run depends on that bound, so it is no part of a task. The sweep's own process evaluates it and stores the
numbers beside the row. Editing `bound:` then judges the stored answers again without running them, and
reading a store never evaluates a formula.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from emdlab.claims import Setting
from emdlab.lab.config.bounds import StatedBound
from emdlab.lab.config.components import Algorithm
from emdlab.lab.model import Check
from emdlab.lab.running.tasks import check_record
from emdlab.lab.store.records import Bounds, Cell, Done


class StatedBounds:
    """Evaluates the bounds of those `cells` whose algorithm is among `algorithms`."""

    def __init__(self, cells: Iterable[Cell], algorithms: Mapping[str, Algorithm]) -> None:
        self._rows: dict[str, list[tuple[Cell, StatedBound | None]]] = defaultdict(list)
        for cell in cells:
            if cell.run_key and cell.algorithm in algorithms:
                self._rows[cell.run_key].append((cell, algorithms[cell.algorithm].stated))

    def of(self, done: Done) -> Bounds:
        """The bound of each row that shows this result; None for a row whose algorithm states none."""
        if done.status != "ok":
            return {}
        return {
            cell.id: None if stated is None else _evaluated(stated, done.record["sizes"], cell.axes)
            for cell, stated in self._rows.get(done.key, ())
        }

    def changes(self, results: Mapping[str, Done], noted: Bounds) -> Bounds:
        """The bounds of the stored `results` that differ from those that the store has `noted`."""
        bounds = (self.of(done) for done in results.values())
        return {cell: bound for own in bounds for cell, bound in own.items() if bound != noted.get(cell)}


def _evaluated(stated: StatedBound, sizes: Mapping[str, int], axes: Mapping[str, Any]) -> dict[str, Any]:
    """A check, in the form in which a run records its own; or the `error` that the formula gave."""

    def axis(name: str, default: float) -> Any:
        spellings = (name, f"algorithm.{name}", f"dataset.{name}")
        return next((axes[spelling] for spelling in spellings if spelling in axes), default)

    setting = Setting(
        d=sizes.get("dim", 1),
        n=sizes.get("n", 0),
        m=sizes.get("m", 0),
        p=axis("norm", 2.0),
        eps=axis("epsilon", math.nan),
        delta=axis("delta", math.nan),
    )
    try:
        return check_record(Check(stated.guarantee(setting)))
    except Exception as error:  # A formula is the user's code.
        name = stated.claim or stated.formula
        return {"error": f"cannot evaluate the bound {name}: {type(error).__name__}: {error}"}
