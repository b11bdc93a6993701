"""From stored results to judged rows: one for each run, each check and each skipped cell."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from emdlab.claims import all_claims
from emdlab.claims.ding_xu import IMPLICIT_SEARCH, SCHEMES
from emdlab.lab.store.records import NOT_SOUGHT, Bounds, Cell, Done, readable
from emdlab.lab.tables.ids import IDS, instance_ids, run_id
from emdlab.lab.tables.verdicts import TOLERANCE, clopper_pearson, judge, judge_rate, ratios, worst

Row = dict[str, Any]

_NAMES = ("experiment", "block", "algorithm", "dataset")
LEADING = (*IDS, *_NAMES, "n", "m", "dim", "epsilon", "norm", "seed")
MEASURED = ("value", "opt_lower", "opt_upper", "ratio_lower", "ratio_upper", "bound", "additive", "claim")
JUDGED = ("verdict", "status", "seconds", "opt_status", "opt_seconds", "message")
_NOT_AXES = {*IDS, *_NAMES, *MEASURED, *JUDGED, "cell", "stale", "rerun"}


@dataclass
class JudgedRows:
    runs: list[Row] = field(default_factory=list)
    checks: list[Row] = field(default_factory=list)
    skipped: list[Row] = field(default_factory=list)
    rates: list[Row] = field(default_factory=list)
    """One for each randomised claim and failure probability."""
    axes: set[str] = field(default_factory=set)


class _Trial(NamedTuple):
    identity: tuple[str, int]
    """Experiments that share a run share its trials, which must count once."""
    setting: str
    check: Row


def judged_rows(
    cells: Iterable[Cell], results: Mapping[str, Done], bounds: Bounds | None = None
) -> JudgedRows:
    """Cells whose work is not all stored yet have no row. The order depends on the cells alone."""
    rows, cells = JudgedRows(), sorted(cells, key=_order)
    instances = instance_ids(cells, results)
    pools: dict[tuple[str, float], list[_Trial]] = defaultdict(list)
    for cell in cells:
        place = _place(cell, instances.get(cell.id))
        rows.axes.update(place)
        optimum, run = results.get(cell.optimum_key), results.get(cell.run_key)
        reasons = [done.message for done in (run, optimum) if done is not None and done.status == "skipped"]
        if cell.skipped or reasons:
            rows.skipped.append({**place, "reason": cell.skipped or reasons[0]})
        elif optimum is not None and (run is not None or optimum.status != "ok"):
            row, checks = _judged(place, optimum, run, (bounds or {}).get(cell.id))
            rows.runs.append(row)
            rows.checks += checks
            setting = repr((cell.algorithm, cell.dataset, sorted({**cell.axes, "seed": 0}.items())))
            for index, check in enumerate(checks):
                if check["failure_probability"]:
                    trial = _Trial((cell.run_key, index), setting, check)
                    pools[check["claim"], check["failure_probability"]].append(trial)
    for (claim, allowed), trials in pools.items():
        rows.rates.append(_judge_trials(claim, allowed, trials))
    verdicts = defaultdict(list)
    for check in rows.checks:
        verdicts[check["cell"]].append(check["verdict"])
    for row in rows.runs:
        row.setdefault("verdict", worst(verdicts[row["cell"]]))
    return rows


def _order(cell: Cell) -> tuple[Any, ...]:
    names = sorted(cell.axes, key=lambda name: (name == "seed", name))
    values = ((name, cell.axes[name]) for name in names)
    ranks = [(k, 0, v, "") if isinstance(v, int | float) else (k, 1, 0, str(v)) for k, v in values]
    return cell.experiment, cell.block, cell.algorithm, cell.dataset, ranks


def _place(cell: Cell, instance: str | None) -> Row:
    """The columns that say which run a row is."""
    place = {"cell": cell.id, "run": run_id(cell), "instance": instance}
    place |= {name: getattr(cell, name) for name in _NAMES}
    for name, value in cell.axes.items():
        place[f"axis_{name}" if name in _NOT_AXES else name] = (
            json.dumps(value) if isinstance(value, list | dict) else value
        )
    return _readable(place)


def _readable(columns: Row) -> Row:
    return {
        readable(name): readable(value) if isinstance(value, str) else value
        for name, value in columns.items()
    }


def _judged(place: Row, optimum: Done, run: Done | None, stated: Row | None) -> tuple[Row, list[Row]]:
    """A run's row and its checks. The bound that is `stated` takes the place of the answer's guarantee."""
    known = optimum.record
    lower, upper = known.get("lower", math.nan), known.get("upper", math.nan)
    row = {**known.get("sizes", {}), **place, "opt_lower": lower, "opt_upper": upper}
    row |= {"opt_status": known.get("status"), "opt_seconds": known.get("seconds")}
    if run is not None and run.status != "ok":
        return row | {"verdict": "undecided", "status": run.status, "message": run.message}, []
    record = run.record if run else {}
    row |= {name: record[name] for name in ("value", "status", "seconds") if name in record}
    row |= _further(_readable({**known.get("columns", {}), **record.get("columns", {})}), row)
    if optimum.status != "ok":
        failure = {"status": optimum.status, "message": f"no optimum: {optimum.message}"}
        return row | failure | {"verdict": "undecided", "opt_status": optimum.status}, []
    if stated is not None and "error" in stated:
        return row | {"verdict": "undecided", "status": "error", "message": readable(stated["error"])}, []
    if optimum.message:
        row["message"] = optimum.message

    value, size = record["value"], record["size"]
    tolerance = TOLERANCE * (_finite(upper) if size is None else size)
    if not math.isnan(lower):
        row["ratio_lower"], row["ratio_upper"] = ratios(value, lower, upper, tolerance)
    tests = record["checks"]
    if stated is not None:
        tests = [stated, *(test for test in tests if not test.get("of_answer"))]
    checks = [_checked(place, row, test, size) for test in tests]
    # The row shows the first bound on its own ratio; if the problem has no optimum, the first of any kind.
    has_none = math.isnan(lower) and known.get("status") != NOT_SOUGHT
    for check, test in zip(checks, tests, strict=True):
        if has_none or not test.keys() & {"value", "against"}:
            row |= {
                name: check[name] for name in ("ratio_lower", "ratio_upper", "bound", "additive", "claim")
            }
            break
    if record["feasible"] and value < lower - tolerance:
        message = f"the value {value!r} is below the optimum's lower bound {lower!r}, so one of them is wrong"
        row |= {"verdict": "undecided", "status": "below_optimum", "message": message}
        checks = []
    return row, checks


def _further(columns: Row, row: Row) -> Row:
    """The columns that a run reports. One whose name the lab has taken becomes `reported_NAME`.

    Only a column that merely repeats a parameter or a size of the instance is left out.
    """
    further = {}
    for name, value in columns.items():
        if name in _NOT_AXES or (name in row and value != row[name]):
            further[f"reported_{name}"] = value
        elif name not in row:
            further[name] = value
    return further


def _finite(size: float) -> float:
    return abs(size) if math.isfinite(size) else 0.0


def _checked(place: Row, row: Row, check: Mapping[str, Any], size: float | None) -> Row:
    value = check.get("value", row["value"])
    lower, upper = check.get("against", (row["opt_lower"], row["opt_upper"]))
    size = check.get("size", size)
    tolerance = TOLERANCE * (_finite(upper) if size is None else size)
    factor, additive, at_least = check["factor"], check["additive"], check.get("at_least")
    outcome = judge(
        value, lower, upper, factor=factor, additive=additive, at_least=at_least, tolerance=tolerance
    )
    return {
        **{name: row[name] for name in ("n", "m", "dim") if name in row},
        **place,
        "claim": check["claim"] or place["algorithm"],
        "evidence_for": _evidence_for(check["claim"], row) or place["algorithm"],
        "value": value,
        "opt_lower": lower,
        "opt_upper": upper,
        **dict(zip(("ratio_lower", "ratio_upper"), ratios(value, lower, upper, tolerance), strict=True)),
        "bound": factor,
        "additive": additive,
        "at_least": math.nan if at_least is None else at_least,
        "failure_probability": check["failure_probability"],
        "outcome": outcome,
        "verdict": _as_expected(check["claim"], outcome),
    }


def _evidence_for(key: str, run: Row) -> str:
    """An FPTAS that stopped because a lower bound proved its ratio has tested that search, not the theorem.

    The runs of emdlab 0.1.0 do not say how they ended. Those that searched are taken to have ended so.
    """
    searched = "regions" in run and not run["algorithm"].endswith("_rounded")
    ended_by = run.get("ended_by", "lower_bound" if searched else "")
    return IMPLICIT_SEARCH.key if ended_by == "lower_bound" and all_claims().get(key) in SCHEMES else key


def _as_expected(key: str, verdict: str) -> str:
    claim = all_claims().get(key)
    return "expected_failure" if verdict == "violated" and claim and claim.expected_failure else verdict


def _judge_trials(claim: str, allowed: float, trials: list[_Trial]) -> Row:
    """One trial decides nothing: each gets the verdict on all that share its claim and probability."""
    settings = defaultdict(list)
    for trial in {trial.identity: trial for trial in trials}.values():
        settings[trial.setting].append(trial.check["outcome"])
    verdict = _as_expected(claim, judge_rate(settings.values(), allowed))
    for trial in trials:
        trial.check["verdict"] = verdict
    outcomes = [outcome for setting in settings.values() for outcome in setting]
    misses = outcomes.count("violated")
    return {
        "claim": claim,
        "failure_probability": allowed,
        "trials": len(outcomes),
        "misses": misses,
        "miss_rate_lower": clopper_pearson(misses, len(outcomes))[0],
        "miss_rate_upper": clopper_pearson(len(outcomes) - outcomes.count("holds"), len(outcomes))[1],
        "verdict": verdict,
    }
