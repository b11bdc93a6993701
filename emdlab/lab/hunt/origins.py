"""A hunt that starts from a given instance: a run of a sweep, or a file that an earlier hunt saved."""

import functools
import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

import emdlab
from emdlab.errors import InputError, check_choice, suggestion
from emdlab.files.formats.instance import sides
from emdlab.geometry.arrays import Floats
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.lab.datasets.circle import PERIOD
from emdlab.lab.datasets.hunted import KEPT, as_json, read_record
from emdlab.lab.hunt.spaces import WEIGHTS, InstanceSpace
from emdlab.lab.model import Instance
from emdlab.lab.problems.alignment_axes import AlignmentAxes, spread_axes
from emdlab.lab.store import Store, codec
from emdlab.lab.store.records import Cell
from emdlab.lab.tables import run_id

MOST_NUMBERS = 1000
"""CMA-ES keeps a covariance matrix of all the coordinates and weights that it moves."""
_STEPS = (1e-3, 0.3)
"""The range of a climb's first steps, as a share of a set's extent."""
_ROUGH_SEARCH: dict[str, Any] = {"eps": 1e-2, "max_cells": 300_000}
"""Enough for a motion that descents can start from."""


@dataclass(frozen=True)
class Origin:
    """The instance that a hunt starts from, and what it was used for."""

    written: str
    """As the command names it."""
    entries: dict[str, Any]
    """The two sets, as a saved instance holds them."""
    data: str
    algorithm: str | None
    axes: dict[str, Any]

    @property
    def sizes(self) -> dict[str, int]:
        a, _ = sides(self.entries)
        return {"n": len(a)} | ({"dim": a.dim} if hasattr(a, "dim") else {})


def names_an_origin(value: Any) -> bool:
    """Whether `start=` names a run, a file or a kept instance, and is no plain word such as `random`."""
    text = str(value)
    is_path = text.endswith(".json") or ":" in text or "/" in text
    return isinstance(value, str) and (is_path or text in _kept_names())


def _kept_names() -> list[str]:
    return sorted(file.stem for file in KEPT.glob("*.json"))


def read_origin(written: str) -> Origin:
    """`FOLDER:RUN`, the path of a saved instance, or the name of one that the package keeps."""
    path, (folder, _, run) = Path(written).expanduser(), written.rpartition(":")
    if written in _kept_names() or path.is_file():
        instance, notes = read_record(str(path.absolute()) if path.is_file() else written)
        axes = {name: math.inf if v == "inf" else v for name, v in dict(notes.get("axes") or {}).items()}
        return _origin(written, instance, notes.get("algorithm"), axes)
    if not folder:
        raise InputError(f"start={written} is no file; write start=FILE.json, or start=FOLDER:RUN for a run")
    with Store(Path(folder).expanduser()) as store:
        cell = _cell_of(run, store)
        instance = codec.decode(store.result(cell.optimum_key).instance)
    if instance is None:
        raise InputError(f"{folder} has no instance for the run {run}: it failed, or was too large to store")
    axes = {name.removeprefix("algorithm."): value for name, value in cell.axes.items()}
    return _origin(written, instance, cell.algorithm, axes)


def _cell_of(run: str, store: Store) -> Cell:
    """Of the versions of a row, the one that was recorded last."""
    results = store.results()
    cells = {run_id(cell): cell for cell in store.cells() if cell.optimum_key in results}
    if run not in cells:
        near = suggestion(run, cells)
        remedy = near if near.startswith("did") else "the ids are in the column `run` of its runs.csv"
        raise InputError(f"{store.folder} has no run {run!r}; {remedy}")
    return cells[run]


def _origin(written: str, instance: Instance, algorithm: str | None, axes: dict[str, Any]) -> Origin:
    if all(isinstance(side, PointSet | SimplexSet) for side in instance):
        data = "points" if all(isinstance(side, PointSet) for side in instance) else "shapes"
    elif all(isinstance(side, np.ndarray) and side.dtype.kind == "i" for side in instance):
        data = "circle"
    else:
        raise InputError(f"start={written} holds no point sets, shapes or positions, which a hunt could move")
    count = sum(_places(side).size + len(side) * isinstance(side, PointSet) for side in instance)
    if count > MOST_NUMBERS:
        raise InputError(
            f"start={written} has {count:,} coordinates and weights, and a hunt can move {MOST_NUMBERS:,}; "
            "start from a smaller run"
        )
    return Origin(written, json.loads(as_json(instance, data, {})), data, algorithm, axes)


def _places(side: Any) -> Floats:
    return np.asarray(getattr(side, "points", getattr(side, "vertices", side)), dtype=np.float64)


def around(rng: Generator, origin: dict[str, Any], weights: str = "equal_totals") -> InstanceSpace:
    """The instances near `origin`, which is the vector 0. Each climb draws the size of its steps.

    Points and vertices move. The weights of points change too unless they are `uniform`, and keep their
    total unless they are `free`. Labelled points keep theirs, since each label's total may matter.
    """
    check_choice("weights", weights, WEIGHTS)
    given, step = sides(origin), math.exp(rng.uniform(*np.log(_STEPS)))
    reweighed = [isinstance(s, PointSet) and s.labels is None and weights != "uniform" for s in given]
    ends = np.cumsum(
        [(_places(side).size, len(side) * too) for side, too in zip(given, reweighed, strict=True)]
    )

    def changed(side: Any, moves: Floats, gains: Floats) -> Any:
        places = _places(side)
        extent = np.ptp(places.reshape(-1, places.shape[-1]), axis=0).max() or 1.0
        places = places + step * extent * moves.reshape(places.shape)
        if isinstance(side, SimplexSet):
            return SimplexSet(places, side.density)
        masses = side.weights * np.exp((3 * step * gains).clip(-7, 7)) if gains.size else side.weights
        return PointSet(
            places, masses if weights == "free" else masses * (side.total / masses.sum()), side.labels
        )

    def instance(vector: Floats) -> Instance:
        parts = np.split(vector, ends[:-1])
        return Instance(changed(given[0], *parts[:2]), changed(given[1], *parts[2:]))

    return InstanceSpace(int(ends[-1]), instance, has_origin=True)


@spread_axes
def around_alignment(
    rng: Generator, origin: dict[str, Any], axes: AlignmentAxes, weights: str = "equal_totals"
) -> InstanceSpace:
    """`around`, where each instance has the best motion of the origin for its descent to start from."""
    has_weights = axes.cost not in ("matching", "bottleneck", "hausdorff")
    space = around(rng, origin, weights if has_weights else "uniform")

    @functools.cache
    def motion() -> emdlab.Similarity:
        a, b = sides(origin)
        return emdlab.align(a, b, **_ROUGH_SEARCH, **axes.keywords).transform

    return space._replace(instance=lambda vector: replace(space.instance(vector), motion=motion()))


def around_circle(rng: Generator, origin: dict[str, Any], period: int = PERIOD) -> InstanceSpace:
    """The whole positions near those of `origin`."""
    a, b = sides(origin)
    step = max(period * math.exp(rng.uniform(*np.log(_STEPS))), 1.0)

    def instance(vector: Floats) -> Instance:
        moves = np.split(np.rint(step * vector % period).astype(np.int64), [len(a)])
        return Instance((a + moves[0]) % period, (b + moves[1]) % period)

    return InstanceSpace(len(a) + len(b), instance, has_origin=True)
