"""The two short ids of a row: `run` names the row, and `instance` names what it was asked to solve.

Both follow from parameters alone, and from nothing that a release, a machine or a folder decides. They are
worked out when the store is read, so that the stores of every release have them.
"""

from collections.abc import Collection, Mapping
from typing import Any

from emdlab.lab.store.fingerprint import digest
from emdlab.lab.store.records import Cell, Done, versions_in

IDS = ("run", "instance")
_LETTERS = "bcdfghjkmnpqrstvwxz"
"""No vowel, so that no id spells a word, a month, `inf` or `1e5`."""
_SYMBOLS = _LETTERS + "23456789"
_LENGTH = 10
"""With 1e14 ids, two of 100,000 rows share one with a chance of 3e-5."""


def _short_id(*parts: Any) -> str:
    """It starts with a letter, so that neither pandas nor a spreadsheet takes it for a number."""
    number, symbols = int(digest(*parts), 16), []
    for alphabet in (_LETTERS, *[_SYMBOLS] * (_LENGTH - 1)):
        number, at = divmod(number, len(alphabet))
        symbols.append(alphabet[at])
    return "".join(symbols)


def run_id(cell: Cell) -> str:
    """The same experiment, block, algorithm, dataset and parameters give the same id."""
    return _short_id(cell.place)


def instance_ids(cells: Collection[Cell], results: Mapping[str, Done]) -> dict[str, str]:
    """An id for each cell whose instance was attempted, by the cell's own id.

    Two cells share it if one call of the dataset made their sets, and one call of the problem's `score`
    judges them. So it covers `under`, `cost` and `norm`, but nothing that only an algorithm is told.
    """
    # A run that waited for an optimum in vain was never stored. Others on its instance say what was asked.
    scoring_at = {c.optimum_key: results[c.run_key].task.get("score") for c in cells if c.run_key in results}
    ids = {}
    for cell in cells:
        run, optimum = results.get(cell.run_key), results.get(cell.optimum_key)
        source = next(
            (done.task["source"] for done in (optimum, run) if done and "source" in done.task), None
        )
        if source is not None:
            scoring = (run and run.task.get("score")) or scoring_at.get(cell.optimum_key)
            calls = [_spelled(call, cell) for call in (source["call"], scoring) if call]
            ids[cell.id] = _short_id(source["dataset"], source["seed"], calls)
    return ids


def _spelled(call: Mapping[str, Any], cell: Cell) -> tuple[str, dict[str, Any]]:
    """A call's function and arguments, with 2.0 as 2, and an input file as the digest of its contents."""

    def spelled(value: Any) -> Any:
        if isinstance(value, float) and value.is_integer():
            return int(value)
        return versions_in(cell.code).get(f"file {value}", value) if isinstance(value, str) else value

    return call["target"], {name: spelled(value) for name, value in call["arguments"].items()}
