"""Inputs on which EMD and registration tools tend to go wrong, and invariances, for every entry point."""

import contextlib
import functools
import math
from typing import NamedTuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import emdlab
from emdlab import PointSet, Similarity, SimplexSet
from emdlab.alignment.api import METHODS
from emdlab.clustered import solve_clustered
from emdlab.files.writing import write
from emdlab.transport.pairing import PAIRING_COSTS, pairing_cost

MOTIONS = ("translation", "rigid", "similarity")
ROW, SHUFFLED_ROW = np.array([[0.0, 0], [1, 0], [2, 0]]), np.array([[2.0, 1], [0, 1], [1, 1]])
TRIANGLE = np.array([[0.0, 0], [4, 0], [0, 3]])
UNITS = (1e-16, 1e16)


class Aligner(NamedTuple):
    method: str
    under: str
    cost: str = "emd"

    def __call__(self, a, b, **options):
        return emdlab.align(
            a, b, self.under, **{"method": self.method, "cost": self.cost, "eps": self.eps, **options}
        )

    @property
    def eps(self):
        return 0.01 if self.method == "certified" else 0.9

    def __str__(self):
        return "-".join(self)


def clustered(a, b):
    return solve_clustered(a, b, max_points=100).result


DISTANCES = {"emd": emdlab.emd, "ptd": emdlab.ptd, "clustered": clustered}
ALIGNERS = [Aligner(method, under) for method in METHODS for under in MOTIONS]
OTHER_COSTS = [Aligner("certified", "rigid", cost) for cost in ("ptd", *PAIRING_COSTS)]
SHAPE_METHODS = {
    "certified": functools.partial(emdlab.emd, eps=0.01),
    "subdivision": functools.partial(emdlab.emd, method="subdivision", eps=0.9),
    "l1_exact": functools.partial(emdlab.emd, method="l1_exact", p=1),
}

each_distance = pytest.mark.parametrize("distance", DISTANCES.values(), ids=DISTANCES)
each_aligner = pytest.mark.parametrize("align", ALIGNERS + OTHER_COSTS, ids=str)
each_shape_method = pytest.mark.parametrize("distance", SHAPE_METHODS.values(), ids=SHAPE_METHODS)


def assert_brackets(result, optimum, slack=1e-9):
    """The optimum is in the bracket, and the value keeps whatever is guaranteed."""
    assert result.lower - slack <= optimum <= result.value + slack
    if result.guarantee is not None:
        assert result.value <= result.guarantee.factor * optimum + result.guarantee.additive + slack


def assert_same_problem(first, second, unit=1.0, slack=1e-9):
    """Two runs on one problem, the second in other units, must agree as far as each is proved."""
    for one, other, ratio in ((first, second, 1 / unit), (second, first, unit)):
        allowed = slack * (unit if one is second else 1)
        assert one.lower <= other.value * ratio + allowed
        if one.guarantee is not None:
            assert one.value <= one.guarantee.factor * other.value * ratio + one.guarantee.additive + allowed


def random_set(rng, count, dim=2, weighted=True):
    weights = rng.uniform(0.5, 2, count)
    return PointSet(rng.normal(size=(count, dim)), weights / weights.sum() if weighted else None)


def reordered(shape, rng):
    order = rng.permutation(len(shape))
    return PointSet(shape.points[order], shape.weights[order])


def fractions(count, dtype):
    return PointSet(np.linspace(0, 1, count)[:, None] * [1, 0], np.full(count, 1 / count, dtype))


# Distances between points


