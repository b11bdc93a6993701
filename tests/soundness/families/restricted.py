"""Alignment with `keep`, with labels and under rotation about the origin, against brute force.

The sets are tiny. With equal weights and a whole number of kept points, the oracle fits a motion to every
allowed pairing; otherwise to many random plans. As in `motions`, the search also runs with a useless start
and its value held above the optimum, where only true bounds keep `lower` down.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from emdlab import PointSet, Similarity, align, emd
from emdlab.alignment.certified.boxes import empty_placement, measure, place
from emdlab.alignment.certified.first_boxes import cover
from emdlab.alignment.certified.search import Search
from emdlab.alignment.certified.tiers.table_simplex import TableSimplex
from emdlab.alignment.local_search import freedom_of
from emdlab.alignment.motion_free import radial_bound
from emdlab.alignment.posing import pose
from tests.soundness.boxes import ANGLES, bound_of, data_of, moved_by, random_box_around
from tests.soundness.frame import Plant
from tests.soundness.instances import NORMS, Motion, pick, rotation, shape

SLICE, LONG = 80, 4_000

_HOME = "alignment/certified/"
PLANTS = [
    Plant(
        _HOME + "first_boxes.py",
        "return a_low - b_high - value, a_high - b_low + value",
        "return a_low - value, a_high + value",
    ),
    Plant(
        _HOME + "first_boxes.py",
        "b_high = scales[1] * kept_center_radius",
        "b_high = scales[0] * kept_center_radius",
    ),
    Plant(
        _HOME + "first_boxes.py",
        "greatest_sum(radii, weights, left_behind)",
        "greatest_sum(radii, weights, left_behind / 2)",
    ),
    Plant(_HOME + "boxes.py", "near / mass, mass,", "near / mass, 1.0,"),
    Plant(_HOME + "boxes.py", "np.flatnonzero(~near)", "no_outliers"),
    Plant(_HOME + "boxes.py", "moments[2, :2])) if problem.dim == 3", "moments[2, :2])) if False"),
    Plant(_HOME + "tiers/table_simplex.py", "row[j] -= relaxation.mu * relaxation.spread", "pass"),
    Plant(_HOME + "tiers/table_simplex.py", "j, j + 1, without_mu)", "j, j + 1, relaxation)"),
    Plant(_HOME + "symmetry.py", ".all() and keeps_labels", ".all()"),
    Plant(_HOME + "search.py", "freedom.shifts and not problem.partial", "freedom.shifts"),
    Plant("alignment/posing.py", "a_origin = b_origin = np.zeros(a.dim)", "pass"),
    Plant("alignment/problem.py", "self.b.weights, self.keep)", "self.b.weights, 1.0)"),
    Plant("transport/masses.py", "kept = keep * min(", "kept = (0.1 + 0.9 * keep) * min("),
    Plant("transport/restricted.py", "return common / common.sum()", "return common / common.max()"),
]

_MOST_PLANS = 800


class RestrictedCase(NamedTuple):
    a: PointSet
    b: PointSet
    options: dict
    planted: Motion

    @property
    def allowed(self):
        """Which pairs may carry mass."""
        return (self.a.labels[:, None] == self.b.labels) | (not self.options["by_label"])

    @property
    def kept(self):
        return self.options["keep"] * min(self.a.weights.sum(), self.b.weights.sum())


def check(rng):
    case = _labelled_ring(rng) if rng.random() < 0.1 else _draw(rng)
    a, b, options = case.a, case.b, case.options
    _check_plain(case)
    result = align(a, b, **options, eps=1e-2, max_cells=300)
    problem, found = pose(a, b, **options), result.transform
    rounding = 1e-9 * problem.value_unit
    value = _cost_at(case, found)
    assert abs(result.value - value) <= rounding
    best = min([found, case.planted, *_fitted(case, rng)], key=lambda motion: _cost_at(case, motion))
    upper = _cost_at(case, best) + rounding
    assert result.lower <= upper
    assert result.status != "converged" or result.value <= 1.01 * upper
    assert radial_bound(problem) * problem.value_unit <= upper

    if a.dim <= 3:
        held = upper / problem.value_unit * pick(rng, (1.001, 1.05, 1.5))
        turns = options["under"] != "translation"
        turn = rotation(rng, a.dim, options["reflections"]) if turns else np.eye(a.dim)
        start = Similarity(turn, float(np.clip(1, *freedom_of(problem)[2:])), np.zeros(a.dim))
        search = Search(problem, start, eps=1e-9, value=held, improve=lambda motion: (motion, held))
        search.run(2500)
        assert search.lower * problem.value_unit <= upper
        if options["keep"] < 1:
            motion = problem.from_caller(Similarity(best.rotation, best.scale, best.translation))
            _check_first_shifts(problem, motion, held)
            _check_spread(problem, rng)


def _draw(rng):
    dim, n = pick(rng, (1, 2, 2, 2, 2, 3, 3, 5)), pick(rng, (2, 3, 4, 4, 5, 6))
    trims, by_label = pick(rng, ((True, False), (True, False), (False, True), (True, True), (False, False)))
    under = (
        pick(rng, ("translation", "rotation", "rigid", "rigid", "similarity"))
        if trims or by_label
        else "rotation"
    )
    reflections = under != "translation" and rng.random() < 0.3
    a, labels = shape(rng, n, dim), rng.integers(pick(rng, (2, 2, 3)), size=n)
    a /= np.abs(a).max() or 1.0
    b = (
        shape(rng, n, dim)
        if rng.random() < 0.25
        else a + pick(rng, (0, 0, 0.02, 0.2)) * rng.normal(size=a.shape)
    )
    weights = np.ones(n) if rng.random() < 0.7 else rng.random(n) + 0.1
    order = np.roll(np.arange(n), rng.integers(n)) if rng.random() < 0.5 else np.arange(n)
    b_labels, b_weights, keep = labels[order], weights[order], 1.0
    if trims or (not by_label and rng.random() < 0.3):  # The sets share only a part.
        extra = pick(rng, (0, 0, 1))
        b = np.r_[b, pick(rng, (1, 5)) * rng.normal(size=(extra, dim))]
        b_labels, b_weights = np.r_[b_labels, [0] * extra], np.r_[b_weights, [1.0] * extra]
    if trims:
        strays = rng.integers(1, n // 2 + 1)
        keep = (n - strays) / n if rng.random() < 0.7 else rng.uniform(0.3, 0.99)
        a[:strays] += pick(rng, (0, 1, 5)) * rng.normal(size=dim)
        b[:strays] += pick(rng, (0, 1, 5)) * rng.normal(size=dim)

    scale, options = 1.0, {"under": under, "p": pick(rng, NORMS), "reflections": reflections}
    if under == "similarity":
        scale = 10 ** rng.uniform(-1, 1)
        ends = pick(rng, ((0.5, 2), (0.1, 1.05), (1.3, 3)))
        options["scale_range"] = (scale * ends[0], scale * ends[1]) if trims or rng.random() < 0.4 else None
    turn = np.eye(dim) if under == "translation" else rotation(rng, dim, reflections)
    offset = rng.normal(size=dim) * pick(rng, (0, 0, 1, 10))
    shift = rng.normal(size=dim) * (under != "rotation")
    sets = (
        PointSet(a + offset + shift, weights, labels),
        PointSet((b + offset) @ turn / scale, b_weights, b_labels),
    )
    return RestrictedCase(*sets, options | {"keep": keep, "by_label": by_label}, Motion(turn, scale, shift))


def _labelled_ring(rng):
    """A regular polygon and a turned copy, whose labels break most of its symmetry."""
    n, turn = pick(rng, (3, 4, 6)), rotation(rng, 2)
    angles, labels = 2 * np.pi * np.arange(n) / n, rng.integers(3, size=n)
    corners = np.c_[np.cos(angles), np.sin(angles)]
    sets = (PointSet(points, np.ones(n), labels) for points in (corners, 1.02 * corners @ turn))
    options = {"under": pick(rng, ("rigid", "rotation")), "p": 2.0, "reflections": rng.random() < 0.3}
    return RestrictedCase(*sets, options | {"keep": 1.0, "by_label": True}, Motion(turn, 1.0, np.zeros(2)))


def _least_cost(case, moved):
    """The linear program, as it is defined: no spare points, and no variable for a forbidden pair."""
    rows, columns = case.allowed.nonzero()
    lengths = np.linalg.norm(case.a.points[rows] - moved[columns], case.options["p"], axis=1)
    uses = np.r_[rows == np.arange(len(case.a))[:, None], columns == np.arange(len(case.b))[:, None]]
    limits = np.r_[case.a.weights, case.b.weights]
    unit = (lengths.max() or 1.0) * 1e-4  # The solver's tolerance is absolute.
    plan = linprog(lengths / unit, uses, limits, np.ones((1, len(rows))), [case.kept]).x
    return plan @ lengths / case.kept


def _scales(case):
    return (case.options["scale_range"] or (0, np.inf)) if case.options["under"] == "similarity" else (1, 1)


def _cost_at(case, motion):
    turn, under = motion.rotation, case.options["under"]
    assert np.abs(turn @ turn.T - np.eye(len(turn))).max() < 1e-12
    assert case.options["reflections"] or np.linalg.det(turn) > 0
    assert under != "translation" or (turn == np.eye(len(turn))).all()
    assert under != "rotation" or not motion.translation.any()
    return _least_cost(
        case, np.clip(motion.scale, *_scales(case)) * case.b.points @ turn.T + motion.translation
    )


def _check_plain(case):
    found = emd(case.a, case.b, **{name: case.options[name] for name in ("p", "keep", "by_label")})
    plan, rounding = found.plan.toarray(), 1e-9 * np.abs(np.r_[case.a.points, case.b.points]).max()
    true = _least_cost(case, case.b.points)
    assert true - rounding <= found.lower <= found.value <= true + rounding
    assert abs(plan.sum() - case.kept) < 1e-12 and not plan[~case.allowed].any()
    assert (plan.sum(axis=1) <= case.a.weights + 1e-12).all() and (
        plan.sum(axis=0) <= case.b.weights + 1e-12
    ).all()


def _plans(case, rng):
    """Every allowed pairing of as many points as are kept, or a sample of them, as (count, n, m)."""
    n, m = case.allowed.shape
    size = max(round(case.options["keep"] * n), 1)
    rows = np.array(list(itertools.combinations(range(n), size)))
    columns = np.array(list(itertools.permutations(range(m), size)))
    rows, columns = np.repeat(rows, len(columns), axis=0), np.tile(columns, (len(rows), 1))
    chosen = rng.permutation(np.flatnonzero(case.allowed[rows, columns].all(axis=1)))[:_MOST_PLANS]
    rows, columns, plans = rows[chosen], columns[chosen], np.zeros((len(chosen), n, m))
    plans[np.arange(len(chosen))[:, None], rows, columns] = np.minimum(
        case.a.weights[rows], case.b.weights[columns]
    )
    return plans / plans.sum(axis=(1, 2), keepdims=True)


def _fitted(case, rng):
    """The motion of the cheapest plan, where each plan is fitted by reweighted Procrustes."""
    a, b, under = case.a.points, case.b.points, case.options["under"]
    pulls = plans = _plans(case, rng)
    for _ in range(8):
        pulls = pulls / pulls.sum(axis=(1, 2), keepdims=True)
        a_mean, b_mean = (pulls.sum(axis=axis) @ x * (under != "rotation") for axis, x in ((2, a), (1, b)))
        xs, ys = a - a_mean[:, None], b - b_mean[:, None]
        products = xs.transpose(0, 2, 1) @ pulls @ ys
        left, _, right = np.linalg.svd(products)
        if not case.options["reflections"]:
            left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
        turns = (
            np.broadcast_to(np.eye(a.shape[1]), products.shape) if under == "translation" else left @ right
        )
        spreads = (pulls.sum(axis=1) * (ys**2).sum(axis=2)).sum(axis=1) + 1e-10 * (b**2).max() + 1e-300
        scales = np.clip((turns * products).sum(axis=(1, 2)) / spreads, *_scales(case))
        lengths = np.linalg.norm(
            xs[:, :, None] - (scales[:, None, None] * ys @ turns.transpose(0, 2, 1))[:, None], axis=3
        )
        pulls = plans / (lengths + 1e-9)
    k = (lengths * plans).sum(axis=(1, 2)).argmin()
    return [Motion(turns[k], scales[k], a_mean[k] - scales[k] * turns[k] @ b_mean[k])]


def _check_first_shifts(problem, motion, value):
    """Some first box has room for the shift and the scale of a motion that costs no more than `value`."""
    freedom = freedom_of(problem)
    wanted = np.r_[motion.translation, np.clip(motion.scale, *freedom[2:])]
    ends = [*range(problem.dim), -1]
    boxes = cover(problem, freedom, problem.b.points, motion, value)
    assert any((np.abs(wanted - box.center[ends]) <= box.half[ends] + 1e-9).all() for box in boxes)


def _check_spread(problem, rng):
    """The spread covers the part of `b` that a motion of the box displaces most, outliers aside.

    With them too, the first-order bound stays below the cost of that motion.
    """
    problem = replace(problem, under="rigid")
    dim, b, frame = problem.dim, problem.b, rotation(rng, problem.dim)
    data, at = data_of(problem, frame), empty_placement(dim, len(b))
    for _ in range(8):
        parameters = np.r_[rng.normal(size=dim + ANGLES[dim]), 1.0]
        center, half = random_box_around(rng, parameters, 0.1, rng.random() < 0.3)
        if rng.random() < 0.6:  # With no shift in play, the bound on the turn is tighter.
            center[:dim], half[:dim] = parameters[:dim], 0.0
        place(data, 0, center, at)
        spread = measure(data, 0, center, half, at)
        moved = moved_by(parameters, b.points, frame)
        squares = ((moved - at.moved.T) ** 2).sum(axis=1)
        squares[data.outliers] = 0.0
        order = np.argsort(-squares)
        worst = np.diff(np.minimum(np.cumsum(b.weights[order]), 1), prepend=0) @ squares[order]
        assert spread == 0 or worst <= spread * (1 + 1e-9) + 1e-24
    # Here `a` is the moved `b` without its innermost points, so that a plan of cost 0 uses the outliers.
    inner = np.argsort(np.linalg.norm(b.points, axis=1))
    spared = np.diff(np.minimum(np.cumsum(b.weights[inner]), b.total - 1), prepend=0)
    copy = PointSet(moved[inner], np.maximum(b.weights[inner] - spared, 1e-9))
    onto_copy = replace(problem, a=copy, b=PointSet(b.points, b.weights), keep=1 - 1e-6)
    assert (
        bound_of(TableSimplex(onto_copy, data._replace(points=copy.points.copy())), center, half, 0, 1.0)
        <= 1e-8
    )
