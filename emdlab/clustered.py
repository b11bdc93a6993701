"""A proved bracket for large sets and for shapes, from a solve between their clusters.

Clustering moves each piece of mass to a centre. A plan between the sets becomes one between the clusters
by following those moves, and a plan between the clusters becomes one between the sets by sharing each flow
among a cluster's members in proportion to their mass. By the triangle inequality either step changes the
cost, under any one motion, by no more than the moves of the mass that the plan uses. Those on `b` grow
with the motion's scale. So the two optima differ by no more than that, at the best motion's scale.

The lower bound is usually far better from a witness: a function of slope at most 1 that the clusters
suggest, averaged over the full sets (see `alignment.certified.witness`).
"""

from __future__ import annotations

import contextlib
import math
import numbers
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from emdlab.alignment.posing import pose
from emdlab.choices import Status
from emdlab.claims import Guarantee
from emdlab.continuous.cells import Cells, vertices_of
from emdlab.errors import InputError, Keyword, checked_lower
from emdlab.geometry.arrays import EPSILON, Floats, Ints
from emdlab.geometry.norms import check_norm, norm, norm_ratio
from emdlab.geometry.point_set import PointSet, as_point_sets, equal_totals
from emdlab.geometry.simplex_set import SimplexSet
from emdlab.geometry.transform import Similarity
from emdlab.limits import Budget, LimitReached
from emdlab.measuring import Shape, check_support, measure
from emdlab.results import Alignment, Transport
from emdlab.transport.clustering import cluster
from emdlab.transport.pairing import PAIRING_COSTS, counted_once
from emdlab.transport.squared import root_mean_square

_CELLS_PER_CLUSTER = 64
_ROUNDING = 1e-11
"""Above the relative error in a simplex's mass, and in any sum or norm taken here."""


class Clustered(NamedTuple):
    result: Transport
    """`lower` and `value` bracket the optimum for the full input. The plan joins the clusters."""
    a: PointSet
    b: PointSet


@dataclass(frozen=True)
class _Side:
    """One set, its clusters, and the moves between the two."""

    clusters: PointSet
    labels: Ints
    masses: Floats
    offsets: Floats
    """From each piece's centre to each of its corners; a point has one corner."""
    slack: float
    """What rounding may add to a move, in any norm."""

    @property
    def blur(self) -> float:
        """How far rounding may have put a computed mean, or its image under a motion, from the true one."""
        return self.slack + 8 * self.clusters.dim * EPSILON * float(np.abs(self.clusters.points).max())

    @property
    def w2_blur(self) -> float:
        """The same for W2, under which a share of mass that rounding misplaces counts by its square root."""
        extent = float(norm(np.ptp(self.clusters.points, axis=0)))
        return 2 * self.blur + math.sqrt(EPSILON * (len(self.masses) + 8)) * extent

    def moves(self, p: float, rotation: Floats | None = None) -> Floats:
        """A bound on each piece's mean move. A norm is convex, so a cell's corners move most on average."""
        return norm(self.offsets if rotation is None else self.offsets @ rotation.T, p).mean(axis=1)

    def cost(self, moves: Floats, used: float | None) -> float:
        """The most that `used` mass can pay a unit: that of the longest moves. None is the longest move."""
        if used is None:
            return float(moves.max()) * (1 + _ROUNDING)
        if used < self.masses.sum():
            order = np.argsort(-moves)
            before = np.concatenate([[0.0], np.cumsum(self.masses[order])[:-1]])
            shares = np.clip(used - before, 0, self.masses[order]) / used
            return float(shares @ moves[order]) + self.slack
        return float((self.masses / self.masses.sum()) @ moves) + self.slack

    def pieces(self) -> tuple[PointSet, float]:
        """The pieces as points, and the mean Euclidean length of the moves to them, from above."""
        means = self.offsets.mean(axis=1)
        moves = norm(self.offsets - means[:, None]).mean(axis=1)
        points = PointSet(self.clusters.points[self.labels] + means, self.masses)
        return points, float(points.shares @ moves) + 2 * self.blur

    def rms_move(self) -> float:
        """A bound on the W2 distance between the set and its clusters."""
        corners = self.offsets.shape[1]
        shares = np.repeat(self.masses / self.masses.sum() / corners, corners)
        return (
            root_mean_square(self.offsets.reshape(len(shares), -1), shares) * (1 + _ROUNDING) + self.w2_blur
        )

    def spreads(self, unit: float) -> Floats:
        """A bound on each cluster's mean squared Euclidean move, in `unit`s."""
        squares = ((self.offsets / unit) ** 2).sum(axis=2).mean(axis=1)
        return np.bincount(self.labels, squares * (self.masses / self.clusters.weights[self.labels])).astype(
            float
        )


