"""One large problem: scale it, leave common mass in place, and solve on a grid or from coarse to fine."""

import functools
import math

import numpy as np

from emdlab.choices import Status
from emdlab.errors import FEWER_POINTS
from emdlab.geometry.arrays import Floats
from emdlab.limits import Budget, require_memory
from emdlab.transport.masses import Masses
from emdlab.transport.scorer import Pairs
from emdlab.transport.solved import GOOD_GAP, SolvedTransport, known
from emdlab.transport.sparse import multiscale
from emdlab.transport.sparse.flows import Flow, FlowSolution, Sites, dual_value, flow_cost, in_order
from emdlab.transport.sparse.grid import Field, solve_on_grid
from emdlab.transport.sparse.places import Places
from emdlab.transport.sparse.pricing import Pricing
from emdlab.transport.sparse.solver import improve
from emdlab.transport.sparse.tree import pair_lengths, tangents

_BYTES_PER_POINT, _BYTES_PER_COORDINATE = 700, 100


class _Watch:
    """Keeps the narrowest bracket, and passes it to the budget in the caller's units."""

    def __init__(self, budget: Budget, unit: float, moved: float, allowance: float) -> None:
        self.budget, self.unit, self.moved, self.allowance = budget, unit, moved, allowance
        self.lower, self.value = 0.0, math.inf
        self.status: Status = "converged"

    def __call__(self, lower: float, value: float) -> bool:
        self.lower, self.value = max(self.lower, lower), min(self.value, value)
        if self.status == "converged":
            shown = (
                max(self.lower / self.moved * self.unit - self.allowance, 0.0),
                self.value / self.moved * self.unit,
            )
            self.status = self.budget.check(*shown) or "converged"
        return self.status != "converged"


def sparse_transport(
    points: Floats, others: Floats, p: float, masses: Masses, eps: float, budget: Budget
) -> SolvedTransport:
    """A plan that costs at most 1 + eps times the lower bound, or is optimal."""
    n, m, dim = len(points), len(others), points.shape[1]
    require_memory(
        (n + m) * (_BYTES_PER_POINT + _BYTES_PER_COORDINATE * dim),
        f"the distance between {n:,} and {m:,} points",
        FEWER_POINTS,
    )
    points, others, origin, unit, reach = _scaled(points, others)
    a, b = Sites(points, masses.supply[: masses.rows]), Sites(others, -masses.supply[masses.rows :])
    diameter = 2 * reach * dim ** (1 / p)
    watch = _Watch(budget, unit, masses.moved, masses.error * diameter)
    places = Places.shared_by(a, b)
    sources, sinks = (a, b) if places is None else places.surpluses()
    (flow, f, g), field = _solved(sources, sinks, p, eps, watch)
    lower = dual_value(sources.masses, f, sinks.masses, g) / masses.moved if len(f) else 0.0
    if places is None:
        potentials = functools.partial(known, f[:n] * unit, g[:m] * unit)
    else:
        flow = places.whole_flow(flow, a, b)
        potentials = functools.partial(_at_every_site, places, sinks, f, g, (n, m), p, unit)
    rows, columns, moved = flow.taken((flow.rows < n) & (flow.columns < m))
    value = flow_cost(a, b, flow, p) / masses.moved
    pairs = Pairs(rows, columns, moved / masses.moved)
    heights = functools.partial(_on_the_grid, field, origin, unit) if field else None
    return SolvedTransport(pairs, value * unit, lower * unit, diameter, watch.status, potentials, heights)


def _solved(a: Sites, b: Sites, p: float, eps: float, watch: _Watch) -> tuple[FlowSolution, Field | None]:
    if not (len(a.points) and len(b.points)):  # At most a spare site is left on one side.
        flow = in_order(a.masses, b.masses) if len(a.masses) else Flow(*np.zeros((3, 0), dtype=np.int64))
        return FlowSolution(flow, np.zeros(len(a.masses)), np.zeros(len(b.masses))), None
    f, g = _linear_potentials(a, b, p)
    linear = dual_value(a.masses, f, b.masses, g) * (1 - GOOD_GAP)
    if linear < 0:
        f, g, linear = 0 * f, 0 * g, 0.0
    watch.lower = linear
    field: Field | None = None
    if on_grid := solve_on_grid(a, b, p, eps, watch):
        solution, field = on_grid
    else:
        solution = _deflated(a, b, multiscale.solve(a, b, p, eps, watch), p, eps, watch)
    return (
        (solution, field) if _lower(a, b, solution) >= linear else (FlowSolution(solution.flow, f, g), None)
    )