@each_distance
@pytest.mark.parametrize(
    ("a", "b", "value"),
    [
        (ROW + 1e8, SHUFFLED_ROW + 1e8, 1),
        *((ROW * unit, SHUFFLED_ROW * unit, unit) for unit in UNITS),
        *((PointSet(ROW, [unit] * 3), PointSet(SHUFFLED_ROW, [unit] * 3), 1) for unit in UNITS),
        (PointSet([0], [1]), PointSet([1, 2], [0.5, 0.5]), 1.5),
        (np.array([[0, 0]], np.uint8), np.array([[200, 0], [0, 250]], np.uint8), 225),
        ([[1, 1]] * 4, [[1, 2]] * 3, 1),
        (PointSet([[0, 0], [1e9, 0]], [1, 0]), [[3, 4]], 5),
    ],
)
def test_known_distances(distance, a, b, value):
    found = distance(a, b)
    assert [found.lower, found.value] == pytest.approx([value, value], rel=1e-9, abs=0)
    assert not found.partial


@pytest.mark.parametrize("cost", PAIRING_COSTS)
@pytest.mark.parametrize(("offset", "unit"), [(1e8, 1), (0, 1e-16), (0, 1e16), (0, 1e-200), (0, 1e200)])
def test_known_pairing_costs(cost, offset, unit):
    found = pairing_cost(PointSet(ROW * unit + offset), PointSet(SHUFFLED_ROW * unit + offset), cost, 2)
    assert found.value / unit == pytest.approx(3 if cost == "matching" else 1)


def wide_range(dim):
    return (
        np.pad(np.array(side)[:, None], [(0, 0), (0, dim - 1)]) for side in ([0, 2, 4, 1e16], [3, 5, 1, 1e16])
    )


@contextlib.contextmanager
def or_a_refusal_that_names_the_range():
    try:
        yield
    except ValueError as error:
        assert "range" in str(error)


@each_distance
@pytest.mark.parametrize("dim", [1, 2])
def test_a_wide_range_gives_the_distance_or_a_refusal(distance, dim):
    with or_a_refusal_that_names_the_range():
        assert distance(*wide_range(dim)).value == pytest.approx(0.75)


@pytest.mark.parametrize("distance", [emdlab.emd, clustered])
def test_small_unequal_totals_are_partial(distance):
    found = distance(PointSet([0], [1e-7]), PointSet([1, 3], [1e-7, 1e-7]))
    assert (found.value, found.partial) == (pytest.approx(1), True)


@pytest.mark.parametrize("entry", [*DISTANCES.values(), *ALIGNERS], ids=[*DISTANCES, *map(str, ALIGNERS)])
def test_totals_equal_but_for_rounding_are_equal(entry):
    single, double = (entry(fractions(3, dtype), fractions(7, dtype)) for dtype in (np.float32, np.float64))
    assert not single.partial and not double.partial
    assert_same_problem(single, double, slack=1e-7)


def test_a_solver_that_is_stopped_says_so(monkeypatch):
    a, b = np.random.default_rng(0).normal(size=(2, 60, 2))
    optimum = emdlab.emd(a, b).value
    monkeypatch.setattr("emdlab.transport.dense._PIVOTS_PER_CALL", 5)
    stopped = emdlab.emd(a, b, time_limit=1e-9)
    assert (stopped.status, stopped.guarantee) == ("time_limit", None)
    assert_brackets(stopped, optimum)


ENTRY_POINTS = {
    **DISTANCES,
    **{method: Aligner(method, "rigid") for method in METHODS},
    **{
        f"shapes-{name}": lambda a, b, run=run: run(a, SimplexSet([[[0, 0], [1, 0]]]))
        for name, run in SHAPE_METHODS.items()
    },
}


@pytest.mark.parametrize("entry", ENTRY_POINTS.values(), ids=ENTRY_POINTS)
def test_bad_points_are_refused_with_the_cause_and_the_row(entry):
    for points, message in [
        (np.empty((0, 2)), "no points"),
        ([[0, 0], [math.nan, 1]], "row 1.*NaN"),
        ([[0, 0], [1, 1], [0, -math.inf]], "row 2.*infinity"),
        ([[0, 0, 0]], "dimension"),
    ]:
        with pytest.raises(ValueError, match=message):
            entry(points, ROW)


