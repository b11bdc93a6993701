"""An alignment problem as the methods see it: checked, centred and scaled, with a warm solver."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from emdlab.choices import Status
from emdlab.claims import Guarantee, Setting
from emdlab.geometry.arrays import Floats, Ints
from emdlab.geometry.point_set import PointSet
from emdlab.geometry.transform import Similarity
from emdlab.limits import Budget
from emdlab.results import Transport
from emdlab.transport.ground import fill_distances
from emdlab.transport.masses import Masses, integer_masses, kept_masses, uniform_masses
from emdlab.transport.restricted import restricted_transport
from emdlab.transport.scorer import BOTTLENECK, HAUSDORFF, MEAN, Pairs, Scorer, new_scorer, score

KINDS = {
    "emd": MEAN,
    "ptd": MEAN,
    "w2": MEAN,
    "matching": MEAN,
    "bottleneck": BOTTLENECK,
    "hausdorff": HAUSDORFF,
}


@dataclass(frozen=True)
class Frame:
    """Working coordinates are (given - origin) / unit. The unit is a power of two, so it rounds nothing."""

    origin: Floats
    unit: float

    def into(self, points: Floats) -> Floats:
        return (points - self.origin) / self.unit

    def out_of(self, points: Floats) -> Floats:
        return points * self.unit + self.origin


@dataclass(frozen=True)
class Problem:
    """Move `b` onto `a`. Both are in working coordinates, with a radius of about 1 or less.

    Each set's centre of mass is at 0; with `keep`, that of its bulk (see `outliers`). Under "rotation", 0 is
    the caller's origin instead.

    Points without weight are left out, and the others are weighed so that one unit of mass moves: each set
    weighs 1 if the totals are equal, and otherwise the lighter weighs 1 / keep. Values are per unit of moved
    mass, for the cost "matching" too. The sets have labels only if labels count, as numbers that both share.
    """

    a: PointSet
    b: PointSet
    under: str
    cost: str
    p: float
    eps: float
    reflections: bool
    scale_range: tuple[float, float] | None
    """In working coordinates, where each set of a similarity has its own unit."""
    partial: bool
    """A set need not be covered: the totals or counts differ, keep < 1, or the cost is "hausdorff"."""
    b_is_covered: bool
    """All of `b` takes part in every plan. If not, all of `a` does, unless `keep` is below 1."""
    tolerance: float
    """Values and gaps below this are rounding."""
    a_rows: Ints
    b_rows: Ints
    """The caller's row of each point."""
    a_frame: Frame
    b_frame: Frame
    value_unit: float
    """Turns a working value into the caller's."""
    budget: Budget = field(default_factory=Budget)
    is_swapped: bool = False
    keep: float = 1.0
    """The share of the lighter set that moves."""
    start: Similarity | None = None
    """The caller's own first motion, in working coordinates."""

    @property
    def by_label(self) -> bool:
        return self.a.labels is not None

    @property
    def is_restricted(self) -> bool:
        """Whether `keep` or labels restrict the plans. Only `scorer` and `transport` respect them."""
        return self.keep < 1 or self.by_label

    @property
    def dim(self) -> int:
        return self.a.dim

    @property
    def is_assignment(self) -> bool:
        """Whether the sets have equally many points of one weight, so that the best plan pairs them off."""
        first, second = self.a.weights, self.b.weights
        alike = (first == first[0]).all() and (second == second[0]).all()
        return bool(alike and len(first) == len(second) and not self.partial)

    @functools.cached_property
    def spacing(self) -> float:
        """The mean distance from a point of `b` to the nearest other."""
        from scipy.spatial import KDTree

        places = np.unique(self.b.points, axis=0)
        return float(KDTree(places).query(places, k=[2])[0].mean())

    @property
    def setting(self) -> Setting:
        return Setting(d=self.dim, p=self.p, eps=self.eps, n=len(self.a), m=len(self.b))

    @property
    def orientations(self) -> list[Similarity]:
        """The motions to apply first, so that proper motions then reach every allowed one."""
        return [Similarity.identity(self.dim), *[Similarity.mirror(self.dim)] * self.reflections]

    def check(
        self, lower: float, value: float, motion: Similarity | Callable[[], Similarity] | None = None
    ) -> Status | None:
        """Report a bracket, and its motion or how to make it. Returns the status to stop with, or None."""
        transform = None if motion is None else functools.partial(self._shown, motion)
        return self.budget.check(max(lower, 0.0) * self.value_unit, value * self.value_unit, transform)

    def with_budget(self, budget: Budget) -> Problem:
        return replace(self, budget=budget)

    def _shown(self, given: Similarity | Callable[[], Similarity]) -> Similarity:
        motion = given if isinstance(given, Similarity) else given()
        return self.to_caller(motion).inv() if self.is_swapped else self.to_caller(motion)

    def masses(self) -> Masses:
        """The integer masses that a simplex moves for this problem."""
        if self.keep < 1:
            return kept_masses(self.a.weights, self.b.weights, self.keep)
        return integer_masses(self.a.weights, self.b.weights, self.partial)

    def transport(self, motion: Similarity, budget: Budget) -> Transport:
        """The best plan for one motion under a mean cost, by a solver that suits any size. It carries 1."""
        return restricted_transport(
            self.a,
            self.b.transformed(motion),
            self.p,
            partial=self.partial,
            mass=1 / self.keep,
            keep=self.keep,
            by_label=self.by_label,
            budget=budget,
        )

    def scorer(self) -> Scorer:
        """A new solver for this problem's cost; rows are `a` and columns `b`."""
        kind, n, m = KINDS[self.cost], len(self.a), len(self.b)
        if kind == MEAN:
            labels = (
                None if self.a.labels is None or self.b.labels is None else (self.a.labels, self.b.labels)
            )
            return new_scorer(kind, n, m, self.masses(), labels=labels)
        return new_scorer(kind, n, m, uniform_masses(n, m), serves_columns=self.b_is_covered)

    def swapped(self) -> Problem:
        """The problem of moving `a` onto `b`. Inverse motions have equal costs if they keep the norm."""
        return replace(
            self,
            a=self.b,
            b=self.a,
            b_is_covered=self.keep == 1 and not (self.partial and self.b_is_covered),
            start=self.start and self.start.inv(),
            scale_range=self.scale_range and _inverse_range(*self.scale_range),
            a_rows=self.b_rows,
            b_rows=self.a_rows,
            a_frame=self.b_frame,
            b_frame=self.a_frame,
            is_swapped=not self.is_swapped,
        )

    def to_caller(self, motion: Similarity) -> Similarity:
        """A motion between working coordinates, as one between the caller's."""
        scale = motion.scale * (self.a_frame.unit / self.b_frame.unit)
        moved_origin = scale * (motion.rotation @ self.b_frame.origin)
        shift = (self.a_frame.origin - moved_origin) + self.a_frame.unit * motion.translation
        return Similarity(motion.rotation, scale, shift)

    def from_caller(self, transform: Similarity) -> Similarity:
        """The inverse of `to_caller`."""
        scale = transform.scale * (self.b_frame.unit / self.a_frame.unit)
        return Similarity(transform.rotation, scale, self.a_frame.into(transform.apply(self.b_frame.origin)))


def _inverse_range(low: float, high: float) -> tuple[float, float]:
    return 1 / high, (1 / low if low > 0 else math.inf)


@dataclass(frozen=True)
class Answer:
    """What a method returns, in working coordinates. `align` measures the motion's cost itself."""

    motion: Similarity
    lower: float = 0.0
    """A proved lower bound on the optimum; `align` adds the cheap ones that need no search."""
    status: Status = "converged"
    guarantee: Guarantee | None = None
    stats: Mapping[str, Any] = field(default_factory=dict)
    pairs: Pairs | None = None
    """The motion's plan, where solving for it again would be slow. `align` then only costs it."""


class Objective:
    """The cost of a motion. Each call starts from the last call's basis."""

    def __init__(self, problem: Problem) -> None:
        self.scorer = problem.scorer()
        self.solves = 0
        self._points, self._others, self._p = problem.a.points.copy(), problem.b.points.T, problem.p

    def __call__(self, motion: Similarity) -> float:
        moved = motion.scale * (motion.rotation @ self._others) + motion.translation[:, None]
        fill_distances(self.scorer.cost, self._points, np.ascontiguousarray(moved), self._p)
        self.solves += 1
        return score(self.scorer, self.solves > 1)[0]
