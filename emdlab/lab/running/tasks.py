"""The units of work, and doing one: make the instance, then bracket its optimum or run an algorithm."""

import dataclasses
import functools
import math
import numbers
import random
import traceback
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from emdlab.claims import Guarantee
from emdlab.errors import InputError
from emdlab.geometry.point_set import PointSet, as_point_sets
from emdlab.lab.config.functions import Call, find
from emdlab.lab.model import Check, Instance, Optimum, Outcome, Score, Skip
from emdlab.lab.running.clock import CLOCK
from emdlab.lab.running.recovery import recovery_errors
from emdlab.lab.store.codec import encode
from emdlab.lab.store.records import NOT_SOUGHT, Done, stored_optimum
from emdlab.limits import Progress


@dataclass(frozen=True)
class InstanceRecipe:
    """How to make one instance."""

    dataset: str
    data: str
    call: Call
    seed: int


@dataclass(frozen=True)
class OptimumTask:
    """Make an instance and bracket its optimum, if the problem has one."""

    key: str
    source: InstanceRecipe
    optimum: Call | None
    waived: bool = False
    """The problem has an optimum, and `optimum=false` said not to search for it."""

    @property
    def stoppable(self) -> bool:
        """The search reports its bracket as it goes, and can be told to stop."""
        return self.optimum is not None and "progress" in self.optimum.supplied


@dataclass(frozen=True)
class RunTask:
    """Run one algorithm on one instance, and score its answer."""

    key: str
    source: InstanceRecipe
    algorithm: Call
    score: Call
    dims: list[int] | None
    """The dimensions that the algorithm is limited to, for instances whose own is not known ahead."""
    entropy: int
    optimum: Done | None = None

    @property
    def needs_optimum(self) -> bool:
        return "optimum" in self.algorithm.supplied or "optimum" in self.score.supplied


Task = OptimumTask | RunTask

Interim = Callable[[Done], bool]
"""Takes what a search for the optimum has so far, and says whether its time is up."""


def perform(task: Task, instance: Instance | None = None, interim: Interim | None = None) -> Done:
    """Whatever goes wrong becomes the task's status. `instance` replaces the task's own."""
    try:
        instance = instance or make_instance(task.source)
        return _bracket(task, instance, interim) if isinstance(task, OptimumTask) else _run(task, instance)
    except Skip as reason:
        return Done(task.key, "skipped", str(reason))
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        message = f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
        bad_data = instance is None and isinstance(error, InputError)
        record = {"traceback": traceback.format_exc(), "bad_input": bad_data}
        return Done(task.key, "error", str(error) if bad_data else message, record)


def make_instance(source: InstanceRecipe) -> Instance:
    entropy = source.seed << 32 | zlib.crc32(source.dataset.encode())
    return as_instance(_bound(source.call, entropy)(), source.data)


def as_instance(made: Any, data: str) -> Instance:
    if not isinstance(made, Instance):
        if not isinstance(made, tuple | list) or len(made) != 2:
            raise TypeError(f"a dataset must return (a, b) or an Instance, not a {type(made).__name__}")
        made = Instance(*made)
    if data != "points":
        return made
    a, b = as_point_sets(made.a, made.b)
    return dataclasses.replace(made, a=a, b=b)


def _bound(call: Call, entropy: int, **at_hand: Any) -> Callable[..., Any]:
    """The call's function, with all its arguments but the data."""
    function = find(call.target)
    if not call.target.startswith("emdlab."):  # Code that draws from the global generators repeats too.
        random.seed(entropy)
        np.random.seed(zlib.crc32(str(entropy).encode()))  # noqa: NPY002
    supplied = {
        name: np.random.default_rng(entropy) if name == "rng" else at_hand[name] for name in call.supplied
    }
    return functools.partial(function, **call.arguments, **supplied)


def _timed(call: Call, instance: Instance, entropy: int, **at_hand: Any) -> tuple[Any, float]:
    """The answer of an algorithm or of a search for the optimum, and its seconds."""
    function = _bound(call, entropy, instance=instance, **at_hand)
    start = CLOCK.now()
    try:
        answer = function(instance.a, instance.b)
    except InputError as refusal:
        # emdlab's own methods refuse what is outside their premises. From a user's, it may well be a bug.
        if call.target.startswith("emdlab."):
            raise Skip(str(refusal)) from None
        raise
    return answer, CLOCK.now() - start