def _lower(a: Sites, b: Sites, solution: FlowSolution) -> float:
    return dual_value(a.masses, solution.a_potentials, b.masses, solution.b_potentials)


def _linear_potentials(a: Sites, b: Sites, p: float) -> tuple[Floats, Floats]:
    """A linear function of slope 1 is feasible. With equal totals it proves the centres' distance."""
    xs, ys = a.points - a.points[0], b.points - a.points[0]
    a_center, b_center = a.center_from(a.points[0]), b.center_from(a.points[0])
    slope = tangents((a_center - b_center)[None], p)[1][0]
    rounding = 2.0**-48 * (len(slope) + 4) * max((np.abs(zs) @ np.abs(slope)).max() for zs in (xs, ys))
    f, g = xs @ slope - rounding, -ys @ slope
    return np.append(f, -g.max())[: len(a.masses)], np.append(g, -f.max())[: len(b.masses)]


def _deflated(
    a: Sites, b: Sites, solution: FlowSolution, p: float, eps: float, watch: _Watch
) -> FlowSolution:
    """A far point inflates the potentials, and with them the tolerance. Starting again from the flow alone
    drops the long arcs without mass, which hold them apart."""
    while watch.status == "converged":
        lengths = pair_lengths(a.points, b.points, solution.flow.rows, solution.flow.columns, p)
        value, lower = float(lengths @ solution.flow.masses), _lower(a, b, solution)
        inflated = np.abs(np.append(solution.a_potentials, solution.b_potentials)).max() > 10 * lengths.max()
        if value - lower <= max(eps * lower, GOOD_GAP * value) or not inflated:
            break
        again = improve(a, b, solution.flow, p, eps, watch)
        gap = flow_cost(a, b, again.flow, p) - _lower(a, b, again)
        if gap < value - lower:
            solution = again
        if gap > (value - lower) / 2:
            break
    return solution


def _at_every_site(
    places: Places, sinks: Sites, f: Floats, g: Floats, counts: tuple[int, int], p: float, unit: float
) -> tuple[Floats, Floats]:
    """The sites' potentials, from those of the surpluses. A place that one set has to itself keeps its own.

    At a shared place both sets take theirs from the least `distance - g` over the sinks. That function has
    slope at most 1, is at least f at the sources and at most -g at the sinks, so all pairs stay feasible.
    """
    if not len(sinks.points):
        return np.zeros(counts[0]), np.zeros(counts[1])
    net, shared = (
        (places.a_masses - places.b_masses)[:-2],
        np.minimum(places.a_masses, places.b_masses)[:-2] > 0,
    )
    of_a, of_b = np.zeros((2, len(net)))
    of_a[net > 0], of_b[net < 0] = f[: np.count_nonzero(net > 0)], g[: len(sinks.points)]
    if shared.any():
        # A spare sink caps the function at the largest f, so that a far place inflates nothing.
        capped = g if sinks.has_spare or not len(f) else np.append(g, -f.max())
        pricing = Pricing(places.points[shared], sinks.points, p)
        heights = pricing.feasible(capped)
        of_a[shared], of_b[shared] = heights, -(heights + 2 * pricing.rounding(np.append(heights, f), capped))
    return of_a[places.of_a[: counts[0]]] * unit, of_b[places.of_b[: counts[1]]] * unit


def _on_the_grid(field: Field, origin: Floats, unit: float, points: Floats) -> Floats | None:
    with np.errstate(over="ignore"):
        cells = field.lattice.cells_of((points - origin) / unit)
    return None if cells is None else field.heights[cells] * unit


def envelope(points: Floats, others: Floats, g: Floats, p: float) -> Floats:
    """At each of `points`, just under the least `distance - g` over the `others`."""
    points, others, _, unit, _ = _scaled(points, others, float(np.abs(g).max()))
    return Pricing(points, others, p).feasible(g / unit) * unit


def _scaled(
    points: Floats, others: Floats, length: float = 0.0
) -> tuple[Floats, Floats, Floats, float, float]:
    """Both in a power-of-two unit that keeps squares and `length` in range. Also origin, unit and reach."""
    reach = float(max(np.abs(side - points[0]).max() for side in (points, others)))
    unit = math.ldexp(1.0, min(max(math.frexp(max(reach, length))[1] - 400, -900), 900))
    # A coordinate that is huge beside the sets' extent would overflow, but its offsets are exact.
    origin = np.where(np.abs(points[0]) > 4 * reach, points[0], 0.0)
    return (points - origin) / unit, (others - origin) / unit, origin, unit, reach
