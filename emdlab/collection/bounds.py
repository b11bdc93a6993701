"""Which lower bound `nearest` skips by, for each motion and cost."""

from collections.abc import Callable

import numpy as np

from emdlab.alignment.certified.method import exceeds
from emdlab.alignment.motion_free import radial_bound
from emdlab.alignment.posing import pose
from emdlab.alignment.problem import Problem
from emdlab.collection.comparison import Comparison, Item, naming
from emdlab.collection.slices import AxisBound, TurningBound
from emdlab.geometry.point_set import PointSet, equal_totals
from emdlab.limits import Budget, ProgressCallback

_POSED = ("reflections", "scale_range", "keep", "by_label")


class Bounds:
    """Lower bounds on the distances from one query.

    The quick ones bound the mean distance of every plan that moves all of both sets. They hold under labels,
    which only forbid plans, and for W2, which is never below the mean. Under `keep` they are off.
    """

    def __init__(self, comparison: Comparison, query: Item) -> None:
        self._comparison, self._query = comparison, query
        self._sliced: Callable[[PointSet], float] | None = None
        a, under = query.shape, comparison.under
        if isinstance(a, PointSet) and under in (None, "translation"):
            self._sliced = AxisBound(a, comparison.p, shifts=bool(under))
        elif isinstance(a, PointSet) and under == "rigid" and a.dim == 2:
            self._sliced = TurningBound(
                a, comparison.p, reflections=bool(comparison.options.get("reflections"))
            )

    def quick(self, item: Item) -> float:
        """A bound that needs no transport problem; 0 for shapes, and where a set need not be covered."""
        a, b, cost = self._query.shape, item.shape, self._comparison.cost
        if not (isinstance(a, PointSet) and isinstance(b, PointSet)) or self._comparison.keep < 1:
            return 0.0
        if self._sliced is None:
            problem = self._posed(item)
            return radial_bound(problem) * problem.value_unit
        if cost in ("emd", "ptd", "w2"):
            return self._sliced(b) if cost != "emd" or equal_totals(a, b) else 0.0
        count = np.count_nonzero(a.weights)
        if cost == "hausdorff" or count != np.count_nonzero(b.weights):
            return 0.0
        return self._sliced(b) * (
            count if cost == "matching" else 1
        )  # The longest pair is at least the mean.

    def rules_out(self, item: Item, cutoff: float, progress: ProgressCallback) -> bool:
        """Whether a search proves that no motion costs `cutoff` or less. Only a full search is dearer."""
        options = self._comparison.options
        in_full = options.get("method", "certified") == "certified" and "max_cells" not in options
        if not (self._comparison.under and in_full) or cutoff == np.inf:
            return False
        if self._comparison.cost == "w2":  # Its own search is quicker, and stops once it passes the cutoff.
            return False
        problem = self._posed(item, Budget(options.get("time_limit"), progress))
        return exceeds(problem, cutoff / problem.value_unit)

    def _posed(self, item: Item, budget: Budget | None = None) -> Problem:
        a, b, comparison = self._query.shape, item.shape, self._comparison
        assert isinstance(a, PointSet) and isinstance(b, PointSet) and comparison.under
        given = {name: comparison.options[name] for name in _POSED if name in comparison.options}
        with naming(self._query, item):
            return pose(a, b, comparison.under, cost=comparison.cost, p=comparison.p, budget=budget, **given)
