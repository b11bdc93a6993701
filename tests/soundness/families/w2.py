"""The W2 distance, its alignment and its clusters, against the Procrustes fit of every vertex plan."""

import itertools
from fractions import Fraction

import numpy as np

from emdlab import PointSet, align, w2
from emdlab.alignment.posing import pose
from emdlab.alignment.w2.boxes import RotationSpace
from emdlab.alignment.w2.misfits import PartSolver
from emdlab.alignment.w2.standard import StandardForm
from emdlab.clustered import _by_squares, _side, solve_clustered
from tests.soundness.frame import Plant
from tests.soundness.instances import draw, pick, shape

SLICE, LONG = 120, 4_000

PLANTS = [
    Plant("alignment/w2/boxes.py", "np.diag([sign, sign, 1.0])", "np.diag([1.0, sign, sign])"),
    Plant("alignment/w2/boxes.py", "self._stiffness * angle**2", "self._stiffness * angle**2 / 2"),
    Plant(
        "alignment/w2/boxes.py",
        "spectrum(form.a)[:2] @ spectrum(form.b)[:2]",
        "spectrum(form.a)[0] * spectrum(form.b)[0]",
    ),
    Plant("alignment/w2/boxes.py", "(move + angle * math.sqrt(misfit))", "move"),
    Plant("alignment/w2/boxes.py", "swing + spin * self._roll_radius", "swing"),
    Plant("alignment/w2/boxes.py", "roll + yaw * np.sin(", "roll + 0 * np.sin("),
    Plant("alignment/w2/branching.py", "at_center - excess)", "at_center - excess / 4)"),
    Plant("alignment/w2/branching.py", "min(closed, float(bounds.min()))", "float(bounds.max())"),
    Plant(
        "alignment/w2/misfits.py",
        "settle(market) / unit * (1 - 2.0**-22)",
        "settle(market) / unit + step / 4",
    ),
    Plant("alignment/w2/misfits.py", "solution.lower / scorer.moved", "found.value[k] + 1e-14"),
    Plant("alignment/w2/standard.py", "max(radial, spectral)", "(radial + spectral)"),
    Plant("alignment/w2/standard.py", "self._a_radius * (1 - misfit / 2)", "self._a_radius"),
    Plant("alignment/w2/search.py", "float(min(bounds))", "float(bounds[0])"),
    Plant("transport/squared.py", "solved + share * max(lower, 0.0)", "solved + max(lower, 0.0)"),
    Plant("clustered.py", "a_move + most * b_move", "a_move"),
    Plant("clustered.py", "found.value, a_move, scale * b_move", "found.value, a_move"),
]


def check(rng):
    pick(
        rng,
        (_alignment, _alignment, _alignment, _boxes, _boxes, _auction, _rod_against_a_cloud, _mirrored_line),
    )(rng)


def _case(rng, **fixed):
    """A case with labels, and all its vertex plans. Weighted sets have at most 6 points together."""
    weighted = rng.random() < 0.4
    sizes = (1, 2, 3, 3) if weighted else (2, 3, 4, 5, 6)
    case = draw(
        rng, sizes=sizes, cost=("ptd" if weighted else "matching",), p=(2.0,), partial=(False,), **fixed
    )
    if case.under == "rigid" and rng.random() < 0.3:
        case = case._replace(under="rotation")
    kinds = 1 if weighted else pick(rng, (1, 1, 2, 3))
    a_labels, b_labels = np.arange(len(case.a)) % kinds, np.arange(len(case.b)) % kinds
    a, b = PointSet(case.a, case.a_weights, a_labels), PointSet(case.b, case.b_weights, b_labels)
    plans = _staircases(a.weights, b.weights) if weighted else _pairings(len(a))
    allowed = ~(plans * (a_labels[:, None] != b_labels)).any(axis=(1, 2))
    return case._replace(cost="w2"), a, b, plans[allowed]


def _pairings(n):
    return np.eye(n)[list(itertools.permutations(range(n)))] / n


