"""`emdlab diff`: whether two folders hold the same results, run by run."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, NamedTuple

import pandas as pd

from emdlab.claims.certified import CLAIMS as CERTIFIED
from emdlab.findings.settings import axes_of, spelled
from emdlab.findings.study import Study, cell_of
from emdlab.lab.store import Store
from emdlab.lab.store.records import FAILURES, versions_in
from emdlab.lab.tables.verdicts import TOLERANCE

Row = Mapping[str, Any]

_PATHS = ("a", "b", "pairs", "found", "record", "file_a", "file_b")
"""The axes that name files, which a co-author keeps in another folder."""
_NO_SOFTWARE = ("host", "platform", "cores")


class Difference(NamedTuple):
    kind: str
    """"value", "optimum", "verdict", "status", "bound" or "parameter"."""
    row: Row
    """The run, as the first folder has it."""
    detail: str


@dataclass
class Diff:
    """How two folders differ. Times are never compared."""

    common: int = 0
    """The runs that both have."""
    differences: list[Difference] = field(default_factory=list)
    excused: list[Difference] = field(default_factory=list)
    """Differences that the brackets allow."""
    alone: tuple[list[Row], list[Row]] = field(default_factory=lambda: ([], []))
    """The runs that only the first has, and those that only the second has."""
    code: list[str] = field(default_factory=list)
    """The algorithms, datasets and files whose contents differ."""
    versions: list[str] = field(default_factory=list)
    """Such as "numpy 2.3.1 against 2.4.0"."""

    @property
    def agree(self) -> bool:
        """Other code or versions are no disagreement, if they give the same results."""
        return not (self.differences or any(self.alone))


def diff(first: Study, second: Study) -> Diff:
    """Match the two folders' runs, and list what differs."""
    pairs, alone = _matched(first.runs, second.runs)
    found, code = Diff(len(pairs), alone=alone), set[str]()
    parameters = [name for name in axes_of(first.runs) if _is_parameter(name)]
    parameters = [name for name in parameters if name in second.runs and name not in _PATHS]
    sizes = _sizes(first, [row for row, _ in pairs])
    for (mine, theirs), size in zip(pairs, sizes, strict=True):
        for kind, detail, is_excused in _differences(mine, theirs, parameters, TOLERANCE * size):
            (found.excused if is_excused else found.differences).append(Difference(kind, mine, detail))
        versions = _code(first, mine), _code(second, theirs)
        code.update(name for name, own in versions[0].items() if versions[1].get(name, own) != own)
    found.code = sorted(code)
    software = _software(first, [row for row, _ in pairs]), _software(second, [row for _, row in pairs])
    found.versions = [
        f"{name} {', '.join(sorted(own))} against {', '.join(sorted(software[1][name]))}"
        for name, own in sorted(software[0].items())
        if software[1].get(name, own) != own
    ]
    return found


def _is_parameter(name: str) -> bool:
    return name not in ("experiment", "block") and not name.startswith("opt_")


def _matched(
    first: pd.DataFrame, second: pd.DataFrame
) -> tuple[list[tuple[Row, Row]], tuple[list[Row], list[Row]]]:
    """By id; and what is left by its parameters, whatever its experiment and the folder of its files."""

    def key(row: Row, axes: list[str]) -> tuple[Any, ...]:
        texts = ((name, spelled(row[name])) for name in sorted(axes) if _is_parameter(name))
        return tuple((name, PurePath(text).name if name in _PATHS else text) for name, text in texts if text)

    mine, theirs = ({row["run"]: row for row in side.to_dict("records")} for side in (first, second))
    my_keys, their_keys = (
        {run: key(row, axes) for run, row in rows.items()}
        for rows, axes in ((mine, axes_of(first)), (theirs, axes_of(second)))
    )
    by_key = {own: run for run, own in their_keys.items()}
    partners = {run: run if run in theirs else by_key.get(own) for run, own in my_keys.items()}
    matched = {their_keys[other] for other in partners.values() if other}
    pairs: list[Any] = [(mine[run], theirs[other]) for run, other in partners.items() if other]
    only_mine: list[Any] = [mine[run] for run, other in partners.items() if not other]
    only_theirs: list[Any] = [row for run, row in theirs.items() if their_keys[run] not in matched]
    return pairs, (only_mine, only_theirs)


