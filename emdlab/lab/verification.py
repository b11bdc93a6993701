"""Check a folder's verdicts again, with numbers that the proof checker has confirmed.

No algorithm is run, and no stored cost or bound is believed. Each stored answer is costed again. The optimum
is then proved only as far as the verdicts need: for a ratio of 1.2 against a bound of 4, that is 30% of it.
"""

import dataclasses
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

import joblib
import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from emdlab.errors import InputError, spelled
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.lab.problems.alignment_axes import AlignmentAxes
from emdlab.lab.store import Store
from emdlab.lab.store.codec import decode
from emdlab.lab.store.records import FAILURES, Done
from emdlab.lab.tables import read_tables
from emdlab.lab.tables.verdicts import TOLERANCE, judge
from emdlab.limits import Budget
from emdlab.measuring import measure
from emdlab.proof import checker
from emdlab.proof.api import bound_over_motions, bound_without_motion
from emdlab.proof.question import Question
from emdlab.proof.worst_case import costs_at_least, worst_case_proof

_PROBLEMS = "emdlab.lab.problems."
_OTHER_PROBLEMS = {
    "circle": "the problem is on a circle",
    "line": "the problem is a stream on a line",
    "shapes": "the problem has segments, triangles or simplices",
    "check": "the run tests a lemma, and has no optimum",
}


class Review(NamedTuple):
    """What became of one run's verdict."""

    run: str
    outcome: Literal["verified", "failed", "not covered"]
    reason: str = ""


class _StoredRun(NamedTuple):
    row: dict[str, Any]
    checks: list[dict[str, Any]]
    done: Done


def verify_folder(
    folder: Path, time_limit: float, n_jobs: int, progress: Callable[[int, int], object] = max
) -> list[Review]:
    """Review every run in a sweep's folder. The proof of one optimum may take `time_limit` seconds."""
    with Store(folder) as store:
        tables, cells, results = (
            read_tables(store),
            {cell.id: cell for cell in store.cells()},
            store.results(),
        )
        checks = defaultdict(list)
        for cell, check in zip(tables.checks.index, tables.checks.to_dict("records"), strict=True):
            checks[cell].append(check)
        reviews, groups, edited = [], defaultdict(list), _edited_rows(folder, tables.runs)
        for cell, row in tables.runs.to_dict("index").items():
            if row["run"] in edited:
                reviews.append(Review(row["run"], "failed", "its row of runs.csv differs from the store"))
            elif row["status"] in FAILURES:
                reviews.append(Review(row["run"], "not covered", "the run failed, so it has no verdict"))
            elif (problem := _problem_of(done := results[cells[cell].run_key])) in ("alignment", "distance"):
                groups[cells[cell].optimum_key, repr(done.task["score"]["arguments"])].append((cell, row))
            else:
                reason = _OTHER_PROBLEMS.get(problem, "the problem is the user's own")
                reviews.append(Review(row["run"], "not covered", reason))

        def jobs() -> Iterator[Any]:
            """Joblib reads this in a thread of its own, and only a little ahead of the work."""
            for (key, _), members in groups.items():
                runs = [
                    _StoredRun(row, checks[cell], store.result(cells[cell].run_key)) for cell, row in members
                ]
                yield joblib.delayed(_review_instance)(store.result(key), runs, time_limit)

        parallel = joblib.Parallel(
            n_jobs if len(groups) > 20 else 1, return_as="generator_unordered", batch_size=1
        )
        for found in parallel(jobs()):
            reviews += found
            progress(len(reviews), len(tables.runs))
    return sorted(reviews)


def _edited_rows(folder: Path, runs: pd.DataFrame) -> set[str]:
    """The runs whose value or verdict in runs.csv, which is what people read, is not that of the store."""
    try:
        shown = pd.read_csv(folder / "runs.csv", usecols=["run", "value", "verdict"], dtype={"run": str})
    except (OSError, ValueError):  # There is none, or an earlier release wrote it, without ids.
        return set()
    both = shown.merge(runs[["run", "value", "verdict"]], on="run")
    written, stored = (pd.to_numeric(both[name], errors="coerce") for name in ("value_x", "value_y"))
    same = np.isclose(written, stored, rtol=TOLERANCE, atol=0, equal_nan=True)
    same &= (both["verdict_x"] == both["verdict_y"]).to_numpy()
    return set(both["run"][~same])