def _staircases(first, second):
    """The north-west corner rule in every order, in exact arithmetic. On 6 points it gives every vertex."""
    shares = [[Fraction(w) / sum(map(Fraction, side)) for w in side] for side in (first, second)]
    plans = []
    for rows, columns in itertools.product(*(itertools.permutations(range(len(side))) for side in shares)):
        plan, (supply, demand) = np.zeros((len(first), len(second))), map(list, shares)
        for i, j in itertools.product(rows, columns):
            plan[i, j] = moved = min(supply[i], demand[j])
            supply[i], demand[j] = supply[i] - moved, demand[j] - moved
        plans.append(plan)
    return np.array(plans)


def _least_cost(plans, xs, moved):
    """`moved` is one image of b, or one for each plan."""
    squares = ((xs[:, None] - moved[..., None, :, :]) ** 2).sum(axis=-1)
    return float(np.sqrt((plans * squares).sum(axis=(1, 2)).min()))


def _best_turns(moments, reflections):
    left, _, right = np.linalg.svd(moments)
    if not reflections:
        left[..., -1] *= np.sign(np.linalg.det(left @ right))[:, None]
    return left @ right


def _optimum(case, a, b, plans):
    xs, ys = (side.points - (case.under != "rotation") * side.shares @ side.points for side in (a, b))
    if case.under == "translation":
        return _least_cost(plans, xs, ys)
    moments = xs.T @ plans @ ys
    turns, scales, spread = (
        _best_turns(moments, case.reflections),
        np.ones(len(plans)),
        b.shares @ (ys**2).sum(axis=1),
    )
    if case.under == "similarity":
        scales = np.clip(
            (turns * moments).sum(axis=(1, 2)) / (spread or 1), *(case.scale_range or (0, np.inf))
        )
    return _least_cost(plans, xs, scales[:, None, None] * ys @ turns.transpose(0, 2, 1))


def _alignment(rng):
    case, a, b, plans = _case(rng)
    still, exact = w2(a, b, by_label=True), _least_cost(plans, a.points, b.points)
    assert still.lower <= exact * (1 + 1e-14)
    assert abs(still.value - exact) <= 1e-9 * exact + 1e-7 * np.ptp([*a.points, *b.points]) * (
        np.ptp(a.weights) > 0
    )

    eps, cells = pick(rng, (1e-6, 1e-6, 1e-3, 0.3)), pick(rng, (20_000, 20_000, 20_000, 300))
    optimum, found = (
        _optimum(case, a, b, plans),
        align(a, b, **case.options, by_label=True, eps=eps, max_cells=cells),
    )
    assert found.lower <= optimum + case.rounding
    if found.status == "converged":
        assert found.value <= found.guarantee.factor * optimum + found.guarantee.additive + 10 * case.rounding

    if (a.labels == 0).all():
        rough = solve_clustered(a, b, **case.options, max_points=pick(rng, (1, 2, 3)), max_cells=300).result
        assert rough.lower <= optimum + case.rounding
        assert (
            rough.value >= _least_cost(plans, a.points, rough.transform.apply(b.points)) - 1e3 * case.rounding
        )


def _boxes(rng):
    """However the boxes are split, some box's centre stays within its excess of the optimum."""
    case, a, b, plans = _case(rng, dims=(2, 3, 3, 3), under=("rigid",))
    problem = pose(a, b, **case.options, by_label=True)
    form = StandardForm(problem)
    xs, ys = form.a.points, form.b.points
    moments = xs.T @ plans[:, problem.a_rows][:, :, problem.b_rows] @ ys
    constant = form.a.shares @ (xs**2).sum(axis=1) + form.b.shares @ (ys**2).sum(axis=1)
    least = max(constant - 2 * (_best_turns(moments, case.reflections) * moments).sum(axis=(1, 2)).max(), 0.0)
    assert form.misfit_floor() <= least + 1e-13

    space = RotationSpace(form, problem.orientations)
    boxes, odds = space.whole, rng.random(3) + 0.1
    while len(boxes.frames) < 1500 and boxes.half.max() > 1e-4:
        at_center = constant - 2 * np.einsum("bij,pij->bp", space.rotations(boxes), moments).max(axis=1)
        excess = space.excess(boxes.half, boxes.centers[:, 1], least + 1e-14)
        holding = np.flatnonzero(at_center - excess <= least + 1e-13)
        assert len(holding)
        boxes = boxes.taken(holding).halved(int(np.argmax(boxes.half * odds)))

    _corners(rng, b)
    _corners(rng, PointSet(np.r_[np.eye(3), -np.eye(3)]))  # Every turn moves this set alike, so it is tight.