def _side(shape: Shape, max_points: int, *, normalize: bool, worst_case: bool) -> _Side:
    masses = shape.shares if normalize or isinstance(shape, SimplexSet) else shape.weights
    cells = Cells(vertices_of(shape), masses, np.arange(len(shape)))[masses > 0]
    misplaced = 0.0
    while cells.order and len(cells) < _CELLS_PER_CLUSTER * max_points:
        sizes = cells.masses * norm(cells.vertices - cells.centroids[:, None]).max(axis=1)
        cells, _ = cells.bisected(sizes >= sizes.max() / 2)
        misplaced += EPSILON * float(np.abs(cells.vertices).max())
    centers, labels, slack = cells.centroids, np.arange(len(cells)), 0.0
    if len(cells) > max_points:
        centers, labels = cluster(cells.centroids, cells.masses, max_points, worst_case=worst_case)
        extent = float(np.ptp(cells.vertices, axis=(0, 1)).sum())
        slack = (_ROUNDING + EPSILON * len(cells)) * extent + 4 * shape.dim * misplaced
    clusters = PointSet(centers, np.bincount(labels, cells.masses))
    return _Side(clusters, labels, cells.masses, cells.vertices - centers[labels][:, None], slack)


def solve_clustered(
    a: Any, b: Any, under: str = "none", *, max_points: int, cost: str = "emd", p: float = 2, **options: Any
) -> Clustered:
    """A proved bracket for sets that are too large to solve, from a solve between their clusters.

    Each side is grouped into at most `max_points` clusters, and the clusters are measured or aligned. The
    bracket is then widened by what the grouping can have changed, so that it holds for the full input.

    Parameters
    ----------
    a, b : PointSet, SimplexSet or array_like of shape (n, d)
        The two sets. If either is a `SimplexSet`, both have mass 1.
    under : {"none", "translation", "rotation", "rigid", "similarity"}, default "none"
        The motions of `b` to choose from.
    max_points : int
        The most clusters on each side.
    cost : {"emd", "ptd", "w2", "matching", "hausdorff"}, default "emd"
        As for `align`. Clusters prove nothing about the bottleneck cost.
    p : float, default 2
        The ground norm.
    **options
        These go to `align` or to the distance, so `progress` sees the bracket of the clusters. `keep` and
        `by_label` are not supported.

    Returns
    -------
    Clustered
        The `result`, and the two sets of clusters `a` and `b` that its plan joins. A search that converged
        on the clusters has the status "max_points".

    Raises
    ------
    InputError
        If the sets or the options are bad, or the cost does not suit clusters.

    Examples
    --------
    >>> from emdlab.clustered import solve_clustered
    >>> line = np.linspace(0, 1, 500)
    >>> result = solve_clustered(line, line + 2, max_points=20).result
    >>> bool(1.9 < result.lower <= 2 <= result.value < 2.1), result.status
    (True, 'max_points')
    """
    check_support(under, cost, p, options)
    for option in (Keyword("keep"), Keyword("by_label", True)):
        if options.get(option.name) not in (None, 1.0 if option.name == "keep" else False):
            raise InputError((Keyword("max_points"), " does not support ", option), remedy="leave one out")
    p = check_norm(p)
    a, b, partial = _prepared(a, b, cost, max_points)
    by_worst = cost == "hausdorff"
    budget = Budget(options.get("time_limit"), options.get("progress"), options.get("n_jobs"))
    with budget.enforced():
        first, second = [
            _side(each, max_points, normalize=not partial, worst_case=by_worst) for each in (a, b)
        ]
    if cost == "w2":
        stopped = budget.check()
        result = _by_squares(first, second, under, options | budget.as_options())
        return Clustered(_marked(result, stopped), first.clusters, second.clusters)
    if under == "similarity" and by_worst and second.offsets.any() and options.get("scale_range") is None:
        raise InputError(
            "clustering b for ",
            Keyword("cost", cost),
            " needs a bound on the scale",
            remedy=("give ", Keyword("scale_range", ("low", "high"))),
        )
    inner_cost = cost if by_worst else "emd" if partial else "ptd"
    lower, is_coarse = 0.0, first.offsets.any() or second.offsets.any()
    searches = under != "none" and a.dim <= 3 and options.get("method", "certified") == "certified"
    if is_coarse and searches and not by_worst:
        half = budget.child(value=True, share=0.5)
        with contextlib.suppress(LimitReached), half.enforced():
            lower, eps = _witnessed_search(first, second, under, inner_cost, p, max_points, options, half)
            options = {"eps": eps, **options}
    stopped = budget.check()
    found = measure(
        first.clusters, second.clusters, under, cost=inner_cost, p=p, **options | budget.as_options()
    )

    motion = found.transform if isinstance(found, Alignment) else Similarity.identity(a.dim)
    used = None if by_worst else min(a.total, b.total) if partial else math.inf
    a_cost = first.cost(first.moves(p), used)
    value = found.value + a_cost + motion.scale * second.cost(second.moves(p, motion.rotation), used)
    if p >= 2 and not by_worst:
        value = min(value, _shared_plan_cost(first, second, motion, found.plan, value))
    value *= 1 + _ROUNDING
    stretch, most = norm_ratio(p, 2, a.dim), 1.0
    if under in ("none", "translation"):
        b_cost = second.cost(second.moves(p), used)
    else:  # The best rotation is unknown, and only the Euclidean length of a move survives it.
        b_cost = stretch * second.cost(second.moves(2), used)
    if under == "similarity" and b_cost:
        most = (options.get("scale_range") or (0, math.inf))[1]
        if not (partial or by_worst):
            most = min(most, _largest_scale(first, second, norm_ratio(2, p, a.dim) * value))
    if is_coarse and under == "none" and not (partial or by_worst) and found.potentials:
        lower = _witnessed_distance(first, second, found.potentials[1], p)
    if lower > 0:
        lower -= stretch * (first.pieces()[1] + most * second.pieces()[1])
    count = min(a.total, b.total) if cost == "matching" else 1.0
    sizes = [len(side.clusters) for side in (first, second)]
    result = _widened(found, lower, value, a_cost + most * b_cost, count, sizes)
    return Clustered(_marked(result, stopped), first.clusters, second.clusters)