def _problem_of(run: Done) -> str:
    target = str(run.task.get("score", {}).get("target", ""))
    return target.removeprefix(_PROBLEMS).removesuffix(".score") if target.startswith(_PROBLEMS) else ""


def stored_proof(folder: Path, cell_id: str) -> dict[str, Any] | None:
    """The proof of a run's ratio, for a saved worst case. None unless it and its optimum have motions."""
    with Store(folder) as store:
        (cell,) = (cell for cell in store.cells() if cell.id == cell_id)
        run, optimum = store.result(cell.run_key), store.result(cell.optimum_key)
    answer, best, instance = decode(run.answer), decode(optimum.answer), decode(optimum.instance)
    motion = getattr(answer, "transform", answer)
    if _problem_of(run) != "alignment" or not all(isinstance(each, Similarity) for each in (motion, best)):
        return None
    return worst_case_proof(_question_of(instance.a, instance.b, run), motion, best)


def _question_of(a: PointSet, b: PointSet, run: Done) -> Question:
    """The optimum that a stored run of an alignment or a distance was measured against."""
    given = run.task["score"]["arguments"]
    axes = AlignmentAxes(**{name: given[name] for name in AlignmentAxes._fields if name in given})
    return Question(
        a, b, **(axes._replace(under="none") if _problem_of(run) == "distance" else axes).keywords
    )


def _review_instance(optimum: Done, runs: list[_StoredRun], time_limit: float) -> list[Review]:
    """Review the runs that share an optimum, so that it is proved once."""
    if optimum.instance is None:
        return [Review(run.row["run"], "not covered", "the instance was too large to store") for run in runs]
    try:
        instance = decode(optimum.instance)
        bracket = _ProvedBracket(
            _question_of(instance.a, instance.b, runs[0].done), decode(optimum.answer), time_limit
        )
    except InputError as error:
        return [Review(run.row["run"], "failed", str(error)) for run in runs]
    reviews = []
    for run in sorted(runs, key=_need, reverse=True):  # The first proof then serves the others.
        try:
            reviews.append(Review(run.row["run"], *_review(run, bracket)))
        except (InputError, checker.Refusal) as error:
            reviews.append(Review(run.row["run"], "failed", str(error)))
    return reviews


def _need(run: _StoredRun) -> float:
    """About the least optimum at which all of a run's bounds hold."""
    needs = [(each["value"] - each["additive"]) / each["bound"] for each in run.checks if each["bound"] > 0]
    return max(needs, default=0.0)


class _ProvedBracket:
    """The bounds on one optimum that the checker has confirmed. Each is proved when it is first needed."""

    def __init__(self, question: Question, motion: Any, time_limit: float) -> None:
        self.per_unit = 1
        """The lab's values are this many times the checker's: "matching" is a sum, and the EMD a mean."""
        if question.cost == "matching":
            a, b = (
                PointSet(side.points[side.weights > 0], np.ones(np.count_nonzero(side.weights)))
                for side in (question.a, question.b)
            )
            question, self.per_unit = dataclasses.replace(question, a=a, b=b, cost="emd"), min(len(a), len(b))
        self.question, self._motion, self._time_limit = question, motion, time_limit
        self.lower, self.obstacle = 0.0, ""
        """`obstacle` says why `lower` could not be raised as far as was asked."""

    def answer_entries(self, motion: Similarity) -> dict[str, Any]:
        return self.question.answer_entries(motion, self.question.transport_at(motion).plan)

    @functools.cached_property
    def _best(self) -> dict[str, Any]:
        """A closed form comes without a motion, so then one is searched for."""
        if self.question.under == "none":
            return self.answer_entries(Similarity.identity(self.question.a.dim))
        return self.answer_entries(self._motion) if isinstance(self._motion, Similarity) else self._searched()

    def _searched(self) -> dict[str, Any]:
        question = self.question
        found = measure(
            question.a,
            question.b,
            question.under,
            eps=1e-10,
            max_cells=5000,
            n_jobs=1,
            **question.motion_options,
        )
        return question.answer_entries(found.transform, found.plan)  # type: ignore[attr-defined]

    @property
    def upper(self) -> float:
        return self._best["value"] * self.per_unit

    def raise_lower(self, goal: float) -> None:
        if goal <= self.lower or goal > self.upper or self.obstacle:
            return
        question, budget = self.question, Budget(self._time_limit)
        try:
            question.require_provable()
        except InputError as error:
            self.obstacle = spelled(error.cause).partition(", and these")[0]
            return
        if question.under == "none":
            bound, _ = bound_without_motion(
                question, question.transport_at(Similarity.identity(question.a.dim)), budget
            )
        else:
            bound, status = bound_over_motions(question, goal / self.per_unit * (1 + 2.0**-50), budget)
            if status != "converged":  # Perhaps the goal is false, and the stored motion is not the best.
                self.obstacle = f"the proof ended at its {status.replace('_', ' ')}"
                self._best = min(self._best, self._searched(), key=lambda entries: entries["value"])
                return
        checker.check_proof(question.entries | self._best | bound)
        self.lower = bound["lower"] * self.per_unit


