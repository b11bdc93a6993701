"""What a user may say about a table, checked before any work. `emdlab.findings` makes it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

from emdlab.errors import InputError, check_choice
from emdlab.lab.config.figures import conditions, listed_names, named_entries

Statistic = Literal["median", "mean", "geomean", "min", "max"]
Uncertainty = Literal["none", "ci", "quartiles", "range", "sd", "se"]
Best = Literal["auto", "low", "high", "none"]


@dataclass(frozen=True)
class Tabulation:
    """The keys of `emdlab.table`, of `emdlab table` and of an entry under `tables:`."""

    rows: tuple[str, ...] = ("algorithm",)
    columns: tuple[str, ...] = ("dataset",)
    value: tuple[str, ...] = ("ratio",)
    statistic: Statistic = "median"
    uncertainty: Uncertainty = "none"
    best: Best = "auto"
    digits: int | None = None
    order: tuple[str, ...] = ()
    filter: Any = None
    caption: str | None = None

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> Self:
        known = [field.name for field in dataclasses.fields(cls)]
        given = {check_choice("key", key, known): value for key, value in keys.items()}
        for key in given.keys() & {"rows", "columns", "value", "order"}:
            given[key] = listed_names(given[key])
        for key, choices in (("statistic", Statistic), ("uncertainty", Uncertainty), ("best", Best)):
            if key in given:
                given[key] = check_choice(
                    key, "none" if given[key] is None else given[key], get_args(choices)
                )
        made = cls(**given)
        list(conditions(made.filter))
        if not (made.rows and made.value):
            raise InputError(f"{'value' if made.rows else 'rows'} must name a column of runs.csv")
        if twice := [name for name in made.rows if name in made.columns]:
            raise InputError(f"{twice[0]} is in both the rows and the columns", remedy="choose other columns")
        if made.digits is not None and (type(made.digits) is not int or not 1 <= made.digits <= 15):
            raise InputError(f"digits must be a whole number from 1 to 15, not {made.digits!r}")
        if made.uncertainty == "se" and made.statistic != "mean":
            raise InputError("the uncertainty se is that of a mean", remedy="use the statistic mean, or ci")
        if made.uncertainty == "ci" and made.statistic in ("min", "max"):
            raise InputError(
                f"a {made.statistic} has no confidence interval", remedy="use the median or mean"
            )
        return made


def checked_tables(written: Any, where: str) -> dict[str, dict[str, Any]]:
    """An experiment's `tables:` by name, as plain data."""
    tables = named_entries(written, where, "table", "{rows: algorithm, columns: dataset}")
    for name, keys in tables.items():
        try:
            Tabulation.of(keys)
        except InputError as error:
            raise error.about(f"{where}, table {name}") from None
    return tables