def _marked(result: Transport, stopped: Status | None) -> Transport:
    """A stop may leave so few clusters that the solve between them ends without hearing of it."""
    return replace(result, status=stopped, guarantee=None) if stopped else result


def _by_squares(a: _Side, b: _Side, under: str, options: dict[str, Any]) -> Transport:
    """The bracket under W2. It is a metric too, so the clusters' optimum is off by at most the two moves.

    The centres are their clusters' means, so sharing out a plan between them adds just the squared moves to
    its mean square. The best scale is at most the ratio of the sets' root mean square radii.
    """
    found = measure(a.clusters, b.clusters, under, cost="w2", **options)
    scale, most = found.transform.scale if isinstance(found, Alignment) else 1.0, 1.0
    a_move, b_move = a.rms_move(), b.rms_move()
    if under == "similarity" and b_move:
        a_radius, b_radius = (
            root_mean_square(side.points - side.center_of_mass, side.shares)
            for side in (a.clusters, b.clusters)
        )
        ratio = (a_radius + a_move) / (b_radius - 2 * b.blur) if b_radius > 2 * b.blur else math.inf
        most = float(np.clip(ratio * (1 + _ROUNDING), *(options.get("scale_range") or (0, math.inf))))
    value = math.hypot(found.value, a_move, scale * b_move) * (1 + _ROUNDING) + a.w2_blur + scale * b.w2_blur
    return _widened(found, 0.0, value, a_move + most * b_move, 1.0, [len(a.clusters), len(b.clusters)])


def _witnessed_distance(a: _Side, b: _Side, potentials: Floats, p: float) -> float:
    """A lower bound on the EMD between the pieces, from the potentials of the clusters of `b`."""
    from emdlab.transport.sparse.engine import envelope

    first, second = a.pieces()[0], b.pieces()[0]
    heights = envelope(np.concatenate([first.points, second.points]), b.clusters.points, potentials, p)
    rise = first.shares @ heights[: len(first)] - second.shares @ heights[len(first) :]
    return float(rise - _ROUNDING * max(np.abs(heights).max(), np.abs(potentials).max()))


def _witnessed_search(
    a: _Side, b: _Side, under: str, cost: str, p: float, count: int, options: dict[str, Any], budget: Budget
) -> tuple[float, float]:
    """A lower bound on the best alignment of the pieces, and the `eps` that the clusters' size is worth."""
    from emdlab.alignment.certified.method import better_swapped, bound_by_clusters

    shape = {name: options[name] for name in ("reflections", "scale_range") if name in options}
    problem = pose(
        a.pieces()[0],
        b.pieces()[0],
        under,
        cost=cost,
        p=p,
        eps=options.get("eps", 1e-3),
        budget=budget,
        **shape,
    )
    problem, lower, rough = problem.swapped() if better_swapped(problem) else problem, 0.0, math.inf
    if problem.b_is_covered:
        lower, rough = (each * problem.value_unit for each in bound_by_clusters(problem, count))
    blur = a.cost(a.moves(p), math.inf)
    eps = min(max(blur / (4 * rough), 1e-3), 0.5) if rough > 0 else 1e-3
    return max(lower - problem.tolerance * problem.value_unit, 0.0), eps