def _review(run: _StoredRun, bracket: _ProvedBracket) -> tuple[Any, str]:
    row, answer = run.row, decode(run.done.answer)
    tolerance = TOLERANCE * (run.done.record["size"] or 0.0)
    if answer is None or (run.done.record["feasible"] and isinstance(answer, float)):
        return "not covered", "the answer was too large to store"
    both_ends = any(each["outcome"] == "violated" or each["at_least"] > 0 for each in run.checks)
    least, most = _costed(answer, bracket, both_ends)
    if not math.isclose(most, row["value"], rel_tol=100 * TOLERANCE, abs_tol=100 * tolerance):
        return "failed", f"its value is given as {row['value']!r}, but its answer costs {most!r}"
    if row["opt_lower"] > bracket.upper + tolerance:
        return (
            "failed",
            f"opt_lower is {row['opt_lower']!r}, but there is a solution of cost {bracket.upper!r}",
        )
    if row["verdict"] in ("no_bound", "undecided"):
        return "not covered", f"the verdict is {row['verdict']}, so only the cost was checked"

    doubts = []
    for check in run.checks:
        if check["failure_probability"]:
            doubts.append("the verdict is on a failure rate, not on this run")
        elif any(check[name] != row[name] for name in ("value", "opt_lower", "opt_upper")):
            doubts.append("a bound is on something other than the ratio to the optimum")
        elif (outcome := _judged(check, least, most, bracket, tolerance)) == "undecided":
            doubts.append(bracket.obstacle or "the ratio is within rounding of its bound")
        elif outcome != check["outcome"]:
            return (
                "failed",
                f"{check['claim']} is given as {check['outcome']!r}, but the proof says {outcome!r}",
            )
    return ("not covered", doubts[0]) if doubts else ("verified", "")


def _costed(answer: Any, bracket: _ProvedBracket, both_ends: bool) -> tuple[float, float]:
    """Bounds on the cost of a motion or a plan; an estimate is its own value.

    To show that a ratio holds takes only the upper bound. So unless `both_ends`, that stands for both.
    """
    question, claim = bracket.question, bracket.question.statement
    if question.under != "none":
        motion = getattr(answer, "transform", answer)
        if not isinstance(motion, Similarity):
            raise InputError("its stored answer holds no motion")
        least = most = bracket.answer_entries(motion)["value"]
        if both_ends:
            least = checker.cost_from_below(claim, costs_at_least(question, motion)) * claim.unit
        return least * bracket.per_unit, most * bracket.per_unit
    plan = getattr(answer, "plan", answer)
    if not hasattr(plan, "tocoo") and np.ndim(plan) == 0:
        return float(plan), float(plan)
    entries = question.answer_entries(Similarity.identity(question.a.dim), coo_array(plan))
    cost = checker.plan_cost(claim, entries)[0] * claim.unit
    return cost * (1 - claim.slack), entries["value"]


def _judged(
    check: dict[str, Any], least: float, most: float, bracket: _ProvedBracket, tolerance: float
) -> str:
    """The outcome of one bound, from proved numbers alone."""
    factor, additive = check["bound"], check["additive"]
    at_least = check["at_least"] if check["at_least"] > 0 else None
    if check["outcome"] == "holds" and factor > 0:
        bracket.raise_lower((most - additive - 0.9 * tolerance) / factor)
    elif at_least is not None:
        bracket.raise_lower((most + 1.1 * tolerance) / at_least)
    terms = {"factor": factor, "additive": additive, "at_least": at_least, "tolerance": tolerance}
    low, high = (judge(value, bracket.lower, bracket.upper, **terms) for value in (least, most))
    return high if low == high else "undecided"
