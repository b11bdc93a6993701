"""The search, in rounds. Each leg is a task of the lab's, so it is supervised and stored as a run is."""

import importlib.metadata
import math
from collections import Counter
from dataclasses import dataclass, field

from emdlab.errors import InputError
from emdlab.lab.config.functions import Call
from emdlab.lab.hunt.targets import Hunt, Target
from emdlab.lab.model import Instance
from emdlab.lab.running.backends import open_backend
from emdlab.lab.running.resuming import stands
from emdlab.lab.running.tasks import InstanceRecipe, OptimumTask
from emdlab.lab.store import Store, codec
from emdlab.lab.store.fingerprint import Fingerprints, digest
from emdlab.lab.store.records import Done
from emdlab.progress import Meter

_LEG = "emdlab.lab.hunt.climb.leg"


@dataclass
class Climbs:
    """The climbs for one target."""

    target: Target
    going: dict[int, Instance | None]
    """The worst instance so far of each climb that goes on, by the number of its start; the highest first."""
    worst: Instance | None = None
    lost: list[Done] = field(default_factory=list)
    """The legs that were skipped, or that failed and left no instance."""

    def advance(self, legs: dict[int, Done], keep: int) -> None:
        """Keep the highest climbs. Ties go to the earlier start, so the order of arrival plays no part."""
        self.lost += [done for done in legs.values() if done.status != "ok"]
        reached = {start: codec.decode(done.instance) for start, done in legs.items() if done.status == "ok"}
        ranked = sorted(reached, key=lambda start: (-_ratio(reached[start]), start))
        self.worst = max([self.worst, *(reached[start] for start in ranked)], key=_ratio)
        self.going = {start: reached[start] for start in ranked[:keep] if _ratio(self.worst) < math.inf}

    @property
    def problems(self) -> list[str]:
        """A line for each way in which the algorithm failed."""
        counts = Counter(f"({done.status}), {done.message}" for done in self.lost if done.status != "skipped")
        if self.worst is not None and "failure" in self.worst.columns:
            counts[f"(error), {self.worst.columns['failure']}"] += 1
        return [
            f"{count} of the climbs failed: {self.target.algorithm.name} {how}"
            for how, count in counts.items()
        ]


def _ratio(instance: Instance | None) -> float:
    return -math.inf if instance is None else float(instance.columns["ratio"])


def _leg(hunt: Hunt, climbs: Climbs, start: int, number: int, code: str) -> OptimumTask:
    """To the lab, a leg is a dataset that takes long to make its instance, and has no optimum."""
    target, last = climbs.target, climbs.going[start]
    arguments = {
        "steering": target.steering,
        "seed": target.axes["seed"],
        "start": start,
        "number": number,
        "steps": hunt.effort.steps,
        "position": last and last.extras,
    }
    source = InstanceRecipe("hunt", "any", Call(_LEG, code, arguments, ()), 0)
    return OptimumTask(digest(source, importlib.metadata.version("cma")), source, None)


def search(hunt: Hunt, store: Store) -> list[Climbs]:
    """Do the legs that the store lacks. What a round does follows from the last round's results alone."""
    effort, settings, fingerprints = hunt.effort, hunt.request.settings, Fingerprints()
    code = fingerprints.of(_LEG)
    everything = [Climbs(target, dict.fromkeys(range(effort.starts))) for target in hunt.targets]
    stored, sweep = store.results(), store.begin_sweep({**settings, "hunt": vars(effort)}, [], [])
    meter = Meter(effort.legs * len(everything))
    with meter, open_backend(hunt.request, meter.compiling) as dispatch:
        for number in range(effort.rounds):
            legs = [
                {start: _leg(hunt, own, start, number, code) for start in own.going} for own in everything
            ]
            tasks = {task.key: task for own in legs for task in own.values()}
            missing = [
                task for key, task in tasks.items() if not stands(stored.get(key), settings, fingerprints)
            ]
            if not tasks:
                break
            for _ in range(len(tasks) - len(missing)):
                meter.advance()
            for done in dispatch(missing) if missing else ():
                store.add(tasks[done.key], done, sweep)
                meter.advance()
            for climbs, own in zip(everything, legs, strict=True):
                climbs.advance(
                    {start: store.result(task.key) for start, task in own.items()}, effort.climbs(number + 1)
                )
            work = f"{len(tasks)} climbs, {len(tasks) - len(missing)} stored"
            meter.say(f"round {number + 1} of {effort.rounds}: {work}; ratios so far {_standing(everything)}")
            if settings["fail_fast"] and any(climbs.problems for climbs in everything):
                break
    _refuse_if_nothing_ran(everything)
    return everything


def _standing(everything: list[Climbs]) -> str:
    ratios = (_ratio(climbs.worst) for climbs in everything)
    return ", ".join(f"{ratio:.4g}" if math.isfinite(ratio) else "none" for ratio in ratios)


def _refuse_if_nothing_ran(everything: list[Climbs]) -> None:
    lost = [done for climbs in everything for done in climbs.lost]
    refused = all(done.status == "skipped" or done.record.get("bad_input") for done in lost)
    if refused and not any(climbs.worst for climbs in everything):
        raise InputError(f"nothing to hunt: {lost[0].message}")
