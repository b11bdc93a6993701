"""From a hunt's overrides to its targets: each is one algorithm with one value for each axis."""

import dataclasses
import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emdlab.errors import InputError, check_choice, suggestion
from emdlab.lab.config.axes import Axes
from emdlab.lab.config.components import Algorithm, Registry
from emdlab.lab.config.composing import quoted
from emdlab.lab.config.request import Request, resolve
from emdlab.lab.config.values import override_values, parse_override
from emdlab.lab.hunt.off_grid import ROUNDED_OPTIMUM, off_grid
from emdlab.lab.hunt.origins import (
    Origin,
    around,
    around_alignment,
    around_circle,
    names_an_origin,
    read_origin,
)
from emdlab.lab.hunt.spaces import SPACES, InstanceSpace, moved_points, space_of
from emdlab.lab.hunt.steering import Steering
from emdlab.lab.model import Skip
from emdlab.lab.running.pairing import Pairing, lab_digest
from emdlab.lab.running.plan import check_names, combinations, grid_of
from emdlab.lab.store.fingerprint import digest

_LAST_CLIMBS = 2
_OF_THE_INSTANCE = ("n", "m", "dim", "pair")
"""The axes that a given instance settles."""


@dataclass(frozen=True)
class Effort:
    """The settings `hunt.*`."""

    starts: int = 12
    """Climbs, each from a random instance."""
    rounds: int = 6
    """After each round the better half of the climbs goes on, but at least two."""
    steps: int = 300
    """Instances that one climb tries in one round."""

    def climbs(self, number: int) -> int:
        """How many take part in a round."""
        return min(self.starts, max(_LAST_CLIMBS, -(-self.starts >> number)))

    @property
    def legs(self) -> int:
        return sum(map(self.climbs, range(self.rounds)))

    @property
    def words(self) -> list[str]:
        return [f"hunt.{name}={value}" for name, value in vars(self).items()]


@dataclass(frozen=True)
class Target:
    experiment: str
    algorithm: Algorithm
    data: str
    axes: dict[str, Any]
    steering: Steering
    origin: Origin | None = None

    @property
    def key(self) -> str:
        axes = {name: value for name, value in self.axes.items() if not name.startswith("opt_")}
        return digest(self.algorithm.name, axes, *([self.origin.entries] if self.origin else []))

    def name(self, effort: Effort) -> str:
        """For its files. The digest tells apart hunts that differ in anything else."""
        axes: dict[str, Any] = self.axes | (self.origin.sizes if self.origin else {})
        parts = (
            self.algorithm.name,
            axes.get("under"),
            f"{axes['dim']}d" if "dim" in axes else "",
            f"n{axes['n']}",
        )
        return re.sub(r"[^\w-]", "_", "_".join([*filter(None, parts), digest(self.key, effort)[:6]]))


@dataclass(frozen=True)
class Hunt:
    request: Request
    effort: Effort
    targets: tuple[Target, ...]
    skipped: tuple[str, ...]
    """Why other combinations do not apply."""

    def command(self, target: Target) -> str:
        """The shell command that hunts one target again."""
        names = {"experiment": target.experiment, "algorithm": target.algorithm.name}
        asked = self.request.overridden
        given = {k: [v] for k, v in (names | target.axes).items() if k in asked or not k.startswith("opt_")}
        alone = resolve(keywords=given, config_dirs=self.request.catalog.folders)
        start = [f"start={quoted(target.origin.written)}"] if target.origin else []
        words = (*alone.words, *start, *self.effort.words)
        sweep = dataclasses.replace(alone, words=words).command(target.experiment)
        return sweep.replace("emdlab sweep", "emdlab hunt", 1)


def plan_hunt(overrides: Sequence[str], config_dirs: Iterable[str | os.PathLike[str]] = ()) -> Hunt:
    """Check every name and list the targets. The experiment gives the axes, but not datasets or seeds."""
    own = [text for text in overrides if re.match(r"[+~]*hunt[.=]", text)]
    origins = {text: read_origin(start) for text in overrides if (start := _origin_in(text))}
    origin = list(origins.values())[-1] if origins else None
    defaults = ["seed=0", *([f"algorithm={quoted(origin.algorithm)}"] if origin and origin.algorithm else [])]
    others = [text for text in overrides if text not in (*own, *origins)]
    request = resolve([*defaults, *others], config_dirs=config_dirs)
    request = dataclasses.replace(
        request, settings={**request.settings, "out": request.settings["out"] or "outputs/hunt"}
    )
    if "dataset" in request.overridden:
        raise InputError("a hunt makes its own instances; leave dataset= out, or use `emdlab sweep`")
    if not all(experiment.optimum for experiment in request.experiments):
        raise InputError("a hunt raises the ratio to the optimum, so it needs one; leave optimum=false out")
    for axis in (axis for axis in _OF_THE_INSTANCE if origin and axis in request.overridden):
        raise InputError(f"the instance that start= names has its own {axis}; leave {axis}= out")
    effort, targets, skipped = _effort(own), dict[str, Target](), []
    for found in _targets(request, origin):
        if isinstance(found, Target):
            targets.setdefault(found.key, found)
        else:
            skipped.append(found)
    if not targets:
        raise InputError(f"nothing to hunt: {skipped[0]}")
    return Hunt(request, effort, tuple(targets.values()), tuple(dict.fromkeys(skipped)))