def _bracket(task: OptimumTask, instance: Instance, interim: Interim | None) -> Done:
    facts: dict[str, Any] = {"sizes": _sizes(instance), "columns": _scalars(instance.columns)}
    bare, start = Done(task.key, "ok", record=facts, instance=encode(instance)), CLOCK.now()

    def progress(reached: Progress) -> bool:
        if interim is None:
            return False
        record = {
            "lower": float(reached.lower),
            "upper": float(reached.value),
            "seconds": CLOCK.now() - start,
        }
        return interim(dataclasses.replace(bare, record=facts | record))

    optimum, seconds = instance.optimum, 0.0
    if optimum is None and task.optimum is not None:
        optimum, seconds = _timed(task.optimum, instance, 0, progress=progress)
    if optimum is None:
        return dataclasses.replace(bare, record=facts | {"status": NOT_SOUGHT}) if task.waived else bare
    if not isinstance(optimum, Optimum):
        optimum = Optimum(float(optimum), float(optimum), status="closed_form")
    if not optimum.lower <= optimum.upper:
        raise ValueError(f"the optimum's bracket [{optimum.lower}, {optimum.upper}] is empty")
    record = facts | {"lower": float(optimum.lower), "upper": float(optimum.upper), "seconds": seconds}
    record |= {"status": optimum.status, "columns": _scalars({**instance.columns, **optimum.columns})}
    return dataclasses.replace(bare, record=record, answer=encode(optimum.answer))


def _run(task: RunTask, instance: Instance) -> Done:
    sizes = _sizes(instance)
    if task.dims is not None and sizes.get("dim", task.dims[0]) not in task.dims:
        raise Skip(f"the algorithm applies only to dim = {', '.join(map(str, task.dims))}")
    optimum = stored_optimum(task.optimum.record, task.optimum.answer) if task.optimum else None
    returned, seconds = _timed(task.algorithm, instance, task.entropy, optimum=optimum)
    outcome = returned if isinstance(returned, Outcome) else Outcome(returned)
    answer = outcome.answer
    scoring = _bound(task.score, task.entropy + 1, instance=instance, optimum=optimum)
    with warnings.catch_warnings():
        if task.score.target.startswith("emdlab."):  # NumPy would drop an answer's imaginary part, and go on.
            warnings.simplefilter("error", np.exceptions.ComplexWarning)
        score: Score = scoring(instance.a, instance.b, answer)
    if math.isnan(score.value):
        raise ValueError("the answer's value is NaN")

    checks = [check_record(check) for check in (*score.checks, *outcome.checks)]
    guarantee = getattr(answer, "guarantee", None)
    if isinstance(guarantee, Guarantee) and not score.checks:
        # It is marked, since a bound in the algorithm's file takes its place.
        checks.insert(0, check_record(Check(guarantee)) | {"of_answer": True})
    record = {
        "sizes": sizes,
        "value": float(score.value),
        "seconds": seconds if outcome.seconds is None else float(outcome.seconds),
        "status": str(getattr(answer, "status", "converged")),
        "feasible": bool(score.feasible),
        "size": _spread(instance) if score.size is None else float(score.size),
        "checks": checks,
        "columns": _scalars({**recovery_errors(instance, answer), **score.columns, **outcome.columns}),
    }
    return Done(task.key, "ok", record=record, answer=encode(answer if score.keep is None else score.keep))


def check_record(check: Check) -> dict[str, Any]:
    """A check as the plain data that the store keeps."""
    terms = {
        name: float(getattr(check.guarantee, name)) for name in ("factor", "additive", "failure_probability")
    }
    record: dict[str, Any] = {"claim": check.guarantee.claim, **terms}
    for name in ("value", "at_least", "size"):
        if getattr(check, name) is not None:
            record[name] = float(getattr(check, name))
    if check.against is not None:
        record["against"] = np.broadcast_to(np.asarray(check.against, dtype=float), 2).tolist()
    return record


def _sizes(instance: Instance) -> dict[str, int]:
    sides = {"n": instance.a, "m": instance.b}
    sizes = {name: len(side) for name, side in sides.items() if hasattr(side, "__len__")}
    return sizes | ({"dim": int(instance.a.dim)} if hasattr(instance.a, "dim") else {})


def _spread(instance: Instance) -> float | None:
    """The size of two point sets. Far from the origin it includes the rounding of their coordinates."""
    sides = [side for side in (instance.a, instance.b) if isinstance(side, PointSet)]
    spreads = (side.first_moment() + 1e-5 * float(np.abs(side.center_of_mass).max()) for side in sides)
    return max(spreads, default=None)


def _scalars(columns: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that fit in a table's cell, as Python's own types."""
    kept: dict[str, Any] = {}
    for name, value in columns.items():
        if isinstance(value, bool | np.bool_):
            kept[str(name)] = bool(value)
        elif isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
            kept[str(name)] = int(value)
        elif isinstance(value, numbers.Integral):  # A count of candidates may be beyond any float.
            kept[str(name)] = float(str(value))
        elif isinstance(value, numbers.Real):
            kept[str(name)] = float(value)
        elif isinstance(value, str) and len(value) <= 200:
            kept[str(name)] = value
    return kept