def _differences(
    mine: Row, theirs: Row, parameters: list[str], rounding: float
) -> Iterator[tuple[str, str, bool]]:
    """The kind of each difference, its words, and whether the brackets allow it."""

    def both(name: str) -> str:
        return " against ".join(spelled(row[name]) or "blank" for row in (mine, theirs))

    def differ(name: str, tolerance: float = 0.0) -> bool:
        blank = pd.isna(mine[name]) and pd.isna(theirs[name])
        return not (blank or math.isclose(mine[name], theirs[name], rel_tol=TOLERANCE, abs_tol=tolerance))

    for name in parameters:
        if spelled(mine[name]) != spelled(theirs[name]) and pd.notna(mine[name]) and pd.notna(theirs[name]):
            yield "parameter", f"{name} is {both(name)}", False
    if mine["status"] in FAILURES or theirs["status"] in FAILURES:
        if mine["status"] != theirs["status"]:
            yield "status", both("status"), False
        return
    lower, upper = ([row[end] for row in (mine, theirs)] for end in ("opt_lower", "opt_upper"))
    other_bracket = differ("opt_lower", rounding) or differ("opt_upper", rounding)
    if other_bracket:
        brackets = (f"[{low:.10g}, {high:.10g}]" for low, high in zip(lower, upper, strict=True))
        apart = lower[0] > upper[1] + rounding or lower[1] > upper[0] + rounding
        yield "optimum", " against ".join(brackets).replace("[nan, nan]", "none"), not apart
    if differ("value", rounding):
        floors = [_floor(mine), _floor(theirs)]
        yield "value", both("value"), max(floors) <= min(mine["value"], theirs["value"]) + rounding
    if differ("bound") or differ("additive", rounding):
        yield "bound", both("bound" if differ("bound") else "additive"), False
    if mine["verdict"] != theirs["verdict"]:
        yield (
            "verdict",
            both("verdict"),
            other_bracket and "undecided" in (mine["verdict"], theirs["verdict"]),
        )


def _floor(row: Row) -> float:
    """The lowest value that is as good as this run's own, as far as its brackets can tell.

    An answer inside the optimum's bracket cannot be told from an optimal one. A certified search may stop at
    any answer within its factor of the optimum.
    """
    value = float(row["value"])
    if row["claim"] in {claim.key for claim in CERTIFIED} and row["bound"] >= 1:
        return value / float(row["bound"])
    return float(row["opt_lower"]) if row["opt_lower"] <= value <= row["opt_upper"] else value


def _sizes(study: Study, rows: list[Row]) -> list[float]:
    """What each run's rounding is relative to, as in its verdict: the size of its data."""
    with Store(study.folder) as store:
        records = {key: done.record for key, done in store.results().items()}
    return [records.get(cell_of(study, row).run_key, {}).get("size") or 0.0 for row in rows]


def _code(study: Study, row: Row) -> dict[str, str]:
    versions = versions_in(cell_of(study, row).code).items()
    return {
        f"file {PurePath(name[5:]).name}" if name.startswith("file ") else name: own for name, own in versions
    }


def _software(study: Study, rows: list[Row]) -> dict[str, set[str]]:
    """The versions of emdlab, Python and the libraries under which these runs were made."""
    with Store(study.folder) as store:
        machines = store.machines()
    versions = defaultdict(set)
    for row in rows:
        for name, version in machines.get(cell_of(study, row).run_key, {}).items():
            if name not in _NO_SOFTWARE:
                versions[name].add(str(version))
    return dict(versions)
