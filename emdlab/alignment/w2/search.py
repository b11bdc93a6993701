"""What is known of the rotation of least misfit, and the descents that improve it."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from emdlab.alignment.problem import Problem
from emdlab.alignment.procrustes import best_rotation
from emdlab.alignment.w2.misfits import Misfits, PartSolver
from emdlab.alignment.w2.standard import StandardForm
from emdlab.choices import Status
from emdlab.geometry.arrays import Floats
from emdlab.geometry.transform import Similarity
from emdlab.limits import LimitReached
from emdlab.transport.scorer import Pairs

_SCOUTING_ROUNDS, _MOST_ROUNDS = 3, 200
_WORK_PER_BATCH, _WORK_OF_ANY_SOLVE = 500_000, 200
"""In entries of a table of distances."""


class RotationSearch:
    """`rotation` is the best so far, and `misfit` that of the plan `pairs` under it.

    `lower` is at every moment a lower bound on the least misfit. Both are for the solvers' whole masses.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.form, self.cells, self.solves = problem, StandardForm(problem), 0, 0
        self.rotation, self.misfit, self.lower = np.eye(problem.dim), math.inf, self.form.misfit_floor()
        self.pairs: Pairs | None = None
        self.limit: Status | None = None
        self.solvers = [PartSolver(self.form, part) for part in self.form.parts]
        work = self.form.table_size + problem.dim**3 + _WORK_OF_ANY_SOLVE
        self.batch_size = max(_WORK_PER_BATCH // work, 1)
        """So many rotations are solved between two looks at the budget."""

    @property
    def motion(self) -> Similarity:
        return self.form.motion(self.rotation, self.misfit)

    @property
    def lowest_cost(self) -> float:
        """The lower bound as a cost, for the real masses."""
        return self.form.cost(self.lower - self.form.mass_rounding)

    @property
    def target(self) -> float:
        """The `lower` that is good enough."""
        value = self.form.cost(self.misfit)
        return self.form.misfit_costing((value - self.problem.tolerance) / (1 + 0.99 * self.problem.eps))

    @property
    def is_over(self) -> bool:
        return self.limit is not None or self.lower >= self.target

    def report(self) -> Status | None:
        """Tell the budget the bracket. Returns the limit that has been met, if any."""
        self.limit = self.limit or self.problem.check(
            self.lowest_cost, self.form.cost(self.misfit), self.motion
        )
        return self.limit

    @contextlib.contextmanager
    def until_abandoned(self) -> Iterator[None]:
        """A step that is abandoned at a limit ends the block, and the search keeps what it had before."""
        try:
            yield
        except LimitReached as stop:
            if self.pairs is None:
                raise
            self.limit = stop.status

    def descend_from(self, starts: Iterable[Similarity], finalists: int) -> None:
        """A few rounds from each of the `starts`, then a whole descent from the most promising."""
        scouted, waiting = list[tuple[float, Floats]](), (start.rotation for start in starts)
        while len(rotations := np.array(list(itertools.islice(waiting, self.batch_size)))):
            for _ in range(_SCOUTING_ROUNDS):
                found = self._solved(rotations)
                if len(rotations) > 1 and found.value.min() < self.misfit:
                    self._solved(rotations[[int(found.value.argmin())]])
                if self.is_over:
                    return
                rotations = self._fitted(found.moments, rotations)
            scouted += zip(found.value, rotations, strict=True)
        for _, rotation in sorted(scouted, key=lambda pair: pair[0])[:finalists]:
            if not self.is_over:
                self.descend(rotation)

    def descend(self, rotation: Floats) -> None:
        """Alternate the best plan for the rotation and the best rotation for the plan, while that gains."""
        last, rotations = math.inf, np.array([rotation])
        for _ in range(_MOST_ROUNDS):
            found = self._solved(rotations)
            misfit = float(found.value[0])
            is_hopeless = misfit - 8 * (last - misfit) > self.misfit
            if self.limit or is_hopeless or misfit >= last * (1 - min(self.problem.eps, 1e-3) / 100):
                return
            last, rotations = misfit, self._fitted(found.moments, rotations)

    def try_all(self, rotations: list[Floats]) -> None:
        """The whole search, where these are the only rotations allowed."""
        bounds = [0.0 if self.limit else self._solved(np.array([each])).lower[0] for each in rotations]
        self.lower = max(self.lower, float(min(bounds)))

    def _fitted(self, moments: Floats, rotations: Floats) -> Floats:
        return rotations if self.problem.under == "translation" else best_rotation(moments, rotations)

    def _solved(self, rotations: Floats) -> Misfits:
        """The misfits of all labels together. A single rotation becomes the best so far, if it is."""
        self.solves += len(rotations)
        budget, shares = self.problem.budget, [part.share for part in self.form.parts]
        parts = [
            solver.solved(rotations, self.problem.eps / 1000, 0.0, budget.check) for solver in self.solvers
        ]
        found = Misfits(*(np.einsum("p,p...->...", shares, field) for field in zip(*parts, strict=True)))
        if len(rotations) == 1 and found.value[0] < self.misfit:
            self.rotation, self.misfit = rotations[0], float(found.value[0])
            plans = [solver.plan() for solver in self.solvers]
            self.pairs = Pairs(*map(np.concatenate, zip(*plans, strict=True)))
        if self.pairs is not None:
            self.report()
        return found