def _prepared(a: Any, b: Any, cost: str, max_points: int) -> tuple[Shape, Shape, bool]:
    """The sets with the weights that `cost` gives them, and whether only part of one is matched.

    A matching is the EMD of unit weights times their number, since such a flow has an integral optimum.
    """
    if isinstance(max_points, bool) or not isinstance(max_points, numbers.Integral) or max_points < 1:
        raise InputError(Keyword("max_points"), f" must be a whole number, 1 or more, not {max_points!r}")
    if cost == "bottleneck":
        raise InputError(
            "the bottleneck cost pairs single points, so clusters prove nothing about it",
            remedy=("leave out ", Keyword("max_points"), ", or use the cost hausdorff or matching"),
        )
    if isinstance(a, SimplexSet) or isinstance(b, SimplexSet):
        if cost in PAIRING_COSTS:
            raise InputError(
                Keyword("cost", cost),
                " pairs points, and a shape has none",
                remedy=("use ", Keyword("cost", "emd")),
            )
        a, b = (side if isinstance(side, Shape) else PointSet(side) for side in (a, b))
        as_point_sets(vertices_of(a)[0], vertices_of(b)[0])  # Checks the dimensions.
        return a, b, False
    a, b = as_point_sets(a, b)
    if cost in PAIRING_COSTS:
        a, b = counted_once(a, "a", cost), counted_once(b, "b", cost)
    return a, b, cost in ("emd", "matching") and not equal_totals(a, b)


def _shared_plan_cost(a: _Side, b: _Side, motion: Similarity, plan: Any, unit: float) -> float:
    """A bound on the Euclidean cost of sharing each flow among the members of its two clusters.

    Each centre is its cluster's mean, so the mean squared distance between members is the squared distance
    between the centres plus both spreads, and the mean distance is at most the root of that.
    """
    if not 0 < unit < math.inf:
        return math.inf
    flows, moved = plan.tocoo(), motion.apply(b.clusters.points)
    lengths = norm(a.clusters.points[flows.row] - moved[flows.col]) / unit
    spreads = a.spreads(unit)[flows.row] + b.spreads(unit / max(motion.scale, 1e-100))[flows.col]
    slack = 2 * (a.blur + motion.scale * b.blur)
    return unit * float((flows.data / flows.data.sum()) @ np.sqrt(lengths**2 + spreads)) + slack


def _largest_scale(a: _Side, b: _Side, reach: float) -> float:
    """A bound on the scale of a similarity whose Euclidean EMD, with equal masses, is at most `reach`.

    The mean distance from a fixed point changes by at most the EMD, and so does the centre of mass. So the
    moved `b`, whose first moment is its scale times that of `b`, has one of at most a's plus twice `reach`.
    Clustering to means lowers a first moment, by no more than its own cost.
    """
    a_moment = a.clusters.first_moment() + a.cost(a.moves(2), math.inf) + 2 * a.blur
    b_moment = b.clusters.first_moment() - 2 * b.blur
    if b_moment <= 0:
        return math.inf
    return (a_moment + 2 * reach) / b_moment * (1 + _ROUNDING)


def _widened(
    found: Transport, lower: float, value: float, widening: float, count: float, sizes: list[int]
) -> Transport:
    """The clusters' result as one for the full input, whose optimum is at least theirs less `widening`.

    `lower` is another bound on it.
    """
    guarantee = found.guarantee
    if guarantee is not None and math.isfinite(widening):
        additive = guarantee.additive + guarantee.factor * widening + max(value - found.value, 0.0)
        theorem = f"{guarantee.theorem}; widened for the clustering".removeprefix("; ")
        guarantee = Guarantee(guarantee.factor, additive * count, theorem, "", guarantee.failure_probability)
    stats = {"clusters": sizes, "cluster_value": found.value * count, "cluster_lower": found.lower * count}
    return replace(
        found,
        value=value * count,
        lower=checked_lower(max(found.lower * (1 - _ROUNDING) - widening, lower), value, 0.0) * count,
        status="max_points" if found.status == "converged" else found.status,
        guarantee=guarantee if math.isfinite(widening) else None,
        stats={**found.stats, **stats},
    )