def _origin_in(override: str) -> str | None:
    """The run or the file that an override names, if it is such a `start=`. A path needs no quotes."""
    key, _, value = override.partition("=")
    if key.lstrip("+") != "start":
        return None
    start = override_values(parse_override(override))[0] if value.startswith(("'", '"')) else value
    return start if names_an_origin(start) else None


def _effort(overrides: Sequence[str]) -> Effort:
    given, known = {}, [f"hunt.{field.name}" for field in dataclasses.fields(Effort)]
    for override in map(parse_override, overrides):
        key, values = check_choice("setting", override.key_or_group, known), override_values(override)
        if len(values) != 1 or type(values[0]) is not int or not 1 <= values[0] <= 10**6:
            raise InputError(f"{key} takes one whole number from 1 to 1000000, not {override.input_line}")
        given[key.removeprefix("hunt.")] = values[0]
    return Effort(**given)


def _targets(request: Request, origin: Origin | None) -> Iterator[Target | str]:
    """Each combination's target, or why it has none."""
    catalog, registry, lab = request.catalog, Registry(), lab_digest()
    blocks = [(experiment.name, block) for experiment in request.experiments for block in experiment.blocks]
    files = catalog.load("algorithm", [name for _, block in blocks for name in block.axes["algorithm"]])
    with catalog.importable():
        algorithms = {name: registry.algorithm(name, file) for name, file in files.items()}
    pairings = {}
    for name, algorithm in algorithms.items():
        offered = [origin.data] if origin else list(SPACES)
        data = next((kind for kind in algorithm.problem.data or offered if kind in offered), None)
        if algorithm.problem.optimum is None:
            yield f"{name} is measured against no optimum, so it has no ratio to raise"
        elif data is None:
            yield f"{name} takes none of the kinds of data that this hunt makes: {', '.join(offered)}"
        else:
            pairings[name] = Pairing(
                algorithm, registry.dataset("hunt", _space(algorithm, data, origin)), lab
            )
    if pairings:
        _check_keys(request, {axis for pairing in pairings.values() for axis in pairing.known_axes})
    for experiment, block in blocks:
        for pairing in (pairings[name] for name in block.axes["algorithm"] if name in pairings):
            inherited = _inherited(origin, pairing.algorithm) if origin else {}
            offers = block.axes | {
                k: values for k, values in inherited.items() if k not in request.overridden
            }
            for axes in combinations(grid_of(offers, pairing), pairing):
                yield pairing.objection(axes) or _target(experiment, pairing, axes, origin)


def _inherited(origin: Origin, algorithm: Algorithm) -> Axes:
    """The axes that a hunt takes over from its origin: the problem's, and its own algorithm's parameters."""
    names = {*algorithm.problem.axes, "epsilon", "period"}
    names.update(algorithm.function.axes if algorithm.name == origin.algorithm else ())
    return {name: [v] for name, v in origin.axes.items() if name in names and not name.startswith("opt_")}


def _space(algorithm: Algorithm, data: str, origin: Origin | None) -> dict[str, Any]:
    """A space, in the place of a dataset's file. It heeds what the algorithm's own file fixes."""
    aligns = algorithm.problem.name == "alignment"
    space: Callable[..., InstanceSpace]
    if origin is not None:
        space = around_alignment if aligns else around_circle if data == "circle" else around
    elif algorithm.function.target == ROUNDED_OPTIMUM:
        space = off_grid
    else:
        space = moved_points if aligns else SPACES[data]
    given = algorithm.fixed | ({"origin": origin.entries} if origin else {})
    fixed = {key: value for key, value in given.items() if key in inspect.signature(space).parameters}
    return {**fixed, "_target_": f"{space.__module__}.{space.__name__}", "data": data}


def _check_keys(request: Request, used: set[str]) -> None:
    for key in request.overridden.keys() & vars(Effort()).keys() - used:
        raise InputError(f"unknown key {key!r}; {suggestion(key, [f'hunt.{key}'])}")
    # As with any replaced dataset, the experiment's own axes may be meant for one that is not used.
    check_names(dataclasses.replace(request, overridden={**request.overridden, "dataset": []}), used)


def _target(experiment: str, pairing: Pairing, axes: dict[str, Any], origin: Origin | None) -> Target | str:
    algorithm = pairing.algorithm
    optimum, run = pairing.tasks(axes, {})
    try:
        space_of(run, np.random.default_rng(0))  # A bad value stops the hunt before any work.
    except Skip as reason:
        return str(reason)
    descends = algorithm.problem.name == "alignment" and not run.needs_optimum
    steering = Steering(run, None if descends else optimum)
    return Target(experiment, algorithm, pairing.dataset.data, axes, steering, origin)