def _corners(rng, b):
    """A box's corners are the rotations furthest from its centre. A copy of b has its optimum at each."""
    problem = pose(b, b, cost="w2")
    copy = StandardForm(problem)
    space, ys = RotationSpace(copy, problem.orientations), copy.b.points
    half, center = (
        space.whole.half * 10 ** rng.uniform(-2, -0.5) * [1, 1, 0.25],
        space.whole.half * rng.uniform(-0.6, 0.6, 3),
    )
    places = center + half * np.array([(0, 0, 0), *itertools.product((-1, 1), repeat=3)])
    turns = space.rotations(space.whole._replace(frames=np.zeros(9, int), centers=places))
    rises = ((ys @ (turns[1:] - turns[0]).transpose(0, 2, 1)) ** 2).sum(axis=2) @ copy.b.shares
    assert rises.max() <= space.excess(half, center[1:2], 0.0)[0] + 1e-15


def _rod_against_a_cloud(rng):
    """Under its best plan, a spin of a thin `b` is resisted mostly by the thickness of `a`."""
    a = rng.normal(size=(5, 3)) * [1, 0.1, 0.1]
    problem = pose(PointSet(a), PointSet(a * [1, 1e-3, 1e-3]), cost="w2")
    form = StandardForm(problem)
    xs, ys = form.a.points, form.b.points
    best = _best_turns((xs.T @ ys)[None], False)[0]
    space, roll = RotationSpace(form, problem.orientations), rng.uniform(0.1, 1)
    centers = np.array([[0, 0, 0], [0, 0, roll]])
    start, spun = space.rotations(space.whole._replace(frames=np.zeros(2, int), centers=centers))
    least, turned = (((xs - ys @ turn.T) ** 2).sum(axis=1).mean() for turn in (best, best @ start.T @ spun))
    assert turned - least <= space.excess(centers[1], np.zeros(1), least)[0] + 1e-15


def _mirrored_line(rng):
    """The optimum is 0, though only the mirror image fits, and though the clusters of `b` lose its spread."""
    a = rng.normal(size=6)
    b = np.repeat(-a, 2)
    assert align(a, b, cost="w2", reflections=True).lower <= 1e-14
    assert solve_clustered(a, b, "rigid", cost="w2", reflections=True, max_points=6).result.lower <= 1e-14
    rare = PointSet([0, 10], [0.9, 0.1]), PointSet([0, 10, 10], [0.9, 0.05, 0.05])
    sides = (
        _side(each, count, normalize=True, worst_case=False) for each, count in zip(rare, (2, 1), strict=True)
    )
    assert _by_squares(*sides, "translation", {}).lower <= 1e-14


def _auction(rng):
    """Both solvers' bounds on sets large enough for the auction, against SciPy's assignment."""
    from scipy.optimize import linear_sum_assignment

    n, dim = pick(rng, (8, 20, 40)), pick(rng, (2, 3))
    a = shape(rng, n, dim)
    b = a + pick(rng, (1e-9, 1e-3, 0.1, 1)) * rng.normal(size=a.shape)
    form = StandardForm(pose(PointSet(a), PointSet(b), cost="w2"))
    squares = ((form.a.points[:, None] - form.b.points) ** 2).sum(axis=2)
    least, solver = squares[linear_sum_assignment(squares)].mean(), PartSolver(form, form.parts[0])
    still, prices = np.eye(dim)[None], least * 10 ** rng.uniform(-2, 2, (1, n))
    step, cap = least * 10 ** rng.uniform(-2, 0), least * 10 ** rng.uniform(0, 3)
    assert solver.bid_on(still, prices, step, cap)[0] <= least * (1 + 1e-12)
    assert solver.solved(still, 1e-9, 0.0, bool).lower[0] <= least * (1 + 1e-12)