@pytest.mark.parametrize(
    "build", [PointSet, lambda points, weights: SimplexSet(points[:, None] + np.eye(2), weights)]
)
def test_bad_weights_are_refused_with_the_cause_and_the_row(build):
    for weights, message in [
        ([0, 0, 0], "zero total"),
        ([1, -1, 1], "row 1.*negative"),
        ([1, 1, math.nan], "row 2.*NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            build(ROW, weights)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
@pytest.mark.parametrize("distance", [emdlab.emd, emdlab.ptd])
def test_distances_are_metrics_that_ignore_shifts_units_and_order(distance, p, seed):
    rng = np.random.default_rng(seed)
    a, b, c = (random_set(rng, count, dim=1 + seed % 3) for count in (5, 8, 3))
    value, shift = distance(a, b, p=p).value, rng.normal(size=a.dim) * 1e3

    def changed(change):
        return distance(a.with_points(change(a.points)), b.with_points(change(b.points)), p=p).value

    others = [changed(lambda x: x + shift), *(changed(lambda x, u=u: x * u) / u for u in UNITS)]
    others += [distance(b, a, p=p).value, distance(reordered(a, rng), reordered(b, rng), p=p).value]
    assert others == pytest.approx([value] * 5, rel=1e-10)
    assert value <= distance(a, c, p=p).value + distance(c, b, p=p).value + 1e-12
    assert distance(a, a.with_points(a.points + shift), p=p).value == pytest.approx(np.linalg.norm(shift, p))


@pytest.mark.parametrize("name", ["a.csv", "a.npz", "a.ply", "a.geojson"])
def test_files_keep_every_digit(tmp_path, name):
    shape = PointSet(np.array([[1e8 + 1e-7, 1e16, 1e-16], [1 / 3, -1e-300, 1e300]]), [1e-16, 1e16])
    write(tmp_path / name, shape)
    back = emdlab.read(tmp_path / name)
    assert (back.points.tolist(), back.weights.tolist()) == (shape.points.tolist(), shape.weights.tolist())


# Alignment


def pair_for(align, seed):
    rng = np.random.default_rng(seed)
    weighted = align.cost in ("emd", "ptd")
    return random_set(rng, 4, weighted=weighted), random_set(rng, 3 + (not weighted), weighted=weighted), rng


@each_aligner
def test_alignment_ignores_shifts_units_and_order(align):
    a, b, rng = pair_for(align, seed=1)
    found = align(a, b)
    assert_same_problem(found, align(reordered(a, rng), reordered(b, rng)))
    assert_same_problem(
        found, align(a.with_points(a.points + 1e8), b.with_points(b.points - 1e8)), slack=1e-6
    )
    for unit in UNITS:
        assert_same_problem(
            found, align(a.with_points(a.points * unit), b.with_points(b.points * unit)), unit
        )
        assert_same_problem(
            found, align(PointSet(a.points, a.weights * unit), PointSet(b.points, b.weights * unit))
        )


@each_aligner
def test_alignment_of_degenerate_sets(align):
    weights = [1, 1, 1, 0]
    for a, b in [
        (ROW + 1e8, SHUFFLED_ROW + 1e8),
        ([[1, 2]], [[5, 7]]),
        ([[1, 2]] * 3, [[5, 7]] * 3),
        (np.tile(ROW, (2, 1)).astype(int), np.tile(SHUFFLED_ROW, (2, 1)).astype(int)),
        (PointSet([*ROW, [9e9, 9]], weights), PointSet([*SHUFFLED_ROW, [0, -50]], weights)),
        ([0, 1, 5], [7, 3, 2]),
    ]:
        found = align(a, b)
        assert found.status == "converged"
        assert_brackets(found, 0, slack=1e-6)
    assert_brackets(align([[0, 0], [2, 0]], [[5, 5], [5, 5]]), 2 if align.cost == "matching" else 1)


@pytest.mark.parametrize("align", ALIGNERS, ids=str)
def test_alignment_over_a_wide_range_is_right_or_refused(align):
    with or_a_refusal_that_names_the_range():
        found = align(*wide_range(2))
        assert found.lower <= 0.25 and found.value <= 0.75


@pytest.mark.parametrize("align", [align for align in ALIGNERS if align.under != "similarity"], ids=str)
def test_alignment_with_small_unequal_totals_is_partial_or_refused(align):
    a, b = PointSet([[0, 0], [2, 0]], [1e-7] * 2), PointSet([[1, 1], [4, 1], [30, 1]], [1e-7] * 3)
    if align.method.startswith("reference_point"):  # No reference point exists for unequal totals.
        with pytest.raises(ValueError, match="total weights differ"):
            align(a, b)
    else:
        found = align(a, b)
        assert found.partial
        assert_brackets(found, 0.5)


@pytest.mark.parametrize(
    "align", [align for align in ALIGNERS + OTHER_COSTS if align.under != "translation"], ids=str
)
def test_a_mirror_image_needs_reflections(align):
    proper, free = (align(TRIANGLE, TRIANGLE * [-1, 1], reflections=allowed) for allowed in (False, True))
    assert np.linalg.det(proper.transform.rotation) == pytest.approx(1)
    assert proper.value > 0.1
    assert_brackets(free, 0)


@pytest.mark.parametrize(
    "align", [align for align in ALIGNERS + OTHER_COSTS if align.under != "similarity"], ids=str
)
def test_rigid_stays_rigid(align):
    found = align(TRIANGLE, 2 * TRIANGLE)
    assert found.transform.scale == 1
    assert found.value > 1


@pytest.mark.parametrize("method", METHODS)
def test_an_alignment_that_is_stopped_says_so(method):
    a, b = np.random.default_rng(2).normal(size=(2, 7, 2))
    best = emdlab.align(a, b, eps=1e-4)
    stopped = Aligner(method, "rigid")(a, b, eps=0.01, time_limit=1e-9)
    assert_same_problem(best, stopped)
    assert stopped.status == "time_limit" or stopped.value == Aligner(method, "rigid")(a, b, eps=0.01).value


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("under", ["translation", "rigid"])
def test_the_optimum_is_a_pseudometric_that_ignores_its_motions(under, seed):
    rng, align = np.random.default_rng(seed), Aligner("certified", under)
    a, b, c = (random_set(rng, count) for count in (4, 5, 3))
    found = align(a, b)
    motion = Similarity.from_angle(rng.uniform(0, 6) * (under == "rigid")) @ Similarity.from_translation(
        [3, -8]
    )
    assert_same_problem(found, align(b, a))
    assert_same_problem(found, align(a, b.transformed(motion)))
    assert found.lower <= align(a, c).value + align(c, b).value


@pytest.mark.parametrize("method", METHODS)
def test_a_turned_copy_in_space_far_from_the_origin(method):
    a = np.random.default_rng(3).normal(size=(4, 3))
    b = Rotation.from_rotvec([1, -2, 0.5]).apply(a)[::-1]
    assert_brackets(Aligner(method, "rigid")(a + 1e8, b - 1e8), 0, slack=1e-6)


# Shapes

SEGMENT = np.array([[[0.0, 0], [1, 0]]])


@each_shape_method
@pytest.mark.parametrize(
    ("offset", "unit", "mass"), [(1e8, 1, 1), *((0, u, 1) for u in UNITS), *((0, 1, u) for u in UNITS)]
)
def test_a_segment_anywhere_in_any_unit(distance, offset, unit, mass):
    middle = PointSet(np.array([[0.5, 0]]) * unit + offset, [mass])
    found = distance(middle, SimplexSet(SEGMENT * unit + offset, [1 / mass]))
    assert_brackets(found, 0.25 * unit, slack=1e-9 * unit)
    assert found.value <= 0.5 * unit


@each_shape_method
def test_shapes_with_duplicates_and_weightless_parts(distance):
    points = PointSet([[1, 0], [1, 0], [50, 50]], [1, 1, 0])
    segments = SimplexSet(
        [[[0, 0], [2, 0]], [[2, 0], [0, 0]], [[7, 7], [7, 7]], [[9, 0], [9, 9]]], [1, 1, 1, 0]
    )
    assert_brackets(distance(points, segments), 0.5)


@each_shape_method
def test_shapes_over_a_wide_range_are_right_or_refused(distance):
    points, segments = [[0.5, 0], [0.5, 1e16]], SimplexSet([SEGMENT[0], SEGMENT[0] + [0, 1e16]])
    with or_a_refusal_that_names_the_range():
        found = distance(points, segments)
        assert_brackets(found, 0.25)
        assert found.status != "converged" or found.value <= 0.5


@pytest.mark.parametrize("seed", range(2))
def test_distances_between_shapes_are_metrics_that_ignore_order(seed):
    rng = np.random.default_rng(seed)
    a, b, c = (
        random_set(rng, 4),
        SimplexSet(rng.normal(size=(2, 3, 2))),
        SimplexSet(rng.normal(size=(3, 2, 2))),
    )
    distance = functools.partial(emdlab.emd, eps=0.05)
    found = distance(b, c)
    assert_same_problem(found, distance(c, b))
    assert_same_problem(found, distance(SimplexSet(b.vertices[::-1, ::-1]), SimplexSet(c.vertices[::-1])))
    assert found.lower <= distance(b, a).value + distance(a, c).value
    stopped = distance(b, c, eps=1e-6, time_limit=1e-9)
    assert stopped.status == "time_limit"
    assert_same_problem(found, stopped)


# The circle


@pytest.mark.parametrize("unit", [1, math.pi / 180, *UNITS])
@pytest.mark.parametrize("turns", [0, -3])
def test_across_the_seam_in_any_unit(unit, turns):
    found = emdlab.circular_emd([(10 + 360 * turns) * unit], [350 * unit], period=360 * unit)
    assert found.value / unit == pytest.approx(20)


def test_the_circle_on_awkward_input():
    def value(a, b, period=360):
        return emdlab.circular_emd(a, b, period=period).value

    assert value([1e8 + 1, 1e8 + 3], [1e8 + 5, 1e8 + 4], 8) == 2.5
    assert value(np.array([10], np.uint8), PointSet([350, 350, 180], [1e-16, 1e-16, 0])) == pytest.approx(20)
    with or_a_refusal_that_names_the_range():
        assert value(*wide_range(1), 1e17) == pytest.approx(0.75)
    for positions, message in [([], "no points"), ([0, math.nan], "row 1.*NaN"), (ROW, "dimension|shape")]:
        with pytest.raises(ValueError, match=message):
            value(positions, [1])


@pytest.mark.parametrize("seed", range(5))
def test_the_circular_emd_is_a_metric_that_ignores_turns_and_order(seed):
    rng = np.random.default_rng(seed)
    a, b, c = (random_set(rng, count, dim=1) for count in (5, 8, 3))
    distance = functools.partial(emdlab.circular_emd, period=2)
    pairs = [(b, a), (reordered(a, rng), b), (a.with_points(0.7 - a.points), b.with_points(0.7 - b.points))]
    assert [distance(*pair).value for pair in pairs] == pytest.approx([distance(a, b).value] * 3)
    assert distance(a, b).value <= distance(a, c).value + distance(c, b).value + 1e-12


@pytest.mark.parametrize("method", ["shift", "paper"])
@pytest.mark.parametrize(("unit", "count"), [(1, 1), (10**16, 1), (1, 10**16)])
def test_sketches_across_the_seam(method, unit, count):
    sketch = emdlab.CircularSketch(360 * unit, eps=0.45, delta=0.1, method=method)
    sketch.update("a", [10 * unit, 7], [count, 0])
    sketch.update("b", [-10 * unit], [count])
    assert sketch.estimate() / unit == pytest.approx(20, rel=0.45)
