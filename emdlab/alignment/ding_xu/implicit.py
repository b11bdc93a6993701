"""A candidate within 1 + eps / 4 of the best, without listing the candidates.

Only candidates ever become the incumbent. They are proposed by rounding locally optimal motions onto the
grids, and by the search over regions. There are two ways to finish: the certified search's lower bound,
which holds for every motion and so for every candidate, comes within the slack; or the regions run out.
"""

import itertools
from typing import Any

from emdlab.alignment.certified.method import better_swapped
from emdlab.alignment.certified.search import Search
from emdlab.alignment.ding_xu.grids import Grids
from emdlab.alignment.ding_xu.regions import Regions
from emdlab.alignment.ding_xu.rounding import rounded
from emdlab.alignment.local_search import LocalSearch, starting_motions
from emdlab.choices import Status
from emdlab.geometry.transform import Similarity

_STARTS = 8
_CELLS_PER_TURN = 20_000
_PATIENCE = 32
"""The regions get one part in this many even while the lower bound looks like finishing first."""


class ImplicitSearch:
    """`start` is a placement of B of cost `value`: the upper-bound algorithm's."""

    def __init__(self, grids: Grids, start: Similarity, value: float) -> None:
        roles = grids.roles
        self._grids, self._slack = grids, roles.problem.eps / 4
        self._inverted = better_swapped(roles.problem)
        self._problem = roles.problem.swapped() if self._inverted else roles.problem
        self.candidate, self.value = rounded(grids, start, value, finest=True)
        self.evaluated = 1
        self._ungridded = value
        """The least cost of any motion met, on the grids or not."""
        self._search: Search | None = None
        self._regions = Regions(grids, self._slack)
        # Its motions lie off the grids, so their costs are none that this search can return.
        self._local = LocalSearch(self._problem.with_budget(self._problem.budget.child()))

    @property
    def lower(self) -> float:
        return self._search.lower if self._search else 0.0

    @property
    def stats(self) -> dict[str, Any]:
        return {
            "evaluated": self.evaluated + self._regions.evaluated,
            "regions": self._regions.bounded + (self._search.cells if self._search else 0),
            "ended_by": "regions" if self._regions.finished and not self._proved else "lower_bound",
        }

    @property
    def _proved(self) -> bool:
        return self._search is not None and self._search.finished

    def run(self) -> Status:
        """Search to the end or to a limit. Returns the status."""
        if self.value <= self._problem.tolerance:
            return "converged"
        starts = itertools.chain([self._motion], starting_motions(self._problem, _STARTS))
        self._round(*self._local.best_of(starts))
        search = self._search = Search(self._problem, self._motion, eps=self._slack, improve=self._improve)
        while not (self._proved or self._regions.finished):
            if limit := self._local.limit or self._problem.check(self.lower, self.value):
                return limit
            if not self._regions_are_next(search.cells):
                if (status := search.run(search.cells + _CELLS_PER_TURN)) != "cell_limit":
                    return status
            elif found := self._regions.advance(self.value):
                self.candidate, self.value = found
                search.motion, search.value = self._motion, self.value
        return "converged"

    def _regions_are_next(self, cells: int) -> bool:
        """While a motion off the grids beats the incumbent by more than the slack, no lower bound can finish.

        The regions then get half of the work, and all of it once the bound is nearly as high as it can be.
        """
        too_coarse = not self._within(self.value, self._slack, self._ungridded)
        if too_coarse and self._within(self._ungridded, self._slack / 8, self.lower):
            return True
        work = self._regions.bounded + self._regions.evaluated + _CELLS_PER_TURN
        return work * (1 if too_coarse else _PATIENCE) <= cells

    def _within(self, value: float, slack: float, other: float) -> bool:
        return value <= (1 + slack) * other + self._problem.tolerance

    def _exchange(self, motion: Similarity) -> Similarity:
        """Between placements of B and motions of the problem that is searched."""
        return self._grids.roles.exchange(motion.inv() if self._inverted else motion)

    @property
    def _motion(self) -> Similarity:
        return self._exchange(self._grids.placement(self.candidate))

    def _round(self, motion: Similarity, value: float) -> None:
        candidate, cost = rounded(self._grids, self._exchange(motion), value, finest=True)
        self.evaluated, self._ungridded = self.evaluated + 1, min(self._ungridded, value)
        if cost < self.value:
            self.candidate, self.value = candidate, cost

    def _improve(self, motion: Similarity) -> tuple[Similarity, float]:
        self._round(*self._local.descend(motion))
        return self._motion, self.value
